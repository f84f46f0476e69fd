//! A rule of policy routing, as `ip rule` prints it.

use super::cidr::Cidr;
use super::criteria::Criteria;
use super::marks::MaskedMark;
use super::route::TableName;

/// A rule that picks a routing table for some packets. A device tries its rules in order.
#[derive(Clone)]
pub struct TableRule {
    pub priority: u32,
    pub destinations: Option<Cidr>,
    /// What it matches in the header, other than the destination.
    pub criteria: Criteria,
    /// The interface or VRF that a packet must come from.
    pub interface: Option<String>,
    /// The `oif`. It matches only where it names the packet's VRF, since a forwarded packet is not
    /// bound to an interface.
    pub out_interface: Option<String>,
    pub mark: Option<MaskedMark>,
    /// The rule has `not`, and applies to the packets that it does not match.
    pub is_negated: bool,
    /// It also matches on something that is not modelled, such as `uidrange`.
    pub is_conditional: bool,
    /// Routes with shorter prefixes are ignored, as with `suppress_prefixlength`.
    pub min_length: u32,
    pub step: RuleStep,
    /// `file:line`.
    pub origin: String,
}

#[derive(Clone, PartialEq)]
pub enum RuleStep {
    Lookup(TableName),
    /// Look the packet up in the table of its VRF, if it is in one. This is the `l3mdev` rule.
    LookupVrf,
    Discard,
    /// Discard the packet if it is in a VRF.
    DiscardInVrf,
    /// Go on at the rule with this priority.
    Goto(u32),
    /// An action that is not modelled, such as `nat`.
    Other,
}

impl RuleStep {
    /// The priority that a `goto` leads to.
    pub fn target(&self) -> Option<u32> {
        if let RuleStep::Goto(priority) = self { Some(*priority) } else { None }
    }
}

impl TableRule {
    /// A rule that matches every packet.
    pub fn of(step: RuleStep) -> TableRule {
        TableRule {
            priority: 0,
            destinations: None,
            criteria: Criteria::default(),
            interface: None,
            out_interface: None,
            mark: None,
            is_negated: false,
            is_conditional: false,
            min_length: 0,
            step,
            origin: String::new(),
        }
    }
}
