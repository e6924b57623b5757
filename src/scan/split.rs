//! The driver's side of a pass on several machines: cuts the inputs into splits, and merges their
//! results.
//!
//! Each split guesses its first row's offset and its encoding, as a thread's chunk does. The driver
//! accepts a split's result only if the previous split ended at that offset, and otherwise runs it
//! again. `split_task` is the worker's side.

use std::collections::HashSet;
use std::io::BufReader;
use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::Scanner;
use super::merge::Merger;
use super::rejects::Reject;
use super::split_task::{ColumnState, SplitInput, SplitResult, SplitTask};
use crate::error::{Error, Result};
use crate::format::{END_OF_INPUT, Input, InputSet};
use crate::schema::Observations;
use crate::store::Location;

/// One task's share: whole inputs, or the rows of one input that start in `range`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Split {
    /// The indexes of the inputs.
    pub inputs: Range<usize>,
    pub range: Option<Range<u64>>,
}

/// The splits of a set of inputs.
pub struct SplitPlan {
    /// In the input's order.
    pub splits: Vec<Split>,
    /// The inputs that are the first to have their header. They alone decide the columns and their
    /// order, so every task opens them.
    header_inputs: Vec<usize>,
}

impl SplitPlan {
    /// Cuts `inputs` into splits of about `size` stored bytes.
    pub fn new(inputs: &InputSet, size: u64) -> Self {
        let mut headers = HashSet::new();
        let has_new_header = |&index: &usize| headers.insert(&inputs[index].structure.names);
        Self {
            splits: cut_into_splits(inputs, size),
            header_inputs: (0..inputs.len()).filter(has_new_header).collect(),
        }
    }

    /// Describes `split` for a worker, with all that the pass has `observed` so far. `start` is
    /// where its first row starts, if the previous split has told.
    pub fn task(
        &self,
        scanner: &Scanner,
        split: &Split,
        start: Option<u64>,
        observed: &Observations,
    ) -> Result<SplitTask> {
        let inputs = &scanner.inputs;
        let headers = self.header_inputs.iter().copied();
        let before: Vec<_> = headers
            .clone()
            .filter(|&index| index < split.inputs.start)
            .collect();
        let after = headers.filter(|&index| index >= split.inputs.end);
        let own_inputs = before.len()..before.len() + split.inputs.len();
        let opened = before.into_iter().chain(split.inputs.clone()).chain(after);

        let observed_columns = observed.tables.iter().flatten();
        let columns = scanner
            .schema
            .columns()
            .zip(observed_columns)
            .map(|(column, observed)| ColumnState {
                inference: observed.inference,
                table_marks: column.options.table_marks,
            });
        // Records of one length are cut between records.
        let is_cut_exactly = !inputs[split.inputs.start]
            .structure
            .format
            .can_guess_row_start();
        Ok(SplitTask {
            layout: inputs.layout.clone(),
            inputs: opened
                .map(|index| SplitInput::new(&inputs[index]))
                .collect::<Result<_>>()?,
            split: Split {
                inputs: own_inputs,
                range: split
                    .range
                    .as_ref()
                    .map(|range| start.unwrap_or(range.start)..range.end),
            },
            start_is_exact: start.is_some() || !split.continues_input(inputs) || is_cut_exactly,
            columns: columns.collect(),
            infer_only: observed.schema_changed,
        })
    }
}

fn cut_into_splits(inputs: &InputSet, size: u64) -> Vec<Split> {
    // Each record type goes to one file, and a record needs its parent's line number.
    if inputs.record_types.is_some() {
        return vec![Split {
            inputs: 0..inputs.len(),
            range: None,
        }];
    }
    let mut splits: Vec<Split> = Vec::new();
    // How many more bytes of small inputs the last split can take.
    let mut spare = 0;
    for (index, input) in inputs.iter().enumerate() {
        let stored_size = input.source.size.unwrap_or(size);
        let data_start = input.structure.data_start;
        let data_size = stored_size.saturating_sub(data_start);
        if data_size > size
            && let Some(alignment) = cut_alignment(input)
        {
            let count = data_size.div_ceil(size);
            let step = data_size.div_ceil(count).next_multiple_of(alignment);
            for start in (data_start..stored_size).step_by(step as usize) {
                let end = if start + step < stored_size {
                    start + step
                } else {
                    END_OF_INPUT
                };
                splits.push(Split {
                    inputs: index..index + 1,
                    range: Some(start..end),
                });
            }
            spare = 0;
        } else if stored_size <= spare
            && let Some(last) = splits.last_mut()
        {
            last.inputs.end = index + 1;
            spare -= stored_size;
        } else {
            splits.push(Split {
                inputs: index..index + 1,
                range: None,
            });
            spare = size.saturating_sub(stored_size);
        }
    }
    splits
}

/// What a split's size must be a multiple of. `None` if `input` can only be read from its start.
fn cut_alignment(input: &Input) -> Option<u64> {
    let remote = input.source.location.as_ref()?.as_remote();
    let version = remote.and_then(|address| address.version.as_ref());
    if !input.source.is_splittable(input.transcode)
        || version.is_some_and(|version| !version.has_ranges)
    {
        return None;
    }
    let format = &input.structure.format;
    if !format.can_guess_row_start() {
        return format.stride().map(|length| length as u64);
    }
    Some(1)
}

impl Split {
    /// Whether it goes on from where another split of the same input ends.
    pub fn continues_input(&self, inputs: &InputSet) -> bool {
        let data_start = inputs[self.inputs.start].structure.data_start;
        self.range
            .as_ref()
            .is_some_and(|range| range.start > data_start)
    }

    /// Whether it has no rows, because the next row starts at `start`, past its end.
    pub fn ends_before(&self, start: Option<u64>) -> bool {
        let range_and_start = self.range.as_ref().zip(start);
        range_and_start.is_some_and(|(range, start)| start >= range.end)
    }

    /// Whether `result` agrees with all that is known now. `start` is where the split's first row
    /// starts, if that is known.
    pub fn accepts(&self, result: &SplitResult, scanner: &Scanner, start: Option<u64>) -> bool {
        // The format of a declared date is learned from its values, so splits may disagree on it.
        let mut columns = scanner.schema.columns();
        let formats_may_differ =
            columns.any(|column| column.options.data_type.is_some() && !column.is_final());
        let input = &scanner.inputs[self.inputs.start];
        result.chunk.guesses_hold(input, start, formats_may_differ)
    }

    /// Merges a result that it [accepts](Self::accepts). `rejects` is the worker's file of bad
    /// rows.
    pub fn merge(
        &self,
        result: SplitResult,
        rejects: Option<&Location>,
        merger: &mut Merger<'_>,
    ) -> Result<()> {
        let rejects = rejects.map(read_rejects).transpose()?;
        merger.add_chunk(
            self.inputs.start,
            result.chunk,
            rejects.into_iter().flatten(),
        )?;
        merger.add_observations(&result.observations);
        Ok(())
    }
}

fn read_rejects(file: &Location) -> Result<impl Iterator<Item = Result<Reject>>> {
    let lines = serde_json::Deserializer::from_reader(BufReader::new(file.open(0)?)).into_iter();
    let read_error =
        move |cause: serde_json::Error| Error::io(format_args!("read {file}"), cause.into());
    Ok(lines.map(move |reject| reject.map_err(read_error)))
}
