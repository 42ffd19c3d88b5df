name: policy-impact
description: Comments on a pull request with the requests whose access-control decision merging it would change.
# Run it on `merge_group`, and on `pull_request` with the types `opened`, `synchronize`, `reopened` and `edited`.
# Without `edited`, a request whose base is changed keeps the result that it got against the old base.
branding:
  icon: shield
  color: blue

inputs:
  token:
    description: The token that posts the comment. Without write access, the report goes to the job's summary.
    default: ${{ github.token }}
  fail-on:
    description: Overrides the gate, with `any`, `none`, `default` or kinds of finding, separated by commas.
  timeout:
    description: Seconds until the analysis stops as inconclusive. The default is 120.
  sarif:
    description: A file to write the report to as SARIF.
  junit:
    description: A file to write the report to as JUnit XML.
  json:
    description: A file to write the report to as JSON.
  html:
    description: A file to write the report to as HTML.
  working-directory:
    description: Where the repository is checked out, with `fetch-depth` 0.
    default: .

runs:
  using: composite
  steps:
    - name: Install Z3
      shell: bash
      run: |
        if pkg-config --atleast-version 4.8.12 z3 2>/dev/null; then
          exit 0
        elif [ "$RUNNER_OS" = macOS ]; then
          brew install z3 pkgconf
        elif command -v apt-get >/dev/null; then
          root=()
          [ "$(id -u)" = 0 ] || root=(sudo)
          "${root[@]}" apt-get update -q
          "${root[@]}" apt-get install -qy --no-install-recommends libz3-dev pkg-config
        else
          echo "::error::policy-impact needs pkg-config and Z3 4.8.12 or later; install them in an earlier step."
          exit 1
        fi

    # `hashFiles` sees only the workspace, and the action is checked out elsewhere.
    - name: Identify the build
      id: build
      shell: bash
      run: |
        cd "$GITHUB_ACTION_PATH"
        sources=$(find Cargo.toml Cargo.lock src -type f | LC_ALL=C sort | xargs shasum -a 256 | shasum -a 256)
        system="${ImageOS:-$RUNNER_OS}-$RUNNER_ARCH-z3-$(pkg-config --modversion z3)"
        echo "key=policy-impact-$system-${sources%% *}" >> "$GITHUB_OUTPUT"
        echo "$RUNNER_TEMP/policy-impact/bin" >> "$GITHUB_PATH"

    - name: Restore the build
      id: cache
      uses: actions/cache/restore@v4
      with:
        path: ${{ runner.temp }}/policy-impact
        key: ${{ steps.build.outputs.key }}

    # Outside the workspace, so that a pull request's own Cargo settings have no say in the build.
    - name: Build
      if: steps.cache.outputs.cache-hit != 'true'
      shell: bash
      run: |
        cd "$GITHUB_ACTION_PATH"
        toolchain=$(sed -n 's/^rust-version = "\(.*\)"$/\1/p' Cargo.toml)
        rustup toolchain install "$toolchain" --profile minimal --no-self-update
        cargo "+$toolchain" install --locked --path . --root "$RUNNER_TEMP/policy-impact"

    # Saved now, because `actions/cache` saves nothing when the gate fails the job.
    - name: Save the build
      if: steps.cache.outputs.cache-hit != 'true'
      uses: actions/cache/save@v4
      with:
        path: ${{ runner.temp }}/policy-impact
        key: ${{ steps.build.outputs.key }}

    - name: Comment
      shell: bash
      working-directory: ${{ inputs.working-directory }}
      env:
        POLICY_IMPACT_TOKEN: ${{ inputs.token }}
        INPUT_FAIL_ON: ${{ inputs.fail-on }}
        INPUT_TIMEOUT: ${{ inputs.timeout }}
        INPUT_SARIF: ${{ inputs.sarif }}
        INPUT_JUNIT: ${{ inputs.junit }}
        INPUT_JSON: ${{ inputs.json }}
        INPUT_HTML: ${{ inputs.html }}
      run: |
        policy-impact comment --format=github \
          ${INPUT_FAIL_ON:+"--fail-on=$INPUT_FAIL_ON"} \
          ${INPUT_TIMEOUT:+"--timeout=$INPUT_TIMEOUT"} \
          ${INPUT_SARIF:+"--format=sarif=$INPUT_SARIF"} \
          ${INPUT_JUNIT:+"--format=junit=$INPUT_JUNIT"} \
          ${INPUT_JSON:+"--format=json=$INPUT_JSON"} \
          ${INPUT_HTML:+"--format=html=$INPUT_HTML"}
