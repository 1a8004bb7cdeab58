"""Processes of `gpufista worker`, which stay between calls so that the device stays open.

cmd/gpufista/worker.go defines the requests and the events.
"""

from __future__ import annotations

import atexit
import collections
import contextlib
import functools
import json
import os
import queue
import shutil
import subprocess
import sys
import threading
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ._errors import Error

Event = dict[str, Any]

_PROGRAM = "gpufista.exe" if sys.platform == "win32" else "gpufista"
_SECONDS_TO_EXIT = 2.0


@functools.cache
def _installed_command() -> str | None:
    """Find the program that came in the same wheel as this module. Its folder need not be on the PATH."""
    site = Path(__file__).parent.parent
    # `pip install --target` moves the program after it has recorded the place.
    places = [site / "bin" / _PROGRAM]
    for record in site.glob("gpufista-*.dist-info/RECORD"):
        recorded = (line.rsplit(",", 2)[0].strip('"') for line in record.read_text(encoding="utf-8").splitlines())
        places += [site / name for name in recorded if Path(name).name == _PROGRAM]
    return next((str(place) for place in places if place.is_file()), None)


def _find_command() -> str:
    command = os.environ.get("GPUFISTA_COMMAND") or _installed_command() or shutil.which(_PROGRAM)
    if command is None:
        raise Error("the gpufista command is not installed; install the wheel, or name it in GPUFISTA_COMMAND")
    return command


class Worker:
    """One process, which runs one command at a time."""

    def __init__(self) -> None:
        self.environment = dict(os.environ)
        self.busy = False
        self._events: queue.SimpleQueue[Event | None] = queue.SimpleQueue()
        self._stray_lines: collections.deque[str] = collections.deque(maxlen=40)
        command = _find_command()
        # Ctrl-C must reach Python alone, or it would end idle workers too.
        flags = 0
        if sys.platform == "win32":
            flags = subprocess.CREATE_NEW_PROCESS_GROUP | subprocess.CREATE_NO_WINDOW
        try:
            # Unbuffered pipes have no lock, which a fork could copy while the reader holds it.
            self._process = subprocess.Popen(
                [command, "worker"], bufsize=0, start_new_session=True, creationflags=flags,
                stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.STDOUT,
            )
        except OSError as error:
            raise Error(f"cannot start {command}: {error.strerror}") from error
        assert self._process.stdin and self._process.stdout
        self._input, self._output = self._process.stdin, self._process.stdout
        threading.Thread(target=self._read, name="gpufista", daemon=True).start()

    @property
    def alive(self) -> bool:
        return not self._input.closed and self._process.poll() is None

    def _read(self) -> None:
        rest = b""
        with self._output:
            while data := self._output.read(1 << 16):
                *lines, rest = (rest + data).split(b"\n")
                for line in filter(None, lines):
                    if line.startswith(b'{"event":'):
                        self._events.put(json.loads(line))
                    else:  # A driver's chatter, or the last words of a crash.
                        self._stray_lines.append(line.decode(errors="replace"))
        self._events.put(None)

    def tell(self, **request: object) -> None:
        """Send a request that has no answer."""
        line = json.dumps(request).encode() + b"\n"
        with contextlib.suppress(OSError):  # The next event says why the process is gone.
            while line:
                line = line[self._input.write(line):]

    def ask(self, **request: object) -> None:
        """Send a request, whose events end with "exit"."""
        self.busy = True
        self._stray_lines.clear()
        self.tell(**request)

    def next_event(self, seconds: float) -> Event | None:
        """Return the next event, or None if there is none within this time."""
        try:
            event = self._events.get(timeout=seconds)
        except queue.Empty:
            return None
        if event is None:
            self.close()
            status = self._process.returncode
            ending = f"was killed by signal {-status}" if status < 0 else f"ended with status {status}"
            raise Error("\n".join([f"the gpufista command {ending}", *self._stray_lines]))
        if event["event"] == "exit":
            self.busy = False
        return event

    def close(self) -> None:
        """End the process, and any command that it is running."""
        self.busy = False
        self._input.close()
        try:
            self._process.wait(_SECONDS_TO_EXIT)
        except subprocess.TimeoutExpired:
            self._process.kill()
            self._process.wait()

    def disown(self) -> None:
        """Leave the process to the parent of a fork."""
        self._input.close()
        self._process.returncode = 0


_all: set[Worker] = set()
_idle: list[Worker] = []


@contextlib.contextmanager
def borrow() -> Iterator[Worker]:
    """Lend an idle worker, or a new one, so that calls from several threads run side by side."""
    worker = _take_idle() or Worker()
    _all.add(worker)
    try:
        yield worker
    finally:
        if worker.alive and not worker.busy:
            _idle.append(worker)
        else:
            _retire(worker)


def _take_idle() -> Worker | None:
    while True:
        try:
            worker = _idle.pop()
        except IndexError:
            return None
        # Variables such as CUDA_VISIBLE_DEVICES count only when a process starts.
        if worker.alive and worker.environment == dict(os.environ):
            return worker
        _retire(worker)


def _retire(worker: Worker) -> None:
    _all.discard(worker)
    worker.close()


@atexit.register
def _retire_all() -> None:
    for worker in list(_all):
        _retire(worker)


def _disown_all() -> None:
    _idle.clear()
    while _all:
        _all.pop().disown()


if sys.platform != "win32":
    os.register_at_fork(after_in_child=_disown_all)
