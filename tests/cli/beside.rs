//! Edits that lie beside a policy in another tool's file, or in a form that is not read.

use crate::reading::edit;
use crate::support::compare;
use base64::Engine;

const ADMIN: &str = "arn:aws:iam::aws:policy/AdministratorAccess";
const POLICY: &str =
    r#"{"Version": "2012-10-17", "Statement": [{"Effect": "Allow", "Action": "s3:GetObject", "Resource": "*"}]}"#;

#[track_caller]
fn assert_exits(code: i32, cases: &[(&str, &str, &str)]) {
    for (text, from, to) in cases {
        let text = text.replace("ADMIN", ADMIN).replace("POLICY", POLICY);
        let outcome = edit("file.yaml", &text, &from.replace("POLICY", POLICY), &to.replace("POLICY", POLICY));
        assert_eq!(outcome.code, code, "{from} -> {to} in\n{text}\n{}{}", outcome.stdout, outcome.stderr);
    }
}

#[test]
fn a_policy_that_only_limits_is_no_grant() {
    for key in ["permissions_boundary", "boundaryPolicy", "inline-session-policy"] {
        let (bare, limit) = ("name: a\npolicy_arns: [ADMIN]\n", format!("{key}: POLICY\n"));
        assert_exits(3, &[(&format!("{bare}{limit}"), &limit, "")]);
        assert_exits(0, &[(bare, "name", &format!("{limit}name"))]);
    }
}

#[test]
fn an_edit_to_whom_a_policy_is_for_is_inconclusive() {
    let annotated =
        "kind: Role\nmetadata: {name: a, annotations: {example.io/owner-account-id: '1', wave: '7'}}\npolicy: POLICY\n";
    let bound = "OrganizationBindings: {Admins: {Account: dev}}\n\
        Resources: {R: {Type: 'AWS::IAM::Role', Properties: {ManagedPolicyArns: [ADMIN]}}}\n";
    assert_exits(
        3,
        &[
            ("additionalPolicies:\n  master: 'POLICY'\n", "master", "node"),
            ("roles:\n  oncall: {policy_arns: [ADMIN]}\n", "oncall", "intern"),
            ("- iam_user: {name: x, managed_policies: [ADMIN]}\n  loop: [kim]\n", "kim", "kim, lee"),
            ("- iam_user: {name: x, managed_policies: [ADMIN]}\n  with_items: [kim]\n", "kim", "kim, lee"),
            ("filters: [{tag: open}, {kind: a}]\nactions: [{statements: POLICY}]\n", "{kind: a}", ""),
            ("prod: {policy: POLICY}\ndev: {app: a}\n", "app: a", "app: a, extends: prod"),
            (annotated, "'1'", "'2'"),
            (bound, "dev", "'*'"),
        ],
    );
    assert_exits(0, &[(annotated, "'7'", "'8'"), ("inlinePolicies:\n  first: 'POLICY'\n", "first", "reading")]);
}

#[test]
fn what_may_grant_without_a_policy_is_inconclusive() {
    let object = |api: &str, kind: &str| {
        format!("apiVersion: {api}.aws.example.io/v1\nkind: {kind}\nspec: {{roleArn: a, targetId: dev}}\n")
    };
    assert_exits(
        3,
        &[
            ("iam: {attachPolicyARNs: [ADMIN], addonPolicies: {imageBuilder: false}}\n", "false", "true"),
            ("kind: ClusterConfig\niamIdentityMappings: [{arn: a, groups: [viewers]}]\n", "viewers", "masters"),
            (&object("ssoadmin", "AccountAssignment"), "dev", "prod"),
            (&object("organizations", "PolicyAttachment"), "dev", "prod"),
            (&object("eks", "PodIdentityAssociation"), "roleArn: a", "roleArn: b"),
            ("actions: ['s3:GetObject']\n", "s3:GetObject", "iam:*"),
            (
                "variables: {wanted: [a]}\npolicy: {Effect: Allow, Action: 's3:*', Resource: '${wanted}'}\n",
                "[a]",
                "['*']",
            ),
            ("- {op: add, path: /spec/Statement/0/Action/-, value: 's3:GetObject'}\n", "s3:GetObject", "iam:*"),
            ("policy_json: \"{{ {'Statement': [{'Effect': 'Allow', 'Action': 'a:B'}]} | to_json }}\"\n", "a:B", "*"),
            ("kind: ConfigMap\ndata:\n  main.rego: allow if input.user == \"kim\"\n", "kim", "lee"),
        ],
    );
    edit("main.rego.j2", "allow if input.user == \"kim\"\n", "kim", "lee").exits(3).says("Rego");
    let empty_user = "template_type: Acme::AWS::IAM::User\nproperties: {name: kim}\n";
    assert_exits(3, &[(empty_user, "kim", "kim, groups: [admins]")]);
    assert_exits(
        0,
        &[
            ("kind: CustomResourceDefinition\nproperties: {iam: {type: object}}\n", "object", "string"),
            ("kind: Machine\nspec: {iamInstanceProfile: {id: small}}\n", "small", "large"),
            (empty_user, "kim", "lee"),
        ],
    );
}

#[test]
fn sizes_titles_and_other_kinds_of_policy_pass() {
    let group = "name: a\ninstanceType: m5.large\nredrivePolicy: '{\"count\": 5}'\npolicy: POLICY\n";
    let task = "- name: Make the first role\n  iam_role: {name: app, managed_policies: [ADMIN]}\n";
    assert_exits(0, &[(group, "m5.large", "m5.xlarge"), (group, ": 5", ": 6"), (task, "the first", "our own")]);
    let spaced = POLICY.replace("\"*\"", "\"arn:aws:s3:::{{ bucket }}\"");
    edit("p.json.j2", &spaced, "{{ bucket }}", "{{bucket}}").exits(0).says("equivalent");
}

#[test]
fn one_of_awss_policies_is_known_by_its_name_under_any_key_for_policies() {
    for text in ["name: a\npolicies: [ReadOnlyAccess]\n", "name: a\npolicies: {awsManaged: [ReadOnlyAccess]}\n"] {
        edit("roles.yaml", text, "ReadOnlyAccess", "AdministratorAccess").exits(1).says("admin");
        edit("roles.yaml", text, "ReadOnlyAccess", "our-own").exits(3);
    }
    edit("app.yaml", "policy: Always\n", "Always", "Never").exits(0);
}

#[test]
fn each_account_in_a_list_counts_on_its_own() {
    let attached = |key: &str| format!("managed_policies:\n  - {{policy_arn: '{ADMIN}', {key}: [dev]}}\n");
    edit("a.yaml", &attached("included_accounts"), "dev", "dev, prod").exits(1).never_says("lose");
    edit("a.yaml", &attached("excluded_accounts"), "dev", "dev, prod").exits(0).says("narrowed");
    edit("a.yaml", &attached("excluded_accounts"), "dev", "prod").exits(1).says("\"dev\"");
}

#[test]
fn a_policy_is_read_in_base64_without_an_extension_and_with_cloudformations_functions() {
    let [old, new] = [POLICY.into(), POLICY.replace("GetObject", "*")]
        .map(|own| base64::engine::general_purpose::STANDARD.encode(own));
    edit("secret.yaml", &format!("kind: Secret\ndata: {{doc: {old}}}\n"), &old, &new).exits(1).says("s3:*");
    edit("recommended-policy", POLICY, "GetObject", "*").exits(1).says("s3:*");
    edit("update-policy", "#!/bin/sh\necho one\n", "one", "two").exits(0);

    let fragment = POLICY.replace("\"*\"", r#"{"Fn::Sub": "arn:aws:s3:::${Logs}/*"}"#);
    edit("part.json", &fragment, "GetObject", "PutObject").exits(1).says("s3:PutObject on arn:aws:s3:::${Logs}/*");
    edit("part.json", &fragment, "Logs", "Payroll").exits(1).says("${Payroll}");
}

#[test]
fn an_endpoints_policy_only_filters() {
    let text =
        format!("kind: VPCEndpoint\npolicy: {}\n", POLICY.replace("\"Effect\"", "\"Principal\": \"*\", \"Effect\""));
    edit("endpoint.yaml", &text, "GetObject", "*").exits(1).never_says("public");
}

#[test]
fn selectors_variables_and_policies_under_any_key_count() {
    let selected = "policyArn: ADMIN\nroleSelector: {matchLabels: {team: platform}}\n";
    let play = "- vars: {who: ops, bucket: logs, port: 80}\n  tasks:\n  - iam_role: {name: '{{ who }}', managed_policies: [ADMIN]}\n  \
                - iam_policy: {policy_json: {Effect: Allow, Action: 's3:*', Resource: 'arn:aws:s3:::{{ bucket }}'}}\n";
    assert_exits(
        3,
        &[
            (selected, "platform", "interns"),
            (play, "ops", "interns"),
            (play, "logs", "'*'"),
            ("policyArns:\n  ADMIN: false\n", "false", "true"),
            ("data:\n  main: |\n    package authz\n    allow if input.user == \"kim\"\n", "kim", "lee"),
            ("opa:\n  rego: allow { input.user == \"kim\" }\n", "kim", "lee"),
            ("data:\n  policies: permit(principal == User::\"kim\", action, resource);\n", "kim", "lee"),
        ],
    );
    let listed =
        "arns: arn:aws:iam::aws:policy/AmazonSQSReadOnlyAccess,arn:aws:iam::aws:policy/AmazonS3ReadOnlyAccess\n";
    assert_exits(
        1,
        &[
            (listed, "AmazonSQSReadOnlyAccess", "AdministratorAccess"),
            ("teams: {interns: [AmazonS3ReadOnlyAccess]}\n", "AmazonS3ReadOnlyAccess", "AdministratorAccess"),
        ],
    );
    assert_exits(0, &[("timber:\n  cedar: soft and red\n", "red", "brown")]);
    assert_exits(0, &[(play, "80", "443"), ("data:\n  main: |\n    package main\n    func one() {}\n", "one", "two")]);
}

#[test]
fn a_policy_in_a_language_for_configuration_is_inconclusive() {
    for name in ["role.jsonnet", "init.sls"] {
        let text = format!("// One.\npolicy: {POLICY}\n");
        edit(name, &text, "s3:GetObject", "s3:*").exits(3).says("is never run");
        edit(name, &text, "One", "Two").exits(0);
    }
}

#[test]
fn a_new_admission_rule_passes_and_an_edit_to_one_does_not() {
    let rule =
        "kind: ConstraintTemplate\nspec:\n  rego: |\n    package tags\n    violation[why] { input.tags == [] }\n";
    let (without, with) = ([("README", "")], [("README", ""), ("rule.yaml", rule)]);
    compare(&without, &with).diff_folders().exits(0);
    compare(&with, &without).diff_folders().exits(3);
    edit("rule.yaml", rule, "[]", "null").exits(3).says("Rego");
}
