//! The ways through tunnels: who wraps a packet, and who is at the far end.
//!
//! Whether the outer packet gets there is not asked here, but when the snapshot is audited.

use super::attachment::Attachment;
use super::branches::{Quest, Resolver};
use super::host::{HostId, HostVtep};
use super::vrfs::VrfId;
use super::ways::{Arrival, Carried, Outlet, TunnelStart, Way};
use super::wiring::{Router, Socket};
use crate::import::model::{Configuration, Mac, Platform, PortKind, Topic, Vtep, is_link_local};
use crate::network::{Encapsulation, Gap, Tunnel};
use smallvec::{SmallVec, smallvec};
use std::collections::BTreeSet;
use std::net::IpAddr;

impl Resolver<'_> {
    /// The default VRF.
    pub fn underlay(&self) -> Option<Router> {
        Some(Router { vrf: self.host().vrf_named("")?, ..self.router })
    }

    /// Of a table that another tool collected, the platform is not known.
    pub fn may_have_vxlan(&self) -> bool {
        let host = self.host();
        host.vtep.is_some()
            || matches!(host.device.platform, None | Some(Platform::Nxos))
                && !host.ports.iter().any(|port| port.is_labelled)
    }

    pub fn by_overlay(&self, quest: &mut Quest) {
        let host = self.host();
        quest.found.varies_by_prefix = true;
        let vteps = host
            .device
            .overlay
            .routes
            .get(&(host.vrfs[self.router.vrf].name.clone(), quest.prefix))
            .map_or(&[][..], Vec::as_slice);
        let ways: Vec<Way> = vteps.iter().map(|&vtep| self.by_vxlan(vtep, None, quest)).collect();
        let unknown = ways.is_empty().then(|| {
            Way::Unknown(
                Gap::Tunnel,
                "a route of EVPN that `show evpn ip-prefix-database` does not list".to_owned(),
            )
        });
        quest.found.ways.extend(ways.into_iter().chain(unknown));
    }

    /// `near` is the interface that the route names, if it names one.
    pub fn by_vxlan(
        &self,
        Vtep { remote, vni }: Vtep,
        near: Option<Socket>,
        quest: &mut Quest,
    ) -> Way {
        let (host, wiring) = (self.host(), self.topology.wiring);
        let (port, vtep) = (near.map(|near| wiring.port(near)), host.vtep.as_ref());
        let of_vrf = || {
            vtep?
                .routed
                .iter()
                .find(|routed| *routed.1 == Some(self.router.vrf))
                .map(|routed| *routed.0)
        };
        let tunnel = Tunnel {
            remote,
            vni: vni.or(port.and_then(|port| port.vni)).or_else(of_vrf),
            is_bridge: false,
        };
        let own = port.and_then(|port| host.source_address(port.tunnel.source.as_ref()?));
        let source = own
            .into_iter()
            .chain(vtep.into_iter().flat_map(|vtep| vtep.addresses.iter().copied()))
            .find(|own| own.is_ipv6() == remote.is_ipv6());
        let encapsulation = port
            .and_then(|port| port.tunnel.encapsulation)
            .or(vtep.map(|vtep| vtep.encapsulation))
            .unwrap_or(Encapsulation::VXLAN);
        let Some(underlay) = self.underlay() else {
            return Way::Unknown(Gap::NoRoutes, "the default VRF".to_owned());
        };
        let mut arrivals = SmallVec::new();
        for far in self.owners_in(underlay, remote) {
            match self.vxlan_arrival(far, tunnel.vni, quest) {
                Ok(arrival) => arrivals.extend(arrival),
                Err(gap) => {
                    return Way::Unknown(
                        gap,
                        format!("{tunnel} at {}", wiring.hosts[far].device.name),
                    );
                }
            }
        }
        let interface = port
            .map(|port| &port.name)
            .or(vtep.map(|vtep| &vtep.interface))
            .map_or("vtep", String::as_str)
            .to_owned();
        let (outlet, starts) = (
            near.map(|near| self.outlet(near, None, quest)),
            smallvec![TunnelStart { encapsulation, source, underlay }],
        );
        Way::Carried(Box::new(Carried { tunnel, interface, outlet, starts, arrivals }))
    }

    /// The devices that have an address in a VRF of the same name as an underlay's, or else in any.
    fn owners_in(&self, underlay: Router, address: IpAddr) -> SmallVec<[HostId; 2]> {
        let wiring = self.topology.wiring;
        let is_alike = |owner: &Socket| {
            wiring
                .router(*owner)
                .is_none_or(|far| wiring.vrf(far).name == wiring.vrf(underlay).name)
        };
        let owners = wiring.owners(address);
        let has_choice = owners.len() > 1 && owners.clone().any(|owner| is_alike(&owner));
        let mut hosts: SmallVec<[HostId; 2]> =
            owners.filter(|owner| !has_choice || is_alike(owner)).map(|owner| owner.host).collect();
        hosts.dedup();
        hosts
    }

    /// Where a device routes what comes out of a VXLAN network; `None` if it is known not to have that.
    fn vxlan_arrival(
        &self,
        id: HostId,
        vni: Option<u32>,
        quest: &mut Quest,
    ) -> Result<Option<Arrival>, Gap> {
        let host = &self.topology.wiring.hosts[id];
        let at = |vrf: Option<VrfId>, port| {
            vrf.map(|vrf| Some(Arrival { router: Router { host: id, vrf }, port, member: None }))
                .ok_or(Gap::NoRoutes)
        };
        if let Some((vni, vtep)) = vni.zip(host.vtep.as_ref()) {
            let matters = self.screens.has_inbound(id) || self.contexts[id].has_entries();
            let port = || {
                host.ports.position(|port| {
                    port.vni == Some(vni) && port.bundle.is_none() && !port.is_switched
                })
            };
            match vtep.routed.get(&vni) {
                Some(&vrf) => return at(vrf, matters.then(port).flatten()),
                None if let Some(port) = port() => return at(host.ports[port].vrf, Some(port)),
                None if vtep.is_whole && !vtep.vnis.contains(&vni) => return Ok(None),
                None => {}
            }
        }
        let name = &self.host().vrfs[self.router.vrf].name;
        quest.found.doubts.push((Topic::VrfByName, format!("to {}", host.device.name)));
        at(host.vrf_named(name), None).map_err(|_| Gap::Tunnel)
    }

    /// The ways by an interface that is a tunnel or leads into one; `None` for any other.
    pub fn by_tunnel_port(
        &self,
        near: Socket,
        gateway: Option<IpAddr>,
        quest: &mut Quest,
    ) -> Option<Vec<Way>> {
        let (wiring, port) = (self.topology.wiring, self.topology.wiring.port(near));
        let is_off_link =
            |&gateway: &IpAddr| port.subnet_with(gateway).is_none() && !is_link_local(gateway);
        if port.kind != PortKind::Tunnel {
            let remote = gateway.filter(is_off_link).filter(|_| port.vni.is_some())?;
            return Some(vec![self.by_vxlan(Vtep { remote, vni: None }, Some(near), quest)]);
        }
        // The kernel's own device for IP-in-IP to any gateway.
        let encapsulation =
            port.tunnel.encapsulation.or((port.name == "tunl0").then_some(Encapsulation::Ipip));
        let Some(encapsulation) = encapsulation.filter(|_| !port.tunnel.is_opaque) else {
            return Some(vec![Way::Unknown(Gap::Tunnel, port.name.clone())]);
        };
        let far_macs =
            |mac: Mac| self.host().device.overlay.far_macs.get(&(port.name.clone(), mac)).cloned();
        let owned_at = |owner: Socket| {
            wiring.hosts[owner.host].source_address(
                wiring.port(owner).tunnel.source.as_ref().filter(|_| owner.host != near.host)?,
            )
        };
        let remote =
            port.tunnel.remote.or_else(|| wiring.owners(gateway?).find_map(owned_at)).or(gateway
                .filter(is_off_link)
                .filter(|&it| {
                    wiring.owners(it).all(|owner| wiring.port(owner).kind != PortKind::Tunnel)
                }));
        let by_mac = gateway.and_then(|gateway| far_macs(*port.arp.get(&gateway)?));
        let Some(vteps) = by_mac.or(remote.map(|remote| vec![Vtep { remote, vni: None }])) else {
            return Some(vec![Way::Unknown(Gap::Tunnel, port.name.clone())]);
        };
        let way = |vtep: Vtep| match encapsulation {
            Encapsulation::Vxlan(_) => self.by_vxlan(vtep, Some(near), quest),
            _ => self.by_ip_tunnel(near, encapsulation, vtep.remote, quest),
        };
        Some(vteps.into_iter().map(way).collect())
    }

    /// GRE or IP-in-IP.
    fn by_ip_tunnel(
        &self,
        near: Socket,
        encapsulation: Encapsulation,
        remote: IpAddr,
        quest: &Quest,
    ) -> Way {
        let (host, wiring) = (self.host(), self.topology.wiring);
        let port = wiring.port(near);
        let source = port
            .tunnel
            .source
            .as_ref()
            .and_then(|source| host.source_address(source))
            .filter(|own| own.is_ipv6() == remote.is_ipv6());
        let vrf = host.vrf_named(port.tunnel.underlay.as_deref().unwrap_or_default());
        let Some(underlay) = vrf.map(|vrf| Router { vrf, ..self.router }) else {
            return Way::Unknown(Gap::NoRoutes, format!("the underlay of {}", port.name));
        };
        let mut arrivals = SmallVec::new();
        for id in self.owners_in(underlay, remote) {
            let far = &wiring.hosts[id];
            let is_twin = |other: &Attachment| {
                let tunnel = &other.tunnel;
                let is_of_kind = tunnel
                    .encapsulation
                    .map_or(other.name == "tunl0" && port.name == "tunl0", |kind| {
                        kind == encapsulation
                    });
                let is_for_us = tunnel.remote.is_none_or(|back| {
                    source.map_or(host.owns_any(|own| own == back), |own| own == back)
                });
                is_of_kind
                    && is_for_us
                    && !other.is_down
                    && tunnel
                        .source
                        .as_ref()
                        .and_then(|own| far.source_address(own))
                        .is_none_or(|own| own == remote)
            };
            // One for just this pair takes its packets before one for all.
            let twin = far
                .ports
                .iter_enumerated()
                .filter(|(_, other)| is_twin(other))
                .max_by_key(|(_, other)| other.tunnel.remote.is_some());
            let lists_tunnels = far.device.configuration == Configuration::Whole
                || far.ports.iter().any(|other| other.tunnel.encapsulation.is_some());
            let (vrf, port_there) = match twin {
                Some((twin, other)) if !other.tunnel.is_opaque => (other.vrf, Some(twin)),
                // A kernel's own device has no routes by it where nothing is sent back.
                None if port.name == "tunl0" && far.device.ports.is_empty() => {
                    (far.vrf_named(""), None)
                }
                None if lists_tunnels && !far.ports.iter().any(|other| other.tunnel.is_opaque) => {
                    continue;
                }
                _ => {
                    return Way::Unknown(
                        Gap::Tunnel,
                        format!("the far end of {} at {}", port.name, far.device.name),
                    );
                }
            };
            let Some(vrf) = vrf else {
                return Way::Unknown(Gap::NoRoutes, format!("the far end of {}", port.name));
            };
            arrivals.push(Arrival {
                router: Router { host: id, vrf },
                port: port_there,
                member: None,
            });
        }
        let (tunnel, starts) = (
            Tunnel { remote, vni: None, is_bridge: false },
            smallvec![TunnelStart { encapsulation, source, underlay }],
        );
        Way::Carried(Box::new(Carried {
            tunnel,
            interface: port.name.clone(),
            outlet: Some(self.outlet(near, None, quest)),
            starts,
            arrivals,
        }))
    }

    /// The ways between two interfaces of one subnet that are behind different tunnel ends.
    pub fn bridged(
        &self,
        near: Socket,
        far: Socket,
        outlet: Outlet,
        arrivals: &[Arrival],
    ) -> Option<Vec<Way>> {
        let (wiring, seats) = (self.topology.wiring, &self.topology.neighbours.seats);
        let (here, there) = (seats.get(&near)?, seats.get(&far)?);
        let [ours, theirs] = [here, there].map(|seat| {
            seat.hosts
                .iter()
                .filter_map(|&host| Some((host, wiring.hosts[host].vtep.as_ref()?)))
                .collect::<Vec<_>>()
        });
        let remotes: BTreeSet<IpAddr> = theirs
            .iter()
            .map(|(_, vtep)| vtep.addresses.first().copied())
            .collect::<Option<_>>()?;
        let is_shared = |vni: &u32| {
            ours.iter()
                .chain(&theirs)
                .all(|(_, vtep)| vtep.vnis.contains(vni) && !vtep.routed.contains_key(vni))
        };
        let vni = here.vni.or(there.vni);
        let is_stretched = vni.map_or_else(
            || ours.iter().flat_map(|(_, vtep)| &vtep.vnis).any(is_shared),
            |vni| is_shared(&vni),
        );
        if !is_stretched
            || ours.iter().any(|(_, vtep)| vtep.addresses.iter().any(|own| remotes.contains(own)))
        {
            return None;
        }
        let start = |&(host, vtep): &(HostId, &HostVtep)| {
            Some(TunnelStart {
                encapsulation: vtep.encapsulation,
                source: vtep.addresses.first().copied(),
                underlay: Router { host, vrf: wiring.hosts[host].vrf_named("")? },
            })
        };
        let starts: SmallVec<_> = ours.iter().map(start).collect::<Option<_>>()?;
        let carried = |remote: IpAddr| Carried {
            tunnel: Tunnel { remote, vni, is_bridge: true },
            interface: wiring.port(near).name.clone(),
            outlet: Some(outlet),
            starts: starts.clone(),
            arrivals: arrivals.into(),
        };
        Some(remotes.into_iter().map(|remote| Way::Carried(Box::new(carried(remote)))).collect())
    }
}
