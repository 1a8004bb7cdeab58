"""Each function gives what the command gives, or what a closed form says."""

import datetime
import inspect
import json
import logging
import re
import subprocess
from pathlib import Path
from typing import Any

import numpy as np
import pytest
import tifffile
from numpy.testing import assert_allclose, assert_array_equal

import gpufista
from gpufista import _worker

from .common import QUICK, QUICK_FLAGS, SKEW, by_command, noisy


@pytest.mark.parametrize("verb", ["restore", "denoise", "deblur", "inpaint", "upscale", "fit", "psf"])
def test_keywords_are_the_flags_of_the_help(verb: str) -> None:
    text = subprocess.check_output([_worker._find_command(), verb, "--help-all"], text=True)
    flags = set(re.findall(r"(?m)^(?:  -\w,|     ) --([\w-]+)", text)) - {"help", "help-all"}
    parameters = inspect.signature(getattr(gpufista, verb)).parameters.values()
    keywords = {p.name.rstrip("_").replace("_", "-") for p in parameters if p.kind is p.KEYWORD_ONLY}
    assert keywords - {"progress"} == flags


@pytest.mark.parametrize("verb, keywords, flags, arrays", [
    ("restore", {"psf": "gaussian:1", "prior": "tv"}, ["--psf=gaussian:1", "--prior=tv"], {}),
    ("denoise", {"nonneg": True, "monotone": False, "dtype": np.uint8}, ["--nonneg", "--dtype=uint8"], {}),
    ("denoise", {"spacing": np.array([1, 2.5]), "huber": np.float32(0.5)}, ["--spacing=1,2.5", "--huber=0.5"], {}),
    ("denoise", {"max_time": datetime.timedelta(minutes=5), "memory": 1 << 30, "dtype": "same"}, [], {}),
    ("denoise", {"noise": "poisson", "background": 2}, ["--noise=poisson", "--background=2"], {}),
    ("denoise", {"noise": "poisson"}, ["--noise=poisson"], {"background": noisy(20, 24) / 20}),
    ("deblur", {}, [], {"psf": SKEW}),
    ("inpaint", {}, [], {"mask": noisy(20, 24) % 5 == 0}),
    ("upscale", {"factor": 2}, ["--factor=2"], {}),
])
@pytest.mark.filterwarnings("ignore::gpufista.ResultWarning")
def test_equals_the_command(verb: str, keywords: dict[str, Any], flags: list[str], arrays: dict[str, Any]) -> None:
    image = noisy(20, 24)
    result = getattr(gpufista, verb)(image, **QUICK, **keywords, **arrays)
    expected = by_command(verb, image, *QUICK_FLAGS, *flags, **arrays)
    assert_array_equal(result.image, expected)
    assert result.image.dtype == expected.dtype
    assert (result.report["command"], result.report["lambda"]) == (verb, 4)


def test_l1_denoising_is_soft_thresholding() -> None:
    image = noisy(8, 9) - 30
    result = gpufista.denoise(image, prior="l1", lambda_=7, backend="cpu", tol=1e-12)
    assert_allclose(result.image, np.sign(image) * np.maximum(abs(image) - 7, 0), atol=1e-3)


@pytest.mark.parametrize("output", [None, "w.npy", "w.csv", "w.tsv"])
def test_ridge_regression_solves_the_normal_equations(output: str | None, tmp_path: Path) -> None:
    random = np.random.default_rng(2)
    x, y = random.normal(size=(30, 4)), random.normal(size=30)
    result = gpufista.fit(x, list(y), l2=3, backend="cpu", tol=1e-12, output=output and tmp_path / output)
    assert_allclose(result.image, np.linalg.solve(x.T @ x + 3 * np.eye(4), x.T @ y), atol=1e-5)


def test_fit_takes_a_table_and_names_with_commas(tmp_path: Path) -> None:
    table = tmp_path / "table.csv"
    table.write_text('"id, old",dose,effect\n7,1,2\n3,2,4\n9,3,6\n')
    result = gpufista.fit(table, "effect", ignore=["id, old"], backend="cpu", l2=14, tol=1e-12)
    assert_allclose(result.image, [1], atol=1e-5)


def test_psf_is_the_gaussian() -> None:
    kernel = gpufista.psf("gaussian:2")
    offsets = np.arange(len(kernel)) - len(kernel) // 2
    assert kernel.sum() == pytest.approx(1)
    assert kernel.sum(axis=0) @ offsets**2 == pytest.approx(4, rel=0.05)


def test_a_psf_for_each_channel() -> None:
    image = noisy(2, 20, 24)
    psfs: list[Any] = [SKEW, "gaussian:1"]
    both = gpufista.deblur(image, axes="CYX", psf=psfs, **QUICK).image
    assert_allclose(both[0], by_command("deblur", image[0], *QUICK_FLAGS, psf=SKEW), atol=1e-3)
    assert_allclose(both[1], by_command("deblur", image[1], *QUICK_FLAGS, "--psf=gaussian:1"), atol=1e-3)


def test_devices_are_those_that_the_command_lists() -> None:
    table = subprocess.check_output([_worker._find_command(), "devices"], text=True)
    listed = re.findall(r"(?m)^(\d+)  +(.+?)  ", table)
    assert [(str(device["number"]), device["name"]) for device in gpufista.devices()] == listed


def test_files_follow_the_current_folder(tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> None:
    image = noisy(20, 24)
    expected = gpufista.denoise(image, **QUICK).image
    monkeypatch.chdir(tmp_path)
    tifffile.imwrite("-µ cells.tif", image)
    result = gpufista.denoise("-µ cells.tif", output="clean.tif", report=Path("report.json"), **QUICK)
    monkeypatch.chdir("..")
    assert_array_equal(tifffile.imread(tmp_path / "clean.tif"), expected)
    assert_array_equal(result.image, expected)
    assert json.loads((tmp_path / "report.json").read_text()) == result.report


def test_a_dry_run_has_a_plan_and_no_image() -> None:
    result = gpufista.denoise(noisy(20, 24), dry_run=True, **QUICK)
    assert result.report["plan"]["tiles"] == 1
    with pytest.raises(gpufista.Error, match="no image"):
        result.image


@pytest.mark.parametrize("image, keywords, kind, message", [
    (noisy(9, 9), {"lambda_": -1}, gpufista.UsageError, "--lambda.*must not be negative"),
    (noisy(9, 9), {"axes": "ZYX"}, gpufista.UsageError, "^--axes does not fit image.npy"),
    (noisy(9, 9), {"resume": True}, gpufista.UsageError, "name it in output"),
    (noisy(9, 9), {"sharpness": 2}, TypeError, "sharpness"),
    (noisy(9, 9) * 1j, {}, ValueError, "real numbers, not complex"),
    ([[1, 2], [3]], {}, ValueError, "not an array of numbers"),
    (None, {}, ValueError, "must be an array"),
    (np.zeros((0, 4)), {}, gpufista.Error, "image.npy"),
    ("absent.tif", {}, gpufista.Error, "absent.tif"),
])
def test_errors_name_the_cause(image: Any, keywords: dict[str, Any], kind: type[Exception], message: str) -> None:
    with pytest.raises(kind, match=message):
        gpufista.denoise(image, backend="cpu", **keywords)
    assert gpufista.denoise(noisy(9, 9), **QUICK).report["status"] == "converged"


def test_warnings_point_at_the_caller_and_notes_are_logged(caplog: pytest.LogCaptureFixture, scratch: Path) -> None:
    with caplog.at_level(logging.INFO, "gpufista"), pytest.warns(gpufista.ResultWarning, match="max-iter") as caught:
        result = gpufista.denoise(noisy(20, 24), backend="cpu", lambda_=40, max_iter=2)
    assert [(w.filename, str(w.message)) for w in caught] == [(__file__, result.report["warnings"][0])]
    assert "denoised image.npy" in caplog.text
    assert str(scratch) not in json.dumps(result.report)
