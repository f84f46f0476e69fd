//! What an import has to tell, counted by kind.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;

use serde::Serialize;

use crate::util::{abridged, counted};

const SHOWN_CASES: usize = 5;

/// The doubts come first, and the plain notes from `Outside` on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Topic {
    Unnumbered,
    UnknownOwner,
    Unresolvable,
    Tunnel,
    SeveralOwners,
    OtherVrf,
    PartlyOutside,
    NoRoutes,
    PolicyTable,
    NotModelled,
    HostBits,
    Outside,
    Implied,
    Local,
    NotInstalled,
}

impl Topic {
    /// What is counted, what is so of it, and what to do.
    #[rustfmt::skip]
    fn words(self) -> (&'static str, &'static str, &'static str) {
        const CABLES: &str = "give the links with --cables, or dump the LLDP and ARP tables too";
        match self {
            Topic::Unnumbered => ("unresolved next hop", "on unnumbered links with no known neighbour, not followed", CABLES),
            Topic::UnknownOwner => ("unresolved next hop", "on subnets whose devices' addresses are unknown, not followed", CABLES),
            Topic::Unresolvable => ("unresolved next hop", "with no route to them but the default or their own, not followed", "check that the device's dump is whole"),
            Topic::Tunnel => ("next hop", "in tunnels, which are not modelled and not followed", "audit the underlay, and add rules for the overlay by hand"),
            Topic::SeveralOwners => ("next hop", "with several owners, forwarded to all of them", CABLES),
            Topic::OtherVrf => ("next hop", "owned in another VRF on the same subnet, and taken to be that", CABLES),
            Topic::PartlyOutside => ("multipath route", "with branches that are not followed, of which only the others are kept", "dump the missing devices too"),
            Topic::NoRoutes => ("next hop", "owned by devices whose routes are not in the dump, not followed", "dump their routes too"),
            Topic::PolicyTable => ("routing table", "known by number only or not a VRF, each made a node of its own", "`ip rule` is not modelled; add rules for it by hand"),
            Topic::NotModelled => ("route", "of a kind that is not modelled, left out", "add rules for them by hand"),
            Topic::HostBits => ("prefix", "with host bits, which were cleared", "check the dump"),
            Topic::Outside => ("next hop", "outside the dump, where traffic leaves the network", ""),
            Topic::Implied => ("connected route", "missing from the dump, added from the addresses of their interfaces", ""),
            Topic::Local => ("route", "for link-local, loopback, multicast or broadcast addresses, left out", ""),
            Topic::NotInstalled => ("route", "not installed or not in use, left out", ""),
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
    pub fn count(&mut self, topic: Topic) {
        self.0.entry(topic).or_default().0 += 1;
    }

    pub fn add(&mut self, topic: Topic, case: String) {
        let (count, cases) = self.0.entry(topic).or_default();
        *count += u64::from(cases.insert(case) || topic != Topic::PolicyTable);
    }

    /// The doubts, and the plain notes.
    pub fn sorted(self) -> (Vec<Note>, Vec<Note>) {
        let note = |(topic, (count, cases)): (Topic, (u64, BTreeSet<String>))| {
            let (noun, state, remedy) = topic.words();
            let message =
                format!("{} {state}", counted(count, noun)).replace("prefixs", "prefixes");
            Note { topic, count, message, remedy, cases: cases.into_iter().collect() }
        };
        self.0.into_iter().map(note).partition(|note| note.topic < Topic::Outside)
    }
}
