//! `policy-impact-approvals.yaml`: findings that were accepted, each for the one change that added it.

use super::yaml;
use crate::common::{Problem, Result, Source};
use crate::results::Approval;
use serde::{Deserialize, Serialize};
use std::sync::Arc;

pub const FILE_NAME: &str = "policy-impact-approvals.yaml";
const VERSION: u32 = 1;
const HEADER: &str = "# Findings that were accepted with `policy-impact approve`.\n\
                      # An entry counts only for the change that adds it, so old entries are just a record.\n";

#[derive(Debug, Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct File {
    version: Option<u32>,
    #[serde(default)]
    approvals: Vec<Approval>,
}

pub fn read(text: &str) -> Result<Vec<Approval>> {
    let (file, at) = yaml::read::<File>(&Arc::new(Source::new(FILE_NAME, text)))?;
    if file.version.is_some_and(|version| version != VERSION) {
        return Err(at
            .problem(&["version"], format!("this release reads version {VERSION} of the approvals"))
            .hint("upgrade policy-impact"));
    }
    match file.approvals.iter().position(|approval| approval.reason.trim().is_empty()) {
        Some(index) => Err(at.problem(&["approvals", &index.to_string(), "reason"], "an approval needs a reason")),
        None => Ok(file.approvals),
    }
}

/// The file's text with more approvals. Comments and layout are kept wherever appending is enough.
pub fn appended(text: &str, more: &[Approval]) -> Result<String> {
    let all = [read(text)?, more.to_vec()].concat();
    let failed = |error| Problem::internal(format!("cannot write approvals: {error}"));
    let items = serde_yaml::to_string(more).map_err(failed)?;
    let extended = |indent: &str| {
        format!("{}\n{}", text.trim_end(), items.lines().map(|line| format!("{indent}{line}\n")).collect::<String>())
    };
    match ["", "  ", "    "].map(extended).into_iter().find(|extended| read(extended).is_ok_and(|read| read == all)) {
        Some(extended) => Ok(extended),
        None => {
            let comments: String =
                text.lines().filter(|line| line.starts_with('#')).map(|line| format!("{line}\n")).collect();
            let header = if comments.is_empty() { HEADER.into() } else { comments };
            Ok(header + &serde_yaml::to_string(&File { version: Some(VERSION), approvals: all }).map_err(failed)?)
        }
    }
}

/// Whether two records are one approval, though its wording may have been edited.
pub fn is_same(a: &Approval, b: &Approval) -> bool {
    (&a.id, &a.date, &a.base) == (&b.id, &b.date, &b.base)
}
