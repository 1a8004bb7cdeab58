"""What a call returns."""

from __future__ import annotations

import csv
import os
import sys
import tempfile
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from . import _labels
from ._errors import Error
from ._session import open_session

if TYPE_CHECKING:
    import xarray

_MAPPED_BYTES = 256 << 20


class Result:
    """A restored image, and the account of how it was made."""

    __module__ = "gpufista"

    report: dict[str, Any]
    """What `--report` writes: the choices, `status`, `gap`, `notes`, `warnings` and the rest."""

    def __init__(self, report: dict[str, Any], source: NDArray[Any] | Path | None,
                 axes: str | None = None, labels: Any = None) -> None:
        """The source is the image, or the file that holds it. The axes and the labels are the input's."""
        self.report = report
        self._source, self._axes, self._labels = source, axes, labels

    @property
    def image(self) -> NDArray[Any]:
        """The result, with the axes in the input's order. For `fit` it holds the coefficients.

        A result above 256 MiB is mapped from disk, so it may be larger than memory. One that went to the file `output`
        is read when it is first asked for.
        """
        if self._source is None:
            raise Error("there is no image: this was a dry run, or other shards have yet to finish")
        if isinstance(self._source, Path):
            self._source = read(self._source)
        # The command puts the colours last.
        written = self.report.get("axes", "")
        image: NDArray[Any] = _labels.reorder(self._source, written, self._axes or written)
        return image

    def to_xarray(self) -> xarray.DataArray:
        """Return the image with the dimensions, coordinates and attributes of the input, if that was a DataArray."""
        import xarray

        if self._labels is not None:
            labelled: xarray.DataArray = _labels.relabel(self.image, self._labels)
            return labelled
        axes: str = self._axes or self.report.get("axes") or ""
        return xarray.DataArray(self.image, dims=list(axes.lower()) or None)

    def __repr__(self) -> str:
        keys = ("command", "shape", "status", "lambda")
        facts = (f"{key}={self.report[key]!r}" for key in keys if key in self.report)
        return f"<gpufista.Result {' '.join(facts)}>"


def read(path: Path) -> NDArray[Any]:
    """Read an output of any format."""
    if path.suffix.lower() in (".csv", ".tsv", ".txt"):
        with path.open(newline="", encoding="utf-8-sig") as file:
            _, *rows = csv.reader(file, delimiter="," if path.suffix.lower() == ".csv" else "\t")
        return np.array([float(coefficient) for _, coefficient in rows])
    with open_session("read") as session:
        copy = session.folder / "result.npy"
        session.run(["convert", "--quiet", "--dtype=same", f"--output={copy}", "--", str(path)])
        return take(copy)


def take(path: Path) -> NDArray[Any]:
    """Return the array of a temporary .npy file, which may then be removed."""
    if path.stat().st_size <= _MAPPED_BYTES:
        return np.asarray(np.load(path))
    # A mapping outlives the file's name, and the system frees the space with the last view of the array.
    flags = os.O_RDWR
    if sys.platform == "win32":  # There the name goes when the mapping does, so it has to leave the folder.
        handle, name = tempfile.mkstemp(prefix="gpufista-")
        os.close(handle)
        path, flags = path.replace(name), flags | os.O_TEMPORARY | os.O_BINARY
    with open(os.open(path, flags), "r+b") as file:
        np.lib.format.read_magic(file)
        shape, _, dtype = np.lib.format.read_array_header_1_0(file)
        return np.memmap(file, dtype, "r+", file.tell(), shape)
