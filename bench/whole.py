"""Whole commands, from start to exit: gpufista's and its peers', with their time and resident memory."""

import json
import os
import subprocess
import sys
import tempfile
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Callable, Optional

import numpy as np
import scipy.ndimage
import tifffile

from harness import CACHE, ROOT, Array, Bench, execute, remembered

Score = Callable[[Array], float]

# A child's peak memory starts at its parent's, so a bare interpreter is the parent.
LAUNCHER = """
import os, sys, time
start = time.perf_counter()
child = os.posix_spawn(sys.argv[1], sys.argv[1:], os.environ, file_actions=[(os.POSIX_SPAWN_DUP2, 2, 1)])
_, status, usage = os.wait4(child, 0)
print(time.perf_counter() - start, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024))
sys.exit(status != 0)
"""


@dataclass
class Run:
    seconds: float
    resident: int
    result: Array = field(default_factory=lambda: np.zeros(0))
    report: dict[str, Any] = field(default_factory=dict)

    @property
    def memory(self) -> str:
        return f"{self.resident / 1e6:.0f} MB"

    @property
    def ending(self) -> str:
        return f"{self.report['status']} after {self.report['iterations']} iterations"


def launch(*command: object, **environment: str) -> Run:
    words = [str(word) for word in command]
    done = subprocess.run([sys.executable, "-S", "-c", LAUNCHER, *words], env=os.environ | environment,
                          capture_output=True, text=True)
    if done.returncode != 0:
        raise RuntimeError(f"{' '.join(words)} failed: {done.stderr.strip()[-2000:]}")
    seconds, resident = done.stdout.split()
    return Run(float(seconds), int(resident))


def fastest(bench: Bench, work: Callable[[], Run]) -> Run:
    def measure() -> tuple[float, Run]:
        run = work()
        return run.seconds, run

    return bench.fastest(measure)[1]


def restore_once(bench: Bench, *arguments: object) -> Run:
    output, report = bench.folder / "restored.tif", bench.folder / "report.json"
    run = launch(bench.binary, "restore", *arguments, "-o", output, "--dtype", "float32", "--report", report, "--quiet")
    run.result, run.report = tifffile.imread(output), json.loads(report.read_text())
    return run


def restore(bench: Bench, *arguments: object) -> Run:
    """The best of a few runs of `gpufista restore`. A short one comes first, to build the kernels."""
    restore_once(bench, *arguments, "--max-iter", 2)
    return fastest(bench, lambda: restore_once(bench, *arguments))


def psf_file(bench: Bench, description: str) -> Path:
    path = bench.folder / "psf.tif"
    execute(bench.binary, "psf", description, "-o", path)
    return path


def psnr(result: Array, truth: Array, peak: Optional[float] = None) -> float:
    return float(10 * np.log10((peak or float(truth.max())) ** 2 / np.mean((result - truth) ** 2, dtype=np.float64)))


def folder_in(variable: str) -> Optional[Path]:
    return Path(os.environ[variable]).resolve() if os.environ.get(variable) else None


class Iterative:
    """A peer that deconvolves for as many iterations as it is told."""

    name: str
    variable: str

    def __init__(self, bench: Bench) -> None:
        self.bench, self.program = bench, os.environ.get(self.variable, "")

    def run(self, image: Path, psf: Path, iterations: int) -> Run:
        raise NotImplementedError

    def results(self, image: Path, psf: Path, counts: list[int]) -> dict[int, Array]:
        raise NotImplementedError

    def scaled(self, image: Path, psf: Path, iterations: int) -> Run:
        """The time of so many iterations, from runs of one and of four. It has no result."""
        few, more = (self.run(image, psf, count) for count in (1, 4))
        return Run(few.seconds + (iterations - 1) * (more.seconds - few.seconds) / 3, more.resident)

    def best_count(self, image: Path, psf: Path, score: Score, most: int) -> int:
        """Tells the peer for free when to stop, from counts that lie 40% apart."""
        def find() -> int:
            counts = sorted({round(most / 2 ** (step / 2)) for step in range(14)} - {0})
            results = self.results(image, psf, counts)
            return max(results, key=lambda count: score(results[count]))

        return remembered(f"{self.name}'s best count up to {most}", tifffile.imread(image), find)


class Deconwolf(Iterative):
    """Keeps its defaults. Its home is the benchmarks' cache, so FFTW's plans are measured once, before any timing."""

    name, variable = "deconwolf", "DECONWOLF"

    def command(self, image: Path, psf: Path, output: Path, *flags: object) -> Run:
        (CACHE / ".config").mkdir(parents=True, exist_ok=True)  # Without it, the plans go to the current folder.
        if tifffile.imread(psf).ndim == 2:  # It would trim rows by the blank columns, and cut the ends off a shake.
            flags += "--xyfactor", 0
        return launch(self.program, "--threads", os.cpu_count(), "--float", "--overwrite", "--out", output, *flags,
                      image, psf, HOME=str(CACHE))

    def run(self, image: Path, psf: Path, iterations: int) -> Run:
        output = self.bench.folder / "deconwolf.tif"
        self.command(image, psf, output, "--iter", 1)
        run = fastest(self.bench, lambda: self.command(image, psf, output, "--iter", iterations))
        run.result = self.registered(output, psf)
        return run

    def registered(self, output: Path, psf: Path) -> Array:
        """It takes a PSF's peak for its centre, which moves the result if the PSF is the path of a shaken camera."""
        kernel = tifffile.imread(psf)
        offset = np.array(kernel.shape) // 2 - np.unravel_index(kernel.argmax(), kernel.shape)
        return np.asarray(scipy.ndimage.shift(tifffile.imread(output), offset, order=0, mode="nearest"))

    def results(self, image: Path, psf: Path, counts: list[int]) -> dict[int, Array]:
        """Its best comes early and passes quickly, so every iteration is looked at."""
        with tempfile.TemporaryDirectory(dir=self.bench.folder) as folder:
            self.command(image, psf, Path(folder, "last.tif"), "--iter", max(counts), "--niterdump", 1)
            dumps = {int(dump.stem[3:]): dump for dump in Path(folder).glob("itd*.tif")}
            return {count: self.registered(dump, psf) for count, dump in dumps.items() if count > 0}


class FromPyPI(Iterative):
    variable = "PEER_PYTHON"
    package: str

    def __init__(self, bench: Bench) -> None:
        super().__init__(bench)
        self.script = [self.program, ROOT / "bench" / "peer_command.py", self.package]
        self.name = f"{self.package} {execute(*self.script).strip()}" if self.program else self.package

    def command(self, image: Path, *flags: object) -> Run:
        return launch(*self.script, image, "--folder", self.bench.folder, *flags, PYOPENCL_CTX="0",
                      OCL_ICD_VENDORS=os.environ.get("OCL_ICD_VENDORS", "pocl.icd"))

    def output(self, count: int) -> Array:
        return np.asarray(tifffile.imread(self.bench.folder / f"{count}.tif"))

    def run(self, image: Path, psf: Path, iterations: int) -> Run:
        """These peers are too slow to repeat."""
        run = self.command(image, "--psf", psf, "--iterations", iterations)
        run.result = self.output(iterations)
        return run

    def results(self, image: Path, psf: Path, counts: list[int]) -> dict[int, Array]:
        self.command(image, "--psf", psf, "--iterations", *counts)
        return {count: self.output(count) for count in counts}


class RichardsonLucy(FromPyPI):
    package = "scikit-image"


class RedLionfish(FromPyPI):
    package = "RedLionfish"

    def __init__(self, bench: Bench) -> None:
        super().__init__(bench)
        self.built: set[Path] = set()  # the images for which it has built its kernels

    def run(self, image: Path, psf: Path, iterations: int) -> Run:
        if image not in self.built:
            self.results(image, psf, [1])
            self.built.add(image)
        return super().run(image, psf, iterations)


class BM3D(FromPyPI):
    package = "bm3d"

    def denoise(self, image: Path, gain: float, variance: float) -> Run:
        run = self.command(image, "--noise", gain, f"{variance:f}")
        run.result = self.output(0)
        return run
