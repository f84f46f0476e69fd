//! The `switchport` statements of an interface.

use std::collections::BTreeMap;

use super::dialect::ConfigDialect;
use super::statements::ConfigStatement;
use crate::import::model::{InterfaceFacts, Switchport, VlanSet, vlans_in};
use crate::network::interface_key;

/// The top-level statements that bear on all switch ports.
#[derive(Default)]
pub struct Switching {
    /// A trunk tags its native VLAN too.
    tags_native_vlan: bool,
    ports_are_routed: bool,
    /// The trunk groups of each VLAN that has some. Only the trunks in one of them carry it.
    trunk_groups: BTreeMap<u16, Vec<String>>,
}

impl Switching {
    pub fn of(statements: &[ConfigStatement]) -> Switching {
        let mut switching = Switching::default();
        for statement in statements.iter().filter(|it| it.text.starts_with(['v', 's'])) {
            match statement.words()[..] {
                ["vlan", dot1q, "tag", "native", ..] if dot1q.eq_ignore_ascii_case("dot1q") => {
                    switching.tags_native_vlan = true
                }
                ["switchport", "default", "mode", "routed"] => switching.ports_are_routed = true,
                ["vlan", vlans] => {
                    for group in statement
                        .children
                        .iter()
                        .filter_map(|it| it.text.strip_prefix("trunk group "))
                    {
                        vlans_in(vlans).for_each(|vlan| {
                            switching.trunk_groups.entry(vlan).or_default().push(group.to_owned())
                        });
                    }
                }
                _ => {}
            }
        }
        switching
    }
}

#[derive(Clone, Copy, PartialEq)]
enum PortMode {
    Access,
    Trunk,
    Other,
}

pub struct SwitchportSettings {
    /// `None` if no statement says whether it is a switch port.
    is_switched: Option<bool>,
    mode: Option<PortMode>,
    /// It translates, tunnels or isolates VLANs, so that it cannot be compared with its far end.
    is_special: bool,
    access_vlan: Option<u16>,
    native_vlan: Option<u16>,
    allowed: VlanSet,
    trunk_groups: Vec<String>,
}

impl Default for SwitchportSettings {
    fn default() -> SwitchportSettings {
        SwitchportSettings {
            is_switched: None,
            mode: None,
            is_special: false,
            access_vlan: None,
            native_vlan: Some(1),
            allowed: VlanSet::all(),
            trunk_groups: Vec::new(),
        }
    }
}

impl SwitchportSettings {
    /// Tells whether the words are a statement that is known here.
    pub fn take(&mut self, words: &[&str]) -> bool {
        let setting = match words {
            ["no", "switchport"] => {
                self.is_switched = Some(false);
                return true;
            }
            ["no" | "default", "switchport", ..] => return true,
            ["switchport", setting @ ..] => setting,
            _ => return false,
        };
        self.is_switched.get_or_insert(true);
        match *setting {
            [] => self.is_switched = Some(true),
            ["mode", "access"] => self.mode = Some(PortMode::Access),
            ["mode", "trunk"] => self.mode = Some(PortMode::Trunk),
            ["mode", ..] => self.mode = Some(PortMode::Other),
            ["access", "vlan", vlan] if let Ok(vlan) = vlan.parse() => {
                self.access_vlan = Some(vlan)
            }
            ["trunk", "native", "vlan", vlan] => self.native_vlan = vlan.parse().ok(),
            ["trunk", "group", group] => self.trunk_groups.push(group.to_owned()),
            ["trunk", "allowed", "vlan", "add", vlans] => self.allowed.set(vlans_in(vlans), true),
            ["trunk", "allowed", "vlan", "remove", vlans] => {
                self.allowed.set(vlans_in(vlans), false)
            }
            ["trunk", "allowed", "vlan", "all"] => self.allowed = VlanSet::all(),
            ["trunk", "allowed", "vlan", "except", vlans] => {
                self.allowed = VlanSet::all();
                self.allowed.set(vlans_in(vlans), false);
            }
            ["trunk", "allowed", "vlan", vlans] => {
                self.allowed = VlanSet::default();
                self.allowed.set(vlans_in(vlans), true);
            }
            ["access" | "vlan" | "private-vlan" | "pvlan" | "dot1q" | "protected", ..] => {
                self.is_special = true
            }
            _ => return false,
        }
        true
    }

    pub fn finish(
        mut self,
        port: &mut InterfaceFacts,
        switching: &Switching,
        dialect: &ConfigDialect,
    ) {
        let name = interface_key(&port.name);
        let is_bare_port = ["ethernet", "port-channel"].iter().any(|kind| name.starts_with(kind))
            && !name.contains('.')
            && port.addresses.is_empty()
            && port.donor.is_none();
        port.is_switched = self.is_switched.unwrap_or(
            is_bare_port && dialect.defaults_to_switchport && !switching.ports_are_routed,
        );
        if !port.is_switched {
            return;
        }
        port.vlan = self.access_vlan;
        port.is_trunk = self.mode == Some(PortMode::Trunk);
        for (&vlan, groups) in &switching.trunk_groups {
            if !groups.iter().any(|group| self.trunk_groups.contains(group)) {
                self.allowed.set([vlan], false);
            }
        }
        port.switchport =
            match self.mode.or(dialect.defaults_to_access_mode.then_some(PortMode::Access)) {
                _ if self.is_special => None,
                Some(PortMode::Access) => Some(Switchport::Access(self.access_vlan.unwrap_or(1))),
                Some(PortMode::Trunk) => Some(Switchport::Trunk {
                    allowed: self.allowed,
                    native: self.native_vlan.filter(|_| !switching.tags_native_vlan),
                }),
                Some(PortMode::Other) | None => None,
            };
    }
}
