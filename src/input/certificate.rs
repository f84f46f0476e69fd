//! The file format of certificates, as `docs/certificates.md` gives it.

use std::fmt::Write;
use std::path::Path;

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use crate::error::{Error, Problem};
use crate::header::{Family, Field, HeaderSet, Layout, parse_cell};
use crate::input::text::Text;
use crate::network::NodeId;
use crate::util::{Id, Set};
use crate::verify::certificate::{Certificate, Distance, DistancesId, LabelledSet, Labels, Scheme};

const VERSION: u32 = 1;

#[derive(Serialize, Deserialize)]
struct StoredCertificate {
    kind: String,
    format: u32,
    scheme: Scheme,
    fields: Vec<String>,
    nodes: Vec<String>,
    spaces: Vec<StoredSpace>,
}

#[derive(Serialize, Deserialize)]
struct StoredSpace {
    family: String,
    distances: Vec<String>,
    sets: Vec<(String, usize)>,
}

/// Read first, since the rest may differ in another version.
#[derive(Deserialize)]
struct Version {
    format: u32,
}

impl Certificate {
    /// The first value in every certificate file.
    pub(crate) const KIND: &str = "netatoms no-loop certificate";

    /// The content of a certificate file.
    pub fn to_json(&self) -> String {
        let space = |labels: &Labels| {
            let cells = |set| {
                labels
                    .layout
                    .cells(set)
                    .into_iter()
                    .map(|cell| cell.1)
                    .collect::<Vec<_>>()
                    .join(",")
            };
            StoredSpace {
                family: family_name(labels.layout.family()),
                distances: labels
                    .distances
                    .raw
                    .par_iter()
                    .map(|list| write_distances(list))
                    .collect(),
                sets: labels
                    .sets
                    .par_iter()
                    .map(|labelled| (cells(&labelled.set), labelled.distances.index()))
                    .collect(),
            }
        };
        let file = StoredCertificate {
            kind: Certificate::KIND.to_owned(),
            format: VERSION,
            scheme: self.scheme,
            fields: self.fields.iter().map(Field::title).collect(),
            nodes: self.nodes.clone(),
            spaces: self.spaces.iter().map(space).collect(),
        };
        serde_json::to_string(&file).expect("strings and numbers always serialise") + "\n"
    }

    /// Reads a certificate file, which may be compressed. Reading proves nothing: see
    /// [`check_certificate`](crate::check_certificate).
    pub fn load(path: impl AsRef<Path>) -> Result<Certificate, Error> {
        let text = Text::open(path.as_ref(), false)?;
        Certificate::parse(&text.name, text.bytes())
    }

    /// Like [`Self::load`], but from bytes in memory.
    pub fn from_json(json: &str) -> Result<Certificate, Error> {
        Certificate::parse("certificate", json.as_bytes())
    }

    fn parse(name: &str, bytes: &[u8]) -> Result<Certificate, Error> {
        let refuse = |cause: String| {
            Problem::new(
                name,
                format!("not a whole certificate: {cause}"),
                "make it again with `netatoms certify`",
            )
        };
        let file = serde_json::from_slice::<StoredCertificate>(bytes);
        let version = file
            .as_ref()
            .map(|file| file.format)
            .or_else(|_| serde_json::from_slice(bytes).map(|v: Version| v.format));
        if let Some(version) = version.ok().filter(|&version| version != VERSION) {
            let cause =
                format!("the certificate has format {version}, and this program reads {VERSION}");
            return Err(Problem::new(name, cause, "upgrade netatoms").into());
        }
        Ok(file
            .map_err(|error| error.to_string())
            .and_then(StoredCertificate::into_certificate)
            .map_err(refuse)?)
    }
}

fn family_name(family: Family) -> String {
    family.to_string().to_lowercase()
}

impl StoredCertificate {
    fn into_certificate(self) -> Result<Certificate, String> {
        let field = |title: &String| {
            Field::parse(title).ok().flatten().ok_or(format!("`{title}` is no field"))
        };
        let fields: Vec<Field> = self.fields.iter().map(field).collect::<Result<_, _>>()?;
        if self.kind != Certificate::KIND || Field::union(&fields).ok().as_ref() != Some(&fields) {
            return Err("its kind is wrong, or its fields are out of order".to_owned());
        }
        if self.nodes.iter().collect::<Set<_>>().len() < self.nodes.len() {
            return Err("a node is listed twice".to_owned());
        }
        let mut spaces: Vec<Labels> = Vec::new();
        for space in &self.spaces {
            let is_new =
                |family: &Family| spaces.iter().all(|known| known.layout.family() != *family);
            let family = Family::BOTH
                .into_iter()
                .filter(is_new)
                .find(|&family| family_name(family) == space.family);
            let layout = Layout::of_fields(
                family.ok_or("a family is unknown or listed twice")?,
                fields.clone(),
            );
            let set = |(cells, list): &(String, usize)| {
                let set = read_set(cells, &layout).filter(|_| *list < space.distances.len());
                set.map(|set| LabelledSet { set, distances: DistancesId::at(*list) })
                    .ok_or_else(|| format!("the set `{cells}` or its distances cannot be read"))
            };
            let list = |text: &String| {
                read_distances(text, self.nodes.len()).ok_or("a list of distances cannot be read")
            };
            let sets = space.sets.par_iter().map(set).collect::<Result<_, _>>()?;
            let distances =
                space.distances.par_iter().map(list).collect::<Result<Vec<_>, _>>()?.into();
            spaces.push(Labels { layout, sets, distances });
        }
        Ok(Certificate { scheme: self.scheme, fields, nodes: self.nodes, spaces })
    }
}

fn read_set(cells: &str, layout: &Layout) -> Option<HeaderSet> {
    let mut set = layout.whole().clone();
    let mut cells = cells.split(',');
    for (field, values) in layout.fields().iter().zip(&mut set.0) {
        match parse_cell(cells.next()?, field).ok()?.as_slice() {
            [] => {}
            [term] if term.family.is_none_or(|family| family == layout.family()) => {
                *values = term.values
            }
            _ => return None,
        }
    }
    cells.all(str::is_empty).then_some(set)
}

/// A number for each node in turn; `+3` passes over three nodes.
fn write_distances(list: &[Distance]) -> String {
    let mut text = String::new();
    let mut next = 0;
    for &Distance { node, hops: distance } in list {
        let place = node.index();
        if place > next {
            let _ = write!(text, "+{} ", place - next);
        }
        text.extend([itoa::Buffer::new().format(distance), " "]);
        next = place + 1;
    }
    text.pop();
    text
}

fn read_distances(text: &str, nodes: usize) -> Option<Vec<Distance>> {
    let mut list = Vec::new();
    let mut next = 0u32;
    for word in text.split_ascii_whitespace() {
        let passed = match word.strip_prefix('+') {
            Some(passed) => passed.parse().ok()?,
            None => word
                .parse()
                .map(|hops| list.push(Distance { node: NodeId::at(next.index()), hops }))
                .map(|()| 1)
                .ok()?,
        };
        next = next.checked_add(passed).filter(|&next| next.index() <= nodes)?;
    }
    Some(list)
}
