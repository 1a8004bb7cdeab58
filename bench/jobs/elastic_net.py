"""The elastic net on a 3600x3600 Gaussian matrix to 1e-6, beside scikit-learn's coordinate descent.

One problem is that of Calatroni and Chambolle, section 5.3, whose solution is dense; the other recovers
a sparse signal. The peer is handed its matrix in the order and type that it likes and is told its count
of sweeps, and the best of its settings counts.
"""

import itertools
import warnings
from dataclasses import dataclass
from typing import Iterator

import numpy as np
import sklearn
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import ElasticNet

from harness import Array, Bench, Row, least_count, remembered

TOLERANCE = 1e-6
LIPSCHITZ = 0.0657


@dataclass
class Problem:
    name: str
    design: Array
    target: Array
    l1: float
    l2: float

    def objective(self, coefficients: Array) -> float:
        w = coefficients.astype(np.float64)
        return float(np.sum((self.design @ w - self.target) ** 2) / 2 + self.l1 * abs(w).sum() + self.l2 * w @ w / 2)

    def descend(self, design: Array, selection: str, sweeps: int, tolerance: float = 0) -> Array:
        model = ElasticNet(
            alpha=(self.l1 + self.l2) / len(design), l1_ratio=self.l1 / (self.l1 + self.l2), fit_intercept=False,
            copy_X=False, max_iter=sweeps, tol=tolerance, selection=selection, random_state=0)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ConvergenceWarning)
            coefficients: Array = model.fit(design, self.target.astype(design.dtype), check_input=False).coef_
        return coefficients


def time_peer(bench: Bench, problem: Problem, optimum: float, dtype: str, selection: str) -> tuple[float, str]:
    design = np.asfortranarray(problem.design, dtype)
    key = f"scikit-learn {sklearn.__version__}, {dtype}, {selection}, {problem.l1}, {problem.l2} to {TOLERANCE}"
    sweeps = remembered(key, problem.design @ problem.design[0] + problem.target, lambda: least_count(
        lambda count: problem.objective(problem.descend(design, selection, count)) / optimum - 1, TOLERANCE, 30))
    return bench.time(lambda: problem.descend(design, selection, sweeps))[0], f"{sweeps} {selection} sweeps in {dtype}"


def compare(bench: Bench, problem: Problem) -> Row:
    optimum = remembered(
        f"elastic net {problem.l1}, {problem.l2}", problem.design @ problem.design[0] + problem.target,
        lambda: problem.objective(problem.descend(np.asfortranarray(problem.design), "cyclic", 100_000, 1e-9)))
    solved = bench.solve(
        "fit", bench.save("design", problem.design.astype(np.float32)), bench.save("target", problem.target),
        "--l1", problem.l1, "--l2", problem.l2, "--tol", TOLERANCE, "--backend", "auto")
    error = problem.objective(solved.result) / optimum - 1
    if not abs(error) <= TOLERANCE:
        raise RuntimeError(f"gpufista stopped at an error of {error:.2g}")
    settings = itertools.product(["float32", "float64"], ["cyclic", "random"])
    peer_seconds, best = min(time_peer(bench, problem, optimum, *setting) for setting in settings)
    job = "Elastic net, {}x{}, {}".format(*problem.design.shape, problem.name)
    note = (f"{solved.report['iterations']} iterations of {solved.report['solver']} to {error:.1e}, "
            f"{np.mean(solved.result != 0):.0%} not zero; peer: {best}")
    return Row(job, solved.seconds, f"scikit-learn {sklearn.__version__}", peer_seconds, 1, note)


def run(bench: Bench) -> Iterator[Row]:
    random, n = np.random.default_rng(3), bench.pick(3600, 300)
    # The norm of a square Gaussian matrix is close to 2 sqrt(n). Both sides see entries that float32 holds.
    design = (random.standard_normal((n, n), np.float32) * np.float32((LIPSCHITZ / (4 * n)) ** 0.5)).astype(np.float64)
    yield compare(bench, Problem("the paper's", design, random.standard_normal(n), 0.01, 1e-5))
    signal = random.standard_normal(n) * (random.random(n) < 0.05)
    target = design @ signal + 0.01 * random.standard_normal(n)
    yield compare(bench, Problem("sparse signal", design, target, 0.02 * abs(design.T @ target).max(), 1e-5))
