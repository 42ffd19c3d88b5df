//! Real repositories: their recent commits, and an action or a resource planted in their rules.

use crate::judge::{FILES, Judge};
use crate::measure::{BINARY, Measured, once, write};
use regex::Regex;
use std::ops::Range;
use std::path::Path;
use std::process::Command;
use std::sync::LazyLock;
use std::time::Duration;

/// It passes for an action and for a resource.
const PLANTED: &str = "planted:action";
const FIRST_ACTION: &str = r#"(?im)^[^#/\n]*?\bactions?\\?["']?\s*[:=][\s\-\[]*\\?["']?([a-z0-9-]+:[\w*]+)"#;
const FIRST_RESOURCE: &str = r#"(?m)^[ -]*resources:[\s\-\[]*["']?([a-z][a-z/]*)["'\],\n]"#;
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
        git(folder, &["clone", "--quiet", "--shared", "--no-checkout", clone.to_str().unwrap(), name]);
        // Unlike a checkout, this goes on past a file that a partial clone lacks.
        git(&folder.join(name), &["reset", "--quiet"]);
        git(&folder.join(name), &["checkout-index", "--all", "--index"]);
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

fn history(repository: &Path, count: usize) {
    let commits = git(repository, &["rev-list", "--first-parent", "--min-parents=1", &format!("-{count}"), "HEAD"]);
    let (judge, mut times, mut peak) = (Judge::new(), Vec::<Duration>::new(), None);
    let (mut edits, mut open, mut others, mut stopped, mut failed) = (0, Vec::new(), 0, Vec::new(), Vec::new());
    for commit in commits.lines().map(|commit| &commit[..10]) {
        let measured = once(repository, &[&DIFF[..], &[&format!("{commit}~"), commit]].concat());
        let whole_files = ["diff", "-w", "--unified=100000", &format!("{commit}~"), commit, "--"];
        let edits_access = judge.edits_access(&git(repository, &[&whole_files[..], &FILES].concat()));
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

/// The first action of each IAM statement, and the first resource of each rule of a Kubernetes role.
fn sites_in(text: &str) -> Vec<Range<usize>> {
    static PATTERNS: LazyLock<[Regex; 3]> = LazyLock::new(|| {
        [FIRST_ACTION, FIRST_RESOURCE, r"(?m)^kind: (Cluster)?Role\s*$"].map(|pattern| Regex::new(pattern).unwrap())
    });
    let [first_action, first_resource, role] = &*PATTERNS;
    let is_in_role = |site: &Range<usize>| {
        let start = text[..site.start].rfind("\n---").unwrap_or(0);
        role.is_match(&text[start..site.start])
    };
    let sites =
        |pattern: &Regex| Vec::from_iter(pattern.captures_iter(text).map(|found| found.get(1).unwrap().range()));
    sites(first_action).into_iter().chain(sites(first_resource).into_iter().filter(is_in_role)).collect()
}

/// Puts a word that nothing allows in the place of one that a rule lists.
fn plant(repository: &Path, most: usize) {
    let files = git(repository, &[&["grep", "-l", "-i", "-e", "action", "-e", "verbs", "--"], &FILES[..]].concat());
    let texts: Vec<(&str, String)> =
        files.lines().filter_map(|path| Some((path, std::fs::read_to_string(repository.join(path)).ok()?))).collect();
    let mut sites = Vec::new();
    for (path, text) in &texts {
        sites.extend(sites_in(text).into_iter().map(|site| (*path, text, site)));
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
        "  of {} rules: {reported} plants reported, {inconclusive} stopped, {} passed unseen: {passed:?}",
        sites.len(),
        passed.len()
    );
}
