//! What platforms do differently in an indented configuration.

use crate::header::Family;

pub struct ConfigDialect {
    /// An ACL entry such as `permit tcp any any syn ack` needs every flag that it names. Otherwise
    /// one is enough.
    pub wants_all_tcp_flags: bool,
    /// An IPv6 ACL permits neighbour discovery before its implicit deny.
    pub permits_neighbour_discovery: bool,
    /// Names of ICMPv6 messages that have a meaning of their own here, each with its type and code.
    pub icmpv6_names: &'static [(&'static str, u8, u8)],
    /// The last statement is `end`, so a configuration without it is cut short.
    pub has_end: bool,
    /// Lines that the device prints only above its configuration.
    pub headers: &'static [&'static str],
    /// Lines that show a configuration to be as the device printed it. Only in such a one does it
    /// mean something that a statement is absent.
    pub marks_of_original: &'static [&'static str],
    /// The families that are not routed unless a statement switches routing on.
    pub unrouted_by_default: &'static [Family],
    /// Each VRF has such statements of its own.
    pub switches_routing_by_vrf: bool,
    /// A switch port without a mode is an access port. Otherwise it may negotiate a trunk.
    pub defaults_to_access_mode: bool,
    /// A port without `no switchport` is a switch port.
    pub defaults_to_switchport: bool,
    /// Harmless statements, beyond those in `harmless.rs`.
    pub harmless: &'static [&'static str],
    pub harmless_on_interfaces: &'static [&'static str],
}

impl ConfigDialect {
    /// For a configuration that does not show its platform. A platform that takes any one TCP flag
    /// marks its ACLs, as with `ip access-list extended`, so this one wants all flags.
    pub const UNMARKED: ConfigDialect = ConfigDialect {
        wants_all_tcp_flags: true,
        permits_neighbour_discovery: false,
        icmpv6_names: &[],
        has_end: false,
        headers: &[],
        marks_of_original: &[],
        unrouted_by_default: &[],
        switches_routing_by_vrf: true,
        defaults_to_access_mode: false,
        defaults_to_switchport: false,
        harmless: &[],
        harmless_on_interfaces: &[],
    };
}
