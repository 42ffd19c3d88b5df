//! The pull or merge request, from the CI's environment.

use crate::common::{Problem, Result};
use crate::revision::Comparison;
use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};
use serde_json::Value;
use std::path::PathBuf;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Forge {
    GitHub,
    GitLab,
}

/// Not `Debug`, since it holds the token.
pub struct Context {
    pub(super) forge: Forge,
    pub(super) api: String,
    project: String,
    number: u64,
    pub(super) token: Option<String>,
    /// The request's changes, where the CI says which they are.
    pub comparison: Option<Comparison>,
    /// Where the job's summary goes.
    pub summary_file: Option<PathBuf>,
}

fn variable(names: &[&str]) -> Option<String> {
    names.iter().find_map(|name| Some(std::env::var(name).ok()?.trim().to_owned()).filter(|value| !value.is_empty()))
}

fn required(names: &[&str]) -> Result<String> {
    variable(names).ok_or_else(|| Problem::new(format!("the environment variable {} is not set", names[0])))
}

impl Context {
    /// `number` overrides the CI's pull or merge request.
    pub fn from_environment(number: Option<u64>) -> Result<Self> {
        let no_request = |event: &str| {
            Problem::new("this job is not for a pull or merge request")
                .hint(format!("run it on {event}, or give `--number`"))
        };
        if variable(&["GITHUB_ACTIONS", "GITHUB_REPOSITORY"]).is_some() {
            let event = variable(&["GITHUB_EVENT_PATH"]).and_then(|path| std::fs::read(path).ok());
            let event: Value = event.and_then(|bytes| serde_json::from_slice(&bytes).ok()).unwrap_or_default();
            let request = &event["pull_request"];
            let from_ref = || variable(&["GITHUB_REF"])?.strip_prefix("refs/pull/")?.split('/').next()?.parse().ok();
            let base = request["base"]["sha"]
                .as_str()
                .map(Into::into)
                .or_else(|| Some(format!("origin/{}", variable(&["GITHUB_BASE_REF"])?)));
            return Ok(Self {
                forge: Forge::GitHub,
                api: variable(&["GITHUB_API_URL"])
                    .unwrap_or("https://api.github.com".into())
                    .trim_end_matches('/')
                    .into(),
                project: required(&["GITHUB_REPOSITORY"])?,
                number: number
                    .or(request["number"].as_u64())
                    .or(event["number"].as_u64())
                    .or_else(from_ref)
                    .ok_or_else(|| no_request("the `pull_request` event"))?,
                token: variable(&["POLICY_IMPACT_TOKEN", "GITHUB_TOKEN", "GH_TOKEN"]),
                comparison: base.map(|base| Comparison::SinceFork {
                    base,
                    head: request["head"]["sha"].as_str().unwrap_or("HEAD").into(),
                }),
                summary_file: variable(&["GITHUB_STEP_SUMMARY"]).map(Into::into),
            });
        }
        if variable(&["GITLAB_CI", "CI_API_V4_URL"]).is_none() {
            return Err(Problem::new("`comment` runs in GitHub Actions or GitLab CI, and this is neither")
                .hint("`--dry-run` prints the comment anywhere"));
        }
        let base = variable(&["CI_MERGE_REQUEST_TARGET_BRANCH_SHA", "CI_MERGE_REQUEST_DIFF_BASE_SHA"]);
        Ok(Self {
            forge: Forge::GitLab,
            api: required(&["CI_API_V4_URL"])?.trim_end_matches('/').into(),
            project: required(&["CI_MERGE_REQUEST_PROJECT_ID", "CI_PROJECT_ID"])?,
            number: number
                .or_else(|| variable(&["CI_MERGE_REQUEST_IID"])?.parse().ok())
                .ok_or_else(|| no_request("merge request pipelines"))?,
            token: variable(&["POLICY_IMPACT_TOKEN", "GITLAB_TOKEN"]),
            comparison: base.map(|base| Comparison::SinceFork { base, head: "HEAD".into() }),
            summary_file: None,
        })
    }

    pub fn describe(&self) -> String {
        let kind = if self.forge == Forge::GitHub { "pull" } else { "merge" };
        format!("{kind} request {} of {}", self.number, self.project)
    }

    pub(super) fn comments_url(&self) -> String {
        let Self { api, project, number, .. } = self;
        match self.forge {
            Forge::GitHub => format!("{api}/repos/{project}/issues/{number}/comments"),
            Forge::GitLab => format!(
                "{api}/projects/{}/merge_requests/{number}/notes",
                utf8_percent_encode(project, NON_ALPHANUMERIC)
            ),
        }
    }

    pub(super) fn comment_url(&self, id: u64) -> String {
        match self.forge {
            Forge::GitHub => format!("{}/repos/{}/issues/comments/{id}", self.api, self.project),
            Forge::GitLab => format!("{}/{id}", self.comments_url()),
        }
    }
}
