//! One header space of one or more networks, with any further sets that a question brings.
//!
//! Comparisons and scoped questions are all answered on the atoms of such a joint collection.
//! The snapshot's own atoms are always counted on a joint space of it alone.

use std::sync::Arc;

use crate::atoms::{SetId, SetTable};
use crate::error::Error;
use crate::header::{Family, Field, HeaderSet, Layout};
use crate::network::{Matches, Network, Space};
use crate::util::{Lists, NONE};

pub struct JointSpace<'a> {
    pub sets: Arc<SetTable>,
    pub sides: Vec<Side<'a>>,
    /// For each set, the numbers of the scopes that it is a part of.
    scopes: Option<Lists<u32>>,
}

pub struct Side<'a> {
    pub network: &'a Network,
    pub space: &'a Space,
    /// Own sets by joint set, and joint sets by own set. `None` where they are the same.
    renumbering: Option<(Vec<SetId>, Vec<SetId>)>,
}

impl<'a> JointSpace<'a> {
    pub fn of(network: &'a Network, family: Family) -> JointSpace<'a> {
        let space = network.space(family);
        let side = Side { network, space, renumbering: None };
        JointSpace { sets: space.sets.clone(), sides: vec![side], scopes: None }
    }

    /// The space with all fields of the networks, and `more`.
    pub fn layout(networks: &[&Network], more: &[Field], family: Family) -> Result<Layout, Error> {
        let fields = networks.iter().flat_map(|network| network.fields()).chain(more);
        Ok(Layout::of_fields(family, Field::union(fields)?))
    }

    /// `scopes` are sets of `layout`, each with a number that tiles in it will list.
    pub fn joint(
        networks: &[&'a Network],
        layout: &Layout,
        scopes: Vec<(u32, HeaderSet)>,
    ) -> JointSpace<'a> {
        let spaces = networks.iter().map(|network| network.space(layout.family()));
        let widened = spaces.clone().flat_map(|space| {
            let is_same = space.layout() == layout;
            let sets = space.sets.ids().map(|id| space.sets.get(id));
            sets.map(move |set| if is_same { set } else { layout.adopt(&set, space.layout()) })
        });
        let (numbers, scope_sets): (Vec<u32>, Vec<HeaderSet>) = scopes.into_iter().unzip();
        let (sets, ids) = SetTable::of(layout, widened.chain(scope_sets));
        let mut rest = &ids[..];
        let side = |(&network, space): (&&'a Network, &'a Space)| {
            let joint_ids = rest.split_off(..space.sets.len()).unwrap_or_default().to_vec();
            let mut own = vec![NONE; sets.len()];
            joint_ids.iter().zip(0..).for_each(|(&joint, id)| own[joint as usize] = id);
            Side { network, space, renumbering: Some((own, joint_ids)) }
        };
        let sides = networks.iter().zip(spaces).map(side).collect();
        let scopes = Lists::grouped(sets.len(), rest.iter().copied().zip(numbers.iter().copied()));
        JointSpace { sets: Arc::new(sets), sides, scopes: Some(scopes) }
    }

    pub fn family(&self) -> Family {
        self.sets.layout().family()
    }

    pub fn scopes_of(&self, set: SetId) -> &[u32] {
        self.scopes.as_ref().map_or(&[], |scopes| scopes.get(set))
    }
}

/// The sets that numbered scopes have in a space. Their matches refer to `fields`.
pub fn scope_sets<'m>(
    layout: &Layout,
    fields: &[Field],
    scopes: impl IntoIterator<Item = (u32, &'m Matches)>,
) -> Vec<(u32, HeaderSet)> {
    let each =
        scopes.into_iter().flat_map(|(number, matches)| matches.iter().map(move |m| (number, m)));
    let own = each.filter(|(_, written)| written.belongs_to(layout.family()));
    own.map(|(number, written)| (number, layout.set_of(&written.constraints, fields))).collect()
}

impl Side<'_> {
    pub fn own_set(&self, joint: SetId) -> Option<SetId> {
        let own = self.renumbering.as_ref().map_or(joint, |(own, _)| own[joint as usize]);
        (own != NONE).then_some(own)
    }

    pub fn joint_set(&self, own: SetId) -> SetId {
        self.renumbering.as_ref().map_or(own, |(_, joint)| joint[own as usize])
    }

    /// The entries of this network's rules with a joint set.
    #[inline]
    pub fn entries_of(&self, joint: SetId) -> std::ops::Range<usize> {
        self.own_set(joint).map_or(0..0, |set| self.network.entries_of(self.space, set))
    }
}
