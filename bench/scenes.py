"""Seeded test images, with values from 0 to 1."""

import numpy as np
import skimage.io

from harness import ROOT, Array

CAMERA = ROOT / "internal" / "testkit" / "sample" / "camera.png"


def photograph(side: int) -> Array:
    """The sample photograph, cropped or mirrored to size, so that its detail keeps its scale."""
    image: Array = skimage.io.imread(CAMERA).astype(np.float32) / 255
    if side <= len(image):
        start = (len(image) - side) // 2
        return image[start:start + side, start:start + side]
    return np.pad(image, (0, side - len(image)), mode="symmetric")


def balls(depth: int, side: int) -> Array:
    """A volume of overlapping balls of many sizes and shades."""
    random = np.random.default_rng(0)
    volume = np.full((depth, side, side), 0.1, np.float32)
    for _ in range(max(4, volume.size // 40_000)):
        centre, radius = random.uniform(0, volume.shape), random.uniform(4, 24)
        box = tuple(slice(max(0, int(c - radius)), min(n, int(c + radius) + 1)) for c, n in zip(centre, volume.shape))
        distance = sum((axis - c) ** 2 for axis, c in zip(np.ogrid[box], centre))
        volume[box][distance < radius**2] = random.uniform(0.2, 1)
    return volume


def noisy(image: Array, variance: float) -> Array:
    noise = np.random.default_rng(1).standard_normal(image.shape, np.float32)
    return image + np.float32(variance**0.5) * noise


def gaussian_taps(sigma: float, size: int) -> Array:
    taps: Array = np.exp(-0.5 * ((np.arange(size) - size // 2) / sigma) ** 2)
    taps /= taps.sum()
    return taps
