//! Bundles that Kustomize renders.

use super::*;
use crate::support::edited;

const OVERLAY: &str = "namespace: prod\nnamePrefix: p-\nresources:\n- ../base\n";
const APP: &str = "apiVersion: apps/v1\nkind: Deployment\nmetadata: {name: app}\nspec: {replicas: 1}\n";
const TARGET: &str = "  target: {kind: ClusterRole, name: reader}\n";

/// A base and an overlay `prod`, before and after one replacement in the first file that has the text.
#[track_caller]
fn overlay(more: &str, files: &[(&str, &str)], from: &str, to: &str) -> Scratch {
    let account = binding("ClusterRoleBinding", "bots", "ClusterRole reader", "{kind: ServiceAccount, name: bot}");
    let (overlay, role) = (format!("{OVERLAY}{more}"), reader());
    let base = [
        ("prod/kustomization.yaml", &*overlay),
        ("base/kustomization.yaml", "resources: [role.yaml, binding.yaml, account.yaml, app.yaml]\n"),
        ("base/role.yaml", &role),
        ("base/binding.yaml", &account),
        ("base/account.yaml", "apiVersion: v1\nkind: ServiceAccount\nmetadata: {name: bot}\n"),
        ("base/app.yaml", APP),
    ];
    edited(&[files, &base].concat(), from, to)
}

#[test]
fn an_edit_to_a_base_is_told_as_the_overlay_renders_it_and_placed_in_the_base() {
    let scratch = overlay("", &[], "[pods]", "[pods, nodes]");
    assert_eq!(verdicts(&scratch), ["prod: widened"]);
    scratch.diff_folders().exits(1).says("ServiceAccount prod/p-bot may now get nodes").says("base/role.yaml:6");
}

#[test]
fn a_namespace_or_a_prefix_changes_who_has_access() {
    overlay("", &[], "namespace: prod", "namespace: lab").diff_folders().exits(1).says("ServiceAccount lab/p-bot");
    overlay("", &[], "p-", "q-").diff_folders().exits(1).says("ServiceAccount prod/q-bot");
}

#[test]
fn each_form_of_patch_is_applied_and_a_rule_is_placed_in_its_patch() {
    let operations = "- op: add\n  path: /rules/-\n  value: {apiGroups: [''], resources: [events], verbs: [get]}\n";
    let merge = role("ClusterRole", "reader", &rule("get", "events"));
    let transformer = format!(
        "apiVersion: builtin\nkind: PatchTransformer\nmetadata: {{name: t}}\npath: patch.yaml\n{}",
        TARGET.trim_start()
    );
    for (more, patch, place) in [
        (format!("patches:\n- path: patch.yaml\n{TARGET}"), operations, "prod/patch.yaml:3"),
        (format!("patchesJson6902:\n- path: patch.yaml\n{TARGET}"), operations, "prod/patch.yaml:3"),
        ("patchesStrategicMerge: [patch.yaml]\n".into(), &merge, "prod/patch.yaml:6"),
        ("Patches: [{Path: patch.yaml}]\n".into(), &merge, "prod/patch.yaml:6"),
        ("transformers: [transformer.yaml]\n".into(), operations, "prod/patch.yaml:3"),
        (
            format!("patches:\n- patch: |\n    {}\n{TARGET}", operations.replace('\n', "\n    ")),
            "",
            "prod/kustomization.yaml:9",
        ),
    ] {
        let files = [("prod/patch.yaml", patch), ("prod/transformer.yaml", &transformer)];
        overlay(&more, &files, "events", "secrets").diff_folders().exits(1).says("may now get secrets").says(place);
    }
}

#[test]
fn a_component_is_applied_where_it_is_used() {
    let component = "apiVersion: kustomize.config.k8s.io/v1alpha1\nkind: Component\nresources: [binding.yaml]\n";
    let files = [("parts/dev/kustomization.yaml", component), ("parts/dev/binding.yaml", &readers())];
    let scratch = overlay("components: []\n", &files, "components: []", "components: [../parts/dev]");
    scratch.diff_folders().exits(1).says("Group dev may now get pods");
}

#[test]
fn a_value_that_is_copied_into_a_binding_is_followed() {
    let more = "- binding.yaml\nconfigMapGenerator: [{name: c, envs: [team.env]}]\nreplacements:\n\
                - source: {kind: ConfigMap, name: c, fieldPath: data.TEAM}\n  \
                  targets: [{select: {name: readers}, fieldPaths: [subjects.0.name]}]\n";
    let files = [("prod/team.env", "TEAM=blue\n"), ("prod/binding.yaml", &readers())];
    overlay(more, &files, "blue", "green").diff_folders().exits(1).says("Group green may now get pods");
}

#[test]
fn a_patch_that_turns_another_object_into_a_binding_is_seen() {
    let disguised = binding("ConfigMap", "c", "ClusterRole cluster-admin", &group("dev"));
    let more =
        "- c.yaml\npatches:\n- target: {kind: ConfigMap}\n  patch: '[{op: replace, path: /kind, value: Secret}]'\n";
    let scratch = overlay(more, &[("prod/c.yaml", &disguised)], "value: Secret", "value: ClusterRoleBinding");
    scratch.diff_folders().exits(1).says("admin");
}

#[test]
fn an_edit_that_every_overlay_overrides_passes_with_a_note() {
    let files = [("prod/patch.yaml", &*role("ClusterRole", "reader", &(rule("get", "events"))))];
    let scratch = overlay("patches: [{path: patch.yaml}]\n", &files, "verbs: [get]\n", "verbs: [get]\n");
    scratch.write("new/base/role.yaml", reader() + &rule("get", "secrets"));
    scratch.diff_folders().exits(0).says("the rule on line 9 replaces or drops it");
}

#[test]
fn edits_that_cannot_bear_on_rbac_need_no_tool_and_others_say_what_to_install() {
    diff_without_tools(&overlay("", &[], "replicas: 1", "replicas: 2")).exits(0);
    diff_without_tools(&overlay("images: [{name: app, newTag: one}]\n", &[], "newTag: one", "newTag: two")).exits(0);
    diff_without_tools(&overlay("", &[], "[pods]", "[nodes]"))
        .exits(3)
        .says("neither kustomize nor kubectl is on the PATH");
}

#[test]
fn a_remote_base_is_left_out_and_named_and_an_edit_to_it_is_inconclusive() {
    let listener = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    listener.set_nonblocking(true).unwrap();
    let address = format!("http://{}/all.yaml?ref=one", listener.local_addr().unwrap());
    for more in [
        format!("- {address}\n"),
        format!("patches: [{{path: '{address}'}}]\n"),
        format!("transformers: ['{address}']\n"),
    ] {
        overlay(&more, &[], "[pods]", "[nodes]")
            .diff_folders()
            .exits(1)
            .says("may now get nodes")
            .says("so it is left out");
        overlay(&more, &[], "ref=one", "ref=two").diff_folders().exits(3);
        overlay(&more, &[], "replicas: 1", "replicas: 2").diff_folders().exits(0);
    }
    let patch = role("ClusterRole", "remote", &rule("get", "events"));
    let more = format!("- {address}\npatches: [{{path: patch.yaml}}]\n");
    overlay(&more, &[("prod/patch.yaml", &patch)], "events", "secrets").diff_folders().exits(3);
    overlay(&more, &[("prod/patch.yaml", &patch)], "[pods]", "[nodes]").diff_folders().exits(1);
    assert!(listener.accept().is_err());
}

#[test]
fn a_plugin_is_never_run_and_a_file_outside_the_revision_is_never_read() {
    let outside = Scratch::with(&[("binding.yaml", &readers())]);
    let plugin = "apiVersion: example.com/v1\nkind: Run\nmetadata:\n  name: r\n  annotations:\n    \
                  config.kubernetes.io/function: 'exec: {path: ./one.sh}'\n";
    let more = format!("- {}/binding.yaml\ntransformers: [plugin.yaml]\n", outside.path().display());
    let files = [("prod/plugin.yaml", plugin)];
    overlay(&more, &files, "[pods]", "[nodes]").diff_folders().exits(1).says("never run").never_says("Group dev");
    overlay(&more, &files, "one.sh", "two.sh").diff_folders().exits(3);
}

#[test]
fn putting_a_kustomization_around_plain_manifests_changes_nothing() {
    let (role, binding) = (reader(), readers());
    let plain = [("k/role.yaml", &*role), ("k/binding.yaml", &binding)];
    let wrapped = [&plain[..], &[("k/kustomization.yaml", "resources: [role.yaml, binding.yaml]\n")]].concat();
    compare(&plain, &wrapped).diff_folders().exits(0);
    compare(&wrapped, &plain).diff_folders().exits(0);
}

#[test]
fn calling_a_manifest_a_patch_does_not_hide_an_edit_to_it() {
    let scratch = edited(&[("k/rbac.yaml", &(reader() + &readers()))], "pods", "secrets");
    scratch.write("new/x/kustomization.yaml", "patches: [{path: ../k/rbac.yaml}]\n");
    scratch.diff_folders().exits(1).says("may now get secrets");
}

#[test]
fn one_that_includes_itself_or_does_not_build_does_not_pass() {
    overlay("", &[], "app.yaml]", "app.yaml, ../prod]").diff_folders().exits(2).says("includes itself");
    overlay("", &[("base/twin.yaml", &reader())], "app.yaml]", "app.yaml, twin.yaml]")
        .diff_folders()
        .exits(3)
        .says("cannot be rendered");
}

#[test]
fn the_config_can_list_a_base_that_is_also_applied_alone() {
    let config = [("policy-impact.yaml", "bundles:\n- {name: lab, kustomization: base}\n")];
    assert_eq!(verdicts(&overlay("", &config, "[pods]", "[pods, nodes]")), ["lab: widened", "prod: widened"]);
}

#[test]
fn a_component_that_only_another_tool_adds_is_inconclusive_where_it_patches_rbac() {
    let component =
        format!("kind: Component\npatches:\n- patch: '[{{op: add, path: /rules/0/verbs/-, value: list}}]'\n{TARGET}");
    crate::support::edit(&[("more/kustomization.yaml", &component)], "list", "delete").exits(3).says("component");
}

#[test]
fn a_binding_among_a_releases_values_may_go_but_not_change() {
    let release = "kind: HelmRelease\nspec: {values: {binding: {roleRef: {kind: ClusterRole, name: view}}}}\n";
    rewrite(release, &release.replace("view", "cluster-admin")).exits(3).says("a binding in another form");
    rewrite(release, "").exits(0);
}

#[test]
fn an_overlay_that_moves_to_another_depth_stays_the_same_bundle() {
    let (role, bound) =
        (reader(), binding("ClusterRoleBinding", "team", "ClusterRole reader", "{kind: Group, name: team}"));
    let tree = |path, overlay| {
        let base = "resources: [role.yaml, binding.yaml]\n";
        [("base/kustomization.yaml", base), ("base/role.yaml", &*role), ("base/binding.yaml", &*bound), (path, overlay)]
    };
    let old = tree("prod/kustomization.yaml", "resources: [../base]\n");
    compare(&old, &tree("eu/prod/kustomization.yaml", "resources: [../../base]\n"))
        .diff_folders()
        .exits(0)
        .says("equivalent");
}
