//! The analyses against brute force, on seeded random policies.

mod conformance;
mod generate;
mod iam;
mod ids;
mod oracle;
mod planted;
mod seeds;
mod words;
mod xacml;

use super::changes::{self, Edit};
use super::engine::{Frame, Session, Settings};
use super::{Question, check, encoding, obligations, query, redundancy};
use crate::analysis::Including;
use crate::common::Source;
use crate::config::Config;
use crate::policy::{Decision, Element, Entry, Position, Request, decide, decide_without, evaluate};
use crate::results::{PropertyStatus, State};
use crate::smt::{Formula, check_script};
use crate::workspace::{Changeset, Pair, Workspace};
use generate::Generator;
use oracle::{entry, every_request};
use seeds::{assert_common, seeds};
use std::collections::BTreeSet;

/// Every third seed sends all questions to Z3, and small policies range over ill-typed requests too.
fn settings(seed: u64) -> Settings {
    Settings { shortcuts: !seed.is_multiple_of(3), ill_typed: generate::is_small(seed), ..Settings::default() }
}

fn config(text: &str) -> Config {
    Config::read(Source::new("policy-impact.yaml", format!("{}{text}", generate::ORDERS))).unwrap()
}

fn workspace(entry: &Entry, config: Config) -> Workspace {
    Workspace {
        config,
        entries: vec![entry.clone()],
        extent: Default::default(),
        not_analysed: Vec::new(),
        warnings: Vec::new(),
    }
}

/// Checks that the regions of an edit hold exactly the requests whose decision changes.
fn assert_regions_are_exact(
    pair: &Pair,
    config: &Config,
    settings: &Settings,
    requests: impl Fn(&Session) -> Vec<Request>,
    context: &str,
) -> usize {
    let mut session = Session::open(&Frame::new(vec![&pair.new, &pair.old], vec![config]), &[], settings).unwrap();
    let (new, old) = (session.encoder.tree(&pair.new.root), session.encoder.tree(&pair.old.root));
    let edit = Edit::new(&mut session, pair, &old, &new);
    let changes = changes::find(&mut session, &edit).unwrap_or_else(|problem| panic!("{problem}\n{context}"));
    let of_obligations =
        obligations::findings(&mut session, &edit).unwrap_or_else(|problem| panic!("{problem}\n{context}"));
    assert!(changes.exhaustive && session.not_modelled().is_empty(), "{:?}\n{context}", session.unanswered);
    let space = session.logic().space();
    for request in requests(&session).into_iter().filter(|request| session.encoder.logic.holds(space, request)) {
        let (before, after) = (decide(&pair.old.root, &request), decide(&pair.new.root, &request));
        let mut reading = session.encoder.logic.reading(&request);
        let holding = changes.found.iter().filter(|found| reading.holds(found.formula));
        let reported: BTreeSet<_> = holding.map(|found| (found.change.from, found.change.to)).collect();
        let actual = Some((before.decision(), after.decision())).filter(|(from, to)| from != to);
        assert_eq!(reported, actual.into_iter().collect(), "{:?}\n{context}", request.values);
        let duties_differ = actual.is_none() && before.distinct_duties() != after.distinct_duties();
        assert!(!duties_differ || !of_obligations.is_empty(), "obligations differ for {:?}\n{context}", request.values);
    }
    changes.found.len()
}

fn edited(seed: u64) -> (Pair, Config, String) {
    let mut generator = Generator::new(seed);
    let (config, old) = (config(&generator.declarations()), generator.policy());
    let new = generator.edited(&old);
    let [old, new] = [old, new].map(|policy| generator.write(&policy));
    let context = format!("seed {seed}\n{}\n{old}\n{new}", config.source.as_ref().unwrap().text);
    let old = (!seed.is_multiple_of(20)).then(|| entry("p.fpl", &old, &config));
    (Pair::new(old, Some(entry("p.fpl", &new, &config))).unwrap(), config, context)
}

#[test]
fn regions_hold_exactly_the_changed_requests() {
    let mut with_changes = 0;
    for seed in seeds(240) {
        let (pair, config, context) = edited(seed);
        let regions = assert_regions_are_exact(
            &pair,
            &config,
            &settings(seed),
            |session| every_request(&session.encoder.schema, seed),
            &context,
        );
        with_changes += u64::from(regions > 0);
    }
    assert_common(with_changes, 4, 240);
}

fn positions<'a>(element: &'a Element, found: &mut Vec<(Position, &'a Element, Option<usize>)>, above: Option<usize>) {
    for (index, child) in element.children().iter().enumerate() {
        found.push((element.position_of(index), child, above));
        positions(child, found, Some(found.len() - 1));
    }
}

fn differs_without(root: &Element, request: &Request, removed: &[Position]) -> bool {
    let (with, without) =
        (decide(root, request), decide_without(root, request, &|position| removed.contains(&position)));
    with.decision() != without.decision() || with.distinct_duties() != without.distinct_duties()
}

#[test]
fn redundancy_and_completeness_agree_with_brute_force() {
    let mut redundant_count = 0;
    for seed in seeds(120) {
        let (pair, config, context) = edited(seed);
        let root = &*pair.new.root;
        let mut session = Session::open(&Frame::new(vec![&pair.new], vec![&config]), &[], &settings(seed)).unwrap();
        let (tree, space) = (session.encoder.tree(root), session.logic().space());
        let mut requests = every_request(&session.encoder.schema, seed);
        requests.retain(|request| session.encoder.logic.holds(space, request));
        let reported = redundancy::find(&mut session, &tree, Formula::TRUE, None, redundancy::Detail::Names);
        let (mut all, mut gone) = (Vec::new(), Vec::<bool>::new());
        positions(root, &mut all, None);
        for &(position, element, above) in &all {
            let is_reported = reported.iter().any(|found| std::ptr::eq(found.node.element, element));
            let is_inside = above.is_some_and(|above| gone[above]);
            gone.push(is_inside || is_reported);
            assert!(!(is_inside && is_reported), "{} is not outermost\n{context}", element.name);
            if is_reported {
                assert!(
                    !requests.iter().any(|request| differs_without(root, request, &[position])),
                    "{} is needed\n{context}",
                    element.name
                );
            } else if !is_inside {
                // Brute force has only a sample of each type, so the solver's own counterexample is replayed.
                let answer = redundancy::matters(&mut session, &tree, position, &mut Default::default(), Formula::TRUE);
                assert!(
                    matches!(answer, crate::smt::Answer::Yes(request) if differs_without(root, &request, &[position])),
                    "{} is redundant\n{context}",
                    element.name
                );
            }
        }
        let report = check(&workspace(&pair.new, config.clone()), &settings(seed))
            .unwrap_or_else(|problem| panic!("{problem}\n{context}"));
        let policy = &report.policies[0];
        let removable =
            policy.findings.iter().filter(|finding| finding.redundancy.as_ref().is_some_and(|own| own.removable));
        let removable: Vec<Position> = removable
            .map(|finding| all.iter().find(|(_, element, _)| Some(&element.name) == finding.rule.as_ref()).unwrap().0)
            .collect();
        assert!(
            !requests.iter().any(|request| differs_without(root, request, &removable)),
            "not removable together\n{context}"
        );
        let has_gap = requests.iter().any(|request| decide(root, request).decision() == Decision::NotApplicable);
        assert!(!has_gap || policy.coverage.head_complete == Some(false), "{context}");
        assert_eq!(
            policy.coverage.head_complete == Some(false),
            policy.findings.iter().any(|finding| !finding.regions.is_empty()),
            "{context}"
        );
        redundant_count += reported.len() as u64;
    }
    assert_common(redundant_count, 2, 120);
}

#[test]
fn diff_sees_every_redundancy_that_an_edit_creates() {
    for seed in seeds(100) {
        let (pair, config, context) = edited(seed);
        let mut session =
            Session::open(&Frame::new(vec![&pair.new, &pair.old], vec![&config]), &[], &settings(seed)).unwrap();
        let (new, old) = (session.encoder.tree(&pair.new.root), session.encoder.tree(&pair.old.root));
        let [before, after] = [&old, &new]
            .map(|tree| redundancy::find(&mut session, tree, Formula::TRUE, None, redundancy::Detail::Names));
        let edit = Edit::new(&mut session, &pair, &old, &new);
        let reported = redundancy::compare(&mut session, &edit);
        for found in &after {
            let was_there = before.iter().any(|old| {
                old.node.identity == found.node.identity || old.names.iter().any(|name| found.names.contains(name))
            });
            let is_new = reported
                .iter()
                .any(|finding| finding.state == State::New && finding.rule.as_ref() == Some(&found.node.element.name));
            assert!(was_there || is_new, "{} became redundant unseen\n{context}", found.node.element.name);
        }
        for finding in reported.iter().filter(|finding| finding.state != State::Fixed) {
            assert!(
                after.iter().any(|found| finding.rule.as_ref() == Some(&found.node.element.name)),
                "{}\n{context}",
                finding.message
            );
        }
    }
}

#[test]
fn properties_and_queries_agree_with_brute_force() {
    let mut seen = BTreeSet::new();
    for seed in seeds(100) {
        let mut generator = Generator::new(seed);
        let policy = generator.policy();
        let [scope, permit, deny, never] = [(); 4].map(|()| generator.condition(1));
        let sets = [("permit", &permit), ("deny", &deny), ("never-permit", &never)];
        let stated: Vec<_> = sets
            .into_iter()
            .enumerate()
            .filter(|(index, _)| (seed % 7 + 1) >> index & 1 == 1)
            .map(|(_, set)| set)
            .collect();
        let keys: String = stated.iter().map(|(key, text)| format!("    {key}: '{text}'\n")).collect();
        let config = config(&format!(
            "{}properties:\n  - name: p\n    policy: p\n    scope: '{scope}'\n{keys}",
            generator.declarations()
        ));
        let text = generator.write(&policy);
        let (entry, context) =
            (entry("p.fpl", &text, &config), format!("seed {seed}\n{}\n{text}", config.source.as_ref().unwrap().text));
        let read = |text: &str| config.orders.resolve(&crate::lang::facpl::read_expression(text).unwrap().0);
        let asked: Vec<_> = stated.iter().map(|(_, text)| read(text)).chain([read(&scope)]).collect();
        let mut session = Session::open(&Frame::new(vec![&entry], vec![&config]), &asked, &settings(seed)).unwrap();
        let space = session.logic().space();
        let is_true = |text: &str, request: &Request| evaluate(&read(text), request) == true.into();
        let violates = |request: &Request| {
            let decision = decide(&entry.root, request).decision();
            let broken = |(key, text): &(&str, &String)| {
                is_true(text, request)
                    && if *key == "never-permit" { decision == Decision::Permit } else { decision.name() != *key }
            };
            is_true(&scope, request) && stated.iter().any(broken)
        };
        let requests: Vec<Request> = every_request(&session.encoder.schema, seed)
            .into_iter()
            .step_by(3)
            .filter(|request| session.encoder.logic.holds(space, request))
            .collect();
        let report = check(&workspace(&entry, config.clone()), &settings(seed))
            .unwrap_or_else(|problem| panic!("{problem}\n{context}"));
        let status = report.policies[0].properties[0].status;
        assert!(status == PropertyStatus::Violated || !requests.iter().any(violates), "{status:?}\n{context}");
        let cases: Vec<_> = report
            .findings()
            .filter(|(_, finding)| finding.property.is_some())
            .flat_map(|(_, finding)| &finding.regions)
            .collect();
        assert_eq!(status == PropertyStatus::Violated, !cases.is_empty(), "{context}");
        assert!(
            cases.iter().all(|case| violates(&session.encoder.schema.bind(&Request::from(&case.region.witness)))),
            "{context}"
        );
        seen.insert(status.name());
        let question = Question { decision: Some(Decision::Permit), ..Question::default() };
        let answer = query(&workspace(&entry, config.clone()), &question, &settings(seed)).unwrap().policies.remove(0);
        assert_eq!(answer.may.contains(&Decision::Permit), !answer.regions.is_empty(), "{context}");
    }
    assert!(seeds(100).count() < 100 || seen == ["holds", "vacuous", "violated"].into(), "{seen:?}");
}

#[test]
fn the_exported_script_says_whether_anything_changed() {
    let mut decided = 0;
    for seed in seeds(40) {
        let (pair, config, context) = edited(seed);
        let script = encoding(&[&pair.old, &pair.new], &config, true, &Settings::default()).unwrap();
        let changeset = Changeset {
            configs: crate::common::Sides::of(|_| config.clone()),
            pairs: vec![pair],
            ..Changeset::default()
        };
        let report = super::diff(&changeset, None, Including::All, &Settings::default()).unwrap();
        if let Some(differs) = check_script(&script) {
            assert_eq!(differs, !report.policies[0].changes.is_empty(), "{context}\n{script}");
            decided += 1;
        }
    }
    assert_common(decided, 2, 40);
}
