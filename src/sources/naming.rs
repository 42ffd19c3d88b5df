//! Which of a file's policies are entry points, and what they are called.

use super::{Brief, Broken, Contents};
use crate::common::Result;
use crate::config::EntryPoint;
use crate::lang::stem;
use crate::policy::Entry;
use std::sync::Arc;

/// A policy at the top of a file.
pub struct Candidate {
    pub entry: Result<Entry>,
    /// What the config may call it.
    pub names: Vec<String>,
    /// Whether nothing includes it.
    pub is_top: bool,
}

fn is_meant(listed: &EntryPoint, candidate: &Candidate, is_alone: bool) -> bool {
    match &listed.single {
        Some((_, Some(policy))) => candidate.names.contains(policy),
        _ => candidate.is_top || is_alone,
    }
}

/// Adds those that nothing includes or that the config lists. The only one in a file takes the file's name.
pub fn add_entries(path: &Arc<str>, candidates: Vec<Candidate>, brief: &Brief<'_>, contents: &mut Contents) {
    let is_here = |listed: &&EntryPoint| listed.single.as_ref().is_some_and(|(file, _)| **file == **path);
    let mut unmet: Vec<&EntryPoint> = brief.listed.iter().copied().filter(is_here).collect();
    let mut chosen: Vec<(Entry, Option<&EntryPoint>)> = Vec::new();
    for candidate in &candidates {
        let meant = unmet.iter().position(|listed| is_meant(listed, candidate, candidates.len() == 1));
        let listed = meant.map(|index| unmet.remove(index));
        match &candidate.entry {
            Err(problem) => contents.broken.push(Broken::new(path, problem.clone())),
            Ok(entry) if listed.is_some() || candidate.is_top => chosen.push((entry.clone(), listed)),
            Ok(_) => {}
        }
    }
    let is_only = chosen.len() == 1;
    for (entry, listed) in chosen {
        let own_name = if is_only { stem(path).into() } else { entry.name.clone() };
        contents.entries.push(Entry { name: listed.map_or(own_name, |listed| listed.name.clone()), ..entry });
    }
    if candidates.iter().all(|candidate| candidate.entry.is_ok()) {
        let known = || candidates.iter().filter_map(|candidate| candidate.names.first());
        for listed in unmet.into_iter().filter(|listed| brief.owns(listed)) {
            let wanted = listed.single.as_ref().and_then(|(_, policy)| policy.as_deref()).unwrap_or_default();
            let problem = brief.config.lacks_policy(listed).suggesting(wanted, known());
            contents.broken.push(Broken::new(&brief.config.path().into(), problem));
        }
    }
}
