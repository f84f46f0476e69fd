//! Comparing an answer with an expected one, which may have fewer keys.

use serde_json::{Value, json};

/// Where `answer` lacks something of `expected` or differs from it. Keys in `ignored` are not
/// compared.
pub fn departures(answer: &Value, expected: &Value, ignored: &[&str]) -> Vec<String> {
    let under = |place: &dyn ToString, answer, expected| {
        let place = place.to_string();
        departures(answer, expected, ignored).into_iter().map(move |rest| format!("/{place}{rest}"))
    };
    match (answer, expected) {
        (Value::Object(found), Value::Object(wanted)) => wanted
            .iter()
            .filter(|(key, _)| !ignored.contains(&key.as_str()))
            .flat_map(|(key, member)| match found.get(key) {
                Some(found) => under(key, found, member).collect(),
                None => vec![format!("/{key} is missing")],
            })
            .collect(),
        (Value::Array(found), Value::Array(wanted)) if found.len() == wanted.len() => {
            (0..wanted.len()).flat_map(|at| under(&at, &found[at], &wanted[at])).collect()
        }
        _ if answer == expected => Vec::new(),
        _ => vec![format!(" is {answer}, not {expected}")],
    }
}

#[test]
fn only_further_keys_are_let_through() {
    let answer = json!({"list": [{"a": 1, "b": 2}], "none": []});
    assert_eq!(departures(&answer, &json!({"list": [{"a": 1}], "none": []}), &[]), [""; 0]);
    for wrong in [
        json!({"list": []}),
        json!({"list": [{"a": 2}]}),
        json!({"list": [{}, {}]}),
        json!({"none": {}}),
        json!({"absent": null}),
    ] {
        assert_eq!(departures(&answer, &wrong, &[]).len(), 1, "{wrong}");
    }
}
