"""Write files with tifffile, astropy, NumPy and Pillow, and list what each holds.

Usage: write_with_peers.py FOLDER. Each file's samples go to NAME.raw as little-endian float64,
and the rest to manifest.json.
"""
import gzip
import json
import os
import sys
from typing import Any

import numpy as np
import tifffile
from astropy.io import fits
from PIL import Image, ImageOps

TYPES = "uint8 int8 uint16 int16 uint32 int32 uint64 int64 float32 float64".split()
rng = np.random.default_rng(1)
manifest: list[dict[str, Any]] = []


def noise(dtype: str, *shape: int) -> np.ndarray:
    if np.dtype(dtype).kind == "f":
        return (100 * rng.standard_normal(shape)).astype(dtype)
    limits = np.iinfo(dtype)
    return rng.integers(limits.min, limits.max, shape, dtype, endpoint=True)


def scene(height: int, width: int) -> np.ndarray:
    """Return a smooth colour picture, on which lossy decoders agree closely."""
    y, x = np.mgrid[:height, :width]
    return np.stack([128 + 100 * np.sin(x / (5 + c) + c) * np.cos(y / 7) for c in range(3)], -1).astype("uint8")


def expect(name: str, values: Any, axes: str, **more: Any) -> None:
    values = np.asarray(values)
    values.astype("<f8").tofile(name + ".raw")
    manifest.append({"Name": name, "Shape": values.shape, "Axes": axes, "Type": values.dtype.name, **more})


def refuse(name: str, feature: str) -> None:
    manifest.append({"Name": name, "Unsupported": feature})


def tiff_codings() -> None:
    for n, dtype in enumerate(TYPES + ["float16"]):
        for m, order in enumerate("<>"):
            values = noise(dtype, 2, 37, 45, 3)
            planar, name = (n + m) % 2 == 0, f"{dtype}-{m}.tif"
            options: dict[str, Any] = [{}, {"tile": (16, 32)}, {"rowsperstrip": 5}][(n + m) % 3]
            if n // 2 % 2 == m:
                options.update(compression="zlib", predictor=values.dtype.kind != "f" and values.itemsize < 8)
            tifffile.imwrite(name, np.moveaxis(values, -1, 1) if planar else values, byteorder=order,
                             bigtiff=n % 3 == m, photometric="rgb", planarconfig="separate" if planar else "contig",
                             **options)
            expect(name, values.astype("float32") if dtype == "float16" else values, "ZYXS", Guessed=True)
    bits = noise("uint8", 9, 13) > 127
    tifffile.imwrite("booleans.tif", bits)
    expect("booleans.tif", bits.astype("uint8"), "YX")
    tifffile.imwrite("bits.tif", bits, photometric="miniswhite", metadata=None)
    expect("bits.tif", (~bits).astype("uint8"), "YX")
    tifffile.imwrite("lzma.tif", noise("uint8", 4, 5), compression="lzma")
    refuse("lzma.tif", "LZMA")
    tifffile.imwrite("complex.tif", np.ones((4, 5), "complex64"))
    refuse("complex.tif", "complex")
    tifffile.imwrite("volume.tif", noise("uint8", 16, 16, 16), volumetric=True, tile=(16, 16, 16))
    refuse("volume.tif", "volumetric")


def tiff_stacks() -> None:
    values = noise("uint16", 2, 5, 3, 6, 7)
    scale = {"axes": "TZCYX", "spacing": 0.3, "unit": "um", "finterval": 2.5, "Labels": ["a", "b", "c"] * 10}
    for name, truncate in ("imagej.tif", False), ("imagej-one-ifd.tif", True):
        tifffile.imwrite(name, values, imagej=True, truncate=truncate, resolution=(10, 8), metadata=dict(scale))
        expect(name, values, "TZCYX", Spacing=[0.3, 0.125, 0.1], Unit="um", Metadata=["a, b, c", "2.5"])
    tifffile.imwrite("imagej-table.tif", values[0, :, 0].astype("uint8"), imagej=True, metadata={"axes": "ZYX"},
                     colormap=noise("uint16", 3, 256))
    expect("imagej-table.tif", values[0, :, 0].astype("uint8"), "ZYX")
    for axes in "TZCYX", "CTZYX", "ZCTYX":
        tifffile.imwrite(axes + ".ome.tif", values, photometric="minisblack", metadata={
            "axes": axes, "PhysicalSizeX": 0.1, "PhysicalSizeY": 0.2, "PhysicalSizeZ": 500, "PhysicalSizeZUnit": "nm"})
        expect(axes + ".ome.tif", values, axes, Spacing=[0.5, 0.2, 0.1], Unit="µm")
    with tifffile.TiffWriter("pyramid.ome.tif") as out:
        out.write(values[0, 0], subifds=1, photometric="minisblack",
                  metadata={"axes": "CYX", "Channel": {"Name": ["DAPI", "<&>", "µ"]}})
        out.write(values[0, 0, :, ::2, ::2], subfiletype=1, photometric="minisblack")
        out.write(scene(8, 9), photometric="rgb")
    expect("pyramid.ome.tif", values[0, 0], "CYX", Metadata=["DAPI, <&>, µ"])
    expect("pyramid.ome.tif[1]", scene(8, 9), "YXS")
    with tifffile.TiffWriter("pages.tif") as out:
        out.write(scene(2, 3), photometric="rgb")
        for plane in values[0, :, 0]:
            out.write(plane)
            out.write(plane, subfiletype=1)
    expect("pages.tif", values[0, :, 0], "ZYX", Guessed=True)
    for n, (shape, given, axes) in enumerate([
        ((2, 5, 6, 7), "CZYX", "CZYX"), ((1, 5, 1, 6, 7), "TZCYX", "TZCYX"), ((6, 7, 2), "YXC", "YXC"),
        ((6, 7, 1), "YXS", "YXS"), ((5, 2, 6, 7), "ZEYX", "ZCYX"), ((5, 6, 7), "", "ZYX"), ((2, 5, 6, 7), "", "TZYX"),
    ]):
        array = noise("float32", *shape)
        tifffile.imwrite(f"shaped{n}.tif", array, truncate=n == 0, metadata={"axes": given} if given else {})
        expect(f"shaped{n}.tif", array, axes, Guessed=given != axes)
    cube = noise("uint8", 3, 6, 7)
    tifffile.imwrite("three.tif", cube, photometric="rgb", planarconfig="separate")
    expect("three.tif", cube, "CYX", As="CYX")


def zeiss_stack() -> None:
    """tifffile writes no LSM, but it knows the layout of the tag."""
    values, info = noise("uint16", 2, 4, 3, 5, 6), np.zeros((), np.dtype(tifffile.TIFF.CZ_LSMINFO))
    for key, value in {"MagicNumber": 0x0400494C, "DimensionZ": 4, "DimensionChannels": 3, "DimensionTime": 2,
                       "ScanType": 6, "VoxelSizeX": 1e-7, "VoxelSizeY": 2e-7, "VoxelSizeZ": 5e-7,
                       "TimeIntervall": 2.5}.items():
        info[key] = value
    tifffile.imwrite("zeiss.lsm", values, photometric="rgb", planarconfig="separate", metadata=None,
                     extratags=[(34412, "B", info.nbytes, info.tobytes(), True)])
    expect("zeiss.lsm", values, "TZCYX", Spacing=[0.5, 0.2, 0.1], Unit="µm", Metadata=["2.5 s"])


def pillow_file(name: str, picture: Image.Image, mode: str, tolerance: float = 0, **options: Any) -> None:
    picture.save(name, **options)
    values = np.asarray(ImageOps.exif_transpose(Image.open(name)).convert(mode))
    expect(name, values.astype("uint16") if mode == "I" else values, "YXS"[:values.ndim],
           Alpha=mode.endswith("A"), Tolerance=tolerance)


def pillow_files() -> None:
    colour, rgba = Image.fromarray(scene(37, 45)), Image.fromarray(noise("uint8", 37, 45, 4))
    grey, deep = colour.convert("L"), Image.fromarray(noise("uint16", 37, 45).astype("int32"))
    for coding in "tiff_lzw", "packbits", "tiff_adobe_deflate", "zstd":
        pillow_file(coding + ".tif", rgba, "RGBA", compression=coding, strip_size=1000)
    pillow_file("lzw-predictor.tif", Image.fromarray(noise("uint8", 90, 120, 3)), "RGB", compression="tiff_lzw",
                tiffinfo={317: 2})
    pillow_file("float-predictor.tif", Image.fromarray(noise("float32", 37, 45)), "F", compression="tiff_lzw",
                tiffinfo={317: 3})
    pillow_file("jpeg-rgb.tif", colour, "RGB", 2, compression="jpeg", strip_size=2200)
    pillow_file("jpeg-ycbcr.tif", colour.convert("YCbCr"), "RGB", 3, compression="jpeg")
    pillow_file("jpeg-grey.tif", grey, "L", 1, compression="jpeg")
    pillow_file("ycbcr.tif", colour.convert("YCbCr"), "RGB", 1, compression="tiff_lzw")
    for name in "group3.tif", "group4.tif", "bits.png", "bits.pbm":
        grey.convert("1").save(name, compression=name[:-4])
        expect(name, np.asarray(grey.convert("1")).astype("uint8"), "YX")
    colour.convert("CMYK").save("cmyk.tif")
    expect("cmyk.tif", colour, "YXS")
    Image.new("LAB", (4, 5)).save("lab.tif")
    refuse("lab.tif", "CIELAB")
    for extension in "tif", "png", "bmp":
        pillow_file("palette." + extension, colour.quantize(50), "RGB")
    for extension in "png", "bmp", "ppm":
        pillow_file("colour." + extension, colour, "RGB")
        pillow_file("grey." + extension, grey, "L")
    for extension in "png", "tif":
        pillow_file("grey-alpha." + extension, rgba.convert("LA"), "LA")
    pillow_file("deep.png", deep, "I")
    pillow_file("deep.pgm", deep, "I")
    pillow_file("rgba.png", rgba, "RGBA")
    pillow_file("palette-trns.png", colour.quantize(50), "RGBA", transparency=bytes(range(0, 200, 5)))
    pillow_file("grey-trns.png", grey, "LA", transparency=grey.getpixel((0, 0)))
    pillow_file("colour-trns.png", colour, "RGBA", transparency=colour.getpixel((0, 0)))
    pillow_file("lossless.webp", colour, "RGB", lossless=True)
    pillow_file("lossless-alpha.webp", rgba, "RGBA", lossless=True)
    pillow_file("lossy.webp", colour, "RGB", 2, quality=90)
    pillow_file("lossy-alpha.webp", Image.merge("RGBA", (*colour.split(), grey)), "RGBA", 2, quality=90)
    colour.save("animated.webp", save_all=True, append_images=[grey])
    refuse("animated.webp", "animated")
    colour.save("picture.gif")
    refuse("picture.gif", "GIF")
    for orientation in range(1, 9):
        exif = Image.Exif()
        exif[0x0112] = orientation
        pillow_file(f"turned{orientation}.jpg", colour, "RGB", 4, exif=exif, subsampling=orientation % 3,
                    progressive=orientation > 4)
    pillow_file("cmyk.jpg", colour.convert("CMYK"), "RGB", 2)


def numpy_files() -> None:
    for n, dtype in enumerate(TYPES + ["float16"]):
        for m, order in enumerate("<>"):
            values, name = noise(dtype, 4, 5, 6), f"{dtype}-{m}.npy"
            stored = values.astype(values.dtype.newbyteorder(order), order="CF"[(n + m) % 2])
            with open(name, "wb") as file:
                np.lib.format.write_array(file, stored, (1 + n % 3, 0))
            expect(name, values.astype("float32") if dtype == "float16" else values, "ZYX", Guessed=True)
    np.save("mask.npy", np.eye(4, dtype=bool))
    expect("mask.npy", np.eye(4, dtype="uint8"), "YX", Guessed=True)
    for feature, other in ("complex", "complex64"), ("structured", "i4,f4"), ("pickled", "O"), ("strings", "U3"):
        np.save(f"kind{len(manifest)}.npy", np.zeros((2, 2), other))
        refuse(f"kind{len(manifest)}.npy", feature)


def fits_files() -> None:
    for dtype in TYPES:
        values = noise(dtype, 4, 5, 6)
        fits.writeto(dtype + ".fits", values.copy())
        expect(dtype + ".fits", values, "ZYX", Guessed=True)
    with open("float32.fits", "rb") as file:
        whole = file.read()
    with open("unpadded.fits", "wb") as file:
        file.write(whole[:2880 + 4 * 120])
    with gzip.open("whole.fits.gz", "wb") as packed:
        packed.write(whole)
    for name in "unpadded.fits", "whole.fits.gz":
        expect(name, fits.getdata("float32.fits"), "ZYX", Guessed=True)
    stored = noise("int16", 5, 6)
    unit = fits.PrimaryHDU(stored)
    unit.header.update(BSCALE=0.25, BZERO=100, BLANK=int(stored[1, 2]))
    unit.writeto("scaled.fits")
    expect("scaled.fits", np.where(stored == stored[1, 2], np.nan, 100 + 0.25 * stored).astype("float32"), "YX")
    table = fits.BinTableHDU.from_columns([fits.Column("a", "PJ()", array=[[1], list(range(900))])])
    primary = fits.PrimaryHDU(header=fits.Header({"TELESCOP": "Mine"}))
    fits.HDUList([primary, table, fits.ImageHDU(stored, name="SCI"), fits.ImageHDU(stored[1:], name="SCI", ver=2)]
                 ).writeto("many.fits")
    expect("many.fits", stored, "YX", Metadata=["TELESCOP= 'Mine"])
    expect("many.fits[3]", stored[1:], "YX")
    expect("many.fits[sci,2]", stored[1:], "YX")


def tiled_fits(name: str, values: np.ndarray, **options: Any) -> None:
    fits.CompImageHDU(values.copy(), **options).writeto(name)
    # Astropy is the reference, since quantising loses bits.
    expect(name, fits.getdata(name), "ZYX"[-values.ndim:], Guessed=values.ndim > 2,
           Tolerance=1e-4 if values.dtype.kind == "f" else 0)


def compressed_fits_files() -> None:
    for method in "RICE_1", "GZIP_1", "GZIP_2":
        for dtype in "uint8", "int16", "uint16", "int32":
            values = noise(dtype, 2, 37, 70)
            values[0, :9], values[0, 9:20] = 7, values[0, 9:20] % 16
            tiled_fits(f"{method}-{dtype}.fits", values, compression_type=method, tile_size=(40, 8, 1))
        for dither in -1, 1, 2:
            values = noise("float64" if dither == 1 else "float32", 130, 110)
            values[3, 4], values[120:] = 0, 5
            tiled_fits(f"{method}-dither{dither}.fits", values, compression_type=method, tile_size=(110, 120),
                       quantize_method=dither, dither_seed=9999 if dither > 0 else 0)
    tiled_fits("lossless.fits", noise("float32", 9, 11), compression_type="GZIP_2", quantize_level=0)


def sky(dtype: str, *shape: int) -> np.ndarray:
    """A slope with a little noise and a flat corner, which exercises both kinds of H-compress's bit planes."""
    y, x = np.indices(shape[-2:])
    values = 60 + 50 * np.sin(y / 7) * np.cos(x / 5) + noise("uint8", *shape) % 8
    values[..., :9, :9] = 0
    return ((values - (90 if dtype.startswith("int") else 0)) * (1 if dtype == "uint8" else 200)).astype(dtype)


def hcompress_and_plio_files() -> None:
    for dtype in "uint8", "int16", "uint16", "int32", "float32":
        for height, width in (37, 70), (64, 64), (5, 4):
            tiled_fits(f"h-{dtype}-{width}.fits", sky(dtype, height, width), compression_type="HCOMPRESS_1",
                       tile_size=(width, min(height, 16 + width % 5)), dither_seed=7)
    for dtype in "int16", "int32":
        tiled_fits(f"h-noise-{dtype}.fits", noise(dtype, 2, 21, 33) // 64, compression_type="HCOMPRESS_1",
                   tile_size=(33, 21, 1))
        for smooth in 0, 1:
            tiled_fits(f"h-lossy-{dtype}-{smooth}.fits", sky(dtype, 45, 51), compression_type="HCOMPRESS_1",
                       tile_size=(51, 45), hcomp_scale=-900, hcomp_smooth=smooth)
    for dtype in "uint8", "int16", "int32":
        levels = np.abs(sky("int32", 20, 100)) // (300 if dtype == "uint8" else 1) * (500 if dtype == "int32" else 1)
        mask = np.repeat(levels, 50, axis=1)  # Astropy's buffer has room only for long runs.
        mask[3], mask[4, 10:], mask[5, :-1], mask[6, ::70], mask[7, ::70] = 0, 9, 0, 0, 3
        tiled_fits(f"plio-{dtype}.fits", mask.astype(dtype), compression_type="PLIO_1")


if __name__ == "__main__":
    os.chdir(sys.argv[1])
    for write in (tiff_codings, tiff_stacks, zeiss_stack, pillow_files, numpy_files, fits_files, compressed_fits_files,
                  hcompress_and_plio_files):
        write()
    with open("manifest.json", "w") as listing:
        json.dump(manifest, listing)
