"""The ROF problem, its score in float64, and the peers that solve it."""

import ctypes
import os
from typing import Callable

import numpy as np
import skimage
from skimage.restoration import denoise_tv_chambolle

import scenes
from harness import Array, Bench, Row, Solved, least_count, remembered

LAMBDA = 0.1
VARIANCE = 0.005
TOLERANCE = 1e-4
# The optimum is known to this. A result that lies further below it shows that it is wrong.
OPTIMUM_TOLERANCE = 2e-6

Peer = Callable[[Array, int], Array]


def objective(result: Array, image: Array) -> float:
    x = result.astype(np.float64)
    squares = np.zeros_like(x)
    for axis in range(x.ndim):
        np.moveaxis(squares, axis, 0)[:-1] += np.moveaxis(np.diff(x, axis=axis), axis, 0) ** 2
    return float(np.sum((x - image) ** 2) / 2 + LAMBDA * np.sum(np.sqrt(squares)))


class Problem:
    def __init__(self, bench: Bench, scene: Array) -> None:
        self.bench = bench
        self.image = scenes.noisy(scene, VARIANCE)
        self.size = "x".join(map(str, scene.shape))
        self.command = ["denoise", bench.save(self.size, self.image), "--lambda", LAMBDA]
        self.optimum = remembered(f"ROF {LAMBDA} to {OPTIMUM_TOLERANCE}", self.image, self.find_optimum)

    def find_optimum(self) -> float:
        solved = self.bench.solve_once(*self.command, "--tol", OPTIMUM_TOLERANCE, "--max-iter", 20_000)
        if solved.report["status"] != "converged":
            raise RuntimeError(f"the search for the optimum ended as {solved.report['status']}")
        return objective(solved.result, self.image)

    def error(self, result: Array) -> float:
        error = objective(result, self.image) / self.optimum - 1
        if not error >= -OPTIMUM_TOLERANCE:
            raise RuntimeError(f"a result has an error of {error:.2g}, so the optimum is wrong")
        return error

    def solve(self, *flags: str) -> tuple[Solved, str]:
        """Times gpufista, which has to find out for itself when to stop, and describes the run."""
        solved = self.bench.solve(*self.command, "--tol", TOLERANCE, *flags)
        error = self.error(solved.result)
        if error > TOLERANCE:
            raise RuntimeError(f"gpufista stopped at an error of {error:.2g}")
        return solved, f"{solved.report['iterations']} iterations to {error:.1e}, {solved.memory()}"

    def count(self, name: str, peer: Peer, guess: Callable[[], int]) -> int:
        """The iterations that a peer needs, which it is told for free."""
        return remembered(f"{name}, ROF {LAMBDA} to {TOLERANCE}", self.image, lambda: least_count(
            lambda count: self.error(peer(self.image, count)), TOLERANCE, guess()))


def ccpi(image: Array, iterations: int) -> Array:
    """FGP-TV: isotropic, unconstrained, and with its own stopping test off, which only costs time."""
    solve = ctypes.CDLL(os.environ["CCPI_LIBRARY"]).TV_FGP_CPU_main
    floats = np.ctypeslib.ndpointer(np.float32, flags="C")
    solve.argtypes = [floats, floats, floats, ctypes.c_float, ctypes.c_int, ctypes.c_float, *[ctypes.c_int] * 5]
    result, information = np.zeros_like(image), np.zeros(2, np.float32)
    width, height, depth = (*image.shape[::-1], 1)[:3]
    solve(image, result, information, LAMBDA, iterations, 0, 0, 0, width, height, depth)
    return result


def scikit_image(image: Array, iterations: int) -> Array:
    result: Array = denoise_tv_chambolle(image, LAMBDA, 0, iterations)
    return result


def beside_ccpi(row: Row, problem: Problem) -> Row:
    row.peer = "CCPi FGP-TV"
    if not os.environ.get("CCPI_LIBRARY"):
        row.note += "; the peer is missing: set CCPI_LIBRARY"
        return row
    count = problem.count(row.peer, ccpi, lambda: 100 * problem.image.ndim + 100)
    row.peer_seconds, result = problem.bench.time(lambda: ccpi(problem.image, count))
    row.note += f"; peer: {count} iterations to {problem.error(result):.1e}"
    return row


def beside_scikit_image(row: Row, problem: Problem) -> Row:
    """A full run takes minutes, so unless the run is exact, count on a smaller image and time a part."""
    bench, row.peer = problem.bench, f"scikit-image {skimage.__version__}"
    small = Problem(bench, scenes.photograph(bench.pick(512, 64)))
    count = small.count(row.peer, scikit_image, lambda: 2000)
    if bench.exact:
        count = problem.count(row.peer, scikit_image, lambda: count)
        row.peer_seconds, result = bench.time(lambda: scikit_image(problem.image, count))
        row.note += f"; peer: {count} iterations to {problem.error(result):.1e}"
        return row
    timed = 50
    row.peer_seconds = bench.time(lambda: scikit_image(problem.image, timed))[0] * count / timed
    row.note += f"; peer's time scaled from {timed} iterations to the {count} that it needs at {small.size}"
    return row
