//! Templates in Jest's snapshots, which print each value on a line of its own.

use super::{Form, Template, Templates, is_template};
use crate::common::Source;
use crate::lang::document::{Node, read_json};

const START: &str = "exports[`";

fn indent(line: &str) -> usize {
    line.len() - line.trim_start().len()
}

/// Strings are not escaped, so one ends only where the next line goes on at its own depth, or closes that.
fn ends_string(line: &str, next: Option<&&str>, depth: usize) -> bool {
    let closes = |next: &str| indent(next) + 2 == depth && next.trim_start().starts_with(['}', ']']);
    line.ends_with("\",") && next.is_none_or(|next| indent(next) == depth || closes(next))
}

/// One printed value as JSON, on the same lines.
fn as_json(lines: &[&str]) -> String {
    let (mut json, mut next) = (String::new(), 0);
    while let Some(line) = lines.get(next) {
        let (start, content) = (next, line.trim_start());
        let key_length =
            content.strip_prefix('"').and_then(|rest| rest.find("\": ")).filter(|end| !content[1..=*end].contains('"'));
        let (key, value) = content.split_at(key_length.map_or(0, |end| end + "\"\": ".len()));
        let value = value.trim_start_matches("Object ").trim_start_matches("Array ");
        let quoted = |text: &str| serde_json::Value::from(text).to_string() + ",";
        next += 1;
        if content.starts_with(['}', ']']) && json.trim_end().ends_with(',') {
            json.remove(json.trim_end().len() - 1);
        }
        json += key;
        if let Some(first) = value.strip_prefix('"') {
            while next < lines.len() && !ends_string(lines[next - 1], lines.get(next), indent(line)) {
                next += 1;
            }
            let text = [first].iter().chain(&lines[start + 1..next]).copied().collect::<Vec<_>>().join("\n");
            json += &quoted(&text.strip_suffix("\",").unwrap_or(&text).replace("\\\"", "\""));
        } else if value.is_empty() || value.starts_with(['{', '}', '[', ']']) {
            json += value;
        } else {
            json += &quoted(value.trim_end_matches(','));
        }
        json += &"\n".repeat(next - start);
    }
    json
}

fn parsed(source: &Source, printed: &str) -> Option<Node> {
    let printed = printed.replace("\\${", "${").replace("\\`", "`").replace("\\\\", "\\");
    let json = match printed.trim().strip_prefix('"').and_then(|text| text.strip_suffix('"')) {
        Some(text) if text.contains("\\\"Resources\\\"") => format!("\n{}", text.replace("\\\"", "\"")),
        Some(text) => format!("\n{text}"),
        None => as_json(&printed.lines().collect::<Vec<_>>()),
    };
    read_json(&Source::new(&source.path, json)).ok()
}

/// The text before the first backtick that is not escaped.
fn up_to_backtick(text: &str) -> &str {
    let mut is_escaped = false;
    let ends = |c: char| {
        let is_end = c == '`' && !is_escaped;
        is_escaped = c == '\\' && !is_escaped;
        is_end
    };
    text.split(ends).next().unwrap_or(text)
}

pub fn templates(source: &Source) -> Templates {
    let (mut templates, mut unreadable) = (Templates::default(), String::new());
    for (start, _) in
        source.text.match_indices(START).filter(|(start, _)| source.text[..*start].ends_with('\n') || *start == 0)
    {
        let Some((title, rest)) = source.text[start + START.len()..].split_once("`] = `") else { continue };
        let printed = up_to_backtick(rest);
        let first_line = source.line_of(start);
        match parsed(source, printed).map(|node| node.with_lines(|line| first_line + line.saturating_sub(1))) {
            Some(node) if is_template(&node) => {
                templates.all.push(Template { title: title.into(), form: Form::CloudFormation, node })
            }
            _ if ["AWS::IAM::", "\"Statement\""].iter().any(|sign| printed.contains(sign)) => unreadable += printed,
            _ => {}
        }
    }
    let why = "it holds a snapshot of IAM that is not a whole template";
    Templates { doubt: (!unreadable.is_empty()).then_some((why, unreadable)), ..templates }
}
