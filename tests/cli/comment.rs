//! `comment`, against a server on loopback that answers as GitHub and GitLab do.

use crate::revisions::{git, permit, started};
use crate::support::{BINARY, Outcome, Scratch, isolated};
use serde_json::{Value, json};
use std::collections::VecDeque;
use std::process::Command;
use std::sync::{Arc, Mutex, MutexGuard};
use tiny_http::{Header, Request, Response, Server};

const TOKEN: &str = "made-up-token";
const OWN_ID: u64 = 41;

#[derive(Clone, Copy, PartialEq)]
enum Forge {
    GitHub,
    GitLab,
}

const FORGES: [Forge; 2] = [Forge::GitHub, Forge::GitLab];

struct Answer {
    status: u16,
    header: Option<&'static str>,
    body: String,
}

fn answer(status: u16, body: impl ToString) -> Answer {
    Answer { status, header: None, body: body.to_string() }
}

#[derive(Default)]
struct State {
    comments: Vec<Value>,
    /// Each replaces the answer to the next request with its method.
    faults: VecDeque<(&'static str, Answer)>,
    /// Whether a request that meets a fault still takes effect.
    faults_come_late: bool,
    is_silent: bool,
    methods: Vec<String>,
}

impl State {
    fn add(&mut self, author: u64, body: &str) -> Value {
        let author = json!({"id": author, "type": if author == OWN_ID { "Bot" } else { "User" }});
        let comment = json!({"id": self.comments.len(), "body": body, "user": author, "author": author});
        self.comments.push(comment.clone());
        comment
    }

    fn serve(&mut self, forge: Forge, request: &mut Request) -> Answer {
        let (list, item, update, credential, more) = match forge {
            Forge::GitHub => (
                "/repos/acme/policies/issues/7/comments",
                "/repos/acme/policies/issues/comments/",
                "PATCH",
                format!("authorization: bearer {TOKEN}"),
                "Link: </next>; rel=\"next\"",
            ),
            Forge::GitLab => (
                "/projects/12/merge_requests/7/notes",
                "/projects/12/merge_requests/7/notes/",
                "PUT",
                format!("private-token: {TOKEN}"),
                "X-Next-Page: 2",
            ),
        };
        if !request.headers().iter().any(|header| header.to_string().to_lowercase() == credential) {
            return answer(401, json!({"message": "Bad credentials"}));
        }
        let content: Value = serde_json::from_reader(request.as_reader()).unwrap_or_default();
        let (path, query) = request.url().split_once('?').unwrap_or((request.url(), ""));
        match request.method().as_str() {
            "GET" if path == "/user" && forge == Forge::GitLab => answer(200, json!({"id": OWN_ID})),
            "GET" if path == "/user" => answer(403, json!({"message": "Resource not accessible by integration"})),
            "GET" if path == list => {
                let page: usize = query.strip_prefix("per_page=100&page=").unwrap().parse().unwrap();
                let comments = json!(self.comments.chunks(100).nth(page - 1).unwrap_or_default());
                Answer { header: (self.comments.len() > page * 100).then_some(more), ..answer(200, comments) }
            }
            "POST" if path == list => answer(201, self.add(OWN_ID, content["body"].as_str().unwrap())),
            method if method == update && path.starts_with(item) => {
                let comment = &mut self.comments[path[item.len()..].parse::<usize>().unwrap()];
                comment["body"] = content["body"].clone();
                answer(200, comment)
            }
            _ => answer(404, json!({"message": "Not Found"})),
        }
    }
}

/// A CI job for a request that adds bob, and its forge.
struct Job {
    forge: Forge,
    repo: Scratch,
    base: String,
    server: Arc<Server>,
    state: Arc<Mutex<State>>,
}

impl Job {
    fn on(forge: Forge) -> Self {
        let repo = started();
        let base = git(&repo, "rev-parse HEAD");
        permit(&repo, "add bob", &["ann", "bob"]);
        let (server, state) = (Arc::new(Server::http("127.0.0.1:0").unwrap()), Arc::<Mutex<State>>::default());
        let job = Self { forge, repo, base, server: server.clone(), state: state.clone() };
        std::thread::spawn(move || {
            let mut unanswered = Vec::new();
            for mut request in server.incoming_requests() {
                let (mut state, method) = (state.lock().unwrap(), request.method().to_string());
                if state.is_silent {
                    unanswered.push(request);
                    continue;
                }
                let fault = state.faults.pop_front_if(|(on, _)| *on == method).map(|(_, fault)| fault);
                let served = (fault.is_none() || state.faults_come_late).then(|| state.serve(forge, &mut request));
                state.methods.push(method);
                let Answer { status, header, body } = fault.or(served).unwrap();
                let mut response = Response::from_string(body).with_status_code(status);
                header.into_iter().for_each(|header| response.add_header(header.parse::<Header>().unwrap()));
                _ = request.respond(response);
            }
        });
        job
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap()
    }

    fn fail(&self, method: &'static str, fault: Answer) {
        self.state().faults.push_back((method, fault));
    }

    fn bodies(&self) -> Vec<String> {
        self.state().comments.iter().map(|comment| comment["body"].as_str().unwrap().into()).collect()
    }

    fn command(&self) -> Command {
        let (mut command, api) = (isolated(BINARY, self.repo.path()), format!("http://{}", self.server.server_addr()));
        let event = json!({"pull_request": {"number": 7, "base": {"sha": self.base}}});
        self.repo.write(".git/event.json", event.to_string());
        match self.forge {
            Forge::GitHub => command.envs([
                ("GITHUB_API_URL", &*api),
                ("GITHUB_REPOSITORY", "acme/policies"),
                ("GITHUB_EVENT_PATH", ".git/event.json"),
                ("GITHUB_STEP_SUMMARY", ".git/summary.md"),
                ("GITHUB_TOKEN", TOKEN),
            ]),
            Forge::GitLab => command.envs([
                ("CI_API_V4_URL", &*api),
                ("CI_PROJECT_ID", "12"),
                ("CI_MERGE_REQUEST_IID", "7"),
                ("CI_MERGE_REQUEST_DIFF_BASE_SHA", &self.base),
                ("GITLAB_TOKEN", TOKEN),
            ]),
        };
        command.arg("comment");
        command
    }

    #[track_caller]
    fn comment(&self, args: &[&str]) -> Outcome {
        Outcome::of(self.command().args(args)).never_says(TOKEN)
    }
}

impl Drop for Job {
    fn drop(&mut self) {
        self.server.unblock();
    }
}

#[test]
fn one_comment_is_created_and_then_updated() {
    for job in FORGES.map(Job::on) {
        job.comment(&[]).exits(1).says("Commented on");
        assert!(job.bodies()[0].contains("bob"));
        permit(&job.repo, "undo", &["ann"]);
        job.comment(&[]).exits(0).says("Updated");
        assert!(matches!(&job.bodies()[..], [only] if only.contains("passed")));
    }
}

#[test]
fn a_request_that_edits_no_policy_gets_no_comment() {
    let job = Job::on(Forge::GitHub);
    job.comment(&["HEAD", "HEAD"]).exits(0).says("no comment");
    assert!(job.bodies().is_empty());
}

#[test]
fn ours_is_found_on_a_later_page_behind_comments_that_quote_it() {
    for job in FORGES.map(Job::on) {
        let ours = job.comment(&["--dry-run"]).stdout + "stale";
        job.state().add(OWN_ID, &format!("> {ours}"));
        (0..220).for_each(|_| _ = job.state().add(5, &ours));
        job.state().add(OWN_ID, &ours);
        job.comment(&[]).exits(1).says("Updated");
        let fresh: Vec<bool> = job.bodies().iter().map(|body| !body.ends_with("stale")).collect();
        assert_eq!(fresh, [vec![false; 221], vec![true]].concat());
    }
}

#[test]
fn a_short_rate_limit_is_waited_out_and_a_long_one_is_an_error() {
    for (forge, status) in [(Forge::GitHub, 403), (Forge::GitLab, 429)] {
        let job = Job::on(forge);
        job.fail("POST", Answer { header: Some("Retry-After: 3600"), ..answer(status, "") });
        job.comment(&[]).exits(2).says("try again in 3600 s");
        job.fail("POST", Answer { header: Some("Retry-After: 1"), ..answer(status, "") });
        job.comment(&[]).exits(1).says("Commented on");
    }
}

#[test]
fn a_server_error_is_retried_without_posting_twice() {
    for job in FORGES.map(Job::on) {
        job.state().faults_come_late = true;
        job.fail("POST", answer(502, "Bad Gateway"));
        job.comment(&[]).exits(1);
        assert_eq!(job.bodies().len(), 1);
    }
}

#[test]
fn retries_are_bounded() {
    let job = Job::on(Forge::GitHub);
    (0..9).for_each(|_| job.fail("GET", Answer { header: Some("Retry-After: 0"), ..answer(503, "") }));
    job.comment(&[]).exits(2).says("after 5 tries");
    assert_eq!(job.state().methods.len(), 5);
}

#[test]
fn a_token_that_cannot_write_falls_back_to_the_summary_or_the_log() {
    let [github, gitlab] = FORGES.map(Job::on);
    for job in [&github, &gitlab] {
        job.fail("POST", answer(403, json!({"message": "Resource not accessible by integration"})));
    }
    github.comment(&[]).exits(1).says("the job's summary");
    assert!(github.repo.read(".git/summary.md").contains("bob"));
    gitlab.comment(&[]).exits(1).says("this log").says("bob");
}

#[test]
fn a_refusal_gives_its_reason_and_never_the_token() {
    let moved = Answer { header: Some("Location: /moved"), ..answer(301, json!({"message": "Moved Permanently"})) };
    for (method, fault, words) in [
        ("GET", answer(401, json!({"message": format!("{TOKEN} is revoked")})), "*** is revoked"),
        ("POST", answer(400, json!({"message": {"note": ["is too long"]}})), "is too long"),
        ("POST", answer(400, json!({"error": "body is missing"})), "body is missing"),
        ("GET", moved, "301 Moved Permanently help: redirects are not followed"),
        ("GET", answer(200, "<html>Sign in</html>"), "not the API's answer"),
        ("POST", answer(200, "<html>Sign in</html>"), "not the API's answer"),
    ] {
        let job = Job::on(Forge::GitLab);
        job.fail(method, fault);
        job.comment(&[]).exits(2).says(words).never_says("Commented");
    }
}

#[test]
fn a_dry_run_sends_nothing() {
    let job = Job::on(Forge::GitHub);
    job.comment(&["--dry-run"]).exits(1).says("bob").says("pull request 7 of acme/policies");
    assert!(job.state().methods.is_empty());
    job.repo.run(&["comment", "--dry-run", "HEAD~"]).exits(1).says("bob");
    job.repo.run(&["comment"]).exits(2).says("--dry-run");
}

#[test]
fn a_saved_report_can_be_posted() {
    let job = Job::on(Forge::GitLab);
    job.repo.run(&["diff", "HEAD~", "--format", "json=.git/report.json"]).exits(1);
    job.comment(&["--report", ".git/report.json"]).exits(1);
    assert!(job.bodies()[0].contains("bob"));
}

#[test]
fn without_a_base_nothing_is_posted() {
    let job = Job::on(Forge::GitLab);
    let without_base =
        |args: &[&str]| Outcome::of(job.command().env_remove("CI_MERGE_REQUEST_DIFF_BASE_SHA").args(args));
    without_base(&[]).exits(2).says("which revisions");
    assert!(job.state().methods.is_empty());
    without_base(&["HEAD~...HEAD"]).exits(1).says("Commented on");
}

#[test]
fn a_broken_head_replaces_an_earlier_pass() {
    let job = Job::on(Forge::GitHub);
    job.comment(&["--fail-on", "none"]).exits(0);
    job.repo.commit("break", &[("p.fpl", "PolicySet main { ``` @everyone\n")]);
    job.comment(&[]).exits(2).says("Updated").says("p.fpl:1");
    let [body] = &job.bodies()[..] else { panic!("there is not one comment") };
    assert!(body.contains("could not be compared") && !body.contains("passed"), "{body}");
    assert!(body.lines().filter(|line| line.contains('@')).all(|line| line.starts_with("    ")), "{body}");
}

#[test]
fn the_time_limit_ends_a_request_that_is_never_answered() {
    let job = Job::on(Forge::GitHub);
    job.state().is_silent = true;
    job.comment(&["HEAD", "HEAD", "--timeout", "0.2", "--format", "json=.git/report.json"]).exits(3).says("time limit");
}

#[test]
fn a_merge_queue_is_gated_and_gets_no_comment() {
    let job = Job::on(Forge::GitHub);
    let queued = |base: &str| {
        let group =
            json!({"base_sha": base, "head_sha": git(&job.repo, "rev-parse HEAD"), "base_ref": "refs/heads/main"});
        job.repo.write(".git/queue.json", json!({"merge_group": group}).to_string());
        Outcome::of(job.command().env("GITHUB_EVENT_PATH", ".git/queue.json"))
    };
    queued(&job.base).exits(1).says("merge queue");
    assert!(job.repo.read(".git/summary.md").contains("bob"));
    let ahead = git(&job.repo, "rev-parse HEAD");
    permit(&job.repo, "drop ann", &["bob"]);
    queued(&ahead).exits(0);
    assert!(job.state().methods.is_empty());
}

#[test]
fn a_report_that_cannot_be_written_replaces_an_earlier_pass() {
    let job = Job::on(Forge::GitHub);
    job.comment(&["--fail-on", "none"]).exits(0);
    job.comment(&["--format", "json=nowhere/report.json"]).exits(2);
    assert!(matches!(&job.bodies()[..], [only] if !only.contains("passed")));
}
