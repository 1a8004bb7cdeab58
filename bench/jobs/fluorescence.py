"""The PSNR of `restore` on simulated cells, with right and wrong PSFs, beside the input, smoothing and plain TV."""

from dataclasses import replace
from typing import Iterator

import numpy as np
from scipy import ndimage

from gallery import EXPOSURES, Exposure
from harness import Bench, Table

FAINT = [Exposure(2, read_noise=0), Exposure(5, 2, 2, read_noise=0), Exposure(10, 2, 2)]
SMOOTHINGS = [0, 0.5, 0.7, 1, 1.5, 2, 3, 4]


def run(bench: Bench) -> Iterator[Table]:
    methods = ["Input", "Best smoothing", "`denoise` or `deblur`", "`restore`"]
    table = Table(["Cells", *methods, "Its least gain over the input"], [])
    for exposure in FAINT + EXPOSURES:
        scores = {}
        for case in exposure.cases(bench):
            plain = replace(case, arguments=["denoise" if case.psf is None else "deblur"])
            smoothed = max(case.psnr(ndimage.gaussian_filter(case.data.astype(float), sigma)) for sigma in SMOOTHINGS)
            scores[case.name] = case.psnr(case.data), smoothed, plain.solve(bench)[0], case.solve(bench)[0]
        gain, name = min((restored - given, name) for name, (given, _, _, restored) in scores.items())
        means = (f"{mean:.2f} dB" for mean in np.mean(list(scores.values()), axis=0))
        table.rows.append([str(exposure), *means, f"{gain:+.2f} dB ({name})"])
    yield table
