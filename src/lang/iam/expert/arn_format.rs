//! The catalogue's ARN formats, such as `arn:${Partition}:s3:::${BucketName}/${ObjectName}`.

use crate::lang::iam::keys;
use crate::policy::{Expr, Op, Pattern, Piece, Reach, unknown};
use rustc_hash::FxHashSet;

const ARN_FIELDS: usize = 5;
const BUCKET: &str = "arn:${Partition}:s3:::${BucketName}";

/// The format cut into its plain runs and its placeholders, which keep their `${`.
fn parts(format: &str) -> impl Iterator<Item = &str> {
    let cut = |run| {
        let run: &str = run;
        <[&str; 2]>::from(run.split_at(run.find("${").unwrap_or(run.len())))
    };
    format.split_inclusive('}').flat_map(cut).filter(|part| !part.is_empty())
}

fn pieces(format: &str) -> Vec<Piece> {
    let mut pieces: Vec<Piece> = Vec::new();
    for part in parts(format) {
        let field = pieces.iter().filter(|piece| **piece == Piece::Char(':')).count();
        let reach = if field < ARN_FIELDS { Reach::Field } else { Reach::Everything };
        match part {
            // Without an account, a bucket could pass for an access point.
            "${Account}" if service_of(format) == Some("s3") => {
                pieces.extend([Piece::AnyChar(reach), Piece::AnyRun(reach)])
            }
            _ if part.starts_with("${") => pieces.push(Piece::AnyRun(reach)),
            _ => pieces.extend(part.chars().map(|c| Piece::wildcard(c, reach))),
        }
    }
    pieces
}

/// An ARN's service, if that is plainly written.
pub fn service_of(arn: &str) -> Option<&str> {
    let ["arn", partition, service, _] = arn.splitn(4, ':').collect::<Vec<_>>()[..] else { return None };
    let is_plain = !service.is_empty() && service.chars().all(|c| c.is_ascii_alphanumeric() || c == '-');
    (is_plain && partition.contains('{') == partition.contains('}')).then_some(service)
}

/// An ARN in this format, with `name` for each of its names.
pub fn sample(format: &str, account: &str, name: &str) -> String {
    let filled = |part| match part {
        "${Partition}" => "aws".into(),
        "${Region}" => "us-east-1".into(),
        "${Account}" | "${AccountId}" => account.into(),
        _ if part.starts_with("${") => name.into(),
        _ => part.replace('*', name),
    };
    parts(format).map(filled).collect()
}

pub fn resource_is(test: Expr) -> Expr {
    Op::Any.of([Expr::Bag(keys::resource()), test])
}

/// The test that the request's resource has this format.
pub fn test(format: &str) -> Expr {
    let mut pattern = Pattern::glob(pieces(format), false);
    pattern.samples = vec![sample(format, keys::ACCOUNTS[0], "example")];
    let has_format = resource_is(Expr::Element(0).matching(pattern));
    if format != BUCKET {
        return has_format;
    }
    let any = Piece::AnyRun(Reach::Everything);
    let is_object = Expr::Element(0).matching(Pattern::glob(vec![any, Piece::Char('/'), any], false));
    Expr::all_of([has_format, resource_is(is_object).negated()])
}

/// Whether only a deployment says what some part of a written resource is.
pub fn is_partly_unknown(resource: &str) -> bool {
    unknown::is_in(resource) || resource.contains(['<', '{', '[']) || !resource.starts_with(['a', '*'])
}

/// A written resource, with a wildcard for each unknown and placeholder and for all that lies between them.
fn widened(resource: &str) -> Vec<Piece> {
    let opens = |c: char| matches!(c, '$' | '<' | '{' | '[') || unknown::is_part(c);
    let closes = |c: char| matches!(c, '>' | '}' | ']') || unknown::is_part(c);
    let (start, rest) = resource.split_at(resource.find(opens).unwrap_or(resource.len()));
    let end = if rest.contains(closes) { rest.rsplit(closes).next().unwrap_or_default() } else { "" };
    let text = if rest.is_empty() { start.to_owned() } else { format!("{start}*{end}") };
    text.chars().map(|c| Piece::wildcard(c, Reach::Everything)).collect()
}

/// Whether some ARN in this format could match a statement's resource.
pub fn may_match(format: &str, resource: &str) -> bool {
    if !resource.starts_with("arn:") && !resource.starts_with(['$', '<', '{', '[']) && !unknown::is_in(resource) {
        return true;
    }
    !(format == BUCKET && resource.contains('/') && !is_in_variable('/', resource))
        && overlap(&pieces(format), &widened(resource))
}

/// Whether each place where the character stands is between braces.
fn is_in_variable(c: char, text: &str) -> bool {
    text.match_indices(c).all(|(at, _)| text[..at].rfind('{') > text[..at].rfind('}'))
}

/// Whether one string matches both patterns.
fn overlap(left: &[Piece], right: &[Piece]) -> bool {
    let is_run = |piece: Option<&Piece>| matches!(piece, Some(Piece::AnyRun(_)));
    let share_a_character = |one: &Piece, other: &Piece| match (*one, *other) {
        (Piece::Char(one), Piece::Char(other)) => one == other,
        (Piece::Char(c), Piece::AnyChar(reach) | Piece::AnyRun(reach))
        | (Piece::AnyChar(reach) | Piece::AnyRun(reach), Piece::Char(c)) => reach.admits(c),
        _ => true,
    };
    let (mut waiting, mut seen) = (vec![(0, 0)], FxHashSet::default());
    while let Some((on_left, on_right)) = waiting.pop() {
        let (one, other) = (left.get(on_left), right.get(on_right));
        if one.is_none() && other.is_none() {
            return true;
        }
        if !seen.insert((on_left, on_right)) {
            continue;
        }
        waiting.extend(is_run(one).then_some((on_left + 1, on_right)));
        waiting.extend(is_run(other).then_some((on_left, on_right + 1)));
        if one.zip(other).is_some_and(|(one, other)| share_a_character(one, other)) {
            waiting.push((on_left + usize::from(!is_run(one)), on_right + usize::from(!is_run(other))));
        }
    }
    false
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_bucket_is_told_from_its_objects() {
        let object = "arn:${Partition}:s3:::${BucketName}/${ObjectName}";
        let fits = |resource: &str| [BUCKET, object].map(|format| may_match(format, resource));
        assert_eq!(fits("arn:aws:s3:::logs"), [true, false]);
        assert_eq!(fits("arn:aws:s3:::logs/*"), [false, true]);
        assert_eq!(fits("arn:aws:s3:::logs*"), [true, true]);
        assert_eq!(fits("arn:aws:s3:::${aws:PrincipalTag/bucket}"), [true, true]);
        assert_eq!(fits(&format!("{}/*", unknown::new("a", "${bucket.arn}"))), [false, true]);
        assert_eq!(fits("arn:aws:sqs:*:*:logs"), [false, false]);
        assert_eq!(sample(object, "1", "x"), "arn:aws:s3:::x/x");
    }
}
