"""`restore` on a simulated widefield stack whose PSF is larger than it is, as whole commands beside three peers.

Each peer is told for free at which iteration its PSNR peaks. gpufista is given only the PSF, and has to find the
noise, lambda and when to stop. If its finished result beats the peer's best, that time stands for both.
"""

from typing import Iterator

import numpy as np
import tifffile

import whole
from harness import ROOT, Bench, Row

STACK = ROOT / "bench" / "data" / "widefield.tif"
TRUTH = STACK.with_name("widefield-truth.tif")
PSF = "born-wolf:1.45,461nm,1.512,300x130x130nm,47x91x91"
# The least ratio of times, and the most iterations at which a peer is tried.
PEERS = {whole.Deconwolf: (3, 48), whole.RedLionfish: (None, 128), whole.RichardsonLucy: (None, 128)}


def run(bench: Bench) -> Iterator[Row]:
    job, truth, psf = "A simulated stack, 24x96x96, PSF 47x91x91", tifffile.imread(TRUTH), whole.psf_file(bench, PSF)
    ours = whole.restore(bench, STACK, "--psf", psf)
    reached = whole.psnr(ours.result, truth)
    for kind, (target, most) in PEERS.items():
        peer = kind(bench)
        if not peer.program:
            yield Row(job, ours.seconds, peer.name, note=f"the peer is missing: set {peer.variable}")
            continue
        count = peer.best_count(STACK, psf, lambda result: whole.psnr(result, truth), bench.pick(most, 2))
        theirs = peer.run(STACK, psf, count)
        best = whole.psnr(theirs.result, truth)
        if reached < best:
            raise RuntimeError(f"gpufista ends at {reached:.2f} dB, below {peer.name}'s {best:.2f}")
        yield Row(job, ours.seconds, peer.name, theirs.seconds, target,
                  f"{reached:.2f} dB, {ours.ending}; peer: {best:.2f} dB at its best, after {count}")

    errors = np.sqrt(np.mean((ours.result - truth) ** 2, axis=(1, 2)))
    brief = ["--max-iter", "2"] if bench.quick else []
    full = whole.restore_once(bench, STACK, "--psf", psf, "--margin", "full", *brief)
    yield Row(f"{job}, `--margin full`", full.seconds, note=(
        f"{whole.psnr(full.result, truth):.2f} dB. With the automatic margin the error is {errors[0]:.0f} and"
        f" {errors[-1]:.0f} in the end planes, and {errors[1:-1].min():.0f} to {errors[1:-1].max():.0f} in the others"))
