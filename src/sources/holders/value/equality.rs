//! Where two values are equal.

use super::{Data, Guard, Id, Kind, Nature, Value};
use crate::policy::unknown as tokens;

impl Value {
    pub fn equals(&self, other: &Self) -> Guard {
        let open = || {
            let mut ids = [self.id(), other.id()];
            ids.sort();
            Guard::open(Id::of("equal").with(ids), &format!("{} == {}", self.shown(), other.shown()))
        };
        match (&self.data, &other.data) {
            (Data::Choice(_), _) => {
                Guard::any(self.alternatives().iter().map(|one| one.when.and(&one.value.equals(other))))
            }
            (_, Data::Choice(_)) => other.equals(self),
            _ if self.id() == other.id() => {
                if has_same_kinds(self, other) {
                    Guard::always()
                } else {
                    open()
                }
            }
            (Data::Unknown(unknown), Data::Null) => match unknown.nature {
                Nature::Input { .. } | Nature::Derived | Nature::Either => unknown.is("null"),
                _ => Guard::never(),
            },
            (Data::Unknown(unknown), Data::Bool(_) | Data::Number(_) | Data::Text(_)) => {
                other.text().map_or_else(|_| open(), |text| unknown.is(&text))
            }
            (Data::Unknown(_), _) => open(),
            (_, Data::Unknown(_)) => other.equals(self),
            (Data::Text(_) | Data::Json(_), Data::Text(_) | Data::Json(_)) => {
                texts_equal(self, other).unwrap_or_else(open)
            }
            _ if std::mem::discriminant(&self.data) != std::mem::discriminant(&other.data)
                && !is_object(self, other) =>
            {
                Guard::never()
            }
            _ if self.is_known() && other.is_known() => Guard::never(),
            _ => open(),
        }
    }

    pub fn is_null_when(&self) -> Guard {
        self.equals(&Self::null())
    }
}

/// Whether one is an instance of a resource, and the other a map that could be the same.
fn is_object(left: &Value, right: &Value) -> bool {
    matches!((&left.data, &right.data), (Data::Object { .. }, Data::Map(_)) | (Data::Map(_), Data::Object { .. }))
}

/// To Terraform a list never equals a tuple, nor an empty list of another type. Types are not followed closely enough here to rely on that.
fn has_same_kinds(left: &Value, right: &Value) -> bool {
    let is_alike = match (&left.data, &right.data) {
        (Data::List(left), Data::List(right)) => {
            left.kind == right.kind && (left.kind == Kind::Mixed || !left.items.is_empty())
        }
        (Data::Map(left), Data::Map(right)) => left.kind == right.kind,
        _ => true,
    };
    is_alike && left.children().into_iter().zip(right.children()).all(|(left, right)| has_same_kinds(left, right))
}

fn texts_equal(left: &Value, right: &Value) -> Option<Guard> {
    if left.is_known() && right.is_known() {
        return Some(Guard::of(left.text().ok()? == right.text().ok()?));
    }
    let (partial, known) = if left.is_known() { (right, left) } else { (left, right) };
    if matches!(partial.data, Data::Json(_)) && known.text().is_ok_and(|text| text.is_empty()) {
        return Some(Guard::never());
    }
    let (partial, known) = (partial.partial_text().ok()?, known.text().ok()?);
    let pieces: Vec<&str> = partial.split(tokens::is_part).collect();
    let fits = known.starts_with(pieces.first()?)
        && known.ends_with(pieces.last()?)
        && pieces.iter().all(|piece| known.contains(piece));
    Some(if fits { Guard::is(&partial, &known) } else { Guard::never() })
}
