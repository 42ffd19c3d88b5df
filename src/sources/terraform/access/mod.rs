//! Finds the access control in an evaluated root module, and gives each holder its policies.

mod foreign;
mod identities;
mod policies;
mod remote;
mod replacing;
mod resources;

use super::eval::{Evaluator, Instance, Scope};
use crate::policy::{EntryKind, Place, unknown as tokens};
use crate::sources::holders::draft::{Clause, Draft, Gap, Owner, Standing};
use crate::sources::holders::link::{Link, text_or_unknown, whole_trail};
use crate::sources::holders::value::{Id, Trail, Value};
use crate::sources::{Paths, Sway};
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::BTreeMap;
use std::rc::Rc;
use std::sync::Arc;

pub use remote::Call;

const LONGEST_PARTLY_KNOWN_NAME: usize = 50;

pub struct Collector<'e> {
    eval: &'e Evaluator<'e>,
    /// The instances of every resource that may bear on access, by type.
    resources: BTreeMap<String, Vec<Rc<Instance>>>,
    /// By the first of their keys.
    drafts: BTreeMap<String, Draft>,
    gaps: Vec<Gap>,
    /// Managed policies, by each text that refers to one.
    policies: FxHashMap<String, Vec<Rc<Instance>>>,
    /// The handles of the policies and documents that something uses.
    attached: FxHashSet<usize>,
    /// The policies that are being read.
    attaching: Vec<usize>,
    /// Where the statements stand that something uses.
    used_places: FxHashSet<(Arc<str>, usize)>,
    /// Resources of one type, by each text that refers to one.
    owners: FxHashMap<String, FxHashMap<String, Rc<Instance>>>,
    scopes: Vec<Rc<Scope>>,
}

/// What a holder is called, and what pairs it with its other revision.
struct Name {
    kind: EntryKind,
    shown: String,
    keys: Vec<String>,
    owner: Owner,
}

impl Name {
    fn of_document(shown: String, keys: Vec<String>) -> Self {
        Self { kind: EntryKind::Document, shown, keys, owner: Owner::default() }
    }
}

impl<'e> Collector<'e> {
    pub fn new(eval: &'e Evaluator<'e>) -> Self {
        Self {
            eval,
            resources: BTreeMap::new(),
            drafts: BTreeMap::new(),
            gaps: Vec::new(),
            policies: FxHashMap::default(),
            attached: FxHashSet::default(),
            attaching: Vec::new(),
            used_places: FxHashSet::default(),
            owners: FxHashMap::default(),
            scopes: Vec::new(),
        }
    }

    pub fn add_module(&mut self, root: &Rc<Scope>) {
        let remote_calls = self.walk(root);
        self.index_policies();
        self.add_identities();
        self.add_resource_policies();
        self.add_foreign();
        self.add_replacements();
        remote_calls.iter().for_each(|call| self.add_remote_module(call));
        self.add_policies_on_their_own();
    }

    pub fn modules(&self) -> Paths {
        self.scopes.iter().map(|scope| scope.module.folder.clone()).collect()
    }

    pub fn scopes(&self) -> &[Rc<Scope>] {
        &self.scopes
    }

    pub fn finish(self) -> (Vec<Draft>, Vec<Gap>) {
        (self.drafts.into_values().collect(), self.gaps)
    }

    /// Lists the modules and resources under a root. Gives the calls to modules that are not in the revision.
    fn walk(&mut self, root: &Rc<Scope>) -> Vec<Rc<Instance>> {
        let (mut waiting, mut remote) = (vec![root.clone()], Vec::new());
        while let Some(scope) = waiting.pop() {
            for (address, block) in &scope.module.blocks {
                let instances = || self.eval.instances_of(&scope, address, block);
                match &*block.kind {
                    "module" => instances().into_iter().for_each(|call| match self.eval.scope_of(&call) {
                        Some(inner) => waiting.push(inner),
                        None => remote.push(call),
                    }),
                    kind @ ("resource" | "data") if may_bear_on_access(block) => {
                        let prefix = if kind == "data" { "data." } else { "" };
                        self.resources
                            .entry(format!("{prefix}{}", block.first_label()))
                            .or_default()
                            .extend(instances());
                    }
                    _ => {}
                }
            }
            self.scopes.push(scope);
        }
        remote
    }

    fn all(&self, kind: &str) -> Vec<Rc<Instance>> {
        self.resources.get(kind).cloned().unwrap_or_default()
    }

    /// The holder with this name. `near` is what declares it, or else first refers to it.
    fn holder(&mut self, name: Name, near: &Instance) -> &mut Draft {
        let home = near.env.scope.callers().last().map_or(&near.block.place, |call| &call.block.place).file.clone();
        self.draft(name, near.block.place.clone(), home)
    }

    fn draft(&mut self, Name { kind, shown, keys, owner }: Name, place: Place, home: Arc<str>) -> &mut Draft {
        let first = keys.first().cloned().unwrap_or_default();
        let clauses: Vec<Clause> = Vec::new();
        self.drafts.entry(first).or_insert(Draft {
            kind,
            name: shown,
            keys,
            owner,
            place,
            home,
            standing: Standing::Own,
            clauses,
            domains: Arc::default(),
        })
    }

    /// The name of something that the module declares: by what AWS calls it, and then by its address.
    fn declared(&self, kind: EntryKind, noun: &str, instance: &Rc<Instance>) -> Name {
        let name = self.eval.unique_name(instance);
        let by_address =
            format!("{noun}\n{}\n@{}", self.eval.provider_key(instance), self.eval.lasting_address(instance));
        let referred = name.as_ref().map(|name| self.referred(kind, noun, name, instance));
        let is_telling = name.is_some_and(|name| is_telling(&text_or_unknown(&name)));
        let shown = referred.as_ref().filter(|_| is_telling).map(|name| name.shown.clone());
        let is_declared = kind == EntryKind::Identity || resources::OWNERS.contains(&instance.kind());
        let known = referred.as_ref().map(|name| name.owner.clone()).unwrap_or_default();
        let owner = Owner { is_declared, is_open_without_policy: instance.kind() == resources::REST_API, ..known };
        let keys = referred.into_iter().flat_map(|name| name.keys).chain([by_address]).collect();
        Name { kind, shown: shown.unwrap_or_else(|| shown_address(&instance.address())), keys, owner }
    }

    /// The name of something that a resource refers to.
    fn referred(&self, kind: EntryKind, noun: &str, name: &Value, by: &Instance) -> Name {
        let text = text_or_unknown(name);
        let key = format!("{noun}\n{}\n{}", self.eval.provider_key(by), tokens::bare(&text));
        let account = self.eval.account(by).text().ok().map(|number| number.to_string());
        let owner = Owner { name: Owner::name_of(noun, &text), account, ..Owner::default() };
        Name { kind, shown: format!("{noun} {}", tokens::shown(&text)), keys: vec![key], owner }
    }

    fn add_gap(&mut self, id: Id, sway: Sway, reason: String, place: &Place, trail: &Trail) {
        self.gaps.push(Gap::new(id, sway, reason, place.clone(), trail.places()));
    }
}

fn may_bear_on_access(block: &super::syntax::Block) -> bool {
    let kind = block.first_label();
    match &*block.kind {
        "data" => kind == super::eval::DOCUMENT,
        _ => {
            identities::is_about(kind)
                || resources::is_about(block)
                || replacing::is_about(kind)
                || foreign::is_about(block)
        }
    }
}

/// Whether a name is short enough, and known well enough, to tell more than an address does.
fn is_telling(name: &str) -> bool {
    let is_short = tokens::shown(name).chars().count() <= LONGEST_PARTLY_KNOWN_NAME;
    !tokens::is_in(name) || (is_short && name.contains(|c: char| c.is_alphanumeric()))
}

fn shown_address(address: &str) -> String {
    tokens::shown(&super::module::plain_address(address))
}

fn link_of(instance: &Instance) -> Link {
    Link::new(
        &shown_address(&instance.name),
        instance.when.clone(),
        instance.block.place.clone(),
        instance.trail.clone(),
    )
}
