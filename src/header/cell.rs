//! Reading a match cell.

use std::net::{Ipv4Addr, Ipv6Addr};

use smallvec::SmallVec;

use super::cell_error::CellError;
use super::family::Family;
use super::field::{Field, FieldKind};
use super::names;
use super::values::{Values, low_bits};

/// One item of a match cell.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Term {
    pub values: Values,
    /// Set for an address.
    pub family: Option<Family>,
    /// The address had bits set under its prefix length.
    pub had_host_bits: bool,
}

/// The items of a trimmed cell: none for "every value", several for a list.
pub fn parse_cell(cell: &str, field: &Field) -> Result<SmallVec<[Term; 1]>, CellError> {
    let mut terms = SmallVec::new();
    let mut has_any = cell.is_empty();
    for item in cell.split([';', ',']).map(str::trim).filter(|_| !cell.is_empty()) {
        if item.is_empty() {
            return Err(CellError::new("the list has an empty item", "remove the extra separator"));
        } else if means_any(item, field) {
            has_any = true;
        } else {
            terms.push(parse_item(item, field)?);
        }
    }
    if is_grouped_number(cell) {
        return Err(CellError::new(
            "this could be one number with a thousands separator, or a list",
            "write the number without a comma, or the list with `;`",
        ));
    }
    if has_any && !terms.is_empty() {
        return Err(CellError::new("the list mixes `any` with values", "keep one or the other"));
    }
    Ok(terms)
}

/// `8,080` from a spreadsheet, and `443,0` where the comma is the decimal mark.
fn is_grouped_number(cell: &str) -> bool {
    let digits = |text: &str| !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit());
    cell.split_once(',').is_some_and(|(high, low)| {
        digits(high) && digits(low) && (low.starts_with('0') || high.len() <= 2 && low.len() == 3)
    })
}

fn means_any(item: &str, field: &Field) -> bool {
    item == "*"
        || item.eq_ignore_ascii_case("any")
        || field.is_address() && item.eq_ignore_ascii_case("default")
        || field.kind == FieldKind::Protocol && item.eq_ignore_ascii_case("ip")
}

fn parse_item(item: &str, field: &Field) -> Result<Term, CellError> {
    let Some((range, mask)) = item.split_once('&') else { return parse_simple(item, field) };
    let a = parse_simple(range.trim(), field)?;
    let b = parse_simple(mask.trim(), field)?;
    let values = a.values.intersection(&b.values).filter(|_| a.family == b.family);
    let values = values.ok_or_else(|| {
        CellError::new("no value is on both sides of the `&`", "correct the range or the mask")
    })?;
    Ok(Term { values, ..a })
}

fn parse_simple(item: &str, field: &Field) -> Result<Term, CellError> {
    if let Some(pattern) = strip_radix(item, "0b").filter(|_| !is_mac_shaped(item)) {
        return parse_pattern(pattern, field);
    }
    let spaced = || item.split_once(' ').filter(|_| field.is_address() && !item.contains('-'));
    if let Some((value, mask)) = item.split_once('/').or_else(spaced) {
        return parse_masked(value.trim(), mask.trim(), field);
    }
    // Names and MAC addresses have dashes of their own.
    let whole = parse_value(item, field);
    match (whole, item.split_once('-')) {
        (Ok(value), _) => Ok(value.term(Values::one(value.number))),
        (Err(_), Some((lo, hi))) if !lo.is_empty() && !hi.is_empty() => {
            let lo = parse_value(lo.trim(), field)?;
            let hi = parse_value(hi.trim(), field)?;
            if lo.family != hi.family {
                return Err(mixed_families());
            }
            if lo.number > hi.number {
                return Err(CellError::new("the range runs backwards", "put the low end first"));
            }
            Ok(lo.term(Values::range(lo.number, hi.number)))
        }
        (Err(error), _) => Err(error),
    }
}

fn parse_pattern(pattern: &str, field: &Field) -> Result<Term, CellError> {
    let family = match pattern.len() {
        _ if !field.is_address() => None,
        128 => Some(Family::Ipv6),
        _ => Some(Family::Ipv4),
    };
    let bits = field.bits(family.unwrap_or(Family::Ipv4));
    if !pattern.bytes().all(|byte| matches!(byte, b'0' | b'1' | b'*')) {
        return Err(CellError::new("a pattern has only 0, 1 and *", "write it like `0b10**1*`"));
    }
    if pattern.len() != bits as usize {
        return Err(CellError::new(
            format!("the pattern has {} bits, and `{}` has {bits}", pattern.len(), field.name),
            "write every bit of the field, high bit first",
        ));
    }
    let collect = |set: fn(u8) -> bool| pattern.bytes().fold(0, |x, b| x << 1 | u128::from(set(b)));
    let values = Values::masked(collect(|b| b == b'1'), collect(|b| b != b'*'), bits);
    Ok(Term { values, family, had_host_bits: false })
}

fn parse_masked(value: &str, mask: &str, field: &Field) -> Result<Term, CellError> {
    let value = parse_value(value, field)?;
    let bits = field.bits(value.family.unwrap_or(Family::Ipv4));
    let is_decimal = !mask.is_empty() && mask.bytes().all(|byte| byte.is_ascii_digit());
    let mask = if is_decimal && value.is_address_like {
        let length = mask.parse().ok().filter(|&length: &u32| length <= bits).ok_or_else(|| {
            let cause = format!("the prefix is longer than the address's {bits} bits");
            CellError::new(cause, format!("use a length from 0 to {bits}"))
        })?;
        low_bits(bits) & !low_bits(bits - length)
    } else {
        let mask = parse_value(mask, field)?;
        if mask.family != value.family {
            return Err(mixed_families());
        }
        check_mask_is_meant(&value, &mask, bits, is_decimal)?;
        mask.number
    };
    let had_host_bits = value.is_address_like && value.number & !mask != 0;
    Ok(Term { had_host_bits, ..value.term(Values::masked(value.number, mask, bits)) })
}

/// Refuses a mask that throws away bits of its value and looks like something else.
fn check_mask_is_meant(
    value: &Value,
    mask: &Value,
    bits: u32,
    is_decimal: bool,
) -> Result<(), CellError> {
    let inverse_netmask = mask.number & mask.number.wrapping_add(1) == 0;
    if value.number & !mask.number == 0 {
        Ok(())
    } else if bits == 32
        && mask.is_address_like
        && (inverse_netmask || mask.number >> 24 == 0 && value.number & mask.number == 0)
    {
        Err(CellError::new(
            "this looks like a Cisco wildcard, but in a mask a 1 must match",
            format!("invert it: /{}", Ipv4Addr::from(!(mask.number as u32))),
        ))
    } else if is_decimal && (1..=bits.into()).contains(&mask.number) && bits >= 16 {
        Err(CellError::new(
            "the number after `/` could be a mask or a prefix length",
            "write the mask in hexadecimal, like `0x10/0xf0`",
        ))
    } else {
        Ok(())
    }
}

#[derive(Clone, Copy)]
struct Value {
    number: u128,
    family: Option<Family>,
    /// Written as an IP or MAC address, so that `/24` after it is a prefix length.
    is_address_like: bool,
}

impl Value {
    fn term(self, values: Values) -> Term {
        Term { values, family: self.family, had_host_bits: false }
    }
}

fn parse_value(text: &str, field: &Field) -> Result<Value, CellError> {
    if field.is_address() {
        let (number, family) = parse_address(text).ok_or_else(|| unreadable(text, field))?;
        return Ok(Value { number, family: Some(family), is_address_like: true });
    }
    let bits = field.bits(Family::Ipv4);
    let spelled = match bits {
        48 => parse_mac(text),
        32 | 128 if !text.starts_with("0x") => {
            parse_address(text).filter(|found| found.1.bits() == bits).map(|found| found.0)
        }
        _ => None,
    };
    let number =
        spelled.or_else(|| parse_number(text)).or_else(|| names::value_of(field.kind, text));
    let number = number.ok_or_else(|| unreadable(text, field))?;
    if number > low_bits(bits) {
        return Err(CellError::new(
            format!("{text} does not fit the {bits} bits of `{}`", field.name),
            format!("use a value from 0 to {}", low_bits(bits)),
        ));
    }
    Ok(Value { number, family: None, is_address_like: spelled.is_some() })
}

fn parse_address(text: &str) -> Option<(u128, Family)> {
    if text.contains(':') {
        Some((text.parse::<Ipv6Addr>().ok()?.into(), Family::Ipv6))
    } else if let Some(digits) = strip_radix(text, "0x") {
        let family = Family::BOTH.into_iter().find(|f| f.bits() as usize == 4 * digits.len())?;
        Some((parse_digits(digits, 16)?, family))
    } else {
        Some((u32::from(text.parse::<Ipv4Addr>().ok()?).into(), Family::Ipv4))
    }
}

fn is_mac_shaped(text: &str) -> bool {
    text.contains([':', '.', '-'])
}

fn parse_mac(text: &str) -> Option<u128> {
    let (separator, groups) = [(':', 6), ('-', 6), ('.', 3)]
        .into_iter()
        .find(|&(separator, groups)| text.split(separator).count() == groups)?;
    let width = 12 / groups;
    text.split(separator).try_fold(0, |mac, group| {
        let value = parse_digits(group, 16).filter(|_| group.len() == width)?;
        Some(mac << (4 * width) | value)
    })
}

fn parse_number(text: &str) -> Option<u128> {
    match (strip_radix(text, "0x"), text.split_once('.')) {
        (Some(digits), _) => parse_digits(digits, 16),
        // `443.0` from pandas; `8.000` may be eight thousand, and is refused.
        (None, Some((whole, "0" | "00"))) => parse_digits(whole, 10),
        (None, _) => parse_digits(text, 10),
    }
}

fn parse_digits(digits: &str, radix: u32) -> Option<u128> {
    u128::from_str_radix(digits, radix).ok().filter(|_| !digits.starts_with('+'))
}

fn strip_radix<'a>(text: &'a str, prefix: &str) -> Option<&'a str> {
    let (head, digits) = text.split_at_checked(2)?;
    head.eq_ignore_ascii_case(prefix).then_some(digits)
}

fn mixed_families() -> CellError {
    CellError::new("IPv4 and IPv6 in one cell", "write both parts in one family")
}

fn unreadable(text: &str, field: &Field) -> CellError {
    if text.contains('*') && text.bytes().all(|byte| matches!(byte, b'0' | b'1' | b'*')) {
        return CellError::new(
            "a bare pattern is ambiguous, since `10` would be the number ten",
            format!("write `0b{text}`, with every bit of the field"),
        );
    }
    let has_leading_zero = |part: &str| part.len() > 1 && part.starts_with('0');
    let (what, examples) = match field.kind {
        FieldKind::Address if text.contains('.') && text.split('.').any(has_leading_zero) => {
            ("an address: a leading zero could mean octal", "10.0.0.1, without leading zeros")
        }
        FieldKind::Address => ("an address", "10.0.0.1, 10.0.0.0/8 or 2001:db8::/32"),
        FieldKind::Protocol => ("a protocol", "tcp, udp, icmp or a number"),
        FieldKind::Port => ("a port", "443, https or 1024-65535"),
        FieldKind::Mac => ("a MAC address", "00:00:5e:00:53:01"),
        _ => ("a value of this field", "16, 0x10, 16-31, 0x10/0xf0 or a 0b pattern"),
    };
    CellError::new(format!("not {what}"), format!("write it like {examples}"))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(title: &str, cell: &str) -> Result<Vec<(u128, u128, u128)>, CellError> {
        let terms = parse_cell(cell, &Field::parse(title).unwrap().unwrap())?;
        Ok(terms
            .iter()
            .map(|t| (t.values.lo(), t.values.hi(), t.values.last_index() + 1))
            .collect())
    }

    #[test]
    fn every_syntax_gives_its_values() {
        for (title, cell, expected) in [
            ("dport", "443", (443, 443, 1)),
            ("dport", "0x1BB", (443, 443, 1)),
            ("dport", "443.0", (443, 443, 1)),
            ("dport", "HTTPS", (443, 443, 1)),
            ("dport", "ftp-data", (20, 20, 1)),
            ("dport", "1024 - 65535", (1024, 65535, 64512)),
            ("dport", "3-12&0x1/0x1", (3, 11, 5)),
            ("proto", "0x10/0xf0", (16, 31, 16)),
            ("dscp", "0b10**1*", (34, 47, 8)),
            ("dst", "10.0.0.0/8", (10 << 24, (11 << 24) - 1, 1 << 24)),
            ("dst", "10.0.0.9/255.0.0.0", (10 << 24, (11 << 24) - 1, 1 << 24)),
            ("dst", "10.0.0.0 255.0.0.0", (10 << 24, (11 << 24) - 1, 1 << 24)),
            ("dst", "0.0.0.5-0.0.0.9", (5, 9, 5)),
            ("dst", "0.0.0.1/255.255.0.255", (1, 0xff01, 256)),
            ("dst", "0.0.0.1/0.0.0.255", (1, 0xffff_ff01, 1 << 24)),
            ("src", "::10/124", (16, 31, 16)),
            ("eth_dst", "00-00-00-00-01-0A", (266, 266, 1)),
            ("eth_dst", "0b00.0000.0000/40", (11 << 40, (11 << 40) + 255, 256)),
        ] {
            assert_eq!(read(title, cell), Ok(vec![expected]), "{title} {cell}");
        }
        assert_eq!(read("dport", "80; 443"), Ok(vec![(80, 80, 1), (443, 443, 1)]));
        for cell in ["", "*", "ANY", "default"] {
            assert_eq!(read("dst", cell), Ok(vec![]));
        }
    }

    #[test]
    fn ambiguous_cells_name_their_cause() {
        for (title, cell, cause) in [
            ("h:4", "10*1", "bare pattern"),
            ("h:4", "0b10*", "has 3 bits"),
            ("dst", "10.0.0.0/0.0.0.255", "Cisco wildcard"),
            ("dst", "10.0.0.1 0.0.0.0", "Cisco wildcard"),
            ("dst", "10.0.0.0/33", "longer than"),
            ("dst", "010.0.0.1", "octal"),
            ("dst", "10.0.0.1-::1", "IPv4 and IPv6"),
            ("dport", "65536", "does not fit"),
            ("dport", "9-3", "backwards"),
            ("dport", "8,080", "thousands"),
            ("dport", "1024/6", "prefix length"),
            ("dport", "80;", "empty item"),
            ("dport", "4.5", "not a port"),
        ] {
            let error = read(title, cell).unwrap_err();
            assert!(error.cause.contains(cause), "{cell}: {error}");
        }
    }
}
