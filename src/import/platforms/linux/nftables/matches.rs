//! Turns a match of nftables into a condition.

use super::keys::{Key, Operand, is_of_extension_header, needs_of};
use super::names::{NUMBERS, Names};
use super::syntax::{Comparison, Expression};
use crate::header::{Family, Values};
use crate::import::model::{
    AddressTypes, BitOperator, Condition, ConnectionStates, Criteria, Direction, HostTest,
    MarkValue, MatchColumn, other_values,
};

/// The left side of a match, or the key of a map: one or more keys, each perhaps under a mask.
pub struct Subject {
    parts: Vec<(Key, Option<u128>)>,
    /// As it was written, to tell one test from another.
    text: String,
}

impl Subject {
    /// The error is the condition to use in place of the whole match.
    pub fn of(expression: &Expression) -> Result<Subject, Condition> {
        let parts = match expression {
            Expression::Concatenation(parts) => &parts[..],
            one => std::slice::from_ref(one),
        };
        let text = parts.iter().map(first_key).collect::<Vec<_>>().join(" . ");
        // A rule ends where it asks for something that the packet lacks, even with `!=`. No process of
        // this host owns a packet that it forwards.
        if is_of_extension_header(&text) || matches!(text.as_str(), "meta skuid" | "meta skgid") {
            return Err(Condition::FirstPacket(false, text));
        }
        match parts.iter().map(masked_key).collect() {
            Some(parts) => Ok(Subject { parts, text }),
            None => {
                let needs = needs_of(text.split(' ').next().unwrap_or_default());
                Err(Condition::all([needs, Condition::Unknown(format!("`{text}`"))]))
            }
        }
    }

    /// What a packet must be for the keys to apply.
    pub fn needs(&self) -> Condition {
        Condition::all(self.parts.iter().map(|(key, _)| key.needs.clone()))
    }

    /// The condition of a match with a value, or with the elements of a set.
    pub fn compared(
        &self,
        comparison: Comparison,
        right: &[&Expression],
        is_set: bool,
    ) -> Condition {
        let test = match (comparison, right, &self.parts[..]) {
            (_, [value], [(key, mask)]) if !is_set => self.test(key, *mask, comparison, value),
            (Comparison::Implied | Comparison::Equal | Comparison::Unequal, ..) => {
                let any = Condition::any(right.iter().map(|element| self.equals(element)));
                Some(any.negated_if(comparison == Comparison::Unequal))
            }
            _ => None,
        };
        test.unwrap_or_else(|| self.unknown())
    }

    /// Whether the keys have the values of one element. That of `*` always holds.
    pub fn equals(&self, element: &Expression) -> Condition {
        let values = match element {
            Expression::Value(word) if word == "*" => return Condition::ALWAYS,
            Expression::Concatenation(values) => &values[..],
            one => std::slice::from_ref(one),
        };
        let tests = self
            .parts
            .iter()
            .zip(values)
            .map(|((key, mask), value)| self.test(key, *mask, Comparison::Equal, value));
        let tests = tests.collect::<Option<Vec<_>>>().filter(|_| values.len() == self.parts.len());
        tests.map_or_else(|| self.unknown(), Condition::all)
    }

    fn unknown(&self) -> Condition {
        Condition::Unknown(format!("a value of `{}`", self.text))
    }

    fn test(
        &self,
        key: &Key,
        mask: Option<u128>,
        comparison: Comparison,
        value: &Expression,
    ) -> Option<Condition> {
        if let Operand::Interface(direction) = key.operand {
            return interface_test(direction, comparison, value).filter(|_| mask.is_none());
        }
        let test = NumberTest::new(key, mask, comparison, key.names.values(value)?)?;
        let in_field = |column: MatchColumn| {
            let family = if let Names::Address(family) = key.names { family } else { Family::Ipv4 };
            Some(Criteria::of(column, test.values(column.bits(family))?))
        };
        let description = || format!("{} {test:?}", self.text);
        Some(match &key.operand {
            Operand::Field(column) => Condition::Header(vec![in_field(*column)?]),
            Operand::OriginalField(column) => Condition::Original(in_field(*column)?),
            Operand::Mark(mark) => {
                let mark = mark.clone().masked(test.mask as u32);
                Condition::Mark(mark, test.wanted).negated_if(test.is_negated)
            }
            Operand::Cases(cases) => Condition::any(
                cases.iter().filter(|case| test.holds(case.0)).map(|case| case.1.clone()),
            ),
            Operand::State => {
                let states = ConnectionStates::EXCLUSIVE.iter();
                Condition::State(states.filter(|state| test.holds(state.bits().into())).collect())
            }
            Operand::Status => status_test(&test, description())?,
            Operand::FirstPacket(values) => {
                Condition::FirstPacket(test.alike_for(values)?, description())
            }
            Operand::HopLimit => Condition::hop_limit(|value| Some(test.holds(value)))?,
            Operand::AddressType(column, limit) => {
                let types =
                    AddressTypes::all().iter().filter(|it| test.holds(it.bits().ilog2().into()));
                Condition::Host(HostTest::AddressType(*column, types.collect(), *limit))
            }
            Operand::Interface(_) => return None,
        })
    }
}

/// The name of the key that an expression begins with.
fn first_key(expression: &Expression) -> &str {
    match expression {
        Expression::Key(name) | Expression::Value(name) | Expression::Unknown(name) => {
            name.trim_matches('`')
        }
        Expression::Binary(_, sides) | Expression::Lookup(sides) => first_key(&sides[0]),
        _ => "an expression",
    }
}

fn masked_key(expression: &Expression) -> Option<(Key, Option<u128>)> {
    match expression {
        Expression::Key(name) => Some((Key::named(name)?, None)),
        Expression::Binary(BitOperator::And, sides)
            if let Expression::Key(name) = &sides[0]
                && let Some(key) = Key::named(name)
                && let Some(mask) = key.names.number(&sides[1]) =>
        {
            Some((key, Some(mask)))
        }
        _ => {
            let mark = mark_value(expression)?;
            let needs =
                if mark.reads_connection() { Condition::TRACKED } else { Condition::ALWAYS };
            Some((Key { operand: Operand::Mark(mark), names: NUMBERS, needs }, None))
        }
    }
}

/// An expression of the two marks and of numbers.
pub fn mark_value(expression: &Expression) -> Option<MarkValue> {
    Some(match expression {
        Expression::Key(name) if name == "meta mark" => MarkValue::OfPacket,
        Expression::Key(name) if name == "ct mark" => MarkValue::OfConnection,
        Expression::Binary(operator, sides) => {
            mark_value(&sides[0])?.with(*operator, mark_value(&sides[1])?)
        }
        _ => MarkValue::Number(NUMBERS.number(expression)? as u32),
    })
}

fn interface_test(
    direction: Direction,
    comparison: Comparison,
    name: &Expression,
) -> Option<Condition> {
    let Expression::Value(name) = name else { return None };
    let pattern = match name.strip_suffix('*') {
        Some(start) if !start.ends_with('\\') => format!("{start}+"),
        _ => name.replace("\\*", "*"),
    };
    let is_plain =
        matches!(comparison, Comparison::Implied | Comparison::Equal | Comparison::Unequal);
    is_plain.then(|| {
        Condition::Host(HostTest::Named(direction, pattern))
            .negated_if(comparison == Comparison::Unequal)
    })
}

/// `ct status`. Its bits for "NAT is done" depend on the hook, so a test must not depend on them.
fn status_test(test: &NumberTest, description: String) -> Option<Condition> {
    let [snat, dnat] = [ConnectionStates::SNAT, ConnectionStates::DNAT].map(Condition::State);
    let cases: [(&[u128], [bool; 2]); 4] = [
        (&[0, 0x100, 0x180], [false, false]),
        (&[0x120, 0x1a0], [false, true]),
        (&[0x190], [true, false]),
        (&[0x1b0], [true, true]),
    ];
    let answers = cases.iter().map(|case| test.alike_for(case.0)).collect::<Option<Vec<bool>>>()?;
    let holding = cases.iter().zip(&answers).filter(|(_, holds)| **holds);
    let condition = match answers[..] {
        [false, true, false, true] => dnat,
        [true, false, true, false] => dnat.negated_if(true),
        [a, b, c, d] if a == b && a == c && a == d => {
            return Some(Condition::FirstPacket(a, description));
        }
        _ => Condition::any(holding.map(|((_, [has_snat, has_dnat]), _)| {
            Condition::all([snat.clone().negated_if(!has_snat), dnat.clone().negated_if(!has_dnat)])
        })),
    };
    if test.mask & !0x30 == 0 {
        return Some(condition);
    }
    // Later packets have further bits, so for them the answer is not known.
    let of_later = Condition::FirstPacket(false, description);
    Some(Condition::any([Condition::all([condition, of_later.clone().negated_if(true)]), of_later]))
}

/// Whether a number under a mask is among some values.
#[derive(Debug)]
pub struct NumberTest {
    mask: u128,
    wanted: Values,
    is_negated: bool,
}

impl NumberTest {
    fn new(
        key: &Key,
        mask: Option<u128>,
        comparison: Comparison,
        values: Values,
    ) -> Option<NumberTest> {
        let mask = mask.unwrap_or(u128::MAX);
        let has_any = |is_negated| NumberTest {
            mask: mask & values.lo(),
            wanted: Values::one(0),
            is_negated,
        };
        match comparison {
            Comparison::Implied if key.has_flags() && mask == u128::MAX => Some(has_any(true)),
            Comparison::HasNone => Some(has_any(false)),
            _ => Some(NumberTest { mask, ..NumberTest::plain(comparison, values)? }),
        }
    }

    /// For a number that is not a set of flags.
    pub fn plain(comparison: Comparison, values: Values) -> Option<NumberTest> {
        let (wanted, is_negated) = match comparison {
            Comparison::Implied | Comparison::Equal => (values, false),
            Comparison::Unequal => (values, true),
            Comparison::AtMost => (Values::range(0, values.hi()), false),
            Comparison::Greater => (Values::range(0, values.hi()), true),
            Comparison::AtLeast => (Values::range(values.lo(), u128::MAX), false),
            Comparison::Less => (Values::range(values.lo(), u128::MAX), true),
            Comparison::HasNone => return None,
        };
        Some(NumberTest { mask: u128::MAX, wanted, is_negated })
    }

    pub fn holds(&self, number: u128) -> bool {
        self.wanted.has(number & self.mask) != self.is_negated
    }

    /// The answer, if all these numbers give the same.
    fn alike_for(&self, numbers: &[u128]) -> Option<bool> {
        let first = self.holds(numbers[0]);
        numbers.iter().all(|&number| self.holds(number) == first).then_some(first)
    }

    /// The values of a field for which it holds. `None` for a range under a mask.
    pub fn values(&self, bits: u32) -> Option<Vec<Values>> {
        let all = Values::all(bits);
        let inside = if self.mask & all.hi() == all.hi() {
            self.wanted.intersection(&all)
        } else if self.wanted.last_index() == 0 {
            let value = self.wanted.lo();
            (value & !(self.mask & all.hi()) == 0).then(|| Values::masked(value, self.mask, bits))
        } else {
            return None;
        };
        let inside = Vec::from_iter(inside);
        Some(if self.is_negated { other_values(&inside, bits) } else { inside })
    }
}
