//! Checking a certificate, trusting nothing in it.
//!
//! For every header, a node that has a rule must have a label, and each next hop that its filters
//! permit must have a lower one or none. Every node of a cycle forwards, so all would have labels,
//! each lower than the last, which cannot be: whatever a certificate says, a network with a loop
//! is rejected at one of the loop's nodes.
//!
//! A node's test reads its own table and link filters, its label and its next hops' labels. There
//! is no graph search here.

use serde::Serialize;
use typed_index_collections::{TiSlice, TiVec};

use super::labels::{Certificate, Distance, Scheme};
use crate::error::Error;
use crate::forwarding::{Example, PacketLookup, Rule};
use crate::network::{Decision, Edge, Network, NodeId, named_node};
use crate::options::{FORMAT, Options};
use crate::sweep::{JointSpace, Plan, ScopeId, ScopeSet, Tallies, Tile, Visitor};
use crate::util::{Id, IdRange};

/// The result of checking a certificate.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct CertificateCheck {
    /// The version of this format.
    pub format: u32,
    /// Every node that was checked accepts it. If all were, the network has no loop.
    pub accepted: bool,
    /// The one node that was checked, if not all were.
    pub node: Option<String>,
    /// The number of rejections, listed or not.
    pub rejection_count: u64,
    /// The first `max_findings` of them.
    pub rejections: Vec<Rejection>,
    /// Warnings about the input.
    pub warnings: Vec<String>,
}

/// Why a node rejects a certificate.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Rejection {
    /// The node.
    pub node: String,
    /// The next hop whose label is not lower; none if the node itself lacks a label.
    pub next: Option<String>,
    /// The cause, in a sentence.
    pub summary: String,
    /// A packet for which it is so.
    pub example: Example,
    /// The node's rule for that packet.
    pub rule: Option<Rule>,
}

/// Checks a certificate at every node, or at `node` alone.
pub fn check_certificate(
    network: &Network,
    certificate: &Certificate,
    node: Option<&str>,
    options: &Options,
) -> Result<CertificateCheck, Error> {
    network.refuse_unless_plain("a certificate")?;
    let checked = match node.map(|name| named_node(network, name)).transpose()? {
        Some(node) => IdRange::new(node.index()..node.index() + 1),
        None => network.node_ids(),
    };
    let nodes: TiVec<NodeId, Option<NodeId>> =
        certificate.nodes.iter().map(|name| network.node(name)).collect();
    let mut rejections = Vec::new();
    let mut rejection_count = 0;
    for family in network.families() {
        let layout = JointSpace::layout(&[network], &certificate.fields, family)?;
        let labels = certificate.spaces.iter().find(|labels| labels.layout.family() == family);
        let mut scopes = Vec::new();
        let mut distances = TiVec::new();
        if let Some(labels) = labels {
            for labelled in &labels.sets {
                let scope = distances.push_and_get_key(&labels.distances[labelled.distances][..]);
                scopes.push(ScopeSet { scope, set: layout.adopt(&labelled.set, &labels.layout) });
            }
        }
        let plan = Plan::new(JointSpace::joint(&[network], &layout, scopes), options)?;
        let must_cover_all = certificate.scheme == Scheme::Atoms;
        let checker =
            LabelChecker { checked: checked.clone(), nodes: &nodes, distances, must_cover_all };
        let mut failed: Vec<_> = plan.sweep(&checker).0.into_iter().collect();
        failed.sort_unstable_by_key(|(place, _)| *place);
        rejection_count += failed.len() as u64;
        for ((node, next), tally) in
            failed.into_iter().take(options.max_findings - rejections.len())
        {
            let packet = plan.example_in(&tally, |_| Some(node));
            let name = network.name(node);
            rejections.push(Rejection {
                node: name.to_owned(),
                next: next.map(|next| network.name(next).to_owned()),
                summary: match next {
                    Some(next) => {
                        format!("the label does not fall from {name} to {}", network.name(next))
                    }
                    None => format!("{name} has no label for some traffic"),
                },
                example: Example::of(&layout, &packet),
                rule: PacketLookup::new(network, &layout, &packet).hop(node, next).rule,
            });
        }
    }
    let node = node.map(str::to_owned);
    let warnings = network.warnings().to_vec();
    Ok(CertificateCheck {
        format: FORMAT,
        accepted: rejection_count == 0,
        node,
        rejection_count,
        rejections,
        warnings,
    })
}

/// A set's place in the list, and a distance. `None` is below every label.
type Label = Option<(ScopeId, u32)>;

struct LabelChecker<'a> {
    checked: IdRange<NodeId>,
    /// The network's node for each of the certificate's.
    nodes: &'a TiSlice<NodeId, Option<NodeId>>,
    /// By set.
    distances: TiVec<ScopeId, &'a [Distance]>,
    must_cover_all: bool,
}

impl Visitor for LabelChecker<'_> {
    type Scratch = TiVec<NodeId, Label>;
    /// By node, and the next hop if the node does have a label.
    type Output = Tallies<(NodeId, Option<NodeId>)>;

    fn scratch(&self) -> TiVec<NodeId, Label> {
        TiVec::new()
    }

    fn visit(&self, labels: &mut TiVec<NodeId, Label>, failed: &mut Self::Output, tile: &Tile) {
        let decider = &tile.sides[0];
        labels.clear();
        labels.resize(decider.decisions.len(), None);
        for &set in tile.scopes {
            let distances = self.distances[set];
            for &Distance { node: place, hops: distance } in distances {
                if let Some(node) = self.nodes[place] {
                    labels[node].get_or_insert((set, distance));
                }
            }
            if distances.len() == self.nodes.len() {
                break;
            }
        }
        let mut reject = |node, next| failed.add((node, next), tile, &tile.headers());
        for node in self.checked.clone() {
            let label = labels[node];
            let decision = decider.decisions[node];
            if label.is_none() && (self.must_cover_all || decision != Decision::NO_RULE) {
                reject(node, None);
                continue;
            }
            for &next in decider.network().hops().of(decision) {
                if labels[next] >= label
                    && decider.blocked.denied.binary_search(&Edge { from: node, to: next }).is_err()
                {
                    reject(node, Some(next));
                }
            }
        }
    }

    fn merge(&self, earlier: &mut Self::Output, later: Self::Output) {
        earlier.append(later);
    }
}
