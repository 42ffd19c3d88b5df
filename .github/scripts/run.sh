#!/bin/sh
# Runs policy-impact for the pre-commit framework, and installs it into this checkout on first use.
set -eu
root=$(cd "$(dirname "$0")/../.." && pwd)
prefix=$root/target/installed
[ -x "$prefix/bin/policy-impact" ] || sh "$root/.github/scripts/install.sh" "$prefix" >&2
exec "$prefix/bin/policy-impact" "$@"
