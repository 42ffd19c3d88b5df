//! `yamldecode` and `yamlencode`.

use crate::common::Source;
use crate::lang::document::{self, Node, read_yaml};
use crate::policy::unknown as tokens;
use crate::sources::holders::value::{Data, Outcome, Stop, Value, wrong};
use libyaml_safer::{Emitter, Encoding, Event, MappingStyle, ScalarStyle, SequenceStyle};

/// Neither a tag nor a document's marker is written.
const IMPLICIT: bool = true;

pub fn decode(text: &Value) -> Outcome {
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

/// Terraform's writer descends from libyaml too, so the two fold and escape alike.
pub fn encode(value: &Value) -> Outcome {
    if !value.is_known() {
        return Err(Stop::Unknown);
    }
    let mut events = vec![Event::stream_start(Encoding::Utf8), Event::document_start(None, &[], IMPLICIT)];
    add_events(value, &mut events)?;
    // Terraform marks the end of a document that is one unquoted word.
    let is_one_word = matches!(value.data, Data::Null | Data::Bool(_) | Data::Number(_));
    events.extend([Event::document_end(!is_one_word), Event::stream_end()]);
    let (mut emitter, mut bytes) = (Emitter::new(), Vec::new());
    emitter.set_output_string(&mut bytes);
    emitter.set_unicode(true);
    events.into_iter().try_for_each(|event| emitter.emit(event)).or(Err(Stop::Unknown))?;
    Ok(String::from_utf8(bytes).or(Err(Stop::Unknown))?.into())
}

fn add_events(value: &Value, events: &mut Vec<Event>) -> Outcome<()> {
    match &value.data {
        Data::List(list) => {
            events.push(Event::sequence_start(None, None, IMPLICIT, SequenceStyle::Block));
            list.items.iter().try_for_each(|item| add_events(&item.value, events))?;
            events.push(Event::sequence_end());
        }
        Data::Map(map) => {
            events.push(Event::mapping_start(None, None, IMPLICIT, MappingStyle::Block));
            for (key, item) in &map.entries {
                events.push(string(key));
                add_events(&item.value, events)?;
            }
            events.push(Event::mapping_end());
        }
        Data::Text(_) | Data::Json(_) => events.push(string(&value.text()?)),
        _ => events.push(scalar(&value.json_text()?, ScalarStyle::Plain)),
    }
    Ok(())
}

fn string(text: &str) -> Event {
    scalar(text, if text.contains('\n') { ScalarStyle::Literal } else { ScalarStyle::DoubleQuoted })
}

fn scalar(text: &str, style: ScalarStyle) -> Event {
    Event::scalar(None, None, text, IMPLICIT, IMPLICIT, style)
}
