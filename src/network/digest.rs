//! A fingerprint of what a snapshot says, whatever its encoding, separators or file names.

use rayon::prelude::*;
use twox_hash::XxHash3_128;

use super::model::{Network, Row};

const BLOCK: usize = 1 << 14;

impl Network {
    /// A 128-bit XXH3 digest of the rules in their order, the links and the fields, in hexadecimal.
    /// It tells snapshots apart; it is no defence against forgery.
    pub fn digest(&self) -> String {
        let mut hasher = XxHash3_128::new();
        let mut text = |text: &str| {
            hasher.write(text.as_bytes());
            hasher.write(&[0]);
        };
        self.fields.iter().for_each(|field| text(&field.title()));
        for table in 0..self.table_count() as u32 {
            text(self.name(table));
            text(&self.order(table).map_or(String::new(), |order| order.to_string()));
        }
        let mut numbers: Vec<u128> = self.row_digests();
        for (action, &decision) in (0..).zip(&self.decisions) {
            text(self.labels.get(&action).map_or("", String::as_str));
            numbers.push(u128::from(decision) << 32);
            numbers.extend(self.hops.of(decision).iter().map(|&hop| u128::from(hop)));
        }
        for node in 0..self.node_count as u32 {
            numbers.extend(self.links(node).iter().map(|link| {
                let filter = link.filter.map_or(0, |filter| u128::from(filter) + 1);
                filter << 64 | u128::from(node) << 32 | u128::from(link.neighbor)
            }));
        }
        for sets in self.spaces.iter().map(|space| &space.sets) {
            let block = |first: u32| {
                let mut words = Vec::new();
                for id in first..sets.ids().end.min(first + BLOCK as u32) {
                    let fields = if sets.is_plain(id) { 1 } else { self.fields.len() };
                    for values in (0..fields).map(|field| sets.values(id, field)) {
                        words.extend([values.lo(), values.hi(), values.mask()]);
                    }
                }
                XxHash3_128::oneshot(bytemuck::cast_slice(&words))
            };
            numbers.par_extend(sets.ids().into_par_iter().step_by(BLOCK).map(block));
        }
        hasher.write(bytemuck::cast_slice(&numbers));
        format!("{:032x}", hasher.finish_128())
    }

    /// One digest for each [`BLOCK`] rules, so that blank lines and comments change nothing.
    fn row_digests(&self) -> Vec<u128> {
        let count = |rows: &[Row]| rows.iter().filter(|row| row.is_rule()).count();
        let counts: Vec<usize> = self.rows.par_chunks(BLOCK).map(count).collect();
        let mut before = vec![0];
        counts.iter().for_each(|count| before.push(before[before.len() - 1] + count));
        let place_of = |nth: usize| {
            let chunk = before.partition_point(|&rules| rules <= nth) - 1;
            if counts.get(chunk) == Some(&BLOCK) {
                return chunk * BLOCK + nth - before[chunk];
            }
            let mut rules = (chunk * BLOCK..self.rows.len()).filter(|&at| self.rows[at].is_rule());
            rules.nth(nth - before[chunk]).unwrap_or(self.rows.len())
        };
        let block = |first: usize| {
            let places = place_of(first)..place_of(first + BLOCK);
            let mut hasher = XxHash3_128::new();
            if places.len() == BLOCK && first + BLOCK < before[counts.len()] {
                hasher.write(bytemuck::cast_slice(&self.rows[places.clone()]));
            } else {
                let runs = self.rows[places.clone()].split(|row| !row.is_rule());
                runs.for_each(|run| hasher.write(bytemuck::cast_slice(run)));
            }
            if !self.priorities.is_empty() {
                let rules = places.filter(|&at| self.rows[at].is_rule());
                let ranks = rules.map(|at| self.priorities[self.line_of(at as u32) as usize]);
                hasher.write(bytemuck::cast_slice(&ranks.collect::<Vec<i64>>()));
            }
            hasher.finish_128()
        };
        (0..before[counts.len()]).into_par_iter().step_by(BLOCK).map(block).collect()
    }
}
