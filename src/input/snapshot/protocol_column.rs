//! A column titled `protocol` is the IP protocol in an access list, and in a routing table says
//! where a route was learnt. Only its values tell which.

use std::collections::BTreeSet;

use super::columns::our_name;
use super::options::LoadOptions;
use crate::error::Problem;
use crate::header::{Field, parse_cell};
use crate::input::text::{Heading, Record, Text, canonical, decode};
use crate::util::Set;

#[rustfmt::skip]
const ROUTING: [&str; 22] = [
    "ospf", "bgp", "isis", "is-is", "eigrp", "rip", "egp", "igp", "static", "connected", "direct", "local",
    "kernel", "ebgp", "ibgp", "ospfv3", "ospf3", "ospf6", "aggregate", "dhcp", "boot", "evpn",
];

/// Values of other columns cannot settle the question, and a damaged column has millions.
const MOST_VALUES: usize = 1000;

fn has_column(heading: &Heading, options: &LoadOptions, name: &str) -> bool {
    heading.titles.iter().any(|title| our_name(title, options).as_deref() == Some(name))
}

/// The `protocol` column of a file of rules, unless the user has said what it is.
pub fn doubtful_protocol_column(heading: &Heading, options: &LoadOptions) -> Option<usize> {
    let is_protocol = |title: &String| canonical(title) == "protocol";
    let mut settled =
        options.ignored_columns.iter().chain(options.columns.iter().map(|pair| &pair.0));
    let column = heading.titles.iter().position(is_protocol)?;
    (!settled.any(is_protocol) && has_column(heading, options, "node")).then_some(column)
}

/// That column, if it names routing protocols.
pub fn routing_protocol_column(
    text: &Text,
    heading: &Heading,
    options: &LoadOptions,
) -> Result<Option<usize>, Problem> {
    let Some(column) = doubtful_protocol_column(heading, options) else { return Ok(None) };
    let (routing, others): (Vec<_>, Vec<_>) = values_in(text, heading, column)
        .into_iter()
        .partition(|value| ROUTING.contains(&value.as_str()));
    let proto = Field::parse("proto").ok().flatten().expect("it is a standard field");
    let is_of_ip = |value: &String| parse_cell(value, &proto).is_ok_and(|terms| !terms.is_empty());
    // Linux prints a routing daemon that it has no name for as a number.
    if routing.is_empty()
        || others.iter().any(|value| is_of_ip(value) && value.parse::<u8>().is_err())
    {
        return Ok(None);
    }
    let is_access_list = ["priority", "seq", "src", "sport", "dport"]
        .iter()
        .any(|name| has_column(heading, options, name));
    if is_access_list && routing.iter().all(is_of_ip) {
        let cause =
            format!("`{}` may be the IP protocol, or where the routes were learnt", routing[0]);
        let remedy = "say which, with --column protocol=proto or --ignore-column protocol";
        return Err(Problem::new(&text.name, cause, remedy)
            .at(heading.line)
            .in_column(column, &heading.titles[column]));
    }
    Ok(Some(column))
}

/// The column's values in lower case. A faulty row is skipped here, and the loader reports it.
fn values_in(text: &Text, heading: &Heading, column: usize) -> BTreeSet<String> {
    let mut record = Record::default();
    let mut at = heading.end;
    let mut raw = Set::<Box<[u8]>>::default();
    while at < text.bytes().len() && raw.len() < MOST_VALUES {
        let read = record.read(text.bytes(), at, heading.separator);
        if read.outcome.is_ok() && column < record.cells().len() {
            raw.get_or_insert_with(record.cells().raw(column), |cell| cell.into());
        }
        at = read.end + 1;
    }
    raw.iter().map(|cell| decode(cell).trim().to_lowercase()).collect()
}
