//! A proof that a network has no loop, which each node can check alone.

use serde::{Deserialize, Serialize};
use typed_index_collections::TiVec;

use crate::header::{Field, HeaderSet, Layout};
use crate::network::NodeId;
use crate::util::id_type;

/// The labels of the paper's proof-labelling scheme for NO-LOOP.
///
/// For each header space it has one list of sets, and for each set a distance at some or all of the
/// nodes. A node's *label* for a header is the first set in the list that holds the header and has
/// a distance at the node. Along every arc the label must fall: to an earlier set, or to a lower
/// distance in the same set.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Certificate {
    pub(crate) scheme: Scheme,
    pub(crate) fields: Vec<Field>,
    pub(crate) nodes: Vec<String>,
    pub(crate) spaces: Vec<Labels>,
}

/// Which sets a certificate lists.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Scheme {
    /// The representatives of all atoms, each with a distance at every node.
    Atoms,
    /// The rules' own sets, with one distance a rule. It needs MORE-SPECIFIC.
    MoreSpecific,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Labels {
    pub layout: Layout,
    pub sets: Vec<LabelledSet>,
    /// Distinct lists, each by rising node.
    pub distances: TiVec<DistancesId, Vec<Distance>>,
}

id_type! {
    /// One of [`Labels::distances`].
    pub struct DistancesId;
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct LabelledSet {
    pub set: HeaderSet,
    pub distances: DistancesId,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Distance {
    /// As the certificate numbers its nodes.
    pub node: NodeId,
    pub hops: u32,
}

impl Certificate {
    /// The scheme that it uses.
    pub fn scheme(&self) -> Scheme {
        self.scheme
    }

    /// The number of sets that it lists.
    pub fn set_count(&self) -> usize {
        self.spaces.iter().map(|labels| labels.sets.len()).sum()
    }
}
