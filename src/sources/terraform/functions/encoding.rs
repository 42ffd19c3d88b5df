//! Functions that encode, decode and hash.

use crate::common::Source;
use crate::lang::document::{self, Node, read_yaml};
use crate::policy::unknown as tokens;
use crate::sources::holders::value::{Data, Outcome, Stop, Value, wrong};
use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use std::rc::Rc;

const ESCAPED_IN_URLS: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'_').remove(b'.').remove(b'~').remove(b' ');

pub fn to_json(value: &Value) -> Outcome {
    Ok(Value::from(Data::Json(Rc::new(value.clone()))).on(value.trail.clone()))
}

pub fn from_yaml(text: &Value) -> Outcome {
    if matches!(text.data, Data::Json(_) | Data::Unknown(_)) {
        return text.decoded();
    }
    let source = Source::new("", &*text.partial_text()?);
    match read_yaml(&source).as_deref() {
        Ok([document]) => Ok(Value::of_node(&with_older_booleans(document, &source), &text.trail)),
        _ if tokens::is_in(&source.text) => Err(Stop::Unknown),
        _ => wrong("the text is not one YAML document"),
    }
}

/// Terraform reads `yes`, `no`, `on` and `off` as booleans where they stand without quotation marks.
fn with_older_booleans(node: &Node, source: &Source) -> Node {
    let data = match &node.data {
        document::Data::Text(text)
            if !['"', '\''].iter().any(|mark| source.line(node.line).contains(&format!("{mark}{text}{mark}"))) =>
        {
            match &**text {
                "y" | "Y" | "yes" | "Yes" | "YES" | "on" | "On" | "ON" => document::Data::Bool(true),
                "n" | "N" | "no" | "No" | "NO" | "off" | "Off" | "OFF" => document::Data::Bool(false),
                _ => node.data.clone(),
            }
        }
        document::Data::List(items) => {
            document::Data::List(items.iter().map(|item| with_older_booleans(item, source)).collect())
        }
        document::Data::Map(fields) => {
            let field = |own: &document::Field| document::Field {
                value: with_older_booleans(&own.value, source),
                ..own.clone()
            };
            document::Data::Map(fields.iter().map(field).collect())
        }
        other => other.clone(),
    };
    Node { line: node.line, data }
}

pub fn from_csv(text: &Value) -> Outcome {
    let whole = text.text()?;
    let mut rows = whole.lines().zip(1..).filter(|(row, _)| !row.is_empty());
    let Some((header, _)) = rows.next() else { return wrong("the text has no header") };
    let names = cells(header)?;
    super::within_limit([header.len(), whole.lines().count()])?;
    let record = |(row, line): (&str, usize)| {
        let (cells, trail) = (cells(row)?, text.trail.of_line(line));
        if cells.len() != names.len() {
            return wrong(format!("line {line} has the wrong number of fields"));
        }
        let values = cells.into_iter().map(|cell| Value::from(cell).on(trail.clone()));
        Ok(Value::object(names.iter().map(String::as_str).zip(values)).on(trail.clone()))
    };
    Ok(Value::list_of(rows.map(record).collect::<Outcome<Vec<_>>>()?))
}

/// A cell that runs over several lines is not followed.
fn cells(row: &str) -> Outcome<Vec<String>> {
    let mut is_quoted = false;
    let ends_cell = |c: char| {
        is_quoted ^= c == '"';
        c == ',' && !is_quoted
    };
    let unquoted = |cell: &str| match cell.strip_prefix('"') {
        Some(rest) => rest.strip_suffix('"').map(|inner| inner.replace("\"\"", "\"")).ok_or(Stop::Unknown),
        None => Ok(cell.to_owned()),
    };
    row.split(ends_cell).map(unquoted).collect()
}

pub fn base64(bytes: &[u8]) -> Value {
    STANDARD.encode(bytes).into()
}

pub fn from_base64(text: &Value) -> Outcome {
    let decoded =
        STANDARD.decode(text.text()?.replace(['\r', '\n'], "")).ok().and_then(|bytes| String::from_utf8(bytes).ok());
    decoded.map_or_else(|| wrong("the text is not the Base64 of any text"), |text| Ok(text.into()))
}

pub fn hash<Hasher: sha2::Digest>(text: &Value) -> Outcome<Vec<u8>> {
    Ok(Hasher::digest(text.text()?.as_bytes()).to_vec())
}

pub fn hex(bytes: &[u8]) -> Value {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect::<String>().into()
}

pub fn for_url(text: &Value) -> Outcome {
    Ok(utf8_percent_encode(&text.text()?, ESCAPED_IN_URLS).to_string().replace(' ', "+").into())
}
