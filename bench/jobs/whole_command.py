"""Denoising a 512x512 PNG from start to exit, beside a Python script that does it with scikit-image.

The script keeps scikit-image's own stopping rule, which ends far from the optimum. That favours it.
"""

import sys
from typing import Iterator

import numpy as np
import skimage.io

import rof
import scenes
from harness import Bench, Row, execute

SCRIPT = """
import sys, imageio
from skimage.restoration import denoise_tv_chambolle
clean = denoise_tv_chambolle(imageio.imread(sys.argv[1]).astype("float32"), float(sys.argv[3]))
imageio.imwrite(sys.argv[2], clean.round().astype("uint8"))
"""


def run(bench: Bench) -> Iterator[Row]:
    noisy, ours, theirs = (bench.folder / f"{name}.png" for name in ("noisy", "ours", "theirs"))
    image = np.round(255 * scenes.noisy(scenes.photograph(512), rof.VARIANCE)).clip(0, 255)
    skimage.io.imsave(noisy, image.astype(np.uint8))
    weight = 255 * rof.LAMBDA
    command = [bench.binary, "denoise", noisy, "-o", ours, "--lambda", weight, "--backend", "opencl"]
    execute(*command)
    seconds = bench.time(lambda: execute(*command))[0]
    peer_seconds = bench.time(lambda: execute(sys.executable, "-c", SCRIPT, noisy, theirs, weight))[0]

    objective, peer_objective = (rof.objective(skimage.io.imread(path) / 255, image / 255) for path in (ours, theirs))
    if objective > peer_objective:
        raise RuntimeError(f"gpufista's objective of {objective} is above the script's {peer_objective}")
    note = f"default tolerances; the script's objective is {peer_objective / objective - 1:.1%} higher"
    yield Row("The whole command, 512x512 PNG", seconds, "scikit-image script", peer_seconds, 2, note)
