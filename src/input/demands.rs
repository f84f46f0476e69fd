//! Reading demands.

use std::ops::ControlFlow;
use std::path::Path;

use super::scope::Scope;
use crate::error::{Error, Problem, Problems};
use crate::header::{CellError, Constraint};
use crate::input::text::{Sheet, SheetRow, Text};
use crate::util::{Id, Map, parse_rate};
use crate::verify::load::{DemandRow, DemandTarget, Demands};

/// Reads a rate in bit/s, such as `1500`, `2.5G` or `100 Mbit/s`.
pub fn rate(text: &str) -> Result<f64, CellError> {
    parse_rate(text).ok_or_else(|| {
        CellError::new("not a rate", "write it in bit/s, perhaps with k, M, G or T, as in `2.5G`")
    })
}

impl Demands {
    /// Reads a CSV with `from`, `rate`, and `dst` or `to`. Further match columns may follow.
    pub fn load(path: impl AsRef<Path>) -> Result<Demands, Error> {
        Demands::read(&Text::open(path.as_ref(), true)?)
    }

    /// Like [`Self::load`], but from bytes in memory. `name` stands for the file in errors.
    pub fn from_csv(name: &str, csv: impl AsRef<[u8]>) -> Result<Demands, Error> {
        Demands::read(&Text::of_bytes(name, csv.as_ref().to_vec())?)
    }

    fn read(text: &Text) -> Result<Demands, Error> {
        let mut sheet = Sheet::without_rows(text, &["from", "rate"])?;
        let own = ["from", "to", "rate", "name"];
        let [from, to, rate_column, _] = own.map(|name| sheet.column(&[name]));
        // The first row shows whether a column without a title only counts them.
        let first = sheet.each_row(text, |row| ControlFlow::Break(row.clone()))?;
        sheet.rows.extend(first);
        let scope = Scope::of(&sheet, &own)?;
        let mut reader = DemandReader {
            sheet: &sheet,
            scope: &scope,
            columns: [from, to, rate_column],
            senders: Map::default(),
            targets: Map::default(),
            last_rate: (String::new(), f64::NAN),
            key: String::new(),
            demands: Demands {
                file: sheet.name.clone(),
                columns: [from, to].map(|it| it.unwrap_or(0)),
                ..Demands::default()
            },
        };
        let mut problems = Problems::default();
        let read = sheet.each_row(text, |row| {
            if let Err(problem) = reader.take(row) {
                problems.push(problem);
            }
            ControlFlow::<()>::Continue(())
        });
        if let Err(error) = read {
            problems.absorb(error)?;
        }
        problems.into_result()?;
        text.ensure_unchanged()?;
        if reader.demands.rows.is_empty() {
            return Err(Problem::new(
                &sheet.name,
                "there is no demand",
                "add a row, or use --uniform",
            )
            .into());
        }
        Ok(Demands { fields: scope.fields.clone(), ..reader.demands })
    }
}

struct DemandReader<'a> {
    sheet: &'a Sheet,
    scope: &'a Scope<'a>,
    /// `from`, `to` and `rate`.
    columns: [Option<usize>; 3],
    senders: Map<String, u32>,
    /// By the cells of `to` and of the match columns.
    targets: Map<String, u32>,
    last_rate: (String, f64),
    key: String,
    demands: Demands,
}

impl DemandReader<'_> {
    fn take(&mut self, row: &SheetRow) -> Result<(), Problem> {
        let [from, to, rate_column] = self.columns;
        if row.get(from).is_empty() {
            return Err(self.sheet.problem(
                row,
                from,
                CellError::new("the demand has no sender", "name a node, or a glob of nodes"),
            ));
        }
        if self.last_rate.0 != row.get(rate_column) || self.last_rate.1.is_nan() {
            self.last_rate.1 = rate(row.get(rate_column))
                .map_err(|it| self.sheet.problem(row, rate_column, it))?;
            row.get(rate_column).clone_into(&mut self.last_rate.0);
        }
        self.key.clear();
        for column in self.scope.columns.iter().copied().chain(to) {
            self.key.extend([row.get(column), "\0"]);
        }
        let target = match self.targets.get(&self.key) {
            Some(&known) => known,
            None => {
                self.demands.targets.push((self.target(row)?, row.line));
                *self
                    .targets
                    .entry(self.key.clone())
                    .or_insert(u32::at(self.demands.targets.len() - 1))
            }
        };
        let senders = &mut self.demands.senders;
        let from = *self.senders.entry_ref(row.get(from)).or_insert_with(|| {
            senders.push((row.get(from).to_owned(), row.line));
            u32::at(senders.len() - 1)
        });
        self.demands.rows.push(DemandRow { from, target, rate: self.last_rate.1 });
        Ok(())
    }

    fn target(&self, row: &SheetRow) -> Result<DemandTarget, Problem> {
        let to = self.columns[1];
        let matches = self.scope.matches(row)?;
        let column_of = |field: u32| self.scope.columns[field.index()];
        let header = &matches[0];
        let is_several = |it: &&Constraint| {
            it.values.lo() != it.values.hi()
                || matches.iter().any(|other| !other.constraints.contains(it))
        };
        if let Some(several) = header.constraints.iter().find(is_several) {
            let error = CellError::new(
                "a demand has one value in each field",
                "give one address or number, or name nodes under `to`",
            );
            return Err(self.sheet.problem(row, column_of(several.field), error));
        }
        let has_dst =
            header.constraints.iter().any(|it| self.scope.fields[it.field.index()].name == "dst");
        if has_dst != row.get(to).is_empty() {
            let error = CellError::new(
                "a demand needs either `dst` or `to`",
                "fill in one of them, and leave the other empty",
            );
            return Err(self.sheet.problem(row, to.or(self.sheet.column(&["dst"])), error));
        }
        Ok(DemandTarget { to: row.get(to).to_owned(), header: header.clone() })
    }
}
