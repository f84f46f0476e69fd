//! A packet on its way through the chains: what has been done to it, and which lines it has met.

use std::borrow::Cow;
use std::fmt;
use std::rc::Rc;

use super::state::PacketState;
use crate::header::{Family, Values, low_bits};
use crate::import::model::{Chain, ChainRule, Criteria, MatchColumn, common_values};

#[derive(Clone, Default)]
pub struct Packet<'a> {
    pub state: PacketState,
    /// The new value of each field that has been rewritten, or the prefix for its high bits. Sorted.
    pub rewrite: Vec<(MatchColumn, Values)>,
    /// A NAT chain has translated it, so the other NAT chains of this hook are skipped.
    pub is_nat_done: bool,
    pub path: Path<'a>,
}

impl Packet<'_> {
    /// Whether all later rules treat the two alike.
    pub fn is_like(&self, other: &Packet) -> bool {
        self.state == other.state
            && self.rewrite == other.rewrite
            && self.is_nat_done == other.is_nat_done
    }

    pub fn rewritten(&self, column: MatchColumn) -> Option<Values> {
        self.rewrite.iter().find(|field| field.0 == column).map(|field| field.1)
    }

    pub fn set(&mut self, column: MatchColumn, values: Values) {
        self.rewrite.retain(|field| field.0 != column);
        self.rewrite.push((column, values));
        self.rewrite.sort_unstable();
    }

    /// The headers, as they were before any rewrite, that meet some criteria now.
    pub fn before_rewrite<'c>(&self, criteria: &'c Criteria, family: Family) -> Cow<'c, Criteria> {
        let mut before = Cow::Borrowed(criteria);
        for (column, written) in &self.rewrite {
            let Some(wanted) = criteria.0.get(column) else { continue };
            if wanted.iter().any(|values| values.contains(written)) {
                before.to_mut().0.remove(column);
                continue;
            }
            // A prefix leaves the low bits as they were, so only those can still be asked for.
            let kept = low_bits(written.block_bits());
            let patterns =
                common_values(wanted, &[*written]).into_iter().flat_map(|it| it.patterns());
            let freed =
                patterns.map(|it| Values::masked(it.lo(), it.mask() & kept, column.bits(family)));
            before.to_mut().0.insert(*column, freed.collect());
        }
        before
    }
}

/// The lines that a packet has met. Copies of a packet share the beginning of their path.
#[derive(Clone, Default)]
pub struct Path<'a>(Option<Rc<(MetLine<'a>, Path<'a>)>>);

#[derive(Clone, Copy)]
pub struct MetLine<'a> {
    /// The place of its rule set among those of the device.
    pub ruleset: usize,
    pub chain: &'a Chain,
    /// `None` for the chain's policy.
    pub rule: Option<&'a ChainRule>,
}

impl MetLine<'_> {
    pub fn line(&self) -> u32 {
        self.rule.map_or(self.chain.line, |rule| rule.line)
    }
}

/// Such as `FORWARD:12`, `forward:handle 7` or `FORWARD:policy`.
impl fmt::Display for MetLine<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let chain = &self.chain.name;
        match self.rule {
            Some(ChainRule { handle: Some(handle), .. }) => write!(f, "{chain}:handle {handle}"),
            Some(rule) => write!(f, "{chain}:{}", rule.line),
            None => write!(f, "{chain}:policy"),
        }
    }
}

impl<'a> Path<'a> {
    pub fn then(&self, line: MetLine<'a>) -> Path<'a> {
        Path(Some(Rc::new((line, self.clone()))))
    }

    /// The last line comes first.
    pub fn backwards(&self) -> impl Iterator<Item = &MetLine<'a>> {
        std::iter::successors(self.0.as_deref(), |step| step.1.0.as_deref()).map(|step| &step.0)
    }
}
