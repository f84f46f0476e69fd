//! Decides one header: which rule wins, what the filters say, and what inner tables and rewrites
//! make of it.

mod acl_verdicts;
mod inner_tables;
mod martians;
mod precedence;
mod rewritten_lookups;
mod state_graph;
mod state_graph_builder;

pub(crate) use acl_verdicts::{AclVerdict, BlockedBranch, BlockedEdges};
pub(crate) use martians::SourceTag;
pub(crate) use precedence::{Tie, Winners};
pub(crate) use state_graph::{HeaderDecisions, HeaderId, StateGraph};
pub(crate) use state_graph_builder::HeaderSource;
