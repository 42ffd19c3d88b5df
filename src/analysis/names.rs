//! The names in the config and in queries, checked against the policies.

use super::engine::schema_of;
use crate::common::words::suggestion;
use crate::common::{Problem, Result};
use crate::config::{Assumption, Config, Demand, ObligationRule, Property};
use crate::policy::{Element, Entry, Expr, Kind, Op, Schema};
use std::collections::BTreeSet;

/// The entry point itself, or each element in it with this name.
pub fn elements_named<'a>(entry: &'a Entry, name: &str) -> Vec<&'a Element> {
    if entry.answers_to(name) {
        return vec![&entry.root];
    }
    let mut found: Vec<&Element> = Vec::new();
    entry.root.visit(&mut |element| {
        if element.name == name && !found.iter().any(|known| std::ptr::eq(*known, element)) {
            found.push(element);
        }
    });
    found
}

/// Whether a name in the config means an obligation, whose own name may be a URI.
pub fn means_obligation(name: &str, own: &str) -> bool {
    own == name || own.rsplit([':', '/', '#']).next() == Some(name)
}

/// The attributes that policies use or a config declares.
pub struct Vocabulary<'a> {
    schema: Schema,
    entries: &'a [&'a Entry],
    configs: &'a [&'a Config],
}

impl<'a> Vocabulary<'a> {
    pub fn new(entries: &'a [&'a Entry], configs: &'a [&'a Config]) -> Self {
        Self { schema: schema_of(entries), entries, configs }
    }

    fn declared(&self) -> impl Iterator<Item = &str> {
        self.configs.iter().flat_map(|config| &config.declarations).map(|declared| &*declared.name)
    }

    /// Whether a policy reads it, or every request in a policy's language has it.
    fn is_used(&self, name: &str) -> bool {
        let is_standard = |entry: &&Entry| {
            (entry.dialect.attribute_named)(name)
                .is_some_and(|attribute| attribute.required || attribute.key.ends_with("principalaccount"))
        };
        !self.schema.named(name).is_empty() || self.entries.iter().any(is_standard)
    }

    /// A warning for each name under `attributes` or `assume` that no policy and no property reads.
    pub fn unused_attributes(&self, config: &Config) -> Vec<String> {
        let declared = config.declarations.iter().map(|declared| (declared.line, "attributes", &*declared.name));
        let mut written: BTreeSet<(usize, &str, &str)> = declared.collect();
        for Assumption { expr, line, .. } in &config.assumptions {
            written.extend(expr.attributes().into_iter().map(|attribute| (*line, "assume", &*attribute.key)));
        }
        let asked = config.properties.iter().flat_map(Property::expressions).flat_map(Expr::attributes);
        let asked: BTreeSet<&str> = asked.map(|attribute| &*attribute.key).collect();
        written.retain(|(.., name)| !self.entries.is_empty() && !self.is_used(name) && !asked.contains(name));
        let warning = |(line, key, name): (usize, &str, &str)| {
            let known = self.schema.profiles.values().map(|profile| &profile.label);
            let hint = suggestion(name, known).map_or(String::new(), |hint| format!("; {hint}"));
            format!("{}:{line}: `{key}` names the attribute `{name}`, which no policy uses{hint}", config.path())
        };
        written.into_iter().map(warning).collect()
    }

    pub fn check_attribute(&self, name: &str) -> Result<()> {
        let is_assumed = |assumption: &Assumption| assumption.expr.attributes().iter().any(|own| *own.key == *name);
        if self.is_used(name)
            || self.declared().any(|declared| declared == name)
            || self.configs.iter().flat_map(|config| &config.assumptions).any(is_assumed)
        {
            return Ok(());
        }
        let known: BTreeSet<&str> =
            self.schema.profiles.values().map(|profile| &*profile.label).chain(self.declared()).collect();
        let problem =
            Problem::new(format!("unknown attribute `{name}`: no policy uses it, and the config does not declare it"));
        Err(problem.suggesting(name, known))
    }

    /// A misspelt obligation never comes, so a property about when it comes would always hold.
    fn check_obligations(&self, config: &Config, property: &Property) -> Result<()> {
        let Demand::Obligations(ObligationRule::Requires(names, _) | ObligationRule::Exclusive(names)) =
            &property.demand
        else {
            return Ok(());
        };
        let mut known = BTreeSet::new();
        for entry in self.entries {
            entry.root.visit(&mut |element| known.extend(element.obligations.iter().map(|duty| &*duty.name)));
        }
        names.iter().find(|name| !known.iter().any(|own| means_obligation(name, own))).map_or(Ok(()), |name| {
            let cause = format!("property `{}` names the unknown obligation `{name}`", property.name);
            Err(config.problem_on(property.line, cause).suggesting(name, &known))
        })
    }

    /// Refuses a property of `config` that names an attribute or a policy that is not there.
    pub fn check_properties(&self, config: &Config) -> Result<()> {
        for property in &config.properties {
            for (name, line) in &property.written_attributes {
                self.check_attribute(name).map_err(|problem| problem.moved_to(config.problem_on(*line, "")))?;
            }
            if let Some(name) = property
                .policies
                .iter()
                .find(|name| self.entries.iter().all(|entry| elements_named(entry, name).is_empty()))
            {
                let mut known: BTreeSet<&str> = self.entries.iter().map(|entry| &*entry.name).collect();
                self.entries.iter().for_each(|entry| {
                    entry.root.visit(&mut |element| known.extend((!element.is_rule()).then_some(&*element.name)))
                });
                return Err(config
                    .problem_on(
                        property.line,
                        format!("property `{}` names the unknown policy `{name}`", property.name),
                    )
                    .suggesting(name, known));
            }
            self.check_obligations(config, property)?;
            let mut unordered = None;
            for expr in property.expressions().into_iter().filter(|_| property.orders.is_empty()) {
                config.orders.resolve(expr).visit(&mut |part| {
                    let is_name = |name: &&crate::policy::Attr| {
                        self.schema.named(&name.key).iter().any(|profile| profile.kinds == [Kind::Text])
                    };
                    if let Expr::Apply(Op::Leq(None), _) = part {
                        unordered = unordered.take().or(part.attributes().into_iter().find(is_name).cloned());
                    }
                });
            }
            if let Some(attribute) = unordered {
                let problem = config.problem_on(
                    property.line,
                    format!("property `{}` compares `{}` by level, but it has no order", property.name, attribute.key),
                );
                return Err(problem.hint("list the levels under `orders`, and name that order under `attributes`"));
            }
        }
        Ok(())
    }
}
