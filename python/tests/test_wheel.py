"""pip installs the wheel, and the module finds the command that came with it."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

import build_wheel


@pytest.mark.parametrize("tag, expected", [
    ("v1.2.0", "1.2.0"),
    ("1.2.0-rc.1", "1.2.0rc1"),
    ("1.2.0-beta2-3-gAb12-dirty", "1.2.0b2+3.gab12.dirty"),
    ("0.0.0+20260101.0123456", "0.0.0+20260101.123456"),
])
def test_versions(tag: str, expected: str) -> None:
    assert build_wheel.python_version(tag) == expected


@pytest.mark.parametrize("placing", ["--prefix", "--target"])
def test_the_module_finds_its_command(placing: str, tmp_path: Path) -> None:
    command, place = tmp_path / "gpufista", tmp_path / "a, b"
    command.write_text("#!/bin/sh\necho packed\n")
    target = "linux/" + {"x86_64": "amd64", "aarch64": "arm64"}[os.uname().machine]
    wheel = build_wheel.build(command, target, "1.0.0", [build_wheel.HERE.parent / "LICENSE"], tmp_path)
    pip = [sys.executable, "-m", "pip", "install", "--quiet", "--no-index", "--no-deps", "--no-compile"]
    subprocess.run([*pip, "--ignore-installed", placing, str(place), str(wheel)], check=True)
    site = next(place.rglob("py.typed")).parent.parent
    script = "import os, gpufista._worker as w; os.execv(w._installed_command(), ['gpufista'])"
    assert subprocess.check_output([sys.executable, "-c", script], cwd=site) == b"packed\n"
