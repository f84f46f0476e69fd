//! Turns cuts into findings: one for each kind of failure, the worst first.

use std::cmp::Reverse;
use std::collections::BTreeSet;

use super::cuts::Cut;
use super::report::FailureFinding;
use super::triage::Analysis;
use crate::failures::{Model, Outage, Reason};
use crate::network::NodeId;
use crate::util::{MOST_FOLDS, Set, in_groups, natural_key, stem};
use crate::verify::audit::Waivers;

/// What one failure does, for the flows with one status and outcome.
struct Effect<'a> {
    failure: &'a Outage,
    cuts: Vec<&'a Cut>,
    flows: u64,
    /// The cut that has the reason of most of the flows.
    typical: &'a Cut,
}

pub fn findings(
    analysis: &Analysis,
    cuts: &[Cut],
    destinations: &[String],
    waivers: Option<&Waivers>,
) -> Vec<FailureFinding> {
    let Model { network, cabling, .. } = analysis.model;
    let mut effects = Vec::new();
    for of_failure in cuts.chunk_by(|a, b| a.failure == b.failure) {
        for cuts in in_groups(of_failure, |cut| (cut.status, cut.after, cut.waiver)) {
            let by_cause = in_groups(cuts.iter().copied(), |cut| cut.reason.cause);
            let commonest =
                by_cause.iter().min_by_key(|cuts| Reverse(flow_count(cuts.iter().copied())));
            let typical = commonest.map_or(cuts[0], |cuts| cuts[0]);
            let flows = flow_count(cuts.iter().copied());
            effects.push(Effect {
                failure: &analysis.outages[typical.failure],
                cuts,
                flows,
                typical,
            });
        }
    }
    effects.sort_by_cached_key(|it| {
        (it.typical.status, it.typical.after, Reverse(it.flows), natural_key(&it.failure.name))
    });

    // Failures are alike if their devices' names differ only in numbers.
    let likeness = |effect: &Effect| {
        let Cut { status, after, reason, waiver, .. } = effect.typical;
        let places = effect.failure.places(cabling).into_iter();
        let stems: Vec<String> = places.map(|it| stem(&cabling.stations[it], MOST_FOLDS)).collect();
        (
            *status,
            *after,
            reason.cause,
            *waiver,
            effect.flows,
            stems,
            effect.failure.devices.is_empty(),
        )
    };
    let finding = |alike: Vec<Effect>| {
        let Effect { cuts, flows, typical, .. } = &alike[0];
        let mut lists = Set::default();
        let distinct = cuts.iter().filter(|cut| lists.insert(cut.sources.as_ptr()));
        let sources: BTreeSet<NodeId> =
            distinct.flat_map(|cut| cut.sources.iter().copied()).collect();
        let mut from = network.names_of(&Vec::from_iter(sources));
        from.sort_by_cached_key(|name| natural_key(name));
        let mut dst: Vec<String> =
            cuts.iter().map(|cut| destinations[cut.destination].clone()).collect();
        dst.dedup();
        let Reason { cause, at } = typical.reason;
        FailureFinding {
            status: typical.status,
            after: typical.after,
            down: alike.iter().map(|it| it.failure.name.clone()).collect(),
            flows: *flows,
            from,
            dst,
            cause: cause.key(),
            why: cause.sentence(network.name(at)),
            remedy: cause.remedy(),
            waiver: waivers
                .zip(typical.waiver)
                .map(|(waivers, id)| waivers.rows[id].reason.clone()),
        }
    };
    in_groups(effects, likeness).into_iter().map(finding).collect()
}

pub fn flow_count<'a>(cuts: impl Iterator<Item = &'a Cut>) -> u64 {
    cuts.map(|cut| cut.sources.len() as u64).sum()
}
