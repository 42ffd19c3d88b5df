#!/bin/sh
# Usage: install.sh PREFIX
# Installs PREFIX/bin/policy-impact from the release that was built from this checkout. If there is none, it builds it.
# POLICY_IMPACT_RELEASES replaces the address that releases are fetched from.
set -eu
mkdir -p "$1"
prefix=$(cd "$1" && pwd)
# Also so that the Cargo settings of the repository under review have no say in a build.
cd "$(dirname "$0")/../.."
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

fail() {
    echo "policy-impact: $1" >&2
    exit 2
}

setting() {
    sed -n "s/^$1 = \"\\(.*\\)\"\$/\\1/p" Cargo.toml
}

platform() {
    case $(uname -m) in arm64) printf aarch64 ;; *) printf %s "$(uname -m)" ;; esac
    case $(uname -s) in Darwin) echo -apple-darwin ;; *) echo -unknown-linux-gnu ;; esac
}

tag=v$(setting version)
name=policy-impact-$tag-$(platform)
origin=$(git config --file .git/config remote.origin.url 2>/dev/null | sed 's|\.git$||; s|^git@\([^:]*\):|https://\1/|')
releases=${POLICY_IMPACT_RELEASES:-$origin/releases/download}

# False if the release has no such file. Any other failure ends the script.
fetch() {
    case $releases in http://* | https://*) ;; *) return 1 ;; esac
    status=$(curl --silent --show-error --location --retry 3 --write-out '%{http_code}' \
        --output "$scratch/$1" "$releases/$tag/$1") || fail "cannot fetch $releases/$tag/$1"
    [ "$status" = 200 ] || [ "$status" = 404 ] || fail "$releases/$tag/$1 answered $status"
    [ "$status" = 200 ]
}

unpack() {
    fetch SHA256SUMS || fail "the release $tag has no checksums"
    expected=$(awk -v file="$name.tar.gz" '$2 == file { print $1 }' "$scratch/SHA256SUMS")
    actual=$($(command -v sha256sum || echo "shasum -a 256") "$scratch/$name.tar.gz" | cut -d ' ' -f 1)
    [ "$expected" = "$actual" ] || fail "the checksum of $name.tar.gz is not the one that the release lists"
    tar -xzf "$scratch/$name.tar.gz" -C "$scratch"
}

# A branch can be ahead of the release whose version it has, and a system too old for the release's libraries.
is_usable() {
    [ "$(cat "$scratch/$name/SOURCES")" = "$(sh .github/scripts/sources.sh)" ] && "$scratch/$name/bin/policy-impact" --version
}

build() {
    command -v cargo > /dev/null || fail "no release fits this checkout and this machine, and building it needs Rust"
    echo "policy-impact: no release fits this checkout and this machine, so it is built, which takes minutes." >&2
    make --silent libz3
    if command -v rustup > /dev/null && ! cargo --version | grep -q " $(setting rust-version)\\."; then
        export RUSTUP_TOOLCHAIN
        RUSTUP_TOOLCHAIN=$(setting rust-version)
        rustup toolchain install "$RUSTUP_TOOLCHAIN" --profile minimal --no-self-update
    fi
    cargo install --locked --path . --root "$prefix"
}

if fetch "$name.tar.gz"; then
    unpack
    if is_usable; then
        cp -R "$scratch/$name/lib" "$scratch/$name/bin" "$prefix"
        exit
    fi
fi
build
