policy-impact:
  image: rust:1.95
  rules:
    - if: $CI_PIPELINE_SOURCE == "merge_request_event"
  variables:
    GIT_DEPTH: "0"
  before_script:
    - git clone --quiet --depth 1 --branch v0.1.0 https://github.com/OWNER/policy-impact /tmp/policy-impact
    - sh /tmp/policy-impact/.github/scripts/install.sh /usr/local
  script:
    - policy-impact comment --format text --format junit=policy-impact.xml
  artifacts:
    when: always
    reports:
      junit: policy-impact.xml
