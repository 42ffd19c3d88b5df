//! Asks Z3's string theory about the word equations that our own methods leave open.
//!
//! Only concatenation, prefixes, suffixes and substrings are used, and a claim that needs more is left out.

use super::claims::Claims;
use crate::common::Deadline;
use crate::policy::{Piece, Reach};
use crate::smt::logic::Formula;
use crate::smt::text::Claim;
use std::time::Duration;
use z3::ast::{Bool, String as Text};
use z3::{Params, SatResult};

/// In Z3's own units of work, so that the answer does not depend on the machine.
const MOST_WORK: u32 = 100_000;
/// For the loops in Z3 that count no work.
const LONGEST: Duration = Duration::from_secs(10);
/// What stands in for the characters that Z3 picks and nobody could read.
const READABLE: &[u8] = b"qzjkvwxy0123456789";

pub enum Verdict {
    /// A value for each unknown.
    Suggestion(Vec<String>),
    Clash(Vec<Formula>),
    Unknown,
}

pub fn decide(claims: &Claims, deadline: Deadline) -> Verdict {
    let (solver, mut wildcards, mut tracked) = (solver(deadline), Wildcards(0), Vec::new());
    for (literal, claim) in &claims.stated {
        if let Some(stated) = if claim.matches { wildcards.matches(claim) } else { wildcards.misses(claim) } {
            let marker = Bool::new_const(format!("l{}", tracked.len()));
            solver.assert(marker.implies(stated));
            tracked.push((marker, *literal));
        }
    }
    let markers: Vec<Bool> = tracked.iter().map(|(marker, _)| marker.clone()).collect();
    match solver.check_assumptions(&markers) {
        SatResult::Sat => values(&solver, claims.unknowns.len()).map_or(Verdict::Unknown, Verdict::Suggestion),
        SatResult::Unsat => {
            let core = solver.get_unsat_core();
            tracked.retain(|(marker, _)| core.contains(marker));
            let literals: Vec<Formula> = tracked.into_iter().map(|(_, literal)| literal).collect();
            if literals.is_empty() { Verdict::Unknown } else { Verdict::Clash(literals) }
        }
        SatResult::Unknown => Verdict::Unknown,
    }
}

fn solver(deadline: Deadline) -> z3::Solver {
    crate::common::workers::spend_thread();
    let (solver, mut params) = (z3::Solver::new(), Params::new());
    params.set_bool("ctrl_c", false);
    params.set_u32("rlimit", MOST_WORK);
    params.set_u32("timeout", deadline.remaining().map_or(LONGEST, |left| left.min(LONGEST)).as_millis() as u32 + 1);
    solver.set_params(&params);
    solver
}

fn values(solver: &z3::Solver, count: usize) -> Option<Vec<String>> {
    let model = solver.get_model()?;
    (0..count).map(|index| Some(readable(&model.eval(&unknown(index), true)?.as_string()?))).collect()
}

/// Z3's spelling of a string, without its `\u{7f}` or `\x7f`.
fn readable(written: &str) -> String {
    let mut parts = written.split('\\');
    let mut text = parts.next().unwrap_or_default().to_owned();
    for part in parts {
        let braced = part.strip_prefix("u{").and_then(|rest| rest.split_once('}'));
        let (digits, rest) = braced.or_else(|| part.strip_prefix('x')?.split_at_checked(2)).unwrap_or(("0", part));
        text.push(READABLE[usize::from_str_radix(digits, 16).unwrap_or(0) % READABLE.len()].into());
        text += rest;
    }
    text
}

fn unknown(index: usize) -> Text {
    Text::new_const(format!("s{index}"))
}

/// Versions of Z3 disagree on escapes and on all beyond ASCII.
fn constant(text: &str) -> Option<Text> {
    let is_plain = |c: char| c == ' ' || (c.is_ascii_graphic() && c != '\\');
    text.chars().all(is_plain).then(|| text.parse().ok())?
}

fn joined(parts: &[Text]) -> Option<Text> {
    match parts {
        [] => constant(""),
        [only] => Some(only.clone()),
        _ => Some(Text::concat(parts)),
    }
}

fn are_characters(a: &Piece, b: &Piece) -> bool {
    matches!((a, b), (Piece::Char(_), Piece::Char(_)))
}

/// The text of pieces without wildcards.
fn fixed(pieces: &[Piece]) -> Option<Text> {
    let character = |piece: &Piece| if let Piece::Char(c) = piece { Some(*c) } else { None };
    let part = |run: &[Piece]| match run {
        [Piece::Hole(index)] => Some(unknown(*index)),
        _ => constant(&run.iter().map(character).collect::<Option<String>>()?),
    };
    joined(&pieces.chunk_by(are_characters).map(part).collect::<Option<Vec<_>>>()?)
}

/// Counts the unknowns that stand for what wildcards match.
struct Wildcards(usize);

impl Wildcards {
    fn fresh(&mut self) -> Text {
        self.0 += 1;
        Text::new_const(format!("w{}", self.0))
    }

    fn matches(&mut self, claim: &Claim) -> Option<Bool> {
        let (text, pieces) = (&fixed(&claim.text)?, &claim.pattern);
        let (mut parts, mut facts) = (Vec::new(), Vec::new());
        for run in pieces.chunk_by(are_characters) {
            let (Piece::AnyChar(reach) | Piece::AnyRun(reach)) = run[0] else {
                parts.push(fixed(run)?);
                continue;
            };
            let wildcard = self.fresh();
            if reach == Reach::Field {
                facts.push(wildcard.contains(constant(":")?).not());
            }
            if matches!(run[0], Piece::AnyChar(_)) {
                facts.push(wildcard.length().eq(1));
            }
            parts.push(wildcard);
        }
        facts.push(text.eq(joined(&parts)?));
        Some(Bool::and(&facts))
    }

    fn misses(&mut self, claim: &Claim) -> Option<Bool> {
        let (text, pieces) = (&fixed(&claim.text)?, &claim.pattern);
        let between_runs = pieces.split(|piece| *piece == Piece::AnyRun(Reach::Everything));
        let segments: Vec<Text> = between_runs.map(fixed).collect::<Option<_>>()?;
        let (ends_open, rest) = (pieces.last() == Some(&Piece::AnyRun(Reach::Everything)), self.fresh());
        let (start, rest_matches) = match &segments[..] {
            [whole] => return Some(text.eq(whole).not()),
            [start, _] if ends_open => return Some(start.prefix(text).not()),
            [start, end] => (start, end.suffix(&rest)),
            [start, middle, _] if ends_open => (start, rest.contains(middle)),
            _ => return None,
        };
        let fails_later = Bool::and(&[text.eq(joined(&[start.clone(), rest])?), rest_matches.not()]);
        Some(Bool::or(&[start.prefix(text).not(), fails_later]))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::policy::{Attr, Kind, Pattern, Profile};
    use crate::smt::logic::{Logic, TermNode, Test};
    use std::sync::Arc;

    /// The verdict on a path that matches one pattern and not another, in which `$` is one unknown name.
    fn verdict(matched: &str, missed: &str) -> Verdict {
        let mut logic = Logic::default();
        let [path, name] = ["path", "name"].map(|key| {
            let (attribute, label, kinds) = (Attr::named(key), key.into(), vec![Kind::Text]);
            let var =
                logic.add_variable(Profile { attribute, label, kinds, set: false, format: None, values: None }, None);
            logic.term(TermNode::Value(var, Kind::Text))
        });
        let piece = |c| if c == '$' { Piece::Hole(0) } else { Piece::wildcard(c, Reach::Field) };
        let [matched, missed] = [matched, missed].map(|pattern| {
            logic.test(
                path,
                Test::Matches(Arc::new(Pattern::glob(pattern.chars().map(piece).collect(), false)), vec![name]),
            )
        });
        decide(&Claims::of(&mut logic, &[matched, !missed]), Deadline::default())
    }

    #[test]
    fn values_are_suggested_where_there_are_some() {
        let Verdict::Suggestion(values) = verdict("a$", "$a") else { panic!("no suggestion") };
        let [name, path] = &values[..] else { panic!("{values:?}") };
        assert_eq!(*path, format!("a{name}"));
        assert_ne!(*path, format!("{name}a"));
    }

    #[test]
    fn a_clash_names_its_literals() {
        assert!(matches!(verdict("$$", "$$"), Verdict::Clash(literals) if literals.len() == 2));
    }
}
