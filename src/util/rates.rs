//! Rates in bit/s, such as `2.5G`.

const UNITS: [(&str, f64); 4] = [("T", 1e12), ("G", 1e9), ("M", 1e6), ("k", 1e3)];

/// Reads `1500`, `2.5G` or `100 Mbit/s`. A rate in bytes, such as `1GB`, is refused.
pub fn parse_rate(text: &str) -> Option<f64> {
    let text = text.trim();
    let text = ["bit/s", "bps", "b/s"].iter().find_map(|it| text.strip_suffix(it)).unwrap_or(text);
    let with_unit = |&(unit, factor): &(&str, f64)| {
        let number = text.strip_suffix(|c: char| c.to_string().eq_ignore_ascii_case(unit))?;
        Some((number, factor))
    };
    let (number, factor) = UNITS.iter().find_map(with_unit).unwrap_or((text, 1.0));
    let rate = rounded(number.trim().parse::<f64>().ok()? * factor);
    // The upper bound keeps every sum of rates finite.
    (0.0..=1e30).contains(&rate).then_some(rate.abs())
}

/// To four digits, for people.
pub fn rate_text(rate: f64) -> String {
    let (unit, factor) = UNITS.into_iter().find(|unit| rate >= unit.1).unwrap_or(("", 1.0));
    format!("{}{unit}", to_digits(rate / factor, 4))
}

/// To twelve digits. That removes the noise of sums, so that three thirds of `1G` are `1G`.
pub fn rounded(number: f64) -> f64 {
    to_digits(number, 12)
}

pub fn to_digits(number: f64, digits: usize) -> f64 {
    format!("{number:.*e}", digits - 1).parse().unwrap_or(number)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rates_are_in_bits() {
        for (text, rate) in [("1500", 1500.0), ("2.5G", 2.5e9), ("100 Mbit/s", 1e8), ("1e3k", 1e6)]
        {
            assert_eq!(parse_rate(text), Some(rate));
        }
        for text in ["", "-1", "1GB", "nan", "inf", "G", "1,5G"] {
            assert_eq!(parse_rate(text), None, "{text}");
        }
        assert_eq!(rate_text(1.23456e9), "1.235G");
    }
}
