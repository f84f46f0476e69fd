//! The flows to one destination that one failure cuts.

use std::sync::{Arc, Mutex};

use rayon::prelude::*;

use crate::failures::{After, Reason};
use crate::network::NodeId;
use crate::sweep::ScopeId;
use crate::util::{Set, lock};
use crate::verify::audit::Status;

/// Sorted nodes. Equal lists share their memory, since many failures cut the same sources.
pub type Sources = Arc<[NodeId]>;

#[derive(Clone, Debug)]
pub struct Cut {
    /// Its place among the outages.
    pub failure: usize,
    /// Its place among the destinations.
    pub destination: usize,
    pub after: After,
    pub reason: Reason,
    pub sources: Sources,
    pub status: Status,
    pub waiver: Option<ScopeId>,
}

#[derive(Default)]
pub struct SourceLists(Mutex<Set<Sources>>);

impl SourceLists {
    pub fn share(&self, mut nodes: Vec<NodeId>) -> Sources {
        nodes.sort_unstable();
        nodes.dedup();
        lock(&self.0).get_or_insert_with(&nodes[..], |nodes| nodes.into()).clone()
    }
}

/// Sorts the cuts, and leaves each flow in just one of them for each failure. A flow may have several
/// classes of packets, and the worst of them counts.
pub fn without_repeats(mut cuts: Vec<Cut>, lists: &SourceLists) -> Vec<Cut> {
    cuts.par_sort_by_key(|cut| (cut.failure, cut.destination, cut.after, cut.reason));
    let of_flow = |alike: &[Cut]| {
        if alike.len() == 1 {
            return alike.to_vec();
        }
        let mut seen = Set::default();
        let of_reason = |same: &[Cut]| {
            let sources = same.iter().flat_map(|cut| cut.sources.iter().copied());
            let sources: Vec<NodeId> = sources.filter(|&node| seen.insert(node)).collect();
            (!sources.is_empty()).then(|| Cut { sources: lists.share(sources), ..same[0].clone() })
        };
        alike
            .chunk_by(|a, b| (a.after, a.reason) == (b.after, b.reason))
            .filter_map(of_reason)
            .collect()
    };
    cuts.par_chunk_by(|a, b| (a.failure, a.destination) == (b.failure, b.destination))
        .flat_map_iter(of_flow)
        .collect()
}
