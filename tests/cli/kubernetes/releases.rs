//! Values that lie outside the folder of their chart.

use super::charts::{CHART, behind, chart};
use super::*;
use crate::support::edit;

const DEBUG: &str = "{replicas: 2, debug: {enabled: false}}";
const ADMIN: &str = "replicas: 2\nrbac: {clusterAdmin: false}\n";
const IN_GIT: &str = "{spec: {chart: ./app, sourceRef: {kind: GitRepository}, valuesFiles: [FILES]}}";

/// The chart lets its account get events if `debug.enabled` is on.
fn edited_beside_chart(files: &[(&str, &str)], from: &str, to: &str) -> Outcome {
    chart(&behind(".Values.debug.enabled"), files, from, to).diff_folders()
}

fn application(source: &str) -> String {
    format!(
        "apiVersion: argoproj.io/v1alpha1\nkind: Application\nmetadata: {{name: shop}}\nspec:\n  source: {source}\n"
    )
}

fn helm_release(spec: &str) -> String {
    format!("apiVersion: helm.toolkit.fluxcd.io/v2\nkind: HelmRelease\nmetadata: {{name: shop}}\nspec: {{{spec}}}\n")
}

#[test]
fn a_chart_is_rendered_with_what_a_release_spells_out() {
    for release in [
        application(&format!("{{path: app, helm: {{valuesObject: {DEBUG}}}}}")),
        application(&format!("{{path: ./app/, helm: {{values: '{DEBUG}'}}}}")),
        application(
            "{path: app, helm: {parameters: [{name: replicas, value: '2'}, {name: debug.enabled, value: 'false'}]}}",
        ),
        helm_release(&format!("chart: {}, values: {DEBUG}", IN_GIT.replace("FILES", ""))),
        format!("releases:\n- {{name: shop, chart: ../app, values: [{DEBUG}]}}\n"),
    ] {
        let files = [("deploy/shop.yaml", &*release)];
        let outcome = edited_beside_chart(&files, "false", "true").exits(1).says("may now get events");
        outcome.says("app with the release shop in deploy/shop.yaml");
        let harmless = if release.contains("'2'") { ("'2'", "'3'") } else { ("replicas: 2", "replicas: 3") };
        edited_beside_chart(&files, harmless.0, harmless.1).exits(0);
    }
}

#[test]
fn a_chart_is_rendered_with_the_files_that_a_release_names() {
    for release in [
        application("{path: app, helm: {valueFiles: [../envs/eu.yaml, absent.yaml]}}"),
        application("{path: app, helm: {valueFiles: [/envs/eu.yaml]}}"),
        application("{path: app, helm: {valueFiles: [$values/envs/eu.yaml]}}"),
        helm_release(&format!("chart: {}", IN_GIT.replace("FILES", "envs/eu.yaml"))),
        "releases:\n- {name: shop, chart: ../app, values: [../envs/eu.yaml]}\n".into(),
    ] {
        let files =
            [("envs/eu.yaml", DEBUG), ("deploy/shop.yaml", &*release), ("envs/us.yaml", "debug: {enabled: true}")];
        edited_beside_chart(&files, "false", "true").exits(1).says("may now get events");
        edited_beside_chart(&files, "eu.yaml", "us.yaml").exits(1).says("may now get events").says("us.yaml");
        edited_beside_chart(&files, "replicas: 2", "replicas: 3").exits(0);
    }
}

#[test]
fn a_later_value_of_a_release_overrides_an_earlier() {
    let release = application("{path: app, helm: {valueFiles: [/eu.yaml], valuesObject: {debug: {enabled: false}}}}");
    edited_beside_chart(&[("eu.yaml", DEBUG), ("shop.yaml", &release)], "false", "true").exits(0);
}

#[test]
fn a_patch_of_a_release_is_laid_over_it() {
    let (patch, release) =
        (helm_release(&format!("values: {DEBUG}")), helm_release(&format!("chart: {}", IN_GIT.replace("FILES", ""))));
    let files = [
        ("prod/patch.yaml", &*patch),
        ("prod/kustomization.yaml", "resources: [../base]\npatches: [{path: patch.yaml}]\n"),
        ("base/release.yaml", &*release),
        ("base/kustomization.yaml", "resources: [release.yaml]\n"),
    ];
    edited_beside_chart(&files, "false", "true").exits(1).says("the release shop in prod/patch.yaml");
}

#[test]
fn a_file_with_a_charts_keys_is_for_it_if_its_path_says_so() {
    let other_chart = ("other/Chart.yaml", CHART);
    for (path, exit_with_two_charts) in [("envs/prod/app.yaml", 1), ("app-prod.yml", 1), ("envs/values-prod.yaml", 0)] {
        edited_beside_chart(&[(path, DEBUG)], "false", "true").exits(1).says(&format!("app with {path}"));
        edited_beside_chart(&[(path, DEBUG)], "replicas: 2", "replicas: 3").exits(0);
        edited_beside_chart(&[(path, DEBUG), other_chart], "false", "true").exits(exit_with_two_charts);
    }
    edited_beside_chart(&[("envs/prod.yaml", DEBUG)], "false", "true").exits(0);
    edited_beside_chart(&[("ci/app.yaml", "debug: {enabled: false}\njobs: []\non: push\n")], "false", "true").exits(0);

    let remote = application("{chart: app, helm: {valueFiles: [$values/envs/app.yaml]}}");
    edited_beside_chart(&[("envs/app.yaml", DEBUG), ("shop.yaml", &remote)], "false", "true").exits(0);
}

#[test]
fn a_setting_about_rbac_is_inconclusive_unless_its_whole_chart_is_rendered_with_it() {
    let remote = application("{chart: grafana, helm: {valueFiles: [$values/envs/eu.yaml]}}");
    for files in [&[("grafana/values-prod.yaml", ADMIN)][..], &[("envs/eu.yaml", ADMIN), ("shop.yaml", &remote)]] {
        edit(files, "false", "true").exits(3).says("`rbac.clusterAdmin`");
        edit(files, "replicas: 2", "replicas: 3").exits(0);
    }
    edit(&[("envs/eu.yaml", ADMIN)], "false", "true").exits(0);

    let local = application("{path: app, helm: {valueFiles: [/envs/eu.yaml]}}");
    let wrapper = format!("{CHART}dependencies: [{{name: db, version: 1.0.0, repository: 'https://example.com'}}]\n");
    for (home, exit) in [(CHART, 0), (&*wrapper, 3)] {
        let files = [("envs/eu.yaml", ADMIN), ("shop.yaml", &*local), ("app/Chart.yaml", home)];
        edited_beside_chart(&files, "false", "true").exits(exit);
        edited_beside_chart(&files, "replicas: 2", "replicas: 3").exits(0);
    }
}

/// The chart beside other files in each revision.
fn changed_beside_chart(old: &[(&str, &str)], new: &[(&str, &str)]) -> Outcome {
    let scratch = chart(&behind(".Values.debug.enabled"), &[], "1.0.0", "1.0.0");
    for (side, files) in [("old", old), ("new", new)] {
        files.iter().for_each(|(path, text)| scratch.write(&format!("{side}/{path}"), text));
    }
    scratch.diff_folders()
}

#[test]
fn a_tag_hides_nothing_beside_it() {
    let helmfile = format!(
        "releases:\n- name: shop\n  namespace: {{{{ .Environment.Name }}}}\n  chart: app\n  values: [{DEBUG}]\n"
    );
    let in_string = application(
        "\n    path: app\n    helm:\n      values: |\n        mode: {{mode}}\n        debug: {enabled: false}",
    );
    let by_pattern = application("{path: app, helm: {valueFiles: ['/envs/{{env}}.yaml']}}");
    let naming = "releases: [{name: shop, chart: app, values: [eu.yaml.gotmpl]}]\n";
    let of_apps = application(&format!(
        "\n    repoURL: {{{{ .Values.url }}}}\n    path: app\n    helm: {{valuesObject: {DEBUG}}}"
    ));
    for files in [
        &[("helmfile.yaml", &*helmfile)][..],
        &[("helmfile.yaml.gotmpl", &helmfile)],
        &[("set.yaml", &in_string)],
        &[("envs/eu.yaml", DEBUG), ("set.yaml", &by_pattern)],
        &[("eu.yaml.gotmpl", "mode: {{ .Values.mode }}\ndebug: {enabled: false}\n"), ("helmfile.yaml", naming)],
        &[("apps/templates/shop.yaml", &of_apps), ("apps/Chart.yaml", CHART)],
    ] {
        edited_beside_chart(files, "false", "true").exits(1).says("may now get events");
    }
}

#[test]
fn parameters_take_indexes_and_lists() {
    let release = |name: &str, value: &str| {
        application(&format!("{{path: app, helm: {{parameters: [{{name: '{name}', value: '{value}'}}]}}}}"))
    };
    edited_beside_chart(&[("shop.yaml", &release("verbs[0]", "list"))], "list", "delete").exits(1).says("delete pods");
    edited_beside_chart(&[("shop.yaml", &release("verbs", "{get,list}"))], ",list", "").exits(0).says("narrowed");
}

#[test]
fn a_patch_in_a_kustomization_counts_too() {
    let release = helm_release(&format!("chart: {}", IN_GIT.replace("FILES", "")));
    let merging = format!("{{kind: HelmRelease, metadata: {{name: shop}}, spec: {{values: {DEBUG}}}}}");
    for patch in [&*merging, "[{op: add, path: /spec/values/debug/enabled, value: false}]"] {
        let overlay = format!("patches:\n- target: {{kind: HelmRelease, name: shop}}\n  patch: '{patch}'\n");
        let files = [("prod/kustomization.yaml", &*overlay), ("release.yaml", &*release)];
        edited_beside_chart(&files, "false", "true").exits(1).says("the release shop in prod/kustomization.yaml");
    }
}

#[test]
fn taking_away_the_last_override_counts() {
    let (narrow, bare) =
        (application("{path: app, helm: {valuesObject: {verbs: [list]}}}"), application("{path: app}"));
    changed_beside_chart(&[("shop.yaml", &narrow)], &[("shop.yaml", &bare)]).exits(1).says("get pods");
    changed_beside_chart(&[("app-eu.yaml", "verbs: [list]")], &[("app-eu.yaml", "{}")]).exits(1).says("get pods");

    let release =
        helm_release(&format!("chart: {}, values: {{debug: {{enabled: true}}}}", IN_GIT.replace("FILES", "")));
    let (unpatched, off) = ([("flux/release.yaml", &*release)], helm_release(&format!("values: {DEBUG}")));
    changed_beside_chart(&[unpatched[0], ("flux/patch.yaml", &off)], &unpatched).exits(1).says("get events");
    let scaling = helm_release("values: {replicas: 3}");
    changed_beside_chart(&unpatched, &[unpatched[0], ("flux/patch.yaml", &scaling)]).exits(0);
}

#[test]
fn a_release_is_followed_to_another_file_and_told_from_its_namesakes() {
    let wide = application("{path: app, helm: {valuesObject: {debug: {enabled: true}}}}");
    let (other, both) = ("kind: Namespace\n", format!("kind: Namespace\n---\n{wide}"));
    changed_beside_chart(&[("all.yaml", &both)], &[("all.yaml", other), ("shop.yaml", &wide)]).exits(0);

    let entry = |namespace: &str, values: &str| {
        format!("- {{name: shop, namespace: {namespace}, chart: app, values: [{values}]}}\n")
    };
    let helmfile = format!("releases:\n{}{}", entry("eu", DEBUG), entry("us", "{replicas: 5, debug: {enabled: true}}"));
    edited_beside_chart(&[("helmfile.yaml", &helmfile)], "false", "true").exits(1);
    edited_beside_chart(&[("helmfile.yaml", &helmfile)], "replicas: 2", "replicas: 3").exits(0);
}

#[test]
fn naming_another_file_with_such_a_setting_is_inconclusive() {
    let remote = application("{chart: grafana, helm: {valueFiles: [$values/plain.yaml]}}");
    let files = [("shop.yaml", &*remote), ("plain.yaml", "replicas: 2\n"), ("admin.yaml", ADMIN)];
    edit(&files, "plain.yaml", "admin.yaml").exits(3).says("`rbac.clusterAdmin`");
    edit(&files, "name: shop", "name: shop, labels: {team: red}").exits(0);
}
