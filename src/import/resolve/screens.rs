//! All devices' access lists as filters, and which of them each interface has.
//!
//! Lists of one name with the same lines are one filter. A feature that is not modelled becomes a filter
//! too, which is unsure of the traffic that the feature can touch.

use super::attachment::{Attachment, PortId};
use super::cells::{FilterBody, FilterRow};
use super::host::{Host, HostId};
use super::vrfs::VrfId;
use super::wiring::{Router, Socket};
use crate::header::Values;
use crate::import::model::{
    AccessList, Cidr, Configuration, Criteria, Device, DoubtedTraffic, Guard, GuardKind,
    LineAction, ListName, MatchColumn, Notes, PortKind, Topic,
};
use crate::network::Gap;
use crate::util::{Map, Set};
use std::collections::{BTreeMap, BTreeSet};
use typed_index_collections::{TiSlice, TiVec};

/// The filters of one interface, by their places in the catalogue.
#[derive(Clone, Default)]
struct PortFilters {
    inbound: Vec<usize>,
    outbound: Vec<usize>,
    /// Of a VLAN interface: what the lists of its switch ports may do, in and out.
    of_members: [Vec<usize>; 2],
}

#[derive(Default)]
struct HostFilters {
    /// Some interface filters what arrives.
    has_inbound: bool,
    ports: TiVec<PortId, PortFilters>,
    own: TiVec<VrfId, Vec<usize>>,
    zones: BTreeMap<[String; 2], usize>,
}

struct CatalogueEntry {
    name: String,
    /// The first device that has it.
    device: String,
    body: FilterBody,
}

#[derive(Default)]
pub struct Screens {
    catalogue: Vec<CatalogueEntry>,
    by_content: Map<(String, Vec<FilterRow>), usize>,
    hosts: TiVec<HostId, HostFilters>,
    pub notes: Notes,
}

/// Builds one device's filters.
struct ScreenBuilder<'a> {
    screens: &'a mut Screens,
    host: &'a Host<'a>,
    /// Those that packets are routed in.
    families: &'a [bool],
    known: BTreeMap<&'a ListName, usize>,
}

impl Screens {
    pub fn new(hosts: &TiSlice<HostId, Host>, families: &[bool]) -> Screens {
        let mut screens = Screens::default();
        for host in hosts {
            let filters =
                ScreenBuilder { screens: &mut screens, host, families, known: BTreeMap::new() }
                    .build();
            screens.hosts.push(filters);
        }
        screens.name_apart();
        screens
    }

    /// Different filters of one name get their device's too.
    fn name_apart(&mut self) {
        let mut uses: Map<String, usize> = Map::default();
        self.catalogue.iter().for_each(|entry| *uses.entry_ref(&entry.name).or_default() += 1);
        let mut taken = Set::default();
        for entry in &mut self.catalogue {
            let name = if uses[&entry.name] > 1 {
                format!("{}:{}", entry.device, entry.name)
            } else {
                entry.name.clone()
            };
            let name = name.replace(';', ",");
            let numbered = (2..).map(|number| format!("{name} ({number})"));
            entry.name = [name.clone()]
                .into_iter()
                .chain(numbered)
                .find(|name| taken.insert(name.clone()))
                .unwrap_or_default();
        }
    }

    pub fn into_filters(self) -> impl Iterator<Item = (String, FilterBody)> {
        self.catalogue.into_iter().map(|entry| (entry.name, entry.body))
    }

    pub fn is_empty(&self) -> bool {
        self.catalogue.is_empty()
    }

    fn cell<'a>(&self, filters: impl IntoIterator<Item = &'a usize>) -> String {
        filters
            .into_iter()
            .map(|&filter| self.catalogue[filter].name.as_str())
            .collect::<Vec<_>>()
            .join(";")
    }

    fn of(&self, Socket { host, port }: Socket) -> &PortFilters {
        &self.hosts[host].ports[port]
    }

    /// For what arrives on an interface, through this switch port if that is known.
    pub fn inbound(&self, socket: Socket, member: Option<PortId>) -> String {
        let first = member.map_or(&self.of(socket).of_members[0], |port| {
            &self.of(Socket { port, ..socket }).inbound
        });
        self.cell(first.iter().chain(&self.of(socket).inbound))
    }

    pub fn outbound(&self, socket: Socket) -> String {
        self.cell(self.of(socket).outbound.iter().chain(&self.of(socket).of_members[1]))
    }

    pub fn has_inbound(&self, host: HostId) -> bool {
        self.hosts[host].has_inbound
    }

    /// For the packets to a node itself.
    pub fn own(&self, Router { host, vrf }: Router) -> String {
        self.cell(&self.hosts[host].own[vrf])
    }

    pub fn between_zones(&self, host: HostId, zones: [&str; 2]) -> String {
        self.cell(self.hosts[host].zones.get(&zones.map(str::to_owned)))
    }
}

/// A list's rows, up to where it denies the rest.
fn list_rows(device: &Device, list: &AccessList, is_ipv6: bool) -> FilterBody {
    let mut body = FilterBody::new();
    for line in list.lines.iter().map(|line| device.lists.expanded(line, is_ipv6)) {
        let (action, gap) = match (line.action, &line.doubt) {
            (LineAction::Unknown(gap), _) => ("unknown", Some(gap)),
            (LineAction::Permit, None) => ("permit", None),
            (LineAction::Deny, None) => ("deny", None),
            (LineAction::Permit, _) => ("maybe-permit", Some(Gap::Condition)),
            (LineAction::Deny, _) => ("maybe-deny", Some(Gap::Condition)),
        };
        let label = gap.map_or(String::new(), |gap| {
            gap.label(line.doubt.as_deref().unwrap_or("an action of a list"))
        });
        let row = |criteria| {
            (
                FilterRow {
                    is_ipv6,
                    criteria,
                    action,
                    label: label.clone(),
                    is_implied: list.is_derived,
                },
                line.origin.clone(),
            )
        };
        body.extend(
            line.criteria.iter().filter(|criteria| criteria.is_possible()).cloned().map(row),
        );
    }
    // A list without a line is as none.
    if list.permits_the_rest || list.lines.is_empty() {
        body.push((FilterRow::passing(is_ipv6).0, list.origin.clone()));
    } else if body.is_empty() {
        body.push((
            FilterRow::implied(is_ipv6, Criteria::default(), "deny", String::new()),
            list.origin.clone(),
        ));
    }
    body
}

impl<'a> ScreenBuilder<'a> {
    fn build(mut self) -> HostFilters {
        let (host, device) = (self.host, self.host.device);
        for (name, list) in &device.lists.by_name {
            let mut body = list_rows(device, list, name.is_ipv6);
            let unsure = body
                .iter()
                .filter(|row| !row.0.label.is_empty() && !list.is_derived)
                .map(|row| row.1.clone())
                .collect::<BTreeSet<_>>();
            unsure.into_iter().for_each(|origin| self.screens.notes.add(Topic::Condition, origin));
            body.extend(
                self.families
                    .iter()
                    .filter(|&&other| other != name.is_ipv6)
                    .map(|&other| FilterRow::passing(other)),
            );
            let has_twin = name.is_ipv6
                && device.lists.by_name.contains_key(&ListName { is_ipv6: false, ..name.clone() });
            let filter = self.add(
                if has_twin { format!("{} (IPv6)", name.name) } else { name.name.clone() },
                body,
            );
            self.known.insert(name, filter);
        }
        let mut filters = HostFilters {
            ports: host.ports.iter().map(|port| self.of_port(port)).collect(),
            ..HostFilters::default()
        };
        filters.has_inbound = filters.ports.iter().any(|port| !port.inbound.is_empty());
        for (id, vlan) in host
            .ports
            .iter_enumerated()
            .filter(|(_, port)| !port.is_switched)
            .filter_map(|(id, port)| Some((id, port.vlan?)))
        {
            let members = host.ports.iter_enumerated().filter(|(_, port)| {
                port.is_switched && (port.is_trunk || port.vlan.unwrap_or(1) == vlan)
            });
            let all: [BTreeSet<usize>; 2] = [true, false].map(|is_inbound| {
                let of = |(member, _): (PortId, _)| {
                    let own = &filters.ports[member];
                    if is_inbound { &own.inbound } else { &own.outbound }
                };
                members.clone().flat_map(of).copied().collect()
            });
            filters.ports[id].of_members =
                all.map(|all| all.into_iter().map(|filter| self.perhaps(filter)).collect());
        }
        for vrf in host.vrfs.keys() {
            let guards =
                device.own_guards.iter().filter(|(name, _)| host.vrf_named(name) == Some(vrf));
            filters.own.push(guards.filter_map(|(_, guard)| self.of_guard(guard, None)).collect());
        }
        for ([from, to], list) in &device.zone_policies {
            let mut body = list_rows(device, list, false);
            let of_ipv6 = FilterRow::implied(
                true,
                Criteria::default(),
                "unknown",
                Gap::Firewall.label("the policies for IPv6"),
            );
            body.extend(self.families.contains(&true).then(|| (of_ipv6, list.origin.clone())));
            filters
                .zones
                .insert([from.clone(), to.clone()], self.add(format!("zone {from} to {to}"), body));
        }
        filters
    }

    fn add(&mut self, name: String, body: FilterBody) -> usize {
        let Screens { catalogue, by_content, .. } = &mut *self.screens;
        *by_content
            .entry((name.clone(), body.iter().map(|row| row.0.clone()).collect()))
            .or_insert_with(|| {
                catalogue.push(CatalogueEntry {
                    name,
                    device: self.host.device.name.clone(),
                    body,
                });
                catalogue.len() - 1
            })
    }

    fn of_port(&mut self, port: &Attachment) -> PortFilters {
        let host = self.host;
        let of_vrf = host.device.vrf_guards.iter().filter(|(name, _)| {
            port.vrf.is_some()
                && host.vrf_named(name) == port.vrf
                && port.kind != PortKind::Loopback
                && !port.is_switched
        });
        let mut guards: Vec<&Guard> =
            port.guards.iter().chain(of_vrf.map(|(_, guard)| guard)).collect();
        // A list comes first on the way in, and last on the way out.
        guards.sort_by_key(|guard| matches!(guard.kind, GuardKind::List(_)) != guard.is_inbound);
        let mut filters = PortFilters::default();
        for guard in guards {
            let own = if guard.is_inbound { &mut filters.inbound } else { &mut filters.outbound };
            own.extend(self.of_guard(guard, Some(port)).filter(|filter| !own.contains(filter)));
        }
        filters
    }

    /// `None` for one that lets everything pass.
    fn of_guard(&mut self, guard: &Guard, port: Option<&Attachment>) -> Option<usize> {
        let device = self.host.device;
        let place = || format!("{}: {}", device.name, port.map_or("itself", |port| &port.name));
        let (gap, details, touched) = match &guard.kind {
            GuardKind::List(name) if let Some(&filter) = self.known.get(name) => {
                return Some(filter);
            }
            GuardKind::List(name) if !self.families.contains(&name.is_ipv6) => return None,
            GuardKind::List(name) if device.configuration == Configuration::Whole => {
                self.screens
                    .notes
                    .add(Topic::UndefinedList, format!("{}: {}", device.name, name.name));
                return None;
            }
            GuardKind::List(name) => (
                Gap::Condition,
                &format!("{} is not in the dump", name.name),
                &DoubtedTraffic::Listed(name.clone()),
            ),
            GuardKind::Doubt(gap, details, touched) => (*gap, details, touched),
        };
        let unknown = |is_ipv6, criteria| {
            FilterRow::implied(is_ipv6, criteria, "unknown", gap.label(details))
        };
        let mut rows: Vec<FilterRow> = Vec::new();
        let mut spare = |column, prefixes: Vec<Cidr>| {
            for &is_ipv6 in self.families {
                let values: Vec<Values> = prefixes
                    .iter()
                    .filter(|it| it.is_ipv6() == is_ipv6 && !it.is_never_routed())
                    .map(|it| it.values())
                    .collect();
                rows.extend((!values.is_empty()).then(|| {
                    FilterRow::implied(
                        is_ipv6,
                        Criteria::of(column, values),
                        "permit",
                        String::new(),
                    )
                }));
            }
        };
        match touched {
            DoubtedTraffic::FromElsewhere => {
                spare(MatchColumn::Src, port.map(|port| port.subnets.clone()).unwrap_or_default())
            }
            DoubtedTraffic::Transit | DoubtedTraffic::Listed(_)
                if guard.is_inbound
                    && port.is_some()
                    && gap != Gap::Condition
                    && gap != Gap::Nat =>
            {
                let own = self
                    .host
                    .ports
                    .iter()
                    .filter(|other| Some(other.vrf) == port.map(|port| port.vrf));
                spare(
                    MatchColumn::Dst,
                    own.flat_map(|port| &port.addresses).map(|own| Cidr::host(own.0)).collect(),
                );
            }
            _ => {}
        }
        match touched {
            DoubtedTraffic::Matching(criteria) => {
                rows.extend(criteria.iter().map(|criteria| unknown(false, criteria.clone())))
            }
            DoubtedTraffic::Listed(name) => match device.lists.by_name.get(name) {
                Some(list) => rows.extend(
                    list_rows(device, list, name.is_ipv6)
                        .into_iter()
                        .filter(|row| row.0.action != "maybe-deny")
                        .map(|(row, _)| match row.action {
                            "deny" => FilterRow::implied(
                                row.is_ipv6,
                                row.criteria,
                                "permit",
                                String::new(),
                            ),
                            _ => unknown(row.is_ipv6, row.criteria),
                        }),
                ),
                None => rows.push(unknown(name.is_ipv6, Criteria::default())),
            },
            _ => rows
                .extend(self.families.iter().map(|&is_ipv6| unknown(is_ipv6, Criteria::default()))),
        }
        self.screens.notes.add(gap.into(), place());
        let body = rows
            .into_iter()
            .map(|row| (row, guard.origin.clone()))
            .chain(self.families.iter().map(|&is_ipv6| FilterRow::passing(is_ipv6)));
        Some(self.add(details.replace('`', ""), body.collect()))
    }

    /// A filter that is unsure of all that another does not permit.
    fn perhaps(&mut self, filter: usize) -> usize {
        let CatalogueEntry { name, body, .. } = &self.screens.catalogue[filter];
        let label =
            Gap::Condition.label(&format!("{name}, on a switch port that the packet may pass"));
        let doubted = |row: &FilterRow| match row.action {
            "permit" | "maybe-permit" => FilterRow { is_implied: true, ..row.clone() },
            _ => FilterRow::implied(row.is_ipv6, row.criteria.clone(), "unknown", label.clone()),
        };
        let rest = self.families.iter().map(|&is_ipv6| {
            (
                FilterRow::implied(is_ipv6, Criteria::default(), "unknown", label.clone()),
                String::new(),
            )
        });
        let body =
            body.iter().map(|(row, origin)| (doubted(row), origin.clone())).chain(rest).collect();
        self.add(format!("{name} on a switch port"), body)
    }
}
