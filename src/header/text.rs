//! Writing sets and packets: in cell syntax, and as people say them.

use std::fmt::Write;
use std::net::{Ipv4Addr, Ipv6Addr};

use super::family::Family;
use super::field::{Field, FieldKind};
use super::layout::Layout;
use super::names;
use super::set::HeaderSet;
use super::values::{Values, low_bits};

impl Layout {
    /// The set as people write it, such as `10.3.0.0/16 tcp dport 22`.
    pub fn describe(&self, set: &HeaderSet) -> String {
        self.describe_within(set, self.whole())
    }

    /// The set in cell syntax, a `(column, cell)` pair for each field.
    pub fn cells(&self, set: &HeaderSet) -> Vec<(String, String)> {
        let cell = |(field, values): (&Field, &Values)| {
            let mut text = String::new();
            write_cell(&mut text, values, field, self.family());
            (field.title(), text)
        };
        self.fields().iter().zip(&set.0).map(cell).collect()
    }

    /// Only what tells `set` from `outer`.
    pub(crate) fn describe_within(&self, set: &HeaderSet, outer: &HeaderSet) -> String {
        let mut text = String::new();
        for ((field, values), outer) in self.fields().iter().zip(&set.0).zip(&outer.0) {
            if values == outer {
                continue;
            }
            if !text.is_empty() {
                text.push(' ');
            }
            let is_named = field.kind == FieldKind::Protocol
                && values.lo() == values.hi()
                && names::protocol_name(values.lo()).is_some();
            if field.name != "dst" && !is_named {
                text.extend([&field.name, " "]);
            }
            write_cell(&mut text, values, field, self.family());
        }
        match self.fields().first().filter(|field| field.is_address()) {
            _ if !text.is_empty() => {}
            Some(field) => write_cell(&mut text, set.lead(), field, self.family()),
            None => text.push_str("all traffic"),
        }
        text
    }
}

/// The packet as `(field, value)` pairs.
pub fn packet_cells(layout: &Layout, packet: &[u128]) -> Vec<(String, String)> {
    let names = layout.fields().iter().map(|field| field.name.clone());
    names.zip(layout.cells(&HeaderSet::of_packet(packet)).into_iter().map(|cell| cell.1)).collect()
}

/// Appends the cell that reads back as `values`. A whole address field is written as a prefix
/// of length 0, which keeps its family.
pub fn write_cell(out: &mut String, values: &Values, field: &Field, family: Family) {
    let bits = field.bits(family);
    let value = |out: &mut String, number| write_value(out, number, field, family);
    if !field.is_address() && values.last_index() == low_bits(bits) {
        out.push('*');
    } else if values.lo() == values.hi() {
        match names::protocol_name(values.lo()).filter(|_| field.kind == FieldKind::Protocol) {
            Some(name) => out.push_str(name),
            None => value(out, values.lo()),
        }
    } else if field.is_address() && values.is_prefix() {
        value(out, values.lo());
        out.extend(["/", itoa::Buffer::new().format(bits - values.block_bits())]);
    } else {
        let has_range = values.is_interval() || !values.is_pattern();
        if has_range {
            value(out, values.lo());
            out.push('-');
            value(out, values.hi());
        }
        if !values.is_interval() {
            if has_range {
                out.push('&');
            }
            let mask = values.mask() & low_bits(bits);
            if matches!(field.kind, FieldKind::Address | FieldKind::Mac) {
                value(out, values.lo() & mask);
                out.push('/');
                value(out, mask);
            } else {
                let _ = write!(out, "{:#x}/{mask:#x}", values.lo() & mask);
            }
        }
    }
}

fn write_value(out: &mut String, number: u128, field: &Field, family: Family) {
    // Writing to a String cannot fail.
    let _ = match (field.kind, family) {
        (FieldKind::Address, Family::Ipv4) => {
            for (index, octet) in Ipv4Addr::from(number as u32).octets().into_iter().enumerate() {
                if index > 0 {
                    out.push('.');
                }
                out.push_str(itoa::Buffer::new().format(octet));
            }
            Ok(())
        }
        (FieldKind::Address, Family::Ipv6) => write!(out, "{}", Ipv6Addr::from(number)),
        (FieldKind::Mac, _) => {
            let [.., a, b, c, d, e, f] = number.to_be_bytes();
            write!(out, "{a:02x}:{b:02x}:{c:02x}:{d:02x}:{e:02x}:{f:02x}")
        }
        (FieldKind::EtherType, _) => write!(out, "{number:#06x}"),
        _ => out.write_str(itoa::Buffer::new().format(number)),
    };
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::header::parse_cell;

    #[test]
    fn written_cells_read_back_at_real_widths() {
        let mut rng = fastrand::Rng::with_seed(7);
        for title in ["dst", "proto", "dport", "eth_src", "eth_type", "h:32", "h:128"] {
            let field = Field::parse(title).unwrap().unwrap();
            for family in Family::BOTH.repeat(300) {
                let bits = field.bits(family);
                let mut number = || rng.u128(..) & rng.u128(..) & low_bits(rng.u32(0..=bits));
                let a = number();
                let b = number();
                let value = number();
                let mask = number();
                let range = Values::range(a.min(b), a.max(b));
                let masked = Values::masked(value, mask, bits);
                for values in
                    [Some(range), Some(masked), range.intersection(&masked)].iter().flatten()
                {
                    let mut cell = String::new();
                    write_cell(&mut cell, values, &field, family);
                    let read = parse_cell(&cell, &field).unwrap();
                    assert_eq!(
                        read.first().map_or(Values::all(bits), |t| t.values),
                        *values,
                        "{cell}"
                    );
                }
            }
        }
    }

    #[test]
    fn sets_read_as_people_write_them() {
        let layout = Layout::new(Family::Ipv4, &["dport", "proto", "src", "dst"]).unwrap();
        let said = |text| layout.describe(&layout.parse(text).unwrap());
        assert_eq!(said("dport=22,proto=6,dst=10.3.0.0/16"), "10.3.0.0/16 tcp dport 22");
        assert_eq!(said("src=10.0.0.1,proto=200"), "src 10.0.0.1 proto 200");
        assert_eq!(said(""), "0.0.0.0/0");
    }
}
