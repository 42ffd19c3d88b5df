//! Policy sets, policies, rules, targets and obligations.

use super::names::last_word;
use super::{DIALECTS, Edition, leave_uninterpreted, xml};
use crate::common::{Problem, Result, Source};
use crate::lang::{Definition, Tree, Unit};
use crate::policy::{Algorithm, Attr, Body, Effect, Element, Errors, Expr, Obligation, Op, Place, Strength};
use roxmltree::{Node, NodeId};
use rustc_hash::FxHashMap;
use std::collections::BTreeMap;
use std::sync::Arc;

const PARTS: [&str; 12] = [
    "Target",
    "Condition",
    "Rule",
    "Policy",
    "PolicySet",
    "PolicyIdReference",
    "PolicySetIdReference",
    "VariableDefinition",
    "Obligations",
    "ObligationExpressions",
    "AdviceExpressions",
    "Description",
];

pub struct Reader<'a> {
    pub source: &'a Source,
    unit: &'a mut Unit,
    edition: Edition,
    names: FxHashMap<NodeId, String>,
    /// The references in the file, by the name that they ask for.
    references: FxHashMap<String, Vec<Node<'a, 'a>>>,
    pub attributes: FxHashMap<String, Attr>,
    pub variables: BTreeMap<&'a str, Node<'a, 'a>>,
    pub open_variables: Vec<&'a str>,
    pub depth: usize,
    pub work: usize,
}

/// The name by which references find a policy. Policies and policy sets do not share ids.
fn reference_name(tag: &str, id: &str) -> String {
    format!("{} {id}", if tag.starts_with("PolicySet") { "PolicySet" } else { "Policy" })
}

/// The definition that a reference means, if it stands in the place of a nested policy.
pub fn nested_index(name: &str) -> Option<usize> {
    name.strip_prefix('#')?.parse().ok()
}

impl<'a> Reader<'a> {
    pub fn new(source: &'a Source, unit: &'a mut Unit, edition: Edition) -> Self {
        let (attributes, variables) = (FxHashMap::default(), BTreeMap::new());
        Self {
            source,
            unit,
            edition,
            names: FxHashMap::default(),
            references: FxHashMap::default(),
            attributes,
            variables,
            open_variables: Vec::new(),
            depth: 0,
            work: 0,
        }
    }

    pub fn problem(&self, node: Node<'_, '_>, cause: impl Into<String>) -> Problem {
        xml::problem(self.source, node, cause)
    }

    pub fn attribute(&self, node: Node<'a, 'a>, key: &str) -> Result<&'a str> {
        xml::attribute(self.source, node, key)
    }

    /// Adds the top element to the unit, after any nested policies that the file refers to.
    pub fn document(&mut self, node: Node<'a, 'a>) -> Result<()> {
        if !matches!(xml::name(node), "Policy" | "PolicySet") {
            return Err(xml::unexpected(self.source, node, &["Policy", "PolicySet"]));
        }
        self.name_elements(node)?;
        for reference in node.descendants().filter(|node| xml::name(*node).ends_with("IdReference")) {
            let name = reference_name(xml::name(reference), xml::text(reference).trim());
            self.references.entry(name).or_default().push(reference);
        }
        self.define(node, true)
    }

    fn define(&mut self, node: Node<'a, 'a>, referable: bool) -> Result<()> {
        let (name, tree) = (reference_name(xml::name(node), self.id(node)?), self.element(node)?);
        let version = Some(node.attribute("Version").unwrap_or("1.0").to_owned());
        let definition = Definition::new(&name, tree, &DIALECTS[self.edition as usize]);
        self.unit.definitions.push(Definition { version, referable, ..definition });
        Ok(())
    }

    /// One that the file also refers to becomes a definition, so that both places share one element.
    fn nested(&mut self, node: Node<'a, 'a>) -> Result<Tree> {
        let is_outside = |reference: &Node<'a, 'a>| !reference.ancestors().any(|ancestor| ancestor == node);
        let references = self.references.get(&reference_name(xml::name(node), self.id(node)?));
        if !references.is_some_and(|references| references.iter().all(is_outside)) {
            return self.element(node);
        }
        self.define(node, false)?;
        let (name, line) = (format!("#{}", self.unit.definitions.len() - 1), self.source.line_of(node.range().start));
        Ok(self.unit.reference(&name, line, Default::default()))
    }

    fn id(&self, node: Node<'a, 'a>) -> Result<&'a str> {
        self.attribute(node, &format!("{}Id", xml::name(node)))
    }

    fn element(&mut self, node: Node<'a, 'a>) -> Result<Tree> {
        let (tag, name) = (xml::name(node), self.names.remove(&node.id()).unwrap_or_default());
        let body = match tag {
            "Rule" => Body::Rule(self.effect(node, "Effect")?),
            _ => Body::Set { algorithm: Algorithm::FirstApplicable, greedy: true, children: Vec::new() },
        };
        let place = Place { file: self.source.path.clone(), line: self.source.line_of(node.range().start) };
        // Before 3.0, only the algorithms for rules ask what an error could have been.
        let extended = tag == "Rule" || self.edition == Edition::Three;
        let mut element = Element { extended, errors: Errors::InDoubt, ..Element::new(name, place, body) };
        if tag != "Rule" {
            self.combine(node, &mut element)?;
        }
        if tag == "Policy" {
            self.define_variables(node)?;
        }
        let (mut children, mut seen) = (Vec::new(), Vec::new());
        for child in xml::elements(node) {
            match (tag, xml::name(child)) {
                (_, part @ ("Target" | "Condition")) if seen.contains(&part) => {
                    return Err(self.problem(child, format!("<{tag}> has a second <{part}>")));
                }
                (_, "Target") => element.target = self.target(child)?,
                ("Rule", "Condition") if child.has_attribute("FunctionId") => {
                    element.condition = self.boolean(child)?
                }
                ("Rule", "Condition") => element.condition = self.boolean(self.only_child(child)?)?,
                ("Policy", "Rule") => children.push(self.element(child)?),
                ("PolicySet", "Policy" | "PolicySet") => children.push(self.nested(child)?),
                ("PolicySet", kind @ ("PolicyIdReference" | "PolicySetIdReference")) => {
                    let versions =
                        ["Version", "EarliestVersion", "LatestVersion"].map(|key| child.attribute(key).map(Into::into));
                    let line = self.source.line_of(child.range().start);
                    children.push(self.unit.reference(&reference_name(kind, xml::text(child).trim()), line, versions));
                }
                (_, "Obligations" | "ObligationExpressions" | "AdviceExpressions") => {
                    for obligation in xml::elements(child) {
                        element.obligations.push(self.obligation(obligation)?);
                    }
                }
                (_, "PolicyIssuer") => {
                    return Err(
                        self.problem(child, "<PolicyIssuer> belongs to the delegation profile, which is not supported")
                    );
                }
                ("Policy", "VariableDefinition") => {}
                // No standard algorithm reads parameters, and defaults only name the XPath version.
                (_, other) if other.ends_with("CombinerParameters") || other.ends_with("Defaults") => {}
                _ => return Err(xml::unexpected(self.source, child, &PARTS)),
            }
            seen.extend(Some(xml::name(child)).filter(|part| matches!(*part, "Target" | "Condition")));
        }
        if tag == "Policy" {
            self.variables.clear();
        }
        let mut tree = Tree::of(element, children);
        if let Tree::Ready(ready) = &mut tree {
            leave_uninterpreted(Arc::make_mut(ready));
        }
        Ok(tree)
    }

    /// Ids shortened where that still tells them apart, and numbered by position where they repeat.
    fn name_elements(&mut self, root: Node<'a, 'a>) -> Result<()> {
        let elements = root.descendants().filter(|node| matches!(xml::name(*node), "Rule" | "Policy" | "PolicySet"));
        let ids = elements.map(|node| Ok((node, self.id(node)?))).collect::<Result<Vec<_>>>()?;
        let [mut long, mut short, mut seen] = [(); 3].map(|()| FxHashMap::<&str, usize>::default());
        for (_, id) in &ids {
            *long.entry(id).or_default() += 1;
            *short.entry(last_word(id)).or_default() += 1;
        }
        for (node, id) in ids {
            let shown = if short[last_word(id)] == long[id] { last_word(id) } else { id };
            let position = seen.entry(id).and_modify(|count| *count += 1).or_insert(1);
            self.names.insert(
                node.id(),
                if long[id] > 1 && node != root { format!("{shown}#{position}") } else { shown.into() },
            );
        }
        Ok(())
    }

    fn define_variables(&mut self, policy: Node<'a, 'a>) -> Result<()> {
        let definitions: Vec<_> =
            xml::elements(policy).filter(|child| xml::name(*child) == "VariableDefinition").collect();
        for &definition in &definitions {
            let id = self.attribute(definition, "VariableId")?;
            if self.variables.insert(id, definition).is_some() {
                return Err(self.problem(definition, format!("variable `{id}` is defined twice")));
            }
        }
        definitions.into_iter().try_for_each(|definition| self.expression(self.only_child(definition)?, None).map(drop))
    }

    fn effect(&self, node: Node<'a, 'a>, key: &str) -> Result<Effect> {
        match self.attribute(node, key)? {
            "Permit" => Ok(Effect::Permit),
            "Deny" => Ok(Effect::Deny),
            other => Err(self.problem(node, format!("unknown {key} `{other}`")).suggesting(other, ["Permit", "Deny"])),
        }
    }

    fn target(&mut self, node: Node<'a, 'a>) -> Result<Expr> {
        const SECTIONS: [&str; 5] = ["AnyOf", "Subjects", "Resources", "Actions", "Environments"];
        let mut sections = Vec::new();
        for section in xml::elements(node) {
            let (choice, test) = match xml::name(section) {
                "AnyOf" => ("AllOf", "Match".to_owned()),
                name if SECTIONS.contains(&name) => {
                    (name.trim_end_matches('s'), format!("{}Match", name.trim_end_matches('s')))
                }
                _ => return Err(xml::unexpected(self.source, section, &SECTIONS)),
            };
            let mut choices = Vec::new();
            for child in xml::elements(section) {
                choices.push(match xml::name(child) {
                    name if name == choice => self.all_matches(child, &test)?,
                    name if name.strip_prefix("Any") == Some(choice) => Expr::TRUE,
                    _ => return Err(xml::unexpected(self.source, child, &[choice])),
                });
            }
            if choices.is_empty() {
                return Err(
                    self.problem(section, format!("<{}> must hold at least one <{choice}>", xml::name(section)))
                );
            }
            sections.push(Expr::any_of(choices));
        }
        Ok(if self.edition == Edition::Three { Op::And } else { Op::StrictAnd }.of(sections))
    }

    fn all_matches(&mut self, node: Node<'a, 'a>, tag: &str) -> Result<Expr> {
        let source = self.source;
        let test = |child| {
            if xml::name(child) == tag { self.single_match(child) } else { Err(xml::unexpected(source, child, &[tag])) }
        };
        Ok(Expr::all_of(xml::elements(node).map(test).collect::<Result<Vec<_>>>()?))
    }

    fn obligation(&mut self, node: Node<'a, 'a>) -> Result<Obligation> {
        let (id, effect, strength) = match xml::name(node) {
            "Obligation" | "ObligationExpression" => ("ObligationId", "FulfillOn", Strength::Mandatory),
            "AdviceExpression" => ("AdviceId", "AppliesTo", Strength::Optional),
            _ => {
                return Err(xml::unexpected(
                    self.source,
                    node,
                    &["Obligation", "ObligationExpression", "AdviceExpression"],
                ));
            }
        };
        let mut args = Vec::new();
        for assignment in xml::elements(node) {
            let value =
                if xml::name(assignment) == "AttributeAssignment" { assignment } else { self.only_child(assignment)? };
            let qualifiers = [("Category", '#'), ("Issuer", '@')]
                .into_iter()
                .filter_map(|(key, sign)| Some(format!("{sign}{}", assignment.attribute(key)?)));
            let name = self.attribute(assignment, "AttributeId")?.to_owned() + &qualifiers.collect::<String>();
            args.push((Some(name), self.expression(value, None)?.0));
        }
        args.sort_by(|a, b| a.0.cmp(&b.0));
        Ok(Obligation { on: self.effect(node, effect)?, strength, name: self.attribute(node, id)?.into(), args })
    }
}
