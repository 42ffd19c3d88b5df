//! Finds the XACML in one file.

use crate::common::{Problem, Result, Source};
use crate::lang::document::{Data, Node};
use crate::lang::{Syntax, Unit, xacml};
use crate::policy::Place;
use crate::sources::surroundings::{self, Anchors};
use crate::sources::template::{self, Lines};
use crate::sources::vocabulary::Meaning;
use crate::sources::{Files, Sway, Unread};
use std::sync::Arc;

#[derive(Default)]
pub struct Found {
    pub unit: Option<Result<Arc<Unit>>>,
    pub unread: Vec<Unread>,
    /// Why the file does not parse, where that is an error only if it is known to be a policy.
    pub malformed: Option<Problem>,
}

impl Found {
    pub fn is_empty(&self) -> bool {
        self.unit.is_none() && self.unread.is_empty()
    }

    pub fn has_references(&self) -> bool {
        matches!(&self.unit, Some(Ok(unit)) if unit.has_references)
    }
}

struct Search<'a> {
    source: &'a Arc<Source>,
    unit: Unit,
    unread: Vec<Unread>,
}

pub fn search(files: &Files<'_>, source: &Arc<Source>, syntax: Syntax) -> Found {
    let mut search = Search { source, unit: Unit::new(source), unread: Vec::new() };
    let searched = match files.documents(&source.path).as_deref() {
        Some(Ok(documents)) => search.in_documents(documents),
        Some(Err(problem)) => return unparsed(source, problem),
        None => source.without_conflict_markers().and_then(|()| search.in_xml(source)),
    };
    let is_template = || syntax == Syntax::Template || template::has_bare_tags(&source.text);
    match searched {
        Ok(()) => {
            let has_policies = !search.unit.definitions.is_empty();
            Found { unit: has_policies.then(|| Ok(Arc::new(search.unit))), unread: search.unread, malformed: None }
        }
        Err(problem) if is_template() => unparsed(source, &problem),
        Err(problem) if xacml::starts_like_policy(&source.text) || xacml::parse(source).is_ok() => {
            Found { unit: Some(Err(problem)), ..Found::default() }
        }
        Err(problem) => unparsed(source, &problem),
    }
}

fn unparsed(source: &Source, problem: &Problem) -> Found {
    let reason = format!("it seems to hold XACML, but cannot be parsed ({})", problem.summary());
    let part = Unread::of_file(&source.path, reason, &template::telling_lines(&source.text));
    let unread = Vec::from_iter(has_policy_tag(&source.text).then_some(part));
    Found { unit: None, unread, malformed: (!template::has_bare_tags(&source.text)).then(|| problem.clone()) }
}

fn has_policy_tag(text: &str) -> bool {
    text.contains("CombiningAlgId") && (text.contains('<') || text.contains("&lt;"))
}

impl Search<'_> {
    fn place(&self, line: usize) -> Place {
        Place { file: self.source.path.clone(), line }
    }

    fn names_since(&self, known: usize) -> Vec<String> {
        self.unit.definitions[known..].iter().map(|definition| definition.tree.name().to_owned()).collect()
    }

    /// `xml` has the lines of the file.
    fn in_xml(&mut self, xml: &Source) -> Result<()> {
        let (document, known) = (xacml::parse(xml)?, self.unit.definitions.len());
        let policies = xacml::policies_in(&document);
        for policy in &policies {
            xacml::read(xml, *policy, &mut self.unit)?;
        }
        if policies.contains(&document.root_element()) {
            return Ok(());
        }
        let mut around = Vec::new();
        let mut pending = vec![document.root_element()];
        while let Some(node) = pending.pop() {
            let line = xml.line_of(node.range().start);
            match node.text().filter(|_| node.is_text()) {
                Some(text) if has_policy_tag(text) => self.in_text(text, line),
                Some(text) => around.push(text.trim().to_owned()),
                None if policies.contains(&node) || Meaning::of(node.tag_name().name()) == Meaning::Harmless => {}
                None => {
                    let attributes = node.attributes().filter(|own| Meaning::of(own.name()) != Meaning::Harmless);
                    around.extend(attributes.map(|own| format!("{}={}", own.name(), own.value())));
                    around.push(node.tag_name().name().into());
                    pending.extend(node.children().rev());
                }
            }
        }
        around.retain(|part| !part.is_empty());
        let reason = "the XML around a policy may say whom it is for";
        let part = Unread {
            sway: Sway::Audience,
            about: self.names_since(known),
            ..Unread::new(self.place(1), reason, &around.join("\n"))
        };
        self.unread.extend((!part.about.is_empty()).then_some(part));
        Ok(())
    }

    /// XML in a string, which another tool may still have to fill in.
    fn in_text(&mut self, text: &str, line: usize) {
        let xml = text.trim_start();
        // A declaration must come first, so it cannot follow the blank lines that keep the file's numbering.
        let xml = xml.strip_prefix("<?xml").and_then(|rest| rest.split_once("?>")).map_or(xml, |(_, rest)| rest);
        let numbered = match Lines::of(self.source, text, line) {
            Lines::From(first) => "\n".repeat(first - 1 + text[..text.len() - xml.len()].matches('\n').count()) + xml,
            Lines::AllOn(line) => "\n".repeat(line.saturating_sub(1)) + &xml.replace('\n', " "),
        };
        let known = self.unit.definitions.len();
        let read = match template::has_bare_tags(text) {
            true => Err(Problem::new("it is a template")),
            false => self.in_xml(&Source::new(&self.source.path, numbered)),
        };
        if let Err(problem) = read {
            self.unit.definitions.truncate(known);
            let reason = format!("line {line} holds XACML that cannot be read ({})", problem.summary());
            self.unread.push(Unread::new(self.place(line), reason, &template::telling_lines(text)));
        }
    }

    fn in_documents(&mut self, documents: &[Node]) -> Result<()> {
        let mut anchors = Anchors::default();
        let mut pending: Vec<&Node> = documents.iter().rev().collect();
        while let Some(node) = pending.pop() {
            match &node.data {
                Data::Text(text) if has_policy_tag(text) => {
                    let known = self.unit.definitions.len();
                    self.in_text(text, node.line);
                    anchors.add(node, self.names_since(known));
                }
                _ => pending.extend(node.children().into_iter().rev()),
            }
        }
        self.unread.extend(surroundings::of(&self.source.path, "", documents, &anchors));
        Ok(())
    }
}
