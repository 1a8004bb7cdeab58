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
        automatic = bench.solve(name.split(",")[0], *arguments).report
        given = bench.solve(name.split(",")[0], *arguments, "--lambda", automatic["lambda"]).report
        choosing = max(automatic["seconds"]["setup"] - given["seconds"]["setup"], 1e-3)
        note = "the set-up, less that of a run with lambda given"
        yield Row(f"Choosing lambda: {name}", choosing, "the solve itself", given["seconds"]["solve"], 1, note)
