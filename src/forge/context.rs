//! The pull or merge request, from the CI's environment.

use crate::common::{Problem, Result};
use crate::revision::Proposal;
use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};
use serde_json::Value;
use std::path::PathBuf;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Forge {
    GitHub,
    GitLab,
}

impl Forge {
    /// The variables that a CI sets to name itself come first: a job may have the other forge's for its own ends.
    pub(super) fn running() -> Option<Self> {
        let signs = [
            ("GITLAB_CI", Self::GitLab),
            ("GITHUB_ACTIONS", Self::GitHub),
            ("CI_API_V4_URL", Self::GitLab),
            ("GITHUB_REPOSITORY", Self::GitHub),
        ];
        signs.into_iter().find_map(|(name, forge)| variable(&[name]).and(Some(forge)))
    }
}

/// What a CI job is for.
pub struct Job {
    /// What would be merged, where the CI says.
    pub proposal: Option<Proposal>,
    /// Where the comment goes. A merge queue has no such place.
    pub context: Option<Context>,
    /// Where the job's summary goes.
    pub summary_file: Option<PathBuf>,
}

/// Not `Debug`, since it holds the token.
pub struct Context {
    pub(super) forge: Forge,
    pub(super) api: String,
    project: String,
    number: u64,
    pub(super) token: Option<String>,
}

pub(super) fn variable(names: &[&str]) -> Option<String> {
    names.iter().find_map(|name| Some(std::env::var(name).ok()?.trim().to_owned()).filter(|value| !value.is_empty()))
}

fn required(names: &[&str]) -> Result<String> {
    variable(names).ok_or_else(|| Problem::new(format!("the environment variable {} is not set", names[0])))
}

fn no_request(event: &str) -> Problem {
    Problem::new("this job is not for a pull or merge request").hint(format!("run it on {event}, or give `--number`"))
}

impl Job {
    /// `None` outside CI. `number` overrides the CI's pull or merge request.
    pub fn from_environment(number: Option<u64>) -> Result<Option<Self>> {
        match Forge::running() {
            Some(Forge::GitHub) => Self::on_github(number).map(Some),
            Some(Forge::GitLab) => Self::on_gitlab(number).map(Some),
            None => Ok(None),
        }
    }

    fn on_github(number: Option<u64>) -> Result<Self> {
        let event = github_event()?;
        let (request, queued) = (&event["pull_request"], event.get("merge_group"));
        let from_ref = || variable(&["GITHUB_REF"])?.strip_prefix("refs/pull/")?.split('/').next()?.parse().ok();
        let context = match number.or(request["number"].as_u64()).or(event["number"].as_u64()).or_else(from_ref) {
            Some(number) => Some(Context::on_github(number)?),
            None if queued.is_some() => None,
            None => return Err(no_request("the `pull_request` or `merge_group` event")),
        };
        let proposal = queued.map_or_else(|| pull_request(&event), merge_group);
        Ok(Self { proposal, context, summary_file: variable(&["GITHUB_STEP_SUMMARY"]).map(Into::into) })
    }

    fn on_gitlab(number: Option<u64>) -> Result<Self> {
        let context = Context {
            forge: Forge::GitLab,
            api: required(&["CI_API_V4_URL"])?.trim_end_matches('/').into(),
            project: required(&["CI_MERGE_REQUEST_PROJECT_ID", "CI_PROJECT_ID"])?,
            number: number
                .or_else(|| variable(&["CI_MERGE_REQUEST_IID"])?.parse().ok())
                .ok_or_else(|| no_request("merge request pipelines"))?,
            token: variable(&["POLICY_IMPACT_TOKEN", "GITLAB_TOKEN"]),
        };
        Ok(Self { proposal: merge_request(), context: Some(context), summary_file: None })
    }
}

fn github_event() -> Result<Value> {
    let Some(path) = variable(&["GITHUB_EVENT_PATH"]) else { return Ok(Value::Null) };
    let unreadable = |cause: String| Problem::new(format!("cannot read the job's event: {cause}")).in_file(&path);
    match std::fs::read(&path) {
        Ok(bytes) => serde_json::from_slice(&bytes).map_err(|error| unreadable(error.to_string())),
        // A container is often given the variables without the file.
        Err(_) if variable(&["GITHUB_BASE_REF"]).is_some() => Ok(Value::Null),
        Err(error) => Err(unreadable(error.to_string())),
    }
}

fn text(value: &Value) -> Option<String> {
    value.as_str().map(Into::into)
}

fn if_it_has_a_target(proposal: Proposal) -> Option<Proposal> {
    (proposal.branch.is_some() || proposal.tip.is_some() || proposal.earlier_tip.is_some()).then_some(proposal)
}

fn pull_request(event: &Value) -> Option<Proposal> {
    let request = &event["pull_request"];
    let (base, head) = (&request["base"], &request["head"]);
    let mut proposal = Proposal {
        head: text(&head["sha"]).unwrap_or("HEAD".into()),
        // The event's base does not follow the branch as it moves.
        earlier_tip: text(&base["sha"]),
        fork: text(&head["repo"]["full_name"]).filter(|name| base["repo"]["full_name"] != **name),
        ..Proposal::default()
    };
    // Once a request is closed, its comment keeps saying what it changed then.
    if request["state"] != "closed" {
        proposal.branch = text(&base["ref"]).or_else(|| variable(&["GITHUB_BASE_REF"]));
        // Just after the base is changed, GitHub's merge commit may still be the one into the old base.
        if event["changes"]["base"].is_null() {
            proposal.merges = variable(&["GITHUB_SHA"]).into_iter().chain(["HEAD".into()]).collect();
        }
    }
    if_it_has_a_target(proposal)
}

/// The group's head is already merged, on top of the entries ahead of it, which have checks of their own.
fn merge_group(group: &Value) -> Option<Proposal> {
    if_it_has_a_target(Proposal {
        head: text(&group["head_sha"])?,
        tip: text(&group["base_sha"]),
        ..Proposal::default()
    })
}

/// In a pipeline for merged results or a merge train, `HEAD` is already a merge, and only then is the tip given.
fn merge_request() -> Option<Proposal> {
    let is_train = variable(&["CI_MERGE_REQUEST_EVENT_TYPE"]).is_some_and(|kind| kind == "merge_train");
    let tip = variable(&["CI_MERGE_REQUEST_TARGET_BRANCH_SHA"]);
    let target = variable(&["CI_MERGE_REQUEST_PROJECT_PATH"]);
    if_it_has_a_target(Proposal {
        head: "HEAD".into(),
        branch: variable(&["CI_MERGE_REQUEST_TARGET_BRANCH_NAME"]).filter(|_| !is_train || tip.is_none()),
        tip,
        earlier_tip: variable(&["CI_MERGE_REQUEST_DIFF_BASE_SHA"]),
        merges: Vec::new(),
        fork: variable(&["CI_MERGE_REQUEST_SOURCE_PROJECT_PATH"]).filter(|source| Some(source) != target.as_ref()),
    })
}

impl Context {
    fn on_github(number: u64) -> Result<Self> {
        Ok(Self {
            forge: Forge::GitHub,
            api: variable(&["GITHUB_API_URL"]).unwrap_or("https://api.github.com".into()).trim_end_matches('/').into(),
            project: required(&["GITHUB_REPOSITORY"])?,
            number,
            token: variable(&["POLICY_IMPACT_TOKEN", "GITHUB_TOKEN", "GH_TOKEN"]),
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
