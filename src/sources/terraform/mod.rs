//! AWS IAM in Terraform and OpenTofu source, and in Terragrunt's inputs. `docs/terraform.md` says what is read.
//!
//! ```text
//! layout ─► module ─► syntax ─► eval ─► access ─► draft ─► compare ─► lowering
//! what an edit reaches          values   holders           two revisions   entry points
//! ```

mod access;
mod compare;
mod draft;
mod eval;
mod functions;
mod layout;
mod lowering;
mod module;
mod path_patterns;
mod scenario;
mod syntax;
mod value;

use super::{Both, Brief, Contents, Files, Paths, PolicySource};
use crate::common::{Result, Side, Sides, Source, workers};
use compare::{EditedLines, Twins};
use scenario::{Settled, Subject};

pub struct Terraform;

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
        let mut contents = Contents::default();
        let subjects = if units.is_empty() { Vec::new() } else { compare::subjects(files, units)? };
        let mut all = Vec::new();
        for (subject, reading) in subjects.iter().zip(workers::map(&subjects, |subject: &Subject| {
            subject.read(&Settled::NONE, eval::Evaluator::new(files))
        })?) {
            let unit = subject.key().into();
            contents.unread.extend(reading.gaps.iter().map(|gap| lowering::unread(gap, &unit, gap.place.clone())));
            contents.broken.extend(reading.broken);
            contents.files.extend(reading.drafts.iter().flat_map(|draft| draft.files().cloned()));
            let alone = |draft| {
                Twins::new(
                    Sides { base: None, head: Some(draft) },
                    &subject.folder(),
                    subject.file().map(|file| &**file),
                )
            };
            all.extend(reading.drafts.into_iter().map(alone).filter(Twins::stand));
        }
        compare::drop_repeated(&mut all);
        let lowered = workers::map(&compare::named(all), |twins| lowering::lower(twins, &EditedLines::default()))?;
        lowered.into_iter().for_each(|findings| findings.head.add_to(&mut contents));
        Ok(contents)
    }

    fn read_both(&self, both: &Both<'_>, units: &Paths) -> Option<Result<Sides<Contents>>> {
        Some(if units.is_empty() {
            Ok(Sides::of(|_: Side| Contents::default()))
        } else {
            compare::read_both(both, units)
        })
    }

    fn needs_other_folders(&self, file: &Source) -> bool {
        self.may_read(&file.path)
    }
}
