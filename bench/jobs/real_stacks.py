"""`restore` on real stacks, as whole commands. The first is deconwolf's own demo, beside 50 iterations of each peer.

There is no truth, so detail is the contrast of features two to four pixels wide, and grain that of single pixels.
The peers from PyPI would take minutes, so their time is scaled from a few iterations unless --exact is given.
REAL_IMAGES names a folder with the files below. A file that it lacks is left out.
"""

from typing import Iterator

import numpy as np
import scipy.ndimage

import whole
from harness import Array, Bench, Row

DAPI = "widefield_dapi.tif"
DAPI_PSF = "born-wolf:1.45,461nm,1.512,300x130x130nm,79x181x181"
PEERS = {whole.Deconwolf: 3, whole.RedLionfish: None, whole.RichardsonLucy: None}
OTHERS = {
    "confocal_grid.tif": "confocal_psf.tif", "confocal_beads.tif": "confocal_psf.tif",
    "bead25_data.tif": "bead25_psf.tif", "bars_data.tif": "bars_kernel.tif",
}


def contrasts(stack: Array) -> str:
    levels = [scipy.ndimage.gaussian_filter(stack.astype(np.float64), (0, sigma, sigma)) for sigma in (0, 0.7, 1, 2)]
    grain, detail = (np.std(levels[i] - levels[i + 1]) / stack.mean() for i in (0, 2))
    return f"detail {detail:.3f}, grain {grain:.3f}"


def run(bench: Bench) -> Iterator[Row]:
    folder = whole.folder_in("REAL_IMAGES")
    if folder is None:
        yield Row("Real stacks", note="not run: set REAL_IMAGES")
        return
    files = {path.name: path for path in folder.rglob("*.tif")}
    brief = ["--max-iter", "2"] if bench.quick else []
    if DAPI in files:
        job, psf = "The DAPI stack, 40x201x101, PSF 79x181x181", whole.psf_file(bench, DAPI_PSF)
        ours = whole.restore(bench, files[DAPI], "--psf", psf, "--spacing", "0.3,0.13,0.13", *brief)
        for kind, target in PEERS.items():
            peer = kind(bench)
            if not peer.program:
                yield Row(job, ours.seconds, peer.name, note=f"the peer is missing: set {peer.variable}")
                continue
            in_full = target is not None or bench.exact or bench.quick
            theirs = (peer.run if in_full else peer.scaled)(files[DAPI], psf, bench.pick(50, 1))
            yield Row(job, ours.seconds, peer.name, theirs.seconds, target, (
                f"{ours.ending}, {ours.memory}, {contrasts(ours.result)};"
                f" peer: {theirs.memory}, {contrasts(theirs.result) if in_full else 'scaled'}"))
    for name, psf_name in OTHERS.items():
        if name in files and psf_name in files:
            ours = whole.restore(bench, files[name], "--psf", files[psf_name], *brief)
            yield Row(f"{name}, {'x'.join(map(str, ours.result.shape))}", ours.seconds,
                      note=f"{ours.ending}, {ours.memory}")
