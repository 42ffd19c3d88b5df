//! AWS IAM in CloudFormation, SAM, CDK's output and Serverless. `docs/cloudformation.md` says what is read.
//!
//! ```text
//! plan ─► template ─► serverless, sam ─► stack ─► access ─► holders
//! what an edit reaches   plain resources   values   drafts
//! ```

mod access;
mod build;
mod plan;
mod reach;
mod sam;
mod serverless;
mod stack;
mod template;
mod values;

use super::exchange::{Readers, Trace};
use super::holders::export::edited_exports;
use super::holders::{self, EditedLines};
use super::{Both, Brief, Contents, Files, Paths, PolicySource};
use crate::common::{Result, Sides, Source};
use crate::lang::extension;
use std::sync::Arc;

pub struct CloudFormation;

/// What `cdk synth` writes beside the templates, which only repeats them.
fn is_by_product(files: &Files<'_>, path: &Arc<str>) -> bool {
    let is_asset = |part: &str| part.strip_prefix("asset.").is_some_and(|hash| hash.len() >= 64);
    let is_tree = || files.source(path).is_some_and(|source| source.text.contains("\"tree-0."));
    path.split('/').any(is_asset) || (path.ends_with("tree.json") && is_tree())
}

/// Templates that hold no policy are claimed too, so that none is searched for by its shape.
fn claim(files: &Files<'_>, paths: &Paths, contents: &mut Contents) {
    let is_claimed = |path: &&Arc<str>| is_by_product(files, path) || !template::in_file(files, path).is_empty();
    contents.claimed.extend(paths.iter().filter(|path| files.has(path)).filter(is_claimed).cloned());
}

impl PolicySource for CloudFormation {
    fn may_read(&self, path: &str) -> bool {
        ["json", "yaml", "yml", "template", "cfn", "cft"].contains(&&*extension(path))
    }

    /// Its units are templates. `plan` finds those that use another edited file.
    fn units(&self, files: &Files<'_>, paths: &Paths) -> Result<Paths> {
        files.those(paths, |path| is_by_product(files, path) || !template::in_file(files, path).is_empty())
    }

    fn read(&self, files: &Files<'_>, units: &Paths, _: &Brief<'_>) -> Result<Contents> {
        let templates = units.iter().filter(|path| !is_by_product(files, path));
        let mut contents = holders::of_one(plan::runs_of_one(files, templates)?)?;
        claim(files, units, &mut contents);
        Ok(contents)
    }

    fn read_both(&self, both: &Both<'_>, units: &Paths) -> Option<Result<Sides<Contents>>> {
        let compare = || {
            let is_template = |path: &&Arc<str>| both.files.iter().all(|files| !is_by_product(files, path));
            let runs = plan::runs(both, &units.iter().filter(is_template).cloned().collect())?;
            let edited = EditedLines::new(both);
            let exported = edited_exports(&runs, &both.files.head, &edited)?;
            let mut contents = holders::of_both(runs, both, &edited)?;
            contents.head.unread.extend(exported);
            claim(&both.files.base, units, &mut contents.base);
            claim(&both.files.head, units, &mut contents.head);
            Ok(contents)
        };
        Some(compare())
    }

    fn readers_of(&self, trace: &Trace, files: &Files<'_>) -> Result<Readers> {
        plan::readers_of(&trace.address, files)
    }

    fn needs_other_folders(&self, file: &Source) -> bool {
        ["AWS::Include", "TemplateURL", "AWS::Serverless::Application", "${file("]
            .iter()
            .any(|sign| file.text.contains(sign))
    }
}
