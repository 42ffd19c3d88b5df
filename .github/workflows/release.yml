name: Release

on:
  push:
    tags: ["v[0-9]+.[0-9]+.[0-9]+*"]

permissions:
  contents: read

defaults:
  run:
    shell: bash

env:
  RUSTUP_TOOLCHAIN: "1.95"

jobs:
  test:
    runs-on: ubuntu-24.04
    steps:
      - uses: actions/checkout@v5
        with:
          persist-credentials: false
      - name: Install Rust and Z3
        run: |
          rustup toolchain install "$RUSTUP_TOOLCHAIN" --profile minimal --component clippy,rustfmt --no-self-update
          sudo apt-get update -q
          sudo apt-get install -qy libz3-dev pkg-config z3
      - name: Check that the tag is the crate's version
        run: |
          version=$(cargo metadata --no-deps --format-version 1 | jq -r '.packages[0].version')
          if [ "$GITHUB_REF_NAME" != "v$version" ]; then
            echo "::error::Cargo.toml has version $version, which is not the tag's."
            exit 1
          fi
      - run: make test

  # The binaries link Z3 dynamically: they need libz3-4 on Linux, and Homebrew's z3 on macOS.
  build:
    needs: test
    strategy:
      matrix:
        runner: [ubuntu-24.04, ubuntu-24.04-arm, macos-15]
    runs-on: ${{ matrix.runner }}
    steps:
      - uses: actions/checkout@v5
        with:
          persist-credentials: false
      - name: Install Rust and Z3
        run: |
          rustup toolchain install "$RUSTUP_TOOLCHAIN" --profile minimal --no-self-update
          if [ "$RUNNER_OS" = macOS ]; then
            brew install z3 pkgconf
          else
            sudo apt-get update -q
            sudo apt-get install -qy libz3-dev pkg-config
          fi
      - run: cargo build --release --locked
      - name: Pack the binary, the man page and the completions
        run: |
          name="policy-impact-$GITHUB_REF_NAME-$(rustc --print host-tuple)"
          binary=target/release/policy-impact
          mkdir -p dist "$name/completions"
          cp -R "$binary" README.md docs "$name"
          "$binary" man > "$name/policy-impact.1"
          "$binary" completions bash > "$name/completions/policy-impact.bash"
          "$binary" completions fish > "$name/completions/policy-impact.fish"
          "$binary" completions zsh > "$name/completions/_policy-impact"
          tar -czf "dist/$name.tar.gz" "$name"
      - uses: actions/upload-artifact@v4
        with:
          name: ${{ matrix.runner }}
          path: dist/*.tar.gz
          if-no-files-found: error

  publish:
    needs: build
    runs-on: ubuntu-24.04
    permissions:
      contents: write
    steps:
      - uses: actions/download-artifact@v4
        with:
          merge-multiple: true
      - name: Attach the archives to the release
        env:
          GH_TOKEN: ${{ github.token }}
          GH_REPO: ${{ github.repository }}
        run: |
          sha256sum -- *.tar.gz > SHA256SUMS
          if gh release view "$GITHUB_REF_NAME" >/dev/null 2>&1; then
            gh release upload "$GITHUB_REF_NAME" ./*.tar.gz SHA256SUMS --clobber
          else
            gh release create "$GITHUB_REF_NAME" ./*.tar.gz SHA256SUMS --verify-tag --generate-notes
          fi
