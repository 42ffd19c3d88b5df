//! AWS IAM in Terraform and OpenTofu source, and in Terragrunt's inputs. `docs/terraform.md` says what is read.
//!
//! ```text
//! plan, layout ─► module ─► syntax ─► eval ─► access ─► holders
//! what an edit reaches                values   drafts
//! ```

mod access;
mod eval;
mod functions;
mod idle;
mod importers;
mod layout;
mod module;
mod path_patterns;
mod plan;
mod scenario;
mod shared;
mod syntax;

use super::exchange::{Readers, Trace};
use super::holders::export::edited_exports;
use super::holders::{self, EditedLines, Reading, Run};
use super::{Both, Brief, Contents, Files, Paths, PolicySource};
use crate::common::{Result, Sides, Source, workers};
use scenario::{Exports, Settled, Subject};

pub struct Terraform;

/// A `.tfvars.json` file counts through its modules, so no other source need search it.
fn with_values_claimed(mut contents: Contents, units: &Paths) -> Contents {
    contents.claimed.extend(units.iter().filter(|path| layout::is_values(path)).cloned());
    contents
}

impl PolicySource for Terraform {
    fn may_read(&self, path: &str) -> bool {
        module::is_code(path) || layout::is_values(path) || module::file_name(path) == eval::UNIT_FILE
    }

    /// Its units are its own files and those that they may read. `layout` finds the modules that these reach.
    fn units(&self, files: &Files<'_>, paths: &Paths) -> Result<Paths> {
        let read = layout::Layout::read_by_any(files, paths)?;
        Ok(paths.iter().filter(|path| layout::is_own(path) && files.has(path)).cloned().chain(read).collect())
    }

    fn read(&self, files: &Files<'_>, units: &Paths, _: &Brief<'_>) -> Result<Contents> {
        let subjects = if units.is_empty() { Vec::new() } else { plan::subjects(files, units)? };
        let run = |subject: &Subject| Run {
            folder: subject.folder(),
            environment: subject.file().map(ToString::to_string),
            readings: Sides {
                base: Reading::default(),
                head: subject.read(&Settled::NONE, eval::Evaluator::new(files), Exports::None),
            },
        };
        Ok(with_values_claimed(holders::of_one(workers::map(&subjects, run)?)?, units))
    }

    fn read_both(&self, both: &Both<'_>, units: &Paths) -> Option<Result<Sides<Contents>>> {
        let compare = || {
            let (head, edited) = (&both.files.head, EditedLines::new(both));
            let mut runs = plan::runs(both, units, importers::wanted_exports(head)?)?;
            shared::stand_alone(&mut runs, head);
            let idle = idle::without_effect(&runs, both, &edited);
            let exported = edited_exports(&runs, head, &edited)?;
            let mut contents = holders::of_both(runs, both, &edited)?;
            contents.head.unread.extend(idle.into_iter().chain(exported));
            Ok(Sides {
                base: with_values_claimed(contents.base, units),
                head: with_values_claimed(contents.head, units),
            })
        };
        Some(if units.is_empty() { Ok(Sides::default()) } else { compare() })
    }

    fn readers_of(&self, trace: &Trace, files: &Files<'_>) -> Result<Readers> {
        importers::readers_of(trace, files)
    }

    fn needs_other_folders(&self, file: &Source) -> bool {
        self.may_read(&file.path)
    }
}
