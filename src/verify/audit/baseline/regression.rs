//! `no-regression` on one tile: finds where traffic now ends that the baseline delivered.

use super::comparison::Comparison;
use crate::forwarding::{
    Check, Checker, Ends, Fault, FaultSite, Graph, faults_at_nodes, tunnel_sites, unknown_sites,
};
use crate::network::Stops;
use crate::sweep::Tile;

/// The faults that now lose traffic, or send it out of the network, that the baseline delivered on
/// every branch. The snapshot is the first side, and the baseline the second.
pub fn regressions(comparison: &Comparison, checkers: &mut [Checker], tile: &Tile) -> Vec<Fault> {
    let had_family =
        comparison.families.get(1).is_some_and(|own| own.contains(&tile.plan.joint.family()));
    if !had_family || comparison.is_unchanged(tile) {
        return Vec::new();
    }
    let [now, before] = [0, 1].map(|side| {
        let graph = Graph::of(&tile.sides[side]);
        let walker = &mut checkers[side].walker;
        walker.sort(&graph, graph.nodes());
        walker.ends(&graph)
    });
    let decider = &tile.sides[0];
    let walker = &mut checkers[0].walker;
    let graph = Graph::of(decider);
    let mut sites = Vec::new();
    let starts = |test: &dyn Fn(Ends, Ends) -> bool| {
        comparison
            .starts
            .iter()
            .filter(|start| test(before[start[1]], now[start[0]]))
            .map(|start| start[0])
            .collect::<Vec<_>>()
    };
    walker.sort(&graph, starts(&|was, now| was.is_sure() && !now.is_sure()).into_iter());
    sites.extend(
        walker.cycles.iter().map(|cycle| FaultSite::of_cycle(&walker.order[cycle.clone()])),
    );
    sites.extend(
        graph
            .blocked
            .denied
            .iter()
            .filter(|edge| walker.reached(edge.from))
            .map(|&edge| FaultSite::Filter(edge)),
    );
    for &node in &walker.order {
        if graph.decisions[node].drops_here() {
            sites.push(FaultSite::Node(node));
        }
        if graph.decisions[node].has(Stops::DENIED) {
            sites.push(FaultSite::denial_at(node));
        }
        sites.extend(tunnel_sites(decider, node));
        if graph.decisions[node].has(Stops::UNKNOWN) {
            sites.extend(unknown_sites(decider, node));
        }
    }

    walker.sort(
        &graph,
        starts(&|was, now| was.is_all_served() && now.contains(Ends::EXITS)).into_iter(),
    );
    let exits = walker.order.iter().filter(|&&node| graph.decisions[node].has(Stops::EXIT));
    sites.extend(exits.map(|&node| FaultSite::Node(node)));
    sites.sort_unstable();
    sites.dedup();
    faults_at_nodes(
        sites.into_iter().map(|site| Fault::new(site, Check::NoRegression.into())).collect(),
        decider,
    )
}
