//! Finding an [`Unfolding`].
//!
//! Only what packets get to is looked up, so the cost is that of their ways and not of headers
//! times tables.

use smallvec::SmallVec;
use typed_index_collections::TiSlice;

use super::decision::Decision;
use super::ids::{Edge, NodeId, RewriteId, RuleId, TableId};
use super::model::{Network, Space};
use super::passage::Passage;
use super::screening::{Cuts, Screening};
use super::unfolding::{HeaderId, UnfoldedVertex, Unfolding};
use crate::atoms::SetId;
use crate::util::Id;

/// What an unfolding asks about the headers.
pub trait HeaderSource {
    /// For the header as it starts.
    fn winner(&self, node: NodeId) -> Option<RuleId>;
    fn screening(&self, filter: TableId) -> Screening;
    /// What a row of a winning rule makes of a header. New ones are numbered as they come.
    fn image(&mut self, of: HeaderId, rule: RuleId, rewrite: RewriteId) -> HeaderId;
    /// The sets that a later header is in.
    fn sets(&self, header: HeaderId) -> &[SetId];
}

impl Unfolding {
    /// `decisions` and `cuts` are those of the tables for the header as it starts.
    pub fn fill(
        &mut self,
        network: &Network,
        space: &Space,
        decisions: &TiSlice<NodeId, Decision>,
        cuts: &Cuts,
        source: &mut impl HeaderSource,
    ) {
        self.clear();
        self.decisions.extend_from_slice(&decisions[..NodeId::at(network.outer_count())]);
        self.decisions.resize(network.node_count(), Decision::IDLE);
        let pending: Vec<NodeId> =
            network.branching_nodes().iter().chain(network.entry_tables()).copied().collect();
        pending.iter().for_each(|&table| self.decisions[table] = decisions[table]);
        let mut unfolder = Unfolder {
            network,
            space,
            decisions,
            cuts,
            source,
            pending,
            routing_sets: SmallVec::new(),
            found: self,
        };
        while let Some(vertex) = unfolder.pending.pop() {
            unfolder.visit(vertex);
        }
        self.arcs.sort_unstable();
        self.arcs.dedup();
        self.rerouted.sort_unstable();
        for (all, plain) in
            [(&mut self.cuts.denied, &cuts.denied), (&mut self.cuts.unsure, &cuts.unsure)]
        {
            let is_kept = |cut: &&Edge| {
                self.decisions[cut.from] != Decision::IDLE
                    && self.rerouted.binary_search(&cut.from).is_err()
            };
            all.extend(plain.iter().filter(is_kept));
            all.sort();
        }
    }
}

struct Unfolder<'a, S> {
    network: &'a Network,
    space: &'a Space,
    /// For the header as it starts.
    decisions: &'a TiSlice<NodeId, Decision>,
    cuts: &'a Cuts,
    source: &'a mut S,
    /// The vertices whose arcs are yet to be followed.
    pending: Vec<NodeId>,
    /// For each later header, those of its sets that some node has a rule for.
    routing_sets: SmallVec<[SmallVec<[SetId; 4]>; 4]>,
    found: &'a mut Unfolding,
}

impl<S: HeaderSource> Unfolder<'_, S> {
    fn visit(&mut self, vertex: NodeId) {
        let network = self.network;
        let at = match vertex.index().checked_sub(network.node_count()) {
            Some(place) => self.found.further[place],
            None => UnfoldedVertex {
                table: vertex,
                header: HeaderId::START,
                winner: self.source.winner(vertex),
            },
        };
        let Some(rule) = at.winner else { return };
        let (action, is_start) = (network.action(rule), at.header == HeaderId::START);
        if is_start && network.parts(action).all(|part| network.rewrite_of(part).is_none()) {
            self.enter_inner_tables(vertex);
        } else if !is_start && !network.is_special(action) && self.passes_freely(at, rule) {
            self.reroute(vertex, network.decision(rule));
            for &table in network.hops().of(network.decision(rule)) {
                self.add_arc(vertex, table, at.header);
            }
        } else {
            self.reroute_by_rows(vertex, at, rule);
        }
    }

    fn enter_inner_tables(&mut self, from: NodeId) {
        let (network, cuts) = (self.network, self.cuts);
        for &to in
            network.hops().of(self.decisions[from]).iter().filter(|&&to| network.is_inner(to))
        {
            if !cuts.at(from).iter().any(|cut| cut.contains(&Edge { from, to })) {
                self.wake(to);
            }
        }
    }

    /// Notes that the header gets to a table as it starts.
    fn wake(&mut self, table: NodeId) {
        if self.found.decisions[table] == Decision::IDLE {
            self.found.decisions[table] = self.decisions[table];
            self.pending.push(table);
        }
    }

    fn reroute(&mut self, vertex: NodeId, decision: Decision) {
        self.found.decisions[vertex] = decision;
        self.found.rerouted.push(vertex);
    }

    /// What a filter says of a later header.
    fn screening(&mut self, header: HeaderId, filter: TableId) -> Screening {
        let sight = || self.network.sighted(self.space, self.source.sets(header), filter).1;
        *self.found.screenings.entry((header, filter)).or_insert_with(sight)
    }

    /// Nearly every vertex with a later header has one plain row, and no filter of its links minds.
    fn passes_freely(&mut self, at: UnfoldedVertex, rule: RuleId) -> bool {
        let mut filters = self.network.filters_towards(at.table, self.network.decision(rule));
        filters.all(|filter| self.screening(at.header, filter) == Screening::Permits)
    }

    fn image(&mut self, of: HeaderId, rule: RuleId, rewrite: RewriteId) -> HeaderId {
        let header = *self
            .found
            .images
            .entry((of, rule, rewrite))
            .or_insert_with(|| self.source.image(of, rule, rewrite));
        if header.index() > self.routing_sets.len() {
            let network = self.network;
            let has_routes = |set: &SetId| {
                network
                    .rules_of(self.space, *set)
                    .iter()
                    .any(|&rule| !network.is_filter(network.table_of(rule)))
            };
            self.routing_sets
                .push(self.source.sets(header).iter().copied().filter(has_routes).collect());
        }
        header
    }

    fn reroute_by_rows(&mut self, vertex: NodeId, at: UnfoldedVertex, rule: RuleId) {
        let network = self.network;
        let parts = || network.parts(network.action(rule));
        for part in parts() {
            let decision = network.decision_of(part);
            let rewrite = network.rewrite_of(part).filter(|_| decision.forwards());
            let header = rewrite.map_or(at.header, |rewrite| self.image(at.header, rule, rewrite));
            if header != HeaderId::START {
                let in_row = network.passage(part).into_iter().flat_map(Passage::filters);
                for filter in in_row.chain(network.filters_towards(at.table, decision)) {
                    self.screening(header, filter);
                }
            }
        }
        let (mut cuts, mut open) = (Cuts::default(), SmallVec::<[(NodeId, HeaderId); 16]>::new());
        let after = |part| self.found.after(network, at.header, rule, part);
        let of = |part, filter| {
            self.found
                .screening(after(part), filter)
                .unwrap_or_else(|| self.source.screening(filter))
        };
        let decision = network.screen(at.table, rule, &of, &mut cuts);
        for part in parts() {
            let (hops, header) = (network.hops().of(network.decision_of(part)).iter(), after(part));
            open.extend(
                hops.filter(|&&to| network.refusal(at.table, part, Some(to), &of).is_none())
                    .map(|&to| (to, header)),
            );
        }
        self.reroute(vertex, decision);
        self.found.cuts.denied.extend(cuts.denied.iter().map(|cut| Edge { from: vertex, ..*cut }));
        self.found.cuts.unsure.extend(cuts.unsure.iter().map(|cut| Edge { from: vertex, ..*cut }));
        open.into_iter().for_each(|(table, header)| self.add_arc(vertex, table, header));
    }

    /// Also adds the vertex that it leads to, if that is new.
    #[inline]
    fn add_arc(&mut self, from: NodeId, table: NodeId, header: HeaderId) {
        if header == HeaderId::START {
            self.wake(table);
            return self.found.arcs.push(Edge { from, to: table });
        }
        let Unfolding { by_place, further, decisions, arcs, .. } = &mut *self.found;
        let add = || {
            let sets = self.routing_sets[header.index() - 1].iter();
            let rules =
                sets.flat_map(|&set| self.network.rules_with(self.space, set, table.table()));
            further.push(UnfoldedVertex { table, header, winner: self.network.winner(rules) });
            self.pending.push(decisions.next_key());
            decisions.push_and_get_key(Decision::NO_RULE)
        };
        arcs.push(Edge { from, to: *by_place.entry((table, header)).or_insert_with(add) });
    }
}
