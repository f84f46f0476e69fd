//! Tells the hosts that print the same rules, though their counters and dates differ.

use std::ops::Range;

use twox_hash::XxHash3_128;

use crate::import::files::CommandOutput;

/// A hash of an output without the parts that `varying` finds, which must come in order.
pub fn hash_without(output: &CommandOutput, varying: impl Iterator<Item = Range<usize>>) -> u128 {
    let text = output.text.as_bytes();
    let mut hasher = XxHash3_128::new();
    hasher.write(&output.first_line.to_le_bytes());
    hasher.write(&[output.command.family.map_or(0, |family| family as u8 + 1)]);
    let mut from = 0;
    for part in varying {
        if part.start >= from {
            hasher.write(&text[from..part.start]);
            from = part.end;
        }
    }
    hasher.write(&text[from..]);
    hasher.finish_128()
}

/// The run of bytes from `start` on that pass a test.
pub fn run_from(text: &str, start: usize, test: impl Fn(u8) -> bool) -> Range<usize> {
    start..start + text.as_bytes()[start..].iter().take_while(|&&byte| test(byte)).count()
}
