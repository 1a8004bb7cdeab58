"""What an array's own labels say about its axes and its voxels."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np

from ._errors import UsageError

_NAMES = {
    "T": "t time times timepoint timepoints frame frames",
    "C": "c ch channel channels band bands",
    "Z": "z depth plane planes pln slice slices",
    "Y": "y row rows height",
    "X": "x col cols column columns width",
    "S": "s rgb rgba sample samples color colour",
}
_LETTERS = {name: letter for letter, names in _NAMES.items() for name in names.split()}


def letters_of(names: Iterable[object]) -> str:
    """Return the command's letter for each name of an axis, and ? where there is none."""
    return "".join(_LETTERS.get(str(name).lower(), "?") for name in names)


def is_labelled(array: Any) -> bool:
    """Recognise a DataArray without importing xarray."""
    return hasattr(array, "dims") and hasattr(array, "coords")


def axes_of(array: Any, given: str | None = None) -> str | None:
    """Return the given axes, or else the array's. Names that all mean nothing, such as dim_0, count as none."""
    if given is not None:
        return given.upper()
    letters = letters_of(array.dims) if is_labelled(array) else ""
    if not letters.strip("?"):
        return None
    if "?" in letters or len(set(letters)) < len(letters):
        raise UsageError(
            f"the dimensions {tuple(array.dims)} do not each name one of t, c, z, y, x and rgb; "
            "rename them, or give the image's letters in axes, such as axes='TYX'"
        )
    return letters


def _shared_axes(axes: str | None, rank: int) -> tuple[str, str]:
    """Return which of an image's axes a bare array of this rank has: in the image's order, and in the command's."""
    for wanted in ("YX", "ZYX", "CZYX"):
        shared = "".join(letter for letter in axes or "" if letter in wanted)
        if len(shared) == rank:
            return shared, "".join(letter for letter in wanted if letter in shared)
    return "", ""


def reorder(array: Any, old: str, new: str) -> Any:
    """Transpose an array from one order of the same letters to another."""
    if old == new:
        return array
    order = [old.index(letter) for letter in new]
    return array.transpose(*(array.dims[axis] for axis in order)) if is_labelled(array) else np.transpose(array, order)


def in_image_order(psf: Any, axes: str | None) -> Any:
    """Give a PSF that the command wrote the order of an image's axes."""
    images, commands = _shared_axes(axes, psf.ndim)
    return reorder(psf, commands, images)


def align(name: str, array: Any, axes: str | None) -> Any:
    """Order a PSF, a mask or the like as the command expects beside an image with these axes.

    A bare array follows the image's order. The command takes one of the image's rank as stored like the image, unless
    it is a PSF, and any other as CZYX.
    """
    own, rank = axes_of(array), np.ndim(array)
    if name.startswith("psf") or not axes or rank != len(axes):
        return array if own else reorder(array, *_shared_axes(axes, rank))
    if own and sorted(own) != sorted(axes):
        raise UsageError(f"the {name} has the axes {own}, but the image has {axes}")
    return reorder(array, own or axes, axes)


def steps_of(array: Any, axes: str) -> list[tuple[float, str]]:
    """Return each axis's step and unit. The step is 0 unless the axis is in space and has evenly spaced coordinates."""
    steps = [(0.0, "")] * len(axes)
    for index, (name, letter) in enumerate(zip(array.dims, axes)):
        if letter in "ZYX" and name in array.coords and array.coords[name].dtype.kind in "iuf":
            coordinate = array.coords[name]
            gaps = np.diff(np.asarray(coordinate, dtype=float))
            if gaps.size and np.allclose(gaps, gaps.mean(), rtol=1e-2, atol=0):
                unit = coordinate.attrs.get("units", coordinate.attrs.get("unit", ""))
                steps[index] = (abs(float(gaps.mean())), str(unit))
    return steps


def relabel(values: Any, like: Any) -> Any:
    """Put an input's labels on a result, with finer coordinates along the axes that were upscaled."""
    factors = {name: new // old for name, new, old in zip(like.dims, values.shape, like.shape) if new != old}
    coords = {name: c.variable for name, c in like.coords.items() if not factors.keys() & set(c.dims)}
    for name, factor in factors.items():
        if name in like.coords and like.coords[name].dtype.kind in "iuf" and like.sizes[name] > 1:
            centres = np.asarray(like.coords[name], dtype=float)
            offsets = (np.arange(factor) + 0.5) / factor - 0.5
            coords[name] = (name, (centres[:, None] + np.gradient(centres)[:, None] * offsets).ravel(),
                            like.coords[name].attrs)
    return type(like)(values, dims=like.dims, coords=coords, name=like.name, attrs=like.attrs)


def labels_of(array: Any) -> Any:
    """Return a DataArray with the same labels that does not keep the samples alive."""
    return array.copy(deep=False, data=np.broadcast_to(np.uint8(0), array.shape))
