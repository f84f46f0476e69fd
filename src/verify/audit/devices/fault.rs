//! What a check of whole devices finds.

use crate::forwarding::{Check, FindingKind, Rule};

/// One device's violation of such a check.
pub struct DeviceFault {
    pub kind: FindingKind,
    pub check: Check,
    /// The device, or one of its nodes.
    pub name: String,
    /// Further devices with the very same fault.
    pub other_devices: Vec<String>,
    /// For a dead line of a firewall, what tells it from others in a baseline.
    pub line: Option<String>,
    pub summary: String,
    pub rules: Vec<Rule>,
    pub remedy: &'static str,
}

impl DeviceFault {
    pub fn devices(&self) -> impl Iterator<Item = &String> {
        std::iter::once(&self.name).chain(&self.other_devices)
    }

    pub(super) fn is_same_as(&self, old: &DeviceFault) -> bool {
        (self.kind, &self.line) == (old.kind, &old.line)
            && self.devices().any(|name| old.devices().any(|it| it == name))
    }
}
