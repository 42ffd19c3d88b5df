//! IAM's strings: wildcards, ARNs and policy variables.

use super::keys;
use crate::common::limits::PATTERN_CHARS;
use crate::policy::{Expr, Op, Pattern, Piece, Reach};
use std::sync::Arc;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Matching {
    Exact,
    IgnoringCase,
    Wildcards,
    /// Wildcards that stay within each of the first five fields.
    Arn,
}

/// The number of fields before an ARN's resource, which may itself hold colons.
const ARN_FIELDS: usize = 5;

/// The test that the element of a surrounding quantifier matches `text`.
pub fn test(text: &str, matching: Matching, variables: bool) -> Result<Expr, String> {
    if text.len() > PATTERN_CHARS {
        return Err(format!("the value is longer than the limit of {PATTERN_CHARS} characters"));
    }
    let (mut pieces, mut args) = (Vec::new(), vec![Expr::Element(0)]);
    let (mut rest, mut field) = (text, 0);
    while let Some(c) = rest.chars().next() {
        if let Some((inner, after)) =
            rest.strip_prefix("${").and_then(|rest| rest.split_once('}')).filter(|_| variables)
        {
            rest = after;
            match inner {
                "*" | "?" | "$" => pieces.extend(Piece::literal(inner)),
                _ => {
                    pieces.push(Piece::Hole(args.len() - 1));
                    args.push(variable(inner)?);
                }
            }
            continue;
        }
        rest = &rest[c.len_utf8()..];
        field += usize::from(c == ':');
        // A `*` that ends a short ARN, as in `arn:aws:rds:*`, stands for all that is left out.
        let within_field = matching == Matching::Arn && field < ARN_FIELDS && !(c == '*' && rest.is_empty());
        pieces.push(match matching {
            Matching::Exact | Matching::IgnoringCase => Piece::Char(c),
            _ => Piece::wildcard(c, if within_field { Reach::Field } else { Reach::Everything }),
        });
    }
    let has_variables = args.len() > 1;
    let test = if pieces == [Piece::Hole(0)] && matching != Matching::IgnoringCase {
        Op::Equal.of(args)
    } else {
        let samples = if text.starts_with("arn:") { vec![lifelike_arn(&pieces)] } else { Vec::new() };
        let mut pattern = Pattern::glob(pieces, matching == Matching::IgnoringCase);
        pattern.samples = samples;
        if matching == Matching::IgnoringCase {
            pattern.verb = "is, in any case,";
        }
        Op::Matches(Arc::new(pattern)).of(args)
    };
    // A variable without a value matches nothing.
    Ok(if has_variables { test.holds() } else { test })
}

/// `aws:username`, or `aws:PrincipalTag/team, 'none'` with a default.
fn variable(written: &str) -> Result<Expr, String> {
    let (name, default) =
        written.split_once(',').map_or((written, None), |(name, default)| (name, Some(default.trim())));
    let name = name.trim();
    let attribute =
        if name.eq_ignore_ascii_case(keys::PRINCIPAL_ARN) { keys::subject() } else { keys::context(name, false) };
    let Some(default) = default else { return Ok(Expr::Attribute(attribute)) };
    let default = default.strip_prefix('\'').and_then(|default| default.strip_suffix('\''));
    let default =
        default.ok_or_else(|| format!("the default in `${{{written}}}` must be in single quotation marks"))?;
    Ok(Op::Default.of([Expr::Attribute(attribute), Expr::text(default)]))
}

fn lifelike_arn(pieces: &[Piece]) -> String {
    let mut arn = String::new();
    for piece in pieces {
        let field = arn.matches(':').count();
        let global = arn.contains(":iam:") || arn.contains(":s3:");
        match piece {
            Piece::Char(c) => arn.push(*c),
            Piece::AnyChar(_) => arn.push('1'),
            Piece::Hole(index) => arn += &Pattern::hole_mark(*index),
            Piece::AnyRun(_) if field < ARN_FIELDS && !arn.ends_with(':') => {}
            Piece::AnyRun(reach) => {
                let fields = ["arn", "aws", "s3", if global { "" } else { "us-east-1" }, keys::ACCOUNTS[0], "example"];
                let field = field.min(ARN_FIELDS);
                arn += &if *reach == Reach::Everything { fields[field..].join(":") } else { fields[field].into() };
            }
        }
    }
    arn
}

/// An action is `service:Name`, so a wildcard on one side of the colon stays there.
pub fn action(text: &str) -> Result<Expr, String> {
    if text.is_empty() || text.len() > PATTERN_CHARS {
        return Err(format!("an action must have between 1 and {PATTERN_CHARS} characters"));
    }
    let reach = if text.contains(':') { Reach::Field } else { Reach::Everything };
    let mut pattern = Pattern::glob(text.chars().map(|c| Piece::wildcard(c, reach)).collect(), true);
    if text.contains('*') {
        pattern.samples = vec![text.replace('*', "Example")];
    }
    Ok(Expr::Element(0).matching(pattern))
}
