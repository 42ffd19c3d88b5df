//! The paths after `--`, read by git's rules for pathspecs.

use super::{Snapshot, is_within};
use crate::common::{Problem, Result, Sides};
use globset::{GlobBuilder, GlobSet};
use std::collections::BTreeSet;

const LONGEST: usize = 1000;

#[derive(Default)]
struct Magic {
    top: bool,
    exclude: bool,
    glob: bool,
    literal: bool,
    icase: bool,
}

impl Magic {
    /// Splits `:(top,glob)pattern` or `:/!pattern`.
    fn read(written: &str) -> Result<(Self, &str)> {
        let mut magic = Self::default();
        let Some(rest) = written.strip_prefix(':') else { return Ok((magic, written)) };
        let unsupported = |what: &str| {
            Problem::new(format!("the path `{written}` has magic that is not supported: `{what}`"))
                .hint("use top, exclude, glob, literal or icase")
        };
        let Some(long) = rest.strip_prefix('(') else {
            let pattern = rest.trim_start_matches(['/', '!', '^']);
            let signs = &rest[..rest.len() - pattern.len()];
            (magic.top, magic.exclude) = (signs.contains('/'), signs.contains(['!', '^']));
            return Ok((magic, pattern.strip_prefix(':').unwrap_or(pattern)));
        };
        let (words, pattern) = long.split_once(')').ok_or_else(|| unsupported(rest))?;
        for word in words.split(',').filter(|word| !word.is_empty()) {
            match word {
                "top" => magic.top = true,
                "exclude" => magic.exclude = true,
                "glob" if !magic.literal => magic.glob = true,
                "literal" if !magic.glob => magic.literal = true,
                "icase" => magic.icase = true,
                _ => return Err(unsupported(word)),
            }
        }
        Ok((magic, pattern))
    }
}

struct Item {
    written: String,
    magic: Magic,
    /// From the root. Like git, it is tried as a plain path even if it has wildcards.
    place: String,
    wildcards: Option<GlobSet>,
}

impl Item {
    fn read(written: &str, from_root: &dyn Fn(&str) -> Result<String>) -> Result<Self> {
        if written.len() > LONGEST {
            return Err(Problem::new(format!("a path is longer than the limit of {LONGEST} characters")));
        }
        let (magic, pattern) = Magic::read(written)?;
        let place = if magic.top { pattern.trim_matches('/').to_owned() } else { from_root(pattern)? };
        // Wildcards in the name of the current folder stand for themselves.
        let here = from_root(".").ok().filter(|here| !magic.top && is_within(&place, here)).unwrap_or_default();
        let mut own = place[here.len()..].replace('{', "[{]").replace('}', "[}]");
        while !magic.glob && own.contains("**") {
            own = own.replace("**", "*");
        }
        let glob = escaped(&here) + &own;
        let glob = GlobBuilder::new(&glob).literal_separator(magic.glob).case_insensitive(magic.icase).build();
        let wildcards = glob.and_then(|glob| GlobSet::new([glob])).ok().filter(|_| !magic.literal);
        Ok(Self { written: written.into(), magic, place, wildcards })
    }

    fn matches(&self, path: &str) -> bool {
        is_within(path, &self.place)
            || (self.magic.icase && is_within(&path.to_ascii_lowercase(), &self.place.to_ascii_lowercase()))
            || self.wildcards.as_ref().is_some_and(|glob| glob.is_match(path))
    }
}

fn escaped(path: &str) -> String {
    let escape = |c: char| if "*?[]{}\\".contains(c) { format!("[{c}]") } else { c.to_string() };
    path.chars().map(escape).collect()
}

pub struct Pathspec(Vec<Item>);

impl Pathspec {
    /// `from_root` places a path that is named from the current folder.
    pub fn new(written: &[String], from_root: &dyn Fn(&str) -> Result<String>) -> Result<Self> {
        written.iter().map(|written| Item::read(written, from_root)).collect::<Result<_>>().map(Self)
    }

    fn wanted(&self) -> impl Iterator<Item = &Item> {
        self.0.iter().filter(|item| !item.magic.exclude)
    }

    fn matches(&self, path: &str) -> bool {
        (self.wanted().next().is_none() || self.wanted().any(|item| item.matches(path)))
            && !self.0.iter().any(|item| item.magic.exclude && item.matches(path))
    }

    /// Globs for exactly the selected files of these revisions, or none if there is no pathspec.
    /// A path that matches nothing is an error, since a typing mistake would otherwise pass the gate.
    pub fn globs(&self, snapshots: &Sides<Snapshot<'_>>) -> Result<Vec<String>> {
        if self.0.is_empty() {
            return Ok(Vec::new());
        }
        let files: BTreeSet<&str> = snapshots
            .iter()
            .flat_map(|side| {
                side.files().map(|(path, _)| &**path).chain(side.untracked.iter().map(|(path, _)| &**path))
            })
            .collect();
        if let Some(item) = self.wanted().find(|item| !files.iter().any(|path| item.matches(path))) {
            return Err(Problem::new(format!("the path `{}` matches no file in either revision", item.written)));
        }
        let (selected, others): (Vec<&str>, Vec<&str>) = files.into_iter().partition(|path| self.matches(path));
        if selected.is_empty() {
            return Err(Problem::new("the paths exclude every file that they match"));
        }
        // A folder stands for its files wherever it can, which keeps the list short.
        let mixed: BTreeSet<&str> = others.into_iter().flat_map(folders).collect();
        let places: BTreeSet<&str> = selected
            .into_iter()
            .map(|path| folders(path).find(|folder| !mixed.contains(folder)).unwrap_or(path))
            .collect();
        Ok(places.into_iter().map(escaped).collect())
    }
}

/// Outermost first.
fn folders(path: &str) -> impl Iterator<Item = &str> {
    path.match_indices('/').map(|(end, _)| &path[..end])
}
