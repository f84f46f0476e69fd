//! What lies on the way of one branch: the filters of its interfaces, a tunnel, and a rewrite.

use super::ids::TableId;
use super::tunnel::Tunnel;

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Passage<Table = TableId> {
    /// Where the packet leaves the node, or is taken in by it.
    pub out_filters: Vec<Table>,
    /// Where it arrives at the next hop.
    pub in_filters: Vec<Table>,
    pub tunnel: Option<Tunnel>,
    /// The `set` cell, which can be read only once all fields are known.
    pub set: String,
}

impl<Table: Copy> Passage<Table> {
    /// `None` if nothing lies on the way.
    pub fn boxed(self) -> Option<Box<Passage<Table>>> {
        (self.filters().next().is_some() || self.tunnel.is_some() || !self.set.is_empty())
            .then(|| Box::new(self))
    }

    pub fn filters(&self) -> impl Iterator<Item = Table> {
        self.out_filters.iter().chain(&self.in_filters).copied()
    }

    pub fn renumbered(&self, id: impl Fn(Table) -> TableId) -> Passage {
        let all = |filters: &[Table]| filters.iter().map(|&filter| id(filter)).collect();
        Passage {
            out_filters: all(&self.out_filters),
            in_filters: all(&self.in_filters),
            tunnel: self.tunnel,
            set: self.set.clone(),
        }
    }
}
