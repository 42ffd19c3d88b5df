//! One request for a region: in the whole space, lifelike, and with only the attributes that matter.

use super::Piece;
use crate::analysis::engine::Session;
use crate::policy::{Kind, Number, Request, Scalar, Value};
use crate::smt::{Answer, Formula, Logic, View};
use rustc_hash::FxHashMap;

/// The witness, and whether it lies in the region whatever the constructs that are not modelled do.
pub fn witness(session: &mut Session, piece: &Piece) -> (Request, bool) {
    let logic = session.logic();
    let (space, certain) = (logic.space(), certainly(logic, piece.formula, &mut FxHashMap::default()));
    for (region, is_certain) in [(certain, true), (piece.formula, certain == piece.formula)] {
        let goal = session.and([region, space]);
        if let Some(request) = completed(session, &piece.request, goal) {
            return (polished(session, request, goal), is_certain);
        }
    }
    (piece.request.clone(), certain == piece.formula)
}

/// Where the formula holds for every value of its opaque atoms.
fn certainly(logic: &mut Logic, formula: Formula, known: &mut FxHashMap<Formula, Formula>) -> Formula {
    match logic.view(formula).clone() {
        _ if !logic.is_opaque(formula) => formula,
        _ if let Some(known) = known.get(&formula) => *known,
        View::Atom(_) => Formula::FALSE,
        View::And(parts) => {
            let parts: Vec<Formula> =
                parts.iter().map(|part| certainly(logic, part.negated_if(formula.is_negated()), known)).collect();
            *known.entry(formula).or_insert(if formula.is_negated() { logic.or(parts) } else { logic.and(parts) })
        }
    }
}

fn completed(session: &mut Session, request: &Request, goal: Formula) -> Option<Request> {
    match session.logic().holds(goal, request) {
        true => Some(request.clone()),
        false => {
            if let Answer::Yes(request) = session.find([goal]) {
                Some(request)
            } else {
                None
            }
        }
    }
}

fn polished(session: &Session, mut request: Request, goal: Formula) -> Request {
    let (logic, schema, dialect) = (&session.encoder.logic, &session.encoder.schema, session.dialect);
    let attempt = |request: &mut Request, key: &str, value: Value| {
        let old = request.get(key).clone();
        request.set(key, value);
        let fits = logic.holds(goal, request);
        if !fits {
            request.set(key, old);
        }
        fits
    };
    for (key, profile) in &schema.profiles {
        if *request.get(key) == Value::Missing || attempt(&mut request, key, Value::Missing) {
            continue;
        }
        for index in (0..request.get(key).items().len()).rev().take(50) {
            let mut items = request.get(key).items().to_vec();
            items.remove(index);
            if !items.is_empty() {
                attempt(&mut request, key, Value::bag(items));
            }
        }
        if let Some(number) = request
            .get(key)
            .single()
            .filter(|value| value.kind() == Kind::Number)
            .and_then(Scalar::as_number)
            .filter(|number| number.to_i64().is_none())
        {
            let rounded =
                [number.floor(), number.floor().plus(&Number::ONE)].map(|whole| Value::One(Scalar::number(whole)));
            _ = rounded.into_iter().any(|whole| attempt(&mut request, key, whole));
        }
        for sample in (dialect.samples)(&profile.attribute, &request) {
            let mut lifelike = request.clone();
            lifelike.set(key, Value::One(Scalar::text(sample)));
            (dialect.complete_request)(&mut lifelike);
            lifelike.values.retain(|key, _| schema.get(key).is_some() || request.values.contains_key(key));
            if logic.holds(goal, &lifelike) {
                request = lifelike;
            }
        }
    }
    super::clock::in_plain_zones(schema, request, |request| logic.holds(goal, request))
}
