//! The dead lines of firewalls, which the import has found. Hosts with the same line get one finding.

use super::fault::DeviceFault;
use crate::forwarding::{Check, FindingKind, Rule};
use crate::network::{DeviceFact, DeviceFacts, FactKind, Network};
use crate::util::{abridged, counted, in_groups};

pub fn dead_lines(network: &Network) -> Vec<DeviceFault> {
    let facts = network.device_facts();
    // A host may have one text on several dead lines. Each is told by its place among those.
    let same_text = |a: &DeviceFact, b: &DeviceFact| {
        (&a.device, &a.subject, &a.detail) == (&b.device, &b.subject, &b.detail)
    };
    let numbered = facts
        .of_kind(FactKind::DeadLine)
        .chunk_by(same_text)
        .flat_map(|same| same.iter().enumerate());
    let alike = in_groups(numbered, |&(number, fact)| (number, &fact.subject, &fact.detail));
    let mut faults: Vec<DeviceFault> = alike.iter().map(|lines| fault_of(facts, lines)).collect();
    faults.sort_by(|a, b| {
        (&a.name, &a.rules[0].file, a.rules[0].line).cmp(&(
            &b.name,
            &b.rules[0].file,
            b.rules[0].line,
        ))
    });
    faults
}

fn fault_of(facts: &DeviceFacts, lines: &[(usize, &DeviceFact)]) -> DeviceFault {
    let (number, dead) = lines[0];
    let DeviceFact { device, subject: text, detail: chain, origin, .. } = dead;
    let of_this_line = format!("{origin}: {text}");
    let shadows = facts.of_device(FactKind::ShadowingLine, device).iter();
    let mut shadows: Vec<Rule> =
        shadows.filter(|it| it.detail == of_this_line).map(rule_of).collect();
    shadows.sort_by_key(|rule| rule.line);
    let why = match shadows.len() {
        0 => "matches no packet that comes to it".to_owned(),
        1 => "is shadowed by another".to_owned(),
        count => format!("is shadowed by {} together", counted(count, "other")),
    };
    let devices = || lines.iter().map(|(_, fact)| fact.device.clone());
    // The handle of a rule differs from one night to the next.
    let without_handle = text.split(" # handle ").next().unwrap_or_default();
    DeviceFault {
        kind: FindingKind::DeadRule,
        check: Check::NoDeadRule,
        name: device.clone(),
        other_devices: devices().skip(1).collect(),
        line: Some(format!("{chain}: {without_handle} {number}")),
        summary: format!("{}: a line of {chain} {why}", abridged(devices(), 3)),
        rules: [rule_of(dead)].into_iter().chain(shadows).collect(),
        remedy: "remove the line, or move it ahead of those that take its packets",
    }
}

fn rule_of(fact: &DeviceFact) -> Rule {
    let (file, line) = fact.origin.rsplit_once(':').unwrap_or((&fact.origin, ""));
    Rule {
        table: fact.device.clone(),
        file: file.to_owned(),
        line: line.parse().unwrap_or(0),
        matches: fact.subject.clone(),
        action: String::new(),
        origin: Some(fact.origin.clone()),
        chains: Vec::new(),
    }
}
