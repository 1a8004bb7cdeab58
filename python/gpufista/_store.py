"""Writes an array as an uncompressed Zarr store, a block at a time and without the zarr package."""

from __future__ import annotations

import contextlib
import itertools
import json
import math
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

# The command reads a whole chunk for any crop that touches it, so chunks are small.
_CHUNK_BYTES = 1 << 20
_BLOCK_BYTES = 16 << 20

Region = tuple[slice, ...]


def samples_of(array: Any) -> NDArray[Any]:
    """Return the values in a type that the command reads. Masked ones become NaN, which it takes as missing."""
    values = np.asarray(array)
    if isinstance(array, np.ma.MaskedArray) and array.mask.any():
        values = np.where(array.mask, np.nan, values.astype(np.promote_types(values.dtype, np.float32)))
    if values.dtype.kind == "O" or values.dtype.kind == "f" and values.dtype.itemsize > 8:
        return values.astype(np.float64)
    return values


def _regions(shape: Sequence[int], size: Sequence[int]) -> Iterator[Region]:
    for origin in itertools.product(*(range(0, length, step) for length, step in zip(shape, size))):
        yield tuple(slice(start, min(start + step, length)) for start, step, length in zip(origin, size, shape))


class Store:
    """A store that takes blocks, which are whole numbers of its chunks, as `store[region] = values`."""

    def __init__(self, root: Path, shape: Sequence[int], dtype: np.dtype[Any], source_chunk: Sequence[int]) -> None:
        self.root, self.shape, self.dtype = root, tuple(map(int, shape)), dtype
        source = [max(1, min(int(size), length)) for size, length in zip(source_chunk, self.shape)]
        self.chunk = list(source)
        while self._bytes(self.chunk) > _CHUNK_BYTES:
            longest = self.chunk.index(max(self.chunk))
            self.chunk[longest] = math.ceil(self.chunk[longest] / 2)
        # A block covers a chunk of the source, so that the source decodes or computes each about once.
        self.block = [step * math.ceil(size / step) for step, size in zip(self.chunk, source)]
        for axis in reversed(range(len(self.shape))):
            while self.block[axis] < self.shape[axis] and 2 * self._bytes(self.block) <= _BLOCK_BYTES:
                self.block[axis] *= 2
        (root / "0").mkdir(parents=True)
        self._write_json(".zgroup", zarr_format=2)
        self._write_json("0/.zarray", zarr_format=2, shape=self.shape, chunks=self.chunk, dtype=dtype.str,
                         compressor=None, filters=None, fill_value=0, order="C")

    def _bytes(self, size: Sequence[int]) -> int:
        return math.prod(size) * self.dtype.itemsize

    def _write_json(self, name: str, **content: object) -> None:
        (self.root / name).write_text(json.dumps(content))

    def label(self, axes: str, steps: Sequence[tuple[float, str]]) -> None:
        """Name the axes, and give the voxel size as OME-Zarr does if any of it is known."""
        self._write_json("0/.zattrs", _ARRAY_DIMENSIONS=list(axes))
        if any(step for step, _ in steps):
            scale = {"type": "scale", "scale": [step for step, _ in steps]}
            self._write_json(".zattrs", multiscales=[{
                "axes": [{"name": letter, "unit": unit} for letter, (_, unit) in zip(axes, steps)],
                "datasets": [{"path": "0", "coordinateTransformations": [scale]}],
            }])

    def abandon(self) -> None:
        """Make the writes of tasks that are still running fail, or they would refill the folder as it is removed."""
        with contextlib.suppress(OSError):
            self.root.rename(self.root.with_suffix(".abandoned"))

    def blocks(self) -> list[Region]:
        return list(_regions(self.shape, self.block))

    def __setitem__(self, block: Region, values: Any) -> None:
        values = samples_of(values).astype(self.dtype, casting="same_kind", copy=False)
        for part in _regions(values.shape, self.chunk):
            chunk = values[part]
            if list(chunk.shape) != self.chunk:
                chunk = np.pad(chunk, [(0, whole - size) for whole, size in zip(self.chunk, chunk.shape)])
            key = ".".join(str((outer.start + inner.start) // n) for outer, inner, n in zip(block, part, self.chunk))
            (self.root / "0" / key).write_bytes(np.ascontiguousarray(chunk).data)
