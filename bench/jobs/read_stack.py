"""Reading a 16-bit TIFF stack from the page cache into memory, beside tifffile with its default threads."""

from pathlib import Path
from typing import Any, Iterator

import numpy as np
import tifffile

from harness import Array, Bench, Row

CODINGS: dict[str, dict[str, Any]] = {
    "uncompressed": {},
    "big-endian ImageJ": {"byteorder": ">", "imagej": True},
    "Deflate": {"compression": "zlib"},
    "Deflate tiles with predictor": {"compression": "zlib", "predictor": True, "tile": (256, 256)},
}


def camera_counts(depth: int, side: int) -> Array:
    """Returns shot noise on a smooth scene, which compresses as real stacks do."""
    y, x = np.ogrid[:side, :side]
    plane = np.random.default_rng(0).poisson(300 + 200 * np.sin(x / 90) * np.cos(y / 70)).astype(np.uint16)
    return np.stack([np.roll(plane, 17 * z, axis=1) for z in range(depth)])


def read_ours(bench: Bench, path: Path, stack: Array) -> tuple[float, None]:
    result = bench.go("bench/timer", "read", path)
    if result["sum"] != int(stack.sum(dtype=np.uint64)):
        raise RuntimeError(f"gpufista read other samples from {path}")
    return result["seconds"], None


def run(bench: Bench) -> Iterator[Row]:
    depth, side = bench.pick((128, 1024), (8, 512))
    stack, path = camera_counts(depth, side), bench.folder / "stack.tif"
    for name, options in CODINGS.items():
        tifffile.imwrite(path, stack, **options)
        seconds = bench.fastest(lambda: read_ours(bench, path, stack))[0]
        peer_seconds = bench.time(lambda: tifffile.imread(path).shape)[0]
        note = f"{stack.nbytes / seconds / 1e9:.2f} GB/s of samples"
        job = f"Read {depth}x{side}x{side}, {name}"
        yield Row(job, seconds, f"tifffile {tifffile.__version__}", peer_seconds, 1, note)
