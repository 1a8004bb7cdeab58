"""Python's zarr as the other party of the interoperability tests.

`write DIR` stores each variant as NAME.zarr beside its values in NAME.npy.
`read DIR` saves the array of each NAME.zarr as NAME.npy, and prints its OME metadata.
"""
import json
import sys
from pathlib import Path
from typing import Any

import numcodecs
import numpy as np
import zarr


def values(dtype: str, shape: tuple[int, ...]) -> Any:
    """Runs, noise and distant repeats, so that a compressor uses all of its devices."""
    rng = np.random.default_rng(0)
    stretch = np.concatenate([np.repeat(rng.integers(0, 100, 300), rng.integers(1, 40, 300)),
                              rng.integers(0, 120, 4000), np.zeros(2000)])
    return (np.resize(stretch, shape) * (1.25 if "f" in dtype else 1)).astype(dtype)


def write(folder: Path) -> None:
    def store(name: str, data: Any, **options: Any) -> None:
        zarr.array(data, store=str(folder / f"{name}.zarr"), **options)
        np.save(folder / f"{name}.npy", data)

    for codec in numcodecs.blosc.list_compressors():
        for shuffle, dtype in (0, "u1"), (1, "<u2"), (2, "<f4"), (2, "u1"):
            for block, chunks in (0, (200, 256)), (1100, (67, 91)):
                store(f"blosc-{codec}-{shuffle}-{dtype[-2:]}-{block}", values(dtype, (210, 300)), chunks=chunks,
                      compressor=numcodecs.Blosc(codec, 9, shuffle, block))
    small = values("<u2", (5, 33, 47))
    store("blosc-stored", small, compressor=numcodecs.Blosc("lz4", 0))
    for name in "zlib", "gzip", "zstd", "lz4", "bz2":
        store(name, small, chunks=(2, 16, 20), compressor=numcodecs.get_codec({"id": name}))
    store("raw", small, chunks=(2, 16, 20), compressor=None, dimension_separator="/")
    store("fortran", small, chunks=(2, 16, 20), order="F")
    store("shuffle", small, filters=[numcodecs.Shuffle(2)], compressor=numcodecs.Zlib())
    for dtype in "?", "i1", ">i2", ">u4", "<i8", "<f2", ">f2", ">f8":
        store("type" + dtype.translate(str.maketrans("<>?", "lbq")), small.astype(dtype), chunks=(3, 30, 30))
    for fill in 7, np.nan, -np.inf:
        sparse = np.full((40, 50), fill, "f4")
        sparse[3:20, 5:9] = 1
        store(f"fill{fill}", sparse, chunks=(16, 16), fill_value=fill, write_empty_chunks=False)


def read(folder: Path) -> None:
    found = {}
    for path in folder.glob("*.zarr"):
        group = zarr.open(str(path), mode="r")
        found[path.stem] = group.attrs["multiscales"][0]
        np.save(path.with_suffix(".npy"), group[found[path.stem]["datasets"][0]["path"]][...])
    print(json.dumps(found))


if __name__ == "__main__":
    {"write": write, "read": read}[sys.argv[1]](Path(sys.argv[2]))
