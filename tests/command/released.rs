//! What each release stored still opens, and gives the answers that it gave then. These tests skip
//! where `../shared` is absent.

use serde_json::Value;

use crate::matching::departures;
use crate::scratch::Scratch;

/// Sentences for people, and what belongs to one run.
const FREE_TO_CHANGE: &[&str] = &["summary", "reason", "fate", "version", "timing"];

#[test]
fn the_commands_of_852a613_answer_as_they_did() {
    replay("released", 14);
}

#[test]
fn the_commands_of_d8cae47_answer_as_they_did() {
    replay("released-d8cae47", 12);
}

/// Runs the `commands.json` of a release in the folder of the files that it stored.
fn replay(folder: &str, commands_at_least: usize) {
    let Some(scratch) = Scratch::with_shared() else { return };
    let read = |name: &str| -> Value {
        serde_json::from_str(&scratch.read(&format!("shared/data/{folder}/{name}"))).unwrap()
    };
    let commands = read("commands.json");
    assert!(commands.as_array().unwrap().len() >= commands_at_least);
    for command in commands.as_array().unwrap() {
        let arguments = command["arguments"].as_str().unwrap();
        let run = scratch.shell(&format!("cd shared/data/{folder} && netatoms {arguments}"));
        assert_eq!(run.status, command["status"], "{arguments}: {}", run.err);
        let expected = read(command["answer"].as_str().unwrap());
        assert_eq!(departures(&run.json(), &expected, FREE_TO_CHANGE), [""; 0], "{arguments}");
    }
}
