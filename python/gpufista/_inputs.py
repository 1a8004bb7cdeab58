"""Turns arrays into files that the command reads."""

from __future__ import annotations

import json
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from . import _labels
from ._errors import Error, UsageError
from ._session import Session
from ._store import Store, samples_of


def is_path(value: object) -> bool:
    return isinstance(value, (str, os.PathLike))


def stage(session: Session, name: str, array: Any, axes: str | None = None) -> str:
    """Return a path that holds an array. The axes, if given, override the array's own names."""
    if is_path(array):
        return str(os.fspath(array))
    if _labels.is_labelled(array):
        axes = _labels.axes_of(array, axes)
    elif not _is_lazy(array):
        return stage_whole(session, name, array)
    elif (path := _readable_store(session, array)) is not None:
        return path
    if not array.shape or 0 in array.shape:
        return stage_whole(session, name, array)  # The command words the refusal.

    store = _copy_in_blocks(session, name, array)
    if _labels.is_labelled(array) and axes and len(axes) == array.ndim:
        store.label(axes, _labels.steps_of(array, axes))
    return str(store.root)


def stage_whole(session: Session, name: str, array: Any) -> str:
    """Return a path that holds an array which fits in memory."""
    if is_path(array):
        return str(os.fspath(array))
    values = _numbers(name, array)
    path = session.folder / f"{name}.npy"
    # NumPy writes a strided view one sample at a time. A mapped file may not fit in memory, so it is never copied.
    np.save(path, values if isinstance(array, np.memmap) else np.asarray(values, order="C"), allow_pickle=False)
    return str(path)


def _numbers(name: str, array: Any) -> Any:
    try:
        values = samples_of(array)
    except (TypeError, ValueError) as error:
        raise UsageError(f"the {name} is not an array of numbers: {error}") from error
    if values.dtype.kind not in "biuf" or values.ndim == 0:
        raise UsageError(f"the {name} must be an array of real numbers, not {values.dtype} of shape {values.shape}")
    return values


def _is_lazy(array: Any) -> bool:
    return hasattr(array, "chunks") and hasattr(array, "shape")


def _readable_store(session: Session, array: Any) -> str | None:
    """Return the folder of a Zarr array on disk, if the command can read it there as the array that it is."""
    if not type(array).__module__.startswith("zarr."):
        return None
    root = getattr(array.store, "root", None) or getattr(array.store, "path", None)  # zarr 3, or zarr 2
    local = type(array.store).__name__ in ("LocalStore", "DirectoryStore", "NestedDirectoryStore")
    if not local or root is None or getattr(array, "chunk_store", array.store) is not array.store:
        return None
    path = str(Path(root, array.path))
    try:
        return path if json.loads(session.shape_of(path)) == list(array.shape) else None
    except Error:  # Python has more codecs.
        return None


def _copy_in_blocks(session: Session, name: str, array: Any) -> Store:
    # xarray's public `data` would load an array that is read lazily from a file.
    dask = array.data if _labels.is_labelled(array) and array.chunks else array
    is_dask = hasattr(dask, "__dask_graph__") and hasattr(dask, "chunksize")
    if is_dask and np.isnan(dask.shape).any():
        raise UsageError(f"the {name} has an unknown shape; call its compute_chunk_sizes() first")
    dtype = _numbers(name, np.empty(0, array.dtype)).dtype
    if is_dask and isinstance(dask._meta, np.ma.MaskedArray):
        dtype = np.promote_types(dtype, np.float32)
    chunk = dask.chunksize if is_dask else array.chunks or _slab(array.shape)
    store = Store(session.folder / f"{name}.zarr", array.shape, dtype, chunk)
    doing = f"copying the {name}"
    if is_dask:
        _compute_into(store, dask, lambda: session.tick(doing))
    else:
        for block in store.blocks():
            session.tick(doing)
            store[block] = array[block]
    session.tick("starting")
    return store


def _compute_into(store: Store, array: Any, tick: Callable[[], None]) -> None:
    """Run a Dask array as one graph, so that what its blocks share is computed once."""
    from dask.utils import SerializableLock

    writing, after_each_task = SerializableLock(), (None, None, None, lambda *_: tick(), None)
    try:
        array.rechunk(tuple(store.block)).store(store, lock=writing, callbacks=[after_each_task])
    except BaseException:
        with writing:
            store.abandon()
        raise


def _slab(shape: tuple[int, ...]) -> list[int]:
    """Choose what to read at once of an array that has no chunks: whole rows of about a million samples in all."""
    size, room = [], 1 << 20
    for length in reversed(shape):
        size.append(max(1, min(length, room)))
        room //= size[-1]
    return size[::-1]
