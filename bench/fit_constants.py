"""Fits the empirical constants of the automatic choices, by coordinate search on the mean PSNR.

A constant is named TABLE.FIELD, after the Go variable that holds it; --list prints them all. Each trial builds gpufista
with that number replaced, through an overlay, so the checkout stays as it is. A constant can be fitted only on cases
that it bears on:

    search   each verb under one prior: direct, inverse, searching, scoring, calibration; sampling with --side 400
    restore  every choice left open, under right and wrong PSFs: mismatch, scenes, darkness, choosing, preference, tuned
    stack    widefield stacks: stacks and spectra

The pictures are not those of the benchmark that judges the result.

    python3 bench/fit_constants.py --command deblur scoring.lostPower inverse.correction
    python3 bench/fit_constants.py --prior hessian calibration.hessian.rounding
    python3 bench/fit_constants.py --cases stack stacks.priorsShare
"""

import argparse
import dataclasses
import functools
import json
import re
import tempfile
from pathlib import Path
from typing import Callable, Iterator

import numpy as np
from scipy import ndimage, signal

import gallery
import microscope
from harness import ROOT, Array, Bench, execute

FILES = [ROOT / name for name in ("internal/pipeline/estimate/constants.go", "internal/pipeline/noise/constants.go",
                                  "internal/engine/calibrate.go", "restore/constants.go")]
SCENES = ["astronaut.png", "chelsea.png", "brick.png", "grass.png", "moon.png", "coins.png", "text.png",
          "hubble_deep_field.jpg"]
# A gain in dB below which a constant is left alone.
NEGLIGIBLE = 0.002
# A variable at the top level of a Go file, up to the empty line after it.
TABLE = re.compile(r"^var (\w+) = .*?(?=\n\n|\Z)", re.MULTILINE | re.DOTALL)
# A field that is set to a number, or to a struct that is written on one line; or the end of that struct.
FIELD = re.compile(r"(\w+):\s+(?:(-?[\d.]+(?:e[-+]?\d+)?)(?=[,}])|\w+\{)|\}")

Values = dict[str, float]


@dataclasses.dataclass
class Constant:
    file: Path
    span: tuple[int, int]
    value: float
    whole: bool


def find_constants() -> Iterator[tuple[str, Constant]]:
    for file in FILES:
        source = file.read_text()
        for table in TABLE.finditer(source):
            within = table[1]
            for field in FIELD.finditer(source, *table.span()):
                name, number = field.groups()
                if number:
                    whole = re.search(rf"\b{name}\b[\w, ]* int\n", source) is not None
                    yield f"{within}.{name}", Constant(file, field.span(2), float(number), whole)
                else:
                    within = f"{table[1]}.{name}" if name else table[1]


CONSTANTS = dict(find_constants())


def source_with(file: Path, values: Values) -> str:
    source = file.read_text()
    for name in sorted(values, key=lambda name: CONSTANTS[name].span, reverse=True):
        if CONSTANTS[name].file == file:
            start, end = CONSTANTS[name].span
            source = f"{source[:start]}{values[name]:g}{source[end:]}"
    return source


def scenes(paths: list[Path], side: int) -> dict[str, Array]:
    """Central crops, with values from 0 to 1."""
    images = {path.stem: gallery.grey(str(path.resolve())) for path in paths}
    return {name: image[tuple(slice(max(n - side, 0) // 2, (n + side) // 2) for n in image.shape)]
            for name, image in images.items()}


def search_cases(arguments: argparse.Namespace, bench: Bench) -> Iterator[gallery.Case]:
    images = scenes(arguments.scenes, arguments.side + 2 * gallery.MARGIN)
    for task in gallery.TASKS:
        if task.prior == "tv" and arguments.command in (None, task.command):
            for i, (name, scene) in enumerate(images.items()):
                for j, level in enumerate(task.levels):
                    case = task.case(bench, f"{name} at {level:g}", scene, level, i + j)
                    yield dataclasses.replace(case, arguments=[*case.arguments, "--prior", arguments.prior])


def restore_cases(arguments: argparse.Namespace, bench: Bench) -> Iterator[gallery.Case]:
    """Each blurred image comes twice: with its own PSF, and with one that is too wide."""
    for case in search_cases(arguments, bench):
        if case.arguments[0] in ("denoise", "deblur"):
            yield dataclasses.replace(case, arguments=["restore"])
        if case.psf is not None:
            yield dataclasses.replace(case, arguments=["restore"], psf=ndimage.gaussian_filter(case.psf, 1))


def stack_cases(arguments: argparse.Namespace, bench: Bench) -> Iterator[gallery.Case]:
    depth, taps = 24, 21
    psf, scene = microscope.widefield_psf(taps), microscope.specimen(depth + taps - 1, arguments.side // 2 + taps - 1)
    view, blurred = 3 * (slice(taps // 2, -(taps // 2)),), signal.fftconvolve(scene, psf, "valid").clip(0)
    for exposure in 0.1, 1, 10:
        counts = np.random.default_rng(0).poisson(exposure * blurred).astype(np.float32)
        yield gallery.Case(f"exposure {exposure}", exposure * scene[view], counts, psf, ["restore", "--axes", "ZYX"])


CASES = {"search": search_cases, "restore": restore_cases, "stack": stack_cases}


def scorer(arguments: argparse.Namespace, folder: Path) -> Callable[[Values], float]:
    """Returns the mean PSNR of the cases, as a function of some constants' values."""
    overlay, program = folder / "overlay.json", folder / "gpufista"
    copies = {str(file): str(folder / f"table{i}.go") for i, file in enumerate(FILES)}
    overlay.write_text(json.dumps({"Replace": copies}))
    bench = Bench(folder, program, quick=False, exact=False, repeats=1)

    @functools.cache
    def score(*sources: str) -> float:
        for copy, source in zip(copies.values(), sources):
            Path(copy).write_text(source)
        execute("go", "build", "-overlay", overlay, "-o", program, "./cmd/gpufista")
        return float(np.mean([case.solve(bench)[0] for case in CASES[arguments.cases](arguments, bench)]))

    return lambda values: score(*(source_with(file, values) for file in FILES))


def fit(values: Values, name: str, step: float, score: Callable[[Values], float]) -> Values:
    """Multiplies or divides one constant by the step for as long as that pays. A whole number moves by at least 1."""
    def moved(value: float, factor: float) -> float:
        if CONSTANTS[name].whole:
            change = max(round(abs(value * factor - value)), 1)
            return value + change if factor > 1 else max(value - change, 1)
        return float(f"{value * factor:.3g}")

    for factor in step, 1 / step:
        while score(trial := values | {name: moved(values[name], factor)}) > score(values) + NEGLIGIBLE:
            values = trial
    return values


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("names", nargs="*", metavar="TABLE.FIELD", help="the constants to fit, in turn")
    parser.add_argument("--list", action="store_true", help="print the constants and their values")
    parser.add_argument("--cases", choices=CASES, default="search", help="what to fit them on (default search)")
    parser.add_argument("--command", choices=sorted({task.command for task in gallery.TASKS}), help="fit on one verb")
    parser.add_argument("--prior", default="tv", help="the prior of the cases 'search' (default tv)")
    parser.add_argument("--scenes", type=Path, nargs="+", default=[gallery.DATA / name for name in SCENES],
                        help="clean images to degrade (default: eight of scikit-image's)")
    parser.add_argument("--side", type=int, default=168, help="the size of their crops (default 168)")
    parser.add_argument("--step", type=float, default=1.15, help="the ratio between trial values (default 1.15)")
    arguments = parser.parse_args()
    if arguments.list:
        print("\n".join(f"{name} {constant.value:g}" for name, constant in CONSTANTS.items()))
        return
    if not arguments.names or not set(arguments.names) <= set(CONSTANTS):
        parser.error("name some of the constants that --list prints")
    values = {name: CONSTANTS[name].value for name in arguments.names}
    with tempfile.TemporaryDirectory() as folder:
        score = scorer(arguments, Path(folder))
        print(f"as they stand: {score(values):.3f} dB", flush=True)
        for name in arguments.names:
            values = fit(values, name, arguments.step, score)
            print(f"{name}: {CONSTANTS[name].value:g} -> {values[name]:g}, {score(values):.3f} dB", flush=True)


if __name__ == "__main__":
    main()
