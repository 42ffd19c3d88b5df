//! FACPL: the paper's syntax, the toolchain's, and the same policies as YAML.

mod expression;
mod functions;
mod parser;
mod request;
mod scanner;
mod yaml;

pub use functions::NAMES as FUNCTION_NAMES;
pub use request::starts_like_request;
pub use yaml::{is_yaml_mentioned_in, is_yaml_policy, read_yaml};

use super::document::refuse_too_many_values;
use super::{NamedRequest, Unit};
use crate::common::{Problem, Result, Source};
use crate::policy::Expr;
use parser::Parser;
use std::sync::Arc;

pub fn read(source: &Arc<Source>) -> Result<Unit> {
    refuse_too_many_values(source, b",()")?;
    let mut unit = Unit::new(source);
    Parser::new(source, &mut unit).file()?;
    Ok(unit)
}

pub fn read_requests(source: &Arc<Source>) -> Result<Vec<NamedRequest>> {
    Parser::new(source, &mut Unit::new(source)).file()
}

/// An expression from the config or the command line, with any warnings about it.
pub fn read_expression(text: &str) -> Result<(Expr, Vec<String>)> {
    let source = Arc::new(Source::new("expression", text));
    let mut unit = Unit::new(&source);
    let expr = Parser::new(&source, &mut unit).whole(Parser::expression)?;
    match unit.calls.first() {
        Some(call) => Err(unknown_function(&call.name, []).moved_to(source.problem_on(call.line, ""))),
        None => Ok((
            expr,
            unit.warnings.iter().filter_map(|warning| Some(warning.split_once(": ")?.1.to_owned())).collect(),
        )),
    }
}

pub fn unknown_function<'a>(name: &str, declared: impl IntoIterator<Item = &'a str>) -> Problem {
    Problem::new(format!("unknown function `{name}`")).suggesting(name, FUNCTION_NAMES.into_iter().chain(declared))
}
