"""Draws the two made-up scenes that the walk-throughs start from, into the current folder."""

import numpy as np
import tifffile
from astropy.io import fits


def write_cells() -> None:
    """Two nuclei with bright envelopes and spots, in the units of a camera."""
    z, y, x = np.mgrid[:16, :64, :64] * np.array([0.25, 0.1, 0.1]).reshape(3, 1, 1, 1)
    scene = np.zeros(z.shape)
    for cy, cx, radius in (2.2, 2.2, 1.6), (4.6, 4.7, 1.3):
        distance = np.sqrt((1.1 * (z - 2)) ** 2 + (y - cy) ** 2 + (x - cx) ** 2)
        scene += 200 * (distance < radius) + 800 * (abs(distance - radius) < 0.15)
        for dy, dx in (-0.4, -0.3), (0.1, 0.4), (0.5, -0.2):
            scene += 2000 * ((z - 2) ** 2 + (y - cy - dy) ** 2 + (x - cx - dx) ** 2 < 0.26 ** 2)
    sizes = {"PhysicalSizeZ": 0.25, "PhysicalSizeY": 0.1, "PhysicalSizeX": 0.1}
    tifffile.imwrite("cells.ome.tif", scene.astype(np.uint16), compression="zlib", metadata={"axes": "ZYX", **sizes})


def write_sky() -> None:
    """A cluster of point sources on an empty sky, in electrons."""
    random = np.random.default_rng(1)
    sky = np.zeros((96, 96), np.int32)
    places = np.clip(random.normal(48, 17, (2, 70)), 4, 91).astype(int)
    np.add.at(sky, tuple(places), (1500 * 20 ** random.random(70) ** 2).astype(np.int32))
    header = fits.Header({
        "OBJECT": "Simulated cluster", "CTYPE1": "RA---TAN", "CTYPE2": "DEC--TAN", "CRVAL1": 250.0, "CRVAL2": 36.0,
        "CRPIX1": 48.5, "CRPIX2": 48.5, "CDELT1": -0.0001, "CDELT2": 0.0001})
    fits.writeto("cluster.fits.gz", sky, header, overwrite=True)


if __name__ == "__main__":
    write_cells()
    write_sky()
