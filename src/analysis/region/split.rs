//! Which conjuncts read well as they are, and how to break up those that do not.

use crate::smt::{Formula, Logic};

/// A disjunction of up to this many atoms can be read as it is.
const READABLE: usize = 12;
/// Readable disjunctions stay whole if splitting them all would give more regions than this.
const MOST_COMBINATIONS: usize = 8;

/// Whether it is an item, or a choice or exclusion made of items.
pub(super) fn is_plain(logic: &Logic, part: Formula) -> bool {
    is_item(logic, part) || logic.disjuncts(part).into_iter().all(|case| is_item(logic, case))
}

/// Writes each tangled exclusion that was not split as several plain ones, unless there would be too many.
pub(super) fn as_clauses(logic: &mut Logic, formula: Formula) -> Formula {
    fn clauses(logic: &mut Logic, part: Formula) -> Option<Vec<Formula>> {
        let cases = logic.disjuncts(part);
        let Some(tangled) =
            cases.iter().copied().filter(|case| !is_item(logic, *case)).min_by_key(|case| logic.digest(*case))
        else {
            return Some(vec![part]);
        };
        let (rest, mut all) = (logic.or(cases.into_iter().filter(|case| *case != tangled)), Vec::new());
        for inner in logic.conjuncts(tangled) {
            let clause = logic.or([rest, inner]);
            all.extend(clauses(logic, clause)?);
        }
        (all.len() <= READABLE).then_some(all)
    }
    let mut parts = Vec::new();
    for part in logic.conjuncts(formula) {
        parts.extend(
            (logic.is_true_at_rest(part) && logic.size(part) <= READABLE)
                .then(|| clauses(logic, part))
                .flatten()
                .unwrap_or(vec![part]),
        );
    }
    let whole = logic.and(parts);
    if whole == formula { whole } else { logic.propagate(whole) }
}

/// Whether it reads as one short statement: an atom, or a list of values of one attribute.
pub(super) fn is_item(logic: &Logic, formula: Formula) -> bool {
    let is_flat = |parts: Vec<Formula>| parts.iter().all(|part| logic.atom(*part).is_some());
    logic.atom(formula).is_some()
        || (logic.subject(formula).is_some()
            && (logic.size(formula) <= 4 || is_flat(logic.conjuncts(formula.positive()))))
}

/// Propagates, and turns `not (A and (B or C))` into `not (A and B)` and `not (A and C)`: one exclusion for each rule.
pub(super) fn spread_exclusions(logic: &mut Logic, mut formula: Formula) -> Formula {
    const MOST_PARTS: usize = 20_000;
    loop {
        formula = logic.propagate(formula);
        let mut parts = Vec::new();
        for part in logic.conjuncts(formula) {
            let body = logic.conjuncts(!part);
            let nested: Vec<Formula> = body
                .iter()
                .copied()
                .filter(|inner| !is_item(logic, *inner) && !logic.is_true_at_rest(*inner))
                .collect();
            let widest = nested.iter().copied().max_by_key(|inner| (logic.size(*inner), logic.digest(*inner)));
            let is_worth_it = |widest: &Formula| {
                (nested.len() == 1 && logic.disjuncts(*widest).iter().any(|case| !is_item(logic, *case)))
                    || logic.size(*widest) > READABLE
            };
            match widest.filter(|widest| body.len() > 1 && parts.len() < MOST_PARTS && is_worth_it(widest)) {
                Some(widest) => {
                    let rest = logic.and(body.into_iter().filter(|inner| *inner != widest));
                    parts.extend(logic.disjuncts(widest).into_iter().map(|case| !logic.and([rest, case])));
                }
                None => parts.push(part),
            }
        }
        let (count, spread) = (parts.len(), logic.and(parts));
        if spread == formula || count >= MOST_PARTS {
            return spread;
        }
        formula = spread;
    }
}

/// The ways to meet one conjunct, where it would not read well whole.
fn branches(logic: &mut Logic, part: Formula, siblings: &[Formula]) -> Option<Vec<Formula>> {
    if is_item(logic, part) {
        return None;
    }
    let (simple, mut branches): (Vec<_>, Vec<_>) =
        logic.disjuncts(part).into_iter().partition(|case| is_item(logic, *case) || logic.is_true_at_rest(*case));
    if branches.is_empty() {
        return longer_list(logic, part, siblings);
    }
    branches.sort_by_key(|branch| (logic.size(*branch), logic.digest(*branch)));
    Some((!simple.is_empty()).then(|| logic.or(simple)).into_iter().chain(branches).collect())
}

/// For an exclusion that repeats most of a long list, as a rule's old version does: the added values, then the rest.
fn longer_list(logic: &mut Logic, part: Formula, siblings: &[Formula]) -> Option<Vec<Formula>> {
    let body = logic.conjuncts(!part);
    let lists: Vec<Vec<Formula>> = siblings
        .iter()
        .filter(|sibling| logic.size(**sibling) >= 4 && is_item(logic, **sibling))
        .map(|sibling| logic.disjuncts(*sibling))
        .collect();
    let repeats_a_list = |inner: &Formula| {
        let own = logic.disjuncts(*inner);
        lists.iter().any(|list| {
            own.len() * 2 > list.len()
                && own.len() < list.len()
                && own.iter().all(|value| list.binary_search(value).is_ok())
        })
    };
    let repeated =
        body.iter().copied().filter(repeats_a_list).max_by_key(|inner| (logic.size(*inner), logic.digest(*inner)))?;
    Some(vec![!repeated, !logic.and(body.into_iter().filter(|inner| *inner != repeated))])
}

/// The other conjuncts, and the branches of the one to split next. With `eagerly`, readable ones are split too.
pub(super) fn split(logic: &mut Logic, formula: Formula, eagerly: bool) -> Option<(Formula, Vec<Formula>)> {
    let parts = logic.conjuncts(formula);
    let demands: Vec<Formula> = parts.iter().copied().filter(|part| !logic.is_true_at_rest(*part)).collect();
    let mut options: Vec<(Formula, Vec<Formula>)> =
        parts.iter().filter_map(|part| Some((*part, branches(logic, *part, &demands)?))).collect();
    let readable = options.iter().filter(|(part, _)| logic.size(*part) <= READABLE);
    if !eagerly
        && readable.fold(1usize, |product, (_, branches)| product.saturating_mul(branches.len())) > MOST_COMBINATIONS
    {
        options.retain(|(part, _)| logic.size(*part) > READABLE);
    }
    let (chosen, branches) = options
        .into_iter()
        .min_by_key(|(part, branches)| (logic.is_true_at_rest(*part), branches.len(), logic.digest(*part)))?;
    Some((logic.and(parts.into_iter().filter(|part| *part != chosen)), branches))
}
