//! Each link's highest load over all single failures.
//!
//! A failure changes only the part of a graph behind it. So each failure starts from the load without
//! it, and only the difference is passed on.

use rayon::prelude::*;

use super::differences::{Differences, FAILURES_AT_ONCE};
use super::loaded::Loaded;
use super::spread::{Loads, Routing, exceeds};
use crate::failures::{Model, Outage, Reconvergence, Repair, Scene, VertexId};
use crate::progress::Progress;

/// The highest value so far, and the place of the first failure that gives it.
#[derive(Clone, Copy)]
pub struct Peak {
    pub rate: f64,
    pub failure: Option<usize>,
}

#[derive(Clone)]
pub struct Peaks {
    /// By [`DirectedLink::index`].
    pub links: Vec<Peak>,
    pub lost: Peak,
    pub depends: Peak,
}

impl Peak {
    /// A difference of sums can leave a little where there is nothing. `noise` is above that.
    #[inline]
    fn raise(&mut self, rate: f64, failure: Option<usize>, noise: f64) {
        if exceeds(rate - noise, self.rate) {
            *self = Peak { rate, failure };
        }
    }
}

impl Peaks {
    pub fn of(loads: &Loads, links: &[f64]) -> Peaks {
        let peak = |rate| Peak { rate, failure: None };
        Peaks {
            links: links.iter().copied().map(peak).collect(),
            lost: peak(loads.lost),
            depends: peak(loads.depends),
        }
    }

    fn raise_by(&mut self, later: &Peaks) {
        let own = self.links.iter_mut().chain([&mut self.lost, &mut self.depends]);
        for (peak, other) in own.zip(later.links.iter().chain([&later.lost, &later.depends])) {
            peak.raise(other.rate, other.failure, 0.0);
        }
    }
}

/// `healthy` has the loads while nothing has failed. `peaks` has those to beat.
pub fn raise_peaks(
    model: &Model,
    graphs: &[Loaded],
    outages: &[Outage],
    healthy: &Loads,
    peaks: &mut Peaks,
    progress: &Progress,
) {
    progress.phase("failures", outages.len() as u64);
    let noise = 1e-13 * (healthy.delivered + healthy.lost + healthy.depends);
    let of_part = |(part, outages): (usize, &[Outage]), part_size: usize| {
        let mut own = peaks.clone();
        let mut scratch =
            Scratch { differences: Differences::new(&model.cabling), ..Scratch::default() };
        let mut links = Vec::new();
        let mut loads = vec![healthy.clone(); FAILURES_AT_ONCE];
        for (chunk, outages) in outages.chunks(FAILURES_AT_ONCE).enumerate() {
            loads.iter_mut().for_each(|it| it.clone_from(healthy));
            for loaded in graphs {
                scratch.add_changes(model, loaded, outages, &mut loads);
            }
            scratch.differences.move_into(&mut loads);
            for (place, (outage, loads)) in outages.iter().zip(&loads).enumerate() {
                let failure = Some(part * part_size + chunk * FAILURES_AT_ONCE + place);
                loads.by_link(&model.cabling, outage, &mut links);
                own.links
                    .iter_mut()
                    .zip(&links)
                    .for_each(|(peak, &rate)| peak.raise(rate, failure, noise));
                own.lost.raise(loads.lost, failure, noise);
                own.depends.raise(loads.depends, failure, noise);
            }
            progress.advance(outages.len() as u64);
        }
        own
    };
    let part_size = outages.len().div_ceil(64).next_multiple_of(FAILURES_AT_ONCE).max(1);
    let parts: Vec<Peaks> = outages
        .par_chunks(part_size)
        .enumerate()
        .with_max_len(1)
        .map(|part| of_part(part, part_size))
        .collect();
    parts.iter().for_each(|part| peaks.raise_by(part));
}

#[derive(Default)]
struct Scratch {
    repair: Repair,
    reconvergence: Reconvergence,
    differences: Differences,
}

impl Scratch {
    /// Adds what each of some outages changes in one graph: to its `loads`, or to the differences.
    fn add_changes(
        &mut self,
        model: &Model,
        loaded: &Loaded,
        outages: &[Outage],
        loads: &mut [Loads],
    ) {
        let Scratch { repair, reconvergence, differences } = self;
        let Loaded { traffic, index, vertices } = loaded;
        let graph = &traffic.graph;
        let has_refused = vertices.raw[..VertexId::ENDS].iter().any(|end| end.sent > 0.0);
        for (lane, (outage, loads)) in outages.iter().zip(loads).enumerate() {
            let scene = Scene { model, graph, index, outage };
            repair.apply(scene);
            reconvergence.check_origins(scene, repair);
            let is_rerouted =
                |&vertex: &VertexId| vertices[vertex].sent > 0.0 && !repair.has_failed(vertex);
            let is_bad = |&vertex: &VertexId| !graph.delivers[vertex];
            let has_failed_server = || graph.servers.iter().any(|it| outage.has_device(it.device));
            let needs_all = repair.affected.iter().any(is_rerouted)
                || repair.changed.iter().chain(&repair.affected).any(is_bad)
                || !outage.devices.is_empty() && (has_refused || has_failed_server());
            if needs_all {
                Routing::unchanged(traffic).spread(graph, -1.0, loads);
                Routing::after(scene, &traffic.sources, repair, reconvergence)
                    .spread(graph, 1.0, loads);
            } else {
                differences.record(lane, loaded, repair);
            }
        }
        differences.pass_on(loaded);
    }
}
