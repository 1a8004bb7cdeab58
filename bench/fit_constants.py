"""Fits the empirical constants of the automatic choices, by coordinate search on the mean PSNR.

A constant is a line `name: number,` of a Go table. Each trial builds gpufista with that line replaced, through an
overlay, so the checkout stays as it is. The scenes are not those of the benchmark that judges the result.

    python3 bench/fit_constants.py --command deblur lostPower faintTap
    python3 bench/fit_constants.py --table internal/engine/calibrate.go --prior hessian rounding
"""

import argparse
import functools
import json
import re
import tempfile
from pathlib import Path
from typing import Callable

import numpy as np

import gallery
from harness import ROOT, Array, Bench, execute

TABLE = ROOT / "internal" / "pipeline" / "estimate" / "constants.go"
SCENES = ["astronaut.png", "chelsea.png", "brick.png", "grass.png", "moon.png", "coins.png", "text.png",
          "hubble_deep_field.jpg"]
# A gain in dB below which a constant is left alone.
NEGLIGIBLE = 0.002


def entry(name: str) -> re.Pattern[str]:
    return re.compile(rf"(\b{re.escape(name)}:\s+)(-?[\d.]+(?:e-?\d+)?)(?=[,}}])")


def value_of(source: str, name: str) -> float:
    found = entry(name).findall(source)
    if len(found) != 1:
        raise SystemExit(f"the table must set {name} to a number once, but does so {len(found)} times")
    return float(found[0][1])


def with_value(source: str, name: str, value: float) -> str:
    """A constant that the table declares as an int stays whole."""
    whole = re.search(rf"\b{re.escape(name)}\b[\w, ]* int\n", source)
    return entry(name).sub(rf"\g<1>{round(value) if whole else value:.3g}", source)


def scenes(paths: list[Path], side: int) -> dict[str, Array]:
    """Central crops, with values from 0 to 1."""
    images = {path.stem: gallery.grey(str(path.resolve())) for path in paths}
    return {name: image[tuple(slice(max(n - side, 0) // 2, (n + side) // 2) for n in image.shape)]
            for name, image in images.items()}


def scorer(arguments: argparse.Namespace, folder: Path) -> Callable[[str], float]:
    """Returns the mean PSNR of the default flags, as a function of the table's source."""
    table, overlay, program = folder / "table.go", folder / "overlay.json", folder / "gpufista"
    overlay.write_text(json.dumps({"Replace": {str(arguments.table.resolve()): str(table)}}))
    bench = Bench(folder, program, quick=False, exact=False, repeats=1)
    images = scenes(arguments.scenes, arguments.side + 2 * gallery.MARGIN)
    tasks = [task for task in gallery.TASKS if task.prior == "tv" and arguments.command in (None, task.command)]

    @functools.cache
    def score(source: str) -> float:
        table.write_text(source)
        execute("go", "build", "-overlay", overlay, "-o", program, "./cmd/gpufista")
        psnrs = []
        for task in tasks:
            for i, (name, scene) in enumerate(images.items()):
                for j, level in enumerate(task.levels):
                    case = task.case(bench, f"{name} at {level:g}", scene, level, i + j)
                    psnrs.append(case.solve(bench, "--prior", arguments.prior)[0])
        return float(np.mean(psnrs))

    return score


def fit(source: str, name: str, step: float, score: Callable[[str], float]) -> str:
    """Multiplies or divides one constant by the step for as long as that pays."""
    for factor in step, 1 / step:
        while score(trial := with_value(source, name, value_of(source, name) * factor)) > score(source) + NEGLIGIBLE:
            source = trial
    return source


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("names", nargs="+", metavar="NAME", help="the constants to fit, in turn")
    parser.add_argument("--table", type=Path, default=TABLE, help="the Go file that holds them")
    parser.add_argument("--command", choices=sorted({task.command for task in gallery.TASKS}), help="fit on one verb")
    parser.add_argument("--prior", default="tv", help="the prior to restore with (default tv)")
    parser.add_argument("--scenes", type=Path, nargs="+", default=[gallery.DATA / name for name in SCENES],
                        help="clean images to degrade (default: eight of scikit-image's)")
    parser.add_argument("--side", type=int, default=168, help="the size of their crops (default 168)")
    parser.add_argument("--step", type=float, default=1.15, help="the ratio between trial values (default 1.15)")
    arguments = parser.parse_args()
    source = arguments.table.read_text()
    before = {name: value_of(source, name) for name in arguments.names}
    with tempfile.TemporaryDirectory() as folder:
        score = scorer(arguments, Path(folder))
        print(f"as they stand: {score(source):.3f} dB", flush=True)
        for name, value in before.items():
            source = fit(source, name, arguments.step, score)
            print(f"{name}: {value:g} -> {value_of(source, name):g}, {score(source):.3f} dB", flush=True)


if __name__ == "__main__":
    main()
