//! One thread's work on one task: blocks to rows, rows to columns, and columns to a collector.
//!
//! Nothing here is final. The task's start may be a wrong guess, so rows, observations and errors
//! are only reported. They count once `merge` has confirmed the guess.

use std::sync::Arc;
use std::sync::atomic::Ordering;

use super::Scanner;
use super::malformed::{MalformedRows, find_malformed_rows};
use super::merge::ChunkResult;
use super::pass::{LOOK_BACK, PassOptions};
use super::rejects::Reject;
use super::row_error::RowError;
use super::table_builder::{BlockContext, TableBuilder};
use super::tasks::Chunk;
use crate::column::Collector;
use crate::error::{Error, Result};
use crate::format::{BlockReader, END_OF_INPUT, Grid, Input, InputCursor, LineState, LoadedBlock};
use crate::input::{Charset, InputText, SourceOptions};
use crate::layout::OnError;
use crate::runtime::{KB, MB};
use crate::schema::Observations;

/// How far past a cut to look for the start of a row: first a little, and then a lot.
const ROW_SEARCH_WINDOWS: [usize; 2] = [32 * KB, MB];
/// A task stops early rather than hold more rejects than this in memory.
const MAX_REJECT_BYTES: usize = 4 * MB;
/// A block of short cells takes many times its size, so under a memory cap it shrinks with the
/// chunks.
const MIN_BLOCKS_PER_CHUNK: usize = 8;
/// A block has its usual size for each so many columns.
const COLUMNS_PER_BLOCK: usize = 200;
/// A block also grows to hold so many rows, but by at most its usual size for each so many columns.
const WANTED_BLOCK_ROWS: usize = 128;
const MIN_COLUMNS_PER_BLOCK: usize = 24;
/// Until a column has a type, its every value takes the slow parser. So a sample starts small.
const FIRST_SAMPLE_BLOCK: usize = 8 * KB;

/// Everything that a task produced.
pub struct TaskOutput<P> {
    pub task: Vec<Chunk>,
    /// One for each of the task's chunks that was begun.
    pub chunks: Vec<ChunkOutput>,
    /// What is left of the task, if it stopped early.
    pub unread: Vec<Chunk>,
    /// What each table's collector made of the rows.
    pub parts: Vec<P>,
    pub observations: Observations,
}

/// What was found in one chunk, with its bad rows for the rejects file.
#[derive(Default)]
pub struct ChunkOutput {
    pub result: ChunkResult,
    pub rejects: Vec<Reject>,
}

/// One thread's buffers and collectors, which serve task after task.
pub struct Worker<'a, C> {
    scanner: &'a Scanner,
    options: &'a PassOptions,
    source_options: &'a SourceOptions,
    blocks: BlockReader,
    /// One of each for every table.
    builders: Vec<TableBuilder<'a>>,
    collectors: Vec<C>,
    /// Rows are no longer collected, because they are not wanted or a type has changed.
    infer_only: bool,
    reject_bytes: usize,
    /// The rows of one table, where that is not the whole block.
    selected: Grid,
    /// With record types, the type of each row of the block, and the line of its parent.
    row_types: Vec<usize>,
    parent_lines: Vec<u64>,
}

impl<'a, C: Collector> Worker<'a, C> {
    pub fn new(
        scanner: &'a Scanner,
        options: &'a PassOptions,
        source_options: &'a SourceOptions,
        collectors: Vec<C>,
    ) -> Self {
        let projections = options.columns.iter().enumerate();
        let builders =
            projections.map(|(table, projection)| TableBuilder::new(scanner, table, projection));
        Self {
            scanner,
            options,
            source_options,
            blocks: BlockReader::default(),
            builders: builders.collect(),
            collectors,
            infer_only: false,
            reject_bytes: 0,
            selected: Grid::default(),
            row_types: Vec::new(),
            parent_lines: Vec::new(),
        }
    }

    /// Prepares for a task, with what the tasks merged so far have `observed`.
    pub fn start_from(&mut self, observed: &Observations) {
        for (builder, columns) in self.builders.iter_mut().zip(&observed.tables) {
            builder.start_from(columns);
        }
        self.infer_only =
            self.options.infer_only || observed.schema_changed && !self.options.keeps_other_columns;
        self.reject_bytes = 0;
    }

    /// Reads the task's chunks in order, until one fails or the worker holds as much as it should.
    pub fn run(&mut self, task: Vec<Chunk>) -> Result<TaskOutput<C::Part>> {
        let mut chunks = Vec::new();
        let mut unread = Vec::new();
        for (index, chunk) in task.iter().enumerate() {
            let mut output = ChunkOutput::default();
            match self.read_chunk(chunk, &mut output) {
                Ok(rest) => unread.extend(rest),
                Err(error) => output.result.error = Some(error),
            }
            let failed = output.result.error.is_some() || output.result.start.is_none();
            output.locate_in(&self.scanner.inputs[chunk.input]);
            chunks.push(output);
            if failed || !unread.is_empty() {
                unread.extend_from_slice(&task[index + 1..]);
                break;
            }
        }
        let parts = self
            .collectors
            .iter_mut()
            .map(C::finish)
            .collect::<Result<_>>()?;
        let observations = Observations {
            tables: self
                .builders
                .iter()
                .map(TableBuilder::observations)
                .collect(),
            schema_changed: self.builders.iter().any(|builder| builder.schema_changed),
        };
        Ok(TaskOutput {
            task,
            chunks,
            unread,
            parts,
            observations,
        })
    }

    /// Opens the input of `chunk` for this thread alone.
    pub fn open_at(&self, chunk: &Chunk) -> Result<Arc<InputText>> {
        let options = SourceOptions {
            threads: 1,
            ..self.source_options.clone()
        };
        let text = self.scanner.inputs[chunk.input].open_text(&options)?;
        text.release(chunk.start.saturating_sub(LOOK_BACK));
        Ok(Arc::new(text))
    }

    /// See [`Collector::park`].
    pub fn park(&mut self, output: &mut TaskOutput<C::Part>) -> Result<()> {
        let mut pairs = self.collectors.iter_mut().zip(&mut output.parts);
        pairs.try_for_each(|(collector, part)| collector.park(part))
    }

    /// How much text is tokenized at once. `line_bytes` is how long lines have been, or 0.
    fn block_size(&self, input: &Input, line_bytes: usize) -> usize {
        // Each column has a fixed cost for each block, so a wide table gets larger blocks.
        let block_size = self.scanner.sizes.block;
        let columns = input.structure.positions.len();
        let by_rows =
            (WANTED_BLOCK_ROWS * line_bytes / block_size).min(columns / MIN_COLUMNS_PER_BLOCK);
        let by_width = by_rows.max(columns / COLUMNS_PER_BLOCK);
        let scales = self.collectors.iter().map(C::block_scale);
        let scale = scales.fold(by_width, usize::max).clamp(1, 16);
        let max_size = block_size.max(self.options.budget.chunk / MIN_BLOCKS_PER_CHUNK);
        max_size.min(block_size * scale)
    }

    /// Reads `chunk` into `output`. Returns what is left of it, if it stops early.
    fn read_chunk(&mut self, chunk: &Chunk, output: &mut ChunkOutput) -> Result<Option<Chunk>> {
        let input = &self.scanner.inputs[chunk.input];
        output.result.start = chunk.start_is_exact.then_some(chunk.start);
        output.result.charsets = vec![input.charset.get().copied()];
        let text = match &chunk.text {
            Some(text) => text.clone(),
            None => self.open_at(chunk)?,
        };
        if !chunk.start_is_exact {
            output.result.start = guess_row_start(input, &text, chunk.start)?;
        }
        let Some(start) = output.result.start else {
            return Ok(None);
        };
        let mut cursor = InputCursor::new(input, &text, start..chunk.end);
        if !chunk.start_is_exact || self.options.is_sample {
            cursor.max_lookahead = self.scanner.sizes.chunk / 4;
        }
        if input.charset.get().is_none() {
            cursor.guessed_charset = chunk.guessed_charset;
        }
        cursor.survives_open_quotes = self.scanner.on_error != OnError::Fail;
        let mut line_state = chunk.line_state.clone();
        let outcome = self.read_blocks(&mut cursor, &mut line_state, output);
        output.result.charsets[0] = charset_in_use(&cursor);
        outcome.map_err(|error| error.after_lines(output.result.lines))?;

        output.result.end = Some(cursor.offset);
        output.result.tally = cursor.tally;
        if cursor.offset >= chunk.end {
            return Ok(None);
        }
        Ok(Some(Chunk {
            text: Some(text.clone()),
            start: cursor.offset,
            start_is_exact: true,
            line_state,
            ..*chunk
        }))
    }

    /// Converts block after block. An error's line is counted from the start of its block.
    fn read_blocks(
        &mut self,
        cursor: &mut InputCursor<'_>,
        line_state: &mut LineState,
        output: &mut ChunkOutput,
    ) -> Result<()> {
        let mut size = self.block_size(cursor.input, 0);
        if self.options.is_sample {
            size = size.min(FIRST_SAMPLE_BLOCK);
        }
        while let Some(block) = self.blocks.load_next(&self.scanner.inputs, cursor, size)? {
            self.convert_block(cursor, &block, line_state, output)?;
            if let Some(mut objection) = block.objection {
                objection.error = objection.error.after_lines(output.result.lines);
                output.result.objections = vec![Some(objection)];
            }
            output.result.lines += block.consumed.lines;
            line_state.lines += block.consumed.lines;
            // A stream counts its own progress, in bytes as they are stored.
            if cursor.input.is_file() {
                self.source_options
                    .progress
                    .fetch_add(block.consumed.bytes as u64, Ordering::Relaxed);
            }
            let line_bytes = block.consumed.bytes / block.consumed.lines.max(1) as usize;
            size = self.block_size(cursor.input, line_bytes);
            if self.reject_bytes > MAX_REJECT_BYTES || self.collectors.iter().any(C::is_full) {
                break;
            }
        }
        Ok(())
    }

    /// Parses the block that was just loaded, and gives each table's rows to its collector.
    fn convert_block(
        &mut self,
        cursor: &InputCursor<'_>,
        block: &LoadedBlock,
        line_state: &mut LineState,
        output: &mut ChunkOutput,
    ) -> Result<()> {
        let input = cursor.input;
        let counts = &mut output.result.counts;
        counts.misquoted += self.blocks.grid.misquoted_fields;
        self.classify_rows(input, line_state);
        let MalformedRows {
            mut errors,
            dropped,
        } = find_malformed_rows(self.scanner, input, &mut self.blocks, &self.row_types);
        let rows_by_type = self.kept_rows_by_type(&dropped);

        let input_index = self
            .scanner
            .inputs
            .element_offset(input)
            .expect("the cursor reads one of the inputs");
        let BlockReader { text, grid, .. } = &mut self.blocks;
        for (builder, collector) in self.builders.iter_mut().zip(&mut self.collectors) {
            let mut parent_lines = Vec::new();
            let mut rows = &mut *grid;
            if let Some(kept) = rows_by_type.get(builder.record_type.unwrap_or(0)) {
                parent_lines.extend(kept.iter().filter_map(|&row| self.parent_lines.get(row)));
                rows.select(kept.iter().copied(), text.bytes(), &mut self.selected);
                rows = &mut self.selected;
            }
            let mut context = BlockContext {
                input,
                input_index,
                text,
                charset: block.charset,
                lines_before: line_state.lines,
                parent_lines,
                is_sample: self.options.is_sample,
            };
            builder.build(&mut context, rows, self.infer_only, &mut errors);
            self.infer_only |= builder.schema_changed && !self.options.keeps_other_columns;
            builder.count_rows(&mut context, rows, counts);
            if !self.infer_only && !rows.rows.is_empty() {
                builder.blank_changed_columns(rows.rows.len());
                collector.push(builder.batch(rows.rows.len(), text))?;
            }
        }
        self.handle_bad_rows(errors, cursor, output)
    }

    /// With record types, finds each row's type and the line of its parent.
    fn classify_rows(&mut self, input: &Input, line_state: &mut LineState) {
        let inputs = &self.scanner.inputs;
        let Some(record_types) = &inputs.record_types else {
            return;
        };
        let BlockReader { text, grid, .. } = &mut self.blocks;
        inputs.rules(input).tags.classify(
            inputs.kernel,
            &input.structure.format,
            grid,
            text,
            &mut self.row_types,
        );
        self.parent_lines.clear();
        let lines = grid.lines(text.bytes());
        record_types.link_parents(line_state, &self.row_types, lines, |line| {
            self.parent_lines.push(line)
        });
    }

    /// For each record type, its rows that are not `dropped`. Empty in the common case, where there
    /// is one type and it keeps every row.
    fn kept_rows_by_type(&self, dropped: &[bool]) -> Vec<Vec<usize>> {
        let kept = (0..self.blocks.grid.rows.len()).filter(|&row| dropped.get(row) != Some(&true));
        match &self.scanner.inputs.record_types {
            None if dropped.is_empty() => Vec::new(),
            None => vec![kept.collect()],
            Some(record_types) => {
                let mut by_type = vec![Vec::new(); record_types.all.len()];
                for row in kept {
                    by_type[self.row_types[row]].push(row);
                }
                by_type
            }
        }
    }

    /// Fails at a block's first bad row, or counts and lists them all, as `--on-error` says.
    fn handle_bad_rows(
        &mut self,
        mut errors: Vec<RowError<'_>>,
        cursor: &InputCursor<'_>,
        output: &mut ChunkOutput,
    ) -> Result<()> {
        let input = cursor.input;
        let text = &self.blocks.text;
        let on_error = self.scanner.on_error;
        let charset = charset_in_use(cursor).unwrap_or(Charset::Utf8);
        let lists_rejects = self.scanner.inputs.layout.rejects.is_some() && !self.infer_only;
        let ChunkOutput { result, rejects } = output;
        errors.sort_by_key(|error| error.row.start);
        let by_row = || errors.chunk_by(|one, other| one.row == other.row);
        let starts_table = result.start == Some(input.structure.data_start) && result.lines == 0;
        for of_row in by_row() {
            let first = &of_row[0];
            if on_error == OnError::Fail || first.is_fatal() {
                // If no row of the first block is good, to skip the bad ones would leave none.
                let has_good_rows = !starts_table || by_row().count() < self.blocks.grid.rows.len();
                return Err(first.to_error(input, text, charset, starts_table, has_good_rows));
            }
            if result.first_bad_row.is_none() {
                let error = first.to_error(input, text, charset, starts_table, false);
                result.first_bad_row = Some(error.after_lines(result.lines));
            }
            // A repaired row is listed once for each cell that it lost, and a rejected row only
            // once.
            let can_be_repaired = of_row.iter().all(RowError::can_be_repaired);
            let listed = if on_error == OnError::Null && can_be_repaired {
                result.counts.repaired += 1;
                of_row
            } else {
                result.counts.rejected += 1;
                &of_row[..1]
            };
            if !lists_rejects {
                continue;
            }
            for error in listed {
                let mut reject = error.to_reject(input, text, charset);
                reject.line += result.lines;
                self.reject_bytes += reject.memory_size();
                rejects.push(reject);
            }
        }
        Ok(())
    }
}

impl ChunkOutput {
    /// Names `input` in the errors, and moves all line numbers past its titles and header.
    fn locate_in(&mut self, input: &Input) {
        let header_lines = input.structure.lines_before;
        let locate = |mut error: Error| {
            if error.line().is_some() {
                error = error.in_source(&input.source.name);
            }
            error
                .after_lines(header_lines)
                .counting_records(input.structure.format.counts_records())
        };
        self.result.error = self.result.error.take().map(locate);
        self.result.first_bad_row = self.result.first_bad_row.take().map(locate);
        for objection in self.result.objections.iter_mut().flatten() {
            objection.error = locate(objection.error.clone());
        }
        for reject in &mut self.rejects {
            reject.line += header_lines;
        }
    }
}

fn charset_in_use(cursor: &InputCursor<'_>) -> Option<Charset> {
    cursor
        .guessed_charset
        .or(cursor.input.charset.get().copied())
}

/// Where the first row at or after `offset` seems to start: [`END_OF_INPUT`] if the input has no
/// more rows, and `None` if none starts nearby.
pub fn guess_row_start(input: &Input, text: &InputText, offset: u64) -> Result<Option<u64>> {
    // The byte before `offset` tells whether a row starts exactly there.
    let from = offset - 1;
    for window in ROW_SEARCH_WINDOWS {
        let bytes = text.read_vec(from, window)?;
        match input.structure.format.guess_row_start(&bytes) {
            Some(start) if start < bytes.len() => return Ok(Some(from + start as u64)),
            _ if bytes.len() < window => return Ok(Some(END_OF_INPUT)),
            _ => {}
        }
    }
    Ok(None)
}
