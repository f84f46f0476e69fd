//! Turns one file, however it was saved, into the outputs of single commands.

use std::rc::Rc;

use super::capture::split_at_prompts;
use super::command::Command;
use super::headings::split_at_headings;
use super::logs::{without_console_messages, without_times};
use super::output::CommandOutput;
use super::replies::{Content, Enclosed, open_reply};
use super::terminal::{without_escapes, without_pagers};
use crate::error::{Error, Problems};
use crate::input::text::{Text, decode};

/// Forms nest, as when Ansible has saved `show tech-support`. Deeper nesting is taken as text.
const MOST_NESTING: usize = 4;

/// Is given each output, with its host if the file names one.
pub type ReadOutput<'a> = dyn FnMut(Option<&str>, &CommandOutput) -> Result<(), Error> + 'a;

/// Calls `read` for each output in a file. Returns how many console messages were left out.
pub fn each_output(file: &Text, read: &mut ReadOutput) -> Result<u64, Error> {
    let mut splitter = Splitter { read, problems: Problems::default(), console_messages: 0 };
    let name = file.name.rsplit(['/', '\\']).next().unwrap_or_default();
    splitter.take_text(
        None,
        &file.name,
        Rc::new(Command::parse(name)),
        &decode(file.bytes()),
        0,
    )?;
    splitter.problems.into_result().map(|()| splitter.console_messages)
}

struct Splitter<'a, 'b> {
    read: &'a mut ReadOutput<'b>,
    problems: Problems,
    console_messages: u64,
}

impl Splitter<'_, '_> {
    fn take_text(
        &mut self,
        host: Option<&str>,
        file: &str,
        command: Rc<Command>,
        text: &str,
        depth: usize,
    ) -> Result<(), Error> {
        let text = without_pagers(without_times(without_escapes(text.into())));
        let (text, messages) = without_console_messages(text);
        self.console_messages += messages;
        let whole = CommandOutput { file, command, text: &text, first_line: 1, is_banner: false };
        self.split(host, &whole, depth)
    }

    fn split(
        &mut self,
        host: Option<&str>,
        whole: &CommandOutput,
        depth: usize,
    ) -> Result<(), Error> {
        if self.take_wrapped(host, whole, depth)? {
            return Ok(());
        }
        let outputs = split_at_prompts(whole);
        for output in &outputs {
            let is_cut = output.text.len() < whole.text.len();
            if is_cut && self.take_wrapped(host, output, depth + 1)? {
                continue;
            }
            if let Err(error) = (self.read)(host, output) {
                self.problems.absorb(error)?;
            }
        }
        Ok(())
    }

    /// Reads a reply, or a text with headings. Tells whether the output was one of those.
    fn take_wrapped(
        &mut self,
        host: Option<&str>,
        whole: &CommandOutput,
        depth: usize,
    ) -> Result<bool, Error> {
        if depth >= MOST_NESTING {
            return Ok(false);
        }
        if let Some(outputs) = open_reply(whole)? {
            self.take_reply(host, whole, outputs, depth + 1)?;
            return Ok(true);
        }
        let Some(sections) = split_at_headings(whole) else { return Ok(false) };
        for section in sections {
            self.split(section.host.or(host), &section.output, depth + 1)?;
        }
        Ok(true)
    }

    fn take_reply(
        &mut self,
        host: Option<&str>,
        reply: &CommandOutput,
        outputs: Vec<Enclosed>,
        depth: usize,
    ) -> Result<(), Error> {
        let is_batch = outputs.len() > 1;
        for (number, Enclosed { command, content }) in (1..).zip(outputs) {
            let command = match command {
                Some(command) => Rc::new(Command::parse(&command)),
                // The file's name cannot be the command of all outputs in a batch.
                None if is_batch => Rc::new(Command::parse("show")),
                None => reply.command.clone(),
            };
            match content {
                Content::Document(text) => {
                    let offset = text.as_ptr().addr() - reply.text.as_ptr().addr();
                    let [_, rest] = reply.split_at(offset);
                    let output = CommandOutput { command, text, is_banner: false, ..rest };
                    if let Err(error) = (self.read)(host, &output) {
                        self.problems.absorb(error)?;
                    }
                }
                // The whole text is on one line of the file, so its own lines are counted instead.
                Content::Text(text) => {
                    let file = format!("{} (output {number})", reply.file);
                    self.take_text(host, &file, command, &text, depth)?;
                }
            }
        }
        Ok(())
    }
}
