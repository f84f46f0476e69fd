//! Address families, and the fields of a header with their widths.

use super::cell_error::CellError;
use super::family::Family;

/// The most match columns that a header may have.
pub const MAX_FIELDS: usize = 256;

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
                let rank = STANDARD.len();
                let name = name.to_owned();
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

pub fn known_field(title: &str) -> Result<Field, CellError> {
    Field::parse(&title.trim().to_lowercase())?.ok_or_else(|| {
        let names: Vec<_> = STANDARD.iter().map(|field| field.0).collect();
        CellError::new(
            format!("`{title}` is not a field"),
            format!("use {} or NAME:BITS", names.join(", ")),
        )
    })
}
