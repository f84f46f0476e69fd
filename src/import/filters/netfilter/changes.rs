//! What marks and NAT do to a packet.

use super::lines::{End, Line};
use super::matching::Matcher;
use super::packet::Packet;
use super::state::PacketState;
use crate::header::{Values, bits_of};
use crate::import::model::{
    Change, ConnectionStates, Criteria, MatchColumn, Nat, NatAddress, NatKind, SNAT_PRIORITY,
    Tracking,
};

impl<'a> Matcher<'a> {
    pub fn changed(&self, change: &'a Change, packet: &Packet<'a>) -> Packet<'a> {
        // Bits that no rule looks at are not kept, so that setting them makes no further lines.
        let bits = self.firewall.usage.mark_bits | self.situation.routing_bits;
        let before = packet.state;
        let mut packet = packet.clone();
        let state = &mut packet.state;
        match change {
            Change::Mark(value) => {
                state.mark = value.of(before.mark, before.connection_mark) & bits
            }
            Change::ConnectionMark(value) => {
                if self.firewall.usage.reads_connection_mark
                    && self.states(before).intersects(ConnectionStates::TRACKED)
                {
                    state.connection_mark = value.of(before.mark, before.connection_mark) & bits;
                }
            }
            Change::Tracking(tracking) => {
                if before.tracking == Tracking::Undecided && self.is_before_tracking(before) {
                    state.tracking = *tracking;
                }
            }
            Change::Remember(list) => state.recent |= self.recent_bit(list),
            Change::Dscp(dscp) => packet.set(MatchColumn::Dscp, Values::one((*dscp).into())),
        }
        packet
    }

    /// The lines for traffic that a rule translates.
    pub fn translated(&self, nat: &Nat, traffic: &Criteria, packet: &Packet<'a>) -> Vec<Line<'a>> {
        let is_of_source = match nat.kind {
            NatKind::Source => true,
            NatKind::ByHook => self.hooked.base.hook.nat_priority() == SNAT_PRIORITY,
            NatKind::Destination | NatKind::Balancing => false,
        };
        let (address_column, port_column, translation) = match (is_of_source, nat.kind) {
            (true, _) => (MatchColumn::Src, MatchColumn::Sport, ConnectionStates::SNAT),
            (_, NatKind::Balancing) => {
                (MatchColumn::Dst, MatchColumn::Dport, ConnectionStates::BALANCED)
            }
            _ => (MatchColumn::Dst, MatchColumn::Dport, ConnectionStates::DNAT),
        };
        let address = match (nat.address, self.situation.interface_address) {
            (NatAddress::Unchanged, _) => None,
            (NatAddress::Fixed(values), _) => Some(values),
            (NatAddress::OfInterface, Some(own)) => Some(Values::one(bits_of(own))),
            (NatAddress::OfInterface, None) if self.situation.is_unnumbered => {
                return vec![Line::new(traffic.clone(), End::Denied, packet.clone())];
            }
            (NatAddress::OfInterface, None) => {
                let end = End::Unknown("NAT to an interface without an address");
                return vec![Line::new(traffic.clone(), end, packet.clone())];
            }
        };
        let port = nat.port.map(|port| Values::one(port.into()));
        let mut after = Packet { is_nat_done: true, ..packet.clone() };
        let mut is_there_already = Criteria::default();
        for (column, values) in [(address_column, address), (port_column, port)] {
            if let Some(values) = values {
                after.set(column, values);
                is_there_already.require(column, vec![values]);
            }
        }
        if nat.kind == NatKind::Balancing && !self.situation.tracks_ipvs {
            after.state.tracking = Tracking::Untracked;
        }
        let mut cases = Vec::new();
        if nat.kind == NatKind::Balancing {
            after.state.translations |= translation;
        } else if self.firewall.usage.states.contains(translation) {
            // NAT that changes nothing does not count as NAT.
            let same = packet.before_rewrite(&is_there_already, self.situation.family);
            if same.is_possible() && same.meets(traffic) {
                cases.push((traffic.and(&same), after.clone()));
            }
            after.state.translations |= translation;
        }
        cases.push((traffic.clone(), after));
        let cases = self.by_original_header(cases).into_iter();
        cases.map(|(criteria, packet)| Line::new(criteria, End::Accept, packet)).collect()
    }

    /// Answers the tests of the original header now, since later stages cannot see that header.
    fn by_original_header(
        &self,
        mut cases: Vec<(Criteria, Packet<'a>)>,
    ) -> Vec<(Criteria, Packet<'a>)> {
        let tests = self.firewall.usage.original_tests.values();
        if tests.is_empty() || cases[0].1.state.original.is_some() {
            return cases;
        }
        cases.iter_mut().for_each(|(_, packet)| packet.state.original = Some(0));
        for (place, test) in (0..u64::BITS).zip(tests) {
            for (criteria, packet) in std::mem::take(&mut cases) {
                if test.meets(&criteria) {
                    let original = packet.state.original.map(|bits| bits | 1 << place);
                    let state = PacketState { original, ..packet.state };
                    cases.push((criteria.and(test), Packet { state, ..packet.clone() }));
                }
                if !test.contains(&criteria) {
                    cases.push((criteria, packet));
                }
            }
        }
        cases
    }
}
