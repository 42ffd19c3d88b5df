//! Functions that encode and decode.

use crate::common::reserved;
use crate::sources::holders::value::{Data, Outcome, Stop, Value, wrong};
use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use encoding_rs::{Encoding, UTF_8, UTF_16LE};
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use std::rc::Rc;

const ESCAPED_IN_URLS: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'_').remove(b'.').remove(b'~').remove(b' ');

pub fn to_json(value: &Value) -> Outcome {
    Ok(Value::from(Data::Json(Rc::new(value.clone()))).on(value.trail.clone()))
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
    decoded(text, UTF_8)
}

fn decoded(text: &Value, encoding: &'static Encoding) -> Outcome {
    let bytes = STANDARD.decode(text.text()?.replace(['\r', '\n'], "")).ok();
    match bytes.as_ref().and_then(|bytes| encoding.decode_without_bom_handling_and_without_replacement(bytes)) {
        Some(text) => Ok(reserved::replaced(text.into_owned()).into()),
        None => wrong("the text is not the Base64 of any text"),
    }
}

/// Terraform knows many encodings. All but these two give an unknown.
pub fn text_to_base64(text: &Value, encoding: &Value) -> Outcome {
    let text = text.text()?;
    match &*encoding.text()?.to_uppercase() {
        "UTF-8" => Ok(base64(text.as_bytes())),
        "UTF-16LE" => Ok(base64(&text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<u8>>())),
        _ => Err(Stop::Unknown),
    }
}

pub fn text_from_base64(text: &Value, encoding: &Value) -> Outcome {
    match &*encoding.text()?.to_uppercase() {
        "UTF-8" => decoded(text, UTF_8),
        "UTF-16LE" => decoded(text, UTF_16LE),
        _ => Err(Stop::Unknown),
    }
}

pub fn for_url(text: &Value) -> Outcome {
    Ok(utf8_percent_encode(&text.text()?, ESCAPED_IN_URLS).to_string().replace(' ', "+").into())
}
