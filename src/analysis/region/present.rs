//! A region as reports hold it.

use super::lists;
use super::split::is_item;
use super::witness::witness;
use super::{Phrases, Piece};
use crate::analysis::engine::{Asker, Session, rule_refs};
use crate::common::Result;
use crate::policy::{Decision, Element, Expr, Listed, Op, Request, Witness, decide};
use crate::results::{Access, Case, Region};
use crate::smt::{Answer, Atom, Formula, Logic};
use std::collections::{BTreeMap, BTreeSet};

/// With more exclusions than this, they go without the names of their rules.
const NAMED_EXCLUSIONS: usize = 24;
/// Past the time limit, exclusions with more atoms than this go without words, so that the report is still written.
const WORDED_WHEN_LATE: usize = 200;

pub struct Shown {
    pub region: Region,
    /// The witness as it reads back from the report, ready for the evaluator.
    pub request: Request,
}

/// One request of a region.
pub struct Example {
    pub witness: Witness,
    /// The same as it reads back from the report, ready for the evaluator.
    pub request: Request,
    /// Whether it lies in the region whatever the constructs that are not modelled do.
    pub is_certain: bool,
}

/// A request of a piece: a real one that does much, where the language knows which those are.
pub fn example(session: &mut Session, piece: &Piece, access: Option<&Access>, roots: &[&Element]) -> Example {
    let (actions, resources) =
        access.map(|access| (access.actions.concat(), &access.resources[..])).unwrap_or_default();
    let region = Listed { requests: piece.formula.into(), actions: &actions, resources, roots };
    let expert = session.dialect.expert.filter(|_| !session.encoder.logic.is_opaque(piece.formula));
    let lifelike = expert.and_then(|expert| expert.lifelike(&mut Asker::new(session), region));
    let formula = session.and([piece.formula, lifelike.map_or(Formula::TRUE, Formula::from)]);
    let (found, is_certain) = witness(session, &Piece { formula, request: piece.request.clone() });
    let schema = &session.encoder.schema;
    let witness = schema.write(&found);
    let request = Request { supposed: session.encoder.suppose(&found), ..schema.bind(&Request::from(&witness)) };
    Example { witness, request, is_certain }
}

/// `roots` are the policies whose rules may explain an exclusion, most telling first.
pub fn show(session: &mut Session, piece: &Piece, roots: &[&Element]) -> Shown {
    let logic = &session.encoder.logic;
    let parts = logic.conjuncts(piece.formula);
    let (exclusions, when): (Vec<Formula>, Vec<Formula>) =
        parts.iter().partition(|part| is_exclusion(logic, **part, &parts));
    let depends_on: BTreeSet<String> = logic
        .variables(piece.formula)
        .into_iter()
        .filter_map(|var| Some(logic.opaque(var)?.construct.clone()))
        .collect();
    let mut access = lists::access(session, &when);
    let Example { witness, request, is_certain } = example(session, piece, access.as_ref(), roots);
    let unless = word_exclusions(session, &when, &exclusions, roots, &request);
    for Exclusion { excluded, line, .. } in unless.iter().filter(|exclusion| !exclusion.names_rule) {
        access.iter_mut().for_each(|access| lists::add_exception(session, access, *excluded, line));
    }
    let region = Region {
        when: Phrases::new(&session.encoder.logic).conjuncts(&when),
        unless: unless.into_iter().map(|exclusion| exclusion.line).collect(),
        witness,
        access,
        confirm: None,
        possible: !depends_on.is_empty(),
        depends_on: depends_on.into_iter().collect(),
        in_doubt: false,
        confirmed: is_certain || really_holds(session, &request),
        witness_xml: session.dialect.request_xml.map(|write| write(&session.encoder.schema, &request)),
    };
    let region = region.reworded(|text| session.spellings.show(text));
    Shown { region: Region { confirm: session.confirming(&region.witness), ..region }, request }
}

/// A region in which `root` gives `decision`, as the evaluator confirms.
pub fn case(session: &mut Session, piece: &Piece, root: &Element, decision: Decision, summary: String) -> Result<Case> {
    let Shown { region, request } = show(session, piece, &[root]);
    let ruling = decide(root, &request);
    if ruling.decision() != decision {
        return Err(session.disagreement(decision.name(), &request));
    }
    Ok(Case { decision, summary, region, rules: rule_refs(root, &ruling) })
}

/// Whether the evaluator can run every construct that was left open, and gets what the solver supposed.
fn really_holds(session: &Session, request: &Request) -> bool {
    let real = Request { supposed: Default::default(), ..request.clone() };
    let is_runnable = |expr: &Expr| {
        let mut runnable = true;
        expr.visit(&mut |part| {
            runnable &= !matches!(part, Expr::Apply(Op::Call(function), _) if function.native.is_none())
        });
        runnable
    };
    !session.is_out_of_time()
        && request
            .supposed
            .iter()
            .all(|(expr, value)| is_runnable(expr) && crate::policy::evaluate(expr, &real) == *value)
}

/// Whether a conjunct reads better under `unless`.
fn is_exclusion(logic: &Logic, part: Formula, parts: &[Formula]) -> bool {
    let is_about_presence = |case: &Formula| {
        matches!(logic.atom(*case).map(|atom| &**atom), Some(Atom::Present(_) | Atom::Shape(..) | Atom::Exists(..)))
    };
    match logic.atom(part).map(|atom| &**atom) {
        _ if !logic.is_true_at_rest(part) || part == Formula::TRUE => false,
        _ if is_item(logic, part)
            && logic.disjuncts(part).iter().any(|case| case.is_negated() && is_about_presence(case)) =>
        {
            false
        }
        None | Some(Atom::Named(..)) => true,
        // "x is not y" stays with "x is present", which it then says too.
        Some(atom) => {
            let is_relation = matches!(atom, Atom::Relate(..))
                || matches!(atom, Atom::Member(_, term) if logic.value_of(*term).is_none());
            let needs = logic.needs(part);
            let is_known = |need: &Formula| parts.iter().any(|other| logic.evidently_implies(*other, *need));
            !(needs.iter().all(is_known) && (is_relation || needs.iter().any(|need| parts.contains(need))))
        }
    }
}

struct Exclusion {
    excluded: Formula,
    line: String,
    names_rule: bool,
}

fn word_exclusions(
    session: &mut Session,
    when: &[Formula],
    exclusions: &[Formula],
    roots: &[&Element],
    inside: &Request,
) -> Vec<Exclusion> {
    let deciders: Vec<&Element> =
        roots.iter().flat_map(|root| decide(root, inside).causes).map(|cause| cause.element).collect();
    let mut groups: BTreeMap<(Option<String>, u32), Vec<Formula>> = BTreeMap::new();
    for (index, &exclusion) in exclusions.iter().enumerate() {
        let only_this =
            when.iter().copied().chain(exclusions.iter().map(|other| other.negated_if(*other == exclusion)));
        let names_itself = session.encoder.logic.name_of(exclusion).is_some();
        let rule = (exclusions.len() <= NAMED_EXCLUSIONS && !names_itself)
            .then(|| responsible_rule(session, only_this.collect(), exclusion, roots, &deciders))
            .flatten();
        // Values of one attribute that one rule excludes go on one line.
        let logic = session.logic();
        let first_alike = exclusions
            .iter()
            .position(|other| logic.atom(*other).is_some() && logic.subject(*other) == logic.subject(exclusion));
        let group = first_alike
            .filter(|_| logic.atom(exclusion).is_some() && logic.subject(exclusion).is_some())
            .unwrap_or(index);
        groups.entry((rule, group as u32)).or_default().push(!exclusion);
    }
    let bodies: Vec<_> = groups.into_iter().map(|((rule, _), cases)| (rule, session.or(cases))).collect();
    let phrases = Phrases::new(&session.encoder.logic).given(when);
    let line = |(rule, body): (Option<String>, Formula)| {
        let is_late = session.encoder.logic.size(body) > WORDED_WHEN_LATE && session.is_out_of_time();
        let words =
            if is_late { "a condition that there was no time to show holds".into() } else { phrases.phrase(body) };
        let names_rule = rule.is_some();
        let line = words + &rule.map_or(String::new(), |rule| format!(" ({} {rule})", session.dialect.rule));
        Exclusion { excluded: body, line, names_rule }
    };
    let mut lines: Vec<Exclusion> = bodies.into_iter().map(line).collect();
    lines.sort_by(|one, other| one.line.cmp(&other.line));
    lines
}

/// The rule that decides the requests which only this exclusion keeps out of the region.
fn responsible_rule(
    session: &mut Session,
    only_this: Vec<Formula>,
    exclusion: Formula,
    roots: &[&Element],
    deciders: &[&Element],
) -> Option<String> {
    let Answer::Yes(request) = session.find(only_this) else { return None };
    let (request, logic) = (session.for_evaluator(&request), &session.encoder.logic);
    let concerned: Vec<_> = logic.variables(exclusion).into_iter().map(|var| &logic.profile(var).attribute).collect();
    let explains = |rule: &&Element| {
        let read: Vec<_> = rule.expressions().flat_map(Expr::attributes).collect();
        rule.is_rule()
            && !deciders.iter().any(|own| own.name == rule.name && own.place.file == rule.place.file)
            && (read.is_empty() || read.iter().any(|attribute| concerned.contains(attribute)))
    };
    let (root, rule) = roots.iter().find_map(|root| {
        Some((root, decide(root, &request).causes.iter().map(|cause| cause.element).find(explains)?))
    })?;
    let mut is_unique = true;
    root.visit(&mut |other| is_unique &= other.name != rule.name || other.place == rule.place);
    Some(if is_unique {
        rule.name.clone()
    } else {
        format!("at {}:{}", rule.place.file.rsplit('/').next().unwrap_or_default(), rule.place.line)
    })
}
