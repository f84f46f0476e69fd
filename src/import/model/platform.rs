//! What kind of device printed something, and what it has printed.

use std::collections::BTreeSet;

/// The more specific come later.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Platform {
    Linux,
    Frr,
    Sonic,
    Ios,
    IosXr,
    Nxos,
    Eos,
    Junos,
}

impl Platform {
    pub fn name(self) -> &'static str {
        ["Linux", "FRR", "SONiC", "IOS", "IOS-XR", "NX-OS", "EOS", "Junos"][self as usize]
    }

    /// It shortens the names of interfaces, and its lists are for packets.
    pub fn is_like_ios(self) -> bool {
        (Platform::Ios..=Platform::Eos).contains(&self)
    }

    /// The kernel does not forward for it.
    pub fn is_appliance(self) -> bool {
        self >= Platform::Ios
    }
}

/// Which of a device's routes were asked for.
#[derive(Default)]
pub struct Coverage {
    pub has_whole_table: bool,
    /// The protocols or prefixes that commands were limited to.
    pub parts: BTreeSet<String>,
    /// All that the configuration has routes from, if that is known.
    pub sources: Option<BTreeSet<String>>,
}

impl Coverage {
    pub fn note(&mut self, part: Option<String>) {
        self.has_whole_table |= part.is_none();
        self.parts.extend(part);
    }

    /// Some routes may not be in the dump.
    pub fn is_partial(&self) -> bool {
        !self.has_whole_table
            && !self.parts.is_empty()
            && !self.sources.as_ref().is_some_and(|sources| sources.is_subset(&self.parts))
    }

    pub fn append(&mut self, mut later: Coverage) {
        self.has_whole_table |= later.has_whole_table;
        self.parts.append(&mut later.parts);
        if let Some(more) = later.sources {
            self.sources.get_or_insert_default().extend(more);
        }
    }
}

/// How much of a device's configuration is in the dump.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Configuration {
    #[default]
    Absent,
    Excerpt,
    Whole,
}
