//! The indentation that `<<-` removes. The parser's own leaves out the lines inside `%{...}` directives.

use super::Part;

/// Each literal in the order of the text, with `None` for every `${...}` and `%{...}` between them.
fn add_in_order<'p>(parts: &'p mut [Part], all: &mut Vec<Option<&'p mut String>>) {
    for part in parts {
        let bodies = match part {
            Part::Literal { text, .. } => {
                all.push(Some(text));
                continue;
            }
            Part::Value(_) => Vec::new(),
            Part::If { then, otherwise, .. } => vec![then, otherwise],
            Part::For(_, body) => vec![body],
        };
        all.push(None);
        for body in bodies {
            add_in_order(body, all);
            all.push(None);
        }
    }
}

pub fn flush_left(parts: &mut [Part]) {
    let (mut all, mut starts, mut starts_line) = (Vec::new(), Vec::new(), true);
    add_in_order(parts, &mut all);
    for text in all {
        let ends_line = text.as_ref().is_some_and(|text| text.ends_with('\n'));
        let is_blank = ends_line && text.as_ref().is_some_and(|text| text.trim().is_empty());
        starts.extend((starts_line && !is_blank).then_some(text));
        starts_line = ends_line;
    }
    let indent = |text: &String| text.chars().take_while(|c| c.is_whitespace()).count();
    let least = starts.iter().map(|text| text.as_deref().map_or(0, indent)).min().unwrap_or(0);
    starts.into_iter().flatten().for_each(|text| *text = text.chars().skip(least).collect());
}
