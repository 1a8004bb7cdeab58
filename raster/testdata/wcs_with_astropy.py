"""Make FITS files with world coordinates, and check ours that were derived from them.

Usage: wcs_with_astropy.py write|check FOLDER
"""
import glob
import os
import sys
import warnings
from typing import Any

import numpy as np
from astropy.io import fits
from astropy.wcs import WCS

SKY = {"CTYPE1": "RA---TAN", "CTYPE2": "DEC--TAN", "CRVAL1": 250.4, "CRVAL2": 36.5, "CRPIX1": 7.25, "CRPIX2": -3}
SCALE = {"CDELT1": -0.01, "CDELT2": 0.02}
MATRIX = {"CD1_1": -0.01, "CD1_2": 0.003, "CD2_1": 0.002, "CD2_2": 0.011}
PLATE = {
    "PLTRAH": 14, "PLTRAM": 23, "PLTRAS": 10.0, "PLTDECSN": "-", "PLTDECD": 60, "PLTDECM": 13, "PLTDECS": 40.0,
    "PLTSCALE": 67.2, "XPIXELSZ": 25.3, "YPIXELSZ": 25.3, "CNPIX1": 5000, "CNPIX2": 1700,
    **{f"PPO{n}": 177500.0 if n % 3 == 0 else 0.0 for n in range(1, 7)},
    **{f"AMD{axis}{n}": {1: 67.2, 2: 0.1, 3: 30.0}.get(n, 0.0) for axis in "XY" for n in range(1, 21)},
}
HEADERS: dict[str, dict[str, Any]] = {
    "rotation": {**SKY, **SCALE, "CROTA2": 30.0},
    "cd": {**SKY, **MATRIX},
    "pc": {**SKY, **SCALE, "PC1_1": 0.8, "PC1_2": 0.6, "PC2_1": -0.6, "PC2_2": 0.8},
    "defaults": {"CTYPE1": "LINEAR", "CTYPE2": "LINEAR", "PC1_2": 0.5},
    "alternative": {**SKY, **MATRIX, **{key + "A": value for key, value in {**SKY, **SCALE}.items()}},
    "sip": {**SKY, **MATRIX, "CTYPE1": "RA---TAN-SIP", "CTYPE2": "DEC--TAN-SIP", "A_ORDER": 3, "B_ORDER": 3,
            "A_2_0": 2e-3, "A_1_2": -1e-4, "B_1_1": 3e-3, "B_0_3": 2e-4},
    "plate": PLATE,
    "cube": {**SKY, **SCALE, "CTYPE3": "FREQ", "CRPIX3": 2, "CDELT3": 1e6, "CRVAL3": 1e9, "PC3_1": 0.1, "PC1_3": 0.2},
}
KEPT = {"OBJECT": "M13's core / field", "HIERARCH ESO DET GAIN": 2.5, "NOTE": "a long text, " * 12 + "and its end"}


def write() -> None:
    for name, cards in HEADERS.items():
        header = fits.Header({**cards, **KEPT, "HISTORY": "flat-fielded", "DATASEC": "[3:12,1:10]"})
        fits.writeto(name + ".fits", np.zeros((3, 10, 12) if name == "cube" else (10, 12), "uint16"), header,
                     checksum=True)


def check(path: str) -> None:
    name, change, _ = path.split(".")
    with fits.open(path, checksum=True) as units:
        units.verify("exception")
        old, new = fits.getheader(name + ".fits"), units[0].header
    assert all(new[key] == value for key, value in KEPT.items()) and "CHECKSUM" not in new
    assert list(new["HISTORY"]) == ["flat-fielded", change]
    assert change != "upscaled" or new["DATASEC"] == "[7:36,1:30]", new["DATASEC"]
    before = np.array([[0.0, 0, 0], [11, 2, 1], [4, 9, 2]])[:, :old["NAXIS"]]
    after = before.copy()
    if change == "upscaled":
        after[:, :2] = 3 * before[:, :2] + 1
    elif change == "binned":
        after[:, :2] = (before[:, :2] - 0.5) / 2
    elif change == "cropped":
        after[:, :2] -= [4, 2]
    order = [2, 0, 1] if change == "transposed" else list(range(old["NAXIS"]))
    for key in " A" if name == "alternative" else " ":
        np.testing.assert_allclose(WCS(new, key=key).all_pix2world(after[:, order], 0),
                                   WCS(old, key=key).all_pix2world(before, 0)[:, order], 1e-12, 1e-12)


if __name__ == "__main__":
    os.chdir(sys.argv[2])
    warnings.simplefilter("ignore")
    if sys.argv[1] == "write":
        write()
    for derived in glob.glob("*.*.fits"):
        print(derived, flush=True)
        check(derived)
