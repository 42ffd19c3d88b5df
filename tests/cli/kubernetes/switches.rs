//! Edits to charts that only some values show.

use super::charts::{CHART, VALUES, behind, chart};
use super::*;

fn with_values(more: &str) -> String {
    format!("{VALUES}{more}\n")
}

#[test]
fn a_condition_that_is_loosened_or_removed_is_tried_with_the_old_one_failing() {
    let values = with_values("a: true\nb: false");
    let files = [("app/values.yaml", &*values)];
    chart(&behind(".Values.a"), &files, "if .Values.a", "if or .Values.a .Values.b")
        .diff_folders()
        .exits(1)
        .says("a=false and b=true");
    chart(&behind(".Values.a"), &files, &behind(".Values.a"), &rule("get", "events"))
        .diff_folders()
        .exits(1)
        .says("a=false");
}

#[test]
fn a_rule_after_a_comment_on_its_line_counts() {
    let (hidden, added) = (behind(".Values.debug.enabled"), rule("get", "secrets"));
    let with_more = hidden.replacen("\n", &format!("\n{{{{/* More. */}}}}{added}"), 1);
    chart(&hidden, &[], &hidden, &with_more).diff_folders().exits(1).says("secrets");
}

#[test]
fn an_edit_is_followed_through_helpers_and_variables() {
    let helper = r#"{{ define "kind" }}{{ if .Values.debug.enabled }}events{{ else }}pods{{ end }}{{ end }}"#
        .replace("}}events", "}}\nevents\n");
    let files = [("app/templates/_helpers.tpl", &*helper)];
    for more in [
        rule("get", r#"{{ include "kind" . | trim }}"#),
        format!(
            "{{{{- $kind := include \"kind\" . | trim }}}}\n{}",
            behind("eq .Values.mode \"wide\"").replace("events", "{{ $kind }}")
        ),
    ] {
        chart(&more, &files, "events", "secrets").diff_folders().exits(1).says("debug.enabled=true");
    }
    let chosen = rule("get", r#"{{ ternary "events" "pods" .Values.debug.enabled }}"#);
    chart(&chosen, &[], "events", "secrets").diff_folders().exits(1);
    let unreached = helper.replace(".Values.debug.enabled", ".Release.IsUpgrade");
    let files = [("app/templates/_helpers.tpl", &*unreached)];
    chart(&rule("get", r#"{{ include "kind" . | trim }}"#), &files, "events", "secrets").diff_folders().exits(3);
}

#[test]
fn an_edited_value_is_followed_to_where_it_is_used() {
    let values = with_values("kind: events");
    let files = [("app/values.yaml", &*values)];
    let used = |opening: &str| format!("{{{{- {opening} }}}}\n{}{{{{- end }}}}\n", rule("get", "{{ $.Values.kind }}"));
    for (opening, status) in [
        ("range .Values.extra", 1),
        ("if has \"crd\" .Values.extra", 1),
        ("if eq .Values.mode \"fourth\"", 1),
        ("if .Release.IsUpgrade", 3),
    ] {
        chart(&used(opening), &files, "kind: events", "kind: secrets").diff_folders().exits(status);
    }
}

#[test]
fn a_default_that_is_turned_on_behind_another_switch_is_seen() {
    let values = with_values("deep: false");
    let more = behind("and .Values.debug.enabled .Values.deep");
    chart(&more, &[("app/values.yaml", &values)], "deep: false", "deep: true").diff_folders().exits(1);
}

#[test]
fn a_grant_that_is_on_by_default_does_not_hide_an_edit() {
    let values = with_values("wide: true");
    let more = behind(".Values.wide").replace("events", "'*'");
    chart(&more, &[("app/values.yaml", &values)], "[pods]", "[pods, secrets]")
        .diff_folders()
        .exits(1)
        .says("wide=false");
}

#[test]
fn a_values_file_is_known_by_its_keys_and_may_lie_over_another() {
    chart("", &[("app/envs/prod.yaml", "verbs: [watch]\n")], "watch", "delete").diff_folders().exits(1);
    let more = behind(".Values.debug.enabled").replace("events", "{{ .Values.mode }}");
    for (values, status) in [("mode: events\n", 1), ("mode: events\ndebug: {enabled: false}\n", 0)] {
        chart(&more, &[("app/values-prod.yaml", values)], "events", "secrets").diff_folders().exits(status);
    }
}

#[test]
fn a_subchart_is_switched_by_its_tags_too() {
    let home = format!("{CHART}dependencies:\n- {{name: db, version: 1.0.0, tags: [data]}}\n");
    let values = with_values("tags: {data: false}");
    let (db, role) = (CHART.replace("app", "db"), role("ClusterRole", "db", &rule("get", "events")));
    let missing = [("app/Chart.yaml", &*home), ("app/values.yaml", &values)];
    chart("", &missing, "data: false", "data: true").diff_folders().exits(3);
    let present =
        [&missing[..], &[("app/charts/db/Chart.yaml", &db), ("app/charts/db/templates/role.yaml", &role)]].concat();
    chart("", &present, "events", "secrets").diff_folders().exits(1).says("tags.data=true");
}

#[test]
fn harmless_edits_pass_beside_required_values_random_names_and_hooks_for_rules() {
    let required = "# {{ required \"give a token\" .Values.token }}\n";
    let given = [("app/ci/token.yaml", "token: a\n")];
    chart(required, &given, "chart: app-", "chart: the-app-").diff_folders().exits(0);
    chart(required, &given, "[pods]", "[nodes]").diff_folders().exits(1);
    chart(&rule("get", "a{{ randAlphaNum 5 | lower }}"), &[], "replicas: 1", "replicas: 2").diff_folders().exits(0);
    chart("# here\n", &[], "# here\n", "{{- with .Values.extra }}\n{{ toYaml . }}\n{{- end }}\n")
        .diff_folders()
        .exits(0);
}

fn while_debugging(lines: &str) -> String {
    format!("{{{{- if .Values.debug.enabled }}}}\n{lines}\n{{{{- end }}}}\n")
}

#[test]
fn rules_in_a_value_are_followed_behind_a_switch_whatever_they_are_called() {
    let (printing, rules) =
        ("{{ toYaml .Values.NAME.rules }}", "{rules: [{apiGroups: [''], resources: [events], verbs: [get]}]}");
    for name in ["more", "nodeLabeler"] {
        let values = with_values(&format!("{name}: {rules}"));
        let scratch = chart(
            &while_debugging(&printing.replace("NAME", name)),
            &[("app/values.yaml", &values)],
            "events",
            "secrets",
        );
        scratch.diff_folders().exits(1).says("debug.enabled=true");
    }
    let object = rules.replacen('{', &format!("{{{VERSION}, kind: ClusterRole, metadata: {{name: more}}, "), 1);
    let (values, template) =
        (with_values(&format!("object: {object}")), while_debugging("{{ toYaml .Values.object }}"));
    chart("", &[("app/values.yaml", &values), ("app/templates/more.yaml", &template)], "events", "secrets")
        .diff_folders()
        .exits(1);
}

#[test]
fn a_branch_is_reached_through_a_helpers_test_and_past_a_guard() {
    let helper = "{{- define \"is.wide\" -}}\n{{- if eq .Values.mode \"wide\" -}}true{{- end -}}\n{{- end }}\n";
    let tested =
        chart(&behind("include \"is.wide\" ."), &[("app/templates/_helpers.tpl", helper)], "events", "secrets");
    tested.diff_folders().exits(1).says("mode=wide");
    let guard = while_debugging("{{ fail \"set a token too\" }}");
    let guarded = chart(&behind(".Values.debug.enabled"), &[("app/templates/guard.yaml", &guard)], "events", "secrets");
    guarded.diff_folders().exits(1).says("secrets");
}

#[test]
fn another_version_of_the_application_may_open_a_branch_behind_a_switch() {
    let versioned = format!("{CHART}appVersion: 3.0.0\n");
    let more = while_debugging(&behind("semverCompare \">=4\" .Chart.AppVersion"));
    let bump = |to| chart(&more, &[("app/Chart.yaml", &versioned)], "3.0.0", to).diff_folders();
    bump("4.0.0").exits(1).says("events");
    bump("3.1.0").exits(0);
}

#[test]
fn a_comment_passes_in_a_chart_that_does_not_render() {
    let more = "# One.\n{{ required \"a name\" .Values.absent }}\n";
    chart(more, &[], "# One.", "# Two.").diff_folders().exits(0);
    chart(more, &[], "[pods]", "[nodes]").diff_folders().exits(3);
}

#[test]
fn a_branch_for_an_old_release_of_kubernetes_is_rendered_for_one() {
    for test in ["semverCompare \"<1.25-0\"", "not (semverCompare \">=1.25-0\""] {
        let end = if test.starts_with("not") { ")" } else { "" };
        let more = behind(&format!("{test} .Capabilities.KubeVersion.Version{end}"));
        chart(&more, &[], "events", "secrets").diff_folders().exits(1).says("Kubernetes 1.24");
        chart(&more, &[], "[events]", "['events']").diff_folders().exits(0);
    }
}

#[test]
fn a_listing_names_a_chart_whose_rbac_is_all_switched_off() {
    let listing = |values: &str| {
        let template = format!("{{{{- if .Values.enabled }}}}\n{}{{{{- end }}}}\n", reader());
        let chart = "{apiVersion: v2, name: app, version: 1.0.0}\n";
        Scratch::with(&[("Chart.yaml", chart), ("values.yaml", values), ("templates/role.yaml", &template)])
            .run(&["list"])
    };
    listing("enabled: false\n").exits(0).says("turn none of its RBAC on");
    listing("enabled: true\n").exits(0).never_says("turn none of its RBAC on");
}
