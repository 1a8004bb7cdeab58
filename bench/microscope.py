"""A simulated widefield stack: a specimen that runs on beyond the field of view, and its PSF."""

import numpy as np
import scipy.fft
import scipy.ndimage

import scenes
from harness import Array, Bench

PEAK_COUNTS = 200


def widefield_psf(taps: int) -> Array:
    """Scalar diffraction by an oil objective. Its double cone is far from separable. Lengths are in micrometres."""
    aperture, index, wavelength, pixel, plane, side = 1.3, 1.515, 0.52, 0.08, 0.2, 256
    frequency = np.hypot(*np.meshgrid(*2 * [scipy.fft.fftfreq(side, pixel)]))
    pupil = frequency <= aperture / wavelength
    axial = np.sqrt(np.where(pupil, (index / wavelength) ** 2 - frequency**2, 0))
    defocus = plane * (np.arange(taps) - taps // 2)[:, None, None]
    intensity = np.abs(scipy.fft.ifft2(pupil * np.exp(2j * np.pi * defocus * axial))) ** 2
    psf: Array = np.roll(intensity, taps // 2, axis=(1, 2))[:, :taps, :taps].astype(np.float32)
    psf /= psf.sum()
    return psf


def specimen(depth: int, side: int) -> Array:
    """Balls with a smooth texture, and small bright spots, so that it is not the flat scene that TV likes best."""
    random = np.random.default_rng(2)
    volume = scenes.balls(depth, side)
    texture = scipy.ndimage.gaussian_filter(random.standard_normal(volume.shape, np.float32), 3)
    spots = scipy.ndimage.gaussian_filter((random.random(volume.shape) < 1e-4).astype(np.float32), 1.5)
    volume = volume * np.exp(0.1 * texture / texture.std()) + spots * (2 * np.pi * 1.5**2) ** 1.5
    return PEAK_COUNTS * volume


class Stack:
    def __init__(self, bench: Bench) -> None:
        depth, side, taps = bench.pick((48, 256, 31), (12, 48, 9))
        self.name = f"{depth}x{side}x{side}, PSF {taps}x{taps}x{taps}"
        self.psf = widefield_psf(taps)
        self.scene = specimen(depth + taps - 1, side + taps - 1)
