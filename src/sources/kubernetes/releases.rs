//! What Flux or Argo CD tells a chart about RBAC. The chart is not rendered with it, so that is not analysed.

use crate::common::Source;
use crate::lang::document::{Data, Field, Node, read_yaml};
use crate::policy::Place;
use crate::sources::Unread;
use crate::sources::surroundings::telling;
use crate::sources::vocabulary::{Meaning, words};

const KINDS: [&str; 3] = ["Application", "ApplicationSet", "HelmRelease"];
const ABOUT_RBAC: [&str; 4] = ["cluster admin", "cluster role", "cluster roles", "rbac"];
/// Under `rbac`, these give the chart's usual roles, as installing it does.
const USUAL: [&str; 4] = ["create", "enable", "enabled", "pspEnabled"];

/// The test by words, for text that is not parsed.
pub fn is_mentioned_in(text: &str) -> bool {
    KINDS.iter().any(|kind| text.contains(kind))
}

fn is_about_rbac(name: &str) -> bool {
    let spaced = format!(" {} ", words(name).join(" "));
    ABOUT_RBAC.iter().any(|phrase| spaced.contains(&format!(" {phrase} "))) && !spaced.contains(" rbac proxy ")
}

fn is_usual(name: &str) -> bool {
    let (above, last) = name.rsplit_once('.').unwrap_or(("", name));
    (above.ends_with("rbac") && USUAL.contains(&last)) || Meaning::of(last) == Meaning::Harmless
}

/// A value, by the name that `--set` would give it.
struct Setting {
    name: String,
    line: usize,
    content: String,
}

fn add_values(node: &Node, name: &str, settings: &mut Vec<Setting>) {
    for Field { key, line, value } in node.fields() {
        let name = if name.is_empty() { key.to_string() } else { format!("{name}.{key}") };
        match value.data {
            Data::Map(_) if Meaning::of(key) != Meaning::Harmless => add_values(value, &name, settings),
            _ => settings.push(Setting { name, line: *line, content: telling(value) }),
        }
    }
}

fn parameter(item: &Node) -> Option<Setting> {
    Some(Setting { name: item.text_at("name")?.into(), line: item.line, content: telling(item.last("value")?) })
}

/// From Flux's `spec`, or from the `helm` of one of Argo CD's sources.
fn add_settings(source: &Source, holder: &Node, settings: &mut Vec<Setting>) {
    for values in ["values", "valuesObject"].into_iter().filter_map(|key| holder.last(key)) {
        let in_string = values.as_text().and_then(|text| read_yaml(&Source::new(&source.path, text)).ok());
        let in_file = in_string.iter().flatten().map(|own| own.with_lines(|line| values.line + line - 1));
        in_file.chain([values.clone()]).for_each(|own| add_values(&own, "", settings));
    }
    settings.extend(holder.last("parameters").iter().flat_map(|all| all.items()).filter_map(parameter));
}

pub fn unread_in(source: &Source, object: &Node) -> Vec<Unread> {
    let is_release = object.text_at("kind").is_some_and(|kind| KINDS.contains(&kind));
    let Some(spec) = object.last("spec").filter(|_| is_release) else { return Vec::new() };
    let mut settings = Vec::new();
    add_settings(source, spec, &mut settings);
    spec.visit(&mut |node| node.last("helm").into_iter().for_each(|helm| add_settings(source, helm, &mut settings)));
    settings.retain(|own| is_about_rbac(&own.name) && !is_usual(&own.name));
    let release = object.last("metadata").and_then(|own| own.text_at("name")).unwrap_or_default();
    let part = |Setting { name, line, content }| {
        let reason = format!("`{name}` on line {line} goes to a chart that is not rendered with it");
        Unread::new(Place { file: source.path.clone(), line }, reason, &format!("{release} {name} {content}"))
    };
    settings.into_iter().map(part).collect()
}
