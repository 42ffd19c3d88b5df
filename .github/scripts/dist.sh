#!/bin/sh
# Usage: dist.sh TARGET_FOLDER CARGO_PROFILE OUTPUT_FOLDER
# Builds the crate in the current folder into a wheel, an archive and their checksums.
# Both install bin/policy-impact and lib/policy-impact/libz3, which the program finds from its own place.
set -eu
scripts=$(cd "$(dirname "$0")" && pwd)
target=$1
profile=$2
output=$3
stage=$target/stage
libraries=$stage/data/data/lib/policy-impact
rm -rf "$stage" "$output"
mkdir -p "$libraries" "$output"

if ! [ -x "$target/maturin-env/bin/maturin" ]; then
    python3 -m venv "$target/maturin-env"
    "$target/maturin-env/bin/pip" install --quiet --disable-pip-version-check 'maturin>=1.16,<2'
fi

z3=$(pkg-config --variable=libdir z3)
if [ "$(uname -s)" = Darwin ]; then
    # A program records the name that its library gives itself, so it is linked against the copy.
    install -m 644 "$z3/libz3.dylib" "$libraries/libz3.dylib"
    install_name_tool -id @rpath/libz3.dylib "$libraries/libz3.dylib"
    codesign --force --sign - "$libraries/libz3.dylib"
    printf 'Name: z3\nDescription: Z3\nVersion: %s\nLibs: -L%s -lz3\n' "$(pkg-config --modversion z3)" "$libraries" > "$stage/z3.pc"
    export PKG_CONFIG_PATH="$stage" MACOSX_DEPLOYMENT_TARGET="${MACOSX_DEPLOYMENT_TARGET:-$(sw_vers -productVersion | cut -d . -f 1).0}"
    origin=@executable_path
    set --
else
    [ -e "$z3/libz3.so" ] || z3=$(dirname "$(cc -print-file-name=libz3.so)")
    cp -L "$z3/libz3.so" "$libraries/$(objdump -p "$z3/libz3.so" | awk '$1 == "SONAME" { print $2 }')"
    origin=\$ORIGIN
    set -- --compatibility "manylinux_$(getconf GNU_LIBC_VERSION | sed 's/.* //; s/\./_/')"
fi
for licence in /usr/share/doc/libz3-4/copyright /usr/share/licenses/z3-libs/LICENSE.txt "$z3/../LICENSE.txt"; do
    if [ -f "$licence" ]; then cp "$licence" "$libraries/LICENSE-z3.txt"; fi
done

cat > "$stage/pyproject.toml" <<END
[build-system]
requires = ["maturin>=1.16,<2"]
build-backend = "maturin"

[project]
name = "policy-impact"
requires-python = ">=3.8"
dynamic = ["version", "description", "readme", "keywords"]

[tool.maturin]
bindings = "bin"
manifest-path = "$PWD/Cargo.toml"
data = "data"
END
(cd "$stage" && "$target/maturin-env/bin/maturin" build --locked --profile "$profile" --auditwheel skip "$@" \
    --target-dir "$target" --out "$output" -- -C "link-arg=-Wl,-rpath,$origin/../lib/policy-impact")

python3 -m zipfile --extract "$output"/*.whl "$stage/wheel"
# The manifest of a packaged crate has such a line for each dependency too.
version=$(sed -n 's/^version = "\(.*\)"$/\1/p' Cargo.toml | head -n 1)
name=policy-impact-v$version-$(rustc --print host-tuple)
root=$stage/$name
mkdir -p "$root/bin" "$root/completions"
install -m 755 "$stage"/wheel/*.data/scripts/policy-impact "$root/bin"
cp -R "$stage/data/data/lib" README.md docs "$root"
sh "$scripts/sources.sh" > "$root/SOURCES"
"$root/bin/policy-impact" man > "$root/policy-impact.1"
"$root/bin/policy-impact" completions bash > "$root/completions/policy-impact.bash"
"$root/bin/policy-impact" completions fish > "$root/completions/policy-impact.fish"
"$root/bin/policy-impact" completions zsh > "$root/completions/_policy-impact"
tar -czf "$output/$name.tar.gz" -C "$stage" "$name"
cd "$output"
$(command -v sha256sum || echo "shasum -a 256") -- *.tar.gz *.whl > SHA256SUMS
cat SHA256SUMS
