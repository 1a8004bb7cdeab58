"""The PSNR of `restore` on simulated cells, with a right PSF and wrong ones, beside the input and plain TV."""

from dataclasses import replace
from typing import Iterator

import numpy as np

from gallery import EXPOSURES
from harness import Bench, Table


def run(bench: Bench) -> Iterator[Table]:
    table = Table(["Cells", "Input", "`denoise` or `deblur`", "`restore`", "Its least gain over the input"], [])
    for exposure in EXPOSURES:
        scores = {}
        for case in exposure.cases(bench):
            plain = replace(case, arguments=["denoise" if case.psf is None else "deblur"])
            scores[case.name] = case.psnr(case.data), plain.solve(bench)[0], case.solve(bench)[0]
        gain, name = min((restored - given, name) for name, (given, _, restored) in scores.items())
        means = (f"{mean:.2f} dB" for mean in np.mean(list(scores.values()), axis=0))
        table.rows.append([str(exposure), *means, f"{gain:+.2f} dB ({name})"])
    yield table
