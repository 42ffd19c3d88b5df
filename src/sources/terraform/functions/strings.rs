//! Functions of strings. Those that can keep what is known around an unknown do so.

use super::{within_limit, wrong_count};
use crate::policy::unknown as tokens;
use crate::sources::holders::value::{Id, Outcome, Stop, Value, wrong};
use regex::{Captures, Regex};

/// From here on a character may join with others into one that Terraform counts once.
const FIRST_COMBINING: char = '\u{300}';

pub fn characters(text: &Value) -> Outcome<Vec<char>> {
    let text = text.text()?;
    let is_simple = text.chars().all(|c| c < FIRST_COMBINING) && !text.contains("\r\n");
    if is_simple { Ok(text.chars().collect()) } else { Err(Stop::Unknown) }
}

/// Changes the known parts of a text, and puts a new unknown for each one in it.
pub fn piecewise(text: &Value, name: &str, args: &[&Value], change: impl Fn(&str) -> String) -> Outcome {
    let text = text.partial_text()?;
    if !tokens::is_in(&text) {
        return Ok(change(&text).into());
    }
    let operation = Id::of(name).with(args.iter().map(|arg| arg.id()));
    let changed = tokens::pieces(&text).map(|piece| match tokens::is_in(piece) {
        true => {
            let written = tokens::shown(piece);
            let inner = written.strip_prefix("${").and_then(|inner| inner.strip_suffix('}')).unwrap_or(&written);
            let more = if args.is_empty() { "" } else { ", …" };
            tokens::new(&operation.and(&tokens::bare(piece)).to_string(), &format!("${{{name}({inner}{more})}}"))
        }
        false => change(piece),
    });
    Ok(changed.collect::<String>().into())
}

pub fn trim_ends(text: &Value, trim: fn(&str) -> &str) -> Outcome {
    let whole = text.partial_text()?;
    let trimmed = trim(&whole);
    if trimmed.starts_with(tokens::is_part) || trimmed.ends_with(tokens::is_part) {
        Err(Stop::Unknown)
    } else {
        Ok(trimmed.into())
    }
}

pub fn trim(text: &Value, unwanted: &Value) -> Outcome {
    let unwanted = unwanted.text()?;
    Ok(text.text()?.trim_matches(|c| unwanted.contains(c)).into())
}

pub fn starts_with(text: &Value, start: &Value) -> Outcome {
    let (text, start) = (text.partial_text()?, start.text()?);
    let known = text.split(tokens::is_part).next().unwrap_or_default();
    if tokens::is_in(&text) && known.len() < start.len() && start.starts_with(known) {
        return Err(Stop::Unknown);
    }
    Ok(known.starts_with(&*start).into())
}

pub fn trim_prefix(text: &Value, start: &Value) -> Outcome {
    starts_with(text, start)?;
    let text = text.partial_text()?;
    Ok(text.strip_prefix(&*start.text()?).unwrap_or(&text).into())
}

pub fn trim_suffix(text: &Value, end: &Value) -> Outcome {
    match text.partial_text()?.strip_suffix(&*end.text()?) {
        Some(rest) => Ok(rest.into()),
        None => Ok((*text.text()?).into()),
    }
}

pub fn indent(width: &Value, text: &Value) -> Outcome {
    let (width, text) = (width.count()?, text.partial_text()?);
    within_limit([width, text.lines().count().max(1)])?;
    Ok(text.replace('\n', &format!("\n{}", " ".repeat(width))).into())
}

pub fn join(args: &[Value]) -> Outcome {
    let Some((separator, lists @ [_, ..])) = args.split_first() else { return wrong_count() };
    let values = lists.iter().map(Value::values).collect::<Outcome<Vec<_>>>()?.concat();
    let texts = values.iter().map(Value::partial_text).collect::<Outcome<Vec<_>>>()?;
    within_limit([separator.size(), texts.len()])?;
    Ok(texts.join(&separator.partial_text()?).into())
}

pub fn split(separator: &Value, text: &Value) -> Outcome {
    let (separator, text) = (separator.text()?, text.text()?);
    Ok(Value::list_of(text.split(&*separator).filter(|piece| !separator.is_empty() || !piece.is_empty())))
}

pub fn substring(text: &Value, offset: &Value, length: &Value) -> Outcome {
    let (all, offset) = (characters(text)?, offset.integer()?);
    let distance = usize::try_from(offset.unsigned_abs()).unwrap_or(usize::MAX);
    let start = if offset < 0 { all.len().saturating_sub(distance) } else { distance };
    let length = match length.integer()? {
        // Terraform takes a length of 0 at its word only after an offset that is not negative.
        0 if offset < 0 => usize::MAX,
        length => usize::try_from(length).unwrap_or(usize::MAX),
    };
    Ok(all.into_iter().skip(start).take(length).collect::<String>().into())
}

pub fn title(text: &Value) -> Outcome {
    let (mut titled, mut starts_word) = (String::new(), true);
    for c in text.text()?.chars() {
        if starts_word {
            titled.extend(c.to_uppercase())
        } else {
            titled.push(c)
        }
        starts_word = if c.is_ascii() { !c.is_alphanumeric() && c != '_' } else { c.is_whitespace() };
    }
    Ok(titled.into())
}

pub fn base_name(path: &Value) -> Outcome {
    let path = path.partial_text()?;
    match path.trim_end_matches('/').rsplit('/').next().unwrap_or_default() {
        name if tokens::is_in(name) => Err(Stop::Unknown),
        "" => Ok(if path.is_empty() { "." } else { "/" }.into()),
        name => Ok(name.into()),
    }
}

pub fn folder_name(path: &Value) -> Outcome {
    let path = path.text()?;
    let mut parts: Vec<&str> = Vec::new();
    for part in crate::revision::folder_of(&path).split('/').filter(|part| !matches!(*part, "" | ".")) {
        if part == ".." && parts.last().is_some_and(|last| *last != "..") {
            parts.pop();
        } else {
            parts.push(part);
        }
    }
    let start = if path.starts_with('/') {
        "/"
    } else if parts.is_empty() {
        "."
    } else {
        ""
    };
    Ok(format!("{start}{}", parts.join("/")).into())
}

/// Where the two dialects differ, a pattern that this one refuses may still be valid.
fn pattern(text: &str) -> Outcome<Regex> {
    let ascii_classes = [(r"\d", "[0-9]"), (r"\w", "[0-9A-Za-z_]")];
    let is_plain = !text.contains(r"\\");
    let ascii =
        ascii_classes.iter().filter(|_| is_plain).fold(text.to_owned(), |text, (class, set)| text.replace(class, set));
    Regex::new(&ascii).map_err(|_| Stop::Unknown)
}

pub fn replace(text: &Value, old: &Value, new: &Value) -> Outcome {
    let (sought, put) = (old.text()?, new.partial_text()?);
    match sought.strip_prefix('/').and_then(|rest| rest.strip_suffix('/')) {
        Some(regex) => {
            let (regex, text) = (pattern(regex)?, text.text()?);
            let per_match = put.len() + put.matches('$').count() * text.len();
            within_limit([regex.find_iter(&text).count(), per_match])?;
            Ok(regex.replace_all(&text, &*put).into_owned().into())
        }
        None => {
            within_limit([text.partial_text()?.matches(&*sought).count(), put.len()])?;
            piecewise(text, "replace", &[old, new], |piece| piece.replace(&*sought, &put))
        }
    }
}

fn captured(regex: &Regex, found: &Captures<'_>) -> Outcome {
    let text = |group: Option<regex::Match<'_>>| group.map_or_else(Value::null, |group| group.as_str().into());
    let names: Vec<&str> = regex.capture_names().flatten().collect();
    match (found.len() - 1, names.len()) {
        (0, _) => Ok(text(found.get(0))),
        (_, 0) => Ok(Value::tuple(found.iter().skip(1).map(text))),
        (groups, named) if groups == named => {
            Ok(Value::object(names.iter().map(|name| (*name, text(found.name(name))))))
        }
        _ => wrong("a pattern cannot have both named and unnamed groups"),
    }
}

pub fn first_match(regex: &Value, text: &Value) -> Outcome {
    let (regex, text) = (pattern(&regex.text()?)?, text.text()?);
    regex.captures(&text).map_or_else(|| wrong("the pattern does not match"), |found| captured(&regex, &found))
}

pub fn all_matches(regex: &Value, text: &Value) -> Outcome {
    let (regex, text) = (pattern(&regex.text()?)?, text.text()?);
    within_limit([regex.captures_len(), text.len()])?;
    Ok(Value::list_of(regex.captures_iter(&text).map(|found| captured(&regex, &found)).collect::<Outcome<Vec<_>>>()?))
}

/// Go changes each character on its own, so the end of a word does not matter.
pub fn lower(text: &str) -> String {
    text.chars().map(|c| c.to_lowercase().next().unwrap_or(c)).collect()
}

/// Go never makes two characters of one, so `ß` stays.
pub fn upper(text: &str) -> String {
    let of_one = |c: char| Some(c.to_uppercase()).filter(|upper| upper.len() == 1).and_then(|mut upper| upper.next());
    text.chars().map(|c| of_one(c).unwrap_or(c)).collect()
}
