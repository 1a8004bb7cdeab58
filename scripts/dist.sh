#!/usr/bin/env bash
# Builds the release in dist/: an archive and a wheel for each target, a Debian package for each Linux one, and
# their checksums. "dist.sh wheels" builds only the wheels.
# VERSION and TARGETS override the version and the list of targets.
set -euo pipefail
cd "$(dirname "$0")/.."
umask 022

go=${GO:-go}
only=${1:-}
targets=${TARGETS:-$(echo {linux,darwin,windows}/{amd64,arm64})}
version=${VERSION:-$(git describe --tags --match 'v[0-9]*' --dirty 2>/dev/null ||
	echo "v0.0.0+$(git log -1 --format=%cd.%h --date=format:%Y%m%d)")}
version=${version#v}
# Files carry the time of the commit, so that two builds of it are the same.
export SOURCE_DATE_EPOCH=${SOURCE_DATE_EPOCH:-$(git log -1 --format=%ct)}
stage=$(mktemp -d)
trap 'rm -rf "$stage"' EXIT

# notices prints the licences of Go and of every module in the binary for $GOOS.
notices() {
	local module folder
	while read -r module folder; do
		find "$folder" -maxdepth 2 -type f \( -ipath "$folder/licen[cs]e*" -o -path "$folder/COPYING*" -o \
			-path "$folder/NOTICE*" -o -path "$folder/THIRD_PARTY_LICENSES/*" \) | sort | while read -r file; do
			printf '\n==== %s: %s ====\n\n' "$module" "${file#"$folder"/}"
			cat "$file"
		done
	done < <(
		echo "Go $("$go" env GOROOT)"
		"$go" list -deps -f '{{with .Module}}{{if not .Main}}{{.Path}}@{{.Version}} {{.Dir}}{{end}}{{end}}' ./cmd/gpufista | sort -u
	)
}

documents() {
	mkdir -p "$1"
	cp -R README.md LICENSE NOTICE.md docs "$1"
	notices >"$1/THIRD-PARTY-LICENSES.txt"
}

fix_times() { find "$1" -exec touch -d "@$SOURCE_DATE_EPOCH" {} +; }

archive() {
	local name=$1
	fix_times "$stage/$name"
	if [ "$GOOS" = windows ]; then
		(cd "$stage" && find "$name" | sort | zip -qX@ "$OLDPWD/dist/$name.zip")
	else
		tar -C "$stage" --sort=name --owner=0 --group=0 --numeric-owner -cf - "$name" | gzip -n >"dist/$name.tar.gz"
	fi
}

debian_package() {
	local binary=$1 root=$stage/deb-$GOARCH
	install -D "$binary" "$root/usr/bin/gpufista"
	documents "$root/usr/share/doc/gpufista"
	mv "$root/usr/share/doc/gpufista/"{LICENSE,copyright}
	mkdir "$root/DEBIAN"
	cat >"$root/DEBIAN/control" <<-CONTROL
		Package: gpufista
		Version: ${version//-/+}
		Architecture: $GOARCH
		Maintainer: The gpufista authors
		Installed-Size: $(du -sk --apparent-size "$root/usr" | cut -f1)
		Depends: libc6
		Recommends: ocl-icd-libopencl1 | libopencl1, pocl-opencl-icd | opencl-icd
		Section: science
		Priority: optional
		Description: image restoration on an OpenCL device
		 Denoises, deblurs, inpaints and upscales photographs, microscope stacks and
		 telescope frames with accelerated proximal methods. It runs on a GPU or any
		 other OpenCL device, and on the processor alone where there is none.
	CONTROL
	fix_times "$root"
	dpkg-deb --root-owner-group --build "$root" "dist/gpufista_${version//-/+}_$GOARCH.deb" >/dev/null
}

wheel() {
	local folder=$1
	"${PYTHON:-python3}" python/build_wheel.py --command "$folder/gpufista$("$go" env GOEXE)" --target "$GOOS/$GOARCH" \
		--version "$version" --licences "$folder"/{LICENSE,NOTICE.md,THIRD-PARTY-LICENSES.txt} --folder dist
}

[ "$only" = wheels ] || { command -v zip && command -v dpkg-deb; } >/dev/null || scripts/install.sh packages zip dpkg
rm -rf dist
mkdir dist
for target in $targets; do
	export GOOS=${target%/*} GOARCH=${target#*/} CGO_ENABLED=0
	name=gpufista-$version-$GOOS-$GOARCH
	echo "Building $name"
	documents "$stage/$name"
	"$go" build -trimpath -ldflags "-s -w -X $("$go" list -m)/internal/sys/version.release=v$version" \
		-o "$stage/$name/" ./cmd/gpufista
	wheel "$stage/$name"
	[ "$only" != wheels ] || continue
	archive "$name"
	if [ "$GOOS" = linux ]; then
		debian_package "$stage/$name/gpufista"
	fi
done
(cd dist && sha256sum gpufista* >SHA256SUMS && ls -l)
