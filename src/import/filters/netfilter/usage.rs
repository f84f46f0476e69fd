//! What some chains look at and what they change, found without following any packet.

use std::collections::BTreeSet;

use enumset::EnumSet;

use super::state::PacketState;
use crate::import::model::{
    AddressTypes, Assumption, BaseChain, Chain, Change, Condition, ConnectionStates, Criteria,
    Hook, HostTest, MarkValue, MatchColumn, NatAddress, NatKind, Statement, Table, Tracking,
};
use crate::util::{Interner, Set};

#[derive(Clone, Default)]
pub struct Usage<'a> {
    pub rules: usize,
    pub host_tests: Interner<&'a HostTest>,
    pub original_tests: Interner<&'a Criteria>,
    pub ip_sets: BTreeSet<(&'a str, &'a [bool])>,
    /// The lists of `-m recent` that are looked up.
    pub recent_lists: Interner<&'a str>,
    /// The bits of the packet's or the connection's mark that some test depends on.
    pub mark_bits: u32,
    pub reads_marks: bool,
    pub reads_connection_mark: bool,
    pub states: ConnectionStates,
    pub changes_marks: bool,
    pub changes_tracking: bool,
    pub changes_header: bool,
    /// It masquerades or redirects.
    pub needs_interface_address: bool,
    pub changes_source: bool,
    pub balances: bool,
    pub assumptions: EnumSet<Assumption>,
}

impl<'a> Usage<'a> {
    /// Adds a base chain, and all chains that it leads to.
    pub fn add_chain(&mut self, table: &'a Table, chain: &'a Chain) {
        let Some(base) = &chain.base else { return };
        base.sees.each_test(&mut |test| self.add_test(test, base));
        if base.is_nat {
            self.states |= ConnectionStates::UNTRACKED;
        }
        self.rules += usize::from(base.drops_the_rest);
        let mut seen = Set::default();
        let mut pending = vec![chain];
        while let Some(chain) = pending.pop() {
            for rule in chain.rules.iter().filter(|rule| rule.statement.has_effect()) {
                self.rules += 1;
                rule.statement.each(&mut |statement| match *statement {
                    Statement::Jump(callee) | Statement::Goto(callee) if seen.insert(callee) => {
                        pending.push(&table.chains[callee])
                    }
                    _ => self.add_statement(statement, base),
                });
            }
        }
    }

    fn add_statement(&mut self, statement: &'a Statement, base: &BaseChain) {
        match statement {
            Statement::If(condition, _) => {
                condition.each_test(&mut |test| self.add_test(test, base))
            }
            Statement::Map(entries) => {
                for (condition, _) in entries {
                    condition.each_test(&mut |test| self.add_test(test, base));
                }
            }
            Statement::Change(Change::Mark(value) | Change::ConnectionMark(value), _) => {
                self.changes_marks = true;
                self.add_mark_value(value);
                if value.moves_bits() {
                    self.mark_bits = u32::MAX;
                }
            }
            Statement::Change(Change::Tracking(_), _) => self.changes_tracking = true,
            Statement::Change(Change::Dscp(_), _) => self.changes_header = true,
            Statement::Nat(nat) => {
                self.changes_header = true;
                self.needs_interface_address |= nat.address == NatAddress::OfInterface;
                self.changes_source |= matches!(nat.kind, NatKind::Source | NatKind::ByHook);
                self.balances |= nat.kind == NatKind::Balancing;
            }
            _ => {}
        }
    }

    fn add_mark_value(&mut self, value: &MarkValue) {
        self.reads_marks |= value.read_bits() != 0;
        self.reads_connection_mark |= value.reads_connection();
    }

    fn add_test(&mut self, test: &'a Condition, base: &BaseChain) {
        match test {
            Condition::Host(test) if answer_in_chain(test, base).is_none() => {
                self.host_tests.id(test);
            }
            Condition::Original(criteria) => {
                self.original_tests.id(criteria);
            }
            Condition::IpSet(name, sides) => {
                self.ip_sets.insert((name, sides));
            }
            Condition::Recent(list) => {
                self.recent_lists.id(list);
                self.assumptions |= Assumption::Lists;
            }
            Condition::Mark(value, _) => {
                self.add_mark_value(value);
                self.mark_bits |= value.read_bits();
            }
            Condition::State(states) => self.states |= *states,
            Condition::Assumed(assumption, _) => self.assumptions |= *assumption,
            _ => {}
        }
    }

    pub fn tests_return_path(&self) -> bool {
        self.host_tests.values().iter().any(|test| matches!(test, HostTest::ReturnPath { .. }))
    }

    /// Whether these chains can act differently after those others have run than before.
    pub fn depends_on(&self, other: &Usage) -> bool {
        other.changes_header && self.rules > 0
            || other.changes_marks && (self.reads_marks || self.changes_marks)
            || other.changes_tracking && (self.changes_tracking || !self.states.is_empty())
    }

    /// The state without all that these chains cannot tell apart. `more_bits` are further bits of the
    /// mark to keep.
    pub fn visible(&self, state: PacketState, more_bits: u32) -> PacketState {
        let bits = self.mark_bits | more_bits;
        let is_untracked = state.tracking == Tracking::Untracked && !self.states.is_empty();
        PacketState {
            mark: state.mark & bits,
            connection_mark: if self.reads_connection_mark {
                state.connection_mark & bits
            } else {
                0
            },
            tracking: if is_untracked { Tracking::Untracked } else { Tracking::Undecided },
            translations: state.translations & (self.states | ConnectionStates::BALANCED),
            original: state.original.filter(|_| !self.original_tests.values().is_empty()),
            recent: if self.recent_lists.values().is_empty() { 0 } else { state.recent },
        }
    }
}

/// The answer to a test that is the same on every host.
///
/// The NAT chains of a cluster ask whether a source is the host's own, since they also serve OUTPUT.
/// In PREROUTING it never is, but for forged packets that the kernel discards as martians.
pub fn answer_in_chain(test: &HostTest, base: &BaseChain) -> Option<bool> {
    let is_of_source = *test == HostTest::AddressType(MatchColumn::Src, AddressTypes::LOCAL, None);
    (is_of_source && base.is_nat && base.hook == Hook::Prerouting).then_some(false)
}
