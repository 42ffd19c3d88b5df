# The hooks take no file names and always run: an edit to an included file or to the config changes decisions too.
- id: policy-impact
  name: policy-impact
  description: Stops any commit or merge whose policy changes fail the gate.
  entry: .github/scripts/run.sh diff --staged --timeout 120
  language: script
  stages: [pre-commit, pre-merge-commit]
  pass_filenames: false
  always_run: true
  minimum_pre_commit_version: 3.2.0

- id: policy-impact-merge
  name: policy-impact (merge)
  description: Stops a merge whose result fails the gate.
  entry: .github/scripts/run.sh hook run pre-merge-commit
  language: script
  stages: [pre-merge-commit]
  pass_filenames: false
  always_run: true
  minimum_pre_commit_version: 3.2.0

- id: policy-impact-resolved-merge
  name: policy-impact (resolved merge)
  description: Stops a merge that is concluded by `git commit`, if its result fails the gate.
  entry: .github/scripts/run.sh hook run pre-commit
  language: script
  stages: [pre-commit]
  pass_filenames: false
  always_run: true
  minimum_pre_commit_version: 3.2.0
