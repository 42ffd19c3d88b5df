//! `Request:{ name (attribute, value) ... }`, and the paper's bare pairs.

use super::parser::Parser;
use super::scanner::Scanner;
use crate::common::{Result, Source};
use crate::lang::NamedRequest;
use crate::policy::{Op, Request, Value, evaluate};

pub fn starts_like_request(source: &Source) -> bool {
    let mut scanner = Scanner::new(source);
    scanner.at("(") || (scanner.eat_words("Request") && scanner.eat(":") && (scanner.at("{") || scanner.at("[")))
}

impl Parser<'_> {
    pub fn named_request(&mut self) -> Result<NamedRequest> {
        // The toolchain's name for the Java class that supplies context attributes.
        if self.scanner.eat("[") {
            self.scanner.string()?;
            self.scanner.expect("]")?;
        }
        self.scanner.expect("{")?;
        let name = self.scanner.word().map(Into::into);
        let request = self.pairs()?;
        self.scanner.expect("}").and(Ok(NamedRequest { name, request }))
    }

    pub fn at_pair(&mut self) -> bool {
        let mut ahead = self.scanner;
        ahead.eat("(") && (ahead.at("`") || (ahead.name_part().is_some() && ahead.at("/")))
    }

    pub fn pairs(&mut self) -> Result<Request> {
        let mut request = Request::default();
        let (warnings, bare_words) = (self.unit.warnings.len(), std::mem::replace(&mut self.bare_words, true));
        while self.scanner.eat("(") {
            let name =
                self.attribute_name()?.ok_or_else(|| self.scanner.expected("an attribute such as `subject/id`"))?;
            self.scanner.expect(",")?;
            let start = self.scanner;
            let values = Op::Collect.of(self.arguments_to_close()?);
            match evaluate(&values, &Request::default()) {
                Value::Missing | Value::Error => return Err(start.problem("a request's values must be constants")),
                value => request.add(&name, &value),
            }
        }
        self.unit.warnings.truncate(warnings);
        self.bare_words = bare_words;
        Ok(request)
    }
}
