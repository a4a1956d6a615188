#!/bin/sh
# Builds the release archives and their checksums.
#
#   .ci/release.sh DIR [OS/ARCH]...
set -eu
mkdir -p "${1:?usage: $0 DIR [OS/ARCH]...}"
out=$(cd "$1" && pwd)
shift
cd "$(dirname "$0")/.."
[ $# -gt 0 ] || set -- linux/amd64 linux/arm64 darwin/arm64 windows/amd64
version=$(sed -n 's/^const Number = "\(.*\)"/\1/p' internal/version/version.go)
stage=$(mktemp -d)
trap 'rm -rf "$stage"' EXIT

for target; do
	name=bayesflow-$version-${target%/*}-${target#*/}
	mkdir "$stage/$name"
	CGO_ENABLED=0 GOOS=${target%/*} GOARCH=${target#*/} go build -trimpath -ldflags=-s -o "$stage/$name/" ./cmd/bayesflow
	cp -R README.md docs workflows "$stage/$name/"
	tar -C "$stage" -czf "$out/$name.tar.gz" "$name"
done
cd "$out" && sha256sum bayesflow-*.tar.gz >SHA256SUMS
