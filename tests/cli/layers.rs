//! The shape of the source.

use crate::support::project;

/// A module may use only those before it.
const LAYERS: [&str; 13] = [
    "common",
    "revision",
    "policy",
    "lang",
    "results",
    "config",
    "workspace",
    "smt",
    "analysis",
    "report",
    "forge",
    "hooks",
    "cli",
];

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
