#!/usr/bin/env bash
# Installs what a make target lacks, and says so. Debian's packages go in through sudo unless run by root.
#
#   install.sh driver                 PoCL, unless bin/gpufista already finds an OpenCL device
#   install.sh tests                  the rigs, and the programs that check our files and scripts
#   install.sh peers                  what the benchmarks compare with
#   install.sh napari                 what napari from pip needs to run without a screen
#   install.sh linter PATH VERSION    golangci-lint, built by the Go tool
#   install.sh packages NAME...       these Debian packages
set -euo pipefail
cd "$(dirname "$0")/.."

loader=ocl-icd-libopencl1
rigs=("$loader" pocl-opencl-icd mesa-opencl-icd oclgrind clang-15 libclc-15 openmpi-bin)
# The race detector needs a C compiler.
checkers=(gcc libc6-dev shellcheck libij-java default-jdk-headless python3-flake8 python3-mypy python3-{tifffile,astropy,pil,zarr,numcodecs})
module=(python3-{pytest,pip,tqdm,xarray,dask})
napari=(python3-venv xvfb xauth libgl1 libegl1 libgl1-mesa-dri libglx-mesa0 libglib2.0-0 libdbus-1-3 libfontconfig1 fonts-dejavu-core
	libxkbcommon-x11-0 libxcb-{cursor0,icccm4,keysyms1,shape0})
peers=(python3-{numpy,scipy,skimage,pywt,sklearn} libopenblas0-pthread)

as_root() {
	if [ "$(id -u)" = 0 ]; then
		"$@"
	elif command -v sudo >/dev/null; then
		sudo "$@"
	else
		echo "That takes root, and there is no sudo." >&2
		return 1
	fi
}

packages() {
	if ! command -v apt-get >/dev/null; then
		echo "This system has no apt-get. Install its counterparts of: $*" >&2
		return 1
	fi
	local name missing=()
	for name in "$@"; do
		[[ $(dpkg-query -W -f '${db:Status-Status} ' "$name" 2>/dev/null) =~ (^| )installed ]] || missing+=("$name")
	done
	[ ${#missing[@]} -gt 0 ] || return 0
	echo "Installing ${missing[*]}" >&2
	local apt=(env DEBIAN_FRONTEND=noninteractive apt-get -qq -o DPkg::Lock::Timeout=120 -o Dpkg::Use-Pty=0)
	# One source that is out of order need not stop the rest, so only the installation decides.
	as_root "${apt[@]}" update || true
	as_root "${apt[@]}" install -y --no-install-recommends --no-remove "${missing[@]}" >/dev/null
}

has_device() { bin/gpufista devices --check >/dev/null 2>&1; }

driver() {
	has_device && return
	# A vendor's driver may be there already, and lack only the loader.
	if compgen -G '/etc/OpenCL/vendors/*.icd' >/dev/null && packages "$loader" && has_device; then
		return
	fi
	echo "There is no OpenCL device; PoCL makes one of the processor." >&2
	packages "$loader" pocl-opencl-icd
}

linter() {
	local path=$1 version=$2 found
	for found in "$path" "$(command -v golangci-lint || true)"; do
		if [ -x "$found" ] && [[ $("$found" version 2>&1) == *"version ${version#v} "* ]]; then
			[ "$found" -ef "$path" ] || { mkdir -p "$(dirname "$path")" && cp "$found" "$path"; }
			return
		fi
	done
	echo "Building golangci-lint $version in $(dirname "$path")" >&2
	GOBIN=$PWD/$(dirname "$path") "${GO:-go}" install -ldflags='-s -w' \
		"github.com/golangci/golangci-lint/v2/cmd/golangci-lint@$version"
}

case ${1:-} in
tests) packages "${rigs[@]}" "${checkers[@]}" "${module[@]}" "${peers[@]}" ;;
peers) packages "${peers[@]}" ;;
napari) packages "${napari[@]}" ;;
driver | linter | packages) "$@" ;;
*)
	echo "usage: $0 driver | tests | peers | napari | linter PATH VERSION | packages NAME..." >&2
	exit 2
	;;
esac
