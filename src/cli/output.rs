//! Reports go to standard output or to files; everything else goes to standard error.

use super::exit::Exit;
use super::spinner;
use crate::common::files::{Mode, destination, is_special, write_whole};
use crate::common::words::{printable, suggestion};
use crate::common::{Problem, Result};
use crate::report::{self, Format};
use crate::results::{Region, Report, RevisionRef, SCHEMA, Status};
use anstyle::AnsiColor;
use std::collections::BTreeSet;
use std::io::{ErrorKind, Write};
use std::path::{Path, PathBuf};
use std::sync::OnceLock;
use std::thread::{self, ThreadId};

const WARNINGS_SHOWN: usize = 20;

/// The one thread that may write results: the analysis, or the supervisor if time ran out first.
static WRITER: OnceLock<ThreadId> = OnceLock::new();

pub fn take_over() -> bool {
    *WRITER.get_or_init(|| thread::current().id()) == thread::current().id()
}

#[derive(Clone)]
pub struct Target {
    format: Format,
    file: Option<PathBuf>,
}

fn target(text: &str) -> std::result::Result<Target, String> {
    let (name, file) = text.split_once('=').map_or((text, None), |(name, file)| (name, Some(file.into())));
    let format = Format::ALL.into_iter().find(|format| format.name() == name);
    Ok(Target {
        format: format.ok_or_else(|| {
            format!("unknown format; {}", suggestion(name, Format::ALL.map(Format::name)).unwrap_or_default())
        })?,
        file,
    })
}

#[derive(clap::Args, Default)]
#[command(next_help_heading = "Output")]
pub struct Formats {
    /// text, json, markdown, html, sarif, github or junit. Repeat it, as FORMAT=FILE, to write several
    #[arg(long, value_name = "FORMAT[=FILE]", value_parser = target)]
    format: Vec<Target>,
    /// Write to FILE instead of standard output
    #[arg(short, long, value_name = "FILE")]
    output: Vec<PathBuf>,
    /// Also write each witness to DIR as a request: JSON, and XML for XACML
    #[arg(long, value_name = "DIR")]
    witnesses: Option<PathBuf>,
}

impl Formats {
    /// Each format with its file, or `None` for standard output.
    pub fn targets(&self, allowed: &[Format]) -> Result<Vec<Target>> {
        let mut targets = if self.format.is_empty() {
            vec![Target { format: Format::Text, file: None }]
        } else {
            self.format.clone()
        };
        if let Some(target) = targets.iter().find(|target| !allowed.contains(&target.format)) {
            let name = target.format.name();
            return Err(Problem::new(format!("this command cannot write {name}"))
                .suggesting("", allowed.iter().map(|format| format.name())));
        }
        let open: Vec<&mut Target> = targets.iter_mut().filter(|target| target.file.is_none()).collect();
        if self.output.len() > open.len() || open.len() > self.output.len() + 1 {
            return Err(Problem::new("each format but one needs a file of its own")
                .hint("write `--format json=report.json --format text`"));
        }
        open.into_iter()
            .rev()
            .zip(self.output.iter().rev())
            .for_each(|(target, file)| target.file = Some(file.clone()));
        let mut taken = BTreeSet::new();
        for file in targets.iter().map(|target| real_file(target.file.as_deref())) {
            if !file.is_some_and(is_special) && !taken.insert(file.map(destination)) {
                let place = file.map_or("standard output".into(), |file| file.display().to_string());
                return Err(Problem::new(format!("two formats would be written to {place}"))
                    .hint("give each a file of its own"));
            }
        }
        Ok(targets)
    }

    pub fn is_given(&self) -> bool {
        !self.format.is_empty() || !self.output.is_empty() || self.witnesses.is_some()
    }

    pub fn includes(&self, format: Format) -> bool {
        self.format.iter().any(|target| target.format == format)
    }

    pub fn write(&self, allowed: &[Format], render: impl Fn(Format) -> String) -> Result<()> {
        self.targets(allowed)?.iter().try_for_each(|target| emit(&render(target.format), target.file.as_deref()))
    }

    pub fn write_witnesses<'a>(&self, regions: impl Iterator<Item = (String, &'a Region)>) -> Result<()> {
        let Some(folder) = &self.witnesses else { return Ok(()) };
        std::fs::create_dir_all(folder)
            .map_err(|error| Problem::new(format!("cannot make the folder: {error}")).in_file(folder.display()))?;
        for (name, region) in regions {
            emit(&report::to_json(&region.witness), Some(&folder.join(format!("{name}.json"))))?;
            region.witness_xml.iter().try_for_each(|xml| emit(xml, Some(&folder.join(format!("{name}.xml")))))?;
        }
        Ok(())
    }

    pub fn write_report(&self, report: &Report, verbose: bool) -> Result<Exit> {
        self.write_annotated(report, report, verbose)
    }

    /// `annotated` is the same report, with the lines that GitHub's annotations go on.
    pub fn write_annotated(&self, report: &Report, annotated: &Report, verbose: bool) -> Result<Exit> {
        let shown = |format| if format == Format::Github { annotated } else { report };
        self.write(&Format::ALL, |format| report::render(shown(format), format, verbose))?;
        let changes =
            report.policies.iter().flat_map(|policy| &policy.changes).map(|change| (change.id.clone(), &change.region));
        let cases = report.findings().flat_map(|(_, finding)| {
            finding.regions.iter().zip(1..).map(|(case, number)| (format!("{}-{number}", finding.id), &case.region))
        });
        self.write_witnesses(changes.chain(cases))?;
        Ok(report.status.into())
    }
}

/// `None` for standard output, by whatever name.
fn real_file(file: Option<&Path>) -> Option<&Path> {
    file.filter(|file| !matches!(file.to_str(), Some("-" | "/dev/stdout")))
}

/// Colour reaches only a terminal that wants it. A reader that has closed the pipe is no error.
pub fn emit(text: &str, file: Option<&Path>) -> Result<()> {
    if !take_over() {
        return Ok(());
    }
    if let Some(file) = real_file(file) {
        return write_whole(&destination(file), anstream::adapter::strip_str(text).to_string().as_bytes(), Mode::Plain)
            .map_err(|problem| problem.in_file(file.display()));
    }
    spinner::end();
    let plain;
    let wants_colour = anstream::AutoStream::choice(&std::io::stdout()) != anstream::ColorChoice::Never;
    let text = if wants_colour {
        text
    } else {
        plain = anstream::adapter::strip_str(text).to_string();
        &plain
    };
    let mut out = anstream::AutoStream::always(std::io::stdout().lock());
    match out.write_all(text.as_bytes()).and_then(|()| out.flush()) {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => {
            Err(Problem::new(format!("cannot write to standard output: {error}")))
        }
        _ => Ok(()),
    }
}

fn tell(colour: AnsiColor, label: &str, text: &str) {
    let style = colour.on_default().bold();
    spinner::aside(|| _ = writeln!(anstream::stderr(), "{style}{label}:{style:#} {text}"));
}

pub fn error(problem: &Problem) {
    tell(AnsiColor::Red, "error", &problem.to_string());
}

pub fn warn<S: AsRef<str>>(warnings: &[S]) {
    warnings
        .iter()
        .take(WARNINGS_SHOWN)
        .for_each(|warning| tell(AnsiColor::Yellow, "warning", &printable(warning.as_ref())));
    if warnings.len() > WARNINGS_SHOWN {
        tell(AnsiColor::Yellow, "warning", &format!("and {} more", warnings.len() - WARNINGS_SHOWN));
    }
}

/// Progress, or advice on what to do next.
pub fn say(text: &str) {
    spinner::aside(|| text.split('\n').for_each(|line| _ = writeln!(std::io::stderr(), "{}", printable(line))));
}

/// The end of a run whose analysis did not stop in time to report for itself.
pub fn timed_out(formats: Option<&Formats>) -> Result<Exit> {
    const NOTE: &str = "The time limit passed before any result was ready, so nothing is known.";
    let Some(formats) = formats else {
        warn(&[NOTE]);
        return Ok(Exit::Inconclusive);
    };
    formats.write_report(
        &Report {
            schema: SCHEMA,
            status: Status::Inconclusive,
            base: Some(RevisionRef::default()),
            notes: vec![NOTE.into()],
            ..Report::default()
        },
        false,
    )
}
