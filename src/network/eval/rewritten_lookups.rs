//! Looks rewritten headers up in tables, and remembers the answers.
//!
//! In a cluster every node sends a service's packets to the same few pods. A header that many tables
//! see is therefore looked up in all of them at once, and the result serves later tiles too.

use typed_index_collections::{TiVec, ti_vec};

use crate::atoms::SetId;
use crate::network::model::{Network, NodeId, RuleId, Space};
use crate::util::{Id, Interner, Map};

/// A header is looked up everywhere once this share of the tables has asked for it.
const SHARE_OF_TABLES: usize = 16;
/// All is forgotten beyond this many winners or headers.
const MOST_WINNERS: usize = 1 << 25;
const MOST_HEADERS: usize = 1 << 16;

#[derive(Clone, Default)]
pub struct RewrittenLookups {
    /// The sets of each header that some node has a rule for.
    headers: Interner<Vec<SetId>>,
    known: Vec<KnownHeader>,
    winners: usize,
    has_routes: Map<SetId, bool>,
}

#[derive(Clone, Default)]
struct KnownHeader {
    lookups: usize,
    /// By table. Empty until enough tables have asked.
    winners: TiVec<NodeId, RuleId>,
}

impl RewrittenLookups {
    /// Call it between graphs, since it may renumber the headers.
    pub fn trim(&mut self) {
        if self.winners > MOST_WINNERS || self.known.len() > MOST_HEADERS {
            *self = RewrittenLookups::default();
        }
    }

    /// The number by which to ask for a header that is in these sets.
    pub fn header(&mut self, network: &Network, space: &Space, sets: &[SetId]) -> u32 {
        let is_route = |&rule: &RuleId| !network.is_filter(network.table_of(rule));
        let has_routes = |set: &SetId| {
            *self
                .has_routes
                .entry(*set)
                .or_insert_with(|| network.rules_of(space, *set).iter().any(is_route))
        };
        let header = self.headers.id(sets.iter().copied().filter(has_routes).collect());
        self.known.resize_with(self.headers.values().len(), KnownHeader::default);
        header
    }

    #[inline]
    pub fn winner(
        &mut self,
        network: &Network,
        space: &Space,
        header: u32,
        table: NodeId,
    ) -> Option<RuleId> {
        match self.known[header.index()].winners.get(table) {
            Some(winner) => winner.some(),
            None => self.look_up(network, space, header, table),
        }
    }

    fn look_up(
        &mut self,
        network: &Network,
        space: &Space,
        header: u32,
        table: NodeId,
    ) -> Option<RuleId> {
        let sets = &self.headers[header];
        let known = &mut self.known[header.index()];
        known.lookups += 1;
        if known.lookups <= network.node_count() / SHARE_OF_TABLES + 4 {
            return network.winner(
                sets.iter().flat_map(|&set| network.rules_with(space, set, table.table())),
            );
        }
        known.winners = ti_vec![RuleId::NONE; network.node_count()];
        for entry in sets.iter().flat_map(|&set| network.entries_of(space, set)) {
            network.prefetch_after(entry);
            let rule = network.entries()[entry];
            if let Some(best) = known.winners.get_mut(network.table_of(rule).node())
                && network.beats(rule, best.some())
            {
                *best = rule;
            }
        }
        self.winners += known.winners.len();
        known.winners[table].some()
    }
}
