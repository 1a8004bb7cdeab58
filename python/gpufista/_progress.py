"""The progress bar of a terminal or a notebook."""

from __future__ import annotations

import sys
import time
import warnings
from typing import Any

# Quick calls neither flicker nor pay for importing tqdm.
_DELAY_SECONDS = 0.5


def is_watched() -> bool:
    """Tell a terminal or a notebook from a log file."""
    return "ipykernel" in sys.modules or bool(sys.stderr and sys.stderr.isatty())


class Bar:
    """A `Progress` that draws."""

    def __init__(self, title: str) -> None:
        self._title = title
        self._start = time.monotonic()
        self._bar: Any = None

    def __call__(self, fraction: float, text: str) -> None:
        if self._bar is None:
            if time.monotonic() - self._start < _DELAY_SECONDS:
                return
            with warnings.catch_warnings():  # A notebook without ipywidgets gets a bar of text, which will do.
                warnings.simplefilter("ignore")
                from tqdm.auto import tqdm
            self._bar = tqdm(total=1.0, desc=self._title, leave=False, bar_format="{l_bar}{bar:20}|{postfix}")
        self._bar.update(fraction - self._bar.n)
        self._bar.set_postfix_str(text)

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()
