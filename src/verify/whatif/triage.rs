//! Sorts the flows that failures cut into new, persisting, waived and fixed.

use std::collections::BTreeMap;

use ipnet::IpNet;

use super::cuts::{Cut, SourceLists};
use super::flows::{Destination, Flows};
use crate::failures::{After, Model, Outage};
use crate::header::{Field, HasFamily, Values, bits_of};
use crate::network::NodeId;
use crate::sweep::ScopeId;
use crate::util::{Glob, Id, Map};
use crate::verify::audit::Status;
use crate::verify::audit::{Waiver, Waivers};

/// The flows of one snapshot, with the names by which they are compared with another's.
pub struct Analysis<'a> {
    pub model: &'a Model<'a>,
    pub outages: Vec<Outage>,
    pub flows: Flows,
}

impl Analysis<'_> {
    /// Tells what a failure does to a flow here. Both are given by their names.
    fn outcomes(&self) -> impl Fn(&str, Destination, &str) -> After {
        let mut by_name: Map<(&str, Destination), Vec<&Cut>> = Map::default();
        for cut in &self.flows.cuts {
            let key = (&*self.outages[cut.failure].name, self.flows.destinations[cut.destination]);
            by_name.entry(key).or_default().push(cut);
        }
        move |failure, destination, source| {
            let node = self.model.network.node(source).unwrap_or(NodeId::NONE);
            let mut cuts = by_name.get(&(failure, destination)).into_iter().flatten();
            cuts.find(|cut| cut.sources.binary_search(&node).is_ok())
                .map_or(After::Survives, |cut| cut.after)
        }
    }

    /// Splits each cut by the status and the waiver of its flows.
    fn split(
        &self,
        lists: &SourceLists,
        status_of: impl Fn(&Cut, NodeId) -> Option<(Status, Option<ScopeId>)>,
    ) -> Vec<Cut> {
        let mut split = Vec::new();
        for cut in &self.flows.cuts {
            let mut parts: BTreeMap<_, Vec<NodeId>> = BTreeMap::new();
            for &node in cut.sources.iter() {
                if let Some(status) = status_of(cut, node) {
                    parts.entry(status).or_default().push(node);
                }
            }
            let part = |((status, waiver), nodes)| Cut {
                status,
                waiver,
                sources: lists.share(nodes),
                ..cut.clone()
            };
            split.extend(parts.into_iter().map(part));
        }
        split
    }

    /// The cuts with their statuses.
    pub fn triaged(
        &self,
        baseline: Option<&Analysis>,
        waivers: Option<&Waivers>,
        lists: &SourceLists,
    ) -> Vec<Cut> {
        let network = self.model.network;
        let before = baseline.map(Analysis::outcomes);
        let rows = waivers.iter().flat_map(|it| it.rows.iter_enumerated());
        let rows: Vec<_> = rows
            .filter(|it| it.1.covers_failures)
            .map(|(id, it)| (id, it, it.tables(network)))
            .collect();
        let fields = waivers.map_or(&[][..], |it| &it.fields);
        let names_failure = |waiver: &Waiver, outage: &Outage| {
            let globs = || waiver.nodes.split(';').map(|name| Glob::new(name.trim()));
            let devices = outage
                .places(&self.model.cabling)
                .into_iter()
                .map(|it| &*self.model.cabling.stations[it]);
            devices.chain([&*outage.name]).any(|name| globs().any(|glob| glob.matches(name)))
        };
        let of_failures: Vec<Vec<bool>> = rows
            .iter()
            .map(|row| self.outages.iter().map(|it| names_failure(row.1, it)).collect())
            .collect();

        self.split(lists, |cut, node| {
            let destination = self.flows.destinations[cut.destination];
            let mut covering =
                rows.iter().zip(&of_failures).filter(|((_, waiver, nodes), failures)| {
                    (failures[cut.failure] || nodes[node.table()])
                        && covers_subnet(waiver, fields, destination.subnet)
                });
            let has_expired = covering.clone().any(|(row, _)| row.1.is_expired);
            let failure = &self.outages[cut.failure].name;
            let was_as_bad = before
                .as_ref()
                .is_some_and(|it| it(failure, destination, network.name(node)) <= cut.after);
            Some(match covering.find(|(row, _)| !row.1.is_expired) {
                Some((row, _)) => (Status::Waived, Some(row.0)),
                None if was_as_bad && !has_expired => (Status::Persisting, None),
                None if baseline.is_some() => (Status::New, None),
                None => (Status::Open, None),
            })
        })
    }

    /// For a baseline: its cuts that the later snapshot does not have.
    pub fn fixed_in(&self, later: &Analysis, lists: &SourceLists) -> Vec<Cut> {
        let now = later.outcomes();
        self.split(lists, |cut, node| {
            let destination = self.flows.destinations[cut.destination];
            let after =
                now(&self.outages[cut.failure].name, destination, self.model.network.name(node));
            (after == After::Survives).then_some((Status::Fixed, None))
        })
    }
}

/// A flow has packets of all kinds, so a waiver that names more than destinations covers none.
fn covers_subnet(waiver: &Waiver, fields: &[Field], subnet: Option<IpNet>) -> bool {
    waiver.scope.iter().any(|scope| {
        scope.constraints.iter().all(|it| {
            fields[it.field.index()].name == "dst"
                && subnet.is_some_and(|subnet| {
                    let addresses =
                        Values::range(bits_of(subnet.network()), bits_of(subnet.broadcast()));
                    scope.belongs_to(subnet.family()) && it.values.contains(&addresses)
                })
        })
    })
}
