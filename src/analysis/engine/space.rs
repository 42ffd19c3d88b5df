//! The requests that analysis ranges over: inferred from the policies, narrowed by the config.

use super::Settings;
use super::description::{common_assumptions, describe};
use super::terms::{ignoring_case_of, in_attributes_terms};
use crate::common::words::listed;
use crate::common::{Problem, Result};
use crate::config::{Config, Declaration};
use crate::policy::{
    Attr, Dialect, Entry, Expr, Format, Inference, Number, Orders, Profile, Scalar, Schema, Typing, unknown,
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

    /// What a name outside the policies can mean: a whole bag before one issuer's part, and a string before the rest.
    fn meanings(&self, name: &str) -> Vec<&Profile> {
        let rank = |profile: &Profile| (profile.attribute.part_of.is_some(), profile.format != Some(Format::Text));
        let mut named = self.schema.named(name);
        let best = named.iter().map(|profile| rank(profile)).min();
        named.retain(|profile| Some(rank(profile)) == best);
        named
    }

    pub fn refuse_ambiguous(&self, name: &str) -> Result<()> {
        let labels: Vec<String> = self.meanings(name).iter().map(|profile| format!("`{}`", profile.label)).collect();
        if labels.len() < 2 {
            return Ok(());
        }
        Err(Problem::new(format!("the attribute `{name}` is ambiguous"))
            .hint(format!("write {}", listed(&labels, "or"))))
    }

    /// Refuses declarations in the newest config that cannot be about the attribute that they name.
    pub fn check_declarations(&self) -> Result<()> {
        let Some(config) = self.configs.last() else { return Ok(()) };
        config.declarations.iter().try_for_each(|declared| {
            let at_line = |cause: &str| config.problem_on(declared.line, cause);
            self.refuse_ambiguous(&declared.name).map_err(|problem| problem.moved_to(at_line("")))?;
            self.fitted(declared).map(drop).map_err(|cause| at_line(&cause))
        })
    }

    fn fitted(&self, declared: &Declaration) -> std::result::Result<Declaration, String> {
        let profile = self.schema.get(&self.attribute(&declared.name).key);
        profile.map_or_else(|| Ok(declared.clone()), |profile| declared.fitted_to(profile))
    }

    pub fn attribute(&self, name: &str) -> Attr {
        let own = self.meanings(name).into_iter().min_by_key(|profile| profile.attribute.key.len());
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
        let Ok(declared) = self.fitted(declared) else { return Vec::new() };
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
        let in_use = |config: &&Config| -> Vec<(Declaration, Attr)> {
            config
                .declarations
                .iter()
                .filter_map(|declared| Some((self.fitted(declared).ok()?, self.attribute(&declared.name))))
                .filter(|(_, attribute)| used.get(&attribute.key).is_some())
                .collect()
        };
        let declarations: Vec<_> = self.configs.iter().map(in_use).collect();
        for (declared, attribute) in declarations.iter().flatten().filter(|(_, attribute)| !attribute.is_bag()) {
            inference.declare(attribute, declared.kind, declared.set == Some(true));
        }
        let mut schema = inference.schema();
        if settings.ill_typed {
            schema.admit_ill_typed();
        }
        let mut description = Vec::new();
        for profile in schema.profiles.values_mut() {
            let by_config = declarations.iter().map(|own| {
                own.iter().find(|(_, attribute)| *attribute == profile.attribute).map(|(declared, _)| declared)
            });
            let by_all: Vec<&Declaration> = by_config.collect::<Option<_>>().unwrap_or_default();
            self.narrow(profile, &by_all, &asked);
            description
                .extend((!profile.attribute.key.starts_with(unknown::CATEGORY)).then(|| describe(profile, &by_all)));
        }
        for (own, conditions) in declarations.iter().zip(&mut conditions) {
            conditions.extend(own.iter().flat_map(|(declared, _)| self.constraints(declared, &asked)));
        }
        description.extend(common_assumptions(&self.configs).into_iter().map(|text| format!("assumed: {text}")));
        let invariants = [
            (self.dialect().invariants)(&schema),
            (self.dialect().lemmas)(&schema, &self.entries),
            self.assumed(&schema),
        ]
        .concat();
        Space { invariants, schema, conditions, description }
    }

    /// What every entry point assumes, of the attributes that some policy reads.
    fn assumed(&self, schema: &Schema) -> Vec<Expr> {
        let is_read = |assumed: &&Expr| assumed.attributes().iter().all(|own| !schema.named(&own.key).is_empty());
        let is_shared = |assumed: &&Expr| self.entries.iter().all(|entry| entry.assumed.contains(assumed));
        self.entries
            .iter()
            .take(1)
            .flat_map(|entry| &entry.assumed)
            .filter(is_read)
            .filter(is_shared)
            .cloned()
            .collect()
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
