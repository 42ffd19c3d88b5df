//! Files as people save them, input past the limits, and damaged input.

use crate::support::{Scratch, permitting, project};
use std::fs;

/// One real file of each format, with a letter outside ASCII.
fn samples() -> Vec<(&'static str, String)> {
    let case = |path: &str, word: &str| {
        fs::read_to_string(project("fixtures/cases").join(path)).unwrap().replace(word, "société générale")
    };
    let yaml = "policy-set: main\nalgorithm: deny-unless-permit\npolicies:\n  - rule: r\n    effect: permit\n    \
                target: equal(subject/id, \"société générale\")\n";
    vec![
        ("payments.fpl", case("limit-raised/old/payments.fpl", "refund")),
        ("deploy.json", case("iam-wildcard/old/deploy.json", "logs")),
        ("charts.xml", case("xacml-role-added/old/charts.xml", "doctor").replace(" encoding=\"UTF-8\"", "")),
        ("main.yaml", yaml.into()),
    ]
}

fn saved_otherwise(text: &str) -> Vec<Vec<u8>> {
    let marked = format!("\u{feff}{}", text.replace('\n', "\r\n"));
    vec![
        marked.clone().into(),
        marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        text.chars().map(|letter| u8::try_from(letter).unwrap()).collect(),
        text.replace('\n', "  \r").into(),
    ]
}

#[test]
fn a_policy_saved_another_way_is_the_same_policy() {
    for (name, text) in samples() {
        for bytes in saved_otherwise(&text) {
            let scratch = Scratch::with(&[(&format!("old/{name}"), &text)]);
            scratch.write(&format!("new/{name}"), bytes);
            let report = scratch.run(&["diff", "--no-index", "old", "new", "--format", "json"]).exits(0).json();
            assert_eq!(report["policies"][0]["verdict"], "equivalent", "{name}");
        }
    }
}

#[test]
fn a_config_or_request_saved_another_way_is_the_same() {
    let scratch = Scratch::with(&[("main.fpl", &permitting(&["a"]).replace("\"a\"", "\"société\""))]);
    for bytes in saved_otherwise("{\n\"subject/id\": \"société\"\n}\n") {
        scratch.write("request.txt", bytes);
        scratch.run(&["eval", "--request", "request.txt", "main.fpl"]).exits(0).says("permit");
    }
    for bytes in saved_otherwise("properties:\n  - name: p\n    never-permit: equal(subject/id, \"société\")\n") {
        scratch.write("policy-impact.yaml", bytes);
        scratch.run(&["check"]).exits(1).says("property p");
    }
}

#[test]
fn input_past_a_limit_is_refused() {
    let deep = |open: &str, close: &str| format!("{}{}", open.repeat(100_000), close.repeat(100_000));
    let aliases: String = (0..40).map(|n| format!("a{}: &a{} [*a{n}, *a{n}]\n", n + 1, n + 1)).collect();
    let includes: String = (0..40)
        .map(|n| format!("PolicySet p{} {{ permit-overrides policies: include p{n} include p{n} }}\n", n + 1))
        .collect();
    for (name, text) in [
        (
            "deep.fpl",
            format!("PolicySet p {{ permit-overrides policies: Rule r (permit target: {}) }}", deep("!(", ")")),
        ),
        ("deep.json", format!("{{\"Statement\": {}}}", deep("[", "]"))),
        ("deep.yaml", format!("Statement: {}", deep("[", "]"))),
        ("deep.xml", format!("<Policy PolicyId=\"p\">{}</Policy>", deep("<a>", "</a>"))),
        ("aliases.yaml", format!("a0: &a0 [x]\n{aliases}")),
        ("includes.fpl", format!("{}{includes}", permitting(&["a"]).replace("main", "p0"))),
        ("wide.fpl", format!("PolicySet p {{ permit-overrides policies: {} }}", "Rule r(deny)".repeat(1_100_000))),
        ("wide.xml", format!("<Policy PolicyId=\"p\">{}</Policy>", "<a/>".repeat(2_100_000))),
        ("wide.json", format!("{{\"Statement\": [{}1]}}", "1,".repeat(2_100_000))),
    ] {
        Scratch::with(&[(name, &text)]).run(&["check", name]).exits(2).says("limit of").says(name);
    }
    let scratch = Scratch::new();
    fs::File::create(scratch.path().join("huge.fpl")).unwrap().set_len(65 << 20).unwrap();
    scratch.run(&["check"]).exits(2).says("64 MiB");
}

#[test]
fn a_time_out_never_passes() {
    let scratch = Scratch::with(&[("old/p.fpl", &permitting(&["a", "b"])), ("new/p.fpl", &permitting(&["a"]))]);
    scratch.diff_folders().exits(0);
    scratch.run(&["diff", "--no-index", "old", "new", "--timeout", "0"]).exits(3);
}

#[test]
fn a_shortened_list_says_so_and_still_fails() {
    let rule =
        |name| format!("Rule {name} (permit target: equal(subject/{name}, \"x\") && equal(resource/{name}, \"y\"))\n");
    let wider = format!("PolicySet main {{ deny-unless-permit policies: {} }}", ["a", "b", "c"].map(rule).concat());
    let scratch = Scratch::with(&[("old/p.fpl", &permitting(&["a"])), ("new/p.fpl", &wider)]);
    scratch.run(&["diff", "--no-index", "old", "new", "--max-regions", "1"]).exits(1).says("shortened");
}

#[test]
fn a_named_file_is_read_whatever_its_extension() {
    for (_, text) in samples() {
        let scratch = Scratch::with(&[("p.old", &text), ("p.new", &text.replace("société", "other"))]);
        scratch.run(&["diff", "--no-index", "p.old", "p.new"]).exits(1).says("new access");
    }
}

#[test]
fn a_policy_under_an_unknown_extension_is_named() {
    let scratch = Scratch::with(&[("old/notes.txt", ""), ("new/admin.policy", &samples()[1].1)]);
    scratch.diff_folders().exits(3).says("admin.policy was not analysed");
}

#[test]
fn a_base_that_the_clone_lacks_is_not_a_broken_base() {
    let scratch = Scratch::repository();
    scratch.commit("Base", &[("p.fpl", &permitting(&["a"]))]);
    scratch.commit("Head", &[("p.fpl", &permitting(&["b"]))]);
    let blob = scratch.git(&["rev-parse", "HEAD~:p.fpl"]).stdout;
    fs::remove_file(scratch.path().join(".git/objects").join(&blob[..2]).join(blob[2..].trim())).unwrap();
    scratch.run(&["diff", "HEAD~", "HEAD"]).exits(2).says("partial clone");
}

/// `POLICY_SEEDS` multiplies the number of tries.
#[test]
fn damaged_input_never_crashes() {
    let tries = 60 * std::env::var("POLICY_SEEDS").map_or(1, |times| times.parse().unwrap());
    let splinters =
        ["(", ")", "{", "]", "\"", "\\", "/*", "${", "<", "&", "\0", "é", "\n", "- ", "*", "1e999", ":", "`"];
    let config = fs::read_to_string(project("fixtures/loans/policy-impact.yaml")).unwrap();
    for (name, text) in samples().into_iter().chain([("policy-impact.yaml", config)]) {
        let scratch = Scratch::with(&[(&format!("old/{name}"), &text), ("new/other.fpl", &permitting(&["a"]))]);
        for seed in 0..tries {
            let (mut rng, mut bytes) = (fastrand::Rng::with_seed(seed), text.clone().into_bytes());
            for _ in 0..rng.usize(1..3) {
                let start = rng.usize(..=bytes.len());
                let span = start..(start + rng.usize(..12)).min(bytes.len());
                let put = match rng.u8(..3) {
                    0 => Vec::new(),
                    1 => bytes[span.clone()].repeat(2),
                    _ => splinters[rng.usize(..splinters.len())].into(),
                };
                bytes.splice(span, put);
            }
            scratch.write(&format!("new/{name}"), bytes);
            let outcome = scratch.diff_folders().never_says("internal error").never_says("panicked");
            assert!((0..=3).contains(&outcome.code), "{name}, seed {seed}: {outcome:?}");
        }
    }
}
