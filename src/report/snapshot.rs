//! Writing a network back as a snapshot, with the rules that disambiguation adds.

use std::collections::BTreeMap;
use std::io;

use crate::forwarding::action_text;
use crate::network::{Location, Network, Order, SetRef};
use crate::util::snapshot_writer;
use crate::verify::local::{Disambiguation, TableRow};

/// A file of the snapshot. Precedence is always explicit, but for routing tables.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Kind {
    is_filter: bool,
    /// `priority` or `seq`.
    number: Option<&'static str>,
}

impl Disambiguation {
    /// The files of a snapshot with the rules of `network` and the added ones, as names and
    /// contents. `network` must be the one that this was found for.
    pub fn snapshot(&self, network: &Network) -> io::Result<Vec<(String, Vec<u8>)>> {
        let families = network.families();
        let mut rules: Vec<_> = network
            .rule_ids()
            .filter(|&rule| families.contains(&network.set_of(rule).space.family()))
            .collect();
        rules.sort_by_key(|&rule| network.row_of(rule));
        let own = rules.into_iter().map(|rule| {
            let SetRef { space, id: set } = network.set_of(rule);
            (
                TableRow {
                    like: rule,
                    set: space.sets.get(set),
                    decision: network.own_decision(rule),
                },
                None,
            )
        });
        let added = self
            .added
            .iter()
            .map(|rule| (rule.row.clone(), Some("added by netatoms disambiguate")));

        let is_dst_only = matches!(network.fields(), [only] if only.name == "dst");
        let mut files = BTreeMap::new();
        for (row, note) in own.chain(added) {
            let (table, rank) = (network.table_of(row.like), network.rank(row.like));
            let (number, value) = match network.order(table) {
                Some(Order::LongestPrefix) if is_dst_only && !network.is_filter(table) => {
                    (None, None)
                }
                Some(Order::Seq | Order::FirstMatch) => (Some("seq"), Some(-i128::from(rank))),
                _ => (Some("priority"), Some(rank.into())),
            };
            let kind = Kind { is_filter: network.is_filter(table), number };
            let writer = match files.entry(kind) {
                std::collections::btree_map::Entry::Occupied(entry) => entry.into_mut(),
                std::collections::btree_map::Entry::Vacant(entry) => {
                    entry.insert(kind.begin(network)?)
                }
            };
            let mut cells = vec![network.name(table).to_owned()];
            cells.extend(value.map(|value| value.to_string()));
            cells.extend(
                network
                    .set_of(row.like)
                    .space
                    .layout()
                    .cells(&row.set)
                    .into_iter()
                    .map(|cell| cell.1),
            );
            let forwards = row.decision.forwards();
            cells.push(if forwards {
                "forward".to_owned()
            } else {
                action_text(network, network.hops(), table, row.decision)
            });
            if !kind.is_filter {
                let hops = network.names_of(network.hops().of(row.decision)).join(";");
                cells.push(network.label(row.like).map_or(hops, str::to_owned));
            }
            let Location { source, line } = network.location(row.like);
            cells.push(
                note.or(network.origin(row.like))
                    .map_or_else(|| format!("{}:{line}", source.file), str::to_owned),
            );
            writer.write_record(&cells)?;
        }
        let mut files: Vec<_> =
            files.into_iter().map(|(kind, writer)| (kind.file_name(), writer)).collect();
        files.extend(links(network)?.map(|writer| ("links.csv".to_owned(), writer)));
        let finish = |(name, writer): (String, csv::Writer<Vec<u8>>)| {
            Ok((name, writer.into_inner().map_err(|e| e.into_error())?))
        };
        files.into_iter().map(finish).collect()
    }
}

impl Kind {
    fn file_name(self) -> String {
        let what = if self.is_filter { "filters" } else { "rules" };
        self.number.map_or("routes.csv".to_owned(), |number| format!("{what}-by-{number}.csv"))
    }

    fn begin(self, network: &Network) -> io::Result<csv::Writer<Vec<u8>>> {
        let mut titles = vec![if self.is_filter { "filter" } else { "node" }.to_owned()];
        titles.extend(self.number.map(str::to_owned));
        titles.extend(network.fields().iter().map(|field| field.title()));
        let last: &[&str] =
            if self.is_filter { &["action", "origin"] } else { &["action", "next_hop", "origin"] };
        let mut writer = snapshot_writer(Vec::new());
        writer.write_record(titles.iter().map(String::as_str).chain(last.iter().copied()))?;
        Ok(writer)
    }
}

fn links(network: &Network) -> io::Result<Option<csv::Writer<Vec<u8>>>> {
    let (mut writer, mut has_links) = (snapshot_writer(Vec::new()), false);
    writer.write_record(["node", "neighbor", "filter"])?;
    for node in network.node_ids() {
        for link in network.links(node) {
            writer.write_record([
                network.name(node),
                network.name(link.neighbor),
                link.filter.map_or("", |f| network.name(f)),
            ])?;
            has_links = true;
        }
    }
    Ok(has_links.then_some(writer))
}
