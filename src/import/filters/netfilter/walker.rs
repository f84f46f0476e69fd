//! Takes all packets through the chains of a stage at once.
//!
//! Where a rule matches a part of the traffic, that part gets its lines, and the rest goes on to the
//! next rule. A part that goes on too, but with another mark or header, is followed by itself to the
//! end of the chain.

use std::cell::Cell;

use super::base_chains::HookedChain;
use super::firewall::{Firewall, HookStep};
use super::lines::{Branch, Doubt, End, Guard, Line, Lines, combined, prune};
use super::matching::{Matcher, Part, Situation};
use super::packet::{MetLine, Packet, Path};
use crate::import::model::{Chain, ChainRule, Condition, Criteria, Hook, Statement, Tracking};

/// A stage that goes beyond one of these limits becomes a single unknown.
const MOST_STEPS: u64 = 200_000_000;
const MOST_LINES: usize = 1 << 19;
const MOST_DEPTH: usize = 200;

pub struct TooManyPaths;

type Walked<'a> = Result<Lines<'a>, TooManyPaths>;

/// Some traffic, as it comes to a rule.
#[derive(Clone, Copy)]
struct Flow<'t, 'a> {
    traffic: &'t Criteria,
    packet: &'t Packet<'a>,
    /// Guards may be made for it. That is so if all its packets surely come here, and they are not
    /// just one line's.
    may_guard: bool,
}

pub struct Walker<'a> {
    matcher: Matcher<'a>,
    /// The chain whose rules are being walked.
    chain: &'a Chain,
    steps: u64,
    depth: usize,
}

impl<'a> Walker<'a> {
    /// The lines for a whole stage. Those of the packets that pass end in `Return`.
    pub fn walk(
        firewall: &'a Firewall<'a>,
        situation: &'a Situation,
        needs_real_answers: &'a Cell<bool>,
    ) -> Walked<'a> {
        let packet = Packet { state: situation.state, ..Packet::default() };
        let Some(&hooked) = firewall.chains.first() else {
            return Ok(Lines::of(Line::new(Criteria::default(), End::Return, packet)));
        };
        let matcher =
            Matcher { firewall, situation, hooked, hides_interfaces: false, needs_real_answers };
        let mut walker = Walker { matcher, chain: hooked.chain, steps: 0, depth: 0 };
        let flow = Flow { traffic: &Criteria::default(), packet: &packet, may_guard: true };
        walker.sequence(&firewall.stage(situation.stage).steps, Walker::hook_step, flow)
    }

    /// Takes a flow through rules or base chains in turn. The result covers all its traffic, and what
    /// passes the last item ends in `Return`.
    fn sequence<T>(
        &mut self,
        items: &'a [T],
        step: fn(&mut Self, &'a T, Flow<'_, 'a>) -> Walked<'a>,
        flow: Flow<'_, 'a>,
    ) -> Walked<'a> {
        self.depth += 1;
        let Flow { traffic, may_guard, .. } = flow;
        let mut packet = flow.packet.clone();
        let mut all = Lines::default();
        let mut doubtful = Vec::new();
        for (place, item) in items.iter().enumerate() {
            self.steps += 1;
            if self.steps > MOST_STEPS || self.depth > MOST_DEPTH || all.lines.len() > MOST_LINES {
                return Err(TooManyPaths);
            }
            let Lines { guards, mut lines } = step(self, item, Flow { packet: &packet, ..flow })?;
            all.add_guards(guards);
            if lines.is_empty() {
                continue;
            }
            // A rule that may drop, such as one that pins a host to a MAC address, is set aside. Its
            // packets then need no walk of their own through the later rules.
            if let [line] = &mut lines[..]
                && may_guard
                && line.doubt.is_some()
                && !all.lines.iter().any(|earlier| earlier.criteria.meets(&line.criteria))
            {
                doubtful.extend(line.take_doubtful_drops());
            }
            let goes_on = |line: &mut Line| {
                line.only_branch().is_some_and(|it| it.end == End::Next)
                    && line.criteria.contains(traffic)
            };
            if let Some(mut rest) = lines.pop_if(goes_on).filter(|rest| !rest.leaves_alone(&packet))
            {
                packet = rest.branches.remove(0).packet;
            }
            prune(&mut lines, &Line::new(Criteria::default(), End::Next, packet.clone()));
            for line in lines {
                self.follow(line, &items[place + 1..], step, &mut all.lines)?;
            }
            if all.covers(traffic) {
                break;
            }
        }
        if !all.covers(traffic) {
            all.lines.push(Line::new(traffic.clone(), End::Return, packet));
        }
        if !doubtful.is_empty() {
            all.guards.push(Guard { chain: &self.chain.name, rows: doubtful, is_doubtful: true });
        }
        self.depth -= 1;
        Ok(all)
    }

    /// Appends a line, after taking each of its branches that goes on through the remaining items.
    fn follow<T>(
        &mut self,
        line: Line<'a>,
        remaining: &'a [T],
        step: fn(&mut Self, &'a T, Flow<'_, 'a>) -> Walked<'a>,
        out: &mut Vec<Line<'a>>,
    ) -> Result<(), TooManyPaths> {
        if !line.has(End::Next) {
            out.push(line);
            return Ok(());
        }
        let mut joined: Option<Vec<Line>> = None;
        for Branch { end, packet } in line.branches {
            let lines = if end == End::Next {
                let flow = Flow { traffic: &line.criteria, packet: &packet, may_guard: false };
                self.sequence(remaining, step, flow)?.lines
            } else {
                vec![Line::new(line.criteria.clone(), end, packet)]
            };
            joined = Some(self.join(joined, lines, line.doubt.as_ref())?);
        }
        out.extend(joined.into_iter().flatten());
        Ok(())
    }

    fn join(
        &mut self,
        earlier: Option<Vec<Line<'a>>>,
        lines: Vec<Line<'a>>,
        doubt: Option<&Doubt<'a>>,
    ) -> Result<Vec<Line<'a>>, TooManyPaths> {
        let Some(earlier) = earlier else { return Ok(lines) };
        // Most pairs are ruled out by their addresses, which is far quicker than a step.
        self.steps += (earlier.len() * lines.len()) as u64 / 16;
        if self.steps > MOST_STEPS {
            Err(TooManyPaths)
        } else {
            Ok(combined(&earlier, &lines, doubt))
        }
    }

    fn hook_step(&mut self, step: &'a HookStep<'a>, flow: Flow<'_, 'a>) -> Walked<'a> {
        let orders = match step {
            HookStep::Chain(hooked) => return self.base_chain(*hooked, flow),
            HookStep::EitherOrder(orders) => orders,
        };
        let unguarded = Flow { may_guard: false, ..flow };
        let one = self.sequence(&orders[0], Walker::hook_step, unguarded)?.lines;
        let other = self.sequence(&orders[1], Walker::hook_step, unguarded)?.lines;
        let doubt = Doubt {
            what: "the order of base chains with the same priority",
            path: flow.packet.path.then(self.met(None)),
        };
        let mut both =
            Lines { guards: Vec::new(), lines: self.join(Some(one), other, Some(&doubt))? };
        both.replace_end(End::Return, End::Next);
        if flow.may_guard {
            both.split_off_guards(&self.chain.name, flow.traffic);
        }
        Ok(both)
    }

    fn base_chain(&mut self, hooked: HookedChain<'a>, flow: Flow<'_, 'a>) -> Walked<'a> {
        let HookedChain { chain, base, .. } = hooked;
        let Packet { state, is_nat_done, .. } = *flow.packet;
        let is_after_ipvs = state.is_balanced()
            && (base.hook == Hook::Input || base.is_nat && base.hook == Hook::Output);
        if is_after_ipvs || base.is_nat && (is_nat_done || state.tracking == Tracking::Untracked) {
            return Ok(Lines::default());
        }
        self.matcher.hooked = hooked;
        self.chain = chain;
        let Some(Part { doubt, .. }) =
            self.matcher.parts(&base.sees, flow.traffic, flow.packet).pop()
        else {
            return Ok(Lines::default());
        };
        self.matcher.hides_interfaces = doubt.is_some();
        let inner = Flow { may_guard: flow.may_guard && doubt.is_none(), ..flow };
        let mut walked = self.sequence(&chain.rules, Walker::rule, inner)?;
        for branch in walked.lines.iter_mut().flat_map(|line| &mut line.branches) {
            if branch.end == End::Return {
                branch.packet.path = branch.packet.path.then(self.met(None));
            }
        }
        walked.replace_end(End::Return, if base.drops_the_rest { End::Denied } else { End::Next });
        walked.replace_end(End::Accept, End::Next);
        if let Some(what) = doubt {
            add_doubt(&mut walked.lines, what, None, flow.packet);
        }
        let is_guarded = flow.may_guard && walked.split_off_guards(&chain.name, flow.traffic);
        forget_needless_paths(&mut walked.lines, flow.packet, is_guarded);
        Ok(walked)
    }

    fn met(&self, rule: Option<&'a ChainRule>) -> MetLine<'a> {
        MetLine { ruleset: self.matcher.hooked.ruleset, chain: self.chain, rule }
    }

    fn rule(&mut self, rule: &'a ChainRule, flow: Flow<'_, 'a>) -> Walked<'a> {
        if !rule.statement.has_effect() {
            return Ok(Lines::default());
        }
        let packet =
            Packet { path: flow.packet.path.then(self.met(Some(rule))), ..flow.packet.clone() };
        let mut walked = self.statement(&rule.statement, Flow { packet: &packet, ..flow })?;
        forget_needless_paths(&mut walked.lines, flow.packet, false);
        Ok(walked)
    }

    /// Traffic that matches none of the resulting lines goes on to the next rule, as it is.
    fn statement(&mut self, statement: &'a Statement, flow: Flow<'_, 'a>) -> Walked<'a> {
        let Flow { traffic, packet, .. } = flow;
        let ending = |end| Ok(Lines::of(Line::new(traffic.clone(), end, packet.clone())));
        match statement {
            Statement::Continue => Ok(Lines::default()),
            Statement::Accept => ending(End::Accept),
            Statement::Drop => ending(End::Denied),
            Statement::Return => ending(End::Return),
            Statement::Unknown(what) => ending(End::Unknown(what)),
            Statement::Jump(callee) => self.call(*callee, End::Next, flow),
            Statement::Goto(callee) => self.call(*callee, End::Return, flow),
            Statement::Nat(nat) => Ok(Lines {
                guards: Vec::new(),
                lines: self.matcher.translated(nat, traffic, packet),
            }),
            Statement::Change(change, then) => {
                let changed = self.matcher.changed(change, packet);
                self.for_all_traffic(then, Flow { packet: &changed, ..flow })
            }
            Statement::If(condition, then) => self.conditional(condition, then, flow),
            Statement::Map(entries) => self.map(entries, flow),
            Statement::Spread(branches) => {
                let mut joined = None;
                for branch in branches {
                    let walked = self.for_all_traffic(branch, Flow { may_guard: false, ..flow })?;
                    joined = Some(self.join(joined, walked.lines, None)?);
                }
                Ok(Lines { guards: Vec::new(), lines: joined.unwrap_or_default() })
            }
        }
    }

    /// Like [`Self::statement`], but with a line for the traffic that is left alone too.
    fn for_all_traffic(&mut self, statement: &'a Statement, flow: Flow<'_, 'a>) -> Walked<'a> {
        let mut walked = self.statement(statement, flow)?;
        walked.complete(flow.traffic, flow.packet);
        Ok(walked)
    }

    fn conditional(
        &mut self,
        condition: &'a Condition,
        then: &'a Statement,
        flow: Flow<'_, 'a>,
    ) -> Walked<'a> {
        let mut all = Lines::default();
        for Part { criteria, doubt } in self.matcher.parts(condition, flow.traffic, flow.packet) {
            let may_guard = flow.may_guard && doubt.is_none();
            let mut walked =
                self.statement(then, Flow { traffic: &criteria, may_guard, ..flow })?;
            if let Some(what) = doubt {
                add_doubt(&mut walked.lines, what, Some(&flow.packet.path), flow.packet);
            }
            all.append(walked);
        }
        Ok(all)
    }

    fn map(&mut self, entries: &'a [(Condition, Statement)], flow: Flow<'_, 'a>) -> Walked<'a> {
        let mut all = Lines::default();
        self.steps += entries.len() as u64;
        for (condition, then) in entries {
            for Part { criteria, doubt } in self.matcher.parts(condition, flow.traffic, flow.packet)
            {
                all.append(match doubt {
                    None => self.for_all_traffic(then, Flow { traffic: &criteria, ..flow })?,
                    Some(what) => Lines::of(Line::new(
                        criteria.into_owned(),
                        End::Unknown(what),
                        flow.packet.clone(),
                    )),
                });
            }
            if all.covers(flow.traffic) {
                break;
            }
        }
        Ok(all)
    }

    /// `on_return` is what becomes of a packet that returns from the chain.
    fn call(&mut self, callee: usize, on_return: End<'a>, flow: Flow<'_, 'a>) -> Walked<'a> {
        let callee = &self.matcher.hooked.table.chains[callee];
        let caller = std::mem::replace(&mut self.chain, callee);
        let mut walked = self.sequence(&callee.rules, Walker::rule, flow)?;
        self.chain = caller;
        let is_guarded = flow.may_guard
            && walked.is_worth_a_guard()
            && walked.split_off_guards(&callee.name, flow.traffic);
        walked.replace_end(End::Return, on_return);
        forget_needless_paths(&mut walked.lines, flow.packet, is_guarded);
        Ok(walked)
    }
}

/// For the lines of a rule or chain that may or may not apply: adds the branch on which it does not.
/// Without the `path` to one rule, each line's own is named as the cause.
fn add_doubt<'a>(
    lines: &mut [Line<'a>],
    what: &'a str,
    path: Option<&Path<'a>>,
    packet: &Packet<'a>,
) {
    let skipped = Line::new(Criteria::default(), End::Next, packet.clone());
    for line in lines {
        let path = path.unwrap_or(&line.branches[0].packet.path).clone();
        line.absorb(&skipped, Some(&Doubt { what, path }));
    }
}

/// Lines that go on unchanged are merged with others, so their own paths would mislead. After a guard
/// that holds for all that go on, and the guard has their paths.
fn forget_needless_paths<'a>(lines: &mut [Line<'a>], before: &Packet<'a>, is_guarded: bool) {
    for branch in lines.iter_mut().flat_map(|line| &mut line.branches) {
        if branch.end == End::Next
            && branch.packet.rewrite == before.rewrite
            && (is_guarded || branch.packet.is_like(before))
        {
            branch.packet.path = before.path.clone();
        }
    }
}
