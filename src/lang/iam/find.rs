//! Finds the policy documents in a JSON or YAML file.

use super::{DIALECT, recognise, statement, unread, wrapper};
use crate::common::{Result, Source};
use crate::lang::document::{Data, Node};
use crate::lang::{Definition, Family, Reading, Tree, Unit, stem};
use crate::policy::Element;
use rustc_hash::FxHashMap;
use std::sync::Arc;

pub fn read(source: &Arc<Source>, documents: &[Node]) -> Result<Reading> {
    let unit = Unit::new(source, Family::Iam);
    let mut search = Search { source, unit, uses: FxHashMap::default(), unread: Vec::new(), mention: None };
    for document in documents {
        search.visit(document, At { wrapped: true, listed: documents.len() > 1, name: "" })?;
    }
    Ok(search.reading())
}

/// Where a node is in its file.
#[derive(Clone, Copy)]
struct At<'a> {
    /// Whether only the AWS CLI's keys lead here, so that a faulty policy is an error and not another tool's format.
    wrapped: bool,
    listed: bool,
    /// The names that lead here, each after a `/`.
    name: &'a str,
}

struct Unread {
    stand_in: Arc<Element>,
    reason: String,
    /// Whether the stand-in changes with every edit of what it stands for.
    faithful: bool,
}

struct Search<'a> {
    source: &'a Source,
    unit: Unit,
    /// How many policies have each name so far.
    uses: FxHashMap<String, usize>,
    unread: Vec<Unread>,
    /// Why something that resembles a policy is left alone.
    mention: Option<String>,
}

impl Search<'_> {
    fn reading(mut self) -> Reading {
        let alone = self.unit.definitions.is_empty();
        if let Some(Unread { stand_in, reason, .. }) = self.unread.iter().find(|unread| alone || !unread.faithful) {
            return Reading::Unanalysed(format!("line {} holds {reason}", stand_in.place.line));
        }
        if alone {
            return self.mention.map_or(Reading::Other, Reading::Mentions);
        }
        let mut rules = Vec::new();
        for Unread { stand_in, reason, .. } in std::mem::take(&mut self.unread) {
            self.unit.warn(stand_in.place.line, &format!("not analysed: {reason}"));
            rules.push(stand_in);
        }
        unread::policy(rules).into_iter().for_each(|policy| self.define(policy, "/unread"));
        Reading::Policies(self.unit)
    }

    fn visit(&mut self, node: &Node, at: At<'_>) -> Result<()> {
        match &node.data {
            Data::Map(_) if if at.wrapped { recognise::is_policy(node) } else { recognise::has_statements(node) } => {
                return self.visit_policy(node, at);
            }
            Data::Map(_) if recognise::is_statement(node) => {
                self.leave_unread(node, at, "IAM statements outside a policy document".into());
            }
            Data::Map(_) if node.get("Effect").is_some() && recognise::has_statement_keys(node) => {
                self.mention(node.line, "something like an IAM statement");
            }
            Data::Map(_) => return self.visit_fields(node, at),
            Data::List(items) => {
                return wrapper::in_force(items).try_for_each(|item| self.visit(item, At { listed: true, ..at }));
            }
            Data::Text(text)
                if recognise::has_statement_words(text) || (at.wrapped && recognise::has_version_element(text)) =>
            {
                match wrapper::embedded(self.source, text, node.line) {
                    Some(Ok(inner)) => return self.visit(&inner, at),
                    Some(Err(problem)) if at.wrapped => return Err(problem),
                    Some(Err(_)) => self.leave_unread(node, at, "an IAM policy that is not valid JSON".into()),
                    None => {}
                }
            }
            _ => {}
        }
        Ok(())
    }

    fn visit_fields(&mut self, node: &Node, at: At<'_>) -> Result<()> {
        let name = wrapper::name_of(node, at.listed).map_or(at.name.to_owned(), |own| format!("{}/{own}", at.name));
        let known = self.unit.definitions.len();
        for field in node.fields() {
            let is_wrapper = wrapper::holds_policies(&field.key);
            let name = if is_wrapper { name.clone() } else { format!("{name}/{}", field.key) };
            self.visit(&field.value, At { wrapped: at.wrapped && is_wrapper, listed: false, name: &name })?;
        }
        if at.wrapped {
            let attached = unread::policy(unread::attachments(self.source, node));
            attached.into_iter().for_each(|policy| self.define(policy, &format!("{name}/attachments")));
        }
        if self.unit.definitions.len() > known {
            node.mapping(self.source, "a policy's wrapper")?;
        }
        Ok(())
    }

    fn visit_policy(&mut self, node: &Node, at: At<'_>) -> Result<()> {
        match statement::policy(self.source, node) {
            Ok(policy) => self.define(policy, at.name),
            Err(_) if recognise::is_of_another_cloud(node, &self.source.text) => {
                self.mention(node.line, "another cloud's policy");
            }
            Err(problem) if at.wrapped => return Err(problem),
            Err(problem) => {
                self.leave_unread(node, at, format!("an IAM policy in another tool's format ({})", problem.summary()));
            }
        }
        Ok(())
    }

    fn mention(&mut self, line: usize, what: &str) {
        self.mention.get_or_insert_with(|| format!("line {line} holds {what}, which is not analysed"));
    }

    fn leave_unread(&mut self, node: &Node, at: At<'_>, reason: String) {
        let stand_in = unread::statements(self.source, node, at.name);
        self.unread.push(Unread { stand_in, reason, faithful: !unread::has_tag(node) });
    }

    fn define(&mut self, policy: Element, path: &str) {
        let own = path.strip_prefix('/');
        let given = own.unwrap_or(stem(&self.source.path));
        let count = *self.uses.entry(given.into()).and_modify(|count| *count += 1).or_insert(1);
        let name = if count == 1 { given.to_owned() } else { format!("{given}#{count}") };
        // Policies pair up by their roots' names, which must then survive a renaming of the file.
        let root = if own.is_none() && count > 1 { format!("policy #{count}") } else { given.to_owned() };
        let tree = Tree::Ready(Arc::new(Element { name: root, ..policy }));
        self.unit.definitions.push(Definition { referable: false, ..Definition::new(&name, tree, &DIALECT) });
    }
}
