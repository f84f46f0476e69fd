//! Lets the hosts that have the same rules share the work of flattening them.

use std::collections::BTreeMap;
use std::net::IpAddr;
use std::sync::{Arc, Mutex, OnceLock};

use rayon::prelude::*;
use typed_index_collections::TiSlice;

use super::answers::Crossing;
use super::firewall::{Firewall, Stage};
use super::flattened::{FlatFilter, FlatTable, Flattened, Passing};
use super::matching::{Answer, Situation};
use super::state::PacketState;
use super::usage::Usage;
use crate::header::{ByFamily, Family};
use crate::import::model::{Criteria, Device, MatchColumn};
use crate::import::topology::HostId;
use crate::util::{Map, in_groups, lock};

/// From this many rules on, hosts share a stage even if it asks for their own addresses.
const RULES_TO_PRESORT: usize = 200;
/// Each such test doubles the tables.
const MOST_PRESORTED: usize = 2;

/// The rules that one or more hosts have.
pub struct SharedFirewall<'a> {
    pub families: ByFamily<Firewall<'a>>,
    pub hosts: Vec<HostId>,
    flattened: Mutex<Map<Situation, Arc<OnceLock<Option<Flattened>>>>>,
    /// By name, so that equal results take their memory once.
    filters: Mutex<Map<String, Arc<FlatFilter>>>,
    tables: Mutex<Map<String, Arc<FlatTable>>>,
}

impl<'a> SharedFirewall<'a> {
    /// One for each distinct list of rule sets among the devices.
    pub fn all_of(devices: &TiSlice<HostId, &'a Device>) -> Vec<SharedFirewall<'a>> {
        let identity = |&id: &HostId| -> Vec<usize> {
            let rulesets = devices[id].firewall.rulesets.iter();
            rulesets.map(|dumped| Arc::as_ptr(&dumped.ruleset).addr()).collect()
        };
        let shared = |hosts: Vec<HostId>| SharedFirewall {
            families: ByFamily::from_fn(|family| {
                Firewall::new(&devices[hosts[0]].firewall.rulesets, family)
            }),
            hosts,
            flattened: Mutex::default(),
            filters: Mutex::default(),
            tables: Mutex::default(),
        };
        in_groups(devices.keys(), identity).into_par_iter().map(shared).collect()
    }

    /// Each host's firewall, in the order of the hosts.
    pub fn by_host<'f>(all: &'f [SharedFirewall<'a>]) -> Vec<&'f SharedFirewall<'a>> {
        let pairs =
            all.iter().flat_map(|firewall| firewall.hosts.iter().map(move |&id| (id, firewall)));
        pairs.collect::<BTreeMap<_, _>>().into_values().collect()
    }

    pub fn is_empty(&self) -> bool {
        self.families.iter().all(Firewall::is_empty)
    }

    pub fn uses(&self, test: impl Fn(&Usage) -> bool) -> bool {
        self.families.iter().any(|firewall| test(&firewall.usage))
    }

    fn flatten(&self, situation: Situation) -> Option<Flattened> {
        let known = lock(&self.flattened).entry(situation.clone()).or_default().clone();
        let flatten = || {
            let Flattened { filters, then } =
                Flattened::of(&self.families[situation.family], &situation)?;
            let filter = |it: Arc<FlatFilter>| {
                lock(&self.filters).entry_ref(&it.name).or_insert(it.clone()).clone()
            };
            let then = match then {
                Passing::Table(it) => Passing::Table(
                    lock(&self.tables).entry_ref(&it.name).or_insert(it.clone()).clone(),
                ),
                alike => alike,
            };
            Some(Flattened { filters: filters.into_iter().map(filter).collect(), then })
        };
        known.get_or_init(flatten).clone()
    }
}

/// One host's firewall.
pub struct HostFirewall<'a> {
    pub shared: &'a SharedFirewall<'a>,
    /// The file of each of its rule sets.
    pub files: Arc<[String]>,
    routing_bits: u32,
    tracks_ipvs: bool,
}

impl<'a> HostFirewall<'a> {
    pub fn new(device: &Device, shared: &'a SharedFirewall<'a>) -> HostFirewall<'a> {
        let marks = device.table_rules.iter().flatten().filter_map(|rule| rule.mark);
        HostFirewall {
            shared,
            files: device.firewall.rulesets.iter().map(|dumped| dumped.file.clone()).collect(),
            routing_bits: marks.fold(0, |bits, mark| bits | mark.mask),
            tracks_ipvs: device.firewall.tracks_ipvs.unwrap_or(true),
        }
    }

    pub fn usage(&self, family: Family, stage: Stage) -> &'a Usage<'a> {
        &self.shared.families[family].stage(stage).usage
    }

    /// `address` is the one to masquerade as, or to redirect to.
    fn situation(
        &self,
        crossing: Crossing,
        state: PacketState,
        address: Option<IpAddr>,
    ) -> Situation {
        let usage = self.usage(crossing.family, crossing.stage);
        Situation {
            stage: crossing.stage,
            family: crossing.family,
            state,
            answers: usage.host_tests.values().iter().map(|test| crossing.answer(test)).collect(),
            interface_address: address.filter(|_| usage.needs_interface_address),
            is_unnumbered: usage.needs_interface_address && address.is_none() && crossing.stage == Stage::Arrival
    // For IPv6 the kernel would take the link-local address.
    && crossing.family == Family::Ipv4 && !crossing.host.device.interfaces.is_empty(),
            routing_bits: self.routing_bits,
            tracks_ipvs: self.tracks_ipvs,
        }
    }

    pub fn flatten(
        &self,
        crossing: Crossing,
        state: PacketState,
        address: Option<IpAddr>,
    ) -> Flattened {
        self.shared
            .flatten(self.situation(crossing, state, address))
            .expect("no answer is presorted")
    }

    /// Like [`Self::flatten`], as a list of cases in which the first match wins.
    ///
    /// Each node of a cluster treats its own addresses specially, for node ports. If packets are first
    /// sorted into those for the node and all others, the large tables are the same on every node.
    pub fn flatten_by_case(
        &self,
        crossing: Crossing,
        state: PacketState,
        address: Option<IpAddr>,
    ) -> Vec<(Criteria, Flattened)> {
        let is_shared = self.shared.hosts.len() > 1
            && self.usage(crossing.family, crossing.stage).rules >= RULES_TO_PRESORT;
        if is_shared {
            let cases = presorted(self.situation(crossing, state, address)).into_iter();
            let cases = cases
                .map(|(criteria, situation)| Some((criteria, self.shared.flatten(situation)?)));
            if let Some(cases) = cases.collect() {
                return cases;
            }
        }
        vec![(Criteria::default(), self.flatten(crossing, state, address))]
    }
}

fn presorted(situation: Situation) -> Vec<(Criteria, Situation)> {
    let answers = situation.answers.clone();
    let mut cases = vec![(Criteria::default(), situation)];
    let of_destination =
        answers.into_iter().enumerate().filter_map(|(place, answer)| match answer {
            Answer::Within(MatchColumn::Dst, values) => {
                Some((place, Criteria::of(MatchColumn::Dst, values)))
            }
            _ => None,
        });
    for (place, holding) in of_destination.take(MOST_PRESORTED) {
        for (criteria, situation) in std::mem::take(&mut cases) {
            for (criteria, holds) in [(criteria.and(&holding), true), (criteria, false)] {
                let mut situation = situation.clone();
                situation.answers[place] = Answer::Presorted(MatchColumn::Dst, holds);
                cases.extend(criteria.is_possible().then_some((criteria, situation)));
            }
        }
    }
    cases
}
