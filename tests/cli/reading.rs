//! IAM and XACML inside other tools' files, templates, and `list`.

use crate::support::{Outcome, Scratch};

const ADMIN: &str = "arn:aws:iam::aws:policy/AdministratorAccess";
const READ_ONLY: &str = "arn:aws:iam::aws:policy/ReadOnlyAccess";
const POLICY: &str =
    r#"{"Version": "2012-10-17", "Statement": [{"Effect": "Allow", "Action": "s3:GetObject", "Resource": "*"}]}"#;
const XACML: &str = "<Policy xmlns='urn:oasis:names:tc:xacml:3.0:core:schema:wd-17' PolicyId='p' Version='1' \
    RuleCombiningAlgId='urn:oasis:names:tc:xacml:3.0:rule-combining-algorithm:deny-overrides'>\
    <Target/><Rule RuleId='r' Effect='Deny'/></Policy>";

/// Compares a file with itself after one replacement.
#[track_caller]
pub fn edit(name: &str, text: &str, from: &str, to: &str) -> Outcome {
    assert!(text.contains(from), "no {from:?} in {text}");
    Scratch::with(&[(&format!("old/{name}"), text), (&format!("new/{name}"), &text.replacen(from, to, 1))])
        .diff_folders()
}

fn role() -> String {
    format!(
        "kind: Role\nname: app\ndescription: reports\nsize: 3\ntags: {{team: a}}\nmanaged_policies:\n  - {READ_ONLY}\n"
    )
}

#[test]
fn a_managed_policy_is_named_and_not_written_out() {
    let widened = edit("role.yaml", &role(), READ_ONLY, ADMIN).exits(1).says("unless ReadOnlyAccess allows it");
    assert!(widened.says("of AdministratorAccess").says("as they were on 20").stdout.lines().count() < 35);
    edit("role.yaml", &role().replace(READ_ONLY, ADMIN), ADMIN, READ_ONLY).exits(0).says("access narrowed");
    edit("role.yaml", &role(), READ_ONLY, "ReadOnlyAccess").exits(0).says("equivalent");
    let covered = format!("{READ_ONLY}\n  - arn:aws:iam::aws:policy/AmazonSQSReadOnlyAccess");
    edit("role.yaml", &role().replace(READ_ONLY, ADMIN), ADMIN, &covered.replace(READ_ONLY, ADMIN))
        .exits(0)
        .says("redundant");
}

#[test]
fn a_policy_that_the_snapshot_lacks_cancels_out_until_it_is_edited() {
    let own = "arn:aws:iam::111122223333:policy/own";
    let both = format!("{}  - {own}\n", role());
    edit("role.yaml", &both, own, "arn:aws:iam::111122223333:policy/other").exits(3).says("policy/other");
    edit("role.yaml", &both, READ_ONLY, ADMIN).exits(1).says("Proved").never_says("policy/own, whose");
    edit("role.yaml", &role(), "ReadOnlyAccess", "NotYetPublished").exits(3);
}

#[test]
fn a_boundary_may_be_added_but_not_changed_or_removed() {
    let bound = "permissionsBoundary: arn:aws:iam::111122223333:policy/limit\n";
    edit("role.yaml", &role(), "size", &format!("{bound}size")).exits(0);
    edit("role.yaml", &(role() + bound), "limit", "wide").exits(3).says("boundary");
    edit("role.yaml", &format!("name: app\n{bound}"), bound, "").exits(3);
}

#[test]
fn descriptions_tags_and_sizes_pass_and_whom_it_is_for_does_not() {
    for (from, to) in [("reports", "exports"), ("3", "4"), ("team: a", "team: b"), ("kind", "# A comment\nkind")] {
        edit("role.yaml", &role(), from, to).exits(0);
    }
    for (from, to) in
        [("app", "guest"), ("size", "accounts: [prod]\nsize"), ("size", "extraPolicies: {dns: true}\nsize")]
    {
        edit("role.yaml", &role(), from, to).exits(3);
    }
    let values = format!("logLevel: info\nimage: {{tag: '1'}}\nworker:\n  iam:\n    policy: {POLICY}\n");
    edit("values.yaml", &values, "info", "debug").exits(0);
}

#[test]
fn two_objects_cannot_swap_their_policies_unseen() {
    let wide = POLICY.replace("GetObject", "*");
    let file = format!("- {{target: dev, policy: {wide}}}\n- {{target: prod, policy: {POLICY}}}\n");
    let swapped = file.replace("dev", "x").replace("prod", "dev").replace("target: x", "target: prod");
    edit("all.yaml", &file, &file, &swapped).exits(3);
}

#[test]
fn statements_are_read_in_every_spelling() {
    let statements = [
        "{effect: allow, actions: [s3:GetObject], resources: ['*']}",
        "{actions: [s3:GetObject], resources: ['*']}",
        "{effect: Allow, action: s3:GetObject, notResource: x, condition: {string_equals: {k: v}}}",
        "{effect: Allow, actions: [s3:GetObject], principals: [{type: AWS, identifiers: ['*']}], conditions: [{test: Bool, variable: k, values: [true]}]}",
    ];
    for statement in statements {
        for file in [
            format!("- {statement}"),
            format!("iam: {{statements: [{statement}]}}"),
            format!("extra: |\n  more: |\n    - {statement}\n"),
        ] {
            edit("f.yaml", &file, "GetObject", "*").exits(1).says("newly allowed");
        }
    }
}

#[test]
fn a_key_that_iam_lacks_decides_where_a_statement_exists() {
    let file = "statement:\n- {effect: Allow, action: 's3:*', resource: '*', included_accounts: [dev]}\n- {effect: Allow, action: 'ec2:*', resource: '*'}\n";
    edit("f.yaml", file, "ec2:*", "s3:GetObject").exits(1);
    edit("f.yaml", file, "dev", "prod").exits(1).says("input/included_accounts is \"prod\"");
    edit("f.yaml", file, "'ec2:*',", "'ec2:*', also: everything,").exits(3);
}

#[test]
fn a_place_in_a_block_of_text_is_its_line_in_the_file() {
    let file = "kind: Policy\nspec:\n  document: |\n    {\n      \"Statement\": [\n        {\"Effect\": \"Allow\", \"Action\": \"s3:GetObject\", \"Resource\": \"*\"}\n      ]\n    }\n";
    edit("f.yaml", file, "GetObject", "*").exits(1).says("f.yaml:6");
}

#[test]
fn a_policy_that_stands_whole_in_a_template_is_read() {
    let templates = [
        ("p.json", POLICY.replace("\"*\"", "{{ arns | tojson }}")),
        ("p.json", POLICY.replace("\"*\"", "${jsonencode(arns)}")),
        ("p.json.j2", POLICY.replace("\"*\"", "\"{{ arn | default(\"x\") }}/*\"")),
        (
            "p.yaml",
            format!("{{{{- if .Values.on }}}}\nname: {{{{ .Values.name }}}}\npolicy: {POLICY}\n{{{{- end }}}}\n"),
        ),
        ("setup.sh.tpl", format!("cat <<END | put-policy: {{ a: [\n{POLICY}\nEND\n")),
    ];
    for (name, text) in templates {
        edit(name, &text, "GetObject", "*").exits(1).says("newly allowed");
        edit(name, &text.replace("GetObject", "*"), "s3:*", "s3:GetObject").exits(0).says("narrowed");
    }
    edit("p.json", &POLICY.replace("\"*\"", "{{ a }}"), "{{ a }}", "{{ b }}")
        .exits(1)
        .says("may now s3:GetObject on \"{{ b }}\"");
}

#[test]
fn an_edit_to_a_branch_of_a_template_is_inconclusive() {
    let allow = |action| format!("  {{\"Effect\": \"Allow\", \"Action\": \"{action}\", \"Resource\": \"*\"}}");
    let text = format!(
        "{{\"Statement\": [\n{},\n{{% if debug %}}\n{},\n{{% endif %}}\n{}\n]}}\n",
        allow("a:A"),
        allow("*"),
        allow("b:B")
    );
    edit("p.json", &text, "if debug", "if true").exits(3);
    edit("p.json", &text, "a:A", "iam:*").exits(3);
    edit("p.json", POLICY, POLICY, "{{ include_policy }}").exits(3);
}

#[test]
fn unknowns_that_may_be_the_same_keep_an_edit_from_being_proved() {
    let statement =
        |effect, element, value| format!("{{\"Effect\": \"{effect}\", \"Action\": \"*\", \"{element}\": {value}}}");
    let fenced = format!("{{\"Statement\": [{}]}}", statement("Deny", "NotResource", "{{ a }}"));
    let added = format!(", {}]", statement("Allow", "Resource", "{{ b }}"));
    edit("p.json", &fenced, "]", &added).exits(3).says("turn out to be the same");
    let by_word = format!("{{\"Statement\": [{}]}}", statement("Allow", "Resource", "\"*b*\""));
    edit("p.json", &by_word, "]", &added).exits(1);
}

#[test]
fn xacml_is_read_inside_other_files() {
    let escaped = XACML.replace('<', "&lt;");
    let files = [
        ("a.xml", format!("<Store tenant='one'><Description>x</Description>{XACML}</Store>")),
        ("a.xml", format!("<Store tenant='one'><Description>x</Description><Text>{escaped}</Text></Store>")),
        (
            "a.yaml",
            format!(
                "metadata: {{namespace: 'one'}}\ndescription: '>x<'\ndata:\n  p: |\n    <?xml version='1.0'?>\n    {XACML}\n"
            ),
        ),
    ];
    for (name, text) in files {
        edit(name, &text, "Deny", "Permit").exits(1);
        edit(name, &text, "'one'", "'two'").exits(3);
        edit(name, &text, ">x<", ">y<").exits(0);
    }
}

#[test]
fn an_edit_in_a_language_that_is_not_analysed_is_inconclusive_unless_only_to_comments() {
    for (name, comment) in [("a.cedar", "//"), ("a.rego", "#"), ("a.alfa", "//")] {
        let text = format!("{comment} why\nallow staff\n");
        edit(name, &text, "staff", "all").exits(3).says("is not analysed");
        edit(name, &text, "why", "because").exits(0);
    }
}

#[test]
fn list_shows_what_the_gate_covers() {
    let trust = r#"{"Statement": {"Effect": "Allow", "Action": "sts:AssumeRole", "Principal": "*"}}"#;
    let role = format!("{}assume_role_policy: {trust}\n", role());
    let scratch = Scratch::with(&[("p.json", POLICY), ("role.yaml", &role), ("a.rego", "allow"), ("other.json", "{}")]);
    let listing = scratch.run(&["list", "--format", "json"]).exits(0).json();
    let kinds: Vec<_> = listing["policies"].as_array().unwrap().iter().map(|policy| policy["kind"].clone()).collect();
    assert_eq!(kinds, ["document", "identity", "trust"]);
    assert_eq!(listing["not_analysed"][0]["path"], "a.rego");
    scratch
        .run(&["list"])
        .exits(0)
        .says("3 entry points")
        .says("role.yaml:6")
        .says("Rego is not analysed")
        .never_says("other.json");
}
