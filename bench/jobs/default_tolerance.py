"""The PSNR that each tolerance costs against a far tighter one, at the automatic lambda. A default may cost 0.05 dB."""

from typing import Iterator

from gallery import TASKS, Task
from harness import Bench, Row


def tolerances(task: Task) -> tuple[float, ...]:
    """The last is the reference. What binning hides settles slowly, and barely moves the objective."""
    return (1e-4, 3e-5, 1e-5, 2e-6) if task.command == "upscale" else (3e-3, 1e-3, 3e-4, 1e-4, 1e-5)


def run(bench: Bench) -> Iterator[Row]:
    for task in TASKS + [Task("inpaint", "poisson", (50,)), Task("upscale", "poisson", (300,))]:
        *tried, reference = tolerances(task)
        costs: dict[float, list[float]] = {tolerance: [] for tolerance in tried}
        for i, case in enumerate(task.cases(bench)):
            # Each image at one of the noise levels, in turn, and those that settle slowest at all.
            in_turn = i % len(task.levels) == i // len(task.levels) % len(task.levels)
            if not in_turn and not case.name.startswith(("stars", "phantom")):
                continue
            exact, chosen = case.solve(bench, "--tol", reference)
            for tolerance, cost in costs.items():
                cost.append(exact - case.solve(bench, "--lambda", chosen, "--tol", tolerance)[0])
        note = ", ".join(f"{max(cost):.3f} at {tolerance:g}" for tolerance, cost in costs.items())
        yield Row(f"Tolerance: {task}", note=f"the worst cost in dB is {note}")
