//! What a table does with a header, as one number.

use super::ids::NodeId;
use crate::util::{Lists, Map};

/// One of the constants below, or a set of next hops in [`Hops`]. Equal decisions are equal
/// numbers, so a whole network's decisions compare as a plain array.
pub type Decision = u32;

pub const NO_RULE: Decision = 0;
pub const DROP: Decision = 1;
pub const DELIVER: Decision = 2;
pub const DENY: Decision = DROP;
pub const PERMIT: Decision = DELIVER;

/// The interned sets of next hops.
#[derive(Clone)]
pub struct Hops {
    lists: Lists<NodeId>,
    ids: Map<Vec<NodeId>, Decision>,
}

impl Default for Hops {
    fn default() -> Hops {
        let mut lists = Lists::default();
        (NO_RULE..=DELIVER).for_each(|_| lists.push([]));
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
            self.lists.len() as Decision - 1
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

    pub fn len(&self) -> usize {
        self.lists.len()
    }
}
