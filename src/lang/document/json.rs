use super::{Data, Field, Node, refuse_too_many_values, too_deep};
use crate::common::limits::NESTING;
use crate::common::{Result, Source, reserved};
use crate::policy::unknown;
use jsonc_parser::ast::Value;
use jsonc_parser::common::Ranged;
use jsonc_parser::{CollectOptions, ParseOptions, parse_to_ast};

/// Strict JSON, but with comments.
const OPTIONS: ParseOptions = ParseOptions {
    allow_comments: true,
    allow_loose_object_property_names: false,
    allow_trailing_commas: false,
    allow_missing_commas: false,
    allow_single_quoted_strings: false,
    allow_hexadecimal_numbers: false,
    allow_unary_plus_numbers: false,
    allow_bare_decimal_point_numbers: false,
    allow_non_finite_numbers: false,
    allow_extended_string_escapes: false,
};

pub fn read_json(source: &Source) -> Result<Node> {
    let replaced = reserved::with_escapes_replaced(source);
    let source = replaced.as_ref().unwrap_or(source);
    refuse_too_many_values(source, b",:[{")?;
    let parsed = parse_to_ast(&source.text, &CollectOptions::default(), &OPTIONS).map_err(|error| {
        let cause = error.kind().to_string();
        let cut_off = cause.starts_with("Unterminated") && !cause.contains("string");
        let offset = if cut_off { source.text.len() } else { error.range().start };
        source.problem_at(
            offset,
            if cause.contains("nesting") { too_deep() } else { format!("invalid JSON: {}", cause.to_lowercase()) },
        )
    })?;
    convert(source, &parsed.value.ok_or_else(|| source.problem_on(1, "invalid JSON: the file is empty"))?, 0)
}

fn convert(source: &Source, value: &Value<'_>, depth: usize) -> Result<Node> {
    if depth > NESTING {
        return Err(source.problem_at(value.start(), too_deep()));
    }
    let data = match value {
        Value::NullKeyword(_) => Data::Null,
        Value::BooleanLit(truth) => Data::Bool(truth.value),
        Value::NumberLit(number) => Data::Number(number.value.into()),
        Value::StringLit(text) => Data::Text((*text.value).into()),
        Value::Array(array) => {
            Data::List(array.elements.iter().map(|item| convert(source, item, depth + 1)).collect::<Result<_>>()?)
        }
        Value::Object(object) => {
            let fields = object.properties.iter().map(|property| {
                let value = convert(source, &property.value, depth + 1)?;
                Ok(Field { key: property.name.as_str().into(), line: source.line_of(property.start()), value })
            });
            Data::Map(fields.collect::<Result<_>>()?)
        }
    };
    Ok(Node { line: source.line_of(value.start()), data })
}

/// JSON in which an unknown that stands for a whole value is a string.
pub fn with_unknowns_quoted(text: &str) -> String {
    let (mut quoted, mut in_string, mut is_escaped, mut in_unknown) = (String::new(), false, false, false);
    for c in text.chars() {
        if !in_string && unknown::is_part(c) != in_unknown {
            in_unknown = !in_unknown;
            quoted.push('"');
        }
        in_string ^= c == '"' && !is_escaped;
        is_escaped = in_string && c == '\\' && !is_escaped;
        quoted.push(c);
    }
    quoted + if in_unknown { "\"" } else { "" }
}
