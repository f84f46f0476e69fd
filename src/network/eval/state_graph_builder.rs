//! Builds a [`StateGraph`].
//!
//! Only the states that packets reach are looked up. So the cost follows the length of their paths,
//! and not the number of headers times the number of tables.

use smallvec::SmallVec;
use typed_index_collections::{TiSlice, TiVec, ti_vec};

use super::acl_verdicts::{AclVerdict, BlockedEdges};
use super::martians::SourceTag;
use super::state_graph::{HeaderId, State, StateGraph};
use crate::atoms::SetId;
use crate::network::model::{
    ActionId, Decision, Edge, HopActions, HopKinds, Network, NodeId, RewriteId, RuleId, Space,
    TableId,
};
use crate::util::{Id, Map};

/// What the builder needs to know about headers.
pub trait HeaderSource {
    /// The rule that applies to the original header at a table.
    fn winner(&self, node: NodeId) -> Option<RuleId>;
    fn acl_verdict(&self, filter: TableId) -> AclVerdict;
    /// The header that a rewrite turns another into. A new header gets the next free id.
    fn image(&mut self, of: HeaderId, rule: RuleId, rewrite: RewriteId) -> HeaderId;
    /// The same header with a tag. It gets an id of its own, like a new header.
    fn tagged(&mut self, header: HeaderId, tag: SourceTag) -> HeaderId;

    /// The sets that hold a rewritten header.
    fn sets(&self, header: HeaderId) -> &[SetId];
}

/// The decisions of all tables for the original header, and the edges that filters stop.
#[derive(Clone, Copy)]
struct StartingDecisions<'a> {
    decisions: &'a TiSlice<NodeId, Decision>,
    blocked: &'a BlockedEdges,
}

impl StateGraph {
    /// `decisions` and `blocked` are those of all tables for the original header.
    pub fn fill(
        &mut self,
        network: &Network,
        space: &Space,
        decisions: &TiSlice<NodeId, Decision>,
        blocked: &BlockedEdges,
        source: &mut impl HeaderSource,
    ) {
        let start = StartingDecisions { decisions, blocked };
        let masquerading = self.build(network, space, start, source, false);
        if self.has_returning_packet(network, &masquerading) {
            self.build(network, space, start, source, true);
        }
    }

    /// Returns the vertices that give a packet one of the network's own sources.
    fn build(
        &mut self,
        network: &Network,
        space: &Space,
        StartingDecisions { decisions, blocked }: StartingDecisions,
        source: &mut impl HeaderSource,
        tags_sources: bool,
    ) -> Vec<NodeId> {
        self.clear();
        self.decisions.extend_from_slice(&decisions[..NodeId::at(network.outer_count())]);
        self.decisions.resize(network.node_count(), Decision::IDLE);
        let pending: Vec<NodeId> =
            network.branching_nodes().iter().chain(network.entry_tables()).copied().collect();
        for &table in &pending {
            self.decisions[table] =
                network.decision_at(table, decisions[network.rule_table(table)]);
        }
        let mut builder = StateGraphBuilder {
            network,
            space,
            decisions,
            blocked,
            source,
            pending,
            headers: SmallVec::new(),
            tags: tags_sources.then(Map::default),
            masquerading: Vec::new(),
            found: self,
        };
        while let Some(vertex) = builder.pending.pop() {
            builder.visit(vertex);
        }
        let masquerading = builder.masquerading;
        self.sort_arcs();
        for (all, plain) in [
            (&mut self.blocked.denied, &blocked.denied),
            (&mut self.blocked.unsure, &blocked.unsure),
        ] {
            let is_kept = |cut: &&Edge| {
                self.decisions[cut.from] != Decision::IDLE
                    && self.rerouted.binary_search(&cut.from).is_err()
            };
            all.extend(plain.iter().filter(is_kept));
            all.sort();
        }
        masquerading
    }

    /// Each vertex's edges were added together, so they are sorted by moving those runs.
    fn sort_arcs(&mut self) {
        if self.rerouted.len() < self.decisions.len() / 16 {
            self.arcs.sort_unstable();
            self.arcs.dedup();
            return self.rerouted.sort_unstable();
        }
        let mut runs: TiVec<NodeId, (u32, u32)> = ti_vec![(u32::NONE, 0); self.decisions.len()];
        self.rerouted.drain(..).for_each(|vertex| runs[vertex] = (0, 0));
        let mut start = 0;
        for run in self.arcs.chunk_by_mut(|a, b| a.from == b.from) {
            run.sort_unstable();
            runs[run[0].from] = (start, start + u32::at(run.len()));
            start += u32::at(run.len());
        }
        let mut sorted = Vec::with_capacity(self.arcs.len());
        for (vertex, &(start, end)) in runs.iter_enumerated().filter(|(_, run)| run.0 != u32::NONE)
        {
            self.rerouted.push(vertex);
            sorted.extend(self.arcs[start.index()..end.index()].iter().copied());
        }
        sorted.dedup();
        self.arcs = sorted;
    }
}

struct StateGraphBuilder<'a, S> {
    network: &'a Network,
    space: &'a Space,
    /// The decisions for the original header.
    decisions: &'a TiSlice<NodeId, Decision>,
    blocked: &'a BlockedEdges,
    source: &'a mut S,
    /// The vertices whose arcs are yet to be followed.
    pending: Vec<NodeId>,
    /// For each rewritten header, its number in [`StateGraph::lookups`].
    headers: SmallVec<[u32; 8]>,
    /// The tags of headers. `None` while headers are not tagged.
    tags: Option<Map<HeaderId, SourceTag>>,
    masquerading: Vec<NodeId>,
    found: &'a mut StateGraph,
}

impl<S: HeaderSource> StateGraphBuilder<'_, S> {
    fn visit(&mut self, vertex: NodeId) {
        let network = self.network;
        let at = match vertex.index().checked_sub(network.node_count()) {
            Some(place) => self.found.further[place],
            None => State {
                table: vertex,
                header: HeaderId::START,
                winner: self.source.winner(network.rule_table(vertex)),
            },
        };
        let Some(rule) = at.winner else { return };
        let action = network.action(rule);
        let is_start = at.header == HeaderId::START;
        if is_start && !network.actions.hop_kinds[action].contains(HopKinds::REWRITE) {
            self.enter_inner_tables(vertex);
        } else if !is_start && !network.is_special(action) && self.passes_freely(at, rule) {
            self.reroute(vertex, network.decision_at(at.table, network.decision(rule)));
            for &table in network.next_tables(at.table, action) {
                self.add_arc(vertex, table, at.header);
            }
        } else if self.only_rewrites(at, action) {
            self.reroute(vertex, network.decision_at(at.table, network.decision(rule)));
            for part in network.parts(action) {
                let tables = network.next_tables(at.table, part);
                let rewrite = network.rewrite_of(part).filter(|_| !tables.is_empty());
                let header = rewrite
                    .map_or(at.header, |rewrite| self.image(vertex, at.header, rule, rewrite));
                tables.iter().for_each(|&table| self.add_arc(vertex, table, header));
            }
        } else {
            self.reroute_by_rows(vertex, at, rule);
        }
    }

    /// Whether no branch of a rule meets a filter or a tunnel.
    #[inline]
    fn only_rewrites(&self, at: State, action: ActionId) -> bool {
        let network = self.network;
        !network.actions.hop_kinds[action].contains(HopKinds::FILTER_OR_TUNNEL)
            && network.links(network.owner(at.table)).is_empty()
    }

    fn enter_inner_tables(&mut self, from: NodeId) {
        let network = self.network;
        let blocked = self.blocked;
        for &to in
            network.hops().of(self.found.decisions[from]).iter().filter(|&&to| network.is_inner(to))
        {
            if !blocked.at(from).iter().any(|cut| cut.contains(&Edge { from, to })) {
                self.wake(to);
            }
        }
    }

    /// Notes that the original header reaches a table.
    fn wake(&mut self, table: NodeId) {
        if self.found.decisions[table] == Decision::IDLE {
            let decision = self.decisions[self.network.rule_table(table)];
            self.found.decisions[table] = self.network.decision_at(table, decision);
            self.pending.push(table);
        }
    }

    fn reroute(&mut self, vertex: NodeId, decision: Decision) {
        self.found.decisions[vertex] = decision;
        self.found.rerouted.push(vertex);
    }

    /// A filter's verdict on a rewritten header.
    fn acl_verdict(&mut self, header: HeaderId, filter: TableId) -> AclVerdict {
        let sight = || self.network.lookup_in_table(self.space, self.source.sets(header), filter).1;
        *self.found.acl_verdicts.entry((header, filter)).or_insert_with(sight)
    }

    /// Whether all filters on the links to a rule's next hops permit the header. This is the fast
    /// path, which nearly every rewritten header takes.
    fn passes_freely(&mut self, at: State, rule: RuleId) -> bool {
        if self.network.links.items().is_empty() {
            return true;
        }
        let decision = self.network.decision_at(at.table, self.network.decision(rule));
        let mut filters = self.network.filters_towards(at.table, decision);
        filters.all(|filter| self.acl_verdict(at.header, filter) == AclVerdict::Permits)
    }

    fn image(
        &mut self,
        vertex: NodeId,
        of: HeaderId,
        rule: RuleId,
        rewrite: RewriteId,
    ) -> HeaderId {
        let own_source = self.network.own_source(rewrite);
        if own_source.is_some() {
            self.masquerading.push(vertex);
        }
        if let Some(&known) = self.found.images.get(&(of, rule, rewrite)) {
            return known;
        }
        let mut header = self.source.image(of, rule, rewrite);
        if self.tags.is_some() {
            let tag = match own_source {
                Some(address) => SourceTag::Own(address),
                None if self.network.rewrite(rewrite).sets_source() => SourceTag::None,
                None => self.tag_of(of),
            };
            header = self.tagged(header, tag);
        }
        self.note_header(header);
        self.found.images.insert((of, rule, rewrite), header);
        header
    }

    /// Numbers all rewritten headers up to this one in [`StateGraph::lookups`].
    fn note_header(&mut self, header: HeaderId) {
        while self.headers.len() < header.index() {
            let sets = self.source.sets(HeaderId::at(self.headers.len() + 1));
            self.headers.push(self.found.lookups.header(self.network, self.space, sets));
        }
    }

    fn tag_of(&self, header: HeaderId) -> SourceTag {
        self.tags.as_ref().and_then(|tags| tags.get(&header).copied()).unwrap_or_default()
    }

    fn tagged(&mut self, header: HeaderId, tag: SourceTag) -> HeaderId {
        let header = self.source.tagged(header, tag);
        self.note_header(header);
        self.tags.get_or_insert_default().insert(header, tag);
        header
    }

    /// For a packet that is sent to a table: its header there, and the table whose rules decide.
    #[cold]
    fn arrival(&mut self, from: NodeId, table: NodeId, header: HeaderId) -> (HeaderId, NodeId) {
        let network = self.network;
        let node = network.owner(table);
        if let SourceTag::Own(source) = self.tag_of(header)
            && network.owner(self.found.table(from)) != node
            && let Some(martian) = network.martian_table(node, source)
        {
            return (self.tagged(header, SourceTag::Martian(martian)), martian);
        }
        (header, table)
    }

    fn reroute_by_rows(&mut self, vertex: NodeId, at: State, rule: RuleId) {
        let network = self.network;
        let parts = || network.parts(network.action(rule));
        for part in parts() {
            let decision = network.decision_at(at.table, network.decision_of(part));
            let rewrite = network.rewrite_of(part).filter(|_| decision.forwards());
            let header =
                rewrite.map_or(at.header, |rewrite| self.image(vertex, at.header, rule, rewrite));
            if header != HeaderId::START {
                let in_row = network.hop_actions(part).into_iter().flat_map(HopActions::filters);
                for filter in in_row.chain(network.filters_towards(at.table, decision)) {
                    self.acl_verdict(header, filter);
                }
            }
        }
        let mut blocked = BlockedEdges::default();
        let mut open = SmallVec::<[(NodeId, HeaderId); 16]>::new();
        let after = |part| self.found.after(network, at.header, rule, part);
        let of = |part, filter| {
            self.found
                .acl_verdict(after(part), filter)
                .unwrap_or_else(|| self.source.acl_verdict(filter))
        };
        let decision = network.apply_filters(at.table, rule, &of, &mut blocked);
        for part in parts() {
            let hops = network.next_tables(at.table, part).iter();
            let header = after(part);
            open.extend(
                hops.filter(|&&to| network.blocked_branch(at.table, part, Some(to), &of).is_none())
                    .map(|&to| (to, header)),
            );
        }
        self.reroute(vertex, decision);
        self.found
            .blocked
            .denied
            .extend(blocked.denied.iter().map(|cut| Edge { from: vertex, ..*cut }));
        self.found
            .blocked
            .unsure
            .extend(blocked.unsure.iter().map(|cut| Edge { from: vertex, ..*cut }));
        for (table, header) in open {
            self.add_arc(vertex, table, header);
        }
    }

    /// Adds an edge, and also the vertex that it leads to if that is new.
    #[inline]
    fn add_arc(&mut self, from: NodeId, table: NodeId, header: HeaderId) {
        if header == HeaderId::START {
            self.wake(table);
            return self.found.arcs.push(Edge { from, to: table });
        }
        let (header, deciding) =
            if self.tags.is_some() { self.arrival(from, table, header) } else { (header, table) };
        let StateGraph { by_place, further, decisions, arcs, lookups, .. } = &mut *self.found;
        let to = by_place.slot(table, header);
        if *to == NodeId::NONE {
            let known = self.headers[header.index() - 1];
            let winner =
                lookups.winner(self.network, self.space, known, self.network.rule_table(deciding));
            further.push(State { table, header, winner });
            *to = decisions.push_and_get_key(Decision::NO_RULE);
            self.pending.push(*to);
        }
        arcs.push(Edge { from, to: *to });
    }
}
