//! Which requests get a decision, and which decisions a partial request can get.

use super::engine::{Focus, Frame, Session, Settings, presence, summarise_space};
use super::names::Vocabulary as Names;
use super::readings::{self, Reading};
use super::region::{Cover, case};
use super::replay::with_unknowns_read;
use super::spelt_unknowns;
use crate::common::words::listed;
use crate::common::{Result, workers};
use crate::config::Config;
use crate::policy::{Decision, Entry, Expr, Op, Request, Value};
use crate::results::{QueryAnswer, QueryReport, SCHEMA, Status, Unanswered, Vocabulary};
use crate::smt::{Answer, Formula};
use crate::workspace::Workspace;

#[derive(Default)]
pub struct Question {
    pub decision: Option<Decision>,
    pub condition: Option<Expr>,
    /// Attributes that are fixed. The others may be anything.
    pub partial: Request,
}

pub fn query(workspace: &Workspace, question: &Question, settings: &Settings) -> Result<QueryReport> {
    let (entries, configs) = (workspace.entries.iter().collect::<Vec<_>>(), [&workspace.config]);
    let names = Names::new(&entries, &configs);
    question
        .condition
        .iter()
        .flat_map(Expr::attributes)
        .try_for_each(|attribute| names.check_attribute(&attribute.key))?;
    let answers = workers::map(&entries, |entry| workers::isolated(|| answer(workspace, entry, question, settings)))?;
    let policies: Vec<QueryAnswer> = answers.into_iter().collect::<Result<_>>()?;
    let status = if policies.iter().all(|answer| answer.exhaustive) { Status::Pass } else { Status::Inconclusive };
    Ok(QueryReport { schema: SCHEMA, status, policies, space: summarise_space(&configs, settings) })
}

/// That each attribute of the request has just these values.
pub fn fixing(frame: &Frame<'_>, request: &Request) -> Vec<Expr> {
    let fixed = |(key, value): (&std::sync::Arc<str>, &Value)| {
        let attribute = &frame.schema.get(key)?.attribute;
        let (own, given) =
            (Expr::Attribute(attribute.clone()), Op::Collect.of(value.items().iter().cloned().map(Expr::Literal)));
        let size = Op::Equal.of([&own, &given].map(|side| Op::Size.of([side.clone()])));
        Some(match value {
            Value::Missing | Value::Error => Op::Present.of([own]).negated(),
            Value::One(scalar) => Op::Equal.of([own, Expr::Literal(scalar.clone())]),
            Value::Many(_) => Expr::all_of(
                [Op::In.of([own.clone(), given.clone()]), Op::In.of([given, own])]
                    .into_iter()
                    .chain(attribute.is_bag().then_some(size)),
            ),
        })
    };
    request.values.iter().filter_map(fixed).collect()
}

/// Regions are of the usual reading, so a decision that only another reading gives is an open question.
fn leave_doubts_open(session: &mut Session, entry: &Entry, readings: &[Reading], asked: Formula, usual: &[Decision]) {
    let mut unseen: Vec<Decision> = Decision::ALL.into_iter().filter(|decision| !usual.contains(decision)).collect();
    for reading in readings {
        let (root, mut facts) = (reading.of(&entry.root, &[]), session.facts(asked));
        let root = session.encoder.tree(&root);
        let outcome = session.outcome(&root, &mut facts);
        let given: Vec<Decision> =
            unseen.extract_if(.., |decision| !session.refutes([asked, outcome.is(*decision)])).collect();
        for decision in given {
            let doubts = listed(&reading.questions(), "and");
            let question = format!("whether some request gets {}: it depends on {doubts}", decision.name());
            session.leave_open(Unanswered { kind: None, question });
        }
    }
}

/// An unknown may turn out to be what was asked about, and so add requests that lie in no region.
fn leave_coincidences_open(session: &mut Session, entry: &Entry, readings: &[Reading], listing: &Listing<'_>) {
    for reading in readings.iter().filter(|reading| reading.lets_unknowns_coincide()) {
        let (root, mut facts) = (reading.of(&entry.root, &[]), session.facts(listing.asked));
        let root = session.encoder.tree(&root);
        let given = session.outcome(&root, &mut facts).is(listing.decision);
        let regions =
            Vec::from_iter(listing.cover.pieces.iter().map(|own| reading.reread(session.logic(), own.formula)));
        let elsewhere = !session.or(regions);
        if !session.refutes([listing.asked, given, elsewhere]) {
            let question =
                format!("whether other requests get it: it depends on {}", listed(&reading.questions(), "and"));
            return session.leave_open(Unanswered { kind: None, question });
        }
    }
}

/// The regions of the requests in question that get one decision.
struct Listing<'a> {
    asked: Formula,
    decision: Decision,
    cover: &'a Cover,
}

fn conditions(frame: &Frame<'_>, entry: &Entry, question: &Question, config: &Config) -> Result<Vec<Expr>> {
    let mut written = question.condition.iter().flat_map(Expr::attributes);
    written.try_for_each(|attribute| frame.refuse_ambiguous(&attribute.key))?;
    let mut conditions = fixing(frame, &frame.schema.bind(&with_unknowns_read(entry, &question.partial)));
    let read = question.condition.iter().map(|condition| spelt_unknowns::read(condition, &entry.spellings));
    conditions.extend(read.map(|condition| frame.resolve(&condition, &config.orders)));
    Ok(conditions)
}

fn answer(workspace: &Workspace, entry: &Entry, question: &Question, settings: &Settings) -> Result<QueryAnswer> {
    let frame = Frame::new(vec![entry], vec![&workspace.config]);
    let conditions = conditions(&frame, entry, question, &workspace.config)?;
    let mut session = Session::open(&frame, &conditions, settings)?;
    spelt_unknowns::keep_as_names(&mut session, &conditions);
    let (root, asked) = (session.encoder.tree(&entry.root), session.encoder.condition(&Expr::all_of(conditions)));
    let mut facts = session.facts(asked);
    let outcome = session.outcome(&root, &mut facts);
    let mut may = Vec::new();
    for decision in Decision::ALL {
        match session.find([asked, outcome.is(decision)]) {
            Answer::Yes(_) => may.push(decision),
            Answer::Unknown => session.give_up(None, &format!("whether some request gets {}", decision.name())),
            Answer::No => {}
        }
    }
    let readings = readings::others(&mut session, &[&entry.root]);
    leave_doubts_open(&mut session, entry, &readings, asked, &may);
    let must = may.first().copied().filter(|_| may.len() == 1 && session.unanswered.is_empty());
    let mut regions = Vec::new();
    if let Some(decision) = question.decision.filter(|decision| may.contains(decision)) {
        let (mut cover, mut room) = (Cover::default(), settings.max_regions);
        let by_rule = Focus::conditions(&presence(session.logic(), &root));
        for (focus, origin) in
            if decision == Decision::NotApplicable || must.is_some() { vec![(Formula::TRUE, 0)] } else { by_rule }
        {
            let focus = session.and([focus, asked]);
            let mut facts = session.facts(focus);
            let target = if must.is_some() { Formula::TRUE } else { session.outcome(&root, &mut facts).is(decision) };
            cover.add(&mut session, (focus, origin), target, &mut room);
        }
        cover.finish(&mut session, None, "whether other requests get it");
        if must.is_none() && session.unanswered.is_empty() {
            leave_coincidences_open(&mut session, entry, &readings, &Listing { asked, decision, cover: &cover });
        }
        let word = entry.dialect.word(decision);
        regions = cover
            .pieces
            .iter()
            .map(|piece| case(&mut session, piece, &entry.root, decision, word.into()))
            .collect::<Result<_>>()?;
    }
    Ok(QueryAnswer {
        name: entry.name.clone(),
        file: entry.path.to_string(),
        decision: question.decision,
        exhaustive: session.unanswered.is_empty() && regions.iter().all(|case| !case.region.possible),
        regions,
        may,
        must,
        not_modelled: session.not_modelled(),
        unanswered: session.unanswered,
        space: session.space,
        vocabulary: Vocabulary::of(entry.dialect),
    })
}
