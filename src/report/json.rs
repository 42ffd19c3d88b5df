use crate::common::words::is_unprintable;
use serde::Serialize;

/// Indented JSON, with escapes for whatever a terminal or a CI log would act on.
pub fn to_json(value: &impl Serialize) -> String {
    let plain = serde_json::to_string_pretty(value).unwrap_or_default();
    let mut safe = String::with_capacity(plain.len() + 1);
    for c in plain.chars().chain(['\n']) {
        if (c != '\n' && is_unprintable(c)) || (c == '[' && safe.ends_with("##")) {
            safe += &format!("\\u{:04x}", c as u32);
        } else {
            safe.push(c);
        }
    }
    safe
}
