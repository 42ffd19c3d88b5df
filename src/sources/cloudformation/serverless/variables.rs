//! Variables such as `${self:custom.table}`. Those that the revision cannot answer are unknowns.

use super::dotenv;
use crate::policy::{Place, unknown as tokens};
use crate::revision::beside;
use crate::sources::cloudformation::build::{at, text_of, with_children};
use crate::sources::cloudformation::stack::{Context, computed, concatenated, look_up};
use crate::sources::cloudformation::template::data_in;
use crate::sources::cloudformation::values::Values;
use crate::sources::holders::link::text_or_unknown;
use crate::sources::holders::value::{Guard, Id, Item, Nature, Trail, Value};
use std::cell::RefCell;
use std::collections::BTreeSet;
use std::sync::Arc;

pub struct Resolver<'a> {
    context: &'a Context<'a>,
    path: &'a Arc<str>,
    root: Value,
    given: &'a Values,
    defaults: RefCell<Values>,
    /// The addresses that `self` has been asked for.
    used: RefCell<BTreeSet<String>>,
}

/// Where the variable that a text starts with ends.
fn closing(text: &str) -> Option<usize> {
    let mut depth = 0;
    let ends = |(_, c): &(usize, char)| {
        depth += i32::from(*c == '{') - i32::from(*c == '}');
        *c == '}' && depth == 0
    };
    text.char_indices().find(ends).map(|(index, _)| index)
}

/// A variable's sources and fallbacks, which commas part.
fn alternatives(inside: &str) -> Vec<&str> {
    let (mut depth, mut quote) = (0, None);
    let parts_here = |c: char| {
        match (quote, c) {
            (Some(open), _) => quote = quote.filter(|_| c != open),
            (None, '\'' | '"') => quote = Some(c),
            (None, _) => depth += i32::from("{(".contains(c)) - i32::from("})".contains(c)),
        }
        c == ',' && depth == 0 && quote.is_none()
    };
    inside.split(parts_here).map(str::trim).collect()
}

/// `${AWS::Region}` and `${Bucket.Arn}` are CloudFormation's, and `${aws:username}` is IAM's.
fn is_variable(inside: &str) -> bool {
    let (source, address) = inside.trim().split_once([':', '(']).unwrap_or_default();
    let is_of_iam = source == "aws" && !address.starts_with("accountId") && !address.starts_with("region");
    let is_source =
        source.starts_with(|c: char| c.is_ascii_lowercase()) && source.chars().all(|c| c.is_ascii_alphanumeric());
    is_source && !is_of_iam && !address.starts_with(':')
}

fn or_else(value: &Value, fallback: impl Fn() -> Value) -> Value {
    value.each(|one| if one.is_null() { fallback() } else { one.clone() })
}

/// An unknown that changes with its fallback, and with what the revision's files give it.
fn unanswered(variable: &Value, fallback: &Value, given: &[Value]) -> Value {
    let candidates = || given.iter().chain([fallback]);
    let quoted = candidates().filter_map(|own| Some(format!("'{}'", own.text().ok()?)));
    let shown = Vec::from_iter([tokens::shown(&text_or_unknown(variable))].into_iter().chain(quoted)).join(", ");
    let trail = Trail::of_all(given.iter().map(|own| own.trail.clone()));
    computed(variable.id().with(candidates().map(Value::id)), &shown).on(trail)
}

impl<'a> Resolver<'a> {
    pub fn new(context: &'a Context<'a>, path: &'a Arc<str>, root: Value, given: &'a Values) -> Self {
        let stage = text_of(&at(&root, "provider.stage"))
            .filter(|own| !own.contains("${"))
            .map_or("dev".into(), |_| at(&root, "provider.stage"));
        Self {
            context,
            path,
            root,
            given,
            defaults: RefCell::new([("stage".into(), stage)].into()),
            used: RefCell::default(),
        }
    }

    pub fn into_defaults(self) -> Values {
        self.defaults.into_inner()
    }

    pub fn has_used(&self, address: &str) -> bool {
        self.used.borrow().iter().any(|own| own.starts_with(address))
    }

    pub fn section(&self, name: &str) -> Value {
        self.resolved(&at(&self.root, name))
    }

    pub fn option(&self, name: &str) -> Value {
        let input = if name == "region" { "AWS::Region" } else { name };
        let open = || Value::unknown(Id::of(input), input, Nature::Input { name: input.into(), allowed: None });
        self.given.get(name).cloned().unwrap_or_else(open)
    }

    pub fn resolved(&self, written: &Value) -> Value {
        let place = || written.trail.first().unwrap_or(Place { file: self.path.clone(), line: 1 });
        if !self.context.spend(written, place) {
            return Value::null();
        }
        self.context.deeper(|| match text_of(written) {
            Some(text) if text.contains("${") => self.in_text(&text, written).via(&written.trail),
            _ => with_children(written, |child| self.resolved(child)),
        })
    }

    fn in_text(&self, mut text: &str, written: &Value) -> Value {
        let mut pieces = Vec::new();
        while let Some((start, end)) = text.find("${").and_then(|start| Some((start, start + closing(&text[start..])?)))
        {
            let inside = &text[start + "${".len()..end];
            let (before, after) =
                if is_variable(inside) { (start, end + 1) } else { (start + "${".len(), start + "${".len()) };
            pieces.extend((before > 0).then(|| Value::from(&text[..before])));
            pieces.extend(is_variable(inside).then(|| self.variable(inside, written)));
            text = &text[after..];
        }
        pieces.extend((!text.is_empty()).then(|| text.into()));
        match &pieces[..] {
            [only] => only.clone(),
            _ => concatenated(&pieces),
        }
    }

    fn variable(&self, inside: &str, written: &Value) -> Value {
        let all = alternatives(inside);
        let fallback = |index: usize| {
            all[index..]
                .iter()
                .rev()
                .fold(Value::null(), |later, own| or_else(&self.source(own, &later, written), || later.clone()))
        };
        or_else(&fallback(0), || computed(Id::of(inside), inside))
    }

    /// `fallback` is what follows it, which is null if nothing does.
    fn source(&self, source: &str, fallback: &Value, written: &Value) -> Value {
        let inner = |text: &str| self.resolved(&Value::from(text).on(written.trail.clone()));
        if let Some(quoted) = source.strip_prefix(['\'', '"']) {
            return inner(quoted.trim_end_matches(['\'', '"']));
        } else if !is_variable(source) {
            return if source == "null" { Value::null() } else { inner(source) };
        }
        // Older releases ask for a stored parameter to be decrypted, which newer ones do anyway.
        inner(source.trim_end_matches("~true")).each(|one| {
            match text_or_unknown(one).split_once([':', '(']).unwrap_or_default() {
                ("self", "provider.stage") | ("sls", "stage") => self.option("stage"),
                ("self", "provider.region") | ("aws", "region") => self.option("region"),
                ("aws", "accountId") => Value::unknown(Id::of("AWS::AccountId"), "AWS::AccountId", Nature::Computed),
                ("self", address) => {
                    self.used.borrow_mut().insert(tokens::bare(address));
                    self.within(&self.root, address)
                }
                ("opt", name) => {
                    self.defaults
                        .borrow_mut()
                        .extend(fallback.text().ok().map(|_| (name.trim().into(), fallback.clone())));
                    self.option(name.trim())
                }
                ("file", rest) if let Some((file, address)) = rest.split_once(')') => {
                    self.in_file(file.trim_matches(['\'', '"', ' ']), address.trim_start_matches(':'))
                }
                ("param", name) if let Some(value) = self.parameter(name) => value,
                ("env", name) => {
                    unanswered(one, fallback, &dotenv::values_of(name.trim(), self.path, self.context.files))
                }
                _ => unanswered(one, fallback, &[]),
            }
        })
    }

    /// The value at an address whose keys may be inputs. It is null where there is none.
    fn within(&self, root: &Value, address: &str) -> Value {
        let step = |level: Value, key: &str| {
            let level = level.each(|one| if text_of(one).is_some() { self.resolved(one) } else { one.clone() });
            let is_option =
                |name: &&str| self.option(name).partial_text().is_ok_and(|own| tokens::bare(&own) == tokens::bare(key));
            let lookup = look_up(
                &level,
                &["stage", "region"].into_iter().find(is_option).map_or_else(|| key.into(), |name| self.option(name)),
            );
            let missing =
                Item::when(Guard::any(lookup.found.iter().map(|item| item.when.clone())).not(), Value::null());
            Value::choice(lookup.found.into_iter().chain([missing]).collect::<Vec<_>>())
        };
        address.trim().split('.').filter(|key| !key.is_empty()).fold(root.clone(), step).each(|one| self.resolved(one))
    }

    fn parameter(&self, name: &str) -> Option<Value> {
        let by_stage = |stage: &str| {
            or_else(&self.within(&self.root, &format!("params.{stage}.{name}")), || {
                self.within(&self.root, &format!("stages.{stage}.params.{name}"))
            })
        };
        Some(or_else(&by_stage(&text_or_unknown(&self.option("stage"))), || by_stage("default")))
            .filter(|value| !value.is_null())
    }

    /// Where an input is part of the name, each file that it could make is an alternative.
    fn in_file(&self, name: &str, address: &str) -> Value {
        let (files, wanted) = (self.context.files, Value::from(beside(self.path, name).unwrap_or_default()));
        let candidates: Vec<Arc<str>> = match wanted.text() {
            Ok(exact) => vec![(*exact).into()],
            Err(_) => files.paths().filter(|path| !wanted.equals(&(***path).into()).is_never()).cloned().collect(),
        };
        // A request must be able to spell the input, so it goes by how the path is written.
        let input = tokens::shown(&text_or_unknown(&wanted));
        let content = |path: Arc<str>| {
            let is_data = ["json", "yaml", "yml"].contains(&&*crate::lang::extension(&path));
            // What a script exports is not known, but it changes only when the script does.
            let unknown = || {
                computed(
                    Id::of(name).and(address).and(&files.snapshot.stored_id(&path).unwrap_or_default()),
                    &format!("file({name}):{address}"),
                )
            };
            self.context.read.borrow_mut().insert(path.clone());
            let value =
                data_in(files, &path).filter(|_| is_data).map_or_else(unknown, |data| self.within(&data, address));
            Item::when(if wanted.is_known() { Guard::always() } else { Guard::is(&input, &path) }, value)
        };
        Value::choice(candidates.into_iter().map(content).collect::<Vec<_>>())
    }
}
