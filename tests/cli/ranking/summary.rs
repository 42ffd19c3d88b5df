//! Reports stay short however large the change, and lose nothing without a count.

use super::{allow, changes, deny, edit, only_if, policy};
use crate::support::{BINARY, Outcome, Scratch, isolated};
use serde_json::json;

/// Sixty policies that each gain something else, of which the last gains most.
fn large_change() -> Scratch {
    let scratch = Scratch::new();
    for index in 0..60 {
        let kept = allow(&["sqs:ListQueues"], "*");
        let added = if index < 59 {
            allow(&["s3:GetObject"], &format!("arn:aws:s3:::team-{index}/*"))
        } else {
            allow(&["iam:*"], "*")
        };
        scratch.write(&format!("old/p{index:02}.json"), policy(std::slice::from_ref(&kept)));
        scratch.write(&format!("new/p{index:02}.json"), policy(&[kept, added]));
    }
    scratch
}

fn unfolded(markdown: &str) -> Vec<&str> {
    let mut depth = 0;
    let is_shown = |line: &&str| {
        depth -= usize::from(line.starts_with("</details>"));
        let is_shown = depth == 0;
        depth += usize::from(line.starts_with("<details>"));
        is_shown
    };
    markdown.lines().filter(is_shown).collect()
}

#[test]
fn a_comment_keeps_to_thirty_lines_with_the_worst_first() {
    let comment = large_change().run(&["comment", "--dry-run", "--no-index", "old", "new"]).exits(1).stdout;
    let shown = unfolded(&comment);
    let entries: Vec<&&str> = shown.iter().filter(|line| line.starts_with("- ")).collect();
    assert!(shown.len() <= 30, "{shown:#?}");
    assert!(entries[0].contains("**admin** `p59`"), "{shown:#?}");
    let rest = format!("and {0} more in the details, of which {0} fail the gate", 60 - entries.len());
    assert!(shown.iter().any(|line| line.contains(&rest)), "{shown:#?}");
    assert!(comment.trim_end().ends_with("approve --no-index old new --all --reason \"why\"\n```"));
}

#[test]
fn the_terminals_summary_fits_a_screen() {
    let text = large_change().diff_folders().exits(1).stdout;
    let summary: Vec<&str> = text.lines().take_while(|line| !line.ends_with("access widened")).collect();
    assert_eq!(summary[0], "60 policies give new access; 1 needs attention.");
    assert!(summary.len() <= 24 && summary[2].starts_with("! admin"), "{summary:#?}");
}

#[test]
fn the_same_change_in_several_policies_is_shown_once_and_equivalent_ones_share_a_line() {
    let scratch = Scratch::new();
    for name in ["a", "b", "c"] {
        let own = allow(&["s3:GetObject"], &format!("arn:aws:s3:::{name}/*"));
        for file in [format!("old/{name}.json"), format!("old/same-{name}.json")] {
            scratch.write(&file, policy(std::slice::from_ref(&own)));
        }
        scratch.write(&format!("new/same-{name}.json"), policy(std::slice::from_ref(&own)).replace('\n', " "));
        scratch.write(&format!("new/{name}.json"), policy(&[own, allow(&["ec2:DescribeVpcs"], "*")]));
    }
    for format in ["text", "markdown"] {
        let report = scratch
            .run(&["diff", "--no-index", "old", "new", "--format", format])
            .says("a, b and c")
            .says("Proved equivalent: 3 policies");
        assert_eq!(report.stdout.matches("actions  ec2:DescribeVpcs").count(), 1, "{}", report.stdout);
    }
    let report = scratch.run(&["diff", "--no-index", "old", "new", "--format", "json"]).json();
    assert_eq!(
        report["policies"].as_array().unwrap().iter().filter(|policy| policy["changes"][0].is_object()).count(),
        3
    );
}

#[test]
fn regions_that_differ_only_in_action_or_resource_are_one() {
    let (logs, data) = ("arn:aws:s3:::logs/*", "arn:aws:s3:::data/*");
    let on_logs = [allow(&["s3:GetObject"], logs), allow(&["s3:PutObject"], logs)];
    let merged = changes(&[], &[&on_logs[..], &[allow(&["s3:GetObject", "s3:PutObject"], data)]].concat());
    assert_eq!(merged.len(), 1);
    assert_eq!(merged[0]["access"]["actions"], json!([["s3:GetObject", "s3:PutObject"]]));
    assert_eq!(merged[0]["access"]["resources"], json!([data, logs]));
    assert_eq!(merged[0]["after"].as_array().unwrap().len(), 3);
    let guarded = only_if(allow(&["s3:DeleteObject"], logs), json!({"Bool": {"aws:MultiFactorAuthPresent": true}}));
    assert_eq!(changes(&[], &[allow(&["s3:GetObject"], logs), guarded]).len(), 2);
}

#[test]
fn exceptions_stand_beside_the_actions() {
    let all_but_iam = json!({"Effect": "Allow", "NotAction": "iam:*", "Resource": "*"});
    edit(&[], &[all_but_iam], &[]).says("actions any except iam:*").never_says("unless");
}

#[test]
fn places_link_to_the_forge() {
    let scratch = Scratch::repository();
    scratch.commit("Start", &[("a (b).json", &policy(&[allow(&["s3:GetObject"], "*")]))]);
    scratch.commit("Edit", &[("a (b).json", &policy(&[allow(&["s3:PutObject"], "*")]))]);
    let [base, head] = ["HEAD~", "HEAD"].map(|name| scratch.git(&["rev-parse", name]).stdout.trim().to_owned());
    let comment = |variables: &[(&str, &str)]| {
        Outcome::of(isolated(BINARY, scratch.path()).envs(variables.iter().copied()).args([
            "comment",
            "--dry-run",
            "HEAD~",
            "HEAD",
        ]))
    };
    comment(&[("GITHUB_SERVER_URL", "https://forge.example"), ("GITHUB_REPOSITORY", "acme/shop")])
        .says(&format!("[`a (b).json:3`](https://forge.example/acme/shop/blob/{head}/a%20%28b%29.json#L3)"))
        .says(&format!("/blob/{base}/a%20%28b%29.json#L3)"));
    comment(&[("GITLAB_CI", "true"), ("CI_PROJECT_URL", "https://forge.example/acme/shop")])
        .says(&format!("/shop/-/blob/{head}/"));
    comment(&[("GITLAB_CI", "true"), ("CI_PROJECT_URL", "https://forge.example/) @all")]).never_says("forge.example");
}

#[test]
fn the_pages_counts_agree() {
    let page = edit(&[allow(&["s3:GetObject"], "*")], &[], &["--format", "html"]);
    page.says("1 warning.").says("<strong>1</strong>with a warning");
}

#[test]
fn changes_that_read_the_same_share_a_line_though_their_exceptions_differ() {
    let scratch = Scratch::new();
    for name in ["one", "two"] {
        let guard = only_if(deny(&["s3:*"], "*"), json!({"StringEquals": {"aws:RequestedRegion": [name, "three"]}}));
        scratch.write(&format!("old/{name}.json"), policy(std::slice::from_ref(&guard)));
        scratch.write(&format!("new/{name}.json"), policy(&[guard, allow(&["s3:GetObject"], "*")]));
    }
    scratch.diff_folders().exits(1).says("+ read one and two");
}

#[test]
fn a_long_name_keeps_its_end() {
    let path = |side: &str| format!("{side}/{}-production.json", "platform-".repeat(12));
    let scratch =
        Scratch::with(&[(&path("old"), &policy(&[])), (&path("new"), &policy(&[allow(&["s3:GetObject"], "*")]))]);
    let report = scratch.diff_folders().exits(1).stdout;
    let first = report.lines().find(|line| line.starts_with("+ read")).unwrap();
    assert!(first.contains('…') && first.ends_with("-production"), "{first}");
}

#[test]
fn a_summary_shortens_keys_and_leaves_values_alone() {
    let listing = only_if(allow(&["s3:ListBucket"], "*"), json!({"StringLike": {"s3:prefix": "context/*"}}));
    edit(&[], &[listing], &[]).says("when s3:prefix matches \"context/*\"");
}

#[test]
fn a_condition_that_is_dropped_is_named() {
    let deletes = allow(&["rds:DeleteDBInstance"], "*");
    let with_mfa = only_if(deletes.clone(), json!({"Bool": {"aws:MultiFactorAuthPresent": "true"}}));
    edit(&[with_mfa], &[deletes], &[]).exits(1).says("when aws:MultiFactorAuthPresent is not true");
}

#[test]
fn the_change_with_no_condition_speaks_for_those_like_it() {
    let deletes = |bucket: &str| allow(&["s3:DeleteObject"], &format!("arn:aws:s3:::{bucket}/*"));
    let tagged = |number: usize| {
        only_if(deletes(&format!("a{number}")), json!({"StringEquals": {format!("aws:PrincipalTag/k{number}"): "v"}}))
    };
    let added = Vec::from_iter((0..12).map(tagged).chain([deletes("prod")]));
    edit(&[], &added, &[]).exits(1).says("arn:aws:s3:::prod/*; and 12 more changes like it");
}
