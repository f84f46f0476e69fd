//! Prefixes as routers print them, parsed without the general parser's generality.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr};

use ipnet::IpNet;

/// `a.b.c.d` or IPv6 in groups, with or without `/length`. `None` for any other spelling, valid or not.
#[inline]
pub fn parse_plain_prefix(text: &[u8]) -> Option<IpNet> {
    split_plain_prefix(text).filter(|(_, rest)| rest.is_empty()).map(|(prefix, _)| prefix)
}

/// Such a prefix at the start of a text, and what follows it.
#[inline]
pub fn split_plain_prefix(text: &[u8]) -> Option<(IpNet, &[u8])> {
    let (address, rest): (IpAddr, _) = match ipv4(text) {
        Some((address, rest)) => (address.into(), rest),
        None => ipv6(text).map(|(address, rest)| (address.into(), rest))?,
    };
    let Some(length) = rest.strip_prefix(b"/") else { return Some((address.into(), rest)) };
    let (length, rest) = octet(length)?;
    Some((IpNet::new(address, length).ok()?, rest))
}

/// A number up to 255 without leading zeros, and what follows it.
#[inline(always)]
fn octet(text: &[u8]) -> Option<(u8, &[u8])> {
    let digit = |byte: &u8| u32::from(byte - b'0');
    let (value, rest) = match text {
        [a @ b'1'..=b'9', b @ b'0'..=b'9', c @ b'0'..=b'9', rest @ ..] => {
            (100 * digit(a) + 10 * digit(b) + digit(c), rest)
        }
        [a @ b'1'..=b'9', b @ b'0'..=b'9', rest @ ..] => (10 * digit(a) + digit(b), rest),
        [a @ b'0'..=b'9', rest @ ..] => (digit(a), rest),
        _ => return None,
    };
    Some((value.try_into().ok()?, rest))
}

#[inline(always)]
fn ipv4(text: &[u8]) -> Option<(Ipv4Addr, &[u8])> {
    let (first, mut rest) = octet(text)?;
    let mut bits = u32::from(first);
    for _ in 0..3 {
        let (next, after) = octet(rest.strip_prefix(b".")?)?;
        bits = bits << 8 | u32::from(next);
        rest = after;
    }
    Some((bits.into(), rest))
}

#[inline]
fn ipv6(text: &[u8]) -> Option<(Ipv6Addr, &[u8])> {
    let mut groups = [0u16; 8];
    let mut count = 0;
    let (mut gap, mut rest) = text.strip_prefix(b"::").map_or((None, text), |rest| (Some(0), rest));
    // An address may end in its gap.
    while gap != Some(count) || !matches!(rest, [] | [b'/', ..]) {
        let digits = rest.iter().take(4).map_while(|&byte| char::from(byte).to_digit(16));
        let (group, length) =
            digits.fold((0, 0), |(group, length), digit| (group << 4 | digit as u16, length + 1));
        *groups.get_mut(count).filter(|_| length > 0)? = group;
        count += 1;
        rest = &rest[length..];
        match rest {
            [b':', b':', after @ ..] if gap.is_none() => {
                gap = Some(count);
                rest = after;
            }
            [b':', after @ ..] => rest = after,
            _ => break,
        }
    }
    if gap.is_some() == (count == 8) {
        return None;
    }
    let bits = groups.iter().enumerate().take(count).fold(0, |bits, (index, &group)| {
        let place = if gap.is_some_and(|gap| index >= gap) { count - 1 - index } else { 7 - index };
        bits | u128::from(group) << (16 * place)
    });
    Some((bits.into(), rest))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_agrees_with_the_standard_library_on_sound_and_damaged_prefixes() {
        let mut rng = fastrand::Rng::with_seed(2);
        for _ in 0..50_000 {
            let groups = [(); 8].map(|()| (rng.u16(..0xffff) >> rng.u32(..16)) * rng.u16(..2));
            let address = if rng.bool() {
                IpAddr::from(groups)
            } else {
                Ipv4Addr::from_bits(rng.u32(..)).into()
            };
            let sound = IpNet::new(address, rng.u8(..=32)).unwrap();
            let mut text = sound.to_string().into_bytes();
            assert_eq!(parse_plain_prefix(&text), Some(sound));
            let place = rng.usize(..text.len());
            let byte = b"0129aFg.:/"[rng.usize(..10)];
            match rng.u8(..4) {
                0 => text[place] = byte,
                1 => text.insert(place, byte),
                2 => text.truncate(place),
                _ => drop(text.remove(place)),
            }
            let parsed = parse_plain_prefix(&text);
            let text = String::from_utf8(text).unwrap();
            if let Some(parsed) = parsed {
                let (address, length) = text.split_once('/').unwrap_or((&text, ""));
                assert_eq!(address.parse(), Ok(parsed.addr()), "{text}");
                assert_eq!(
                    length.parse().unwrap_or(parsed.max_prefix_len()),
                    parsed.prefix_len(),
                    "{text}"
                );
            }
        }
    }
}
