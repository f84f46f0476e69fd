//! What happens to a packet on one hop, beside being forwarded: filters, a tunnel, and a rewrite.

use super::ids::TableId;
use super::tunnel::Tunnel;

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct HopActions<Table = TableId> {
    /// The filters that the packet passes as it leaves the node, or as the node accepts it.
    pub out_filters: Vec<Table>,
    /// The filters that it passes as it arrives at the next hop.
    pub in_filters: Vec<Table>,
    pub tunnel: Option<Tunnel>,
    /// The text of the `set` cell. It can be parsed only once all match fields are known.
    pub set: String,
}

impl<Table: Copy> HopActions<Table> {
    /// `None` if nothing happens on the hop.
    pub fn boxed(self) -> Option<Box<HopActions<Table>>> {
        (self.filters().next().is_some() || self.tunnel.is_some() || !self.set.is_empty())
            .then(|| Box::new(self))
    }

    pub fn filters(&self) -> impl Iterator<Item = Table> {
        self.out_filters.iter().chain(&self.in_filters).copied()
    }

    pub fn renumbered(&self, id: impl Fn(Table) -> TableId) -> HopActions {
        let all = |filters: &[Table]| filters.iter().map(|&filter| id(filter)).collect();
        HopActions {
            out_filters: all(&self.out_filters),
            in_filters: all(&self.in_filters),
            tunnel: self.tunnel,
            set: self.set.clone(),
        }
    }
}
