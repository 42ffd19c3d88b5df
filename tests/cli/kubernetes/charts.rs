//! Bundles that Helm renders.

use super::*;
use crate::support::edited;

pub const CHART: &str = "apiVersion: v2\nname: app\nversion: 1.0.0\n";
pub const VALUES: &str = "verbs: [get]\nreplicas: 1\ndebug: {enabled: false}\nmode: safe\nextra: []\n";
const TEMPLATE: &str = r#"apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: {{ .Release.Name }}
  labels:
    chart: app-{{ .Chart.Version }}
rules:
- apiGroups: [""]
  resources: [pods]
  verbs: {{ toJson .Values.verbs }}
MORE---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRoleBinding
metadata:
  name: {{ .Release.Name }}
roleRef: {kind: ClusterRole, name: {{ .Release.Name }}}
subjects:
- {kind: ServiceAccount, name: bot, namespace: {{ .Release.Namespace }}}
"#;

/// A chart with more rules, before and after one replacement in the first file that has the text.
#[track_caller]
pub fn chart(more: &str, files: &[(&str, &str)], from: &str, to: &str) -> Scratch {
    let template = TEMPLATE.replace("MORE", more);
    let own = [("app/Chart.yaml", CHART), ("app/values.yaml", VALUES), ("app/templates/rbac.yaml", &template)];
    let own = own.into_iter().filter(|(path, _)| files.iter().all(|(other, _)| other != path));
    edited(&files.iter().copied().chain(own).collect::<Vec<_>>(), from, to)
}

pub fn behind(condition: &str) -> String {
    format!("{{{{- if {condition} }}}}\n{}{{{{- end }}}}\n", rule("get", "events"))
}

#[test]
fn an_edit_to_a_template_or_a_default_is_placed_in_the_template() {
    for (from, to, words) in
        [("[pods]", "[pods, nodes]", "get nodes"), ("verbs: [get]", "verbs: [get, list]", "list pods")]
    {
        let outcome = chart("", &[], from, to).diff_folders().exits(1).says("app/templates/rbac.yaml:8");
        outcome.says(&format!("ServiceAccount ${{namespace}}/bot may now {words}"));
    }
}

#[test]
fn a_version_bump_or_another_value_is_no_change() {
    chart("", &[], "1.0.0", "1.1.0").diff_folders().exits(0).says("no decision changed");
    chart(&behind(".Values.debug.enabled"), &[], "replicas: 1", "replicas: 2").diff_folders().exits(0);
}

#[test]
fn each_values_file_of_the_chart_or_the_config_is_a_bundle() {
    let config = "bundles:\n- {name: prod, chart: app, values: [envs/prod.yaml]}\n";
    for (path, name) in [
        ("app/values-eu.yaml", "app with values-eu.yaml"),
        ("app/ci/a.yaml", "app with ci/a.yaml"),
        ("envs/prod.yaml", "prod"),
    ] {
        let files =
            [(path, "verbs: [watch]\n"), ("envs/prod.yaml", "verbs: [watch]\n"), ("policy-impact.yaml", config)];
        assert_eq!(verdicts(&chart("", &files, "[watch]", "[watch, delete]")), [format!("{name}: widened")]);
    }
}

#[test]
fn a_new_values_file_is_compared_with_the_defaults() {
    for (values, code) in [("replicas: 3\n", 0), ("verbs: [delete]\n", 1)] {
        let scratch = chart("", &[], "app", "app");
        scratch.write("new/app/values-eu.yaml", values);
        scratch.diff_folders().exits(code);
    }
}

#[test]
fn an_edit_behind_a_switch_is_tried_with_the_switch_on() {
    for (condition, words) in [
        (".Values.debug.enabled", "app with debug.enabled=true"),
        ("and $.Values.debug.enabled (not .Values.replicas)", "debug.enabled=true and replicas=null"),
        ("eq .Values.mode \"wide\"", "mode=wide"),
        (".Capabilities.APIVersions.Has \"example.com/v1\"", "the API example.com/v1"),
    ] {
        chart(&behind(condition), &[], "events", "secrets")
            .diff_folders()
            .exits(1)
            .says("may now get secrets")
            .says(words);
    }
    let otherwise = behind(".Values.replicas }}\n{{- else");
    chart(&otherwise, &[], "events", "secrets").diff_folders().exits(1);
    let nested = format!("{{{{- with .Values.debug }}}}\n{}{{{{- end }}}}\n", behind(".enabled"));
    chart(&nested, &[], "events", "secrets").diff_folders().exits(1);
}

#[test]
fn a_harmless_edit_behind_a_switch_passes() {
    chart(&behind(".Values.debug.enabled"), &[], "[events]", "['events']").diff_folders().exits(0);
    let labels =
        "{{ .Chart.Version }}\n    {{- with .Values.labels }}\n    {{- toYaml . | nindent 4 }}\n    {{- end }}";
    chart("", &[], "{{ .Chart.Version }}", labels).diff_folders().exits(0);
}

#[test]
fn a_wider_condition_a_deleted_limit_and_a_value_behind_a_switch_are_all_seen() {
    let more = behind(".Values.debug.enabled");
    chart(&more, &[], "if .Values.debug.enabled", "if or .Values.debug.enabled .Values.lab")
        .diff_folders()
        .exits(1)
        .says("lab=true");
    let limited = more.replace("  verbs", "  resourceNames: [one]\n  verbs");
    chart(&limited, &[], "  resourceNames: [one]\n", "").diff_folders().exits(1);
    chart(&more.replace("events", "{{ .Values.mode }}"), &[], "safe", "secrets").diff_folders().exits(1);
}

#[test]
fn an_edit_that_no_rendering_reaches_is_inconclusive() {
    let scratch = chart(&behind("eq .Release.Namespace \"kube-system\""), &[], "events", "secrets");
    scratch.diff_folders().exits(3).says("no values file or switch that was tried reaches line 13");
}

#[test]
fn a_chart_that_does_not_render_or_has_no_helm_is_inconclusive() {
    let required = "# {{ required \"give a token\" .Values.token }}\n";
    chart(required, &[], "[pods]", "[nodes]").diff_folders().exits(3).says("cannot be rendered").says("give a token");
    diff_without_tools(&chart("", &[], "[pods]", "[nodes]")).exits(3).says("helm is not on the PATH; install it");
    diff_without_tools(&chart("", &[("app/README.md", "One")], "One", "Two")).exits(0);
}

#[test]
fn a_value_that_only_another_object_requires_stops_nothing() {
    let files = [(
        "app/templates/app.yaml",
        "kind: Deployment\nmetadata: {name: {{ required \"a name\" .Values.name }}}\nspec: {paused: false}\n",
    )];
    chart(&behind(".Values.debug.enabled"), &files, "events", "secrets")
        .diff_folders()
        .exits(1)
        .says("may now get secrets");
    for (from, to) in [("paused: false", "paused: true"), ("1.0.0", "1.1.0"), ("replicas: 1", "replicas: 2")] {
        chart("", &files, from, to).diff_folders().exits(0);
        diff_without_tools(&chart("", &files, from, to)).exits(0);
    }
}

#[test]
fn a_chart_without_rbac_is_not_rendered() {
    let files = [("app/templates/rbac.yaml", "kind: Service\nmetadata: {name: one}\n")];
    diff_without_tools(&chart("", &files, "name: one", "name: two")).exits(0);
}

#[test]
fn a_missing_dependency_is_left_out_and_an_edit_to_it_is_inconclusive() {
    let with =
        format!("{CHART}dependencies:\n- {{name: db, version: 2.0.0, repository: 'https://charts.example.com'}}\n");
    let values = format!("{VALUES}db: {{rbac: {{create: false}}, image: {{tag: one}}}}\n");
    let files = [("app/Chart.yaml", &*with), ("app/values.yaml", &values)];
    chart("", &files, "[pods]", "[nodes]").diff_folders().exits(1).says("the chart db, which is not in this revision");
    chart("", &files, "2.0.0", "3.0.0").diff_folders().exits(3);
    chart("", &files, "create: false", "create: true").diff_folders().exits(3);
    chart("", &files, "tag: one", "tag: two").diff_folders().exits(0);
}

#[test]
fn a_dependency_in_the_revision_is_rendered_with_its_parent() {
    for (folder, repository) in [("app/charts/db", ""), ("db", "file://../db")] {
        let with = format!(
            "{CHART}dependencies:\n- {{name: db, version: 1.0.0, repository: '{repository}', condition: db.enabled}}\n"
        );
        let (home, template) = (format!("{folder}/Chart.yaml"), format!("{folder}/templates/role.yaml"));
        let values = format!("{VALUES}db: {{enabled: false}}\n");
        let (db, role) = (CHART.replace("app", "db"), role("ClusterRole", "db", &rule("get", "events")));
        let files = [("app/Chart.yaml", &*with), ("app/values.yaml", &values), (&home, &db), (&template, &role)];
        chart("", &files, "events", "secrets")
            .diff_folders()
            .exits(1)
            .says("db.enabled=true")
            .says(&format!("{template}:6"));
    }
}

#[test]
fn a_schema_is_not_fetched() {
    let listener = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    listener.set_nonblocking(true).unwrap();
    let schema = format!(r#"{{"$ref": "http://{}/schema.json"}}"#, listener.local_addr().unwrap());
    chart("# {{ .Files.Get \"a\" }}\n", &[("app/values.schema.json", &schema)], "[pods]", "[nodes]")
        .diff_folders()
        .exits(1);
    assert!(listener.accept().is_err());
}

#[test]
fn a_template_that_never_ends_is_stopped_by_the_time_limit() {
    let endless = "{{ range until 9999 }}{{ range until 9999 }}{{ range until 9999 }}{{ end }}{{ end }}{{ end }}\n";
    let scratch = chart(endless, &[], "[pods]", "[nodes]");
    scratch.run(&["diff", "--no-index", "old", "new", "--timeout", "1"]).exits(3).says("the time ran out");
}

#[test]
fn a_rendered_object_that_the_api_would_reject_is_an_error_in_its_template() {
    chart("", &[], "verbs: [get]", "verbs: []").diff_folders().exits(2).says("app/templates/rbac.yaml:8");
}

#[test]
fn a_rule_from_a_helper_is_placed_at_its_call_however_much_of_the_role_is_off() {
    let off: String = (0..20).map(|number| format!("- apiGroups: [g{number}]\n")).collect();
    let more = format!("{{{{ include \"more\" . }}}}\n{{{{- if .Values.debug.enabled }}}}\n{off}{{{{- end }}}}\n");
    let helper = format!("{{{{ define \"more\" }}}}\n{}{{{{ end }}}}\n", rule("get", "events"));
    let outcome = chart(&more, &[("app/templates/_helpers.tpl", &helper)], "events", "nodes").diff_folders();
    outcome.exits(1).says("app/templates/rbac.yaml:12");
}

#[test]
fn a_template_for_another_kind_is_rendered_wherever_it_can_give_rbac() {
    let account = "apiVersion: v1\nkind: ServiceAccount\nmetadata: {name: bot}\n";
    let admin = role("ClusterRole", "extra", &rule("delete", "secrets"));
    let behind_switch =
        |tag: &str| format!("{account}{{{{ if .Values.debug.enabled }}}}\n{{{{ {tag} }}}}\n{{{{ end }}}}\n");
    let helper = format!("{{{{ define \"extra\" }}}}\n{admin}{{{{ end }}}}\n");
    let values = format!("{VALUES}more: {}\n", serde_json::json!(admin));
    let escaped = values
        .replace("rbac", "\\x72bac")
        .replace("Role", "\\x52ole")
        .replace("kind", "\\x6bind")
        .replace("apiG", "api\\x47");
    for (tag, file) in [
        ("include \"extra\" .", ("app/templates/_helpers.tpl", &*helper)),
        (".Values.more", ("app/values.yaml", &*values)),
        (".Values.more", ("app/values.yaml", &*escaped)),
        (".Files.Get \"files/extra.txt\"", ("app/files/extra.txt", &*admin)),
        ("$_ := mergeOverwrite .Values (dict \"verbs\" (list \"delete\"))", ("app/README.md", "")),
    ] {
        let files = [("app/templates/z.yaml", &*behind_switch(tag)), file];
        chart("", &files, "enabled: false", "enabled: true").diff_folders().exits(1).says("delete");
    }
}
