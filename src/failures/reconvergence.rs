//! Decides whether the packet still arrives from some vertices, once a [`Repair`] has been applied.
//!
//! A router may have several ways to go on, if its dump does not tell which it takes. The packet
//! survives if it arrives on every branch of every way. It is lost if no choice of ways avoids a
//! loss, and no routing protocol could help. In all other cases it depends.

use smallvec::SmallVec;
use typed_index_collections::TiVec;

use super::aggregates::is_sure_to_discard;
use super::cause::{After, Cause, Reason};
use super::fallback::doubt_of_fallback;
use super::graph::{BranchId, Graph, PrefixId, RouteId, VertexId};
use super::repair::{BranchState, Repair, Scene};
use crate::network::RouteKind;
use crate::util::Id;

/// The branches that a router may use together. Empty if it has no route.
type Way = SmallVec<[BranchId; 8]>;

/// What one router does after the failure.
pub struct Choice {
    vertex: VertexId,
    /// The one that it takes unless it looks a gateway up again comes last.
    pub ways: SmallVec<[Way; 1]>,
    /// Why it may do something else entirely.
    pub doubt: Option<Cause>,
    /// No routing protocol will change its ways.
    is_fixed: bool,
    /// It has lost the prefix, and discards the traffic for its aggregate.
    is_aggregate: bool,
    /// Its route in use is gone.
    has_fallen_back: bool,
    arrives: bool,
    /// Some choice of ways, or some protocol, may avoid the losses of static routes.
    may_avoid_loss: bool,
    meets_aggregate: bool,
    /// It is not known which links the packet takes from here.
    is_ambiguous: bool,
}

/// One thread's working memory. It holds the result of the last [`Reconvergence::decide`].
#[derive(Default)]
pub struct Reconvergence {
    /// Each comes after its next hops, except in a loop.
    choices: Vec<Choice>,
    /// A vertex's place in `choices`. It is `NONE` for one that delivers as before.
    places: TiVec<VertexId, u32>,
    /// The prefixes that may come to be learned from a router that does not deliver, with that router.
    risky: Vec<(PrefixId, VertexId)>,
}

impl Reconvergence {
    /// Call it once after [`Repair::apply`], and before looking at which vertices are affected.
    ///
    /// A router that loses an aggregate or a default route may learn it from another of its origins,
    /// and pass that on. So all those origins must deliver too. The same goes if one origin loses its
    /// own way to the destination, since it may then stop announcing the prefix.
    pub fn check_origins(&mut self, scene: Scene, repair: &mut Repair) {
        let Scene { model, graph, outage, .. } = scene;
        self.risky.clear();
        if graph.origins.is_empty() || repair.withdrawn.is_empty() && repair.affected.is_empty() {
            return;
        }
        let device = |vertex: VertexId| model.cabling.device_of[graph.vertices[vertex].table];
        let withdrawn = repair.withdrawn.iter().map(|&route| &graph.routes[route]);
        let withdrawn = withdrawn.map(|route| (route.prefix, route.vertex));
        let stranded = graph.origins.iter().copied().filter(|origin| repair.is_affected(origin.1));
        let changes = withdrawn.chain(stranded);
        let is_in_reach = |&(prefix, origin): &(PrefixId, VertexId)| {
            changes.clone().any(|(changed, at)| {
                changed == prefix && outage.may_connect(&model.cabling, device(at), device(origin))
            })
        };
        let mut origins: Vec<_> = graph.origins.iter().copied().filter(is_in_reach).collect();
        while !origins.is_empty() {
            self.decide(scene, repair, origins.iter().map(|origin| origin.1));
            let known = self.risky.len();
            let failing = origins.extract_if(.., |origin| {
                !self.arrives(graph, origin.1) && self.still_announces(scene, repair, *origin)
            });
            let failing: Vec<_> = failing.collect();
            if failing.is_empty() {
                return;
            }
            self.risky.extend(failing);
            let affected = repair.affected.len();
            for (id, route) in graph.routes.iter_enumerated() {
                let is_risky = self.risky[known..].iter().any(|risky| risky.0 == route.prefix);
                if is_risky && route.kind == RouteKind::Learned && graph.is_in_use(id) {
                    repair.affect(route.vertex);
                }
            }
            repair.spread(scene, affected);
        }
    }

    /// A static route is announced only while it has a next hop.
    fn still_announces(
        &self,
        Scene { graph, .. }: Scene,
        repair: &Repair,
        (prefix, origin): (PrefixId, VertexId),
    ) -> bool {
        let mut routes = graph
            .routes_of(origin)
            .filter(|&route| graph.routes[route].prefix == prefix)
            .peekable();
        routes.peek().is_none()
            || routes.flat_map(|route| graph.branches_of(route)).any(|it| repair.is_live(it))
    }

    pub fn decide(&mut self, scene: Scene, repair: &Repair, roots: impl Iterator<Item = VertexId>) {
        const OPEN: u32 = u32::NONE - 1;
        let graph = scene.graph;
        for choice in self.choices.drain(..) {
            self.places[choice.vertex] = u32::NONE;
        }
        self.places.resize(self.places.len().max(graph.vertices.len()), u32::NONE);
        let is_settled = |vertex: VertexId| {
            vertex.is_end() || graph.delivers[vertex] && !repair.is_affected(vertex)
        };

        let mut stack: Vec<(Choice, usize)> = Vec::new();
        for root in roots {
            let mut next = Some(root);
            loop {
                if let Some(vertex) =
                    next.filter(|&it| !is_settled(it) && self.places[it] == u32::NONE)
                {
                    self.places[vertex] = OPEN;
                    stack.push((self.choose(scene, repair, vertex), 0));
                }
                let Some((choice, done)) = stack.last_mut() else { break };
                next = choice.ways.iter().flatten().nth(*done).map(|&it| graph.branches[it].to);
                *done += 1;
                if next.is_none()
                    && let Some((choice, _)) = stack.pop()
                {
                    self.places[choice.vertex] = u32::at(self.choices.len());
                    self.choices.push(choice);
                }
            }
        }
        // Each flag only ever turns on. Without a loop, the second pass finds nothing new.
        while (0..self.choices.len()).filter(|&place| self.update(graph, repair, place)).count() > 0
        {
        }
    }

    fn choose(&self, scene: Scene, repair: &Repair, vertex: VertexId) -> Choice {
        let Scene { model, graph, .. } = scene;
        let fallbacks = model.fallbacks[graph.vertices[vertex].table];
        let live = |route: RouteId| graph.branches_of(route).filter(|&it| repair.is_live(it));
        let mut ways: SmallVec<[Way; 1]> = SmallVec::new();
        let mut doubt = repair.has_failed(vertex).then_some(Cause::BehindSwitch);
        let mut gone: SmallVec<[RouteId; 2]> = SmallVec::new();
        let mut current = None;
        for route in graph.routes_of(vertex) {
            let way: Way = live(route).collect();
            let mut resolved = way.clone();
            for branch in
                graph.branches_of(route).filter(|&it| repair.state(it) == BranchState::Down)
            {
                for cover in graph.covers_of(branch) {
                    let before = resolved.len();
                    resolved.extend(live(cover));
                    if resolved.len() > before {
                        break;
                    } else if graph.routes[cover].kind != RouteKind::Static {
                        doubt = Some(Cause::CoveredGateway);
                    }
                }
            }
            if resolved.len() > way.len() {
                ways.push(resolved);
            }
            if !way.is_empty() {
                current = Some(route);
                ways.push(way);
                break;
            }
            gone.push(route);
        }
        if current.is_none() {
            ways.push(Way::new());
        }
        if ways.iter().flatten().any(|&it| repair.state(it) == BranchState::Doubtful) {
            doubt = Some(Cause::BehindSwitch);
        }

        let discards =
            |route: &RouteId| live(*route).all(|it| graph.branches[it].to == VertexId::DISCARDED);
        let is_aggregate = match (&gone[..], current.filter(discards)) {
            (&[lost], Some(discard)) => {
                graph.routes[lost].kind == RouteKind::Learned
                    && is_sure_to_discard(scene, lost, discard)
            }
            _ => false,
        };
        if !is_aggregate {
            doubt = doubt.or_else(|| {
                gone.iter().find_map(|&route| doubt_of_fallback(scene, route, current))
            });
        }
        let current = current.map(|route| &graph.routes[route]);
        if current.is_some_and(|route| {
            route.kind == RouteKind::Learned
                && !is_aggregate
                && self.origin_of(route.prefix).is_some()
        }) {
            doubt = doubt.or(Some(Cause::OtherOrigin));
        }
        let is_static =
            gone.is_empty() && current.is_some_and(|route| route.kind == RouteKind::Static);
        let is_step = !graph.vertices[vertex].is_routing
            && current.is_some_and(|route| route.kind == RouteKind::Static);
        Choice {
            vertex,
            ways,
            doubt,
            is_fixed: is_static || is_step || !fallbacks.may_learn,
            is_aggregate,
            has_fallen_back: !gone.is_empty(),
            arrives: false,
            may_avoid_loss: false,
            meets_aggregate: false,
            is_ambiguous: false,
        }
    }

    fn origin_of(&self, prefix: PrefixId) -> Option<VertexId> {
        self.risky.iter().find(|risky| risky.0 == prefix).map(|risky| risky.1)
    }

    /// Tells whether a flag has turned on.
    fn update(&mut self, graph: &Graph, repair: &Repair, place: usize) -> bool {
        let choice = &self.choices[place];
        let all = |way: &Way, test: &dyn Fn(VertexId) -> bool| {
            !way.is_empty() && way.iter().all(|&it| test(graph.branches[it].to))
        };
        let any = |test: fn(&Choice) -> bool| {
            choice
                .ways
                .iter()
                .flatten()
                .any(|&it| self.choice(graph.branches[it].to).is_some_and(test))
        };
        // A router that may learn the prefix again also has a way that does not discard.
        let is_sure =
            matches!(choice.doubt, None | Some(Cause::OtherOrigin)) && choice.ways.len() == 1;
        let arrives = choice.doubt.is_none()
            && choice.ways.iter().all(|way| all(way, &|to| self.arrives(graph, to)));
        let may_avoid_loss = choice.doubt.is_some()
            || !choice.is_fixed
            || choice.ways.iter().any(|way| all(way, &|to| self.may_avoid_loss(to)));
        let meets_aggregate = is_sure && (choice.is_aggregate || any(|it| it.meets_aggregate));
        let is_dead_end = choice.has_fallen_back
            && !choice.is_fixed
            && !choice.is_aggregate
            && !choice.ways.iter().all(|way| all(way, &|to| graph.delivers[to] || !to.is_end()));
        let is_ambiguous = repair.is_affected(choice.vertex)
            && (choice.doubt.is_some()
                || choice.ways.len() > 1
                || is_dead_end
                || any(|it| it.is_ambiguous));

        let choice = &mut self.choices[place];
        let before =
            [choice.arrives, choice.may_avoid_loss, choice.meets_aggregate, choice.is_ambiguous];
        let after = [arrives, may_avoid_loss, meets_aggregate, is_ambiguous];
        [choice.arrives, choice.may_avoid_loss, choice.meets_aggregate, choice.is_ambiguous] =
            after;
        before != after
    }

    /// `None` for an end, and for a vertex that delivers as before.
    #[inline]
    pub fn choice(&self, vertex: VertexId) -> Option<&Choice> {
        self.choices.get(self.places.get(vertex)?.index())
    }

    fn arrives(&self, graph: &Graph, vertex: VertexId) -> bool {
        self.choice(vertex).map_or(graph.delivers[vertex], |choice| choice.arrives)
    }

    fn may_avoid_loss(&self, vertex: VertexId) -> bool {
        let losses =
            [VertexId::NO_ROUTE, VertexId::DISCARDED, VertexId::DENIED, VertexId::ELSEWHERE];
        self.choice(vertex).map_or(!losses.contains(&vertex), |choice| choice.may_avoid_loss)
    }

    /// For a root of the last [`Self::decide`], or a vertex behind one.
    pub fn after(&self, graph: &Graph, vertex: VertexId) -> After {
        if self.arrives(graph, vertex) {
            After::Survives
        } else if !self.may_avoid_loss(vertex)
            || self.choice(vertex).is_some_and(|it| it.meets_aggregate)
        {
            After::Lost
        } else {
            After::Depends
        }
    }

    /// Whether the links that the packet takes from a vertex depend on reconvergence.
    pub fn is_ambiguous(&self, vertex: VertexId) -> bool {
        self.choice(vertex).is_some_and(|choice| choice.is_ambiguous)
    }

    /// Why a packet from a vertex does not survive. It follows one branch that shows it.
    pub fn reason(&self, Scene { model, graph, .. }: Scene, start: VertexId) -> Reason {
        let after = self.after(graph, start);
        let reason = |cause, vertex: VertexId| Reason {
            cause,
            at: model.network.owner(graph.vertices[vertex].table),
        };
        let mut may_learn = None;
        let mut passed: SmallVec<[VertexId; 8]> = SmallVec::new();
        let mut vertex = start;
        let cause = loop {
            let Some(choice) = self.choice(vertex) else { break Cause::Unknown };
            match choice.doubt {
                _ if choice.is_aggregate => break Cause::Aggregate,
                _ if after == After::Lost => {}
                Some(Cause::OtherOrigin) => {
                    let prefix = graph.routes[graph.branches[choice.ways[0][0]].route].prefix;
                    return reason(Cause::OtherOrigin, self.origin_of(prefix).unwrap_or(vertex));
                }
                Some(doubt) => return reason(doubt, vertex),
                None if choice.ways.len() > 1 => return reason(Cause::CoveredGateway, vertex),
                None => {}
            }
            if !choice.is_fixed {
                may_learn = Some(vertex);
            }
            passed.push(vertex);
            let next = choice.ways.iter().rev().flatten().map(|&it| graph.branches[it].to);
            let Some(next) = next.min_by_key(|&to| self.after(graph, to)) else {
                break Cause::NoRoute;
            };
            match next {
                _ if choice.ways.last().is_some_and(Way::is_empty) => break Cause::NoRoute,
                VertexId::UNKNOWN => return reason(Cause::Unknown, vertex),
                VertexId::EXIT => return reason(Cause::Leaves, vertex),
                VertexId::DISCARDED => break Cause::Discarded,
                VertexId::DENIED => break Cause::Denied,
                VertexId::ELSEWHERE => break Cause::Elsewhere,
                _ if next.is_end() => break Cause::NoRoute,
                _ if passed.contains(&next) => break Cause::Loop,
                _ => vertex = next,
            }
        };
        match may_learn {
            Some(learner) if after == After::Depends => reason(Cause::MayLearn, learner),
            _ => reason(cause, vertex),
        }
    }
}
