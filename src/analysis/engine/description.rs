//! The request space in words.

use super::Settings;
use crate::common::words::{counted, listed};
use crate::config::{Config, Declaration};
use crate::policy::{Format, Kind, Profile, Scalar};

pub fn describe(profile: &Profile, by_all: &[&Declaration]) -> String {
    let noun = |kind: &Kind| match profile.format_of(*kind) {
        Format::Integer => "integer",
        Format::Double => "finite decimal",
        _ if *kind == Kind::Moment && !by_all.is_empty() && by_all.iter().all(|declared| declared.step.is_some()) => {
            "whole day"
        }
        _ => kind.noun(),
    };
    let mut value = match &profile.values {
        Some(values) => listed(&values.iter().map(Scalar::to_string).collect::<Vec<_>>(), "or"),
        None => format!("any {}", listed(&profile.kinds.iter().map(noun).collect::<Vec<_>>(), "or")),
    };
    let mins: Option<Vec<&Scalar>> = by_all.iter().map(|declared| declared.min.as_ref()).collect();
    let maxes: Option<Vec<&Scalar>> = by_all.iter().map(|declared| declared.max.as_ref()).collect();
    value.extend(mins.and_then(|mins| mins.into_iter().min()).map(|min| format!(" from {min}")));
    value.extend(maxes.and_then(|maxes| maxes.into_iter().max()).map(|max| format!(" up to {max}")));
    let required =
        profile.attribute.required || (!by_all.is_empty() && by_all.iter().all(|declared| declared.required));
    format!(
        "{}: {value}{}{}",
        profile.label,
        if profile.set { ", or several" } else { "" },
        if required { "" } else { ", or missing" }
    )
}

pub fn common_assumptions<'c>(configs: &[&'c Config]) -> Vec<&'c str> {
    let first = configs.first().map_or(&[][..], |config| &config.assumptions);
    let in_all = first.iter().filter(|assumption| {
        configs.iter().all(|config| config.assumptions.iter().any(|other| other.expr == assumption.expr))
    });
    in_all.map(|assumption| assumption.text.trim()).collect()
}

pub fn summarise_space(configs: &[&Config], settings: &Settings) -> String {
    let types = if settings.ill_typed { "of any type" } else { "of the types that the policies use" };
    let names = configs.first().into_iter().flat_map(|config| &config.declarations).map(|declared| &declared.name);
    let declared = names
        .filter(|name| configs.iter().all(|config| config.declarations.iter().any(|other| other.name == **name)))
        .count();
    let narrowing = [(declared, "declaration"), (common_assumptions(configs).len(), "assumption")];
    let narrowing: Vec<String> =
        narrowing.into_iter().filter(|(count, _)| *count > 0).map(|(count, noun)| counted(count, noun)).collect();
    let within = if narrowing.is_empty() {
        String::new()
    } else {
        format!(", within the config's {}", listed(&narrowing, "and"))
    };
    format!("all requests whose attributes are missing or {types}{within}")
}
