//! The match cells of a row, parsed but not yet placed in a header space.

use smallvec::SmallVec;

use super::cell::{Term, parse_cell};
use super::cell_error::CellError;
use super::family::Family;
use super::field::{Field, known_field};
use super::values::Values;

/// The values allowed in one field, which is given by its place in some list of fields.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Constraint {
    pub field: u32,
    pub values: Values,
}

/// A set as a row writes it, before the whole header is known.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Match {
    /// `None` without any address: the match then belongs to both families.
    pub family: Option<Family>,
    pub constraints: SmallVec<[Constraint; 1]>,
}

pub struct ParsedMatch {
    pub written: Match,
    /// What it refers to: the known fields, followed by any others that the text names.
    pub fields: Vec<Field>,
}

impl Match {
    pub fn constrain(&mut self, field: u32, term: &Term) -> Result<(), CellError> {
        if let Some(family) = term.family
            && *self.family.get_or_insert(family) != family
        {
            return Err(CellError::new(
                "IPv4 and IPv6 in one rule, which no packet can match",
                "write one row for each family",
            ));
        }
        self.constraints.push(Constraint { field, values: term.values });
        Ok(())
    }

    pub fn belongs_to(&self, family: Family) -> bool {
        self.family.is_none_or(|own| own == family)
    }

    /// Reads `dst=10.0.0.1,proto=tcp`.
    pub fn parse(text: &str, known: &[Field]) -> Result<ParsedMatch, CellError> {
        let mut written = Match::default();
        let mut fields = known.to_vec();
        let mut named = Vec::new();
        for pair in assignments(text) {
            let Assignment { name, cell } = pair?;
            let field = match known.iter().find(|field| field.name.eq_ignore_ascii_case(name)) {
                Some(field) => field.clone(),
                None => known_field(name)?,
            };
            let index = fields.iter().position(|other| *other == field).unwrap_or_else(|| {
                fields.push(field.clone());
                fields.len() - 1
            });
            if named.contains(&index) {
                return Err(given_twice(name));
            }
            named.push(index);
            match parse_cell(cell, &field)?.as_slice() {
                [] => {}
                [term] => written.constrain(index as u32, term)?,
                _ => return Err(CellError::new("a list is not one set", "give one item")),
            }
        }
        Ok(ParsedMatch { written, fields })
    }
}

/// One `name=cell` of a match that is written on one line.
pub struct Assignment<'a> {
    pub name: &'a str,
    pub cell: &'a str,
}

pub fn assignments(text: &str) -> impl Iterator<Item = Result<Assignment<'_>, CellError>> {
    text.split(',').filter(|pair| !pair.trim().is_empty()).map(|pair| {
        let (name, cell) = pair.split_once('=').ok_or_else(|| {
            CellError::new(format!("`{pair}` has no `=`"), "write pairs like `dst=10.0.1.5`")
        })?;
        Ok(Assignment { name: name.trim(), cell: cell.trim() })
    })
}

pub fn given_twice(name: &str) -> CellError {
    CellError::new(format!("`{name}` is given twice"), "give it once")
}
