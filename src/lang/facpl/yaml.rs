//! FACPL policies written as YAML. Values are FACPL text, read by the same parser.

use super::parser::{Parser, define};
use crate::common::{Result, Source};
use crate::lang::document::{Data, Node};
use crate::lang::{Definition, Tree, Unit};
use crate::policy::{Body, Dialect, Element, Place};
use std::sync::Arc;

const SET_KEYS: [&str; 5] = ["policy-set", "algorithm", "target", "policies", "obligations"];
const TOP_KEYS: [&str; 5] = ["import", "functions", "pep", "extended-indeterminate", "simulate-xacml-semantics"];
const RULE_KEYS: [&str; 4] = ["rule", "effect", "target", "obligations"];

pub fn is_yaml_mentioned_in(text: &str) -> bool {
    let has_key =
        |key: &str| text.lines().any(|line| line.trim_start_matches(['"', '\'', '{', '[', '-', ' ']).starts_with(key));
    (text.contains("policy-set") && has_key("policy-set") && text.contains("algorithm"))
        || (text.contains("algorithm") && text.contains("effect") && has_key("algorithm") && has_key("policies"))
        || (text.contains("policy-set") && text.contains("effect") && has_key("policy-set"))
}

/// Two of the three keys that a set needs, so that a misspelt third is an error and not a skipped file.
pub fn is_yaml_policy(document: &Node) -> bool {
    let keys = |set: &Node| ["policy-set", "algorithm", "policies"].iter().filter(|key| set.get(key).is_some()).count();
    document.items().iter().any(|set| keys(set) >= 2)
}

pub fn read_yaml(source: &Arc<Source>, documents: &[Node]) -> Result<Unit> {
    let mut reader = Reader { source, unit: Unit::new(source) };
    for document in documents.iter().filter(|document| !matches!(document.data, Data::Null)).flat_map(Node::items) {
        let definition = reader.definition(document)?;
        define(&mut reader.unit, definition).map_err(|cause| source.problem_on(document.line, cause))?;
    }
    Ok(reader.unit)
}

struct Reader<'a> {
    source: &'a Source,
    unit: Unit,
}

impl Reader<'_> {
    fn parsed<T>(&mut self, node: &Node, key: &str, read: impl FnOnce(&mut Parser<'_>) -> Result<T>) -> Result<T> {
        let text = Source::new(
            &self.source.path,
            node.text(self.source, &format!("`{key}`"))
                .map_err(|problem| problem.hint("put an expression that starts with `!` in quotation marks"))?,
        );
        let mut parser = Parser::new(&text, &mut self.unit);
        parser.embedded_at = Some(node.line);
        parser.whole(read).map_err(|problem| problem.moved_to(self.source.problem_on(node.line, "")))
    }

    fn setting(&mut self, document: &Node, key: &str, read: fn(&mut Parser<'_>) -> Result<bool>) -> Result<bool> {
        document.get(key).map_or(Ok(false), |value| self.parsed(value, key, read))
    }

    fn definition(&mut self, document: &Node) -> Result<Definition> {
        document.only_keys(self.source, "a policy set", &[SET_KEYS, TOP_KEYS].concat())?;
        for import in document.get("import").map_or(&[][..], Node::items) {
            self.unit.imports.push(import.text(self.source, "an import")?.into());
        }
        for function in document.get("functions").map_or(&[][..], Node::items) {
            self.parsed(function, "functions", |parser| parser.declaration())?;
        }
        let tree = self.set(document)?;
        let name = tree.name().to_owned();
        Ok(Definition {
            permit_biased: self.setting(document, "pep", |parser| parser.enforcement())?,
            extended: self.setting(document, "extended-indeterminate", |parser| parser.boolean())?,
            two_valued: self.setting(document, "simulate-xacml-semantics", |parser| parser.boolean())?,
            ..Definition::new(&name, tree, &Dialect::CORE)
        })
    }

    fn element(&mut self, node: &Node, name_key: &str, body: Body) -> Result<Element> {
        let name = node.required(self.source, "this policy", name_key)?.text(self.source, "a name")?;
        let own_effect = if let Body::Rule(effect) = body { Some(effect) } else { None };
        let mut element = Element::new(name, Place { file: self.source.path.clone(), line: node.line }, body);
        if let Some(target) = node.get("target") {
            element.target = self.parsed(target, "target", |parser| parser.expression())?;
        }
        for obligation in node.get("obligations").map_or(&[][..], Node::items) {
            element.obligations.push(self.parsed(obligation, "obligations", |parser| parser.obligation(own_effect))?);
        }
        Ok(element)
    }

    fn set(&mut self, node: &Node) -> Result<Tree> {
        let body = self.parsed(node.required(self.source, "a policy set", "algorithm")?, "algorithm", |parser| {
            parser.algorithm()
        })?;
        let set = self.element(node, "policy-set", body)?;
        let children = node.required(self.source, "a policy set", "policies")?.items();
        Ok(Tree::of(set, children.iter().map(|child| self.child(child)).collect::<Result<_>>()?))
    }

    fn child(&mut self, node: &Node) -> Result<Tree> {
        if let Some(name) = node.get("include") {
            node.only_keys(self.source, "an include", &["include"])?;
            return Ok(self.unit.reference(name.text(self.source, "`include`")?, node.line, Default::default()));
        }
        if node.get("policy-set").or(node.get("algorithm")).is_some() {
            node.only_keys(self.source, "a policy set", &SET_KEYS)?;
            return self.set(node);
        }
        node.only_keys(self.source, "a rule", &RULE_KEYS)?;
        let effect =
            self.parsed(node.required(self.source, "a rule", "effect")?, "effect", |parser| parser.effect())?;
        Ok(Tree::Ready(Arc::new(self.element(node, "rule", Body::Rule(effect))?)))
    }
}
