//! Finds the types at which expressions use each attribute.

use super::{Attr, Element, Expr, Format, Kind, Op, Profile, Schema, Switch, Typing, unknown};
use rustc_hash::FxHashMap;
use std::collections::BTreeSet;

#[derive(Clone)]
struct Usage {
    attribute: Attr,
    kinds: BTreeSet<Kind>,
    set: bool,
    /// Compared by size, so a number unless something says otherwise.
    ordered: bool,
}

/// Where an expression's values come from.
#[derive(Clone, Copy)]
enum Origin {
    Known(Kind),
    Attribute(usize),
    Nowhere,
}

#[derive(Clone, Default)]
pub struct Inference {
    indices: FxHashMap<Attr, usize>,
    usages: Vec<Usage>,
    /// Attributes that are compared with each other, and whether as wholes.
    links: BTreeSet<(usize, usize, bool)>,
    elements: Vec<Origin>,
}

impl Inference {
    pub fn policy(&mut self, root: &Element) {
        // No other switch brings attributes of its own.
        for fork in root.forks().into_iter().filter(|fork| fork.switch == Switch::Coincidence) {
            let values =
                fork.other.attributes().into_iter().filter(|attribute| attribute.key.starts_with(unknown::CATEGORY));
            values.for_each(|attribute| self.declare(attribute, Some(Kind::Text), false));
        }
        root.visit(&mut |element| {
            self.condition(&element.target);
            self.condition(&element.condition);
            for arg in element.expressions().skip(2) {
                self.origin(arg);
            }
        });
    }

    pub fn condition(&mut self, expr: &Expr) {
        self.expect(expr, Kind::Bool);
    }

    pub fn declare(&mut self, attribute: &Attr, kind: Option<Kind>, set: bool) {
        let index = self.index(attribute);
        self.usages[index].kinds.extend(kind);
        self.usages[index].set |= set;
    }

    fn index(&mut self, attribute: &Attr) -> usize {
        let index = self.indices.get(attribute).copied().unwrap_or_else(|| {
            self.usages.push(Usage {
                attribute: attribute.clone(),
                kinds: BTreeSet::new(),
                set: false,
                ordered: false,
            });
            self.indices.insert(attribute.clone(), self.usages.len() - 1);
            self.usages.len() - 1
        });
        self.usages[index].set |= attribute.multi_valued;
        index
    }

    fn expect(&mut self, expr: &Expr, kind: Kind) -> Origin {
        let origin = self.origin(expr);
        self.unify(origin, Origin::Known(kind), false);
        origin
    }

    fn unify(&mut self, a: Origin, b: Origin, wholes: bool) -> Origin {
        match (a, b) {
            (Origin::Attribute(a), Origin::Attribute(b)) => drop(self.links.insert((a, b, wholes))),
            (Origin::Attribute(index), Origin::Known(kind)) | (Origin::Known(kind), Origin::Attribute(index)) => {
                self.usages[index].kinds.insert(kind);
            }
            _ => {}
        }
        if matches!(a, Origin::Nowhere) { b } else { a }
    }

    fn shared(&mut self, args: &[Expr]) -> Origin {
        args.iter().fold(Origin::Nowhere, |shared, arg| {
            let origin = self.origin(arg);
            self.unify(shared, origin, false)
        })
    }

    fn mark_set(&mut self, expr: &Expr) {
        if let Expr::Attribute(attribute) = expr {
            // A language that knows how many values an attribute has is not overruled by a property's `in`.
            self.declare(attribute, None, !attribute.is_bag());
        }
    }

    fn origin(&mut self, expr: &Expr) -> Origin {
        let (op, args) = match expr {
            Expr::Literal(scalar) => return Origin::Known(scalar.kind()),
            Expr::Attribute(attribute) | Expr::Bag(attribute) => return Origin::Attribute(self.index(attribute)),
            Expr::Element(index) => return self.elements.iter().rev().nth(*index).copied().unwrap_or(Origin::Nowhere),
            Expr::Apply(op, args) => (op, &**args),
        };
        let mut expect_all = |kind| args.iter().for_each(|arg| _ = self.expect(arg, kind));
        match (op, args) {
            (
                Op::And
                | Op::Or
                | Op::Not
                | Op::StrictAnd
                | Op::AtLeast(_)
                | Op::InTurn(_)
                | Op::Holds
                | Op::Named(_)
                | Op::MissingIsFalse,
                _,
            ) => expect_all(Kind::Bool),
            (Op::Matches(_) | Op::Leq(Some(_)), _) => expect_all(Kind::Text),
            (Op::SubRole(_), [held, _]) => {
                expect_all(Kind::Text);
                self.mark_set(held);
            }
            (Op::Parse(format), _) => {
                expect_all(format.kind());
                return Origin::Known(format.kind());
            }
            (Op::Arithmetic(_) | Op::Round(_), _) => {
                let origins: Vec<Origin> = args.iter().map(|arg| self.expect(arg, Kind::Number)).collect();
                let dated = matches!(origins[..], [Origin::Known(Kind::Moment), _]);
                return Origin::Known(if dated { Kind::Moment } else { Kind::Number });
            }
            (Op::Equal | Op::NotEqual, [a, b]) => {
                let (left, right) = (self.origin(a), self.origin(b));
                self.unify(left, right, matches!((a, b), (Expr::Attribute(_), Expr::Attribute(_))));
                for (side, other) in [(a, b), (b, a)] {
                    if matches!(other, Expr::Apply(Op::Set, items) if items.len() != 1) {
                        self.mark_set(side);
                    }
                }
            }
            (Op::In, [_, collection]) => {
                self.shared(args);
                self.mark_set(collection);
            }
            (Op::Less | Op::LessOrEqual | Op::Leq(None) | Op::Between | Op::MultipleOf(_), _) => {
                if let Origin::Attribute(index) = self.shared(args) {
                    self.usages[index].ordered = true;
                }
            }
            (Op::Any | Op::All | Op::Map(_), [collection, body]) => {
                self.mark_set(collection);
                let element = self.origin(collection);
                self.elements.push(element);
                self.origin(body);
                self.elements.pop();
                if let Op::Map(kind) = op {
                    return Origin::Known(*kind);
                }
            }
            (Op::Call(function), _) => {
                for (index, arg) in args.iter().enumerate() {
                    let Some(parameter) = function.parameters.get(index) else {
                        self.origin(arg);
                        continue;
                    };
                    self.expect(arg, parameter.kind);
                    if parameter.collection {
                        self.mark_set(arg);
                    }
                }
                return Origin::Known(function.result.kind);
            }
            (Op::Given | Op::Present | Op::Size, _) => {
                args.iter().for_each(|arg| _ = self.origin(arg));
                return Origin::Known(if *op == Op::Size { Kind::Number } else { Kind::Bool });
            }
            _ => return self.shared(args),
        }
        Origin::Known(Kind::Bool)
    }

    fn spread_along_links(&mut self) {
        let mut changed = true;
        while std::mem::take(&mut changed) {
            for (from, to, wholes) in self.links.iter().flat_map(|&(a, b, wholes)| [(a, b, wholes), (b, a, wholes)]) {
                let (from, to) = (self.usages[from].clone(), &mut self.usages[to]);
                let before = (to.kinds.len(), to.ordered, to.set);
                to.kinds.extend(from.kinds);
                to.ordered |= from.ordered;
                to.set |= from.set && wholes && !to.attribute.is_bag();
                changed |= before != (to.kinds.len(), to.ordered, to.set);
            }
        }
    }

    pub fn schema(&self) -> Schema {
        let mut settled = self.clone();
        settled.spread_along_links();
        let mut bearers: FxHashMap<&str, BTreeSet<&Attr>> = FxHashMap::default();
        for Usage { attribute, .. } in &self.usages {
            attribute.names().for_each(|name| _ = bearers.entry(name).or_default().insert(attribute));
        }
        let profile = |Usage { attribute, kinds, set, ordered }: Usage| {
            let kinds: Vec<Kind> = kinds.into_iter().collect();
            let (kinds, format) = match (attribute.typing, &kinds[..]) {
                (Typing::Fixed(format), _) => (vec![format.kind()], Some(format)),
                (Typing::Textual, [Kind::Moment]) => (kinds, Some(Format::DateTime)),
                (Typing::Textual, [kind]) => (vec![*kind], Some(Format::of(*kind))),
                (Typing::Textual, _) => (vec![Kind::Text], Some(Format::Text)),
                (Typing::Dynamic, []) => (vec![if ordered { Kind::Number } else { Kind::Text }], None),
                (Typing::Dynamic, _) if ordered && !kinds.iter().any(|kind| kind.is_ordered()) => {
                    ([kinds, vec![Kind::Number]].concat(), None)
                }
                (Typing::Dynamic, _) => (kinds, None),
            };
            let unique = attribute.names().find(|name| bearers.get(name).is_some_and(|bearers| bearers.len() == 1));
            let label = unique.unwrap_or(&attribute.key).to_owned();
            (attribute.key.clone(), Profile { attribute, label, kinds, set, format, values: None })
        };
        Schema { profiles: settled.usages.into_iter().map(profile).collect() }
    }
}
