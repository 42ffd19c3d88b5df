//! One statement.

pub use super::text::Version;
use super::{condition, keys, principal, text};
use crate::common::{Result, Source};
use crate::lang::document::Node;
use crate::policy::{Body, Effect, Element, Expr, Op, Place};
use std::sync::Arc;

/// Only the first has policy variables. A document without a version is of the second.
pub const VERSIONS: [&str; 2] = ["2012-10-17", "2008-10-17"];
const ELEMENTS: [&str; 9] =
    ["Sid", "Effect", "Principal", "NotPrincipal", "Action", "NotAction", "Resource", "NotResource", "Condition"];

impl Version {
    pub fn of(source: &Source, policy: &Node) -> Result<Self> {
        let Some(version) = policy.get("Version") else { return Ok(Self::WithoutVariables) };
        Ok([Self::WithVariables, Self::WithoutVariables][one_of(source, version, "Version", &VERSIONS)?])
    }
}

/// A statement as its author wrote it.
#[derive(Clone)]
pub struct Written {
    pub node: Node,
    pub version: Version,
}

impl Written {
    /// The statements that a rule stands for.
    pub fn of(rule: &Element) -> &[Self] {
        rule.written.as_ref().and_then(|written| written.downcast_ref::<Vec<Self>>()).map_or(&[], Vec::as_slice)
    }

    pub fn texts(&self, element: &str) -> impl Iterator<Item = &str> {
        self.node.get(element).into_iter().flat_map(Node::items).filter_map(Node::as_text)
    }
}

/// `index` is its place in its policy, from 0.
pub fn read(source: &Source, statement: &Node, index: usize, version: Version) -> Result<Element> {
    let rule = Reader { source, version }.statement(statement, index)?;
    Ok(Element { written: Some(Arc::new(vec![Written { node: statement.clone(), version }])), ..rule })
}

/// Leaves the test's meaning alone. `Principal: "*"` would otherwise leave no trace.
fn mark_principal(test: Expr) -> Expr {
    test.holds()
}

/// Whether a statement has `Principal` or `NotPrincipal`.
pub fn has_principal(statement: &Element) -> bool {
    matches!(&statement.target, Expr::Apply(Op::And, tests) if tests.iter().any(|test| matches!(test, Expr::Apply(Op::Holds, _))))
}

fn one_of(source: &Source, node: &Node, element: &str, known: &[&str]) -> Result<usize> {
    let text = node.text(source, &format!("`{element}`"))?;
    let unknown = || source.problem_on(node.line, format!("unknown {element} `{text}`")).suggesting(text, known);
    known.iter().position(|known| *known == text).ok_or_else(unknown)
}

fn lists_any(list: &Node, texts: &[&str]) -> bool {
    list.items().iter().filter_map(Node::as_text).any(|item| texts.contains(&item))
}

/// From a principal's kind, its name and the list that it is in.
type PrincipalTest = fn(&str, &str, &[&str]) -> std::result::Result<Expr, String>;

struct Reader<'a> {
    source: &'a Source,
    version: Version,
}

impl Reader<'_> {
    fn statement(&self, node: &Node, index: usize) -> Result<Element> {
        let source = self.source;
        node.only_keys(source, "a statement", &ELEMENTS)?;
        let effect = Effect::BOTH
            [one_of(source, node.required(source, "the statement", "Effect")?, "Effect", &["Allow", "Deny"])?];
        let action = self.either(node, "Action", |list| self.actions(list))?;
        let mut tests =
            vec![action.ok_or_else(|| source.problem_on(node.line, "the statement has no `Action` or `NotAction`"))?];
        tests.extend(self.either(node, "Resource", |list| self.resources(list))?);
        let principal = match (effect, node.get("NotPrincipal")) {
            (Effect::Permit, None) => principal::grantee,
            (Effect::Deny, Some(_)) => principal::exemption,
            _ => principal::test,
        };
        tests.extend(self.either(node, "Principal", |value| self.principals(value, principal))?.map(mark_principal));
        if let Some(condition) = node.get("Condition") {
            tests.extend(condition::tests(source, condition, self.version)?);
        }
        let sid = node.get("Sid").map(|sid| sid.text(source, "`Sid`")).transpose()?.filter(|sid| !sid.is_empty());
        let name = sid.map_or_else(|| format!("#{}", index + 1), Into::into);
        let rule = Element::new(name, Place { file: source.path.clone(), line: node.line }, Body::Rule(effect));
        Ok(rule.with_target(Expr::all_of(tests)))
    }

    /// The test of an element or of its `Not` form.
    fn either(&self, statement: &Node, element: &str, read: impl Fn(&Node) -> Result<Expr>) -> Result<Option<Expr>> {
        match (statement.get(element), statement.field(&format!("Not{element}"))) {
            (Some(_), Some(negated)) => Err(self
                .source
                .problem_on(negated.line, format!("a statement cannot have both `{element}` and `Not{element}`"))),
            (Some(value), None) => read(value).map(Some),
            (None, negated) => negated.map(|negated| Ok(read(&negated.value)?.negated())).transpose(),
        }
    }

    fn each(&self, list: &Node, read: impl Fn(&str) -> std::result::Result<Expr, String>) -> Result<Expr> {
        let test = |item: &Node| {
            read(item.text(self.source, "each value")?).map_err(|cause| self.source.problem_on(item.line, cause))
        };
        Ok(Expr::any_of(list.items().iter().map(test).collect::<Result<Vec<_>>>()?))
    }

    fn actions(&self, list: &Node) -> Result<Expr> {
        let tests = self.each(list, text::action)?;
        Ok(if lists_any(list, &["*", "*:*"]) { Expr::TRUE } else { Op::Any.of([Expr::Bag(keys::action()), tests]) })
    }

    fn resources(&self, list: &Node) -> Result<Expr> {
        let tests = self.each(list, |text| text::resource(text, self.version))?;
        Ok(if lists_any(list, &["*"]) { Expr::TRUE } else { tests })
    }

    fn principals(&self, value: &Node, test: PrincipalTest) -> Result<Expr> {
        if lists_any(value, &["*"]) {
            return Ok(Expr::TRUE);
        }
        value.only_keys(self.source, "a principal other than \"*\"", &principal::KINDS)?;
        let kinds = value.fields().iter().map(|kind| {
            let names: Vec<&str> = kind.value.items().iter().filter_map(Node::as_text).collect();
            self.each(&kind.value, |name| test(&kind.key, name, &names))
        });
        Ok(Expr::any_of(kinds.collect::<Result<Vec<_>>>()?))
    }
}
