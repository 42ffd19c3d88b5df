//! The report formats, and the ids that approvals rely on.

use crate::revisions::{git, run, started};
use crate::support::{Scratch, permitting, project, run_in};
use serde_json::Value;

fn report(scratch: &Scratch, format: &str) -> String {
    scratch.run(&["diff", "--no-index", "old", "new", "--format", format]).exits(1).stdout
}

fn ids(old: &str, new: &str) -> Vec<Value> {
    let json: Value =
        serde_json::from_str(&report(&Scratch::with(&[("old/p.fpl", old), ("new/p.fpl", new)]), "json")).unwrap();
    json["policies"][0]["changes"].as_array().unwrap().iter().map(|change| change["id"].clone()).collect()
}

#[test]
fn an_id_survives_reformatting_but_not_widening() {
    let (old, new) = (permitting(&["a"]), permitting(&["a", "b"]));
    let plain = ids(&old, &new);
    assert_eq!(plain.len(), 1);
    assert_eq!(plain, ids(&old, &format!("// A comment\n{}", new.replace("Rule b", "\nRule renamed"))));
    assert_ne!(plain, ids(&old, &new.replace("equal(subject/id, \"b\")", "in(subject/id, set(\"b\", \"c\"))")));
}

#[test]
fn policy_text_stays_text() {
    let nasty = "<script>x</script> @team ``` \u{1b}[2J ]]> ::error::x";
    let new = permitting(&["a", "b"]).replace("\"b\"", &format!("\"{nasty}\""));
    let scratch = Scratch::with(&[("old/p.fpl", &permitting(&["a"])), ("new/p.fpl", &new)]);
    for format in ["text", "json", "markdown", "html", "sarif", "github", "junit"] {
        assert!(!report(&scratch, format).contains('\u{1b}'), "{format}");
    }
    assert!(!report(&scratch, "html").contains("<script>x"));
    assert!(report(&scratch, "markdown").contains("````diff"));
    assert!(report(&scratch, "github").lines().all(|line| !line.starts_with("::error::x")));
    let junit = report(&scratch, "junit");
    assert!(roxmltree::Document::parse(&junit).unwrap().descendants().any(|node| node.has_tag_name("failure")));
}

#[test]
fn one_run_writes_several_formats_on_the_responsible_line() {
    let scratch = Scratch::with(&[("old/p.fpl", &permitting(&["a"])), ("new/p.fpl", &permitting(&["a", "b"]))]);
    let outcome =
        scratch.run(&["diff", "--no-index", "old", "new", "--format", "github", "--format", "sarif=out.sarif"]);
    outcome.exits(1).says("::error file=").says("line=4");
    let sarif: Value = serde_json::from_str(&scratch.read("out.sarif")).unwrap();
    assert_eq!(sarif["version"], "2.1.0");
    assert_eq!(sarif["runs"][0]["results"][0]["locations"][0]["physicalLocation"]["region"]["startLine"], 4);
}

#[test]
fn markdown_fits_a_comment_and_says_what_it_left_out() {
    let rule =
        |n| format!("Rule r{n} (permit target: equal(subject/id, \"s{n}\") && equal(resource/id, \"{n:0>200}\"))\n");
    let new = format!("PolicySet main {{ deny-unless-permit policies:\n{}}}", (0..250).map(rule).collect::<String>());
    let markdown = report(&Scratch::with(&[("old/p.fpl", &permitting(&["a"])), ("new/p.fpl", &new)]), "markdown");
    assert!(markdown.chars().count() <= 65_536);
    assert!(markdown.to_lowercase().contains("left out"), "{markdown}");
}

#[test]
fn the_version_names_the_solver_and_the_manuals_name_the_commands() {
    let run = |args: &[&str]| run_in(&project(""), args).exits(0);
    run(&["--version"]).says("Z3 4.");
    run(&["man"]).says(".TH").says("audit");
    run(&["completions", "bash"]).says("--no-index");
}

#[test]
fn sarif_explains_its_rules_and_makes_no_alert_of_what_is_approved() {
    let repo = started();
    repo.write("p.fpl", permitting(&["bob"]));
    run(&repo, "approve --all --reason agreed").exits(0);
    git(&repo, "add -A");
    let sarif = &run(&repo, "diff --format sarif").exits(0).never_says("suppressions").json()["runs"][0];
    let rules = sarif["tool"]["driver"]["rules"].as_array().unwrap();
    assert!(rules.iter().all(|rule| rule["fullDescription"]["text"].is_string() && rule["help"]["text"].is_string()));
    let [result] = &sarif["results"].as_array().unwrap()[..] else { panic!("not one result in {sarif}") };
    assert_eq!(rules[result["ruleIndex"].as_u64().unwrap() as usize]["id"], "lost-access");
    assert!(sarif["invocations"][0]["toolExecutionNotifications"].to_string().contains("agreed"));
}

#[test]
fn the_verdict_and_the_caveats_are_the_first_annotations() {
    let scratch = Scratch::with(&[("new/z.policy", &permitting(&["a"]))]);
    for number in 0..11 {
        scratch.write(&format!("old/p{number}.fpl"), permitting(&["a"]));
        scratch.write(&format!("new/p{number}.fpl"), permitting(&["b"]));
    }
    let annotations = report(&scratch, "github");
    let lines: Vec<&str> = annotations.lines().collect();
    assert!(lines[0].starts_with("::error title=policy-impact::Failed"), "{annotations}");
    assert!(lines[1].starts_with("::warning file=z.policy"), "{annotations}");
    assert_eq!(lines.len(), 2 + 2 * 11);
}
