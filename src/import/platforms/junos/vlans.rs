//! The VLANs and bridge domains of a configuration.

use std::collections::BTreeMap;

use super::clauses::{Clause, in_instance};
use crate::import::model::{Device, InterfaceFacts, VniUse, vlans_in};
use crate::util::Map;

#[derive(Default)]
pub struct Vlan<'a> {
    /// `None` if it has no number, or shares that with a VLAN of another routing instance.
    pub id: Option<u16>,
    /// The IRB unit that routes for it.
    pub irb: Option<&'a str>,
    vni: &'a str,
    line: u64,
}

/// By routing instance and name.
pub struct Vlans<'a>(pub BTreeMap<(&'a str, &'a str), Vlan<'a>>);

impl<'a> Vlans<'a> {
    pub fn of(clauses: &[Clause<'a>]) -> Vlans<'a> {
        let mut vlans: BTreeMap<_, Vlan> = BTreeMap::new();
        for &(words, line) in clauses {
            let (instance, &["vlans" | "bridge-domains", name, ref setting @ ..]) =
                in_instance(words)
            else {
                continue;
            };
            let vlan = vlans.entry((instance, name)).or_default();
            match *setting {
                ["vxlan", "vni", vni] => vlan.vni = vni,
                ["vlan-id", id] => vlan.id = id.parse().ok(),
                ["l3-interface" | "routing-interface", irb] => {
                    vlan.irb = Some(irb);
                    vlan.line = line;
                }
                _ => {}
            }
        }
        let mut uses: Map<Option<u16>, usize> = Map::default();
        for vlan in vlans.values() {
            *uses.entry(vlan.id).or_default() += 1;
        }
        for vlan in vlans.values_mut() {
            vlan.id = vlan.id.filter(|_| uses[&vlan.id] == 1);
        }
        Vlans(vlans)
    }

    /// Gives each IRB unit its VLAN and VNI.
    pub fn describe(&self, file: &str, device: &mut Device) {
        for Vlan { id, irb, vni, line } in self.0.values() {
            if let Some(id) = id {
                device.overlay.add_vni(vni, VniUse::Vlan(*id));
            }
            if let Some(irb) = irb {
                device.overlay.add_vni(vni, VniUse::Interface((*irb).to_owned()));
                device.interfaces.push(InterfaceFacts {
                    vlan: *id,
                    ..InterfaceFacts::named(irb, format!("{file}:{line}"))
                });
            }
        }
    }

    /// The numbers for a word after `vlan members`. `None` if they are not known.
    pub fn ids_of(&self, member: &str) -> Option<Vec<u16>> {
        let mut named =
            self.0.iter().filter(|((_, name), _)| *name == member || member == "all").peekable();
        if named.peek().is_some() {
            return named.map(|(_, vlan)| vlan.id).collect();
        }
        Some(vlans_in(member).collect::<Vec<_>>()).filter(|ids| !ids.is_empty())
    }
}
