//! Reads from a configuration what the routing table does not show: interfaces, filters, VNIs and
//! zones. A statement that is neither read nor known to be harmless is listed as not recognised.

use super::bindings::read_bindings;
use super::clauses::{Clause, Instances, in_instance, unit_name};
use super::filters::read_filters;
use super::harmless::{FIREWALL, FORWARDING_OPTIONS, GLOBAL, IN_VLANS, is_annotation};
use super::inheritance::{expand_paths, with_inheritance};
use super::interfaces::read_interfaces;
use super::security::read_security;
use super::statements::{Statement, statements_of_text, statements_of_tree};
use super::vlans::Vlans;
use crate::error::Error;
use crate::import::files::CommandOutput;
use crate::import::model::{
    AffectedTraffic, Binding, Configuration, Device, InterfaceFacts, TunnelSource, Unrecognised,
    VniUse,
};
use crate::import::syntax::parse_tree;
use crate::network::UnknownCause;

fn read_junos_configuration(file: &str, statements: Vec<Statement>, device: &mut Device) {
    let mut statements = with_inheritance(statements);
    let is_whole = statements
        .iter()
        .filter_map(|it| it.words.first())
        .any(|first| first == "version" || first == "system");
    if is_whole {
        expand_paths(&mut statements);
    }
    device.configuration = device.configuration.max(if is_whole {
        Configuration::Whole
    } else {
        Configuration::Excerpt
    });
    let words: Vec<Vec<&str>> = statements
        .iter()
        .map(|statement| statement.words.iter().map(|word| &**word).collect())
        .collect();
    let clauses: Vec<Clause> = words
        .iter()
        .zip(&statements)
        .map(|(words, statement)| (&words[..], statement.line))
        .filter(|(words, _)| !is_annotation(words))
        .collect();
    let instances = Instances::of(&clauses);
    let vlans = Vlans::of(&clauses);
    for &(words, line) in &clauses {
        let origin = format!("{file}:{line}");
        let (instance, rest) = in_instance(words);
        if !take_global(instance, rest, &origin, &instances, device) {
            device.unrecognised.push(Unrecognised::new(rest, None, origin));
        }
    }
    vlans.describe(file, device);
    read_interfaces(file, &clauses, &vlans, device);
    read_filters(file, &clauses, device);
    read_bindings(file, &clauses, &instances, &vlans, device);
    read_security(file, &clauses, device);
}

/// Tells whether a statement is known. Those of interfaces, filters and VLANs are read by their own
/// files.
fn take_global(
    instance: &str,
    words: &[&str],
    origin: &str,
    instances: &Instances,
    device: &mut Device,
) -> bool {
    match *words {
        [.., "apply-groups", _] if !matches!(words, ["interfaces", _, _, _, ..]) => return false,
        ["interface", name] if instances.0.contains_key(instance) => {
            device.interfaces.push(InterfaceFacts {
                master: instance.to_owned(),
                ..InterfaceFacts::named(&unit_name(name), origin.to_owned())
            })
        }
        ["protocols", "evpn", "ip-prefix-routes", "vni", vni] => {
            device.overlay.add_vni(vni, VniUse::Vrf(instance.to_owned()))
        }
        ["switch-options", "vtep-source-interface", name, ..]
        | ["vtep-source-interface", name, ..] => {
            device.overlay.sources.push(TunnelSource::parse(name))
        }
        ["routing-options", "flow", "route", ..] => {
            let binding = Binding::unmodelled(
                true,
                UnknownCause::Firewall,
                "a flow route",
                AffectedTraffic::Transit,
                origin,
            );
            device.vrf_bindings.push((instance.to_owned(), binding));
        }
        ["interfaces", ..] | ["routing-instances", _] | ["vlans" | "bridge-domains", _] => {}
        ["firewall", "filter", ..]
        | ["firewall", "family", _, "filter", ..]
        | ["forwarding-options", "family", _, "filter", ..] => {}
        ["firewall", kind, ..] => return FIREWALL.contains(&kind),
        [
            "vlans" | "bridge-domains",
            _,
            "vlan-id" | "l3-interface" | "routing-interface" | "filter",
            ..,
        ]
        | ["vlans" | "bridge-domains", _, "forwarding-options", "filter", ..] => {}
        ["forwarding-options", option, ..]
        | ["vlans" | "bridge-domains", _, "forwarding-options", option, ..] => {
            return FORWARDING_OPTIONS.contains(&option);
        }
        ["vlans" | "bridge-domains", _, setting, ..] => return IN_VLANS.contains(&setting),
        [first, ..] => return GLOBAL.contains(&first),
        [] => return false,
    }
    true
}

pub fn read_configuration_text(output: &CommandOutput, device: &mut Device) -> Result<(), Error> {
    read_junos_configuration(output.file, statements_of_text(output)?, device);
    Ok(())
}

pub fn read_configuration_tree(output: &CommandOutput, device: &mut Device) -> Result<(), Error> {
    let tree = parse_tree(output, None)?;
    if let Some(configuration) = tree.root().all("configuration").next() {
        read_junos_configuration(output.file, statements_of_tree(configuration), device);
    }
    Ok(())
}
