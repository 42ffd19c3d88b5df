//! The HTML report, in a real browser.

use crate::support::{Outcome, Scratch, permitting};
use std::process::Command;

/// The report's own policy lets no other script run in it, so a page around it works the filter.
const DRIVER: &str = r#"<iframe src="report.html"></iframe><pre id="seen"></pre><script>
onload = () => {
  const page = frames[0].document, search = page.getElementById("search");
  const shown = () => [...page.querySelectorAll(".filtered")].filter((card) => card.offsetHeight > 0).length;
  const before = shown(), risk = page.getElementById("risk");
  risk.value = "admin";
  risk.dispatchEvent(new Event("input", { bubbles: true }));
  const risky = [...page.querySelectorAll(".holder:not([hidden]) > h3")].map((title) => title.firstChild.data);
  risk.value = "";
  search.value = "newcomer";
  search.dispatchEvent(new Event("input", { bubbles: true }));
  document.getElementById("seen").textContent = `${before}, of which ${risky} is risky, then ${shown()}: ${page.getElementById("shown").textContent}`;
};
</script>"#;

#[test]
fn the_audit_page_filters_its_changes() {
    let scratch = Scratch::repository();
    scratch.commit("Start", &[("a.fpl", &permitting(&["a"])), ("b.fpl", &permitting(&["a", "leaver"]))]);
    scratch.write("c.json", r#"{"Statement": {"Effect": "Allow", "Action": "*", "Resource": "*"}}"#);
    scratch.commit("Edit", &[("a.fpl", &permitting(&["a", "newcomer"])), ("b.fpl", &permitting(&["a"]))]);
    scratch.run(&["audit", "HEAD~..HEAD", "--format", "html", "--output", "report.html"]).exits(1);
    scratch.write("driver.html", DRIVER);
    let browser = ["chromium", "chromium-browser", "google-chrome"]
        .into_iter()
        .find(|name| Command::new(name).arg("--version").output().is_ok())
        .expect("`make test` installs Chromium");
    let mut command = Command::new(browser);
    // Chromium's sandbox does not start as root, which is how containers run tests.
    if Outcome::of(Command::new("id").arg("-u")).stdout.trim() == "0" {
        command.arg("--no-sandbox");
    }
    command.args(["--headless", "--disable-gpu", "--allow-file-access-from-files", "--dump-dom"]);
    command.args(["--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND", "--no-proxy-server"]);
    command.arg(format!("--user-data-dir={}", scratch.path().join("profile").display()));
    Outcome::of(command.arg(scratch.path().join("driver.html")))
        .exits(0)
        .says("3, of which c is risky, then 1: Showing 1 of 3.");
}
