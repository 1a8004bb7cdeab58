"""ROF on a 2048x2048 photograph to 1e-4, on the Go backend beside scikit-image."""

from typing import Iterator

import rof
import scenes
from harness import Bench, Row


def run(bench: Bench) -> Iterator[Row]:
    problem = rof.Problem(bench, scenes.photograph(bench.pick(2048, 256)))
    solved, note = problem.solve("--backend", "cpu")
    row = Row(f"ROF, {problem.size}, Go backend", solved.seconds, target=10, note=note)
    yield rof.beside_scikit_image(row, problem)
