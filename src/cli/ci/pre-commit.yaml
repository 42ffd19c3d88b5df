default_install_hook_types: [pre-commit, pre-merge-commit]
repos:
  - repo: https://github.com/OWNER/policy-impact
    rev: v0.1.0
    hooks:
      - id: policy-impact-merge
      - id: policy-impact-resolved-merge
