//! A device's ACLs, their object groups, and where they are applied.

use std::collections::{BTreeMap, BTreeSet};

use super::criteria::{Criteria, MatchColumn};
use crate::header::{Family, Values};
use crate::network::UnknownCause;
use crate::util::Glob;

/// A group that is nested deeper than this is taken to contain itself.
const MOST_NESTING: usize = 8;

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct AclName {
    pub name: String,
    pub family: Family,
}

#[derive(Clone, Default)]
pub struct Acl {
    pub lines: Vec<AclEntry>,
    /// Where it begins, as `file:line`.
    pub origin: String,
    /// It was put together from other ACLs, such as a chain of filters. Dead lines are reported in
    /// those, and not here.
    pub is_derived: bool,
    /// It has no implicit deny at its end.
    pub permits_the_rest: bool,
    /// Neighbour solicitations and advertisements are permitted just before the implicit deny.
    pub permits_neighbour_discovery: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum AclAction {
    Permit,
    Deny,
    /// It does something that is not modelled.
    Unknown(UnknownCause),
}

#[derive(Clone)]
pub struct AclEntry {
    pub action: AclAction,
    /// A packet must meet one of these criteria, and also be in each of the `groups`.
    pub criteria: Vec<Criteria>,
    pub groups: Vec<GroupUse>,
    /// It must also have arrived on an interface that passes each of these tests.
    pub ingress: Vec<IngressTest>,
    /// A further condition that is not modelled, such as a time range. For an unknown action, this
    /// says what the action is.
    pub unmodelled: Option<String>,
    pub origin: String,
}

impl AclEntry {
    /// An entry that matches every packet.
    pub fn new(action: AclAction, origin: String) -> AclEntry {
        AclEntry {
            action,
            criteria: vec![Criteria::default()],
            groups: Vec::new(),
            ingress: Vec::new(),
            unmodelled: None,
            origin,
        }
    }

    /// An entry that decides about no packet, such as one for later fragments. It still keeps its ACL
    /// from being empty, which would permit everything.
    pub fn without_effect(origin: String) -> AclEntry {
        AclEntry { criteria: Vec::new(), ..AclEntry::new(AclAction::Deny, origin) }
    }

    pub fn require(&mut self, column: MatchColumn, values: Vec<Values>) {
        self.require_any(&[Criteria::of(column, values)]);
    }

    pub fn require_any(&mut self, criteria: &[Criteria]) {
        self.criteria = Criteria::product(&self.criteria, criteria);
    }

    /// Notes a condition that is not modelled, so that the entry may or may not apply.
    pub fn depend_on(&mut self, what: impl Into<String>) {
        self.unmodelled.get_or_insert_with(|| what.into());
    }
}

/// An entry's reference to an object group.
#[derive(Clone)]
pub struct GroupUse {
    pub name: String,
    /// The column that the group's members are compared with. A group of services has `Proto`.
    pub column: MatchColumn,
}

/// A condition on the interface by which a packet arrived.
#[derive(Clone, PartialEq)]
pub struct IngressTest {
    /// Names, in which `*` stands for any text.
    pub interfaces: Vec<String>,
    pub is_negated: bool,
}

impl IngressTest {
    /// `None` stands for a packet that starts at the device's routing table.
    pub fn holds_for(&self, interface: Option<&str>) -> bool {
        let is_named = interface.is_some_and(|name| {
            self.interfaces.iter().any(|pattern| Glob::new(pattern).matches(name))
        });
        is_named != self.is_negated
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum GroupKind {
    Addresses { family: Family },
    Ports,
    Services,
}

/// A member's addresses are stored under `Dst` and its ports under `Dport`, whichever side the
/// group is used for.
#[derive(Clone)]
pub enum GroupMember {
    Criteria(Vec<Criteria>),
    Group(String),
    NotUnderstood,
}

#[derive(Default)]
pub struct Acls {
    pub by_name: BTreeMap<AclName, Acl>,
    pub groups: BTreeMap<(GroupKind, String), Vec<GroupMember>>,
}

impl Acls {
    pub fn append(&mut self, mut later: Acls) {
        self.by_name.append(&mut later.by_name);
        self.groups.append(&mut later.groups);
    }

    /// The entry with each group replaced by its members.
    pub fn expanded(&self, line: &AclEntry, family: Family) -> AclEntry {
        let mut line = line.clone();
        for GroupUse { name, column } in std::mem::take(&mut line.groups) {
            let kind = match column {
                MatchColumn::Src | MatchColumn::Dst => GroupKind::Addresses { family },
                MatchColumn::Sport | MatchColumn::Dport => GroupKind::Ports,
                _ => GroupKind::Services,
            };
            match self.members(kind, &name, &mut Vec::new()) {
                None => line.depend_on(format!("the group {name}")),
                Some(services) if kind == GroupKind::Services => line.require_any(&services),
                Some(members) => line.require(
                    column,
                    members
                        .into_iter()
                        .flat_map(|member| member.0.into_values().flatten())
                        .collect(),
                ),
            }
        }
        line
    }

    /// `None` unless every member is known. An empty group also gives `None`, since platforms
    /// differ on what it matches.
    fn members<'a>(
        &'a self,
        kind: GroupKind,
        name: &'a str,
        around: &mut Vec<&'a str>,
    ) -> Option<Vec<Criteria>> {
        let members =
            self.groups.get(&(kind, name.to_owned())).filter(|members| !members.is_empty())?;
        if around.len() == MOST_NESTING || around.contains(&name) {
            return None;
        }
        around.push(name);
        let mut all = BTreeSet::new();
        for member in members {
            match member {
                GroupMember::Criteria(criteria) => all.extend(criteria.iter().cloned()),
                GroupMember::Group(inner) => {
                    all.extend(self.members(kind, inner.as_str(), around)?)
                }
                GroupMember::NotUnderstood => return None,
            }
        }
        around.pop();
        Some(all.into_iter().collect())
    }
}

/// An ACL, or another feature that looks at packets, applied in one direction.
#[derive(Clone, PartialEq)]
pub struct Binding {
    pub is_inbound: bool,
    pub kind: BindingKind,
    pub origin: String,
}

impl Binding {
    pub fn acl(is_inbound: bool, name: &str, family: Family, origin: &str) -> Binding {
        Binding {
            is_inbound,
            kind: BindingKind::Acl(AclName { name: name.to_owned(), family }),
            origin: origin.to_owned(),
        }
    }

    pub fn unmodelled(
        is_inbound: bool,
        cause: UnknownCause,
        details: &str,
        affected: AffectedTraffic,
        origin: &str,
    ) -> Binding {
        Binding {
            is_inbound,
            kind: BindingKind::Unmodelled(cause, details.to_owned(), affected),
            origin: origin.to_owned(),
        }
    }
}

#[derive(Clone, PartialEq)]
pub enum BindingKind {
    Acl(AclName),
    ReversePath(ReversePathCheck),
    /// A feature that is not modelled: the cause of the unknown, its details, and the traffic that
    /// the feature can affect.
    Unmodelled(UnknownCause, String, AffectedTraffic),
}

#[derive(Clone, PartialEq)]
pub enum AffectedTraffic {
    All,
    /// Every packet that is not for the device itself.
    Transit,
    /// The packets that this ACL permits.
    Listed(AclName),
    /// The IPv4 packets that meet one of these.
    Matching(Vec<Criteria>),
    /// The packets whose source is outside the interface's own subnets.
    FromElsewhere,
}

/// Unicast RPF: a packet is dropped unless the device has a route back to its source.
#[derive(Clone, PartialEq)]
pub struct ReversePathCheck {
    pub family: Family,
    /// That route must leave by the interface on which the packet came.
    pub is_strict: bool,
    /// Whether a default route counts. `None` if that depends on the hardware.
    pub accepts_default: Option<bool>,
    /// The same for a route that discards, which only a loose check can accept.
    pub accepts_discard: Option<bool>,
    /// Routes that are not in the dump may count too, such as those that lost to the best one.
    pub accepts_other_paths: bool,
    /// A packet that fails the check passes all the same if this ACL permits it.
    pub exception: Option<String>,
}
