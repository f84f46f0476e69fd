//! Applies filters to a node's decision: the filters of its links, and those that its rows name.

use smallvec::SmallVec;

use crate::network::model::{
    ActionId, Decision, Edge, HopActions, Network, NodeId, RuleId, Stops, StoredRule, TableId,
    UnderlayFault, UnknownId,
};
use crate::util::{Id, Set};

/// What a filter says of a header.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum AclVerdict {
    Permits,
    Denies,
    /// It depends on something that the snapshot does not model. This is the filter's row that says
    /// so.
    Unsure(RuleId),
}

impl AclVerdict {
    /// The verdict of several filters that a packet passes in order: that of the first which does
    /// not permit.
    pub fn in_turn(filters: &[TableId], of: impl Fn(TableId) -> AclVerdict) -> AclVerdict {
        filters
            .iter()
            .map(|&filter| of(filter))
            .find(|&said| said != AclVerdict::Permits)
            .unwrap_or(AclVerdict::Permits)
    }
}

/// A branch that a filter denies, or may deny.
#[derive(Clone, Copy)]
pub struct BlockedBranch {
    pub action: ActionId,
    pub filter: TableId,
    pub acl_verdict: AclVerdict,
    /// Set if the filter is an inbound filter of this next hop.
    pub receiver: Option<NodeId>,
}

/// The edges that filters deny or may deny. Both lists are sorted.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct BlockedEdges {
    pub denied: Vec<Edge>,
    pub unsure: Vec<Edge>,
}

impl BlockedEdges {
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.denied.is_empty() && self.unsure.is_empty()
    }

    pub fn clear(&mut self) {
        self.denied.clear();
        self.unsure.clear();
    }

    /// Appends the edges to the key by which behaviours are compared.
    #[inline]
    pub fn write(&self, words: &mut Vec<u32>) {
        words.extend_from_slice(bytemuck::cast_slice(&self.denied));
        if !self.unsure.is_empty() {
            words.push(u32::NONE - 1);
            words.extend_from_slice(bytemuck::cast_slice(&self.unsure));
        }
    }

    /// The denied edges from one node, and the unsure ones.
    pub fn at(&self, node: NodeId) -> [&[Edge]; 2] {
        [&self.denied, &self.unsure].map(|arcs| {
            &arcs[arcs.partition_point(|arc| arc.from < node)
                ..arcs.partition_point(|arc| arc.from <= node)]
        })
    }
}

/// Several methods take `of`. It gives a filter's verdict on the header that one row's branch
/// carries, which may have been rewritten.
impl Network {
    /// Whether filters can stop single branches of a rule, and not only whole links.
    pub(crate) fn filters_branches(&self) -> bool {
        self.filters_branches
    }

    /// Whether the rule is a `maybe-permit` or `maybe-deny` of a filter.
    #[inline]
    pub(crate) fn is_conditional(&self, rule: RuleId) -> bool {
        [Decision::MAYBE_PERMIT, Decision::MAYBE_DENY].contains(&self.decision(rule))
            && self.is_filter(self.table_of(rule))
    }

    /// A filter's verdict. `winner` is its best matching row that is not conditional. `above` are
    /// the conditional rows that match and beat it, the best first. If they all agree with
    /// `winner`, the verdict is certain.
    pub(crate) fn acl_verdict(
        &self,
        winner: Option<RuleId>,
        mut above: impl Iterator<Item = RuleId>,
    ) -> AclVerdict {
        let (sure, agreeing) = match winner.map(|rule| (rule, self.decision(rule))) {
            Some((_, Decision::PERMIT)) => (AclVerdict::Permits, Decision::MAYBE_PERMIT),
            Some((rule, decision)) if decision.has(Stops::UNKNOWN) => {
                return AclVerdict::Unsure(rule);
            }
            _ => (AclVerdict::Denies, Decision::MAYBE_DENY),
        };
        above.find(|&rule| self.decision(rule) != agreeing).map_or(sure, AclVerdict::Unsure)
    }

    /// The filters on the links from a table's node to the next hops of a decision.
    #[inline]
    pub(crate) fn filters_towards(
        &self,
        table: NodeId,
        decision: Decision,
    ) -> impl Iterator<Item = TableId> {
        let from = self.owner(table);
        let links = self.links(from);
        let hops = if links.is_empty() { &[] } else { self.hops().of(decision) };
        let (outer, inner) = hops.split_at(hops.partition_point(|&hop| !self.is_inner(hop)));
        let links = &links[links
            .partition_point(|link| outer.first().is_none_or(|&first| link.neighbor < first))..];
        let near = links.iter().take_while(move |link| Some(&link.neighbor) <= outer.last());
        let to_outer = near.filter_map(move |link| {
            link.filter.filter(|_| outer.binary_search(&link.neighbor).is_ok())
        });
        to_outer.chain(
            inner.iter().flat_map(move |&to| self.filters_on(Edge { from, to: self.owner(to) })),
        )
    }

    /// The filter that stops a row's branch to the next hop `to`, if any does. Without `to`, the
    /// branch is one that ends at the node.
    pub(crate) fn blocked_branch(
        &self,
        from: NodeId,
        action: ActionId,
        to: Option<NodeId>,
        of: &impl Fn(ActionId, TableId) -> AclVerdict,
    ) -> Option<BlockedBranch> {
        let refuses = |filter: TableId, receiver: Option<NodeId>| {
            Some(BlockedBranch { action, filter, acl_verdict: of(action, filter), receiver })
                .filter(|it| it.acl_verdict != AclVerdict::Permits)
        };
        let hop_actions = self.hop_actions(action);
        let leaving = hop_actions
            .and_then(|it| it.out_filters.iter().find_map(|&filter| refuses(filter, None)));
        leaving.or_else(|| {
            // The filters of a link have no order, so a denial is final.
            let is_link = !self.is_goto(Edge { from, to: to? });
            let on_link = self
                .filters_on(Edge { from: self.owner(from), to: self.owner(to?) })
                .filter(|_| is_link)
                .filter_map(|filter| refuses(filter, None));
            on_link
                .min_by_key(|it| it.acl_verdict)
                .or_else(|| hop_actions?.in_filters.iter().find_map(|&filter| refuses(filter, to)))
        })
    }

    /// All branches of a node's winning rule that a filter stops.
    pub(crate) fn blocked_branches(
        &self,
        node: NodeId,
        rule: RuleId,
        of: &impl Fn(ActionId, TableId) -> AclVerdict,
    ) -> Vec<BlockedBranch> {
        let of_part = |part: ActionId| {
            let decision = self.actions.decisions[part];
            let ends = (!decision.stops().is_empty()).then_some(None);
            let ways = self.next_tables(node, part).iter().map(|&to| Some(to)).chain(ends);
            ways.filter_map(move |to| self.blocked_branch(node, part, to, of))
        };
        self.parts(self.action(rule)).flat_map(of_part).collect()
    }

    /// The decision of a node's winning rule after its filters. The result keeps all next hops, and
    /// the edges that filters stop are appended to `blocked`.
    pub(crate) fn apply_filters(
        &self,
        node: NodeId,
        rule: RuleId,
        of: &impl Fn(ActionId, TableId) -> AclVerdict,
        blocked: &mut BlockedEdges,
    ) -> Decision {
        let action = self.action(rule);
        let decision = self.decision_at(node, self.decision(rule));
        let is_unfiltered = || {
            self.links(self.owner(node)).is_empty()
                || self.filters_towards(node, decision).next().is_none()
        };
        if !self.actions.is_special(action) && is_unfiltered() {
            return decision;
        }
        let said = |part, to| {
            self.blocked_branch(node, part, to, of).map_or(AclVerdict::Permits, |it| it.acl_verdict)
        };
        let mut stops = Stops::empty();
        let mut arcs = SmallVec::<[(NodeId, AclVerdict); 16]>::new();
        for part in self.parts(action) {
            let own = self.actions.decisions[part];
            arcs.extend(self.next_tables(node, part).iter().map(|&to| (to, said(part, Some(to)))));
            stops |= match said(part, None) {
                AclVerdict::Denies if !own.stops().is_empty() => Stops::DENIED,
                AclVerdict::Unsure(_) => Stops::UNKNOWN,
                _ => own.stops(),
            };
        }
        arcs.sort_unstable();
        // Parallel links to one next hop may have different filters.
        for parallel in arcs.chunk_by(|a, b| a.0 == b.0) {
            let (to, best) = parallel[0];
            let (_, worst) = parallel[parallel.len() - 1];
            match best {
                AclVerdict::Permits if parallel.contains(&(to, AclVerdict::Denies)) => {
                    stops |= Stops::DENIED
                }
                AclVerdict::Permits => {}
                AclVerdict::Denies => blocked.denied.push(Edge { from: node, to }),
                AclVerdict::Unsure(_) => blocked.unsure.push(Edge { from: node, to }),
            }
            if matches!(worst, AclVerdict::Unsure(_)) {
                stops |= Stops::UNKNOWN;
            }
        }
        Decision::new(decision.hops(), stops)
    }

    /// The underlay faults of a winning rule's tunnels. A tunnel counts only if the filters let the
    /// packet into it.
    pub(crate) fn underlay_faults_at<'a>(
        &'a self,
        node: NodeId,
        rule: RuleId,
        of: &'a impl Fn(ActionId, TableId) -> AclVerdict,
    ) -> impl Iterator<Item = &'a UnderlayFault> {
        let entered = self
            .parts(self.action(rule))
            .filter(move |&part| self.blocked_branch(node, part, None, of).is_none());
        entered.flat_map(|part| self.underlay_faults(part))
    }

    /// The rows that make the path from a node unknown, each with its cause. They may be rows of
    /// the node, of a filter, or of an underlay.
    pub(crate) fn unknown_causes(
        &self,
        node: NodeId,
        rule: RuleId,
        of: &impl Fn(ActionId, TableId) -> AclVerdict,
    ) -> Vec<(UnknownId, RuleId)> {
        let is_entered = |&row: &RuleId| {
            let action = self.own_action(row);
            self.tunnel(action).is_none() && self.blocked_branch(node, action, None, of).is_none()
        };
        let of_filter = |blocked_branch: BlockedBranch| match blocked_branch.acl_verdict {
            AclVerdict::Unsure(row) => Some(row),
            _ => None,
        };
        let of_underlay = |underlay_fault: &UnderlayFault| match *underlay_fault {
            UnderlayFault::Unknown(cause, row) => Some((cause, row)),
            _ => None,
        };
        let is_own = self.parts(self.action(rule)).any(|part| {
            self.actions.decisions[part].has(Stops::UNKNOWN) && self.tunnel(part).is_none()
        });
        let mut rows = Vec::new();
        if is_own {
            rows.extend(self.branches(rule).filter(is_entered));
        }
        rows.extend(self.blocked_branches(node, rule, of).into_iter().filter_map(of_filter));
        let unknown_causes =
            rows.into_iter().filter_map(|row| Some((self.unknown_cause(row)?, row)));
        unknown_causes
            .chain(self.underlay_faults_at(node, rule, of).filter_map(of_underlay))
            .collect()
    }

    /// Pairs of a filter and a node that uses it, on a link or in a row. Sorted.
    pub(crate) fn filter_users(&self) -> &[(TableId, NodeId)] {
        self.filter_users.get_or_init(|| {
            let on_links = |node| {
                self.links(self.owner(node))
                    .iter()
                    .filter_map(move |link| Some((link.filter?, node)))
            };
            let mut users: Set<(TableId, NodeId)> = self.node_ids().flat_map(on_links).collect();
            // Most snapshots have no filter on a row, and are spared this pass over all rules.
            let all_rules = if self.filters_branches { &self.rules.raw[..] } else { &[] };
            let rules = all_rules
                .chunk_by(|a, b| (a.table, a.action) == (b.table, b.action))
                .map(|run| run[0]);
            for rule in rules.filter(StoredRule::is_rule) {
                let hop_actions = self.parts(rule.action).filter_map(|part| self.hop_actions(part));
                users.extend(
                    hop_actions
                        .flat_map(HopActions::filters)
                        .map(|filter| (filter, rule.table.node())),
                );
            }
            let mut users = Vec::from_iter(users);
            users.sort_unstable();
            users
        })
    }
}
