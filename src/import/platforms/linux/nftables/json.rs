//! The JSON of `nft -j list ruleset`, which libnftables-json(5) describes.

use serde::Deserialize;
use serde_json::Value;
use serde_json::value::RawValue;

use super::syntax::{
    Callee, Comparison, Element, Expression, MOST_NESTING, NftChain, NftHook, NftNat, NftRule,
    NftSet, NftStatement, NftTable, Verdict, bit_operator,
};
use super::text_rule::parse_rule;
use super::tokens::tokens;
use crate::error::Problem;
use crate::header::Family;
use crate::import::model::{BitOperator, Hook};
use crate::import::syntax::Json;
use crate::util::Map;

const WHAT: &str = "the JSON of `nft -j list ruleset`";

#[derive(Deserialize)]
struct Listing<'a> {
    #[serde(borrow)]
    nftables: Vec<&'a RawValue>,
}

pub fn parse_json(json: &Json) -> Result<Vec<NftTable>, Problem> {
    let listing: Listing = json.parse(json.text, WHAT)?;
    let mut reader = Reader::default();
    for item in listing.nftables {
        let line = json.line(item.get());
        let object: Value = json.parse(item.get(), WHAT)?;
        let read =
            only_member(&object).and_then(|(kind, body)| reader.add(kind, body, line as u32));
        read.ok_or_else(|| {
            json.problem_at(line, WHAT, "an object lacks a member, or its table or chain")
        })?;
    }
    Ok(reader.tables)
}

#[derive(Default)]
struct Reader {
    tables: Vec<NftTable>,
    /// The place of each chain, by the place of its table and its name.
    chains: Map<(usize, String), usize>,
}

/// Nearly everything is an object whose one key says what it is.
fn only_member(value: &Value) -> Option<(&str, &Value)> {
    let members = value.as_object().filter(|members| members.len() == 1)?;
    members.iter().next().map(|(key, value)| (key.as_str(), value))
}

/// A value that may be one item or a list.
fn items(value: &Value) -> &[Value] {
    match value {
        Value::Null => &[],
        Value::Array(items) => items,
        one => std::slice::from_ref(one),
    }
}

fn has_item(value: &Value, word: &str) -> bool {
    items(value).iter().any(|item| item == word)
}

impl Reader {
    fn add(&mut self, kind: &str, body: &Value, line: u32) -> Option<()> {
        let text = |key: &str| body[key].as_str().map(str::to_owned);
        if kind == "table" {
            let is_dormant = has_item(&body["flags"], "dormant");
            self.tables.push(NftTable {
                family: text("family")?,
                name: text("name")?,
                is_dormant,
                ..NftTable::default()
            });
        }
        if !matches!(kind, "chain" | "rule" | "set" | "map" | "limit" | "quota") {
            return Some(());
        }
        let place = self
            .tables
            .iter()
            .rposition(|it| body["family"] == it.family && body["table"] == it.name)?;
        let table = &mut self.tables[place];
        match kind {
            "chain" => {
                self.chains.insert((place, text("name")?), table.chains.len());
                let hook = if body["hook"].is_null() { None } else { Some(hook(body)?) };
                let drops_the_rest = body["policy"] == "drop";
                table.chains.push(NftChain {
                    name: text("name")?,
                    line,
                    hook,
                    drops_the_rest,
                    rules: Vec::new(),
                });
            }
            "rule" => {
                let chain = &mut table.chains[*self.chains.get(&(place, text("chain")?))?];
                let statements = body["expr"].as_array()?;
                let shown = statements
                    .iter()
                    .filter(|it| it.get("counter").is_none())
                    .map(Value::to_string);
                chain.rules.push(NftRule {
                    statements: statements.iter().flat_map(|it| statements_of(it, line)).collect(),
                    line,
                    handle: body["handle"].as_u64().and_then(|handle| handle.try_into().ok()),
                    text: shown.collect::<Vec<_>>().join(" "),
                });
            }
            "set" | "map" => {
                let changes =
                    has_item(&body["flags"], "dynamic") || has_item(&body["flags"], "timeout");
                table
                    .sets
                    .insert(text("name")?, NftSet { elements: elements(&body["elem"]), changes });
            }
            _ => table.limits.extend([(text("name")?, body["inv"] == true)]),
        }
        Some(())
    }
}

fn hook(chain: &Value) -> Option<NftHook> {
    Some(NftHook {
        hook: Hook::named(chain["hook"].as_str()?)?,
        priority: chain["prio"].as_i64()?.try_into().ok()?,
        is_nat: chain["type"] == "nat",
        devices: items(&chain["dev"]).iter().map(word).collect::<Option<_>>()?,
    })
}

/// None for a statement that only counts or logs.
fn statements_of(value: &Value, line: u32) -> Vec<NftStatement> {
    // Where nft has no JSON for a statement, it gives the text.
    if let Some(text) = value.as_str() {
        let mut tokens = tokens(text, line);
        tokens.iter_mut().for_each(|token| token.line = line);
        return if tokens.is_empty() { Vec::new() } else { parse_rule(&tokens, 0).statements };
    }
    let Some((kind, body)) = only_member(value) else {
        return vec![NftStatement::Unknown("a statement of nftables".to_owned())];
    };
    let statement = match kind {
        "counter" | "log" | "last" | "flow" | "ct helper" | "ct timeout" | "ct expectation"
        | "secmark" => {
            return Vec::new();
        }
        "set" | "map" | "meter" => {
            return items(&body["stmt"]).iter().flat_map(|it| statements_of(it, line)).collect();
        }
        "xt" => {
            let [kind, name] = ["type", "name"].map(|key| body[key].as_str().unwrap_or_default());
            return NftStatement::of_iptables(kind, name).into_iter().collect();
        }
        _ => statement(kind, body, value),
    };
    vec![statement.unwrap_or_else(|| NftStatement::Unknown(format!("`{kind}`")))]
}

fn statement(kind: &str, body: &Value, whole: &Value) -> Option<NftStatement> {
    Some(match kind {
        "match" => {
            let operator = body["op"].as_str()?;
            let comparison =
                if operator == "in" { Comparison::Implied } else { Comparison::named(operator)? };
            NftStatement::Match(expression(&body["left"]), comparison, expression(&body["right"]))
        }
        "accept" | "drop" | "continue" | "return" | "jump" | "goto" => {
            NftStatement::Verdict(expression(whole))
        }
        "reject" => NftStatement::Verdict(Expression::Verdict(Verdict::Drop)),
        "vmap" => NftStatement::Verdict(lookup(body)),
        "mangle" => {
            let Expression::Key(key) = expression(&body["key"]) else { return None };
            NftStatement::Assign(key, expression(&body["value"]))
        }
        "limit" | "quota" if let Some(name) = body.as_str() => {
            NftStatement::NamedLimit(name.to_owned())
        }
        "limit" | "quota" => {
            body.is_object().then_some(NftStatement::Limit(body["inv"] == true))?
        }
        "ct count" => NftStatement::Limit((body["inv"] == true) != (body["val"] == 0)),
        "notrack" => NftStatement::NoTrack,
        "dnat" | "snat" | "masquerade" | "redirect" => NftStatement::Nat(NftNat {
            verb: kind.to_owned(),
            family: body["family"].as_str().map(|family| Family::of(family == "ip6")),
            address: body.get("addr").map(expression),
            port: body.get("port").map(expression),
            maps_prefix: has_item(&body["flags"], "netmap")
                || has_item(&body["type_flags"], "prefix"),
        }),
        _ => return None,
    })
}

fn lookup(body: &Value) -> Expression {
    Expression::Lookup(Box::new([expression(&body["key"]), expression(&body["data"])]))
}

/// A plain value, as the text has it.
fn word(value: &Value) -> Option<String> {
    match value {
        Value::String(text) => Some(text.clone()),
        Value::Number(number) => Some(number.to_string()),
        Value::Bool(exists) => Some(if *exists { "exists" } else { "missing" }.to_owned()),
        _ => None,
    }
}

fn expression(value: &Value) -> Expression {
    let known = match value {
        Value::String(text) if let Some(name) = text.strip_prefix('@') => {
            Some(Expression::SetName(name.to_owned()))
        }
        Value::Array(flags) => joined(BitOperator::Or, flags),
        Value::Object(_) => {
            only_member(value).and_then(|(kind, body)| object_expression(kind, body))
        }
        _ => word(value).map(Expression::Value),
    };
    known.unwrap_or_else(|| {
        Expression::Unknown(format!("`{}`", only_member(value).map_or("?", |member| member.0)))
    })
}

fn joined(operator: BitOperator, operands: &[Value]) -> Option<Expression> {
    (operands.len() <= MOST_NESTING).then_some(())?;
    operands.iter().map(expression).reduce(|left, right| left.with(operator, right))
}

fn object_expression(kind: &str, body: &Value) -> Option<Expression> {
    let key = |first: &str, members: &[&str]| {
        let words = members.iter().filter_map(|&member| word(&body[member]));
        let words: Vec<String> =
            Some(first.to_owned()).filter(|it| !it.is_empty()).into_iter().chain(words).collect();
        Expression::Key(words.join(" "))
    };
    let callee = || word(&body["target"]).map(Callee::Named);
    Some(match kind {
        "payload" if body.get("tunnel").is_none() && body.get("base").is_none() => {
            key("", &["protocol", "field"])
        }
        "exthdr" if body.get("field").is_some() => key("", &["name", "field"]),
        "exthdr" | "tcp option" | "ip option" => key(kind, &["name", "field"]),
        "meta" | "ct" | "rt" | "socket" => key(kind, &["dir", "family", "key"]),
        "fib" => {
            let flags: Vec<String> =
                items(&body["flags"]).iter().map(word).collect::<Option<_>>()?;
            Expression::Key(format!("fib {} {}", flags.join(" . "), word(&body["result"])?))
        }
        "numgen" | "jhash" | "symhash" => Expression::Random {
            modulus: body["mod"].as_u64()?.into(),
            offset: body["offset"].as_u64().unwrap_or(0).into(),
        },
        "prefix" => Expression::Value(format!("{}/{}", word(&body["addr"])?, word(&body["len"])?)),
        "range" => Expression::Value(format!("{}-{}", word(&body[0])?, word(&body[1])?)),
        "concat" => Expression::Concatenation(items(body).iter().map(expression).collect()),
        "set" => Expression::Set(elements(body)),
        "elem" => expression(&body["val"]),
        "map" => lookup(body),
        "accept" => Expression::Verdict(Verdict::Accept),
        "drop" => Expression::Verdict(Verdict::Drop),
        "continue" => Expression::Verdict(Verdict::Continue),
        "return" => Expression::Verdict(Verdict::Return),
        "jump" => Expression::Verdict(Verdict::Jump(callee()?)),
        "goto" => Expression::Verdict(Verdict::Goto(callee()?)),
        _ => joined(bit_operator(kind)?, items(body))?,
    })
}

fn elements(list: &Value) -> Vec<Element> {
    let element = |item: &Value| {
        let (key, data) = match items(item) {
            [key, data] => (key, Some(expression(data))),
            _ => (item, None),
        };
        // An element with `limit rate over` matches only once that is exceeded.
        let is_over =
            ["limit", "quota", "ct count"].iter().any(|&kind| key["elem"][kind]["inv"] == true);
        (!is_over).then(|| Element { key: expression(key), data })
    };
    items(list).iter().filter_map(element).collect()
}
