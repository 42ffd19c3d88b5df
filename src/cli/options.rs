//! The options that every command takes.

use crate::analysis::Settings;
use crate::common::limits::REGIONS;
use crate::common::{Deadline, Result};
use crate::config::Config;
use crate::results::Gate;
use std::path::{Path, PathBuf};
use std::sync::OnceLock;
use std::time::Duration;

#[derive(clap::Args)]
#[command(next_help_heading = "Common options")]
pub struct Options {
    /// Run as if started in DIR
    #[arg(short = 'C', value_name = "DIR", global = true)]
    pub directory: Vec<PathBuf>,
    /// Use FILE instead of the repository's policy-impact.yaml, on both sides
    #[arg(long, value_name = "FILE", global = true)]
    config: Option<PathBuf>,
    /// Stop after this long, report what was found, and never pass [default: 120 for hooks and `comment`]
    #[arg(long, value_name = "SECONDS", global = true, value_parser = seconds, overrides_with = "timeout")]
    pub timeout: Option<Duration>,
    /// Override the gate: any, none, default, or kinds of finding, risks and levels
    #[arg(long, value_name = "KIND,...", global = true)]
    pub fail_on: Option<Gate>,
    /// Also consider values of types that the policies do not use
    #[arg(long, global = true)]
    ill_typed: bool,
    /// List at most this many regions for one question
    #[arg(long, value_name = "COUNT", global = true, default_value_t = REGIONS)]
    max_regions: usize,
    /// Do not shorten text and Markdown reports
    #[arg(short, long, global = true)]
    pub verbose: bool,
    #[arg(skip)]
    started: OnceLock<Deadline>,
}

fn seconds(text: &str) -> std::result::Result<Duration, String> {
    text.parse()
        .ok()
        .and_then(|seconds| Duration::try_from_secs_f64(seconds).ok())
        .ok_or("expected a number of seconds".into())
}

impl Options {
    /// Counted from the first time that it is asked for.
    pub fn deadline(&self) -> Deadline {
        *self.started.get_or_init(|| Deadline::after(self.timeout))
    }

    pub fn settings(&self) -> Settings {
        Settings {
            ill_typed: self.ill_typed,
            deadline: self.deadline(),
            max_regions: self.max_regions,
            ..Settings::default()
        }
    }

    pub fn config(&self) -> Result<Option<Config>> {
        self.config.as_deref().map(|file| Config::read(super::named::source(file)?)).transpose()
    }

    /// Unless overridden, whatever any of the configs fails on.
    pub fn gate<'c>(&self, configs: impl IntoIterator<Item = &'c Config>) -> Gate {
        self.fail_on
            .clone()
            .or_else(|| configs.into_iter().map(|config| config.gate.clone()).reduce(|a, b| a.joined(&b)))
            .unwrap_or_default()
    }

    /// The options that change what is found, as they would be typed.
    pub fn bearing_on_result(&self) -> Vec<String> {
        self.bearing_on_result_with(self.config.as_deref())
    }

    fn bearing_on_result_with(&self, config: Option<&Path>) -> Vec<String> {
        let config = config.into_iter().flat_map(|file| ["--config".into(), file.display().to_string()]);
        let regions = (self.max_regions != REGIONS).then(|| ["--max-regions".into(), self.max_regions.to_string()]);
        config.chain(self.ill_typed.then(|| "--ill-typed".into())).chain(regions.into_iter().flatten()).collect()
    }

    /// Those that a hook keeps. Git starts it in another folder, so the config gets its whole path.
    pub fn for_hooks(&self) -> Result<Vec<String>> {
        self.config()?;
        let config = self.config.as_deref().and_then(|file| std::path::absolute(file).ok());
        let timeout = self.timeout.iter().flat_map(|limit| ["--timeout".into(), limit.as_secs_f64().to_string()]);
        Ok(timeout.chain(self.bearing_on_result_with(config.as_deref())).chain(self.gate_as_typed()).collect())
    }

    pub fn gate_as_typed(&self) -> Vec<String> {
        self.fail_on.iter().flat_map(|gate| ["--fail-on".into(), gate.to_string()]).collect()
    }
}
