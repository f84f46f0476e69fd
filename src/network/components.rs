//! Connected components, by union-find.

use super::ids::NodeId;

#[derive(Clone)]
pub struct Components(Vec<NodeId>);

impl Components {
    pub fn new(nodes: usize) -> Components {
        Components((0..nodes as NodeId).collect())
    }

    #[inline]
    pub fn join(&mut self, a: NodeId, b: NodeId) {
        if self.0[a as usize] != self.0[b as usize] {
            let (a, b) = (self.root(a), self.root(b));
            self.0[a.max(b) as usize] = a.min(b);
        }
    }

    fn root(&mut self, mut node: NodeId) -> NodeId {
        while self.0[node as usize] != node {
            self.0[node as usize] = self.0[self.0[node as usize] as usize];
            node = self.0[node as usize];
        }
        node
    }

    pub fn absorb(&mut self, other: &Components) {
        (0..).zip(&other.0).for_each(|(node, &parent)| self.join(node, parent));
    }

    /// For each node, the lowest node of its component.
    pub fn labels(mut self) -> Vec<NodeId> {
        (0..self.0.len() as NodeId).map(|node| self.root(node)).collect()
    }
}
