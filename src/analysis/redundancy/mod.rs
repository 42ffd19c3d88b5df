//! Which rules and sets can be removed without changing any decision or obligation.

mod compare;

pub use compare::compare;

use super::engine::{Session, Site, rule_ref, sites_within};
use super::obligations;
use crate::common::Digest;
use crate::common::words::listed;
use crate::policy::{Algorithm, Decision, Dialect, Element, Position, decide_without};
use crate::results::{Finding, FindingKind, Redundancy, RedundancyReason, RedundancyScope, RuleRef, State};
use crate::smt::{Answer, Facts, Formula, Node};
use rustc_hash::{FxHashMap, FxHashSet};

/// Rules of a set that are tried as proof that it is needed, before the whole set is.
const PROBES: usize = 4;
/// In a policy up to this size, running the evaluator on a few earlier requests is quicker than one question.
const EVALUATED_SITES: usize = 2_000;
const RETRIED: usize = 12;
const RULES_NAMED: usize = 5;
const QUESTION: &str = "whether some rules are redundant";

type Removed = FxHashSet<Position>;

pub struct Redundant<'n> {
    pub node: &'n Node<'n>,
    /// The names of the sets around it, and its own.
    pub names: Vec<&'n str>,
    parent: &'n Element,
    why: Option<(Redundancy, Vec<RuleRef>)>,
}

/// Whether taking out `position` changes `root` for some request that meets `condition`.
pub fn matters(
    session: &mut Session,
    root: &Node<'_>,
    position: Position,
    removed: &mut Removed,
    condition: Formula,
) -> Answer {
    if condition == Formula::FALSE {
        return Answer::No;
    }
    let mut facts = session.facts(condition);
    let with = session.encoder.outcome(root, &mut facts, removed);
    removed.insert(position);
    let without = session.encoder.outcome(root, &mut facts, removed);
    removed.remove(&position);
    let shifts = Decision::ALL.map(|decision| session.and([with.is(decision), !without.is(decision)]));
    let mut differences = Vec::from(shifts);
    for (had, has) in [(&with, &without), (&without, &with)] {
        differences.extend(obligations::missing(session, had, has).into_iter().map(|(.., missing)| missing));
    }
    let any = session.or(differences);
    session.find([condition, any])
}

fn first_found(answers: impl Iterator<Item = Answer>) -> Answer {
    let mut result = Answer::No;
    for answer in answers {
        match answer {
            Answer::Yes(_) => return answer,
            Answer::Unknown => result = answer,
            Answer::No => {}
        }
    }
    result
}

struct Search<'n, 's> {
    session: &'s mut Session,
    root: &'n Node<'n>,
    scope: Formula,
    sites: Vec<Site<'n>>,
    /// The sites of each position: several, where its set is included more than once.
    places: FxHashMap<Position, Vec<usize>>,
}

/// How much to find out about what is redundant. Reasons take more questions.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Detail {
    Names,
    Reasons,
}

/// The outermost redundant elements among `wanted`, or among all, for the requests in `scope`.
pub fn find<'n>(
    session: &mut Session,
    root: &'n Node<'n>,
    scope: Formula,
    wanted: Option<&Removed>,
    detail: Detail,
) -> Vec<Redundant<'n>> {
    if wanted.is_some_and(FxHashSet::is_empty) {
        return Vec::new();
    }
    let sites = sites_within(session.logic(), root, &mut Facts::default());
    let mut places: FxHashMap<Position, Vec<usize>> = FxHashMap::default();
    for (index, site) in
        sites.iter().enumerate().filter(|(_, site)| wanted.is_none_or(|wanted| wanted.contains(&site.position)))
    {
        places.entry(site.position).or_default().push(index);
    }
    let mut search = Search { session, root, scope, sites, places };
    let (mut verdicts, mut found) = (FxHashMap::<Position, bool>::default(), Vec::new());
    let mut inside_redundant = vec![false; search.sites.len()];
    for index in 0..search.sites.len() {
        let site = search.sites[index];
        inside_redundant[index] = site.above.is_some_and(|above| inside_redundant[above]);
        // An IAM group's permissions and limits are parts that it must have, not sets that someone wrote.
        let is_structural = site.parent.element.algorithm() == Some(Algorithm::Intersection);
        let is_structural = is_structural || site.node.element.is_needed_unseen;
        if inside_redundant[index] || is_structural || !search.places.contains_key(&site.position) {
            continue;
        }
        if search.session.is_out_of_time() {
            search.session.give_up(None, QUESTION);
            break;
        }
        inside_redundant[index] = *verdicts.entry(site.position).or_insert_with(|| {
            let is_redundant = search.can_go(site.position, &mut Removed::default());
            found.extend(is_redundant.then_some(index));
            is_redundant
        });
    }
    // From the end, so that of two copies it is the later that may go.
    let mut removed = Removed::default();
    let mut redundant: Vec<Redundant<'n>> = found
        .into_iter()
        .rev()
        .map(|index| search.describe(index, (detail == Detail::Reasons).then_some(&mut removed)))
        .collect();
    redundant.reverse();
    redundant
}

impl<'n> Search<'n, '_> {
    fn influences(&mut self, position: Position) -> Vec<Formula> {
        let sites = self.places.get(&position).into_iter().flatten().map(|index| self.sites[*index]);
        sites
            .map(|site| {
                let influence = site.influence(self.session.logic());
                self.session.and([influence, self.scope])
            })
            .collect()
    }

    /// Whether its parent decides alike without it.
    fn is_idle_in_own_set(&mut self, site: Site<'_>, removed: &mut Removed) -> bool {
        let alone = Site { path: site.parent.gate(), ..site }.influence(self.session.logic());
        matches!(matters(self.session, site.parent, site.position, removed, alone), Answer::No)
    }

    fn can_go(&mut self, position: Position, removed: &mut Removed) -> bool {
        let site = self.sites[self.places[&position][0]];
        if self.is_shown_needed(position, removed) {
            return false;
        }
        // One small question settles it for every place that the set is included, unless kinds of error matter above.
        if self.places[&position].len() > 1 && site.parent.has_plain_errors() && self.is_idle_in_own_set(site, removed)
        {
            return true;
        }
        let mut leaves = Vec::new();
        first_rules(self.session, site.node, site.path, &mut leaves);
        let probes = leaves
            .into_iter()
            .filter(|_| !site.node.element.is_rule())
            .map(|probe| self.session.and([probe, self.scope]));
        let conditions = [probes.collect(), self.influences(position)].concat();
        let answer = first_found(
            conditions.into_iter().map(|condition| matters(self.session, self.root, position, removed, condition)),
        );
        match answer {
            Answer::No => return true,
            Answer::Yes(request) if self.sites.len() <= EVALUATED_SITES => self.session.remember(request),
            Answer::Yes(_) => {}
            Answer::Unknown => self.session.give_up(Some(FindingKind::Redundancy), QUESTION),
        }
        false
    }

    /// Whether a request that was found earlier already gets another result without it.
    fn is_shown_needed(&mut self, position: Position, removed: &Removed) -> bool {
        if self.session.remembered.is_empty() {
            return false;
        }
        let influences = self.influences(position);
        let (reached, root) = (self.session.or(influences), self.root.element);
        let reaching =
            self.session.remembered.iter().rev().filter(|request| self.session.encoder.logic.holds(reached, request));
        reaching.take(RETRIED).any(|request| {
            let with = decide_without(root, request, &|other| removed.contains(&other));
            let without = decide_without(root, request, &|other| other == position || removed.contains(&other));
            with.decision() != without.decision() || with.distinct_duties() != without.distinct_duties()
        })
    }

    fn describe(&mut self, index: usize, removed: Option<&mut Removed>) -> Redundant<'n> {
        let site = self.sites[index];
        let around = std::iter::successors(Some(site), |site| site.above.map(|above| self.sites[above]));
        let mut names: Vec<&str> = around.map(|site| &*site.node.element.name).collect();
        names.reverse();
        Redundant {
            node: site.node,
            names,
            parent: site.parent.element,
            why: removed.map(|removed| self.explain(site, removed)),
        }
    }

    /// The reason, and the rules that it names. Adds the element to `removed` if it can go with those.
    fn explain(&mut self, site: Site<'n>, removed: &mut Removed) -> (Redundancy, Vec<RuleRef>) {
        let removable = removed.is_empty() || self.can_go(site.position, removed);
        removed.extend(removable.then_some(site.position));
        let in_own_set = self.is_idle_in_own_set(site, &mut Removed::default());
        let (mut reason, mut related) = (RedundancyReason::NeverApplies, Vec::new());
        for influence in self.influences(site.position) {
            let mut facts = self.session.facts(influence);
            let (own, whole) =
                (self.session.outcome(site.node, &mut facts), self.session.outcome(self.root, &mut facts));
            let applies = self.session.and([influence, !own.is(Decision::NotApplicable)]);
            if self.session.refutes([applies]) {
                continue;
            }
            let prevails = [Decision::Permit, Decision::Deny, Decision::Indeterminate]
                .map(|decision| self.session.and([own.is(decision), whole.is(decision)]));
            let prevails = self.session.or(prevails);
            let overridden = self.session.refutes([applies, prevails]);
            if !overridden && reason != RedundancyReason::Covered {
                (reason, related) = (RedundancyReason::Covered, Vec::new());
            } else if reason == RedundancyReason::NeverApplies {
                reason = RedundancyReason::Overridden;
            }
            if overridden == (reason == RedundancyReason::Overridden) {
                let concerned = self.session.and([applies, if overridden { Formula::TRUE } else { prevails }]);
                stand_ins(self.session, self.root, site.position, concerned, &mut related);
            }
        }
        let within = if in_own_set { RedundancyScope::Set } else { RedundancyScope::EntryPoint };
        (Redundancy { reason, within, removable, actions: Vec::new() }, related)
    }
}

fn first_rules(session: &mut Session, node: &Node<'_>, path: Formula, found: &mut Vec<Formula>) {
    let inner = session.and([path, node.applies]);
    found.extend(node.element.is_rule().then_some(inner));
    for child in &node.children {
        if found.len() < PROBES {
            first_rules(session, child, inner, found);
        }
    }
}

/// Adds the rules that decide the `concerned` requests once `position` is gone.
pub fn stand_ins(
    session: &mut Session,
    root: &Node<'_>,
    position: Position,
    mut concerned: Formula,
    named: &mut Vec<RuleRef>,
) {
    let mut facts = session.facts(concerned);
    let nearby = sites_within(session.logic(), root, &mut facts);
    // Whatever cannot apply here is left out, so that the evaluator's cost follows the rule too.
    let kept: FxHashSet<Position> = nearby.iter().map(|site| site.position).filter(|kept| *kept != position).collect();
    while named.len() < RULES_NAMED
        && let Answer::Yes(request) = session.find([concerned])
    {
        let ruling =
            decide_without(root.element, &session.for_evaluator(&request), &|position| !kept.contains(&position));
        let Some(cause) = ruling.causes.first() else { return };
        let rule = rule_ref(cause.element, cause.how);
        let mut rest = vec![concerned];
        for site in nearby.iter().filter(|site| std::ptr::eq(site.node.element, cause.element)) {
            rest.push(!session.and([site.path, site.node.reach]));
        }
        let is_last = rest.len() == 1 || named.contains(&rule);
        named.extend(Some(rule).filter(|rule| !named.contains(rule)));
        if is_last {
            return;
        }
        concerned = session.and(rest);
    }
}

pub fn name_rules(rules: &[RuleRef], dialect: &Dialect) -> String {
    let name = |rule: &RuleRef| match (rule.set, rule.how.as_deref()) {
        (true, Some("by default")) => format!("the default of {}", rule.rule),
        (true, _) => dialect.set_named(&rule.rule),
        (false, _) => format!("{} {}", dialect.rule, rule.rule),
    };
    let more = (rules.len() >= RULES_NAMED).then(|| "perhaps others".to_owned());
    listed(&rules.iter().map(name).chain(more).collect::<Vec<_>>(), "and")
}

impl Redundant<'_> {
    fn reason(&self, details: &Redundancy, related: &[RuleRef], dialect: &Dialect) -> String {
        let others = name_rules(related, dialect);
        let why = match details.reason {
            RedundancyReason::NeverApplies => "it never applies".into(),
            RedundancyReason::Overridden if others.is_empty() => "it is always overridden".into(),
            RedundancyReason::Overridden => format!("it is always overridden by {others}"),
            RedundancyReason::Covered if others.is_empty() => "other rules do its work".into(),
            RedundancyReason::Covered => {
                format!("{others} {} its work", if related.len() == 1 { "does" } else { "do" })
            }
        };
        let within = match details.within {
            RedundancyScope::Set => format!("in {}", self.parent.name),
            RedundancyScope::EntryPoint => format!("in the entry point, though not in {} alone", self.parent.name),
        };
        format!("{within}: {why}{}", if details.removable { "" } else { "; keep it if the other redundant ones go" })
    }

    pub fn finding(&self, session: &Session, key: &str, state: State) -> Finding {
        let (element, dialect) = (self.node.element, session.dialect);
        let subject = if element.is_rule() {
            format!("{} {}", dialect.rule, element.name)
        } else {
            dialect.set_named(&element.name)
        };
        let message = match &self.why {
            Some((details, related)) => {
                format!(
                    "{subject} is {}redundant {}",
                    if state == State::New { "now " } else { "" },
                    self.reason(details, related, dialect)
                )
            }
            None => format!("{subject} was redundant, and is now needed or gone"),
        };
        let digest = Digest::of(["redundancy", key].into_iter().chain(self.names.iter().copied()));
        let finding = Finding::new(FindingKind::Redundancy, &digest, message, &element.place.file, element.place.line);
        let (redundancy, related) = self.why.clone().unzip();
        Finding { state, rule: Some(element.name.clone()), related: related.unwrap_or_default(), redundancy, ..finding }
    }
}
