//! Brute force: policies from text, and the requests to try on them.

use crate::config::Config;
use crate::policy::{Entry, Format, Kind, Profile, Request, Scalar, Schema, Value};
use crate::revision::{Depth, Location};
use crate::workspace;

/// A space with more requests than this is sampled.
const MOST_REQUESTS: usize = 700;

pub fn entry(name: &str, text: &str, config: &Config) -> Entry {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join(name), text).unwrap();
    let snapshot = Location::alone(folder.path()).unwrap().snapshot("", Depth::Everything).unwrap();
    workspace::open(&snapshot, "", config.clone(), Default::default())
        .unwrap_or_else(|problem| panic!("{problem}\n{text}"))
        .entries
        .remove(0)
}

/// A value on each side of, and at, every constant that the generator uses.
fn scalars(profile: &Profile, kind: Kind) -> Vec<Scalar> {
    let written: &[&str] = match kind {
        Kind::Text if profile.label.contains("level") || profile.label.contains("held") => {
            &["low", "left", "right", "high", "z"]
        }
        Kind::Text => &["a", "b", "c", "az"],
        Kind::Number => &["-1", "0", "0.5", "1", "1.5", "2", "3"],
        Kind::Bool => &["true", "false"],
        Kind::Time => &["10:00:00"],
        _ => &["2020-01-01"],
    };
    written.iter().map(|text| Format::of(kind).parse(text).unwrap()).collect()
}

fn values(profile: &Profile) -> Vec<Value> {
    let mut values = vec![Value::Missing];
    for scalars in profile.kinds.iter().map(|kind| scalars(profile, *kind)) {
        let subsets = (0..1u32 << scalars.len())
            .filter(|mask| if profile.set { mask.count_ones() <= 3 } else { mask.count_ones() == 1 });
        values.extend(subsets.map(|mask| {
            Value::set(
                scalars
                    .iter()
                    .enumerate()
                    .filter(|(index, _)| mask >> index & 1 == 1)
                    .map(|(_, item)| item.clone())
                    .collect(),
            )
        }));
    }
    values.extend(
        profile
            .may_be_mixed()
            .then(|| Value::set(profile.kinds.iter().map(|kind| scalars(profile, *kind).remove(0)).collect())),
    );
    values
}

pub fn every_request(schema: &Schema, seed: u64) -> Vec<Request> {
    combinations(schema.profiles.iter().map(|(key, profile)| (&**key, values(profile))).collect(), seed)
}

pub fn combinations(options: Vec<(&str, Vec<Value>)>, seed: u64) -> Vec<Request> {
    let (total, mut random) = (
        options.iter().fold(1usize, |total, (_, values)| total.saturating_mul(values.len())),
        fastrand::Rng::with_seed(seed),
    );
    let request = |number: usize| {
        let (mut request, mut rest) =
            (Request::default(), if total <= MOST_REQUESTS { number } else { random.usize(..total) });
        for (key, values) in &options {
            request.set(key, values[rest % values.len()].clone());
            rest /= values.len();
        }
        request
    };
    (0..total.min(MOST_REQUESTS)).map(request).collect()
}
