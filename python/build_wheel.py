"""Packs the module and one build of the command into a wheel. scripts/dist.sh runs it for each target."""

import argparse
import base64
import hashlib
import os
import re
import stat
import time
import tomllib
import zipfile
from pathlib import Path
from typing import Any

HERE = Path(__file__).parent

# The command needs only glibc's loader on Linux, and Go 1.26 needs macOS 12.
PLATFORMS = {
    "linux/amd64": "manylinux_2_17_x86_64.manylinux2014_x86_64",
    "linux/arm64": "manylinux_2_17_aarch64.manylinux2014_aarch64",
    "darwin/amd64": "macosx_12_0_x86_64",
    "darwin/arm64": "macosx_12_0_arm64",
    "windows/amd64": "win_amd64",
    "windows/arm64": "win_arm64",
}


def python_version(version: str) -> str:
    """Spell a tag, or what `git describe` makes of one, as PEP 440 requires."""
    match = re.fullmatch(r"v?(\d+(?:\.\d+)*)(?:-(a|b|rc)(?:lpha|eta)?\.?(\d+))?(?:[-+](.+))?", version)
    if match is None:
        raise ValueError(f"{version} is not a version such as 1.2.0 or 1.2.0-rc.1")
    release, stage, number, rest = match.groups(default="")
    parts = [str(int(part)) if part.isdigit() else part for part in re.findall(r"[a-z0-9]+", rest.lower())]
    return release + stage + number + ("+" + ".".join(parts) if parts else "")


def metadata(project: dict[str, Any], version: str, licences: list[Path]) -> str:
    fields = [
        ("Metadata-Version", "2.4"),
        ("Name", project["name"]),
        ("Version", version),
        ("Summary", project["description"]),
        ("License-Expression", project["license"]),
        *(("License-File", licence.name) for licence in licences),
        *(("Classifier", classifier) for classifier in project["classifiers"]),
        ("Requires-Python", project["requires-python"]),
        *(("Requires-Dist", requirement) for requirement in project["dependencies"]),
        ("Description-Content-Type", "text/markdown"),
    ]
    for extra, requirements in project["optional-dependencies"].items():
        fields += [("Provides-Extra", extra), *(("Requires-Dist", f'{r}; extra == "{extra}"') for r in requirements)]
    guide = (HERE.parent / "docs/guide/python.md").read_text(encoding="utf-8")
    return "".join(f"{key}: {value}\n" for key, value in fields) + "\n" + guide


def record_line(name: str, content: bytes) -> str:
    digest = base64.urlsafe_b64encode(hashlib.sha256(content).digest()).rstrip(b"=").decode()
    return f"{name},sha256={digest},{len(content)}\n"


def build(command: Path, target: str, version: str, licences: list[Path], folder: Path) -> Path:
    project = tomllib.loads((HERE / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    version = python_version(version)
    stem = f"{project['name']}-{version}"
    info, script = f"{stem}.dist-info", f"{stem}.data/scripts/{command.name}"
    tags = "".join(f"Tag: py3-none-{platform}\n" for platform in PLATFORMS[target].split("."))
    entry_points = "".join(
        f"[{group}]\n" + "".join(f"{name} = {value}\n" for name, value in entries.items())
        for group, entries in project["entry-points"].items()
    )
    sources = sorted(path for path in (HERE / "gpufista").rglob("*") if path.suffix in (".py", ".typed", ".yaml"))
    files = {
        **{path.relative_to(HERE).as_posix(): path.read_bytes() for path in sources},
        script: command.read_bytes(),
        **{f"{info}/licenses/{licence.name}": licence.read_bytes() for licence in licences},
        f"{info}/METADATA": metadata(project, version, licences).encode(),
        f"{info}/WHEEL": f"Wheel-Version: 1.0\nGenerator: gpufista\nRoot-Is-Purelib: false\n{tags}".encode(),
        f"{info}/entry_points.txt": entry_points.encode(),
    }
    files[f"{info}/RECORD"] = ("".join(record_line(*file) for file in files.items()) + f"{info}/RECORD,,\n").encode()

    path = folder / f"{stem}-py3-none-{PLATFORMS[target]}.whl"
    date = time.gmtime(int(os.environ.get("SOURCE_DATE_EPOCH", time.time())))[:6]
    with zipfile.ZipFile(path, "w") as wheel:
        for name, content in files.items():
            entry = zipfile.ZipInfo(name, date)
            entry.external_attr = (stat.S_IFREG | (0o755 if name == script else 0o644)) << 16
            wheel.writestr(entry, content, zipfile.ZIP_DEFLATED)
    return path


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--command", type=Path, required=True)
    parser.add_argument("--target", choices=PLATFORMS, required=True)
    parser.add_argument("--version", required=True)
    parser.add_argument("--licences", type=Path, nargs="+", required=True)
    parser.add_argument("--folder", type=Path, required=True)
    build(**vars(parser.parse_args()))
