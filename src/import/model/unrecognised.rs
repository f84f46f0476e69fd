//! A statement of a configuration that no parser knows.

/// These say little by themselves, so they do not count among a statement's keywords.
const PREFIXES: [&str; 6] = ["no", "default", "ip", "ipv4", "ipv6", "switchport"];
const MOST_KEYWORDS: usize = 2;
const LONGEST_KEYWORD: usize = 32;
/// What follows a word with one of these in it may be a secret.
const SECRET_MARKS: [&str; 7] = ["key", "pass", "secret", "community", "auth", "token", "psk"];

pub struct Unrecognised {
    /// Its first words, without any values. Like statements have the same keywords.
    pub keywords: String,
    /// The interface that it is configured on.
    pub interface: Option<String>,
    pub origin: String,
}

impl Unrecognised {
    pub fn new(words: &[&str], interface: Option<&str>, origin: String) -> Unrecognised {
        let is_keyword = |word: &str| {
            word.len() <= LONGEST_KEYWORD
                && word.starts_with(|c: char| c.is_ascii_lowercase())
                && word.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-_.".contains(&byte))
        };
        let prefixes = words.iter().take(2).take_while(|word| PREFIXES.contains(word)).count();
        let mut keywords = Vec::new();
        for &word in words.iter().take(prefixes + MOST_KEYWORDS).take_while(|word| is_keyword(word))
        {
            keywords.push(word);
            if SECRET_MARKS.iter().any(|mark| word.contains(mark)) {
                break;
            }
        }
        let keywords = if keywords.is_empty() {
            "(a line that is no statement)".to_owned()
        } else {
            keywords.join(" ")
        };
        let keywords =
            if interface.is_some() { format!("interface / {keywords}") } else { keywords };
        Unrecognised { keywords, interface: interface.map(str::to_owned), origin }
    }
}
