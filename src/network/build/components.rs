//! Connected components, by union-find.

use typed_index_collections::TiVec;

use crate::network::model::NodeId;
use crate::util::Id;

#[derive(Clone)]
pub struct Components(TiVec<NodeId, NodeId>);

impl Components {
    pub fn new(nodes: usize) -> Components {
        Components(NodeId::below(nodes).collect())
    }

    #[inline]
    pub fn join(&mut self, a: NodeId, b: NodeId) {
        if self.0[a] != self.0[b] {
            let a = self.root(a);
            let b = self.root(b);
            self.0[a.max(b)] = a.min(b);
        }
    }

    fn root(&mut self, mut node: NodeId) -> NodeId {
        while self.0[node] != node {
            self.0[node] = self.0[self.0[node]];
            node = self.0[node];
        }
        node
    }

    /// Also joins all nodes that `other` has joined.
    pub fn absorb(&mut self, other: &Components) {
        other.0.iter_enumerated().for_each(|(node, &parent)| self.join(node, parent));
    }

    /// For each node, the lowest node of its component.
    pub fn labels(mut self) -> TiVec<NodeId, NodeId> {
        NodeId::below(self.0.len()).map(|node| self.root(node)).collect()
    }
}
