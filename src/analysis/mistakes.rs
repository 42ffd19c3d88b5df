//! Rules that cannot mean what they seem to, as the language's expert tells them.

use super::changes::Edit;
use super::engine::{Focus, Session};
use crate::common::{Digest, Side};
use crate::policy::{Element, Mistake};
use crate::results::{Finding, FindingKind, State};
use std::collections::BTreeSet;

/// Each mistake with its rule. A template may give one rule in several forms, which count as one.
fn within<'e>(session: &Session, roots: impl IntoIterator<Item = &'e Element>) -> Vec<(&'e Element, Mistake)> {
    let (Some(expert), mut found) = (session.dialect.expert, Vec::new()) else { return Vec::new() };
    for root in roots {
        root.visit(&mut |rule| found.extend(expert.mistakes(rule).into_iter().map(|mistake| (rule, mistake))));
    }
    let mut seen = BTreeSet::new();
    found.retain(|(rule, mistake)| seen.insert((rule.name.clone(), mistake.key.clone())));
    found
}

fn finding(session: &Session, key: &str, (rule, mistake): &(&Element, Mistake), state: State) -> Finding {
    let message =
        format!("in {} {}, {}", session.dialect.rule, rule.name, session.spellings.show(&(mistake.explain)()));
    let digest = Digest::of(["mistake", key, &rule.name, &mistake.key]);
    let finding = Finding::new(FindingKind::Mistake, &digest, message, &rule.place.file, rule.place.line);
    Finding { state, rule: Some(rule.name.clone()), ..finding }
}

/// Those of the edited rules that the rules which they replace did not have.
pub fn made(session: &Session, edit: &Edit<'_>) -> Vec<Finding> {
    let (added, removed): (Vec<_>, Vec<_>) = edit.foci.iter().partition(|focus| focus.side == Side::Head);
    let [added, removed] = [added, removed].map(|foci| foci.into_iter().map(|focus: &Focus<'_>| focus.node.element));
    let earlier: BTreeSet<String> = within(session, removed).into_iter().map(|(_, mistake)| mistake.key).collect();
    let made = within(session, added).into_iter().filter(|(_, mistake)| !earlier.contains(&mistake.key));
    made.map(|found| finding(session, &edit.pair.key, &found, State::New)).collect()
}

pub fn standing(session: &Session, root: &Element, key: &str) -> Vec<Finding> {
    within(session, [root]).iter().map(|found| finding(session, key, found, State::Existing)).collect()
}
