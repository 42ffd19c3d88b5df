//! What the docs show is what the tool prints.

use crate::support::{BINARY, Outcome, Scratch, isolated, project, run_in};
use std::fs;

#[track_caller]
fn assert_shown_in(page: &str, output: &str) {
    assert!(fs::read_to_string(project(page)).unwrap().contains(output), "{page} lacks:\n{output}");
}

#[test]
fn the_docs_show_the_real_demo() {
    for (part, page) in [("terraform", "README.md"), ("loans", "docs/facpl.md")] {
        let scratch = Scratch::new();
        let mut demo = isolated("sh", scratch.path());
        assert_shown_in(
            page,
            &Outcome::of(demo.arg(project("fixtures/demo.sh")).args([BINARY, ".", part])).exits(0).stdout,
        );
    }
}

#[test]
fn the_published_schemas_are_those_of_the_types() {
    for name in ["config", "report"] {
        let path = format!("docs/schemas/{name}.schema.json");
        let current = run_in(&project(""), &["export", "schema", name]).exits(0).stdout;
        assert!(
            fs::read_to_string(project(&path)).unwrap() == current,
            "run `policy-impact export schema {name} > {path}`"
        );
    }
}

/// As a forge makes them of the headings.
fn anchors(page: &str) -> Vec<String> {
    let headings = page.lines().filter(|line| line.starts_with('#')).map(|line| line.trim_start_matches(['#', ' ']));
    let is_kept = |c: &char| c.is_alphanumeric() || "-_".contains(*c);
    headings.map(|heading| heading.to_lowercase().replace(' ', "-").chars().filter(is_kept).collect()).collect()
}

#[test]
fn every_link_between_pages_leads_to_a_file_and_a_heading() {
    let pages = project("docs").read_dir().unwrap().map(|entry| entry.unwrap().path()).chain([project("README.md")]);
    for page in pages.filter(|path| path.extension().is_some_and(|extension| extension == "md")) {
        let text = fs::read_to_string(&page).unwrap();
        let links = text.split("](").skip(1).filter_map(|rest| rest.split(')').next());
        for link in links.filter(|link| !link.contains("://")) {
            let (file, anchor) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() { page.clone() } else { page.with_file_name(file) };
            let has_heading = || anchors(&fs::read_to_string(&target).unwrap()).iter().any(|own| own == anchor);
            assert!(target.exists() && (anchor.is_empty() || has_heading()), "{} links to {link}", page.display());
        }
    }
}
