"""Progress, stopping, and the life of the workers."""

import concurrent.futures
import multiprocessing
import os
import pty
import signal
import subprocess
import sys
import termios
import time
from pathlib import Path
from typing import Any

import dask.array
import numpy as np
import pytest
from numpy.testing import assert_array_equal

import gpufista
from gpufista import _session, _store, _worker

from .common import ENDLESS, QUICK, noisy

SOLVING_FOR_EVER = "import gpufista; from tests.common import *; gpufista.denoise(noisy(200, 200), **ENDLESS, {})"
ANNOUNCING = "progress=lambda _, text: 'iteration' in text and print(flush=True)"


class Enough(Exception):
    pass


def stop_once_solving(fraction: float, text: str) -> None:
    assert 0 <= fraction <= 1
    if "iteration" in text:
        raise Enough


def denoised(size: int) -> Any:
    return gpufista.denoise(noisy(size, size), **QUICK).image


def test_an_exception_from_progress_stops_the_work_and_the_next_call_runs() -> None:
    expected = denoised(9)
    with pytest.raises(Enough):
        gpufista.denoise(noisy(200, 200), progress=stop_once_solving, **ENDLESS)
    assert_array_equal(denoised(9), expected)


def test_a_stopped_call_saves_its_best_result_to_the_users_file(tmp_path: Path) -> None:
    image = noisy(200, 200)
    with pytest.raises(Enough):
        gpufista.denoise(image, progress=stop_once_solving, output=tmp_path / "best.npy", **ENDLESS)
    assert os.listdir(tmp_path) == ["best.npy"]
    assert np.load(tmp_path / "best.npy").std() < image.std()


def test_stopping_leaves_nothing_of_what_dask_is_still_copying(scratch: Path, monkeypatch: pytest.MonkeyPatch) -> None:
    def stop_once_writing(_: float, text: str) -> None:
        if any(scratch.glob("*/image.zarr/0/[0-9]*")):
            raise Enough

    monkeypatch.setattr(_store, "_CHUNK_BYTES", 64)  # Each task then writes a thousand files.
    monkeypatch.setattr(_store, "_BLOCK_BYTES", 0)
    monkeypatch.setattr(_session, "_TICK_SECONDS", 0)
    with concurrent.futures.ThreadPoolExecutor(4) as pool, dask.config.set(pool=pool), pytest.raises(Enough):
        gpufista.denoise(dask.array.ones((1024, 1024), dtype="f4", chunks=128), progress=stop_once_writing)
    assert os.listdir(scratch) == []


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGKILL])
def test_nothing_is_left_when_python_is_interrupted_or_killed(ending: signal.Signals, scratch: Path) -> None:
    # Background jobs inherit an ignored SIGINT.
    script = "import signal; signal.signal(2, signal.default_int_handler); " + SOLVING_FOR_EVER.format(ANNOUNCING)
    with subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE, stderr=subprocess.PIPE) as python:
        assert python.stdout and python.stdout.readline() and os.listdir(scratch)
        python.send_signal(ending)
        _, complaint = python.communicate(timeout=60)
    assert complaint.endswith(b"KeyboardInterrupt\n") == (ending == signal.SIGINT)
    deadline = time.monotonic() + 60
    while ending == signal.SIGKILL and os.listdir(scratch) and time.monotonic() < deadline:
        time.sleep(0.01)
    assert os.listdir(scratch) == []


def test_a_terminal_shows_a_bar() -> None:
    screen, terminal = pty.openpty()
    termios.tcsetwinsize(terminal, (24, 100))
    script = SOLVING_FOR_EVER.format("max_time=60")
    with subprocess.Popen([sys.executable, "-c", script], stderr=terminal) as python, open(screen, "rb", 0) as drawn:
        os.close(terminal)
        text = b""
        while b"iteration " not in text:
            text += drawn.read(1000)
        python.send_signal(signal.SIGINT if signal.getsignal(signal.SIGINT) != signal.SIG_IGN else signal.SIGTERM)
    assert b"denoise:" in text and b"%|" in text


def test_a_crash_is_an_error_and_the_next_call_runs() -> None:
    def crash(_: float, text: str) -> None:
        if "iteration" in text:
            for worker in _worker._all:
                worker._process.kill()

    with pytest.raises(gpufista.Error, match="killed by signal 9"):
        gpufista.denoise(noisy(200, 200), progress=crash, **ENDLESS)
    assert denoised(9).shape == (9, 9)


def test_calls_share_a_process_until_the_environment_changes(monkeypatch: pytest.MonkeyPatch) -> None:
    denoised(9)
    first = _worker._idle[-1]
    denoised(10)
    assert _worker._idle[-1] is first
    monkeypatch.setenv("CUDA_VISIBLE_DEVICES", "1")
    denoised(9)
    assert not first.alive


def test_threads_and_forks_get_their_own_results() -> None:
    sizes = range(9, 15)
    expected = [denoised(size) for size in sizes]
    with concurrent.futures.ThreadPoolExecutor(3) as threads:
        threaded = list(threads.map(denoised, sizes))
    with concurrent.futures.ProcessPoolExecutor(2, multiprocessing.get_context("fork")) as forks:
        forked = list(forks.map(denoised, sizes))
    for results in (threaded, forked, map(denoised, sizes)):
        assert all(map(np.array_equal, results, expected))


def test_a_missing_command_is_named(monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.setenv("GPUFISTA_COMMAND", "/absent/gpufista")
    with pytest.raises(gpufista.Error, match="cannot start /absent/gpufista"):
        gpufista.devices()
