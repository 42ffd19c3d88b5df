//! Which unread parts an edit changes. This is the only way for input to make a run inconclusive.

use super::Pair;
use super::edits::Edits;
use crate::common::{Digest, Side, Sides};
use crate::results::NotAnalysed;
use crate::sources::{Paths, Sway, Unread};
use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

const REASONS_SHOWN: usize = 3;

/// A file that is named, but whose edit cannot stop the gate.
pub fn only_named(path: &str, reason: &str) -> NotAnalysed {
    NotAnalysed::new(path, reason.into(), &Edits::digest(path, ""))
}

fn reasons<'u>(parts: impl Iterator<Item = &'u Unread>) -> String {
    let mut reasons: Vec<&str> = Vec::new();
    for part in parts {
        reasons.extend(Some(&*part.reason).filter(|reason| !reasons.contains(reason)));
    }
    let more = (reasons.len() > REASONS_SHOWN).then(|| format!("and {} more", reasons.len() - REASONS_SHOWN));
    reasons.into_iter().take(REASONS_SHOWN).chain(more.as_deref()).collect::<Vec<_>>().join("; ")
}

/// What one revision leaves unread, by file. Whom a policy is for is no access control of its own.
pub fn standing<'u>(parts: impl Iterator<Item = &'u Unread>) -> Vec<NotAnalysed> {
    let mut by_file: BTreeMap<&str, Vec<&Unread>> = BTreeMap::new();
    for part in parts.filter(|part| part.sway != Sway::Audience) {
        by_file.entry(&part.place.file).or_default().push(part);
    }
    let describe = |(path, parts): (&str, Vec<&Unread>)| {
        // What is used together with other files is a policy for certain, and a check of them lacks it.
        let inconclusive = parts.iter().any(|part| !part.rests_on.is_empty());
        NotAnalysed { inconclusive, ..only_named(path, &reasons(parts.into_iter())) }
    };
    by_file.into_iter().map(describe).collect()
}

/// A part that only one side has, or that rests on an edited file.
struct Changed<'u> {
    part: &'u Unread,
    side: Side,
}

pub struct Comparison<'a> {
    pub parts: Sides<&'a [Unread]>,
    pub pairs: &'a [Pair],
    pub edits: &'a Edits<'a>,
}

impl<'a> Comparison<'a> {
    /// What a file or folder of one side is called in the head. Its entry points may have moved without it.
    fn in_head(&self, side: Side, path: &'a Arc<str>) -> &'a Arc<str> {
        let with_entry =
            || self.pairs.iter().find(|pair| pair.old.path == *path && !pair.is_lopsided()).map(|pair| &pair.new.path);
        match self.edits.of(path) {
            Some(change) if side == Side::Base && change.new.is_none() => with_entry().unwrap_or(path),
            _ if side == Side::Base => self.edits.in_head(path),
            _ => path,
        }
    }

    fn changed(&self) -> Vec<Changed<'a>> {
        let mut alike: BTreeMap<(&Arc<str>, &Digest), Sides<Vec<&Unread>>> = BTreeMap::new();
        for part in self.parts.base {
            alike.entry((self.in_head(Side::Base, &part.unit), &part.digest)).or_default().base.push(part);
        }
        for part in self.parts.head {
            alike.entry((&part.unit, &part.digest)).or_default().head.push(part);
        }
        let mut changed = Vec::new();
        for Sides { base, head } in alike.into_values() {
            let is_undermined = head.iter().any(|part| !part.rests_on.is_disjoint(&self.edits.paths));
            let kept = if is_undermined { 0 } else { base.len().min(head.len()) };
            changed.extend(head[kept..].iter().map(|part| Changed { part, side: Side::Head }));
            changed.extend(base[kept..].iter().map(|part| Changed { part, side: Side::Base }));
        }
        changed.retain(|changed| self.matters(changed));
        changed.sort_by_key(|changed| {
            (changed.part.sway == Sway::Unlikely, changed.side == Side::Base, changed.part.place.line)
        });
        changed
    }

    /// A part need not be reported where its entry points come or go as a whole, since they are.
    fn matters(&self, Changed { part, side }: &Changed<'_>) -> bool {
        let is_owner = |pair: &&Pair| {
            let entry = pair.on(*side);
            !entry.is_absent() && part.about.contains(&entry.root.name) && entry.files.contains(&part.place.file)
        };
        let owners: Vec<&Pair> = self.pairs.iter().filter(is_owner).collect();
        let none_stays = !part.about.is_empty() && owners.iter().all(|pair| pair.is_lopsided());
        match (part.sway, side) {
            (Sway::Limit, Side::Head) | (Sway::Grant, Side::Base) => false,
            (Sway::Audience, _) => !none_stays,
            (_, Side::Base) => !none_stays || owners.is_empty(),
            (_, Side::Head) => true,
        }
    }

    /// One item for each file with a changed part that `is_wanted`.
    pub fn not_analysed(&self, is_wanted: impl Fn(&str) -> bool) -> Vec<NotAnalysed> {
        let mut by_file: BTreeMap<&Arc<str>, Vec<&Unread>> = BTreeMap::new();
        for Changed { part, side } in self.changed().into_iter().filter(|changed| is_wanted(&changed.part.place.file)) {
            by_file.entry(self.in_head(side, &part.place.file)).or_default().push(part);
        }
        let analysed: BTreeSet<&String> = self.pairs.iter().flat_map(|pair| &pair.edited_files).collect();
        let describe = |(path, parts): (&Arc<str>, Vec<&Unread>)| {
            let digest = self.digest(path, &parts, analysed.contains(&path.to_string()));
            let inconclusive = parts.iter().any(|part| part.sway != Sway::Unlikely);
            NotAnalysed { inconclusive, ..NotAnalysed::new(path, reasons(parts.into_iter()), &digest) }
        };
        by_file.into_iter().map(describe).collect()
    }

    /// An approval of a file's whole edit covers its findings too, so one of a part alone has another id.
    fn digest(&self, path: &Arc<str>, parts: &[&Unread], is_partly_analysed: bool) -> Digest {
        let beneath: Paths =
            parts.iter().flat_map(|part| &part.rests_on).filter(|other| *other != path).cloned().collect();
        let edited = [path].into_iter().chain(&beneath).filter_map(|file| self.edits.of(file));
        let mut content: String = edited.map(|change| self.edits.content(change)).collect();
        if is_partly_analysed || self.edits.of(path).is_none() {
            content.extend(parts.iter().map(|part| part.digest.full()).collect::<BTreeSet<_>>());
        }
        Edits::digest(path, &content)
    }
}
