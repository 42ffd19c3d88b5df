//! Requests that escape a `never-permit` only by leaving an attribute out.

use super::violations::Conditions;
use crate::analysis::engine::Session;
use crate::analysis::region::{Piece, witness};
use crate::common::words::listed;
use crate::policy::{Decision, Element, Expr, Op};
use crate::smt::{Answer, Formula};
use std::collections::BTreeSet;

/// Says which attributes a permitted request can leave out to escape, and gives one such request.
pub fn slip(session: &mut Session, conditions: &Conditions, element: &Element) -> Option<String> {
    let forbidden = conditions.never_permitted()?;
    let (matched, meant) = (session.encoder.condition(&forbidden), session.encoder.condition(&as_meant(&forbidden)));
    let unmatched = session.and([meant, !matched]);
    let (tree, mut facts) = (session.encoder.tree(element), session.facts(unmatched));
    let permitted = session.outcome(&tree, &mut facts).is(Decision::Permit);
    let formula = session.and([unmatched, permitted]);
    let Answer::Yes(request) = session.find([formula]) else { return None };
    let (piece, lacking) = fewest_missing(session, Piece { formula, request }, &forbidden);
    let (request, certain) = witness(session, &piece);
    let example = serde_json::to_string(&session.encoder.schema.write(&request)).ok()?;
    (certain && !lacking.is_empty()).then(|| format!("without {}, such as {example}", listed(&lacking, "and")))
}

/// The condition as people read it: what lacks an attribute is in no group, and differs from every value.
fn as_meant(condition: &Expr) -> Expr {
    let negations_spelt_out = condition.rewrite(&mut |expr| match &expr {
        Expr::Apply(Op::NotEqual, args) => Op::Equal.of(args.iter().cloned()).negated(),
        _ => expr,
    });
    negations_spelt_out.two_valued()
}

/// Narrows the piece to requests that have as many of the condition's attributes as they can, and names the rest.
fn fewest_missing(session: &mut Session, mut piece: Piece, condition: &Expr) -> (Piece, Vec<String>) {
    let mut lacking = Vec::new();
    for attribute in condition.attributes().into_iter().collect::<BTreeSet<_>>() {
        let variable = session.encoder.variable(&attribute.key);
        let present = variable.map_or(Formula::TRUE, |var| session.logic().present(var));
        let formula = session.and([piece.formula, present]);
        match session.find([formula]) {
            Answer::Yes(request) => piece = Piece { formula, request },
            _ => lacking.push(format!("`{}`", session.encoder.schema.label(attribute))),
        }
    }
    (piece, lacking)
}
