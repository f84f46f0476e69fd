//! Splits a file at the headings that `show tech-support`, Nornir and Ansible put between outputs.

use std::rc::Rc;

use super::command::Command;
use super::output::CommandOutput;

/// One output, and its host if a heading named one.
pub struct Section<'a> {
    pub host: Option<&'a str>,
    pub output: CommandOutput<'a>,
}

enum Heading<'a> {
    /// A command within `show tech-support`.
    Command(&'a str),
    /// A task, whose name may or may not be its command.
    Task {
        name: &'a str,
        host: Option<&'a str>,
    },
    Host(&'a str),
    /// Ansible's line for a host. The JSON of its result begins at this offset in the line.
    HostWithJson(&'a str, usize),
    /// What follows belongs to no output.
    End,
}

/// A line such as `------------------ show version ------------------`, or the command in backticks.
///
/// Other text is set off in these ways too. So the first heading must be a `show` command, and
/// later ones must have the same frame.
fn tech_support_heading<'a>(line: &'a str, frame: &mut Option<&'a str>) -> Option<Heading<'a>> {
    let marks = ['-', '+', '`'];
    let inner = line.trim_start_matches(marks);
    let own_frame = &line[..line.len() - inner.len()];
    let command = inner.trim_end_matches(marks);
    let is_framed = command.len() < inner.len() && (own_frame == "`" || own_frame.len() >= 4);
    // The time may follow in brackets.
    let command = command.split(" [").next()?.trim();
    let is_command = command.starts_with("show ")
        || *frame == Some(own_frame) && command.starts_with(|c: char| c.is_ascii_lowercase());
    if !is_framed || !is_command {
        return None;
    }
    *frame = Some(own_frame);
    Some(Heading::Command(command))
}

/// The lines of `print_result`.
fn nornir_heading(line: &str) -> Option<Heading<'_>> {
    if line.starts_with("^^^^ END ") {
        return Some(Heading::End);
    }
    if !line.starts_with(['*', 'v', '-']) {
        return None;
    }
    let (title, _) = line.split_once(" ** changed : ")?;
    match title.split_once(' ')? {
        ("*", host) => Some(Heading::Host(host)),
        // With `print_host`, the host stands before the task.
        ("vvvv" | "----", task) => Some(match task.split_once(": ") {
            Some((host, name)) if !host.contains(' ') => Heading::Task { name, host: Some(host) },
            _ => Heading::Task { name: task, host: None },
        }),
        _ => None,
    }
}

/// `leaf1 | CHANGED | rc=0 >>` and `leaf1 | SUCCESS => {` of an ad hoc command, and
/// `ok: [leaf1] => {` of a playbook.
fn ansible_heading(line: &str) -> Option<Heading<'_>> {
    const STATES: [&str; 4] = ["ok: [", "changed: [", "fatal: [", "skipping: ["];
    let of_playbook = STATES.iter().find_map(|state| line.strip_prefix(state)?.split_once(']'));
    let of_command = || {
        let (host, state) = line.split_once(" | ").filter(|(host, _)| !host.contains(' '))?;
        let states = ["SUCCESS", "CHANGED", "FAILED", "UNREACHABLE"];
        states.iter().any(|known| state.starts_with(known)).then_some((host, state))
    };
    if line.ends_with("****") && ["PLAY ", "TASK ["].iter().any(|start| line.starts_with(start)) {
        return Some(Heading::End);
    }
    if of_playbook.is_none() && !line.ends_with(['>', '{', '}']) {
        return None;
    }
    let (host, rest) = of_playbook.or_else(of_command)?;
    Some(match rest.rfind("=> {") {
        Some(at) => Heading::HostWithJson(host, line.len() - rest.len() + at + "=> ".len()),
        None if of_playbook.is_some() => Heading::End,
        None => Heading::Host(host),
    })
}

fn heading<'a>(line: &'a str, frame: &mut Option<&'a str>) -> Option<Heading<'a>> {
    if line.starts_with([' ', '\t']) {
        return None;
    }
    let line = line.trim_end();
    nornir_heading(line)
        .or_else(|| tech_support_heading(line, frame))
        .or_else(|| ansible_heading(line))
}

/// `None` for a text without headings. Only its beginning is searched to find that out.
pub fn split_at_headings<'a>(whole: &CommandOutput<'a>) -> Option<Vec<Section<'a>>> {
    whole.head().text.lines().find_map(|line| heading(line, &mut None))?;
    let mut sections = Vec::new();
    let mut open =
        Section { host: None, output: CommandOutput { is_banner: true, ..whole.clone() } };
    let mut frame = None;
    let mut start = 0;
    let mut end = 0;
    for (number, line) in (whole.first_line..).zip(whole.text.split_inclusive('\n')) {
        let line_start = end;
        end += line.len();
        // Nornir begins each run with the name of its task, padded with stars.
        let next_heading = || whole.text[end..].lines().next().and_then(nornir_heading);
        let is_run_title =
            line.trim_end().ends_with("****") && matches!(next_heading(), Some(Heading::Host(_)));
        let Some(heading) = heading(line, &mut frame).or(is_run_title.then_some(Heading::End))
        else {
            continue;
        };
        let mut next = Section {
            host: open.host,
            output: CommandOutput { first_line: number + 1, ..whole.clone() },
        };
        open.output.text = &whole.text[start..line_start];
        start = end;
        match heading {
            Heading::Command(command) => {
                next.output.command = Rc::new(Command::in_tech_support(command));
            }
            Heading::Task { name, host } => {
                next.output.command = Rc::new(Command::parse(name));
                next.host = next.host.or(host);
            }
            Heading::Host(host) => next.host = Some(host),
            Heading::HostWithJson(host, offset) => {
                next.host = Some(host);
                next.output.first_line = number;
                start = line_start + offset;
            }
            Heading::End => next.output.is_banner = true,
        }
        sections.push(std::mem::replace(&mut open, next));
    }
    open.output.text = &whole.text[start..];
    sections.push(open);
    // A host's heading is often followed at once by a task's, and then stands for no output.
    for section in &mut sections {
        let has_own_command = !Rc::ptr_eq(&section.output.command, &whole.command);
        section.output.is_banner |= !has_own_command && section.output.text.trim().is_empty();
    }
    Some(sections)
}
