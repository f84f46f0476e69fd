//! The map of a network with a value on each link, such as its load or the flows that it cuts.

use std::collections::BTreeMap;

use crate::failures::{LinkId, Model, StationId};
use crate::network::Tiers;
use crate::util::Id;
use crate::verify::audit::Overview;

#[derive(Clone, Debug)]
pub struct LinkMap {
    pub overview: Overview,
    /// By the two boxes that they join, the lower first.
    pub lines: BTreeMap<[usize; 2], MapLine>,
    /// By box.
    pub boxes: Vec<MapLine>,
}

/// The links between two boxes, or the devices of one. The one with the highest value stands for all.
#[derive(Clone, Debug, Default)]
pub struct MapLine {
    pub count: u64,
    pub value: f64,
    /// What that one is, and its value in words.
    pub title: String,
}

impl MapLine {
    fn add(&mut self, value: f64, title: impl FnOnce() -> String) {
        if self.count == 0 || value > self.value {
            self.value = value;
            self.title = title();
        }
        self.count += 1;
    }
}

impl LinkMap {
    /// `of_link` and `of_device` give a value and its words.
    pub fn of(
        model: &Model,
        of_link: impl Fn(LinkId) -> (f64, String),
        of_device: impl Fn(StationId) -> (f64, String),
    ) -> LinkMap {
        let Model { network, cabling, .. } = model;
        let overview = Overview::of(&Tiers::of(network, &network.host_subnets()));
        let box_of = |station: StationId| {
            overview
                .box_of
                .get(&cabling.stations[station])
                .copied()
                .filter(|_| cabling.is_device(station))
        };
        let mut boxes = vec![MapLine::default(); overview.boxes.len()];
        for device in StationId::below(cabling.device_count) {
            if let Some(place) = box_of(device) {
                let (value, title) = of_device(device);
                boxes[place].add(value, || title);
            }
        }
        let mut lines: BTreeMap<[usize; 2], MapLine> = BTreeMap::new();
        for (id, link) in cabling.links.iter_enumerated() {
            let (value, title) = of_link(id);
            match link.ends.each_ref().map(|end| box_of(end.station)) {
                [Some(a), Some(b)] if a != b => {
                    lines.entry([a.min(b), a.max(b)]).or_default().add(value, || title)
                }
                // A link to a LAN, to the outside or within a box has no line, and colours its box.
                [Some(place), _] | [_, Some(place)] if value > boxes[place].value => {
                    boxes[place] = MapLine { value, title, count: boxes[place].count };
                }
                _ => {}
            }
        }
        LinkMap { overview, lines, boxes }
    }
}
