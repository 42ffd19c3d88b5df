//! Where the forge that a CI job runs on shows a repository's files.

use super::context::{Forge, variable};
use crate::common::Sides;
use crate::results::{Links, Report};

/// Whether an address can stand in a Markdown link as it is.
fn is_plain(address: &str) -> bool {
    let is_web = address.starts_with("https://") || address.starts_with("http://");
    is_web && address.chars().all(|c| c.is_ascii_alphanumeric() || ":/._-~%".contains(c))
}

fn start() -> Option<String> {
    let start = match Forge::running()? {
        Forge::GitHub => {
            let server = variable(&["GITHUB_SERVER_URL"]).unwrap_or("https://github.com".into());
            format!("{}/{}/blob", server.trim_end_matches('/'), variable(&["GITHUB_REPOSITORY"])?)
        }
        Forge::GitLab => {
            format!("{}/-/blob", variable(&["CI_PROJECT_URL", "CI_MERGE_REQUEST_PROJECT_URL"])?.trim_end_matches('/'))
        }
    };
    Some(start).filter(|start| is_plain(start))
}

/// Links into those of a report's revisions that are commits.
pub fn links_for(report: &Report) -> Links {
    let commits =
        Sides { base: report.base.as_ref().and_then(|base| base.commit.clone()), head: report.head.commit.clone() };
    let commits = commits.map(|commit| commit.clone().filter(|id| id.chars().all(|c| c.is_ascii_hexdigit())));
    Links { start: start(), commits, ..Links::default() }
}
