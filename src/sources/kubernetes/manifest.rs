//! The roles and bindings in one file, and what only looks like them.

use super::programs;
use crate::common::words::compiled;
use crate::common::{Problem, Source};
use crate::lang::Syntax;
use crate::lang::document::read_json_or_yaml;
use crate::lang::document::{Data, Field, Node};
use crate::lang::rbac::{self, Object, Unplaced};
use crate::policy::Place;
use crate::sources::surroundings::telling;
use crate::sources::{Files, Sway, Unread, template};
use regex::Regex;
use std::sync::{Arc, LazyLock};

static KIND: LazyLock<Regex> = LazyLock::new(|| compiled(r#"\bkind["']?\s*:\s*["']?(?:Cluster)?Role(?:Binding)?\b"#));
const PATCH: &str = "a patch of RBAC";
const OPENSHIFT: &str = "authorization.openshift.io/";

/// The roles and bindings among some documents.
#[derive(Clone, Default)]
pub struct Held {
    pub objects: Vec<Object>,
    pub rejected: Vec<Rejected>,
}

/// An object that the API server would not take.
#[derive(Clone)]
pub struct Rejected {
    pub problem: Problem,
    /// What it tries to grant.
    pub content: String,
}

#[derive(Default)]
pub struct Manifest {
    pub held: Held,
    pub unread: Vec<Unread>,
    /// Why a file that speaks of roles cannot be parsed.
    pub error: Option<Problem>,
}

impl Held {
    pub fn add(&mut self, source: &Source, node: &Node, unplaced: Unplaced) {
        match rbac::read(source, node, unplaced) {
            Ok(object) => self.objects.push(object),
            Err(problem) => {
                let parts = ["rules", "aggregationRule", "roleRef", "subjects"].map(|key| node.last(key).map(telling));
                self.rejected.push(Rejected { content: format!("{} {parts:?}", problem.cause()), problem });
            }
        }
    }

    pub fn is_empty(&self) -> bool {
        self.objects.is_empty() && self.rejected.is_empty()
    }
}

impl Manifest {
    pub fn is_empty(&self) -> bool {
        self.held.is_empty() && self.unread.is_empty() && self.error.is_none()
    }
}

/// The test by words, for text that is not parsed.
pub fn mentions_rbac(text: &str) -> bool {
    text.contains(rbac::GROUP) && KIND.is_match(text)
}

/// The objects in a document, with lists unpacked. The items of a `RoleList` need not say their kind.
pub fn objects_in(document: &Node) -> Vec<Node> {
    let item_kind = document.text_at("kind").and_then(|kind| kind.strip_suffix("List"));
    let items = match (&document.data, item_kind.and(document.last("items"))) {
        (Data::List(items), _) => items,
        (_, Some(Node { data: Data::List(items), .. })) => items,
        _ => return vec![document.clone()],
    };
    let typed = |item: &Node| {
        let Some(kind) = item_kind.filter(|_| item.is_map() && item.last("kind").is_none()) else {
            return item.clone();
        };
        let given = [("kind", kind), ("apiVersion", document.text_at("apiVersion").unwrap_or_default())];
        let field = |(key, text): (&str, &str)| Field {
            key: key.into(),
            line: item.line,
            value: Node::of_text(item.line, text),
        };
        Node { line: item.line, data: Data::Map(item.fields().iter().cloned().chain(given.map(field)).collect()) }
    };
    items.iter().flat_map(|item| objects_in(&typed(item))).collect()
}

pub fn read(files: &Files<'_>, path: &Arc<str>) -> Arc<Manifest> {
    // An escape can spell any word.
    let may_hold_rbac = |source: &Arc<Source>| ["Role", "verbs", "\\"].iter().any(|sign| source.text.contains(sign));
    let Some(source) = files.source(path).filter(may_hold_rbac) else { return Arc::default() };
    if programs::is_program(path) {
        return Arc::new(Manifest { unread: Vec::from_iter(programs::of_program(&source)), ..Manifest::default() });
    }
    files.made(path, || match files.any_documents(path).as_deref() {
        Some(Ok(documents)) if Syntax::of(path) != Some(Syntax::Template) => of_documents(&source, documents),
        _ if !mentions_rbac(&source.text) => Manifest::default(),
        Some(Err(problem)) if !is_template(&source) => Manifest { error: Some(problem.clone()), ..Manifest::default() },
        _ => of_template(&source),
    })
}

fn is_template(source: &Source) -> bool {
    Syntax::of(&source.path) == Some(Syntax::Template) || template::has_bare_tags(&source.text)
}

fn of_documents(source: &Source, documents: &[Node]) -> Manifest {
    let mut manifest = Manifest::default();
    for object in documents.iter().flat_map(objects_in) {
        if rbac::is_object(&object) {
            manifest.held.add(source, &object, Unplaced::Refused);
            manifest.unread.extend(replaced_rules(source, &object));
        } else {
            add_nested(source, &object, &mut manifest.unread);
        }
    }
    if !manifest.held.is_empty() {
        manifest.unread.extend(programs::of_directives(source));
    }
    manifest
}

/// An edit to them passes, but not in silence.
fn replaced_rules(source: &Source, role: &Node) -> Option<Unread> {
    let rules = role.last("aggregationRule").and(role.last("rules")).filter(|rules| !rules.children().is_empty())?;
    let reason = format!("aggregation replaces the rules on line {}, so they grant nothing", rules.line);
    Some(Unread {
        sway: Sway::Unlikely,
        ..Unread::new(Place { file: source.path.clone(), line: rules.line }, reason, &rules.canonical())
    })
}

/// It is read with every branch taken. That says nothing of when a branch is, so such a file stays unread too.
fn of_template(source: &Source) -> Manifest {
    let flat = template::flatten(source);
    let documents = read_json_or_yaml(&Source::new(&source.path, flat.text));
    let mut manifest = of_documents(source, documents.as_deref().unwrap_or_default());
    let is_whole = documents.is_ok() && flat.controls.is_empty() && manifest.held.rejected.is_empty();
    if !is_whole {
        let reason = "it is a template of RBAC outside any chart, so its branches and loops are not followed";
        manifest.held.rejected.clear();
        manifest.unread.push(Unread::of_file(&source.path, reason, &template::telling_lines(&source.text)));
    }
    manifest
}

/// What a value is, if it is RBAC in a form that is not analysed.
fn nested_form(node: &Node) -> Option<&'static str> {
    let is_of_openshift = node.text_at("apiVersion").is_some_and(|own| own == "v1" || own.starts_with(OPENSHIFT));
    let patches_rbac = node.last("target").and_then(|target| target.text_at("kind")).is_some_and(rbac::names_kind);
    match &node.data {
        Data::Text(text) => mentions_rbac(text).then_some("RBAC inside a string"),
        _ if rbac::is_object(node) => Some("RBAC inside another object"),
        _ if patches_rbac && node.last("patch").is_some() => Some(PATCH),
        _ if is_of_openshift && node.text_at("kind").is_some_and(rbac::names_kind) => {
            Some("OpenShift's own form of RBAC")
        }
        _ if node.last("roleRef").is_some_and(|role| role.text_at("name").is_some()) => {
            Some("a binding in another form")
        }
        _ => {
            let lists_rules = |field: &Field| field.value.items().iter().any(rbac::is_rule);
            node.fields().iter().any(lists_rules).then_some("RBAC rules outside any role")
        }
    }
}

fn add_nested(source: &Source, node: &Node, unread: &mut Vec<Unread>) {
    let Some(form) = nested_form(node) else {
        return node.children().into_iter().for_each(|child| add_nested(source, child, unread));
    };
    let labels = node.last("metadata").and_then(|metadata| metadata.last("labels")).map_or(&[][..], Node::fields);
    let aggregating = labels.iter().filter(|label| label.key.contains("aggregate"));
    let aggregating: String = aggregating.map(|label| format!("{}={}", label.key, label.value.canonical())).collect();
    let selectors = node.last("aggregationRule").map(Node::canonical).unwrap_or_default();
    let reason = format!("line {} holds {form}, which is not analysed", node.line);
    let content = format!("{} {aggregating} {selectors}", telling(node));
    let sway = if form == PATCH { Sway::Access } else { Sway::Grant };
    unread.push(Unread { sway, ..Unread::new(Place { file: source.path.clone(), line: node.line }, reason, &content) });
}
