//! Where a device takes in packets for itself, and forwards no others.

use super::host::Host;
use super::interface::{Interface, InterfaceId};
use super::vrfs::VrfId;
use crate::header::{Family, HasFamily};
use crate::import::model::{
    Acl, AclAction, AclEntry, AclName, Binding, Cidr, Criteria, MatchColumn, RoutingOff,
    RoutingScope,
};

impl<'a> Host<'a> {
    /// The setting by which the device does not forward what arrives in a VRF, on an interface if
    /// that is known.
    pub fn routing_off(
        &self,
        vrf: VrfId,
        port: Option<InterfaceId>,
        family: Family,
    ) -> Option<&'a RoutingOff> {
        let applies = |scope: &RoutingScope| match scope {
            RoutingScope::Device => true,
            RoutingScope::Vrf(name) => self.vrf_named(name) == Some(vrf),
            RoutingScope::Interface(name) => port.is_some() && self.interface_id(name) == port,
        };
        self.device.routing_off.iter().find(|off| off.family == family && applies(&off.scope))
    }

    /// Gives such interfaces an ACL that permits only the device's own addresses. That is for the
    /// packets which start on an interface. What a neighbour routes there is lost at the neighbour,
    /// so that it is a fault and not an intended denial.
    pub(super) fn filter_where_routing_is_off(&mut self) {
        if self.device.routing_off.is_empty() {
            return;
        }
        for (vrf, family) in
            self.vrfs.keys().flat_map(|vrf| Family::BOTH.map(|family| (vrf, family)))
        {
            let in_vrf =
                || self.interfaces.iter_enumerated().filter(|(_, port)| port.vrf == Some(vrf));
            let has_subnet =
                |port: &Interface| port.subnets.iter().any(|subnet| subnet.family() == family);
            let routed: Vec<InterfaceId> =
                in_vrf().filter(|(_, port)| has_subnet(port)).map(|(id, _)| id).collect();
            // With one subnet, as in a management VRF, there is nothing to forward between.
            if routed.len() < 2 {
                continue;
            }
            let own = in_vrf()
                .flat_map(|(_, port)| &port.addresses)
                .filter(|own| own.0.family() == family);
            let own =
                Criteria::of(MatchColumn::Dst, own.map(|own| Cidr::host(own.0).values()).collect());
            let name = format!("routing is off at {}", self.vrfs[vrf].node);
            for id in routed {
                let Some(RoutingOff { origin, .. }) = self.routing_off(vrf, Some(id), family)
                else {
                    continue;
                };
                let lines = vec![AclEntry {
                    criteria: vec![own.clone()],
                    ..AclEntry::new(AclAction::Permit, origin.clone())
                }];
                let acl = Acl { lines, origin: origin.clone(), is_derived: true, ..Acl::default() };
                self.derived_acls.insert(AclName { name: name.clone(), family }, acl);
                self.interfaces[id].bindings.push(Binding::acl(true, &name, family, origin));
            }
        }
    }
}
