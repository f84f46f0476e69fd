//! A route that a device has chosen and does not forward by.

use crate::import::model::{Device, Route, RouteAttributes, TableName};
use crate::network::{DeviceFact, FactKind};
use crate::util::{abridged, counted};

const NAMED_ROUTES: usize = 3;

/// A route on which the two tables differ.
pub struct HardwareMismatch {
    /// Such as `10.0.0.0/24 is not installed`.
    text: String,
    origin: String,
}

impl HardwareMismatch {
    pub fn new(
        route: Route,
        attributes: &RouteAttributes,
        file: &str,
        what: &str,
    ) -> HardwareMismatch {
        let vrf = match &attributes.table {
            TableName::Vrf(name) | TableName::Other(name) => format!(" in {name}"),
            _ => String::new(),
        };
        HardwareMismatch {
            text: format!("{}{vrf} {what}", route.prefix),
            origin: format!("{file}:{}", route.line),
        }
    }

    /// One row of `devices.csv` for all of a device's.
    pub fn as_fact(all: &[HardwareMismatch], device: &str) -> Option<DeviceFact> {
        let detail = abridged(all.iter().map(|it| &it.text), NAMED_ROUTES);
        let fact = DeviceFact::new(
            FactKind::HardwareMismatch,
            device,
            &counted(all.len(), "route"),
            &detail,
        );
        Some(DeviceFact { origin: all.first()?.origin.clone(), ..fact })
    }
}

/// The routes that a device says it could not install.
pub fn failed_routes(device: &Device) -> Vec<HardwareMismatch> {
    let mut all = Vec::new();
    for batch in &device.batches {
        let mismatch = |&route: &Route| {
            HardwareMismatch::new(
                route,
                &batch.attribute_sets[route.attributes],
                &batch.file,
                "could not be installed",
            )
        };
        all.extend(batch.failed.iter().map(mismatch));
    }
    all
}
