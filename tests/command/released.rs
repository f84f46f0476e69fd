//! What release 852a613 stored still opens, and gives the answers that it gave. These tests skip
//! where `../shared` is absent.

use serde_json::Value;

use crate::matching::departures;
use crate::scratch::Scratch;

/// Sentences for people, and what belongs to one run.
const FREE_TO_CHANGE: &[&str] = &["summary", "reason", "fate", "version", "timing"];

#[test]
fn the_commands_of_the_release_answer_as_they_did() {
    let Some(scratch) = Scratch::with_shared() else { return };
    let read = |name: &str| -> Value {
        serde_json::from_str(&scratch.read(&format!("shared/data/released/{name}"))).unwrap()
    };
    let commands = read("commands.json");
    assert!(commands.as_array().unwrap().len() >= 14);
    for command in commands.as_array().unwrap() {
        let arguments = command["arguments"].as_str().unwrap();
        let run = scratch.shell(&format!("cd shared/data/released && netatoms {arguments}"));
        assert_eq!(run.status, command["status"], "{arguments}: {}", run.err);
        let expected = read(command["answer"].as_str().unwrap());
        assert_eq!(departures(&run.json(), &expected, FREE_TO_CHANGE), [""; 0], "{arguments}");
    }
}
