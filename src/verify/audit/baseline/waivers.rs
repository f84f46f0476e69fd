//! Known findings that an operator has accepted.

use schemars::JsonSchema;
use serde::Serialize;
use typed_index_collections::TiVec;

use crate::forwarding::Checks;
use crate::header::{Field, Layout};
use crate::network::{Matches, Network, RowId, SetRef, TableId};
use crate::sweep::ScopeId;
use crate::util::Glob;

/// Accepted findings, by check, node and header scope. Read them with [`Waivers::load`].
#[derive(Clone, Debug)]
pub struct Waivers {
    pub(crate) warnings: Vec<String>,
    pub(crate) file: String,
    /// The fields that the scopes refer to.
    pub(crate) fields: Vec<Field>,
    pub(crate) rows: TiVec<ScopeId, Waiver>,
}

#[derive(Clone, Debug)]
pub struct Waiver {
    pub line: u64,
    pub checks: Checks,
    /// It names `survives`, and so covers flows that a failure cuts.
    pub covers_failures: bool,
    /// Globs, joined by `;`. Empty for every node.
    pub nodes: String,
    pub scope: Matches,
    pub reason: String,
    pub expires: Option<String>,
    pub is_expired: bool,
}

impl Waiver {
    /// For each table, whether the waiver names it.
    pub(crate) fn tables(&self, network: &Network) -> TiVec<TableId, bool> {
        let globs: Vec<Glob> = self.nodes.split(';').map(|name| Glob::new(name.trim())).collect();
        let is_named = |table: TableId| {
            self.nodes.is_empty() || globs.iter().any(|glob| glob.matches(network.name(table)))
        };
        network.table_ids().map(is_named).collect()
    }

    /// Whether the waiver covers all of a device. One for only some headers does not.
    pub(crate) fn covers_device(&self, device: &str) -> bool {
        let is_named = self.nodes.is_empty()
            || self.nodes.split(';').any(|name| Glob::new(name.trim()).matches(device));
        is_named && self.scope.iter().any(|scope| scope.constraints.is_empty())
    }

    /// Whether the waiver's scope covers a row: each set of the row must lie in one set of the
    /// scope. `layouts` has one layout for each family, with the waivers' fields.
    pub(crate) fn covers(
        &self,
        network: &Network,
        row: RowId,
        layouts: &[Layout],
        fields: &[Field],
    ) -> bool {
        network.rules_of_row(row).map(|rule| network.set_of(rule)).all(
            |SetRef { space, id: set }| {
                layouts.iter().filter(|layout| layout.family() == space.family()).all(|layout| {
                    let set = layout.adopt(&space.sets.get(set), space.layout());
                    let mut scope =
                        self.scope.iter().filter(|scope| scope.belongs_to(layout.family()));
                    scope.any(|scope| layout.set_of(&scope.constraints, fields).contains(&set))
                })
            },
        )
    }
}

/// What became of one waiver.
#[derive(Clone, Debug, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct WaiverResult {
    /// Its line in the file of waivers.
    pub line: u64,
    /// Why it was given.
    pub reason: String,
    /// The last day on which it counts.
    pub expires: Option<String>,
    /// Whether it did anything.
    pub state: WaiverState,
}

impl Waiver {
    /// `is_used` says whether it covers some finding.
    pub(crate) fn result(&self, is_used: bool) -> WaiverResult {
        let state = if self.is_expired {
            WaiverState::Expired
        } else if is_used {
            WaiverState::Used
        } else {
            WaiverState::Unused
        };
        WaiverResult {
            line: self.line,
            reason: self.reason.clone(),
            expires: self.expires.clone(),
            state,
        }
    }
}

/// Whether a waiver did anything.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum WaiverState {
    /// It covers some finding.
    Used,
    /// It covers none.
    Unused,
    /// Its last day has passed.
    Expired,
}
