//! Everything that the summary leads to.

use super::document::{Document, icon};
use crate::common::Side;
use crate::common::words::{counted, printable};
use crate::report::items::{Card, Item, Outline, Section, Spot, Topic};
use crate::report::rows::{self, Row};
use crate::report::wording;
use crate::results::{Audit, Change, Finding, Report, RuleRef, Severity, Step, Transient, Vocabulary};

const HOLDERS: usize = 20;

impl Document<'_> {
    pub(super) fn details(&mut self, report: &Report, outline: &Outline<'_>) {
        outline.config.iter().for_each(|finding| self.finding(finding, &Vocabulary::default()));
        outline.sections.iter().for_each(|section| self.section(section, report));
        let unread = report.not_analysed.iter().map(|file| {
            let id = if file.inconclusive { format!(" (id {})", file.id) } else { String::new() };
            format!("{} was not analysed: {}{id}", file.path, file.reason)
        });
        self.list("file", unread);
    }

    fn section(&mut self, Section { policy, items }: &Section<'_>, report: &Report) {
        let (is_check, worst) = (report.is_check(), items.first().map_or(Severity::Info, |item| item.first.severity));
        if (if worst == Severity::Fail { self.room.major } else { self.room.minor }) == 0 {
            *self.left_out.entry("policy").or_default() += 1;
            return items.iter().for_each(|item| self.leave_out(item));
        }
        if policy.changes.is_empty() {
            self.admits(worst, "policy");
        }
        let (name, file) = (self.code(&policy.name), self.code(&policy.file));
        self.block(&format!("### {name} {}\n\n{file}", wording::verdict(policy, is_check)));
        if let Some(reach) = wording::reach(policy, HOLDERS) {
            self.block(&self.code(&reach));
        }
        items.iter().for_each(|item| self.item(item));
        let told = items.iter().filter(|item| matches!(item.first.topic, Topic::Change(_))).count();
        let properties = policy.properties.iter().map(|property| format!("property {}", wording::property(property)));
        let unknown = policy.unanswered.iter().map(|unanswered| format!("Unknown: {}.", unanswered.question));
        let not_modelled = policy.not_modelled.iter().map(|construct| format!("Not modelled: {construct}"));
        let space = policy.space.iter().filter(|_| report.audit.is_some()).cloned();
        let remarks = wording::told_elsewhere(policy.changes.len() - told).into_iter().chain(wording::replay(policy));
        self.list("note", unknown.chain(properties).chain(not_modelled).chain(remarks).chain(space));
        if !is_check {
            let coverage = wording::coverage(policy).unwrap_or_default();
            self.block(format!("{} {coverage}", wording::proof(policy)).trim_end());
        }
    }

    fn leave_out(&mut self, item: &Item<'_>) {
        let noun = if matches!(item.first.topic, Topic::Change(_)) { "change" } else { "finding" };
        *self.left_out.entry(noun).or_default() += 1;
    }

    fn item(&mut self, item: &Item<'_>) {
        let Card { policy, topic, severity, .. } = item.first;
        match topic {
            Topic::Change(_) if !self.admits(severity, "change") => return,
            Topic::Change(change) => {
                self.change(
                    change,
                    &policy.vocabulary,
                    severity,
                    rows::of_change(change, &policy.vocabulary, Some(policy)),
                );
            }
            Topic::Finding(finding) => self.finding(finding, &policy.vocabulary),
        }
        let repeat = |card: &Card<'_>| {
            format!("also in {} {} {}", self.code(&card.policy.name), self.place(card.spot()), self.code(card.id()))
        };
        self.bullets(item.repeats.iter().map(repeat).collect(), "repeat");
    }

    /// Lines that are Markdown already.
    fn bullets(&mut self, mut lines: Vec<String>, noun: &'static str) {
        if lines.len() > self.room.row_lines {
            *self.left_out.entry(noun).or_default() += lines.split_off(self.room.row_lines).len();
        }
        if !lines.is_empty() {
            self.block(&format!("- {}", lines.join("\n- ")));
        }
    }

    fn change(&mut self, change: &Change, words: &Vocabulary, severity: Severity, mut rows: Vec<Row>) {
        let (effect, transition) =
            (self.prose(&wording::effect(change)), self.prose(&wording::transition(change, words)));
        self.block(&format!("{} **{effect}** ({transition}) {}", icon(severity), self.code(&change.id)));
        rows.retain(|row| !matches!(&*row.label, "before" | "after"));
        self.rows(&rows);
        for (label, side, rules) in [("before", Side::Base, &change.before), ("after", Side::Head, &change.after)] {
            let line = |rule: &RuleRef| {
                let place = self.place(Spot { side, file: &rule.file, line: rule.line });
                format!("{label}: {} {place}", self.code(&wording::rule(rule, words)))
            };
            self.bullets(rules.iter().map(line).collect(), "rule");
        }
        let added = rows::of_wildcards(change);
        if !added.is_empty() {
            self.folded("The actions that the wildcards add", |document| document.rows(&added));
        }
    }

    fn finding(&mut self, finding: &Finding, words: &Vocabulary) {
        if !self.admits(finding.severity, "finding") {
            return;
        }
        let place = self.place(Spot { side: Side::Head, file: &finding.file, line: finding.line });
        let (message, id) = (self.prose(&finding.message), self.code(&finding.id));
        self.block(&format!("{} {message} {place} {id}", icon(finding.severity)));
        self.rows(&rows::of_finding(finding));
        if !finding.regions.is_empty() {
            self.folded(&counted(finding.regions.len(), "region"), |document| {
                for (index, case) in finding.regions.iter().enumerate() {
                    if index == 0 || document.admits(Severity::Info, "region") {
                        document.block(&format!("**{}**", document.prose(&case.summary)));
                        document.rows(&rows::of_case(case, words));
                    }
                }
            });
        }
    }

    pub(super) fn history(&mut self, audit: &Audit) {
        let heading = |document: &mut Self, title: &str, is_empty: bool| {
            document.block(&format!("### {title}{}", if is_empty { "\n\nNone." } else { "" }))
        };
        heading(self, "Access opened and closed again", audit.transient.is_empty());
        for transient in &audit.transient {
            let Transient { change, vocabulary, .. } = transient;
            let rows = rows::of_transient(transient).into_iter().chain(rows::of_change(change, vocabulary, None));
            self.change(change, vocabulary, Severity::Warn, rows.collect());
        }
        heading(
            self,
            &format!("Commits that touch policies ({} of {})", audit.timeline.len(), audit.commits),
            audit.timeline.is_empty(),
        );
        let line = |step: &Step| {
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

    pub(super) fn diffs(&mut self, report: &Report) {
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
