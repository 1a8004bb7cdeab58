"""`restore` on a simulated widefield stack whose PSF is larger than it is, as whole commands beside three peers.

deconwolf is told for free at which iteration its PSNR peaks. The others gain so slowly that they run for 50. gpufista
is given only the PSF, and has to find the noise, lambda and when to stop. Its finished result must beat each peer's.
"""

from pathlib import Path
from typing import Iterator, Union

import numpy as np
import scipy.signal
import tifffile

import whole
from harness import ROOT, Array, Bench, Row, Table

STACK = ROOT / "bench" / "data" / "widefield.tif"
TRUTH = STACK.with_name("widefield-truth.tif")
PSF = "born-wolf:1.45,461nm,1.512,300x130x130nm,47x91x91"
PEERS = {whole.Deconwolf: 3, whole.RedLionfish: None, whole.RichardsonLucy: None}


def run(bench: Bench) -> Iterator[Union[Row, Table]]:
    job, truth, psf = "A simulated stack, 24x96x96, PSF 47x91x91", tifffile.imread(TRUTH), whole.psf_file(bench, PSF)
    ours = whole.restore(bench, STACK, "--psf", psf)
    reached = whole.psnr(ours.result, truth)
    for kind, target in PEERS.items():
        peer = kind(bench)
        if not peer.program:
            yield Row(job, ours.seconds, peer.name, note=f"the peer is missing: set {peer.variable}")
            continue
        count = bench.pick(50, 2)
        if kind is whole.Deconwolf:
            count = peer.best_count(STACK, psf, lambda result: whole.psnr(result, truth), count)
        theirs = peer.run(STACK, psf, count)
        best = whole.psnr(theirs.result, truth)
        if reached < best:
            raise RuntimeError(f"gpufista ends at {reached:.2f} dB, below {peer.name}'s {best:.2f}")
        yield Row(job, ours.seconds, peer.name, theirs.seconds, target,
                  f"{reached:.2f} dB, {ours.ending}; peer: {best:.2f} dB after {count}")
        if kind is whole.Deconwolf:
            for steps in 1, 2, 4, 8:
                early = whole.restore(bench, STACK, "--psf", psf, "--max-iter", steps)
                if (first := whole.psnr(early.result, truth)) >= best:
                    yield Row(f"{job}, only to the peer's best", early.seconds, peer.name, theirs.seconds, target,
                              f"{first:.2f} dB with `--max-iter {steps}`")
                    break

    errors = np.sqrt(np.mean((ours.result - truth) ** 2, axis=(1, 2)))
    yield Row(f"{job}, by plane", note=(
        f"The error is {errors[0]:.0f} and {errors[-1]:.0f} in the end planes,"
        f" and {errors[1:-1].min():.0f} to {errors[1:-1].max():.0f} in the others"))
    yield Table(["Beyond the view", "`--margin auto`", "`--margin full`"],
                [[name, *margins(bench, path, psf, truth)] for name, path in surroundings(bench, truth, psf)])


def margins(bench: Bench, stack: Path, psf: Path, truth: Array) -> Iterator[str]:
    brief = ["--max-iter", "2"] if bench.quick else []
    for margin in "auto", "full":
        run = whole.restore_once(bench, stack, "--psf", psf, "--spacing", "0.3,0.13,0.13", "--margin", margin, *brief)
        yield f"{whole.psnr(run.result, truth):.2f} dB, {run.seconds:.2g} s"


def surroundings(bench: Bench, truth: Array, psf_path: Path) -> Iterator[tuple[str, Path]]:
    """Yields the same view with other things around it."""
    yield "As simulated", STACK
    psf = tifffile.imread(psf_path)
    reach = [taps // 2 for taps in psf.shape]
    z, y, x = np.ogrid[tuple(slice(-r, size + r) for r, size in zip(reach, truth.shape))]
    thick = np.pad(truth, [(r, r) for r in reach], "symmetric")
    thin = thick * np.exp(-(np.maximum(abs(z - 11.5) - 12, 0) / 3) ** 2)

    def ball(depth: int, row: int, column: int, radius: int) -> Array:
        return np.asarray(truth.max() * ((2.3 * (z - depth)) ** 2 + (y - row) ** 2 + (x - column) ** 2 < radius**2))

    scenes = {
        "A bright ball beside it": thin + ball(12, 40, -25, 12),
        "A bright ball above it": thin + ball(-10, 40, 50, 12),
        "A speck beside it, 50 times brighter": thin + 50 * ball(12, 40, -14, 3),
        "A specimen three times as thick": thick,
    }
    for seed, (name, scene) in enumerate(scenes.items()):
        mean = scipy.signal.fftconvolve(scene, psf / psf.sum(), mode="valid").clip(0)
        tifffile.imwrite(path := bench.folder / "lit.tif", np.random.default_rng(seed).poisson(mean).astype(np.uint16))
        yield name, path
