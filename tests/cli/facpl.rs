//! The FACPL front end: its syntaxes, its requests and its errors.

use crate::support::Scratch;
use serde_json::Value;

const TOOLCHAIN: &str = r#"
PolicySet main { deny-overrides
  target: equal(resource/type, "loan")
  policies:
  Rule read (permit target: in("clerk", subject/role) && !greater-than(resource/amount, 100)
    obl: [M log(subject/id)])
  Rule block (deny target: equal(subject/id, "eve") || equal(subject/id, "mal"))
  obl-d: [O alert()]
}"#;
const OLDER: &str = r#"
PolicySet main { deny-overrides - greedy
  target: equal ( resource / type , "loan" ) policies:
  Rule read ( permit target: in ( "clerk" , subject / role ) && less-than-or-equal ( resource / amount , 100 )
    obl: [ permit M log ( subject / id ) ] )
  Rule block ( deny target: equal ( "eve" , subject / id ) || equal ( "mal" , subject / id ) )
  obl: [ deny O alert ( ) ]
}"#;
const PAPER: &str = r#"
{ deny-overrides target: equal(resource/type, "loan")
  policies:
    (permit target: in("clerk", subject/role) and not(greater-than(resource/amount, 100))
      obl: [permit M log(subject/id)])
    (deny target: equal(subject/id, "eve") or equal(subject/id, "mal"))
  obl: [deny O alert()]
}"#;
const YAML: &str = r#"
policy-set: main
algorithm: deny-overrides
target: equal(resource/type, "loan")
policies:
  - rule: read
    effect: permit
    target: in("clerk", subject/role) && !greater-than(resource/amount, 100)
    obligations: [M log(subject/id)]
  - rule: block
    effect: deny
    target: in(subject/id, set("eve", "mal"))
obligations: [deny O alert()]
"#;

/// The report on the one policy of two files, each given as name and content.
fn compared(old: (&str, &str), new: (&str, &str)) -> Value {
    let scratch = Scratch::with(&[old, new]);
    scratch.run(&["diff", "--no-index", old.0, new.0, "--format", "json"]).json()["policies"][0].take()
}

fn decisions(policy: &str, requests: (&str, &str)) -> Vec<Value> {
    let scratch = Scratch::with(&[("policy.fpl", policy), requests]);
    let results = scratch.run(&["eval", "--request", requests.0, "policy.fpl", "--format", "json"]).exits(0).json();
    results.as_array().unwrap().iter().map(|result| result["decision"].clone()).collect()
}

#[test]
fn every_syntax_gives_the_same_policy() {
    let as_list = format!("-{}", YAML.replace('\n', "\n  "));
    for new in [("b.fpl", OLDER), ("b.facpl", PAPER), ("b.yaml", YAML), ("b.yml", &as_list)] {
        let policy = compared(("a.fpl", TOOLCHAIN), new);
        assert_eq!(policy["verdict"], "equivalent", "{}", new.1);
        assert!(policy["findings"].as_array().unwrap().iter().all(|finding| finding["state"] != "new"), "{policy}");
    }
}

#[test]
fn an_added_yaml_list_of_sets_is_analysed() {
    let sets = "- policy-set: open\n  algorithm: first-applicable\n  policies: [{rule: all, effect: permit}]\n";
    Scratch::with(&[("old/notes.txt", ""), ("new/sets.yaml", sets)]).diff_folders().exits(1).says("newly granted");
}

#[test]
fn reformatting_and_renaming_are_proved_equivalent() {
    let reformatted = format!("// Loans.\n{}", TOOLCHAIN.replace('\n', " ").replace(',', " /* and */ ,\n"));
    for new in [reformatted, TOOLCHAIN.replace("Rule read", "Rule view").replace("main", "loans")] {
        assert_eq!(compared(("a.fpl", TOOLCHAIN), ("b.fpl", &new))["verdict"], "equivalent", "{new}");
    }
}

#[test]
fn reordering_is_equivalent_only_where_order_does_not_matter() {
    let (permit, deny) = ("Rule a (permit target: equal(action/id, 'read'))", "Rule b (deny target: subject/barred)");
    for (algorithm, is_harmless) in [("deny-overrides", true), ("weak-consensus", true), ("first-applicable", false)] {
        let set = |first, second| format!("PolicySet main {{ {algorithm} policies: {first} {second} }}");
        let policy = compared(("a.fpl", &set(permit, deny)), ("b.fpl", &set(deny, permit)));
        assert_eq!(policy["verdict"], if is_harmless { "equivalent" } else { "narrowed" }, "{algorithm}");
    }
}

#[test]
fn bars_bind_tighter_than_ampersands_but_words_bind_as_usual() {
    let set = |target| format!("PolicySet main {{ deny-unless-permit policies: Rule r (permit target: {target}) }}");
    assert_eq!(decisions(&set("false && false || true"), ("r.json", "{}")), ["deny"]);
    assert_eq!(decisions(&set("false and false or true"), ("r.json", "{}")), ["permit"]);
    Scratch::with(&[("a.fpl", &set("a/x && a/y || a/z"))]).run(&["check"]).says("a.fpl:1: `||` binds tighter");
}

#[test]
fn requests_are_read_in_every_form() {
    let json = r#"{"resource/type": "loan", "subject/id": "eve"}"#;
    let pairs = r#"(resource/type, "loan") (subject/id, "eve")"#;
    for requests in [
        ("r.json", &*format!("[{json}]")),
        ("r.yaml", "resource/type: loan\nsubject/id: eve\n"),
        ("r.txt", pairs),
        ("r.fpl", &format!("Request:{{ first {pairs} }}")),
    ] {
        assert_eq!(decisions(TOOLCHAIN, requests), ["deny"], "{}", requests.1);
    }
    assert_eq!(decisions(TOOLCHAIN, ("r.jsonl", &format!("{json}\n{{}}\n"))), ["deny", "not-applicable"]);
}

#[test]
fn errors_show_the_file_the_line_and_the_cause() {
    for (file, text, place, cause) in [
        ("a.fpl", TOOLCHAIN.replace("deny-overrides", "deny-overides"), "a.fpl:2", "deny-overrides"),
        ("a.fpl", TOOLCHAIN.replace("greater-than", "greatr-than"), "a.fpl:5", "unknown function `greatr-than`"),
        ("a.fpl", TOOLCHAIN.replace(", 100", ""), "a.fpl:5", "takes 2 arguments, but has 1"),
        ("a.fpl", TOOLCHAIN.replace("obl-d", "include gone obl-d"), "a.fpl:8", "no policy set `gone`"),
        ("a.fpl", TOOLCHAIN.replace("obl-d", "include main obl-d"), "a.fpl:8", "circular reference"),
        ("a.yaml", YAML.replace("effect: deny", "efect: deny"), "a.yaml:11", "unknown key `efect`"),
        ("a.yaml", YAML.replace("\"mal\"))", "\"mal\")"), "a.yaml:12", "`,` or `)`"),
    ] {
        Scratch::with(&[(file, &text)]).run(&["check"]).exits(2).says(place).says(cause);
    }
}

#[test]
fn the_yaml_schema_is_read_from_json_too() {
    let set =
        r#"{"policy-set": "open", "algorithm": "first-applicable", "policies": [{"rule": "r", "effect": "permit"}]}"#;
    Scratch::with(&[("old/notes.txt", ""), ("new/set.json", set)]).diff_folders().exits(1).says("newly granted");
}

#[test]
fn a_function_declared_int_gives_no_fractions() {
    for (result, verdict) in [("Int", "equivalent"), ("Double", "unknown")] {
        let set =
            |target| format!("dec-fun {result} f(String) {{ first-applicable policies: (permit target: {target}) }}");
        let (old, new) = (set("less-than(f(subject/id), 3)"), set("less-than-or-equal(f(subject/id), 2)"));
        assert_eq!(compared(("a.fpl", &old), ("b.fpl", &new))["verdict"], verdict);
    }
}

#[test]
fn a_misspelt_name_in_a_request_is_pointed_out() {
    let scratch = Scratch::with(&[("a.fpl", TOOLCHAIN), ("r.json", r#"{"subject/rol": "clerk", "trace/span": 1}"#)]);
    scratch.run(&["eval", "--request", "r.json"]).exits(0).says("did you mean `subject/role`").never_says("trace/span");
}

/// Z3's cardinality constraints once refuted a request here, so that the region lost a condition.
#[test]
fn a_region_keeps_the_condition_that_a_value_is_single() {
    let policy = r#"PAS { Extended Indeterminate: true; Simulate XACML Semantics: false; pep: base pdp: deny-overrides PolicySet e1 { weak-consensus target: ((in(a/id, set("b", "a")) && in(s/roles, set("c", "a"))) && not-equal("c", a/id)) policies:
Rule e2 ( deny target: (in(a/id, set("c", "a")) || in("a", s/roles))  )
Rule e3 ( deny target: in(a/id, s/roles)  )
Rule e4 ( permit target: ((in(a/id, s/roles) || equal(a/id, "c")) && not-equal("b", a/id))  )
Rule e5 ( permit target: in(2, s/roles)  ) } }"#;
    let config = "attributes: {s/roles: {type: string, values: [a, b]}}";
    let scratch = Scratch::with(&[("old/notes.txt", ""), ("new/p.fpl", policy), ("config.txt", config)]);
    let outcome = scratch.run(&["diff", "--no-index", "old", "new", "--config", "config.txt", "--ill-typed"]);
    outcome.says("when a/id has exactly one string for every string x of a/id, x is \"a\" or \"b\" for some");
}

#[test]
fn a_rule_that_its_new_set_rules_out_is_redundant() {
    let old = r#"PAS { Extended Indeterminate: false; Simulate XACML Semantics: true; pep: base pdp: deny-overrides PolicySet e1 { permit-overrides  policies: Rule e2 ( permit target: (equal(r/n, 1) || not-equal("b", a/id)) obl-p: [M log()] ) } }"#;
    let new = r#"PAS { Extended Indeterminate: false; Simulate XACML Semantics: true; pep: base pdp: deny-overrides PolicySet e1 { permit-overrides  policies:
PolicySet e3 { permit-unless-deny-all target: (not-equal("b", a/id) && in(a/id, set("c", "b"))) policies:
Rule e4 ( deny target: (equal(s/flag, false) || less-than(r/n, 1)) obl-p: [M log()] )
Rule e5 ( permit target: !(in(a/id, set("c", "b"))) obl-p: [M log()] )
Rule e6 ( permit target: (greater-than-or-equal(r/n, 0) || equal(a/id, "a")) obl-p: [O log(a/id)] obl-d: [M mail("a")] ) }
Rule e2 ( permit target: (equal(r/n, 1) || not-equal("b", a/id)) obl-p: [M log()] ) } }"#;
    Scratch::with(&[("old/p.fpl", old), ("new/p.fpl", new)]).diff_folders().says("rule e5 is now redundant");
}

#[test]
fn a_declared_function_may_be_missing() {
    let both = "dec-fun Bool f(String) { first-applicable policies: (deny target: f(\"a\")) (deny target: !f(\"a\"))";
    let (old, new) = (format!("{both} }}"), format!("{both} (permit) }}"));
    assert_eq!(compared(("a.fpl", &old), ("b.fpl", &new))["verdict"], "unknown");
}
