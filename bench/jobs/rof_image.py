"""ROF on a 2048x2048 photograph to 1e-4, on OpenCL beside CCPi and scikit-image."""

from typing import Iterator

import rof
import scenes
from harness import Bench, Row


def run(bench: Bench) -> Iterator[Row]:
    problem = rof.Problem(bench, scenes.photograph(bench.pick(2048, 256)))
    solved, note = problem.solve()
    job = f"ROF, {problem.size}"
    yield rof.beside_ccpi(Row(job, solved.seconds, target=6, note=note), problem)
    yield rof.beside_scikit_image(Row(job, solved.seconds, target=100, note=note), problem)
