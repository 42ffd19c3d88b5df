//! Expressions and matches, with their types checked.

use super::functions::{Standard, standard_name};
use super::higher_order::{self, Typed};
use super::names::{CATEGORIES, Designator, Type};
use super::policy::Reader;
use super::{native, xml};
use crate::common::Result;
use crate::common::limits::{EXPANSION, NESTING};
use crate::lang::document::too_deep;
use crate::policy::{Expr, Op};
use roxmltree::Node;

const EXPRESSIONS: [&str; 5] =
    ["Apply", "AttributeValue", "AttributeDesignator", "AttributeSelector", "VariableReference"];
const XPATH_FUNCTIONS: [&str; 4] = ["xpath-node-count", "xpath-node-equal", "xpath-node-match", "access-permitted"];
/// Words in the functions that XACML's profiles add to the standard's own namespace.
const PROFILE_WORDS: [&str; 12] = [
    "time-add-dayTimeDuration",
    "time-subtract-dayTimeDuration",
    "recurring",
    "dayOfWeek",
    "ipAddress-match",
    "ipAddress-value",
    "dnsName-match",
    "dnsName-value",
    "endpoint-match",
    "entity-",
    "attribute-designator",
    "attribute-selector",
];

impl<'a> Reader<'a> {
    pub fn boolean(&mut self, node: Node<'a, 'a>) -> Result<Expr> {
        let boolean = Type::one("boolean");
        match self.expression(node, Some(&boolean))? {
            (expr, found) if found == boolean => Ok(expr),
            (_, found) => Err(self.problem(node, format!("type error: a condition must be boolean, but is {found}"))),
        }
    }

    /// `expected` gives a type to what has none of its own: a vendor's function.
    pub fn expression(&mut self, node: Node<'a, 'a>, expected: Option<&Type>) -> Result<Typed> {
        if self.depth >= NESTING {
            return Err(self.problem(node, too_deep()));
        }
        self.depth += 1;
        let typed = match xml::name(node) {
            "Apply" | "Condition" => self.application(node, expected),
            "AttributeValue" | "AttributeAssignment" => self.literal(node),
            "AttributeSelector" => self.selector(node),
            "VariableReference" => self.variable(node, expected),
            name if name.ends_with("AttributeDesignator") => self.designator(node),
            _ => Err(xml::unexpected(self.source, node, &EXPRESSIONS)),
        };
        self.depth -= 1;
        typed
    }

    fn data_type(&self, node: Node<'a, 'a>) -> Result<Type> {
        Ok(Type::of_uri(self.attribute(node, "DataType")?))
    }

    fn literal(&self, node: Node<'a, 'a>) -> Result<Typed> {
        let (data_type, mut text) = (self.data_type(node)?, xml::text(node));
        if xml::elements(node).next().is_some() {
            text =
                self.source.text.get(node.range()).unwrap_or_default().split_whitespace().collect::<Vec<_>>().join(" ");
        }
        let caller = node.parent().and_then(|parent| parent.attribute("FunctionId").or(parent.attribute("MatchId")));
        let caller = caller.and_then(standard_name);
        if data_type.name.ends_with("xpathExpression") || caller.is_some_and(|name| XPATH_FUNCTIONS.contains(&name)) {
            let context = node.attribute("XPathCategory").map(String::from).into_iter().chain(bindings(node, &text));
            text = context.fold(text.trim().into(), |text, part| format!("{text} [{part}]"));
        }
        let value = data_type.format().parse(&text);
        let value = value
            .ok_or_else(|| self.problem(node, format!("type error: `{}` is not a valid {data_type}", text.trim())))?;
        let spelt =
            data_type.format().is_name() && caller.and_then(Standard::named).is_some_and(|f| f.reads_spelling());
        Ok((if spelt { Expr::text(text.trim()) } else { Expr::Literal(value) }, data_type))
    }

    fn required_if_asked(&self, node: Node<'a, 'a>, bag: Expr) -> Result<Expr> {
        match node.attribute("MustBePresent").map(str::trim) {
            Some("true" | "1") => Ok(Op::NonEmpty.of([bag])),
            Some("false" | "0") | None => Ok(bag),
            Some(other) => Err(self.problem(node, format!("`MustBePresent` must be true or false, not `{other}`"))),
        }
    }

    fn designator(&mut self, node: Node<'a, 'a>) -> Result<Typed> {
        let prefix = xml::name(node).trim_end_matches("AttributeDesignator").to_lowercase();
        let category = match CATEGORIES.iter().find(|(name, _)| *name == prefix) {
            Some((_, uri)) => node.attribute("SubjectCategory").unwrap_or(uri),
            None => self.attribute(node, "Category")?,
        };
        let data_type = self.data_type(node)?;
        let designator = Designator {
            category,
            id: self.attribute(node, "AttributeId")?,
            data_type: &data_type.name,
            issuer: node.attribute("Issuer"),
        };
        let attribute = self.attributes.entry(designator.key()).or_insert_with(|| designator.attribute()).clone();
        Ok((self.required_if_asked(node, Expr::Bag(attribute))?, data_type.in_bag(true)))
    }

    fn selector(&self, node: Node<'a, 'a>) -> Result<Typed> {
        let data_type = self.data_type(node)?.in_bag(true);
        let path = node.attribute("RequestContextPath").map_or_else(|| self.attribute(node, "Path"), Ok)?;
        let used = bindings(node, path);
        let context = ["Category", "ContextSelectorId"].into_iter().filter_map(|key| node.attribute(key));
        let args =
            [path, &data_type.name].into_iter().chain(context).chain(used.iter().map(String::as_str)).map(Expr::text);
        Ok((self.required_if_asked(node, native::unknown("AttributeSelector", &data_type, args.collect()))?, data_type))
    }

    fn variable(&mut self, node: Node<'a, 'a>, expected: Option<&Type>) -> Result<Typed> {
        let id = self.attribute(node, "VariableId")?;
        let unknown = || {
            self.problem(node, format!("no variable `{id}` is defined in this policy"))
                .suggesting(id, self.variables.keys())
        };
        let definition = *self.variables.get(id).ok_or_else(unknown)?;
        if self.open_variables.contains(&id) {
            return Err(self.problem(node, format!("circular reference: variable `{id}` is defined by itself")));
        }
        self.open_variables.push(id);
        let typed = self.only_child(definition).and_then(|child| self.expression(child, expected));
        self.open_variables.pop();
        typed
    }

    pub fn only_child(&self, node: Node<'a, 'a>) -> Result<Node<'a, 'a>> {
        match xml::elements(node).collect::<Vec<_>>()[..] {
            [child] => Ok(child),
            _ => Err(self.problem(node, format!("<{}> must hold exactly one expression", xml::name(node)))),
        }
    }

    /// `None` for a function that this program cannot evaluate.
    fn standard(&self, node: Node<'a, 'a>, id: &str) -> Result<Option<Standard>> {
        let Some(name) = standard_name(id).filter(|name| !XPATH_FUNCTIONS.contains(name)) else { return Ok(None) };
        match Standard::named(name) {
            None if !PROFILE_WORDS.iter().any(|word| name.contains(word)) => {
                Err(self
                    .problem(node, format!("`{name}` is not a function of the XACML standard that can be used here")))
            }
            standard => Ok(standard),
        }
    }

    fn application(&mut self, node: Node<'a, 'a>, expected: Option<&Type>) -> Result<Typed> {
        let id = self.attribute(node, "FunctionId")?;
        let mut children: Vec<_> = xml::elements(node).collect();
        let higher = standard_name(id).filter(|name| higher_order::NAMES.contains(name));
        let inner = match (higher, children.first()) {
            (Some(_), Some(&first)) if xml::name(first) == "Function" => {
                self.attribute(children.remove(0), "FunctionId")?
            }
            (Some(name), _) => {
                return Err(
                    self.problem(node, format!("type error: the first argument of `{name}` must be a <Function>"))
                );
            }
            (None, _) => id,
        };
        let standard = self.standard(node, inner)?;
        let mut args: Vec<Typed> = Vec::new();
        for (index, child) in children.iter().enumerate() {
            let wanted = standard.as_ref().and_then(|standard| standard.parameter(index)).cloned();
            let wanted = wanted.or(higher.map(|_| Type::one("string")));
            let lacks_bag = index + 1 == children.len() && args.iter().all(|(_, found)| !found.bag);
            let is_bag = higher.is_some_and(|name| lacks_bag || name.matches('-').count() > 1);
            args.push(match xml::name(*child) {
                "Function" if standard.is_none() => {
                    (Expr::text(self.attribute(*child, "FunctionId")?), Type::one("string"))
                }
                _ => self.expression(*child, wanted.map(|wanted| wanted.in_bag(wanted.bag || is_bag)).as_ref())?,
            });
        }
        let guessed = match (higher, expected) {
            (Some("map"), Some(expected)) => expected.in_bag(false),
            (Some("map") | None, None) => Type::one(if inner.ends_with("count") { "integer" } else { "string" }),
            (Some(_), _) => Type::one("boolean"),
            (None, Some(expected)) => expected.clone(),
        };
        let function = |args| call(standard.as_ref(), inner, guessed, args);
        let typed = match higher {
            Some(name) => higher_order::apply(name, args, function),
            None => function(args),
        };
        self.within_budget(node, typed.map_err(|cause| self.problem(node, cause))?)
    }

    /// Variables, and functions that use an argument twice, can make a small file stand for a huge expression.
    fn within_budget(&mut self, node: Node<'a, 'a>, typed: Typed) -> Result<Typed> {
        typed.0.visit(&mut |_| self.work += 1);
        if self.work > EXPANSION + 4 * self.source.text.len() {
            return Err(self.problem(
                node,
                format!("expressions and variables expand to more than the limit of {EXPANSION} terms"),
            ));
        }
        Ok(typed)
    }

    pub fn single_match(&mut self, node: Node<'a, 'a>) -> Result<Expr> {
        let id = self.attribute(node, "MatchId")?;
        let standard = self.standard(node, id)?;
        let mut args = xml::elements(node).map(|child| self.expression(child, None)).collect::<Result<Vec<_>>>()?;
        args.sort_by_key(|(_, found)| found.bag);
        if args.len() != 2 {
            return Err(self.problem(node, "a match takes one value and one designator or selector"));
        }
        let matched =
            higher_order::apply("any-of", args, |args| call(standard.as_ref(), id, Type::one("boolean"), args));
        Ok(matched.map_err(|cause| self.problem(node, cause))?.0)
    }
}

/// What each prefix in a path stands for, which is part of what the path means.
fn bindings(node: Node<'_, '_>, path: &str) -> Vec<String> {
    let prefixes = node.namespaces().filter_map(|namespace| Some((namespace.name()?, namespace.uri())));
    let used = prefixes.filter(|(prefix, _)| path.contains(&format!("{prefix}:")));
    let mut used: Vec<_> = used.map(|(prefix, uri)| format!("{prefix}={uri}")).collect();
    used.sort();
    used
}

fn call(standard: Option<&Standard>, id: &str, guessed: Type, args: Vec<Typed>) -> std::result::Result<Typed, String> {
    match standard {
        Some(standard) => Ok((standard.apply(args)?, standard.result.clone())),
        None => Ok((native::foreign(standard_name(id).unwrap_or(id), &guessed, args), guessed)),
    }
}
