//! Which VLANs an interface carries, and how it tags them.

use std::fmt;

const VLAN_COUNT: usize = 4096;

#[derive(Clone, Debug, PartialEq)]
pub struct VlanSet(Vec<u64>);

impl Default for VlanSet {
    fn default() -> VlanSet {
        VlanSet(vec![0; VLAN_COUNT / 64])
    }
}

impl VlanSet {
    pub fn all() -> VlanSet {
        VlanSet(vec![u64::MAX; VLAN_COUNT / 64])
    }

    pub fn has(&self, vlan: u16) -> bool {
        self.0.get(usize::from(vlan / 64)).is_some_and(|bits| bits >> (vlan % 64) & 1 == 1)
    }

    pub fn set(&mut self, vlans: impl IntoIterator<Item = u16>, is_member: bool) {
        for vlan in vlans {
            if let Some(bits) = self.0.get_mut(usize::from(vlan / 64)) {
                *bits = *bits & !(1 << (vlan % 64)) | u64::from(is_member) << (vlan % 64);
            }
        }
    }

    /// The VLANs that can be used, which leaves out 0 and 4095.
    pub fn iter(&self) -> impl Iterator<Item = u16> {
        (1..VLAN_COUNT as u16 - 1).filter(|&vlan| self.has(vlan))
    }
}

/// Such as `10,20-22`.
impl fmt::Display for VlanSet {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let vlans: Vec<u16> = self.iter().collect();
        let range = |run: &[u16]| match run {
            [first, .., last] => format!("{first}-{last}"),
            _ => run[0].to_string(),
        };
        let ranges: Vec<String> = vlans.chunk_by(|a, b| a + 1 == *b).map(range).collect();
        f.write_str(&if ranges.is_empty() { "none".to_owned() } else { ranges.join(",") })
    }
}

/// The settings of a switch port, where its configuration leaves no doubt about them.
#[derive(Clone, Debug, PartialEq)]
pub enum Switchport {
    Access(u16),
    /// The native VLAN is sent without a tag.
    Trunk {
        allowed: VlanSet,
        native: Option<u16>,
    },
}

/// The tag of a frame. `None` for an untagged frame.
pub type FrameTag = Option<u16>;

impl Switchport {
    /// How the port sends the frames of a VLAN. `None` if it does not carry that VLAN.
    pub fn tag_for(&self, vlan: u16) -> Option<FrameTag> {
        match self {
            Switchport::Access(own) => (*own == vlan).then_some(None),
            Switchport::Trunk { allowed, native } => {
                allowed.has(vlan).then_some((*native != Some(vlan)).then_some(vlan))
            }
        }
    }

    /// The VLAN that the port puts a frame into. `None` if it drops the frame.
    pub fn vlan_for(&self, tag: FrameTag) -> Option<u16> {
        match self {
            Switchport::Access(own) => tag.is_none().then_some(*own),
            Switchport::Trunk { allowed, native } => {
                tag.or(*native).filter(|&vlan| allowed.has(vlan))
            }
        }
    }
}

/// How a routed interface or subinterface tags its frames.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Tagging {
    Untagged,
    Vlan(u16),
    /// Two tags, a range of tags, or the like. Such an end is not compared with the other.
    Other,
}

/// The numbers of `10,20-22`.
pub fn vlans_in(text: &str) -> impl Iterator<Item = u16> {
    let range = |item: &str| {
        let (first, last) = item.split_once('-').unwrap_or((item, item));
        Some(first.parse::<u16>().ok()?..=last.parse::<u16>().ok()?.min(VLAN_COUNT as u16 - 1))
    };
    text.split(',').filter_map(range).flatten()
}
