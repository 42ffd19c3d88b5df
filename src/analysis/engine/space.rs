//! The requests that analysis ranges over: inferred from the policies, narrowed by the config.

use super::Settings;
use crate::common::words::{counted, listed};
use crate::config::{Config, Declaration};
use crate::policy::{
    Attr, Dialect, Entry, Expr, Format, Inference, Kind, Number, Op, Orders, Pattern, Piece, Profile, Scalar, Schema,
    Typing,
};

/// The policies and configs of one analysis.
pub struct Frame<'a> {
    pub entries: Vec<&'a Entry>,
    pub configs: Vec<&'a Config>,
    inference: Inference,
    /// Of the policies alone.
    pub schema: Schema,
}

pub struct Space {
    pub schema: Schema,
    /// What holds in every request, whatever the config.
    pub invariants: Vec<Expr>,
    /// Each config's conditions. A request needs to meet all of one config's.
    pub conditions: Vec<Vec<Expr>>,
    pub description: Vec<String>,
}

pub fn schema_of(entries: &[&Entry]) -> Schema {
    Frame::new(entries.to_vec(), Vec::new()).schema
}

impl<'a> Frame<'a> {
    /// Attributes keep the spelling of the first entry that has them.
    pub fn new(entries: Vec<&'a Entry>, mut configs: Vec<&'a Config>) -> Self {
        let mut inference = Inference::default();
        for entry in &entries {
            inference.policy(&entry.root);
            (entry.dialect.standard_attributes)()
                .iter()
                .for_each(|attribute| inference.declare(attribute, None, false));
        }
        configs.dedup_by(|a, b| a.written == b.written);
        Self { entries, configs, schema: inference.schema(), inference }
    }

    pub fn dialect(&self) -> &'static Dialect {
        self.entries.first().map_or(&Dialect::CORE, |entry| entry.dialect)
    }

    /// The attribute that a name outside the policies means. Of several, it is the string one.
    pub fn attribute(&self, name: &str) -> Attr {
        let own = self
            .schema
            .named(name)
            .into_iter()
            .min_by_key(|profile| (profile.format != Some(Format::Text), profile.attribute.key.len()));
        own.map(|profile| profile.attribute.clone())
            .or_else(|| (self.dialect().attribute_named)(name))
            .unwrap_or_else(|| Attr::named(name))
    }

    /// An expression from the config or the command line, in terms of the policies' attributes.
    pub fn resolve(&self, expr: &Expr, orders: &Orders) -> Expr {
        orders.resolve(expr).rewrite(&mut |expr| match &expr {
            Expr::Attribute(written) => Expr::Attribute(self.attribute(&written.key)),
            Expr::Apply(op, args) => in_attributes_terms(op, args).unwrap_or(expr),
            _ => expr,
        })
    }

    /// Strings that the policies or `more` compare an attribute with.
    fn mentioned(&self, attribute: &Attr, more: &[Expr]) -> Vec<Scalar> {
        let mut found = Vec::new();
        let mut look = |expr: &Expr| {
            expr.visit(&mut |test| {
                if test
                    .args()
                    .iter()
                    .any(|arg| matches!(arg, Expr::Attribute(own) | Expr::Bag(own) if own == attribute))
                {
                    test.visit(&mut |part| {
                        if let Expr::Literal(text @ Scalar::Text(_)) = part {
                            found.push(text.clone())
                        }
                    });
                }
            });
        };
        self.entries
            .iter()
            .for_each(|entry| entry.root.visit(&mut |element| element.expressions().for_each(&mut look)));
        more.iter().for_each(look);
        found
    }

    pub fn constraints(&self, declared: &Declaration, more: &[Expr]) -> Vec<Expr> {
        let attribute = self.attribute(&declared.name);
        let mentioned = if declared.order.is_some() { self.mentioned(&attribute, more) } else { Vec::new() };
        declared
            .constraints(&attribute, &mentioned)
            .iter()
            .map(|constraint| ignoring_case_of(&attribute, constraint))
            .collect()
    }

    /// A test of a missing attribute is false in an assumption, so `!in(..)` admits requests without it.
    pub fn assumption(&self, expr: &Expr, config: &Config) -> Expr {
        self.resolve(&expr.two_valued(), &config.orders)
    }

    /// `more` are further conditions that will be asked about, already resolved.
    pub fn space(&self, more: &[Expr], settings: &Settings) -> Space {
        let mut inference = self.inference.clone();
        let assumed = |config: &&Config| {
            config.assumptions.iter().map(|assumption| self.assumption(&assumption.expr, config)).collect()
        };
        let mut conditions: Vec<Vec<Expr>> = self.configs.iter().map(assumed).collect();
        let asked = [more, &conditions.concat()].concat();
        asked.iter().for_each(|condition| inference.condition(condition));
        let used = inference.schema();
        let declarations = |config: &'a Config| {
            config
                .declarations
                .iter()
                .map(|declared| (declared, self.attribute(&declared.name)))
                .filter(|(_, attribute)| used.get(&attribute.key).is_some())
        };
        for (declared, attribute) in
            self.configs.iter().flat_map(|config| declarations(config)).filter(|(_, attribute)| !attribute.is_bag())
        {
            inference.declare(&attribute, declared.kind, declared.set == Some(true));
        }
        let mut schema = inference.schema();
        if settings.ill_typed {
            schema.admit_ill_typed();
        }
        let mut description = Vec::new();
        for profile in schema.profiles.values_mut() {
            let own = |config: &&'a Config| {
                declarations(config)
                    .find(|(_, attribute)| *attribute == profile.attribute)
                    .map(|(declared, _)| declared)
            };
            let by_all: Vec<&Declaration> = self.configs.iter().map(own).collect::<Option<_>>().unwrap_or_default();
            self.narrow(profile, &by_all, &asked);
            description.push(describe(profile, &by_all));
        }
        for (config, conditions) in self.configs.iter().zip(&mut conditions) {
            conditions.extend(declarations(config).flat_map(|(declared, _)| self.constraints(declared, &asked)));
        }
        description.extend(common_assumptions(&self.configs).into_iter().map(|text| format!("assumed: {text}")));
        Space { invariants: (self.dialect().invariants)(&schema), schema, conditions, description }
    }

    /// Builds into the profile what every config declares, which spares formulas the cases that cannot occur.
    fn narrow(&self, profile: &mut Profile, by_all: &[&Declaration], asked: &[Expr]) {
        let Some(first) = by_all.first() else { return };
        profile.set &= by_all.iter().any(|declared| declared.set != Some(false));
        if profile.attribute.typing != Typing::Dynamic {
            return;
        }
        if let Some(kind) = first.kind.filter(|kind| by_all.iter().all(|declared| declared.kind == Some(*kind))) {
            profile.kinds = vec![kind];
        }
        if by_all.iter().all(|declared| declared.step == Some(Number::ONE)) {
            profile.format = Some(Format::Integer);
        }
        let mentioned = if by_all.iter().any(|declared| declared.order.is_some()) {
            self.mentioned(&profile.attribute, asked)
        } else {
            Vec::new()
        };
        let domains: Option<Vec<Vec<Scalar>>> = by_all.iter().map(|declared| declared.domain(&mentioned)).collect();
        profile.values = domains.map(|domains| {
            domains.concat().into_iter().collect::<std::collections::BTreeSet<_>>().into_iter().collect()
        });
    }
}

/// Compares as the attribute's language does: without case, or in the attribute's own type.
fn in_attributes_terms(op: &Op, args: &[Expr]) -> Option<Expr> {
    let attribute =
        args.iter().find_map(|arg| if let Expr::Attribute(attribute) = arg { Some(attribute) } else { None })?;
    match attribute.typing {
        _ if attribute.values_ignore_case => without_case(op, args),
        Typing::Fixed(format) if op.is_test() && !matches!(op, Op::Given | Op::Call(_)) => {
            let typed = |arg: &Expr| {
                arg.rewrite(&mut |part| match &part {
                    Expr::Literal(Scalar::Text(text)) => format.parse(text).map_or(part, Expr::Literal),
                    _ => part,
                })
            };
            Some(op.clone().of(args.iter().map(typed)))
        }
        _ => None,
    }
}

fn ignoring_case_of(attribute: &Attr, constraint: &Expr) -> Expr {
    constraint.rewrite(&mut |expr| match &expr {
        Expr::Apply(op @ Op::In, args) if attribute.values_ignore_case => without_case(op, args).unwrap_or(expr),
        _ => expr,
    })
}

fn without_case(op: &Op, args: &[Expr]) -> Option<Expr> {
    let (value, constants) = match (op, args) {
        (Op::Matches(pattern), [value]) => {
            return Some(value.clone().matching(Pattern::glob(pattern.pieces()?.to_vec(), true)));
        }
        (
            Op::Equal | Op::NotEqual | Op::In,
            [value, constant @ Expr::Literal(_)] | [constant @ Expr::Literal(_), value],
        ) => (value, std::slice::from_ref(constant)),
        (Op::In, [value, Expr::Apply(Op::Set, constants)]) => (value, &**constants),
        _ => return None,
    };
    let test = |constant: &Expr| match constant {
        Expr::Literal(Scalar::Text(text)) => {
            Some(value.clone().matching(Pattern::glob(Piece::literal(text).collect(), true)))
        }
        _ => None,
    };
    let any = Expr::any_of(constants.iter().map(test).collect::<Option<Vec<_>>>()?);
    Some(if *op == Op::NotEqual { any.negated() } else { any })
}

fn describe(profile: &Profile, by_all: &[&Declaration]) -> String {
    let noun = |kind: &Kind| match profile.format_of(*kind) {
        Format::Integer => "integer",
        Format::Double => "finite decimal",
        _ if *kind == Kind::Moment && !by_all.is_empty() && by_all.iter().all(|declared| declared.step.is_some()) => {
            "whole day"
        }
        _ => kind.noun(),
    };
    let mut value = match &profile.values {
        Some(values) => listed(&values.iter().map(Scalar::to_string).collect::<Vec<_>>(), "or"),
        None => format!("any {}", listed(&profile.kinds.iter().map(noun).collect::<Vec<_>>(), "or")),
    };
    let mins: Option<Vec<&Scalar>> = by_all.iter().map(|declared| declared.min.as_ref()).collect();
    let maxes: Option<Vec<&Scalar>> = by_all.iter().map(|declared| declared.max.as_ref()).collect();
    value.extend(mins.and_then(|mins| mins.into_iter().min()).map(|min| format!(" from {min}")));
    value.extend(maxes.and_then(|maxes| maxes.into_iter().max()).map(|max| format!(" up to {max}")));
    let required =
        profile.attribute.required || (!by_all.is_empty() && by_all.iter().all(|declared| declared.required));
    format!(
        "{}: {value}{}{}",
        profile.label,
        if profile.set { ", or several" } else { "" },
        if required { "" } else { ", or missing" }
    )
}

fn common_assumptions<'c>(configs: &[&'c Config]) -> Vec<&'c str> {
    let first = configs.first().map_or(&[][..], |config| &config.assumptions);
    let in_all = first.iter().filter(|assumption| {
        configs.iter().all(|config| config.assumptions.iter().any(|other| other.expr == assumption.expr))
    });
    in_all.map(|assumption| assumption.text.trim()).collect()
}

pub fn summarise_space(configs: &[&Config], settings: &Settings) -> String {
    let types = if settings.ill_typed { "of any type" } else { "of the types that the policies use" };
    let names = configs.first().into_iter().flat_map(|config| &config.declarations).map(|declared| &declared.name);
    let declared = names
        .filter(|name| configs.iter().all(|config| config.declarations.iter().any(|other| other.name == **name)))
        .count();
    let narrowing = [(declared, "declaration"), (common_assumptions(configs).len(), "assumption")];
    let narrowing: Vec<String> =
        narrowing.into_iter().filter(|(count, _)| *count > 0).map(|(count, noun)| counted(count, noun)).collect();
    let within = if narrowing.is_empty() {
        String::new()
    } else {
        format!(", within the config's {}", listed(&narrowing, "and"))
    };
    format!("all requests whose attributes are missing or {types}{within}")
}
