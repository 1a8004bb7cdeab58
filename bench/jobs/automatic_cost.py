"""Choosing lambda for a 2048x2048 image, beside the solve that follows at the default tolerance."""

from typing import Iterator

import numpy as np
from scipy import ndimage

import scenes
from harness import Bench, Row


def run(bench: Bench) -> Iterator[Row]:
    image = scenes.photograph(bench.pick(2048, 96))
    commands: dict[str, list[object]] = {
        "denoise": [bench.save("noisy", scenes.noisy(image, 0.005))],
        "denoise, Poisson": [bench.save("counts", np.random.default_rng(2).poisson(50 * image).astype(np.uint16)),
                             "--noise", "poisson"],
        "deblur": [bench.save("blurry", scenes.noisy(ndimage.gaussian_filter(image, 1.5), 1e-4)),
                   "--psf", "gaussian:1.5"],
    }
    for name, arguments in commands.items():
        seconds = bench.solve(name.split(",")[0], *arguments).report["seconds"]
        note = "the first time includes opening the device"
        yield Row(f"Choosing lambda: {name}", seconds["setup"], "the solve itself", seconds["solve"], 1, note)
