//! From bundles in two revisions to paired entry points.

use super::bundle::{Bundle, Origin, Twins};
use super::scope::Scope;
use crate::common::{Digest, Result, Side, Sides, workers};
use crate::lang::rbac::{Bystanders, Cluster, Draft, Object};
use crate::policy::{Difference, Entry, Twin};
use crate::sources::{Broken, Contents, Paths, Sway, Unread};
use std::collections::{BTreeMap, BTreeSet};

/// Adds the entry points of these bundles, and all that keeps them from being read.
pub fn entries(all: Vec<Twins>, scope: &Scope<'_>, mut contents: Sides<Contents>) -> Result<Sides<Contents>> {
    let all = with_moves_followed(all, scope);
    for Sides { base, head } in workers::map(&all, |twins| contents_of(twins, scope))? {
        contents.base.extend(base);
        contents.head.extend(head);
    }
    for own in [&mut contents.base, &mut contents.head] {
        own.broken.sort_by_cached_key(|broken| broken.problem.summary());
        own.broken.dedup_by(|a, b| a.problem == b.problem);
        own.shared = own.taken();
    }
    Ok(contents)
}

/// A bundle that is deleted is one that is added, if its files went there.
fn with_moves_followed(all: Vec<Twins>, scope: &Scope<'_>) -> Vec<Twins> {
    let (deleted, mut others): (Vec<Twins>, _) = all.into_iter().partition(|twins| twins.bundles.head.is_none());
    for Twins { key, bundles: Sides { base, .. } } in deleted {
        let moved: Paths =
            base.iter().flat_map(|own| &own.files).map(|path| scope.name_on(Side::Head, path).clone()).collect();
        let home = base.as_ref().map(|own| scope.name_on(Side::Head, &own.home));
        let is_successor = |new: &Bundle| {
            let is_written =
                [new, base.as_ref().unwrap_or(new)].iter().any(|own| matches!(own.origin, Origin::Written));
            home.is_some_and(|home| *home == new.home || new.files.contains(home))
                || (is_written && !moved.is_disjoint(&new.files))
        };
        let is_added = |twins: &&mut Twins| twins.bundles.base.is_none();
        match others.iter_mut().filter(is_added).find(|twins| twins.bundles.head.as_ref().is_some_and(is_successor)) {
            Some(added) => (added.key, added.bundles.base) = (key, base),
            None => others.push(Twins { key, bundles: Sides { base, head: None } }),
        }
    }
    others
}

fn failure(bundle: &Option<Bundle>) -> Option<&Unread> {
    if let Origin::NotRendered(part) = &bundle.as_ref()?.origin { Some(part) } else { None }
}

fn contents_of(twins: &Twins, scope: &Scope<'_>) -> Sides<Contents> {
    let used = twins.bundles.iter().flatten().flat_map(|bundle| &bundle.files);
    let edited: Paths = used.filter(|path| scope.edited.contains(*path)).cloned().collect();
    let is_known = twins.bundles.iter().all(|bundle| failure(bundle).is_none());
    let pairing = is_known.then(|| Pairing::new(twins, &edited));
    let entries = pairing.as_ref().map(|pairing| pairing.entries(scope)).unwrap_or_default();
    let mut contents = Sides::of(|side| Contents { entries: entries[side].clone(), ..faults(twins, side, &edited) });
    add_rejected(twins, &mut contents.head);
    contents.head.unread.extend(pairing.iter().flat_map(Pairing::new_loose_ends));
    contents
}

/// What one side of a bundle leaves unread. A bundle that is deleted takes that with it.
fn faults(twins: &Twins, side: Side, edited: &Paths) -> Contents {
    let Some(bundle) = &twins.bundles[side] else { return Contents::default() };
    let at_edit = |part: &Unread| match edited.first() {
        Some(path) => Unread { place: Unread::of_file(path, "", "").place, ..part.clone() },
        None => part.clone(),
    };
    let in_bundle = |part: Unread| {
        let sway = if twins.bundles.head.is_some() { part.sway } else { Sway::Unlikely };
        Unread { unit: format!("bundle {}", twins.key).into(), sway, ..part }
    };
    let unread = bundle.unread.iter().cloned().chain(failure(&twins.bundles[side]).map(at_edit)).map(in_bundle);
    Contents {
        unread: unread.collect(),
        broken: bundle.broken.clone(),
        files: bundle.files.clone(),
        ..Contents::default()
    }
}

/// An object that the API would reject is an error, unless the base has the very same.
fn add_rejected(twins: &Twins, head: &mut Contents) {
    let rejected = |side: Side| twins.bundles[side].iter().flat_map(|bundle| &bundle.held.rejected);
    for new in rejected(Side::Head) {
        let path = new.problem.file().unwrap_or_default().into();
        if rejected(Side::Base).any(|old| old.content == new.content) {
            let reason = format!("an object is left out of both revisions: {}", new.problem.summary());
            head.unread.push(Unread { sway: Sway::Unlikely, ..Unread::of_file(&path, reason, &new.content) });
        } else {
            head.broken.push(Broken::new(&path, new.problem.clone()));
        }
    }
}

struct Pairing<'t> {
    twins: &'t Twins,
    edited: &'t Paths,
    clusters: Sides<Option<Cluster<'t>>>,
}

type Drafts<'t> = Sides<Option<Draft<'t>>>;

fn stands(draft: &Option<Draft<'_>>) -> bool {
    draft.as_ref().is_some_and(|draft| draft.stands)
}

fn is_unchanged(drafts: &Drafts<'_>) -> bool {
    drafts.base.as_ref().map(|draft| &draft.meaning) == drafts.head.as_ref().map(|draft| &draft.meaning)
}

/// What becomes of a role that the head binds shows in its bindings.
fn is_entry_point(drafts: &Drafts<'_>) -> bool {
    let is_bound_in_head = drafts.head.as_ref().is_some_and(|draft| draft.role.is_some() && !draft.stands);
    drafts.iter().any(stands) && !is_bound_in_head
}

impl<'t> Pairing<'t> {
    fn new(twins: &'t Twins, edited: &'t Paths) -> Self {
        let cluster =
            |bundle: &'t Option<Bundle>| bundle.as_ref().map(|own| Cluster::new(&own.held.objects, &own.borrowed));
        Self { twins, edited, clusters: twins.bundles.map(cluster) }
    }

    /// By key, which puts the bundle's bindings first.
    fn drafts(&self) -> Vec<(String, Drafts<'t>)> {
        let on = |side: Side| {
            self.clusters[side].iter().zip(&self.twins.bundles[side]).flat_map(|(own, bundle)| own.drafts(&bundle.lent))
        };
        let mut all: BTreeMap<String, Drafts<'t>> = BTreeMap::new();
        on(Side::Base).for_each(|draft| _ = all.entry(draft.key()).or_default().base.insert(draft));
        on(Side::Head).for_each(|draft| _ = all.entry(draft.key()).or_default().head.insert(draft));
        only_roles_as_one(all.into_iter().filter(|(_, drafts)| is_entry_point(drafts)).collect())
    }

    fn entries(&self, scope: &Scope<'_>) -> Sides<Vec<Entry>> {
        let mut all = self.drafts();
        if !scope.is_whole && all.iter().all(|(_, drafts)| is_unchanged(drafts)) {
            // Those that the edit touched stay, to say that they are proved the same.
            all.retain(|(_, drafts)| drafts.iter().flatten().any(|draft| self.is_touched(draft)));
        } else if !scope.is_whole {
            all.retain(|(_, drafts)| !is_unchanged(drafts));
        }
        // A property's violations are traced to single bindings.
        let has_properties = scope.configs.iter().any(|config| !config.properties.is_empty());
        let is_edit_of_bindings = all.iter().any(|(key, drafts)| key.is_empty() && !is_unchanged(drafts));
        let grants = self.clusters.map(|cluster| cluster.as_ref().map_or(&[][..], |own| &own.grants));
        let bystanders =
            if is_edit_of_bindings && !has_properties { Bystanders::among(&grants) } else { Bystanders::default() };
        Sides::of(|side| all.iter().filter_map(|(key, drafts)| self.entry(side, key, drafts, &bystanders)).collect())
    }

    /// Those of roles that both revisions have. A new role is new access anyway.
    fn new_loose_ends(&self) -> Vec<Unread> {
        let Sides { base: Some(old), head: Some(new) } = &self.clusters else { return Vec::new() };
        let known = BTreeSet::from_iter(old.loose_ends().into_iter().map(|(role, end)| (&role.identity, end)));
        let is_new = |(role, end): &(&Object, String)| {
            old.defines(&role.identity) && !known.contains(&(&role.identity, end.clone()))
        };
        let unread = |(role, end): (&Object, String)| {
            let reason = format!("{} now {end}, which are not known", role.identity);
            Unread::new(role.place.clone(), reason.clone(), &reason)
        };
        new.loose_ends().into_iter().filter(is_new).map(unread).collect()
    }

    fn is_touched(&self, draft: &Draft<'_>) -> bool {
        draft.role.map_or(!self.edited.is_empty(), |role| self.edited.contains(&role.place.file))
    }

    fn entry(&self, side: Side, key: &str, drafts: &Drafts<'t>, bystanders: &Bystanders) -> Option<Entry> {
        let (bundle, draft) = (self.twins.bundles[side].as_ref()?, drafts[side].as_ref()?);
        let mut entry = self.clusters[side].as_ref()?.lower(draft, &bundle.name, &bundle.home, bystanders);
        match (draft.role, &bundle.origin) {
            (Some(role), Origin::Written) => entry.path = role.place.file.clone(),
            (Some(_), _) => entry.name = format!("{} in {}", entry.name, bundle.name),
            (None, _) => {}
        }
        entry.notes.extend(bundle.unread.iter().map(|part| format!("{}: {}.", part.place.file, part.reason)));
        let difference = if is_unchanged(drafts) { Difference::None } else { Difference::Statements };
        let is_edited = difference != Difference::None || drafts.iter().flatten().any(|draft| self.is_touched(draft));
        let edited_files = self.edited.iter().filter(|_| is_edited).map(ToString::to_string).collect();
        entry.twin = Some(Twin { key: Digest::of(["rbac", &self.twins.key, key]).full(), edited_files, difference });
        Some(entry)
    }
}

/// Where each side has one role and nothing else, those two pair up.
fn only_roles_as_one(mut all: Vec<(String, Drafts<'_>)>) -> Vec<(String, Drafts<'_>)> {
    all.sort_by_key(|(key, drafts)| (!key.is_empty(), drafts.base.is_none()));
    if let [(key, deleted), (_, added)] = &mut all[..]
        && !key.is_empty()
        && deleted.head.is_none()
        && added.base.is_none()
    {
        deleted.head = added.head.take();
        all.pop();
    }
    all
}
