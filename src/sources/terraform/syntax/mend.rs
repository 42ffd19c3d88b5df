//! Two things that Terraform accepts and `hcl-edit` does not: a key that an object repeats, and a line break
//! after a conditional's `:` inside `{for ...}`. Each is rewritten where the parser stops, and it runs again.

use crate::common::{Result, Source};
use hcl_edit::parser::{Error, parse_body, parse_expr};
use hcl_edit::structure::Body;

/// Each costs a whole parse, so this many bytes in all bound the time.
const MOST_BYTES_PARSED_AGAIN: usize = 32 << 20;
const LONGEST_KEY: usize = 400;

/// The body, and the text that its spans refer to, whose lines are the file's.
pub fn parse(source: &Source) -> Result<(Body, String)> {
    let (mut parsed, mut lined) = (source.text.clone(), source.text.clone());
    let mut allowance = MOST_BYTES_PARSED_AGAIN;
    loop {
        let error = match parse_body(&parsed) {
            Ok(body) => return Ok((body, lined)),
            Err(error) => error,
        };
        let offset = error.location().offset();
        let problem = Source::new(&source.path, lined.clone()).problem_at(offset, cause(&error));
        allowance = allowance.checked_sub(parsed.len().max(1)).ok_or_else(|| problem.clone())?;
        if error.message().contains("redefined object key") {
            let (length, distinct) = distinct_key(parsed.get(offset..).unwrap_or_default()).ok_or(problem)?;
            [&mut parsed, &mut lined]
                .into_iter()
                .for_each(|text| text.replace_range(offset..offset + length, &distinct));
        } else {
            let line_break = break_after_colon(&parsed, offset).ok_or(problem)?;
            parsed.replace_range(line_break..=line_break, " ");
        }
    }
}

pub fn cause(error: &Error) -> String {
    format!("invalid HCL: {}", error.message())
}

/// The length of the key that the text starts with, and another way to write it.
fn distinct_key(text: &str) -> Option<(usize, String)> {
    let name = text.find(|c: char| !c.is_alphanumeric() && !matches!(c, '_' | '-')).and_then(|end| text.get(..end))?;
    if !name.is_empty() {
        return Some((name.len(), format!("\"{name}\"")));
    }
    let ends = text.match_indices(['"', ')']).map(|(index, _)| index + 1).take_while(|end| *end < LONGEST_KEY);
    let key = ends.map(|end| &text[..end]).find(|key| parse_expr(key).is_ok())?;
    Some((key.len(), format!("({key})")))
}

/// The end of the line that holds `offset`, if it ends in a conditional's `:` after some `for`.
fn break_after_colon(text: &str, offset: usize) -> Option<usize> {
    let end = offset + text.get(offset..)?.find('\n')?;
    let before = &text[..end];
    let in_conditional = before.rfind("=>").is_some_and(|arrow| before[arrow..].contains('?'));
    (before.trim_end().ends_with(':') && in_conditional).then_some(end)
}
