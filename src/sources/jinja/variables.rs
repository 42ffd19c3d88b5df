//! Ansible's files of variables.

use crate::lang::document::{Field, Node};
use crate::lang::{Syntax, extension, stem};
use crate::policy::Place;
use crate::revision::folder_of;
use crate::sources::Files;
use std::sync::Arc;

const FOLDERS: [&str; 4] = ["defaults", "group_vars", "host_vars", "vars"];

/// A variable, or one key of a variable that is a mapping.
pub struct Variable {
    /// As in `app.bucket`.
    pub name: String,
    /// As JSON.
    pub value: String,
    pub place: Place,
}

fn is_file_of_them(path: &str) -> bool {
    let is_named_so = stem(path) == "vars" || folder_of(path).split('/').any(|folder| FOLDERS.contains(&folder));
    let is_named_for_hosts = extension(path).is_empty() || folder_of(path).ends_with("host_vars");
    is_named_so && Syntax::of(path).map_or(is_named_for_hosts, Syntax::is_tree)
}

/// The folder of the role that a file is part of.
pub fn role_of(path: &str) -> Option<&str> {
    path.split('/').skip_while(|folder| *folder != "roles").nth(1)
}

fn leaves(path: &Arc<str>, node: &Node, above: &str) -> Vec<Variable> {
    let of_field = |Field { key, line, value }: &Field| {
        let name = format!("{above}{key}");
        if value.fields().is_empty() || value.get("Statement").is_some() {
            vec![Variable {
                name,
                value: value.to_json().to_string(),
                place: Place { file: path.clone(), line: *line },
            }]
        } else {
            leaves(path, value, &(name + "."))
        }
    };
    node.fields().iter().flat_map(of_field).collect()
}

pub fn in_file(files: &Files<'_>, path: &Arc<str>) -> Vec<Variable> {
    let documents = is_file_of_them(path).then(|| files.any_documents(path)).flatten();
    documents.as_deref().into_iter().flatten().flatten().flat_map(|document| leaves(path, document, "")).collect()
}
