//! Turns a table of nftables into the model's chains.

use super::changes::{change_of, nat_statement};
use super::matches::{NumberTest, Subject};
use super::names::NUMBERS;
use super::syntax::{
    Callee, Comparison, Element, Expression, NftChain, NftHook, NftNat, NftRule, NftSet,
    NftStatement, NftTable, Verdict,
};
use crate::error::Problem;
use crate::header::{ByFamily, Family, Values};
use crate::import::model::{
    Assumption, Backend, BaseChain, Chain, ChainRule, Change, Condition, Direction, Hook, HostTest,
    Statement, Table, Tracking, common_values, other_values,
};
use crate::util::Map;

/// A longer rule is an unknown from there on.
const MOST_STATEMENTS: usize = 64;
/// A random number with more values than this is an unknown, unless it is compared or looked up.
const MOST_RANDOM_VALUES: u128 = 256;

/// Keys that can be set without changing where a packet goes.
#[rustfmt::skip]
const HARMLESS_KEYS: [&str; 15] = [
    "meta nftrace", "meta priority", "meta secmark", "ct helper", "ct label", "ct event", "ct secmark",
    "ct timeout", "ct expectation", "tcp option", "ip ecn", "ip6 ecn", "ip6 flowlabel", "ip id", "vlan pcp",
];

/// `None` for a table that sees no IP packet.
pub fn table_of(table: &NftTable, file: &str) -> Result<Option<Table>, Problem> {
    if table.is_dormant || table.family == "arp" {
        return Ok(None);
    }
    let chain = |chain: &NftChain| Chain {
        base: base_of(chain, &table.family),
        ..Chain::named(&chain.name, chain.line)
    };
    let mut builder = TableBuilder {
        table,
        places: table.chains.iter().map(|chain| chain.name.as_str()).zip(0..).collect(),
        chains: table.chains.iter().map(chain).collect(),
        line: 0,
        missing: None,
    };
    for (place, chain) in table.chains.iter().enumerate() {
        builder.chains[place].rules = builder.rules(&chain.rules);
    }
    if let Some((line, what)) = builder.missing {
        let cause = format!("the table `{}` has no {what}", table.name);
        return Err(Problem::new(file, cause, "dump the whole rule set again").at(line.into()));
    }
    Ok(Some(Table {
        name: table.name.clone(),
        families: ByFamily::from_fn(|family| {
            table.family != if family == Family::Ipv4 { "ip6" } else { "ip" }
        }),
        backend: Backend::Nftables,
        chains: builder.chains,
    }))
}

fn base_of(chain: &NftChain, family: &str) -> Option<BaseChain> {
    let NftHook { hook, priority, is_nat, ref devices } = *chain.hook.as_ref()?;
    let on_bridge = |direction| {
        let unknown = Condition::Unknown("a chain of the bridge family".to_owned());
        Condition::all([Condition::Host(HostTest::OnBridge(direction)), unknown])
    };
    let on_devices = |direction| {
        if devices.is_empty() {
            // The JSON of older versions does not name the device.
            let any = Condition::Host(HostTest::Passes(direction, "+".to_owned()));
            return Condition::all([
                any,
                Condition::Unknown("a chain whose device is not listed".to_owned()),
            ]);
        }
        Condition::any(
            devices
                .iter()
                .map(|name| Condition::Host(HostTest::Passes(direction, name.replace('*', "+")))),
        )
    };
    // A frame passes a bridge before it is routed, or after. What the bridge only forwards is not routed here.
    let (hook, sees) = match (family == "bridge", hook) {
        (true, Hook::Forward) => return None,
        (true, Hook::Prerouting | Hook::Input) => (Hook::Ingress, on_bridge(Direction::In)),
        (true, _) => (Hook::Egress, on_bridge(Direction::Out)),
        (false, Hook::Ingress) => (hook, on_devices(Direction::In)),
        (false, Hook::Egress) => (hook, on_devices(Direction::Out)),
        (false, _) => (hook, Condition::ALWAYS),
    };
    Some(BaseChain { hook, priority, is_nat, drops_the_rest: chain.drops_the_rest, sees })
}

struct TableBuilder<'a> {
    table: &'a NftTable,
    places: Map<&'a str, usize>,
    /// The table's own, and then its inline chains.
    chains: Vec<Chain>,
    /// That of the current rule.
    line: u32,
    /// The first chain or set that a rule names and the table lacks, with that rule's line.
    missing: Option<(u32, String)>,
}

impl<'a> TableBuilder<'a> {
    fn rules(&mut self, rules: &'a [NftRule]) -> Vec<ChainRule> {
        let rule = |NftRule { statements, line, handle, text }: &'a NftRule| {
            self.line = *line;
            let (read, beyond) = statements.split_at(statements.len().min(MOST_STATEMENTS));
            let last =
                if beyond.is_empty() { Statement::Continue } else { unknown("a very long rule") };
            let statement =
                read.iter().rev().fold(last, |then, statement| self.statement(statement, then));
            ChainRule { statement, line: *line, handle: *handle, text: text.clone() }
        };
        rules.iter().map(rule).collect()
    }

    fn note_missing(&mut self, kind: &str, name: &str) {
        self.missing.get_or_insert((self.line, format!("{kind} `{name}`")));
    }

    /// `then` is what the rest of the rule does.
    fn statement(&mut self, statement: &'a NftStatement, then: Statement) -> Statement {
        let within_limit = |is_over: bool| Condition::Assumed(Assumption::RateLimits, !is_over);
        match statement {
            NftStatement::Match(Expression::Random { modulus, offset }, comparison, right) => {
                let holding = self.random_values(*modulus, *offset, *comparison, right);
                match holding {
                    Some([true, true]) => Statement::spread(vec![then, Statement::Continue]),
                    Some([some_hold, _]) => Statement::when(Condition::constant(some_hold), then),
                    None => Statement::when(Condition::Unknown("a random number".to_owned()), then),
                }
            }
            NftStatement::Match(left, comparison, right) => {
                Statement::when(self.condition(left, *comparison, right), then)
            }
            NftStatement::Verdict(verdict) => {
                self.with_value(verdict, &mut |builder, value| builder.verdict(value))
            }
            NftStatement::Assign(key, value) => self.assignment(key, value, then),
            NftStatement::Nat(nat) => self.nat(nat),
            NftStatement::Limit(is_over) => Statement::when(within_limit(*is_over), then),
            NftStatement::NamedLimit(name) => {
                let known = self.table.limits.get(name).copied().map(within_limit);
                Statement::when(
                    known.unwrap_or_else(|| Condition::Unknown(format!("the limit `{name}`"))),
                    then,
                )
            }
            NftStatement::NoTrack => {
                Statement::Change(Change::Tracking(Tracking::Untracked), Box::new(then))
            }
            NftStatement::ForeignMatch(name) => {
                let what = format!("`-m {name}`, unless `iptables-save` is dumped too");
                Statement::when(Condition::Unknown(what), then)
            }
            NftStatement::Unknown(what) => unknown(what),
        }
    }

    /// The elements of a set or map, and whether it may have others at another time.
    fn elements(&mut self, set: &'a Expression) -> Option<(&'a [Element], bool)> {
        match set {
            Expression::Set(elements) => Some((elements, false)),
            Expression::SetName(name) => {
                let Some(NftSet { elements, changes }) = self.table.sets.get(name) else {
                    self.note_missing("set", name);
                    return None;
                };
                Some((elements, *changes))
            }
            _ => None,
        }
    }

    fn condition(
        &mut self,
        left: &Expression,
        comparison: Comparison,
        right: &'a Expression,
    ) -> Condition {
        let subject = match Subject::of(left) {
            Ok(subject) => subject,
            Err(instead) => return instead,
        };
        let Some((elements, changes)) = self.elements(right) else {
            return Condition::all([
                subject.needs(),
                subject.compared(comparison, &[right], false),
            ]);
        };
        let keys: Vec<&Expression> = elements.iter().map(|element| &element.key).collect();
        let is_negated = comparison == Comparison::Unequal;
        let mut is_member =
            subject.compared(if is_negated { Comparison::Equal } else { comparison }, &keys, true);
        // A rule for a set that may get further members is not dead.
        if changes {
            is_member =
                Condition::any([is_member, Condition::Assumed(Assumption::SetMembers, false)]);
        } else if let ([], Expression::SetName(name)) = (elements, right) {
            is_member = Condition::FirstPacket(false, format!("@{name}"));
        }
        Condition::all([subject.needs(), is_member.negated_if(is_negated)])
    }

    /// Whether some values of a random number pass a test, and whether some fail it.
    fn random_values(
        &mut self,
        modulus: u128,
        offset: u128,
        comparison: Comparison,
        right: &'a Expression,
    ) -> Option<[bool; 2]> {
        let all = [Values::range(offset, offset + modulus.checked_sub(1)?)];
        let holding = match self.elements(right) {
            Some((elements, _)) => {
                let members: Vec<Values> =
                    elements.iter().map(|it| NUMBERS.values(&it.key)).collect::<Option<_>>()?;
                if comparison == Comparison::Unequal { other_values(&members, 64) } else { members }
            }
            None => NumberTest::plain(comparison, NUMBERS.values(right)?)?.values(64)?,
        };
        let failing = other_values(&holding, 64);
        Some([holding, failing].map(|values| !common_values(&values, &all).is_empty()))
    }

    /// Makes a statement for each value that an expression can have. If a map has none for a packet,
    /// the packet goes on to the next rule.
    fn with_value(
        &mut self,
        expression: &'a Expression,
        make: &mut dyn FnMut(&mut Self, &'a Expression) -> Statement,
    ) -> Statement {
        let Expression::Lookup(sides) = expression else { return make(self, expression) };
        let [key, map] = &**sides;
        let Some((elements, changes)) = self.elements(map) else { return unknown("a map") };
        let mut elements: Vec<&Element> = elements.iter().collect();
        elements.sort_by_key(|element| is_catch_all(&element.key));
        let mut branch = |element: &'a Element| match &element.data {
            Some(data) => make(self, data),
            None => unknown("a set in place of a map"),
        };
        if let Expression::Random { modulus, offset } = *key {
            return random_branches(modulus, offset, &elements, &mut branch)
                .unwrap_or_else(|| unknown("a random number"));
        }
        let subject = match Subject::of(key) {
            Ok(subject) => subject,
            Err(instead) => {
                return Statement::when(instead, unknown("a map whose key is not modelled"));
            }
        };
        let entries =
            elements.into_iter().map(|element| (subject.equals(&element.key), branch(element)));
        let assumed = if changes {
            Condition::Assumed(Assumption::SetMembers, true)
        } else {
            Condition::ALWAYS
        };
        Statement::when(
            Condition::all([subject.needs(), assumed]),
            Statement::Map(entries.collect()),
        )
    }

    fn verdict(&mut self, verdict: &'a Expression) -> Statement {
        let Expression::Verdict(verdict) = verdict else { return unknown("a verdict") };
        match verdict {
            Verdict::Accept => Statement::Accept,
            Verdict::Drop => Statement::Drop,
            Verdict::Continue => Statement::Continue,
            Verdict::Return => Statement::Return,
            Verdict::Jump(callee) => Statement::Jump(self.place_of(callee)),
            Verdict::Goto(callee) => Statement::Goto(self.place_of(callee)),
        }
    }

    fn place_of(&mut self, callee: &'a Callee) -> usize {
        match callee {
            Callee::Named(name) => self.places.get(name.as_str()).copied().unwrap_or_else(|| {
                self.note_missing("chain", name);
                0
            }),
            Callee::Inline(rules) => {
                let line = self.line;
                let rules = self.rules(rules);
                self.line = line;
                self.chains.push(Chain { rules, ..Chain::named("inline", line) });
                self.chains.len() - 1
            }
        }
    }

    fn assignment(&mut self, key: &str, value: &'a Expression, then: Statement) -> Statement {
        if HARMLESS_KEYS.iter().any(|harmless| key.starts_with(harmless)) {
            return then;
        }
        let not_modelled = || unknown(&format!("`{key} set`"));
        // The rest of the rule is copied for each value, so it must not branch as well.
        if matches!(value, Expression::Random { .. } | Expression::Lookup(_)) && has_branches(&then)
        {
            return not_modelled();
        }
        let assign = |value: &Expression| match change_of(key, value) {
            Some((change, needs)) => {
                Statement::when(needs, Statement::Change(change, Box::new(then.clone())))
            }
            None => not_modelled(),
        };
        match *value {
            Expression::Random { modulus: modulus @ 1..=MOST_RANDOM_VALUES, offset } => {
                let each =
                    (offset..offset + modulus).map(|it| assign(&Expression::Value(it.to_string())));
                Statement::spread(each.collect())
            }
            _ => self.with_value(value, &mut |_, value| assign(value)),
        }
    }

    fn nat(&mut self, nat: &'a NftNat) -> Statement {
        let with_port =
            |builder: &mut Self, address: Option<&'a Expression>, port: Option<&'a Expression>| {
                let to = |port| {
                    nat_statement(nat, address, port)
                        .unwrap_or_else(|| unknown(&format!("`{}`", nat.verb)))
                };
                match port {
                    Some(port) => builder.with_value(port, &mut |_, port| to(Some(port))),
                    None => to(None),
                }
            };
        let statement = match &nat.address {
            None => with_port(self, None, nat.port.as_ref()),
            Some(address) => self.with_value(address, &mut |builder, address| match address {
                Expression::Concatenation(both) if both.len() == 2 => {
                    with_port(builder, both.first(), both.last())
                }
                _ => with_port(builder, Some(address), nat.port.as_ref()),
            }),
        };
        Statement::when(nat.family.map_or(Condition::ALWAYS, Condition::Family), statement)
    }
}

fn unknown(what: &str) -> Statement {
    Statement::Unknown(what.to_owned())
}

fn is_catch_all(key: &Expression) -> bool {
    matches!(key, Expression::Value(word) if word == "*")
}

fn has_branches(statement: &Statement) -> bool {
    let mut has = false;
    statement.each(&mut |part| has |= matches!(part, Statement::Map(_) | Statement::Spread(_)));
    has
}

/// A branch for each entry that a random number can pick, and one more if it can miss them all.
fn random_branches<'a>(
    modulus: u128,
    offset: u128,
    elements: &[&'a Element],
    branch: &mut dyn FnMut(&'a Element) -> Statement,
) -> Option<Statement> {
    let mut left = vec![Values::range(offset, offset + modulus.checked_sub(1)?)];
    let mut branches = Vec::new();
    for &element in elements {
        let values = if is_catch_all(&element.key) {
            Values::all(64)
        } else {
            NUMBERS.values(&element.key)?
        };
        if left.iter().any(|it| it.meets(&values)) {
            branches.push(branch(element));
            left = common_values(&left, &other_values(&[values], 64));
        }
    }
    if !left.is_empty() {
        branches.push(Statement::Continue);
    }
    Some(Statement::spread(branches))
}
