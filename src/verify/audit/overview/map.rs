//! A network as a map: its tiers, with like devices folded into boxes.

use crate::network::{DeviceId, Tiers};
use crate::util::{MOST_FOLDS, common_name, in_groups, natural_key, stem};
use std::collections::BTreeMap;
use typed_index_collections::TiVec;

/// A tier with at most this many devices shows each in a box of its own.
const MOST_SINGLES: usize = 16;
const MOST_BOXES: usize = 128;
/// Higher tiers are shown as one.
const MOST_TIERS: usize = 12;

#[derive(Clone, Debug, Default)]
pub struct Overview {
    /// By tier, from the lowest.
    pub boxes: Vec<DeviceBox>,
    /// The index of each device's box.
    pub box_of: BTreeMap<String, usize>,
    /// For each pair of boxes, how many pairs of their devices are linked. The lower index comes
    /// first.
    pub links: BTreeMap<[usize; 2], u64>,
}

#[derive(Clone, Debug)]
pub struct DeviceBox {
    pub tier: usize,
    /// A device's name, or a pattern.
    pub name: String,
    pub devices: usize,
}

impl Overview {
    pub fn of(tiers: &Tiers) -> Overview {
        let tier_of = |device: DeviceId| tiers.heights[device].min(MOST_TIERS - 1);
        let mut devices: Vec<DeviceId> = tiers.names.keys().collect();
        devices.sort_by_cached_key(|&device| (tier_of(device), natural_key(&tiers.names[device])));
        let mut overview = Overview::default();
        for tier in devices.chunk_by(|&a, &b| tier_of(a) == tier_of(b)) {
            for members in folded(tiers, tier) {
                let names: Vec<&str> =
                    members.iter().map(|&device| tiers.names[device].as_str()).collect();
                overview
                    .box_of
                    .extend(names.iter().map(|&name| (name.to_owned(), overview.boxes.len())));
                overview.boxes.push(DeviceBox {
                    tier: tier_of(tier[0]),
                    name: common_name(&names),
                    devices: names.len(),
                });
            }
        }
        let places: TiVec<DeviceId, usize> =
            tiers.names.iter().map(|name| overview.box_of[name]).collect();
        for (device, near) in tiers.neighbours.iter_enumerated() {
            for &other in near.iter().filter(|&&other| places[device] < places[other]) {
                *overview.links.entry([places[device], places[other]]).or_default() += 1;
            }
        }
        overview
    }
}

/// Groups the devices of a tier into boxes. It groups by name, as little as will make the boxes
/// fit. If names have no pattern, it groups devices with the same neighbours.
fn folded(tiers: &Tiers, tier: &[DeviceId]) -> Vec<Vec<DeviceId>> {
    let by_name =
        |folds| in_groups(tier.iter().copied(), |&device| stem(&tiers.names[device], folds));
    let by_neighbours = || in_groups(tier.iter().copied(), |&device| &tiers.neighbours[device]);
    let least_folds = usize::from(tier.len() > MOST_SINGLES);
    let mut tries =
        (least_folds..=MOST_FOLDS).map(by_name).chain(std::iter::once_with(by_neighbours));
    tries.find(|boxes| boxes.len() <= MOST_BOXES).unwrap_or_else(|| vec![tier.to_vec()])
}
