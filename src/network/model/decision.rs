//! What a table does with a header, packed into one number.

use typed_index_collections::TiVec;

use super::ids::NodeId;
use crate::error::Error;
use crate::util::{Id, Lists, Map, grouped, id_type};

bitflags::bitflags! {
    /// The branches of a decision that end at the node itself.
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
    pub struct Stops: u16 {
        const DROP = 1;
        /// Delivered or sent out of the network, without telling which.
        const DELIVER = 2;
        const ACCEPTED = 4;
        const SUBNET = 8;
        const EXIT = 16;
        const UNKNOWN = 32;
        const LINK_DOWN = 64;
        /// Denied by a filter. That is intended, so it does not count as a loss.
        const DENIED = 128;
        /// The underlay loses the outer packet.
        const TUNNEL_DOWN = 256;
/// Marks an inner table that no packet with this header reaches.
const IDLE = 512;
    }
}

impl Stops {
    pub const LOST_HERE: Stops = Stops::DROP.union(Stops::LINK_DOWN);
    pub const LOST: Stops = Stops::LOST_HERE.union(Stops::TUNNEL_DOWN);
    pub const SERVED: Stops = Stops::ACCEPTED.union(Stops::SUBNET);
    pub const DELIVERED: Stops = Stops::SERVED.union(Stops::DELIVER).union(Stops::EXIT);
}

const STOP_BITS: u32 = 10;

id_type! {
    /// A set of next hops in [`Hops`].
    pub struct HopsId;
}

impl HopsId {
    const EMPTY: HopsId = HopsId(0);
}

/// The branches of a rule: a set of next hops, and the ways in which other branches end at the
/// node.
///
/// Equal decisions are equal numbers, so the decisions of a whole network compare as a plain array.
/// Their order means nothing.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, bytemuck::Pod, bytemuck::Zeroable,
)]
#[repr(transparent)]
pub struct Decision(u32);

impl Decision {
    /// No rule matches, so there is no branch at all.
    pub const NO_RULE: Decision = Decision::stopping(Stops::empty());
    pub const DROP: Decision = Decision::stopping(Stops::DROP);
    pub const DELIVER: Decision = Decision::stopping(Stops::DELIVER);
    pub const IDLE: Decision = Decision::stopping(Stops::IDLE);
    pub const DENY: Decision = Decision::DROP;
    pub const PERMIT: Decision = Decision::DELIVER;
    pub const MAYBE_DENY: Decision = Decision::stopping(Stops::DROP.union(Stops::UNKNOWN));
    pub const MAYBE_PERMIT: Decision = Decision::stopping(Stops::DELIVER.union(Stops::UNKNOWN));

    pub const fn stopping(stops: Stops) -> Decision {
        Decision(stops.bits() as u32)
    }

    #[inline(always)]
    pub fn new(hops: HopsId, stops: Stops) -> Decision {
        Decision(hops.0 << STOP_BITS | u32::from(stops.bits()))
    }

    #[inline(always)]
    pub fn stops(self) -> Stops {
        Stops::from_bits_truncate(self.0 as u16)
    }

    #[inline(always)]
    pub fn hops(self) -> HopsId {
        HopsId(self.0 >> STOP_BITS)
    }

    /// It has next hops.
    #[inline(always)]
    pub fn forwards(self) -> bool {
        self.hops() != HopsId::EMPTY
    }

    /// Some branch stops in one of these ways.
    #[inline(always)]
    pub fn has(self, stops: Stops) -> bool {
        self.stops().intersects(stops)
    }

    /// Every branch drops the packet here, or no rule matches it.
    #[inline(always)]
    pub fn is_lost(self) -> bool {
        self.0 & !u32::from(Stops::LOST.bits()) == 0
    }

    /// Some branch drops the packet here, or no rule matches it.
    #[inline(always)]
    pub fn drops(self) -> bool {
        (self == Decision::NO_RULE) | self.has(Stops::LOST)
    }

    /// Like [`Self::drops`], but a loss in a tunnel's underlay does not count.
    #[inline(always)]
    pub fn drops_here(self) -> bool {
        (self == Decision::NO_RULE) | self.has(Stops::LOST_HERE)
    }

    /// For a filter's decision: whether the packet passes.
    #[inline(always)]
    pub fn permits(self) -> bool {
        self == Decision::PERMIT
    }

    /// The decision with all kinds of drop made equal. Behaviours are compared in this form.
    #[inline(always)]
    pub fn without_reason(self) -> Decision {
        Decision(self.0 & !u32::from(Stops::LOST.bits()) | u32::from(self.drops()))
    }
}

/// The interned sets of next hops.
#[derive(Clone)]
pub struct Hops {
    lists: Lists<NodeId, HopsId>,
    ids: Map<Vec<NodeId>, HopsId>,
}

impl Default for Hops {
    fn default() -> Hops {
        let mut lists = Lists::default();
        lists.push([]);
        Hops { lists, ids: Map::from_iter([(Vec::new(), HopsId::EMPTY)]) }
    }
}

impl Hops {
    /// The most sets of next hops that fit into a [`Decision`]. Ids beyond it overflow, so call
    /// [`Self::check_limit`] after adding sets.
    const MOST: usize = (1 << (u32::BITS - STOP_BITS)) - 1;

    /// The decision with a branch to each of these nodes, and with these stops.
    pub fn decide(&mut self, mut nodes: Vec<NodeId>, stops: Stops) -> Decision {
        nodes.sort_unstable();
        nodes.dedup();
        let id = self.ids.entry(nodes).or_insert_with_key(|nodes| {
            self.lists.push(nodes.iter().copied());
            HopsId::at(self.lists.len() - 1)
        });
        Decision::new(*id, stops)
    }

    /// The decision with the branches of both.
    pub fn join(&mut self, a: Decision, b: Decision) -> Decision {
        self.decide([self.of(a), self.of(b)].concat(), a.stops() | b.stops())
    }

    pub fn check_limit(&self) -> Result<(), Error> {
        let too_many =
            || format!("the rules have over {} distinct sets of next hops", grouped(Hops::MOST));
        if self.lists.len() > Hops::MOST { Err(Error::Limit(too_many())) } else { Ok(()) }
    }

    /// Maps each set of next hops to the same set in another network. `twin` maps the nodes. A set
    /// that the other network lacks gets an id that equals none of its own.
    pub fn translated(
        &self,
        other: &Hops,
        twin: impl Fn(NodeId) -> NodeId,
    ) -> TiVec<HopsId, HopsId> {
        let translate = |nodes: &[NodeId]| {
            let nodes: Vec<NodeId> = nodes.iter().map(|&node| twin(node)).collect();
            other.ids.get(&nodes).copied().unwrap_or(HopsId::at(Hops::MOST))
        };
        self.sets().map(translate).collect()
    }

    /// The sorted next hops.
    #[inline]
    pub fn of(&self, decision: Decision) -> &[NodeId] {
        self.lists.get(decision.hops())
    }

    pub fn sets(&self) -> impl Iterator<Item = &[NodeId]> {
        HopsId::below(self.lists.len()).map(|id| self.lists.get(id))
    }
}
