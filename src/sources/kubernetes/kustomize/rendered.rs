//! The roles and bindings that Kustomize prints, each placed where it is written.

use super::copy::{Copy, ORIGIN};
use super::fields::name_of;
use super::patches::Written;
use crate::common::Source;
use crate::lang::document::{Data, Field, Node, read_yaml};
use crate::lang::rbac::{self, Object, Rule, Unplaced};
use crate::policy::Place;
use crate::sources::kubernetes::manifest::{Held, objects_in};

pub fn held(copy: &Copy, printed: String) -> Result<Held, String> {
    let output = Source::new(&copy.home, printed);
    let documents = read_yaml(&output).map_err(|problem| problem.cause().to_owned())?;
    let (mut held, patched) = (Held::default(), rules_in(&copy.patches));
    for object in documents.iter().flat_map(objects_in).filter(rbac::is_object) {
        let Some(origin) = origin_of(&object, copy) else {
            held.add(&Source::new(&copy.home, ""), &object.with_lines(|_| 1), Unplaced::InUnknownNamespace);
            continue;
        };
        let known = held.objects.len();
        held.add(&origin.source, &with_lines_of(&object, &origin.node), Unplaced::InUnknownNamespace);
        held.objects[known..].iter_mut().for_each(|object| move_to_patches(object, origin, copy, &patched));
    }
    Ok(held)
}

fn origin_of<'c>(object: &Node, copy: &'c Copy) -> Option<&'c Written> {
    copy.origins.get(object.last("metadata")?.last("annotations")?.text_at(ORIGIN)?.parse::<usize>().ok()?)
}

/// Each value gets the line of the written one that it equals, or else of the one in its place.
fn with_lines_of(rendered: &Node, written: &Node) -> Node {
    let data = match &rendered.data {
        Data::Map(fields) => {
            let placed = |field: &Field| {
                let value = with_lines_of(&field.value, written.last(&field.key).unwrap_or(written));
                Field { key: field.key.clone(), line: value.line, value }
            };
            Data::Map(fields.iter().map(placed).collect())
        }
        Data::List(items) => {
            let (candidates, texts) = (written.items(), Vec::from_iter(written.items().iter().map(Node::canonical)));
            let placed = |(index, item): (usize, &Node)| {
                let text = item.canonical();
                let same = [index].into_iter().chain(0..texts.len()).find(|own| texts.get(*own) == Some(&text));
                with_lines_of(item, candidates.get(same.unwrap_or(index)).unwrap_or(written))
            };
            Data::List(items.iter().enumerate().map(placed).collect())
        }
        other => other.clone(),
    };
    Node { line: written.line, data }
}

fn rules_in<'w>(documents: impl IntoIterator<Item = &'w Written>) -> Vec<Rule> {
    let mut rules = Vec::new();
    for Written { source, node } in documents {
        node.visit(&mut |part| rules.extend(rbac::is_rule(part).then(|| rbac::read_rule(source, part).ok()).flatten()));
    }
    rules
}

/// A rule that only a patch has is placed there, and so is a binding whose subjects a patch replaces.
fn move_to_patches(object: &mut Object, origin: &Written, copy: &Copy, patched: &[Rule]) {
    let own: Vec<String> = rules_in([origin]).iter().map(Rule::meaning).collect();
    for rule in object.rules_mut() {
        let meaning = rule.meaning();
        if let Some(written) = patched.iter().rfind(|other| !own.contains(&meaning) && other.meaning() == meaning) {
            rule.place = written.place.clone();
        }
    }
    let is_for_it = |patch: &&Written| {
        patch.node.text_at("kind") == origin.node.text_at("kind") && name_of(&patch.node) == name_of(&origin.node)
    };
    let subjects =
        |patch: &Written| Some(Place { file: patch.source.path.clone(), line: patch.node.last("subjects")?.line });
    if let Some(place) = copy.patches.iter().filter(is_for_it).filter_map(subjects).next_back() {
        object.place = place;
    }
}
