//! After a late change of type, converts only the columns that have changed.
//!
//! The first pass goes on to the end with nulls in those columns, and its file becomes a draft. The
//! second cuts the input at the same places, parses just those columns, and copies the others.

use crate::error::Result;
use crate::layout::OnError;
use crate::parse::ColumnParser;
use crate::scan::{PassOptions, PassResult, Scanner};
use crate::schema::{ColumnObservation, PlannedColumn};
use crate::write::{Destination, Draft, DraftRewriter, WriteTotals};

/// What the first pass leaves for the second.
pub struct Redo {
    draft: Draft,
    /// For each column, what the draft was written with, and what its values have shown.
    parsers: Vec<ColumnParser>,
    observations: Vec<ColumnObservation>,
}

impl Redo {
    /// Whether a draft could be used. If bad rows are dropped, a new type may change which are.
    pub fn is_possible(scanner: &Scanner, destination: &Destination) -> bool {
        scanner.on_error == OnError::Fail
            && scanner.inputs.record_types.is_none()
            && destination.can_reuse_draft()
    }

    /// Whether the pass that gave `result` has read every row, and has changed only types.
    pub fn is_needed(scanner: &Scanner, result: &PassResult) -> bool {
        result.observations.schema_changed
            && result.abandoned_after.is_none()
            && scanner
                .inputs
                .iter()
                .all(|input| input.objection.get().is_none())
    }

    /// Takes the finished file of that pass. Call it before the scanner's types are updated.
    pub fn prepare(
        scanner: &Scanner,
        destination: &Destination,
        result: &PassResult,
    ) -> Option<Self> {
        Some(Self {
            draft: destination.take_draft()?,
            parsers: scanner
                .schema
                .columns()
                .map(PlannedColumn::parser)
                .collect(),
            observations: result.observations.tables[0].clone(),
        })
    }

    /// Makes the second pass. `None` if the draft turns out to be of no use.
    pub fn run(
        self,
        scanner: &Scanner,
        destination: &Destination,
    ) -> Result<Option<(PassResult, WriteTotals)>> {
        let table = &scanner.schema.tables[0];
        let has_changed = |&index: &usize| {
            self.observations[index].has_changed
                || table.columns[index].parser() != self.parsers[index]
        };
        let changed: Vec<_> = (0..table.columns.len()).filter(has_changed).collect();
        if changed.is_empty() {
            return Ok(None);
        }
        tracing::debug!(
            columns = changed.len(),
            "only the columns that changed are converted again"
        );
        let budget = scanner.budget()?;
        let rewriter =
            DraftRewriter::new(destination, self.draft, &table.fields(), &changed, budget)?;
        let mut options = PassOptions::for_conversion(scanner, budget);
        options.columns = vec![changed.clone()];
        // Another pass may be needed.
        options.is_last = false;
        let mut result = scanner.scan(
            &options,
            |_| rewriter.collector(),
            |_, part| rewriter.append(part),
        )?;
        let Some(totals) = rewriter.finish()? else {
            destination.discard()?;
            return Ok(None);
        };
        let columns = result.observations.tables[0]
            .iter_mut()
            .zip(&self.observations);
        for (index, (column, in_draft)) in columns.enumerate() {
            if changed.binary_search(&index).is_err() {
                column.null_markers = in_draft.null_markers;
            }
        }
        Ok(Some((result, totals)))
    }
}
