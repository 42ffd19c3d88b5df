//! The root modules that may read a value which is set elsewhere: through remote state, a `dependency` or a lookup.

use super::eval::Evaluator;
use super::layout::{is_own, is_terragrunt, terragrunt_units};
use super::plan;
use super::scenario::{Exports, Settled, Subject};
use crate::common::words::compiled;
use crate::common::{Result, workers};
use crate::sources::exchange::{Address, Channel, Readers, Trace};
use crate::sources::holders::export::readers_in;
use crate::sources::{Files, Paths};
use regex::Regex;
use std::collections::BTreeSet;
use std::sync::{Arc, LazyLock};

static READS_OUTPUT: LazyLock<Regex> = LazyLock::new(|| compiled(r#"\.outputs|"tfe_outputs""#));
static READS_ALL_OUTPUTS: LazyLock<Regex> = LazyLock::new(|| compiled(r"\.outputs[^.\[]"));
static READS_EXPORT: LazyLock<Regex> = LazyLock::new(|| compiled("aws_cloudformation_export"));
static READS_PARAMETER: LazyLock<Regex> = LazyLock::new(|| compiled(r"(?:data|ephemeral)\.aws_ssm_parameter"));

fn files_where(files: &Files<'_>, test: impl Fn(&str) -> bool + Sync) -> Result<Paths> {
    files.those(files.paths().filter(|path| is_own(path)), |path| files.source(path).is_some_and(|own| test(&own.text)))
}

fn reading_from(channel: Channel, files: &Files<'_>) -> Result<Paths> {
    let sign: &Regex = match channel {
        Channel::Output => &READS_OUTPUT,
        Channel::Export => &READS_EXPORT,
        Channel::Parameter => &READS_PARAMETER,
    };
    files_where(files, |text| sign.is_match(text))
}

pub fn wanted_exports(files: &Files<'_>) -> Result<Exports> {
    Ok(if reading_from(Channel::Output, files)?.is_empty() { Exports::Parameters } else { Exports::All })
}

pub fn readers_of(trace: &Trace, files: &Files<'_>) -> Result<Readers> {
    let reading = reading_from(trace.address.channel, files)?;
    if reading.is_empty() {
        return Ok(Readers::default());
    }
    // A name that is looked up may be a variable's default.
    let settings = match trace.address.channel {
        Channel::Output => vec![Settled::NONE],
        Channel::Export | Channel::Parameter => vec![Settled::NONE, Settled::All],
    };
    let readers = |subject: &Subject| -> Readers {
        let with = |settled: &Settled| {
            let read = |eval: Evaluator<'_>| subject.read(settled, eval, Exports::All);
            readers_in(&read(Evaluator::new(files)), &read(Evaluator::tracing(files, trace)))
        };
        settings.iter().map(with).collect()
    };
    Ok(workers::map(&candidates(&trace.address, &reading, files)?, readers)?.into_iter().collect())
}

/// Those that reach a file which reads from the channel, and one that may name the value.
fn candidates(address: &Address, reading: &Paths, files: &Files<'_>) -> Result<Vec<Subject>> {
    let naming = files_where(files, |text| address.may_be_named_in(text) || READS_ALL_OUTPUTS.is_match(text))?;
    let modules =
        |paths: &Paths| plan::subjects(files, &paths.iter().filter(|path| !is_terragrunt(path)).cloned().collect());
    let roots: BTreeSet<String> = modules(reading)?.iter().map(Subject::folder).collect();
    let modules = modules(&naming)?.into_iter().filter(|subject| roots.contains(&subject.folder()));

    let units = terragrunt_units(files);
    let may_be_included = |path: &Arc<str>| is_terragrunt(path) && !units.contains(path);
    // A unit may also give the name to a module that looks it up.
    let signs = if roots.is_empty() { reading & &naming } else { naming };
    let are_all_reached = signs.intersection(reading).any(may_be_included);
    let units = units.iter().filter(|unit| are_all_reached || signs.contains(*unit));
    Ok(modules.chain(units.cloned().map(Subject::Terragrunt)).collect())
}
