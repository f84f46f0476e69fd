//! What a snapshot says for the analysis of failures and load: physical links, and routes that are
//! not in use. An audit looks at none of it.

use ipnet::IpNet;

use super::ids::{ActionId, NodeId, RowId};

/// Where a route comes from. It tells what the route does when its next hop fails.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum RouteKind {
    #[default]
    Unknown,
    /// Configured or connected. It stays for as long as its own link is up.
    Static,
    /// From a routing protocol. It is withdrawn when the neighbour loses the prefix.
    Learned,
}

impl RouteKind {
    /// The cell of the column `static`. Most routes are learned, so that is the empty one.
    pub fn cell(self) -> &'static str {
        match self {
            RouteKind::Unknown => "unknown",
            RouteKind::Static => "yes",
            RouteKind::Learned => "",
        }
    }
}

/// In place of a neighbour: the interface may have a link, and nothing tells where that leads.
pub const UNKNOWN_NEIGHBOR: &str = "?";

/// One row of `ports.csv`. Cells that are not known are empty.
#[derive(Clone, Debug, Default)]
pub struct PortRow {
    pub row: RowId,
    pub device: String,
    pub interface: String,
    pub neighbor: String,
    pub neighbor_interface: String,
    /// In bit/s.
    pub speed: Option<f64>,
    /// The bundle that it is a member of.
    pub bundle: String,
    /// The interface that it is a subinterface of, where its name does not tell.
    pub parent: String,
    pub is_down: bool,
}

/// One row of `backups.csv`: a route that takes over when the better ones for its prefix are gone.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct BackupRoute<Node = NodeId, Action = ActionId> {
    pub node: Node,
    pub prefix: IpNet,
    /// The lowest is tried first. Rows with the same distance are one multipath route.
    pub distance: u64,
    pub row: RowId,
    /// `None` if it is not known where the route leads.
    pub action: Option<Action>,
}
