#!/bin/sh
# Installs bayesflow outside the checkout, from a release archive and by
# `go install` from the git URL of the last commit, and runs each in an empty folder.
#
#   .ci/install.sh ARCHIVE
set -eu
repository=$(cd "$(dirname "$0")/.." && pwd)
work=$(mktemp -d)
trap 'chmod -R u+w "$work"; rm -rf "$work"' EXIT

try() {
	mkdir "$work/empty"
	(cd "$work/empty" && "$1" init && BAYESFLOW_CACHE="$work/empty/cache" "$1" run workflow.hcl --strict 2>/dev/null | grep 'trusted:')
	rm -r "$work/empty"
}

tar -C "$work" -xzf "${1:?usage: $0 ARCHIVE}" --strip-components=1
try "$work/bayesflow"

# git is told to find the module's URL in the checkout. A module cache of its own,
# filled from the usual one, keeps this unpublished version out of that.
module=$(cd "$repository" && go list -m)
proxies=file://$(go env GOMODCACHE)/cache/download,$(go env GOPROXY | sed 's/,direct$//')
git clone --quiet --bare "$repository" "$work/origin.git"
git -C "$work/origin.git" tag --force v0.0.1 "$(git -C "$repository" rev-parse HEAD)" >/dev/null
cd "$work"
GIT_CONFIG_COUNT=1 GIT_CONFIG_KEY_0="url.file://$work/origin.git.insteadOf" GIT_CONFIG_VALUE_0="https://$module" GIT_ALLOW_PROTOCOL=file \
	GONOPROXY=${module%/*} GOSUMDB=off GOPROXY=$proxies GOMODCACHE=$work/modules GOBIN=$work/bin CGO_ENABLED=0 \
	go install -trimpath "$module/cmd/bayesflow@v0.0.1"
try "$work/bin/bayesflow"
