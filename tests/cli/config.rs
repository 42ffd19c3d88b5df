//! What the config narrows, and that no edit can use it to escape a check.

use crate::support::{Scratch, permitting, project};

const CONFIG: &str = "policy-impact.yaml";

fn edit(config: &str, old: &str, new: &str) -> Scratch {
    Scratch::with(&[
        ("old/policy-impact.yaml", config),
        ("new/policy-impact.yaml", config),
        ("old/main.fpl", old),
        ("new/main.fpl", new),
    ])
}

fn beside_xacml(config: &str) -> Scratch {
    let policy = std::fs::read_to_string(project("fixtures/cases/xacml-role-added/old/charts.xml")).unwrap();
    Scratch::with(&[(CONFIG, config), ("charts.xml", &policy)])
}

#[test]
fn weakening_the_config_is_a_finding_and_the_old_checks_still_run() {
    let strict = "properties:\n  - {name: no-eve, never-permit: 'equal(subject/id, \"eve\")'}\n";
    for weaker in
        ["", "gate: {fail-on: [none]}\n", "exclude: [main.fpl]\n", "assume: ['!equal(subject/id, \"eve\")']\n"]
    {
        let scratch = edit(strict, &permitting(&["a"]), &permitting(&["a", "eve"]));
        scratch.write("new/policy-impact.yaml", weaker);
        scratch.diff_folders().exits(1).says("weakened check").says("property no-eve held before and is now violated");
    }
}

#[test]
fn a_policy_that_only_an_excluded_file_includes_is_an_entry_point() {
    let scratch = edit("exclude: [tests]\n", &permitting(&["a"]), &permitting(&["a", "b"]));
    for side in ["old", "new"] {
        let test = "import \"../main.fpl\"\nPolicySet test { permit-overrides policies: include main }\n";
        scratch.write(&format!("{side}/tests/test.fpl"), test);
    }
    scratch.diff_folders().exits(1).says("1 new access");
}

fn two_sets(first: &str, second: &str) -> String {
    let set = |name, id| {
        format!(
            "PolicySet {name} {{ permit-overrides policies: Rule r (permit target: equal(subject/id, \"{id}\")) }}\n"
        )
    };
    format!("PolicySet main {{ deny-unless-permit policies:\n{}{}}}\n", set(first, "a"), set(second, "b"))
}

#[test]
fn renaming_a_set_that_a_property_names_is_a_finding() {
    for demand in ["kind: disjoint, policies: [one, two]", "policy: two, never-permit: 'equal(subject/id, \"a\")'"] {
        let config = format!("properties: [{{name: p, {demand}}}]\n");
        let scratch = edit(&config, &two_sets("one", "two"), &two_sets("one", "other"));
        scratch.diff_folders().exits(1).says("property p is no longer checked");
    }
}

#[test]
fn a_property_is_about_every_set_with_its_name() {
    let config = "properties: [{name: p, policy: twin, never-permit: 'equal(subject/id, \"b\")'}]\n";
    Scratch::with(&[(CONFIG, config), ("main.fpl", &two_sets("twin", "twin"))]).run(&["check"]).exits(1);
}

#[test]
fn declared_values_are_read_as_the_policies_read_the_attribute() {
    let config = "attributes:\n  subject/id: {values: [1, 2]}\n";
    let numbered = |id: &str| permitting(&["a"]).replace("\"a\"", &format!("\"{id}\""));
    edit(config, &numbered("1"), &numbered("2")).diff_folders().exits(1).says("subject/id is \"2\"");
    beside_xacml("attributes:\n  subject/role: {type: integer}\n")
        .run(&["check"])
        .exits(2)
        .says("policy-impact.yaml:2");
}

#[test]
fn equal_in_a_property_finds_the_value_among_several() {
    let config = "properties: [{name: p, never-permit: 'equal(subject/role, \"guest\")'}]\n";
    beside_xacml(config).run(&["check"]).exits(1).says("doctor");
}

#[test]
fn an_ambiguous_attribute_is_refused() {
    let scratch = beside_xacml("properties: [{name: p, never-permit: 'in(\"guest\", subject/role)'}]\n");
    let twins = scratch
        .read("charts.xml")
        .replace("3.0:attribute-category:action", "1.0:subject-category:access-subject")
        .replace("urn:oasis:names:tc:xacml:1.0:action:action-id", "urn:example:role");
    scratch.write("charts.xml", twins);
    scratch.run(&["check"]).exits(2).says("`subject/role` is ambiguous");
}

#[test]
fn misspelt_names_are_refused_with_a_suggestion() {
    let policy = std::fs::read_to_string(project("fixtures/cases/limit-raised/old/payments.fpl")).unwrap();
    for (demand, meant) in [
        ("never-permit: 'in(\"a\", subject/rols)'", "subject/roles"),
        ("policy: paymets, kind: complete", "payments"),
        ("kind: obligations-exclusive, obligation: [log, logg]", "log"),
    ] {
        let config = format!("properties:\n  - {{name: p, {demand}}}\n");
        let scratch = Scratch::with(&[(CONFIG, &config), ("payments.fpl", &policy)]);
        scratch.run(&["check"]).exits(2).says("policy-impact.yaml:2").says(&format!("did you mean `{meant}`"));
    }
}

#[test]
fn dac_checks_each_action_against_its_own_list() {
    let policy = |list: &str| {
        format!(
            "PolicySet main {{ deny-unless-permit policies:
               Rule read (permit target: equal(action/id, \"read\") && in(subject/id, resource/read.ids))
               Rule write (permit target: equal(action/id, \"write\") && in(subject/id, resource/{list}.ids)) }}"
        )
    };
    let scratch =
        edit("properties: [{name: p, kind: dac, actions: [read, write]}]\n", &policy("write"), &policy("read"));
    scratch.diff_folders().exits(1).says("property p held before and is now violated");
}

#[test]
fn a_recorded_change_outside_the_request_space_is_no_pass() {
    let scratch = edit("attributes:\n  subject/id: {values: [a]}\n", &permitting(&["a"]), &permitting(&["a", "b"]));
    scratch.diff_folders().exits(0);
    scratch.write("requests.jsonl", "{\"subject/id\": \"b\"}\n");
    scratch
        .run(&["diff", "--no-index", "old", "new", "--requests", "requests.jsonl"])
        .exits(3)
        .says("outside the request space");
}

#[test]
fn the_starter_config_loads_and_is_not_overwritten() {
    let scratch = Scratch::with(&[("main.fpl", &permitting(&["a"]))]);
    scratch.run(&["init", "."]).exits(0);
    assert!(scratch.read(CONFIG).contains("subject/id"));
    scratch.run(&["check"]).exits(0);
    scratch.run(&["init", "."]).exits(2).says("already a config");
}

#[test]
fn check_does_not_pass_with_nothing_to_check() {
    let scratch = Scratch::with(&[("data.json", "{}")]);
    scratch.run(&["check", "data.json"]).exits(2).says("Terraform or XACML policy");
    scratch.write(CONFIG, "properties: [{name: p, kind: complete}]\n");
    scratch.run(&["check"]).exits(2).says("Terraform or XACML policy");
}

#[test]
fn a_property_may_name_an_attribute_that_only_an_assumption_has() {
    let config =
        "assume: ['!in(\"x\", subject/role)']\nproperties: [{name: p, never-permit: 'in(\"y\", subject/role)'}]\n";
    Scratch::with(&[(CONFIG, config), ("main.fpl", &permitting(&["a"]))]).run(&["check"]).exits(1);
}

#[test]
fn an_edited_config_in_a_subfolder_is_named() {
    let scratch = Scratch::with(&[("old/sub/policy-impact.yaml", "version: 1\n"), ("new/notes.txt", "")]);
    scratch.diff_folders().says("sub/policy-impact.yaml was not analysed");
}

#[test]
fn a_misspelt_attribute_in_a_declaration_or_an_assumption_is_a_warning() {
    let config = "attributes:\n  subject/idd: {required: true}\nassume:\n  - '!equal(subjet/id, \"eve\")'\n";
    let scratch = edit(config, &permitting(&["a", "b"]), &permitting(&["a"]));
    for outcome in [scratch.diff_folders(), scratch.run(&["check", "new"])] {
        let stderr = outcome.exits(0).stderr;
        for start in
            [":2: `attributes` names the attribute `subject/idd`", ":4: `assume` names the attribute `subjet/id`"]
        {
            let warning = format!("{CONFIG}{start}, which no policy uses; did you mean `subject/id`?");
            assert!(stderr.contains(&warning), "{stderr}");
        }
    }
}

#[test]
fn an_attribute_that_an_unread_policy_or_a_property_uses_is_not_called_misspelt() {
    let config = "attributes: {subject/team: {required: true}}\n";
    let other = "PolicySet other { deny-unless-permit policies: Rule r (permit target: equal(subject/team, \"x\")) }";
    let scratch = Scratch::repository();
    scratch.commit("Start", &[(CONFIG, config), ("main.fpl", &permitting(&["a", "b"])), ("other.fpl", other)]);
    scratch.write("main.fpl", permitting(&["a"]));
    for args in [&["diff"][..], &["check"], &["check", "main.fpl"], &["check", "--policy", "main"]] {
        scratch.run(args).exits(0).never_says("no policy uses");
    }
    let property = "properties: [{name: p, never-permit: 'equal(subject/team, \"x\") && equal(subject/id, \"z\")'}]\n";
    let scratch = Scratch::with(&[(CONFIG, &format!("{config}{property}")), ("main.fpl", &permitting(&["a"]))]);
    scratch.run(&["check"]).exits(0).never_says("no policy uses");
}

#[test]
fn a_never_permit_that_a_missing_attribute_slips_through_is_a_warning() {
    let check = |declarations: &str, forbidden: &str, target: &str| {
        let config = format!("{declarations}properties:\n  - {{name: p, never-permit: '{forbidden}'}}\n");
        let policy = format!("PolicySet main {{ permit-unless-deny policies: Rule r (deny target: {target}) }}");
        Scratch::with(&[(CONFIG, &config), ("main.fpl", &policy)]).run(&["check", "--fail-on", "property"]).exits(0)
    };
    let (outsider, warning) = ("!in(\"staff\", subject/role)", "does not cover a request");
    for forbidden in [outsider, "not-equal(subject/role, \"staff\")"] {
        check("", forbidden, forbidden)
            .says("policy-impact.yaml:2: property `p` does not cover a request without `subject/role`, such as {}");
    }
    check("attributes: {subject/role: {required: true}}\n", outsider, outsider).never_says(warning);
    check("", outsider, &format!("!present(subject/role) || {outsider}")).never_says(warning);
    let contractor = "in(\"contractor\", subject/role)";
    check("", contractor, contractor).never_says(warning);
}

#[test]
fn a_path_that_matches_no_file_gets_a_warning() {
    for config in ["include: [policies, polices]\n", "bundles: [{name: lab, kustomization: polices}]\n"] {
        let tree = [("policies/p.fpl", &*permitting(&["ann"])), ("policy-impact.yaml", config)];
        let scratch = crate::support::edited(&tree, "ann", "bob");
        scratch.diff_folders().says("`polices` matches no file");
        scratch.run(&["check", "new"]).says("`polices` matches no file");
    }
}

#[test]
fn an_unknown_word_for_the_gate_gets_all_the_known_ones() {
    Scratch::new().run(&["check", "--fail-on", "high"]).exits(2).says("expected one of new-access, ").says("admin");
}
