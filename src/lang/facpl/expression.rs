//! Expressions. From loosest to tightest: `or`, `and`, `&&`, `||`, negation.

use super::functions;
use super::parser::Parser;
use super::scanner::Scanner;
use crate::common::Result;
use crate::lang::Call;
use crate::policy::{Attr, Expr, Format, Function, Op};
use std::sync::Arc;

const MIXED_OPERATORS: &str =
    "`||` binds tighter than `&&` in FACPL, so `a && b || c` means `a && (b || c)`; add parentheses";

/// An operand, and whether it is a `||` without parentheses.
type Operand = (Expr, bool);

impl<'a> Parser<'a> {
    pub fn expression(&mut self) -> Result<Expr> {
        self.nested(|parser| Ok(parser.chain(0)?.0))
    }

    fn chain(&mut self, level: usize) -> Result<Operand> {
        let Some((sign, op)) = [("or", Op::Or), ("and", Op::And), ("&&", Op::And), ("||", Op::Or)].get(level).cloned()
        else {
            return Ok((self.operand()?, false));
        };
        let eat_sign = |scanner: &mut Scanner<'_>| if level < 2 { scanner.eat_words(sign) } else { scanner.eat(sign) };
        let (mut start, first) = (self.scanner, self.chain(level + 1)?);
        if !eat_sign(&mut self.scanner) {
            return Ok(first);
        }
        let mut operands = vec![first, self.chain(level + 1)?];
        while eat_sign(&mut self.scanner) {
            operands.push(self.chain(level + 1)?);
        }
        if op == Op::And && operands.iter().any(|(_, bare_or)| *bare_or) {
            self.warn(start.line(), MIXED_OPERATORS);
        }
        Ok((op.of(operands.into_iter().map(|(operand, _)| operand)), sign == "||"))
    }

    fn operand(&mut self) -> Result<Expr> {
        let start = self.scanner;
        if self.scanner.eat("!") || self.scanner.eat_words("not") {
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
