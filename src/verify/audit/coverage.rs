//! What a verdict covers: how many devices, and what was not dumped, assumed or not recognised.

use std::cmp::Reverse;
use std::fmt;

use schemars::JsonSchema;
use serde::Serialize;

use crate::network::{DeviceFact, DeviceFacts, FactKind, Network};
use crate::util::{counted, in_groups};

/// What the verdict on a device snapshot covers.
#[derive(Clone, Debug, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct Coverage {
    /// How many devices were checked.
    pub devices: u64,
    /// The snapshot has a `devices.csv`. Without one it does not tell what was left out, and the
    /// lists below are empty.
    pub is_recorded: bool,
    /// The devices whose configuration is not in the dump, or only in part. Their ACLs may deny
    /// what the audit takes as delivered.
    pub acls_not_dumped: Vec<String>,
    /// The Linux hosts whose firewall is not in the dump.
    pub firewalls_not_dumped: Vec<String>,
    /// What the dump does not show, and was taken to be in order.
    pub assumed: Vec<Assumption>,
    /// The statements of configurations that were not recognised, and so were taken not to affect
    /// forwarding.
    pub unrecognised: Vec<UnrecognisedStatement>,
}

/// One thing that an audit assumes.
#[derive(Clone, Debug, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct Assumption {
    /// What is assumed.
    pub what: String,
    /// For how many devices.
    pub devices: u64,
}

/// Statements that begin with the same keywords, and that an import did not recognise.
#[derive(Clone, Debug, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct UnrecognisedStatement {
    /// Their keywords. Values are left out, since they may be secrets.
    pub statement: String,
    /// How many devices have such a statement.
    pub devices: u64,
    /// The `file:line` of one of them.
    pub origin: String,
}

/// The facts of one kind, in groups that have the same subject. The largest group comes first.
fn by_subject(facts: &DeviceFacts, kind: FactKind) -> Vec<Vec<&DeviceFact>> {
    let mut groups = in_groups(facts.of_kind(kind).iter(), |fact| &fact.subject);
    groups.sort_by_key(|alike| Reverse(alike.len()));
    groups
}

impl UnrecognisedStatement {
    pub(crate) fn all_in(facts: &DeviceFacts) -> Vec<UnrecognisedStatement> {
        let statement = |alike: Vec<&DeviceFact>| UnrecognisedStatement {
            statement: alike[0].subject.clone(),
            devices: alike.len() as u64,
            origin: alike[0].origin.clone(),
        };
        by_subject(facts, FactKind::Unrecognised).into_iter().map(statement).collect()
    }
}

impl fmt::Display for UnrecognisedStatement {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "`{}` on {} ({})", self.statement, counted(self.devices, "device"), self.origin)
    }
}

impl Coverage {
    /// `None` for a snapshot that is not of devices.
    pub(crate) fn of(network: &Network) -> Option<Coverage> {
        let facts = network.device_facts();
        let devices_with = |kind| facts.devices_with(kind).into_iter().map(str::to_owned).collect();
        let assumption = |alike: Vec<&DeviceFact>| Assumption {
            what: alike[0].subject.clone(),
            devices: alike.len() as u64,
        };
        network.is_of_devices().then(|| Coverage {
            devices: network.devices().len() as u64,
            is_recorded: !facts.is_empty(),
            acls_not_dumped: devices_with(FactKind::AclsNotDumped),
            firewalls_not_dumped: devices_with(FactKind::FirewallNotDumped),
            assumed: by_subject(facts, FactKind::Assumed).into_iter().map(assumption).collect(),
            unrecognised: UnrecognisedStatement::all_in(facts),
        })
    }
}
