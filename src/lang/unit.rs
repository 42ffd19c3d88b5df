//! What a front end gives for one file, before references to other files are followed.

use crate::common::Source;
use crate::policy::{Body, Dialect, Element, Function};
use std::collections::BTreeMap;
use std::sync::Arc;

pub struct Unit {
    pub source: Arc<Source>,
    pub definitions: Vec<Definition>,
    pub imports: Vec<String>,
    pub functions: BTreeMap<String, Arc<Function>>,
    /// Uses of declared functions, which may be declared in an import.
    pub calls: Vec<Call>,
    /// Whether any expression needs the config's orders.
    pub uses_orders: bool,
    pub has_references: bool,
    pub warnings: Vec<String>,
}

pub struct Call {
    pub name: String,
    pub arguments: usize,
    pub line: usize,
}

/// A policy at the top of a file.
pub struct Definition {
    pub name: String,
    pub tree: Tree,
    pub dialect: &'static Dialect,
    pub version: Option<String>,
    /// Whether references can name it.
    pub referable: bool,
    pub permit_biased: bool,
    /// Whether it and all that it includes use XACML's three indeterminates.
    pub extended: bool,
    /// Whether, in it and all that it includes, a test of a missing attribute is false.
    pub two_valued: bool,
}

pub struct Reference {
    pub name: String,
    pub line: usize,
    /// Patterns for the version: exactly, at least and at most.
    pub versions: [Option<String>; 3],
}

pub enum Tree {
    Ready(Arc<Element>),
    /// A set, without children yet, that has a reference somewhere below.
    Open(Box<Element>, Vec<Tree>),
    Reference(Reference),
}

impl Unit {
    pub fn new(source: &Arc<Source>) -> Self {
        Self {
            source: source.clone(),
            definitions: Vec::new(),
            imports: Vec::new(),
            functions: BTreeMap::new(),
            calls: Vec::new(),
            uses_orders: false,
            has_references: false,
            warnings: Vec::new(),
        }
    }

    pub fn warn(&mut self, line: usize, warning: &str) {
        self.warnings.push(format!("{}:{line}: {warning}", self.source.path));
    }

    pub fn reference(&mut self, name: &str, line: usize, versions: [Option<String>; 3]) -> Tree {
        self.has_references = true;
        Tree::Reference(Reference { name: name.into(), line, versions })
    }
}

impl Definition {
    pub fn new(name: &str, tree: Tree, dialect: &'static Dialect) -> Self {
        let (permit_biased, extended, two_valued) = (false, false, false);
        Self { name: name.into(), tree, dialect, version: None, referable: true, permit_biased, extended, two_valued }
    }
}

impl Tree {
    pub fn of(mut element: Element, children: Vec<Tree>) -> Self {
        if !children.iter().all(|child| matches!(child, Self::Ready(_))) {
            return Self::Open(Box::new(element), children);
        }
        if let Body::Set { children: own, .. } = &mut element.body {
            own.extend(
                children
                    .into_iter()
                    .filter_map(|child| if let Self::Ready(ready) = child { Some(ready) } else { None }),
            );
        }
        Self::Ready(Arc::new(element))
    }

    pub fn name(&self) -> &str {
        match self {
            Self::Ready(element) => &element.name,
            Self::Open(element, _) => &element.name,
            Self::Reference(reference) => &reference.name,
        }
    }
}
