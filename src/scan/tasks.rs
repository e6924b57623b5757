//! Cuts the inputs into tasks of about one chunk size: a range of a large input, or several small
//! inputs. With several compressed inputs and enough threads, each whole input is a task instead,
//! so that they are decompressed side by side.
//!
//! A range is normally cut at any byte, and its worker guesses where its first row starts. That is
//! impossible for records of varying length with no line ends, and not enough for record types,
//! which need their parents' line numbers. Those inputs are first walked here, row by row, on one
//! thread.

use std::ops::Range;
use std::sync::Arc;

use super::Scanner;
use super::pass::PassOptions;
use crate::error::Result;
use crate::format::{BlockReader, END_OF_INPUT, Input, InputCursor, InputSet, LineState};
use crate::input::{Charset, InputText, SourceOptions};
use crate::runtime::{Budget, KB, MB};

/// Opening a file costs about as much as reading this many bytes of it.
const OPEN_COST: u64 = 4 * KB as u64;
/// A file is cut finer to keep all threads busy, but not into row groups smaller than this.
const MIN_RANGE_SIZE: u64 = 4 * MB as u64;
/// Every row group adds metadata for each column, so a wide table needs this much text for each.
const MIN_BYTES_PER_COLUMN: u64 = 2 * KB as u64;

/// The rows of one input that start at or after `start`, and before `end`.
#[derive(Clone)]
pub struct Chunk {
    /// The index of the input.
    pub input: usize,
    /// The open input. `None` for a whole one, which the worker opens.
    pub text: Option<Arc<InputText>>,
    pub start: u64,
    pub end: u64,
    /// A row is known to start at `start`.
    pub start_is_exact: bool,
    /// With record types, the line numbers that the rows before `start` have left.
    pub line_state: LineState,
    /// The encoding that this thread has guessed from the rows before `start`, if it read them.
    pub guessed_charset: Option<Charset>,
}

impl Chunk {
    /// All rows of the input at `index`.
    pub fn whole_input(inputs: &InputSet, index: usize) -> Self {
        let structure = &inputs[index].structure;
        let line_state = match &inputs.record_types {
            Some(record_types) => record_types.initial_state(structure.lines_before),
            None => LineState::default(),
        };
        Self {
            input: index,
            text: None,
            start: structure.data_start,
            end: END_OF_INPUT,
            start_is_exact: true,
            line_state,
            guessed_charset: None,
        }
    }

    /// Whether it is all of an input whose length is unknown, and may be any.
    pub fn is_whole_stream(&self, inputs: &InputSet) -> bool {
        self.text.is_none() && self.end == END_OF_INPUT && inputs[self.input].length.is_none()
    }

    /// How much text was read for it, at most. `None` for part of a whole stream, which may be any.
    pub fn max_len(&self, inputs: &InputSet) -> Option<u64> {
        if self.text.is_none() && inputs[self.input].length.is_none() {
            return None;
        }
        let end = self
            .end
            .min(inputs[self.input].length.unwrap_or(END_OF_INPUT));
        Some(end.saturating_sub(self.start))
    }
}

/// An iterator over the tasks of a pass, in the input's order.
pub struct Tasks<'a> {
    inputs: &'a InputSet,
    source_options: &'a SourceOptions,
    budget: Budget,
    block_size: usize,
    /// The indexes of the inputs that have not been started.
    pending: Range<usize>,
    /// In a cluster's split, the only part of its input that is to be read.
    range: Option<Range<u64>>,
    /// What is left of the large input that is being cut, and the size of its ranges.
    current: Option<(Chunk, u64)>,
    /// How many compressed inputs could be read side by side, each by one thread.
    parallel_streams: usize,
    blocks: BlockReader,
}

impl<'a> Tasks<'a> {
    pub fn new(
        scanner: &'a Scanner,
        options: &PassOptions,
        source_options: &'a SourceOptions,
    ) -> Self {
        let split = options.split.as_ref();
        let inputs = &scanner.inputs;
        let is_large_stream =
            |input: &&Input| input.length.is_none() && input.source.threads_kept_busy().is_some();
        // Record types need the lines before each chunk, and rejects would wait in memory.
        let may_wait =
            options.parks_parts && inputs.record_types.is_none() && inputs.layout.rejects.is_none();
        let streams = if may_wait {
            inputs.iter().filter(is_large_stream).count()
        } else {
            0
        };
        Self {
            inputs: &scanner.inputs,
            source_options,
            budget: options.budget,
            block_size: scanner.sizes.block,
            pending: split.map_or(0..scanner.inputs.len(), |split| split.inputs.clone()),
            range: split.and_then(|split| split.range.clone()),
            current: None,
            parallel_streams: streams.min(options.budget.threads),
            blocks: BlockReader::default(),
        }
    }

    fn next_task(&mut self) -> Result<Option<Vec<Chunk>>> {
        loop {
            if let Some((rest, size)) = self.current.take()
                && let Some(chunk) = self.cut(rest, size)?
            {
                return Ok(Some(vec![chunk]));
            }
            let small = self.take_small_inputs();
            if !small.is_empty() {
                return Ok(Some(small));
            }
            let Some(index) = self.pending.next() else {
                return Ok(None);
            };
            let input = &self.inputs[index];
            let mut whole = Chunk::whole_input(self.inputs, index);
            let threads_kept_busy = input.source.threads_kept_busy();
            if threads_kept_busy.is_some_and(|threads| threads < self.parallel_streams) {
                return Ok(Some(vec![whole]));
            }
            whole.text = Some(Arc::new(input.open_text(self.source_options)?));
            if let Some(range) = &self.range {
                whole.start = range.start;
                whole.end = range.end;
            }
            self.current = Some((whole, self.range_size(input)));
        }
    }

    /// As many of the next inputs as are too small to cut, and fit into one task together.
    fn take_small_inputs(&mut self) -> Vec<Chunk> {
        let mut chunks = Vec::new();
        let mut remaining = self.budget.chunk as u64;
        while self.range.is_none()
            && !self.pending.is_empty()
            && let Some(length) = self.inputs[self.pending.start].length
            && length <= remaining
            && length < 2 * MIN_RANGE_SIZE
        {
            remaining = remaining.saturating_sub(length + OPEN_COST);
            chunks.push(Chunk::whole_input(self.inputs, self.pending.start));
            self.pending.start += 1;
        }
        chunks
    }

    /// The size of range that gives every thread as many ranges of `input` as the others.
    fn range_size(&self, input: &Input) -> u64 {
        let mut size = self.budget.chunk as u64;
        if let Some(mut length) = input.length {
            if let Some(range) = &self.range {
                length = range.end.min(length).saturating_sub(range.start);
            }
            let min_size =
                MIN_RANGE_SIZE.max(input.structure.positions.len() as u64 * MIN_BYTES_PER_COLUMN);
            let fewest = length.div_ceil(size).max(1);
            let balanced = fewest.next_multiple_of(self.budget.threads as u64);
            size = length.div_ceil(balanced.min(length / min_size).max(fewest));
        }
        let record_length = input.structure.format.stride().unwrap_or(1);
        size.max(1).next_multiple_of(record_length as u64)
    }

    /// Cuts `size` bytes off the front of `rest`, and keeps what follows for the next call.
    fn cut(&mut self, mut rest: Chunk, size: u64) -> Result<Option<Chunk>> {
        let input = &self.inputs[rest.input];
        let text = rest.text.clone().expect("a large input is open");
        let is_left = input.objection.get().is_some();
        if is_left || rest.start >= rest.end || !text.has_byte_at(rest.start)? {
            return Ok(None);
        }
        let mut chunk = rest.clone();
        chunk.end = rest.end.min(rest.start + size);
        let format = &input.structure.format;
        let has_varying_records = !format.can_guess_row_start() && format.stride().is_none();
        if self.inputs.record_types.is_some() || has_varying_records {
            let cursor = InputCursor::new(input, &text, chunk.start..chunk.end);
            // If the walk fails, the worker will meet the same error, and knows how to report it.
            chunk.end = self
                .walk(cursor, &mut rest.line_state)
                .unwrap_or(END_OF_INPUT);
        } else {
            rest.start_is_exact = format.stride().is_some();
        }
        rest.start = chunk.end;
        self.current = Some((rest, size));
        Ok(Some(chunk))
    }

    /// Tokenizes the cursor's range, to advance `line_state` and to return where its last row ends.
    fn walk(&mut self, mut cursor: InputCursor<'_>, line_state: &mut LineState) -> Option<u64> {
        let inputs = self.inputs;
        let format = &cursor.input.structure.format;
        let mut row_types = Vec::new();
        while let Some(block) = self
            .blocks
            .load_next(inputs, &mut cursor, self.block_size)
            .ok()?
        {
            let BlockReader { text, grid, .. } = &mut self.blocks;
            if grid.errors.iter().any(|(_, error)| error.is_fatal()) {
                return None;
            }
            if let Some(record_types) = &inputs.record_types {
                let tags = &inputs.rules(cursor.input).tags;
                tags.classify(inputs.kernel, format, grid, text, &mut row_types);
                record_types.link_parents(line_state, &row_types, grid.lines(text.bytes()), |_| {});
            }
            line_state.lines += block.consumed.lines;
        }
        Some(cursor.offset)
    }
}

impl Iterator for Tasks<'_> {
    type Item = Result<Vec<Chunk>>;

    fn next(&mut self) -> Option<Self::Item> {
        let task = self.next_task();
        if task.is_err() {
            self.pending = 0..0;
        }
        task.transpose()
    }

    /// Gives an upper bound where it can, so that no threads are started for one small input.
    fn size_hint(&self) -> (usize, Option<usize>) {
        let max_size = MIN_RANGE_SIZE.min(self.budget.chunk as u64);
        let is_small = |input: &Input| input.length.is_some_and(|length| length < max_size);
        let all_small = self.inputs.iter().all(is_small);
        (0, all_small.then_some(self.inputs.len()))
    }
}
