"""What `restore` leaves out of sound images, and what it does to the flux of real stars.

REAL_IMAGES names a folder with the frames below. A file that it lacks is left out.
"""

from typing import Iterator

import numpy as np
from astropy.io import fits
from scipy import ndimage

import whole
from gallery import EXPOSURES, TASKS, Exposure, Task
from harness import Array, Bench, Table

# The FWHM of each frame's stars, and the radius that holds their PSF, in pixels. Deblurring would rightly add light
# to a smaller aperture.
FRAMES = {"m13_ccd_5s.fits": (10.6, 16), "spitzer_irac2.fits": (1.8, 10)}
FLAGS = ["", "--psf stars", "--psf stars --noise poisson"]
MOST_STARS = 200


def wrongly_left_out(bench: Bench) -> Table:
    images = samples = wrong = 0
    tasks: list[Task | Exposure] = [*TASKS[:4], *EXPOSURES]
    for task in tasks:
        for case in task.cases(bench):
            psf = [] if case.psf is None else ["--psf", bench.save("psf", case.psf)]
            report = bench.solve_once("restore", bench.save("data", case.data), *psf, "--backend", "cpu",
                                      "--prior", "tv", "--lambda", 1, "--max-iter", 1).report
            images, samples = images + 1, samples + case.data.size
            wrong += sum(report["flaws"][kind] for kind in ("saturated", "hot", "dead", "padding"))
    return Table(["Sound images", "Samples", "Taken for flaws"], [[str(images), f"{samples:,}", str(wrong)]])


def lone_stars(frame: Array, fwhm: float, reach: int) -> Array:
    """The places of the brightest peaks that outshine all within reach, less any near the frame's top value."""
    level = np.nan_to_num(frame, nan=float(np.nanmedian(frame)))
    detail = ndimage.gaussian_filter(level, fwhm / 2.355) - ndimage.gaussian_filter(level, 2 * fwhm)
    noise = 1.48 * np.median(abs(detail - np.median(detail)))
    peaks = (detail == ndimage.maximum_filter(detail, 2 * reach + 1)) & (detail > 5 * noise)
    peaks &= ~ndimage.maximum_filter(~(frame < np.nanmax(frame)), 2 * reach + 1, mode="constant", cval=True)
    places: Array = np.argwhere(peaks)[np.argsort(-detail[peaks])[:MOST_STARS]]
    return places


def fluxes(image: Array, places: Array, radius: float) -> Array:
    """The light in a circle, less the mean of the ring out to twice its radius."""
    reach = int(2 * radius)
    distance = np.hypot(*np.mgrid[-reach:reach + 1, -reach:reach + 1])
    inside, ring = distance <= radius, (distance > radius) & (distance <= 2 * radius)
    stamps = [image[y - reach:y + reach + 1, x - reach:x + reach + 1] for y, x in places]
    return np.array([(stamp[inside] - stamp[ring].mean()).sum() for stamp in stamps])


def run(bench: Bench) -> Iterator[Table]:
    yield wrongly_left_out(bench)
    table = Table(["Frame", "`restore` with", "Stars", "Aperture's radius", "Median flux ratio", "Quartiles"], [])
    folder = whole.folder_in("REAL_IMAGES")
    for name, (fwhm, radius) in FRAMES.items():
        for path in [] if folder is None or bench.quick else folder.rglob(name):
            frame = fits.getdata(path).astype(float)
            places = lone_stars(frame, fwhm, 2 * radius)
            for flags in FLAGS:
                result = bench.solve_once("restore", path, *flags.split()).result
                ratios = fluxes(result, places, radius) / fluxes(frame, places, radius)
                low, middle, high = np.percentile(ratios, [25, 50, 75])
                table.rows.append([name, f"`{flags}`" if flags else "No flags", str(len(places)), str(radius),
                                   f"{middle:.3f}", f"{low:.3f} to {high:.3f}"])
    yield table
