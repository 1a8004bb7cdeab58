"""One call's worker, temporary folder, messages and progress."""

from __future__ import annotations

import contextlib
import logging
import math
import os
import sys
import tempfile
import time
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from . import _progress, _worker
from ._errors import Error, ResultWarning, UsageError
from ._types import Progress

_log = logging.getLogger("gpufista")

_TICK_SECONDS = 0.1
_SECONDS_TO_STOP = 0.5
_USAGE_STATUS = 2


class Session:
    def __init__(self, worker: _worker.Worker, folder: Path, progress: Progress | None) -> None:
        self.folder = folder
        self._worker = worker
        self._progress = progress
        self._state = (0.0, "starting")
        self._next_tick = 0.0

    def tick(self, text: str | None = None) -> None:
        """Report the progress if that is due. The callback may raise an exception, to stop the work."""
        if text is not None:
            self._state = (self._state[0], text)
        if self._progress is not None and time.monotonic() >= self._next_tick:
            self._next_tick = time.monotonic() + _TICK_SECONDS
            self._progress(*self._state)

    def run(self, args: list[str], *, saves_on_interrupt: bool = False) -> str:
        """Run a command line, and return what it prints.

        An interrupted command that writes to the user's own file gets the time to save its best result.
        """
        return self._ask(math.inf if saves_on_interrupt else _SECONDS_TO_STOP, args=args)

    def shape_of(self, path: str) -> str:
        """Return the shape that the command sees in a file, as JSON."""
        return self._ask(_SECONDS_TO_STOP, shape=path)

    def tidy(self, value: Any) -> Any:
        """Take the temporary folder out of a message, or out of all the text in a report."""
        if isinstance(value, dict):
            return {key: self.tidy(item) for key, item in value.items()}
        if isinstance(value, list):
            return [self.tidy(item) for item in value]
        return value.replace(f"{self.folder}{os.sep}", "") if isinstance(value, str) else value

    def _ask(self, seconds_to_stop: float, **request: object) -> str:
        try:
            self._worker.ask(dir=os.getcwd(), **request)
            return self._follow()
        except BaseException:
            self._stop(seconds_to_stop)
            raise

    def _follow(self) -> str:
        errors = []
        while True:
            self.tick()
            event = self._worker.next_event(_TICK_SECONDS)
            if event is None:
                continue
            kind, text = event["event"], self.tidy(event["text"])
            if kind == "progress":
                self._state = (event["fraction"], text)
            elif kind == "note":
                _log.info("%s", text)
            elif kind == "warning":
                warnings.warn(text, ResultWarning, stacklevel=_callers_level())
            elif kind == "error":
                errors.append(text)
            elif event["status"] == 0:
                return str(text)
            else:
                raise (UsageError if event["status"] == _USAGE_STATUS else Error)("; ".join(errors))

    def _stop(self, seconds: float) -> None:
        if not self._worker.busy:
            return
        try:
            self._worker.tell(cancel=True)
            deadline = time.monotonic() + seconds
            with contextlib.suppress(Error):
                while self._worker.busy and time.monotonic() < deadline:
                    self._worker.next_event(_TICK_SECONDS)
        finally:
            if self._worker.busy:  # It must not write into the folder while that is being removed.
                self._worker.close()


def _callers_level() -> int:
    """Count the frames up to the user's code, which is where a warning belongs."""
    frame, level = sys._getframe(1), 1
    while frame.f_back is not None and frame.f_globals.get("__package__") == __package__:
        frame, level = frame.f_back, level + 1
    return level


@contextlib.contextmanager
def open_session(title: str, progress: Progress | None = None, quiet: bool | None = None) -> Iterator[Session]:
    with contextlib.ExitStack() as stack:
        worker = stack.enter_context(_worker.borrow())
        folder = os.path.abspath(stack.enter_context(tempfile.TemporaryDirectory(prefix="gpufista-")))
        worker.tell(scratch=folder)
        if progress is None and not quiet and _progress.is_watched():
            progress = stack.enter_context(contextlib.closing(_progress.Bar(title)))
        yield Session(worker, Path(folder), progress)
