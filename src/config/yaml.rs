//! Typed YAML, with errors that show the line.

use crate::common::{Problem, Result, Source};
use crate::lang::document::{self, Data, Node};
use crate::lang::facpl;
use crate::policy::Expr;
use serde::de::DeserializeOwned;
use std::sync::Arc;

/// Finds the line of a value from the keys and indices that lead to it.
pub struct Locator {
    source: Arc<Source>,
    root: Option<Node>,
    pub warnings: Vec<String>,
}

pub fn read<T: DeserializeOwned + Default>(source: &Arc<Source>) -> Result<(T, Locator)> {
    source.without_conflict_markers()?;
    // This reader enforces the limits, so it goes first.
    let root = document::read_yaml(source)?.into_iter().find(|document| !matches!(document.data, Data::Null));
    root.iter().try_for_each(|root| check(source, root))?;
    let typed = if root.is_some() {
        serde_yaml::from_str(&source.text).map_err(|error| explain(source, &error))?
    } else {
        T::default()
    };
    Ok((typed, Locator { source: source.clone(), root, warnings: Vec::new() }))
}

/// Refuses what a typed reader would let through in silence: a key given twice, and `!x` read as a tag.
fn check(source: &Source, node: &Node) -> Result<()> {
    match &node.data {
        Data::Map(_) => node.mapping(source, "this")?.iter().try_for_each(|field| check(source, &field.value)),
        Data::List(items) => items.iter().try_for_each(|item| check(source, item)),
        Data::Tagged(..) => Err(source
            .problem_on(node.line, "YAML reads a leading `!` as a tag")
            .hint("put the expression in single quotation marks")),
        _ => Ok(()),
    }
}

fn explain(source: &Source, error: &serde_yaml::Error) -> Problem {
    let (message, line) = (error.to_string(), error.location().map_or(1, |location| location.line()));
    let message = message.rsplit_once(" at line ").map_or(&*message, |(message, _)| message);
    let unknown = [("unknown field ", "key"), ("unknown variant ", "value")]
        .into_iter()
        .find_map(|(sign, what)| Some((message.split_once(sign)?.1, what)));
    let Some((names, what)) = unknown else { return source.problem_on(line, message) };
    let mut names = names.split('`').skip(1).step_by(2);
    let wrong = names.next().unwrap_or_default();
    source.problem_on(line, format!("unknown {what} `{wrong}`")).suggesting(wrong, names)
}

impl Locator {
    pub fn line(&self, path: &[&str]) -> usize {
        let (mut node, mut line) = (self.root.as_ref(), 1);
        for step in path {
            let field = node.and_then(|node| node.field(step)).map(|field| (&field.value, field.line));
            let item = || node?.items().get(step.parse::<usize>().ok()?).map(|item| (item, item.line));
            let Some((next, next_line)) = field.or_else(item) else { break };
            (node, line) = (Some(next), next_line);
        }
        line
    }

    pub fn problem(&self, path: &[&str], cause: impl Into<String>) -> Problem {
        self.source.problem_on(self.line(path), cause)
    }

    pub fn expression(&mut self, path: &[&str], text: &str) -> Result<Expr> {
        let (expr, warnings) =
            facpl::read_expression(text).map_err(|problem| problem.moved_to(self.problem(path, "")))?;
        let place = format!("{}:{}", self.source.path, self.line(path));
        self.warnings.extend(warnings.into_iter().map(|warning| format!("{place}: {warning}")));
        Ok(expr)
    }
}
