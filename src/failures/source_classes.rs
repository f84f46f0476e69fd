//! Groups the subnets of senders by how the rules see their addresses.

use std::collections::BTreeSet;

use ipnet::IpNet;

use super::model::Model;
use crate::header::{Family, HasFamily, Values};
use crate::util::{Id, Interner, Map};

/// The subnets of senders, in classes that no rule tells apart by their source address. A fabric's
/// ACLs have a few such classes, where it has thousands of subnets.
#[derive(Default)]
pub struct SourceClasses {
    /// One subnet of each class.
    pub examples: Vec<Values>,
    /// Empty if no rule looks at the source.
    pub of_subnet: Map<IpNet, usize>,
}

impl SourceClasses {
    pub fn of(model: &Model, family: Family) -> SourceClasses {
        let space = model.network.space(family);
        let Some(field) = space.layout().fields().iter().position(|field| field.name == "src")
        else {
            return SourceClasses::default();
        };
        let sets = space.sets.ids().filter(|&id| field == 0 || !space.sets.is_plain(id));
        let tests: BTreeSet<Values> = sets.map(|id| *space.sets.values(id, field)).collect();
        let mut keys = Interner::<_, u32>::default();
        let mut classes = SourceClasses::default();
        for subnet in model.subnets.iter().filter(|subnet| subnet.prefix.family() == family) {
            let meeting: Vec<Values> =
                tests.iter().copied().filter(|it| it.meets(&subnet.addresses)).collect();
            let is_split = meeting.iter().any(|it| !it.contains(&subnet.addresses));
            let class = keys.id((meeting, is_split.then_some(subnet.prefix))).index();
            if class == classes.examples.len() {
                classes.examples.push(subnet.addresses);
            }
            classes.of_subnet.insert(subnet.prefix, class);
        }
        classes
    }
}
