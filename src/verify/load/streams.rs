//! Groups demands by their packet. Load is linear, so one graph carries all senders of a packet.

use std::rc::Rc;
use std::sync::Arc;

use typed_index_collections::{TiVec, ti_vec};

use super::demands::{DemandRow, DemandTarget, Demands};
use crate::error::{Error, Problem, Problems};
use crate::failures::Graph;
use crate::failures::{
    Goal, GraphBuilder, HostSubnet, Model, PacketRules, SourceClasses, Start, VertexId,
};
use crate::header::{
    ByFamily, Family, Field, HasFamily, Layout, Match, Packet, Values, address_of,
};
use crate::network::{Network, NodeId, matching_nodes, suggestion, vrf_of};
use crate::util::{Id, Map, in_groups, parse_rate};

/// The values of the fields that a demand leaves out, where rules look at them: a connection to
/// port 443 over TCP. Any other field is 0.
const USUAL_VALUES: [(&str, u128); 4] =
    [("proto", 6), ("sport", 49152), ("dport", 443), ("tcp_flags", 2)];

/// Some senders of one packet.
#[derive(Clone, Copy)]
struct Senders {
    /// Their place in [`Streams::groups`].
    group: u32,
    /// The receiver, which does not send to itself. `NONE` for a demand to an address.
    except: NodeId,
    /// Each one's rate, before it is split over the receiver's subnets.
    rate: f64,
    /// How many subnets the receiver has in each family. Zeros for a demand to an address.
    subnets: [u32; 2],
}

/// All demands with one header, whose source may be left to each sender.
pub struct Stream {
    /// The address or the subnet, for people.
    pub dst: String,
    family: Family,
    packet: Packet,
    has_source: bool,
    senders: Vec<Senders>,
}

pub struct Streams<'a> {
    model: &'a Model<'a>,
    layouts: ByFamily<Arc<Layout>>,
    /// The nodes that each `from` cell names.
    groups: Vec<Vec<NodeId>>,
    /// For each node and family, the subnet that it sends from.
    homes: TiVec<NodeId, ByFamily<Option<&'a HostSubnet>>>,
    classes: ByFamily<SourceClasses>,
    pub all: Vec<Stream>,
    places: Map<(Family, Packet, bool), usize>,
    /// The pairs of a sender and a receiver.
    pub count: u64,
}

/// What one node sends into a graph.
#[derive(Clone, Copy)]
pub struct Source {
    pub node: NodeId,
    pub vertex: VertexId,
    pub rate: f64,
}

/// A packet's graph, and what is sent into it.
pub struct Traffic {
    pub graph: Graph,
    pub sources: Vec<Source>,
}

/// A stream that a target's traffic goes into, with [`Senders::except`] and [`Senders::subnets`].
type Receiver = (usize, NodeId, [u32; 2]);

impl<'a> Streams<'a> {
    pub fn of(model: &'a Model<'a>, demands: &Demands) -> Result<Streams<'a>, Error> {
        let layout = |family| model.layout(&demands.fields, family).map(Arc::new);
        let layouts = [layout(Family::Ipv4)?, layout(Family::Ipv6)?];
        let home = |node| {
            ByFamily::from_fn(|family| {
                model.subnets_of(node).iter().find(|it| it.prefix.family() == family)
            })
        };
        let mut streams = Streams {
            model,
            layouts: ByFamily::from_fn(|family| layouts[family as usize].clone()),
            groups: Vec::new(),
            homes: NodeId::below(model.network.outer_count()).map(home).collect(),
            classes: ByFamily::from_fn(|family| SourceClasses::of(model, family)),
            all: Vec::new(),
            places: Map::default(),
            count: 0,
        };
        match demands.uniform {
            Some(rate) => streams.add_uniform(rate)?,
            None => streams.add_rows(demands)?,
        }
        Ok(streams)
    }

    fn add_uniform(&mut self, rate: f64) -> Result<(), Error> {
        let network = self.model.network;
        if parse_rate(&rate.to_string()).is_none() {
            return Err(Error::Request(format!(
                "{rate} is not a rate; give one of 0 or more bit/s"
            )));
        }
        let nodes = self.homes.keys().filter(|&node| !self.model.subnets_of(node).is_empty());
        self.groups = in_groups(nodes, |&node| vrf_of(network.name(node)));
        for group in 0..self.groups.len() {
            for node in self.groups[group].clone() {
                self.count += self.groups[group].len() as u64 - 1;
                for (stream, except, subnets) in self.receivers_at(node, &Match::default(), &[]) {
                    self.all[stream].senders.push(Senders {
                        group: u32::at(group),
                        except,
                        rate,
                        subnets,
                    });
                }
            }
        }
        if self.count == 0 {
            return Err(Error::Request("--uniform needs two nodes of one VRF with subnets for hosts; give --demands with `dst`".to_owned()));
        }
        Ok(())
    }

    fn add_rows(&mut self, demands: &Demands) -> Result<(), Error> {
        let network = self.model.network;
        let mut problems = Vec::new();
        let problem = |line: u64, side: usize, cell: &str, cause: &str, remedy: String| {
            Problem::new(&demands.file, cause, remedy)
                .at(line)
                .in_column(demands.columns[side], ["from", "to"][side])
                .quoting(cell)
        };
        let nodes_in = |cell: &str, line: u64, side: usize, problems: &mut Vec<Problem>| {
            matching_nodes(network, cell, &mut |it| {
                problems.push(problem(
                    line,
                    side,
                    it,
                    "this matches no node",
                    suggestion(network, it),
                ))
            })
        };
        self.groups = demands
            .senders
            .iter()
            .map(|(cell, line)| nodes_in(cell, *line, 0, &mut problems))
            .collect();

        let mut receivers: Vec<Vec<Receiver>> = Vec::new();
        for (DemandTarget { to, header }, line) in &demands.targets {
            let nodes = nodes_in(to, *line, 1, &mut problems);
            let mut own: Vec<Receiver> = nodes
                .iter()
                .flat_map(|&it| self.receivers_at(it, header, &demands.fields))
                .collect();
            if to.is_empty() {
                let family = header.family.unwrap_or(Family::Ipv4);
                own.push((
                    self.stream(family, header, &demands.fields, None),
                    NodeId::NONE,
                    [0; 2],
                ));
            }
            // A glob may take in the spines, but a name must be meant.
            let is_bare = |name: &&str| {
                network.node(name).is_some_and(|node| own.iter().all(|it| it.1 != node))
            };
            let bare = to
                .split(';')
                .map(str::trim)
                .find(is_bare)
                .or((own.is_empty() && !nodes.is_empty()).then_some(to));
            if let Some(name) = bare {
                let remedy = "name another node, or give an address under `dst`".to_owned();
                problems.push(problem(*line, 1, name, "it has no subnet for hosts", remedy));
            }
            receivers.push(own);
        }
        problems.sort_by_key(|it| it.line);
        let mut all = Problems::default();
        problems.into_iter().for_each(|it| all.push(it));
        all.into_result()?;

        for &DemandRow { from: group, target, rate } in &demands.rows {
            let senders = &self.groups[group.index()];
            let mut last = None;
            for &(stream, except, subnets) in &receivers[target.index()] {
                if last.replace(except) != Some(except) {
                    self.count +=
                        senders.len() as u64 - u64::from(senders.binary_search(&except).is_ok());
                }
                self.all[stream].senders.push(Senders { group, except, rate, subnets });
            }
        }
        Ok(())
    }

    fn receivers_at(&mut self, node: NodeId, header: &Match, fields: &[Field]) -> Vec<Receiver> {
        let subnets =
            self.model.subnets_of(node).iter().filter(|it| header.belongs_to(it.prefix.family()));
        let counts = Family::BOTH
            .map(|family| subnets.clone().filter(|it| it.prefix.family() == family).count() as u32);
        subnets
            .map(|it| (self.stream(it.prefix.family(), header, fields, Some(it)), node, counts))
            .collect()
    }

    fn stream(
        &mut self,
        family: Family,
        header: &Match,
        fields: &[Field],
        subnet: Option<&HostSubnet>,
    ) -> usize {
        let layout = &self.layouts[family];
        let is_given =
            |name: &str| header.constraints.iter().any(|it| fields[it.field.index()].name == name);
        let mut packet = layout.set_of(&header.constraints, fields).lowest();
        for (value, field) in
            packet.iter_mut().zip(layout.fields()).filter(|it| !is_given(&it.1.name))
        {
            *value =
                USUAL_VALUES.iter().find(|usual| usual.0 == field.name).map_or(0, |usual| usual.1);
        }
        if let Some(subnet) = subnet {
            packet[0] = host_address(self.model.network, subnet);
        }
        let has_source = is_given("src");
        *self.places.entry((family, packet, has_source)).or_insert_with_key(|(_, packet, _)| {
            let dst = subnet
                .map_or(address_of(packet[0], family).to_string(), |it| it.prefix.to_string());
            self.all.push(Stream {
                dst,
                family,
                packet: packet.clone(),
                has_source,
                senders: Vec::new(),
            });
            self.all.len() - 1
        })
    }

    /// Calls `add` with each sender and its rate. A sender uses the receiver's subnets in the families
    /// that it has subnets in itself, or all of them if there is no such family.
    fn each_sender(&self, stream: &Stream, mut add: impl FnMut(NodeId, f64)) {
        for &Senders { group, except, rate, subnets } in &stream.senders {
            for &node in self.groups[group.index()].iter().filter(|&&node| node != except) {
                let usable = Family::BOTH.map(|it| {
                    if self.homes[node][it].is_some() { subnets[it as usize] } else { 0 }
                });
                let counts = if usable == [0; 2] { subnets } else { usable };
                if counts == [0; 2] {
                    add(node, rate);
                } else if counts[stream.family as usize] > 0 {
                    add(node, rate / f64::from(counts[0] + counts[1]));
                }
            }
        }
    }

    /// One graph for each class of sources that the rules tell apart.
    pub fn traffic(&self, stream: &Stream, has_fallbacks: bool) -> Result<Vec<Traffic>, Error> {
        let family = stream.family;
        let layout = &self.layouts[family];
        let mut rates: TiVec<NodeId, f64> = ti_vec![0.0; self.homes.len()];
        self.each_sender(stream, |node, rate| rates[node] += rate);
        let home = |node: NodeId| self.homes[node][family].filter(|_| !stream.has_source);
        let classes = &self.classes[family];
        let class_of = |node: &NodeId| classes.of_subnet.get(&home(*node)?.prefix).copied();
        let senders = rates.keys().filter(|&node| rates[node] > 0.0);
        let groups = if classes.examples.is_empty() {
            vec![senders.collect()]
        } else {
            in_groups(senders, class_of)
        };

        let of_group = |nodes: Vec<NodeId>| {
            let mut packet = stream.packet.clone();
            let source_field = layout.fields().iter().position(|field| field.name == "src");
            if let Some((field, home)) =
                source_field.zip(nodes.first().and_then(|&node| home(node)))
            {
                packet[field] = host_address(self.model.network, home);
            }
            let rules = Rc::new(PacketRules::new(self.model, layout, &packet));
            let goal = Goal { has_fallbacks, exits_deliver: true, delivered_at: &[] };
            let mut builder = GraphBuilder::new(self.model, layout, &packet, rules, goal);
            let source = |node: NodeId| {
                let vertex = match home(node) {
                    Some(home) => builder.start(&home.start),
                    None => builder.start(&Start::at(node)),
                };
                Source { node, vertex, rate: rates[node] }
            };
            let sources = nodes.into_iter().map(source).collect();
            Ok(Traffic { graph: builder.finish()?, sources })
        };
        groups.into_iter().map(of_group).collect()
    }
}

/// The address of an ordinary host in a subnet: of a few that are tried, the one that the fewest
/// rules single out. So it is not the gateway's, and has no route of its own.
fn host_address(network: &Network, subnet: &HostSubnet) -> u128 {
    let space = network.space(subnet.prefix.family());
    let (first, span) = (subnet.addresses.lo(), subnet.addresses.hi() - subnet.addresses.lo());
    let sets_with = |&address: &u128| {
        let mut query = space.layout().whole().clone();
        query.0[0] = Values::one(address);
        space.sets.meeting(&query).len()
    };
    let tried = [span / 2, span / 2 + 1, span / 3, span / 4 * 3].map(|offset| first + offset);
    tried.into_iter().min_by_key(sets_with).unwrap_or(first)
}
