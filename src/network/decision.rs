//! What a table does with a header, as one number.

use super::ids::NodeId;
use crate::util::{Id, IdRange, Lists, Map};

/// An end at the table itself, or a set of next hops in [`Hops`]. Equal decisions are equal
/// numbers, so a whole network's decisions compare as a plain array. Their order is fixed, but
/// means nothing.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, bytemuck::Pod, bytemuck::Zeroable,
)]
#[repr(transparent)]
pub struct Decision(u32);

impl Decision {
    pub const NO_RULE: Decision = Decision(0);
    pub const DROP: Decision = Decision(1);
    pub const DELIVER: Decision = Decision(2);
    pub const DENY: Decision = Decision::DROP;
    pub const PERMIT: Decision = Decision::DELIVER;

    /// The packet is dropped here, by a rule or for want of one.
    #[inline(always)]
    pub fn is_lost(self) -> bool {
        self.0 <= Decision::DROP.0
    }

    #[inline(always)]
    pub fn is_delivered(self) -> bool {
        self == Decision::DELIVER
    }

    /// It has next hops.
    #[inline(always)]
    pub fn forwards(self) -> bool {
        self.0 > Decision::DELIVER.0
    }

    /// What a filter's decision means.
    #[inline(always)]
    pub fn permits(self) -> bool {
        self == Decision::PERMIT
    }

    /// The decision as a part of a behaviour, where the reason for a drop is no part of it.
    #[inline(always)]
    pub fn without_reason(self) -> Decision {
        if self.is_lost() { Decision::DROP } else { self }
    }
}

impl Id for Decision {
    const NONE: Decision = Decision(u32::NONE);

    #[inline(always)]
    fn at(index: usize) -> Decision {
        Decision(u32::at(index))
    }

    #[inline(always)]
    fn index(self) -> usize {
        self.0.index()
    }
}

impl From<Decision> for usize {
    #[inline(always)]
    fn from(decision: Decision) -> usize {
        decision.index()
    }
}

/// The interned sets of next hops.
#[derive(Clone)]
pub struct Hops {
    lists: Lists<NodeId, Decision>,
    ids: Map<Vec<NodeId>, Decision>,
}

impl Default for Hops {
    fn default() -> Hops {
        let mut lists = Lists::default();
        Decision::below(Decision::DELIVER.index() + 1).for_each(|_| lists.push([]));
        Hops { lists, ids: Map::default() }
    }
}

impl Hops {
    /// The decision to forward to these nodes.
    pub fn forward(&mut self, mut nodes: Vec<NodeId>) -> Decision {
        nodes.sort_unstable();
        nodes.dedup();
        *self.ids.entry(nodes).or_insert_with_key(|nodes| {
            self.lists.push(nodes.iter().copied());
            Decision::at(self.lists.len() - 1)
        })
    }

    /// The decision to forward to exactly these sorted nodes, if some rule makes it.
    pub fn find(&self, nodes: &[NodeId]) -> Option<Decision> {
        self.ids.get(nodes).copied()
    }

    /// The sorted next hops; none unless the decision forwards.
    #[inline]
    pub fn of(&self, decision: Decision) -> &[NodeId] {
        self.lists.get(decision)
    }

    /// Every decision there is.
    pub fn decisions(&self) -> IdRange<Decision> {
        Decision::below(self.lists.len())
    }
}
