//! The releases of both revisions, and which of them are the same.

use super::{Release, Target, in_file, may_hold_values};
use crate::common::{Result, Side, Sides, workers};
use crate::revision::folder_of;
use crate::sources::kubernetes::scope::Scope;

pub struct Releases<'a> {
    scope: &'a Scope<'a>,
    all: Sides<Vec<Release>>,
}

impl<'a> Releases<'a> {
    pub fn none(scope: &'a Scope<'a>) -> Self {
        Self { scope, all: Sides::default() }
    }

    pub fn find(scope: &'a Scope<'a>) -> Result<Self> {
        let on = |side: Side| -> Result<Vec<Release>> {
            let files = scope.files[side];
            let paths = Vec::from_iter(files.paths().filter(|path| may_hold_values(path)));
            Ok(workers::map(&paths, |path| in_file(files, path).to_vec())?.concat())
        };
        Ok(Self { scope, all: Sides::try_of(on)? })
    }

    pub fn in_head(&self) -> &[Release] {
        &self.all.head
    }

    /// The release that a patch is for.
    fn patched(&self, side: Side, patch: &Release) -> Option<&Release> {
        let is_target = |own: &&Release| own.name == patch.name && own.chart != Target::AsPatched;
        let targets = self.all[side].iter().filter(|_| patch.chart == Target::AsPatched).filter(is_target);
        targets.max_by_key(|own| (own.namespace == patch.namespace, own.folder().is_some()))
    }

    /// With a patch laid over its release, and without the files that the revision lacks.
    pub fn completed(&self, side: Side, release: &Release) -> Release {
        let mut whole = release.clone();
        if let Some(patched) = self.patched(side, release) {
            (whole.chart, whole.values) = (patched.chart.clone(), [&patched.values[..], &release.values].concat());
        }
        whole.values.retain(|values| self.scope.files[side].has(&values.path));
        whole
    }

    fn namesakes<'s>(&'s self, side: Side, release: &'s Release) -> impl Iterator<Item = &'s Release> {
        let is_patch = |own: &Release| own.chart == Target::AsPatched;
        self.all[side].iter().filter(move |own| own.name == release.name && is_patch(own) == is_patch(release))
    }

    /// A release of one side as the other has it: in the same file, or in one that it has left.
    fn counterpart<'s>(&'s self, side: Side, release: &'s Release) -> Option<&'s Release> {
        let candidates = || self.namesakes(side.other(), release);
        let fit = |other: &&Release| {
            (other.chart == release.chart, other.namespace == release.namespace, other.values == release.values)
        };
        let has_left = |other: &&Release| {
            let file = self.scope.name_on(side, &other.file);
            self.scope.edited.contains(&other.file) && self.namesakes(side, release).all(|own| own.file != *file)
        };
        let file = self.scope.name_on(side.other(), &release.file);
        let in_same_file = candidates().filter(|other| other.file == *file).max_by_key(fit);
        in_same_file.or_else(|| candidates().filter(has_left).max_by_key(fit))
    }

    /// What stands in for a patch on the side that lacks it is the release itself.
    fn paired(&self, side: Side, release: &Release) -> Sides<Option<Release>> {
        let other = self.counterpart(side, release).or_else(|| self.patched(side.other(), release));
        Sides::of(|own| if own == side { Some(release) } else { other }.map(|found| self.completed(own, found)))
    }

    /// Each release of the head with its earlier form, and each patch that is taken out of a folder that stays.
    pub fn pairs(&self) -> Vec<(&Release, Sides<Option<Release>>)> {
        let stays = |patch: &Release| self.scope.files.head.snapshot.paths_in(folder_of(&patch.file)).next().is_some();
        let is_dropped = |own: &&Release| {
            own.chart == Target::AsPatched && stays(own) && self.counterpart(Side::Base, own).is_none()
        };
        let dropped = self.all.base.iter().filter(is_dropped).map(|own| (own, self.paired(Side::Base, own)));
        self.all.head.iter().map(|own| (own, self.paired(Side::Head, own))).chain(dropped).collect()
    }
}
