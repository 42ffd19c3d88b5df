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
