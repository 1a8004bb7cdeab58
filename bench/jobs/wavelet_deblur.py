"""200 FISTA iterations of wavelet deblurring at 1024x1024, beside the same loop in SciPy and PyWavelets.

The problem is Beck and Teboulle's: a 9x9 Gaussian of sigma 4, mirrored borders and three levels. The
peer works in float32 and blurs in two separable passes.
"""

from typing import Iterator

import numpy as np
import pywt
from scipy import ndimage

import scenes
from harness import Array, Bench, Row

LAMBDA = 1e-5
LEVELS = 3
ITERATIONS = 200
TAPS = scenes.gaussian_taps(4, 9)


def blur(image: Array) -> Array:
    """The PSF is symmetric, so this is its own adjoint, and its norm is 1."""
    blurred: Array = ndimage.correlate1d(ndimage.correlate1d(image, TAPS, 0), TAPS, 1)
    return blurred


def analyse(image: Array, family: str) -> tuple[list[object], list[Array]]:
    """Returns the coefficients as PyWavelets nests them, and the same arrays in a flat list."""
    nested = pywt.wavedec2(image, family, "periodization", LEVELS)
    return nested, [nested[0]] + [band for level in nested[1:] for band in level]


def fista(observed: Array, family: str) -> Array:
    x, y, t = observed, observed, 1.0
    for _ in range(ITERATIONS):
        nested, bands = analyse(y - blur(blur(y) - observed), family)
        for band in bands:
            band -= band.clip(-LAMBDA, LAMBDA)
        previous, x = x, pywt.waverec2(nested, family, "periodization")
        t, previous_t = (1 + (1 + 4 * t * t) ** 0.5) / 2, t
        y = x + (previous_t - 1) / t * (x - previous)
    return x


def objective(result: Array, observed: Array, family: str) -> float:
    x = result.astype(np.float64)
    norm = sum(abs(band).sum() for band in analyse(x, family)[1])
    return float(np.sum((blur(x) - observed) ** 2) / 2 + LAMBDA * norm)


def compare(bench: Bench, observed: Array, family: str) -> Row:
    solved = bench.solve(
        "deblur", bench.save("blurred", observed), "--psf", bench.save("psf", np.outer(TAPS, TAPS)),
        "--boundary", "reflect", "--prior", "wavelet", "--wavelet", family, "--levels", LEVELS, "--lambda", LAMBDA,
        "--solver", "fista", "--tol", 0, "--max-iter", ITERATIONS)
    peer_seconds, result = bench.time(lambda: fista(observed, family))
    excess = objective(solved.result, observed, family) / objective(result, observed, family) - 1
    if solved.report["iterations"] != ITERATIONS or not excess < 1e-4:
        raise RuntimeError(f"{solved.report['iterations']} iterations ended {excess:.2g} above the peer's objective")
    job = f"Wavelet deblurring, {family}, {len(observed)}x{len(observed)}, {ITERATIONS} iterations"
    note = f"objective {excess:+.1e} from the peer's, {solved.memory()}"
    return Row(job, solved.seconds, "SciPy and PyWavelets", peer_seconds, 10, note)


def run(bench: Bench) -> Iterator[Row]:
    observed = scenes.noisy(blur(scenes.photograph(bench.pick(1024, 128))), 1e-6)
    for family in "haar", "db4":
        yield compare(bench, observed, family)
