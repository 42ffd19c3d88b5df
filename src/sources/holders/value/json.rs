//! Values as JSON, and JSON or YAML as values.

use super::{Data, Nature, Outcome, Stop, Trail, Value, wrong};
use crate::common::Source;
use crate::lang::document::{self, Node, read_json, with_unknowns_quoted};
use crate::policy::{Number, unknown as tokens};

/// As Go writes a string, which keeps it safe inside HTML.
fn quoted(text: &str) -> String {
    let plain = serde_json::Value::from(text).to_string();
    ['<', '>', '&', '\u{2028}', '\u{2029}']
        .into_iter()
        .fold(plain, |text, c| text.replace(c, &format!("\\u{:04x}", c as u32)))
}

impl Value {
    /// What `jsonencode` gives. An unknown is written as a string, and an item that stands for many as one.
    pub fn json_text(&self) -> Outcome<String> {
        let there =
            |item: &super::Item| if item.when.is_always() { item.value.json_text() } else { Err(Stop::Unknown) };
        Ok(match &self.data {
            Data::Null => "null".into(),
            Data::Bool(_) | Data::Number(_) => self.partial_text()?.to_string(),
            Data::Text(_) | Data::Json(_) | Data::Unknown(_) => quoted(&self.partial_text()?),
            Data::List(list) => format!("[{}]", list.items.iter().map(there).collect::<Outcome<Vec<_>>>()?.join(",")),
            Data::Map(map) => {
                let fields = map.entries.iter().map(|(key, item)| Ok(format!("{}:{}", quoted(key), there(item)?)));
                format!("{{{}}}", fields.collect::<Outcome<Vec<_>>>()?.join(","))
            }
            Data::Choice(_) | Data::Object { .. } => return Err(Stop::Unknown),
        })
    }

    /// What `jsondecode` gives.
    pub fn decoded(&self) -> Outcome {
        match &self.data {
            Data::Json(inner) => return Ok((**inner).clone()),
            Data::Unknown(unknown) if let Nature::Pieces(pieces) = &unknown.nature => {
                return super::pieces::decoded(pieces);
            }
            Data::Unknown(_) => return Err(Stop::Unknown),
            _ => {}
        }
        let text = self.partial_text()?;
        match read_json(&Source::new("", with_unknowns_quoted(&text))) {
            Ok(node) => Ok(Self::of_node(&node, &self.trail)),
            Err(_) if tokens::is_in(&text) => Err(Stop::Unknown),
            Err(problem) => wrong(problem.summary().trim_start_matches(|c: char| !c.is_alphabetic())),
        }
    }

    /// `text` is the trail of the text that the node was read from.
    pub fn of_node(node: &Node, text: &Trail) -> Self {
        let value = match &node.data {
            document::Data::Null => Self::null(),
            document::Data::Bool(truth) => (*truth).into(),
            document::Data::Number(digits) => Number::parse(digits).map_or_else(|| (&**digits).into(), Self::from),
            document::Data::Text(own) => (&**own).into(),
            document::Data::List(items) => Self::tuple(items.iter().map(|item| Self::of_node(item, text))),
            document::Data::Map(fields) => {
                Self::object(fields.iter().map(|field| (&*field.key, Self::of_node(&field.value, text))))
            }
            document::Data::Tagged(_, inner) => Self::of_node(inner, text),
        };
        value.on(text.of_line(node.line))
    }
}
