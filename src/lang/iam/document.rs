//! One policy, lowered.

use super::statement::{self, Version, Written};
use crate::common::{Result, Source};
use crate::lang::document::Node;
use crate::policy::unknown::Spellings;
use crate::policy::{Algorithm, Body, Effect, Element, Expr, Op, Place};
use std::sync::Arc;

#[derive(Clone, Debug)]
pub struct Document {
    pub root: Arc<Element>,
    /// Of the unknowns in it.
    pub spellings: Spellings,
}

impl Document {
    /// One with no statements yet.
    pub fn new(name: &str, place: Place) -> Self {
        let root = Element::set(name, place, Algorithm::Overrides(Effect::Deny), Vec::new());
        Self { root: Arc::new(root), spellings: Spellings::default() }
    }

    /// A whole policy in AWS's own form.
    pub fn read(name: &str, source: &Source, node: &Node) -> Result<Self> {
        node.only_keys(source, "an IAM policy", &["Version", "Id", "Statement"])?;
        let version = Version::of(source, node)?;
        let mut document = Self::new(name, Place { file: source.path.clone(), line: node.line });
        for statement in node.required(source, "the policy", "Statement")?.items() {
            document.add(source, statement, version, Expr::TRUE)?;
        }
        Ok(document)
    }

    /// Adds a statement in AWS's own form, which is there only where `exists_when` holds.
    pub fn add(&mut self, source: &Source, node: &Node, version: Version, exists_when: Expr) -> Result<&mut Element> {
        let bare = node.with_texts(&mut |text| self.spellings.take_from(text));
        let rule = statement::read(source, &bare, self.root.children().len(), version)?;
        let name = self.spellings.show(&rule.name);
        Ok(Arc::make_mut(&mut self.root).push(Element { name, condition: exists_when, ..rule }))
    }

    /// The same policy, in force only where the condition holds.
    pub fn only_when(mut self, condition: Expr) -> Self {
        if condition != Expr::TRUE {
            let root = Arc::make_mut(&mut self.root);
            root.condition = Expr::all_of([root.condition.clone(), condition]);
        }
        self
    }

    /// If it has more than so many tests, one rule for each effect, whose target regions call by the policy's name.
    /// Its statements must have no conditions of existence of their own.
    pub fn abridged_past(self, most_tests: usize) -> Self {
        let mut tests = 0;
        for rule in self.root.children() {
            rule.target.visit(&mut |part| tests += usize::from(matches!(part, Expr::Apply(op, _) if op.is_test())));
        }
        if tests <= most_tests || self.has_principals() {
            return self;
        }
        let Element { name, place, condition, .. } = &*self.root;
        let mut short = Self { spellings: self.spellings.clone(), ..Self::new(name, place.clone()) };
        for (effect, verb, list) in [(Effect::Permit, "allows", "Allow"), (Effect::Deny, "denies", "Deny")] {
            let rules =
                self.root.children().iter().filter(|rule| matches!(rule.body, Body::Rule(own) if own == effect));
            let targets: Vec<Expr> =
                rules.clone().map(|rule| rule.open_target.clone().unwrap_or(rule.target.clone())).collect();
            if !targets.is_empty() {
                let target = Op::Named(format!("{name} {verb} it").into()).of([Expr::any_of(targets)]);
                let rule = Element::new(format!("{list} of {name}"), place.clone(), Body::Rule(effect));
                let written: Vec<Written> = rules.flat_map(|rule| Written::of(rule)).cloned().collect();
                let rule = Element { written: Some(Arc::new(written)), ..rule };
                Arc::make_mut(&mut short.root).push(rule.with_target(target));
            }
        }
        short.only_when(condition.clone())
    }

    pub fn has_principals(&self) -> bool {
        self.root.children().iter().any(|rule| statement::has_principal(rule))
    }
}
