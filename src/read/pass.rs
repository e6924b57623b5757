//! What a pass over the inputs is asked for, and what it has found.

use std::ops::AddAssign;

use serde::{Deserialize, Serialize};

use super::blocks::END;
use super::rejects::Rejects;
use super::{Split, Table};
use crate::error::{Error, Result};
use crate::parse::Evidence;
use crate::resources::Budget;
use crate::wording::counted;

#[derive(Default)]
pub struct Request {
    /// For each relation, the columns to pass on.
    pub columns: Vec<Vec<usize>>,
    /// The rows are not wanted, only what they show.
    pub surveys: bool,
    /// No other scan follows one whose types are final, so a pipe need not be kept for it.
    pub last: bool,
    pub budget: Option<Budget>,
    /// Only this part is read. A row starts where its range does.
    pub split: Option<Split>,
    pub(super) sample: bool,
}

impl Request {
    pub fn of_all(table: &Table) -> Self {
        Self {
            columns: table
                .relations
                .iter()
                .map(|relation| (0..relation.columns.len()).collect())
                .collect(),
            ..Self::default()
        }
    }
}

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Counts {
    pub rows: u64,
    pub rejected: u64,
    /// Kept, with nulls where they were wrong.
    pub repaired: u64,
    /// Kept, without their text past the last column.
    pub overlong: u64,
    /// Kept, though every cell is empty.
    pub empty: u64,
    /// Fields that were taken as written, quotes and all.
    pub misquoted: u64,
    /// Lines of notes below the table.
    pub note_lines: u64,
}

impl AddAssign for Counts {
    fn add_assign(&mut self, other: Self) {
        self.rows += other.rows;
        self.rejected += other.rejected;
        self.repaired += other.repaired;
        self.overlong += other.overlong;
        self.empty += other.empty;
        self.misquoted += other.misquoted;
        self.note_lines += other.note_lines;
    }
}

/// What a scan found.
pub struct Pass {
    /// The types did not hold, so the parts that were collected are incomplete.
    pub misfit: bool,
    pub counts: Counts,
    /// For each relation and column.
    pub evidence: Vec<Vec<Evidence>>,
    pub markers: Vec<Vec<u64>>,
    pub first_bad_row: Option<Error>,
    pub(super) rejects: Option<Rejects>,
    /// Where in the last input the pass ended, and the lines before that.
    pub(super) end: (u64, u64),
}

impl Pass {
    pub(super) fn new(table: &Table, rejects: Option<Rejects>) -> Self {
        let evidence = table.relations.iter().map(|relation| {
            relation
                .columns
                .iter()
                .map(|column| column.evidence)
                .collect()
        });
        let markers = table
            .relations
            .iter()
            .map(|relation| vec![0; relation.columns.len()]);
        Self {
            misfit: false,
            counts: Counts::default(),
            evidence: evidence.collect(),
            markers: markers.collect(),
            first_bad_row: None,
            rejects,
            end: (END, 0),
        }
    }

    /// Puts the rejects file in its place.
    pub fn keep_rejects(&mut self) -> Result<()> {
        self.rejects.take().map_or(Ok(()), Rejects::keep)
    }

    pub(super) fn check_error_limit(&self, table: &Table) -> Result<()> {
        if let (Some(most), Some(first)) = (table.layout.max_errors, &self.first_bad_row)
            && self.counts.rejected + self.counts.repaired > most
        {
            let help = format!(
                "that is the first of more than {}; raise --max-errors to go on",
                counted(most, "bad row")
            );
            return Err(first.clone().with_help(help));
        }
        Ok(())
    }

    /// Takes in what later rows have shown, with each column's count of null markers.
    pub(super) fn merge(&mut self, table: &Table, evidence: Vec<Vec<(Evidence, u64)>>) {
        for (number, (relation, found)) in table.relations.iter().zip(evidence).enumerate() {
            for (place, (column, (evidence, markers))) in
                relation.columns.iter().zip(found).enumerate()
            {
                let all = &mut self.evidence[number][place];
                all.merge(&evidence, &column.rule);
                self.misfit |= *all != column.evidence
                    && all.reading(&column.rule) != column.evidence.reading(&column.rule);
                self.markers[number][place] += markers;
            }
        }
    }
}
