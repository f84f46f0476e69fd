//! Demands as they were written.

use crate::header::{Field, Match};

/// Who sends how much to whom. Read them with [`Demands::load`], or take [`Demands::uniform`].
#[derive(Clone, Debug, Default)]
pub struct Demands {
    pub(crate) file: String,
    pub(crate) warnings: Vec<String>,
    /// The fields that the targets refer to.
    pub(crate) fields: Vec<Field>,
    /// The distinct `from` cells and targets, each with the first line that has it. A traffic matrix
    /// repeats a thousand of them a million times.
    pub(crate) senders: Vec<(String, u64)>,
    pub(crate) targets: Vec<(DemandTarget, u64)>,
    pub(crate) rows: Vec<DemandRow>,
    /// The places of `from` and `to` in the file, for errors.
    pub(crate) columns: [usize; 2],
    pub(crate) uniform: Option<f64>,
}

#[derive(Clone, Copy, Debug)]
pub struct DemandRow {
    pub from: u32,
    pub target: u32,
    /// In bit/s.
    pub rate: f64,
}

#[derive(Clone, Debug)]
pub struct DemandTarget {
    /// Globs of nodes, joined by `;`. Empty if `header` has a destination.
    pub to: String,
    /// One value for each field that it names.
    pub header: Match,
}

impl Demands {
    /// Each node with a subnet for hosts sends `rate` bit/s to each other such node in a VRF of the
    /// same name.
    pub fn uniform(rate: f64) -> Demands {
        Demands { uniform: Some(rate), ..Demands::default() }
    }
}
