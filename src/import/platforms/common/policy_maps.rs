//! Service policies. One with a class that drops everything becomes an ACL. Rate limits and
//! markings are taken to let a packet pass as it is.

use super::statements::ConfigStatement;
use crate::header::{Family, Values};
use crate::import::model::{
    Acl, AclAction, AclEntry, AclName, Acls, Binding, Criteria, Device, EVERY_VRF, InterfaceFacts,
    MatchColumn,
};
use crate::import::syntax::{dscp_number, precedence_values, value_range, word_after};
use crate::network::UnknownCause;
use crate::util::Map;

/// A policy that is nested deeper than this is taken to contain itself.
const MOST_NESTING: usize = 4;

#[derive(Default)]
pub struct PolicyMaps<'a> {
    classes: Map<&'a str, &'a ConfigStatement<'a>>,
    policies: Map<&'a str, &'a ConfigStatement<'a>>,
    uses: Vec<PolicyUse>,
}

struct PolicyUse {
    policy: String,
    /// `None` for the control plane.
    interface: Option<String>,
    is_inbound: bool,
    origin: String,
}

impl<'a> PolicyMaps<'a> {
    /// Tells whether the statement defines a class or a policy.
    pub fn take_definition(
        &mut self,
        words: &[&'a str],
        statement: &'a ConfigStatement<'a>,
    ) -> bool {
        match *words {
            ["class-map", .., name, "match-all" | "match-any"] | ["class-map", .., name] => {
                self.classes.insert(name, statement)
            }
            ["policy-map", .., name] => self.policies.insert(name, statement),
            _ => return false,
        };
        true
    }

    pub fn apply(
        &mut self,
        policy: &str,
        interface: Option<&str>,
        is_inbound: bool,
        origin: String,
    ) {
        self.uses.push(PolicyUse {
            policy: policy.to_owned(),
            interface: interface.map(str::to_owned),
            is_inbound,
            origin,
        });
    }

    pub fn finish(self, device: &mut Device) {
        for PolicyUse { policy, interface, is_inbound, origin } in &self.uses {
            let name = format!("policy-map {policy}");
            let file = origin.rsplit_once(':').map_or("", |(file, _)| file);
            for family in Family::BOTH {
                let lines = self.entries(policy, &Matcher { acls: &device.acls, family, file }, 0);
                if lines.iter().all(|line| line.action == AclAction::Permit) {
                    continue;
                }
                let acl = Acl {
                    lines,
                    origin: origin.clone(),
                    is_derived: true,
                    permits_the_rest: true,
                    ..Acl::default()
                };
                device.acls.by_name.insert(AclName { name: name.clone(), family }, acl);
                let binding = Binding::acl(*is_inbound, &name, family, origin);
                match interface {
                    Some(interface) => device.interfaces.push(InterfaceFacts {
                        bindings: vec![binding],
                        ..InterfaceFacts::named(interface, origin.clone())
                    }),
                    None => device.control_plane_bindings.push((EVERY_VRF.to_owned(), binding)),
                }
            }
        }
    }

    /// The first class that matches decides, as the first entry of an ACL does.
    fn entries(&self, policy: &str, matcher: &Matcher, depth: usize) -> Vec<AclEntry> {
        let Some(policy) = self.policies.get(policy).filter(|_| depth < MOST_NESTING) else {
            return Vec::new();
        };
        let mut entries = Vec::new();
        for class in &policy.children {
            let ["class", .., name] = class.words()[..] else { continue };
            let action = self.action_of(class, matcher, depth);
            let origin = format!("{}:{}", matcher.file, class.line);
            let matches = match self.classes.get(name) {
                Some(definition) => matcher.of_class(definition),
                None if name == "class-default" => vec![everything()],
                None => vec![uncertain(&format!("the class {name}"))],
            };
            entries.extend(matches.into_iter().map(|entry| AclEntry {
                action,
                origin: origin.clone(),
                ..entry
            }));
        }
        entries.retain(|entry| !entry.criteria.is_empty());
        entries
    }

    fn action_of(&self, class: &ConfigStatement, matcher: &Matcher, depth: usize) -> AclAction {
        for statement in class.descendants() {
            let words = statement.words();
            let drops_conforming = ["conform", "conform-action"]
                .iter()
                .any(|key| word_after(&words, key) == Some("drop"));
            if words == ["drop"] || drops_conforming {
                return AclAction::Deny;
            }
            if let ["service-policy", child] = words[..]
                && self
                    .entries(child, matcher, depth + 1)
                    .iter()
                    .any(|entry| entry.action != AclAction::Permit)
            {
                return AclAction::Unknown(UnknownCause::Condition);
            }
        }
        AclAction::Permit
    }
}

fn everything() -> AclEntry {
    AclEntry::new(AclAction::Permit, String::new())
}

fn uncertain(what: &str) -> AclEntry {
    AclEntry { unmodelled: Some(what.to_owned()), ..everything() }
}

/// Finds the packets of one family that a class matches, as entries of which one must match.
struct Matcher<'a> {
    acls: &'a Acls,
    family: Family,
    file: &'a str,
}

impl Matcher<'_> {
    fn of_class(&self, class: &ConfigStatement) -> Vec<AclEntry> {
        let matches = class
            .children
            .iter()
            .filter(|it| it.text.starts_with("match "))
            .map(|it| self.of_match(&it.words()[1..]));
        if class.words().contains(&"match-any") {
            return matches.flatten().collect();
        }
        let both = |these: Vec<AclEntry>, those: Vec<AclEntry>| {
            let pairs = these.iter().flat_map(|a| those.iter().map(move |b| (a, b)));
            pairs
                .map(|(a, b)| AclEntry {
                    criteria: Criteria::product(&a.criteria, &b.criteria),
                    unmodelled: a.unmodelled.clone().or(b.unmodelled.clone()),
                    ..everything()
                })
                .collect()
        };
        matches.reduce(both).unwrap_or_default()
    }

    fn of_match(&self, words: &[&str]) -> Vec<AclEntry> {
        let of_dscp = |values: Option<Vec<Values>>| match values {
            Some(values) => {
                AclEntry { criteria: vec![Criteria::of(MatchColumn::Dscp, values)], ..everything() }
            }
            None => uncertain(&format!("`match {}`", words.join(" "))),
        };
        match *words {
            ["any"] => vec![everything()],
            ["access-group", .., name] | ["ip" | "ipv6", "access-group", name] => self.of_acl(name),
            ["ip", "dscp" | "precedence", ..] if self.family == Family::Ipv6 => Vec::new(),
            ["ip", "dscp", ref values @ ..] | ["dscp", ref values @ ..] => vec![of_dscp(
                values.iter().map(|word| value_range(word, '-', dscp_number)).collect(),
            )],
            ["ip", "precedence", ref values @ ..] | ["precedence", ref values @ ..] => {
                vec![of_dscp(values.iter().map(|word| precedence_values(word)).collect())]
            }
            _ => vec![of_dscp(None)],
        }
    }

    /// What an ACL denies is not in the class. That is not worked out: a permit after a deny that
    /// overlaps it may or may not match.
    fn of_acl(&self, name: &str) -> Vec<AclEntry> {
        let in_family = |family| self.acls.by_name.get(&AclName { name: name.to_owned(), family });
        let Some(acl) = in_family(self.family) else {
            let is_of_other_family =
                Family::BOTH.into_iter().any(|family| in_family(family).is_some());
            return if is_of_other_family {
                Vec::new()
            } else {
                vec![uncertain(&format!("{name} is not in the dump"))]
            };
        };
        let mut denied: Vec<Criteria> = Vec::new();
        let mut entries = Vec::new();
        for mut entry in acl.lines.iter().map(|entry| self.acls.expanded(entry, self.family)) {
            if entry.action == AclAction::Deny {
                denied.extend(entry.criteria);
                continue;
            }
            if !Criteria::product(&denied, &entry.criteria).is_empty() {
                entry.depend_on(format!("what {name} denies in a class"));
            }
            entries.push(entry);
        }
        entries
    }
}
