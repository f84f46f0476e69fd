//! Turns an ACL, or a feature that is not modelled, into the rows of a filter.

use crate::header::{Family, Values};
use crate::import::model::{
    Acl, AclAction, AffectedTraffic, Cidr, Criteria, Device, FilterAction, FilterBody, FilterRow,
    MatchColumn,
};

/// The rows of an ACL. A filter denies what no row matches, so the implicit deny needs none.
pub fn acl_rows(device: &Device, acl: &Acl, family: Family) -> FilterBody {
    let mut body = FilterBody::new();
    for entry in &acl.lines {
        let mut entry = device.acls.expanded(entry, family);
        if !entry.ingress.is_empty() {
            entry.depend_on("the incoming interface");
        }
        let action = match (entry.action, entry.unmodelled) {
            (AclAction::Permit, None) => FilterAction::Permit,
            (AclAction::Deny, None) => FilterAction::Deny,
            (AclAction::Permit, Some(condition)) => FilterAction::MaybePermit(condition),
            (AclAction::Deny, Some(condition)) => FilterAction::MaybeDeny(condition),
            (AclAction::Unknown(cause), details) => FilterAction::Unknown(
                cause,
                details.unwrap_or_else(|| "an action of a list".to_owned()),
            ),
        };
        for criteria in entry.criteria.into_iter().filter(Criteria::is_possible) {
            let row = FilterRow {
                is_implied: acl.is_derived,
                ..FilterRow::implied(family, criteria, action.clone())
            };
            body.push((row, entry.origin.clone()));
        }
    }
    let ends_in_catch_all = body.last().is_some_and(|(row, _)| row.criteria.0.is_empty());
    if acl.permits_neighbour_discovery && !acl.lines.is_empty() && !ends_in_catch_all {
        let mut messages = Criteria::of(MatchColumn::Proto, vec![Values::one(58)]);
        messages.require(MatchColumn::IcmpType, vec![Values::range(135, 136)]);
        body.push((FilterRow::implied(family, messages, FilterAction::Permit), acl.origin.clone()));
    }
    // An ACL without entries permits everything, like one that is not defined.
    if acl.permits_the_rest || acl.lines.is_empty() {
        body.push((FilterRow::for_all(family, FilterAction::Permit), acl.origin.clone()));
    } else if body.is_empty() {
        body.push((FilterRow::for_all(family, FilterAction::Deny), acl.origin.clone()));
    }
    body
}

/// A row that permits everything, and that comes from no line of the dump.
pub fn permit_all(family: Family) -> (FilterRow, String) {
    (FilterRow::for_all(family, FilterAction::Permit), String::new())
}

/// Rows that permit the packets whose source or destination is in one of the prefixes.
pub fn permitting(column: MatchColumn, prefixes: &[Cidr], families: &[Family]) -> Vec<FilterRow> {
    let mut rows = Vec::new();
    for &family in families {
        let routed = prefixes.iter().filter(|it| it.family() == family && !it.is_never_routed());
        let values: Vec<Values> = routed.map(|prefix| prefix.values()).collect();
        if !values.is_empty() {
            rows.push(FilterRow::implied(
                family,
                Criteria::of(column, values),
                FilterAction::Permit,
            ));
        }
    }
    rows
}

/// Rows that give the action `unknown` to the traffic which a feature can affect.
pub fn unknown_rows(
    device: &Device,
    affected: &AffectedTraffic,
    unknown: &FilterAction,
    families: &[Family],
) -> Vec<FilterRow> {
    let row = |family, criteria| FilterRow::implied(family, criteria, unknown.clone());
    match affected {
        AffectedTraffic::All | AffectedTraffic::Transit | AffectedTraffic::FromElsewhere => {
            families.iter().map(|&family| row(family, Criteria::default())).collect()
        }
        AffectedTraffic::Matching(all) => {
            all.iter().map(|criteria| row(Family::Ipv4, criteria.clone())).collect()
        }
        AffectedTraffic::Listed(name) => {
            let Some(acl) = device.acls.by_name.get(name) else {
                return vec![row(name.family, Criteria::default())];
            };
            // The ACL selects traffic here. What it denies is left alone by the feature, and passes.
            let selecting = |(entry, _): (FilterRow, String)| match entry.action {
                FilterAction::MaybeDeny(_) => None,
                FilterAction::Deny => {
                    Some(FilterRow::implied(entry.family, entry.criteria, FilterAction::Permit))
                }
                _ => Some(row(entry.family, entry.criteria)),
            };
            acl_rows(device, acl, name.family).into_iter().filter_map(selecting).collect()
        }
    }
}

/// A filter for a packet that may or may not pass another one. What that one permits is permitted
/// either way, and the rest is `unknown`.
pub fn if_on_path(body: &FilterBody, unknown: &FilterAction, families: &[Family]) -> FilterBody {
    let mut rows = FilterBody::new();
    for (row, origin) in body {
        let action = match row.action {
            FilterAction::Permit | FilterAction::MaybePermit(_) => row.action.clone(),
            _ => unknown.clone(),
        };
        rows.push((FilterRow::implied(row.family, row.criteria.clone(), action), origin.clone()));
    }
    for &family in families {
        rows.push((FilterRow::for_all(family, unknown.clone()), String::new()));
    }
    rows
}
