//! JSON text that a template makes of pieces which depend on inputs.
//!
//! Ten such pieces would give a thousand texts. So each that is a whole value, or part of one string, is parsed as a
//! token and put back afterwards. Only those that change the text's structure are taken case by case.

use super::{Data, Id, Item, Nature, Operation, Outcome, Stop, Trail, Value};
use crate::policy::unknown as tokens;
use rustc_hash::FxHashMap;

/// What each token stands for.
type Holes = FxHashMap<String, Hole>;

enum Hole {
    Whole(Value),
    InString(Value),
}

impl Value {
    /// The text, which knows where each of its lines comes from.
    pub fn concatenation(pieces: &[Self]) -> Outcome {
        let (mut text, mut lines, mut on_this_line) = (String::new(), Vec::new(), Vec::new());
        for piece in pieces {
            let own = piece.partial_text()?;
            let is_one_line = !own.contains('\n');
            for (line, number) in own.split_inclusive('\n').zip(1..) {
                on_this_line.push(if is_one_line { piece.trail.clone() } else { piece.trail.of_line(number) });
                if line.ends_with('\n') {
                    lines.push(Trail::of_all(on_this_line.drain(..)));
                }
            }
            text.push_str(&own);
        }
        lines.push(Trail::of_all(on_this_line));
        Ok(Self::from(text).on(Trail::lines(lines)))
    }

    /// The pieces, kept as they are, if they make a policy whose text depends on inputs.
    pub fn policy_in_pieces(pieces: &[Self]) -> Option<Self> {
        let texts = || {
            pieces
                .iter()
                .filter_map(|piece| if let Data::Text(text) = &piece.data { Some(text.trim_start()) } else { None })
        };
        let is_policy = texts().find(|text| !text.is_empty())?.starts_with('{')
            && texts().any(|text| text.contains("\"Statement\""));
        let is_open = || pieces.iter().any(|piece| matches!(piece.partial_text(), Err(Stop::Unknown)));
        let id = || Id::of("template").with(pieces.iter().map(Self::id));
        (is_policy && is_open()).then(|| Self::unknown(id(), "template", Nature::Pieces(pieces.to_vec())))
    }
}

/// A hole cannot stand in a key, so where one would, pieces of strings are taken case by case too.
pub(super) fn decoded(pieces: &[Value]) -> Outcome {
    decoded_with(pieces, |_| true).or_else(|_| decoded_with(pieces, |hole| matches!(hole, Hole::Whole(_))))
}

fn decoded_with(pieces: &[Value], is_wanted: fn(&Hole) -> bool) -> Outcome {
    let (mut holes, mut in_string) = (Holes::default(), false);
    let mut with_tokens = Vec::new();
    for piece in pieces {
        let hole = match piece.partial_text() {
            Ok(text) => {
                in_string ^= text.replace("\\\\", "").replace("\\\"", "").matches('"').count() % 2 == 1;
                None
            }
            Err(_) => hole_for(piece, in_string).filter(is_wanted),
        };
        let token = tokens::new(&format!("piece {}", holes.len()), "");
        with_tokens.push(if hole.is_some() { Value::from(&*token).on(piece.trail.clone()) } else { piece.clone() });
        holes.extend(hole.map(|hole| (token, hole)));
    }
    let operation = Operation { name: "jsondecode", written: &|| "template".into() };
    let decode = |pieces: &[Value]| filled(&Value::concatenation(pieces)?.decoded()?, &holes);
    // An unknown here would not tell apart what fills the holes.
    let value = operation.by_cases(&with_tokens, decode)?;
    let is_whole = value.alternatives().iter().all(|one| matches!(one.value.data, Data::Map(_)));
    if is_whole { Ok(value) } else { Err(Stop::Unknown) }
}

fn hole_for(piece: &Value, in_string: bool) -> Option<Hole> {
    let all = |test: fn(&Value) -> bool| piece.alternatives().iter().all(|one| test(&one.value));
    if in_string {
        let is_plain =
            |value: &Value| value.is_null() || value.partial_text().is_ok_and(|text| !text.contains(['"', '\\']));
        return all(is_plain).then(|| Hole::InString(piece.clone()));
    }
    let is_value = |value: &Value| matches!(value.data, Data::Json(_) | Data::Unknown(_));
    all(is_value).then(|| Hole::Whole(piece.each(|one| one.decoded().unwrap_or_else(|_| one.clone()))))
}

fn filled(value: &Value, holes: &Holes) -> Outcome {
    let inner = |item: &Item| Ok(item.holding(filled(&item.value, holes)?));
    let is_hole = |piece: &str| holes.contains_key(piece);
    let filled = match &value.data {
        Data::Text(text) if tokens::pieces(text).any(is_hole) => {
            return filled_text(text, holes).map(|text| text.via(&value.trail));
        }
        Data::List(list) => Value::list(list.kind, list.items.iter().map(inner).collect::<Outcome<Vec<_>>>()?),
        Data::Map(map) if map.entries.keys().any(|key| tokens::pieces(key).any(is_hole)) => return Err(Stop::Unknown),
        Data::Map(map) => Value::map(
            map.kind,
            map.entries.iter().map(|(key, item)| Ok((key.clone(), inner(item)?))).collect::<Outcome<_>>()?,
        ),
        _ => return Ok(value.clone()),
    };
    Ok(filled.on(value.trail.clone()))
}

fn filled_text(text: &str, holes: &Holes) -> Outcome {
    if let Some(Hole::Whole(value)) = holes.get(text) {
        return Ok(value.clone());
    }
    let piece = |own: &str| {
        holes.get(own).map_or_else(|| own.into(), |(Hole::Whole(value) | Hole::InString(value))| value.clone())
    };
    let pieces: Vec<Value> = tokens::pieces(text).map(piece).collect();
    Operation { name: "template", written: &|| tokens::shown(text) }.by_cases(&pieces, Value::concatenation)
}
