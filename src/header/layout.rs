//! The fields of a header and their widths.

use std::fmt;

use serde::Serialize;

use super::cell::CellError;
use super::set::{Constraint, HeaderSet, Match};
use super::values::Values;

/// The most match columns that a header may have.
pub const MAX_FIELDS: usize = 256;

/// An address family. Each is a header space of its own.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Family {
    /// Addresses of 32 bits.
    Ipv4,
    /// Addresses of 128 bits.
    Ipv6,
}

impl Family {
    pub(crate) const BOTH: [Family; 2] = [Family::Ipv4, Family::Ipv6];

    pub(crate) fn bits(self) -> u32 {
        match self {
            Family::Ipv4 => 32,
            Family::Ipv6 => 128,
        }
    }
}

impl fmt::Display for Family {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Family::Ipv4 => "IPv4",
            Family::Ipv6 => "IPv6",
        })
    }
}

/// What a field's values are called and how they are written.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum FieldKind {
    Address,
    Protocol,
    Port,
    Dscp,
    EtherType,
    Mac,
    Number,
}

const STANDARD: [(&str, FieldKind, u32); 11] = [
    ("dst", FieldKind::Address, 0),
    ("src", FieldKind::Address, 0),
    ("proto", FieldKind::Protocol, 8),
    ("sport", FieldKind::Port, 16),
    ("dport", FieldKind::Port, 16),
    ("vlan", FieldKind::Number, 12),
    ("dscp", FieldKind::Dscp, 6),
    ("tcp_flags", FieldKind::Number, 12),
    ("eth_type", FieldKind::EtherType, 16),
    ("eth_src", FieldKind::Mac, 48),
    ("eth_dst", FieldKind::Mac, 48),
];

/// A match column. Fields sort into header order: the standard ones, then the others by name.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Field {
    rank: usize,
    pub name: String,
    pub kind: FieldKind,
    bits: u32,
}

impl Field {
    /// The field that a column title stands for: a standard name, or `NAME:BITS`.
    pub fn parse(title: &str) -> Result<Option<Field>, CellError> {
        let (name, width) = match title.rsplit_once(':') {
            Some((name, width)) => (name.trim(), Some(width.trim())),
            None => (title, None),
        };
        let standard = STANDARD.iter().position(|field| field.0 == name).map(|rank| {
            let (_, kind, bits) = STANDARD[rank];
            Field { rank, name: name.to_owned(), kind, bits }
        });
        let Some(width) = width else { return Ok(standard) };
        let is_name = name.starts_with(char::is_alphanumeric)
            && name.chars().all(|c| c.is_alphanumeric() || matches!(c, '_' | '.' | '-'));
        let bits = width.parse().ok().filter(|bits| (1..=128).contains(bits) && is_name);
        let bits = bits.ok_or_else(|| {
            CellError::new(
                "a field needs a plain name and 1 to 128 bits",
                "write it like `mpls:20`",
            )
        })?;
        match standard {
            Some(field) if field.bits != bits => Err(CellError::new(
                format!("`{name}` is a standard field with a width of its own"),
                format!("write `{name}` alone, or give your field another name"),
            )),
            Some(field) => Ok(Some(field)),
            None => {
                let (rank, name) = (STANDARD.len(), name.to_owned());
                Ok(Some(Field { rank, name, kind: FieldKind::Number, bits }))
            }
        }
    }

    pub fn dst() -> Field {
        Field { rank: 0, name: "dst".to_owned(), kind: FieldKind::Address, bits: 0 }
    }

    pub fn bits(&self, family: Family) -> u32 {
        if self.is_address() { family.bits() } else { self.bits }
    }

    pub fn is_address(&self) -> bool {
        self.kind == FieldKind::Address
    }

    /// The column title that reads back as this field.
    pub fn title(&self) -> String {
        if self.rank < STANDARD.len() {
            self.name.clone()
        } else {
            format!("{}:{}", self.name, self.bits)
        }
    }

    /// The fields of several headers together, in header order.
    pub fn union<'a>(fields: impl IntoIterator<Item = &'a Field>) -> Result<Vec<Field>, CellError> {
        let mut all: Vec<Field> = fields.into_iter().cloned().collect();
        all.sort();
        all.dedup();
        if let Some([a, b]) = all.array_windows().find(|[a, b]| a.name == b.name) {
            return Err(CellError::new(
                format!("the field `{}` has two widths, {} and {} bits", a.name, a.bits, b.bits),
                "give it one width in every file",
            ));
        }
        if all.len() > MAX_FIELDS {
            return Err(CellError::new(
                format!("the header has {} fields, over the limit of {MAX_FIELDS}", all.len()),
                "join narrow fields into one",
            ));
        }
        Ok(all)
    }
}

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

    /// The set of all headers.
    pub fn whole(&self) -> &HeaderSet {
        &self.whole
    }

    /// Reads a set written as `dst=10.0.0.0/8,dport=0-1023`, each value in cell syntax.
    pub fn parse(&self, text: &str) -> Result<HeaderSet, CellError> {
        let (written, fields) = Match::parse(text, &self.fields)?;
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
        self.fields.binary_search(field).ok()
    }

    /// The set that constraints on some of `fields` describe. Fields that the layout lacks are
    /// passed over.
    pub(crate) fn set_of(&self, constraints: &[Constraint], fields: &[Field]) -> HeaderSet {
        let mut set = self.whole.clone();
        for (field, values) in constraints {
            if let Some(position) = self.position(&fields[*field as usize]) {
                set.0[position] = *values;
            }
        }
        set
    }

    /// A set of another layout of the same family, as a set of this one: fields that only that one
    /// has are dropped, and those that only this one has are free.
    pub(crate) fn adopt(&self, set: &HeaderSet, from: &Layout) -> HeaderSet {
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

pub(super) fn known_field(title: &str) -> Result<Field, CellError> {
    Field::parse(&title.trim().to_lowercase())?.ok_or_else(|| {
        let names: Vec<_> = STANDARD.iter().map(|field| field.0).collect();
        CellError::new(
            format!("`{title}` is not a field"),
            format!("use {} or NAME:BITS", names.join(", ")),
        )
    })
}
