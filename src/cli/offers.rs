//! The CI file and the hook that fit a repository, which `init` offers.

use super::options::Options;
use super::{hook, output, spinner};
use crate::common::files::{Mode, write_whole};
use crate::common::{Problem, Result};
use crate::revision::Repository;
use std::io::IsTerminal;
use std::path::Path;

const PLACEHOLDER: &str = "OWNER/policy-impact";
/// A release knows the repository that it is published in.
const HOME: Option<&str> = option_env!("POLICY_IMPACT_REPOSITORY");
const GITLAB_FILE: &str = ".gitlab-ci.yml";
const PRE_COMMIT_FILE: &str = ".pre-commit-config.yaml";

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub enum Forge {
    Github,
    Gitlab,
}

#[derive(clap::Args)]
pub struct Wanted {
    /// Write the CI file for this forge, without asking
    #[arg(long, value_name = "FORGE")]
    ci: Option<Forge>,
    /// Install the merge hooks, without asking
    #[arg(long)]
    hook: bool,
}

impl Wanted {
    pub fn is_anything(&self) -> bool {
        self.ci.is_some() || self.hook
    }
}

fn filled(snippet: &str) -> String {
    snippet.replace(PLACEHOLDER, HOME.unwrap_or(PLACEHOLDER))
}

fn mentions_this_tool(file: &Path) -> bool {
    std::fs::read(file).is_ok_and(|bytes| String::from_utf8_lossy(&bytes).contains("policy-impact"))
}

/// On a terminal it asks. Anywhere else it says which flag would do it.
fn is_accepted(offer: &str, flag: &str) -> bool {
    if !std::io::stdin().is_terminal() || !std::io::stderr().is_terminal() {
        output::say(&format!("To {offer}, run `policy-impact init {flag}`."));
        return false;
    }
    spinner::end();
    output::say(&format!("Do you want to {offer}? [y/N]"));
    std::io::stdin()
        .lines()
        .next()
        .is_some_and(|answer| answer.is_ok_and(|own| own.trim().to_lowercase().starts_with('y')))
}

impl Forge {
    /// Its own files say more than a remote's address does.
    fn of(repository: &Repository, root: &Path) -> Option<Self> {
        let by_file = [(GITLAB_FILE, Self::Gitlab), (".github", Self::Github)]
            .into_iter()
            .find(|(name, _)| root.join(name).exists());
        let address = repository.remote_url("origin").unwrap_or_default();
        let by_address = || {
            [("github", Self::Github), ("gitlab", Self::Gitlab)].into_iter().find(|(name, _)| address.contains(name))
        };
        by_file.or_else(by_address).map(|(_, forge)| forge)
    }

    fn flag(self) -> &'static str {
        if self == Self::Github { "--ci github" } else { "--ci gitlab" }
    }

    fn file(self, root: &Path) -> &'static str {
        match self {
            Self::Github => ".github/workflows/policy-impact.yml",
            Self::Gitlab if root.join(GITLAB_FILE).exists() => ".gitlab/policy-impact.yml",
            Self::Gitlab => GITLAB_FILE,
        }
    }

    fn is_set_up(self, root: &Path) -> bool {
        let workflows =
            root.join(".github/workflows").read_dir().into_iter().flatten().flatten().map(|entry| entry.path());
        let files = if self == Self::Github { workflows.collect() } else { vec![root.join(GITLAB_FILE)] };
        (self == Self::Github && root.join(self.file(root)).exists())
            || files.iter().any(|file| mentions_this_tool(file))
    }

    fn write(self, root: &Path) -> Result<()> {
        let name = self.file(root);
        let (snippet, next_step) = match self {
            Self::Github => (include_str!("ci/github.yml"), "Make its job a required check."),
            Self::Gitlab => (
                include_str!("ci/gitlab.yml"),
                "Store a token with the `api` scope as the CI/CD variable GITLAB_TOKEN.",
            ),
        };
        let (file, cannot) =
            (root.join(name), |error| Problem::new(format!("cannot make its folder: {error}")).in_file(name));
        std::fs::create_dir_all(file.parent().unwrap_or(root)).map_err(cannot)?;
        if !file.exists() {
            write_whole(&file, filled(snippet).as_bytes(), Mode::Plain)?;
            output::say(&format!("Wrote {name}. {next_step}"));
            if HOME.is_none() {
                output::say("In it, replace OWNER with the account that publishes policy-impact.");
            }
        }
        if name.starts_with(".gitlab/") {
            output::say(&format!(
                "Add `include: [{{local: {name}}}]` to {GITLAB_FILE}. If its `stages` lack `test`, give the job a `stage`."
            ));
        }
        Ok(())
    }
}

pub fn make(wanted: &Wanted, options: &Options) -> Result<()> {
    let repository = match Repository::open() {
        Err(_) if !wanted.is_anything() => return Ok(()),
        opened => opened?,
    };
    let Some(root) = repository.working_tree() else { return Ok(()) };
    let may_ask = !wanted.is_anything();
    match wanted.ci.or_else(|| Forge::of(&repository, root).filter(|_| may_ask)) {
        Some(forge) if forge.is_set_up(root) => output::say("The CI already runs policy-impact."),
        Some(forge)
            if !may_ask || is_accepted(&format!("comment on each request with {}", forge.file(root)), forge.flag()) =>
        {
            forge.write(root)?
        }
        _ => {}
    }
    // The framework owns the hooks where it is used.
    if may_ask && root.join(PRE_COMMIT_FILE).exists() {
        if !mentions_this_tool(&root.join(PRE_COMMIT_FILE)) {
            let snippet = filled(include_str!("ci/pre-commit.yaml"));
            output::say(&format!("To check merges, add this to {PRE_COMMIT_FILE}:\n\n{}", snippet.trim_end()));
        }
    } else if wanted.hook || (may_ask && is_accepted("stop local merges that fail the gate", "--hook")) {
        hook::run(&hook::Command::Install { pre_push: false, pre_receive: false }, options)?;
    }
    Ok(())
}
