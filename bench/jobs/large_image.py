"""Denoising a 32768x32768 uint16 TIFF with --memory 512MiB, from start to exit, beside smaller ones.

The aims: under 1.5 GiB of resident memory, at most 1.3 times the untiled time a pixel, and at most eleven times the
time for ten times the pixels. The job needs 7 GiB in the temporary folder, which TMPDIR names.
"""

import json
import os
import subprocess
import sys
from dataclasses import dataclass
from typing import Iterator

import numpy as np
import tifffile

import rof
import scenes
from harness import Bench, Row, clock

SCALE, OFFSET = 30_000, 15_000
MOST_RESIDENT = 1.5 * 2**30
# The table's targets are least ratios of speed: 1/1.3 and 10/11, rounded up.
AGAINST_UNTILED, AGAINST_A_TENTH = 0.77, 0.91


@dataclass
class Run:
    side: int
    seconds: float
    resident: int
    note: str

    def time_for(self, side: int) -> float:
        return self.seconds * (side / self.side) ** 2


def write_mosaic(bench: Bench, side: int) -> None:
    """Repeats a mirrored photograph, a band at a time: a child's peak memory counts its parent's too."""
    block = scenes.noisy(scenes.photograph(1024), rof.VARIANCE)
    band = np.tile(np.round(OFFSET + SCALE * block).clip(0, 65535).astype(np.uint16), side // 1024 + 1)[:, :side]
    path = bench.folder / "mosaic.tif"
    tifffile.imwrite(path, (band[y % 1024] for y in range(side)), shape=(side, side), dtype=np.uint16)
    os.sync()


def denoise(bench: Bench, side: int, *flags: str) -> Run:
    write_mosaic(bench, side)
    output, report_path = bench.folder / "result.tif", bench.folder / "report.json"
    command = [bench.binary, "denoise", bench.folder / "mosaic.tif", "-o", output, "--lambda", rof.LAMBDA * SCALE,
               "--tol", rof.TOLERANCE, "--backend", "opencl", "--report", report_path, "--quiet", *flags]
    process = subprocess.Popen([str(word) for word in command])
    seconds, (_, status, usage) = clock(lambda: os.wait4(process.pid, 0))
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode != 0:
        raise RuntimeError(f"gpufista ended with status {process.returncode}")
    report = json.loads(report_path.read_text())
    if not report["gap"] <= rof.TOLERANCE or (report["tiles"] > 1) != bool(flags):
        raise RuntimeError(f"{report['tiles']} tiles reached a gap of {report['gap']}")
    output.unlink()
    resident = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    note = f"{1e9 * seconds / side**2:.0f} ns a pixel, {resident / 2**30:.2f} GiB resident, gap {report['gap']:.1e}"
    return Run(side, seconds, resident, f"{report['tiles']} tiles, {note}" if flags else note)


def run(bench: Bench) -> Iterator[Row]:
    side, memory = bench.pick((32768, "512MiB"), (2048, "8MiB"))
    denoise(bench, 1024)  # Builds the kernels.
    whole = denoise(bench, side // 4)
    yield Row(f"Denoise {whole.side}x{whole.side} untiled", whole.seconds, note=whole.note)
    tenth = denoise(bench, round(side / 10**0.5), "--memory", memory)
    yield Row(f"Denoise {tenth.side}x{tenth.side} in {memory}", tenth.seconds, note=tenth.note)
    full = denoise(bench, side, "--memory", memory)
    job = f"Denoise {side}x{side} in {memory}"
    yield Row(job, full.seconds, "untiled, scaled by pixels", whole.time_for(side), AGAINST_UNTILED, full.note)
    yield Row(job, full.seconds, "a tenth, scaled by pixels", tenth.time_for(side), AGAINST_A_TENTH)
    if full.resident >= MOST_RESIDENT:
        raise RuntimeError(f"{full.resident} bytes were resident")
