//! Each kustomization that no other includes is a bundle.
//!
//! ```text
//! graph ─► copy ─► kustomize ─► rendered
//! what an edit reaches   only what is safe and bears on RBAC      objects, placed in their sources
//! ```

mod copy;
mod fields;
mod folder;
mod generators;
mod graph;
mod needs;
mod patches;
mod rendered;

pub use fields::is_kustomization;
pub use graph::{Graphs, Use};

use super::bundle::{Bundle, Origin, Twins, name_of};
use super::manifest;
use super::scope::Scope;
use super::tool::Tool;
use crate::common::{Result, Side, Sides, workers};
use crate::config::{ListedBundle, Recipe};
use crate::lang::rbac::Object;
use crate::revision::folder_of;
use crate::sources::{Paths, Sway, Unread};
use copy::{Copy, Revisions};
use needs::Needs;
use std::collections::BTreeSet;
use std::sync::Arc;

static KUSTOMIZE: Tool = Tool {
    programs: &[("kustomize", "build"), ("kubectl", "kustomize")],
    advice: "neither kustomize nor kubectl is on the PATH; install one of them",
};

struct Plan<'a> {
    key: String,
    listed: Option<Sides<&'a ListedBundle>>,
    homes: Sides<Option<Arc<str>>>,
}

fn plans<'a>(scope: &Scope<'a>, graphs: &Graphs) -> Vec<Plan<'a>> {
    let reached = graphs.reached(scope.paths);
    let listed = |listed: Sides<&'a ListedBundle>| {
        let folders =
            listed.map(|own| if let Recipe::Kustomization(folder) = &own.recipe { Some(folder) } else { None });
        let homes = Sides::of(|side| fields::kustomization_in(scope.files[side], folders[side]?));
        let is_reached = scope.is_whole || homes.iter().flatten().any(|home| reached.contains(folder_of(home)));
        (is_reached && folders.iter().any(Option::is_some)).then(|| Plan {
            key: listed.head.key(),
            listed: Some(listed.clone()),
            homes,
        })
    };
    let mut plans: Vec<Plan<'a>> = scope.listed().into_iter().filter_map(listed).collect();
    for folder in graphs.tops(&reached, scope) {
        let homes = Sides::of(|side| fields::kustomization_in(scope.files[side], folder));
        if plans.iter().all(|plan| plan.listed.is_none() || plan.homes != homes) {
            plans.push(Plan { key: format!("kustomization {folder}"), listed: None, homes });
        }
    }
    plans
}

pub fn bundles(scope: &Scope<'_>, graphs: &Graphs) -> Result<Vec<Twins>> {
    let all = workers::map(&plans(scope, graphs), |plan| twins(scope, graphs, plan))?;
    let mut all: Vec<Twins> = all.into_iter().filter_map(Result::transpose).collect::<Result<_>>()?;
    note_overridden(scope, &mut all);
    Ok(all)
}

/// `None` if the edit cannot bear on it.
fn twins(scope: &Scope<'_>, graphs: &Graphs, plan: &Plan<'_>) -> Result<Option<Twins>> {
    let revisions = |side: Side| (scope.files[side], scope.files[side.other()]);
    let copies = Sides::of(|side| Some(Copy::of(revisions(side), plan.homes[side].as_ref()?)));
    let bundle = |side: Side| {
        let Some(copy) = &copies[side] else {
            return stand_in(scope, graphs, plan, side, copies[side.other()].as_ref());
        };
        let name = plan.listed.as_ref().map_or(name_of(folder_of(&copy.home)), |listed| &listed[side].name);
        let mut bundle = render(revisions(side), copy, name);
        bundle.files.extend(plan.listed.as_ref().map(|_| scope.configs[side].path().into()));
        Some(bundle)
    };
    let bundles = match &copies {
        Sides { base: Some(old), head: Some(new) } if old.says_the_same_as(new) => {
            let is_touched = new.origins.iter().any(|origin| scope.edited.contains(&origin.source.path));
            if !is_touched && !scope.is_whole {
                return Ok(None);
            }
            let only = bundle(Side::Head);
            Sides { base: only.clone(), head: only }
        }
        _ => workers::both(bundle)?,
    };
    Ok(Some(Twins { key: plan.key.clone(), bundles }))
}

/// Where a revision lacks the kustomization, those of its manifests that lie there on their own stand for it.
fn stand_in(scope: &Scope<'_>, graphs: &Graphs, plan: &Plan<'_>, side: Side, other: Option<&Copy>) -> Option<Bundle> {
    let config = scope.configs[side];
    if let Some(listed) = &plan.listed {
        return config
            .lacks_bundle(listed[side], "kustomization in the folder that it names")
            .map(|problem| Bundle::missing(&listed[side].name, config.path(), problem));
    }
    let sources = other?.origins.iter().map(|origin| scope.name_on(side, &origin.source.path));
    let is_loose = |path: &&Arc<str>| scope.files[side].has(path) && graphs.use_of(side, path).is_none();
    let loose: BTreeSet<&Arc<str>> = sources.filter(is_loose).collect();
    let mut bundle = Bundle::new(name_of(folder_of(&other?.home)), loose.first()?);
    loose.into_iter().for_each(|path| bundle.add(path, &manifest::read(scope.files[side], path)));
    Some(bundle)
}

fn render(revisions @ (files, _): Revisions<'_>, copy: &Copy, name: &str) -> Bundle {
    let bundle = Bundle {
        files: copy.files.clone(),
        origin: Origin::Rendered,
        unread: copy.left_out.clone(),
        broken: copy.broken.clone(),
        ..Bundle::new(name, &copy.home)
    };
    let Some(top) = copy.top.as_ref().filter(|_| copy.may_hold_rbac() && copy.broken.is_empty()) else { return bundle };
    let output = KUSTOMIZE.run(&copy.tree, std::slice::from_ref(top), files.deadline()).into_result();
    match output.and_then(|text| rendered::held(copy, text)) {
        Ok(held) => Bundle { held, ..bundle },
        // What is left of it may lack something that it refers to.
        Err(complaint) if !copy.needs.everything && complaint != KUSTOMIZE.advice => {
            let whole = Copy::with(revisions, &copy.home, Needs { everything: true, ..copy.needs.clone() });
            let retried = render(revisions, &whole, name);
            let Origin::NotRendered(part) = retried.origin else { return retried };
            bundle.not_rendered(part.reason, &copy.tree.digest())
        }
        Err(complaint) => {
            let reason = format!("the kustomization {name} cannot be rendered: {}", copy.with_real_names(&complaint));
            bundle.not_rendered(reason, &copy.tree.digest())
        }
    }
}

fn rule_meanings<'o>(objects: impl IntoIterator<Item = &'o Object>) -> BTreeSet<String> {
    objects.into_iter().flat_map(Object::rules).map(|rule| rule.meaning()).collect()
}

/// A new rule that every overlay replaces or deletes passes, but not in silence.
fn note_overridden(scope: &Scope<'_>, all: &mut [Twins]) {
    let mut heads: Vec<&mut Bundle> = all.iter_mut().filter_map(|twins| twins.bundles.head.as_mut()).collect();
    let is_rendered = |bundle: &&&mut Bundle| matches!(bundle.origin, Origin::Rendered);
    let used: Paths =
        heads.iter().filter(is_rendered).flat_map(|own| own.files.intersection(scope.edited)).cloned().collect();
    let in_force = heads.iter().flat_map(|bundle| &bundle.held.objects).flat_map(Object::rules);
    let in_force: BTreeSet<(Arc<str>, usize)> =
        in_force.map(|rule| (rule.place.file.clone(), rule.place.line)).collect();
    for path in used {
        let manifests = scope.files.map(|files| manifest::read(files, &path));
        let before = rule_meanings(&manifests.base.held.objects);
        let mut new =
            manifests.head.held.objects.iter().flat_map(Object::rules).filter(|rule| !before.contains(&rule.meaning()));
        if let Some((rule, bundle)) =
            new.find(|rule| !in_force.contains(&(path.clone(), rule.place.line))).zip(heads.first_mut())
        {
            let reason =
                format!("each kustomization that includes the rule on line {} replaces or drops it", rule.place.line);
            bundle
                .unread
                .push(Unread { sway: Sway::Unlikely, ..Unread::new(rule.place.clone(), reason, &rule.meaning()) });
        }
    }
}
