//! Resolves next hops through tunnels: who encapsulates a packet, and who is at the far end.
//!
//! Whether the outer packet gets there is not asked here. That is checked when the snapshot is
//! loaded.

use std::collections::BTreeSet;
use std::net::IpAddr;

use smallvec::{SmallVec, smallvec};

use super::resolved::{Arrival, Egress, ResolvedHop, TunnelHop, TunnelStart};
use super::resolver::{Resolution, Resolver};
use crate::header::HasFamily;
use crate::import::model::{InterfaceKind, NoteKind, Vtep, is_link_local};
use crate::import::topology::{HostId, HostVtep, InterfaceRef, NodeRef, VrfId};
use crate::network::{Encapsulation, Tunnel, UnknownCause};

impl Resolver<'_> {
    /// The node of the device's default VRF.
    pub fn underlay(&self) -> Option<NodeRef> {
        Some(NodeRef { vrf: self.host().vrf_named("")?, ..self.router })
    }

    /// Whether a tenant's route through the default VRF can mean VXLAN. The tables of another tool
    /// do not show the platform, so for them it can.
    pub fn may_have_vxlan(&self) -> bool {
        let host = self.host();
        host.vtep.is_some()
            || host.device.platform.is_none_or(|platform| platform.implies_vxlan)
                && !host.interfaces.iter().any(|port| port.is_labelled)
    }

    pub fn by_overlay(&self, command: &str, resolution: &mut Resolution) {
        let host = self.host();
        resolution.result.varies_by_prefix = true;
        let vteps = host
            .device
            .overlay
            .routes
            .get(&(host.vrfs[self.router.vrf].name.clone(), resolution.prefix))
            .map_or(&[][..], Vec::as_slice);
        let next_hops: Vec<ResolvedHop> =
            vteps.iter().map(|&vtep| self.by_vxlan(vtep, None, resolution)).collect();
        let unknown = next_hops.is_empty().then(|| {
            ResolvedHop::Unknown(
                UnknownCause::Tunnel,
                format!("a route of EVPN that `{command}` does not list"),
            )
        });
        resolution.result.next_hops.extend(next_hops.into_iter().chain(unknown));
    }

    /// `near` is the interface that the route names, if it names one.
    pub fn by_vxlan(
        &self,
        Vtep { remote, vni, router_mac }: Vtep,
        near: Option<InterfaceRef>,
        resolution: &mut Resolution,
    ) -> ResolvedHop {
        let host = self.host();
        let wiring = self.topology.wiring;
        let port = near.map(|near| wiring.interface(near));
        let vtep = host.vtep.as_ref();
        let of_vrf = || {
            vtep?
                .routed
                .iter()
                .find(|routed| *routed.1 == Some(self.router.vrf))
                .map(|routed| *routed.0)
        };
        let mut tunnel = Tunnel {
            remote,
            vni: vni.or(port.and_then(|port| port.vni)).or_else(of_vrf),
            is_bridge: false,
        };
        let own = port.and_then(|port| host.source_address(port.tunnel.source.as_ref()?));
        let source = own
            .into_iter()
            .chain(vtep.into_iter().flat_map(|vtep| vtep.addresses.iter().copied()))
            .find(|own| own.family() == remote.family());
        let encapsulation = port
            .and_then(|port| port.tunnel.encapsulation)
            .or(vtep.map(|vtep| vtep.encapsulation))
            .unwrap_or(Encapsulation::VXLAN);
        let Some(underlay) = self.underlay() else {
            return ResolvedHop::Unknown(UnknownCause::NoRoutes, "the default VRF".to_owned());
        };
        if let Some(vtep) = vtep.filter(|vtep| vtep.is_down) {
            return ResolvedHop::LinkDown(vtep.interface.clone());
        }
        let mut arrivals = SmallVec::new();
        let far_ends = self.owners_in(underlay, remote);
        for &far in &far_ends {
            match self.vxlan_arrival(far, tunnel.vni, resolution) {
                Ok(None) => {
                    self.note_mismatch(far, tunnel, self.lacking_vni(far, tunnel), resolution)
                }
                Ok(Some(arrival)) => {
                    let mismatch = self
                        .vtep_mismatch(self.router.host, far, tunnel.vni)
                        .or_else(|| self.stale_router_mac(&far_ends, tunnel.vni?, router_mac?))
                        .or_else(|| {
                            self.refusal_to_forward(arrival.router, arrival.port, resolution)
                        });
                    match mismatch {
                        Some(reason) => self.note_mismatch(far, tunnel, reason, resolution),
                        None => arrivals.push(arrival),
                    }
                }
                Err(cause) => {
                    return ResolvedHop::Unknown(
                        cause,
                        format!("{tunnel} at {}", wiring.hosts[far].device.name),
                    );
                }
            }
        }
        if arrivals.len() > 1
            && arrivals.len() == far_ends.len()
            && let Some(peer) = self.routing_mlag_peer(&arrivals, router_mac, resolution)
        {
            arrivals = smallvec![peer];
            tunnel.is_bridge = true;
        }
        let interface = port
            .map(|port| &port.name)
            .or(vtep.map(|vtep| &vtep.interface))
            .map_or("vtep", String::as_str)
            .to_owned();
        let egress = near.map(|near| self.egress(near, None, resolution));
        let starts = smallvec![TunnelStart { encapsulation, source, underlay }];
        ResolvedHop::Tunnel(Box::new(TunnelHop { tunnel, interface, egress, starts, arrivals }))
    }

    /// The devices that have a tunnel address. If several do, those that have it in a VRF with the
    /// underlay's name are preferred.
    pub fn owners_in(&self, underlay: NodeRef, address: IpAddr) -> SmallVec<[HostId; 2]> {
        let wiring = self.topology.wiring;
        let is_alike = |owner: &InterfaceRef| {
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

    /// The node in which a device routes the packets of a VNI. `None` if the device is known not to
    /// have that VNI.
    fn vxlan_arrival(
        &self,
        id: HostId,
        vni: Option<u32>,
        resolution: &mut Resolution,
    ) -> Result<Option<Arrival>, UnknownCause> {
        let host = &self.topology.wiring.hosts[id];
        let at = |vrf: Option<VrfId>, port| {
            vrf.map(|vrf| Some(Arrival { router: NodeRef { host: id, vrf }, port, member: None }))
                .ok_or(UnknownCause::NoRoutes)
        };
        if let Some((vni, vtep)) = vni.zip(host.vtep.as_ref()) {
            let matters = self.acl_filters.has_inbound(id) || self.contexts[id].has_entries();
            let port = || {
                host.interfaces.position(|port| {
                    port.vni == Some(vni) && port.bundle.is_none() && !port.is_switched
                })
            };
            match vtep.routed.get(&vni) {
                Some(&vrf) => return at(vrf, matters.then(port).flatten()),
                None if let Some(port) = port() => {
                    return at(host.interfaces[port].vrf, Some(port));
                }
                None if vtep.is_whole && !vtep.vnis.contains(&vni) => return Ok(None),
                None => {}
            }
        }
        let name = &self.host().vrfs[self.router.vrf].name;
        resolution.result.doubts.push((NoteKind::VrfByName, format!("to {}", host.device.name)));
        at(host.vrf_named(name), None).map_err(|_| UnknownCause::Tunnel)
    }

    /// The next hops by an interface that is a tunnel, or that is mapped to a VNI. `None` for any
    /// other interface.
    pub fn by_tunnel_interface(
        &self,
        near: InterfaceRef,
        gateway: Option<IpAddr>,
        resolution: &mut Resolution,
    ) -> Option<Vec<ResolvedHop>> {
        let wiring = self.topology.wiring;
        let port = self.topology.wiring.interface(near);
        let is_off_link =
            |&gateway: &IpAddr| port.subnet_with(gateway).is_none() && !is_link_local(gateway);
        if port.kind != InterfaceKind::Tunnel {
            let remote = gateway.filter(is_off_link).filter(|_| port.vni.is_some())?;
            let device = self.host().vtep.as_ref().and_then(|vtep| vtep.devices.get(&port.vni?));
            return Some(match device {
                Some(&device) => {
                    self.by_forwarding_table(near, device, gateway, Some(remote), resolution)
                }
                None => vec![self.by_vxlan(Vtep::new(remote, None), Some(near), resolution)],
            });
        }
        // `tunl0` is the kernel's built-in interface for IP-in-IP to any gateway.
        let encapsulation =
            port.tunnel.encapsulation.or((port.name == "tunl0").then_some(Encapsulation::Ipip));
        let Some(encapsulation) = encapsulation.filter(|_| !port.tunnel.is_unmodelled) else {
            return Some(vec![ResolvedHop::Unknown(UnknownCause::Tunnel, port.name.clone())]);
        };

        let owned_at = |owner: InterfaceRef| {
            wiring.hosts[owner.host].source_address(
                wiring
                    .interface(owner)
                    .tunnel
                    .source
                    .as_ref()
                    .filter(|_| owner.host != near.host)?,
            )
        };
        let expected =
            gateway.and_then(|gateway| wiring.owners(gateway).find_map(owned_at)).or(gateway
                .filter(is_off_link)
                .filter(|&it| {
                    wiring
                        .owners(it)
                        .all(|owner| wiring.interface(owner).kind != InterfaceKind::Tunnel)
                }));
        Some(match (encapsulation, port.tunnel.remote.or(expected)) {
            (Encapsulation::Vxlan(_), _) => {
                self.by_forwarding_table(near, near.port, gateway, expected, resolution)
            }
            (_, Some(remote)) => vec![self.by_ip_tunnel(near, encapsulation, remote, resolution)],
            (_, None) => vec![ResolvedHop::Unknown(UnknownCause::Tunnel, port.name.clone())],
        })
    }

    /// The next hops between two interfaces of a stretched subnet that are behind different VTEPs.
    /// `None` if no tunnel lies between them.
    pub fn bridged(
        &self,
        near: InterfaceRef,
        far: InterfaceRef,
        egress: Egress,
        arrivals: &[Arrival],
    ) -> Option<Vec<ResolvedHop>> {
        let wiring = self.topology.wiring;
        let vtep_attachments = &self.topology.neighbours.vtep_attachments;
        let here = vtep_attachments.get(&near)?;
        let there = vtep_attachments.get(&far)?;
        let [ours, theirs] = [here, there].map(|attachment| {
            attachment
                .hosts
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
        let mismatch = |&(far, _): &(HostId, &HostVtep)| {
            ours.iter().find_map(|&(own, _)| self.vtep_mismatch(own, far, vni))
        };
        let mismatches: Vec<String> = theirs.iter().filter_map(mismatch).collect();
        let faults = mismatches.iter().map(|reason| self.link_fault(near, reason));
        if mismatches.len() == theirs.len() && !theirs.is_empty() {
            return Some(faults.collect());
        }
        let start = |&(host, vtep): &(HostId, &HostVtep)| {
            Some(TunnelStart {
                encapsulation: vtep.encapsulation,
                source: vtep.addresses.first().copied(),
                underlay: NodeRef { host, vrf: wiring.hosts[host].vrf_named("")? },
            })
        };
        let starts: SmallVec<_> = ours.iter().map(start).collect::<Option<_>>()?;
        let tunnel_hop = |remote: IpAddr| TunnelHop {
            tunnel: Tunnel { remote, vni, is_bridge: true },
            interface: wiring.interface(near).name.clone(),
            egress: Some(egress),
            starts: starts.clone(),
            arrivals: arrivals.into(),
        };
        Some(
            remotes
                .into_iter()
                .map(|remote| ResolvedHop::Tunnel(Box::new(tunnel_hop(remote))))
                .chain(faults)
                .collect(),
        )
    }
}
