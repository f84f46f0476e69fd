//! What an import has to tell, counted by kind.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;

use serde::Serialize;

use crate::network::Gap;
use crate::util::{abridged, counted};

const SHOWN_CASES: usize = 5;

/// The doubts come first, and the plain notes from `Outside` on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Topic {
    Unnumbered,
    UnknownOwner,
    StrayGateway,
    Unresolvable,
    NextHopId,
    NoGateway,
    Tunnel,
    SeveralLinks,
    SeveralOwners,
    OtherVrf,
    NoRoutes,
    PolicyTable,
    Firewall,
    NotModelled,
    Mpls,
    Nat,
    Condition,
    VrfByName,
    RivalVrfs,
    UndefinedList,
    LostLists,
    HostBits,
    DaysApart,
    Outside,
    Implied,
    Local,
    NotInstalled,
    NotIp,
    Fragments,
    OtherLists,
    PassedOver,
}

impl Topic {
    /// What is counted, what is so of it, and what to do.
    #[rustfmt::skip]
    fn words(self) -> (&'static str, &'static str, &'static str) {
        const CABLES: &str = "give the links with --cables, or dump the LLDP and ARP tables too";
        match self {
            Topic::Unnumbered => ("unresolved next hop", "on unnumbered links with no known neighbour", Gap::Unnumbered.remedy()),
            Topic::UnknownOwner => ("unresolved next hop", "that devices with unknown addresses may own", Gap::UnknownOwner.remedy()),
            Topic::StrayGateway => ("next hop", "outside the dump, for traffic that is served inside it", Gap::StrayGateway.remedy()),
            Topic::Unresolvable => ("unresolved next hop", "with no route to them but the default or their own", Gap::Unresolvable.remedy()),
            Topic::NextHopId => ("unresolved next hop", "given by number alone", Gap::NextHopId.remedy()),
            Topic::NoGateway => ("route", "without a gateway, that may lead to a dumped device", Gap::NoGateway.remedy()),
            Topic::Tunnel => ("next hop", "in tunnels that are not followed", Gap::Tunnel.remedy()),
            Topic::SeveralLinks => ("unresolved next hop", "that links of several VRFs have, with no telling which is meant", Gap::SeveralLinks.remedy()),
            Topic::SeveralOwners => ("next hop", "with several owners, forwarded to all of them", CABLES),
            Topic::OtherVrf => ("next hop", "owned in another VRF on the same subnet, and taken to be that", CABLES),
            Topic::NoRoutes => ("route", "into devices or VRFs whose routes are not in the dump", Gap::NoRoutes.remedy()),
            Topic::PolicyTable => ("route or interface", "where policy routing may override", Gap::PolicyRouting.remedy()),
            Topic::Firewall => ("rule", "of a firewall whose effect is not sure", Gap::Firewall.remedy()),
            Topic::NotModelled => ("route", "of a kind that is not modelled", Gap::NotModelled.remedy()),
            Topic::Mpls => ("next hop", "with labels", Gap::Mpls.remedy()),
            Topic::Nat => ("interface", "with address translation", Gap::Nat.remedy()),
            Topic::Condition => ("line", "of access lists whose effect is not sure", Gap::Condition.remedy()),
            Topic::VrfByName => ("route", "into tunnels without a known VNI, taken to end in the VRF of the same name", "dump the VNIs of both ends"),
            Topic::RivalVrfs => ("interface", "with a subnet or address in several VRFs, taken to be in the first", "add the configuration, or the list of each VRF's interfaces"),
            Topic::UndefinedList => ("access list", "in use but not defined, taken to permit everything as the device does", "check the name"),
            Topic::LostLists => ("output", "that should be a configuration but is empty or an error, so that its access lists are not checked", "dump it again, and check that the account may run that command"),
            Topic::HostBits => ("prefix", "with host bits, which were cleared", "check the dump"),
            Topic::DaysApart => ("device", "dumped more than a day before the latest", "dump all devices at one time, or a finding may never have been true"),
            Topic::Outside => ("next hop", "outside the dump, where traffic leaves the network", ""),
            Topic::Implied => ("connected route", "missing from the dump, added from the addresses of their interfaces", ""),
            Topic::Local => ("route", "for link-local, loopback, multicast or broadcast addresses, left out", ""),
            Topic::NotInstalled => ("route", "not installed or not in use, left out", ""),
            Topic::NotIp => ("row", "for labels or other things than IP prefixes, left out", ""),
            Topic::Fragments => ("line", "of access lists for later fragments only, left out", ""),
            Topic::OtherLists => ("access list", "for frames, ARP or roles, left out", ""),
            Topic::PassedOver => ("output", "of other commands, passed over", ""),
        }
    }
}

impl From<Gap> for Topic {
    fn from(gap: Gap) -> Topic {
        match gap {
            Gap::Unnumbered => Topic::Unnumbered,
            Gap::UnknownOwner => Topic::UnknownOwner,
            Gap::StrayGateway => Topic::StrayGateway,
            Gap::Unresolvable => Topic::Unresolvable,
            Gap::NextHopId => Topic::NextHopId,
            Gap::Tunnel | Gap::Underlay => Topic::Tunnel,
            Gap::Mpls => Topic::Mpls,
            Gap::SeveralLinks => Topic::SeveralLinks,
            Gap::Nat => Topic::Nat,
            Gap::Condition => Topic::Condition,
            Gap::NoRoutes => Topic::NoRoutes,
            Gap::PolicyRouting => Topic::PolicyTable,
            Gap::Firewall => Topic::Firewall,
            Gap::NoGateway => Topic::NoGateway,
            Gap::NotModelled => Topic::NotModelled,
        }
    }
}

/// Something that an import has to tell.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Note {
    pub(crate) topic: Topic,
    /// How often it is so.
    pub count: u64,
    /// What is so.
    pub message: String,
    /// What to do about it; may be empty.
    pub remedy: &'static str,
    /// The distinct cases, sorted.
    pub cases: Vec<String>,
}

impl fmt::Display for Note {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)?;
        if !self.cases.is_empty() {
            write!(f, " ({})", abridged(&self.cases, SHOWN_CASES))?;
        }
        if self.remedy.is_empty() { Ok(()) } else { write!(f, "; {}", self.remedy) }
    }
}

#[derive(Default)]
pub struct Notes(BTreeMap<Topic, (u64, BTreeSet<String>)>);

impl Notes {
    pub fn count(&mut self, topic: Topic, times: u64) {
        if times > 0 {
            self.0.entry(topic).or_default().0 += times;
        }
    }

    pub fn add(&mut self, topic: Topic, case: String) {
        self.add_times(topic, case, 1);
    }

    pub fn add_times(&mut self, topic: Topic, case: String, times: u64) {
        let (count, cases) = self.0.entry(topic).or_default();
        *count += times;
        cases.insert(case);
    }

    pub fn append(&mut self, more: Notes) {
        for (topic, (times, more_cases)) in more.0 {
            let (count, cases) = self.0.entry(topic).or_default();
            *count += times;
            cases.extend(more_cases);
        }
    }

    /// The doubts, and the plain notes.
    pub fn sorted(self) -> (Vec<Note>, Vec<Note>) {
        let note = |(topic, (count, cases)): (Topic, (u64, BTreeSet<String>))| {
            let (noun, state, remedy) = topic.words();
            let message = format!("{} {state}", counted(count, noun))
                .replace("prefixs", "prefixes")
                .replace("route or interfaces", "routes or interfaces");
            Note { topic, count, message, remedy, cases: cases.into_iter().collect() }
        };
        self.0.into_iter().map(note).partition(|note| note.topic < Topic::Outside)
    }
}
