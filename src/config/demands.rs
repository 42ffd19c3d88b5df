//! Reads each property, and reduces it to a demand.

use super::file::{EffectName, KindName, PropertySpec};
use super::kinds;
use super::property::{Demand, ObligationRule, Property, RequestSets};
use super::reader::Reader;
use super::yaml::Locator;
use crate::common::Result;
use crate::policy::{Effect, Expr, Orders};

/// Properties that one may be made of, with every reference written out.
const MOST_PARTS: usize = 1_000;

pub(super) fn read_all(specs: &[PropertySpec], orders: &Orders, at: &mut Locator) -> Result<Vec<Property>> {
    let mut properties: Vec<Property> = Vec::new();
    for (index, spec) in specs.iter().enumerate() {
        let mut reader = Reader::new(specs, orders, at, index);
        let name = spec.name.clone().ok_or_else(|| reader.problem("name", "a property needs a `name`"))?;
        if properties.iter().any(|other| other.name == name) {
            return Err(reader.problem("name", format!("two properties are named `{name}`")));
        }
        let (scope, demand) = (reader.expression("scope", &spec.scope)?.unwrap_or(Expr::TRUE), reader.demand(spec)?);
        let policies = spec.policy.items().iter().chain(&spec.covered).cloned().collect();
        properties.push(Property {
            name,
            line: reader.line("name"),
            policies,
            scope,
            demand,
            written_attributes: reader.written_attributes,
            orders: reader.used_orders,
        });
    }
    Ok(properties)
}

impl Reader<'_> {
    fn demand(&mut self, spec: &PropertySpec) -> Result<Demand> {
        if let Some(key) = kinds::unused_key(spec) {
            return Err(self.problem(key, format!("`{key}` has no meaning for this kind of property")));
        }
        let obligations = |count| self.at_least(count, "obligation", spec.obligation.items()).map(<[String]>::to_vec);
        Ok(match spec.kind {
            Some(KindName::Complete) => Demand::Complete { strict: spec.strict },
            Some(KindName::NoRedundancy) => Demand::NoRedundancy,
            Some(KindName::Disjoint) => self.at_least(2, "policies", spec.policy.items()).and(Ok(Demand::Disjoint))?,
            Some(KindName::Covers) if spec.policy.items().len() + spec.covered.iter().count() == 2 => Demand::Covers,
            Some(KindName::Covers) => return Err(self.problem("kind", "`covers` needs one `policy` and one `covered`")),
            Some(KindName::AlwaysObliges) => {
                let effect = if spec.decision == Some(EffectName::Deny) { Effect::Deny } else { Effect::Permit };
                Demand::Obligations(ObligationRule::Always(effect, obligations(1)?))
            }
            Some(KindName::ObligationRequires) => Demand::Obligations(ObligationRule::Requires(
                obligations(1)?,
                self.at_least(1, "requires", spec.requires.as_slice())?.concat(),
            )),
            Some(KindName::ObligationsExclusive) => Demand::Obligations(ObligationRule::Exclusive(obligations(2)?)),
            Some(KindName::AllOf) => Demand::Decisions(RequestSets::all_of(&self.parts(spec)?)),
            Some(KindName::LeastPrivilege) => {
                let permit = RequestSets::all_of(&self.parts(spec)?)
                    .permit
                    .ok_or_else(|| self.problem("of", "`least-privilege` needs a property that permits something"))?;
                Demand::Decisions(RequestSets {
                    deny: Some(permit.clone().negated()),
                    permit: Some(permit),
                    never_permit: None,
                })
            }
            Some(kind) => Demand::Decisions(kinds::sets(self, kind, spec)?.map(Expr::holds)),
            None if !spec.of.items().is_empty() => {
                return Err(self.problem("of", "`of` needs `kind: all-of` or `kind: least-privilege`"));
            }
            None => {
                let [permit, deny, never_permit] =
                    [("permit", &spec.permit), ("deny", &spec.deny), ("never-permit", &spec.never_permit)]
                        .map(|(key, text)| self.expression(key, text));
                let sets = RequestSets { permit: permit?, deny: deny?, never_permit: never_permit? };
                if sets == RequestSets::default() {
                    return Err(self
                        .problem("name", "a property needs a `kind`, or one of `permit`, `deny` and `never-permit`"));
                }
                Demand::Decisions(sets)
            }
        })
    }

    fn parts(&mut self, spec: &PropertySpec) -> Result<Vec<RequestSets>> {
        if spec.of.items().is_empty() {
            return Err(self.problem("kind", "this kind of property needs `of`"));
        }
        let outer = self.path.clone();
        let parts = spec.of.items().iter().enumerate().map(|(index, part)| {
            self.path = [&outer[..], &["of".into(), index.to_string()]].concat();
            self.part(part)
        });
        let parts = parts.collect();
        self.path = outer;
        parts
    }

    fn part(&mut self, spec: &PropertySpec) -> Result<RequestSets> {
        self.parts += 1 + self.open.len();
        if self.parts > MOST_PARTS {
            return Err(
                self.problem("name", format!("the property expands to more than the limit of {MOST_PARTS} parts"))
            );
        }
        if let Some(name) =
            spec.name.as_ref().filter(|_| *spec == PropertySpec { name: spec.name.clone(), ..PropertySpec::default() })
        {
            let (specs, names) = (self.specs, self.specs.iter().filter_map(|other| other.name.as_ref()));
            let index = specs.iter().position(|other| other.name == spec.name);
            let index = index
                .ok_or_else(|| self.problem("name", format!("unknown property `{name}`")).suggesting(name, names))?;
            if self.open.contains(&index) {
                return Err(self.problem("name", format!("property `{name}` is made from itself")));
            }
            self.open.push(index);
            self.path = vec!["properties".into(), index.to_string()];
            let sets = self.scoped(&specs[index]);
            self.open.pop();
            return sets;
        }
        if !spec.policy.items().is_empty() {
            return Err(self.problem("policy", "`policy` belongs on the outermost property"));
        }
        self.scoped(spec)
    }

    fn scoped(&mut self, spec: &PropertySpec) -> Result<RequestSets> {
        let scope = self.expression("scope", &spec.scope)?.unwrap_or(Expr::TRUE);
        match self.demand(spec)? {
            Demand::Decisions(sets) => Ok(sets.map(|set| Expr::all_of([scope.clone(), set]))),
            _ => Err(self.problem("kind", "only properties about decisions can be combined")),
        }
    }
}
