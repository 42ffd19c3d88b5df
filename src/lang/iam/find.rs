//! Finds the policy documents in a JSON or YAML file.

use super::{DIALECT, statement};
use crate::common::{Result, Source};
use crate::lang::document::{self, Data, Field, Node};
use crate::lang::{Definition, Family, Reading, Tree, Unit, stem};
use std::sync::Arc;

/// The keys under which the AWS CLI prints a policy, or lists of them.
const WRAPPERS: [&str; 27] = [
    "policy",
    "policies",
    "policyversion",
    "policyversionlist",
    "document",
    "policydocument",
    "policytext",
    "policyinjson",
    "content",
    "role",
    "roles",
    "assumerolepolicydocument",
    "attributes",
    "resourcepolicy",
    "resourcepolicies",
    "inlinepolicy",
    "keypolicy",
    "roledetaillist",
    "rolepolicylist",
    "userdetaillist",
    "userpolicylist",
    "groupdetaillist",
    "grouppolicylist",
    "instanceprofilelist",
    "instanceprofile",
    "vpcendpoints",
    "accesspolicies",
];
const NAMING_KEYS: [&str; 5] = ["PolicyName", "RoleName", "UserName", "GroupName", "Name"];

fn has_version(text: &str) -> bool {
    statement::VERSIONS.iter().any(|version| text.contains(version))
}

pub fn has_statement_words(text: &str) -> bool {
    let any = |words: &[&str]| words.iter().any(|word| text.contains(word));
    any(&["Effect", "effect"])
        && any(&["Action", "action"])
        && any(&["Allow", "Deny"])
        && (has_version(text) || any(&["tatement"]))
}

/// A quick test that is false only for text that holds no policy. Escapes could spell anything.
pub fn is_mentioned_in(text: &str) -> bool {
    has_version(text)
        || text.contains("tatement")
        || text.contains("Effect")
        || (text.contains("\\u00") && text.contains("Allow"))
}

/// Whether the first key is one that a policy or its wrapper starts with.
pub fn starts_like_policy(text: &str) -> bool {
    let lines = text.lines().map(|line| line.trim_start_matches([' ', '\t', '{', '[', '-', '"', '\'']));
    let first =
        lines.into_iter().find(|line| !line.is_empty() && !line.starts_with(['#', '/', '*'])).unwrap_or_default();
    let key = first.split(|c: char| !c.is_alphanumeric()).next().unwrap_or_default();
    let is_wrapper = WRAPPERS.contains(&&*key.to_lowercase()) || NAMING_KEYS.contains(&key);
    (key == "Version" && has_version(text))
        || (key == "Statement" && (text.contains("Effect") || text.contains("Sid") || text.contains("Action")))
        || ((key == "Version" || key == "Id" || is_wrapper)
            && key.starts_with(char::is_uppercase)
            && has_statement_words(text))
}

fn is_near(key: &str, wanted: &str) -> bool {
    key.len().abs_diff(wanted.len()) <= 2
        && strsim::damerau_levenshtein(&key.to_lowercase(), wanted) <= wanted.len() / 4
}

fn is_statement(node: &Node) -> bool {
    let count = |wanted: &[&str]| {
        node.fields().iter().filter(|field| wanted.iter().any(|wanted| is_near(&field.key, wanted))).count()
    };
    count(&["effect", "action", "notaction", "resource", "notresource", "principal", "sid"]) >= 2
}

fn is_policy(node: &Node) -> bool {
    let dated =
        node.get("Version").and_then(Node::as_text).is_some_and(|version| statement::VERSIONS.contains(&version));
    let holds_statements = |field: &Field| {
        let statements = field.value.items();
        let exact = &*field.key == "Statement";
        (is_near(&field.key, "statement")
            && (dated || statements.iter().any(is_statement))
            && (field.key.starts_with('S') || dated || statements.iter().any(|one| one.get("Effect").is_some())))
            || (exact && (statements.is_empty() || statements.iter().any(|one| one.get("Effect").is_some())))
            || (dated && statements.iter().any(is_statement))
    };
    node.fields().iter().any(holds_statements)
        || (dated && node.fields().iter().all(|field| matches!(&*field.key, "Version" | "Id")))
}

pub fn read(source: &Arc<Source>, documents: &[Node]) -> Result<Reading> {
    let mut search = Search { source, unit: Unit::new(source, Family::Iam), elsewhere: None };
    for document in documents {
        search.visit(document, true, "")?;
    }
    Ok(match search.elsewhere {
        _ if !search.unit.definitions.is_empty() => {
            if let Some(line) = search.elsewhere {
                search.unit.warn(line, "this policy is under a key that the AWS CLI does not use, and is not analysed");
            }
            Reading::Policies(search.unit)
        }
        Some(line) => {
            Reading::Mentions(format!("line {line} holds IAM statements inside a format that is not analysed"))
        }
        None => Reading::Other,
    })
}

struct Search<'a> {
    source: &'a Source,
    unit: Unit,
    /// The first line of a policy that is not in a known wrapper.
    elsewhere: Option<usize>,
}

impl Search<'_> {
    fn visit(&mut self, node: &Node, wrapped: bool, name: &str) -> Result<()> {
        match &node.data {
            Data::Map(_) if wrapped && is_policy(node) => self.define(node, name),
            Data::Map(_) if node.get("Effect").is_some() && is_statement(node) => {
                self.elsewhere.get_or_insert(node.line);
                Ok(())
            }
            // Of a managed policy's versions, only the default one is in force.
            Data::Map(_)
                if name.contains('/') && node.get("IsDefaultVersion").and_then(Node::as_text) == Some("false") =>
            {
                Ok(())
            }
            Data::Map(fields) => {
                let own = NAMING_KEYS.iter().find_map(|key| node.get(key)?.as_text());
                let name = own.map_or(name.to_owned(), |own| format!("{name}/{own}"));
                for field in fields.iter() {
                    let known = self.unit.definitions.len();
                    self.visit(&field.value, wrapped && WRAPPERS.contains(&&*field.key.to_lowercase()), &name)?;
                    if self.unit.definitions.len() > known {
                        node.mapping(self.source, "a policy's wrapper")?;
                    }
                }
                Ok(())
            }
            Data::List(items) => items.iter().try_for_each(|item| self.visit(item, wrapped, name)),
            Data::Text(text) if has_statement_words(text) || (wrapped && has_version(text)) => {
                self.visit_embedded(text, node.line, wrapped, name)
            }
            _ => Ok(()),
        }
    }

    /// A policy held in a string, as JSON or URL-encoded JSON.
    fn visit_embedded(&mut self, text: &str, line: usize, wrapped: bool, name: &str) -> Result<()> {
        let text = if text.starts_with("%7B") { percent_decoded(text) } else { text.to_owned() };
        if !text.trim_start().starts_with('{') {
            return Ok(());
        }
        match document::read_json(&Source::new(&self.source.path, text)) {
            Ok(inner) => self.visit(&on_line(&inner, line), wrapped, name),
            Err(problem) if wrapped => Err(problem.moved_to(self.source.problem_on(line, ""))),
            Err(_) => {
                self.elsewhere.get_or_insert(line);
                Ok(())
            }
        }
    }

    fn define(&mut self, policy: &Node, name: &str) -> Result<()> {
        let given = name.strip_prefix('/').unwrap_or(stem(&self.source.path));
        let twins = self.unit.definitions.iter().filter(|other| other.tree.name() == given).count();
        let name = if twins == 0 { given.to_owned() } else { format!("{given}#{}", twins + 1) };
        let tree = Tree::Ready(Arc::new(statement::policy(self.source, policy, given)?));
        self.unit.definitions.push(Definition { referable: false, ..Definition::new(&name, tree, &DIALECT) });
        Ok(())
    }
}

fn on_line(node: &Node, line: usize) -> Node {
    let field = |field: &Field| Field { key: field.key.clone(), line, value: on_line(&field.value, line) };
    let data = match &node.data {
        Data::List(items) => Data::List(items.iter().map(|item| on_line(item, line)).collect()),
        Data::Map(fields) => Data::Map(fields.iter().map(field).collect()),
        other => other.clone(),
    };
    Node { line, data }
}

fn percent_decoded(text: &str) -> String {
    percent_encoding::percent_decode_str(text).decode_utf8_lossy().into_owned()
}
