//! The chains that a packet passes at some hooks, as one list in which the first match wins.
//!
//! Interfaces and marks are known beforehand, so only the header is left to match. Where a rule applies
//! to a part of the traffic, that part is followed to its end before the rest goes on. A chain that just
//! returns needs no line, since the lines of what follows cover its traffic too.

use crate::header::{Rewrite, Values, bits_of};
use crate::import::model::{
    Chain, ChainRule, ChainTarget, ChainTest, Cidr, Criteria, Device, MatchColumn, NetfilterTable,
    other_values,
};
use std::collections::BTreeMap;
use std::net::IpAddr;

/// Beyond these the rules are an unknown as a whole.
const MOST_STEPS: u64 = 200_000_000;
const MOST_LINES: usize = 1 << 19;
const MOST_CALLS: usize = 300;

/// What the kernel keeps beside a packet's header.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct PacketState {
    pub mark: u32,
    pub connection_mark: u32,
    pub is_translated: bool,
    pub is_untracked: bool,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum ChainEnd {
    Passes(PacketState, Rewrite),
    /// With the address of the interface that it leaves by for its source.
    Masqueraded,
    Denied,
    Unknown(String),
}

#[derive(Clone)]
pub struct ChainLine<'a> {
    pub criteria: Criteria,
    /// One for each branch, with the rule that it comes from.
    pub ends: BTreeMap<ChainEnd, &'a str>,
}

impl ChainLine<'_> {
    fn has_ends_of(&self, other: &ChainLine) -> bool {
        self.ends.keys().eq(other.ends.keys())
    }
}

/// The names by which rules know an interface: its own, and its VRF's.
pub type InterfaceNames<'a> = [&'a str; 2];

pub fn is_interface_of(pattern: &str, names: InterfaceNames) -> bool {
    let matches = |name: &&str| {
        pattern.strip_suffix('+').map_or(*name == pattern, |start| name.starts_with(start))
    };
    pattern == "+" || names.iter().filter(|name| !name.is_empty()).any(matches)
}

/// What is known of a packet at some hooks.
#[derive(Clone, Copy)]
pub struct Passing<'a> {
    pub device: &'a Device,
    pub is_ipv6: bool,
    /// The built-in chains, in their order.
    pub hooks: &'static [(NetfilterTable, &'static str)],
    pub from: InterfaceNames<'a>,
    /// `None` before the routing decision.
    pub to: Option<InterfaceNames<'a>>,
    pub own_addresses: &'a [IpAddr],
    /// What REDIRECT sends to.
    pub arrival_address: Option<IpAddr>,
    /// The bits of a mark that some rule asks for.
    pub tested_marks: u32,
}

/// Where a packet is in the chains.
#[derive(Clone)]
struct ChainPlace<'a> {
    /// The hooks that it has yet to enter.
    hooks: &'static [(NetfilterTable, &'static str)],
    table: NetfilterTable,
    /// The rules that are left of each open chain.
    calls: Vec<&'a [ChainRule]>,
    /// The origin of the open hook's policy, if that drops.
    policy: Option<&'a str>,
    state: PacketState,
    /// The last rule that accepted it.
    origin: &'a str,
}

/// The numbers of hooks ahead and of open chains at which a packet, in this state, rejoins those that the caller follows.
type Rejoining = Option<(usize, usize, PacketState)>;

struct TooManyWays;

struct Flattening<'a> {
    passing: Passing<'a>,
    steps: u64,
    depth: usize,
}

impl<'a> Passing<'a> {
    /// The last line matches everything.
    pub fn lines(self, state: PacketState) -> Vec<ChainLine<'a>> {
        let start = ChainPlace {
            hooks: self.hooks,
            table: NetfilterTable::Raw,
            calls: Vec::new(),
            policy: None,
            state,
            origin: "",
        };
        let mut lines = Vec::new();
        if (Flattening { passing: self, steps: 0, depth: 0 })
            .follow(&Criteria::default(), start, None, &mut lines)
            .is_err()
        {
            return vec![line(
                Criteria::default(),
                ChainEnd::Unknown("rules with too many ways through them".to_owned()),
                "",
            )];
        }
        while let [.., before, last] = &lines[..]
            && before.has_ends_of(last)
        {
            lines.remove(lines.len() - 2);
        }
        lines
    }
}

fn line(criteria: Criteria, end: ChainEnd, origin: &str) -> ChainLine<'_> {
    ChainLine { criteria, ends: BTreeMap::from([(end, origin)]) }
}

impl<'a> Flattening<'a> {
    /// Appends the lines for some traffic from a place on.
    fn follow(
        &mut self,
        traffic: &Criteria,
        mut at: ChainPlace<'a>,
        mut rejoining: Rejoining,
        out: &mut Vec<ChainLine<'a>>,
    ) -> Result<(), TooManyWays> {
        loop {
            self.steps += 1;
            if self.steps > MOST_STEPS
                || self.depth > MOST_CALLS
                || at.calls.len() > MOST_CALLS
                || out.len() > MOST_LINES
            {
                return Err(TooManyWays);
            }
            if let Some((hooks, calls, state)) = rejoining
                && (at.hooks.len() < hooks || at.calls.len() <= calls)
            {
                if (at.hooks.len(), at.calls.len(), at.state) == (hooks, calls, state) {
                    return Ok(());
                }
                rejoining = None;
            }
            let Some(open) = at.calls.last_mut() else {
                match self.next_hook(&mut at) {
                    Some((end, origin)) => {
                        out.push(line(traffic.clone(), end, origin));
                        return Ok(());
                    }
                    None => continue,
                }
            };
            let Some(rule) = open.split_off_first() else {
                at.calls.pop();
                continue;
            };
            let Some((parts, doubt)) = self.matching(rule, traffic, at.state) else { continue };
            if doubt.is_none() && !rule.is_random && parts.iter().any(|part| part.contains(traffic))
            {
                match self.apply(rule, &mut at) {
                    Some(ends) => {
                        out.push(ChainLine { criteria: traffic.clone(), ends });
                        return Ok(());
                    }
                    None => continue,
                }
            }
            self.depth += 1;
            for part in &parts {
                self.follow_part(part, rule, doubt.as_deref(), &at, out)?;
            }
            self.depth -= 1;
            if parts.iter().any(|part| part.contains(traffic)) {
                return Ok(());
            }
        }
    }

    /// Enters the next built-in chain, or gives the packet's end.
    fn next_hook(&self, at: &mut ChainPlace<'a>) -> Option<(ChainEnd, &'a str)> {
        if let Some(origin) = at.policy.take() {
            return Some((ChainEnd::Denied, origin));
        }
        let Some(&(table, name)) = at.hooks.split_off_first() else {
            return Some((ChainEnd::Passes(at.state, Rewrite::default()), at.origin));
        };
        let chain = self
            .chain(table, name)
            .filter(|_| table != NetfilterTable::Nat || !at.state.is_untracked)?;
        (at.table, at.calls, at.policy) =
            (table, vec![&chain.rules[..]], chain.drops_the_rest.then_some(chain.origin.as_str()));
        None
    }

    fn chain(&self, table: NetfilterTable, name: &str) -> Option<&'a Chain> {
        self.passing.device.rulesets[usize::from(self.passing.is_ipv6)]
            .get(&(table, name.to_owned()))
    }

    /// The lines for a part of the traffic that a rule matches, or may match.
    fn follow_part(
        &mut self,
        part: &Criteria,
        rule: &'a ChainRule,
        doubt: Option<&str>,
        at: &ChainPlace<'a>,
        out: &mut Vec<ChainLine<'a>>,
    ) -> Result<(), TooManyWays> {
        let (is_sure, mut taken, mut lines) =
            (doubt.is_none() && !rule.is_random, at.clone(), Vec::new());
        let rejoining = Some((at.hooks.len(), at.calls.len(), at.state))
            .filter(|_| is_sure && matches!(rule.target, ChainTarget::Jump(_)));
        match self.apply(rule, &mut taken) {
            Some(ends) => lines.push(ChainLine { criteria: part.clone(), ends }),

            None => self.follow(part, taken, rejoining, &mut lines)?,
        }
        if is_sure {
            out.append(&mut lines);
            return Ok(());
        }
        let mut untaken = Vec::new();
        self.follow(part, at.clone(), None, &mut untaken)?;
        for one in &lines {
            for other in untaken.iter().filter(|other| other.criteria.meets(&one.criteria)) {
                let mut both = ChainLine {
                    criteria: one.criteria.and(&other.criteria),
                    ends: other.ends.clone(),
                };
                match doubt {
                    Some(_) if one.has_ends_of(other) => {}
                    Some(doubt) => {
                        both.ends = BTreeMap::from([(
                            ChainEnd::Unknown(doubt.to_owned()),
                            rule.origin.as_str(),
                        )])
                    }
                    None => both.ends.extend(one.ends.clone()),
                }
                self.steps += both.ends.len() as u64;
                out.push(both);
                if other.criteria.contains(&one.criteria) {
                    break;
                }
            }
        }
        Ok(())
    }

    /// Does what a rule says. Gives the packet's ends, if that is its last rule; NAT always is.
    fn apply(
        &self,
        rule: &'a ChainRule,
        at: &mut ChainPlace<'a>,
    ) -> Option<BTreeMap<ChainEnd, &'a str>> {
        let (origin, tested) = (rule.origin.as_str(), self.passing.tested_marks);
        let ends = |ends: Vec<ChainEnd>| Some(ends.into_iter().map(|end| (end, origin)).collect());
        let translated = |rewrite: &Rewrite| {
            ChainEnd::Passes(PacketState { is_translated: true, ..at.state }, rewrite.clone())
        };
        match &rule.target {
            ChainTarget::Idle => {}
            ChainTarget::Drop => return ends(vec![ChainEnd::Denied]),
            ChainTarget::Unknown(what) => return ends(vec![ChainEnd::Unknown(what.clone())]),
            ChainTarget::Nat(rewrites) => return ends(rewrites.iter().map(translated).collect()),
            ChainTarget::Masquerade => return ends(vec![ChainEnd::Masqueraded]),
            ChainTarget::Redirect(port) => {
                let text = self.passing.arrival_address.map(|own| {
                    format!(
                        "dst={own} {}",
                        port.map_or(String::new(), |port| format!("dport={port}"))
                    )
                });
                return ends(vec![
                    text.and_then(|text| Rewrite::parse(&text, &[]).ok())
                        .map_or(ChainEnd::Unknown("`-j REDIRECT`".to_owned()), |it| {
                            translated(&it)
                        }),
                ]);
            }
            ChainTarget::Accept => (at.calls, at.policy, at.origin) = (Vec::new(), None, origin),
            ChainTarget::Return => drop(at.calls.pop()),
            ChainTarget::Jump(name) | ChainTarget::Goto(name) => {
                at.calls.truncate(
                    at.calls.len() - usize::from(matches!(rule.target, ChainTarget::Goto(_))),
                );
                at.calls.push(self.chain(at.table, name).map_or(&[], |chain| &chain.rules));
            }
            ChainTarget::Mark(marking) => at.state.mark = marking.set_in(at.state.mark) & tested,
            ChainTarget::ConnectionMark(marking) => {
                at.state.connection_mark = marking.set_in(at.state.connection_mark) & tested
            }
            ChainTarget::CopyMark { is_saved: true, mask } => {
                at.state.connection_mark = at.state.connection_mark & !mask | at.state.mark & mask
            }
            ChainTarget::CopyMark { mask, .. } => {
                at.state.mark = at.state.mark & !mask | at.state.connection_mark & mask
            }
            ChainTarget::NoTrack => at.state.is_untracked = true,
        }
        None
    }

    /// The parts of some traffic that a rule matches, with what that is in doubt for; `None` if there
    /// are none, or if the rule does nothing.
    fn matching(
        &self,
        rule: &ChainRule,
        traffic: &Criteria,
        state: PacketState,
    ) -> Option<(Vec<Criteria>, Option<String>)> {
        let is_idle = match rule.target {
            ChainTarget::Mark(marking) => {
                marking.set_in(state.mark) & self.passing.tested_marks == state.mark
            }
            ChainTarget::ConnectionMark(_) | ChainTarget::CopyMark { .. } => {
                self.passing.tested_marks == 0
            }
            ref other => matches!(other, ChainTarget::Idle),
        };
        if is_idle || !rule.criteria.iter().any(|own| own.meets(traffic)) {
            return None;
        }
        let (mut parts, mut doubt) =
            (Criteria::product(std::slice::from_ref(traffic), &rule.criteria), rule.doubt.clone());
        for (test, wanted) in &rule.tests {
            let has_state = |name: &String| {
                name == if state.is_untracked { "UNTRACKED" } else { "NEW" }
                    || name == "DNAT" && state.is_translated
            };
            let holds = match test {
                ChainTest::Always => true,
                ChainTest::InInterface(pattern) => is_interface_of(pattern, self.passing.from),
                ChainTest::OutInterface(pattern) if let Some(to) = self.passing.to => {
                    is_interface_of(pattern, to)
                }
                ChainTest::Mark(marking) => marking.matches(state.mark),
                ChainTest::ConnectionMark(marking) => marking.matches(state.connection_mark),
                ChainTest::State(names) => names.iter().any(has_state),
                _ => {
                    match self.passing.criteria_of(test, *wanted) {
                        Ok(criteria) => parts = Criteria::product(&parts, &criteria),
                        Err(what) => doubt = doubt.or(Some(what)),
                    }
                    *wanted
                }
            };
            if holds != *wanted {
                return None;
            }
        }
        (!parts.is_empty()).then_some((parts, doubt))
    }
}

impl Passing<'_> {
    /// The headers for which a test holds, or does not; else what keeps that from being known.
    fn criteria_of(&self, test: &ChainTest, wanted: bool) -> Result<Vec<Criteria>, String> {
        let criteria = match test {
            ChainTest::Local(column) => {
                let own = self.own_addresses.iter().filter(|own| {
                    own.is_ipv6() == self.is_ipv6 && !Cidr::host(**own).is_never_routed()
                });
                vec![Criteria::of(*column, own.map(|&own| Values::one(bits_of(own))).collect())]
            }
            ChainTest::Set(name, sides) => {
                self.entries(name, sides, 0).ok_or_else(|| format!("the set {name}"))?
            }
            _ => return Err("`-o` before the routing decision".to_owned()),
        };
        let outside = |inside: &Criteria| -> Vec<Criteria> {
            inside
                .0
                .iter()
                .map(|(&column, values)| {
                    Criteria::of(column, other_values(values, column.bits(self.is_ipv6)))
                })
                .collect()
        };
        match wanted {
            true => Ok(criteria),
            false if criteria.len() > 6 => Err("a negated set of several dimensions".to_owned()),
            false => Ok(criteria.iter().fold(vec![Criteria::default()], |left, inside| {
                Criteria::product(&left, &outside(inside))
            })),
        }
    }

    /// Entries that differ in their first address alone are one criterion.
    fn entries(&self, name: &str, sides: &[bool], depth: usize) -> Option<Vec<Criteria>> {
        let set = self.device.ip_sets.get(name).filter(|set| !set.is_opaque && depth < 2)?;
        let sided = |(criterion, &is_source): (&Criteria, &bool)| {
            let turned = |column| match column {
                MatchColumn::Dst if is_source => MatchColumn::Src,
                MatchColumn::Dport if is_source => MatchColumn::Sport,
                other => other,
            };
            Criteria(
                criterion
                    .0
                    .iter()
                    .map(|(&column, values)| (turned(column), values.clone()))
                    .collect(),
            )
        };
        let mut alike: BTreeMap<(MatchColumn, Criteria), Vec<Values>> = BTreeMap::new();
        let is_of_family = |entry: &&Vec<Criteria>| {
            set.is_ipv6 == self.is_ipv6
                || entry.iter().all(|it| !it.0.contains_key(&MatchColumn::Dst))
        };
        for entry in
            set.entries.iter().filter(is_of_family).filter(|entry| entry.len() <= sides.len())
        {
            let mut rest = entry
                .iter()
                .zip(sides)
                .map(sided)
                .fold(Criteria::default(), |all, more| all.and(&more));
            let (column, values) = rest.0.pop_first()?;
            alike.entry((column, rest)).or_default().extend(values);
        }
        let own = alike
            .into_iter()
            .map(|((column, rest), values)| Some(vec![rest.and(&Criteria::of(column, values))]));
        own.chain(set.members.iter().map(|member| self.entries(member, sides, depth + 1)))
            .collect::<Option<Vec<_>>>()
            .map(|all| all.concat())
    }
}
