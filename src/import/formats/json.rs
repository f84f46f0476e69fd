//! Walking JSON dumps while knowing the line of each part.

use std::fmt;

use serde::Deserialize;
use serde::de::{Deserializer, MapAccess, Visitor};
use serde_json::value::RawValue;

use crate::error::Problem;

pub struct Json<'a> {
    file: &'a str,
    text: &'a str,
    line_ends: Vec<usize>,
}

impl<'a> Json<'a> {
    pub fn new(file: &'a str, text: &'a str) -> Json<'a> {
        Json { file, text, line_ends: memchr::memchr_iter(b'\n', text.as_bytes()).collect() }
    }

    /// The values that follow each other in the file.
    pub fn values(&self) -> Result<Vec<&'a RawValue>, Problem> {
        let values: Result<_, _> =
            serde_json::Deserializer::from_str(self.text).into_iter().collect();
        values.map_err(|error| {
            let remedy = "dump it again, with nothing but the command's JSON in the file";
            Problem::new(self.file, format!("the JSON is cut short or damaged: {error}"), remedy)
                .at(error.line() as u64)
        })
    }

    pub fn line(&self, part: &RawValue) -> u64 {
        let offset = part.get().as_ptr().addr() - self.text.as_ptr().addr();
        self.line_ends.partition_point(|&end| end < offset) as u64 + 1
    }

    /// `what` names what the part should be.
    pub fn parse<T: Deserialize<'a>>(&self, part: &'a RawValue, what: &str) -> Result<T, Problem> {
        serde_json::from_str(part.get()).map_err(|error| {
            let (line, error) =
                (self.line(part) + (error.line() as u64).saturating_sub(1), error.to_string());
            let cause =
                format!("not {what}: {}", error.split(" at line ").next().unwrap_or_default());
            Problem::new(self.file, cause, "check that the format is the right one for this file")
                .at(line)
        })
    }
}

/// An object's members in their order, with any repeated key kept.
pub struct JsonMembers<'a>(pub Vec<(String, &'a RawValue)>);

impl<'de> Deserialize<'de> for JsonMembers<'de> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(JsonMembers(Vec::new()))
    }
}

impl<'de> Visitor<'de> for JsonMembers<'de> {
    type Value = Self;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<A: MapAccess<'de>>(mut self, mut map: A) -> Result<Self, A::Error> {
        while let Some(member) = map.next_entry()? {
            self.0.push(member);
        }
        Ok(self)
    }
}
