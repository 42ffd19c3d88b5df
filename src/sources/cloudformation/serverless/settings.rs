//! Settings that may differ from stage to stage, and how the framework merges them.

use crate::sources::cloudformation::build::{as_call, at, entries, is_map, items, text_of, with_field};
use crate::sources::holders::value::{Data, Value};

/// What `make` gives where a setting is there and not false, and null elsewhere.
pub fn where_on(setting: &Value, make: impl Fn() -> Value) -> Value {
    setting.each(|one| match one.truth() {
        _ if one.is_null() => Value::null(),
        Ok(truth) => Value::either(&truth, make().on(one.trail.clone()), Value::null()),
        Err(_) => make().on(one.trail.clone()),
    })
}

pub fn is_ever_on(setting: &Value) -> bool {
    !where_on(setting, || true.into()).is_null()
}

/// Whether it has a value in every stage.
pub fn is_always_given(setting: &Value) -> bool {
    setting.alternatives().iter().all(|one| !one.value.is_null())
}

/// The setting under a key of a mapping. Anything but a mapping has none.
pub fn within(settings: &Value, path: &str) -> Value {
    let step = |value: Value, key: &str| value.each(|one| at(one, key));
    path.split('.').fold(settings.clone(), step)
}

/// The setting that may be written in the place of its whole mapping, as `s3: photos` is for `bucket`.
pub fn main_setting(settings: &Value, key: &str) -> Value {
    settings.each(|one| if is_map(one) && as_call(one).is_none() { at(one, key) } else { one.clone() })
}

/// A name made into an ARN, in each stage. An ARN or a function's result stays as it is.
pub fn as_arn(setting: &Value, of_name: impl Fn(&str) -> Value) -> Value {
    setting.each(|one| match text_of(one).filter(|text| !text.starts_with("arn:")) {
        Some(name) => of_name(&name).on(one.trail.clone()),
        None => one.clone(),
    })
}

/// The mappings of a section that may be a list of them, merged.
pub fn merged(section: &Value) -> Value {
    let parts = items(section);
    match &parts[..] {
        [only] => only.clone(),
        _ => parts.iter().filter(|part| is_map(part)).fold(Value::object::<&str>([]), |all, part| overlaid(&all, part)),
    }
}

/// Mappings merge by key and lists by position, so what lies past the end of a later list stays.
pub fn overlaid(earlier: &Value, later: &Value) -> Value {
    let merged = match (&earlier.data, &later.data) {
        (Data::Map(_), Data::Map(_)) if as_call(earlier).is_none() && as_call(later).is_none() => {
            let under = |key: &str| earlier.field(key);
            entries(later)
                .iter()
                .fold(earlier.clone(), |all, (key, own)| with_field(&all, key, overlaid(&under(key), own)))
        }
        (Data::List(_), Data::List(_)) => {
            let (under, over) = (items(earlier), items(later));
            let merge = |(index, own): (usize, &Value)| under.get(index).map_or(own.clone(), |old| overlaid(old, own));
            Value::tuple(over.iter().enumerate().map(merge).chain(under.iter().skip(over.len()).cloned()))
        }
        _ => return later.clone(),
    };
    merged.on(later.trail.clone())
}
