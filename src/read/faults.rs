//! Which of a block's rows are wrong as a whole, given the layout and their record types.

use super::blocks::Blocks;
use super::problem::{Problem, What};
use super::records::UNMATCHED;
use super::{Input, Table};
use crate::layout::OnError;
use crate::tokenize::{Fault, Format};

/// The rows that are wrong as a whole, and for each row whether it is dropped; empty if none is.
/// With record types, `types` has each row's.
pub fn row_problems<'a>(
    table: &Table,
    input: &Input,
    blocks: &mut Blocks,
    types: &[usize],
) -> (Vec<Problem<'a>>, Vec<bool>) {
    let Blocks { text, grid } = blocks;
    let width = if let Format::Delimited(format) = &input.shape.format {
        format.width
    } else {
        0
    };
    let mut found = Vec::new();
    let mut judge = |row: usize, fault: Option<Fault>| {
        let number = table.records.as_ref().map(|_| types[row]);
        let kind = table
            .records
            .as_ref()
            .zip(number)
            .and_then(|(records, number)| records.kinds.get(number));
        let (expected, open_ended) =
            kind.map_or((width, false), |kind| (kind.fields, kind.open_ended));
        let what = match fault.unwrap_or(Fault::Ragged(width)) {
            Fault::Ragged(_) if number == Some(UNMATCHED) => What::Unmatched,
            Fault::Ragged(_) if width == 0 || kind.is_some_and(|kind| kind.relation.is_none()) => {
                return;
            }
            Fault::Ragged(fields) if fields == expected || fields > expected && open_ended => {
                return;
            }
            Fault::Ragged(fields) if fields < expected && table.layout.pad_rows == Some(true) => {
                return;
            }
            fault => What::Row(fault, expected),
        };
        found.push((row, what));
    };
    if table.records.is_some() && (width > 0 || types.contains(&UNMATCHED)) {
        let mut faults = grid.faults.iter().peekable();
        (0..grid.rows.len()).for_each(|row| {
            judge(
                row,
                faults
                    .next_if(|(at, _)| *at == row)
                    .map(|(_, fault)| *fault),
            )
        });
    } else {
        grid.faults
            .iter()
            .for_each(|&(row, fault)| judge(row, Some(fault)));
    }
    let (mut problems, mut dropped) = (Vec::new(), Vec::new());
    for (row, what) in found {
        let problem = Problem {
            row: grid.rows[row],
            line: grid.lines(text.bytes())[row],
            what,
        };
        if table.on_error != OnError::Null || !problem.can_be_repaired() {
            dropped.resize(grid.rows.len(), false);
            dropped[row] = true;
        }
        problems.push(problem);
    }
    (problems, dropped)
}
