"""Poisson deconvolution of a volume that was blurred before it was cropped, beside Richardson-Lucy and deconwolf.

Each peer is told for free at which iteration its PSNR peaks, and is timed up to there. gpufista is timed to the
first iteration that matches that PSNR. It then runs until it stops by itself, where it should be 1 dB better.
"""

import functools
import os
import subprocess
from pathlib import Path
from typing import Any, Callable, Iterator
from unittest import mock

import numpy as np
import scipy.fft
import scipy.signal
import skimage
import tifffile
from skimage.restoration import deconvolution

from harness import Array, Bench, Row, Solved, clock, remembered
from microscope import Stack

LAMBDA = 0.005
MARGIN_DB = 1
MOST_ITERATIONS = 48

# The peers' best settings, found by trial. Unpadded, Richardson-Lucy darkens the borders. deconwolf's prefilter
# raises its best PSNR but delays it, so it runs both ways; its other starts and borders end lower.
DECONWOLF_SETTINGS = {"deconwolf": [], "deconwolf --psigma 1.2": ["--psigma", "1.2"]}


def peak(scores: dict[int, float]) -> tuple[int, float]:
    iterations = max(scores, key=lambda n: scores[n])
    if iterations == max(scores):
        raise RuntimeError(f"a peer is still gaining after {iterations} iterations")
    return iterations, scores[iterations]


def richardson_lucy(stack: Stack, iterations: int, watch: Callable[[Array], object] = id) -> Array:
    """Mirrors the borders and uses all cores. It shows each estimate, from the first guess on, to `watch`."""
    reach = len(stack.psf) // 2
    inside = 3 * (slice(reach, -reach),)

    def convolve(image: Array, psf: Array, mode: str) -> Any:
        if psf is stack.psf:
            watch(image[inside])
        return scipy.signal.fftconvolve(image, psf, mode)

    with scipy.fft.set_workers(os.cpu_count()), mock.patch.object(deconvolution, "convolve", convolve):
        result: Array = deconvolution.richardson_lucy(
            np.pad(stack.counts, reach, "symmetric"), stack.psf, iterations, clip=False)
    return result[inside]


def time_richardson_lucy(bench: Bench, stack: Stack) -> tuple[float, int, float]:
    def find_peak() -> int:
        scores: list[float] = []
        richardson_lucy(stack, MOST_ITERATIONS // 2, lambda estimate: scores.append(stack.psnr(estimate)))
        return peak(dict(enumerate(scores)))[0]

    iterations = remembered("Richardson-Lucy's peak", stack.counts, find_peak)
    seconds, result = bench.time(lambda: richardson_lucy(stack, iterations))
    return seconds, iterations, stack.psnr(result)


class Deconwolf:
    """Its home is the scratch folder, so that FFTW's plans are measured afresh, before the timing."""

    def __init__(self, bench: Bench, stack: Stack, binary: str) -> None:
        self.bench, self.stack, self.binary = bench, stack, Path(binary).resolve()
        tifffile.imwrite(bench.folder / "counts.tif", stack.counts)
        # One more sample all round gives its transforms lengths that FFTW likes.
        tifffile.imwrite(bench.folder / "psf.tif", np.pad(stack.psf, 1))

    def run(self, *flags: object) -> None:
        """The default offset would stay in the result, and the default crop would undo the PSF's padding."""
        fixed = ["--threads", os.cpu_count(), "--offset", 0, "--xyfactor", 0, "--float", "--overwrite",
                 "--out", "./result.tif"]
        subprocess.run([str(word) for word in (self.binary, *fixed, *flags, "counts.tif", "psf.tif")], check=True,
                       cwd=self.bench.folder, env=os.environ | {"HOME": str(self.bench.folder)}, capture_output=True)

    def find_peak(self, flags: list[str]) -> tuple[int, float]:
        self.run(*flags, "--iter", MOST_ITERATIONS, "--niterdump", 1, "--noplan")
        scores = {}
        for dump in self.bench.folder.glob("itd*.tif"):
            scores[int(dump.stem[3:])] = self.stack.psnr(tifffile.imread(dump))
            dump.unlink()
        return peak(scores)

    def time(self, flags: list[str]) -> tuple[float, int, float]:
        """Takes off the time of a run that only reads and writes the files."""
        iterations, psnr = remembered(f"deconwolf's best {flags}", self.stack.counts, lambda: self.find_peak(flags))
        self.run("--iter", 1)
        files = clock(lambda: self.run("--method", "id"))[0]
        seconds = self.bench.time(lambda: self.run(*flags, "--iter", iterations))[0]
        return seconds - files, iterations, psnr


def time_to_reach(bench: Bench, stack: Stack, command: list[object], psnr: float) -> Solved:
    for iterations in range(1, MOST_ITERATIONS):
        if stack.psnr(bench.solve_once(*command, "--max-iter", iterations).result) >= psnr:
            return bench.solve(*command, "--max-iter", iterations)
    raise RuntimeError(f"gpufista does not reach {psnr:.2f} dB")


def run(bench: Bench) -> Iterator[Row]:
    stack = Stack(bench)
    job = f"Poisson deconvolution, {stack.name}"
    command = ["deblur", bench.save("counts", stack.counts), "--psf", bench.save("psf", stack.psf),
               "--noise", "poisson", "--lambda", LAMBDA]

    peers = [(f"scikit-image {skimage.__version__}", 3, functools.partial(time_richardson_lucy, bench, stack))]
    if binary := os.environ.get("DECONWOLF"):
        wolf = Deconwolf(bench, stack, binary)
        peers += [(name, 2, functools.partial(wolf.time, flags)) for name, flags in DECONWOLF_SETTINGS.items()]
    else:
        yield Row(job, peer="deconwolf", target=2, note="the peer is missing: set DECONWOLF")

    best = 0.0
    for name, target, measure in peers:
        peer_seconds, iterations, psnr = measure()
        best = max(best, psnr)
        solved = time_to_reach(bench, stack, command, psnr)
        note = (f"{solved.report['iterations']} iterations to {stack.psnr(solved.result):.2f} dB;"
                f" peer: {iterations} iterations to its best, {psnr:.2f} dB")
        yield Row(f"{job}, to the peer's best PSNR", solved.seconds, name, peer_seconds, target, note)

    solved = bench.solve_once(*command)
    psnr = stack.psnr(solved.result)
    verdict = "" if bench.quick else f" (target {MARGIN_DB} dB, {'met' if psnr - best >= MARGIN_DB else 'MISSED'})"
    yield Row(f"{job}, to the default tolerance", solved.seconds, note=(
        f"{solved.report['iterations']} iterations to {psnr:.2f} dB, {psnr - best:+.2f} dB from the best peer{verdict};"
        f" input {stack.psnr(stack.counts):.2f} dB; {solved.memory()}"))
