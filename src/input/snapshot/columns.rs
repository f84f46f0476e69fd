//! What a snapshot file's columns mean.

use super::options::LoadOptions;
use super::words::action_of;
use crate::error::{Error, Problem, Problems};
use crate::header::{CellError, Field};
use crate::input::text::{Heading, canonical, data_above};
use crate::network::{FileKind, Order};
use crate::util::Interner;

pub const EXPECTED_HEADER: &str = "a header such as `node,dst,action,next_hop`, \
    `filter,dst,action` or `node,neighbor`; --column THEIRS=OURS renames a column";

/// Each of our columns with its other usual names.
#[rustfmt::skip]
const ALIASES: &[(&str, &[&str])] = &[
    ("node", &["hostname", "host_name", "host", "device", "device_name", "router", "switch"]),
    ("neighbor", &["neighbour", "peer", "peerhostname"]),
    ("filter", &["acl", "access_list", "acl_name"]),
    ("next_hop", &["nexthop", "next_hops", "nexthops"]),
    ("seq", &["sequence", "seq_no"]),
    ("priority", &["prio"]),
    ("dst", &["prefix", "network", "destination", "dest", "dst_ip", "dstip", "nw_dst", "destination_ip"]),
    ("src", &["source", "src_ip", "srcip", "nw_src", "source_ip"]),
    ("proto", &["protocol", "ip_proto", "nw_proto"]),
    ("sport", &["src_port", "srcport", "source_port", "tp_src"]),
    ("dport", &["dst_port", "dstport", "dest_port", "destination_port", "tp_dst"]),
    ("vlan", &["vlan_id", "dl_vlan"]),
    ("eth_type", &["ethertype", "dl_type"]),
    ("eth_src", &["src_mac", "dl_src"]),
    ("eth_dst", &["dst_mac", "dl_dst"]),
];

/// Columns that cannot change what a rule does.
#[rustfmt::skip]
const NOTES: &[&str] = &[
    "comment", "comments", "description", "desc", "note", "notes", "remark", "remarks", "id",
    "rule_id", "index", "timestamp", "updated", "created", "last_updated", "age", "uptime",
    "counter", "counters", "hits", "hit_count", "hitcount", "packets", "pkts", "bytes",
    "packet_count", "byte_count", "n_packets", "n_bytes",
];

pub fn is_note(name: &str) -> bool {
    NOTES.contains(&name)
}

/// Our name for a canonical title.
pub fn standard_name(name: &str) -> &str {
    ALIASES.iter().find(|(_, others)| others.contains(&name)).map_or(name, |(ours, _)| ours)
}

/// Our name for a title, or `None` for a column that the user told us to ignore.
pub fn our_name(title: &str, options: &LoadOptions) -> Option<String> {
    let name = canonical(title);
    if options.ignored_columns.iter().any(|ignored| canonical(ignored) == name) {
        return None;
    }
    let renamed = options.columns.iter().find(|(theirs, _)| canonical(theirs) == name);
    Some(standard_name(&renamed.map_or(name, |(_, ours)| canonical(ours))).to_owned())
}

/// Two titles that we know make a header, even one that then proves incomplete.
pub fn is_header(titles: &[String], options: &LoadOptions) -> bool {
    let is_known = |name: &String| {
        ["action", "interface"].contains(&name.as_str())
            || ALIASES.iter().any(|(ours, _)| ours == name)
    };
    let known: Vec<String> =
        titles.iter().filter_map(|t| our_name(t, options)).filter(is_known).collect();
    known.len() >= 2
}

/// The places of a file's columns.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Schema {
    pub kind: FileKind,
    pub order: Option<Order>,
    /// Keys cached under one separator mean nothing under another.
    pub separator: u8,
    pub width: usize,
    /// `node`, or `filter` in a filters file.
    pub table: usize,
    pub vrf: Option<usize>,
    /// `table`: an inner table of the node, or of the underlay in a file of tunnels.
    pub stage: Option<usize>,
    pub next_stage: Option<usize>,
    pub set: Option<usize>,
    /// `priority` or `seq`, where the order uses it.
    pub number: Option<usize>,
    /// Each with its field, and that field's number in the draft.
    pub matches: Vec<(usize, Field, u32)>,
    /// `action`; `neighbor` in a links file, and `interface` in one of interfaces.
    pub action: usize,
    /// `next_hop`; `filter` in a links file, and `address` in one of interfaces.
    pub argument: Option<usize>,
    /// In a file of interfaces, and `underlay` in one of tunnels.
    pub neighbor: Option<usize>,
    pub out_interface: Option<usize>,
    pub out_filter: Option<usize>,
    pub in_filter: Option<usize>,
    /// `remote` in a file of rules, and `encapsulation` in one of tunnels.
    pub tunnel: Option<usize>,
    pub implied: Option<usize>,
    pub origin: Option<usize>,
    pub op: Option<usize>,
    /// Columns without a title: the first column may count rows, the others must be empty.
    pub untitled: Vec<usize>,
}

pub struct SchemaReader<'a> {
    pub options: &'a LoadOptions,
    pub fields: Interner<Field>,
}

impl SchemaReader<'_> {
    /// `note` is a column to pass over.
    pub fn schema(
        &mut self,
        file: &str,
        heading: &Heading,
        note: Option<usize>,
        is_log: bool,
    ) -> Result<Schema, Error> {
        let mut names: Vec<_> =
            heading.titles.iter().map(|title| our_name(title, self.options)).collect();
        note.into_iter().for_each(|note| names[note] = None);
        let find = |name: &str| names.iter().position(|other| other.as_deref() == Some(name));
        let refuse = |cause: &str, remedy: &str| Problem::new(file, cause, remedy).at(heading.line);
        let rename = "add it, or rename yours with --column THEIRS=OURS";
        let (kind, table, action, argument) =
            match (find("node"), find("filter"), find("action"), find("neighbor")) {
                (Some(node), _, Some(action), _) => {
                    (FileKind::Rules, node, action, find("next_hop"))
                }
                (None, Some(filter), Some(action), _) => {
                    (FileKind::Filters, filter, action, find("label"))
                }
                (Some(node), None, None, _)
                    if let (Some(interface), Some(_), Some(_)) =
                        (find("interface"), find("encapsulation"), find("underlay")) =>
                {
                    (FileKind::Tunnels, node, interface, find("src"))
                }
                (Some(node), None, None, _)
                    if let (Some(interface), Some(address)) =
                        (find("interface"), find("address")) =>
                {
                    (FileKind::Interfaces, node, interface, Some(address))
                }
                (Some(node), filter, None, Some(neighbor)) => {
                    (FileKind::Links, node, neighbor, filter)
                }
                (None, None, ..) => {
                    return Err(refuse("there is no `node` or `filter` column", rename).into());
                }
                _ => {
                    return Err(refuse(
                        "there is no `action` column (or `neighbor`, for links)",
                        rename,
                    )
                    .into());
                }
            };
        let has_rules = kind.has_rules();
        let op = find("op").filter(|_| is_log && has_rules);
        if is_log && op.is_none() {
            let remedy = "give rules or filters, with `insert`, `remove` or `update` under `op`";
            return Err(refuse("an update log needs an `op` column", remedy).into());
        }
        let number = find("priority").or(find("seq")).filter(|_| has_rules);
        let (vrf, origin) = (find("vrf").filter(|_| kind != FileKind::Filters), find("origin"));
        let stage = find("table")
            .filter(|_| !matches!(kind, FileKind::Filters | FileKind::Links) && !is_log);
        let [out_interface, out_filter, next_stage, set] =
            ["out_interface", "out_filter", "next_table", "set"]
                .map(|name| find(name).filter(|_| kind == FileKind::Rules));
        let implied = find("implied").filter(|_| has_rules);
        let (neighbor, in_filter, tunnel) = match kind {
            FileKind::Rules => (None, find("in_filter"), find("remote")),
            FileKind::Interfaces => (find("neighbor"), find("in_filter"), None),
            FileKind::Tunnels => (find("underlay"), None, find("encapsulation")),
            _ => (None, None, None),
        };
        let taken = [
            Some(table),
            Some(action),
            argument,
            number,
            vrf,
            origin,
            op,
            out_interface,
            implied,
            neighbor,
            out_filter,
            in_filter,
            tunnel,
            stage,
            next_stage,
            set,
        ];

        let (mut matches, mut untitled, mut problems) =
            (Vec::new(), Vec::new(), Problems::default());
        for (index, name) in names.iter().enumerate().take(heading.width()) {
            let Some(name) = name.as_deref().filter(|name| !is_note(name)) else { continue };
            let title = &heading.titles[index];
            let outcome = if name.is_empty() {
                untitled.push(index);
                Ok(())
            } else if let Some(first) = find(name).filter(|&first| first < index) {
                Err(twice(&heading.titles[first], title))
            } else if taken.contains(&Some(index)) {
                Ok(())
            } else {
                Field::parse(name).and_then(|field| match field.filter(|_| has_rules) {
                    Some(field) if matches.iter().any(|(_, other, _)| *other == field) => {
                        Err(twice(&field.name, title))
                    }
                    Some(field) => {
                        Field::union(self.fields.values().iter().chain([&field]))?;
                        matches.push((index, field.clone(), self.fields.id(field)));
                        Ok(())
                    }
                    None => Err(unknown(title, name, kind)),
                })
            };
            if let Err(error) = outcome {
                problems.push(Problem::of(file, error).at(heading.line).in_column(index, title));
            }
        }
        for (line, cells) in &heading.above {
            let is_filled = |column: usize| cells.get(column).is_some_and(|cell| !cell.is_empty());
            let is_action = |cell: &String| action_of(cell, kind).is_some();
            if is_filled(table) && is_filled(action) && (!has_rules || is_action(&cells[action])) {
                problems.push(data_above(file, *line));
            }
        }
        problems.into_result()?;

        let is_routing =
            kind == FileKind::Rules && matches!(&matches[..], [(_, only, _)] if only.name == "dst");
        let natural = match number {
            Some(column) if find("priority") == Some(column) => Order::Priority,
            Some(_) => Order::Seq,
            None if is_routing => Order::LongestPrefix,
            None => Order::FirstMatch,
        };
        let is_numbered = |order: Order| matches!(order, Order::Priority | Order::Seq);
        let order = self.options.order_for(file, kind).unwrap_or(natural);
        if has_rules && is_numbered(order) && number.is_none() {
            let remedy = "add the column, or limit --order to other files with PATTERN=ORDER";
            return Err(refuse("--order asks for a `priority` or `seq` column", remedy).into());
        }
        Ok(Schema {
            kind,
            order: has_rules.then_some(order),
            separator: heading.separator,
            width: heading.width(),
            table,
            vrf,
            stage,
            next_stage,
            set,
            number: number.filter(|_| is_numbered(order)),
            matches,
            action,
            argument,
            neighbor,
            out_interface,
            out_filter,
            in_filter,
            tunnel,
            implied,
            origin,
            op,
            untitled,
        })
    }
}

fn twice(first: &str, second: &str) -> CellError {
    CellError::new(
        format!("`{first}` and `{second}` are the same column"),
        "remove one, or pass over it with --ignore-column",
    )
}

fn unknown(title: &str, name: &str, kind: FileKind) -> CellError {
    let file = kind.name();
    let cause = if name == "seq" && kind.has_rules() {
        "a file cannot have both `priority` and `seq`".to_owned()
    } else {
        format!("a file of {file} has no such column, and it may change what the rows mean")
    };
    let remedy = format!(
        "say what it is with --column '{title}=OURS' (NAME:BITS makes a match field), or pass \
         over it with --ignore-column '{title}'"
    );
    CellError::new(cause, remedy)
}
