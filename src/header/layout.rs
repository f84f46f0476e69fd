//! A header space.

use super::cell_error::CellError;
use super::family::Family;
use super::field::{Field, known_field};
use super::matches::{Constraint, Match, ParsedMatch};
use super::set::HeaderSet;
use super::values::Values;
use crate::util::Id;

/// A header space: an address family and a list of fields.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Layout {
    family: Family,
    fields: Vec<Field>,
    whole: HeaderSet,
}

impl Layout {
    /// The space with the given match columns, such as `["dst", "dport", "mpls:20"]`.
    pub fn new(family: Family, columns: &[&str]) -> Result<Layout, CellError> {
        let fields: Result<Vec<_>, _> = columns.iter().map(|title| known_field(title)).collect();
        Ok(Layout::of_fields(family, Field::union(&fields?)?))
    }

    pub(crate) fn of_fields(family: Family, fields: Vec<Field>) -> Layout {
        let mut whole: HeaderSet = fields.iter().map(|f| Values::all(f.bits(family))).collect();
        if fields.is_empty() {
            // Every set has a lead field; without any column it is zero bits wide.
            whole = [Values::all(0)].into_iter().collect();
        }
        Layout { family, fields, whole }
    }

    /// The address family.
    pub fn family(&self) -> Family {
        self.family
    }

    /// Whether the first field is the destination address.
    pub(crate) fn leads_with_dst(&self) -> bool {
        self.fields().first().is_some_and(|field| field.name == "dst")
    }

    /// The set of all headers.
    pub fn whole(&self) -> &HeaderSet {
        &self.whole
    }

    /// Reads a set written as `dst=10.0.0.0/8,dport=0-1023`, each value in cell syntax.
    pub fn parse(&self, text: &str) -> Result<HeaderSet, CellError> {
        let ParsedMatch { written, fields } = Match::parse(text, &self.fields)?;
        if fields.len() > self.fields.len() {
            let name = &fields[self.fields.len()].name;
            return Err(CellError::new(format!("the layout has no field `{name}`"), "add it"));
        }
        if written.family.is_some_and(|family| family != self.family) {
            let cause = format!("the address is not {}", self.family);
            return Err(CellError::new(cause, "use a layout of its family"));
        }
        Ok(self.set_of(&written.constraints, &fields))
    }

    pub(crate) fn fields(&self) -> &[Field] {
        &self.fields
    }

    pub(crate) fn position(&self, field: &Field) -> Option<usize> {
        // There are few, and most differ in their length already.
        self.fields.iter().position(|own| own == field)
    }

    /// The set that constraints on some of `fields` describe. Fields that the layout lacks are
    /// passed over.
    pub(crate) fn set_of(&self, constraints: &[Constraint], fields: &[Field]) -> HeaderSet {
        let mut set = self.whole.clone();
        for Constraint { field, values } in constraints {
            if let Some(position) = self.position(&fields[field.index()]) {
                set.0[position] = *values;
            }
        }
        set
    }

    /// A set of another layout of the same family, as a set of this one: fields that only that one
    /// has are dropped, and those that only this one has are free.
    pub(crate) fn adopt(&self, set: &HeaderSet, from: &Layout) -> HeaderSet {
        if self.fields == from.fields {
            return set.clone();
        }
        let mut wide = self.whole.clone();
        for (field, values) in from.fields.iter().zip(&set.0) {
            if let Some(position) = self.position(field) {
                wide.0[position] = *values;
            }
        }
        wide
    }

    pub(crate) fn bits(&self) -> u32 {
        self.whole.0.iter().map(Values::block_bits).sum()
    }
}
