//! Findings that differ only in their node, and so are told once.

use super::report::{Finding, Status};
use crate::forwarding::{FindingKind, Sketch, trace_from};
use crate::network::Network;
use crate::util::{Set, in_groups};
use rayon::prelude::*;

/// Further entries of a kind are drawn as their path alone.
const SKETCHES_OF_A_KIND: usize = 60;

/// The places of like findings, in the order in which the first of each comes.
pub fn like_findings(findings: &[Finding]) -> Vec<Vec<usize>> {
    in_groups(0..findings.len(), |&place| {
        let finding = &findings[place];
        let is_of_a_node = finding.nodes.len() == 1
            && !matches!(
                finding.kind,
                FindingKind::Loop
                    | FindingKind::Unknown
                    | FindingKind::FilteredBranch
                    | FindingKind::Ambiguity
                    | FindingKind::DeadRule
            );
        let traffic = (&finding.headers, &finding.traffic, &finding.open_traffic);
        let reason = (
            finding.rules.first().map(|rule| &rule.matches),
            finding.path.last().map(|hop| hop.disposition),
        );
        (
            finding.status,
            finding.kind,
            (!is_of_a_node).then_some(place),
            traffic,
            reason,
            &finding.waiver,
        )
    })
}

/// Gives the first of like findings the whole graph of its example.
pub fn add_sketches(findings: &mut [Finding], network: &Network, baseline: Option<&Network>) {
    let firsts: Vec<usize> = like_findings(findings).iter().map(|alike| alike[0]).collect();
    let kinds = firsts.chunk_by(|&a, &b| {
        (findings[a].status, findings[a].kind) == (findings[b].status, findings[b].kind)
    });
    let chosen: Set<usize> =
        kinds.flat_map(|kind| kind.iter().take(SKETCHES_OF_A_KIND)).copied().collect();
    findings.par_iter_mut().enumerate().filter(|(place, _)| chosen.contains(place)).for_each(
        |(_, finding)| {
            let network = baseline.filter(|_| finding.status == Status::Fixed).unwrap_or(network);
            let traced = finding.start.zip(finding.example.as_ref());
            let trace = traced.and_then(|(start, example)| {
                trace_from(network, start, &[], &example.to_string()).ok()
            });
            finding.sketch = trace.as_ref().map(Sketch::of);
        },
    );
}
