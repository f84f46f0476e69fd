//! A loaded snapshot.

use std::sync::{Arc, OnceLock};

use prefetch_index::prefetch_index;

use super::decision::{Decision, Hops};
use super::ids::{NodeId, RuleId, TableId};
use super::source::{FileKind, Order, Source, locate};
use crate::atoms::{SetId, SetTable};
use crate::header::{Family, Field, Layout};
use crate::util::{Lists, Map, NONE};

/// How many items ahead a pass asks for memory that it will read at random.
pub const PREFETCH_DISTANCE: usize = 48;

/// One line of a snapshot, or one more set of a line that has several.
#[derive(Clone, Copy, Debug, PartialEq, Eq, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub(crate) struct Row {
    pub table: TableId,
    /// Numbered through both spaces.
    pub set: u32,
    pub action: u32,
}

impl Row {
    /// A line that holds no rule. Such lines keep their place, so that an id gives a line number.
    pub const BLANK: Row = Row { table: NONE, set: 0, action: 0 };

    #[inline]
    pub fn is_rule(&self) -> bool {
        self.table != NONE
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
    pub(super) first_set: u32,
}

impl Space {
    pub fn layout(&self) -> &Layout {
        self.sets.layout()
    }

    pub fn family(&self) -> Family {
        self.layout().family()
    }
}

/// A loaded snapshot: every node's table, the filters and the links.
pub struct Network {
    pub(super) names: Vec<String>,
    pub(super) node_count: usize,
    pub(super) orders: Vec<Option<Order>>,
    pub(super) fields: Vec<Field>,
    pub(super) spaces: [Space; 2],
    pub(super) rows: Vec<Row>,
    /// For each row beyond the lines, the line whose further set it is.
    pub(super) copied_from: Vec<RuleId>,
    /// By line, higher first. Empty unless some file has such a column.
    pub(super) priorities: Vec<i64>,
    pub(super) by_set: Lists<RuleId>,
    pub(super) by_table: OnceLock<Lists<RuleId>>,
    pub(super) filter_rules: Vec<RuleId>,
    pub(super) decisions: Vec<Decision>,
    pub(super) labels: Map<u32, String>,
    pub(super) hops: Hops,
    pub(super) multipath: Multipath,
    pub(super) links: Lists<Link>,
    pub(super) components: Vec<u32>,
    pub(super) sources: Vec<Source>,
    pub(super) origins: Vec<(RuleId, String)>,
    pub(super) warnings: Vec<String>,
    pub(super) settings: Vec<String>,
    pub(super) remarks: Vec<String>,
}

impl Network {
    /// The names of the nodes, sorted.
    pub fn nodes(&self) -> &[String] {
        &self.names[..self.node_count]
    }

    /// The number of data rows of rules and filters.
    pub fn rule_count(&self) -> u64 {
        self.sources.iter().filter(|source| source.kind != FileKind::Links).map(|s| s.rows).sum()
    }

    /// The files that were read.
    pub fn sources(&self) -> &[Source] {
        &self.sources
    }

    /// What was doubtful in the input. Show these to whoever relies on the result.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    pub(crate) fn remarks(&self) -> &[String] {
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

    pub(crate) fn name(&self, table: TableId) -> &str {
        &self.names[table as usize]
    }

    pub(crate) fn names_of(&self, tables: &[TableId]) -> Vec<String> {
        tables.iter().map(|&table| self.name(table).to_owned()).collect()
    }

    pub(crate) fn node(&self, name: &str) -> Option<NodeId> {
        self.nodes().binary_search_by(|node| node.as_str().cmp(name)).ok().map(|id| id as NodeId)
    }

    pub(crate) fn is_filter(&self, table: TableId) -> bool {
        table as usize >= self.node_count
    }

    /// `None` for a node without rules.
    pub(crate) fn order(&self, table: TableId) -> Option<Order> {
        self.orders[table as usize]
    }

    #[inline]
    pub(crate) fn row(&self, rule: RuleId) -> &Row {
        &self.rows[rule as usize]
    }

    /// Asks for the row that a pass over [`Self::entries`] will come to soon after `entry`. Rows
    /// lie in file order, so in a shuffled dump each is a cache miss.
    #[inline]
    pub(crate) fn prefetch_after(&self, entry: usize) {
        if let Some(&rule) = self.entries().get(entry + PREFETCH_DISTANCE) {
            prefetch_index(&self.rows, rule as usize);
        }
    }

    /// Every rule, with the further sets of a line after all lines.
    pub(crate) fn rule_ids(&self) -> impl Iterator<Item = RuleId> {
        (0..self.rows.len() as RuleId).filter(|&rule| self.row(rule).is_rule())
    }

    pub(crate) fn set_of(&self, rule: RuleId) -> (&Space, SetId) {
        let set = self.row(rule).set;
        let space = &self.spaces[usize::from(set >= self.spaces[1].first_set)];
        (space, set - space.first_set)
    }

    /// The rules of all sets, set by set. A rule's place in this list is its *entry*.
    pub(crate) fn entries(&self) -> &[RuleId] {
        self.by_set.items()
    }

    pub(crate) fn entries_of(&self, space: &Space, set: SetId) -> std::ops::Range<usize> {
        self.by_set.span(space.first_set + set)
    }

    /// The rules with a set, in rising order.
    pub(crate) fn rules_of(&self, space: &Space, set: SetId) -> &[RuleId] {
        self.by_set.get(space.first_set + set)
    }

    /// A table's rules, in the order of their sets.
    pub(crate) fn table(&self, table: TableId) -> &[RuleId] {
        let by_table = self.by_table.get_or_init(|| {
            let rules = self.entries().iter().map(|&rule| (self.row(rule).table, rule));
            Lists::grouped(self.table_count(), rules)
        });
        by_table.get(table)
    }

    /// Those of them in one space.
    pub(crate) fn table_in(&self, table: TableId, family: Family) -> &[RuleId] {
        let rules = self.table(table);
        let split = rules.partition_point(|&rule| self.row(rule).set < self.spaces[1].first_set);
        if family == Family::Ipv4 { &rules[..split] } else { &rules[split..] }
    }

    /// The rules of all filters, filter by filter.
    pub(crate) fn filter_rules(&self) -> &[RuleId] {
        &self.filter_rules
    }

    /// What the rule does, with the next hops of all rows of its multipath rule if it is the first.
    #[inline]
    pub(crate) fn decision(&self, rule: RuleId) -> Decision {
        self.decisions[self.row(rule).action as usize]
    }

    pub(crate) fn label(&self, rule: RuleId) -> Option<&str> {
        self.labels.get(&self.row(rule).action).map(String::as_str)
    }

    pub(crate) fn hops(&self) -> &Hops {
        &self.hops
    }

    /// A node's links, sorted.
    pub(crate) fn links(&self, node: NodeId) -> &[Link] {
        self.links.get(node)
    }

    /// The filters that a packet must pass from `node` to `neighbor`.
    pub(crate) fn filters_on(
        &self,
        node: NodeId,
        neighbor: NodeId,
    ) -> impl Iterator<Item = TableId> {
        let links = self.links(node);
        let from = &links[links.partition_point(|link| link.neighbor < neighbor)..];
        from.iter().take_while(move |link| link.neighbor == neighbor).filter_map(|link| link.filter)
    }

    /// For each node, the lowest node of its component.
    pub(crate) fn components(&self) -> &[u32] {
        &self.components
    }

    /// The rule that stands for the rule's line.
    #[inline]
    pub(crate) fn line_of(&self, rule: RuleId) -> RuleId {
        let lines = self.rows.len() - self.copied_from.len();
        (rule as usize).checked_sub(lines).map_or(rule, |copy| self.copied_from[copy])
    }

    /// A line's rules, one for each of its sets.
    pub(crate) fn rules_on_line(
        &self,
        line: RuleId,
    ) -> impl Iterator<Item = RuleId> + Clone + use<> {
        let lines = (self.rows.len() - self.copied_from.len()) as RuleId;
        let copy = |line| lines + self.copied_from.partition_point(|&from| from < line) as RuleId;
        std::iter::once(line).chain(copy(line)..copy(line + 1))
    }

    /// The file and line of a rule.
    pub(crate) fn location(&self, rule: RuleId) -> (&Source, u64) {
        locate(&self.sources, self.line_of(rule))
    }

    /// Where an imported rule came from.
    pub(crate) fn origin(&self, rule: RuleId) -> Option<&str> {
        let found = self.origins.binary_search_by_key(&self.line_of(rule), |origin| origin.0);
        found.ok().map(|index| self.origins[index].1.as_str())
    }
}

impl std::fmt::Debug for Network {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "Network({} nodes, {} rules)", self.node_count, self.rule_count())
    }
}

#[derive(Default)]
pub struct Multipath {
    /// The entry of each later row with that of its first row, sorted.
    pub(super) first_rows: Vec<(u32, u32)>,
    /// What each first row says by itself.
    pub(super) own_decisions: Map<RuleId, Decision>,
}
