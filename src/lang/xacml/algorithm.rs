//! Combining algorithms: the standard's, and a stand-in for any other.

use super::names::{Type, last_word};
use super::policy::Reader;
use super::{NAMESPACE, native, xml};
use crate::common::{Digest, Result};
use crate::policy::{Algorithm, Body, Effect, Element, Expr};
use roxmltree::Node;
use std::hash::{Hash, Hasher};
use std::sync::Arc;

impl<'a> Reader<'a> {
    /// Gives the set its algorithm, or marks it as having one that is not modelled.
    pub fn combine(&self, node: Node<'a, 'a>, set: &mut Element) -> Result<()> {
        let of_rules = xml::name(node) == "Policy";
        let id = self.attribute(node, if of_rules { "RuleCombiningAlgId" } else { "PolicyCombiningAlgId" })?;
        let overrides = match (id.starts_with(&format!("{NAMESPACE}3.0:")), of_rules) {
            (true, _) => Algorithm::Overrides,
            (false, true) => Algorithm::LegacyRuleOverrides,
            (false, false) => Algorithm::LegacyPolicyOverrides,
        };
        let known = [
            ("deny-overrides", overrides(Effect::Deny)),
            ("permit-overrides", overrides(Effect::Permit)),
            ("ordered-deny-overrides", overrides(Effect::Deny)),
            ("ordered-permit-overrides", overrides(Effect::Permit)),
            ("deny-unless-permit", Algorithm::Unless(Effect::Permit)),
            ("permit-unless-deny", Algorithm::Unless(Effect::Deny)),
            ("first-applicable", Algorithm::FirstApplicable),
            ("only-one-applicable", Algorithm::OnlyOneApplicable),
        ];
        let found = known[..known.len() - usize::from(of_rules)]
            .iter()
            .find(|(name, _)| id.starts_with(NAMESPACE) && *name == last_word(id));
        let unknown = || {
            self.problem(node, format!("unknown combining algorithm `{id}`"))
                .suggesting(last_word(id), known.map(|(name, _)| name))
        };
        let is_vendors = id.contains(':') && !id.starts_with(NAMESPACE);
        match found {
            Some((_, algorithm)) => set.body = Body::Set { algorithm: *algorithm, greedy: true, children: Vec::new() },
            None if is_vendors || last_word(id) == "on-permit-apply-second" => {
                let parameters = xml::elements(node).filter(|child| xml::name(*child).ends_with("CombinerParameters"));
                let parameters = parameters.filter_map(|child| self.source.text.get(child.range())).collect();
                set.foreign_algorithm = Some(Box::new([id.into(), parameters]));
            }
            None => return Err(unknown()),
        }
        Ok(())
    }
}

/// Replaces the children of a set whose algorithm is not modelled by an unknown function of all that they say.
/// So two such sets agree only if nothing in them was edited.
pub fn leave_uninterpreted(set: &mut Element) {
    let Some([id, parameters]) = set.foreign_algorithm.take().map(|foreign| *foreign) else { return };
    let mut content = Content(parameters);
    for child in set.children() {
        child.visit(&mut |element| {
            let effect = if let Body::Rule(effect) = element.body { Some(effect) } else { None };
            (&element.name, &element.target, &element.condition, &element.obligations).hash(&mut content);
            (effect, element.algorithm(), element.extended, element.children().len()).hash(&mut content);
        });
    }
    let digest = Digest::of([content.0]).full();
    let rule = |effect: Effect| {
        let word = effect.decision().name();
        let args = vec![Expr::text(word), Expr::text(&digest[..DIGEST_CHARS])];
        let rule = Element::new(format!("{}#{word}", set.name), set.place.clone(), Body::Rule(effect));
        Arc::new(Element { condition: native::unknown(&id, &Type::one("boolean"), args), extended: true, ..rule })
    };
    let children = Effect::BOTH.map(rule).into();
    set.body = Body::Set { algorithm: Algorithm::Overrides(Effect::Deny), greedy: true, children };
}

const DIGEST_CHARS: usize = 32;

/// Keeps all that it is given, since a proof must not rest on a weak hash.
struct Content(String);

impl Hasher for Content {
    fn write(&mut self, bytes: &[u8]) {
        self.0.extend(bytes.iter().copied().map(char::from));
    }

    fn finish(&self) -> u64 {
        self.0.len() as u64
    }
}
