//! Helpers for the small tables of `ip`. Their JSON is turned into the lines of the text form, so
//! that one parser reads both.

use serde_json::Value;

use super::route_json::json_word;
use crate::error::{Error, Problems};
use crate::header::CellError;
use crate::import::files::CommandOutput;
use crate::import::syntax::Json;

/// Calls `read` with the words of each line, and collects the errors. `as_text` turns an item of
/// the JSON into lines.
pub fn each_entry(
    output: &CommandOutput,
    warnings: &mut Vec<String>,
    as_text: fn(&Value) -> String,
    mut read: impl FnMut(u64, &[&str]) -> Result<(), CellError>,
) -> Result<(), Error> {
    let mut problems = Problems::default();
    let mut take = |line: u64, text: &str| {
        // `ip -o` puts a backslash where a line would end.
        for part in text.split(['\\', '\n']).filter(|part| !part.trim().is_empty()) {
            if let Err(error) = read(line, &part.split_whitespace().collect::<Vec<_>>()) {
                problems.push(output.problem(line, error).quoting(part.trim()));
            }
        }
    };
    match Json::of(output, warnings) {
        Some(json) => {
            for item in json.items("a list")? {
                take(json.line(item), &as_text(&json.parse(item, "an entry")?));
            }
        }
        None => output.lines().for_each(|(line, text)| take(line, text)),
    }
    problems.into_result()
}

/// The text `word VALUE ` for a member of a JSON object. It is just the word for `null` and `true`,
/// and empty if the member is absent.
pub fn member_as_words(object: &Value, member: &str, word: &str) -> String {
    match object.get(member) {
        None => String::new(),
        Some(Value::Null | Value::Bool(true)) => format!("{word} "),
        Some(value) => format!("{word} {} ", json_word(value)),
    }
}

pub fn not_a_line_of(command: &str) -> CellError {
    CellError::new(
        format!("not a line of `{command}`"),
        "check that the dump is whole, and has nothing else in it",
    )
}
