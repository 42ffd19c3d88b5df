//! One statement that stands for many which differ only in names.
//!
//! ```text
//! arn:aws:s3:::logs-eu/*   arn:aws:s3:::logs-us/*   arn:aws:s3:::audit/*   →   arn:aws:s3:::${logs-eu, …}/*
//! ```
//!
//! Each of the many is the one with values for its unknowns, so what is proved of the one holds of all.

use crate::lang::document::{Data, Field, Node};
use crate::policy::unknown as tokens;
use crate::sources::holders::draft::{Clause, ClauseBody};
use crate::sources::holders::value::Id;

const SEPARATORS: [char; 4] = [':', '/', '*', '?'];
/// An ARN's partition and service, and the kind of an IAM principal, decide how it is read.
const FIXED_FIELDS: usize = 3;
const PRINCIPAL_KINDS: [&str; 5] = ["root", "role", "user", "assumed-role", "federated-user"];

/// The text's runs between separators, each with its separator and with whether it is only a name.
fn runs(text: &str, is_name: bool) -> Vec<(&str, &str, bool)> {
    let is_arn = text.starts_with("arn:");
    let is_open = (is_arn || is_name || tokens::is_in(text)) && !text.contains('$');
    let run = |(index, run): (usize, _)| {
        let run: &str = run;
        let name = run.trim_end_matches(SEPARATORS);
        let is_fixed = name.is_empty() || (is_arn && (index < FIXED_FIELDS || PRINCIPAL_KINDS.contains(&name)));
        (name, &run[name.len()..], is_open && !is_fixed)
    };
    text.split_inclusive(SEPARATORS).enumerate().map(run).collect()
}

/// Whether the strings under this key are names, given whether those around it are.
fn holds_names(key: &str, within_names: bool) -> bool {
    within_names || key.contains("String") || key.contains("Arn")
}

fn is_generalised(key: &str) -> bool {
    !matches!(key, "Action" | "NotAction" | "Effect")
}

fn blanked(node: &Node, is_name: bool) -> String {
    match &node.data {
        Data::Text(text) => runs(text, is_name)
            .iter()
            .map(|(name, end, is_open)| format!("{}{end}", if *is_open { "\0".into() } else { tokens::bare(name) }))
            .collect(),
        Data::Map(fields) => {
            let field = |own: &Field| {
                if is_generalised(&own.key) {
                    blanked(&own.value, holds_names(&own.key, is_name))
                } else {
                    own.value.canonical()
                }
            };
            format!("{:?}", fields.iter().map(|own| (tokens::bare(&own.key), field(own))).collect::<Vec<_>>())
        }
        _ => format!("{:?}", node.children().into_iter().map(|child| blanked(child, is_name)).collect::<Vec<_>>()),
    }
}

/// The same for clauses that differ only in names.
pub fn skeleton(clause: &Clause) -> Id {
    clause.id_with(|node| blanked(node, false))
}

/// The clause that stands for some with one skeleton.
pub fn generalised(clauses: &[&Clause]) -> Option<Clause> {
    let first = *clauses.first()?;
    let ClauseBody::Written(_, version) = first.body else { return Some(first.clone()) };
    let nodes = clauses
        .iter()
        .filter_map(|clause| if let ClauseBody::Written(node, _) = &clause.body { Some(node) } else { None });
    Some(Clause { body: ClauseBody::Written(one_for(&nodes.collect::<Vec<_>>(), false)?, version), ..first.clone() })
}

fn one_for(nodes: &[&Node], is_name: bool) -> Option<Node> {
    let first = *nodes.first()?;
    let data = match &first.data {
        Data::Text(_) => {
            Data::Text(one_text(&nodes.iter().filter_map(|node| node.as_text()).collect::<Vec<_>>(), is_name).into())
        }
        Data::List(items) => {
            let item =
                |index| one_for(&nodes.iter().filter_map(|node| node.items().get(index)).collect::<Vec<_>>(), is_name);
            Data::List((0..items.len()).filter_map(item).collect())
        }
        Data::Map(fields) => {
            let field = |own: &Field| {
                let values: Vec<&Node> = nodes
                    .iter()
                    .filter_map(|node| {
                        node.fields().iter().find(|other| tokens::bare(&other.key) == tokens::bare(&own.key))
                    })
                    .map(|other| &other.value)
                    .collect();
                let value = one_for(&values, holds_names(&own.key, is_name)).filter(|_| is_generalised(&own.key));
                Field { value: value.unwrap_or(own.value.clone()), ..own.clone() }
            };
            Data::Map(fields.iter().map(field).collect())
        }
        other => other.clone(),
    };
    Some(Node { line: first.line, data })
}

fn one_text(texts: &[&str], is_name: bool) -> String {
    let all: Vec<_> = texts.iter().map(|text| runs(text, is_name)).collect();
    let run = |(index, (name, end, is_open)): (usize, &(&str, &str, bool))| {
        let names: Vec<String> =
            all.iter().filter_map(|runs| runs.get(index)).map(|(name, ..)| tokens::bare(name)).collect();
        match *is_open && names.iter().any(|other| *other != tokens::bare(name)) {
            true => format!("{}{end}", tokens::new(&names.join("\n"), &format!("${{{}, …}}", tokens::shown(name)))),
            false => format!("{name}{end}"),
        }
    };
    all.first().into_iter().flatten().enumerate().map(run).collect()
}
