//! Small containers and text helpers that every layer uses.

mod glob;
mod ids;
mod in_order;
mod interner;
mod lists;
mod maps;
mod rates;
mod sharing;
mod stems;
mod words;

pub(crate) use glob::Glob;
pub(crate) use ids::{Id, IdRange, id_type};
pub(crate) use in_order::InOrder;
pub(crate) use interner::{Interner, in_groups, static_text};
pub(crate) use lists::Lists;
pub(crate) use maps::{Map, Set};
pub(crate) use rates::{parse_rate, rate_text, rounded, to_digits};
pub(crate) use sharing::{Pool, lock};
pub(crate) use stems::{MOST_FOLDS, common_name, natural_key, stem};
pub(crate) use words::{Plain, abridged, counted, grouped, snapshot_writer, steers_terminal};
