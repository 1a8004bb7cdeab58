"""Check that tifffile, astropy, NumPy and Pillow read from our files what we put in them.

Usage: read_with_peers.py FOLDER, with a manifest.json and NAME.raw as write_with_peers.py makes them.
"""
import json
import logging
import os
import sys
import warnings
from typing import Any
from xml.etree import ElementTree

import numpy as np
import tifffile
from astropy.io import fits
from PIL import Image

Entry = dict[str, Any]
OME = "{http://www.openmicroscopy.org/Schemas/OME/2016-06}"


class Complaints(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        raise AssertionError(record.getMessage())


def read_tiff(entry: Entry) -> np.ndarray:
    with tifffile.TiffFile(entry["Name"]) as file:
        page, series = file.pages[0], file.series[0]
        assert series.axes == entry["Axes"], series.axes
        assert entry["Convention"] in file.flags, file.flags
        assert file.is_bigtiff == entry["Name"].endswith(".btf")
        assert page.tags["ImageHistory"].value == entry["History"]
        assert (2 in page.extrasamples) == entry["Alpha"]
        z, y, x = entry["Spacing"]
        if x:
            np.testing.assert_allclose(page.get_resolution(), [1 / x, 1 / y], 1e-9)
        if file.is_imagej:
            assert file.imagej_metadata["Info"] == entry["History"]
            assert file.imagej_metadata.get("spacing", 0) == z
            assert file.imagej_metadata.get("unit", "") == entry["Unit"].replace("µ", "\\u00B5")
        if file.is_ome:
            image = ElementTree.fromstring(file.ome_metadata)[0]
            assert image.findtext(OME + "Description") == entry["History"]
            pixels = image.findall(OME + "Pixels")[0]
            assert [float(pixels.get("PhysicalSize" + axis, 0)) for axis in "ZYX"] == entry["Spacing"]
            assert pixels.get("PhysicalSizeXUnit", "") == entry["Unit"]
        if entry["Pillow"]:
            return np.asarray(Image.open(entry["Name"]))
        return series.asarray()


def read_fits(entry: Entry) -> np.ndarray:
    with fits.open(entry["Name"], memmap=False) as units:
        units.verify("exception")
        header = units[0].header
        assert " ".join(header["HISTORY"]) == entry["History"].replace("µ", "\\u00B5"), header["HISTORY"]
        assert [header.get("GFSPACE" + axis, 0) for axis in "ZYX"] == entry["Spacing"]
        return np.moveaxis(units[0].data, 0, -1) if entry["Axes"] == "YXS" else units[0].data


def read_picture(entry: Entry) -> np.ndarray:
    picture = Image.open(entry["Name"])
    history = picture.info.get("gpufista:history") or picture.app["COM"].decode().removeprefix("history: ")
    assert history == entry["History"], history
    return np.asarray(picture).astype("uint16") if picture.mode == "I" else np.asarray(picture)


def check(entry: Entry) -> None:
    read = {".tif": read_tiff, ".btf": read_tiff, ".fits": read_fits, ".png": read_picture, ".jpg": read_picture,
            ".npy": lambda entry: np.load(entry["Name"])}[os.path.splitext(entry["Name"])[1]]
    values = read(entry)
    assert list(values.shape) == entry["Shape"] and values.dtype.name == entry["Type"], (values.shape, values.dtype)
    np.testing.assert_allclose(values.astype(float).ravel(), np.fromfile(entry["Name"] + ".raw", "<f8"), 0,
                               entry["Tolerance"])


if __name__ == "__main__":
    os.chdir(sys.argv[1])
    np.seterr(invalid="ignore")  # Random bits include signalling NaNs.
    warnings.simplefilter("error", UserWarning)
    logging.getLogger("tifffile").addHandler(Complaints())
    with open("manifest.json") as listing:
        for item in json.load(listing):
            print(item["Name"], flush=True)
            check(item)
