//! The matrix of which zones reach which, over all headers.
//!
//! A cell is about the packets from its row's zone to its column's subnets. A zone that is one
//! subnet sends only from its own addresses, and any other zone from all. The cost is one search of
//! the graph for each tile in which some subnet is served.

use super::zones::{MOST_ZONES, Zone, Zones};
use crate::error::Error;
use crate::forwarding::{Ends, Example, Graph, GraphSearch, PacketLookup, fate_text};
use crate::header::Layout;
use crate::network::HeaderDecisions;
use crate::network::{AclVerdict, Network, NodeId, Stops, TableId};
use crate::options::Options;
use crate::sweep::{JointSpace, Plan, ScopeId, ScopeSet, Tally, Tile, Visitor};
use crate::util::Id;
use rayon::prelude::*;
use std::collections::BTreeMap;

#[derive(Clone, Debug)]
pub struct Matrix {
    pub zones: Vec<String>,
    /// How many zones did not fit.
    pub left_out: usize,
    /// Each zone is one subnet, and sends from its own addresses.
    pub is_by_subnet: bool,
    /// Row by row.
    pub cells: Vec<MatrixCell>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reach {
    /// Every header arrives, on every branch.
    All,
    Part,
    None,
    /// None is known to arrive, and some may.
    Unknown,
    /// The two zones have no address family in common.
    NotApplicable,
}

#[derive(Clone, Debug)]
pub struct MatrixCell {
    pub reach: Reach,
    /// A packet that arrives, and one that may not, each with its fate.
    pub examples: Vec<String>,
}

/// What happens to some packet between two zones.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Observation {
    Arrives,
    Unsure,
    Fails,
}

/// For each row, column and observation: the first tile that shows it, and where its packet starts.
type Observations<'a> = BTreeMap<(usize, usize, Observation), (Tally, &'a (NodeId, Vec<TableId>))>;

/// A vertex's ends are a word with one bit for each zone that it reaches. These two bits stand for
/// its other ends.
const FAILS: u64 = 1 << MOST_ZONES;
const UNSURE: u64 = FAILS << 1;

struct MatrixSurvey<'a> {
    network: &'a Network,
    zones: &'a Zones,
    /// Rules look at the source, so a tile's scopes say which zones can send it.
    has_scopes: bool,
}

impl Matrix {
    /// `plans` are those of the network alone. `None` if there are fewer than two zones.
    pub fn of(
        network: &Network,
        zones: &Zones,
        plans: &[Plan],
        options: &Options,
    ) -> Result<Option<Matrix>, Error> {
        let count = zones.all.len();
        if count < 2 {
            return Ok(None);
        }
        let mut examples_seen: BTreeMap<(usize, usize, Observation), String> = BTreeMap::new();
        for own in plans {
            let scopes = source_scopes(zones, own.layout());
            let survey = MatrixSurvey { network, zones, has_scopes: !scopes.is_empty() };
            // The audit's own plan ignores the filters on interfaces where packets start, so those
            // need a plan of their own.
            let has_filters = zones
                .all
                .iter()
                .flat_map(|zone| &zone.entry_points)
                .any(|entry_point| !entry_point.1.is_empty());
            let scoped = (survey.has_scopes || has_filters)
                .then(|| Plan::new(JointSpace::joint(&[network], own.layout(), scopes), options))
                .transpose()?;
            let plan = scoped.as_ref().unwrap_or(own);
            let mut observations = plan.sweep(&survey);
            observations.retain(|key, _| !examples_seen.contains_key(key));
            examples_seen.par_extend(observations.into_par_iter().map(
                |(key, (tally, entry_point))| {
                    (key, describe_example(network, plan, &tally, entry_point))
                },
            ));
        }
        let cell = |place: usize| {
            let [arrives, unsure, fails] =
                [Observation::Arrives, Observation::Unsure, Observation::Fails].map(
                    |observation| {
                        examples_seen.get(&(place / count, place % count, observation)).cloned()
                    },
                );
            let reach = match (&arrives, &unsure, &fails) {
                (Some(_), None, None) => Reach::All,
                (Some(_), ..) => Reach::Part,
                (None, Some(_), _) => Reach::Unknown,
                (None, None, Some(_)) => Reach::None,
                (None, None, None) => Reach::NotApplicable,
            };
            let mut examples: Vec<String> = arrives.into_iter().chain(unsure.or(fails)).collect();
            examples.dedup();
            MatrixCell { reach, examples }
        };
        Ok(Some(Matrix {
            zones: zones.all.iter().map(|zone| zone.name.clone()).collect(),
            left_out: zones.left_out,
            is_by_subnet: zones.all[0].subnet.is_some(),
            cells: (0..count * count).map(cell).collect(),
        }))
    }
}

/// A scope for the addresses of each zone as a source. Empty if no rule looks at the source.
fn source_scopes(zones: &Zones, layout: &Layout) -> Vec<ScopeSet> {
    let source = layout.fields().iter().position(|field| field.name == "src");
    let scope = |(place, zone): (usize, &Zone)| {
        let mut set = layout.whole().clone();
        set.0[source?] = zone.subnet.filter(|subnet| subnet.family == layout.family())?.addresses;
        Some(ScopeSet { scope: ScopeId::at(place), set })
    };
    zones.all.iter().enumerate().filter_map(scope).collect()
}

fn describe_example(
    network: &Network,
    plan: &Plan,
    tally: &Tally,
    (start, filters): &(NodeId, Vec<TableId>),
) -> String {
    let packet = plan.example_in(tally, |_| Some(*start));
    let lookup = PacketLookup::new(network, plan.layout(), &packet);
    let fate = match AclVerdict::in_turn(filters, |filter| lookup.acl_verdict_at_start(filter)) {
        AclVerdict::Permits => fate_text(&lookup, *start),
        AclVerdict::Denies => "denied as it enters".to_owned(),
        AclVerdict::Unsure(_) => "lost from sight as it enters".to_owned(),
    };
    format!("{} from {} is {fate}", Example::of(plan.layout(), &packet), network.name(*start))
}

impl MatrixSurvey<'_> {
    fn sends(&self, row: usize, tile: &Tile) -> bool {
        let is_of_family = self.zones.all[row]
            .subnet
            .is_none_or(|subnet| subnet.family == tile.plan.layout().family());
        is_of_family && (!self.has_scopes || tile.scopes.contains(&ScopeId::at(row)))
    }
}

impl<'a> Visitor for MatrixSurvey<'a> {
    type Scratch = GraphSearch;
    type Output = Observations<'a>;

    fn scratch(&self) -> GraphSearch {
        GraphSearch::new(self.network.node_count())
    }

    fn visit(&self, walker: &mut GraphSearch, observations: &mut Observations<'a>, tile: &Tile) {
        let decider = &tile.sides[0];
        let decisions = decider.vertices().0;
        let zone_at = |vertex: NodeId| {
            let rule = decisions[vertex]
                .has(Stops::SUBNET | Stops::DELIVER)
                .then(|| decider.winner(vertex))
                .flatten();
            rule.and_then(|rule| self.zones.served_by(self.network, rule))
                .map_or(0, |zone| 1u64 << zone)
        };
        if decisions.keys().all(|vertex| zone_at(vertex) == 0) {
            return;
        }
        let graph = Graph::of(decider);
        let served = graph
            .nodes()
            .filter(|&vertex| graph.is_unchanged(vertex))
            .fold(0, |bits, vertex| bits | zone_at(vertex));
        walker.sort(
            &graph,
            self.zones
                .all
                .iter()
                .flat_map(|zone| &zone.entry_points)
                .map(|entry_point| entry_point.0),
        );
        let ends = walker.unions(&graph, FAILS, |vertex| {
            match (graph.own_ends(vertex), zone_at(vertex)) {
                (own, zone) if own.contains(Ends::UNKNOWN) => zone | UNSURE,
                (own, zone)
                    if own.intersects(Ends::DROPPED | Ends::EXITS)
                        || zone == 0 && !own.is_empty() =>
                {
                    zone | FAILS
                }
                (_, zone) => zone,
            }
        });
        for (row, zone) in
            self.zones.all.iter().enumerate().filter(|&(row, _)| self.sends(row, tile))
        {
            let mut last = None;
            for entry_point in &zone.entry_points {
                let ends = match AclVerdict::in_turn(&entry_point.1, |filter| {
                    decider.acl_verdict_at_start(filter)
                }) {
                    AclVerdict::Permits => ends[entry_point.0],
                    AclVerdict::Denies => FAILS,
                    AclVerdict::Unsure(_) => UNSURE,
                };
                if last.replace(ends) == Some(ends) {
                    continue;
                }
                for column in
                    (0..self.zones.all.len()).filter(|column| (served | ends) >> column & 1 == 1)
                {
                    let arrives = ends >> column & 1 == 1;
                    let is_meant = served >> column & 1 == 1;
                    let observed = [
                        (Observation::Arrives, arrives),
                        (Observation::Unsure, is_meant && ends & UNSURE != 0),
                        (Observation::Fails, is_meant && (!arrives || ends & FAILS != 0)),
                    ];
                    for (observation, _) in observed.into_iter().filter(|observation| observation.1)
                    {
                        observations.entry((row, column, observation)).or_insert_with(|| {
                            let mut tally = Tally::default();
                            tally.add(tile, &tile.headers());
                            (tally, entry_point)
                        });
                    }
                }
            }
        }
    }

    fn merge(&self, earlier: &mut Observations<'a>, later: Observations<'a>) {
        for (key, observation) in later {
            earlier.entry(key).or_insert(observation);
        }
    }
}
