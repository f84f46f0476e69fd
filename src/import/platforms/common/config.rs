//! A running configuration in the style of IOS, or a part of one such as a single ACL.
//!
//! Routes come from the routing tables, so this reads what those do not show. Every statement has
//! one of four fates: it is modelled, it is known to be harmless, it becomes an unknown for the
//! traffic that it can affect, or it is listed as not recognised.

use super::acl_headings::{acl_words, is_acl_heading};
use super::acls::AclReader;
use super::dialect::ConfigDialect;
use super::extent::{Extent, extent_of};
use super::inheritance::with_inheritance;
use super::policy_maps::PolicyMaps;
use super::routing_switches::RoutingSwitches;
use super::statements::{ConfigStatement, statement_tree};
use super::static_routes::take_floating_routes;
use super::switchports::Switching;
use super::unmodelled::UnmodelledFeatures;
use crate::error::{Error, Problems};
use crate::header::Family;
use crate::import::files::CommandOutput;
use crate::import::model::{
    Acl, AclAction, AclEntry, AclName, AffectedTraffic, Arp, Binding, Configuration, Device,
    InterfaceFacts, NoteKind, Unrecognised, VniUse, parse_mac, usable_address, vlans_in,
};
use crate::import::platforms::driver::Line;
use crate::import::syntax::{is_decoration, word_after};
use crate::network::{UnknownCause, interface_key};

/// Lines that a device prints around its configuration.
const FRAME_LINES: [&str; 5] = [
    "Building configuration",
    "Current configuration",
    "Last configuration",
    "Using ",
    "Command: ",
];

pub struct ConfigReader<'a> {
    pub file: &'a str,
    pub dialect: &'a ConfigDialect,
    pub device: &'a mut Device,
    pub features: UnmodelledFeatures,
    pub policies: PolicyMaps<'a>,
    pub switching: Switching,
    pub routing: RoutingSwitches,
    /// The ACLs that are tried as one, each under the name that is bound.
    pub chained_acls: Vec<(AclName, Vec<String>)>,
}

/// Whether the line shows that the output is an indented configuration, or a list of ACLs.
pub fn is_configuration_line(line: &Line) -> bool {
    let words = acl_words(line.text);
    matches!(
        words[..],
        ["hostname" | "interface" | "switchname", _] | ["Current", "configuration", ":", ..]
    ) || is_acl_heading(&words)
}

pub fn read_configuration(
    output: &CommandOutput,
    device: &mut Device,
    dialect: &ConfigDialect,
) -> Result<(), Error> {
    let statements = statement_tree(output)?;
    let extent = extent_of(output, &statements, dialect)?;
    read_statements(output, statements, extent, device, dialect)
}

pub fn read_statements(
    output: &CommandOutput,
    statements: Vec<ConfigStatement>,
    extent: Extent,
    device: &mut Device,
    dialect: &ConfigDialect,
) -> Result<(), Error> {
    let statements = with_inheritance(statements);
    let first_interface = device.interfaces.len();
    let mut lists = AclReader::new(dialect);
    let mut problems = Problems::default();
    let mut reader = ConfigReader {
        file: output.file,
        dialect,
        device,
        features: UnmodelledFeatures::default(),
        policies: PolicyMaps::default(),
        switching: Switching::of(&statements),
        routing: RoutingSwitches::default(),
        chained_acls: Vec::new(),
    };
    for statement in &statements {
        if !lists.take_block(output, statement, &mut problems) && !reader.take(statement) {
            reader.device.unrecognised.push(Unrecognised::new(
                &statement.words(),
                None,
                reader.origin(statement),
            ));
        }
    }
    let ConfigReader { device, features, policies, routing, chained_acls, .. } = reader;
    lists.finish(device);
    chain_acls(chained_acls, device);
    policies.finish(device);
    features.finish(device);
    if extent == Extent::Original {
        routing.note_absent(output.file, dialect, device);
        if !dialect.has_end {
            let names =
                device.interfaces[first_interface..].iter().map(|port| interface_key(&port.name));
            device.configured_interfaces = Some((output.file.to_owned(), names.collect()));
        }
    }
    if extent >= Extent::Whole {
        device.configuration = Configuration::Whole;
        device.shows_backups = true;
    } else if device.interfaces.len() > first_interface {
        device.configuration = device.configuration.max(Configuration::Excerpt);
        if extent == Extent::Doubtful {
            device.notes.add(NoteKind::MaybeCutShort, output.file.to_owned());
        }
    }
    problems.into_result()
}

/// Joins common ACLs with an interface's own. Only the last of them has an implicit deny.
fn chain_acls(chains: Vec<(AclName, Vec<String>)>, device: &mut Device) {
    for (chain, names) in chains {
        let mut whole = Acl { is_derived: true, ..Acl::default() };
        for name in names {
            match device.acls.by_name.get(&AclName { name: name.clone(), family: chain.family }) {
                Some(part) => {
                    whole = Acl {
                        lines: [whole.lines, part.lines.clone()].concat(),
                        is_derived: true,
                        ..part.clone()
                    }
                }
                None => whole.lines.push(AclEntry {
                    unmodelled: Some(format!("{name} is not in the dump")),
                    ..AclEntry::new(AclAction::Unknown(UnknownCause::Condition), String::new())
                }),
            }
        }
        device.acls.by_name.insert(chain, whole);
    }
}

impl<'a> ConfigReader<'a> {
    pub fn origin(&self, statement: &ConfigStatement) -> String {
        format!("{}:{}", self.file, statement.line)
    }

    /// Reads a top-level statement with all that is under it, and tells whether it is known.
    fn take(&mut self, statement: &'a ConfigStatement<'a>) -> bool {
        let words = statement.words();
        let origin = self.origin(statement);
        match words[..] {
            ["interface", "preconfigure", name, ..] | ["interface", name, ..]
                if !["defaults", "breakout"].contains(&name) =>
            {
                self.take_interface(name, statement)
            }
            ["system", "control-plane"] | ["control-plane", ..] => {
                self.take_control_plane(statement)
            }
            [family_word @ ("ip" | "ipv6"), "receive", "access-list" | "acl", name] => {
                self.device.control_plane_bindings.push((
                    String::new(),
                    Binding::acl(true, name, Family::of(family_word == "ipv6"), &origin),
                ));
            }
            ["vlan", "filter", _, "vlan-list", vlans] => {
                let bindings = [true, false].map(|is_inbound| {
                    Binding::unmodelled(
                        is_inbound,
                        UnknownCause::Firewall,
                        "a VLAN access map",
                        AffectedTraffic::Transit,
                        &origin,
                    )
                });
                for vlan in vlans_in(vlans) {
                    self.device.interfaces.push(InterfaceFacts {
                        bindings: bindings.to_vec(),
                        ..InterfaceFacts::named(&format!("Vlan{vlan}"), origin.clone())
                    });
                }
            }
            ["arp", "vrf", _, address, mac, ..] | ["arp", address, mac, ..]
                if let Some(entry) = static_arp("", address, mac) =>
            {
                self.device.arp.push(entry)
            }
            ["flowspec"] | ["cts", "role-based", "enforcement", ..] => {
                self.device.device_bindings.push(Binding::unmodelled(
                    true,
                    UnknownCause::Firewall,
                    &format!("`{}`", statement.text),
                    AffectedTraffic::Transit,
                    &origin,
                ));
            }
            ["interface", ..] | ["switchport", "default", ..] => {}
            _ => {
                self.take_nested_facts(&words, statement);
                take_floating_routes(self.file, statement, self.device);
                return self.routing.take(&words, origin, self.dialect, self.device)
                    || self.policies.take_definition(&words, statement)
                    || self.features.take_definition(&words, statement)
                    || self.dialect.is_harmless(&words)
                    || is_decoration(&statement.text)
                    || FRAME_LINES.iter().any(|start| statement.text.starts_with(start));
            }
        }
        true
    }

    /// Takes VNIs, labels and virtual addresses out of blocks that are otherwise harmless.
    fn take_nested_facts(&mut self, heading: &[&str], block: &ConfigStatement) {
        if !matches!(heading, ["vlan" | "vrf" | "mpls", ..] | ["router", "hsrp" | "vrrp"]) {
            return;
        }
        for statement in block.descendants() {
            let origin = self.origin(statement);
            let device = &mut *self.device;
            match (heading, &statement.words()[..]) {
                (
                    ["vlan", vlans] | ["vlan", "configuration", vlans],
                    ["vn-segment", vni] | ["member", .., "vni", vni] | ["member", "vni", vni, _],
                ) => {
                    vlans_in(vlans).for_each(|vlan| device.overlay.add_vni(vni, VniUse::Vlan(vlan)))
                }
                (["vrf", "context", name], ["vni", vni, ..]) => {
                    device.overlay.add_vni(vni, VniUse::Vrf((*name).to_owned()))
                }
                (["mpls", "ldp"], ["interface", name]) => device.interfaces.push(InterfaceFacts {
                    is_labelled: true,
                    ..InterfaceFacts::named(name, origin)
                }),
                (["router", _], ["interface", name]) => {
                    device.interfaces.push(InterfaceFacts::named(name, origin))
                }
                (["router", _], ["address", rest @ ..])
                    if let Some(port) = device.interfaces.last_mut() =>
                {
                    port.standby_addresses.extend(rest.iter().find_map(|word| usable_address(word)))
                }
                _ => {}
            }
        }
    }

    fn take_control_plane(&mut self, block: &ConfigStatement) {
        for statement in &block.children {
            let origin = self.origin(statement);
            let words = statement.words();
            match words[..] {
                [family_word, "access-group", name, ref more @ ..] => {
                    let vrf = word_after(more, "vrf").unwrap_or_default().to_owned();
                    self.device.control_plane_bindings.push((
                        vrf,
                        Binding::acl(true, name, Family::of(family_word == "ipv6"), &origin),
                    ));
                }
                ["service-policy", .., "input", name] => {
                    self.policies.apply(name, None, true, origin)
                }
                ["service-policy", .., "output", _] | ["no" | "exit", ..] => {}
                _ => self.device.unrecognised.push(Unrecognised::new(
                    &[&["control-plane"], &words[..]].concat(),
                    None,
                    origin,
                )),
            }
        }
    }
}

pub fn static_arp(interface: &str, address: &str, mac: &str) -> Option<Arp> {
    Some(Arp {
        interface: interface.to_owned(),
        address: usable_address(address)?,
        mac: parse_mac(mac)?,
        is_remote: false,
        is_static: true,
    })
}
