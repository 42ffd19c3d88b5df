//! Small random policies that are made to be hard for the solver.

mod facpl;
mod iam;
mod xacml;

use crate::measure::{BINARY, once, row, write};
use fastrand::Rng;
use std::path::Path;
use std::time::Duration;

const MOST_RULES: usize = 8;
const SLOW: Duration = Duration::from_secs(2);
const TIMEOUT: &str = "6";
const USUAL_COUNT: u64 = 250;
/// The folders in `fixtures/cases` that compare bags or sets.
const CASES: [&str; 3] = ["bag-intersection", "time-bags", "nested-sets"];
const DIFF: &[&str] = &["diff", "--no-index", "old", "new"];

struct Family {
    name: &'static str,
    file: &'static str,
    command: &'static [&'static str],
    rule: fn(&mut Rng) -> String,
    policy: fn(&mut Rng, &[String]) -> String,
}

const FAMILIES: [Family; 4] = [
    Family { name: "facpl", file: "p.fpl", command: DIFF, rule: facpl::rule, policy: facpl::policy },
    Family { name: "iam", file: "p.json", command: DIFF, rule: iam::statement, policy: iam::policy },
    Family { name: "xacml", file: "p.xml", command: DIFF, rule: xacml::rule, policy: xacml::policy },
    Family {
        name: "ill-typed",
        file: "p.fpl",
        command: &["check", "--ill-typed", "new"],
        rule: facpl::rule,
        policy: facpl::policy,
    },
];

/// `HARD_BINARY` names another build to measure, and `HARD_COUNT` the number of policies in each family.
pub fn run(_: &Path) {
    let binary = std::env::var("HARD_BINARY").unwrap_or(BINARY.into());
    let count = std::env::var("HARD_COUNT").map_or(USUAL_COUNT, |count| count.parse().unwrap());
    let kept = Path::new(env!("CARGO_TARGET_TMPDIR")).join("hard");
    for case in CASES {
        let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("fixtures/cases").join(case);
        row(case, &folder, &[&[&*binary], DIFF, &["--timeout", TIMEOUT]].concat());
    }
    let missed: usize = FAMILIES.iter().map(|family| family.measure(&binary, &kept, count)).sum();
    let total = FAMILIES.len() * count as usize;
    println!("{missed} of {total} are unknown or take over {SLOW:?}. The policies are in {}.", kept.display());
}

impl Family {
    /// Prints a table row, and returns how many were unknown or slow.
    fn measure(&self, binary: &str, kept: &Path, count: u64) -> usize {
        let words = [&[binary], self.command, &["--format", "json", "--timeout", TIMEOUT]].concat();
        let (mut times, mut slow, mut unknown) = (Vec::new(), Vec::new(), Vec::new());
        for seed in 0..count {
            let folder = kept.join(format!("{}-{seed}", self.name));
            self.write_pair(&folder, seed);
            let measured = once(&folder, &words);
            times.push(measured.busy);
            if measured.busy > SLOW {
                slow.push(seed);
            } else if !is_decided(&measured.output) {
                unknown.push(seed);
            }
        }
        times.sort();
        let median = times[times.len() / 2];
        println!("| {} | median {median:.1?} | unknown: {unknown:?} | slow: {slow:?} |", self.name);
        slow.len() + unknown.len()
    }

    /// The edit adds, replaces or removes one rule.
    fn write_pair(&self, folder: &Path, seed: u64) {
        let mut random = Rng::with_seed(seed);
        let old: Vec<String> = (0..random.usize(1..MOST_RULES)).map(|_| (self.rule)(&mut random)).collect();
        let (mut new, index) = (old.clone(), random.usize(..old.len()));
        match random.u8(..5) {
            0 if old.len() > 1 => drop(new.remove(index)),
            0..=2 => new.insert(index, (self.rule)(&mut random)),
            _ => new[index] = (self.rule)(&mut random),
        }
        for (side, rules) in [("old", old), ("new", new)] {
            write(folder, &format!("{side}/{}", self.file), &(self.policy)(&mut random.clone(), &rules));
        }
    }
}

fn is_decided(output: &std::process::Output) -> bool {
    let report: serde_json::Value = serde_json::from_slice(&output.stdout).unwrap_or_default();
    let is_answered = |policy: &serde_json::Value| policy["unanswered"].as_array().is_none_or(Vec::is_empty);
    report["policies"].as_array().is_some_and(|policies| policies.iter().all(is_answered))
}
