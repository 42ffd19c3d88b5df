//! What is an error, and what is named and not analysed.

use super::*;
use crate::support::edit;

#[test]
fn an_object_that_the_api_would_reject_is_an_error_with_its_line() {
    let all = reader() + &readers();
    for (from, to, words) in [
        ("  verbs: [get]\n", "", "rbac.yaml:6: Kubernetes would reject ClusterRole reader: a rule needs `verbs`"),
        ("verbs: [get]", "verbs: get", "rbac.yaml:8: `verbs` must be a list"),
        (
            "kind: ClusterRole, name",
            "kind: Role, name",
            "rbac.yaml:13: Kubernetes would reject ClusterRoleBinding readers",
        ),
        ("kind: Group", "kind: ServiceAccount", "rbac.yaml:15: Kubernetes would reject"),
        ("[pods]", "[pods", "rbac.yaml:"),
    ] {
        edit(&[("rbac.yaml", &all)], from, to).exits(2).says(words);
    }
}

#[test]
fn one_that_was_rejected_before_is_named_and_the_rest_is_compared() {
    let all = reader() + &readers() + &role("ClusterRole", "odd", "- verbs: [get]\n");
    edit(&[("rbac.yaml", &all)], "pods", "pods, nodes")
        .exits(1)
        .says("may now get nodes")
        .says("left out of both revisions");
}

#[test]
fn rbac_inside_something_else_is_inconclusive_when_it_is_edited() {
    let indented = reader().replace("---\n", "").replace('\n', "\n    ");
    for text in [
        format!("kind: Template\nmetadata: {{name: t}}\nsize: 1\nobjects:\n  - {indented}"),
        format!("kind: ConfigMap\nsize: 1\ndata:\n  role: |\n    {indented}"),
        format!(
            "size: 1\npermissions:\n- serviceAccountName: a\n  rules:\n  {}",
            rule("get", "pods").replace('\n', "\n  ")
        ),
        reader().replace("rbac.authorization.k8s.io", "authorization.openshift.io") + "size: 1\n",
    ] {
        edit(&[("a.yaml", &text)], "pods", "secrets").exits(3).says("which is not analysed");
        edit(&[("a.yaml", &text)], "size: 1", "size: 2").exits(0);
    }
}

#[test]
fn a_template_outside_a_chart_is_read_and_its_branches_are_not_trusted() {
    let plain = reader().replace("{name: reader}", "\n  name: {{ app }}-reader");
    edit(&[("role.yaml.j2", &plain)], "pods", "pods, nodes").exits(1).says("may now get nodes");
    let branching = plain + "{% if debug %}\n" + &rule("get", "secrets") + "{% endif %}\n";
    edit(&[("role.yaml.j2", &branching)], "if debug", "if true").exits(3);
}

#[test]
fn a_manifest_reads_alike_however_it_is_saved() {
    let all = reader() + &readers();
    let utf16: Vec<u8> = [0xfeff].into_iter().chain(all.encode_utf16()).flat_map(u16::to_le_bytes).collect();
    for saved in [all.replace('\n', "\r\n").into_bytes(), format!("\u{feff}{all}").into_bytes(), utf16] {
        let scratch = compare(&[("rbac.yaml", &all.replace("pods", "nodes"))], &[]);
        scratch.write("new/rbac.yaml", saved);
        scratch.diff_folders().exits(1).says("Group dev may now get pods");
    }
}

#[test]
fn rbac_that_a_program_or_a_patch_makes_is_inconclusive() {
    let jsonnet = "{\n  replicas: 1,\n  role: {\n    apiVersion: 'rbac.authorization.k8s.io/v1',\n    kind: 'Role',\n    \
                   rules: [{\n      resources: [\n        'pods',\n      ],\n    }],\n  },\n}\n";
    let ytt = format!("#@ if data.values.pods:\n{}", reader());
    let flux = "kind: Kustomization\nspec:\n  patches:\n  - target: {kind: ClusterRole}\n    patch: '[{op: add, value: pods}]'\n";
    for (path, text) in [("role.libsonnet", jsonnet), ("role.yaml", &ytt), ("sync.yaml", flux)] {
        let edited = text.replacen("pods", "secrets", 1);
        compare(&[(path, text)], &[(path, &edited)]).diff_folders().exits(3);
    }
    crate::support::edit(&[("role.libsonnet", jsonnet)], "replicas: 1", "replicas: 2").exits(0);
    crate::support::edit(&[("role.yaml.in", &reader())], "pods", "secrets").exits(1);
}

#[test]
fn aggregation_with_roles_elsewhere_is_inconclusive() {
    let labelled = reader().replace("name: reader", "name: reader, labels: {example.com/aggregate-to-ops: 'true'}");
    rewrite(&(reader() + &readers()), &(labelled.clone() + &readers())).exits(3).says("aggregate-to-ops");
    rewrite(&(labelled + &readers()), &(reader() + &readers())).exits(0);
    let selecting = |labels: &str| {
        reader().replace(
            &format!("rules:\n{}", rule("get", "pods")),
            &format!("aggregationRule: {{clusterRoleSelectors: [{labels}]}}\n"),
        )
    };
    let (one, two) = ("{matchLabels: {a: b}}", "{matchLabels: {a: b}}, {matchLabels: {c: d}}");
    rewrite(&(selecting(one) + &readers()), &(selecting(two) + &readers())).exits(3).says("that have c=d");
}
