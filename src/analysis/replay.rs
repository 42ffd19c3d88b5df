//! Recorded requests, decided on both sides.

use super::changes::{Changes, Edit};
use super::engine::Session;
use crate::common::{Result, workers};
use crate::lang::NamedRequest;
use crate::policy::{Decision, Entry, Request, Scalar, Schema, Value, decide};
use crate::results::{FindingKind, Replayed, Unanswered};

/// A request as written, ready for the evaluator.
pub fn prepare(entry: &Entry, schema: &Schema, written: &Request) -> Request {
    let mut request = with_unknowns_read(entry, written);
    (entry.dialect.complete_request)(&mut request);
    schema.bind(&request)
}

/// `${var.bucket}` in a request means the unknown that reports show so.
pub fn with_unknowns_read(entry: &Entry, written: &Request) -> Request {
    let mut request = written.clone();
    for value in request.values.values_mut().filter(|_| !entry.spellings.is_empty()) {
        let read = |item: &Scalar| item.as_text().map_or(item.clone(), |text| Scalar::text(entry.spellings.read(text)));
        *value = Value::bag(value.items().iter().map(read).collect());
    }
    request
}

/// Those whose decision changed. Also counts, for each change, the requests that lie in its region.
pub fn replay(
    session: &mut Session,
    edit: &Edit<'_>,
    changes: &mut Changes,
    requests: &[NamedRequest],
) -> Result<Vec<Replayed>> {
    let (pair, logic, schema, deadline) =
        (edit.pair, &session.encoder.logic, &session.encoder.schema, session.settings.deadline);
    let regions: Vec<_> =
        changes.found.iter().map(|found| (found.change.from, found.change.to, found.formula)).collect();
    let outcomes = workers::map(requests, |named| -> Option<(Decision, Decision, Vec<usize>)> {
        let request = Some(prepare(&pair.new, schema, &named.request)).filter(|_| !deadline.has_passed())?;
        let [from, to] = [&pair.old, &pair.new].map(|entry| decide(&entry.root, &request).decision());
        let mut reading = logic.reading(&request);
        let touched = regions
            .iter()
            .enumerate()
            .filter(|(_, region)| (region.0, region.1) == (from, to) && reading.holds(region.2));
        Some((from, to, touched.map(|(index, _)| index).collect()))
    })?;
    changes.found.iter_mut().for_each(|found| found.change.requests = Some(0));
    let mut replayed = Vec::new();
    for (request, outcome) in outcomes.into_iter().enumerate() {
        let Some((from, to, touched)) = outcome else {
            session.give_up(None, "how the recorded requests fare");
            break;
        };
        touched.iter().for_each(|index| *changes.found[*index].change.requests.get_or_insert(0) += 1);
        if from != to || !touched.is_empty() {
            replayed.push(Replayed {
                request,
                from,
                to,
                change: touched.first().map(|index| changes.found[*index].change.id.clone()),
            });
        }
    }
    if changes.exhaustive && replayed.iter().any(|replayed| replayed.change.is_none()) {
        let question = "what else changed outside the request space, where a recorded request did".into();
        session.leave_open(Unanswered { kind: Some(FindingKind::NewAccess), question });
    }
    Ok(replayed)
}
