//! Parses the rows of a block into one table's columns, with one tight loop for each column.

use std::ops::Range;

use super::Scanner;
use super::merge::RowCounts;
use super::row_error::{RowError, RowErrorKind};
use crate::column::{Arena, Batch, ColumnBuffer, Span};
use crate::format::delimited::{Delimited, Delimiter};
use crate::format::fixed::SegmentRows;
use crate::format::{FieldPosition, Format, Grid, Input, RecordRules};
use crate::input::{Charset, EBCDIC_SPACE};
use crate::layout::OnError;
use crate::parse::{BadCell, ColumnBlock, ColumnBuilder, ParseError};
use crate::schema::{ColumnObservation, ColumnOrigin, PlannedColumn};
use crate::store::Location;

/// The block that rows come from.
pub struct BlockContext<'a> {
    pub input: &'a Input,
    pub input_index: usize,
    pub text: &'a mut Arena,
    /// The encoding that cells must be decoded from. `None` if they are known to be valid UTF-8.
    pub charset: Option<Charset>,
    /// With record types, the number of lines before the block.
    pub lines_before: u64,
    /// With record types, the line of each row's parent, or 0 if it has none.
    pub parent_lines: Vec<u64>,
    pub is_sample: bool,
}

/// One thread's column builders for one table.
pub struct TableBuilder<'a> {
    scanner: &'a Scanner,
    planned: &'a [PlannedColumn],
    table: usize,
    /// The index of the table's record type, if the layout has record types.
    pub record_type: Option<usize>,
    /// The indexes of the columns that are parsed. The first `projected` of them are collected.
    parsed: Vec<usize>,
    projected: usize,
    /// One of each for every column that is parsed.
    builders: Vec<ColumnBuilder<'a>>,
    columns: Vec<ColumnBuffer>,
    /// Whether each has had another parser than the schema's, and so is collected as nulls.
    has_changed: Vec<bool>,
    /// Some column's type or format has changed since the task began.
    pub schema_changed: bool,
    /// Buffers that are kept from block to block.
    bad_cells: Vec<BadCell>,
    spare_grid: Grid,
    /// For each row, the repetitions of each OCCURS group that it does not use.
    gaps: Vec<Range<usize>>,
    segment_rows: SegmentRows,
}

impl<'a> TableBuilder<'a> {
    /// A builder for the columns at `projection` of the schema's table at `table`.
    pub fn new(scanner: &'a Scanner, table: usize, projection: &[usize]) -> Self {
        let planned = &scanner.schema.tables[table].columns;
        let mut parsed = projection.to_vec();
        // A bad cell drops its row, and which rows there are must not depend on the projection.
        if scanner.on_error == OnError::Skip && projection.len() < planned.len() {
            parsed.extend((0..planned.len()).filter(|index| !projection.contains(index)));
        }
        let record_type = scanner.inputs.record_types.as_ref().and_then(|types| {
            types
                .all
                .iter()
                .position(|record_type| record_type.table == Some(table))
        });
        Self {
            scanner,
            planned,
            table,
            record_type,
            projected: projection.len(),
            builders: Vec::new(),
            columns: vec![ColumnBuffer::default(); parsed.len()],
            has_changed: Vec::new(),
            parsed,
            schema_changed: false,
            bad_cells: Vec::new(),
            spare_grid: Grid::default(),
            gaps: Vec::new(),
            segment_rows: SegmentRows::default(),
        }
    }

    /// Prepares for a task, with what has been `observed` of each of the table's columns.
    pub fn start_from(&mut self, observed: &[ColumnObservation]) {
        self.builders.clear();
        self.has_changed.clear();
        for &index in &self.parsed {
            let planned = &self.planned[index];
            let builder = ColumnBuilder::new(&planned.options, observed[index].inference);
            self.has_changed.push(builder.parser != planned.parser());
            self.builders.push(builder);
        }
        self.schema_changed = false;
    }

    /// What the task has shown about each of the table's columns.
    pub fn observations(&self) -> Vec<ColumnObservation> {
        let mut observed = vec![ColumnObservation::default(); self.planned.len()];
        for (position, (&index, builder)) in self.parsed.iter().zip(&self.builders).enumerate() {
            observed[index] = ColumnObservation {
                inference: builder.inference,
                null_markers: builder.null_marker_count,
                has_changed: self.has_changed[position],
            };
        }
        observed
    }

    /// Makes all `rows` null in the columns whose parser has changed.
    pub fn blank_changed_columns(&mut self, rows: usize) {
        for (column, &has_changed) in self.columns.iter_mut().zip(&self.has_changed) {
            if has_changed {
                fill_with(None, rows, column);
            }
        }
    }

    /// The projected columns of the `rows` rows that were just built.
    pub fn batch<'b>(&'b self, rows: usize, text: &'b Arena) -> Batch<'b> {
        Batch {
            rows,
            columns: &self.columns[..self.projected],
            text,
        }
    }

    /// Parses the rows of `grid`, and adds their bad cells to `errors`. Under `--on-error skip`,
    /// the rows that have one are removed from `grid`. Under `null`, so are those without a key.
    pub fn build(
        &mut self,
        context: &mut BlockContext<'_>,
        grid: &mut Grid,
        infer_only: bool,
        errors: &mut Vec<RowError<'a>>,
    ) {
        let on_error = self.scanner.on_error;
        let needs_keys =
            on_error == OnError::Null && self.planned.iter().any(|column| column.options.is_key);
        if on_error != OnError::Skip && !needs_keys {
            let skip_final = infer_only && !context.is_sample;
            return self.build_columns(context, grid, skip_final, errors);
        }
        // A dropped row must not affect any type, so a block that has one is parsed again without
        // it.
        let builders_before = self.builders.clone();
        let changed_before = self.schema_changed;
        let columns_changed_before = self.has_changed.clone();
        loop {
            let mut found = Vec::new();
            self.build_columns(context, grid, false, &mut found);
            let drops_row = |error: &RowError<'_>| !needs_keys || error.is_in_key();
            if !found.iter().any(drops_row) {
                return errors.append(&mut found);
            }
            found.retain(drops_row);
            self.drop_rows(context, grid, &found);
            errors.append(&mut found);
            self.builders.clone_from(&builders_before);
            self.schema_changed = changed_before;
            self.has_changed.clone_from(&columns_changed_before);
        }
    }

    fn drop_rows(
        &mut self,
        context: &mut BlockContext<'_>,
        grid: &mut Grid,
        errors: &[RowError<'_>],
    ) {
        let mut bad_starts: Vec<_> = errors.iter().map(|error| error.row.start).collect();
        bad_starts.sort_unstable();
        let is_good = |&row: &usize| bad_starts.binary_search(&grid.rows[row].start).is_err();
        let kept: Vec<_> = (0..grid.rows.len()).filter(is_good).collect();
        let parent_lines = kept.iter().filter_map(|&row| context.parent_lines.get(row));
        context.parent_lines = parent_lines.copied().collect();
        grid.select(kept.into_iter(), context.text.bytes(), &mut self.spare_grid);
        std::mem::swap(grid, &mut self.spare_grid);
    }

    /// With `skip_final`, columns whose type can no longer change are not parsed.
    fn build_columns(
        &mut self,
        context: &mut BlockContext<'_>,
        grid: &mut Grid,
        skip_final: bool,
        errors: &mut Vec<RowError<'a>>,
    ) {
        let rules = self.scanner.inputs.rules(context.input);
        self.choose_segments(rules, context, grid);
        self.find_occurs_gaps(rules, context.text, grid, errors);
        for position in 0..self.parsed.len() {
            let planned = &self.planned[self.parsed[position]];
            // The error that ends a run names its first bad row, so a column that can have one is
            // always parsed.
            let can_end_run = self.scanner.on_error == OnError::Fail
                && (context.charset.is_some() || !planned.options.takes_any_text());
            if skip_final
                && !can_end_run
                && !planned.options.may_widen
                && self.builders[position].inference.is_final(&planned.options)
            {
                continue;
            }
            self.fill_column(position, rules, context, grid);
            if !matches!(
                planned.origin,
                ColumnOrigin::Line | ColumnOrigin::ParentLine
            ) {
                self.parse_column(position, context, grid, errors);
            }
        }
    }

    fn choose_segments(
        &mut self,
        rules: &RecordRules,
        context: &mut BlockContext<'_>,
        grid: &mut Grid,
    ) {
        let Some(segments) = &rules.segments else {
            return;
        };
        let Range { start, end } = segments.field;
        let field = FieldPosition::Range { start, end };
        let cells = &mut self.segment_rows.cells;
        let format = &context.input.structure.format;
        format.extract_column(self.scanner.inputs.kernel, grid, field, context.text, cells);
        segments.choose(context.text, &mut self.segment_rows);
    }

    fn find_occurs_gaps(
        &mut self,
        rules: &'a RecordRules,
        text: &Arena,
        grid: &mut Grid,
        errors: &mut Vec<RowError<'a>>,
    ) {
        let Some(occurs) = &rules.occurs[self.table] else {
            return;
        };
        for (row, bad) in occurs.find_gaps(&grid.rows, text, &mut self.gaps) {
            let row_start = grid.rows[row].start as usize;
            let count = Span::new(row_start + bad.range.start, row_start + bad.range.end);
            let kind = RowErrorKind::OccursCount {
                group: bad.group,
                count,
            };
            errors.push(RowError::new(grid, text, row, kind));
        }
    }

    /// Fills the column at `position` with each row's text. Line numbers need no parsing, and are
    /// filled in as values.
    fn fill_column(
        &mut self,
        position: usize,
        rules: &RecordRules,
        context: &mut BlockContext<'_>,
        grid: &mut Grid,
    ) {
        let planned = &self.planned[self.parsed[position]];
        let column = &mut self.columns[position];
        let rows = grid.rows.len();
        column.reserve(rows);
        match &planned.origin {
            ColumnOrigin::Input => {
                match (
                    planned.field_positions.get(context.input_index),
                    &rules.occurs[self.table],
                ) {
                    (None, _) => fill_with(None, rows, column),
                    (Some(FieldPosition::Range { start, end }), Some(occurs)) => {
                        let groups = occurs.enclosing_groups(&planned.declared);
                        occurs.extract_column(&grid.rows, &self.gaps, start..end, &groups, column);
                    }
                    (Some(field_position), _) => {
                        let format = &context.input.structure.format;
                        format.extract_column(
                            self.scanner.inputs.kernel,
                            grid,
                            field_position,
                            context.text,
                            column,
                        );
                    }
                }
                if let Some(segments) = &rules.segments
                    && let Some(branch) = segments.branch_of(&planned.declared)
                {
                    self.segment_rows.keep_branch(branch, column);
                }
            }
            ColumnOrigin::Constant(value) => {
                let cell = context.text.push(value.as_bytes());
                fill_with(Some(cell), rows, column);
            }
            ColumnOrigin::SourceName => {
                let cell = context.text.push(context.input.source.name.as_bytes());
                fill_with(Some(cell), rows, column);
            }
            ColumnOrigin::SourceUrl => {
                let url = context.input.source.location.as_ref().map(Location::url);
                let cell = url.map(|url| context.text.push(url.as_bytes()));
                fill_with(cell, rows, column);
            }
            ColumnOrigin::Line => {
                let lines = grid.lines(context.text.bytes()).iter();
                let numbers = lines.map(|&line| context.lines_before + u64::from(line) + 1);
                fill_with_line_numbers(numbers, column);
            }
            ColumnOrigin::ParentLine => {
                fill_with_line_numbers(context.parent_lines.iter().copied(), column)
            }
        }
    }

    /// Turns the text in the column at `position` into values.
    fn parse_column(
        &mut self,
        position: usize,
        context: &mut BlockContext<'_>,
        grid: &mut Grid,
        errors: &mut Vec<RowError<'a>>,
    ) {
        let planned = &self.planned[self.parsed[position]];
        let builder = &mut self.builders[position];
        let from_input = planned.origin == ColumnOrigin::Input;
        let parser_before = builder.parser.clone();
        builder.build(&mut ColumnBlock {
            kernel: self.scanner.inputs.kernel,
            text: context.text,
            column: &mut self.columns[position],
            charset: context.charset.filter(|_| from_input),
            is_fixed_width: from_input
                && matches!(context.input.structure.format, Format::Fixed(_)),
            is_sample: context.is_sample,
            bad_cells: &mut self.bad_cells,
        });
        if builder.parser != parser_before {
            self.schema_changed = true;
            self.has_changed[position] = true;
            if !context.is_sample {
                tracing::debug!(
                    file = context.input.source.name,
                    column = planned.name,
                    from = %parser_before.data_type,
                    to = %builder.parser.data_type,
                    "a value after the sample needs another type or format"
                );
            }
        }
        for BadCell {
            row,
            text: cell,
            mut error,
        } in self.bad_cells.drain(..)
        {
            // Bytes that a transcoder could not decode arrive here as invalid UTF-8.
            if let (ParseError::Undecodable(_), Some(original)) = (&error, context.input.transcode)
            {
                error = ParseError::Undecodable(original.name());
            }
            let parser = builder.parser.clone();
            let kind = RowErrorKind::Cell {
                column: planned,
                parser,
                cell,
                error,
            };
            errors.push(RowError::new(grid, context.text, row, kind));
        }
    }

    /// Counts the rows that were kept, and those among them that deserve a warning.
    pub fn count_rows(
        &self,
        context: &mut BlockContext<'_>,
        grid: &mut Grid,
        counts: &mut RowCounts,
    ) {
        counts.rows += grid.rows.len() as u64;
        counts.unlisted_segments += self.segment_rows.unlisted;
        match &context.input.structure.format {
            Format::Fixed(_) => counts.overlong += self.count_overlong_rows(context, grid),
            Format::Delimited(format) => {
                counts.empty += count_empty_rows(format, context.text, grid)
            }
        }
    }

    /// How many fixed-width rows have more than padding after their last column.
    fn count_overlong_rows(&self, context: &mut BlockContext<'_>, grid: &mut Grid) -> u64 {
        let inputs = &self.scanner.inputs;
        let structure = &context.input.structure;
        let end = match (&inputs.record_types, self.record_type) {
            (Some(types), Some(index)) => Some(types.all[index].end).filter(|&end| end > 0),
            _ => structure
                .last_column_end()
                .max(inputs.layout.copybook_length),
        };
        let Some(end) = end.filter(|&end| grid.rows.iter().any(|row| row.len() > end)) else {
            return 0;
        };
        let mut tails = ColumnBuffer::default();
        let field_position = FieldPosition::Range {
            start: end,
            end: usize::MAX,
        };
        structure.format.extract_column(
            inputs.kernel,
            grid,
            field_position,
            context.text,
            &mut tails,
        );
        let is_ebcdic = context.charset.and_then(Charset::ebcdic).is_some();
        let space = if is_ebcdic { EBCDIC_SPACE } else { b' ' };
        let has_text = |tail: &&Span| {
            context
                .text
                .get(**tail)
                .iter()
                .any(|&byte| byte != space && byte != 0)
        };
        tails.spans.iter().filter(has_text).count() as u64
    }
}

/// How many rows are nothing but delimiters.
fn count_empty_rows(format: &Delimited, text: &Arena, grid: &Grid) -> u64 {
    let Delimiter::Text(delimiter) = &format.dialect.delimiter else {
        return 0;
    };
    let &[delimiter] = &delimiter[..] else {
        return 0;
    };
    if format.width <= 1 {
        return 0;
    }
    let is_empty = |row: &&Span| {
        row.len() + 1 == format.width && text.get(**row).iter().all(|&byte| byte == delimiter)
    };
    grid.rows.iter().filter(is_empty).count() as u64
}

/// Gives every row the same `cell`, or a null.
fn fill_with(cell: Option<Span>, rows: usize, column: &mut ColumnBuffer) {
    column.clear();
    column.present.resize(rows, u8::from(cell.is_some()));
    if let Some(cell) = cell {
        column.spans.resize(rows, cell);
    }
}

/// Line 0 becomes a null.
fn fill_with_line_numbers(lines: impl Iterator<Item = u64> + Clone, column: &mut ColumnBuffer) {
    column.clear();
    column
        .present
        .extend(lines.clone().map(|line| u8::from(line != 0)));
    column
        .words
        .extend(lines.filter(|&line| line != 0).map(|line| line as i64));
}
