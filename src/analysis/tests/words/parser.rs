//! Reads a region's words back. It refuses "and" beside "or" without parentheses.

use super::claim::{Claim, Part, Relation, Term, Test};
use super::patterns;
use crate::policy::{Format, Kind, Number, Profile, Scalar, Schema};
use std::cmp::Ordering::{Equal, Greater, Less};

const KINDS: [Kind; 6] = [Kind::Text, Kind::Number, Kind::Bool, Kind::Moment, Kind::Time, Kind::Address];
const RELATIONS: [(&str, Relation); 9] = [
    (" equals ", Relation::Ordered(&[Equal])),
    (" differs from ", Relation::Ordered(&[Less, Greater])),
    (" < ", Relation::Ordered(&[Less])),
    (" <= ", Relation::Ordered(&[Less, Equal])),
    (" > ", Relation::Ordered(&[Greater])),
    (" >= ", Relation::Ordered(&[Greater, Equal])),
    (" is at or below ", Relation::AtOrBelow),
    (" is not at or below ", Relation::NotAtOrBelow),
    (" is above ", Relation::Above),
];

type Function = fn(&Number) -> Number;

const FUNCTIONS: [(&str, Function); 4] = [
    ("abs(", Number::abs),
    ("floor(", Number::floor),
    ("truncate(", Number::truncate),
    ("round(", Number::round_half_even),
];

/// How the operands of a verb are read.
#[derive(Clone, Copy)]
enum Operands {
    Values,
    TextsInAnyCase,
    Patterns,
    PatternsInAnyCase,
    /// Plain text, between two regular expressions.
    Between(&'static str, &'static str),
    Regexes,
    Accounts,
    AccountPatterns,
    Networks,
    Steps,
    LowerBounds,
    DailyRanges,
}

/// Each verb and its opposite. Longer verbs come before those that they start with.
const VERBS: [(&str, &str, Operands); 17] = [
    (" is from ", " is not from ", Operands::DailyRanges),
    (" sorts after ", " does not sort after ", Operands::LowerBounds),
    (" is, in any case, ", " is not, in any case, ", Operands::TextsInAnyCase),
    (" is in account ", " is not in account ", Operands::Accounts),
    (" is in an account matching ", " is not in an account matching ", Operands::AccountPatterns),
    (" is in ", " is not in ", Operands::Networks),
    (" is a multiple of ", " is not a multiple of ", Operands::Steps),
    (" is ", " is none of ", Operands::Values),
    (" is ", " is not ", Operands::Values),
    (" matches, in any case, ", " does not match, in any case, ", Operands::PatternsInAnyCase),
    (" matches the regular expression ", " does not match the regular expression ", Operands::Regexes),
    (" matches ", " matches none of ", Operands::Patterns),
    (" matches ", " does not match ", Operands::Patterns),
    (" starts with ", " does not start with ", Operands::Between("", ".*")),
    (" ends with ", " does not end with ", Operands::Between(".*", "")),
    (" contains ", " does not contain ", Operands::Between(".*", ".*")),
    (" is at or under ", " is not at or under ", Operands::Between("(?:.*,)?", "")),
];

#[derive(Clone, Copy)]
pub struct Parser<'a> {
    rest: &'a str,
    schema: &'a Schema,
    /// Whether the last claim was a list joined by "or", or reached as far as it could.
    was_open: bool,
}

impl<'a> Parser<'a> {
    pub fn new(text: &'a str, schema: &'a Schema) -> Self {
        Self { rest: text, schema, was_open: false }
    }

    /// A whole line, which may end by naming a rule.
    pub fn line(mut self) -> Option<Claim> {
        let claim = self.claim()?;
        (self.rest.is_empty() || self.eat(" (rule ") || self.eat(" (statement ")).then_some(claim)
    }

    /// An item of the `actions` or `on` list.
    pub fn listed(&self, key: &str, pattern: &str) -> Claim {
        let term = Term::Attribute(key.into());
        let test = self.pattern(&term, pattern, false);
        Claim::Passes(term, vec![test])
    }

    fn eat(&mut self, words: &str) -> bool {
        self.rest.strip_prefix(words).map(|rest| self.rest = rest).is_some()
    }

    fn expect(&mut self, words: &str) -> Option<()> {
        self.eat(words).then_some(())
    }

    /// Whether the negative wording came, if either did.
    fn either(&mut self, positive: &str, negative: &str) -> Option<bool> {
        if self.eat(negative) { Some(true) } else { self.eat(positive).then_some(false) }
    }

    /// Reads nothing unless `read` succeeds.
    fn attempt<T>(&mut self, read: impl FnOnce(&mut Self) -> Option<T>) -> Option<T> {
        let mut ahead = *self;
        read(&mut ahead).inspect(|_| *self = ahead)
    }

    fn claim(&mut self) -> Option<Claim> {
        let mut claims = vec![self.simple()?];
        if self.rest.starts_with(", or ") {
            while self.eat(", or ") {
                claims.push(self.simple()?);
            }
            return Some(Claim::Any(claims));
        }
        while !self.was_open && self.eat(" and ") {
            claims.push(self.simple().filter(|_| !self.was_open)?);
        }
        Some(Claim::All(claims))
    }

    fn simple(&mut self) -> Option<Claim> {
        self.was_open = false;
        let forms = [Self::group, Self::quantified, Self::shape, Self::membership, Self::comparison, Self::test];
        let constant = |parser: &mut Self| Some(Claim::All(Vec::new()).negated_if(parser.either("true", "false")?));
        forms.into_iter().find_map(|form| self.attempt(form)).or_else(|| constant(self))
    }

    fn group(&mut self) -> Option<Claim> {
        let negated = self.either("(", "not (")?;
        let claim = self.claim()?;
        self.was_open = false;
        self.expect(")").map(|()| claim.negated_if(negated))
    }

    fn quantified(&mut self) -> Option<Claim> {
        let every = self.either("for some ", "for every ")?;
        let kind = self.noun()?;
        self.expect(" ")?;
        let element = self.element()?;
        self.expect(" of ")?;
        let set = self.attribute()?;
        self.expect(", ")?;
        let body = self.claim()?.negated_if(every).into();
        self.was_open = true;
        Some(Claim::ForSome { element, kind, set, body }.negated_if(every))
    }

    /// A type's name, or "value" for any type.
    fn noun(&mut self) -> Option<Option<Kind>> {
        if self.eat("value") { Some(None) } else { KINDS.into_iter().find(|kind| self.eat(kind.noun())).map(Some) }
    }

    fn shape(&mut self) -> Option<Claim> {
        let key = self.attribute()?;
        if let Some(missing) = self.either(" is present", " is missing") {
            return Some(Claim::Present(key).negated_if(missing));
        }
        if let Some(negated) = self.either(" is a ", " is not a ") {
            return Some(Claim::One(key, self.noun()?).negated_if(negated));
        }
        let negated = self.either(" has ", " does not have ")?;
        let claim = match self.either("exactly one ", "several ") {
            Some(false) => Claim::One(key, self.noun()?),
            Some(true) => Claim::Several(key, self.noun().filter(|_| self.eat("s"))?),
            None => self.expect("values of different types").map(|()| Claim::Mixed(key))?,
        };
        Some(claim.negated_if(negated))
    }

    fn membership(&mut self) -> Option<Claim> {
        let term = self.term()?;
        if let Some(negated) = self.either(" is in ", " is not in ") {
            let set = self.attribute()?;
            let valued = [Claim::Present(set.clone()), Claim::HasValue(term.clone(), self.type_note())];
            return Some(Claim::All([&valued[..], &[Claim::Includes(set, term).negated_if(negated)]].concat()));
        }
        let Term::Attribute(set) = term else { return None };
        let negated = self.eat(" includes none of ") || self.either(" includes ", " does not include ")?;
        let values = self.list(Self::constant)?.into_iter();
        let included = values.map(|value| Claim::Includes(set.clone(), Term::Constant(value)));
        Some(Claim::Any(included.collect()).negated_if(negated))
    }

    fn type_note(&mut self) -> Option<Kind> {
        KINDS.into_iter().find(|kind| self.eat(&format!(" as {}s", kind.noun())))
    }

    /// One relation, or a chain such as `1 < n <= 2`.
    fn comparison(&mut self) -> Option<Claim> {
        let (mut left, mut links) = (self.term()?, Vec::new());
        while let Some((_, relation)) = RELATIONS.into_iter().find(|(words, _)| self.eat(words)) {
            let right = self.term()?;
            links.push(Claim::Relates(std::mem::replace(&mut left, right.clone()), relation, right));
        }
        links.first()?;
        links.push(Claim::HasValue(left, self.type_note()));
        Some(Claim::All(links))
    }

    fn test(&mut self) -> Option<Claim> {
        let term = self.term()?;
        VERBS.into_iter().find_map(|(verb, opposite, operands)| {
            self.attempt(|parser| {
                let negated = parser.either(verb, opposite)?;
                let tests = parser.list(|parser| parser.operand(&term, operands))?;
                Some(if negated { Claim::Fails(term.clone(), tests) } else { Claim::Passes(term.clone(), tests) })
            })
        })
    }

    /// `a`, `a, b` or `a, b or c`.
    fn list<T>(&mut self, item: impl Fn(&mut Self) -> Option<T>) -> Option<Vec<T>> {
        let mut items = vec![item(self)?];
        while let Some(next) = self.attempt(|parser| parser.expect(", ").and_then(|()| item(parser))) {
            items.push(next);
        }
        if self.eat(" or ") {
            items.push(item(self)?);
            self.was_open = true;
        }
        Some(items)
    }

    fn operand(&mut self, term: &Term, operands: Operands) -> Option<Test> {
        let regex = |source: String, any_case| Test::Matches { parts: vec![Part::Regex(source)], any_case };
        Some(match operands {
            Operands::Values if self.eat("an AWS principal") => regex(patterns::principals("[^:]*", None), false),
            Operands::Values if self.is_action(term) => regex(regex::escape(&self.text()?), true),
            Operands::Values => Test::Is(self.constant()?),
            Operands::TextsInAnyCase => regex(regex::escape(&self.text()?), true),
            Operands::Patterns | Operands::PatternsInAnyCase => {
                let written = self.text()?;
                self.pattern(term, &written, matches!(operands, Operands::PatternsInAnyCase))
            }
            Operands::Between(before, after) => {
                regex(format!("{before}{}{after}", regex::escape(&self.text()?)), false)
            }
            Operands::Regexes => regex(format!(".*(?-s:{}).*", self.text()?), false),
            Operands::Accounts => {
                let account = regex::escape(&self.text()?);
                regex(patterns::principals(&account, self.eat(" of ").then(|| self.word())), false)
            }
            Operands::AccountPatterns => {
                let account = regex::escape(&self.text()?).replace(r"\*", "[^:]*").replace(r"\?", "[^:]");
                regex(patterns::principals(&account, None), false)
            }
            Operands::Networks => Test::InNetwork(self.word().parse().ok()?),
            Operands::LowerBounds => Test::SortsAfter(self.text()?),
            Operands::DailyRanges => {
                let from = self.constant().filter(|_| self.eat(" to "))?.as_number()?.clone();
                Test::Daily { from, to: self.constant().filter(|_| self.eat(" UTC"))?.as_number()?.clone() }
            }
            Operands::Steps => Test::MultipleOf(self.constant()?.as_number()?.clone()),
        })
    }

    fn is_action(&self, term: &Term) -> bool {
        let ignores_case = |profile: &Profile| profile.attribute.values_ignore_case;
        matches!(term, Term::Attribute(key) if self.schema.get(key).is_some_and(ignores_case))
    }

    fn pattern(&self, term: &Term, written: &str, any_case: bool) -> Test {
        let variable = |name: &str| {
            let whole = |text: &str| {
                let mut parser = Parser::new(text, self.schema);
                parser.term().filter(|_| parser.rest.is_empty())
            };
            whole(&format!("context/{name}")).or_else(|| whole(name)).unwrap_or_else(|| panic!("no variable {name}"))
        };
        let is_action = self.is_action(term);
        Test::Matches { parts: patterns::read(written, is_action, variable), any_case: any_case || is_action }
    }

    fn term(&mut self) -> Option<Term> {
        let first = self.factor()?;
        Some(match "+-*/".chars().find(|sign| self.eat(&format!(" {sign} "))) {
            Some(sign) => Term::Arithmetic(first.into(), sign, self.factor()?.into()),
            None => first,
        })
    }

    fn factor(&mut self) -> Option<Term> {
        if self.eat("(") {
            return self.term().filter(|_| self.eat(")"));
        }
        if let Some((_, function)) = FUNCTIONS.into_iter().find(|(name, _)| self.eat(name)) {
            return self.term().filter(|_| self.eat(")")).map(|inner| Term::Function(function, inner.into()));
        }
        if self.eat("count(") {
            return self.attribute().filter(|_| self.eat(")")).map(Term::Count);
        }
        let named = self.attribute().map(Term::Attribute).or_else(|| self.element().map(Term::Element));
        named.or_else(|| self.constant().map(Term::Constant))
    }

    /// The key of the attribute whose label comes next.
    fn attribute(&mut self) -> Option<String> {
        let starting = self.schema.profiles.values().filter(|profile| self.rest.starts_with(&profile.label));
        let profile = starting.max_by_key(|profile| profile.label.len())?;
        self.expect(&profile.label).map(|()| profile.attribute.key.to_string())
    }

    fn element(&mut self) -> Option<String> {
        self.attempt(|parser| Some(parser.word()).filter(|word| ["x", "y", "z"].contains(word)).map(Into::into))
    }

    fn word(&mut self) -> &'a str {
        let (word, rest) = self.rest.split_at(self.rest.find([' ', ',', ')']).unwrap_or(self.rest.len()));
        self.rest = rest;
        word
    }

    fn constant(&mut self) -> Option<Scalar> {
        if self.rest.starts_with('"') {
            return self.text().map(Scalar::text);
        }
        let word = self.word();
        let mut unquoted = KINDS.into_iter().filter(|kind| *kind != Kind::Text);
        unquoted.find_map(|kind| Format::of(kind).parse(word))
    }

    fn text(&mut self) -> Option<String> {
        let (mut chars, mut text) = (self.rest.strip_prefix('"')?.chars(), String::new());
        loop {
            match chars.next()? {
                '"' => break,
                '\\' => text.push(chars.next()?),
                c => text.push(c),
            }
        }
        self.rest = chars.as_str();
        Some(text)
    }
}
