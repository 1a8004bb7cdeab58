"""Turns napari's image layers into arrays, and results into layers."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import dask.array
import numpy as np
import xarray

from .. import _labels
from .._errors import UsageError

# A trial has to come back in seconds, so it takes at most this much from the middle of the view.
_TRIAL_SIDE = 512
_TRIAL_STACK = {"Z": 32, "Y": 160, "X": 160}

_KEPT = ("scale", "rotate", "shear", "affine", "units", "axis_labels", "rgb", "colormap", "contrast_limits", "gamma")

Region = tuple[slice, ...]


def _full_resolution(layer: Any) -> Any:
    return layer.data[0] if layer.multiscale else layer.data


def suggest_axes(layer: Any) -> str:
    """Return the letters that the layer's labels name, or else those of a stack, for the user to correct."""
    colours = "S" if layer.rgb else ""
    for names in (layer.axis_labels, getattr(_full_resolution(layer), "dims", ())[:layer.ndim]):
        letters = _labels.letters_of(names)
        if len(set(letters) - {"?"}) == layer.ndim:
            return letters + colours
    return ("TZYX" if layer.ndim < 5 else "TCZYX")[-layer.ndim:] + colours


def check_axes(layer: Any, axes: str) -> None:
    shape = _full_resolution(layer).shape
    if len(axes) != len(shape) or len(set(axes) & set("TCZYXS")) != len(shape):
        raise UsageError(f"the shape {shape} needs {len(shape)} different letters of T, C, Z, Y, X and S, not {axes!r}")


def labelled(layer: Any, axes: str, region: Region = ()) -> xarray.DataArray:
    """Return part of a layer with its axes and its voxel size. Nothing is read yet."""
    data = _full_resolution(layer)
    if isinstance(data, xarray.DataArray):
        data = data.data if data.chunks else data.variable
    if not isinstance(data, (np.ndarray, dask.array.Array)):
        data = dask.array.from_array(data, name=False)
    data = data[region]
    coords = {
        letter: (letter, np.arange(length) * scale, {"units": "" if str(unit) == "pixel" else str(unit)})
        for letter, length, scale, unit in zip(axes, data.shape, layer.scale, layer.units)
    }
    return xarray.DataArray(data, dims=list(axes), coords=coords)


def visible_region(layer: Any, axes: str, displayed: Sequence[int], point: Sequence[float]) -> Region:
    """Return what a trial restores: the view at this time point and channel, with the planes around it.

    displayed lists the layer's axes that are on the screen, and point is the sliders' place in its samples.
    """
    shape = _full_resolution(layer).shape
    factors = layer.downsample_factors[layer.data_level]
    is_stack = "Z" in axes and shape[axes.index("Z")] > 1
    region = []
    for axis, (letter, length) in enumerate(zip(axes[:layer.ndim], shape)):
        if axis in displayed:
            first, last = layer.corner_pixels[:, axis]
            start, stop = max(0, int(first * factors[axis])), min(length, int((last + 1) * factors[axis]))
            middle = (start + stop) // 2
        else:
            middle = int(np.clip(round(point[axis]), 0, length - 1))
            start, stop = (0, length) if letter in "ZYX" else (middle, middle + 1)
        size = min(stop - start, _TRIAL_STACK.get(letter, _TRIAL_SIDE) if is_stack else _TRIAL_SIDE)
        start = int(np.clip(middle - size // 2, start, stop - size))
        region.append(slice(start, start + size))
    return tuple(region)


def appearance(layer: Any, region: Region = ()) -> dict[str, Any]:
    """Return the arguments of add_image that draw a result as its layer is drawn, and in the same place."""
    origin = [part.start for part in region] or [0] * layer.ndim
    kept = {name: getattr(layer, name) for name in _KEPT}
    return {**kept, "translate": layer.affine.inverse(layer.data_to_world(origin))}
