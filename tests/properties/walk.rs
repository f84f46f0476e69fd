//! The meaning of a snapshot, worked out for one header at a time in the plainest way.

use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

use dashu_int::UBig;
use netatoms::Hop;

use crate::model::{Action, Header, Model, Order, Rule};

pub type Names = BTreeSet<String>;
/// A bit for the family, and one for each rule.
pub type Signature = u128;

/// The headers of the spaces that any of the models has an address of.
pub fn headers(models: &[&Model]) -> Vec<Header> {
    let mut families: BTreeSet<usize> =
        models.iter().flat_map(|m| &m.rules).filter_map(|rule| rule.set.family).collect();
    families.extend(families.is_empty().then_some(0));
    families.into_iter().flat_map(Header::all).collect()
}

pub fn total(headers: impl IntoIterator<Item = Header>) -> String {
    headers.into_iter().map(Header::weight).sum::<UBig>().to_string()
}

impl Model {
    /// The undirected graph of all links and next hops.
    pub fn edges(&self) -> BTreeSet<(String, String)> {
        let hops = self.rules.iter().flat_map(|rule| match &rule.action {
            Action::Forward(hops) => {
                hops.iter().map(|hop| (rule.table.clone(), hop.clone())).collect()
            }
            _ => Vec::new(),
        });
        let arcs = hops.chain(self.links.iter().map(|link| (link.0.clone(), link.1.clone())));
        arcs.flat_map(|(a, b)| [(a.clone(), b.clone()), (b, a)]).collect()
    }

    pub fn nodes(&self) -> Names {
        let with_rules =
            self.rules.iter().filter(|rule| !rule.is_filter()).map(|rule| rule.table.clone());
        with_rules.chain(self.edges().into_iter().map(|edge| edge.0)).collect()
    }

    /// What tells the header's atom.
    pub fn signature(&self, header: Header) -> Signature {
        assert!(self.rules.len() < 128);
        let mut bits = header.0 as u128;
        for rule in &self.rules {
            bits = bits << 1 | u128::from(rule.set.has(header));
        }
        bits
    }

    pub fn one_header_an_atom(&self) -> Vec<Header> {
        let atoms: BTreeMap<_, _> =
            headers(&[self]).into_iter().map(|h| (self.signature(h), h)).collect();
        atoms.into_values().collect()
    }

    /// The lower wins.
    pub fn rank(&self, at: usize) -> i64 {
        let Rule { order, number, .. } = self.rules[at];
        [0, at as i64, -number, number][order as usize]
    }

    pub fn precedence(&self, at: usize) -> (i64, u32, usize) {
        (self.rank(at), self.rules[at].set.size(), at)
    }

    /// The rows of the rule that applies, the first one first, and their joint action.
    pub fn decide_among(&self, mut rows: Vec<usize>) -> Option<(Vec<usize>, Action)> {
        rows.sort_by_key(|&at| self.precedence(at));
        let (first, winner) = (*rows.first()?, &self.rules[rows[0]]);
        let hops = |at: usize| {
            if let Action::Forward(hops) = &self.rules[at].action {
                hops.clone()
            } else {
                Vec::new()
            }
        };
        if hops(first).is_empty() {
            return Some((vec![first], winner.action.clone()));
        }
        rows.retain(|&at| {
            self.rank(at) == self.rank(first)
                && self.rules[at].set.points == winner.set.points
                && !hops(at).is_empty()
        });
        let joined: Names = rows.iter().flat_map(|&at| hops(at)).collect();
        Some((rows, Action::Forward(joined.into_iter().collect())))
    }

    pub fn matching(&self, table: &str, header: Header) -> Vec<usize> {
        (0..self.rules.len())
            .filter(|&at| self.rules[at].table == table && self.rules[at].set.has(header))
            .collect()
    }

    pub fn decide(&self, table: &str, header: Header) -> Option<(Vec<usize>, Action)> {
        self.decide_among(self.matching(table, header))
    }

    pub fn permits(&self, node: &str, next: &str, header: Header) -> bool {
        let mut filters =
            self.links.iter().filter(|link| link.0 == node && link.1 == next && !link.2.is_empty());
        filters.all(|link| {
            self.decide(&link.2, header).is_some_and(|(_, action)| action == Action::Deliver)
        })
    }

    pub fn is_ambiguous(&self, table: &str, header: Header) -> bool {
        let (rows, Some((winner, action))) =
            (self.matching(table, header), self.decide(table, header))
        else {
            return false;
        };
        let tied = rows.iter().filter(|&&at| {
            self.rank(at) == self.rank(winner[0]) && self.rules[at].order != Order::First
        });
        tied.clone().filter(|&&at| !self.rules[at].set.contains(&self.rules[winner[0]].set)).any(
            |&at| {
                let twins = tied
                    .clone()
                    .copied()
                    .filter(|&other| self.rules[other].set.points == self.rules[at].set.points);
                self.decide_among(twins.collect()).unwrap().1 != action
            },
        )
    }

    pub fn dead_rules(&self) -> BTreeSet<usize> {
        let (all, rules) = (self.one_header_an_atom(), 0..self.rules.len());

        let decides = |at: usize, header| {
            self.decide(&self.rules[at].table, header).is_some_and(|(rows, _)| rows.contains(&at))
        };
        rules.filter(|&at| !all.iter().any(|&header| decides(at, header))).collect()
    }
}

/// The walk of each header of a model. A walk looks at its header only to ask which rules match
/// it, so headers that match the same rules share one.
pub struct Walks<'a> {
    model: &'a Model,
    /// Each node's component.
    components: Rc<BTreeMap<String, Names>>,
    known: RefCell<BTreeMap<Signature, Rc<Walk<'a>>>>,
}

impl<'a> Walks<'a> {
    pub fn new(model: &'a Model) -> Walks<'a> {
        let edges = model.edges();
        let near = |at: &str| edges.iter().filter(|e| e.0 == at).map(|e| e.1.clone()).collect();
        let components = model.nodes().into_iter().map(|node| (node.clone(), closure(&node, near)));
        Walks { model, components: Rc::new(components.collect()), known: RefCell::default() }
    }

    pub fn of(&self, header: Header) -> Rc<Walk<'a>> {
        let new = || Rc::new(Walk::new(self, header));
        self.known.borrow_mut().entry(self.model.signature(header)).or_insert_with(new).clone()
    }
}

/// One header's graph.
pub struct Walk<'a> {
    model: &'a Model,
    components: Rc<BTreeMap<String, Names>>,
    violators: RefCell<BTreeMap<String, Names>>,
    header: Header,
    /// `None` for want of a rule.
    pub actions: BTreeMap<String, Option<Action>>,
    pub arcs: BTreeMap<String, Names>,
}

/// The nodes that some steps lead to from `start`, itself included.
pub fn closure(start: &str, next: impl Fn(&str) -> Names) -> Names {
    let (mut seen, mut pending) = (Names::new(), vec![start.to_owned()]);
    while let Some(node) = pending.pop() {
        if seen.insert(node.clone()) {
            pending.extend(next(&node));
        }
    }
    seen
}

impl<'a> Walk<'a> {
    fn new(Walks { model, components, .. }: &Walks<'a>, header: Header) -> Walk<'a> {
        let decide =
            |node: String| (node.clone(), model.decide(&node, header).map(|decided| decided.1));
        let actions: BTreeMap<_, _> = components.keys().cloned().map(decide).collect();
        let permitted = |(node, action): (&String, &Option<Action>)| match action {
            Some(Action::Forward(hops)) => (
                node.clone(),
                hops.iter().filter(|hop| model.permits(node, hop, header)).cloned().collect(),
            ),
            _ => (node.clone(), Names::new()),
        };
        let (components, arcs) = (components.clone(), actions.iter().map(permitted).collect());
        Walk { model, components, violators: RefCell::default(), header, arcs, actions }
    }

    /// A node that the snapshot lacks drops.
    pub fn behaviour(&self, node: &str) -> (Action, Names) {
        let action = self.actions.get(node).cloned().flatten().unwrap_or(Action::Drop);
        (action, self.arcs.get(node).cloned().unwrap_or_default())
    }

    pub fn reached(&self, from: &str) -> Names {
        closure(from, |node| self.arcs[node].clone())
    }

    pub fn is_on_cycle(&self, node: &str) -> bool {
        self.arcs[node].iter().any(|next| self.reached(next).contains(node))
    }

    /// The nodes that deliver, `dropped` and `loops`.
    pub fn fate(&self, from: &str) -> Names {
        let ends = |node: String| {
            let loops = self.is_on_cycle(&node).then(|| "loops".to_owned());
            let own = match self.behaviour(&node) {
                (Action::Deliver, _) => Some(node),
                (Action::Forward(hops), arcs) if hops.len() == arcs.len() => None,
                _ => Some("dropped".to_owned()),
            };
            [loops, own]
        };
        self.reached(from).into_iter().flat_map(ends).flatten().collect()
    }

    /// Whether every branch from the node is delivered.
    pub fn delivers(&self, from: &str) -> bool {
        self.actions.contains_key(from) && self.fate(from).iter().all(|end| end.starts_with('n'))
    }

    /// The nodes that get the header from one that delivered it `before`, and no longer does.
    pub fn behind_regressions(&self, before: &Walk) -> Names {
        let regressed = self.actions.keys().filter(|n| before.delivers(n) && !self.delivers(n));
        regressed.flat_map(|from| self.reached(from)).collect()
    }

    /// The loops, drops and denials at some nodes.
    pub fn faults_at(&self, nodes: &Names) -> Names {
        let at = |node: &String| match self.behaviour(node) {
            (Action::Forward(hops), arcs) => {
                let denied = hops.into_iter().filter(|hop| !arcs.contains(hop));
                let loops = self.is_on_cycle(node).then(|| format!("{node} loops"));
                denied.map(|hop| format!("{node} is denied {hop}")).chain(loops).collect()
            }
            (Action::Drop, _) => vec![format!("{node} drops")],
            _ => Vec::new(),
        };
        nodes.iter().flat_map(at).collect()
    }

    /// The faults that violate `multipath-consistent`.
    pub fn faults_behind_splits(&self) -> Names {
        let splits = self.violators("multipath-consistent");
        self.faults_at(&splits.iter().flat_map(|from| self.reached(from)).collect())
    }

    /// The tables at which a check is violated.
    pub fn violators(&self, check: &str) -> Names {
        let mut known = self.violators.borrow_mut();
        known.entry(check.to_owned()).or_insert_with(|| self.find_violators(check)).clone()
    }

    fn find_violators(&self, check: &str) -> Names {
        let drops_though = |node: &str, other: &dyn Fn(Action) -> bool| {
            self.behaviour(node).0 == Action::Drop
                && self.components[node].iter().any(|near| other(self.behaviour(near).0))
        };
        let violates = |node: &String| match check {
            "no-loop" => self.is_on_cycle(node),
            "no-blackhole" => drops_though(node, &|action| action != Action::Drop),
            "no-lost-delivery" => drops_though(node, &|action| action == Action::Deliver),
            "no-dead-end" => {
                self.actions[node].is_none() && self.arcs.values().any(|arcs| arcs.contains(node))
            }
            "multipath-consistent" => [true, false]
                .iter()
                .all(|&wanted| self.fate(node).iter().any(|end| end.starts_with('n') == wanted)),
            "no-ambiguity" => self.model.is_ambiguous(node, self.header),
            // These models serve nothing, and have no unknowns.
            _ => false,
        };
        let filters =
            ["f0", "f1"].map(str::to_owned).into_iter().filter(|_| check == "no-ambiguity");
        self.actions.keys().cloned().chain(filters).filter(violates).collect()
    }

    /// Asserts that the header really takes a path, by the rules that the path names.
    pub fn assert_takes(&self, path: &[Hop]) {
        for (index, hop) in path.iter().enumerate() {
            let decided = self.model.decide(&hop.node, self.header);
            let expected = match (&decided, &hop.next) {
                _ if path[..index].iter().any(|earlier| earlier.node == hop.node) => "loop",
                (None, _) => "no-rule",
                (Some((_, Action::Drop)), _) => "drop",
                (Some((_, Action::Deliver)), _) => "deliver",
                (_, Some(next)) if !self.arcs[&hop.node].contains(next) => "filtered",
                _ => "forward",
            };
            assert_eq!(hop.outcome, expected, "{path:?}\n{}", self.model);
            assert_eq!(hop.rule.is_some(), decided.is_some() && expected != "loop");
            if let Some(rule) = &hop.rule {
                let row = self.model.rule_at(&rule.file, rule.line);
                assert!(decided.unwrap().0.contains(&row), "{path:?}\n{}", self.model);
                let names_next = |next| matches!(&self.model.rules[row].action, Action::Forward(hops) if hops.contains(next));
                assert!(hop.next.as_ref().is_none_or(names_next));
            }
            if let Some(following) = path.get(index + 1) {
                assert_eq!((hop.outcome, hop.next.as_ref()), ("forward", Some(&following.node)));
            }
        }
    }
}
