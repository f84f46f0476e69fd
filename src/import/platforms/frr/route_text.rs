//! FRR's `show ip route` as text.

use crate::header::CellError;
use crate::import::model::{Cidr, RouteAttributes, TableName, kind_of_code};
use crate::import::platforms::common::{WrittenHop, hop_texts};
use crate::import::syntax::no_next_hop;
use crate::input::snapshot::parse_prefix;
use crate::network::RouteKind;

/// Only the next hops that are marked with `*` or `=` are installed. In place of the `*` a route may
/// have `t` or `d`, if it is installed and trapped to the CPU or a duplicate. It has `r`, `o` or `q`
/// if it was rejected, could not be offloaded, or is still queued.
pub fn frr_route_attributes(vrf: &str, lines: &[&str]) -> Result<RouteAttributes, CellError> {
    let codes = lines[0];
    let texts = hop_texts(&lines[1..]);
    let written: Vec<WrittenHop> =
        texts.iter().map(|text| WrittenHop::parse(text)).collect::<Result<_, _>>()?;
    let first = written.first().ok_or_else(no_next_hop)?;
    let is_installed = |index: usize| match index {
        0 => codes.get(1..).is_some_and(|marks| marks.contains(['*', '=', 't', 'd'])),
        _ => {
            written[index].marks.contains(['*', '='])
                || written[index].marks.starts_with(['t', 'd'])
        }
    };
    let used = written
        .iter()
        .enumerate()
        .filter(|&(index, hop)| is_installed(index) && !hop.is_unused && !hop.is_recursive);
    let source = first
        .marks
        .strip_prefix("from ")
        .and_then(|rest| parse_prefix(rest.split(' ').next()?).ok());
    let rank = first
        .marks
        .split(['[', '/', ']'])
        .rev()
        .filter_map(|number| number.parse::<u64>().ok())
        .collect::<Vec<_>>();
    let kind = match kind_of_code(codes) {
        RouteKind::Static if written.iter().any(|hop| hop.is_recursive) => RouteKind::Unknown,
        kind => kind,
    };
    let is_waiting =
        !codes.contains('>') && !codes.starts_with(['C', 'L']) && used.clone().next().is_none();
    let waiting = written.iter().filter(|hop| is_waiting && !hop.is_unused && !hop.is_recursive);

    let attributes = RouteAttributes {
        kind,
        table: TableName::of_vrf(vrf),
        source: source.map(Cidr::from).filter(|source| !source.is_default()),
        // These ranks are worse than those of the JSON, so the JSON wins if both were dumped.
        rank: [
            2 + u64::from(!codes.contains('>')),
            rank.get(1).copied().unwrap_or(0),
            rank.first().copied().unwrap_or(0),
        ],
        hops: used.clone().map(|(_, hop)| hop.next_hop(codes.starts_with('L'))).collect(),
        is_connected: codes.starts_with('C'),
        is_static: codes.starts_with('S'),
        has_failed: codes.contains('>') && codes.ends_with(['r', 'o', 'q']),
        ..RouteAttributes::default()
    };
    let distance = attributes.rank[1];
    Ok(attributes.with_weights(used.map(|(_, hop)| hop.weight)).with_backup(
        waiting.map(|hop| hop.next_hop(false)).collect(),
        kind,
        distance,
    ))
}
