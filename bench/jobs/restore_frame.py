"""`restore` on a large noisy frame, beside BM3D, as whole commands. Only BM3D is told the noise."""

from typing import Iterator

import numpy as np
import tifffile

import scenes
import whole
from harness import Bench, Row

SIGMA = 25


def run(bench: Bench) -> Iterator[Row]:
    side, path, peer = bench.pick(2048, 128), bench.folder / "frame.tif", whole.BM3D(bench)
    truth = 255 * scenes.photograph(side)
    tifffile.imwrite(path, scenes.noisy(truth, SIGMA**2).astype(np.float32))
    job, ours = f"`restore`, {side}x{side}", whole.restore(bench, path)
    note = (f"from {whole.psnr(tifffile.imread(path), truth, 255):.2f} dB"
            f" to {whole.psnr(ours.result, truth, 255):.2f} dB, {ours.memory}")
    if not peer.program:
        yield Row(job, ours.seconds, peer.name, note=f"{note}; the peer is missing: set {peer.variable}")
        return
    theirs = peer.denoise(path, 0, SIGMA**2)
    yield Row(job, ours.seconds, peer.name, theirs.seconds, 5,
              f"{note}; peer: {whole.psnr(theirs.result, truth, 255):.2f} dB, {theirs.memory}")
