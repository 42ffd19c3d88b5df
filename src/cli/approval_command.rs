//! The command that a failing report ends with.

use crate::common::words::shell_word;
use crate::results::{Report, Status};

/// With more ids than this, `--all` stands for them.
const IDS_LISTED: usize = 3;

/// `arguments` make `approve` compare what the report does, and `paths` follow a `--`.
pub fn approving(report: &Report, arguments: &[String], paths: &[String]) -> Option<String> {
    let ids = Some(report.blocking_ids()).filter(|ids| !ids.is_empty() && report.status != Status::Pass)?;
    let ids = if ids.len() > IDS_LISTED { vec!["--all"] } else { ids };
    let words = arguments.iter().map(String::as_str).chain(ids).map(shell_word);
    let paths = (!paths.is_empty()).then_some("--").into_iter().chain(paths.iter().map(String::as_str)).map(shell_word);
    Some(format!(
        "policy-impact approve {}",
        words.chain(["--reason \"why\"".into()]).chain(paths).collect::<Vec<_>>().join(" ")
    ))
}
