"""However an image is held, the result is that of the plain array."""

import tracemalloc
from collections.abc import Callable
from pathlib import Path
from typing import Any

import dask.array
import numpy as np
import pytest
import tifffile
import xarray
import zarr
from numpy.testing import assert_allclose, assert_array_equal

import gpufista
from gpufista import _inputs, _result, _session, _store

from .common import QUICK, QUICK_FLAGS, SKEW, by_command, noisy

HOLDERS: dict[str, Callable[[Any], Any]] = {
    "fortran": np.asfortranarray,
    "strided": lambda a: np.repeat(a[::-1], 2, axis=1)[::-1, ::2],
    "big-endian": lambda a: a.astype(">i2"),
    "float16": lambda a: a.astype(np.float16),
    "long double": lambda a: a.astype(np.longdouble),
    "objects": lambda a: a.astype(object),
    "lists": lambda a: a.tolist(),
    "xarray with no names": xarray.DataArray,
    "uneven dask": lambda a: dask.array.from_array(a.astype(">u2"), chunks=((3, 10, 7), (24,))),
    "dask in xarray": lambda a: xarray.DataArray(a, dims=("y", "x")).chunk(7),
    "zarr in memory": lambda a: zarr.array(a, chunks=(7, 9)),
}


@pytest.fixture(autouse=True)
def small_blocks(monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.setattr(_store, "_CHUNK_BYTES", 128)
    monkeypatch.setattr(_store, "_BLOCK_BYTES", 512)


@pytest.mark.parametrize("holder", HOLDERS)
def test_any_holder(holder: str) -> None:
    image = noisy(20, 24)
    assert_array_equal(gpufista.denoise(HOLDERS[holder](image), **QUICK).image, gpufista.denoise(image, **QUICK).image)


@pytest.mark.parametrize("hold", [lambda a: a, lambda a: dask.array.from_array(a, chunks=9)])
@pytest.mark.filterwarnings("ignore::gpufista.ResultWarning")
def test_masked_values_are_missing(hold: Callable[[Any], Any]) -> None:
    image = noisy(20, 24)
    hole = np.zeros(image.shape, bool)
    hole[4:6, 5:8] = True
    result = gpufista.denoise(hold(np.ma.array(image.astype(np.uint8), mask=hole)), **QUICK)
    assert_array_equal(result.image, by_command("denoise", np.where(hole, np.nan, image), *QUICK_FLAGS))


@pytest.mark.parametrize("dims, axes", [
    (("time", "y", "x"), "TYX"), (("plane", "row", "col"), "ZYX"), (("Channel", "Y", "X"), "CYX"),
    (("rgb", "y", "x"), "SYX"),
])
@pytest.mark.parametrize("order", [(0, 1, 2), (2, 0, 1), (1, 2, 0)])
def test_names_give_the_axes_in_any_order(dims: tuple[str, ...], axes: str, order: tuple[int, ...]) -> None:
    image = noisy(3, 10, 12)
    expected = by_command("denoise", image, *QUICK_FLAGS, f"--axes={axes}")
    if axes == "SYX":
        expected = np.moveaxis(expected, -1, 0)
    labelled = xarray.DataArray(image, dims=dims, name="cells", attrs={"stain": "DAPI"})
    labelled = labelled.transpose(*(dims[axis] for axis in order))
    result = gpufista.denoise(labelled, **QUICK)
    assert_array_equal(result.image, expected.transpose(order))
    assert result.to_xarray().identical(labelled.copy(data=result.image))


def test_strange_names_need_axes() -> None:
    image = xarray.DataArray(noisy(2, 10, 12), dims=("well", "y", "x"))
    with pytest.raises(gpufista.UsageError, match="well"):
        gpufista.denoise(image, **QUICK)
    assert gpufista.denoise(image, axes="tyx", **QUICK).report["axes"] == "TYX"


@pytest.mark.parametrize("companion", [lambda a: a.T, lambda a: xarray.DataArray(a, dims=("y", "x"))])
@pytest.mark.parametrize("shape", [(20, 24), (2, 20, 24)])
def test_psfs_and_masks_follow_a_transposed_image(companion: Callable[[Any], Any], shape: tuple[int, ...]) -> None:
    image, mask, axes = noisy(*shape), noisy(20, 24) % 7 == 0, "TYX"[-len(shape):]
    expected = by_command("deblur", image, *QUICK_FLAGS, f"--axes={axes}", psf=SKEW, mask=mask)
    result = gpufista.deblur(image.T, axes=axes[::-1], psf=companion(SKEW), mask=companion(mask), **QUICK)
    assert_array_equal(result.image, expected.T)


def test_a_psf_comes_back_in_its_images_order() -> None:
    upright = gpufista.psf("motion:7,0")
    assert upright.shape[0] < upright.shape[1]
    assert_array_equal(gpufista.psf("motion:7,0", like=noisy(20, 24), axes="XY"), upright.T)


def test_coordinates_give_the_voxel_size(tmp_path: Path) -> None:
    image = noisy(4, 10, 12)
    steps = {"z": (0.5, "um"), "y": (250, "nm"), "x": (0.25, "um")}
    coords = {
        name: (name, step * np.arange(length), {"units": unit})
        for (name, (step, unit)), length in zip(steps.items(), image.shape)
    }
    output = tmp_path / "out.ome.tif"
    result = gpufista.denoise(xarray.DataArray(image, dims=list(steps), coords=coords), output=output, **QUICK)
    assert_allclose(result.image, by_command("denoise", image, *QUICK_FLAGS, "--spacing=0.5,0.25,0.25"), atol=1e-3)
    assert 'PhysicalSizeY="0.25"' in tifffile.tiffcomment(output)


def test_upscaling_refines_the_coordinates() -> None:
    image = xarray.DataArray(noisy(8, 9), dims=("y", "x"), coords={"x": 2.0 * np.arange(9), "well": "A1"})
    fine = gpufista.upscale(image, factor=2, **QUICK).to_xarray()
    assert_allclose(fine.x, np.arange(18) - 0.5)
    assert (fine.shape, fine.well) == ((16, 18), "A1")


def test_a_store_on_disk_is_read_in_place(tmp_path: Path) -> None:
    image = noisy(20, 24)
    stored = zarr.open_array(str(tmp_path / "plate.zarr"), path="a/0", mode="w", shape=image.shape, dtype="f4")
    stored[:] = image
    result = gpufista.denoise(stored, **QUICK)
    assert Path(result.report["input"]) == tmp_path / "plate.zarr/a/0"
    assert_array_equal(result.image, gpufista.denoise(image, **QUICK).image)


def test_a_store_with_a_codec_that_only_python_has_is_copied(tmp_path: Path) -> None:
    import numcodecs

    image = noisy(20, 24)
    version = {"zarr_format": 2} if zarr.__version__ >= "3" else {}
    stored = zarr.open_array(str(tmp_path / "a.zarr"), mode="w", shape=image.shape, dtype="f4",
                             compressor=numcodecs.LZMA(), **version)
    stored[:] = image
    assert_array_equal(gpufista.denoise(stored, **QUICK).image, gpufista.denoise(image, **QUICK).image)


@pytest.mark.parametrize("kind", ["dask", "zarr"])
def test_a_lazy_array_is_never_whole_in_memory(kind: str, monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.setattr(_store, "_CHUNK_BYTES", 1 << 19)
    monkeypatch.setattr(_store, "_BLOCK_BYTES", 1 << 19)
    shape, chunks = (2048, 2048), (256, 256)
    lazy = dask.array.random.random(shape, chunks=chunks) if kind == "dask" else zarr.ones(shape, chunks=chunks)
    with _session.open_session("test") as session, dask.config.set(num_workers=2):
        tracemalloc.start()
        path = _inputs.stage(session, "image", lazy)
        _, peak = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        assert_array_equal(zarr.open_array(path + "/0", mode="r")[-300:], lazy[-300:])
    assert peak < lazy.nbytes / 4


def test_a_large_result_is_mapped_and_leaves_no_file(monkeypatch: pytest.MonkeyPatch) -> None:
    image = noisy(20, 24)
    monkeypatch.setattr(_result, "_MAPPED_BYTES", 100)
    result = gpufista.denoise(image, **QUICK)
    assert isinstance(result.image, np.memmap) and result.image.flags.writeable
    assert_array_equal(result.image, by_command("denoise", image, *QUICK_FLAGS))
