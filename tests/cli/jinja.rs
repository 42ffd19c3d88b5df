//! Variables and files that Jinja fills a template of access with.

use crate::support::{compare, edit};

const POLICY: (&str, &str) = (
    "roles/app/templates/policy.json.j2",
    r#"{"Version": "2012-10-17", "Statement": [{
  "Effect": "Allow",
  "Action": "s3:GetObject",
  "Resource": "arn:aws:s3:::{{ bucket }}/{{ app.prefix | default('public') }}"
}]}
"#,
);
const VARIABLES: &str = "bucket: '{{ team }}-logs'\nteam: red\napp: {prefix: reports, port: 80}\nregion: eu\n";

#[test]
fn a_variable_that_a_policy_uses_is_inconclusive() {
    for path in [
        "group_vars/all.yml",
        "group_vars/web",
        "host_vars/web.example.com",
        "roles/app/defaults/main.yml",
        "vars.yaml",
    ] {
        let tree = [(path, VARIABLES), POLICY];
        edit(&tree, "-logs", "*").exits(3).says("the variable `bucket` is edited, and line 4 of roles/app/templates");
        edit(&tree, "red", "blue").exits(3).says("`team`");
        edit(&tree, "prefix: reports, ", "").exits(3).says("`app.prefix`");
        edit(&tree, "80", "443").exits(0);
        edit(&tree, "eu", "us").exits(0);
    }
    edit(&[("roles/other/defaults/main.yml", VARIABLES), POLICY], "-logs", "*").exits(0);
}

#[test]
fn a_new_override_counts_and_a_renamed_file_does_not() {
    let base = [("group_vars/all.yml", VARIABLES), POLICY];
    compare(&base, &[&base[..], &[("group_vars/prod.yml", "bucket: '*'\n")]].concat()).diff_folders().exits(3);
    compare(&base, &[("group_vars/all/main.yml", VARIABLES), POLICY]).diff_folders().exits(0);
}

#[test]
fn only_the_lines_of_a_policy_or_of_rbac_count() {
    let tasks = "- iam_policy:\n    policy_json:\n      Statement:\n      - {Effect: Allow, Action: 's3:*', Resource: '{{ team }}'}\n\
                 - ec2_instance: {region: '{{ region }}'}\n";
    let manifests = "apiVersion: rbac.authorization.k8s.io/v1\nkind: ClusterRoleBinding\nmetadata: {name: ops}\n\
                     roleRef: {kind: ClusterRole, name: view}\nsubjects: [{kind: Group, name: '{{ team }}'}]\n\
                     ---\nkind: Service\nmetadata: {name: '{{ region }}'}\n";
    for user in [("site.yml", tasks), ("templates/ops.yml.j2", manifests)] {
        let tree = [("group_vars/all.yml", VARIABLES), user];
        edit(&tree, "red", "blue").exits(3).says(user.0);
        edit(&tree, "eu", "us").exits(0);
    }
}

#[test]
fn a_file_that_a_policy_includes_is_inconclusive() {
    let policy = POLICY.1.replace("\"s3:GetObject\"", "[{% include 'parts/actions.j2' %}]");
    let tree = [
        ("parts/actions.j2", "\"s3:GetObject\",\n\"sqs:{{ verb }}\"\n"),
        ("parts/banner.j2", "Welcome\n"),
        ("vars/main.yml", "verb: SendMessage\n"),
        (POLICY.0, &policy),
    ];
    edit(&tree, "GetObject", "*").exits(3).says("the template `actions.j2` is edited");
    edit(&tree, "SendMessage", "'*'").exits(3).says("`verb`");
    edit(&tree, "Welcome", "Hello").exits(0);
    edit(&tree, "\"sqs", "{# For jobs. #}\n\"sqs").exits(0);
}

#[test]
fn what_a_policy_gets_through_a_definition_or_a_loop_counts() {
    let defining = format!("{{% set bucket = team %}}\n{}", POLICY.1);
    let looping = "- iam_policy:\n    policy_json:\n      Statement: [{Effect: Allow, Action: 's3:*', Resource: '{{ item }}'}]\n  loop: '{{ team }}'\n";
    for user in [(POLICY.0, &*defining), ("site.yml", looping)] {
        edit(&[("vars.yml", "team: red\n"), user], "red", "blue").exits(3).says("`team`");
    }
}
