//! Setting fields of a header.

use std::collections::BTreeMap;
use std::fmt;
use std::net::Ipv4Addr;

use smallvec::{SmallVec, smallvec};

use super::cell_error::CellError;
use super::family::Family;
use super::field::Field;
use super::layout::Layout;
use super::matches::{Match, ParsedMatch};
use super::set::{HeaderSet, Packet};
use super::text::write_cell;
use super::values::{Values, low_bits};
use crate::util::Id;

/// What a `set` cell says. Each field gets one value, or the high bits of a prefix.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Rewrite {
    /// That of its addresses, if it sets any.
    pub family: Option<Family>,
    /// Sorted.
    pub fields: Vec<(Field, Values)>,
}

impl Rewrite {
    /// Reads `dst=10.0.0.5 dport=8080`.
    pub fn parse(text: &str, known: &[Field]) -> Result<Rewrite, CellError> {
        let pairs: Vec<&str> =
            text.split([' ', '\t', ';', ',']).filter(|pair| !pair.is_empty()).collect();
        let ParsedMatch { written, fields } = Match::parse(&pairs.join(","), known)?;
        if written.constraints.len() < pairs.len()
            || written.constraints.iter().any(|it| !it.values.is_prefix())
        {
            return Err(CellError::new(
                "a field is set to no one value",
                "give it one value, or a prefix for its high bits alone",
            ));
        }
        let mut fields: Vec<(Field, Values)> = written
            .constraints
            .iter()
            .map(|it| (fields[it.field.index()].clone(), it.values))
            .collect();
        fields.sort();
        Ok(Rewrite { family: written.family, fields })
    }

    pub fn sets_source(&self) -> bool {
        self.fields.iter().any(|(field, _)| field.name == "src")
    }

    /// The one IPv4 address that it sets the source to, if it does.
    pub fn ipv4_source(&self) -> Option<Ipv4Addr> {
        let (_, values) = self.fields.iter().find(|(field, _)| field.name == "src")?;
        let is_one_address = self.family == Some(Family::Ipv4) && values.block_bits() == 0;
        is_one_address.then(|| Ipv4Addr::from_bits(values.lo() as u32))
    }

    /// This one, and then another.
    pub fn then(&self, later: &Rewrite) -> Rewrite {
        let mut fields: BTreeMap<Field, Values> = self.fields.iter().cloned().collect();
        for (field, values) in &later.fields {
            let over = |earlier: &Values| {
                Values::block(
                    overwritten(earlier.lo(), values),
                    earlier.block_bits().min(values.block_bits()),
                )
            };
            fields.insert(field.clone(), fields.get(field).map_or(*values, over));
        }
        Rewrite { family: self.family.or(later.family), fields: fields.into_iter().collect() }
    }

    /// What it does to the fields that a layout has.
    pub fn in_layout(&self, layout: &Layout) -> PlacedRewrite {
        PlacedRewrite(
            self.fields
                .iter()
                .filter_map(|(field, values)| Some((layout.position(field)?, *values)))
                .collect(),
        )
    }

    pub fn apply(&self, layout: &Layout, packet: &[u128]) -> Packet {
        let mut packet = packet.to_vec();
        for (place, values) in self.in_layout(layout).0 {
            packet[place] = overwritten(packet[place], &values);
        }
        packet
    }
}

/// The places and values that a rewrite sets in one layout.
pub struct PlacedRewrite(pub SmallVec<[(usize, Values); 2]>);

impl PlacedRewrite {
    /// Whether both give single values to the same fields. A set that has the values of both then has
    /// the same preimage under them.
    pub fn sets_same_fields_wholly(&self, other: &PlacedRewrite) -> bool {
        let is_alike = |(a, b): (&(usize, Values), &(usize, Values))| {
            a.0 == b.0 && a.1.block_bits() == 0 && b.1.block_bits() == 0
        };
        self.0.len() == other.0.len() && self.0.iter().zip(&other.0).all(is_alike)
    }

    /// The headers of `within` that it maps into `set`, as sets that do not overlap. They are one
    /// at most, unless a prefix is set in a field of which `set` has a range.
    pub fn preimage(
        &self,
        layout: &Layout,
        set: &HeaderSet,
        within: &HeaderSet,
    ) -> SmallVec<[HeaderSet; 1]> {
        let mut parts: SmallVec<[HeaderSet; 1]> = smallvec![set.clone()];
        for &(place, values) in &self.0 {
            let whole = layout.whole().0[place];
            if values.block_bits() == 0 && set.0[place].contains(&values) {
                parts.iter_mut().for_each(|part| part.0[place] = whole);
                continue;
            }
            let bits = whole.block_bits();
            let kept = low_bits(values.block_bits());
            let reached = set.0[place]
                .intersection(&values)
                .map(|reached| reached.patterns())
                .unwrap_or_default();
            let freed = |part: &HeaderSet, pattern: &Values| {
                let mut part = part.clone();
                part.0[place] = Values::masked(pattern.lo(), pattern.mask() & kept, bits);
                part
            };
            parts = parts
                .iter()
                .flat_map(|part| reached.iter().map(|pattern| freed(part, pattern)))
                .collect();
        }
        parts.iter().filter_map(|part| part.intersection(within)).collect()
    }
}

fn overwritten(value: u128, by: &Values) -> u128 {
    value & low_bits(by.block_bits()) | by.lo()
}

impl fmt::Display for Rewrite {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let family = self.family.unwrap_or(Family::Ipv4);
        let pair = |(field, values): &(Field, Values)| {
            let mut text = format!("{}=", field.name);
            write_cell(&mut text, values, field, family);
            if values.block_bits() == 0 {
                text.split('/').next().unwrap_or_default().to_owned()
            } else {
                text
            }
        };
        f.write_str(&self.fields.iter().map(pair).collect::<Vec<_>>().join(" "))
    }
}
