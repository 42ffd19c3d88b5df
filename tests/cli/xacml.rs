//! The XACML front end: its input, its functions and its witnesses.

use crate::support::Scratch;
use serde_json::{Value, json};

const XACML: &str = "urn:oasis:names:tc:xacml";
const PERMIT: &str = r#"<Rule RuleId="all" Effect="Permit"/>"#;
const DENY: &str = r#"<Rule RuleId="none" Effect="Deny"/>"#;

fn data_type(name: &str) -> String {
    match name {
        "x500Name" | "rfc822Name" | "xpathExpression" => format!(r#"DataType="{XACML}:1.0:data-type:{name}""#),
        _ => format!(r#"DataType="http://www.w3.org/2001/XMLSchema#{name}""#),
    }
}

fn value(kind: &str, text: &str) -> String {
    format!("<AttributeValue {}>{text}</AttributeValue>", data_type(kind))
}

fn bag(kind: &str, id: &str) -> String {
    let category = format!("{XACML}:1.0:subject-category:access-subject");
    format!(r#"<AttributeDesignator Category="{category}" AttributeId="{id}" {}/>"#, data_type(kind))
}

fn only(kind: &str, id: &str) -> String {
    apply(&format!("{kind}-one-and-only"), &[bag(kind, id)])
}

fn function_id(name: &str) -> String {
    format!(
        r#"FunctionId="{}{name}""#,
        if name.contains(':') { String::new() } else { format!("{XACML}:3.0:function:") }
    )
}

fn function(name: &str) -> String {
    format!("<Function {}/>", function_id(name))
}

fn apply(name: &str, args: &[String]) -> String {
    format!("<Apply {}>{}</Apply>", function_id(name), args.concat())
}

fn has(id: &str, text: &str) -> String {
    apply("string-is-in", &[value("string", text), bag("string", id)])
}

fn in_range(from: &str, to: &str) -> String {
    apply("time-in-range", &[only("time", "a"), value("time", from), value("time", to)])
}

fn rule(effect: &str, condition: &str) -> String {
    format!(r#"<Rule RuleId="{effect}" Effect="{effect}"><Condition>{condition}</Condition></Rule>"#)
}

/// Its content starts on line 2.
fn element(tag: &str, id: &str, content: &str) -> String {
    let of = if tag == "Policy" { "Rule" } else { "Policy" };
    let algorithm =
        format!(r#"{of}CombiningAlgId="{XACML}:3.0:{}-combining-algorithm:deny-overrides""#, of.to_lowercase());
    format!(
        "<{tag} xmlns=\"{XACML}:3.0:core:schema:wd-17\" {tag}Id=\"{id}\" Version=\"1.0\" {algorithm}>\n{content}</{tag}>"
    )
}

fn policy(id: &str, rules: &str) -> String {
    element("Policy", id, rules)
}

fn set(id: &str, policies: &str) -> String {
    element("PolicySet", id, policies)
}

fn reference(id: &str) -> String {
    format!("<PolicyIdReference>{id}</PolicyIdReference>")
}

fn permit_if(condition: &str) -> String {
    policy("p", &rule("Permit", condition))
}

fn edit(old: &str, new: &str) -> Scratch {
    Scratch::with(&[("old/p.xml", old), ("new/p.xml", new)])
}

fn report(edit: &Scratch) -> Value {
    edit.run(&["diff", "--no-index", "old", "new", "--format", "json"]).json()["policies"][0].take()
}

fn verdict(old: &str, new: &str) -> Value {
    report(&edit(&permit_if(old), &permit_if(new)))["verdict"].take()
}

/// Each entry point's decision.
fn decisions(scratch: &Scratch, request: Value) -> Vec<Value> {
    scratch.write("request.json", request.to_string());
    let results = scratch.run(&["eval", "--request", "request.json", "--format", "json"]).exits(0).json();
    results.as_array().unwrap().iter().map(|result| result["decision"].clone()).collect()
}

/// Whether the condition is true where the attribute `a` has this value.
fn holds(condition: &str, a: impl Into<Value>) -> bool {
    decisions(&Scratch::with(&[("p.xml", &permit_if(condition))]), json!({"subject/a": a.into()})) == ["permit"]
}

#[test]
fn declared_encodings_are_honoured() {
    let declared = |name| format!("<?xml version=\"1.0\" encoding=\"{name}\"?>{}", permit_if(&has("a", "Zoë")));
    let latin: Vec<u8> = declared("ISO-8859-1").chars().map(|c| c as u8).collect();
    let wide = format!("\u{feff}{}", declared("UTF-16")).encode_utf16().flat_map(u16::to_le_bytes).collect();
    for bytes in [latin, wide] {
        let scratch = Scratch::new();
        scratch.write("p.xml", bytes);
        assert_eq!(decisions(&scratch, json!({"subject/a": "Zoë"})), ["permit"]);
    }
}

#[test]
fn a_namespace_prefix_changes_nothing() {
    let plain = permit_if(&has("a", "x"));
    let prefixed = plain.replace('<', "<x:").replace("<x:/", "</x:").replace("xmlns=", "xmlns:x=");
    assert_eq!(report(&edit(&plain, &prefixed))["verdict"], "equivalent");
}

#[test]
fn external_entities_are_never_expanded() {
    let text = format!("<!DOCTYPE Policy [<!ENTITY e SYSTEM \"other.txt\">]>\n{}", permit_if(&has("a", "&e;")));
    let scratch = Scratch::with(&[("p.xml", &text), ("other.txt", "outside")]);
    scratch.run(&["check"]).exits(2).says("p.xml:3").says("never fetched").never_says("outside");
}

#[test]
fn bad_references_and_types_are_errors_with_their_line() {
    for (text, cause) in [
        (set("s", &reference("gone")), "dangling reference"),
        (set("s", "<PolicySetIdReference>s</PolicySetIdReference>"), "circular reference"),
        (permit_if(&apply("string-equal", &[value("string", "1"), value("integer", "1")])), "type error"),
        (permit_if(&apply("string-eqal", &[])), "not a function"),
    ] {
        Scratch::with(&[("p.xml", &text)]).run(&["check"]).exits(2).says("p.xml:2").says(cause);
    }
}

#[test]
fn other_xml_is_left_alone() {
    let scratch = edit(&policy("p", PERMIT), &policy("p", PERMIT));
    scratch.write("new/pom.xml", "<project><unclosed></project>");
    scratch.write("new/backup.xml", r#"<Policy xmlns="urn:example:backup"><Keep days="7"/></Policy>"#);
    scratch.diff_folders().exits(0).never_says("pom.xml").never_says("backup.xml");
}

#[test]
fn applications_with_the_same_ids_stay_apart() {
    let (root, newer) = (set("root", &reference("p")), policy("p", DENY).replace("\"1.0\"", "\"2.0\""));
    let files = [("a/root.xml", &*root), ("a/p.xml", &policy("p", PERMIT)), ("b/root.xml", &root), ("b/p.xml", &newer)];
    assert_eq!(decisions(&Scratch::with(&files), json!({})), ["permit", "deny"]);
}

#[test]
fn a_reference_takes_the_newest_version_of_its_application() {
    let (root, newer) = (set("root", &reference("p")), policy("p", PERMIT).replace("\"1.0\"", "\"2.0\""));
    let scratch = Scratch::with(&[("a.xml", &root), ("p.xml", &policy("p", DENY)), ("v2/p.xml", &newer)]);
    assert_eq!(decisions(&scratch, json!({}))[0], "permit");
}

#[test]
fn a_reference_finds_a_policy_nested_in_its_own_file() {
    let target = format!("<Target><AnyOf><AllOf><Match MatchId=\"{XACML}:1.0:function:string-equal\">");
    let target = format!("{target}{}{}</Match></AllOf></AnyOf></Target>", value("string", "x"), bag("string", "a"));
    let root = set("root", &(set("guarded", &(target + &policy("p", PERMIT))) + &reference("p")));
    assert_eq!(decisions(&Scratch::with(&[("root.xml", &root)]), json!({})), ["permit"]);
}

#[test]
fn witnesses_get_the_reported_decisions() {
    let at_most = |limit| apply("integer-less-than-or-equal", &[only("integer", "age"), value("integer", limit)]);
    let version = |limit, role| permit_if(&apply("and", &[at_most(limit), has("urn:hr:role", role)]));
    let scratch = edit(&version("10", "a&amp;b"), &version("20", "clerk"));
    scratch.run(&["diff", "--no-index", "old", "new", "--witnesses", "out"]).exits(1);
    let files: Vec<_> =
        std::fs::read_dir(scratch.path().join("out")).unwrap().map(|file| file.unwrap().path()).collect();
    let changes = report(&scratch)["changes"].take();
    assert!(changes.as_array().unwrap().len() > 1);
    for change in changes.as_array().unwrap() {
        let mut names = files.iter().map(|file| file.to_str().unwrap());
        let file = names.find(|name| name.ends_with(".xml") && name.contains(change["id"].as_str().unwrap())).unwrap();
        for (side, decision) in [("old", "from"), ("new", "to")] {
            let results = scratch.run(&["eval", "--request", file, side, "--format", "json"]).json();
            assert_eq!(results[0]["decision"], change[decision]);
        }
    }
}

#[test]
fn a_regular_expression_sees_a_name_as_it_was_written() {
    for (kind, name, narrow, wide) in
        [("x500Name", "CN=Admin,O=A", "^CN=Admin,", "^CN="), ("rfc822Name", "a@ACME.com", "^a@ACME", "@ACME")]
    {
        let test = format!("{kind}-regexp-match");
        let of_one = |regex| apply(&test, &[value("string", regex), only(kind, "a")]);
        let of_any = |regex| apply("any-of", &[function(&test), value("string", regex), bag(kind, "a")]);
        assert!(holds(&of_one(narrow), name) && holds(&of_any(narrow), name));
        assert!(!holds(&of_one(narrow), name.to_lowercase()));
        assert!(holds(&apply(&test, &[value("string", narrow), value(kind, name)]), ""));
        assert_eq!(verdict(&of_one(narrow), &of_one(wide)), "unknown");
        assert_eq!(verdict(&of_any(narrow), &of_any(wide)), "unknown");
    }
}

#[test]
fn a_directory_name_may_quote_its_separators() {
    let test = apply("x500Name-equal", &[value("x500Name", r#"CN="Doe, Jo",O=A"#), only("x500Name", "a")]);
    assert!(holds(&test, r"cn=Doe\, Jo; o=a"));
    assert!(!holds(&test, "cn=Doe,o=a"));
}

#[test]
fn a_domain_with_a_leading_dot_takes_in_itself() {
    let test = apply("rfc822Name-match", &[value("string", ".east.example"), only("rfc822Name", "a")]);
    assert!(holds(&test, "a@east.example") && holds(&test, "a@LAB.EAST.example"));
    assert!(!holds(&test, "a@northeast.example"));
}

#[test]
fn a_class_is_negated_before_it_is_subtracted_from() {
    let test = |regex| apply("string-regexp-match", &[value("string", regex), only("string", "a")]);
    assert_eq!(verdict(&test("^[^a-z-[aeiou0]]$"), &test("^[^a-z0]$")), "equivalent");
    assert_eq!(verdict(&test("^[a-f-[b-e-[c]]]$"), &test("^[acf]$")), "equivalent");
    assert_eq!(verdict(&test("^[:word:]$"), &test("^[dorw:]$")), "equivalent");
}

#[test]
fn a_path_means_nothing_without_its_category_and_namespaces() {
    let test = |category: &str, namespace: &str| {
        let context = format!(r#" XPathCategory="{category}" xmlns:m="{namespace}" DataType"#);
        let count = apply("xpath-node-count", &[value("xpathExpression", "//m:a").replace(" DataType", &context)]);
        apply("integer-equal", &[count, value("integer", "1")])
    };
    let old = test("urn:c1", "urn:n1");
    assert_eq!(verdict(&old, &test("urn:c2", "urn:n1")), "unknown");
    assert_eq!(verdict(&old, &test("urn:c1", "urn:n2")), "unknown");
    assert_eq!(verdict(&old, &apply("and", std::slice::from_ref(&old))), "equivalent");
}

#[test]
fn a_function_of_an_argument_that_is_not_modelled_gives_possible_changes() {
    let union = apply("string-union", &[bag("string", "a"), bag("string", "b")]);
    let ordered = apply("string-greater-than", &[only("string", "a"), apply("string-one-and-only", &[union])]);
    let infinite = apply("double-add", &[only("double", "c"), value("double", "INF")]);
    let printed = apply("string-equal", &[apply("string-from-double", &[infinite]), only("string", "a")]);
    for new in [ordered, printed] {
        assert_eq!(verdict(&has("b", "x"), &new), "unknown");
    }
}

#[test]
fn functions_of_vendors_and_profiles_are_named_as_not_modelled() {
    let later = apply("time-add-dayTimeDuration", &[only("time", "a"), value("dayTimeDuration", "PT1H")]);
    let mapped = apply("map", &[function("urn:acme:f"), bag("string", "a")]);
    for (condition, construct) in [
        (apply("any-of", &[function("urn:acme:f"), value("string", "x"), apply("urn:acme:all", &[])]), "urn:acme:all"),
        (apply("any-of", &[function("urn:acme:f"), bag("string", "a"), apply("urn:acme:role", &[])]), "urn:acme:f"),
        (apply("time-equal", &[later, value("time", "10:00:00")]), "time-add-dayTimeDuration"),
        (apply("string-is-in", &[value("string", "x"), mapped]), "urn:acme:f"),
    ] {
        let scratch = edit(&policy("p", ""), &permit_if(&condition));
        scratch.diff_folders().exits(3).says(&format!("{construct}, which is not modelled")).never_says("'s error");
    }
}

#[test]
fn an_unknown_algorithm_is_proved_unchanged_only_while_its_children_are() {
    let standard = format!("{XACML}:3.0:policy-combining-algorithm:deny-overrides");
    for algorithm in ["urn:acme:vote".into(), standard.replace("deny-overrides", "on-permit-apply-second")] {
        let root = set("root", &reference("c")).replace(&standard, &algorithm);
        let scratch = edit(&root, &format!("<!-- Reviewed. -->\n{root}"));
        scratch.write("old/c.xml", policy("c", &rule("Permit", &has("a", "x"))));
        for (text, expected) in [("x", "equivalent"), ("y", "unknown")] {
            scratch.write("new/c.xml", policy("c", &rule("Permit", &has("a", text))));
            assert_eq!(report(&scratch)["verdict"], expected);
        }
        scratch.diff_folders().exits(3).says(&algorithm);
    }
    let misspelt = policy("p", PERMIT).replace("overrides", "overides");
    Scratch::with(&[("p.xml", &misspelt)]).run(&["check"]).exits(2).says("unknown combining algorithm");
}

#[test]
fn a_remainder_has_the_sign_of_its_dividend() {
    let leaves = |rest| {
        let remainder = apply("integer-mod", &[only("integer", "a"), value("integer", "2")]);
        apply("integer-equal", &[remainder, value("integer", rest)])
    };
    assert!(holds(&leaves("1"), 3) && holds(&leaves("-1"), -3) && holds(&leaves("0"), -4));
    assert!(!holds(&leaves("1"), -3) && !holds(&leaves("2"), 2));
    assert_eq!(verdict(&leaves("1"), &apply("not", &[leaves("0")])), "widened");
}

#[test]
fn a_range_of_the_clock_is_worded_once() {
    for (from, to) in [("22:00:00", "06:00:00"), ("09:00:00", "17:00:00")] {
        let during = in_range(&format!("{from}Z"), &format!("{to}Z"));
        let scratch = edit(&policy("p", ""), &permit_if(&during));
        scratch.diff_folders().says(&format!("subject/a is from {from} to {to} UTC"));
    }
}

#[test]
fn an_id_that_is_also_a_short_form_has_a_name_of_its_own() {
    let scratch = edit(&permit_if(&has("urn:hr:role", "guest")), &permit_if(&has("role", "guest")));
    scratch.diff_folders().says(r#"subject/=role includes "guest""#).says(r#"subject/urn:hr:role includes "guest""#);
}

#[test]
fn bounds_without_a_zone_are_on_the_clock_of_the_time_that_is_tested() {
    let (local, utc) = (in_range("09:00:00", "17:00:00"), in_range("09:00:00Z", "17:00:00Z"));
    assert!(holds(&local, "09:30:00+02:00") && !holds(&utc, "09:30:00+02:00"));
    assert!(holds(&utc, "18:30:00+02:00") && !holds(&local, "18:30:00+02:00"));
    assert_eq!(verdict(&utc, &local), "mixed");
    assert_eq!(verdict(&utc, &in_range("11:00:00+02:00", "19:00:00+02:00")), "equivalent");
    let halves = apply("or", &[in_range("09:00:00", "12:00:00"), in_range("12:00:00", "17:00:00")]);
    assert_eq!(verdict(&local, &halves), "equivalent");
    let half_zoned = [in_range("09:00:00", "17:00:00Z"), in_range("09:00:00Z", "17:00:00")];
    assert_ne!(verdict(&half_zoned[0], &half_zoned[1]), "equivalent");
}

#[test]
fn a_negated_range_of_the_clock_is_worded_once() {
    let outside = apply("not", &[in_range("09:00:00Z", "17:00:00Z")]);
    let outcome = edit(&policy("p", ""), &permit_if(&outside)).diff_folders();
    outcome.says("from 09:00:00 to 17:00:00 UTC").says("a has exactly one value").never_says(":00+").never_says(":00-");
}

#[test]
fn an_issuers_values_count_under_the_plain_name_with_their_repeats() {
    let issued = has("a", "z").replace("AttributeId", r#"Issuer="hr" AttributeId"#);
    let is_only = rule("Permit", &apply("string-equal", &[value("string", "x"), only("string", "a")]));
    for rules in [is_only.clone(), is_only + &rule("Deny", &issued)] {
        let scratch = Scratch::with(&[("p.xml", &policy("p", &rules))]);
        let requests = json!([
            {"subject/a@hr": ["x"]},
            {"subject/a@hr": ["x"], "subject/a": ["x"]},
            {"subject/a@hr": ["x", "x"]},
            {"subject/a@hr": ["x"], "subject/a@it": ["x"]},
        ]);
        assert_eq!(decisions(&scratch, requests), ["permit", "permit", "indeterminate", "indeterminate"]);
    }
}

#[test]
fn calls_that_differ_only_in_a_type_or_a_zone_are_not_the_same() {
    let of = |kind, text| apply("urn:acme:f", &[value(kind, text)]);
    assert_eq!(verdict(&of("string", "urn:a"), &of("anyURI", "urn:a")), "unknown");
    assert_eq!(verdict(&of("integer", "1"), &of("double", "1")), "unknown");
    assert_eq!(verdict(&of("time", "10:00:00Z"), &of("time", "12:00:00+02:00")), "unknown");
    let later = |start| {
        let sum = apply("dateTime-add-yearMonthDuration", &[value("dateTime", start), only("yearMonthDuration", "a")]);
        apply("dateTime-less-than", &[sum, value("dateTime", "2021-03-01T00:00:00Z")])
    };
    assert_ne!(verdict(&later("2021-01-31T01:00:00Z"), &later("2021-01-30T23:00:00-02:00")), "equivalent");
}

#[test]
fn a_vendors_function_may_ignore_an_argument_that_fails() {
    let lazy = apply("urn:acme:if", &[only("boolean", "a")]);
    let single = apply("integer-equal", &[apply("boolean-bag-size", &[bag("boolean", "a")]), value("integer", "1")]);
    let guarded = |guard: &str| policy("p", &rule("Permit", guard)).replace("deny-overrides", "deny-unless-permit");
    assert_eq!(report(&edit(&guarded(&apply("and", &[single, lazy.clone()])), &guarded(&lazy)))["verdict"], "unknown");
}

#[test]
fn a_regular_expression_that_cannot_be_run_is_not_taken_for_an_error() {
    let test = |text| apply("string-regexp-match", &[value("string", r"(a)\1"), value("string", text)]);
    assert_eq!(verdict(&test("ab"), &test("aa")), "unknown");
}

/// The questions that the edit's changes to permit depend on.
fn doubts_about_new_access(old: &str, new: &str) -> String {
    let report = report(&edit(old, new));
    assert_eq!(report["verdict"], "unknown");
    let gains = report["changes"].as_array().unwrap().iter().filter(|change| change["to"] == "permit");
    gains.map(Value::to_string).collect()
}

fn fallible(id: &str) -> String {
    apply("string-equal", &[only("string", id), value("string", "x")])
}

#[test]
fn an_engine_may_stop_at_an_argument_that_fails() {
    let [old, new] = [[fallible("a"), has("b", "x")], [has("b", "x"), fallible("a")]];
    let doubts = doubts_about_new_access(&permit_if(&apply("or", &old)), &permit_if(&apply("or", &new)));
    assert!(doubts.contains("stop at an argument that fails"), "{doubts}");
    edit(&permit_if(&apply("and", &old)), &permit_if(&apply("and", &new))).diff_folders().exits(0);
}

#[test]
fn lowering_a_limit_after_a_test_that_may_fail_is_still_narrowing() {
    let at_most = |limit| apply("integer-less-than-or-equal", &[only("integer", "age"), value("integer", limit)]);
    let [old, new] = ["20", "10"].map(|limit| apply("and", &[fallible("a"), at_most(limit)]));
    assert_eq!(verdict(&old, &new), "narrowed");
}

#[test]
fn the_kind_of_a_childs_error_is_in_doubt() {
    let beside_a_permit = |algorithm: &str| {
        let failing = policy("p", &rule("Permit", &fallible("a")));
        let failing = failing.replace("3.0:rule-combining-algorithm:deny-overrides", algorithm);
        set("s", &(failing + &policy("q", PERMIT)))
    };
    let [current, legacy, first] = [("3.0", "deny-overrides"), ("1.0", "deny-overrides"), ("1.0", "first-applicable")]
        .map(|(edition, name)| beside_a_permit(&format!("{edition}:rule-combining-algorithm:{name}")));
    assert!(doubts_about_new_access(&legacy, &current).contains("counts as Indeterminate{DP}"));
    assert!(doubts_about_new_access(&first, &current).contains("hands on the kind of its error"));
}
