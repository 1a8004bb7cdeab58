"""The types that the signatures share."""

import os
from collections.abc import Callable
from typing import Any, Protocol, TypeAlias, Union

from numpy.typing import ArrayLike


class Sliceable(Protocol):
    """An array that is read a block at a time, as those of Zarr and h5py are."""

    @property
    def shape(self) -> tuple[int, ...]: ...

    @property
    def chunks(self) -> Any: ...

    def __getitem__(self, index: Any, /) -> Any: ...


FilePath: TypeAlias = Union[str, os.PathLike[str]]
Image: TypeAlias = Union[ArrayLike, Sliceable, FilePath]
Progress: TypeAlias = Callable[[float, str], object]
