"""Spells keywords as flags. The command alone judges their values."""

from __future__ import annotations

import csv
import datetime
import io
import numbers
import os
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from ._inputs import is_path, stage
from ._labels import align
from ._session import Session


def spell(session: Session, keywords: Mapping[str, Any], images: Collection[str]) -> list[str]:
    """Return the flags for the keywords that are not None. Those named in images may be arrays."""
    flags = []
    for keyword, value in keywords.items():
        if value is None:
            continue
        if keyword in images and not _is_number(value):
            texts = stage_each(session, keyword, value, keywords.get("axes"))
        elif keyword == "dtype" and not (isinstance(value, str) and value == "same"):
            texts = [_type_name(value)]
        else:
            texts = [_text(value)]
        flags += [f"--{keyword.rstrip('_').replace('_', '-')}={text}" for text in texts]
    return flags


def stage_each(session: Session, name: str, value: Any, axes: str | None) -> list[str]:
    """Stage one image, or each of a list that stands for a repeated flag, such as ["auto", mask]."""
    items = {name: value}
    if isinstance(value, (list, tuple)):
        one_for_each_channel = name == "psf" and any(len(getattr(item, "shape", ())) > 1 for item in value)
        if one_for_each_channel or any(map(is_path, value)):
            items = {f"{name}{index}": item for index, item in enumerate(value)}
    return [stage(session, key, item if is_path(item) else align(key, item, axes)) for key, item in items.items()]


def _is_number(value: Any) -> bool:
    return isinstance(value, numbers.Real) or getattr(value, "shape", None) == ()


def _type_name(value: Any) -> str:
    try:
        return str(np.dtype(value).name)
    except TypeError:
        return str(value)


def _text(value: Any) -> str:
    if is_path(value):
        return str(os.fspath(value))
    if isinstance(value, datetime.timedelta):
        return str(value.total_seconds())
    if hasattr(value, "__array__"):
        value = np.asarray(value).tolist()
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, (list, tuple)):
        line = io.StringIO()
        csv.writer(line, lineterminator="").writerow(map(_text, value))
        return line.getvalue()
    return str(value)
