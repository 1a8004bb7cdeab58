"""Each solving command with its default solver, to 1e-4: its time, and its memory for each sample of the result."""

from typing import Iterator

import numpy as np
from scipy import ndimage

import scenes
from harness import Bench, Row


def run(bench: Bench) -> Iterator[Row]:
    random = np.random.default_rng(2)
    side = bench.pick(1024, 96)
    image, volume = scenes.photograph(side), scenes.balls(bench.pick(48, 12), side // 4)
    blurred = ndimage.gaussian_filter(image, 1.5)
    noisy = bench.save("noisy", scenes.noisy(image, 0.005))
    colour = bench.save("colour", scenes.noisy(np.dstack([image, image**2, image**0.5]), 0.005))
    counts = bench.save("counts", random.poisson(30 * image).astype(np.uint16))
    stack = bench.save("stack", random.poisson(100 * ndimage.gaussian_filter(volume, 1.5)).astype(np.uint16))
    blurry, coarse = (bench.save(name, scenes.noisy(scene, 1e-4)) for name, scene in (
        ("blurry", blurred), ("coarse", blurred.reshape(side // 2, 2, side // 2, 2).mean(axis=(1, 3)))))
    mask = bench.save("mask", (random.random(image.shape) < 0.5).astype(np.uint8))
    psf, poisson = ["--psf", "gaussian:1.5"], ["--noise", "poisson"]

    commands: dict[str, list[object]] = {
        "denoise": [noisy, "--lambda", 0.1],
        "denoise, colour": [colour, "--lambda", 0.1],
        "denoise, Poisson": [counts, *poisson, "--lambda", 0.2],
        "deblur": [blurry, *psf, "--lambda", 0.002],
        "deblur, Poisson volume": [stack, *psf, *poisson, "--lambda", 0.01],
        "inpaint": [noisy, "--mask", mask, "--lambda", 0.05],
        "upscale": [coarse, "--factor", 2, *psf, "--lambda", 0.001],
    }
    for name, arguments in commands.items():
        solved = bench.solve(name.split(",")[0], *arguments, "--tol", 1e-4)
        note = "{solver}, {status} after {iterations} iterations".format(**solved.report)
        size = "x".join(map(str, solved.result.shape))
        yield Row(f"{name}, {size}", solved.seconds, note=f"{note}, {solved.memory()}")
