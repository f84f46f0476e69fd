//! Finding the nodes that a user names.

use super::ids::NodeId;
use super::interfaces::device_of;
use super::model::Network;
use crate::error::Error;
use crate::util::{Glob, abridged};

/// The node with a name that the user gave.
pub fn named_node(network: &Network, name: &str) -> Result<NodeId, Error> {
    network.node(name).ok_or_else(|| {
        Error::Request(format!("no node is called `{name}`; {}", suggestion(network, name)))
    })
}

pub fn suggestion(network: &Network, name: &str) -> String {
    if network.nodes().is_empty() {
        return "the snapshot has no nodes".to_owned();
    }
    let name = name.to_lowercase();
    let shared = |node: &String| {
        node.to_lowercase().chars().zip(name.chars()).take_while(|(a, b)| a == b).count()
    };
    let most = network.nodes().iter().map(shared).max();
    let closest = network.nodes().iter().filter(|node| Some(shared(node)) == most);
    format!("use a name such as {}", abridged(closest, 5))
}

pub fn matching_nodes(network: &Network, cell: &str, refuse: &mut dyn FnMut(&str)) -> Vec<NodeId> {
    let mut nodes = Vec::new();
    for pattern in cell.split(';').map(str::trim).filter(|_| !cell.is_empty()) {
        let before = nodes.len();
        nodes.extend(network.node(pattern));
        if nodes.len() == before {
            let glob = Glob::new(pattern);
            nodes.extend(network.node_ids().filter(|&node| glob.matches(network.name(node))));
        }
        if nodes.len() == before {
            refuse(pattern);
        }
    }
    nodes.sort_unstable();
    nodes.dedup();
    nodes
}

/// The node that receives what arrives on a device's interface.
pub fn receiving_node(network: &Network, device: &str, interface: &str) -> Result<NodeId, Error> {
    let own = || {
        network.interfaces().iter().filter(|fact| {
            [network.name(fact.node), device_of(network.name(fact.node))].contains(&device)
        })
    };
    let exact = own().find(|fact| fact.name == interface);
    if let Some(fact) =
        exact.or_else(|| own().find(|fact| fact.name.eq_ignore_ascii_case(interface)))
    {
        return Ok(fact.node);
    }
    let mut names: Vec<&str> = own().map(|fact| fact.name.as_str()).collect();
    names.dedup();
    let remedy = if names.is_empty() {
        named_node(network, device)?;
        "the snapshot names none of its interfaces".to_owned()
    } else {
        format!("it has {}", abridged(names, 12))
    };
    Err(Error::Request(format!("`{device}` has no interface `{interface}`; {remedy}")))
}
