//! What becomes of a flow after a failure, and why.

use serde::Serialize;
use strum::IntoStaticStr;

use crate::network::NodeId;

/// What becomes of a flow once routing has reconverged.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, IntoStaticStr)]
#[serde(rename_all = "lowercase")]
#[strum(serialize_all = "lowercase")]
#[non_exhaustive]
pub enum After {
    /// It is lost on some branch, whatever the routing protocols do.
    Lost,
    /// Only the protocols, or something that was not dumped, can tell.
    Depends,
    /// It is still delivered on every branch, by routes that are in the dump.
    Survives,
}

impl After {
    /// Its word in JSON and CSV.
    pub fn name(self) -> &'static str {
        self.into()
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, IntoStaticStr)]
#[strum(serialize_all = "kebab-case")]
pub enum Cause {
    NoPath,
    NoRoute,
    Discarded,
    Denied,
    Loop,
    Elsewhere,
    Aggregate,
    Withdrawn,
    OtherOrigin,
    CoveredGateway,
    BehindSwitch,
    RouteKindUnknown,
    BackupsNotDumped,
    MayLearn,
    Leaves,
    Unknown,
}

/// A cause, and the node at which it lies.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Reason {
    pub cause: Cause,
    pub at: NodeId,
}

impl Cause {
    /// Its name in JSON.
    pub fn key(self) -> &'static str {
        self.into()
    }

    pub fn sentence(self, node: &str) -> String {
        match self {
            Cause::NoPath => "no path of live links is left".to_owned(),
            Cause::NoRoute => format!("static routes lead to {node}, which then has no route"),
            Cause::Discarded => format!("static routes lead to {node}, which then discards it"),
            Cause::Denied => format!("the path that is left is denied by a filter at {node}"),
            Cause::Loop => format!("the static routes that are left make a loop through {node}"),
            Cause::Elsewhere => format!("it is then delivered at {node}"),
            Cause::Aggregate => format!(
                "{node} loses the prefix but goes on announcing its aggregate, and discards the traffic"
            ),
            Cause::Withdrawn => {
                format!("{node} loses its learned route, and may or may not learn another")
            }
            Cause::OtherOrigin => format!(
                "the prefix in use is withdrawn somewhere, and {node}, which also announces it, does not deliver"
            ),
            Cause::CoveredGateway => format!(
                "a static route of {node} loses its gateway, and another route covers that address"
            ),
            Cause::BehindSwitch => format!(
                "{node} reaches its next hop across a switch, and may not notice the failure"
            ),
            Cause::RouteKindUnknown => format!(
                "{node} loses a route of which it is not known whether it is learned or static"
            ),
            Cause::BackupsNotDumped => format!(
                "{node} loses a static route, and may have floating routes that were not dumped"
            ),
            Cause::MayLearn => {
                format!("the routes that are left lose it, but {node} may learn another")
            }
            Cause::Leaves => format!("{node} then sends it out of the network"),
            Cause::Unknown => format!("the path that is left comes to an unknown at {node}"),
        }
    }

    /// What would settle a `depends`.
    pub fn remedy(self) -> Option<&'static str> {
        Some(match self {
            Cause::Withdrawn | Cause::MayLearn => {
                "test the failure, or add the path that the protocol would take to backups.csv; a full list of links in ports.csv shows where no path is left"
            }
            Cause::OtherOrigin => {
                "check that the routing policy keeps that router's announcement from being preferred, or give it the more specific routes"
            }
            Cause::CoveredGateway => {
                "name the interface in the static route, so that its gateway is not looked up again"
            }
            Cause::BehindSwitch => {
                "list the cables in ports.csv or dump LLDP; a static route needs BFD or tracking to notice"
            }
            Cause::RouteKindUnknown => {
                "import the dump again, with its routing table and not only its forwarding table, or add the column `static`"
            }
            Cause::BackupsNotDumped => {
                "add the device's configuration to the dump, or FRR's `show ip route json`"
            }
            Cause::Leaves => "dump the gateway too",
            Cause::Unknown => {
                "`netatoms trace --down` shows the path, and `netatoms audit` what would settle the unknown"
            }
            _ => return None,
        })
    }
}
