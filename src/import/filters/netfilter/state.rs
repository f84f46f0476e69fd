//! What the kernel keeps beside a packet's header.

use crate::import::model::{ConnectionStates, Tracking};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct PacketState {
    pub mark: u32,
    pub connection_mark: u32,
    pub tracking: Tracking,
    /// What NAT and IPVS have done to it.
    pub translations: ConnectionStates,
    /// Once NAT has changed the header: a bit for each test of the original header that holds.
    pub original: Option<u64>,
    /// A bit for each list of `-m recent` that it has been added to.
    pub recent: u32,
}

impl PacketState {
    pub fn is_balanced(self) -> bool {
        self.translations.contains(ConnectionStates::BALANCED)
    }

    /// Such as ` mark 0x1 after DNAT`, for the names of tables. Each state has a text of its own.
    pub fn name_suffix(self) -> String {
        let mut name = String::new();
        for (what, bits) in
            [("mark", self.mark), ("connmark", self.connection_mark), ("recent", self.recent)]
        {
            if bits != 0 {
                name += &format!(" {what} {bits:#x}");
            }
        }
        for (translation, _) in self.translations.iter_names() {
            name += &format!(" after {}", translation.replace("BALANCED", "IPVS"));
        }
        name.extend(self.original.map(|bits| format!(" original {bits:#x}")));
        if self.tracking == Tracking::Untracked {
            name += " untracked";
        }
        name
    }
}
