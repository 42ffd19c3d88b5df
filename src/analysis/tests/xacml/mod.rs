//! Random XACML: the evaluator against the standard, and the analysis against the evaluator.

mod conditions;
mod policies;

use super::oracle::entry;
use super::{seeds, settings};
use crate::analysis::Including;
use crate::analysis::changes::{self, Changes, Edit};
use crate::analysis::engine::{Frame, Session, Settings};
use crate::analysis::replay::prepare;
use crate::analysis::{diff, schema_of};
use crate::common::Deadline;
use crate::config::Config;
use crate::policy::{Decision, Expr, Op, Request, Scalar, Value, Witness, decide};
use crate::results::Verdict;
use crate::workspace::{Changeset, Pair};
use conditions::{Conditions, Sample, pick};
use fastrand::Rng;
use serde_json::json;
use std::collections::BTreeSet;
use std::time::Duration;

const SAMPLES: usize = 200;
/// A seed that takes longer is only checked for what it found by then.
pub(super) const PATIENCE: Duration = Duration::from_secs(3);

fn written(sample: &Sample) -> Request {
    let fields = json!({
        "resource/role": ([&sample.roles[..], &sample.issued_roles].concat()),
        "resource/role@hr": sample.issued_roles,
        "resource/group": sample.groups,
        "resource/count": sample.counts,
        "resource/amount": sample.amounts,
        "resource/clock": sample.times.iter().map(|time| time.written()).collect::<Vec<_>>(),
    });
    let mut fields: Witness = serde_json::from_value(fields).unwrap();
    // An issuer's values need not be listed under the plain name too.
    if sample.roles.is_empty() {
        fields.remove("resource/role");
    }
    Request::from(&fields)
}

/// A random edit, some requests as they are written, and the text of both revisions.
pub(super) fn edit_with_requests(seed: u64) -> (Pair, Vec<Request>, String) {
    let mut source = Conditions(Rng::with_seed(seed));
    let texts = policies::revisions(&mut source);
    let [old, new] = texts.each_ref().map(|text| Some(entry("p.xml", text, &Config::default())));
    let requests = (0..SAMPLES).map(|_| written(&Sample::new(&mut source.0))).collect();
    (Pair::new(old, new).unwrap(), requests, format!("seed {seed}\n{}", texts.join("\n")))
}

#[test]
fn conditions_have_the_values_that_the_standard_gives() {
    for seed in seeds(400) {
        let mut source = Conditions(Rng::with_seed(seed));
        let condition = source.condition();
        let entry = entry("p.xml", &policies::permit_if(&condition.xml), &Config::default());
        let schema = schema_of(&[&entry]);
        for sample in (0..SAMPLES / 4).map(|_| Sample::new(&mut source.0)) {
            let expected = match (condition.value)(&sample) {
                Some(true) => Decision::Permit,
                Some(false) => Decision::NotApplicable,
                None => Decision::Indeterminate,
            };
            let request = written(&sample);
            let decision = decide(&entry.root, &prepare(&entry, &schema, &request)).decision();
            assert_eq!(decision, expected, "seed {seed}\n{}\n{:?}", condition.xml, request.values);
        }
    }
}

/// A request, with some result for each call of a vendor's function, and the stand-ins that go with it.
fn random_request(random: &mut Rng, session: &Session, pair: &Pair) -> Request {
    let mut request = prepare(&pair.new, &session.encoder.schema, &written(&Sample::new(random)));
    let mut suppose = |expr: &Expr| {
        if matches!(expr, Expr::Apply(Op::Call(function), _) if function.native.is_none()) {
            let result = pick(random, &[Some(true), Some(false), None]).map(Scalar::Bool);
            request.supposed.insert(expr.clone(), Value::from(result));
        }
    };
    for root in [&pair.old.root, &pair.new.root] {
        root.visit(&mut |element| element.condition.visit(&mut suppose));
    }
    session.encoder.fill_stand_ins(&mut request);
    request
}

fn assert_zones_are_legal(changes: &Changes, context: &str) {
    let zone = regex::Regex::new(r"\d\d:\d\d:\d\d(?:\.\d+)?[+-](\d\d:\d\d)").unwrap();
    for region in changes.found.iter().map(|found| &found.change.region) {
        let words = format!("{:?} {:?} {:?}", region.when, region.unless, region.witness);
        assert!(zone.captures_iter(&words).all(|found| &found[1] <= "14:00"), "{words}\n{context}");
    }
}

/// The changes that the samples show, unless the analysis gave up before it had listed all.
fn check_regions(pair: &Pair, settings: &Settings, random: &mut Rng, context: &str) -> Option<Vec<[Decision; 2]>> {
    let config = Config::default();
    let mut session = Session::open(&Frame::new(vec![&pair.new, &pair.old], vec![&config]), &[], settings).unwrap();
    let (new, old) = (session.encoder.tree(&pair.new.root), session.encoder.tree(&pair.old.root));
    let edit = Edit::new(&mut session, pair, &old, &new);
    let changes = changes::find(&mut session, &edit).unwrap_or_else(|problem| panic!("{problem}\n{context}"));
    assert_zones_are_legal(&changes, context);
    let mut seen = Vec::new();
    for request in (0..SAMPLES).map(|_| random_request(random, &session, pair)) {
        let [from, to] = [&pair.old, &pair.new].map(|entry| decide(&entry.root, &request).decision());
        let mut reading = session.encoder.logic.reading(&request);
        let holding = changes.found.iter().filter(|found| reading.holds(found.formula));
        let reported: BTreeSet<_> = holding.map(|found| [found.change.from, found.change.to]).collect();
        let actual: BTreeSet<_> = (from != to).then_some([from, to]).into_iter().collect();
        if changes.exhaustive || !reported.is_empty() {
            assert_eq!(reported, actual, "{:?}\n{context}", request.values);
        }
        seen.extend(actual);
    }
    changes.exhaustive.then_some(seen)
}

/// Settles every doubt the other way.
fn read_otherwise(pair: &mut Pair) {
    let doubts: Vec<_> = [&pair.old, &pair.new].iter().flat_map(|entry| entry.root.error_doubts()).collect();
    for entry in [&mut pair.old, &mut pair.new] {
        entry.root = entry.root.under(&doubts);
    }
}

fn check_verdict(pair: Pair, settings: &Settings, seen: &[[Decision; 2]], context: &str) {
    let changeset = Changeset { pairs: vec![pair], ..Changeset::default() };
    let report =
        diff(&changeset, None, Including::All, settings).unwrap_or_else(|problem| panic!("{problem}\n{context}"));
    let verdict = report.policies[0].verdict;
    assert!(seen.is_empty() || verdict != Verdict::Equivalent, "{context}");
    let gains = seen.iter().any(|[_, to]| *to == Decision::Permit);
    assert!(!gains || matches!(verdict, Verdict::Widened | Verdict::Mixed | Verdict::Unknown), "{context}");
}

#[test]
fn regions_of_xacml_policies_hold_exactly_the_changed_requests() {
    let (mut tried, mut changed, mut unfinished) = (0, 0, 0);
    for seed in seeds(60) {
        let mut source = Conditions(Rng::with_seed(seed));
        let texts = policies::revisions(&mut source);
        let context = format!("seed {seed}\n{}", texts.join("\n"));
        let [old, new] = texts.map(|text| Some(entry("p.xml", &text, &Config::default())));
        let mut pair = Pair::new(old, new).unwrap();
        if !seed.is_multiple_of(2) {
            read_otherwise(&mut pair);
        }
        let settings = || Settings { ill_typed: false, deadline: Deadline::after(Some(PATIENCE)), ..settings(seed) };
        tried += 1;
        let Some(seen) = check_regions(&pair, &settings(), &mut source.0, &context) else {
            unfinished += 1;
            continue;
        };
        changed += usize::from(!seen.is_empty());
        if seed.is_multiple_of(4) {
            check_verdict(pair, &settings(), &seen, &context);
        }
    }
    println!("{tried} edits, of which {changed} changed a decision and {unfinished} were not finished");
    assert!(changed >= tried / 4, "only {changed} of {tried} edits changed anything");
}
