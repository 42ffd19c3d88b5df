//! A region as reports hold it.

use super::phrase::conjoined;
use super::split::is_item;
use super::witness::witness;
use super::{Phrases, Piece};
use crate::analysis::engine::{Session, rule_refs};
use crate::common::Result;
use crate::common::words::{counted, list_item, listed};
use crate::policy::{Decision, Element, Expr, Op, Request, decide};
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

/// `roots` are the policies whose rules may explain an exclusion, most telling first.
pub fn show(session: &mut Session, piece: &Piece, roots: &[&Element]) -> Shown {
    let (found, certain) = witness(session, piece);
    let schema = &session.encoder.schema;
    let witness = schema.write(&found);
    let request = Request { supposed: session.encoder.suppose(&found), ..schema.bind(&Request::from(&witness)) };
    let witness_xml = session.dialect.request_xml.map(|write| write(schema, &request));
    let logic = &session.encoder.logic;
    let parts = logic.conjuncts(piece.formula);
    let (exclusions, when): (Vec<Formula>, Vec<Formula>) =
        parts.iter().partition(|part| is_exclusion(logic, **part, &parts));
    let depends_on: BTreeSet<String> = logic
        .variables(piece.formula)
        .into_iter()
        .filter_map(|var| Some(logic.opaque(var)?.construct.clone()))
        .collect();
    let confirmed = certain || really_holds(session, &request);
    let unless = word_exclusions(session, &when, &exclusions, roots, &request);
    let phrases = Phrases::new(&session.encoder.logic);
    let access = session.dialect.listing.and_then(|keys| access(session, &phrases, &when, keys));
    let region = Region {
        when: phrases.conjuncts(&when),
        unless,
        witness,
        access,
        possible: !depends_on.is_empty(),
        depends_on: depends_on.into_iter().collect(),
        in_doubt: false,
        confirmed,
        witness_xml,
    };
    Shown { region: region.reworded(|text| session.spellings.show(text)), request }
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

fn word_exclusions(
    session: &mut Session,
    when: &[Formula],
    exclusions: &[Formula],
    roots: &[&Element],
    inside: &Request,
) -> Vec<String> {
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
        words + &rule.map_or(String::new(), |rule| format!(" ({} {rule})", session.dialect.rule))
    };
    let mut lines: Vec<String> = bodies.into_iter().map(line).collect();
    lines.sort();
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

fn access(session: &Session, phrases: &Phrases<'_>, when: &[Formula], keys: [&str; 2]) -> Option<Access> {
    let logic = &session.encoder.logic;
    let mut rest = when.to_vec();
    let [actions, resources] = keys.map(|key| {
        let is_about = |part: Formula| {
            logic.disjuncts(part).iter().all(|case| {
                logic
                    .test_of(*case)
                    .is_some_and(|(term, _)| logic.node(term).variable() == session.encoder.variable(key))
            })
        };
        let (index, values) = rest
            .iter()
            .enumerate()
            .filter(|(_, part)| is_about(**part))
            .filter_map(|(index, part)| Some((index, phrases.values(*part)?)))
            .min_by_key(|(_, values)| values.len())?;
        rest.remove(index);
        Some(values)
    });
    let service = |action: &str| action.split(':').next().unwrap_or_default().to_lowercase();
    let is_by_name = actions.is_none()
        && when.iter().flat_map(|part| logic.disjuncts(*part)).any(|case| logic.name_of(case).is_some());
    let actions =
        actions.unwrap_or_default().chunk_by(|a, b| service(a) == service(b)).map(<[String]>::to_vec).collect();
    let conditions = phrases.given(when).conjuncts(&rest);
    // "Any action" would mislead where a named policy says which.
    (!is_by_name).then(|| Access { actions, resources: resources.unwrap_or_default(), conditions })
}

/// The region on one line, with long lists cut short.
pub fn sentence(region: &Region) -> String {
    let some = |patterns: &[String], noun: &str| {
        let items: Vec<String> = patterns.iter().map(|pattern| list_item(pattern)).collect();
        match items.len() {
            0 => format!("any {noun}"),
            1..=4 => listed(&items, "and"),
            count => format!("{} and {}", items[..3].join(", "), counted(count - 3, &format!("more {noun}"))),
        }
    };
    let (head, conditions) = match &region.access {
        Some(access) => (
            format!("{} on {}", some(&access.actions.concat(), "action"), some(&access.resources, "resource")),
            &access.conditions,
        ),
        None => (if region.when.is_empty() { "any request" } else { "requests" }.into(), &region.when),
    };
    let joint = if region.access.is_some() { ", when " } else { " where " };
    let mut text = if conditions.is_empty() { head } else { format!("{head}{joint}{}", conjoined(conditions)) };
    if let Some((end, _)) = text.char_indices().nth(400) {
        text.replace_range(end.., "…");
    }
    if region.unless.is_empty() { text } else { format!("{text}, with {}", counted(region.unless.len(), "exception")) }
}
