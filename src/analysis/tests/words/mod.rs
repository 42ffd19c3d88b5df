//! Each region's printed lines, read back, hold exactly the region's requests.

mod claim;
pub(super) mod odd;
mod parser;
mod patterns;

use super::oracle::{combinations, entry, every_request};
use super::seeds::assert_common;
use super::{edited, seeds, settings, xacml};
use crate::analysis::changes::{self, Edit};
use crate::analysis::engine::{Frame, Session, Settings};
use crate::analysis::replay::prepare;
use crate::common::Deadline;
use crate::config::Config;
use crate::policy::{Request, Schema};
use crate::results::Region;
use crate::workspace::Pair;
use claim::{Claim, World};
use parser::Parser;

/// Each way in which reports give the region, by name.
fn readings(region: &Region, schema: &Schema, context: &str) -> Vec<(&'static str, Claim)> {
    let line =
        |line: &str| Parser::new(line, schema).line().unwrap_or_else(|| panic!("cannot read `{line}`\n{context}"));
    let lines = |lines: &[String]| lines.iter().map(|text| line(text)).collect::<Vec<_>>();
    let excepting =
        |claims: Vec<Claim>| Claim::All(vec![Claim::All(claims), Claim::Not(Claim::Any(lines(&region.unless)).into())]);
    let mut readings = vec![("when", excepting(lines(&region.when)))];
    if let Some(access) = &region.access {
        let mut claims = lines(&access.conditions);
        for (key, patterns) in [("action/id", &access.actions.concat()), ("resource/id", &access.resources)] {
            let listed = patterns.iter().map(|pattern| Parser::new("", schema).listed(key, pattern));
            claims.extend((!patterns.is_empty()).then(|| Claim::Any(listed.collect())));
        }
        let mut exceptions: Vec<Claim> = region.other_exceptions().into_iter().map(|text| line(text)).collect();
        for (key, patterns) in [("action/id", &access.except_actions), ("resource/id", &access.except_resources)] {
            exceptions.extend(patterns.iter().map(|pattern| Parser::new("", schema).listed(key, pattern)));
        }
        readings.push(("access", Claim::All(vec![Claim::All(claims), Claim::Not(Claim::Any(exceptions).into())])));
    }
    // A sentence only counts the exceptions, and a long one is cut short.
    let sentence = Region { unless: Vec::new(), access: None, ..region.clone() }.sentence();
    if let Some(conditions) = sentence.strip_prefix("requests where ").filter(|text| !text.ends_with('…')) {
        readings.push(("sentence", excepting(vec![line(conditions)])));
    }
    readings
}

/// Returns how many regions were read.
fn assert_words_are_exact(
    pair: &Pair,
    config: &Config,
    settings: &Settings,
    requests: impl Fn(&Schema) -> Vec<Request>,
    context: &str,
) -> u64 {
    let mut session = Session::open(&Frame::new(vec![&pair.new, &pair.old], vec![config]), &[], settings).unwrap();
    let (new, old) = (session.encoder.tree(&pair.new.root), session.encoder.tree(&pair.old.root));
    let edit = Edit::new(&mut session, pair, &old, &new);
    let mut found = changes::find(&mut session, &edit).unwrap_or_else(|problem| panic!("{problem}\n{context}")).found;
    // A request does not say what a construct that is not modelled gives.
    found.retain(|found| !found.change.region.possible);
    let space = session.logic().space();
    let (logic, schema) = (&session.encoder.logic, &session.encoder.schema);
    let witnesses = found.iter().map(|found| prepare(&pair.new, schema, &Request::from(&found.change.region.witness)));
    let requests: Vec<Request> =
        requests(schema).into_iter().chain(witnesses).filter(|request| logic.holds(space, request)).collect();
    let order = config.orders.by_name.values().next().map(|order| &**order);
    for found in &found {
        let region = &found.change.region;
        for (form, claim) in readings(region, schema, context) {
            for request in &requests {
                let said = World { request, order, elements: Vec::new() }.holds(&claim);
                let meant = logic.holds(found.formula, request);
                assert_eq!(said, meant, "{form} is wrong for {:?}\n{region:#?}\n{context}", schema.write(request));
            }
        }
    }
    found.len() as u64
}

#[test]
fn the_words_of_facpl_regions_hold_exactly_their_requests() {
    let mut regions = 0;
    for seed in seeds(60) {
        let (pair, config, context) = edited(seed);
        let settings = Settings { shortcuts: true, ..settings(seed) };
        regions += assert_words_are_exact(&pair, &config, &settings, |schema| every_request(schema, seed), &context);
    }
    assert_common(regions, 2, 60);
}

#[test]
fn the_words_of_iam_regions_hold_exactly_their_requests() {
    let mut regions = 0;
    for seed in seeds(60) {
        let (config, [old, new]) = (Config::default(), odd::edit(seed).map(|policy| policy.to_string()));
        let pair = Pair::new(Some(entry("p.json", &old, &config)), Some(entry("p.json", &new, &config))).unwrap();
        let requests = |schema: &Schema| {
            combinations(odd::values(), seed).iter().map(|request| prepare(&pair.new, schema, request)).collect()
        };
        let context = format!("seed {seed}\n{old}\n{new}");
        regions += assert_words_are_exact(&pair, &config, &Settings::default(), requests, &context);
    }
    assert_common(regions, 2, 60);
}

#[test]
fn the_words_of_xacml_regions_hold_exactly_their_requests() {
    let mut regions = 0;
    for seed in seeds(30) {
        let (pair, written, context) = xacml::edit_with_requests(seed);
        let requests = |schema: &Schema| written.iter().map(|request| prepare(&pair.new, schema, request)).collect();
        let settings = Settings { deadline: Deadline::after(Some(xacml::PATIENCE)), ..Settings::default() };
        regions += assert_words_are_exact(&pair, &Config::default(), &settings, requests, &context);
    }
    assert_common(regions, 4, 30);
}
