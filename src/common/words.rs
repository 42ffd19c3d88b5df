//! Small pieces of English, and text made safe to show.

/// Whether a character can move a cursor, reorder text or hide in it.
pub fn is_unprintable(c: char) -> bool {
    c.is_control()
        || matches!(c, '\u{61c}' | '\u{200b}'..='\u{200f}' | '\u{2028}'..='\u{202e}' | '\u{2060}'..='\u{2069}')
        || matches!(c, '\u{feff}' | '\u{fffe}' | '\u{ffff}')
}

/// The text on one line, with nothing in it that a terminal or a CI log would act on.
pub fn printable(text: &str) -> String {
    let mut safe = String::with_capacity(text.len());
    for c in text.chars() {
        match c {
            '\n' => safe.push_str("\\n"),
            '\t' => safe.push_str("\\t"),
            // `##[` starts a command anywhere in a line of a GitHub or Azure log.
            '[' if safe.ends_with("##") => safe.push_str("\\["),
            _ if is_unprintable(c) => safe.extend(c.escape_unicode()),
            _ => safe.push(c),
        }
    }
    // So does `::` at the start of a line.
    if safe.trim_start().starts_with("::") { safe.replacen("::", "\\::", 1) } else { safe }
}

pub fn quoted(text: &str) -> String {
    format!("\"{}\"", text.replace('\\', "\\\\").replace('"', "\\\""))
}

/// Text as one word for a shell.
pub fn shell_word(text: &str) -> String {
    let is_plain = |c: char| c.is_ascii_alphanumeric() || "_-./:=@,+".contains(c);
    let is_bare = !text.is_empty() && text.chars().enumerate().all(|(at, c)| is_plain(c) || (c == '~' && at > 0));
    if is_bare { text.into() } else { format!("'{}'", text.replace('\'', "'\\''")) }
}

/// An item of a list that goes without quotation marks, unless it could be taken for several, or for the word "any".
pub fn list_item(text: &str) -> String {
    let is_unclear = |c: char| c.is_whitespace() || is_unprintable(c) || matches!(c, ',' | '"' | '\\');
    if text.is_empty() || text == "any" || text.contains(is_unclear) { quoted(text) } else { text.into() }
}

/// `1 change`, `2 changes`, `2 policies`.
pub fn counted(count: usize, noun: &str) -> String {
    match (count, noun.strip_suffix('y')) {
        (1, _) => format!("1 {noun}"),
        (_, Some(stem)) => format!("{count} {stem}ies"),
        _ if noun.ends_with("ss") => format!("{count} {noun}es"),
        _ => format!("{count} {noun}s"),
    }
}

/// `a`, `a or b`, `a, b or c`.
pub fn listed<S: AsRef<str>>(items: &[S], conjunction: &str) -> String {
    let items: Vec<&str> = items.iter().map(AsRef::as_ref).collect();
    match items.split_last() {
        Some((last, rest)) if !rest.is_empty() => format!("{} {conjunction} {last}", rest.join(", ")),
        _ => items.concat(),
    }
}

/// `a, b and c`, or with less room `a, b and 5 more`.
pub fn listed_within<S: AsRef<str>>(items: &[S], room: usize) -> String {
    if items.len() <= room.saturating_add(1) {
        return listed(items, "and");
    }
    let shown: Vec<&str> = items[..room].iter().map(AsRef::as_ref).collect();
    format!("{} and {} more", shown.join(", "), items.len() - room)
}

/// The phrases joined by "and", with parentheses around each whose end would be unclear.
pub fn conjoined(phrases: &[String]) -> String {
    let grouped = |phrase: &String| {
        let is_choice = phrase.replace(" at or ", " ").contains(" or ");
        let is_open = is_choice || phrase.starts_with("for ");
        if is_open && phrases.len() > 1 { format!("({phrase})") } else { phrase.clone() }
    };
    phrases.iter().map(grouped).collect::<Vec<_>>().join(" and ")
}

/// At most so many characters of the text.
pub fn clipped(text: &str, room: usize) -> String {
    text.char_indices().nth(room).map_or(text.into(), |(end, _)| format!("{}…", &text[..end]))
}

/// As `clipped`, but not within a word, unless that would leave too little.
pub fn clipped_between_words(text: &str, room: usize) -> String {
    let short = clipped(text, room);
    let whole_words = short.rsplit_once(' ').filter(|(kept, _)| short != text && kept.len() * 2 > short.len());
    whole_words.map_or(short.clone(), |(kept, _)| format!("{} …", kept.trim_end_matches(',')))
}

/// At most so many characters from the two ends of a name, since long names often differ only at the end.
pub fn clipped_in_middle(name: &str, room: usize) -> String {
    let (count, half) = (name.chars().count(), room / 2);
    if count <= room {
        return name.into();
    }
    name.chars().take(half).chain(['…']).chain(name.chars().skip(count - half + 1)).collect()
}

pub fn suggestion<S: AsRef<str>>(wrong: &str, known: impl IntoIterator<Item = S>) -> Option<String> {
    let known: Vec<S> = known.into_iter().collect();
    let wrong: String = wrong.chars().take(200).flat_map(char::to_lowercase).collect();
    let likeness = |name: &S| strsim::normalized_damerau_levenshtein(&wrong, &name.as_ref().to_lowercase());
    let closest = known.iter().map(|name| (likeness(name), name)).max_by(|a, b| a.0.total_cmp(&b.0))?;
    if closest.0 >= 0.55 {
        return Some(format!("did you mean `{}`?", closest.1.as_ref()));
    }
    let names: Vec<String> = known.iter().map(|name| format!("`{}`", name.as_ref())).collect();
    (names.len() <= 20).then(|| format!("expected {}", listed(&names, "or")))
}

/// For patterns that are constants.
pub fn compiled(pattern: &str) -> regex::Regex {
    regex::Regex::new(pattern).expect("the pattern is a constant that the tests compile")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn escapes_and_direction_marks_become_text() {
        assert_eq!(printable("a\u{1b}[2J\u{202e}\né"), "a\\u{1b}[2J\\u{202e}\\né");
    }

    #[test]
    fn suggests_the_closest_name_or_lists_all() {
        assert_eq!(suggestion("Efect", ["Effect", "Action"]).unwrap(), "did you mean `Effect`?");
        assert_eq!(suggestion("zzz", ["a", "b"]).unwrap(), "expected `a` or `b`");
    }
}
