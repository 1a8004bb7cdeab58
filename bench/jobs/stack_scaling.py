"""How the time and the memory of `restore` grow from a widefield stack to one ten times its size."""

from typing import Iterator

import numpy as np
import scipy.signal
import tifffile

import microscope
import whole
from harness import Bench, Row

PSF = "born-wolf:1.45,461nm,1.512,300x130x130nm,79x181x181"


def run(bench: Bench) -> Iterator[Row]:
    psf_path = whole.psf_file(bench, PSF)
    psf, path = tifffile.imread(psf_path), bench.folder / "stack.tif"
    depth, sides = bench.pick((48, (256, 810)), (12, (32, 101)))
    for side in sides:
        blurred = scipy.signal.fftconvolve(microscope.specimen(depth, side), psf / psf.sum(), mode="same")
        tifffile.imwrite(path, np.random.default_rng(3).poisson(5 * blurred.clip(0)).astype(np.uint16))
        arguments = path, "--psf", psf_path, "--spacing", "0.3,0.13,0.13"
        ours = (whole.restore if side == sides[0] else whole.restore_once)(bench, *arguments)
        samples = ours.result.size
        yield Row(f"A widefield stack, {depth}x{side}x{side}, PSF 79x181x181", ours.seconds, note=(
            f"{ours.ending}, {ours.memory}; a sample takes {1e6 * ours.seconds / samples:.2f} µs"
            f" and {ours.resident / samples:.0f} bytes"))
