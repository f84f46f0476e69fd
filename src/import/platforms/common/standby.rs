//! The virtual addresses of HSRP and VRRP, from their brief tables and from their details.

use std::net::IpAddr;

use ipnet::IpNet;

use crate::error::Error;
use crate::import::files::CommandOutput;
use crate::import::model::{Device, InterfaceFacts, interface_address, usable_address};
use crate::import::platforms::driver::Line;

pub fn is_standby_table(line: &Line) -> bool {
    matches!(line.words[..], ["Interface", "Grp", "Pri" | "Prio" | "A-F", ..])
}

/// Such as `Vlan10 - Group 1`. The interface is its first word.
fn is_group_heading(words: &[&str]) -> bool {
    matches!(words, [_, "-", "Group", _, ..] | [_, "-", "IPv4" | "IPv6", "Group" | "vrID", _, ..])
}

pub fn is_standby_details(line: &Line) -> bool {
    is_group_heading(&line.words)
}

/// Only the active router has the address. One that has not started takes no part in the group.
fn add_virtual_addresses(
    mut port: InterfaceFacts,
    state: &str,
    addresses: Vec<IpAddr>,
    device: &mut Device,
) {
    let state = state.to_lowercase();
    if state.starts_with("active") || state.starts_with("master") {
        port.addresses.extend(addresses.into_iter().map(IpNet::from));
    } else if !state.starts_with("init") && !state.starts_with("disabled") {
        port.standby_addresses = addresses;
    }
    device.interfaces.push(port);
}

/// `show standby brief`, `show hsrp brief` and `show vrrp brief`, whose last address is the virtual one.
pub fn read_standby_groups(output: &CommandOutput, device: &mut Device) -> Result<(), Error> {
    const STATES: [&str; 5] = ["active", "master", "init", "initial", "disabled"];
    for (number, line) in output.lines() {
        let words: Vec<&str> = line.split_whitespace().collect();
        let Some(address) = words.iter().rev().find_map(|word| usable_address(word)) else {
            continue;
        };
        let state = words.iter().find(|word| STATES.contains(&word.to_lowercase().as_str()));
        let port = InterfaceFacts::named(words[0], format!("{}:{number}", output.file));
        add_virtual_addresses(port, state.unwrap_or(&"standby"), vec![address], device);
    }
    Ok(())
}

/// `show standby`, `show hsrp detail` and `show vrrp`.
pub fn read_standby_details(output: &CommandOutput, device: &mut Device) -> Result<(), Error> {
    let lines: Vec<(u64, Vec<&str>)> =
        output.lines().map(|(number, line)| (number, line.split_whitespace().collect())).collect();
    for group in lines
        .chunk_by(|_, (_, next)| !is_group_heading(next))
        .filter(|group| is_group_heading(&group[0].1))
    {
        let mut state = "";
        let mut addresses = Vec::new();
        for (_, words) in group {
            match words[..] {
                ["State", "is", word, ..] | ["Local", "state", "is", word, ..] => state = word,
                ["Virtual", "IP", "address", "is", address, ..]
                | ["Hot", "standby", "IP", "address", "is", address, ..]
                | ["Secondary", "Virtual" | "virtual", "IP", "address", .., address]
                // One of a list of secondary addresses.
                | [address] => addresses.extend(interface_address(address).map(|own| own.addr())),
                _ => {}
            }
        }
        let (number, heading) = &group[0];
        add_virtual_addresses(
            InterfaceFacts::named(heading[0], format!("{}:{number}", output.file)),
            state,
            addresses,
            device,
        );
    }
    Ok(())
}
