//! Which zones reach which, over all headers.
//!
//! A cell is about the headers that its column's subnets are served, from each entrance of its row. A row
//! that is one subnet sends from its own addresses, and any other from all. The cost is a search of the
//! graph for each tile in which some subnet is served.

use super::zones::{MOST_ZONES, Zone, Zones};
use crate::error::Error;
use crate::forwarding::{Ends, Example, Graph, Lookup, Walker, fate_text};
use crate::header::Layout;
use crate::network::Decided;
use crate::network::{Network, NodeId, Screening, Stops, TableId};
use crate::options::Options;
use crate::sweep::{JointSpace, Plan, ScopeId, ScopeSet, Tally, Tile, Visitor};
use crate::util::Id;
use rayon::prelude::*;
use std::collections::BTreeMap;

#[derive(Clone, Debug)]
pub struct Matrix {
    pub zones: Vec<String>,
    /// The zones that it has no room for.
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
    /// The two have no address family in common.
    Moot,
}

#[derive(Clone, Debug)]
pub struct MatrixCell {
    pub reach: Reach,
    /// A packet that arrives, and one that may not, each with its fate.
    pub examples: Vec<String>,
}

/// What can be seen of a pair of zones.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Sign {
    Arrives,
    Unsure,
    Fails,
}

/// The first tile with each sign, by row and column, and the entrance that shows it.
type Sightings<'a> = BTreeMap<(usize, usize, Sign), (Tally, &'a (NodeId, Vec<TableId>))>;

/// Beside a bit for each zone, these tell of the other ends of a vertex's branches.
const FAILS: u64 = 1 << MOST_ZONES;
const UNSURE: u64 = FAILS << 1;

struct MatrixSurvey<'a> {
    network: &'a Network,
    zones: &'a Zones,
    /// A tile's scopes are the zones that its sources are in.
    has_scopes: bool,
}

impl Matrix {
    /// `plans` are the network's own. `None` for fewer than two zones.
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
        let mut told: BTreeMap<(usize, usize, Sign), String> = BTreeMap::new();
        for own in plans {
            let scopes = source_scopes(zones, own.layout());
            let survey = MatrixSurvey { network, zones, has_scopes: !scopes.is_empty() };
            // Only the plan of a question minds the filters on which packets enter.
            let has_filters = zones
                .all
                .iter()
                .flat_map(|zone| &zone.entrances)
                .any(|entrance| !entrance.1.is_empty());
            let scoped = (survey.has_scopes || has_filters)
                .then(|| Plan::new(JointSpace::joint(&[network], own.layout(), scopes), options))
                .transpose()?;
            let plan = scoped.as_ref().unwrap_or(own);
            let mut sightings = plan.sweep(&survey);
            sightings.retain(|key, _| !told.contains_key(key));
            told.par_extend(
                sightings
                    .into_par_iter()
                    .map(|(key, (tally, entrance))| (key, tell(network, plan, &tally, entrance))),
            );
        }
        let cell = |place: usize| {
            let [arrives, unsure, fails] = [Sign::Arrives, Sign::Unsure, Sign::Fails]
                .map(|sign| told.get(&(place / count, place % count, sign)).cloned());
            let reach = match (&arrives, &unsure, &fails) {
                (Some(_), None, None) => Reach::All,
                (Some(_), ..) => Reach::Part,
                (None, Some(_), _) => Reach::Unknown,
                (None, None, Some(_)) => Reach::None,
                (None, None, None) => Reach::Moot,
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

/// None where no rule looks at the source.
fn source_scopes(zones: &Zones, layout: &Layout) -> Vec<ScopeSet> {
    let source = layout.fields().iter().position(|field| field.name == "src");
    let scope = |(place, zone): (usize, &Zone)| {
        let mut set = layout.whole().clone();
        set.0[source?] = zone.subnet.filter(|subnet| subnet.family == layout.family())?.addresses;
        Some(ScopeSet { scope: ScopeId::at(place), set })
    };
    zones.all.iter().enumerate().filter_map(scope).collect()
}

fn tell(
    network: &Network,
    plan: &Plan,
    tally: &Tally,
    (start, filters): &(NodeId, Vec<TableId>),
) -> String {
    let packet = plan.example_in(tally, |_| Some(*start));
    let lookup = Lookup::new(network, plan.layout(), &packet);
    let fate = match Screening::in_turn(filters, |filter| lookup.screening_at_start(filter)) {
        Screening::Permits => fate_text(&lookup, *start),
        Screening::Denies => "denied as it enters".to_owned(),
        Screening::Unsure(_) => "lost from sight as it enters".to_owned(),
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
    type Scratch = Walker;
    type Output = Sightings<'a>;

    fn scratch(&self) -> Walker {
        Walker::new(self.network.node_count())
    }

    fn visit(&self, walker: &mut Walker, sightings: &mut Sightings<'a>, tile: &Tile) {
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
            self.zones.all.iter().flat_map(|zone| &zone.entrances).map(|entrance| entrance.0),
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
            for entrance in &zone.entrances {
                let ends = match Screening::in_turn(&entrance.1, |filter| {
                    decider.screening_at_start(filter)
                }) {
                    Screening::Permits => ends[entrance.0],
                    Screening::Denies => FAILS,
                    Screening::Unsure(_) => UNSURE,
                };
                if last.replace(ends) == Some(ends) {
                    continue;
                }
                for column in
                    (0..self.zones.all.len()).filter(|column| (served | ends) >> column & 1 == 1)
                {
                    let (arrives, is_meant) = (ends >> column & 1 == 1, served >> column & 1 == 1);
                    let signs = [
                        (Sign::Arrives, arrives),
                        (Sign::Unsure, is_meant && ends & UNSURE != 0),
                        (Sign::Fails, is_meant && (!arrives || ends & FAILS != 0)),
                    ];
                    for (sign, _) in signs.into_iter().filter(|sign| sign.1) {
                        sightings.entry((row, column, sign)).or_insert_with(|| {
                            let mut tally = Tally::default();
                            tally.add(tile, &tile.headers());
                            (tally, entrance)
                        });
                    }
                }
            }
        }
    }

    fn merge(&self, earlier: &mut Sightings<'a>, later: Sightings<'a>) {
        for (key, sighting) in later {
            earlier.entry(key).or_insert(sighting);
        }
    }
}
