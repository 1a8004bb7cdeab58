"""What every job uses: running gpufista, timing a peer, and remembering what is slow to find."""

import functools
import hashlib
import json
import math
import os
import subprocess
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Callable, Optional, TypeVar

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
T = TypeVar("T")

ROOT = Path(__file__).resolve().parent.parent
CACHE = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "gpufista-bench"
# A run this long varies too little to be worth repeating.
LONG_RUN_SECONDS = 20


@dataclass
class Row:
    """One line of the table. The target is the least ratio of the peer's time to gpufista's."""

    job: str
    seconds: Optional[float] = None
    peer: str = ""
    peer_seconds: Optional[float] = None
    target: Optional[float] = None
    note: str = ""


@dataclass
class Table:
    """A job's results that are not ratios of times. They are printed after those that are."""

    columns: list[str]
    rows: list[list[str]]


@dataclass
class Solved:
    """A run of gpufista. Its seconds are the report's setup and solve: all but reading and writing files."""

    seconds: float
    result: Array
    report: dict[str, Any]

    def memory(self) -> str:
        return f"{self.report['device_bytes'] / self.result.size:.1f} bytes a sample"


def execute(*command: object) -> str:
    """Runs a program and returns what it printed."""
    words = [str(word) for word in command]
    done = subprocess.run(words, cwd=ROOT, capture_output=True, text=True)
    if done.returncode != 0:
        raise RuntimeError(f"{' '.join(words)} failed: {done.stderr.strip()}")
    return done.stdout


@functools.cache
def build(package: str) -> Path:
    """Builds a Go program of this checkout, such as bench/timer, into bin/."""
    program = ROOT / "bin" / Path(package).name
    execute("go", "build", "-o", program, f"./{package}")
    return program


def clock(work: Callable[[], T]) -> tuple[float, T]:
    start = time.perf_counter()
    result = work()
    return time.perf_counter() - start, result


def remembered(name: str, data: Array, find: Callable[[], T]) -> T:
    """Keeps an optimum or a count of iterations, never a time, from run to run. The name and the data are its key."""
    path = CACHE / (hashlib.sha256(name.encode() + data.tobytes()).hexdigest()[:32] + ".json")
    if path.exists():
        known: T = json.loads(path.read_text())["value"]
        return known
    value = find()
    CACHE.mkdir(parents=True, exist_ok=True)
    partial = path.with_suffix(f".{os.getpid()}")
    partial.write_text(json.dumps({"name": name, "value": value}))
    partial.replace(path)
    return value


def least_count(error_after: Callable[[int], float], tolerance: float, guess: int, limit: int = 100_000) -> int:
    """Finds how many iterations reach the tolerance, to within 3% and in the peer's favour.

    The result is one more than a count that was seen to fail. Each try is a whole run, so the next
    is aimed along a power law through the last two.
    """
    failing, passing = 0, limit + 1
    count, slope, previous = guess, -2.0, None
    while passing > max(failing + 1, 1.03 * failing):
        excess = math.log(max(error_after(count) / tolerance, 1e-3))
        failing, passing = (count, passing) if excess > 0 else (failing, count)
        if previous is not None:
            slope = min((excess - previous[1]) / math.log(count / previous[0]), -0.5)
        previous = count, excess
        # Aiming a little past the crossing closes the bracket from the other side.
        aim = count * math.exp(min(-excess / slope, 1.5)) * (1.01 if excess > 0 else 0.99)
        count = min(max(round(aim), failing + 1), passing - 1)
    if passing > limit:
        raise RuntimeError(f"{limit} iterations do not reach {tolerance:g}")
    return failing + 1


@dataclass
class Bench:
    """The settings of a run, and a scratch folder that lasts for one job."""

    folder: Path
    given_binary: Optional[Path]
    quick: bool
    exact: bool
    repeats: int

    @property
    def binary(self) -> Path:
        return self.given_binary.resolve() if self.given_binary else build("cmd/gpufista")

    def pick(self, full: T, quick: T) -> T:
        return quick if self.quick else full

    def save(self, name: str, array: Array) -> Path:
        path = self.folder / f"{name}.npy"
        np.save(path, array)
        return path

    def fastest(self, measure: Callable[[], tuple[float, T]]) -> tuple[float, T]:
        runs = [measure()]
        while len(runs) < self.repeats and runs[0][0] < LONG_RUN_SECONDS:
            runs.append(measure())
        return min(runs, key=lambda run: run[0])

    def time(self, work: Callable[[], T]) -> tuple[float, T]:
        """Returns the best time of a few calls, and the result."""
        return self.fastest(lambda: clock(work))

    def solve_once(self, *arguments: object) -> Solved:
        """Runs a solving command, on OpenCL unless the arguments name a backend."""
        output, report_path = self.folder / "result.npy", self.folder / "report.json"
        backend = [] if "--backend" in arguments else ["--backend", "opencl"]
        execute(self.binary, *arguments, *backend, "-o", output, "--report", report_path, "--quiet")
        report = json.loads(report_path.read_text())
        return Solved(report["seconds"]["setup"] + report["seconds"]["solve"], np.load(output), report)

    def solve(self, *arguments: object) -> Solved:
        """Returns the best of a few runs. One more comes first, to build the kernels."""
        def measure() -> tuple[float, Solved]:
            solved = self.solve_once(*arguments)
            return solved.seconds, solved

        if "cpu" not in arguments:
            measure()
        return self.fastest(measure)[1]

    def go(self, package: str, *arguments: object) -> Any:
        """Runs a Go program of this checkout, and returns the JSON that it prints."""
        return json.loads(execute(build(package), *arguments))
