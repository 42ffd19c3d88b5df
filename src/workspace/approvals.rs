//! Which approvals count for an edit: those that it adds, and that history has not seen before.

use crate::common::{Result, Sides};
use crate::config::approvals::{FILE_NAME, is_same, read};
use crate::results::Approval;
use crate::revision::{Repository, Snapshot, decode};
use jiff::Timestamp;
use std::collections::BTreeSet;

#[derive(Default)]
pub struct Approvals {
    pub live: Vec<Approval>,
    /// Those of them whose history a shallow clone hides, each with whether it dates from the hidden part.
    pub unchecked: Vec<(Approval, bool)>,
}

impl Approvals {
    pub fn added(Sides { base, head }: &Sides<Snapshot<'_>>, repository: Option<&Repository>) -> Result<Self> {
        // The first approval makes the file, which git does not track until it is added.
        let of = |snapshot: &Snapshot<'_>| match snapshot.get(FILE_NAME).or(snapshot.only_untracked().get(FILE_NAME)) {
            Some(content) => read(&snapshot.read(FILE_NAME, content)?.text),
            None => Ok(Vec::new()),
        };
        let (mut live, mut unchecked) = (of(head)?, Vec::new());
        let drop_spent = |live: &mut Vec<Approval>, spent: &[Approval]| {
            live.retain(|approval| !spent.iter().any(|old| is_same(old, approval)));
        };
        drop_spent(&mut live, &of(base).unwrap_or_default());
        // One that was reverted along with its change does not come back to life with it.
        if let Some((repository, commit)) = repository.zip(base.commit.as_deref()) {
            for since in live.iter().map(|approval| approval.base.clone()).collect::<BTreeSet<_>>() {
                let (spent, cut_at) = Self::between(repository, since.as_deref(), commit)?;
                drop_spent(&mut live, &spent);
                let Some(cut_at) = cut_at else { continue };
                unchecked.extend(live.iter().filter(|approval| approval.base == since).map(|approval| {
                    let date = approval.date.as_deref().and_then(|date| date.parse::<Timestamp>().ok());
                    (approval.clone(), date.is_none_or(|date| date <= cut_at))
                }));
            }
        }
        Ok(Self { live, unchecked })
    }

    /// Every approval that a commit after `from` and up to `to` holds, and where a shallow clone cut the search.
    pub fn between(
        repository: &Repository,
        from: Option<&str>,
        to: &str,
    ) -> Result<(Vec<Approval>, Option<Timestamp>)> {
        let versions = repository.versions_of(FILE_NAME, from, to)?;
        let lists = versions.contents.iter().filter_map(|bytes| read(&decode(FILE_NAME, bytes).ok()?.text).ok());
        Ok((lists.flatten().collect(), versions.cut_at))
    }
}
