#!/bin/sh
# Usage: check-wheel.sh WHEEL
# Installs it in a new virtual environment outside the checkout, and runs a diff with the library that it carries.
set -eu
demo=$(cd "$(dirname "$0")/../.." && pwd)/fixtures/demo.sh
scratch=$(cd "$(mktemp -d)" && pwd -P)
trap 'rm -rf "$scratch"' EXIT
python3 -m venv "$scratch/env"
"$scratch/env/bin/pip" install --quiet --disable-pip-version-check --no-index "$1"
program=$scratch/env/bin/policy-impact
cd "$scratch"
set -- sh "$demo" "$program" demo terraform

if [ "$(uname -s)" = Darwin ]; then
    otool -L "$program" | grep '@rpath/libz3'
else
    ldd "$program" | grep "libz3.* => $scratch/env/"
    # Where the system allows it, its own copy is hidden as well.
    if unshare --map-root-user --mount true 2> /dev/null; then
        # shellcheck disable=SC2016
        set -- unshare --map-root-user --mount sh -ec \
            'mount --bind /dev/null "$(readlink -f "$(cc -print-file-name=libz3.so)")"; exec "$@"' hidden "$@"
    fi
fi
"$@" > report.txt
grep 'newly allowed' report.txt
