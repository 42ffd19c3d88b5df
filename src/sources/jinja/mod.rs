//! What Jinja fills a template of IAM or RBAC with: Ansible's variables, and included files. Nothing is rendered, so
//! an edit to one is not analysed.

mod uses;
mod variables;

use super::{Both, Brief, Contents, Files, Paths, PolicySource, Unread, iam, template};
use crate::common::words::compiled;
use crate::common::{Result, Side, Sides, Source};
use crate::lang::extension;
use crate::policy::Place;
use crate::revision::FileChange;
use regex::Regex;
use std::collections::BTreeSet;
use std::sync::{Arc, LazyLock};
use uses::{Use, Uses};
use variables::Variable;

const EXTENSIONS: [&str; 3] = ["j2", "jinja", "jinja2"];

pub struct Jinja;

/// Something that a template may use, and that the two revisions give differently.
struct Edit {
    what: Use,
    place: Place,
    content: String,
}

fn edited_variables(change: &FileChange, both: &Both<'_>) -> Vec<Edit> {
    let in_file = |side: Side| change.on(side).map(|path| variables::in_file(&both.files[side], path));
    let all = Sides::of(|side| in_file(side).unwrap_or_default());
    let said = all.map(|all| BTreeSet::from_iter(all.iter().map(|own| (&own.name, &own.value))));
    let only_on = |side: Side| {
        let other = &said[side.other()];
        all[side].iter().filter(|own| !other.contains(&(&own.name, &own.value)))
    };
    let edit = |own: &Variable| Edit {
        what: Use::Variable(own.name.clone()),
        place: own.place.clone(),
        content: own.value.clone(),
    };
    // One that holds a policy is compared by its shape.
    only_on(Side::Head).chain(only_on(Side::Base)).filter(|own| !iam::is_mentioned_in(&own.value)).map(edit).collect()
}

fn edited_fragment(path: &Arc<str>, both: &Both<'_>) -> Option<Edit> {
    static COMMENT: LazyLock<Regex> = LazyLock::new(|| compiled(r"(?s)\{#.*?#\}"));
    let telling = |source: Arc<Source>| template::telling_lines(&COMMENT.replace_all(&source.text, ""));
    let text = |side: Side| both.files[side].source(path).map(telling);
    let Sides { base, head } = Sides::of(text);
    let content = head.filter(|text| base.as_ref() != Some(text) && !iam::is_mentioned_in(text))?;
    Some(Edit { what: Use::file(path), place: Place { file: path.clone(), line: 1 }, content })
}

fn edits(both: &Both<'_>) -> Vec<Edit> {
    let fragments = both.edited.iter().filter(|path| EXTENSIONS.contains(&&*extension(path)));
    let variables = both.changes.iter().flat_map(|change| edited_variables(change, both));
    variables.chain(fragments.filter_map(|path| edited_fragment(path, both))).collect()
}

/// What only one revision's templates use shows in the edit to the template.
fn unread(both: &Both<'_>) -> Result<Vec<Unread>> {
    let edits = edits(both);
    if edits.is_empty() {
        return Ok(Vec::new());
    }
    let uses = Sides::try_of(|side| Uses::new(&both.files[side]))?;
    let part = |Edit { what, place, content }: Edit| {
        let user = uses.base.first(&what, &place.file).and(uses.head.first(&what, &place.file))?;
        let reason = format!("{what} is edited, and line {} of {} uses it for access", user.line, user.file);
        Some(Unread::new(place, reason, &format!("{what} {content}")))
    };
    Ok(edits.into_iter().filter_map(part).collect())
}

impl PolicySource for Jinja {
    fn may_read(&self, _: &str) -> bool {
        false
    }

    fn units(&self, _: &Files<'_>, _: &Paths) -> Result<Paths> {
        Ok(Paths::new())
    }

    fn read(&self, _: &Files<'_>, _: &Paths, _: &Brief<'_>) -> Result<Contents> {
        Ok(Contents::default())
    }

    fn read_both(&self, both: &Both<'_>, _: &Paths) -> Option<Result<Sides<Contents>>> {
        let contents = |unread: Vec<Unread>| {
            let shared = unread.iter().map(|part| part.place.file.clone()).collect();
            Sides { base: Contents::default(), head: Contents { unread, shared, ..Contents::default() } }
        };
        Some(unread(both).map(contents))
    }
}
