//! The report for a terminal.

use super::terminal::{BOLD, CYAN, DIM, GREEN, PLAIN, Page, RED, YELLOW};
use super::{rows, wording};
use crate::common::words::{counted, listed};
use crate::results::{
    Audit, Change, FileDiff, Finding, FindingKind, PolicyReport, PropertyStatus, Report, Severity, State, Status,
    Verdict, Vocabulary,
};
use crate::revision::{LineKind, marked_lines};
use anstyle::Style;

const CHANGES: usize = 40;
const WARNINGS_OF_A_KIND: usize = 5;
const FINDINGS_OF_A_KIND: usize = 25;
const HOLDERS: usize = 8;
/// More policies than this that an edit leaves as they were get one line in all.
const UNCHANGED_POLICIES: usize = 3;
const REGIONS: usize = 4;
const DIFF_LINES: usize = 80;

pub fn render(report: &Report, verbose: bool) -> String {
    let mut page = Page::new(verbose);
    if let Some(audit) = &report.audit {
        page.line(
            0,
            &[
                (BOLD, &format!("Audit of {}", wording::range(report))),
                (PLAIN, &format!(", {}", counted(audit.commits, "commit"))),
            ],
        );
    }
    for note in &report.notes {
        page.sentence(0, (YELLOW, "! "), (PLAIN, note), "");
    }
    policies(&mut page, report);
    for (index, finding) in wording::config_findings(report).into_iter().enumerate() {
        if index == 0 {
            page.gap();
            page.line_ending_in(0, &[(BOLD, &finding.file)], (RED, "checks weakened"));
            page.gap();
        }
        self::finding(&mut page, finding, &Vocabulary::default());
    }
    page.gap();
    for file in &report.not_analysed {
        let approved =
            file.approval.as_ref().map_or(String::new(), |approval| format!("; approved: {}", approval.reason));
        page.sentence(
            0,
            (YELLOW, "? "),
            (PLAIN, &format!("{} was not analysed: {}{approved}", file.path, file.reason)),
            if file.inconclusive { &file.id } else { "" },
        );
    }
    report.audit.iter().for_each(|audit| history(&mut page, audit, report));
    report.files.iter().for_each(|file| diff(&mut page, file));
    page.gap();
    page.offer_more();
    if !report.policies.is_empty() {
        page.note(0, DIM, &format!("Proofs cover {}.", report.space));
    }
    let colour = [GREEN, YELLOW, RED][report.status as usize];
    page.line(
        0,
        &[
            (colour.bold(), &format!("{}: ", wording::status(report))),
            (if report.status == Status::Pass { PLAIN } else { BOLD }, &wording::tally(report)),
        ],
    );
    page.finish()
}

fn policies(page: &mut Page, report: &Report) {
    let is_unchanged = |policy: &&PolicyReport| !page.verbose && wording::is_unchanged(policy, report);
    let (unchanged, changed): (Vec<&PolicyReport>, Vec<&PolicyReport>) = report.policies.iter().partition(is_unchanged);
    let (under_config, edited): (Vec<&PolicyReport>, Vec<&PolicyReport>) =
        unchanged.into_iter().partition(|policy| policy.edited_files.is_empty());
    if edited.len() > UNCHANGED_POLICIES {
        changed.into_iter().for_each(|policy| self::policy(page, policy, report));
        page.gap();
        page.note(0, PLAIN, &wording::unchanged(&edited));
    } else {
        let is_shown = |policy: &&PolicyReport| !under_config.iter().any(|other| std::ptr::eq(*other, *policy));
        report.policies.iter().filter(is_shown).for_each(|policy| self::policy(page, policy, report));
    }
    if under_config.iter().any(|policy| policy.language != "config") {
        page.gap();
        let count = counted(under_config.len(), "policy");
        page.note(0, PLAIN, &format!("Proved: the config's edit changes no decision of {count}."));
    }
}

fn policy(page: &mut Page, policy: &PolicyReport, report: &Report) {
    let is_check = report.is_check();
    let colour = match policy.verdict {
        Verdict::Widened | Verdict::Mixed => RED,
        Verdict::Equivalent if !is_check => GREEN,
        Verdict::Equivalent => DIM,
        _ => YELLOW,
    };
    page.gap();
    page.line_ending_in(
        0,
        &[(BOLD, &policy.name), (DIM, &format!("  {}", policy.file))],
        (colour, &wording::verdict(policy, is_check)),
    );
    if let Some(reach) = wording::reach(policy, page.room(HOLDERS)) {
        page.shortened |= policy.reaches.len() > page.room(HOLDERS);
        page.note(2, PLAIN, &reach);
    }
    for change in policy.changes.iter().take(page.room(CHANGES)) {
        self::change(page, change, &policy.vocabulary, Some(policy));
    }
    page.gap();
    page.left_out(2, policy.changes.len().saturating_sub(page.room(CHANGES)), "change");
    let findings: Vec<&Finding> = wording::standalone(policy, is_check).collect();
    for alike in findings.chunk_by(|a, b| (a.severity, a.kind, a.state) == (b.severity, b.kind, b.state)) {
        let room = page.room(if is_check || alike[0].severity == Severity::Fail {
            FINDINGS_OF_A_KIND
        } else {
            WARNINGS_OF_A_KIND
        });
        alike.iter().take(room).for_each(|finding| self::finding(page, finding, &policy.vocabulary));
        page.left_out(2, alike.len().saturating_sub(room), &format!("{} finding", alike[0].kind.name()));
    }
    let holding: Vec<&str> = policy
        .properties
        .iter()
        .filter(|property| {
            property.status == PropertyStatus::Holds && property.before != Some(PropertyStatus::Violated)
        })
        .map(|property| &*property.name)
        .collect();
    if report.audit.is_some() {
        policy
            .properties
            .iter()
            .for_each(|property| page.note(2, PLAIN, &format!("property {}", wording::property(property))));
    } else if !holding.is_empty() {
        page.sentence(
            2,
            (GREEN, "✓ "),
            (
                PLAIN,
                &format!(
                    "Proved: {} {} {}.",
                    if holding.len() == 1 { "property" } else { "properties" },
                    listed(&holding, "and"),
                    if holding.len() == 1 { "holds" } else { "hold" }
                ),
            ),
            "",
        );
    }
    if is_check {
        removable(page, policy);
    }
    for unanswered in &policy.unanswered {
        page.sentence(2, (YELLOW, "? "), (PLAIN, &format!("Unknown: {}.", unanswered.question)), "");
    }
    page.gap();
    if !is_check {
        page.note(2, if policy.exhaustive { PLAIN } else { YELLOW }, wording::proof(policy));
    }
    let existing = policy
        .findings
        .iter()
        .filter(|finding| !is_check && finding.state == State::Existing && finding.kind == FindingKind::Redundancy)
        .count();
    let existing = (existing > 0).then(|| {
        format!(
            "{} near the edit {} there before.",
            counted(existing, "redundancy"),
            if existing == 1 { "was" } else { "were" }
        )
    });
    let not_modelled = (!policy.not_modelled.is_empty()).then(|| {
        format!("Not modelled, so taken as unknown but the same throughout: {}.", listed(&policy.not_modelled, "and"))
    });
    let coverage = wording::coverage(policy).filter(|_| policy.presence.is_none() && !policy.changes.is_empty());
    wording::replay(policy).into_iter().chain(not_modelled).for_each(|note| page.note(2, PLAIN, &note));
    coverage
        .into_iter()
        .chain(existing)
        .reduce(|a, b| format!("{a} {b}"))
        .into_iter()
        .for_each(|note| page.note(2, DIM, &note));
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

fn change(page: &mut Page, change: &Change, words: &Vocabulary, policy: Option<&PolicyReport>) {
    let sign = match policy.map_or(Some(true), |policy| wording::gains_access(policy, change)) {
        Some(true) => "+",
        Some(false) => "-",
        None => "~",
    };
    let colour = colour_of(policy.map_or(Severity::Warn, |policy| wording::severity_of(policy, change)));
    let summary = format!("  {}{}", if change.region.confirmed { "" } else { "possibly " }, change.summary);
    page.gap();
    page.line_ending_in(
        2,
        &[(colour.bold(), &format!("{sign} {}", wording::transition(change, words))), (PLAIN, &summary)],
        (DIM, &change.id),
    );
    page.rows(6, &rows::of_change(change, words, policy));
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
        .filter(|row| row.label != "example" || page.verbose || finding.severity == Severity::Fail);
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
        page.line(2, &[(BOLD, &title), (DIM, "  same text")]);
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
