//! Whether any rendering reaches what an edit touches.

use super::branches::Test;
use super::chart::{Chart, ROOT};
use super::render::{Run, Variant};
use super::routes::{Hop, Route};
use crate::common::Side;
use crate::policy::Place;
use crate::sources::{Files, Unread};
use std::collections::{BTreeMap, BTreeSet};

/// The start of a branch's body.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Probe<'m> {
    path: &'m str,
    offset: usize,
    /// What a helper prints may be changed or dropped, so there the probe stops Helm with its mark.
    is_in_helper: bool,
}

impl Probe<'_> {
    fn mark(&self) -> String {
        format!("policy-impact-reached-{}-{}.", self.path, self.offset)
            .replace(|c: char| !c.is_ascii_alphanumeric(), "-")
    }
}

fn probes_on<'m>(route: &Route<'m>) -> Vec<Probe<'m>> {
    let probe = |(hop, number): (&Hop<'m>, usize)| {
        let branch = hop.branch?;
        let is_in_helper = matches!(branch.tests.first(), Some(Test::Called(_)));
        // A helper's own body is reached wherever the line that calls it is.
        let is_decided_later = is_in_helper && branch.tests.len() == 1 && number < route.len();
        (!is_decided_later).then_some(Probe { path: hop.outline.path, offset: branch.body.start, is_in_helper })
    };
    route.iter().zip(1..).filter_map(probe).collect()
}

fn unread(routes: &[Route<'_>]) -> Option<Unread> {
    let hop = routes.first()?.iter().find(|hop| hop.branch.is_some())?;
    let source = &hop.outline.template.source;
    let reason = format!(
        "no values file or switch that was tried reaches line {}; add a values file that does to the chart's `ci` folder",
        hop.line
    );
    Some(Unread::new(
        Place { file: source.path.clone(), line: hop.line },
        reason,
        &source.text[hop.branch?.body.clone()],
    ))
}

struct Prober<'m> {
    files: &'m Files<'m>,
    chart: &'m Chart,
    reached: BTreeSet<Probe<'m>>,
}

/// Each of `wanted` has the routes from one edit, of which one must be rendered from end to end.
pub fn unreached<'m>(
    wanted: &[&[Route<'m>]],
    files: &'m Files<'m>,
    chart: &'m Chart,
    variants: &[Variant],
) -> Vec<Unread> {
    let (mut prober, mut open) = (Prober { files, chart, reached: BTreeSet::new() }, wanted.to_vec());
    prober.close(&mut open);
    for variant in variants {
        let probes = open.iter().flat_map(|routes| routes.iter()).flat_map(probes_on);
        let (in_helpers, others) =
            probes.filter(|probe| !prober.reached.contains(probe)).partition(|probe| probe.is_in_helper);
        prober.try_printing(&others, variant);
        prober.try_stopping(in_helpers, variant);
        prober.close(&mut open);
    }
    let by_content: BTreeMap<_, _> =
        open.into_iter().rev().filter_map(unread).map(|part| (part.digest.full(), part)).collect();
    by_content.into_values().collect()
}

impl<'m> Prober<'m> {
    fn close(&self, open: &mut Vec<&[Route<'m>]>) {
        open.retain(|routes| {
            !routes.iter().any(|route| probes_on(route).iter().all(|probe| self.reached.contains(probe)))
        });
    }

    fn marked(&self, probes: &BTreeSet<Probe<'m>>, variant: &Variant, text_of: fn(&Probe<'_>) -> String) -> Run {
        let mut marked: BTreeMap<&str, String> = BTreeMap::new();
        for probe in probes.iter().rev() {
            let Some(template) = self.chart.templates.get(probe.path) else { continue };
            marked
                .entry(probe.path)
                .or_insert_with(|| template.source.text.clone())
                .insert_str(probe.offset, &text_of(probe));
        }
        let mut run = Run::new(self.files, self.chart, variant, Side::Head);
        marked.into_iter().for_each(|(path, text)| run.tree.put(format!("{ROOT}/{path}"), text));
        run
    }

    fn try_printing(&mut self, probes: &BTreeSet<Probe<'m>>, variant: &Variant) {
        if !probes.is_empty() {
            let mut run = self.marked(probes, variant, |probe| probe.mark());
            // The marks spoil the YAML, which Helm then prints only with this flag.
            run.arguments.push("--debug".into());
            let printed = run.output(self.files).text;
            self.reached.extend(probes.iter().filter(|probe| printed.contains(&probe.mark())));
        }
    }

    /// Each run shows only the first that is reached.
    fn try_stopping(&mut self, mut probes: BTreeSet<Probe<'m>>, variant: &Variant) {
        while !probes.is_empty() {
            let run = self.marked(&probes, variant, |probe| format!("{{{{ fail \"{}\" }}}}", probe.mark()));
            let complaint = run.output(self.files).complaint.unwrap_or_default();
            let Some(first) = probes.iter().copied().find(|probe| complaint.contains(&probe.mark())) else { return };
            probes.remove(&first);
            self.reached.insert(first);
        }
    }
}
