//! `no-regression` on one tile: where traffic now ends that the baseline delivered.

use super::contrast::Contrast;
use crate::forwarding::{
    Check, Ends, Fault, Graph, Judge, Site, faults_at_nodes, tunnel_sites, unknown_sites,
};
use crate::network::Stops;
use crate::sweep::Tile;

/// The faults that now lose, or send outside, what some node had delivered on every branch. The
/// snapshot is the first side, and the baseline the second.
pub fn regressions(contrast: &Contrast, judges: &mut [Judge], tile: &Tile) -> Vec<Fault> {
    let had_family =
        contrast.families.get(1).is_some_and(|own| own.contains(&tile.plan.joint.family()));
    if !had_family || contrast.is_unchanged(tile) {
        return Vec::new();
    }
    let [now, before] = [0, 1].map(|side| {
        let (graph, walker) = (Graph::of(&tile.sides[side]), &mut judges[side].walker);
        walker.sort(&graph, graph.nodes());
        walker.ends(&graph)
    });
    let (decider, walker) = (&tile.sides[0], &mut judges[0].walker);
    let (graph, mut sites) = (Graph::of(decider), Vec::new());
    let starts = |test: &dyn Fn(Ends, Ends) -> bool| {
        contrast
            .starts
            .iter()
            .filter(|start| test(before[start[1]], now[start[0]]))
            .map(|start| start[0])
            .collect::<Vec<_>>()
    };
    walker.sort(&graph, starts(&|was, now| was.is_sure() && !now.is_sure()).into_iter());
    sites.extend(walker.cycles.iter().map(|cycle| Site::of_cycle(&walker.order[cycle.clone()])));
    sites.extend(
        graph
            .cuts
            .denied
            .iter()
            .filter(|edge| walker.reached(edge.from))
            .map(|&edge| Site::Filter(edge)),
    );
    for &node in &walker.order {
        sites.extend(graph.decisions[node].drops_here().then_some(Site::Node(node)));
        sites.extend(graph.decisions[node].has(Stops::DENIED).then(|| Site::denial_at(node)));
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
    sites.extend(exits.map(|&node| Site::Node(node)));
    sites.sort_unstable();
    sites.dedup();
    faults_at_nodes(
        sites.into_iter().map(|site| Fault::new(site, Check::NoRegression.into())).collect(),
        decider,
    )
}
