//! Values whose use is not rendered: those of a release, and those that fill a chart's IAM.

use super::charts::CHART;
use super::*;
use crate::support::edit;

const SETTINGS: &str = "{replicas: 1, rbac: {create: false, clusterAdmin: false, namespaced: true}}";

#[test]
fn what_a_release_tells_its_chart_about_rbac_is_inconclusive() {
    let releases = [
        format!("kind: HelmRelease\nspec: {{values: {SETTINGS}}}\n"),
        format!("kind: Application\nspec: {{sources: [{{helm: {{valuesObject: {SETTINGS}}}}}]}}\n"),
        format!("kind: Application\nspec:\n  source:\n    helm:\n      values: |\n        {SETTINGS}\n"),
    ];
    for release in &releases {
        let alone = [("app/release.yaml", &**release)];
        let included = [("app/release.yaml", &**release), ("app/kustomization.yaml", "resources: [release.yaml]\n")];
        for tree in [&alone[..], &included] {
            edit(tree, "clusterAdmin: false", "clusterAdmin: true").exits(3).says("`rbac.clusterAdmin`");
            edit(tree, ", namespaced: true", "").exits(3).says("`rbac.namespaced`");
            edit(tree, "create: false", "create: true").exits(0);
            edit(tree, "replicas: 1", "replicas: 2").exits(0);
        }
        compare(&alone, &[("README.md", "Gone.")]).diff_folders().exits(0);
    }
    let parameters =
        "kind: Application\nspec: {source: {helm: {parameters: [{name: clusterRoleName, value: view}]}}}\n";
    edit(&[("app.yaml", parameters)], "view", "cluster-admin").exits(3).says("`clusterRoleName`");
}

#[test]
fn a_value_that_fills_a_charts_iam_policy_is_inconclusive() {
    let policy = r#"{{- if .Values.iam.on }}
kind: Policy
metadata:
  labels: {team: {{ .Values.team }}}
spec:
  policyDocument: |
    {"Statement": [{"Effect": "Allow", "Action": "s3:GetObject", "Resource": "{{ include "arn" . }}/{{ $.Values.prefix }}"}]}
{{- end }}
"#;
    let tree = [
        ("app/Chart.yaml", CHART),
        ("app/values.yaml", "bucket: logs\nprefix: public\nteam: red\nport: 80\niam: {on: false}\n"),
        ("app/values-prod.yaml", "prefix: reports\nport: 443\n"),
        ("app/templates/policy.yaml", policy),
        ("app/templates/_helpers.tpl", "{{ define \"arn\" }}\narn:aws:s3:::{{ .Values.bucket }}\n{{ end }}\n"),
    ];
    for (from, to, name) in [
        ("logs", "'*'", "`bucket`"),
        ("public", "'*'", "`prefix`"),
        ("reports", "'*'", "`prefix`"),
        ("false", "true", "`iam.on`"),
    ] {
        edit(&tree, from, to).exits(3).says(name).says("app/templates/policy.yaml");
    }
    for (from, to) in [("red", "blue"), ("80", "8080"), ("443", "8443")] {
        edit(&tree, from, to).exits(0);
    }
    edit(&tree, "s3:GetObject", "s3:*").exits(1).never_says("is edited");
}
