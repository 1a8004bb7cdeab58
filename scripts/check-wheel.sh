#!/usr/bin/env bash
# Installs this machine's wheel in a fresh environment outside the checkout, and runs the command, the Python
# examples of the README and the guide, and the plugin in napari. Run scripts/dist.sh first. It needs pip's index.
set -euo pipefail
cd "$(dirname "$0")/.."

checkout=$PWD
wheel=$(echo "$checkout"/dist/gpufista-*manylinux*"$(uname -m)".whl)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
scripts/install.sh napari

# examples prints the Python of a page, and fails if there is none.
examples() { awk '/^```/ { inside = /^```python$/; next } inside { print; found = 1 } END { exit !found }' "$checkout/$1"; }

cd "$work"
"${PYTHON:-python3}" -m venv env
unset GPUFISTA_COMMAND PYTHONPATH
export XDG_CONFIG_HOME=$work/config
install() { env/bin/pip install --quiet --no-compile --disable-pip-version-check "$@"; }

install --only-binary :all: "$wheel"
echo "== the wheel: $(env/bin/gpufista version)"
examples README.md >readme.py
env/bin/python readme.py

echo "== the Python guide"
install "${wheel}[napari]" zarr
examples docs/guide/python.md >guide.py
env/bin/python guide.py

echo "== the napari plugin"
cp "$checkout/python/tests/in_napari.py" .
xvfb-run --auto-servernum --server-args "-screen 0 1280x800x24" env/bin/python in_napari.py
