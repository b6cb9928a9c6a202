#!/usr/bin/env bash
# Builds a release archive for each platform, and their checksums.
#
#   scripts/release.sh VERSION [OS/ARCH]...
#
# The files go to dist/, or to the folder that DIST names.
set -euo pipefail

if [[ ! ${1:-} =~ ^v[0-9]+\.[0-9]+\.[0-9]+(-[0-9A-Za-z.-]+)?$ ]]; then
  echo "usage: $0 VERSION [OS/ARCH]...   with a VERSION such as v1.0.0" >&2
  exit 2
fi
version=$1
shift
(($#)) || set -- linux/amd64 linux/arm64 darwin/amd64 darwin/arm64 windows/amd64

root=$(cd "$(dirname "$0")/.." && pwd)
dist=${DIST:-$root/dist}
mkdir -p "$dist"
dist=$(cd "$dist" && pwd)
stage=$(mktemp -d)
trap 'rm -rf "$stage"' EXIT
cd "$root"

# The licences of the libraries in a binary must travel with it.
third_party_licences() {
  go list -deps -f '{{with .Module}}{{if not .Main}}{{.Path}} {{.Dir}}{{end}}{{end}}' ./cmd/smflow | sort -u |
    cat - <(echo "Go $(go env GOROOT)") |
    while read -r module folder; do
      printf '\n==== %s ====\n\n' "$module"
      find "$folder/" -maxdepth 1 -type f \( -iname 'licen[cs]e*' -o -iname 'copying*' -o -iname 'notice*' \) -exec cat {} +
    done
}

archives=()
for platform; do
  export GOOS=${platform%/*} GOARCH=${platform#*/} CGO_ENABLED=0
  name=smflow-$version-$GOOS-$GOARCH
  mkdir "$stage/$name"
  go build -trimpath -ldflags "-s -w -X github.com/smflow/smflow/internal/study/provenance.release=$version" \
    -o "$stage/$name/" ./cmd/smflow
  cp -R LICENSE README.md docs examples "$stage/$name/"
  third_party_licences >"$stage/$name/THIRD_PARTY_LICENSES"
  tar -C "$stage" -czf "$dist/$name.tar.gz" "$name"
  archives+=("$name.tar.gz")
  echo "$dist/$name.tar.gz"
done

cd "$dist"
if command -v sha256sum >/dev/null; then
  sha256sum "${archives[@]}"
else
  shasum -a 256 "${archives[@]}"
fi >"smflow-$version.sha256"
