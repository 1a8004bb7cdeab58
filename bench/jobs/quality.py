"""The PSNR of `restore` on images with a known truth, beside peers that are allowed to look at that truth.

BM3D is told the noise that the truth reveals, and the others stop at their best iteration for each image.
TRUTH_SETS names a folder with a cases.json, which lists each case's set, input, truth and flags. Times are those of
whole commands, for the mean image of a set.
"""

import json
from pathlib import Path
from typing import Any, Iterator, Optional, Union

import numpy as np
import scipy.ndimage
import skimage.io
import tifffile

import whole
from harness import Array, Bench, Row, Table

SETS = {
    "fmd": "Noisy fluorescence, FMD", "w2s": "Noisy fluorescence, W2S", "set12": "Noisy photographs, Set12",
    "levin": "Camera shake, Levin", "actin": "Blurred widefield actin",
}
MOST_ITERATIONS = 128


def read(path: Path) -> Array:
    return np.asarray(tifffile.imread(path) if path.suffix == ".tif" else skimage.io.imread(path), np.float64)


class Case:
    """`sigma` adds noise, `shift` registers the truth, `border` leaves samples out and `fit` frees gain and offset."""

    def __init__(self, bench: Bench, folder: Path, entry: dict[str, Any]) -> None:
        self.entry, self.tiff, view = entry, bench.folder / "input.tif", 2 * (slice(bench.pick(None, 96)),)
        self.truth = scipy.ndimage.shift(read(folder / entry["truth"]), entry.get("shift", 0), mode="nearest")[view]
        self.image = read(folder / entry["input"])[view]
        self.image += np.random.default_rng(0).normal(0, entry.get("sigma", 0), self.image.shape)
        self.input = self.tiff if bench.quick or "sigma" in entry else folder / entry["input"]
        tifffile.imwrite(self.tiff, self.image.astype(np.float32))
        self.flags = [folder / flag if (folder / flag).is_file() else flag for flag in entry["flags"]]
        self.psf: Optional[Path] = None
        if "--psf" in self.flags:
            self.psf = whole.psf_file(bench, str(self.flags[self.flags.index("--psf") + 1]))

    def psnr(self, result: Array) -> float:
        border = self.entry.get("border", 0)
        inside = 2 * (slice(border, -border or None),)
        result, truth = result[inside].ravel(), self.truth[inside].ravel()
        if self.entry.get("fit"):
            result = np.polyval(np.polyfit(result, truth, 1), result)
        return whole.psnr(result, truth, self.entry.get("peak"))

    def noise(self) -> tuple[float, float]:
        """The gain and the variance at zero, from a line through the squared errors."""
        if "sigma" in self.entry:
            return 0, self.entry["sigma"] ** 2
        image, truth = self.image.ravel(), self.truth.ravel()
        level = np.polyval(np.polyfit(truth, image, 1), truth)
        squares = (image - level) ** 2
        gain, variance = np.polyfit(level, squares, 1, w=1 / (level - level.min() + level.std()))
        return (gain, variance) if gain > 0 else (0, squares.mean())


def run(bench: Bench) -> Iterator[Union[Row, Table]]:
    folder = whole.folder_in("TRUTH_SETS")
    if folder is None:
        yield Row("Quality", note="not run: set TRUTH_SETS")
        return
    bench.repeats = 1
    bm3d, deconvolvers = whole.BM3D(bench), [whole.RichardsonLucy(bench), whole.Deconwolf(bench)]
    names = ["gpufista", bm3d.name, *(peer.name for peer in deconvolvers)]
    table = Table(["Images", "Input", "`restore`", "BM3D", "Richardson-Lucy", "deconwolf"], [])
    yield Row("Quality", note="beside " + ", ".join(
        peer.name if peer.program else f"no {peer.name} (set {peer.variable})" for peer in (bm3d, *deconvolvers)))
    entries = json.loads((folder / "cases.json").read_text())
    for key, title in SETS.items():
        inputs, found = list[float](), dict[str, list[tuple[float, float]]]()
        for entry in [entry for entry in entries if entry["set"] == key][:bench.pick(None, 1)]:
            case = Case(bench, folder, entry)
            runs = {"gpufista": (whole.restore_once if inputs else whole.restore)(bench, case.input, *case.flags)}
            inputs.append(case.psnr(case.image))
            if case.psf is None and bm3d.program:
                runs[bm3d.name] = bm3d.denoise(case.tiff, *case.noise())
            for peer in deconvolvers:
                if case.psf is not None and peer.program:
                    count = peer.best_count(case.tiff, case.psf, case.psnr, MOST_ITERATIONS)
                    runs[peer.name] = peer.run(case.tiff, case.psf, count)
            for name, done in runs.items():
                found.setdefault(name, []).append((case.psnr(done.result), done.seconds))
        if inputs:
            cells = ["{:.2f} dB, {:.2g} s".format(*np.mean(found[name], 0)) if name in found else "" for name in names]
            table.rows.append([f"{title} ({len(inputs)})", f"{np.mean(inputs):.2f} dB", *cells])
    yield table
