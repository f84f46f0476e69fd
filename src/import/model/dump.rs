//! The devices and cables of a whole dump.

use std::collections::BTreeMap;

use super::device::Device;
use super::notes::Notes;

/// Each end is a device and an interface. The interface is empty if it is not known.
pub struct Cable(pub [(String, String); 2]);

#[derive(Default)]
pub struct Dump {
    pub devices: BTreeMap<String, Device>,
    pub cables: Vec<Cable>,
    /// The speeds in bit/s that a file of cables gives, by device and interface.
    pub cable_speeds: Vec<((String, String), f64)>,
    pub notes: Notes,
    pub warnings: Vec<String>,
}

impl Dump {
    pub fn device(&mut self, name: &str) -> &mut Device {
        self.devices.entry(name.to_owned()).or_insert_with(|| Device::named(name))
    }

    pub fn append(&mut self, mut later: Dump) {
        for device in later.devices.into_values() {
            self.device(&device.name).append(device);
        }
        self.cables.append(&mut later.cables);
        self.cable_speeds.append(&mut later.cable_speeds);
        self.notes.append(later.notes);
        self.warnings.append(&mut later.warnings);
    }
}
