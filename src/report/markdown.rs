//! The report as a pull-request comment.
//!
//! Text from the repository appears only in code, where forges make no markup, links or mentions of it.

use super::rows::{self, Row, laid_out};
use super::wording;
use crate::common::words::{counted, listed, printable};
use crate::results::{Audit, Change, Finding, PolicyReport, Report, Severity, Vocabulary};
use std::collections::BTreeMap;

/// Starts our comment, so that it can be found again.
pub const COMMENT_MARKER: &str = "<!-- policy-impact -->";
/// GitHub's limit is 65,536 characters. Counting bytes keeps within it however they are counted.
const HOLDERS: usize = 20;
const MOST_BYTES: usize = 65_000;

/// How much of each part is shown.
#[derive(Clone, Copy)]
struct Room {
    diff_lines: usize,
    /// Findings that do not fail, and entries of other lists.
    minor: usize,
    /// Changes and findings that fail.
    major: usize,
    row_lines: usize,
    line_chars: usize,
}

const ALL: usize = usize::MAX;
const fn room(diff_lines: usize, minor: usize, major: usize, row_lines: usize, line_chars: usize) -> Room {
    Room { diff_lines, minor, major, row_lines, line_chars }
}
/// The least important parts go first.
const ROOMS: [Room; 9] = [
    room(ALL, ALL, ALL, ALL, ALL),
    room(300, 200, ALL, 40, 400),
    room(60, 40, 200, 20, 300),
    room(0, 15, 100, 10, 200),
    room(0, 5, 60, 6, 200),
    room(0, 5, 25, 6, 200),
    room(0, 3, 10, 4, 160),
    room(0, 1, 3, 3, 120),
    room(0, 0, 0, 1, 120),
];

/// An audit is a document rather than a comment, so it is never shortened; nor is anything with `verbose`.
pub fn render(report: &Report, verbose: bool) -> String {
    let mut versions = ROOMS.into_iter().map(|room| Document::of(report, room));
    versions.find(|text| text.len() <= MOST_BYTES || verbose || report.audit.is_some()).unwrap_or_default()
}

struct Document {
    text: String,
    room: Room,
    left_out: BTreeMap<&'static str, usize>,
}

fn fence_for(text: &str, shortest: usize) -> String {
    "`".repeat(text.split(|c| c != '`').map(|run| run.len() + 1).max().unwrap_or(1).max(shortest))
}

impl Document {
    fn of(report: &Report, room: Room) -> String {
        let mut document = Self { text: String::new(), room, left_out: BTreeMap::new() };
        let (icon, title) = (
            ["✅", "❔", "❌"][report.status as usize],
            if report.audit.is_some() { "Policy audit" } else { "Policy impact" },
        );
        document.block(&format!(
            "## {icon} {title}: {}\n\n**{}**",
            wording::status(report).to_lowercase(),
            wording::tally(report)
        ));
        let names: Vec<String> =
            report.base.iter().chain([&report.head]).map(|revision| document.code(&revision.name)).collect();
        document.block(&names.join(" → "));
        document.list("note", report.notes.iter().cloned());
        for finding in wording::config_findings(report) {
            document.finding(finding, &Vocabulary::default());
        }
        let mut policies: Vec<&PolicyReport> =
            report.policies.iter().filter(|policy| policy.language != "config").collect();
        policies.sort_by_key(|policy| {
            policy.findings.iter().map(|finding| finding.severity).min().unwrap_or(Severity::Info)
        });
        policies.into_iter().for_each(|policy| document.policy(policy, report));
        document.list(
            "file",
            report.not_analysed.iter().map(|file| {
                format!(
                    "{} was not analysed: {}{}",
                    file.path,
                    file.reason,
                    if file.inconclusive { format!(" (id {})", file.id) } else { String::new() }
                )
            }),
        );
        report.audit.iter().for_each(|audit| document.history(audit));
        document.diffs(report);
        if !document.left_out.is_empty() {
            let parts: Vec<String> = document.left_out.iter().map(|(noun, count)| counted(*count, noun)).collect();
            document.block(&format!(
                "> Shortened to fit a comment. Left out: {}. Run `policy-impact diff --verbose` to see everything.",
                listed(&parts, "and")
            ));
        }
        if report.findings().any(|(_, finding)| finding.severity == Severity::Fail)
            && !report.is_check()
            && report.audit.is_none()
        {
            document.block("To accept a finding, run `policy-impact approve ID --reason \"…\"` and commit the file that it writes.");
        }
        document.block(&format!(
            "<sub>Proofs cover {}. policy-impact {}, {}.</sub>",
            document.prose(&report.space),
            document.prose(&report.tool.version),
            document.prose(&report.tool.solver)
        ));
        document.text.trim_end().to_owned() + "\n"
    }

    fn block(&mut self, markdown: &str) {
        self.text += markdown;
        self.text += "\n\n";
    }

    /// Whether there is room for one more of something. Counts it as left out if not.
    fn admits(&mut self, major: bool, noun: &'static str) -> bool {
        let room = if major { &mut self.room.major } else { &mut self.room.minor };
        let admitted = *room > 0;
        *room -= usize::from(admitted);
        if !admitted {
            *self.left_out.entry(noun).or_default() += 1;
        }
        admitted
    }

    fn clipped(&self, text: &str, factor: usize) -> String {
        let text = printable(text);
        text.char_indices()
            .nth(self.room.line_chars.saturating_mul(factor))
            .map_or(text.clone(), |(end, _)| format!("{}…", &text[..end]))
    }

    fn code(&self, text: &str) -> String {
        let text = self.clipped(text, 1);
        let (fence, pad) = (fence_for(&text, 1), if text.contains('`') || text.is_empty() { " " } else { "" });
        format!("{fence}{pad}{text}{pad}{fence}")
    }

    /// A sentence, with every word that is not plainly a word set as code.
    fn prose(&self, text: &str) -> String {
        let is_plain = |word: &str| {
            let word = word.trim_end_matches([',', '.', ':', ';']);
            let is_number = word.len() < 7 && word.chars().all(|c| c.is_ascii_digit() || c == '.');
            word == "→"
                || (!word.is_empty() && is_number)
                || (word.starts_with(|c: char| c.is_ascii_alphabetic())
                    && word.chars().all(|c| c.is_ascii_alphabetic() || matches!(c, '-' | '\'')))
        };
        let text = self.clipped(text, 2);
        let words: Vec<&str> = text.split(' ').filter(|word| !word.is_empty()).collect();
        let run = |run: &[&str]| {
            let text = run.join(" ");
            let bare = text.trim_end_matches([',', '.', ':', ';']);
            if is_plain(run[0]) { text } else { self.code(bare) + &text[bare.len()..] }
        };
        words.chunk_by(|a, b| is_plain(a) == is_plain(b)).map(run).collect::<Vec<_>>().join(" ")
    }

    fn fenced(&mut self, language: &str, lines: &[String]) {
        let body = lines.join("\n");
        let fence = fence_for(&body, 3);
        self.block(&format!("{fence}{language}\n{body}\n{fence}"));
    }

    fn rows(&mut self, rows: &[Row]) {
        let laid = laid_out(rows, 90, self.room.row_lines);
        let lines: Vec<String> = laid
            .iter()
            .map(|(label, text, place)| self.clipped(format!("{label:9}{text}  {place}").trim_end(), 1))
            .collect();
        let cut = laid.iter().filter(|(_, text, _)| text.starts_with("… shortened")).count();
        if cut > 0 {
            *self.left_out.entry("long list's end").or_default() += cut;
        }
        if !lines.is_empty() {
            self.fenced("text", &lines);
        }
    }

    fn list(&mut self, noun: &'static str, items: impl Iterator<Item = String>) {
        let items: Vec<String> = items.filter(|_| self.admits(false, noun)).collect();
        if !items.is_empty() {
            self.block(&items.iter().map(|item| format!("- {}", self.prose(item))).collect::<Vec<_>>().join("\n"));
        }
    }

    /// `summary` is ours; it is never text from the repository.
    fn folded(&mut self, summary: &str, fill: impl FnOnce(&mut Self)) {
        self.block(&format!("<details><summary>{summary}</summary>"));
        fill(self);
        self.block("</details>");
    }

    fn policy(&mut self, policy: &PolicyReport, report: &Report) {
        let is_check = report.is_check();
        let fails = policy.findings.iter().any(|finding| finding.severity == Severity::Fail);
        if (if fails { self.room.major } else { self.room.minor }) == 0 {
            *self.left_out.entry("policy").or_default() += 1;
            *self.left_out.entry("change").or_default() += policy.changes.len();
            self.left_out.retain(|_, count| *count > 0);
            return;
        }
        if policy.changes.is_empty() {
            self.admits(fails, "policy");
        }
        self.block(&format!(
            "### {} {}\n\n{}",
            self.code(&policy.name),
            wording::verdict(policy, is_check),
            self.code(&policy.file)
        ));
        if let Some(reach) = wording::reach(policy, HOLDERS) {
            self.block(&self.code(&reach));
        }
        for change in &policy.changes {
            let severity = wording::severity_of(policy, change);
            if self.admits(severity == Severity::Fail, "change") {
                self.change(
                    change,
                    &policy.vocabulary,
                    severity,
                    rows::of_change(change, &policy.vocabulary, Some(policy)),
                );
            }
        }
        wording::standalone(policy, is_check).for_each(|finding| self.finding(finding, &policy.vocabulary));
        let properties = policy.properties.iter().map(|property| format!("property {}", wording::property(property)));
        let unknown = policy.unanswered.iter().map(|unanswered| format!("Unknown: {}.", unanswered.question));
        let not_modelled = policy.not_modelled.iter().map(|construct| format!("Not modelled: {construct}"));
        let space = policy.space.iter().filter(|_| report.audit.is_some()).cloned();
        self.list("note", unknown.chain(properties).chain(not_modelled).chain(wording::replay(policy)).chain(space));
        if !is_check {
            self.block(
                format!("{} {}", wording::proof(policy), wording::coverage(policy).unwrap_or_default()).trim_end(),
            );
        }
    }

    fn change(&mut self, change: &Change, words: &Vocabulary, severity: Severity, mut rows: Vec<Row>) {
        let possibly = if change.region.confirmed { "" } else { "possibly " };
        self.block(&format!(
            "{} **{possibly}{}** ({}) {}",
            icon(severity),
            self.prose(&change.summary),
            self.prose(&wording::transition(change, words)),
            self.code(&change.id)
        ));
        let details: Vec<Row> =
            rows.extract_if(.., |row| matches!(row.label, "example" | "before" | "after")).collect();
        self.rows(&rows);
        self.folded("Example and deciding rules", |document| document.rows(&details));
    }

    fn finding(&mut self, finding: &Finding, words: &Vocabulary) {
        if !self.admits(finding.severity == Severity::Fail, "finding") {
            return;
        }
        self.block(&format!(
            "{} {} {} {}",
            icon(finding.severity),
            self.prose(&finding.message),
            self.code(&format!("{}:{}", finding.file, finding.line)),
            self.code(&finding.id)
        ));
        self.rows(&rows::of_finding(finding));
        if !finding.regions.is_empty() {
            self.folded(&counted(finding.regions.len(), "region"), |document| {
                for (index, case) in finding.regions.iter().enumerate() {
                    if index == 0 || document.admits(false, "region") {
                        document.block(&format!("**{}**", document.prose(&case.summary)));
                        document.rows(&rows::of_case(case, words));
                    }
                }
            });
        }
    }

    fn history(&mut self, audit: &Audit) {
        let heading = |document: &mut Self, title: &str, is_empty: bool| {
            document.block(&format!("### {title}{}", if is_empty { "\n\nNone." } else { "" }))
        };
        heading(self, "Access opened and closed again", audit.transient.is_empty());
        for transient in &audit.transient {
            let rows = rows::of_transient(transient).into_iter().chain(rows::of_change(
                &transient.change,
                &transient.vocabulary,
                None,
            ));
            self.change(&transient.change, &transient.vocabulary, Severity::Warn, rows.collect());
        }
        heading(
            self,
            &format!("Commits that touch policies ({} of {})", audit.timeline.len(), audit.commits),
            audit.timeline.is_empty(),
        );
        let line = |step: &crate::results::Step| {
            let [id, author, subject] =
                [step.commit.short_id(), &step.commit.author, &step.commit.subject].map(|text| self.code(text));
            format!("- {id} {} {author} {subject}: {}", self.code(step.commit.day()), self.prose(&wording::step(step)))
        };
        self.block(&audit.timeline.iter().map(line).collect::<Vec<_>>().join("\n"));
        heading(self, "Approvals", audit.approvals.is_empty());
        self.list("approval", audit.approvals.iter().map(wording::record));
        heading(self, "To reproduce", false);
        self.fenced("sh", &[printable(&audit.reproduce)]);
    }

    fn diffs(&mut self, report: &Report) {
        let mut shown = Vec::new();
        for file in &report.files {
            let count = file.diff.lines().count();
            let kept = count.min(self.room.diff_lines);
            if kept < count || (self.room.diff_lines == 0 && count > 0) {
                *self.left_out.entry("diff line").or_default() += count - kept;
            }
            if self.room.diff_lines > 0 {
                self.room.diff_lines = self.room.diff_lines.saturating_sub(kept.max(1));
                shown.push((file, kept));
            }
        }
        if shown.is_empty() {
            return;
        }
        self.folded(&format!("Textual diff ({})", counted(report.files.len(), "file")), |document| {
            for (file, kept) in shown {
                let names: Vec<String> =
                    file.renamed_from.iter().chain([&file.path]).map(|path| document.code(path)).collect();
                document.block(&names.join(" → "));
                document.fenced(
                    "diff",
                    &file
                        .diff
                        .lines()
                        .take(kept)
                        .map(|line| document.clipped(&line.replace('\t', "    "), 1))
                        .collect::<Vec<_>>(),
                );
            }
        });
    }
}

fn icon(severity: Severity) -> &'static str {
    ["❌", "❔", "⚠️", "✅", "ℹ️"][severity as usize]
}
