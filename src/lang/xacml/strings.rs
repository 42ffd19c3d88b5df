//! XACML's tests of a string against a constant, as patterns.

use crate::common::limits::PATTERN_CHARS;
use crate::common::words::quoted;
use crate::policy::{Format, Pattern, Piece, Reach};

const ANYTHING: &str = "(?s:.*)";
/// An ordering's pattern nests once for each character.
const LONGEST_ORDERED: usize = 60;

/// The strings `s` for which `function(constant, s)` is true, if a pattern can say it.
pub fn pattern(function: &str, constant: &str) -> Option<Pattern> {
    if constant.len() > PATTERN_CHARS {
        return None;
    }
    let around = |before: bool, text: &str, after: bool| {
        let run = |wanted: bool| wanted.then_some(Piece::AnyRun(Reach::Everything));
        Pattern::glob(run(before).into_iter().chain(Piece::literal(text)).chain(run(after)).collect(), false)
    };
    let worded = |pattern: Pattern, verb| Some(pattern.worded(verb, quoted(constant)));
    match function {
        "starts-with" => worded(around(false, constant, true), "starts with"),
        "ends-with" => worded(around(true, constant, false), "ends with"),
        "contains" => worded(around(true, constant, true), "contains"),
        // `İ` is the one letter whose lower case is two, which a pattern cannot follow.
        "equal-ignore-case" if !constant.contains(['İ', '\u{307}']) => {
            worded(Pattern::glob(Piece::literal(constant).collect(), true), "is, in any case,")
        }
        "regexp-match" => worded(
            Pattern::regex(&format!("{ANYTHING}(?:{}){ANYTHING}", translated(constant)?)).ok()?,
            "matches the regular expression",
        ),
        "rfc822Name-match" if constant.contains('@') => {
            Some(around(false, Format::Mailbox.parse(constant)?.as_text()?, false))
        }
        "rfc822Name-match" => {
            // A leading dot takes in the domain itself, as the standard's own example shows.
            let (below, domain) = constant.strip_prefix('.').map_or(("", constant), |domain| ("(?:[^@]*\\.)?", domain));
            let domain = regex::escape(&domain.to_lowercase());
            let mut pattern = Pattern::regex(&format!("{ANYTHING}@{below}{domain}")).ok()?;
            pattern.samples = vec![format!(
                "someone@{}{}",
                if constant.starts_with('.') { "mail" } else { "" },
                constant.to_lowercase()
            )];
            worded(pattern, "is in the domain")
        }
        "x500Name-match" => {
            let mut pattern = Pattern::regex(&format!("(?:{ANYTHING},)?{}", regex::escape(constant))).ok()?;
            pattern.samples = vec![constant.into(), format!("cn=someone,{constant}")];
            worded(pattern, "is at or under")
        }
        "less-than" if constant.chars().count() <= LONGEST_ORDERED => {
            worded(Pattern::regex(&after(constant)).ok()?, "sorts after")
        }
        _ => None,
    }
}

/// The strings that sort after `text`, by code point.
fn after(text: &str) -> String {
    let mut chars = text.chars();
    match chars.next() {
        None => "(?s:.+)".into(),
        Some(first) => {
            format!("(?:[^\\x00-\\x{{{0:x}}}]{ANYTHING}|\\x{{{0:x}}}{1})", first as u32, after(chars.as_str()))
        }
    }
}

/// An XPath regular expression in the `regex` crate's syntax, unless it uses what that lacks.
fn translated(source: &str) -> Option<String> {
    // Each class gets inner brackets, since XPath negates before it subtracts and the crate does so after.
    let (mut out, mut closers, mut groups) = (String::new(), Vec::new(), 0usize);
    let mut chars = source.chars().peekable();
    while let Some(c) = chars.next() {
        match (c, chars.peek().copied()) {
            ('\\', _) => match chars.next()? {
                's' => out += "[ \\t\\n\\r]",
                'S' => out += "[^ \\t\\n\\r]",
                'w' => out += "[^\\p{P}\\p{Z}\\p{C}]",
                'W' => out += "[\\p{P}\\p{Z}\\p{C}]",
                c @ ('<' | '>') => out.push(c),
                c if "dDpPnrt".contains(c) || c.is_ascii_punctuation() => out.extend(['\\', c]),
                _ => return None,
            },
            ('-', Some('[')) if let Some(closer) = closers.last_mut() => {
                *closer = "]";
                out += "]--";
            }
            ('[', _) => {
                closers.push("]]");
                out += "[[";
            }
            (']', _) if let Some(closer) = closers.pop() => out += closer,
            (':', _) if !closers.is_empty() => out += "\\:",
            ('&' | '~', _) => out.extend(['\\', c]),
            ('.', _) if closers.is_empty() => out += "[^\\n\\r]",
            ('(', Some('?')) if closers.is_empty() && chars.clone().nth(1) != Some(':') => return None,
            _ => {
                match c {
                    '(' if closers.is_empty() => groups += 1,
                    ')' if closers.is_empty() => groups = groups.checked_sub(1)?,
                    _ => {}
                }
                out.push(c);
            }
        }
    }
    Some(out)
}
