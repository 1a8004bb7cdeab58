"""Varied scenes and their seeded degradations, for judging quality."""

import zlib
from dataclasses import dataclass
from pathlib import Path
from typing import Iterator, Optional

import numpy as np
import skimage
import skimage.color
import skimage.io
from astropy.io import fits
from scipy import ndimage, signal

import cells
import scenes
from harness import Array, Bench

DATA = Path(skimage.__file__).parent / "data"
# The scenes run on by this much beyond the field of view, as real ones do.
MARGIN = 8


def grey(name: str, shrink: int = 1) -> Array:
    image = skimage.img_as_float(skimage.io.imread(DATA / name))
    if image.ndim == 3:
        image = skimage.color.rgb2gray(image[..., :3])
    return binned(image, shrink)


def binned(image: Array, factor: int) -> Array:
    height, width = (n // factor for n in image.shape)
    means: Array = image[:height * factor, :width * factor].reshape(height, factor, width, factor).mean(axis=(1, 3))
    return means


def filaments(side: int) -> Array:
    """Thin fluorescent fibres on a dim background."""
    image = ndimage.gaussian_filter(cells.strands(np.random.default_rng(4), side, side // 5, 2 * side, 0.03), 1)
    return 0.05 + 0.95 * image / image.max()


def stars(side: int) -> Array:
    """A sparse field of stars, whose flat sky is the slowest thing for TV to settle."""
    random = np.random.default_rng(5)
    image = np.zeros((side, side))
    count = side * side // 500
    np.add.at(image, tuple(random.integers(0, side, (2, count))), 30 ** random.random(count) ** 3)
    image = ndimage.gaussian_filter(image, 1.3)
    scaled: Array = 0.03 + 0.97 * image / image.max()
    return scaled


def galaxy() -> Array:
    """A CCD frame of M51, with the few brightest stars cut off."""
    frame = fits.getdata(DATA / "simple.fits").astype(float)
    scaled: Array = np.clip(frame / np.percentile(frame, 99.9), 0, 1)
    return scaled


def images(bench: Bench) -> dict[str, Array]:
    """Central crops, with values from 0 to 1."""
    side = bench.pick(168, 48) + 2 * MARGIN
    whole = {
        "coffee": grey("coffee.png", 2), "motorcycle": grey("motorcycle_left.png", 2), "rocket": grey("rocket.jpg", 2),
        "gravel": grey("gravel.png"), "page": grey("page.png"), "tissue": grey("ihc.png"),
        "retina": grey("retina.jpg", 4), "galaxy": galaxy(), "filaments": filaments(side),
        "stars": stars(side), "logo": grey("logo.png", 2), "phantom": grey("phantom.png", 2),
    }
    crops = {name: image[tuple(slice((n - side) // 2, (n + side) // 2) for n in image.shape)]
             for name, image in whole.items()}
    return dict(list(crops.items())[:bench.pick(len(crops), 2)])


def blur(index: int) -> Array:
    """A Gaussian, a disk and a slanted smear, in turn."""
    y, x = np.mgrid[-6:7, -6:7]
    taps = scenes.gaussian_taps(1.5, 13)
    smear = np.clip(1 - abs(y - x / 2), 0, 1) * (abs(x) < 5)
    kernels = np.outer(taps, taps), np.clip(3.5 - np.hypot(y, x), 0, 1), smear
    kernel: Array = kernels[index % len(kernels)]
    return kernel / kernel.sum()


@dataclass
class Case:
    """A degraded image and its truth, on one scale, on which no light is `black`."""

    name: str
    truth: Array
    data: Array
    psf: Optional[Array]
    arguments: list[object]
    black: float = 0

    def psnr(self, result: Array) -> float:
        return float(10 * np.log10((self.truth.max() - self.black) ** 2 / np.mean((result - self.truth) ** 2)))

    def solve(self, bench: Bench, *flags: object) -> tuple[float, float]:
        """Returns the PSNR and the lambda of a run."""
        psf = [] if self.psf is None else ["--psf", bench.save("psf", self.psf)]
        solved = bench.solve_once(self.arguments[0], bench.save("data", self.data), *self.arguments[1:], *psf, *flags)
        return self.psnr(solved.result), solved.report["lambda"]


@dataclass
class Task:
    """A command and its noise: sigmas on a scale of 255, or the counts at white for Poisson noise."""

    command: str
    noise: str
    levels: tuple[float, ...]
    prior: str = "tv"

    def __str__(self) -> str:
        return f"{self.command}, {self.noise.capitalize()}" + ("" if self.prior == "tv" else f", {self.prior}")

    def cases(self, bench: Bench) -> Iterator[Case]:
        for i, (name, scene) in enumerate(images(bench).items()):
            for j, level in enumerate(self.levels[:bench.pick(len(self.levels), 1)]):
                yield self.case(bench, f"{name} at {level:g}", scene, level, i + j)

    def case(self, bench: Bench, name: str, scene: Array, level: float, index: int) -> Case:
        random = np.random.default_rng(zlib.crc32(f"{self}{name}".encode()))
        scene = scene * (level if self.noise == "poisson" else 255)
        view = 2 * (slice(MARGIN, -MARGIN),)
        psf = blur(index) if self.command == "deblur" else None
        data = (scene if psf is None else signal.convolve(scene, psf, "same", "direct"))[view]
        arguments: list[object] = [self.command, "--noise", self.noise, "--prior", self.prior]
        if self.command == "upscale":
            data, arguments = binned(data, 2), arguments + ["--factor", 2]
        if self.command == "inpaint":
            arguments += ["--mask", bench.save("mask", (random.random(data.shape) < 0.5).astype(np.uint8))]
        data = random.poisson(data) if self.noise == "poisson" else random.normal(data, level)
        return Case(name, scene[view], data.astype(np.float32), psf, arguments)


TASKS = [
    Task("denoise", "gaussian", (5, 15, 30)),
    Task("denoise", "poisson", (300, 50, 10)),
    Task("deblur", "gaussian", (1, 3, 10)),
    Task("deblur", "poisson", (3000, 300, 50)),
    Task("inpaint", "gaussian", (10,)),
    Task("upscale", "gaussian", (5,)),
    Task("denoise", "gaussian", (15,), "wavelet"),
    Task("deblur", "gaussian", (3,), "wavelet"),
]


@dataclass
class Exposure:
    """Cells under a camera with a gain, an offset and read noise, or under a photon counter, which has none. A blur is
    a Gaussian, and `told` is its sigma as the user believes it to be."""

    peak_counts: float
    sigma: float = 0
    told: float = 0
    read_noise: float = 1.5

    def __str__(self) -> str:
        blurred = f", blurred by {self.sigma:g} and told {self.told:g}" if self.sigma else ""
        return f"{self.peak_counts:g} counts{blurred}" + ("" if self.read_noise else ", no read noise")

    def cases(self, bench: Bench) -> Iterator[Case]:
        gain, offset = (2.2, 100) if self.read_noise else (1, 0)
        view = 2 * (slice(MARGIN, -MARGIN),)
        taps = scenes.gaussian_taps(self.told, 2 * MARGIN + 1) if self.sigma else None
        for draw in cells.SCENES[:bench.pick(None, 1)]:
            random = np.random.default_rng(zlib.crc32(draw.__name__.encode()))
            scene = self.peak_counts * draw(bench.pick(168, 48) + 2 * MARGIN)
            counts = random.normal(random.poisson(ndimage.gaussian_filter(scene, self.sigma)[view]), self.read_noise)
            yield Case(draw.__name__, gain * scene[view] + offset, np.round(gain * counts + offset).astype(np.uint16),
                       None if taps is None else np.outer(taps, taps), ["restore"], offset)


EXPOSURES = [Exposure(20), Exposure(200), Exposure(400, 2, 2), Exposure(400, 2, 1.5), Exposure(400, 2, 2.5)]
