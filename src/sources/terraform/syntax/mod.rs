//! HCL as a small tree in which every part knows its line, from the native syntax or from JSON.

mod indent;
mod json;
mod mend;
mod native;

pub use native::template;

use crate::common::{Result, Source, reserved};
use crate::policy::{Number, Place};
use hcl_edit::expr::{BinaryOperator, UnaryOperator};
use std::ops::Range;
use std::sync::Arc;

pub type Name = Arc<str>;

/// More of an expression than this would not help anyone recognise it.
const LONGEST_SHOWN: usize = 70;

#[derive(Clone, Default)]
pub struct Body {
    pub attributes: Vec<Attribute>,
    pub blocks: Vec<Arc<Block>>,
}

#[derive(Clone)]
pub struct Attribute {
    pub name: Name,
    pub value: Arc<Expr>,
}

#[derive(Clone)]
pub struct Block {
    pub kind: Name,
    pub labels: Vec<Name>,
    pub body: Body,
    pub place: Place,
}

pub struct Expr {
    pub form: Form,
    pub place: Place,
    /// The text that it was parsed from, and where it lies in that.
    text: Arc<str>,
    span: Range<usize>,
}

pub enum Form {
    Null,
    Bool(bool),
    Number(Number),
    Text(Arc<str>),
    Template(Vec<Part>),
    Tuple(Vec<Expr>),
    Object(Vec<(Expr, Expr)>),
    Variable(Name),
    Traversal(Box<Expr>, Vec<Step>),
    Call(Call),
    Unary(UnaryOperator, Box<Expr>),
    Binary(BinaryOperator, Box<[Expr; 2]>),
    Conditional { test: Box<Expr>, then: Box<Expr>, otherwise: Box<Expr> },
    For(Box<For>),
}

pub struct Call {
    pub name: Name,
    pub args: Vec<Expr>,
    /// Whether `...` follows the last argument.
    pub expands_last: bool,
}

pub enum Step {
    Attribute(Name),
    Index(Expr),
    /// `[*]`, with the steps that it takes on each item.
    Splat(Vec<Step>),
}

pub struct Loop {
    pub key_name: Option<Name>,
    pub value_name: Name,
    pub collection: Expr,
}

pub struct For {
    pub over: Loop,
    /// Only where it makes an object.
    pub key: Option<Expr>,
    pub value: Expr,
    pub groups: bool,
    pub filter: Option<Expr>,
}

pub enum Part {
    Literal { text: String, line: usize },
    Value(Expr),
    If { test: Expr, then: Vec<Part>, otherwise: Vec<Part> },
    For(Loop, Vec<Part>),
}

pub fn parse(source: &Source) -> Result<Body> {
    let replaced = reserved::with_escapes_replaced(source);
    let source = replaced.as_ref().unwrap_or(source);
    source.without_conflict_markers()?;
    match &*source.path {
        path if path.ends_with(".tfvars.json") => json::values(source),
        path if path.ends_with(".json") => json::module(source),
        _ => native::body(source),
    }
}

impl Body {
    pub fn get(&self, name: &str) -> Option<&Arc<Expr>> {
        self.attributes.iter().find(|attribute| &*attribute.name == name).map(|attribute| &attribute.value)
    }

    pub fn blocks_of<'b>(&'b self, kind: &'b str) -> impl Iterator<Item = &'b Arc<Block>> {
        self.blocks.iter().filter(move |block| &*block.kind == kind)
    }

    /// The names of its attributes and blocks, each once.
    pub fn names(&self) -> Vec<&str> {
        let attributes = self.attributes.iter().map(|attribute| &*attribute.name);
        let mut names: Vec<&str> = attributes.chain(self.blocks.iter().map(|block| block.made_kind())).collect();
        names.sort_unstable();
        names.dedup();
        names
    }

    pub fn mentions(&self, word: &str) -> bool {
        self.attributes.iter().any(|own| own.value.mentions(word))
            || self.blocks.iter().any(|own| own.body.mentions(word))
    }

    /// Calls `see` on every expression in it, at any depth.
    pub fn visit<'b>(&'b self, see: &mut impl FnMut(&'b Expr)) {
        self.attributes.iter().for_each(|attribute| attribute.value.visit(see));
        self.blocks.iter().for_each(|block| block.body.visit(see));
    }
}

impl Block {
    /// A resource's type, or the name of anything else.
    pub fn first_label(&self) -> &str {
        self.labels.first().map_or("", |label| label)
    }

    /// Its kind, or that of the blocks that it makes if it is `dynamic`.
    pub fn made_kind(&self) -> &str {
        if &*self.kind == "dynamic" { self.first_label() } else { &self.kind }
    }
}

impl Expr {
    /// As its author wrote it, on one line.
    pub fn written(&self) -> String {
        let text = self.text.get(self.span.clone()).unwrap_or_default();
        let spaced = text.split_whitespace().flat_map(|word| [" ", word]).skip(1).flat_map(str::chars);
        let mut shown: Vec<char> = spaced.take(LONGEST_SHOWN + 1).collect();
        if shown.len() > LONGEST_SHOWN {
            shown[LONGEST_SHOWN] = '…';
        }
        shown.into_iter().collect()
    }

    /// All of it, with no layout.
    pub fn code(&self) -> String {
        self.text.get(self.span.clone()).unwrap_or_default().split_whitespace().collect()
    }

    pub fn mentions(&self, word: &str) -> bool {
        match self.text.get(self.span.clone()).filter(|text| !text.is_empty()) {
            Some(text) => text.contains(word),
            // An object or an array in JSON has no text of its own.
            None => self.children().into_iter().any(|child| child.mentions(word)),
        }
    }

    pub fn as_text(&self) -> Option<&str> {
        if let Form::Text(text) = &self.form { Some(text) } else { None }
    }

    /// A reference such as `aws.east`, which older code puts in quotation marks.
    pub fn reference(&self) -> String {
        self.as_text().map_or_else(|| self.code(), Into::into)
    }

    pub fn visit<'e>(&'e self, see: &mut impl FnMut(&'e Expr)) {
        see(self);
        self.children().into_iter().for_each(|child| child.visit(see));
    }

    fn children(&self) -> Vec<&Expr> {
        match &self.form {
            Form::Null | Form::Bool(_) | Form::Number(_) | Form::Text(_) | Form::Variable(_) => Vec::new(),
            Form::Template(parts) => parts.iter().flat_map(Part::expressions).collect(),
            Form::Tuple(items) | Form::Call(Call { args: items, .. }) => items.iter().collect(),
            Form::Object(fields) => fields.iter().flat_map(|(key, value)| [key, value]).collect(),
            Form::Traversal(start, steps) => steps.iter().flat_map(Step::expressions).chain([&**start]).collect(),
            Form::Unary(_, operand) => vec![operand],
            Form::Binary(_, operands) => operands.iter().collect(),
            Form::Conditional { test, then, otherwise } => vec![test, then, otherwise],
            Form::For(each) => {
                [&each.over.collection, &each.value].into_iter().chain(&each.key).chain(&each.filter).collect()
            }
        }
    }
}

impl Step {
    /// The name in `.name` or `["name"]`.
    pub fn as_name(&self) -> Option<&str> {
        match self {
            Self::Attribute(name) => Some(name),
            Self::Index(key) => key.as_text(),
            Self::Splat(_) => None,
        }
    }

    fn expressions(&self) -> Vec<&Expr> {
        match self {
            Self::Attribute(_) => Vec::new(),
            Self::Index(key) => vec![key],
            Self::Splat(steps) => steps.iter().flat_map(Self::expressions).collect(),
        }
    }
}

impl Part {
    fn expressions(&self) -> Vec<&Expr> {
        match self {
            Self::Literal { .. } => Vec::new(),
            Self::Value(value) => vec![value],
            Self::If { test, then, otherwise } => {
                then.iter().chain(otherwise).flat_map(Self::expressions).chain([test]).collect()
            }
            Self::For(over, body) => body.iter().flat_map(Self::expressions).chain([&over.collection]).collect(),
        }
    }
}
