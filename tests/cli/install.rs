//! The script that the Action, the GitLab job and the pre-commit hooks install with, against a loopback server.

use crate::support::{Outcome, Scratch, isolated, project};
use std::path::Path;
use std::sync::Arc;

/// A small checkout, the files of its release, and stand-ins for the tools that would build it.
struct Release {
    scratch: Scratch,
    server: Arc<tiny_http::Server>,
}

impl Release {
    fn new() -> Self {
        let scratch = Scratch::with(&[
            ("checkout/Cargo.toml", "version = \"1.2.3\"\nrust-version = \"1.95\"\n"),
            ("checkout/Cargo.lock", ""),
            ("checkout/src/main.rs", ""),
            ("archive/bin/policy-impact", "#!/bin/sh\necho released \"$@\"\n"),
            ("archive/lib/policy-impact/libz3", ""),
            ("tools/cargo", "#!/bin/sh\necho \"cargo 1.95.0 $*\"\n"),
            ("tools/make", "#!/bin/sh\n"),
        ]);
        let system = if cfg!(target_os = "macos") { "apple-darwin" } else { "unknown-linux-gnu" };
        let name = format!("policy-impact-v1.2.3-{}-{system}", std::env::consts::ARCH);
        let pack = format!(
            "cp -R \"$0\" checkout; chmod +x tools/* archive/bin/*; (cd checkout; sh .github/scripts/sources.sh) > archive/SOURCES
             mv archive {name}; mkdir v1.2.3; tar -czf v1.2.3/{name}.tar.gz {name}
             cd v1.2.3; $(command -v sha256sum || echo shasum -a 256) *.tar.gz > SHA256SUMS"
        );
        Outcome::of(isolated("sh", scratch.path()).args(["-ec", &pack]).arg(project(".github"))).exits(0);
        let server = Arc::new(tiny_http::Server::http("127.0.0.1:0").unwrap());
        let (listening, root) = (server.clone(), scratch.path().to_owned());
        std::thread::spawn(move || listening.incoming_requests().for_each(|request| answer(request, &root)));
        Self { scratch, server }
    }

    fn shell(&self, program: &str, arguments: &[&str]) -> Outcome {
        let (root, address) = (self.scratch.path(), format!("http://{}", self.server.server_addr()));
        let mut command = isolated(program, root);
        command.env("PATH", format!("{}:{}", root.join("tools").display(), std::env::var("PATH").unwrap()));
        command.env("GITHUB_SERVER_URL", &address).env("ACTION_REPOSITORY", "example/policy-impact");
        command
            .env("GITHUB_ACTION_PATH", root.join("checkout"))
            .env("RUNNER_TEMP", root)
            .env("GITHUB_PATH", root.join("path"));
        self.scratch
            .write("checkout/.git/config", format!("[remote \"origin\"]\nurl = {address}/example/policy-impact.git\n"));
        Outcome::of(command.args(arguments))
    }

    fn run_the_action(&self) -> Outcome {
        let action: serde_json::Value =
            serde_yaml::from_str(&std::fs::read_to_string(project("action.yml")).unwrap()).unwrap();
        self.shell("bash", &["-ec", action["runs"]["steps"][0]["run"].as_str().unwrap()])
    }

    fn is_installed(&self) -> bool {
        ["bin/policy-impact", "lib/policy-impact/libz3"]
            .iter()
            .all(|file| self.scratch.path().join("policy-impact").join(file).exists())
    }
}

impl Drop for Release {
    fn drop(&mut self) {
        self.server.unblock();
    }
}

fn answer(request: tiny_http::Request, root: &Path) {
    let name = request.url().strip_prefix("/example/policy-impact/releases/download/");
    let content = name.and_then(|name| std::fs::read(root.join(name)).ok());
    let status = if root.join("refusing").exists() { 403 } else { content.as_ref().map_or(404, |_| 200) };
    request.respond(tiny_http::Response::from_data(content.unwrap_or_default()).with_status_code(status)).unwrap();
}

#[test]
fn the_action_fetches_the_release_and_builds_nothing() {
    let release = Release::new();
    release.run_the_action().exits(0).never_says("cargo");
    assert!(release.is_installed() && release.scratch.read("path").trim().ends_with("policy-impact/bin"));
}

#[test]
fn a_wrong_checksum_or_a_refusal_is_an_error_and_nothing_is_installed_or_built() {
    for (file, words) in [("v1.2.3/SHA256SUMS", "is not the one that the release lists"), ("refusing", "answered 403")]
    {
        let release = Release::new();
        release.scratch.write(file, "0000  other.tar.gz\n");
        release.run_the_action().exits(2).says(words).never_says("cargo");
        assert!(!release.is_installed());
    }
}

#[test]
fn it_builds_where_there_is_no_release_or_the_source_has_moved_on() {
    for (file, text) in [
        ("checkout/Cargo.toml", "version = \"1.2.4\"\nrust-version = \"1.95\"\n"),
        ("checkout/src/main.rs", "// newer"),
    ] {
        let release = Release::new();
        release.scratch.write(file, text);
        release.run_the_action().exits(0).says("install --locked --path .");
        assert!(!release.is_installed());
    }
}

#[test]
fn a_pre_commit_hook_installs_once_from_the_repository_that_it_was_cloned_from() {
    let release = Release::new();
    release
        .shell("sh", &["checkout/.github/scripts/run.sh", "diff", "--staged"])
        .exits(0)
        .says("released diff --staged");
    release.scratch.write("refusing", "");
    release.shell("sh", &["checkout/.github/scripts/run.sh", "hook"]).exits(0).says("released hook");
}
