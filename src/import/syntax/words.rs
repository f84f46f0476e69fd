//! Helpers for a line that has been split into words.

/// The word after `key`.
pub fn word_after<'a>(words: &[&'a str], key: &str) -> Option<&'a str> {
    words.windows(2).find(|pair| pair[0] == key).map(|pair| pair[1])
}
