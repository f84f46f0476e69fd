//! JSON and XML as one kind of tree, since devices print the same data as either.

mod element;
mod json;
mod parse;
mod xml;

pub(crate) use element::{Element, MOST_DEPTH, Tree};
pub(crate) use json::JSON_SYNTAX;
pub(crate) use parse::parse_tree;
pub(crate) use xml::xml_start;
