//! Values whose names speak of RBAC, for where their chart is not there to say what they do.

use crate::lang::document::{Data, Field, Node};
use crate::policy::Place;
use crate::sources::Unread;
use crate::sources::surroundings::telling;
use crate::sources::vocabulary::{Meaning, words};
use std::sync::Arc;

const ABOUT_RBAC: [&str; 4] = ["cluster admin", "cluster role", "cluster roles", "rbac"];
/// Under `rbac`, these give the chart's usual roles, as installing it does.
const USUAL: [&str; 4] = ["create", "enable", "enabled", "pspEnabled"];

/// A value, by the name that `--set` would give it.
struct Setting {
    name: String,
    line: usize,
    content: String,
}

impl Setting {
    fn speaks_of_rbac(&self) -> bool {
        let spaced = format!(" {} ", words(&self.name).join(" "));
        let (above, last) = self.name.rsplit_once('.').unwrap_or(("", &self.name));
        let is_usual = (above.ends_with("rbac") && USUAL.contains(&last)) || Meaning::of(last) == Meaning::Harmless;
        let has_phrase = |phrase: &str| spaced.contains(&format!(" {phrase} "));
        ABOUT_RBAC.into_iter().any(has_phrase) && !has_phrase("rbac proxy") && !is_usual
    }

    fn unread(self, file: &Arc<str>, release: &str) -> Option<Unread> {
        let Self { name, line, content } = &self;
        let reason = format!("`{name}` on line {line} is for a chart that the revision lacks in whole or in part");
        let place = Place { file: file.clone(), line: *line };
        self.speaks_of_rbac().then(|| Unread::new(place, reason, &format!("{release} {name} {content}")))
    }
}

fn settings_in(node: &Node, above: &str) -> Vec<Setting> {
    let of_field = |Field { key, line, value }: &Field| {
        let name = if above.is_empty() { key.to_string() } else { format!("{above}.{key}") };
        match value.data {
            Data::Map(_) if Meaning::of(key) != Meaning::Harmless => settings_in(value, &name),
            _ => vec![Setting { name, line: *line, content: telling(value) }],
        }
    };
    node.fields().iter().flat_map(of_field).collect()
}

/// The settings that speak of RBAC.
pub fn unread_in(file: &Arc<str>, values: &Node, release: &str) -> Vec<Unread> {
    settings_in(values, "").into_iter().filter_map(|setting| setting.unread(file, release)).collect()
}

/// The same for one value, which lies under a name.
pub fn unread_under(name: &str, file: &Arc<str>, value: &Node, release: &str) -> Vec<Unread> {
    let whole = || vec![Setting { name: name.into(), line: value.line, content: telling(value) }];
    let settings = if value.is_map() { settings_in(value, name) } else { whole() };
    settings.into_iter().filter_map(|setting| setting.unread(file, release)).collect()
}
