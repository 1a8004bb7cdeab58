"""ROF on a 256x256x256 volume to 1e-4, on OpenCL beside CCPi."""

from typing import Iterator

import rof
import scenes
from harness import Bench, Row


def run(bench: Bench) -> Iterator[Row]:
    side = bench.pick(256, 48)
    problem = rof.Problem(bench, scenes.balls(side, side))
    solved, note = problem.solve()
    yield rof.beside_ccpi(Row(f"ROF, {problem.size}", solved.seconds, target=6, note=note), problem)
