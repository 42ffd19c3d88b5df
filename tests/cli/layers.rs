//! The shape of the source.

use crate::support::project;

/// A module may use only those before it.
const LAYERS: [&str; 14] = [
    "common",
    "revision",
    "policy",
    "lang",
    "results",
    "config",
    "sources",
    "workspace",
    "smt",
    "analysis",
    "report",
    "forge",
    "hooks",
    "cli",
];

fn source_files(layer: &str) -> Vec<(std::path::PathBuf, String)> {
    let files = walkdir::WalkDir::new(project("src").join(layer)).into_iter().map(|file| file.unwrap().into_path());
    let files = files.filter(|path| path.extension().is_some_and(|extension| extension == "rs"));
    let files = files.filter(|path| !path.iter().any(|part| part == "tests"));
    files.map(|path| (path.clone(), std::fs::read_to_string(path).unwrap())).collect()
}

#[test]
fn only_sources_know_the_languages() {
    for (path, text) in ["workspace", "analysis", "cli"].into_iter().flat_map(source_files) {
        let code: String = text.lines().filter(|line| !line.trim_start().starts_with("//")).collect();
        for word in ["lang::facpl", "lang::xacml", "lang::iam", "Syntax", "\".json", "\".fpl", "\".tf"] {
            assert!(!code.contains(word), "{} has {word}", path.display());
        }
    }
}

#[test]
fn no_two_files_of_a_folder_import_each_other() {
    let files = source_files("");
    let name = |path: &std::path::Path| path.file_stem().unwrap().to_string_lossy().into_owned();
    let imports = |text: &str, module: &str| {
        let code = text.split("#[cfg(test)]").next().unwrap();
        let listed = code.split("use super::{").skip(1).flat_map(|list| list.split('}').next().unwrap().split(','));
        code.contains(&format!("super::{module}::"))
            || code.contains(&format!("super::{module};"))
            || listed.map(str::trim).any(|own| own == module)
    };
    let mut cycles = Vec::new();
    for (first, first_text) in &files {
        for (second, second_text) in
            files.iter().filter(|(second, _)| first < second && first.parent() == second.parent())
        {
            if imports(first_text, &name(second)) && imports(second_text, &name(first)) {
                cycles.push((first, second));
            }
        }
    }
    assert!(cycles.is_empty(), "{cycles:?}");
}

#[test]
fn imports_run_one_way() {
    for (index, layer) in LAYERS.into_iter().enumerate() {
        for file in walkdir::WalkDir::new(project("src").join(layer)).into_iter().map(Result::unwrap) {
            let text = std::fs::read_to_string(file.path()).unwrap_or_default();
            for later in &LAYERS[index + 1..] {
                assert!(!text.contains(&format!("crate::{later}")), "{} uses {later}", file.path().display());
            }
        }
    }
}
