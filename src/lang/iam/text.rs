//! IAM's strings: wildcards, ARNs and policy variables.

use super::{doubts, keys};
use crate::common::limits::PATTERN_CHARS;
use crate::lang::open_text;
use crate::policy::{Expr, Op, Pattern, Piece, Reach, Switch, unknown};
use std::sync::Arc;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Matching {
    Exact,
    IgnoringCase,
    Wildcards,
    /// Wildcards that stay within each of the first five fields.
    Arn,
}

/// Whether `${...}` is a policy variable, or plain text.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Version {
    WithVariables,
    WithoutVariables,
}

/// The number of fields before an ARN's resource, which may itself hold colons.
const ARN_FIELDS: usize = 5;
const COLON: Piece = Piece::Char(':');

/// Services in whose resource names no `/` comes after a colon.
const PLAINLY_NAMED: &str = "acm batch cloudformation cloudfront codebuild dynamodb ec2 ecr ecs eks elasticfilesystem \
    elasticloadbalancing events firehose kinesis kms route53 sagemaker";

/// Which wildcards of an ARN may match a colon.
#[derive(Clone, Copy)]
enum Crossing {
    /// Those in the resource's name, and a `*` that ends a short ARN such as `arn:aws:rds:*`.
    InName,
    AtEndOfField,
    Anywhere,
}

/// A value with its wildcards and policy variables picked out.
#[derive(Clone)]
struct Glob {
    pieces: Vec<Piece>,
    /// What fills each hole.
    variables: Vec<Expr>,
    matching: Matching,
    is_arn: bool,
    is_anchored: bool,
}

/// Whether no real ARN could match if a wildcard ran from the first five fields into the name. It would leave
/// a colon of the pattern in the name, before the pattern's `/`.
fn is_anchored(arn: &str) -> bool {
    let ["arn", _, service, _, _, name] = arn.splitn(ARN_FIELDS + 1, ':').collect::<Vec<_>>()[..] else { return false };
    let has_slash = name.split("${").next().is_some_and(|before_variables| before_variables.contains('/'));
    has_slash && PLAINLY_NAMED.split_whitespace().any(|known| known == service)
}

impl Glob {
    fn parse(text: &str, matching: Matching, version: Version) -> Result<Self, String> {
        if text.len() > PATTERN_CHARS {
            return Err(format!("the value is longer than the limit of {PATTERN_CHARS} characters"));
        }
        let mut glob = Self {
            pieces: Vec::new(),
            variables: Vec::new(),
            matching,
            is_arn: text.starts_with("arn:"),
            is_anchored: matching == Matching::Arn && is_anchored(text),
        };
        let mut rest = text;
        while let Some(c) = rest.chars().next() {
            match rest
                .strip_prefix("${")
                .and_then(|rest| rest.split_once('}'))
                .filter(|_| version == Version::WithVariables)
            {
                Some((inner, after)) => {
                    glob.push_variable(inner)?;
                    rest = after;
                }
                None => {
                    glob.push_char(c);
                    rest = &rest[c.len_utf8()..];
                }
            }
        }
        Ok(glob)
    }

    fn push_char(&mut self, c: char) {
        self.pieces.push(match self.matching {
            Matching::Exact | Matching::IgnoringCase => Piece::Char(c),
            Matching::Wildcards | Matching::Arn => Piece::wildcard(c, Reach::Everything),
        });
    }

    fn push_variable(&mut self, written: &str) -> Result<(), String> {
        if matches!(written, "*" | "?" | "$") {
            self.pieces.extend(Piece::literal(written));
        } else {
            self.pieces.push(Piece::Hole(self.variables.len()));
            self.variables.push(variable(written)?);
        }
        Ok(())
    }

    /// A test of a short ARN as it stands, or with `*` for each field that it lacks.
    fn filled_up_or_not(&self, test: impl Fn(&Self) -> Expr) -> Expr {
        let lacking = ARN_FIELDS.saturating_sub(self.pieces.iter().filter(|piece| **piece == COLON).count());
        // A variable could hold those fields.
        if lacking == 0 || !self.is_arn || !self.variables.is_empty() {
            return test(self);
        }
        let mut filled = self.clone();
        filled.pieces.extend([COLON, Piece::AnyRun(Reach::Everything)].repeat(lacking));
        doubts::SHORT_ARN.between(test(self), test(&filled))
    }

    /// The same, with a variable in place of each unknown.
    fn with_unknowns_open(&self) -> Self {
        let mut open = Self { pieces: Vec::new(), ..self.clone() };
        for run in self.pieces.chunk_by(|a, b| matches!((a, b), (Piece::Char(_), Piece::Char(_)))) {
            let text: String = run.iter().filter_map(Piece::as_char).collect();
            if text.is_empty() {
                open.pieces.extend(run);
            }
            open_text::push(&text, &mut open.pieces, &mut open.variables);
        }
        open
    }

    /// A test that holds under the usual reading, or whatever the unknowns are.
    fn whatever_unknowns(&self, test: impl Fn(&Self) -> Expr) -> Expr {
        if !self.pieces.iter().any(|piece| matches!(piece, Piece::Char(c) if unknown::is_part(*c))) {
            return test(self);
        }
        Switch::Coincidence.between(test(self), test(&self.with_unknowns_open()))
    }

    fn pieces_with(&self, crossing: Crossing) -> Vec<Piece> {
        let mut field = 0;
        let confine = |(index, piece): (usize, &Piece)| {
            field += usize::from(*piece == COLON);
            let (is_star, next) = (matches!(piece, Piece::AnyRun(_)), self.pieces.get(index + 1));
            let crosses = match crossing {
                _ if self.is_anchored && field < ARN_FIELDS => false,
                Crossing::InName => field >= ARN_FIELDS || (is_star && next.is_none()),
                Crossing::AtEndOfField => is_star && next.is_none_or(|next| *next == COLON),
                Crossing::Anywhere => true,
            };
            match piece {
                Piece::AnyRun(_) if !crosses => Piece::AnyRun(Reach::Field),
                Piece::AnyChar(_) if !crosses => Piece::AnyChar(Reach::Field),
                _ => *piece,
            }
        };
        self.pieces.iter().enumerate().map(confine).collect()
    }

    fn test(&self, crossing: Crossing) -> Expr {
        let (pieces, ignores_case) = (self.pieces_with(crossing), self.matching == Matching::IgnoringCase);
        let args = std::iter::once(Expr::Element(0)).chain(self.variables.iter().cloned());
        let test = if pieces == [Piece::Hole(0)] && !ignores_case {
            Op::Equal.of(args)
        } else {
            let samples =
                if self.is_arn { vec![lifelike_arn(&self.pieces_with(Crossing::InName))] } else { Vec::new() };
            let mut pattern = Pattern::glob(pieces, ignores_case);
            pattern.samples = samples;
            if ignores_case {
                pattern.verb = "is, in any case,";
            }
            Op::Matches(Arc::new(pattern)).of(args)
        };
        // A variable without a value matches nothing.
        if self.variables.is_empty() { test } else { test.holds() }
    }

    /// The test of a request's resource, under each reading of its wildcards.
    fn resource_test(&self) -> Expr {
        let [usual, documented, observed] = [Crossing::InName, Crossing::AtEndOfField, Crossing::Anywhere]
            .map(|crossing| Op::Any.of([Expr::Bag(keys::resource()), self.test(crossing)]));
        doubts::EVERY_WILDCARD_CROSSES.between(doubts::ENDING_STAR_CROSSES.between(usual, documented), observed)
    }
}

/// The test that the element of a surrounding quantifier matches `text`.
pub fn test(text: &str, matching: Matching, version: Version) -> Result<Expr, String> {
    let glob = Glob::parse(text, matching, version)?;
    Ok(glob.whatever_unknowns(|glob| match matching {
        Matching::Arn => glob.filled_up_or_not(|glob| glob.test(Crossing::InName)),
        _ => glob.test(Crossing::Anywhere),
    }))
}

/// As `test`, for a value that has no policy variables.
pub fn plain_test(text: &str, matching: Matching) -> Result<Expr, String> {
    test(text, matching, Version::WithoutVariables)
}

/// The test that the request's resource matches `text`.
pub fn resource(text: &str, version: Version) -> Result<Expr, String> {
    let glob = Glob::parse(text, Matching::Arn, version)?;
    Ok(glob.whatever_unknowns(|glob| glob.filled_up_or_not(Glob::resource_test)))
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
    let named = Expr::Element(0).matching(pattern);
    if !unknown::is_in(text) {
        return Ok(named);
    }
    let open =
        Glob { matching: Matching::IgnoringCase, ..Glob::parse(text, Matching::Wildcards, Version::WithoutVariables)? };
    Ok(Switch::Coincidence.between(named, open.with_unknowns_open().test(Crossing::Anywhere)))
}
