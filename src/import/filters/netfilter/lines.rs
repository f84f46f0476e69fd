//! What some rules do with some traffic, as a list in which the first match wins.
//!
//! A list that is continued rule by rule can multiply: if 100 lines return from one chain and the next
//! chain has 80, they make 8,000. So the lines that drop are taken out into a *guard*, a filter that
//! the packet must pass as well. What is left of such a chain is mostly one line.

use super::packet::{Packet, Path};
use crate::import::model::{AddressBounds, Criteria};

/// A chain gets a guard of its own from this many lines that drop. Many callers can then share it.
const LINES_FOR_A_GUARD: usize = 8;

#[derive(Clone, Copy, PartialEq)]
pub enum End<'a> {
    /// The packet goes on to the next rule.
    Next,
    Return,
    Accept,
    Denied,
    Unknown(&'a str),
}

impl End<'_> {
    pub fn is_final(self) -> bool {
        matches!(self, End::Denied | End::Unknown(_))
    }
}

#[derive(Clone)]
pub struct Branch<'a> {
    pub end: End<'a>,
    pub packet: Packet<'a>,
}

impl Branch<'_> {
    pub fn is_like(&self, other: &Branch) -> bool {
        self.end == other.end && (self.end.is_final() || self.packet.is_like(&other.packet))
    }
}

/// A condition that is not modelled, and the rule that has it.
#[derive(Clone)]
pub struct Doubt<'a> {
    pub what: &'a str,
    pub path: Path<'a>,
}

#[derive(Clone)]
pub struct Line<'a> {
    /// They are about the header as it was before any rewrite.
    pub criteria: Criteria,
    /// Several are multipath, unless there is a doubt.
    pub branches: Vec<Branch<'a>>,
    /// It is not known which of the branches is taken.
    pub doubt: Option<Doubt<'a>>,
}

impl<'a> Line<'a> {
    pub fn new(criteria: Criteria, end: End<'a>, packet: Packet<'a>) -> Line<'a> {
        Line { criteria, branches: vec![Branch { end, packet }], doubt: None }
    }

    pub fn only_branch(&self) -> Option<&Branch<'a>> {
        if let [branch] = &self.branches[..] { Some(branch) } else { None }
    }

    pub fn has(&self, end: End) -> bool {
        self.branches.iter().any(|branch| branch.end == end)
    }

    /// Whether it sends the packet on to the next rule, as it is.
    pub fn leaves_alone(&self, packet: &Packet) -> bool {
        self.only_branch().is_some_and(|it| it.end == End::Next && it.packet.is_like(packet))
    }

    fn has_branches_of(&self, other: &Line) -> bool {
        self.branches.len() == other.branches.len()
            && other.branches.iter().all(|it| self.branches.iter().any(|own| own.is_like(it)))
    }

    fn ends_like(&self, other: &Line) -> bool {
        self.doubt.is_some() == other.doubt.is_some() && self.has_branches_of(other)
    }

    /// Adds the branches of another line. If those differ, `doubt` is the reason to have both.
    pub fn absorb(&mut self, other: &Line<'a>, doubt: Option<&Doubt<'a>>) {
        let differs = !self.has_branches_of(other);
        if self.doubt.is_none() {
            self.doubt = other.doubt.as_ref().or(doubt.filter(|_| differs)).cloned();
        }
        if differs {
            self.branches.extend(other.branches.iter().cloned());
            self.merge_branches();
        }
    }

    /// Call it when branches may have become alike.
    pub fn merge_branches(&mut self) {
        let mut kept = 0;
        for at in 0..self.branches.len() {
            if !self.branches[..kept].iter().any(|earlier| earlier.is_like(&self.branches[at])) {
                self.branches.swap(kept, at);
                kept += 1;
            }
        }
        self.branches.truncate(kept);
        if kept == 1 {
            self.doubt = None;
        }
    }

    /// Whether all its packets are dropped, or come to an unknown.
    fn is_final(&self) -> bool {
        self.only_branch().is_some_and(|branch| branch.end.is_final())
    }

    /// Whether it only stands in for packets that a guard has stopped. It then names no rule.
    pub fn is_stopped_already(&self) -> bool {
        self.only_branch()
            .is_some_and(|it| it.end == End::Denied && it.packet.path.backwards().next().is_none())
    }

    /// Takes away the branches that drop, where a doubt decides between them and others. Gives the
    /// row of a guard that stands for them.
    pub fn take_doubtful_drops(&mut self) -> Option<GuardRow<'a>> {
        let drops = self.branches.iter().filter(|branch| branch.end.is_final()).count();
        let Doubt { what, path } = self.doubt.clone().filter(|_| drops > 0)?;
        if drops == self.branches.len() {
            let packet = Packet { path, ..Packet::default() };
            self.branches = vec![Branch { end: End::Unknown(what), packet }];
            self.doubt = None;
            return None;
        }
        self.branches.retain(|branch| !branch.end.is_final());
        self.merge_branches();
        Some(GuardRow { criteria: self.criteria.clone(), end: End::Unknown(what), path })
    }
}

/// Two lists for the same traffic as one, in which each line has the branches of both.
pub fn combined<'a>(
    these: &[Line<'a>],
    those: &[Line<'a>],
    doubt: Option<&Doubt<'a>>,
) -> Vec<Line<'a>> {
    let bounds: Vec<AddressBounds> = those.iter().map(|line| line.criteria.bounds()).collect();
    let mut lines: Vec<Line> = Vec::new();
    let mut line_bounds: Vec<AddressBounds> = Vec::new();
    for one in these {
        let own_bounds = one.criteria.bounds();
        let near = those.iter().zip(&bounds).filter(|(_, other)| other.meet(&own_bounds));
        for (other, _) in near.filter(|(other, _)| other.criteria.meets(&one.criteria)) {
            let criteria = one.criteria.and(&other.criteria);
            let bounds = criteria.bounds();
            let mut earlier = line_bounds.iter().zip(&lines).rev();
            if !earlier.any(|(near, line)| near.meet(&bounds) && line.criteria.contains(&criteria))
            {
                let mut both =
                    Line { criteria, branches: one.branches.clone(), doubt: one.doubt.clone() };
                both.absorb(other, doubt);
                lines.push(both);
                line_bounds.push(bounds);
            }
            if other.criteria.contains(&one.criteria) {
                break;
            }
        }
    }
    lines
}

/// Removes the lines that make no difference, since their packets would end alike without them.
/// `rest` says what becomes of a packet that matches no line.
pub fn prune<'a>(lines: &mut Vec<Line<'a>>, rest: &Line<'a>) {
    let mut kept: Vec<(AddressBounds, Line)> = Vec::with_capacity(lines.len());
    for line in lines.drain(..).rev() {
        let bounds = line.criteria.bounds();
        let is_needless = if line.ends_like(rest) {
            let mut later = kept.iter().filter(|(near, _)| near.meet(&bounds));
            later.all(|(_, it)| it.ends_like(rest) || !it.criteria.meets(&line.criteria))
        } else {
            // A line that drops stays, so that a trace names the right rule.
            let covers =
                |next: &Line| next.ends_like(&line) && next.criteria.contains(&line.criteria);
            !line.is_final() && kept.last().is_some_and(|(_, next)| covers(next))
        };
        if !is_needless {
            kept.push((bounds, line));
        }
    }
    lines.extend(kept.into_iter().rev().map(|(_, line)| line));
}

/// A filter that packets must pass. It permits those that match no row.
pub struct Guard<'a> {
    pub chain: &'a str,
    pub rows: Vec<GuardRow<'a>>,
    /// Its packets may as well pass and be dropped by a later guard, so it is asked last.
    pub is_doubtful: bool,
}

pub struct GuardRow<'a> {
    pub criteria: Criteria,
    /// Any end that is not final permits.
    pub end: End<'a>,
    pub path: Path<'a>,
}

impl<'a> Guard<'a> {
    /// Permits the packets of some earlier lines, which never get as far as the guard's chain.
    fn bypass(&mut self, earlier: &[Line<'a>]) {
        if earlier.is_empty() {
            return;
        }
        let stopping = self.rows.iter().filter(|row| row.end.is_final());
        let stopping: Vec<_> = stopping.map(|row| (row.criteria.bounds(), &row.criteria)).collect();
        let is_stopped = |line: &&Line| {
            let bounds = line.criteria.bounds();
            stopping.iter().any(|(near, row)| near.meet(&bounds) && row.meets(&line.criteria))
        };
        let rows = earlier.iter().filter(is_stopped).map(|line| GuardRow {
            criteria: line.criteria.clone(),
            end: End::Next,
            path: Path::default(),
        });
        let rows: Vec<GuardRow> = rows.collect();
        self.rows.splice(..0, rows);
    }
}

#[derive(Default)]
pub struct Lines<'a> {
    pub guards: Vec<Guard<'a>>,
    pub lines: Vec<Line<'a>>,
}

impl<'a> Lines<'a> {
    pub fn of(line: Line<'a>) -> Lines<'a> {
        Lines { guards: Vec::new(), lines: vec![line] }
    }

    /// Adds guards for packets that match none of the lines so far.
    pub fn add_guards(&mut self, guards: Vec<Guard<'a>>) {
        for mut guard in guards {
            guard.bypass(&self.lines);
            self.guards.push(guard);
        }
    }

    pub fn append(&mut self, mut later: Lines<'a>) {
        self.add_guards(later.guards);
        self.lines.append(&mut later.lines);
    }

    /// Whether the last line matches all of some traffic.
    pub fn covers(&self, traffic: &Criteria) -> bool {
        self.lines.last().is_some_and(|line| line.criteria.contains(traffic))
    }

    /// Adds a line that leaves the rest of the traffic alone, if there is any.
    pub fn complete(&mut self, traffic: &Criteria, packet: &Packet<'a>) {
        if !self.covers(traffic) {
            self.lines.push(Line::new(traffic.clone(), End::Next, packet.clone()));
        }
    }

    pub fn replace_end(&mut self, old: End<'a>, new: End<'a>) {
        for line in self.lines.iter_mut().filter(|line| line.has(old)) {
            line.branches.iter_mut().filter(|it| it.end == old).for_each(|it| it.end = new);
            line.merge_branches();
        }
    }

    /// Whether a chain's list would multiply with its caller's, or is long enough to be shared.
    pub fn is_worth_a_guard(&self) -> bool {
        let dropping =
            self.lines.iter().filter(|line| line.branches.iter().any(|it| it.end.is_final()));
        let mut before_last = self.lines.iter().rev().skip(1);
        match dropping.count() {
            0 => false,
            count => count >= LINES_FOR_A_GUARD || before_last.any(|line| line.has(End::Return)),
        }
    }

    /// Moves all that drops into guards. The list must cover the traffic, and will still do so.
    /// Tells whether it made a guard, whose rows then show the paths of the packets.
    pub fn split_off_guards(&mut self, chain: &'a str, traffic: &Criteria) -> bool {
        let permit = |line: &Line<'a>| GuardRow {
            criteria: line.criteria.clone(),
            end: End::Next,
            path: Path::default(),
        };
        if self.lines.iter().any(|line| line.doubt.is_some()) {
            let row =
                |line: &mut Line<'a>| line.take_doubtful_drops().unwrap_or_else(|| permit(line));
            let mut rows: Vec<GuardRow> = self.lines.iter_mut().map(row).collect();
            while rows.pop_if(|row| !row.end.is_final()).is_some() {}
            if !rows.is_empty() {
                self.guards.push(Guard { chain, rows, is_doubtful: true });
            }
        }
        if !self.lines.iter().any(|line| line.is_final() && !line.is_stopped_already()) {
            return false;
        }
        let row = |line: &Line<'a>| match line.only_branch() {
            Some(Branch { end, packet }) => {
                GuardRow { end: *end, path: packet.path.clone(), ..permit(line) }
            }
            None => permit(line),
        };
        self.guards.push(Guard {
            chain,
            rows: self.lines.iter().map(row).collect(),
            is_doubtful: false,
        });
        // What the list does with the packets that the guard stops no longer matters.
        self.lines.retain(|line| !line.is_final());
        match self.lines.last_mut() {
            Some(last) => last.criteria = traffic.clone(),
            None => self.lines.push(Line::new(traffic.clone(), End::Denied, Packet::default())),
        }
        true
    }
}
