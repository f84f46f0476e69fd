//! Building a network in memory.
//!
//! The rows go through the loader, so they mean just what they would in a file.

use std::collections::{BTreeMap, BTreeSet};
use std::io;

use crate::error::{Error, Problem, Problems};
use crate::header::{Assignment, CellError, Field, assignments, given_twice, known_field};
use crate::input::snapshot::{LoadOptions, load_text};
use crate::network::Network;
use crate::util::snapshot_writer;

/// What a rule does.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Action {
    /// It sends the packet to these nodes; several are multipath.
    Forward(Vec<String>),
    /// It drops the packet.
    Drop,
    /// It delivers the packet, or sends it out of the network.
    Deliver,
}

impl Action {
    /// [`Action::Forward`] to these nodes.
    pub fn forward(nodes: impl IntoIterator<Item = impl Into<String>>) -> Action {
        Action::Forward(nodes.into_iter().map(Into::into).collect())
    }
}

/// Collects routes, rules, filters and links, and makes a [`Network`] of them.
///
/// Matches are written like `dst=10.0.0.0/8,dport=80;443`, each value in cell syntax. In findings
/// and errors the four kinds are the files `routes`, `rules`, `filters` and `links`, and the first
/// of a kind is its line 2.
///
/// ```
/// use netatoms::{Action, NetworkBuilder};
///
/// let network = NetworkBuilder::default()
///     .route("leaf", "0.0.0.0/0", Action::forward(["spine"]))
///     .route("spine", "10.0.0.0/8", Action::Deliver)
///     .permit("web", "proto=tcp,dport=80;443")
///     .link("leaf", "spine", Some("web"))
///     .build()?;
/// assert_eq!(network.nodes(), ["leaf", "spine"]);
/// # Ok::<(), netatoms::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct NetworkBuilder {
    routes: Vec<BuiltRow>,
    rules: Vec<BuiltRow>,
    filters: Vec<BuiltRow>,
    links: Vec<BuiltRow>,
}

#[derive(Clone, Debug)]
struct BuiltRow {
    /// Those that every row of its kind has.
    cells: Vec<String>,
    matches: String,
    /// A next hop that a file would take for two.
    misnamed: Option<String>,
}

impl NetworkBuilder {
    /// Adds a route. Among a node's routes the longest prefix wins.
    pub fn route(&mut self, node: &str, prefix: &str, action: Action) -> &mut Self {
        self.routes.push(BuiltRow::acting([node, prefix], "", action));
        self
    }

    /// Adds a rule. Among a node's rules the highest priority wins. A node has routes or rules.
    pub fn rule(&mut self, node: &str, priority: i64, matches: &str, action: Action) -> &mut Self {
        self.rules.push(BuiltRow::acting([node, &priority.to_string()], matches, action));
        self
    }

    /// Adds a row that permits to the end of a filter. A packet that matches no row is denied.
    pub fn permit(&mut self, filter: &str, matches: &str) -> &mut Self {
        self.filters.push(BuiltRow::new(&[filter, "permit"], matches));
        self
    }

    /// Adds a row that denies to the end of a filter.
    pub fn deny(&mut self, filter: &str, matches: &str) -> &mut Self {
        self.filters.push(BuiltRow::new(&[filter, "deny"], matches));
        self
    }

    /// Adds a directed link, with the filter that packets on it must pass.
    pub fn link(&mut self, node: &str, neighbor: &str, filter: Option<&str>) -> &mut Self {
        self.links.push(BuiltRow::new(&[node, neighbor, filter.unwrap_or("")], ""));
        self
    }

    /// The network, or all that is wrong with its rows.
    pub fn build(&self) -> Result<Network, Error> {
        let kinds: [(&str, &[&str], &[BuiltRow]); 4] = [
            ("routes", &["node", "dst", "action", "next_hop"], &self.routes),
            ("rules", &["node", "priority", "action", "next_hop"], &self.rules),
            ("filters", &["filter", "action"], &self.filters),
            ("links", &["node", "neighbor", "filter"], &self.links),
        ];
        let mut files = Vec::new();
        for (name, titles, rows) in kinds.into_iter().filter(|kind| !kind.2.is_empty()) {
            files.push((name, as_csv(name, titles, rows)?));
        }
        let files: Vec<(&str, &[u8])> = files.iter().map(|(name, csv)| (*name, &csv[..])).collect();
        load_text(&files, &LoadOptions::default())
    }
}

impl BuiltRow {
    fn new(cells: &[&str], matches: &str) -> BuiltRow {
        let cells = cells.iter().map(|&cell| cell.to_owned()).collect();
        BuiltRow { cells, matches: matches.to_owned(), misnamed: None }
    }

    fn acting([node, second]: [&str; 2], matches: &str, action: Action) -> BuiltRow {
        let (verb, hops) = match action {
            Action::Forward(hops) => ("forward", hops),
            Action::Drop => ("drop", Vec::new()),
            Action::Deliver => ("deliver", Vec::new()),
        };
        let row = BuiltRow::new(&[node, second, verb, &hops.join(";")], matches);
        BuiltRow { misnamed: hops.into_iter().find(|hop| hop.contains(';')), ..row }
    }

    /// The match cells, by field.
    fn match_cells(&self) -> Result<BTreeMap<Field, &str>, CellError> {
        if let Some(hop) = &self.misnamed {
            return Err(CellError::new(
                format!("the next hop `{hop}` has a `;`"),
                "rename the node",
            ));
        }
        let mut cells = BTreeMap::new();
        for pair in assignments(&self.matches) {
            let Assignment { name, cell } = pair?;
            if cells.insert(known_field(name)?, cell).is_some() {
                return Err(given_twice(name));
            }
        }
        Ok(cells)
    }
}

fn as_csv(file: &str, titles: &[&str], rows: &[BuiltRow]) -> Result<Vec<u8>, Error> {
    let mut matches = Vec::new();
    let mut problems = Problems::default();
    for (row, line) in rows.iter().zip(2..) {
        match row.match_cells() {
            Ok(cells) => matches.push(cells),
            Err(error) => problems.push(Problem::of(file, error).at(line).quoting(&row.matches)),
        }
    }
    problems.into_result()?;
    let fields: BTreeSet<&Field> = matches.iter().flat_map(BTreeMap::keys).collect();
    let write = || -> io::Result<Vec<u8>> {
        let mut writer = snapshot_writer(Vec::new());
        let titles = titles.iter().map(|&title| title.to_owned());
        writer.write_record(titles.chain(fields.iter().map(|field| field.title())))?;
        for (row, cells) in rows.iter().zip(&matches) {
            let matched = fields.iter().map(|field| cells.get(field).copied().unwrap_or(""));
            writer.write_record(row.cells.iter().map(String::as_str).chain(matched))?;
        }
        writer.into_inner().map_err(|error| error.into_error())
    };
    write().map_err(Error::io(file))
}
