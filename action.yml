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
    description: Overrides the gate, with `any`, `none`, `default`, kinds of finding, risks or levels, separated by commas.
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
    - name: Install
      shell: bash
      env:
        ACTION_REPOSITORY: ${{ github.action_repository || github.repository }}
      run: |
        export POLICY_IMPACT_RELEASES="${POLICY_IMPACT_RELEASES:-$GITHUB_SERVER_URL/$ACTION_REPOSITORY/releases/download}"
        sh "$GITHUB_ACTION_PATH/.github/scripts/install.sh" "$RUNNER_TEMP/policy-impact"
        echo "$RUNNER_TEMP/policy-impact/bin" >> "$GITHUB_PATH"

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
