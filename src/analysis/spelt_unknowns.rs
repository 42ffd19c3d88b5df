//! Unknowns that a question names as reports show them, as in `like(resource/id, "${var.bucket}/*")`.

use super::engine::Session;
use crate::policy::unknown::{self, Spellings};
use crate::policy::{Expr, Op, Pattern, Piece, Scalar};

/// The condition with each such unknown in the place of its spelling.
pub fn read(condition: &Expr, spellings: &Spellings) -> Expr {
    condition.rewrite(&mut |part| match &part {
        Expr::Literal(Scalar::Text(text)) => Expr::text(&spellings.read(text)),
        Expr::Apply(Op::Matches(pattern), args) if let Some(read) = read_pattern(pattern, spellings) => {
            Op::Matches(read.into()).of(args.iter().cloned())
        }
        _ => part,
    })
}

/// Nothing if it names no unknown.
fn read_pattern(pattern: &Pattern, spellings: &Spellings) -> Option<Pattern> {
    let (written, mut pieces) = (pattern.pieces()?, Vec::new());
    for run in written.chunk_by(|a, b| a.as_char().is_some() && b.as_char().is_some()) {
        match run.iter().map(Piece::as_char).collect::<Option<String>>() {
            Some(text) => pieces.extend(Piece::literal(&spellings.read(&text))),
            None => pieces.extend(run),
        }
    }
    (pieces != written).then(|| Pattern::glob(pieces, pattern.ignore_case))
}

/// An unknown that the question names must be the same thing there and in the policy, under every reading.
pub fn keep_as_names(session: &mut Session, conditions: &[Expr]) {
    let mut texts = String::new();
    for condition in conditions {
        condition.visit(&mut |part| match part {
            Expr::Literal(Scalar::Text(text)) => texts += text,
            Expr::Apply(Op::Matches(pattern), _) => {
                texts.extend(pattern.pieces().into_iter().flatten().filter_map(Piece::as_char))
            }
            _ => {}
        });
    }
    for piece in unknown::pieces(&texts) {
        if let Some(profile) = session.encoder.schema.get(&format!("{}{piece}", unknown::CATEGORY)) {
            session.encoder.assume(&Op::Present.of([Expr::Attribute(profile.attribute.clone())]).negated());
        }
    }
}
