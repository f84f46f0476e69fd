//! A route of Linux, as its text and its JSON both give it.

/// A route, from text or from JSON.
#[derive(Default)]
pub struct LinuxRoute {
    pub line: u64,
    pub kind: String,
    pub dst: String,
    pub from: Option<String>,
    pub table: String,
    pub has_tos: bool,
    pub has_nexthop_id: bool,
    pub src: Option<String>,
    pub metric: u64,
    /// Only IPv6 routes have one.
    pub pref: Option<String>,
    /// The route's own, which is empty for multipath, and then each `nexthop`.
    pub hops: Vec<LinuxHop>,
}

#[derive(Default)]
pub struct LinuxHop {
    pub gateway: Option<String>,
    /// `via inet6` on an IPv4 route.
    pub is_of_other_family: bool,
    pub dev: Option<String>,
    pub encap: Option<String>,
    pub is_dead: bool,
}
