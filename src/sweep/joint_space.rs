//! One header space of one or more networks, with any further sets that a question brings.
//!
//! Comparisons and scoped questions are all answered on the atoms of such a joint collection.
//! The snapshot's own atoms are always counted on a joint space of it alone.

use std::sync::Arc;

use typed_index_collections::{TiSlice, TiVec, ti_vec};

use super::closure::{Closure, OpenClosure};
use crate::atoms::{Limit, SetId, SetTable, Tabulated};
use crate::error::Error;
use crate::header::{Family, Field, HeaderSet, Layout};
use crate::network::{EntryId, Matches, Network, Space};
use crate::util::{Id, IdRange, Lists, id_type};

id_type! {
    /// Some headers that a question is about: those of a policy row, a waiver or a label.
    pub struct ScopeId;
}

/// One set of a scope.
pub struct ScopeSet {
    pub scope: ScopeId,
    pub set: HeaderSet,
}

pub struct JointSpace<'a> {
    pub sets: Arc<SetTable>,
    pub sides: Vec<Side<'a>>,
    /// For each set, the scopes that it is a part of.
    scopes: Option<Lists<ScopeId, SetId>>,
}

pub struct Side<'a> {
    pub network: &'a Network,
    pub space: &'a Space,
    /// `None` where the network's sets are the joint ones.
    renumbering: Option<SetMapping>,
    /// Empty until the space is closed.
    pub closure: Closure,
}

struct SetMapping {
    /// By joint set; `NONE` for one that the network lacks.
    own: TiVec<SetId, SetId>,
    /// By own set.
    joint: TiVec<SetId, SetId>,
}

impl SetMapping {
    /// `joint` has the id of each own set, among `count` sets.
    fn of(joint: &[SetId], count: usize) -> SetMapping {
        let joint: TiVec<SetId, SetId> = joint.to_vec().into();
        let mut own: TiVec<SetId, SetId> = ti_vec![SetId::NONE; count];
        joint.iter_enumerated().for_each(|(id, &joint)| own[joint] = id);
        SetMapping { own, joint }
    }
}

impl<'a> JointSpace<'a> {
    pub fn of(network: &'a Network, family: Family) -> JointSpace<'a> {
        let space = network.space(family);
        let side = Side { network, space, renumbering: None, closure: Closure::default() };
        JointSpace { sets: space.sets.clone(), sides: vec![side], scopes: None }
    }

    /// The space with all fields of the networks, and `more`.
    pub fn layout(networks: &[&Network], more: &[Field], family: Family) -> Result<Layout, Error> {
        let fields = networks.iter().flat_map(|network| network.fields()).chain(more);
        Ok(Layout::of_fields(family, Field::union(fields)?))
    }

    /// `scopes` are sets of `layout`. Each tile will list those that it lies in.
    pub fn joint(
        networks: &[&'a Network],
        layout: &Layout,
        scopes: Vec<ScopeSet>,
    ) -> JointSpace<'a> {
        let spaces = networks.iter().map(|network| network.space(layout.family()));
        let widened = spaces.clone().flat_map(|space| {
            let is_same = space.layout() == layout;
            let sets = space.sets.ids().map(|id| space.sets.get(id));
            sets.map(move |set| if is_same { set } else { layout.adopt(&set, space.layout()) })
        });
        let (numbers, scope_sets): (Vec<ScopeId>, Vec<HeaderSet>) =
            scopes.into_iter().map(|part| (part.scope, part.set)).unzip();
        let Tabulated { table: sets, ids } = SetTable::of(layout, widened.chain(scope_sets));
        let mut rest = &ids[..];
        let side = |(&network, space): (&&'a Network, &'a Space)| {
            let mapping =
                SetMapping::of(rest.split_off(..space.sets.len()).unwrap_or_default(), sets.len());
            Side { network, space, renumbering: Some(mapping), closure: Closure::default() }
        };
        let sides = networks.iter().zip(spaces).map(side).collect();
        let scopes = Lists::grouped(sets.len(), rest.iter().copied().zip(numbers.iter().copied()));
        JointSpace { sets: Arc::new(sets), sides, scopes: Some(scopes) }
    }

    /// With the sets that the rewrites of each side map into its own.
    pub fn closed(mut self, limit: Limit) -> Result<JointSpace<'a>, Error> {
        if self.sides.iter().all(|side| side.network.rewriting_rules().is_empty()) {
            return Ok(self);
        }
        let layout = self.sets.layout();
        let open: Vec<OpenClosure> = self
            .sides
            .iter()
            .map(|side| OpenClosure::of(side.network, layout, limit))
            .collect::<Result<_, _>>()?;
        let all = self
            .sets
            .ids()
            .map(|id| self.sets.get(id))
            .chain(open.iter().flat_map(|open| open.sets.values().iter().cloned()));
        let Tabulated { table, ids } = SetTable::of(layout, all);
        let (of_old, mut rest) = ids.split_at(self.sets.len());
        for (side, open) in self.sides.iter_mut().zip(open) {
            let ids = rest.split_off(..open.sets.values().len()).unwrap_or_default();
            side.renumbering = Some(SetMapping::of(&ids[..side.space.sets.len()], table.len()));
            side.closure = open.numbered(side.network, &table, TiSlice::from_ref(ids));
        }
        let moved = |scopes: &Lists<ScopeId, SetId>| {
            let pairs = self.sets.ids().flat_map(|set| {
                scopes.get(set).iter().map(move |&scope| (of_old[set.index()], scope))
            });
            Lists::grouped(table.len(), pairs)
        };
        Ok(JointSpace {
            scopes: self.scopes.as_ref().map(moved),
            sets: Arc::new(table),
            sides: self.sides,
        })
    }

    /// Whether this space combines several networks or has scopes, and so is more than one
    /// network's own.
    pub fn is_for_question(&self) -> bool {
        self.scopes.is_some()
    }

    pub fn family(&self) -> Family {
        self.sets.layout().family()
    }

    pub fn scopes_of(&self, set: SetId) -> &[ScopeId] {
        self.scopes.as_ref().map_or(&[], |scopes| scopes.get(set))
    }
}

/// The sets that numbered scopes have in a space. Their matches refer to `fields`.
pub fn scope_sets<'m>(
    layout: &Layout,
    fields: &[Field],
    scopes: impl IntoIterator<Item = (ScopeId, &'m Matches)>,
) -> Vec<ScopeSet> {
    let each =
        scopes.into_iter().flat_map(|(number, matches)| matches.iter().map(move |m| (number, m)));
    let own = each.filter(|(_, written)| written.belongs_to(layout.family()));
    own.map(|(scope, written)| ScopeSet { scope, set: layout.set_of(&written.constraints, fields) })
        .collect()
}

impl Side<'_> {
    pub fn own_set(&self, joint: SetId) -> Option<SetId> {
        self.renumbering.as_ref().map_or(joint, |mapping| mapping.own[joint]).some()
    }

    pub fn joint_set(&self, own: SetId) -> SetId {
        self.renumbering.as_ref().map_or(own, |mapping| mapping.joint[own])
    }

    /// The entries of this network's rules with a joint set.
    #[inline]
    pub fn entries_of(&self, joint: SetId) -> IdRange<EntryId> {
        self.own_set(joint)
            .map_or(IdRange::new(0..0), |set| self.network.entries_of(self.space, set))
    }
}
