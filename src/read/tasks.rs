//! Cuts the inputs into tasks of about one chunk: a range of a large input, or several small ones.
//!
//! A range is cut at any byte, and its worker guesses where its first row starts. Only where a
//! row cannot be told from its surroundings, or needs to know what came before, are the rows
//! walked here, on one thread.

use std::ops::Range;
use std::sync::Arc;

use super::blocks::{Blocks, Cursor, END};
use super::records::Place;
use super::{Input, Split, Table};
use crate::error::Result;
use crate::input::{Access, Text};
use crate::resources::Budget;
use crate::size::{KB, MB};

/// Opening a file costs about as much as reading this much of it.
const OPENING: u64 = 4 * KB as u64;
/// A file is cut finer to keep all threads busy, but not into row groups smaller than this.
const SMALLEST_SHARE: u64 = 4 * MB as u64;

/// The rows of an input that start from `start` and before `end`.
#[derive(Clone)]
pub struct Piece {
    pub input: usize,
    /// `None` for a whole input, which the worker opens.
    pub text: Option<Arc<Text>>,
    pub start: u64,
    pub end: u64,
    /// A row starts at `start`.
    pub exact: bool,
    /// With record types, what came before `start`.
    pub place: Place,
}

impl Piece {
    pub fn whole(table: &Table, input: usize) -> Self {
        let shape = &table.inputs[input].shape;
        let place = table
            .records
            .as_ref()
            .map(|records| records.start(shape.lines_before))
            .unwrap_or_default();
        Self {
            input,
            text: None,
            start: shape.data_start,
            end: END,
            exact: true,
            place,
        }
    }
}

pub struct Tasks<'a> {
    table: &'a Table,
    budget: Budget,
    access: &'a Access,
    /// The table's, up to the last that is to be read.
    inputs: &'a [Input],
    next_input: usize,
    /// The only part of its input that is to be read.
    range: Option<Range<u64>>,
    /// What is left of the input being cut, and the size of its ranges.
    rest: Option<(Piece, u64)>,
    blocks: Blocks,
}

impl<'a> Tasks<'a> {
    pub fn new(
        table: &'a Table,
        budget: Budget,
        access: &'a Access,
        split: Option<&Split>,
    ) -> Self {
        let Range { start, end } =
            split.map_or(0..table.inputs.len(), |split| split.inputs.clone());
        let (inputs, range) = (
            &table.inputs[..end],
            split.and_then(|split| split.range.clone()),
        );
        Self {
            table,
            budget,
            access,
            inputs,
            next_input: start,
            range,
            rest: None,
            blocks: Blocks::default(),
        }
    }

    /// The size of ranges that gives each thread as many as the others.
    fn range_size(&self, input: &Input) -> u64 {
        let chunk = self.budget.chunk as u64;
        let in_range = |length: u64| {
            self.range.as_ref().map_or(length, |range| {
                range.end.min(length).saturating_sub(range.start)
            })
        };
        // Each row group costs each column its metadata, and each thread its buffers.
        let smallest = SMALLEST_SHARE.max(input.shape.slots.len() as u64 * 2 * KB as u64);
        let size = input.length.map(in_range).map_or(chunk, |length| {
            let count = length.div_ceil(chunk).max(1);
            length.div_ceil(
                count
                    .next_multiple_of(self.budget.threads as u64)
                    .min(length / smallest)
                    .max(count),
            )
        });
        size.max(1)
            .next_multiple_of(input.shape.format.stride().unwrap_or(1) as u64)
    }

    fn small_inputs(&mut self) -> Vec<Piece> {
        let (mut pieces, mut room) = (Vec::new(), self.budget.chunk as u64);
        while let Some(input) = self
            .inputs
            .get(self.next_input)
            .filter(|_| self.range.is_none())
            && let Some(length) = input
                .length
                .filter(|&length| length <= room && length < 2 * SMALLEST_SHARE)
        {
            room = room.saturating_sub(length + OPENING);
            pieces.push(Piece::whole(self.table, self.next_input));
            self.next_input += 1;
        }
        pieces
    }

    fn next_task(&mut self) -> Result<Option<Vec<Piece>>> {
        loop {
            if let Some((rest, size)) = self.rest.take()
                && let Some(range) = self.cut(rest, size)?
            {
                return Ok(Some(vec![range]));
            }
            let pieces = self.small_inputs();
            let Some(input) = self
                .inputs
                .get(self.next_input)
                .filter(|_| pieces.is_empty())
            else {
                return Ok((!pieces.is_empty()).then_some(pieces));
            };
            let text = Some(Arc::new(input.open_text(self.access)?));
            let whole = Piece::whole(self.table, self.next_input);
            let Range { start, end } = self.range.clone().unwrap_or(whole.start..whole.end);
            self.rest = Some((
                Piece {
                    text,
                    start,
                    end,
                    ..whole
                },
                self.range_size(input),
            ));
            self.next_input += 1;
        }
    }

    /// The next range, if there is one. What follows it is kept for the next call.
    fn cut(&mut self, mut rest: Piece, size: u64) -> Result<Option<Piece>> {
        let (input, text) = (
            &self.table.inputs[rest.input],
            rest.text.clone().expect("a large input is open"),
        );
        if rest.start >= rest.end || !text.reaches(rest.start)? {
            return Ok(None);
        }
        let mut range = Piece {
            end: rest.end.min(rest.start + size),
            ..rest.clone()
        };
        let format = &input.shape.format;
        if self.table.records.is_some() || format.counts_records() && format.stride().is_none() {
            // The worker will meet the same fault, and knows how to report it.
            rest.start = self
                .walk(
                    &mut rest.place,
                    Cursor::new(input, &text, range.start..range.end),
                )
                .unwrap_or(END);
            range.end = rest.start;
        } else {
            (rest.start, rest.exact) = (range.end, format.stride().is_some());
        }
        self.rest = Some((rest, size));
        Ok(Some(range))
    }

    /// Where the cursor's range really ends.
    fn walk(&mut self, place: &mut Place, mut cursor: Cursor<'_>) -> Option<u64> {
        let (table, mut types) = (self.table, Vec::new());
        while let Some(loaded) = self
            .blocks
            .next(table, &mut cursor, table.grain.block)
            .ok()?
        {
            let Blocks { text, grid } = &mut self.blocks;
            if grid.faults.iter().any(|(_, fault)| fault.is_fatal()) {
                return None;
            }
            if let Some(records) = &table.records {
                records.classify(
                    table.kernel,
                    &cursor.input.shape.format,
                    grid,
                    text,
                    &mut types,
                );
                records.follow(place, &types, grid.lines(text.bytes()), |_| {});
            }
            place.lines += loaded.consumed.lines;
        }
        Some(cursor.at)
    }
}

impl Iterator for Tasks<'_> {
    type Item = Result<Vec<Piece>>;

    fn next(&mut self) -> Option<Self::Item> {
        self.next_task()
            .inspect_err(|_| self.next_input = self.table.inputs.len())
            .transpose()
    }

    /// One small input needs no other thread.
    fn size_hint(&self) -> (usize, Option<usize>) {
        let small = |input: &Input| {
            input
                .length
                .is_some_and(|length| length < SMALLEST_SHARE.min(self.budget.chunk as u64))
        };
        (
            0,
            self.table
                .inputs
                .iter()
                .all(small)
                .then_some(self.table.inputs.len()),
        )
    }
}
