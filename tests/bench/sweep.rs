//! Real repositories: their recent commits, and an action planted in their statements.

use crate::measure::{BINARY, Measured, once, write};
use regex::Regex;
use std::path::Path;
use std::process::Command;
use std::time::Duration;

const PLANTED: &str = "planted:Action";
const DIFF: [&str; 6] = [BINARY, "diff", "--format", "json", "--timeout", "60"];

/// `SWEEP_REPOSITORIES` names a folder of clones. `SWEEP_COMMITS` and `SWEEP_PLANTS` say how many to try in each.
pub fn run(folder: &Path) {
    let Some(clones) = std::env::var_os("SWEEP_REPOSITORIES") else {
        return println!("Skipped: SWEEP_REPOSITORIES is not set.");
    };
    let mut clones: Vec<_> = std::fs::read_dir(clones).unwrap().map(|entry| entry.unwrap().path()).collect();
    clones.sort();
    for clone in clones {
        let name = clone.file_name().unwrap().to_str().unwrap();
        git(folder, &["clone", "--quiet", "--shared", clone.to_str().unwrap(), name]);
        println!("\n{name}");
        history(&folder.join(name), setting("SWEEP_COMMITS", 100));
        plant(&folder.join(name), setting("SWEEP_PLANTS", 400));
    }
}

fn setting(name: &str, usual: usize) -> usize {
    std::env::var(name).map_or(usual, |value| value.parse().unwrap())
}

fn git(folder: &Path, args: &[&str]) -> String {
    String::from_utf8_lossy(&Command::new("git").current_dir(folder).args(args).output().unwrap().stdout).into_owned()
}

fn exit(measured: &Measured) -> i32 {
    measured.output.status.code().unwrap_or(-1)
}

/// Judges from a commit's text alone whether it edits access, so that the tool does not mark its own work.
struct Judge {
    block: Regex,
    line: Regex,
}

impl Judge {
    fn new() -> Self {
        let block = r#"^(resource|data) "(aws_iam_|aws_ssoadmin_|aws_lambda_permission|aws_\w+_policy")"#;
        let line = r#"(?i)\b[a-z0-9-]+:(?-i:[A-Z*][A-Za-z*]*)["',\s]*$|:iam::|effect\W+(allow|deny)|^\W*verbs:"#;
        Self { block: Regex::new(block).unwrap(), line: Regex::new(line).unwrap() }
    }

    fn edits_access(&self, repository: &Path, commit: &str) -> bool {
        let files = ["*.tf", "*.tfvars", "*.hcl", "*.json", "*.yaml", "*.yml", "*.tpl", "*.tftpl"];
        let diff = git(
            repository,
            &[&["diff", "-w", "--unified=100000", &format!("{commit}~"), commit, "--"], &files[..]].concat(),
        );
        let mut in_block = false;
        diff.lines().any(|line| {
            let (sign, text) = line.split_at_checked(1).unwrap_or_default();
            in_block = self.block.is_match(text) || (in_block && !line.starts_with("diff ") && !text.starts_with('}'));
            let is_code =
                !text.trim().is_empty() && !text.trim().starts_with(['#', '/']) && !text.starts_with(['+', '-']);
            matches!(sign, "+" | "-") && is_code && (in_block || self.line.is_match(text))
        })
    }
}

fn history(repository: &Path, count: usize) {
    let commits = git(repository, &["rev-list", "--first-parent", "--min-parents=1", &format!("-{count}"), "HEAD"]);
    let (judge, mut times, mut peak) = (Judge::new(), Vec::<Duration>::new(), None);
    let (mut edits, mut open, mut others, mut stopped, mut failed) = (0, Vec::new(), 0, Vec::new(), Vec::new());
    for commit in commits.lines().map(|commit| &commit[..10]) {
        let measured = once(repository, &[&DIFF[..], &[&format!("{commit}~"), commit]].concat());
        let edits_access = judge.edits_access(repository, commit);
        match (edits_access, exit(&measured)) {
            (_, 0) | (true, 1) => {}
            (true, _) => open.push(commit),
            (false, 1) => failed.push(commit),
            (false, _) => stopped.push(commit),
        }
        *(if edits_access { &mut edits } else { &mut others }) += 1;
        times.push(measured.time);
        peak = peak.max(measured.megabytes);
    }
    times.sort();
    let (Some(median), Some(slowest)) = (times.get(times.len() / 2), times.last()) else { return };
    println!("  {edits} commits edit access; {} have no definite answer: {open:?}", open.len());
    println!("  {others} others; {} are inconclusive or refused: {stopped:?}", stopped.len());
    println!("  {} of the others fail on a change that their text does not show: {failed:?}", failed.len());
    println!("  median {median:.2?}, slowest {slowest:.2?}, peak {} MB", peak.unwrap_or_default());
}

/// Puts an action that does not exist in the place of the first one of a statement.
fn plant(repository: &Path, most: usize) {
    let first_action =
        Regex::new(r#"(?im)^[^#/\n]*?\bactions?\\?["']?\s*[:=][\s\-\[]*\\?["']?([a-z0-9-]+:[\w*]+)"#).unwrap();
    let files =
        git(repository, &["grep", "-l", "-i", "action", "--", "*.tf", "*.json", "*.yaml", "*.yml", "*.tpl", "*.tftpl"]);
    let texts: Vec<(&str, String)> =
        files.lines().filter_map(|path| Some((path, std::fs::read_to_string(repository.join(path)).ok()?))).collect();
    let mut sites = Vec::new();
    for (path, text) in &texts {
        sites.extend(first_action.captures_iter(text).map(|found| (*path, text, found.get(1).unwrap().range())));
    }
    let (mut reported, mut inconclusive, mut passed) = (0, 0, Vec::new());
    for (path, text, action) in sites.iter().step_by(sites.len().div_ceil(most.max(1)).max(1)).take(most) {
        write(repository, path, &format!("{}{PLANTED}{}", &text[..action.start], &text[action.end..]));
        let measured = once(repository, &DIFF);
        let report: serde_json::Value = serde_json::from_slice(&measured.output.stdout).unwrap_or_default();
        match exit(&measured) {
            0 if !report["policies"].to_string().contains(PLANTED) => {
                passed.push(format!("{path}:{}", text[..action.start].matches('\n').count() + 1));
            }
            0 | 1 => reported += 1,
            _ => inconclusive += 1,
        }
        write(repository, path, text);
    }
    println!(
        "  of {} statements: {reported} plants reported, {inconclusive} stopped, {} passed unseen: {passed:?}",
        sites.len(),
        passed.len()
    );
}
