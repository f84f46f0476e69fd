//! A loaded snapshot.

use std::sync::{Arc, OnceLock};

use prefetch_index::prefetch_index;
use typed_index_collections::{TiSlice, TiVec};

use super::actions::Actions;
use super::decision::{Decision, Hops, Stops};
use super::ids::{ActionId, Edge, EntryId, GlobalSetId, NodeId, RewriteId, RowId, RuleId, TableId};
use super::inner_tables::InnerTables;
use super::interfaces::Interface;
use super::origins::Origins;
use super::passage::Passage;
use super::source::{Location, Order, Source, locate};
use super::tunnel::TunnelEnd;
use super::unknowns::{UnknownId, cause_in};
use crate::atoms::{SetId, SetTable};
use crate::error::Error;
use crate::header::{Family, Field, HeaderSet, Layout};
use crate::util::{Id, IdRange, Lists, Map, Set};

/// How many items ahead a pass asks for memory that it will read at random.
pub const PREFETCH_DISTANCE: usize = 48;

/// A rule as it is kept: 12 bytes, whose place gives its line.
#[derive(Clone, Copy, Debug, PartialEq, Eq, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub(crate) struct StoredRule {
    /// `NONE` for a line that holds no rule. Such lines keep their place.
    pub table: TableId,
    pub set: GlobalSetId,
    pub action: ActionId,
}

impl StoredRule {
    #[inline]
    pub fn is_rule(&self) -> bool {
        self.table != TableId::NONE
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Link {
    pub neighbor: NodeId,
    pub filter: Option<TableId>,
}

/// The sets of one address family.
#[derive(Debug)]
pub(crate) struct Space {
    pub sets: Arc<SetTable>,
    /// Some address is of this family. An absent space still has the rules without any address,
    /// for comparison with a snapshot in which it is present.
    pub has_addresses: bool,
    pub(super) first_set: GlobalSetId,
}

impl Space {
    pub fn layout(&self) -> &Layout {
        self.sets.layout()
    }

    pub fn family(&self) -> Family {
        self.layout().family()
    }

    #[inline]
    pub(super) fn global(&self, set: SetId) -> GlobalSetId {
        GlobalSetId::at(self.first_set.index() + set.index())
    }
}

/// A set, with the space that it is in.
#[derive(Clone, Copy)]
pub(crate) struct SetRef<'a> {
    pub space: &'a Space,
    pub id: SetId,
}

impl SetRef<'_> {
    pub fn get(self) -> HeaderSet {
        self.space.sets.get(self.id)
    }
}

/// A loaded snapshot: every node's table, the filters and the links.
pub struct Network {
    /// An inner table has its node's.
    pub(super) names: TiVec<TableId, String>,
    /// With their inner tables.
    pub(super) node_count: usize,
    pub(super) inner: InnerTables,
    pub(super) rewriting_rules: Vec<(RuleId, RewriteId)>,
    pub(super) orders: TiVec<TableId, Option<Order>>,
    pub(super) fields: Vec<Field>,
    pub(super) spaces: [Space; 2],
    pub(super) rules: TiVec<RuleId, StoredRule>,
    /// For each rule beyond the rows, the row whose further set it is.
    pub(super) copied_from: Vec<RowId>,
    /// By row, higher first. Empty unless some file has such a column.
    pub(super) priorities: TiVec<RowId, i64>,
    pub(super) by_set: Lists<RuleId, GlobalSetId>,
    pub(super) by_table: OnceLock<Lists<RuleId, TableId>>,
    /// The sets of those, where a search stays within the CPU's cache.
    pub(super) sets_by_table: OnceLock<Lists<GlobalSetId, TableId>>,
    pub(super) filter_rules: Vec<RuleId>,
    pub(super) actions: Actions,
    pub(super) multipath: Multipath,
    pub(super) links: Lists<Link, NodeId>,
    pub(super) components: TiVec<NodeId, NodeId>,
    pub(super) sources: Vec<Source>,
    /// Sorted.
    pub(super) interfaces: Vec<Interface>,
    /// Sorted.
    pub(super) tunnel_ends: Vec<TunnelEnd>,
    pub(super) screens_branches: bool,
    pub(super) filter_users: OnceLock<Vec<(TableId, NodeId)>>,
    pub(super) is_of_devices: bool,
    pub(super) origins: Origins,
    pub(super) warnings: Vec<String>,
    pub(super) settings: Vec<String>,
    pub(super) remarks: Vec<String>,
}

impl Network {
    /// The names of the nodes, sorted.
    pub fn nodes(&self) -> &[String] {
        &self.names.raw[..self.outer_count()]
    }

    /// The number of data rows of rules and filters.
    pub fn rule_count(&self) -> u64 {
        self.sources.iter().filter(|source| source.kind.has_rules()).map(|s| s.rows).sum()
    }

    /// The files that were read.
    pub fn sources(&self) -> &[Source] {
        &self.sources
    }

    /// What was doubtful in the input. Show these to whoever relies on the result.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// How text that is not UTF-8 was read, and the like. These change no verdict, and reports omit them.
    pub fn remarks(&self) -> &[String] {
        &self.remarks
    }

    pub(crate) fn settings(&self) -> &[String] {
        &self.settings
    }

    pub(crate) fn warn(&mut self, warning: &str) {
        self.warnings.push(warning.to_owned());
    }

    /// The families that have a header space in any of the networks: IPv4 if no address appears.
    pub(crate) fn families_of(networks: &[&Network]) -> Vec<Family> {
        let appears = |&family: &Family| networks.iter().any(|net| net.space(family).has_addresses);
        let families: Vec<Family> = Family::BOTH.into_iter().filter(appears).collect();
        if families.is_empty() { vec![Family::Ipv4] } else { families }
    }

    pub(crate) fn families(&self) -> Vec<Family> {
        Network::families_of(&[self])
    }

    pub(crate) fn space(&self, family: Family) -> &Space {
        &self.spaces[family as usize]
    }

    pub(crate) fn fields(&self) -> &[Field] {
        &self.fields
    }

    pub(crate) fn node_count(&self) -> usize {
        self.node_count
    }

    pub(crate) fn table_count(&self) -> usize {
        self.names.len()
    }

    pub(crate) fn node_ids(&self) -> IdRange<NodeId> {
        NodeId::below(self.node_count)
    }

    pub(crate) fn table_ids(&self) -> IdRange<TableId> {
        TableId::below(self.table_count())
    }

    pub(crate) fn name(&self, table: impl Into<TableId>) -> &str {
        &self.names[table.into()]
    }

    pub(crate) fn names_of(&self, tables: &[impl Into<TableId> + Copy]) -> Vec<String> {
        tables.iter().map(|&table| self.name(table).to_owned()).collect()
    }

    pub(crate) fn node(&self, name: &str) -> Option<NodeId> {
        self.nodes().binary_search_by(|node| node.as_str().cmp(name)).ok().map(NodeId::at)
    }

    pub(crate) fn is_filter(&self, table: TableId) -> bool {
        table.index() >= self.node_count
    }

    /// `None` for a node without rules.
    pub(crate) fn order(&self, table: impl Into<TableId>) -> Option<Order> {
        self.orders[table.into()]
    }

    #[inline]
    pub(crate) fn table_of(&self, rule: RuleId) -> TableId {
        self.rules[rule].table
    }

    #[inline]
    pub(crate) fn global_set(&self, rule: RuleId) -> GlobalSetId {
        self.rules[rule].set
    }

    /// Asks for the rule that a pass over [`Self::entries`] will come to soon after `entry`. Rules
    /// lie in file order, so in a shuffled dump each is a cache miss.
    #[inline]
    pub(crate) fn prefetch_after(&self, entry: EntryId) {
        if let Some(&rule) = self.entries().raw.get(entry.index() + PREFETCH_DISTANCE) {
            prefetch_index(&self.rules.raw, rule.index());
        }
    }

    /// Every rule, with the further sets of a row after all rows.
    pub(crate) fn rule_ids(&self) -> impl Iterator<Item = RuleId> {
        RuleId::below(self.rules.len()).filter(|&rule| self.rules[rule].is_rule())
    }

    pub(crate) fn set_of(&self, rule: RuleId) -> SetRef<'_> {
        let set = self.global_set(rule);
        let space = &self.spaces[usize::from(set >= self.spaces[1].first_set)];
        SetRef { space, id: SetId::at(set.index() - space.first_set.index()) }
    }

    /// The rules of all sets, set by set. A rule's place in this list is its *entry*.
    pub(crate) fn entries(&self) -> &TiSlice<EntryId, RuleId> {
        TiSlice::from_ref(self.by_set.items())
    }

    pub(crate) fn entries_of(&self, space: &Space, set: SetId) -> IdRange<EntryId> {
        IdRange::new(self.by_set.span(space.global(set)))
    }

    /// The rules with a set, in rising order.
    pub(crate) fn rules_of(&self, space: &Space, set: SetId) -> &[RuleId] {
        self.by_set.get(space.global(set))
    }

    /// A table's rules, in the order of their sets.
    pub(crate) fn table(&self, table: TableId) -> &[RuleId] {
        let by_table = self.by_table.get_or_init(|| {
            let rules = self.entries().iter().map(|&rule| (self.table_of(rule), rule));
            Lists::grouped(self.table_count(), rules)
        });
        by_table.get(table)
    }

    /// Those of them in one space.
    pub(crate) fn table_in(&self, table: TableId, family: Family) -> &[RuleId] {
        let rules = self.table(table);
        let split = rules.partition_point(|&rule| self.global_set(rule) < self.spaces[1].first_set);
        if family == Family::Ipv4 { &rules[..split] } else { &rules[split..] }
    }

    /// The rules of all filters, filter by filter.
    pub(crate) fn filter_rules(&self) -> &[RuleId] {
        &self.filter_rules
    }

    /// What the rule does, with the next hops of all rows of its multipath rule if it is the first.
    #[inline]
    pub(crate) fn decision(&self, rule: RuleId) -> Decision {
        self.actions.decisions[self.rules[rule].action]
    }

    /// What the row says by itself, whatever rows join it.
    pub(crate) fn own_decision(&self, rule: RuleId) -> Decision {
        self.actions.decisions[self.own_action(rule)]
    }

    #[inline]
    pub(crate) fn action(&self, rule: RuleId) -> ActionId {
        self.rules[rule].action
    }

    #[inline]
    pub(crate) fn is_special(&self, action: ActionId) -> bool {
        self.actions.is_special(action)
    }

    pub(crate) fn decision_of(&self, action: ActionId) -> Decision {
        self.actions.decisions[action]
    }

    /// The actions of a multipath rule's rows where they must be told apart; else the action itself.
    #[inline]
    pub(crate) fn parts(&self, action: ActionId) -> impl Iterator<Item = ActionId> {
        let parts = &self.actions.parts[action];
        parts.iter().copied().chain(parts.is_empty().then_some(action))
    }

    #[inline]
    pub(crate) fn passage(&self, action: ActionId) -> Option<&Passage> {
        self.actions.passages[action].as_deref()
    }

    pub(crate) fn own_action(&self, rule: RuleId) -> ActionId {
        self.multipath.own_actions.get(&rule).copied().unwrap_or(self.rules[rule].action)
    }

    pub(crate) fn label(&self, rule: RuleId) -> Option<&str> {
        Some(self.actions.annotations[self.own_action(rule)].label.as_str())
            .filter(|label| !label.is_empty())
    }

    #[inline]
    pub(crate) fn is_implied(&self, rule: RuleId) -> bool {
        self.actions.annotations[self.rules[rule].action].is_implied
    }

    #[inline]
    pub(crate) fn is_branch(&self, rule: RuleId) -> bool {
        self.actions.annotations[self.rules[rule].action].is_branch
    }

    /// Whether it is a device snapshot: one that says which addresses its devices own.
    pub fn is_of_devices(&self) -> bool {
        self.is_of_devices
    }

    pub(crate) fn has_unknowns(&self) -> bool {
        !self.actions.causes.values().is_empty()
    }

    /// The cause of a row that is an unknown.
    pub(crate) fn unknown_cause(&self, rule: RuleId) -> Option<UnknownId> {
        let is_unknown = self.own_decision(rule).has(Stops::UNKNOWN);
        self.actions
            .causes
            .find(cause_in(self.label(rule).unwrap_or_default()))
            .filter(|_| is_unknown)
    }

    pub(crate) fn cause_text(&self, cause: UnknownId) -> &str {
        &self.actions.causes[cause]
    }

    /// For an analysis that knows only plain rules and the filters of links.
    pub(crate) fn refuse_unless_plain(&self, what: &str) -> Result<(), Error> {
        if self.has_unknowns() {
            return Err(Error::Request(format!(
                "{what} cannot follow traffic whose way is unknown, and the snapshot has some; `netatoms audit` says where, and what would settle it"
            )));
        }
        self.refuse_passages(what)
    }

    /// For an analysis that follows no rewrite, inner table, tunnel or filter of an interface.
    pub(crate) fn refuse_passages(&self, what: &str) -> Result<(), Error> {
        let has_ingress = || self.interfaces.iter().any(|fact| !fact.in_filters.is_empty());
        let feature = if self.has_rewrites() {
            "rewrites"
        } else if self.is_layered() {
            "inner tables"
        } else if self.has_tunnels() {
            "tunnels"
        } else if self.screens_branches || has_ingress() || self.actions.any_has(Stops::DENIED) {
            "filters that are on interfaces or have unsure rows"
        } else {
            return Ok(());
        };
        Err(Error::Request(format!(
            "{what} cannot follow {feature}, and the snapshot has some; `netatoms audit`, `trace` and `diff` do"
        )))
    }

    pub(crate) fn interfaces(&self) -> &[Interface] {
        &self.interfaces
    }

    pub(crate) fn interfaces_of(&self, node: NodeId) -> &[Interface] {
        let from = &self.interfaces[self.interfaces.partition_point(|fact| fact.node < node)..];
        &from[..from.partition_point(|fact| fact.node == node)]
    }

    /// The table at which a packet starts that arrives on an interface.
    pub(crate) fn entry_of(&self, node: NodeId, interface: &str) -> NodeId {
        self.interfaces_of(node)
            .iter()
            .filter(|fact| fact.name == interface)
            .find_map(|fact| fact.entry)
            .unwrap_or(node)
    }

    /// Those that any row of the interface names, in their order.
    pub(crate) fn in_filters(&self, node: NodeId, interface: &str) -> Vec<TableId> {
        let (facts, mut seen) =
            (self.interfaces_of(node).iter().filter(|fact| fact.name == interface), Set::default());
        facts
            .flat_map(|fact| &fact.in_filters)
            .copied()
            .filter(|&filter| seen.insert(filter))
            .collect()
    }

    pub(crate) fn hops(&self) -> &Hops {
        &self.actions.hops
    }

    /// A node's links, sorted.
    pub(crate) fn links(&self, node: NodeId) -> &[Link] {
        self.links.get(node)
    }

    /// The filters that a packet must pass along an arc.
    pub(crate) fn filters_on(
        &self,
        Edge { from: node, to: neighbor }: Edge,
    ) -> impl Iterator<Item = TableId> {
        let links = self.links(node);
        let from = &links[links.partition_point(|link| link.neighbor < neighbor)..];
        from.iter().take_while(move |link| link.neighbor == neighbor).filter_map(|link| link.filter)
    }

    /// For each node, the lowest node of its component.
    pub(crate) fn components(&self) -> &TiSlice<NodeId, NodeId> {
        &self.components
    }

    #[inline]
    pub(crate) fn row_of(&self, rule: RuleId) -> RowId {
        match rule.index().checked_sub(self.row_count()) {
            Some(copy) => self.copied_from[copy],
            None => RowId::at(rule.index()),
        }
    }

    #[inline]
    fn row_count(&self) -> usize {
        self.rules.len() - self.copied_from.len()
    }

    /// A row's rules, one for each of its sets.
    pub(crate) fn rules_of_row(&self, row: RowId) -> impl Iterator<Item = RuleId> + Clone + use<> {
        let first = self.row_count() + self.copied_from.partition_point(|&from| from < row);
        let end = self.row_count() + self.copied_from.partition_point(|&from| from <= row);
        std::iter::once(row.first_rule()).chain(IdRange::new(first..end))
    }

    /// The file and line of a rule.
    pub(crate) fn location(&self, rule: RuleId) -> Location<'_> {
        locate(&self.sources, self.row_of(rule))
    }

    /// Where an imported rule came from.
    pub(crate) fn origin(&self, rule: RuleId) -> Option<String> {
        self.origins.of(self.row_of(rule), self.location(rule).source.first_row)
    }
}

impl std::fmt::Debug for Network {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "Network({} nodes, {} rules)", self.outer_count(), self.rule_count())
    }
}

#[derive(Default)]
pub struct Multipath {
    /// Sorted.
    pub(super) later_rows: Vec<LaterRow>,
    /// What each first row says by itself.
    pub(super) own_actions: Map<RuleId, ActionId>,
}

/// A row of a multipath rule other than its first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct LaterRow {
    pub entry: EntryId,
    pub first: EntryId,
}
