#!/usr/bin/env bash
# Installs the last commit in each documented way, outside the checkout, and runs the demo from each.
# Then builds and runs the README's Go example in a module of its own. Run scripts/dist.sh first.
set -euo pipefail
cd "$(dirname "$0")/.."

go=${GO:-go}
checkout=$PWD
module=$("$go" list -m)
arch=$("$go" env GOARCH)
work=$(mktemp -d)
trap 'chmod -R u+w "$work"; rm -rf "$work"' EXIT

run_demo() {
	local binary=$1
	echo "== $2: $("$binary" version)"
	(cd "$(mktemp -d -p "$work")" && "$binary" demo && test -s gpufista-demo.png)
}

(cd dist && sha256sum --quiet -c SHA256SUMS)
tar -C "$work" -xf dist/gpufista-*-linux-"$arch".tar.gz
run_demo "$work"/gpufista-*/gpufista "the archive"
dpkg-deb -x dist/gpufista_*_"$arch".deb "$work/deb"
run_demo "$work/deb/usr/bin/gpufista" "the Debian package"

# Git answers for the module's address with a local repository. The other modules come from the usual
# cache, read as a proxy, into one of our own, so the usual one never holds an unpublished version.
"$go" mod download
git init -q --bare "$work/gpufista.git"
git push -q "$work/gpufista.git" HEAD:refs/heads/main
git -C "$work/gpufista.git" symbolic-ref HEAD refs/heads/main
GOPROXY="file://$("$go" env GOMODCACHE)/cache/download"
export GOPROXY GOSUMDB=off GOMODCACHE=$work/modules GOPRIVATE=$module GONOPROXY=$module
export GOBIN=$work/bin GOFLAGS=-trimpath CGO_ENABLED=0
export GIT_CONFIG_COUNT=1 GIT_CONFIG_KEY_0="url.file://$work/gpufista.git.insteadOf" GIT_CONFIG_VALUE_0="https://$module"
export GIT_ALLOW_PROTOCOL=file
cd "$work"
"$go" install "$module/cmd/gpufista@main"
run_demo "$work/bin/gpufista" "go install"

echo "== the README's example"
mkdir example
cd example
awk '/^```/ && inside { exit } inside; /^```go$/ { inside = 1 }' "$checkout/README.md" >main.go
"$work/bin/gpufista" degrade "$checkout/internal/testkit/sample/camera.png" --sigma 20 -o noisy.png
"$go" mod init example
"$go" get "$module/restore@main" "$module/raster@main"
"$go" run -mod=mod .
echo "All installations work."
