//! What failures change in the loads, where all senders keep their routes and only lose next hops.
//!
//! Failures that are near each other change the same part of a graph. So they go through it together,
//! each in its own lane of an array.

use std::ops::Range;

use typed_index_collections::TiVec;

use super::loaded::{Loaded, Passing};
use super::spread::{Loads, crosses_link};
use crate::failures::{Branch, BranchId, Cabling, PortId, Repair, VertexId};
use crate::util::Id;

pub const FAILURES_AT_ONCE: usize = 32;

/// A rate for each of those failures.
type Lanes = [f64; FAILURES_AT_ONCE];

/// One failure leaves a vertex with fewer branches.
struct Change {
    lane: usize,
    /// What the vertex no longer sends, since it has failed.
    left_out: f64,
    /// Its part of [`Differences::shifts`].
    shifts: Range<usize>,
    /// The change before this one at the same vertex, or `NONE`.
    earlier: u32,
}

/// A vertex that the differences have got to.
struct Reached {
    vertex: VertexId,
    /// Its place in [`Differences::arriving`]. `NONE` if as much arrives as before.
    arriving: u32,
    /// Its last change, or `NONE`.
    change: u32,
}

#[derive(Default)]
pub struct Differences {
    /// As in [`Loads::ports`].
    ports: Vec<Lanes>,
    changes: Vec<Change>,
    /// For each branch of a changed vertex, by how much its share of the traffic grows.
    shifts: Vec<f64>,
    reached: Vec<Reached>,
    /// Each vertex's place in `reached`, or `NONE`.
    places: TiVec<VertexId, u32>,
    /// How much more gets to a vertex than before.
    arriving: Vec<Lanes>,
    /// The places in `reached` that have yet to pass their differences on, by [`Passing::height`].
    waiting: Vec<Vec<u32>>,
}

impl Differences {
    pub fn new(cabling: &Cabling) -> Differences {
        let ports = vec![Lanes::default(); 2 * cabling.ports.len()];
        Differences { ports, ..Differences::default() }
    }

    /// Notes what a failure does to a graph. All vertices that it touches must deliver, so that there
    /// is no loop among them.
    pub fn record(&mut self, lane: usize, loaded: &Loaded, repair: &Repair) {
        if self.places.len() < loaded.vertices.len() {
            self.places.resize(loaded.vertices.len(), u32::NONE);
        }
        let branches = &loaded.traffic.graph.branches;
        for &vertex in &repair.changed {
            let passing = &loaded.vertices[vertex];
            let weight = |id: BranchId| f64::from(branches[id].weight);
            let live = passing.branches().filter(|&id| repair.is_live(id));
            let live_unit = 1.0 / live.map(weight).sum::<f64>();
            let first = self.shifts.len();
            self.shifts.extend(passing.branches().map(|id| {
                let unit = if repair.is_live(id) { live_unit } else { 0.0 };
                weight(id) * (unit - passing.unit)
            }));
            let place = self.reach(loaded, vertex);
            let earlier =
                std::mem::replace(&mut self.reached[place].change, u32::at(self.changes.len()));
            let left_out = if repair.has_failed(vertex) { passing.sent } else { 0.0 };
            self.changes.push(Change { lane, left_out, shifts: first..self.shifts.len(), earlier });
        }
    }

    /// Passes all that was recorded for a graph down to its ends, the highest vertices first.
    pub fn pass_on(&mut self, loaded: &Loaded) {
        for height in (0..self.waiting.len()).rev() {
            while let Some(place) = self.waiting[height].pop() {
                self.pass_on_from(loaded, place.index());
            }
        }
        for reached in self.reached.drain(..) {
            self.places[reached.vertex] = u32::NONE;
        }
        self.changes.clear();
        self.shifts.clear();
        self.arriving.clear();
    }

    /// More traffic first splits as all traffic did before. A change then shifts it between branches.
    fn pass_on_from(&mut self, loaded: &Loaded, place: usize) {
        let Reached { vertex, arriving, mut change } = self.reached[place];
        let passing = &loaded.vertices[vertex];
        let branches = &loaded.traffic.graph.branches.raw[passing.branches().indices()];
        let more = self.arriving.get(arriving.index()).copied();
        if let Some(more) = &more {
            for branch in branches {
                let share = passing.unit * f64::from(branch.weight);
                self.update(loaded, branch, |lanes| {
                    lanes.iter_mut().zip(more).for_each(|(sum, more)| *sum += share * more)
                });
            }
        }
        while let Some(&Change { lane, left_out, ref shifts, earlier }) =
            self.changes.get(change.index())
        {
            let rate = passing.rate + more.as_ref().map_or(0.0, |more| more[lane]) - left_out;
            for (branch, shift) in branches.iter().zip(shifts.clone()) {
                let growth =
                    rate * self.shifts[shift] - left_out * passing.unit * f64::from(branch.weight);
                self.update(loaded, branch, |lanes| lanes[lane] += growth);
            }
            change = earlier;
        }
    }

    /// Calls `add` for the ports of a branch, and for the vertex that it leads to.
    #[inline(always)]
    fn update(&mut self, loaded: &Loaded, branch: &Branch, add: impl Fn(&mut Lanes)) {
        if crosses_link(branch) {
            add(&mut self.ports[Loads::sent(branch.out)]);
            if branch.far != PortId::NONE {
                let received = self.ports.len() / 2 + branch.far.index();
                add(&mut self.ports[received]);
            }
        }
        if !branch.to.is_end() {
            let place = self.reach(loaded, branch.to);
            let arriving = &mut self.reached[place].arriving;
            if *arriving == u32::NONE {
                *arriving = u32::at(self.arriving.len());
                self.arriving.push(Lanes::default());
            }
            add(&mut self.arriving[arriving.index()]);
        }
    }

    /// The vertex's place in `reached`.
    #[inline]
    fn reach(&mut self, loaded: &Loaded, vertex: VertexId) -> usize {
        if self.places[vertex] == u32::NONE {
            let Passing { height, .. } = loaded.vertices[vertex];
            if self.waiting.len() <= height.index() {
                self.waiting.resize(height.index() + 1, Vec::new());
            }
            self.places[vertex] = u32::at(self.reached.len());
            self.waiting[height.index()].push(self.places[vertex]);
            self.reached.push(Reached { vertex, arriving: u32::NONE, change: u32::NONE });
        }
        self.places[vertex].index()
    }

    /// Adds each lane to its failure's loads, and starts again from no difference.
    pub fn move_into(&mut self, loads: &mut [Loads]) {
        for (port, lanes) in self.ports.iter_mut().enumerate() {
            if *lanes != Lanes::default() {
                for (loads, more) in loads.iter_mut().zip(std::mem::take(lanes)) {
                    loads.ports[port] += more;
                }
            }
        }
    }
}
