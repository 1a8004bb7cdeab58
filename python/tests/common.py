"""Small problems, and ways to solve them that do not pass through the module's staging."""

import subprocess
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpufista import _worker

# The Go backend builds no kernels, and a given lambda needs no search.
QUICK: dict[str, Any] = {"backend": "cpu", "lambda_": 4, "tol": 1e-3}
QUICK_FLAGS = ["--backend=cpu", "--lambda=4", "--tol=1e-3"]
# A solve that goes on until it is stopped.
ENDLESS: dict[str, Any] = {"backend": "cpu", "lambda_": 400, "tol": 0, "max_iter": 10**9, "solver": "ista"}

SKEW = np.array([[0, 0, 0, 0, 0], [0, 1, 6, 2, 1], [0, 0, 2, 0, 0]]) / 12


def noisy(*shape: int) -> NDArray[Any]:
    """Return whole numbers, which every type holds exactly."""
    steps = 20 + 50 * (np.indices(shape).sum(axis=0) // 9 % 2)
    return np.asarray(steps + np.random.default_rng(1).integers(0, 20, shape), dtype=np.float32)


def by_command(verb: str, image: NDArray[Any], *flags: str, **arrays: NDArray[Any]) -> NDArray[Any]:
    """Run the command as a user would, on .npy files."""
    with tempfile.TemporaryDirectory() as folder:
        for name, array in {"image": image, **arrays}.items():
            np.save(Path(folder, name), array)
        files = [f"--{name}={name}.npy" for name in arrays]
        subprocess.run([_worker._find_command(), verb, "-q", "image.npy", "-o", "out.npy", *files, *flags],
                       cwd=folder, check=True)
        return np.asarray(np.load(Path(folder, "out.npy")))
