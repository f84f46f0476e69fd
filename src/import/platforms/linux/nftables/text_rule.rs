//! The statements and expressions of one rule, as text.
//!
//! Each method gives `None` for what it cannot read. The rest of the rule is then an unknown.

use super::syntax::{
    Callee, Comparison, Element, Expression, MOST_NESTING, NftNat, NftRule, NftStatement, Verdict,
    bit_operator,
};
use super::tokens::{Cursor, Token, without_quotes};
use crate::header::Family;
use crate::import::model::BitOperator;
use crate::import::platforms::linux::iptables_targets::split_address_and_port;
use crate::import::syntax::number_below;

/// The words that begin a key of two words, such as `ip saddr`.
#[rustfmt::skip]
const HEADERS: [&str; 29] = [
    "meta", "ct", "ip", "ip6", "tcp", "udp", "udplite", "sctp", "dccp", "th", "icmp", "icmpv6", "igmp",
    "ah", "esp", "comp", "gre", "ether", "vlan", "arp", "rt", "rt0", "rt2", "srh", "hbh", "frag", "dst",
    "exthdr", "socket",
];

/// The keys that may stand without `meta`.
#[rustfmt::skip]
const META_KEYS: [&str; 20] = [
    "iif", "oif", "iifname", "oifname", "iifgroup", "oifgroup", "iiftype", "oiftype", "ibrname",
    "obrname", "mark", "skuid", "skgid", "pkttype", "cpu", "cgroup", "nftrace", "rtclassid", "day", "hour",
];

pub fn parse_rule(tokens: &[Token], depth: usize) -> NftRule {
    let mut cursor = Cursor::new(tokens, depth);
    let mut statements = Vec::new();
    while !cursor.is_done() {
        let first_words = [cursor.peek(), cursor.ahead(1)];
        if cursor.statement(&mut statements).is_none() {
            statements.push(NftStatement::Unknown(format!("`{}`", first_words.join(" ").trim())));
            break;
        }
    }
    NftRule { statements, line: tokens[0].line, handle: None, text: text_of(tokens) }
}

/// The rule on one line, without the numbers of its counters.
fn text_of(mut tokens: &[Token]) -> String {
    let mut text = String::new();
    while let Some(Token { text: word, .. }) = tokens.split_off_first() {
        match *word {
            "packets" if tokens.get(1).is_some_and(|next| next.text == "bytes") => {
                tokens = tokens.get(3..).unwrap_or_default()
            }
            "\n" => {}
            "," => text += word,
            _ => text.extend([if text.is_empty() { "" } else { " " }, word]),
        }
    }
    text
}

impl<'a> Cursor<'a> {
    /// Reads one statement. It adds none for one that only counts or logs.
    fn statement(&mut self, statements: &mut Vec<NftStatement>) -> Option<()> {
        if let Some(verdict) = self.verdict()? {
            statements.push(NftStatement::Verdict(Expression::Verdict(verdict)));
            return Some(());
        }
        if self.skip_annotation() {
            return Some(());
        }
        let statement = match [self.peek(), self.ahead(1)] {
            ["limit" | "quota", _] | ["ct", "count"] => self.limit()?,
            ["add" | "update" | "delete" | "meter", _] => {
                while !matches!(self.peek(), "{" | "") {
                    self.word();
                }
                let inner: Vec<&str> = self.block()?.iter().map(|token| token.text).collect();
                if !inner.iter().any(|word| matches!(*word, "limit" | "count" | "quota")) {
                    return Some(());
                }
                NftStatement::Limit(inner.contains(&"over"))
            }
            ["xt", _] => {
                let [_, kind, name] = [self.word(), self.word(), self.word()];
                statements.extend(NftStatement::of_iptables(kind, &without_quotes(name)));
                return Some(());
            }
            ["reject", _] => {
                self.rest = &[];
                NftStatement::Verdict(Expression::Verdict(Verdict::Drop))
            }
            ["dnat" | "snat" | "masquerade" | "redirect", _] => NftStatement::Nat(self.nat()?),
            [verb @ ("queue" | "tproxy" | "synproxy" | "fwd" | "dup"), _] => {
                self.rest = &[];
                NftStatement::Unknown(format!("`{verb}`"))
            }
            _ if self.takes("notrack") => NftStatement::NoTrack,
            _ => self.statement_with_key()?,
        };
        statements.push(statement);
        Some(())
    }

    /// `Some(None)` if no verdict comes next.
    fn verdict(&mut self) -> Option<Option<Verdict>> {
        let Some(word) = self.takes_any(&["accept", "drop", "continue", "return", "jump", "goto"])
        else {
            return Some(None);
        };
        Some(Some(match word {
            "accept" => Verdict::Accept,
            "drop" => Verdict::Drop,
            "continue" => Verdict::Continue,
            "return" => Verdict::Return,
            "jump" => Verdict::Jump(self.callee()?),
            _ => Verdict::Goto(self.callee()?),
        }))
    }

    fn callee(&mut self) -> Option<Callee> {
        if self.peek() != "{" {
            return Some(Callee::Named(without_quotes(self.word())));
        }
        let mut body = Cursor::new(self.block()?, self.deeper()?);
        let rules = std::iter::from_fn(|| body.entry().map(|entry| parse_rule(entry, body.depth)));
        Some(Callee::Inline(rules.collect()))
    }

    fn deeper(&self) -> Option<usize> {
        (self.depth < MOST_NESTING).then_some(self.depth + 1)
    }

    fn skip(&mut self, words: usize) {
        for _ in 0..words {
            self.word();
        }
    }

    /// Skips a counter, a comment, a log or the like, and tells whether there was one.
    fn skip_annotation(&mut self) -> bool {
        match [self.peek(), self.ahead(1)] {
            ["counter", "packets"] => self.skip(5),
            ["counter", "name"] => {
                self.skip(2);
                self.key_or_value();
            }
            ["last", "used"] | ["flow", "add" | "offload"] => self.skip(3),
            ["counter" | "last", _] => self.skip(1),
            ["comment", _] => self.skip(2),
            ["log", _] => {
                self.word();
                self.skip_log_options();
            }
            _ => return false,
        }
        true
    }

    fn skip_log_options(&mut self) {
        loop {
            match [self.peek(), self.ahead(1)] {
                ["flags", "tcp" | "ip"] => self.skip(3),
                [
                    "flags" | "prefix" | "level" | "group" | "snaplen" | "queue-threshold" | ",",
                    _,
                ] => self.skip(2),
                _ => return,
            }
        }
    }

    /// For `limit rate over 10/second burst 5 packets`, `quota 10 mbytes` and `ct count over 10`.
    fn limit(&mut self) -> Option<NftStatement> {
        let is_count = self.word() == "ct";
        if self.takes("name") {
            return Some(NftStatement::NamedLimit(without_quotes(self.word())));
        }
        self.takes_any(&["rate", "count"]);
        let is_over = self.takes_any(&["over", "until"]) == Some("over");
        let is_zero = self.word() == "0";
        let is_unit = |word: &str| word.contains("bytes") || word == "packets";
        while is_unit(self.peek()) || matches!(self.peek(), "burst" | "used") {
            if !is_unit(self.word()) {
                self.word();
            }
        }
        // The packet's own connection is already more than none.
        Some(NftStatement::Limit(is_over != (is_count && is_zero)))
    }

    fn nat(&mut self) -> Option<NftNat> {
        let verb = self.word().to_owned();
        let family = self.takes_any(&["ip", "ip6"]).map(|word| Family::of(word == "ip6"));
        let mut nat = NftNat { verb, family, address: None, port: None, maps_prefix: false };
        while let Some(word) = self.takes_any(&["addr", ".", "port", "prefix", "interval"]) {
            nat.maps_prefix |= word == "prefix";
        }
        if self.takes("to") {
            let port = if self.is_at_key() {
                nat.address = Some(self.key_expression()?);
                if self.peek().starts_with(':') { &self.word()[1..] } else { "" }
            } else {
                let (address, port) = split_address_and_port(self.word());
                nat.address = (!address.is_empty()).then_some(Expression::Value(address));
                port
            };
            if !port.is_empty() {
                self.pushed_back = Some(port);
                nat.port = Some(self.key_or_value()?);
            }
        }
        while let Some(flag) =
            self.takes_any(&["random", "fully-random", "persistent", "netmap", ","])
        {
            nat.maps_prefix |= flag == "netmap";
        }
        Some(nat)
    }

    /// A match, an assignment or a verdict map.
    fn statement_with_key(&mut self) -> Option<NftStatement> {
        let mut left = self.key_expression()?;
        if self.takes("vmap") {
            let map = self.operand(false)?;
            return Some(NftStatement::Verdict(Expression::Lookup(Box::new([left, map]))));
        }
        if self.takes("set") {
            let Expression::Key(key) = left else { return None };
            return Some(NftStatement::Assign(key, self.key_or_value()?));
        }
        let mut comparison =
            Comparison::named(self.peek()).inspect(|_| self.skip(1)).unwrap_or(Comparison::Implied);
        let right = self.flags()?;
        // `tcp flags syn / syn,ack` has the mask last.
        if self.takes("/") {
            left = left.with(BitOperator::And, self.flags()?);
            if comparison == Comparison::Implied {
                comparison = Comparison::Equal;
            }
        }
        Some(NftStatement::Match(left, comparison, right))
    }

    /// A value, or flags such as `established,related`.
    fn flags(&mut self) -> Option<Expression> {
        let mut flags = self.concatenation(false)?;
        for _ in 0..MOST_NESTING {
            if !self.takes(",") {
                return Some(flags);
            }
            flags = flags.with(BitOperator::Or, self.operand(false)?);
        }
        None
    }

    fn is_at_key(&self) -> bool {
        let [first, second] = [self.peek(), self.ahead(1)];
        HEADERS.contains(&first) && second.starts_with(char::is_alphabetic)
            || META_KEYS.contains(&first)
            || matches!(first, "fib" | "numgen" | "jhash" | "symhash")
            || first.starts_with('@') && second == ","
            || first == "("
                && Cursor::new(self.rest.get(1..).unwrap_or_default(), 0)
                    .starts_key_after_parentheses()
    }

    fn starts_key_after_parentheses(mut self) -> bool {
        while self.takes("(") {}
        self.is_at_key()
    }

    fn key_or_value(&mut self) -> Option<Expression> {
        if self.is_at_key() { self.key_expression() } else { self.concatenation(false) }
    }

    /// An expression that reads from the packet, and is perhaps looked up in a map.
    fn key_expression(&mut self) -> Option<Expression> {
        self.is_at_key().then_some(())?;
        let key = self.concatenation(true)?;
        if self.takes("map") {
            return Some(Expression::Lookup(Box::new([key, self.operand(false)?])));
        }
        Some(key)
    }

    /// With `has_keys` a word such as `tcp` begins a key, and otherwise it is a value.
    fn concatenation(&mut self, has_keys: bool) -> Option<Expression> {
        let mut parts = vec![self.binary(has_keys, 0)?];
        while self.takes(".") {
            parts.push(self.binary(has_keys, 0)?);
        }
        Some(if parts.len() == 1 { parts.remove(0) } else { Expression::Concatenation(parts) })
    }

    /// Reads on as long as the operators bind at least as tightly as `weakest`.
    fn binary(&mut self, has_keys: bool, weakest: u8) -> Option<Expression> {
        let strength = |operator| match operator {
            BitOperator::Or => 0,
            BitOperator::Xor => 1,
            BitOperator::And => 2,
            BitOperator::ShiftLeft | BitOperator::ShiftRight => 3,
        };
        let mut left = self.operand(has_keys)?;
        for _ in 0..MOST_NESTING {
            let Some(operator) = bit_operator(self.peek()).filter(|&it| strength(it) >= weakest)
            else {
                return Some(left);
            };
            self.word();
            left = left.with(operator, self.binary(has_keys, strength(operator) + 1)?);
        }
        None
    }

    fn operand(&mut self, has_keys: bool) -> Option<Expression> {
        match self.peek() {
            "" | "}" | ")" | "," | "\n" => None,
            "{" => self.elements().map(Expression::Set),
            "(" => {
                self.word();
                self.nested(|inner| inner.concatenation(has_keys)).filter(|_| self.takes(")"))
            }
            _ if has_keys && self.is_at_key() => self.key(),
            _ => {
                let word = self.word();
                Some(match word.strip_prefix('@') {
                    Some(name) => Expression::SetName(name.to_owned()),
                    None if word.starts_with('$') => {
                        Expression::Unknown(format!("the variable `{word}`"))
                    }
                    None => Expression::Value(without_quotes(word)),
                })
            }
        }
    }

    fn nested<T>(&mut self, read: impl FnOnce(&mut Self) -> Option<T>) -> Option<T> {
        self.depth = self.deeper()?;
        let result = read(self);
        self.depth -= 1;
        result
    }

    fn key(&mut self) -> Option<Expression> {
        let mut words = vec![self.word()];
        match words[0] {
            "numgen" | "jhash" | "symhash" => return self.random(words[0]),
            "fib" => {
                words.push(self.word());
                while self.peek() == "." && matches!(self.ahead(1), "mark" | "iif" | "oif") {
                    words.extend([self.word(), self.word()]);
                }
            }
            "ct" | "rt" => {
                words.extend(self.takes_any(&["original", "reply"]));
                words.extend(self.takes_any(&["ip", "ip6"]));
            }
            "tcp" | "ip" if self.peek() == "option" => {
                words.push(self.word());
                if !matches!(self.ahead(1), "exists" | "missing") {
                    words.push(self.word());
                }
            }
            // `@th,16,16` is some raw bits.
            raw if raw.starts_with('@') => words.extend([self.word(), self.word(), self.word()]),
            short if META_KEYS.contains(&short) => {
                return Some(Expression::Key(format!("meta {short}")));
            }
            _ => {}
        }
        words.push(self.word());
        Some(Expression::Key(words.join(" ")))
    }

    /// For the rest of `numgen inc mod 2 offset 1` or `jhash ip saddr mod 2 seed 0x1`.
    fn random(&mut self, verb: &str) -> Option<Expression> {
        match verb {
            "numgen" => self.skip(1),
            "jhash" => drop(self.nested(|inner| inner.concatenation(true))?),
            _ => {}
        }
        self.takes("mod").then_some(())?;
        let modulus = number_below(self.word(), 32)?;
        if self.takes("seed") {
            self.word();
        }
        let offset = if self.takes("offset") { number_below(self.word(), 32)? } else { 0 };
        Some(Expression::Random { modulus, offset })
    }

    /// The elements between the next pair of braces.
    pub fn elements(&mut self) -> Option<Vec<Element>> {
        let mut body = Cursor::new(self.block()?, self.deeper()?);
        let mut elements = Vec::new();
        loop {
            while body.takes_any(&["\n", ","]).is_some() {}
            if body.is_done() {
                return Some(elements);
            }
            let key = body.concatenation(false)?;
            // Counters, timeouts and comments may follow. So may a limit, which the element needs to match.
            let mut matches = true;
            while !matches!(body.peek(), "" | "," | ":" | "\n") {
                matches &= body.word() != "over";
            }
            let mut data = None;
            if body.takes(":") {
                data = Some(match body.verdict()? {
                    Some(verdict) => Expression::Verdict(verdict),
                    None => body.concatenation(false)?,
                });
            }
            elements.extend(matches.then_some(Element { key, data }));
        }
    }
}
