//! What filters leave of a node's decision: those on its links, and those that its rows name.

use smallvec::SmallVec;

use super::decision::{Decision, Stops};
use super::ids::{ActionId, Edge, NodeId, RuleId, TableId};
use super::model::{Network, StoredRule};
use super::passage::Passage;
use super::tunnel::Obstacle;
use super::unknowns::UnknownId;
use crate::util::{Id, Set};

/// What a filter says of a header.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Screening {
    Permits,
    Denies,
    /// That depends on what this row does not tell.
    Unsure(RuleId),
}

impl Screening {
    /// That of the first among some filters that does not permit.
    pub fn in_turn(filters: &[TableId], of: impl Fn(TableId) -> Screening) -> Screening {
        filters
            .iter()
            .map(|&filter| of(filter))
            .find(|&said| said != Screening::Permits)
            .unwrap_or(Screening::Permits)
    }
}

/// The filter that stops a branch.
#[derive(Clone, Copy)]
pub struct Refusal {
    pub action: ActionId,
    pub filter: TableId,
    pub screening: Screening,
    /// The next hop that has it, where the node itself does not.
    pub receiver: Option<NodeId>,
}

/// The arcs that no packet is known to pass. Both lists are sorted.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Cuts {
    pub denied: Vec<Edge>,
    pub unsure: Vec<Edge>,
}

impl Cuts {
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.denied.is_empty() && self.unsure.is_empty()
    }

    pub fn clear(&mut self) {
        self.denied.clear();
        self.unsure.clear();
    }

    /// Appends them as a part of a behaviour.
    #[inline]
    pub fn write(&self, words: &mut Vec<u32>) {
        words.extend_from_slice(bytemuck::cast_slice(&self.denied));
        if !self.unsure.is_empty() {
            words.push(u32::NONE - 1);
            words.extend_from_slice(bytemuck::cast_slice(&self.unsure));
        }
    }

    /// A node's denied arcs, and its unsure ones.
    pub fn at(&self, node: NodeId) -> [&[Edge]; 2] {
        [&self.denied, &self.unsure].map(|arcs| {
            &arcs[arcs.partition_point(|arc| arc.from < node)
                ..arcs.partition_point(|arc| arc.from <= node)]
        })
    }
}

/// Where a method takes `of`, that says what a filter makes of the header on one row's branch.
impl Network {
    /// Whether filters can do more than deny whole arcs.
    pub(crate) fn screens_branches(&self) -> bool {
        self.screens_branches
    }

    /// A row of a filter that may or may not apply to the headers that it matches.
    #[inline]
    pub(crate) fn is_conditional(&self, rule: RuleId) -> bool {
        [Decision::MAYBE_PERMIT, Decision::MAYBE_DENY].contains(&self.decision(rule))
            && self.is_filter(self.table_of(rule))
    }

    /// `winner` is a filter's best row that is not conditional, and `above` are the conditional
    /// ones that match and beat it, the best first.
    pub(crate) fn screening(
        &self,
        winner: Option<RuleId>,
        mut above: impl Iterator<Item = RuleId>,
    ) -> Screening {
        let (sure, agreeing) = match winner.map(|rule| (rule, self.decision(rule))) {
            Some((_, Decision::PERMIT)) => (Screening::Permits, Decision::MAYBE_PERMIT),
            Some((rule, decision)) if decision.has(Stops::UNKNOWN) => {
                return Screening::Unsure(rule);
            }
            _ => (Screening::Denies, Decision::MAYBE_DENY),
        };
        above.find(|&rule| self.decision(rule) != agreeing).map_or(sure, Screening::Unsure)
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

    /// What stops a row's branch to a next hop or, without one, its branches that end at the node.
    pub(crate) fn refusal(
        &self,
        from: NodeId,
        action: ActionId,
        to: Option<NodeId>,
        of: &impl Fn(ActionId, TableId) -> Screening,
    ) -> Option<Refusal> {
        let refuses = |filter: TableId, receiver: Option<NodeId>| {
            Some(Refusal { action, filter, screening: of(action, filter), receiver })
                .filter(|it| it.screening != Screening::Permits)
        };
        let passage = self.passage(action);
        let leaving =
            passage.and_then(|it| it.out_filters.iter().find_map(|&filter| refuses(filter, None)));
        leaving.or_else(|| {
            // The filters of a link have no order, so a denial is final.
            let is_link = !self.is_goto(Edge { from, to: to? });
            let on_link = self
                .filters_on(Edge { from: self.owner(from), to: self.owner(to?) })
                .filter(|_| is_link)
                .filter_map(|filter| refuses(filter, None));
            on_link
                .min_by_key(|it| it.screening)
                .or_else(|| passage?.in_filters.iter().find_map(|&filter| refuses(filter, to)))
        })
    }

    /// What stops each branch of a node's winning rule that is stopped.
    pub(crate) fn refusals(
        &self,
        node: NodeId,
        rule: RuleId,
        of: &impl Fn(ActionId, TableId) -> Screening,
    ) -> Vec<Refusal> {
        let of_part = |part: ActionId| {
            let decision = self.actions.decisions[part];
            let ends = (!decision.stops().is_empty()).then_some(None);
            let ways = self.hops().of(decision).iter().map(|&to| Some(to)).chain(ends);
            ways.filter_map(move |to| self.refusal(node, part, to, of))
        };
        self.parts(self.action(rule)).flat_map(of_part).collect()
    }

    /// The decision that filters leave of a node's winning rule. It keeps its next hops, and the
    /// arcs that are cut are appended to `cuts`.
    pub(crate) fn screen(
        &self,
        node: NodeId,
        rule: RuleId,
        of: &impl Fn(ActionId, TableId) -> Screening,
        cuts: &mut Cuts,
    ) -> Decision {
        let (action, decision) = (self.action(rule), self.decision(rule));
        let is_unfiltered = || {
            self.links(self.owner(node)).is_empty()
                || self.filters_towards(node, decision).next().is_none()
        };
        if !self.actions.is_special(action) && is_unfiltered() {
            return decision;
        }
        let said = |part, to| {
            self.refusal(node, part, to, of).map_or(Screening::Permits, |it| it.screening)
        };
        let (mut stops, mut arcs) = (Stops::empty(), SmallVec::<[(NodeId, Screening); 16]>::new());
        for part in self.parts(action) {
            let own = self.actions.decisions[part];
            arcs.extend(self.hops().of(own).iter().map(|&to| (to, said(part, Some(to)))));
            stops |= match said(part, None) {
                Screening::Denies if !own.stops().is_empty() => Stops::DENIED,
                Screening::Unsure(_) => Stops::UNKNOWN,
                _ => own.stops(),
            };
        }
        arcs.sort_unstable();
        // Parallel links to one next hop may have different filters.
        for parallel in arcs.chunk_by(|a, b| a.0 == b.0) {
            let ((to, best), (_, worst)) = (parallel[0], parallel[parallel.len() - 1]);
            match best {
                Screening::Permits if parallel.contains(&(to, Screening::Denies)) => {
                    stops |= Stops::DENIED
                }
                Screening::Permits => {}
                Screening::Denies => cuts.denied.push(Edge { from: node, to }),
                Screening::Unsure(_) => cuts.unsure.push(Edge { from: node, to }),
            }
            if matches!(worst, Screening::Unsure(_)) {
                stops |= Stops::UNKNOWN;
            }
        }
        Decision::new(decision.hops(), stops)
    }

    /// What is in the way of those tunnels of a winning rule that the packet gets into.
    pub(crate) fn obstacles_at<'a>(
        &'a self,
        node: NodeId,
        rule: RuleId,
        of: &'a impl Fn(ActionId, TableId) -> Screening,
    ) -> impl Iterator<Item = &'a Obstacle> {
        let entered = self
            .parts(self.action(rule))
            .filter(move |&part| self.refusal(node, part, None, of).is_none());
        entered.flat_map(|part| self.obstacles(part))
    }

    /// The rows that make the way on from a node unknown, each with its cause: the node's own,
    /// those of filters, and those of an underlay.
    pub(crate) fn doubts(
        &self,
        node: NodeId,
        rule: RuleId,
        of: &impl Fn(ActionId, TableId) -> Screening,
    ) -> Vec<(UnknownId, RuleId)> {
        let is_entered = |&row: &RuleId| {
            let action = self.own_action(row);
            self.tunnel(action).is_none() && self.refusal(node, action, None, of).is_none()
        };
        let of_filter = |refusal: Refusal| match refusal.screening {
            Screening::Unsure(row) => Some(row),
            _ => None,
        };
        let of_underlay = |obstacle: &Obstacle| match *obstacle {
            Obstacle::Unknown(cause, row) => Some((cause, row)),
            _ => None,
        };
        let is_own = self.parts(self.action(rule)).any(|part| {
            self.actions.decisions[part].has(Stops::UNKNOWN) && self.tunnel(part).is_none()
        });
        let own = self.branches(rule).take_while(|_| is_own).filter(is_entered);
        let rows = own.chain(self.refusals(node, rule, of).into_iter().filter_map(of_filter));
        let doubts = rows.filter_map(|row| Some((self.unknown_cause(row)?, row)));
        doubts.chain(self.obstacles_at(node, rule, of).filter_map(of_underlay)).collect()
    }

    /// Each filter with the nodes that have it on a link or in a row, sorted.
    pub(crate) fn filter_users(&self) -> &[(TableId, NodeId)] {
        self.filter_users.get_or_init(|| {
            let on_links = |node| {
                self.links(self.owner(node))
                    .iter()
                    .filter_map(move |link| Some((link.filter?, node)))
            };
            let mut users: Set<(TableId, NodeId)> = self.node_ids().flat_map(on_links).collect();
            let rules = self
                .rules
                .raw
                .chunk_by(|a, b| (a.table, a.action) == (b.table, b.action))
                .map(|run| run[0]);
            for rule in rules.take_while(|_| self.screens_branches).filter(StoredRule::is_rule) {
                let passages = self.parts(rule.action).filter_map(|part| self.passage(part));
                users.extend(
                    passages.flat_map(Passage::filters).map(|filter| (filter, rule.table.node())),
                );
            }
            let mut users = Vec::from_iter(users);
            users.sort_unstable();
            users
        })
    }
}
