//! Takes the outputs of commands out of what an API or Ansible wraps around them.
//!
//! | form | where the outputs are |
//! |---|---|
//! | JSON-RPC, as in eAPI | `result`, a list. A text is `{"output": TEXT}`. |
//! | JSON-RPC, as in NX-API | `result.body`, or `result.msg` for a text. A batch is a list of replies. |
//! | NX-API's `ins_api`, as JSON or XML | `outputs.output`, one or a list, each with `input` and `body` |
//! | Ansible | `stdout`, a text or a list. A loop has a list of such `results`. |

use std::collections::BTreeMap;

use serde::Deserialize;
use serde_json::value::RawValue;

use super::output::CommandOutput;
use crate::error::Problem;
use crate::header::CellError;

/// One of these stands near the beginning of every reply.
const MARKS: [&str; 4] = ["\"jsonrpc\"", "\"ins_api\"", "\"stdout\"", "\"changed\""];
const MOST_DEPTH: usize = 8;

/// The output of one command within a reply.
pub struct Enclosed<'a> {
    pub command: Option<String>,
    pub content: Content<'a>,
}

pub enum Content<'a> {
    /// A part of the reply's own text.
    Document(&'a str),
    /// A string of the reply, with its escapes decoded.
    Text(String),
}

type Object<'a> = BTreeMap<String, &'a RawValue>;

fn parsed<'a, T: Deserialize<'a>>(value: &'a RawValue) -> Option<T> {
    serde_json::from_str(value.get()).ok()
}

fn member<'a, T: Deserialize<'a>>(object: &Object<'a>, key: &str) -> Option<T> {
    parsed(object.get(key)?)
}

/// The items of a list, or the value itself if it is no list.
fn items(value: &RawValue) -> Vec<&RawValue> {
    parsed(value).unwrap_or_else(|| vec![value])
}

fn enclosed(command: Option<String>, value: &RawValue) -> Enclosed<'_> {
    Enclosed {
        command,
        content: parsed(value).map_or(Content::Document(value.get()), Content::Text),
    }
}

/// `None` for an output that is no such reply.
pub fn open_reply<'a>(output: &CommandOutput<'a>) -> Result<Option<Vec<Enclosed<'a>>>, Problem> {
    let head = output.head().text.trim_start();
    if head.starts_with('<') && head.contains("<ins_api>") {
        return open_xml_reply(output).map(Some);
    }

    fn open_xml_reply<'a>(reply: &CommandOutput<'a>) -> Result<Vec<Enclosed<'a>>, Problem> {
        if !reply.text.contains("</ins_api>") {
            return Err(Problem::new(reply.file, "the XML is cut short", "dump it again"));
        }
        let unescaped =
            |text: &str| quick_xml::escape::unescape(text).unwrap_or(text.into()).into_owned();
        let of_output = |output: &'a str| {
            let inside = |tag: &str| {
                let (_, rest) = output.split_once(&format!("<{tag}>"))?;
                Some(rest.rsplit_once(&format!("</{tag}>"))?.0)
            };
            let body = ["body", "clierror", "msg"].into_iter().find_map(inside)?;
            let content = if body.trim_start().starts_with('<') {
                Content::Document(body)
            } else {
                Content::Text(unescaped(body))
            };
            Some(Enclosed { command: inside("input").map(unescaped), content })
        };
        Ok(reply.text.split("<output>").skip(1).filter_map(of_output).collect())
    }
    if !head.starts_with(['{', '[']) || !MARKS.iter().any(|mark| head.contains(mark)) {
        return Ok(None);
    }
    let refuse = |line: u64, cause: String| {
        output.problem(output.first_line + line, CellError::new(cause, "dump it again"))
    };
    let mut outputs = Vec::new();
    let mut is_reply = false;
    for document in serde_json::Deserializer::from_str(output.text).into_iter::<&RawValue>() {
        let document = match document {
            Ok(document) => document,
            Err(error) if is_reply || error.is_eof() => {
                let line = error.line().saturating_sub(1) as u64;
                return Err(refuse(line, "the JSON is cut short or damaged".to_owned()));
            }
            Err(_) => return Ok(None),
        };
        is_reply = true;
        if !take_reply(document, 0, &mut outputs).map_err(|cause| refuse(0, cause))? {
            return Ok(None);
        }
    }
    Ok(Some(outputs))
}

/// Appends the outputs in a reply, and tells whether the value was one.
fn take_reply<'a>(
    value: &'a RawValue,
    depth: usize,
    outputs: &mut Vec<Enclosed<'a>>,
) -> Result<bool, String> {
    if depth == MOST_DEPTH {
        return Ok(false);
    }
    if let Some(batch) = parsed::<Vec<&RawValue>>(value) {
        for reply in batch {
            if !take_reply(reply, depth + 1, outputs)? {
                return Ok(false);
            }
        }
        return Ok(true);
    }
    let Some(reply) = parsed::<Object>(value) else { return Ok(false) };
    if reply.contains_key("jsonrpc") {
        take_json_rpc(&reply, outputs)?;
    } else if let Some(api) = member::<Object>(&reply, "ins_api") {
        take_ins_api(&api, outputs);
    } else if let Some(stdout) = reply.get("stdout") {
        let mut commands = ansible_commands(&reply).into_iter();
        outputs.extend(items(stdout).into_iter().map(|item| enclosed(commands.next(), item)));
    } else if let Some(results) = reply.get("results") {
        return take_reply(results, depth + 1, outputs);
    } else if reply.contains_key("changed") {
        // A task that failed has only a message, which stands where the output would.
        outputs.extend(reply.get("msg").map(|message| enclosed(None, message)));
    } else if let [only] = reply.values().collect::<Vec<_>>()[..] {
        // The `debug` module prints a result under the name of its variable.
        return take_reply(only, depth + 1, outputs);
    } else {
        return Ok(false);
    }
    Ok(true)
}

fn take_json_rpc<'a>(reply: &Object<'a>, outputs: &mut Vec<Enclosed<'a>>) -> Result<(), String> {
    if let Some(error) = member::<Object>(reply, "error") {
        let message: String = member(&error, "message").unwrap_or_default();
        return Err(format!("the device answered with an error: {message}"));
    }
    for result in reply.get("result").map_or(Vec::new(), |result| items(result)) {
        let members: Object = parsed(result).unwrap_or_default();
        let inner = ["output", "body", "msg"].iter().find_map(|key| members.get(*key));
        outputs.push(enclosed(None, inner.copied().unwrap_or(result)));
    }
    Ok(())
}

fn take_ins_api<'a>(api: &Object<'a>, outputs: &mut Vec<Enclosed<'a>>) {
    let all: Object = member(api, "outputs").unwrap_or_default();
    for output in all.get("output").map_or(Vec::new(), |output| items(output)) {
        let output: Object = parsed(output).unwrap_or_default();
        let content = ["body", "clierror", "msg"].iter().find_map(|key| output.get(*key));
        outputs.extend(content.map(|content| enclosed(member(&output, "input"), content)));
    }
}

/// The commands of a task, where its result repeats them.
fn ansible_commands(result: &Object) -> Vec<String> {
    let of_module = || {
        let invocation: Object = member(result, "invocation")?;
        member::<Vec<String>>(&member(&invocation, "module_args")?, "commands")
    };
    let of_shell = || {
        let words = member::<Vec<String>>(result, "cmd").map(|words| words.join(" "));
        Some(vec![words.or_else(|| member(result, "cmd"))?])
    };
    of_module().or_else(of_shell).unwrap_or_default()
}
