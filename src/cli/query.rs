use super::eval::FORMATS;
use super::exit::Exit;
use super::input::Policies;
use super::named;
use super::options::Options;
use super::output::{self, Formats};
use crate::analysis::{self, Question};
use crate::common::words::suggestion;
use crate::common::{Problem, Result};
use crate::lang::read_expression;
use crate::policy::Decision;
use crate::report::{self, Format};
use std::path::PathBuf;

const EXAMPLES: &str = "\
Examples:
  policy-impact query --decision permit --where 'equal(action/id, \"approve\")'
  policy-impact query --request partial.json      which decisions it may and must get";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES, mut_arg("format", |format| format.help("text or json")))]
pub struct Args {
    /// permit, deny, not-applicable or indeterminate
    #[arg(long, value_parser = decision, required_unless_present_any = ["request", "condition"])]
    decision: Option<Decision>,
    /// Only requests of which this FACPL expression is true
    #[arg(long = "where", value_name = "EXPR")]
    condition: Option<String>,
    /// Only requests that complete the partial one in FILE
    #[arg(long, value_name = "FILE")]
    request: Option<PathBuf>,
    #[command(flatten)]
    policies: Policies,
    #[command(flatten)]
    formats: Formats,
}

fn decision(text: &str) -> std::result::Result<Decision, String> {
    let found = Decision::ALL.into_iter().find(|decision| decision.name() == text).or(match text {
        "allow" | "allowed" => Some(Decision::Permit),
        "denied" | "explicit-deny" => Some(Decision::Deny),
        "implicit-deny" => Some(Decision::NotApplicable),
        _ => None,
    });
    found.ok_or_else(|| {
        format!("unknown decision; {}", suggestion(text, Decision::ALL.map(Decision::name)).unwrap_or_default())
    })
}

pub fn run(args: &Args, options: &Options) -> Result<Exit> {
    args.formats.targets(&FORMATS)?;
    let mut question = Question { decision: args.decision, ..Question::default() };
    if let Some(text) = &args.condition {
        let (condition, warnings) = read_expression(text).map_err(|problem| problem.in_file("--where"))?;
        output::warn(&warnings);
        question.condition = Some(condition);
    }
    if let Some(file) = &args.request {
        let [only] = <[_; 1]>::try_from(named::requests(file)?)
            .map_err(|_| Problem::new("`query` takes one partial request").in_file(file.display()))?;
        question.partial = only.request;
    }
    let answers = analysis::query(&args.policies.open_some(options)?, &question, &options.settings())?;
    args.formats.write(&FORMATS, |format| {
        if format == Format::Json {
            report::to_json(&answers)
        } else {
            report::query_as_text(&answers, options.verbose)
        }
    })?;
    args.formats.write_witnesses(
        answers
            .policies
            .iter()
            .flat_map(|answer| &answer.regions)
            .zip(1..)
            .map(|(case, number)| (format!("region-{number}"), &case.region)),
    )?;
    Ok(answers.status.into())
}
