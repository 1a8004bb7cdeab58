"""Runs a peer from PyPI as a command, from one TIFF to another. Only the peers' own Python needs to load it."""

import argparse
import importlib.metadata
import logging
import os
from pathlib import Path
from typing import Any, Iterator
from unittest import mock

import numpy as np
import tifffile
from numpy.typing import NDArray

Array = NDArray[Any]


def scikit_image(image: Array, psf: Array, counts: list[int]) -> Iterator[Array]:
    """Mirrors the borders, which Richardson-Lucy would otherwise darken, and uses all cores."""
    import scipy.fft
    import scipy.signal
    from skimage.restoration import deconvolution

    reach = [min(taps // 2, size) for taps, size in zip(psf.shape, image.shape)]
    inside = tuple(slice(r, r + size) for r, size in zip(reach, image.shape))
    estimates, done = [], 0

    def convolve(estimate: Array, kernel: Array, mode: str) -> Any:
        nonlocal done
        # Each iteration convolves twice, and first its estimate.
        if done % 2 == 0 and done // 2 in counts:
            estimates.append(estimate[inside].copy())
        done += 1
        return scipy.signal.fftconvolve(estimate, kernel, mode)

    with scipy.fft.set_workers(os.cpu_count()), mock.patch.object(deconvolution, "convolve", convolve):
        padded = np.pad(image, [(r, r) for r in reach], "symmetric")
        last = deconvolution.richardson_lucy(padded, psf / psf.sum(), max(counts), clip=False)
    yield from [*estimates, last[inside]]


def red_lionfish(image: Array, psf: Array, counts: list[int]) -> Iterator[Array]:
    """Calls its OpenCL code directly, since its front door would fall back to SciPy without a word."""
    from RedLionfishDeconv import RLDeconv3DReiknaOCL

    logging.disable(logging.INFO)
    for count in counts:
        yield RLDeconv3DReiknaOCL.nonBlock_RLDeconvolutionReiknaOCL(image, psf, niter=count)


def bm3d(image: Array, gain: float, variance: float) -> Array:
    """Takes noise of variance + gain * level, which a generalised Anscombe transform makes even."""
    import bm3d as peer

    if gain == 0:
        return np.asarray(peer.bm3d(image, variance**0.5))
    root = 2 / gain * np.sqrt(np.maximum(gain * image + 3 / 8 * gain**2 + variance, 0))
    return np.asarray(gain * ((peer.bm3d(root, 1) / 2) ** 2 - 1 / 8) - variance / gain)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("package", choices=["scikit-image", "RedLionfish", "bm3d"])
    parser.add_argument("input", nargs="?", help="without one, print the package's version")
    parser.add_argument("--folder", type=Path, help="receives 0.tif, or a file for each count of iterations")
    parser.add_argument("--psf")
    parser.add_argument("--iterations", type=int, nargs="+")
    parser.add_argument("--noise", type=float, nargs=2, metavar=("GAIN", "VARIANCE"))
    options = parser.parse_args()
    if options.input is None:
        print(importlib.metadata.version(options.package))
        return
    image = tifffile.imread(options.input).astype(np.float32)
    if options.package == "bm3d":
        tifffile.imwrite(options.folder / "0.tif", bm3d(image, *options.noise).astype(np.float32))
        return
    method = scikit_image if options.package == "scikit-image" else red_lionfish
    counts = sorted(options.iterations)
    for count, result in zip(counts, method(image, tifffile.imread(options.psf).astype(np.float32), counts)):
        tifffile.imwrite(options.folder / f"{count}.tif", result, photometric="minisblack")


if __name__ == "__main__":
    main()
