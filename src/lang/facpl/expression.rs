//! Expressions. Negation binds more tightly than any connective.

use super::functions;
use super::parser::Parser;
use super::scanner::Scanner;
use crate::common::Result;
use crate::lang::Call;
use crate::policy::{Attr, Expr, Format, Function, Op};
use std::sync::Arc;

const MIXED_OPERATORS: &str =
    "`||` binds tighter than `&&` in FACPL, so `a && b || c` means `a && (b || c)`; add parentheses";

/// From loosest to tightest.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Connective {
    OrWord,
    AndWord,
    AndSign,
    OrSign,
}

impl Connective {
    /// Takes the one that comes next, if it is wanted.
    fn eat(scanner: &mut Scanner<'_>, is_wanted: impl Fn(Self) -> bool) -> Option<Self> {
        match scanner.rest().as_bytes().first()? {
            b'o' if is_wanted(Self::OrWord) && scanner.eat_words("or") => Some(Self::OrWord),
            b'a' if is_wanted(Self::AndWord) && scanner.eat_words("and") => Some(Self::AndWord),
            b'&' if is_wanted(Self::AndSign) && scanner.eat("&&") => Some(Self::AndSign),
            b'|' if is_wanted(Self::OrSign) && scanner.eat("||") => Some(Self::OrSign),
            _ => None,
        }
    }

    fn op(self) -> Op {
        if matches!(self, Self::OrWord | Self::OrSign) { Op::Or } else { Op::And }
    }
}

struct Operand {
    expr: Expr,
    /// What joins its parts, unless parentheses enclose them.
    joined_by: Option<Connective>,
}

impl<'a> Parser<'a> {
    pub fn expression(&mut self) -> Result<Expr> {
        self.nested(|parser| Ok(parser.chain(None)?.expr))
    }

    /// Operands that are joined more tightly than by `outer`.
    fn chain(&mut self, outer: Option<Connective>) -> Result<Operand> {
        let mut start = self.scanner;
        let mut left = Operand { expr: self.operand()?, joined_by: None };
        while let Some(connective) = Connective::eat(&mut self.scanner, |next| Some(next) > outer) {
            let mut operands = vec![left, self.chain(Some(connective))?];
            while Connective::eat(&mut self.scanner, |next| next == connective).is_some() {
                operands.push(self.chain(Some(connective))?);
            }
            if connective.op() == Op::And && operands.iter().any(|own| own.joined_by == Some(Connective::OrSign)) {
                self.warn(start.line(), MIXED_OPERATORS);
            }
            let expr = connective.op().of(operands.into_iter().map(|operand| operand.expr));
            left = Operand { expr, joined_by: Some(connective) };
        }
        Ok(left)
    }

    fn operand(&mut self) -> Result<Expr> {
        let start = self.scanner;
        if self.scanner.eat("!") || (self.scanner.at("not") && self.scanner.eat_words("not")) {
            return self.nested(|parser| Ok(parser.operand()?.negated()));
        }
        if self.scanner.eat("(") {
            let inner = self.expression()?;
            return self.scanner.expect(")").and(Ok(inner));
        }
        if let Some(text) = self.scanner.quoted(&['"', '\''])? {
            return Ok(Expr::text(&text));
        }
        if let Some(figure) = self.scanner.figure() {
            let number = || (!figure.contains('/')).then(|| Format::Decimal.parse(figure))?;
            let scalar = number().or_else(|| Format::DateTime.parse(figure)).or_else(|| Format::Time.parse(figure));
            return scalar
                .map(Expr::Literal)
                .ok_or_else(|| start.problem(format!("`{figure}` is not a number, date or time")));
        }
        if let Some(name) = self.attribute_name()? {
            let known = self.attributes.get(&name).cloned();
            return Ok(Expr::Attribute(
                known.unwrap_or_else(|| {
                    self.attributes.entry(name).or_insert_with_key(|name| Attr::named(name)).clone()
                }),
            ));
        }
        let word = self.scanner.word().ok_or_else(|| start.expected("an expression"))?;
        match &*word {
            "true" => Ok(Expr::TRUE),
            "false" => Ok(Expr::FALSE),
            _ if self.scanner.at("(") => self.call(&word, start),
            _ if self.bare_words && (self.scanner.at(",") || self.scanner.at(")")) => {
                self.warn(
                    { start }.line(),
                    &format!("`{word}` has no quotation marks and no `/`; it is read as a string"),
                );
                Ok(Expr::text(&word))
            }
            _ => Err(start
                .expected("an expression")
                .hint("an attribute is written `category/name`, and a string in quotation marks")),
        }
    }

    /// `category/name`, or any name in backticks.
    pub fn attribute_name(&mut self) -> Result<Option<String>> {
        if let Some(name) = self.scanner.quoted(&['`'])? {
            return Ok(Some(name));
        }
        let mut ahead = self.scanner;
        let Some(category) = ahead.name_part().filter(|_| ahead.at("/") && !ahead.at("/*")) else { return Ok(None) };
        let mut name = category.into_owned();
        while !ahead.at("/*") && ahead.eat("/") {
            name.push('/');
            name += &ahead.name_part().ok_or_else(|| ahead.expected("an attribute's name after `/`"))?;
        }
        self.scanner = ahead;
        Ok(Some(name))
    }

    pub fn arguments(&mut self) -> Result<Vec<Expr>> {
        self.scanner.expect("(")?;
        if self.scanner.eat(")") { Ok(Vec::new()) } else { self.arguments_to_close() }
    }

    pub fn arguments_to_close(&mut self) -> Result<Vec<Expr>> {
        let mut args = vec![self.expression()?];
        while self.scanner.eat(",") {
            args.push(self.expression()?);
        }
        if self.scanner.eat(")") { Ok(args) } else { Err(self.scanner.expected("`,` or `)`")) }
    }

    fn call(&mut self, name: &str, start: Scanner<'a>) -> Result<Expr> {
        if name != "map" {
            let args = self.arguments()?;
            return self.apply(name, args, start);
        }
        self.scanner.expect("(")?;
        let function = self.scanner.word().ok_or_else(|| self.scanner.expected("the name of a function"))?;
        self.scanner.expect(",")?;
        let args: [Expr; 2] = self
            .arguments_to_close()?
            .try_into()
            .map_err(|_| start.problem("`map` takes a function, a set and a value"))?;
        let [set, value] = args;
        // Both are used twice below, so a `map` within them would double at every level.
        let mut nests = false;
        [&set, &value].iter().for_each(|arg| arg.visit(&mut |inner| nests |= matches!(inner, Expr::Apply(Op::Any, _))));
        if nests {
            return Err(start.problem("a `map` cannot be an argument of another `map`"));
        }
        let test = self.apply(&function, vec![Expr::Element(0), value.clone()], start)?;
        Ok(Op::Given.of([set.clone(), value, Op::Any.of([set, test])]))
    }

    fn apply(&mut self, name: &str, args: Vec<Expr>, mut start: Scanner<'a>) -> Result<Expr> {
        self.unit.uses_orders |= matches!(name, "leq" | "sub-role");
        if let Some(built) = functions::apply(name, &args) {
            return built.map_err(|cause| start.problem(cause));
        }
        // Linking puts the declaration in this stand-in's place.
        self.unit.calls.push(Call { name: name.into(), arguments: args.len(), line: self.line_in_file(start.line()) });
        Ok(Op::Call(Arc::new(Function::test(name))).of(args))
    }
}
