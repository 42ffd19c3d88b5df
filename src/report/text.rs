//! The report for a terminal.

use super::items::{Card, Effect, Item, Outline, Section, Topic};
use super::summary::{Line, Summary};
use super::tally::tally;
use super::terminal::{self, BOLD, CYAN, DIM, GREEN, PLAIN, Page, RED, YELLOW};
use super::{rows, wording};
use crate::common::words::{clipped, counted, listed};
use crate::results::{
    Audit, Change, FileDiff, Finding, FindingKind, PolicyReport, PropertyReport, PropertyStatus, Report, Severity,
    State, Status, Verdict, Vocabulary,
};
use crate::revision::{LineKind, marked_lines};
use anstyle::Style;

/// With its headline and its last lines, the summary then fits a screen of 24.
const SUMMARY_LINES: usize = 18;
const SUMMARY_INDENT: usize = 15;
const LONGEST_HOLDERS: usize = 80;
const LONGEST_SUMMARY_TEXT: usize = 500;
const CHANGES: usize = 40;
const WARNINGS_OF_A_KIND: usize = 5;
const FINDINGS_OF_A_KIND: usize = 25;
const HOLDERS: usize = 8;
const EQUIVALENT_NAMED: usize = 3;
const REGIONS: usize = 4;
const DIFF_LINES: usize = 80;

pub fn render(report: &Report, verbose: bool) -> String {
    let mut page = Page::new(verbose);
    if let Some(audit) = &report.audit {
        let (title, commits) = (format!("Audit of {}", wording::range(report)), counted(audit.commits, "commit"));
        page.line(0, &[(BOLD, &title), (PLAIN, &format!(", {commits}"))]);
    }
    summary(&mut page, report);
    details(&mut page, report);
    report.audit.iter().for_each(|audit| history(&mut page, audit, report));
    report.files.iter().for_each(|file| diff(&mut page, file));
    ending(&mut page, report);
    page.finish()
}

fn summary_line(page: &mut Page, line: &Line<'_>) {
    let label = format!("{} {:width$}", line.mark, line.label, width = SUMMARY_INDENT - 2);
    let place =
        if line.spot.line == 0 { line.spot.file.into() } else { format!("{}:{}", line.spot.file, line.spot.line) };
    let ids = match line.ids {
        None => String::new(),
        Some((id, 0)) => format!("  {id}"),
        Some((id, more)) => format!("  {id} +{more}"),
    };
    let (who, last) = match &*line.holders {
        "" => (place, ids),
        holders => (clipped(holders, LONGEST_HOLDERS), place + &ids),
    };
    page.sentence(0, (colour_of(line.severity).bold(), &label), (BOLD, &who), last.trim_start());
    page.note(SUMMARY_INDENT, PLAIN, &clipped(&line.text, LONGEST_SUMMARY_TEXT));
    line.wildcards.iter().for_each(|added| page.note(SUMMARY_INDENT, DIM, added));
}

fn summary(page: &mut Page, report: &Report) {
    let height = |line: &Line<'_>| terminal::height(|page| summary_line(page, line));
    let Some(Summary { headline, lines, rest }) = Summary::of(report, SUMMARY_LINES, height) else { return };
    page.note(0, BOLD, &headline);
    page.gap();
    lines.iter().for_each(|line| summary_line(page, line));
    rest.iter().for_each(|rest| page.note(0, PLAIN, rest));
    if let Some(proof) = wording::whole_proof(report).filter(|_| report.policies.len() > 1) {
        page.gap();
        page.note(0, PLAIN, proof);
    }
}

fn details(page: &mut Page, report: &Report) {
    let Outline { config, sections, equivalent } =
        if page.verbose { Outline::whole(report) } else { Outline::short(report) };
    sections.iter().for_each(|section| self::section(page, section, report));
    page.gap();
    wording::unchanged(&equivalent, EQUIVALENT_NAMED).iter().for_each(|proof| page.note(0, PLAIN, proof));
    if let Some(first) = config.first() {
        page.gap();
        page.line_ending_in(0, &[(BOLD, &first.file)], (RED, "checks weakened"));
        page.gap();
    }
    config.iter().for_each(|finding| self::finding(page, finding, &Vocabulary::default()));
    page.gap();
    for file in &report.not_analysed {
        let approved =
            file.approval.as_ref().map_or(String::new(), |approval| format!("; approved: {}", approval.reason));
        let text = format!("{} was not analysed: {}{approved}", file.path, file.reason);
        page.sentence(0, (YELLOW, "? "), (PLAIN, &text), if file.inconclusive { &file.id } else { "" });
    }
}

fn ending(page: &mut Page, report: &Report) {
    page.gap();
    report.notes.iter().for_each(|note| page.sentence(0, (YELLOW, "! "), (PLAIN, note), ""));
    page.offer_more();
    if !report.policies.is_empty() {
        page.note(0, DIM, &format!("Proofs cover {}.", report.space));
    }
    let (colour, weight) = match report.status {
        Status::Pass => (GREEN, PLAIN),
        Status::Inconclusive => (YELLOW, BOLD),
        Status::Fail => (RED, BOLD),
    };
    page.line(0, &[(colour.bold(), &format!("{}: ", wording::status(report))), (weight, &tally(report))]);
    if let Some(command) = &report.approve {
        page.line(0, &[(DIM, "If this is intended, run this and commit the file that it writes:")]);
        page.line(2, &[(PLAIN, command)]);
    }
}

fn section(page: &mut Page, Section { policy, items }: &Section<'_>, report: &Report) {
    let is_check = report.is_check();
    let colour = match policy.verdict {
        Verdict::Widened | Verdict::Mixed => RED,
        Verdict::Equivalent if !is_check => GREEN,
        Verdict::Equivalent => DIM,
        _ => YELLOW,
    };
    page.gap();
    let title = [(BOLD, &*policy.name), (DIM, &format!("  {}", policy.file))];
    page.line_ending_in(0, &title, (colour, &wording::verdict(policy, is_check)));
    if let Some(reach) = wording::reach(policy, page.room(HOLDERS)) {
        page.shortened |= policy.reaches.len() > page.room(HOLDERS);
        page.note(2, PLAIN, &reach);
    }
    let (changes, findings): (Vec<&Item<'_>>, Vec<&Item<'_>>) =
        items.iter().partition(|item| matches!(item.first.topic, Topic::Change(_)));
    some_of(page, &changes, CHANGES, "change");
    page.gap();
    if let Some(elsewhere) = wording::told_elsewhere(policy.changes.len() - changes.len()) {
        page.note(2, DIM, &elsewhere);
    }
    for alike in findings.chunk_by(|a, b| (a.first.severity, a.first.kind()) == (b.first.severity, b.first.kind())) {
        let Some(Item { first, .. }) = alike.first() else { continue };
        let room = if is_check || first.severity == Severity::Fail { FINDINGS_OF_A_KIND } else { WARNINGS_OF_A_KIND };
        some_of(page, alike, room, &format!("{} finding", first.kind().map_or("", FindingKind::name)));
    }
    properties(page, policy, report);
    if is_check {
        removable(page, policy);
    }
    for unanswered in &policy.unanswered {
        page.sentence(2, (YELLOW, "? "), (PLAIN, &format!("Unknown: {}.", unanswered.question)), "");
    }
    page.gap();
    remarks(page, policy, report);
}

fn some_of(page: &mut Page, items: &[&Item<'_>], usual: usize, noun: &str) {
    let (shown, hidden) = items.split_at(items.len().min(page.room(usual)));
    for item in shown {
        let card = &item.first;
        match card.topic {
            Topic::Change(change) => self::change(page, change, &card.policy.vocabulary, Some(card)),
            Topic::Finding(finding) => self::finding(page, finding, &card.policy.vocabulary),
        }
        page.rows(6, &rows::of_repeats(item));
    }
    page.left_out(2, hidden.len(), noun);
}

fn properties(page: &mut Page, policy: &PolicyReport, report: &Report) {
    if report.audit.is_some() {
        let lines = policy.properties.iter().map(|property| format!("property {}", wording::property(property)));
        return lines.for_each(|line| page.note(2, PLAIN, &line));
    }
    let still_holds = |property: &&PropertyReport| {
        property.status == PropertyStatus::Holds && property.before != Some(PropertyStatus::Violated)
    };
    let holding: Vec<&str> = policy.properties.iter().filter(still_holds).map(|property| &*property.name).collect();
    let proof = match &holding[..] {
        [] => return,
        [only] => format!("Proved: property {only} holds."),
        _ => format!("Proved: properties {} hold.", listed(&holding, "and")),
    };
    page.sentence(2, (GREEN, "✓ "), (PLAIN, &proof), "");
}

/// What is proved of an entry point, and of which requests.
fn remarks(page: &mut Page, policy: &PolicyReport, report: &Report) {
    if !report.is_check() {
        page.note(2, if policy.exhaustive { PLAIN } else { YELLOW }, wording::proof(policy));
    }
    let not_modelled = (!policy.not_modelled.is_empty()).then(|| {
        format!("Not modelled, so taken as unknown but the same throughout: {}.", listed(&policy.not_modelled, "and"))
    });
    wording::replay(policy).into_iter().chain(not_modelled).for_each(|note| page.note(2, PLAIN, &note));
    let is_earlier = |finding: &&Finding| finding.state == State::Existing && finding.kind == FindingKind::Redundancy;
    let earlier = match policy.findings.iter().filter(is_earlier).count() {
        count if count == 0 || report.is_check() => None,
        1 => Some("1 redundancy near the edit was there before.".into()),
        count => Some(format!("{count} redundancies near the edit were there before.")),
    };
    let coverage = wording::coverage(policy).filter(|_| policy.presence.is_none() && !policy.changes.is_empty());
    coverage
        .into_iter()
        .chain(earlier)
        .reduce(|a, b| format!("{a} {b}"))
        .iter()
        .for_each(|note| page.note(2, DIM, note));
    if page.verbose || report.audit.is_some() {
        policy.space.iter().for_each(|line| page.sentence(2, (DIM, "· "), (DIM, line), ""));
    }
}

fn removable(page: &mut Page, policy: &PolicyReport) {
    let redundant = policy.findings.iter().filter_map(|finding| {
        Some((finding.rule.as_deref()?, finding.redundancy.as_ref().filter(|own| own.actions.is_empty())?.removable))
    });
    let (count, names): (usize, Vec<&str>) =
        (redundant.clone().count(), redundant.filter(|(_, removable)| *removable).map(|(name, _)| name).collect());
    if count > 1 {
        let room = page.room(FINDINGS_OF_A_KIND);
        let more = if names.len() > room { format!(" and {} more", names.len() - room) } else { String::new() };
        page.note(
            2,
            PLAIN,
            &format!("These can be removed together: {}{more}.", names[..names.len().min(room)].join(", ")),
        );
    }
}

fn colour_of(severity: Severity) -> Style {
    [RED, YELLOW, YELLOW, GREEN, CYAN][severity as usize]
}

/// A change with no card is one that an audit saw come and go.
fn change(page: &mut Page, change: &Change, words: &Vocabulary, card: Option<&Card<'_>>) {
    let sign = match card.map_or(Effect::Gains, |card| card.effect) {
        Effect::Gains => "+",
        Effect::Loses => "-",
        _ => "~",
    };
    let colour = colour_of(card.map_or(Severity::Warn, |card| card.severity));
    let (transition, effect) = (format!("{sign} {}", wording::transition(change, words)), wording::effect(change));
    page.gap();
    page.line_ending_in(2, &[(colour.bold(), &transition), (PLAIN, &format!("  {effect}"))], (DIM, &change.id));
    page.rows(6, &rows::of_change(change, words, card.map(|card| card.policy)));
    match rows::of_wildcards(change) {
        added if page.verbose => page.rows(6, &added),
        added => page.shortened |= !added.is_empty(),
    }
}

fn finding(page: &mut Page, finding: &Finding, words: &Vocabulary) {
    let sign = match finding.severity {
        Severity::Fail => "✗ ",
        Severity::Possible => "? ",
        Severity::Info if finding.state == State::Existing => "· ",
        Severity::Warn => "! ",
        Severity::Approved | Severity::Info => "✓ ",
    };
    let needs_id = matches!(finding.severity, Severity::Fail | Severity::Possible | Severity::Approved) || page.verbose;
    let last = format!(
        "{}:{}{}",
        finding.file,
        finding.line,
        if needs_id { format!("  {}", finding.id) } else { String::new() }
    );
    page.sentence(2, (colour_of(finding.severity), sign), (PLAIN, &finding.message), &last);
    let details = rows::of_finding(finding)
        .into_iter()
        .filter(|row| &*row.label != "example" || page.verbose || finding.severity == Severity::Fail);
    page.rows(6, &details.collect::<Vec<_>>());
    if finding.severity == Severity::Info && !page.verbose {
        return;
    }
    for case in finding.regions.iter().take(page.room(REGIONS)) {
        if finding.kind == FindingKind::Property {
            page.line(4, &[(BOLD, &case.summary)]);
        }
        page.rows(6, &rows::of_case(case, words));
        page.gap();
    }
    page.left_out(4, finding.regions.len().saturating_sub(page.room(REGIONS)), "region");
}

fn history(page: &mut Page, audit: &Audit, report: &Report) {
    let heading = |page: &mut Page, title: &str, is_empty: bool| {
        page.gap();
        page.line(0, &[(BOLD, title), (DIM, if is_empty { ": none" } else { "" })]);
    };
    heading(page, "Access opened and closed again", audit.transient.is_empty());
    for transient in &audit.transient {
        change(page, &transient.change, &transient.vocabulary, None);
        page.rows(6, &rows::of_transient(transient));
    }
    heading(page, "Commits that touch policies", audit.timeline.is_empty());
    for step in &audit.timeline {
        let commit = &step.commit;
        page.line(
            2,
            &[(CYAN, commit.short_id()), (PLAIN, &format!(" {} {}: {}", commit.day(), commit.author, commit.subject))],
        );
        page.note(6, if step.error.is_some() { YELLOW } else { DIM }, &wording::step(step));
    }
    heading(page, "Approvals", audit.approvals.is_empty());
    audit.approvals.iter().for_each(|approval| page.note(2, PLAIN, &wording::record(approval)));
    heading(page, "To reproduce", false);
    page.line(2, &[(PLAIN, &audit.reproduce)]);
    page.line(2, &[(DIM, &format!("with policy-impact {} and {}", report.tool.version, report.tool.solver))]);
}

fn diff(page: &mut Page, file: &FileDiff) {
    page.gap();
    let title = file.renamed_from.as_ref().map_or(file.path.clone(), |old| format!("{old} → {}", file.path));
    if file.diff.is_empty() {
        page.line(2, &[(BOLD, &title), (DIM, "  no changed lines to show")]);
    }
    let lines = marked_lines(&file.diff, page.room(DIFF_LINES));
    for line in &lines {
        let colour = [CYAN, DIM, RED, GREEN][line.kind as usize];
        let runs: Vec<(Style, String)> = line
            .runs
            .iter()
            .map(|(changed, text)| (if *changed { colour.invert() } else { colour }, text.replace('\t', "  ")))
            .collect();
        let is_header = line.kind == LineKind::Header;
        // Without a sign, a line of a policy could pass for a line of the report.
        let sign = if is_header { "" } else { ["│ ", "- ", "+ "][line.kind as usize - 1] };
        let parts = [(colour, sign)].into_iter().chain(runs.iter().map(|(style, text)| (*style, &**text)));
        page.line(
            2,
            &parts
                .chain(is_header.then_some([(PLAIN, " "), (BOLD, &*title)]).into_iter().flatten())
                .collect::<Vec<_>>(),
        );
    }
    page.left_out(2, file.diff.lines().filter(|line| !line.starts_with('\\')).count() - lines.len(), "line");
}
