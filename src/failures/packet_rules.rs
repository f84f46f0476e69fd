//! All rules that match one packet, by table. Those that lose matter too, since they take over.

use std::cell::RefCell;

use smallvec::SmallVec;
use typed_index_collections::{TiVec, ti_vec};

use super::model::Model;
use crate::atoms::SetId;
use crate::header::{HeaderSet, Layout, address_of};
use crate::network::{AclVerdict, Decision, Network, NodeId, RuleId, Space, Stops, TableId};
use crate::util::{Id, Map};

pub struct PacketRules<'a> {
    network: &'a Network,
    space: &'a Space,
    pub sets: Vec<SetId>,
    /// Each table's last item of `chained`.
    last: TiVec<NodeId, u32>,
    /// A rule, and the item before it that is of the same table.
    chained: Vec<(RuleId, u32)>,
    /// The printed routes that discard it. Those may be aggregates.
    pub discarding: Vec<RuleId>,
    /// The rules that deliver it, or send it out of the network.
    pub delivering: Vec<RuleId>,
    /// Places in [`Network::backups`], sorted.
    backups: Vec<u32>,
    verdicts: RefCell<Map<TableId, AclVerdict>>,
}

impl<'a> PacketRules<'a> {
    /// `layout` must have `dst` first.
    pub fn new(model: &Model<'a>, layout: &Layout, packet: &[u128]) -> PacketRules<'a> {
        let network = model.network;
        let space = network.space(layout.family());
        let sets = space.sets.meeting(&space.layout().adopt(&HeaderSet::of_packet(packet), layout));
        let count = sets.iter().map(|&set| network.rules_of(space, set).len()).sum();
        let mut last: TiVec<NodeId, u32> = ti_vec![u32::NONE; network.node_count()];
        let mut chained = Vec::with_capacity(count);
        let mut discarding = Vec::new();
        let mut delivering = Vec::new();
        for entry in sets.iter().flat_map(|&set| network.entries_of(space, set)) {
            network.prefetch_after(entry);
            let rule = network.entries()[entry];
            let Some(last) = last.get_mut(network.table_of(rule).node()) else { continue };
            chained.push((rule, std::mem::replace(last, u32::at(chained.len()))));
            let decision = network.decision(rule);
            if decision.has(Stops::DELIVERED) {
                delivering.push(rule);
            } else if decision == Decision::DROP && !network.is_implied(rule) {
                discarding.push(rule);
            }
        }
        let backups = model.backups_for(address_of(packet[0], layout.family()));
        PacketRules {
            network,
            space,
            sets,
            last,
            chained,
            discarding,
            delivering,
            backups,
            verdicts: RefCell::default(),
        }
    }

    /// Those of all tables, in no order.
    pub fn all(&self) -> impl Iterator<Item = RuleId> {
        self.chained.iter().map(|item| item.0)
    }

    /// The best first. The rows of a multipath rule follow each other.
    #[inline]
    pub fn of_table(&self, table: NodeId) -> SmallVec<[RuleId; 4]> {
        let mut rules = SmallVec::new();
        let mut place = self.last[self.network.rule_table(table)];
        while let Some(&(rule, earlier)) = self.chained.get(place.index()) {
            rules.push(rule);
            place = earlier;
        }
        if rules.len() > 1 {
            rules.sort_unstable_by(|&a, &b| self.network.precedence(a, b));
        }
        rules
    }

    /// The places of a node's backup routes, sorted by prefix and distance.
    pub fn backups_of(&self, node: NodeId) -> &[u32] {
        let node_of = |place: &u32| self.network.backups()[place.index()].node;
        let from = &self.backups[self.backups.partition_point(|place| node_of(place) < node)..];
        &from[..from.partition_point(|place| node_of(place) == node)]
    }

    pub fn verdict(&self, filter: TableId) -> AclVerdict {
        let look_up = || self.network.lookup_in_table(self.space, &self.sets, filter).1;
        *self.verdicts.borrow_mut().entry(filter).or_insert_with(look_up)
    }
}
