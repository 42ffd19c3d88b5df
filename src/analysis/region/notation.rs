//! Wildcard patterns as reports write them. `docs/reports.md` explains the notation.
//!
//! The usual patterns read as their authors wrote them, and no two that differ read alike.

use crate::policy::{Piece, Reach};

/// The number of fields before an ARN's resource, which may itself hold colons.
const ARN_FIELDS: usize = 5;

/// What a pattern is matched against, which decides how far an unmarked wildcard reaches.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Subject {
    Action,
    Other,
}

/// The pattern without quotation marks. `variable` names the attribute in each hole.
pub fn pattern(pieces: &[Piece], subject: Subject, variable: impl Fn(usize) -> String) -> String {
    let pieces = with_runs_joined(pieces);
    let is_arn = pieces.starts_with(&Piece::literal("arn:").collect::<Vec<_>>());
    let is_qualified_action = subject == Subject::Action && pieces.contains(&Piece::Char(':'));
    let (mut text, mut field) = (String::new(), 0);
    for (index, piece) in pieces.iter().enumerate() {
        let next = pieces.get(index + 1);
        let is_last_run = next.is_none() && matches!(piece, Piece::AnyRun(_));
        let stays_in_field = is_qualified_action || (is_arn && field < ARN_FIELDS && !is_last_run);
        let usual = if stays_in_field { Reach::Field } else { Reach::Everything };
        field += usize::from(*piece == Piece::Char(':'));
        match *piece {
            Piece::Char(c @ ('*' | '?')) => text += &format!("${{{c}}}"),
            Piece::Char('$') if next == Some(&Piece::Char('{')) => text += "${$}",
            Piece::Char(c) => text.push(c),
            Piece::AnyRun(reach) if reach == usual => text.push('*'),
            Piece::AnyChar(reach) if reach == usual => text.push('?'),
            Piece::AnyRun(Reach::Everything) => text += "**",
            Piece::AnyChar(Reach::Everything) => text += "${?, even ':'}",
            Piece::AnyRun(Reach::Field) => text += "${*, not ':'}",
            Piece::AnyChar(Reach::Field) => text += "${?, not ':'}",
            Piece::Hole(index) => text += &format!("${{{}}}", variable(index)),
        }
    }
    text
}

/// The pattern that only this text matches.
pub fn literal(text: &str) -> String {
    pattern(&Piece::literal(text).collect::<Vec<_>>(), Subject::Other, |_| String::new())
}

/// Two runs side by side are the wider one, and would otherwise read as `**`.
fn with_runs_joined(pieces: &[Piece]) -> Vec<Piece> {
    let mut joined: Vec<Piece> = Vec::with_capacity(pieces.len());
    for &piece in pieces {
        match (joined.last_mut(), piece) {
            (Some(Piece::AnyRun(kept)), Piece::AnyRun(Reach::Everything)) => *kept = Reach::Everything,
            (Some(Piece::AnyRun(_)), Piece::AnyRun(Reach::Field)) => {}
            _ => joined.push(piece),
        }
    }
    joined
}

#[cfg(test)]
mod tests {
    use super::*;

    fn written(text: &str, reach: Reach, subject: Subject) -> String {
        pattern(&text.chars().map(|c| Piece::wildcard(c, reach)).collect::<Vec<_>>(), subject, |_| String::new())
    }

    #[test]
    fn only_an_unusual_reach_is_marked() {
        for (text, reach, subject, expected) in [
            ("s3:Put*", Reach::Field, Subject::Action, "s3:Put*"),
            ("arn:aws:s3:::logs/*", Reach::Everything, Subject::Other, "arn:aws:s3:::logs/*"),
            ("arn:aws:rds:*", Reach::Everything, Subject::Other, "arn:aws:rds:*"),
            ("arn:aws:iam::*:root", Reach::Field, Subject::Other, "arn:aws:iam::*:root"),
            ("arn:aws:iam::*:root", Reach::Everything, Subject::Other, "arn:aws:iam::**:root"),
            ("arn:aws:iam::?:root", Reach::Everything, Subject::Other, "arn:aws:iam::${?, even ':'}:root"),
            ("*/a", Reach::Field, Subject::Other, "${*, not ':'}/a"),
        ] {
            assert_eq!(written(text, reach, subject), expected);
        }
    }

    #[test]
    fn a_literal_has_no_wildcard_and_no_variable() {
        assert_eq!(literal("a*?$b${c}"), "a${*}${?}$b${$}{c}");
    }
}
