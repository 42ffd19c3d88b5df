#!/bin/sh
# Prints a digest of all that the program in the current folder is built from.
set -eu
sha256=$(command -v sha256sum || echo "shasum -a 256")
# shellcheck disable=SC2086
find Cargo.toml Cargo.lock src -type f | LC_ALL=C sort | xargs $sha256 | $sha256 | cut -d ' ' -f 1
