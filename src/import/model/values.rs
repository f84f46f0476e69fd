//! Addresses and numbers, as dumps write them.

use std::net::IpAddr;

use super::device::Mac;
use crate::header::CellError;
use crate::input::text::whole_number;

/// An address, without any `%zone`; an IPv4 address in IPv6 form is IPv4.
pub fn parse_address(text: &str) -> Result<IpAddr, CellError> {
    let address = text.split('%').next().and_then(|text| text.parse::<IpAddr>().ok());
    address.map(|address| address.to_canonical()).ok_or_else(|| {
        CellError::new("not an address", "check that the dump is whole and has numeric addresses")
    })
}

/// An empty cell is 0.
pub fn parse_number(text: &str) -> Result<u64, CellError> {
    let number = if text.is_empty() { Ok(0) } else { whole_number(text) };
    number.map_err(|_| CellError::new("not a whole number", "check that the dump is whole"))
}

/// `None` for no MAC address, or all zeros.
pub fn parse_mac(text: &str) -> Option<Mac> {
    let digits: String = text.chars().filter(char::is_ascii_hexdigit).collect();
    Mac::from_str_radix(&digits, 16).ok().filter(|&mac| mac != 0 && digits.len() == 12)
}
