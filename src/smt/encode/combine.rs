//! One formula for each decision, and the combining algorithms over them.

use crate::policy::{Algorithm, Decision, Effect};
use crate::smt::logic::{Formula, Logic};
use std::collections::BTreeMap;

const FALSE: Formula = Formula::FALSE;

#[derive(Clone, Debug)]
pub struct Outcome {
    /// By `Effect`.
    gives: [Formula; 2],
    /// Indeterminate, where it could have been this effect.
    could_give: [Formula; 2],
    error: Formula,
    not_applicable: Formula,
    /// Where each obligation, by its id, comes with the decision.
    pub duties: Vec<(usize, Effect, Formula)>,
}

pub(super) struct Child {
    pub applies: Formula,
    pub fails: Formula,
    pub outcome: Outcome,
}

impl Child {
    pub const ABSENT: Self = Self { applies: FALSE, fails: FALSE, outcome: Outcome::NOT_APPLICABLE };
}

impl Outcome {
    pub const NOT_APPLICABLE: Self = Self::plain([FALSE; 2], FALSE, Formula::TRUE);

    /// With errors that could have been either effect.
    const fn plain(gives: [Formula; 2], error: Formula, not_applicable: Formula) -> Self {
        Self { gives, could_give: [error; 2], error, not_applicable, duties: Vec::new() }
    }

    pub(super) fn always(effect: Effect) -> Self {
        Self::plain(by_effect(effect, Formula::TRUE, FALSE), FALSE, FALSE)
    }

    pub fn is(&self, decision: Decision) -> Formula {
        match decision {
            Decision::Permit => self.gives[0],
            Decision::Deny => self.gives[1],
            Decision::NotApplicable => self.not_applicable,
            Decision::Indeterminate => self.error,
        }
    }

    pub fn is_any(&self, logic: &mut Logic, wanted: impl Fn(Decision) -> bool) -> Formula {
        logic.or(Decision::ALL.into_iter().filter(|decision| wanted(*decision)).map(|decision| self.is(decision)))
    }

    pub(super) fn forget_kinds_of_error(&mut self) {
        self.could_give = [self.error; 2];
    }

    /// Puts an element's target and own obligations around what its body gives.
    pub(super) fn framed(
        self,
        logic: &mut Logic,
        applies: Formula,
        fails: Formula,
        extended: bool,
        own: &[(usize, Effect, Formula)],
    ) -> Self {
        if fails == FALSE && own.is_empty() && self.error == FALSE && self.duties.is_empty() {
            let [permit, deny, decides] =
                [self.gives[0], self.gives[1], !self.not_applicable].map(|inner| logic.and([applies, inner]));
            return Self::plain([permit, deny], FALSE, !decides);
        }
        let lacking = Effect::BOTH
            .map(|effect| logic.or(own.iter().filter(|(_, on, _)| *on == effect).map(|(.., lacking)| *lacking)));
        let gives = [0, 1].map(|effect| logic.and([applies, self.gives[effect], !lacking[effect]]));
        let spoilt = [0, 1].map(|effect| logic.and([applies, self.gives[effect], lacking[effect]]));
        let failed = if extended { logic.and([fails, !self.not_applicable]) } else { fails };
        let inherited = logic.and([applies, self.error]);
        let error = logic.or([inherited, spoilt[0], spoilt[1], failed]);
        let could_give = [0, 1].map(|effect| {
            let inherited = logic.and([applies, self.could_give[effect]]);
            if !extended {
                return logic.or([inherited, spoilt[0], spoilt[1], fails]);
            }
            let possible = logic.or([self.gives[effect], self.could_give[effect]]);
            let failed = logic.and([fails, possible]);
            logic.or([inherited, spoilt[effect], failed])
        });
        let decides = logic.and([applies, !self.not_applicable]);
        let duties = self.duties.iter().copied().chain(own.iter().map(|(id, on, _)| (*id, *on, Formula::TRUE)));
        let duties = duties.map(|(id, on, carried)| (id, on, logic.and([carried, gives[on as usize]]))).collect();
        Self { gives, could_give, error, not_applicable: logic.and([!decides, !failed]), duties: merged(logic, duties) }
    }
}

fn by_effect(effect: Effect, own: Formula, opposite: Formula) -> [Formula; 2] {
    if effect == Effect::Permit { [own, opposite] } else { [opposite, own] }
}

fn merged(logic: &mut Logic, duties: Vec<(usize, Effect, Formula)>) -> Vec<(usize, Effect, Formula)> {
    let mut by_id: BTreeMap<usize, (Effect, Vec<Formula>)> = BTreeMap::new();
    for (id, on, carried) in duties.into_iter().filter(|(.., carried)| *carried != FALSE) {
        by_id.entry(id).or_insert((on, Vec::new())).1.push(carried);
    }
    by_id.into_iter().map(|(id, (on, cases))| (id, on, logic.or(cases))).collect()
}

pub(super) fn combine(logic: &mut Logic, algorithm: Algorithm, greedy: bool, children: &[Child]) -> Outcome {
    let mut any = |pick: &dyn Fn(&Outcome) -> Formula| logic.or(children.iter().map(|child| pick(&child.outcome)));
    let gives = [0, 1].map(|effect| any(&|outcome| outcome.gives[effect]));
    let could_give = [0, 1].map(|effect| any(&|outcome| outcome.could_give[effect]));
    let (error, none_applies) = (any(&|outcome| outcome.error), !any(&|outcome| !outcome.not_applicable));
    let [permit, deny] = gives;
    let unanimous = |logic: &mut Logic, effect: usize| {
        logic.and(children.iter().map(|child| child.outcome.gives[effect]).chain([(!children.is_empty()).into()]))
    };
    let mut outcome = match algorithm {
        Algorithm::Overrides(winner) | Algorithm::LegacyRuleOverrides(winner) => {
            let [wins, loses] = by_effect(winner, permit, deny);
            let [could_win, could_lose] = by_effect(winner, could_give[0], could_give[1]);
            let lost_by_error = if could_win == could_lose { FALSE } else { logic.and([!loses, could_lose]) };
            let undecided = logic.or([could_win, lost_by_error]);
            let (error, might_win) = (logic.and([!wins, undecided]), logic.and([!wins, could_win]));
            let might_lose = if could_win == could_lose || algorithm != Algorithm::Overrides(winner) {
                error
            } else {
                let had_loser = logic.or([loses, could_lose]);
                logic.and([error, had_loser])
            };
            let gives = by_effect(winner, wins, logic.and([!wins, !could_win, loses]));
            Outcome {
                could_give: by_effect(winner, might_win, might_lose),
                ..Outcome::plain(gives, error, none_applies)
            }
        }
        Algorithm::Unless(effect) => {
            Outcome::plain(by_effect(effect, gives[effect as usize], !gives[effect as usize]), FALSE, FALSE)
        }
        Algorithm::LegacyPolicyOverrides(Effect::Deny) => {
            Outcome::plain([logic.and([permit, !deny, !error]), logic.or([deny, error])], FALSE, none_applies)
        }
        Algorithm::LegacyPolicyOverrides(Effect::Permit) => {
            Outcome::plain([permit, logic.and([!permit, deny])], logic.and([!permit, !deny, error]), none_applies)
        }
        Algorithm::WeakConsensus => {
            let errors = [logic.and([permit, deny]), logic.and([!permit, !deny, error])];
            Outcome::plain([logic.and([permit, !deny]), logic.and([deny, !permit])], logic.or(errors), none_applies)
        }
        Algorithm::StrongConsensus => {
            let gives = [0, 1].map(|effect| unanimous(logic, effect));
            Outcome::plain(gives, logic.and([!gives[0], !gives[1], !none_applies]), none_applies)
        }
        Algorithm::Intersection => {
            let permit = unanimous(logic, 0);
            Outcome::plain([permit, deny], FALSE, logic.and([!permit, !deny]))
        }
        Algorithm::OnlyOneApplicable => {
            let (_, two_apply) = one_and_two(logic, children);
            let unclear = logic.or(children.iter().map(|child| child.fails).chain([two_apply]));
            Outcome::plain(
                gives.map(|given| logic.and([!unclear, given])),
                logic.or([unclear, error]),
                logic.and([!unclear, none_applies]),
            )
        }
        Algorithm::FirstApplicable => {
            let [permit, deny, error] = first(logic, children);
            Outcome::plain([permit, deny], error, none_applies)
        }
    };
    if children.iter().any(|child| !child.outcome.duties.is_empty()) {
        let stops = |logic: &mut Logic, child: &Outcome| match (algorithm, algorithm.stops_at()) {
            (Algorithm::FirstApplicable, _) => !child.not_applicable,
            (Algorithm::LegacyPolicyOverrides(Effect::Deny), _) if greedy => logic.or([child.gives[1], child.error]),
            (_, Some(effect)) if greedy => child.gives[effect as usize],
            _ => FALSE,
        };
        outcome.duties = duties_until_stopped(logic, children, &stops).0;
    }
    outcome
}

/// Gives the error of a set that picks one child the effects that the child's could have had.
pub(super) fn hand_on_errors(logic: &mut Logic, algorithm: Algorithm, children: &[Child], outcome: &mut Outcome) {
    let (_, two_apply) = one_and_two(logic, children);
    let unclear = logic.or(children.iter().map(|child| child.fails).chain([two_apply]));
    outcome.could_give = [0, 1].map(|effect| match algorithm {
        Algorithm::FirstApplicable => first_could_give(logic, children, effect),
        _ => logic.or(children.iter().map(|child| child.outcome.could_give[effect]).chain([unclear])),
    });
}

// Those below split the children in halves, so that no formula is as deep as a set is long.

/// Where at least one child's target is true, and where at least two are.
fn one_and_two(logic: &mut Logic, children: &[Child]) -> (Formula, Formula) {
    if children.len() < 2 {
        return (children.first().map_or(FALSE, |child| child.applies), FALSE);
    }
    let (left, right) = children.split_at(children.len() / 2);
    let (left, right) = (one_and_two(logic, left), one_and_two(logic, right));
    let across = logic.and([left.0, right.0]);
    (logic.or([left.0, right.0]), logic.or([left.1, right.1, across]))
}

/// Where the first child that applies permits, denies and fails.
fn first(logic: &mut Logic, children: &[Child]) -> [Formula; 3] {
    if children.len() < 2 {
        return children
            .first()
            .map_or([FALSE; 3], |Child { outcome, .. }| [outcome.gives[0], outcome.gives[1], outcome.error]);
    }
    let (left, right) = children.split_at(children.len() / 2);
    let (left, right) = (first(logic, left), first(logic, right));
    [0, 1, 2].map(|decision| {
        let later = logic.and([!left[(decision + 1) % 3], !left[(decision + 2) % 3], right[decision]]);
        logic.or([left[decision], later])
    })
}

/// Where the first child that applies fails, and could have given this effect.
fn first_could_give(logic: &mut Logic, children: &[Child], effect: usize) -> Formula {
    if children.len() < 2 {
        return children.first().map_or(FALSE, |child| child.outcome.could_give[effect]);
    }
    let (left, right) = children.split_at(children.len() / 2);
    let [earlier, later] = [left, right].map(|half| first_could_give(logic, half, effect));
    let later = logic.and(left.iter().map(|child| child.outcome.not_applicable).chain([later]));
    logic.or([earlier, later])
}

/// The duties of the children up to the first that stops the evaluation, and where one does.
fn duties_until_stopped(
    logic: &mut Logic,
    children: &[Child],
    stops: &impl Fn(&mut Logic, &Outcome) -> Formula,
) -> (Vec<(usize, Effect, Formula)>, Formula) {
    if children.len() < 2 {
        return children
            .first()
            .map_or((Vec::new(), FALSE), |child| (child.outcome.duties.clone(), stops(logic, &child.outcome)));
    }
    let (left, right) = children.split_at(children.len() / 2);
    let ((mut duties, stopped), (later, stopped_later)) =
        (duties_until_stopped(logic, left, stops), duties_until_stopped(logic, right, stops));
    duties.extend(later.into_iter().map(|(id, on, carried)| (id, on, logic.and([!stopped, carried]))));
    (merged(logic, duties), logic.or([stopped, stopped_later]))
}
