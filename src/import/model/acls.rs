//! A device's access lists, and the groups that they refer to.

use super::criteria::{Criteria, MatchColumn};
use crate::header::Values;
use crate::network::Gap;
use std::collections::{BTreeMap, BTreeSet};

/// Groups inside more groups than this are taken to contain themselves.
const MOST_NESTING: usize = 8;

#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ListName {
    pub name: String,
    pub is_ipv6: bool,
}

#[derive(Clone, Default)]
pub struct AccessList {
    pub lines: Vec<ListLine>,
    /// Where it begins, as `file:line`.
    pub origin: String,
    /// It is put together from others, whose lines are checked there.
    pub is_derived: bool,
    /// A packet that matches no line passes, where most lists deny it.
    pub permits_the_rest: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum LineAction {
    Permit,
    Deny,
    /// It does something that is not modelled.
    Unknown(Gap),
}

#[derive(Clone)]
pub struct ListLine {
    pub action: LineAction,
    /// A packet must meet one of them, and be in each of the groups.
    pub criteria: Vec<Criteria>,
    pub groups: Vec<GroupUse>,
    /// What else it depends on, or for an unknown action what that is.
    pub doubt: Option<String>,
    pub origin: String,
}

impl ListLine {
    /// One that matches everything.
    pub fn new(action: LineAction, origin: String) -> ListLine {
        ListLine {
            action,
            criteria: vec![Criteria::default()],
            groups: Vec::new(),
            doubt: None,
            origin,
        }
    }

    pub fn require(&mut self, column: MatchColumn, values: Vec<Values>) {
        self.require_any(&[Criteria::of(column, values)]);
    }

    pub fn require_any(&mut self, criteria: &[Criteria]) {
        self.criteria = Criteria::product(&self.criteria, criteria);
    }

    pub fn depend_on(&mut self, what: impl Into<String>) {
        self.doubt.get_or_insert_with(|| what.into());
    }
}

#[derive(Clone)]
pub struct GroupUse {
    pub name: String,
    /// `Proto` for a group of services.
    pub column: MatchColumn,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum GroupKind {
    Addresses { is_ipv6: bool },
    Ports,
    Services,
}

/// Addresses are under `Dst`, and ports under `Dport`.
#[derive(Clone)]
pub enum GroupMember {
    Criteria(Vec<Criteria>),
    Group(String),
    NotUnderstood,
}

#[derive(Default)]
pub struct AccessLists {
    pub by_name: BTreeMap<ListName, AccessList>,
    pub groups: BTreeMap<(GroupKind, String), Vec<GroupMember>>,
}

impl AccessLists {
    pub fn append(&mut self, mut later: AccessLists) {
        self.by_name.append(&mut later.by_name);
        self.groups.append(&mut later.groups);
    }

    /// The line with its groups' members in place of them.
    pub fn expanded(&self, line: &ListLine, is_ipv6: bool) -> ListLine {
        let mut line = line.clone();
        for GroupUse { name, column } in std::mem::take(&mut line.groups) {
            let kind = match column {
                MatchColumn::Src | MatchColumn::Dst => GroupKind::Addresses { is_ipv6 },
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

    /// `None` unless the group is known in full. Platforms differ on what an empty one matches.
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

/// Something that looks at the packets which pass an interface.
#[derive(Clone, PartialEq)]
pub struct Guard {
    pub is_inbound: bool,
    pub kind: GuardKind,
    pub origin: String,
}

#[derive(Clone, PartialEq)]
pub enum GuardKind {
    List(ListName),
    /// A feature that is not modelled, with a few words on it and the traffic that it can touch.
    Doubt(Gap, String, DoubtedTraffic),
}

#[derive(Clone, PartialEq)]
pub enum DoubtedTraffic {
    /// All that is not for the device itself.
    Transit,
    /// What a list permits.
    Listed(ListName),
    /// Of IPv4.
    Matching(Vec<Criteria>),
    /// All but what comes from the interface's own subnets.
    FromElsewhere,
}
