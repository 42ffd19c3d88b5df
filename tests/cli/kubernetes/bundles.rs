//! Which plain manifests belong together.

use super::*;
use crate::support::{edit, edited};

#[test]
fn a_role_and_its_binding_belong_together_in_one_folder_or_in_neighbouring_ones() {
    for (of_role, of_binding) in
        [("k/role.yaml", "k/binding.yml"), ("k/roles/a.yaml", "k/bindings/a.yaml"), ("k/a.yaml", "k/b/a.yaml")]
    {
        let scratch = edited(&[(of_role, &reader()), (of_binding, &readers())], "pods", "pods, nodes");
        assert_eq!(verdicts(&scratch).len(), 1, "{of_role}");
        scratch.diff_folders().exits(1).says("Group dev may now get nodes");
    }
}

#[test]
fn a_wider_copy_elsewhere_hides_nothing() {
    let (narrow, wide) = (reader() + &readers(), reader().replace("pods", "'*'") + &readers());
    for other in ["prod/rbac.yaml", "dev/wide.yaml"] {
        edit(&[("dev/rbac.yaml", &narrow), (other, &wide)], "pods", "pods, nodes").exits(1).says("may now get nodes");
    }
}

#[test]
fn a_new_alternative_is_compared_with_the_file_that_it_copies() {
    let all = reader() + &readers();
    compare(&[("k/install.yaml", &all)], &[("k/install.yaml", &all), ("k/copy.yaml", &all)]).diff_folders().exits(0);
    let wider = all.replace("pods", "pods, nodes");
    compare(&[("k/install.yaml", &all)], &[("k/install.yaml", &all), ("k/copy.yaml", &wider)]).diff_folders().exits(1);
}

#[test]
fn moving_a_folder_or_splitting_a_file_changes_nothing() {
    let all = reader() + &readers();
    compare(&[("a/rbac.yaml", &all)], &[("b/c/rbac.yaml", &all)]).diff_folders().exits(0).says("no decision changed");
    compare(&[("a/rbac.yaml", &all)], &[("a/role.yaml", &reader()), ("a/binding.yaml", &readers())])
        .diff_folders()
        .exits(0);
}

#[test]
fn an_edit_to_another_object_in_the_file_passes() {
    let all = reader()
        + &readers()
        + "---\napiVersion: apps/v1\nkind: Deployment\nmetadata: {name: app}\nspec: {replicas: 1}\n";
    edit(&[("k/all.yaml", &all)], "replicas: 1", "replicas: 2").exits(0);
}

#[test]
fn iam_beside_rbac_in_one_file_is_still_read() {
    let policy =
        r#"'{"Version": "2012-10-17", "Statement": [{"Effect": "Allow", "Action": "s3:GetObject", "Resource": "*"}]}'"#;
    let all = reader() + &format!("---\nkind: Policy\nmetadata: {{name: p}}\nspec:\n  policyDocument: {policy}\n");
    edit(&[("k/all.yaml", &all)], "s3:GetObject", "s3:*").exits(1);
}

#[test]
fn the_items_of_a_typed_list_need_not_say_their_kind() {
    let list = format!(
        "{VERSION}\nkind: ClusterRoleList\nitems:\n- metadata: {{name: r}}\n  rules: [{{apiGroups: [''], resources: [pods], verbs: [get]}}]\n"
    );
    edit(&[("list.yaml", &list)], "[get]", "[get, list]").exits(1).says("may now list pods");
}

#[test]
fn the_config_can_group_manifests_that_lie_apart() {
    let config = "bundles:\n- {name: prod, manifests: [shared/roles/*, envs/prod/rbac/*]}\n";
    let files =
        [("shared/roles/a.yaml", &*reader()), ("envs/prod/rbac/a.yaml", &readers()), ("policy-impact.yaml", config)];
    assert_eq!(verdicts(&edited(&files, "pods", "pods, nodes")), ["prod: widened"]);
    edit(&files, config, "bundles: []\n").exits(1).says("bundle prod is removed");
    edit(&files, "shared/roles/*, envs/prod/rbac/*", "nowhere").exits(2).says("policy-impact.yaml:2");
}

#[test]
fn a_new_grouping_does_not_hide_an_edit_that_comes_with_it() {
    let admins = binding("ClusterRoleBinding", "admins", "ClusterRole cluster-admin", &group("dev"));
    let scratch =
        edited(&[("a/b/prod/rbac.yaml", &(reader() + &readers())), ("lab/rbac.yaml", &admins)], "pods", "pods, nodes");
    scratch.write("new/policy-impact.yaml", "bundles:\n- {name: all, manifests: ['**']}\n");
    scratch.diff_folders().exits(1).says("may now get nodes");
}
