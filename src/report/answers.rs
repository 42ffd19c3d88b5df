//! `query`, `eval` and `list` for a terminal.

use super::terminal::{BOLD, DIM, GREEN, PLAIN, Page, RED, YELLOW};
use super::{rows, wording};
use crate::common::words::{counted, listed};
use crate::policy::Strength;
use crate::results::{Evaluation, Listing, QueryAnswer, QueryReport};

const REGIONS: usize = 40;

pub fn query_as_text(report: &QueryReport, verbose: bool) -> String {
    let mut page = Page::new(verbose);
    report.policies.iter().for_each(|answer| self::answer(&mut page, answer));
    page.gap();
    page.offer_more();
    page.note(0, DIM, &format!("Proofs cover {}.", report.space));
    page.finish()
}

fn answer(page: &mut Page, answer: &QueryAnswer) {
    let words = &answer.vocabulary;
    let count = answer
        .decision
        .map(|decision| format!("{}: {}", words.word(decision), counted(answer.regions.len(), "region")));
    page.gap();
    page.line_ending_in(
        0,
        &[(BOLD, &answer.name), (DIM, &format!("  {}", answer.file))],
        (PLAIN, &count.unwrap_or_default()),
    );
    for case in answer.regions.iter().take(page.room(REGIONS)) {
        page.gap();
        page.line(2, &[(BOLD, &case.summary)]);
        page.rows(6, &rows::of_case(case, words));
    }
    page.gap();
    page.left_out(2, answer.regions.len().saturating_sub(page.room(REGIONS)), "region");
    if let Some(decision) = answer.decision.filter(|_| answer.exhaustive) {
        page.note(
            2,
            PLAIN,
            &format!(
                "Proved: no {}request in question is {}.",
                if answer.regions.is_empty() { "" } else { "other " },
                match words.word(decision) {
                    "permit" => "permitted",
                    "deny" => "denied",
                    word => word,
                }
            ),
        );
    }
    let may: Vec<&str> = answer.may.iter().map(|decision| words.word(*decision)).collect();
    page.note(
        2,
        PLAIN,
        &match answer.must {
            Some(decision) => format!("Every request in question must get: {}.", words.word(decision)),
            None if may.is_empty() && answer.unanswered.is_empty() => "No request meets the conditions.".into(),
            None => format!("A request in question may get: {}.", listed(&may, "or")),
        },
    );
    if !answer.not_modelled.is_empty() {
        page.note(2, PLAIN, &format!("Not modelled, so taken as unknown: {}.", listed(&answer.not_modelled, "and")));
    }
    answer.unanswered.iter().for_each(|unanswered| {
        page.sentence(2, (YELLOW, "? "), (PLAIN, &format!("Unknown: {}.", unanswered.question)), "")
    });
}

pub fn evaluations_as_text(evaluations: &[Evaluation]) -> String {
    let mut page = Page::new(true);
    for of_request in evaluations.chunk_by(|a, b| a.request == b.request) {
        page.gap();
        page.line(
            0,
            &[
                (BOLD, &format!("request {}", of_request[0].request)),
                (PLAIN, &of_request[0].name.as_ref().map_or(String::new(), |name| format!("  {name}"))),
            ],
        );
        for evaluation in of_request {
            let (words, colour) = (&evaluation.vocabulary, [GREEN, RED, PLAIN, YELLOW][evaluation.decision as usize]);
            page.line(
                2,
                &[(PLAIN, &format!("{}: ", evaluation.policy)), (colour.bold(), words.word(evaluation.decision))],
            );
            for (index, rule) in evaluation.rules.iter().enumerate() {
                let path: String =
                    evaluation.paths.get(index).into_iter().flatten().map(|set| format!("{set} › ")).collect();
                page.sentence(
                    4,
                    (DIM, "by "),
                    (PLAIN, &format!("{path}{}", wording::rule(rule, words))),
                    &format!("{}:{}", rule.file, rule.line),
                );
            }
            for obligation in &evaluation.obligations {
                let named = |(index, arg)| {
                    obligation.arg_names.get(index).map_or(String::new(), |name: &String| format!("{name}="))
                        + &wording::value(arg)
                };
                let args: Vec<String> = obligation.args.iter().enumerate().map(named).collect();
                let sign = if obligation.strength == Strength::Optional { "optional " } else { "obligation " };
                page.sentence(4, (DIM, sign), (PLAIN, &format!("{}({})", obligation.name, args.join(", "))), "");
            }
            if !evaluation.depends_on.is_empty() {
                page.sentence(
                    4,
                    (YELLOW, "? "),
                    (
                        PLAIN,
                        &format!("May depend on {}, which cannot be run here.", listed(&evaluation.depends_on, "and")),
                    ),
                    "",
                );
            }
        }
    }
    page.finish()
}

pub fn listing_as_text(listing: &Listing) -> String {
    let mut page = Page::new(true);
    page.line(0, &[(BOLD, &counted(listing.policies.len(), "entry point"))]);
    for policy in &listing.policies {
        let (kind, place) = (format!("{:<9}", policy.kind.name()), format!("{}:{}", policy.file, policy.line));
        page.line_ending_in(
            2,
            &[(DIM, &kind), (PLAIN, &policy.name), (DIM, &format!("  {}", policy.language))],
            (DIM, &place),
        );
        let others: Vec<&String> = policy.files.iter().filter(|file| **file != policy.file).collect();
        if !others.is_empty() {
            page.note(11, DIM, &format!("with {}", listed(&others, "and")));
        }
    }
    if !listing.not_analysed.is_empty() {
        page.gap();
        page.line(0, &[(BOLD, "Not analysed")]);
    }
    for file in &listing.not_analysed {
        page.line(2, &[(YELLOW, &file.path)]);
        page.note(6, PLAIN, &file.reason);
    }
    page.finish()
}
