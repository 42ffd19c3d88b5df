//! The decision of a rule or policy set for one request.

use super::{Algorithm, Body, Decision, Effect, Element, Errors, Position, Request, Strength, Value, evaluate};

/// A decision, with XACML 3.0's three indeterminates.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Finding {
    Gives(Effect),
    NotApplicable,
    /// An error where only this effect was possible.
    FailedToGive(Effect),
    Failed,
}

use Finding::{Failed, FailedToGive, Gives, NotApplicable};

/// An obligation with its arguments evaluated.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Duty {
    pub name: String,
    pub strength: Strength,
    pub args: Vec<(Option<String>, Value)>,
}

/// An element that led to a decision. `how` is empty for a rule that simply applied.
#[derive(Clone, Copy, Debug)]
pub struct Cause<'a> {
    pub element: &'a Element,
    pub how: &'static str,
}

#[derive(Clone, Debug)]
pub struct Ruling<'a> {
    finding: Finding,
    pub duties: Vec<Duty>,
    pub causes: Vec<Cause<'a>>,
}

impl<'a> Ruling<'a> {
    fn by(element: &'a Element, finding: Finding, how: &'static str) -> Self {
        Self { finding, duties: Vec::new(), causes: vec![Cause { element, how }] }
    }

    fn not_applicable() -> Self {
        Self { finding: NotApplicable, duties: Vec::new(), causes: Vec::new() }
    }

    pub fn decision(&self) -> Decision {
        match self.finding {
            Gives(effect) => effect.decision(),
            NotApplicable => Decision::NotApplicable,
            FailedToGive(_) | Failed => Decision::Indeterminate,
        }
    }

    /// The obligations without regard to order or repeats, which is how revisions are compared.
    pub fn distinct_duties(&self) -> std::collections::BTreeSet<Duty> {
        let distinct = |(name, value): &(Option<String>, Value)| (name.clone(), Value::set(value.items().to_vec()));
        self.duties.iter().map(|duty| Duty { args: duty.args.iter().map(distinct).collect(), ..duty.clone() }).collect()
    }
}

pub fn decide<'a>(element: &'a Element, request: &Request) -> Ruling<'a> {
    decide_without(element, request, &|_| false)
}

/// Decides as if the children that `removed` picks were not there.
pub fn decide_without<'a>(element: &'a Element, request: &Request, removed: &dyn Fn(Position) -> bool) -> Ruling<'a> {
    let failure = |effect| if element.extended { FailedToGive(effect) } else { Failed };
    let applies = match truth(evaluate(&element.target, request)) {
        Some(true) => truth(evaluate(&element.condition, request)),
        otherwise => otherwise,
    };
    if applies == Some(false) {
        return Ruling::not_applicable();
    }
    let mut ruling = match &element.body {
        Body::Rule(effect) => Ruling::by(element, Gives(*effect), ""),
        Body::Set { algorithm, greedy, children } => {
            let kept = children.iter().enumerate().filter(|(index, _)| !removed(element.position_of(*index)));
            let children: Vec<&Element> = kept.map(|(_, child)| &**child).collect();
            combine(element, *algorithm, *greedy, &children, request, removed)
        }
    };
    let effect = match (applies, ruling.finding) {
        (Some(_), Gives(effect)) => effect,
        (Some(_), _) => return ruling,
        (None, NotApplicable) if element.extended => return ruling,
        (None, Gives(effect) | FailedToGive(effect)) => {
            return Ruling::by(element, failure(effect), "its target is an error");
        }
        (None, _) => return Ruling::by(element, Failed, "its target is an error"),
    };
    ruling.causes.extend(element.is_named_as_cause.then_some(Cause { element, how: "" }));
    for obligation in element.obligations.iter().filter(|obligation| obligation.on == effect) {
        let args: Vec<_> = obligation.args.iter().map(|(name, arg)| (name.clone(), evaluate(arg, request))).collect();
        if args.iter().any(|(_, value)| matches!(value, Value::Missing | Value::Error)) {
            return Ruling::by(element, failure(effect), "an obligation lacks an argument");
        }
        ruling.duties.push(Duty { name: obligation.name.clone(), strength: obligation.strength, args });
    }
    ruling
}

/// `None` is an error.
fn truth(target: Value) -> Option<bool> {
    if target == Value::TRUE {
        Some(true)
    } else {
        (target == Value::FALSE || target == Value::Missing).then_some(false)
    }
}

fn combine<'a>(
    set: &'a Element,
    algorithm: Algorithm,
    greedy: bool,
    children: &[&'a Element],
    request: &Request,
    removed: &dyn Fn(Position) -> bool,
) -> Ruling<'a> {
    let rulings = children.iter().map(|child| decide_without(child, request, removed));
    let rulings: Vec<Ruling<'a>> = match algorithm {
        Algorithm::FirstApplicable => rulings.filter(|ruling| ruling.finding != NotApplicable).take(1).collect(),
        Algorithm::OnlyOneApplicable => {
            let targets = children.iter().map(|child| (child, truth(evaluate(&child.target, request))));
            match targets.filter(|(_, target)| *target != Some(false)).collect::<Vec<_>>()[..] {
                [] => Vec::new(),
                [(child, Some(_))] => vec![decide_without(child, request, removed)],
                _ => return Ruling::by(set, Failed, "no single child applies"),
            }
        }
        _ if algorithm.counts_absentees() => rulings.collect(),
        _ => rulings.filter(|ruling| ruling.finding != NotApplicable).collect(),
    };
    let finding = match &rulings[..] {
        [chosen] if set.errors == Errors::HandedOn => chosen.finding,
        _ => combined(algorithm, &rulings.iter().map(|ruling| ruling.finding).collect::<Vec<_>>()),
    };
    let finding = if set.errors == Errors::Forgotten && matches!(finding, FailedToGive(_)) { Failed } else { finding };
    let mut result = Ruling { finding, ..Ruling::not_applicable() };
    let stops = greedy && algorithm.stops_at().map(Gives) == Some(finding);
    let errors_deny = algorithm == Algorithm::LegacyPolicyOverrides(Effect::Deny) && finding == Gives(Effect::Deny);
    for ruling in rulings.into_iter().filter(|_| finding != NotApplicable) {
        let failed = ruling.decision() == Decision::Indeterminate;
        if ruling.decision() == result.decision() || (errors_deny && failed) {
            result.duties.extend(ruling.duties);
            result.causes.extend(ruling.causes);
            if stops {
                break;
            }
        }
    }
    match finding {
        Gives(_) if result.causes.is_empty() => Ruling::by(set, finding, "by default"),
        Failed if result.causes.is_empty() => Ruling::by(set, finding, "its children disagree"),
        _ => result,
    }
}

fn combined(algorithm: Algorithm, findings: &[Finding]) -> Finding {
    let any = |finding| findings.contains(&finding);
    let any_error = findings.iter().any(|finding| matches!(finding, Failed | FailedToGive(_)));
    let first_of = |ranked: &[Finding]| ranked.iter().copied().find(|finding| any(*finding));
    let error_or_nothing = if any_error { Failed } else { NotApplicable };
    let (permit, deny) = (Gives(Effect::Permit), Gives(Effect::Deny));
    match algorithm {
        Algorithm::Overrides(winner) | Algorithm::LegacyRuleOverrides(winner) => {
            let loser = winner.opposite();
            let forgets = algorithm != Algorithm::Overrides(winner) || any(Gives(loser)) || any(FailedToGive(loser));
            match first_of(&[Gives(winner), Failed, FailedToGive(winner), Gives(loser), FailedToGive(loser)]) {
                Some(finding) if finding == FailedToGive(winner) && forgets => Failed,
                finding => finding.unwrap_or(NotApplicable),
            }
        }
        Algorithm::Unless(effect) => Gives(if any(Gives(effect)) { effect } else { effect.opposite() }),
        Algorithm::LegacyPolicyOverrides(Effect::Deny) if any_error => deny,
        Algorithm::LegacyPolicyOverrides(winner) => {
            first_of(&[Gives(winner), Gives(winner.opposite())]).unwrap_or(error_or_nothing)
        }
        Algorithm::WeakConsensus if any(permit) && any(deny) => Failed,
        Algorithm::WeakConsensus | Algorithm::FirstApplicable | Algorithm::OnlyOneApplicable => {
            first_of(&[permit, deny]).unwrap_or(error_or_nothing)
        }
        Algorithm::StrongConsensus if any_error || findings.windows(2).any(|pair| pair[0] != pair[1]) => Failed,
        Algorithm::StrongConsensus => findings.first().copied().unwrap_or(NotApplicable),
        Algorithm::Intersection if any(deny) => deny,
        Algorithm::Intersection if any(permit) && findings.iter().all(|finding| *finding == permit) => permit,
        Algorithm::Intersection => NotApplicable,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Table 2 of Margheri, Pugliese and Tiezzi, "On Properties of Policy-Based Specifications".
    #[test]
    fn permit_overrides_follows_the_papers_matrix() {
        let (p, d, n, i) = (Gives(Effect::Permit), Gives(Effect::Deny), NotApplicable, Failed);
        let matrix = [[p, p, p, p], [p, d, d, i], [p, d, n, i], [p, i, i, i]];
        for (first, row) in [p, d, n, i].into_iter().zip(matrix) {
            for (second, expected) in [p, d, n, i].into_iter().zip(row) {
                assert_eq!(combined(Algorithm::Overrides(Effect::Permit), &[first, second]), expected);
            }
        }
    }

    #[test]
    fn an_error_that_could_not_have_won_yields() {
        let findings = [FailedToGive(Effect::Deny), Gives(Effect::Deny)];
        assert_eq!(combined(Algorithm::Overrides(Effect::Permit), &findings), Gives(Effect::Deny));
        let findings = [FailedToGive(Effect::Permit), Gives(Effect::Permit)];
        assert_eq!(combined(Algorithm::LegacyPolicyOverrides(Effect::Deny), &findings), Gives(Effect::Deny));
    }
}
