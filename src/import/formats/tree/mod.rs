//! JSON and XML as one kind of tree, since devices print the same data as either.

#[path = "../../syntax/tree/element.rs"]
mod element;
#[path = "../../syntax/tree/json.rs"]
mod json;
#[path = "../../syntax/tree/xml.rs"]
mod xml;

pub(crate) use element::{Element, MOST_DEPTH, Tree};
pub(crate) use json::{JSON_SYNTAX, NXOS_ROUTES_SYNTAX};
pub(crate) use xml::{XML_SYNTAX, xml_start};
