"""A blur and its adjoint on a volume, beside scipy.fft with all cores and a cached spectrum.

The blur keeps the outputs that see only the scene, as under the default boundary. Both work in float32, and
their results must agree.
"""

import os
from typing import Iterator

import numpy as np
import scipy
import scipy.fft

from harness import Array, Bench, Row
from microscope import Stack


class SciPyBlur:
    """Transforms one axis at a time, so that it too skips the padding and the outputs that are cropped."""

    def __init__(self, psf: Array, scene_shape: tuple[int, ...]) -> None:
        self.lengths = [scipy.fft.next_fast_len(n, real=True) for n in scene_shape]
        self.scene_shape = scene_shape
        self.blurred_shape = tuple(n - taps + 1 for n, taps in zip(scene_shape, psf.shape))
        self.adjoint_spectrum = scipy.fft.rfftn(np.flip(psf), self.lengths)
        self.spectrum = self.adjoint_spectrum.conj()

    def filter(self, image: Array, spectrum: Array, shape: tuple[int, ...]) -> Array:
        work: Array = scipy.fft.rfft(image, self.lengths[2])
        for axis in 1, 0:
            work = scipy.fft.fft(work, self.lengths[axis], axis, overwrite_x=True)
        work *= spectrum
        work = scipy.fft.ifft(work, axis=0, overwrite_x=True)[:shape[0]]
        work = scipy.fft.ifft(work, axis=1, overwrite_x=True)[:, :shape[1]]
        work = scipy.fft.irfft(work, self.lengths[2], overwrite_x=True)
        return work[..., :shape[2]]

    def pair(self, scene: Array) -> Array:
        with scipy.fft.set_workers(os.cpu_count()):
            blurred = self.filter(scene, self.spectrum, self.blurred_shape)
            return self.filter(blurred, self.adjoint_spectrum, self.scene_shape)


def run(bench: Bench) -> Iterator[Row]:
    stack = Stack(bench)
    paths = [bench.folder / name for name in ("scene.npy", "psf.npy", "result.npy")]
    for path, array in zip(paths, (stack.scene, stack.psf)):
        np.save(path, array.astype(np.float64))
    seconds = bench.go("bench/timer", "-repeats", bench.repeats, "blur", *paths)["seconds"]

    peer = SciPyBlur(stack.psf, stack.scene.shape)
    peer.pair(stack.scene)
    peer_seconds, expected = bench.time(lambda: peer.pair(stack.scene))
    difference = np.abs(np.load(paths[2]) - expected).max() / expected.max()
    if not difference < 1e-5:
        raise RuntimeError(f"the results differ by {difference:.2g}")
    yield Row(f"Blur and adjoint, {stack.name}", seconds, f"scipy.fft {scipy.__version__}", peer_seconds, 1,
              f"the results agree to {difference:.0e}")
