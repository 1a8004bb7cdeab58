"""Seeded scenes that look like fluorescent cells: textured, hazy and nowhere flat, with values up to 1."""

import numpy as np
from scipy import ndimage

from harness import Array


def mottle(random: np.random.Generator, side: int, grain: float, contrast: float) -> Array:
    """A positive texture around 1, whose features are about `grain` pixels wide."""
    field = ndimage.gaussian_filter(random.standard_normal((side, side)), grain, mode="wrap")
    texture: Array = np.exp(contrast * field / field.std())
    return texture


def strands(random: np.random.Generator, side: int, count: int, length: int, bend: float) -> Array:
    """Wandering lines, one pixel wide, of `length` half-pixel steps that each turn by about `bend` radians."""
    image = np.zeros((side, side))
    for _ in range(count):
        heading = random.uniform(0, 2 * np.pi) + np.cumsum(random.normal(0, bend, length))
        path = random.uniform(0, side, (2, 1)) + np.cumsum([np.sin(heading), np.cos(heading)], axis=1) / 2
        np.add.at(image, tuple(path.astype(int) % side), random.uniform(0.3, 1))
    return image


def imaged(dye: Array) -> Array:
    """Adds the light of the planes that are out of focus, and a little autofluorescence."""
    light = ndimage.gaussian_filter(dye, 0.9) + ndimage.gaussian_filter(dye, 8)
    scaled: Array = 0.02 + 0.98 * light / light.max()
    return scaled


def nuclei(side: int) -> Array:
    random = np.random.default_rng(6)
    y, x = np.indices((side, side)) + 20 * np.log([mottle(random, side, 12, 0.1), mottle(random, side, 12, 0.1)])
    dye = np.zeros((side, side))
    for _ in range(2 + side * side // 4000):
        (row, column), (height, width) = random.uniform(0, side, 2), random.uniform(13, 24, 2)
        dye[np.hypot((y - row) / height, (x - column) / width) < 1] = random.uniform(0.4, 1)
    return imaged(dye * mottle(random, side, 1.5, 0.3))


def microtubules(side: int) -> Array:
    random = np.random.default_rng(7)
    return imaged(strands(random, side, side // 4, 2 * side, 0.02) * mottle(random, side, 20, 0.5))


def mitochondria(side: int) -> Array:
    random = np.random.default_rng(8)
    tubes = ndimage.grey_dilation(strands(random, side, side * side // 350, 50, 0.12), 3)
    return imaged(tubes * mottle(random, side, 2, 0.25) * mottle(random, side, 20, 0.4))


def vesicles(side: int) -> Array:
    random = np.random.default_rng(9)
    spots = (random.random((side, side)) < 0.005) * random.lognormal(4, 0.6, (side, side))
    return imaged(ndimage.gaussian_filter(spots, 0.8) + 0.5 * mottle(random, side, 10, 0.5))


SCENES = [nuclei, microtubules, mitochondria, vesicles]
