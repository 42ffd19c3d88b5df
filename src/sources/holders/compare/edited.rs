//! The lines that an edit touches, so that a place can be the line that was edited.

use crate::common::{Side, Sides};
use crate::policy::Place;
use crate::revision::edited_lines;
use crate::sources::Both;
use std::collections::{BTreeMap, BTreeSet};
use std::sync::OnceLock;

type Lines = Sides<BTreeSet<usize>>;

#[derive(Default)]
pub struct EditedLines<'a> {
    both: Option<&'a Both<'a>>,
    /// By a path on either side: the index of its change, and its lines once they are asked for.
    files: BTreeMap<&'a str, (usize, OnceLock<Lines>)>,
}

impl<'a> EditedLines<'a> {
    pub fn new(both: &'a Both<'a>) -> Self {
        let paths = both
            .changes
            .iter()
            .enumerate()
            .flat_map(|(index, change)| change.paths().map(move |path| (&**path, index)));
        Self { both: Some(both), files: paths.map(|(path, index)| (path, (index, OnceLock::new()))).collect() }
    }

    pub fn holds(&self, side: Side, place: &Place) -> bool {
        let Some((both, (index, lines))) = self.both.zip(self.files.get(&*place.file)) else { return false };
        let text = |side: Side| both.changes[*index].on(side).and_then(|path| both.files[side].source(path));
        let lines = lines
            .get_or_init(|| edited_lines(&Sides::of(text).map(|source| source.as_ref().map_or("", |own| &own.text))));
        lines[side].contains(&place.line)
    }

    /// `own`, unless only one of the other lines that the thing is made from was edited.
    pub fn first_of(&self, side: Side, own: &Place, origins: &[Place]) -> Place {
        [own].into_iter().chain(origins).find(|place| self.holds(side, place)).unwrap_or(own).clone()
    }
}
