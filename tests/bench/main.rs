//! The figures in `docs/performance.md`. `cargo bench -- NAME` runs one part.

mod hard;
mod judge;
mod managed;
mod measure;
mod sam;
mod sweep;
mod workload;

use measure::{BINARY, on_path, once, row, write};
use std::path::Path;
use workload::{CEDAR_SCHEMA, Workload};

/// How long Cedar and Z3 get, in seconds.
const PEER_LIMIT: &str = "30";

type Part = (&'static str, fn(&Path));

fn main() {
    let parts: [Part; 9] = [
        ("scale", scale),
        ("peers", peers),
        ("repository", repository),
        ("audit", audit),
        ("rbac", rbac),
        ("hard", hard::run),
        ("managed", managed::run),
        ("sam", sam::run),
        ("sweep", sweep::run),
    ];
    let wanted: Vec<String> = std::env::args().skip(1).filter(|word| !word.starts_with('-')).collect();
    for (name, run) in parts.into_iter().filter(|(name, _)| wanted.is_empty() || wanted.iter().any(|word| word == name))
    {
        println!("\n## {name}");
        run(tempfile::tempdir().unwrap().path());
    }
}

fn write_versions(folder: &Path, size: usize) {
    let base = Workload::new(size, 1);
    for (name, version) in [("edit", base.edited()), ("refactor", base.refactored()), ("base", base)] {
        write(folder, &format!("{name}/policy.fpl"), &version.facpl());
        write(folder, &format!("{name}.cedar"), &version.cedar());
    }
}

fn scale(folder: &Path) {
    for size in [1_000, 10_000, 100_000] {
        write_versions(folder, size);
        for head in ["edit", "refactor"] {
            row(&format!("diff, {size} rules, {head}"), folder, &[BINARY, "diff", "--no-index", "base", head]);
        }
        if size <= 10_000 {
            row(&format!("check, {size} rules"), folder, &[BINARY, "check", "base"]);
        }
    }
}

fn peers(folder: &Path) {
    write_versions(folder, 1_000);
    write(folder, "schema.cedarschema", CEDAR_SCHEMA);
    for head in ["edit", "refactor"] {
        row(&format!("diff, {head}"), folder, &[BINARY, "diff", "--no-index", "base", head]);
        match on_path("cedar").and(on_path("cvc5")) {
            Some(cvc5) => {
                let (solver, policies) = (format!("CVC5={}", cvc5.display()), format!("{head}.cedar"));
                let question = "cedar symcc --principal-type User --action Action::\"access\" --resource-type Thing \
                                --schema schema.cedarschema equivalent --policies1 base.cedar --policies2";
                let words = ["env", &solver].into_iter().chain(question.split(' ')).chain([&*policies]);
                row(&format!("cedar symcc, {head}"), folder, &words.collect::<Vec<_>>());
            }
            None => println!("Skipped Cedar: `cedar` and `cvc5` must be on PATH."),
        }
        if on_path("z3").is_some() {
            let script = once(folder, &[BINARY, "export", "smt", head, "--against", "base"]).output.stdout;
            write(folder, "both.smt2", &String::from_utf8_lossy(&script));
            row(&format!("one Z3 query, {head}"), folder, &["z3", &format!("-T:{PEER_LIMIT}"), "both.smt2"]);
        } else {
            println!("Skipped Z3: `z3` must be on PATH.");
        }
    }
}

fn commit(folder: &Path) {
    let git = ["git", "-c", "user.name=Benchmark", "-c", "user.email=benchmark@example.com", "-c", "gc.auto=0"];
    for words in [&["init", "-q"][..], &["add", "-A"], &["commit", "-q", "--no-verify", "--no-gpg-sign", "-m", "Edit"]]
    {
        assert!(once(folder, &[&git, words].concat()).output.status.success());
    }
}

fn repository(folder: &Path) {
    let path = |index: u64| format!("team{}/policy{index}.fpl", index / 50);
    let policy = |index: u64| Workload::new(10, index);
    (0..5_000).for_each(|index| write(folder, &path(index), &policy(index).facpl()));
    commit(folder);
    write(folder, &path(2_500), &policy(2_500).edited().facpl());
    row("5,000 files, one edited in the working tree", folder, &[BINARY, "diff"]);
    commit(folder);
    let last_commit = [BINARY, "diff", "HEAD~", "HEAD"];
    row("5,000 files, one edited", folder, &last_commit);
    write(folder, "README.md", "No policy is here.\n");
    commit(folder);
    row("5,000 files, no policy edited", folder, &last_commit);
    (0..1_000).for_each(|index| write(folder, &path(index), &policy(index).edited().facpl()));
    commit(folder);
    let all_cores = row("5,000 files, 1,000 edited", folder, &last_commit);
    if on_path("taskset").is_some() {
        let one_core = row("the same on one core", folder, &[&["taskset", "-c", "0"][..], &last_commit].concat());
        assert_eq!(one_core.output.stdout, all_cores.output.stdout);
    }
}

fn audit(folder: &Path) {
    let mut workload = Workload::new(1_000, 1);
    for step in 0..=200 {
        let rule = &mut workload.rules[step * 4];
        rule.limit = Some(rule.limit.map_or(5_000, |limit| limit + 50));
        write(folder, "policy.fpl", &workload.facpl());
        commit(folder);
    }
    row("audit, 200 commits, 1,000 rules", folder, &[BINARY, "audit", "HEAD~200..HEAD"]);
}

/// A role of three rules and its binding. One pair in five is for the whole cluster.
fn role_and_binding(number: usize) -> String {
    let (scope, namespace) = if number.is_multiple_of(5) {
        ("Cluster", String::new())
    } else {
        ("", format!(", namespace: n{}", number % 97))
    };
    let start = |kind: &str| {
        format!(
            "---\napiVersion: rbac.authorization.k8s.io/v1\nkind: {scope}{kind}\nmetadata: {{name: r{number}{namespace}}}\n"
        )
    };
    let rule = |(step, verbs): (usize, &str)| {
        format!("- {{apiGroups: [g{}], resources: [t{}], verbs: [{verbs}]}}\n", number % 7, number * step % 41)
    };
    let rules = [(1, "get, list"), (3, "create"), (5, "update, delete")].map(rule).concat();
    let subjects = format!(
        "[{{kind: Group, name: team{}}}, {{kind: ServiceAccount, name: s{number}, namespace: ops}}]",
        number % 300
    );
    format!(
        "{}rules:\n{rules}{}roleRef: {{kind: {scope}Role, name: r{number}}}\nsubjects: {subjects}\n",
        start("Role"),
        start("RoleBinding")
    )
}

fn rbac(folder: &Path) {
    let base: String = (0..2_500).map(role_and_binding).collect();
    write(folder, "base/rbac.yaml", &base);
    let edits = [
        ("verb", "verbs: [create]", "verbs: [create, patch]"),
        ("subject", "name: team0}", "name: 'system:authenticated'}"),
    ];
    for (name, from, to) in edits {
        write(folder, &format!("{name}/rbac.yaml"), &base.replacen(from, to, 1));
        row(
            &format!("5,000 roles and bindings, one new {name}"),
            folder,
            &[BINARY, "diff", "--no-index", "base", name],
        );
    }
    row("5,000 roles and bindings, check", folder, &[BINARY, "check", "base", "--timeout", "60"]);
}
