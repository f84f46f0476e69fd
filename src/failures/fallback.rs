//! Whether a router that has lost a route is sure to go on with the best one that it has left.

use super::cause::Cause;
use super::graph::{Route, RouteId, RouteOrigin};
use super::repair::Scene;
use crate::network::{Network, RouteKind, RuleId, SetRef};

/// Why it may not go on with `next`.
pub fn doubt_of_fallback(
    Scene { model, graph, .. }: Scene,
    lost: RouteId,
    next: Option<RouteId>,
) -> Option<Cause> {
    let lost = &graph.routes[lost];
    let vertex = &graph.vertices[lost.vertex];
    let next = next.map(|route| &graph.routes[route]);
    if !vertex.is_routing || may_split_class(model.network, lost, next) {
        return Some(Cause::Unknown);
    }
    match lost.kind {
        RouteKind::Unknown => Some(Cause::RouteKindUnknown),
        RouteKind::Static => {
            model.fallbacks[vertex.table].are_hidden.then_some(Cause::BackupsNotDumped)
        }
        RouteKind::Learned => {
            let is_replaced = next
                .is_some_and(|next| next.prefix == lost.prefix && next.kind == RouteKind::Learned);
            (!is_replaced).then_some(Cause::Withdrawn)
        }
    }
}

/// A graph is built for one packet, which stands for a class. The packets of a class agree on each
/// table's best rule among those that match on more than the destination, but not on its second
/// best. If such a rule may take over, the class need not go one way any more.
fn may_split_class(network: &Network, lost: &Route, next: Option<&Route>) -> bool {
    let is_residual = |rule: RuleId| {
        let SetRef { space, id } = network.set_of(rule);
        !space.sets.is_plain(id)
    };
    let next = match next.map(|route| route.origin) {
        Some(RouteOrigin::Backup(_)) => return false,
        Some(RouteOrigin::Rule(rule)) if is_residual(rule) => return true,
        Some(RouteOrigin::Rule(rule)) => Some(rule),
        None => None,
    };
    let lost = match lost.origin {
        RouteOrigin::Rule(rule) if is_residual(rule) => rule,
        _ => return false,
    };
    let set = network.set_of(lost);
    let headers = set.get();
    let may_take_over = |&rule: &RuleId| {
        let other = network.set_of(rule).id;
        other != set.id
            && is_residual(rule)
            && set.space.sets.meets(other, &headers)
            && network.beats(lost, Some(rule))
            && network.beats(rule, next)
    };
    network.table_in(network.table_of(lost), set.space.family()).iter().any(may_take_over)
}
