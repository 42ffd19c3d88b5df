use super::{Expr, Op, Scalar};
use std::collections::{BTreeMap, BTreeSet};
use std::hash::{Hash, Hasher};
use std::sync::Arc;

/// A partial order of names, such as security levels or roles.
#[derive(Debug, PartialEq, Eq)]
pub struct Order {
    pub name: String,
    /// Each name, with itself and everything below it.
    at_or_below: BTreeMap<String, BTreeSet<String>>,
}

impl Order {
    /// Takes each name with those directly below it. A cycle is returned as the error.
    pub fn new(name: &str, directly_below: &BTreeMap<String, Vec<String>>) -> Result<Self, Vec<String>> {
        let mut order = Self { name: name.into(), at_or_below: BTreeMap::new() };
        for top in directly_below.keys() {
            order.close(top, directly_below, &mut Vec::new())?;
        }
        Ok(order)
    }

    fn close(
        &mut self,
        name: &str,
        edges: &BTreeMap<String, Vec<String>>,
        path: &mut Vec<String>,
    ) -> Result<(), Vec<String>> {
        if self.contains(name) {
            return Ok(());
        }
        let repeated = path.iter().position(|earlier| earlier == name);
        path.push(name.into());
        if let Some(start) = repeated {
            return Err(path.split_off(start));
        }
        let mut reached = BTreeSet::from([name.to_owned()]);
        for lower in edges.get(name).into_iter().flatten() {
            self.close(lower, edges, path)?;
            reached.extend(self.at_or_below(lower).map(str::to_owned));
        }
        path.pop();
        self.at_or_below.insert(name.into(), reached);
        Ok(())
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.at_or_below.keys().map(String::as_str)
    }

    pub fn contains(&self, name: &str) -> bool {
        self.at_or_below.contains_key(name)
    }

    pub fn at_or_below(&self, name: &str) -> impl Iterator<Item = &str> {
        self.at_or_below.get(name).into_iter().flatten().map(String::as_str)
    }

    pub fn leq(&self, lower: &str, upper: &str) -> bool {
        self.at_or_below.get(upper).is_some_and(|below| below.contains(lower))
    }

    /// Whether every two names are comparable.
    pub fn is_chain(&self) -> bool {
        self.at_or_below.values().map(BTreeSet::len).collect::<BTreeSet<_>>().len() == self.at_or_below.len()
    }

    /// Tells apart two revisions of an order.
    pub fn identity(&self) -> String {
        let rows = self.names().map(|name| format!("{name}>{}", self.at_or_below(name).collect::<Vec<_>>().join(",")));
        rows.collect::<Vec<_>>().join(";")
    }
}

impl Hash for Order {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.name.hash(state);
    }
}

/// One revision's orders, and the attributes declared to range over them.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Orders {
    pub by_name: BTreeMap<String, Arc<Order>>,
    pub by_attribute: BTreeMap<String, Arc<Order>>,
}

impl Orders {
    /// Gives each `leq` and `sub-role` the order declared for an argument, or else one that holds a constant argument.
    pub fn resolve(&self, expr: &Expr) -> Expr {
        expr.rewrite(&mut |expr| match expr {
            Expr::Apply(Op::Leq(None), args) => Expr::Apply(Op::Leq(self.order_of(&args)), args),
            Expr::Apply(Op::SubRole(None), args) => Expr::Apply(Op::SubRole(self.order_of(&args)), args),
            other => other,
        })
    }

    fn order_of(&self, args: &[Expr]) -> Option<Arc<Order>> {
        let declared = args.iter().find_map(|arg| match arg {
            Expr::Attribute(attribute) => self.by_attribute.get(&*attribute.key),
            _ => None,
        });
        let holding_constant = || {
            args.iter().find_map(|arg| match arg {
                Expr::Literal(Scalar::Text(name)) => self.by_name.values().find(|order| order.contains(name)),
                _ => None,
            })
        };
        declared.or_else(holding_constant).cloned()
    }
}
