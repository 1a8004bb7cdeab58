"""What a call from Python adds to the command, on one large frame and on a loop of small ones.

The command reads and writes .npy files that are ready for it, which favours it. A first call starts a new process.
"""

import os
import sys
from typing import Iterator

import numpy as np

import rof
import scenes
from harness import ROOT, Bench, Table, execute


def run(bench: Bench) -> Iterator[Table]:
    os.environ["GPUFISTA_COMMAND"] = str(bench.binary)
    sys.path.insert(0, str(ROOT / "python"))
    import gpufista
    from gpufista import _worker

    rows = []
    for side in bench.pick(2048, 512), 64:
        image = scenes.noisy(scenes.photograph(side), rof.VARIANCE).astype(np.float32)
        command = [bench.binary, "denoise", bench.save("noisy", image), "-o", bench.folder / "clean.npy",
                   "--lambda", rof.LAMBDA, "--backend", "opencl"]

        def call() -> object:
            return gpufista.denoise(image, lambda_=rof.LAMBDA, backend="opencl", quiet=True).image

        def first_call() -> object:
            _worker._retire_all()
            return call()

        execute(*command)
        seconds = [bench.time(work)[0] for work in (lambda: execute(*command), first_call, call)]
        rows.append([f"{side}x{side}", *(f"{1000 * value:.0f} ms" for value in seconds)])
    yield Table(["Denoising", "The command", "A first call from Python", "A later call"], rows)
