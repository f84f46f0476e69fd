//! The small tables of `ip`, whose JSON is read as the lines that the text would have.

use serde_json::Value;

use super::route_json::json_word;
use crate::error::{Error, Problems};
use crate::header::CellError;
use crate::import::formats::capture::Printout;
use crate::import::formats::json::Json;

/// Reads each line with `read`, and collects what is wrong with them. `as_text` gives the lines
/// for an item of the JSON.
pub fn each_entry(
    printout: &Printout,
    warnings: &mut Vec<String>,
    as_text: fn(&Value) -> String,
    mut read: impl FnMut(u64, &[&str]) -> Result<(), CellError>,
) -> Result<(), Error> {
    let mut problems = Problems::default();
    let mut take = |line: u64, text: &str| {
        // `ip -o` puts a backslash where a line would end.
        for part in text.split(['\\', '\n']).filter(|part| !part.trim().is_empty()) {
            if let Err(error) = read(line, &part.split_whitespace().collect::<Vec<_>>()) {
                problems.push(printout.problem(line, error).quoting(part.trim()));
            }
        }
    };
    match Json::of(printout, warnings) {
        Some(json) => {
            for item in json.items("a list")? {
                take(json.line(item), &as_text(&json.parse(item, "an entry")?));
            }
        }
        None => printout.lines().for_each(|(line, text)| take(line, text)),
    }
    problems.into_result()
}

/// `word VALUE ` if the object has the member, with the word alone for `null` and `true`.
pub fn spelt(object: &Value, member: &str, word: &str) -> String {
    match object.get(member) {
        None => String::new(),
        Some(Value::Null | Value::Bool(true)) => format!("{word} "),
        Some(value) => format!("{word} {} ", json_word(value)),
    }
}

/// The word after `key`.
pub fn word_after<'a>(words: &[&'a str], key: &str) -> Option<&'a str> {
    words.windows(2).find(|pair| pair[0] == key).map(|pair| pair[1])
}

pub fn not_a_line_of(command: &str) -> CellError {
    CellError::new(
        format!("not a line of `{command}`"),
        "check that the dump is whole, and has nothing else in it",
    )
}
