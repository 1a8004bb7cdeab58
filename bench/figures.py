"""A script that draws the README's before-and-after and the guide's symptoms into docs/images, with bin/gpufista."""

import tempfile
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import tifffile
from scipy import ndimage

import cells
from harness import ROOT, Array, Bench

DATA, IMAGES = ROOT / "docs" / "data", ROOT / "docs" / "images"


def show(axes: Any, title: str, image: Array, **look: object) -> None:
    axes.imshow(image, interpolation="nearest", **look)
    axes.set_title(title, loc="left")
    axes.set_axis_off()


def draw_lines(bench: Bench) -> None:
    pixel, plane = 0.022, 0.125  # micrometres
    raw = tifffile.imread(DATA / "lines.tif")
    restored = bench.solve_once("restore", DATA / "lines.tif", "--psf", DATA / "lines-psf.tif").result
    figure, panels = plt.subplots(1, 4, figsize=(11, 3.05), layout="constrained")
    for (above, side), name, stack in zip(panels.reshape(2, 2).T, ("Raw", "Restored"), (raw, restored)):
        look = {"cmap": "magma", "vmin": raw.min(), "vmax": np.percentile(stack, 99.97)}
        show(above, f"{name}, XY", stack[len(stack) // 2], **look)
        show(side, f"{name}, XZ", stack[:, stack.shape[1] // 2], aspect=plane / pixel, **look)
        side.set_anchor("N")
        above.set_anchor("N")
    panels[0].plot([5, 5 + 0.5 / pixel], [143, 143], "w", linewidth=3)
    panels[0].text(4, 138, "0.5 µm", color="w")
    figure.savefig(IMAGES / "lines.png")


def draw_symptoms(bench: Bench) -> None:
    random = np.random.default_rng(0)
    scene = 400 * (cells.nuclei(160) + cells.vesicles(160))[30:150, 30:150]
    data = random.poisson(ndimage.gaussian_filter(scene, 2)).astype(np.float32)
    clean, hot = bench.save("clean", data), bench.save("hot", data + 600 * (random.random(data.shape) < 6e-4))
    runs: dict[str, list[object]] = {
        "Restored well": [clean, "--psf", "gaussian:2"],
        "Grain": [clean, "--psf", "gaussian:2", "--prior", "hessian", "--strength", 0.03],
        "Lost detail": [clean, "--psf", "gaussian:2", "--prior", "hessian", "--strength", 50],
        "Flat patches": [clean, "--psf", "gaussian:2", "--prior", "tv", "--strength", 3],
        "Rings and moats": [clean, "--psf", "gaussian:3.2", "--prior", "hessian", "--strength", 0.1, "--floor", "none"],
        "Blur that remains": [clean, "--psf", "gaussian:0.8"],
        "Ripples round single pixels": [
            hot, "--psf", "gaussian:2", "--mask", "none", "--floor", "none", "--strength", 0.5],
    }
    images = {"The input": data} | {title: bench.solve_once("restore", *run).result for title, run in runs.items()}
    figure, panels = plt.subplots(2, 4, figsize=(10, 5.5), layout="constrained")
    for panel, (title, image) in zip(panels.flat, images.items()):
        show(panel, title, np.sqrt(image.clip(0) / scene.max()), cmap="gray", vmin=0, vmax=1)
    figure.savefig(IMAGES / "symptoms.png")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        for draw in draw_symptoms, draw_lines:
            draw(Bench(Path(folder), ROOT / "bin" / "gpufista", quick=False, exact=False, repeats=1))
