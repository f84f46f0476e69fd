//! The checks that look at devices as a whole, and need no atoms.

mod dead_lines;
mod fault;
mod missing;
mod uplinks;

use self::dead_lines::dead_lines;
use crate::forwarding::{Check, FindingKind};
use crate::network::{DeviceFact, FactKind, Network, device_of};
use crate::sweep::ScopeId;
use crate::verify::audit::baseline::status;
use crate::verify::audit::{AuditOptions, Status};
use uplinks::lost_uplinks;

pub(crate) use fault::DeviceFault;
pub(crate) use missing::MissingDevices;

pub struct DeviceFinding {
    pub fault: DeviceFault,
    pub status: Status,
    pub waiver: Option<ScopeId>,
}

fn hardware_mismatches(network: &Network) -> impl Iterator<Item = DeviceFault> {
    let fault = |DeviceFact { device, subject, detail, origin, .. }: &DeviceFact| DeviceFault {
        kind: FindingKind::HardwareMismatch,
        check: Check::NoHardwareMismatch,
        other_devices: Vec::new(),
        line: None,
        name: device.clone(),
        summary: format!("the hardware of {device} differs on {subject}: {detail} ({origin})"),
        rules: Vec::new(),
        remedy: "check whether its forwarding table is full; if a route changed between the two commands, dump again",
    };
    network.device_facts().of_kind(FactKind::HardwareMismatch).iter().map(fault)
}

fn faults_of(network: &Network, baseline: Option<&Network>) -> Vec<DeviceFault> {
    if !network.is_of_devices() {
        return Vec::new();
    }
    let missing = MissingDevices::of(network, baseline);
    let faults = missing.faults().chain(hardware_mismatches(network)).chain(lost_uplinks(network));
    faults.chain(dead_lines(network)).collect()
}

/// The findings of all these checks, with their status against the baseline and the waivers.
pub fn device_findings(network: &Network, options: &AuditOptions) -> Vec<DeviceFinding> {
    let mut before = options.baseline.map_or(Vec::new(), |baseline| faults_of(baseline, None));
    let mut findings = Vec::new();
    for fault in faults_of(network, options.baseline) {
        let was_there = before.extract_if(.., |old| fault.is_same_as(old)).count() > 0;
        let covering = options.waivers.iter().flat_map(|waivers| waivers.rows.iter_enumerated());
        let covering = covering.filter(|(_, waiver)| {
            waiver.checks.contains(fault.check)
                && fault.devices().all(|name| waiver.covers_device(name))
        });
        let (expired, valid): (Vec<_>, Vec<_>) =
            covering.partition(|(_, waiver)| waiver.is_expired);
        let is_open = valid.is_empty() && !(was_there && expired.is_empty());
        let waiver = valid.first().map(|(index, _)| *index);
        findings.push(DeviceFinding {
            fault,
            status: status(is_open, waiver.is_some(), options),
            waiver,
        });
    }
    // What a device that is missing tonight had before is not known to be fixed.
    let devices = network.devices();
    before.retain(|old| {
        old.kind == FindingKind::MissingDevice || devices.contains(device_of(&old.name))
    });
    findings.extend(before.into_iter().map(|fault| DeviceFinding {
        fault,
        status: Status::Fixed,
        waiver: None,
    }));
    findings
}
