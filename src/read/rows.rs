//! Builds one relation's columns from the rows of a block, one tight loop for each column.

use std::ops::Range;

use super::columns::{Origin, Planned};
use super::pass::Counts;
use super::problem::{Problem, What};
use super::{Input, Table};
use crate::column::{Arena, Batch, Column, Span};
use crate::input::Charset;
use crate::layout::OnError;
use crate::parse::{BadCell, Builder, Cells, Evidence, Refusal};
use crate::tokenize::{Delimiter, Format, Grid, Slot};

/// The block that rows come from.
pub struct Context<'a> {
    pub input: &'a Input,
    pub text: &'a mut Arena,
    pub charset: Option<Charset>,
    /// With record types: lines before the block, and the line of each row's parent, or 0.
    pub lines_before: u64,
    pub parents: Vec<u64>,
    pub sample: bool,
}

pub struct RowBuilder<'a> {
    table: &'a Table,
    relation: usize,
    /// The places in the relation of the columns that are parsed. The first `wanted` are passed on.
    places: Vec<usize>,
    wanted: usize,
    builders: Vec<Builder<'a>>,
    columns: Vec<Column>,
    bad: Vec<BadCell>,
    spare: Grid,
    /// For each row, the repetitions that it does not use.
    gaps: Vec<Range<usize>>,
    /// Some column's reading has changed since the task began.
    pub misfit: bool,
}

impl<'a> RowBuilder<'a> {
    pub fn new(table: &'a Table, relation: usize, wanted: &[usize]) -> Self {
        let planned = &table.relations[relation].columns;
        let mut places = wanted.to_vec();
        // Which rows there are must not depend on which columns are asked for.
        if table.on_error == OnError::Skip && wanted.len() < planned.len() {
            places.extend((0..planned.len()).filter(|place| !wanted.contains(place)));
        }
        Self {
            table,
            relation,
            wanted: wanted.len(),
            builders: Vec::new(),
            columns: vec![Column::default(); places.len()],
            places,
            bad: Vec::new(),
            spare: Grid::default(),
            gaps: Vec::new(),
            misfit: false,
        }
    }

    fn planned(&self) -> &'a [Planned] {
        &self.table.relations[self.relation].columns
    }

    pub fn start_from(&mut self, evidence: &[Evidence]) {
        let planned = self.planned();
        self.builders.clear();
        self.builders.extend(
            self.places
                .iter()
                .map(|&place| Builder::new(&planned[place].rule, evidence[place])),
        );
        self.misfit = false;
    }

    /// For each of the relation's columns, what was seen, and how many null markers.
    pub fn evidence(&self) -> Vec<(Evidence, u64)> {
        let mut all = vec![(Evidence::default(), 0); self.planned().len()];
        self.places
            .iter()
            .zip(&self.builders)
            .for_each(|(&place, builder)| all[place] = (builder.evidence, builder.markers));
        all
    }

    pub fn batch<'b>(&'b self, rows: usize, text: &'b Arena) -> Batch<'b> {
        Batch {
            rows,
            columns: &self.columns[..self.wanted],
            text,
        }
    }

    /// Parses the rows of `grid`, and takes out of it those that are to be skipped.
    pub fn build(
        &mut self,
        context: &mut Context<'_>,
        grid: &mut Grid,
        surveying: bool,
        problems: &mut Vec<Problem<'a>>,
    ) {
        if self.table.on_error != OnError::Skip {
            return self.build_columns(context, grid, surveying && !context.sample, problems);
        }
        // A row that is dropped must leave no evidence, so a block that has one is parsed again without it.
        let (before, misfit) = (self.builders.clone(), self.misfit);
        loop {
            let known = problems.len();
            self.build_columns(context, grid, false, problems);
            if problems.len() == known {
                return;
            }
            let mut starts: Vec<_> = problems[known..]
                .iter()
                .map(|problem| problem.row.start)
                .collect();
            starts.sort_unstable();
            let kept: Vec<_> = (0..grid.rows.len())
                .filter(|&row| starts.binary_search(&grid.rows[row].start).is_err())
                .collect();
            context.parents = kept
                .iter()
                .filter_map(|&row| context.parents.get(row).copied())
                .collect();
            grid.select(kept.into_iter(), context.text.bytes(), &mut self.spare);
            std::mem::swap(grid, &mut self.spare);
            self.builders.clone_from(&before);
            self.misfit = misfit;
        }
    }

    /// With `open_only`, columns that have nothing more to show are passed over.
    fn build_columns(
        &mut self,
        context: &mut Context<'_>,
        grid: &mut Grid,
        open_only: bool,
        problems: &mut Vec<Problem<'a>>,
    ) {
        let (kernel, format, rows) = (
            self.table.kernel,
            &context.input.shape.format,
            grid.rows.len(),
        );
        let (planned, slots) = (self.planned(), &context.input.slots[self.relation]);
        let repeats = self.table.relations[self.relation].repeats.as_ref();
        for (at, bad) in repeats.map_or(Vec::new(), |all| {
            all.survey(&grid.rows, context.text, &mut self.gaps)
        }) {
            let (row, line) = (grid.rows[at], grid.lines(context.text.bytes())[at]);
            let count = Span::new(
                row.start as usize + bad.at.start,
                row.start as usize + bad.at.end,
            );
            problems.push(Problem {
                row,
                line,
                what: What::Count(bad.stretch, count),
            });
        }
        for ((&place, builder), column) in self
            .places
            .iter()
            .zip(&mut self.builders)
            .zip(&mut self.columns)
        {
            let plan = &planned[place];
            // The first bad row ends the run, so a later one must not be found before it.
            let may_stop = self.table.on_error == OnError::Fail
                && (context.charset.is_some() || !plan.rule.takes_any_text());
            if open_only && !may_stop && builder.evidence.is_final(&plan.rule) {
                continue;
            }
            match (&plan.origin, slots[place]) {
                (Origin::Input, Some(Slot::Range { start, end }))
                    if let Some(repeats) = repeats =>
                {
                    repeats.gather(
                        &grid.rows,
                        &self.gaps,
                        start..end,
                        &repeats.around(&plan.declared),
                        column,
                    )
                }
                (Origin::Input, Some(slot)) => {
                    format.gather(kernel, grid, slot, context.text, column)
                }
                (Origin::Input, None) => repeat(None, rows, column),
                (Origin::Constant(value), _) => {
                    repeat(Some(context.text.push(value.as_bytes())), rows, column)
                }
                (Origin::SourceName, _) => repeat(
                    Some(context.text.push(context.input.source.name.as_bytes())),
                    rows,
                    column,
                ),
                (Origin::Line, _) => {
                    let lines = grid.lines(context.text.bytes()).iter();
                    number_lines(
                        lines.map(|&line| context.lines_before + u64::from(line) + 1),
                        column,
                    );
                    continue;
                }
                (Origin::ParentLine, _) => {
                    number_lines(context.parents.iter().copied(), column);
                    continue;
                }
            }
            let from_input = plan.origin == Origin::Input;
            let reading = builder.reading.clone();
            builder.build(&mut Cells {
                kernel,
                text: context.text,
                column,
                charset: context.charset.filter(|_| from_input),
                padded: from_input && matches!(format, Format::Fixed(_)),
                sample: context.sample,
                bad: &mut self.bad,
            });
            self.misfit |= builder.reading != reading;
            for BadCell { row, text, refusal } in self.bad.drain(..) {
                // What a transcoder could not decode arrives here as bad UTF-8.
                let transcoded = context
                    .input
                    .transcode
                    .filter(|_| matches!(refusal, Refusal::Undecodable(_)));
                let refusal =
                    transcoded.map_or(refusal, |charset| Refusal::Undecodable(charset.name()));
                let what = What::Cell {
                    column: plan,
                    reading: builder.reading.clone(),
                    text,
                    refusal,
                };
                problems.push(Problem {
                    row: grid.rows[row],
                    line: grid.lines(context.text.bytes())[row],
                    what,
                });
            }
        }
    }

    /// Counts the rows that are kept, but that the user should hear of: those with text past a
    /// fixed-width row's `end`, and those that are nothing but delimiters.
    pub fn inspect(
        &self,
        context: &mut Context<'_>,
        grid: &mut Grid,
        end: Option<usize>,
        counts: &mut Counts,
    ) {
        match (&context.input.shape.format, end) {
            (format @ Format::Fixed(_), Some(end))
                if grid.rows.iter().any(|row| row.len() > end) =>
            {
                let mut rest = Column::default();
                format.gather(
                    self.table.kernel,
                    grid,
                    Slot::Range {
                        start: end,
                        end: usize::MAX,
                    },
                    context.text,
                    &mut rest,
                );
                let space = if context.charset.and_then(Charset::ebcdic).is_some() {
                    0x40
                } else {
                    b' '
                };
                let has_text = |span: &&Span| {
                    context
                        .text
                        .get(**span)
                        .iter()
                        .any(|&byte| byte != space && byte != 0)
                };
                counts.overlong += rest.spans.iter().filter(has_text).count() as u64;
            }
            (Format::Delimited(format), _) if format.width > 1 => {
                let Delimiter::Text(delimiter) = &format.dialect.delimiter else {
                    return;
                };
                let is_bare = |row: &&Span| {
                    row.len() + 1 == format.width
                        && context
                            .text
                            .get(**row)
                            .iter()
                            .all(|byte| [*byte] == delimiter[..])
                };
                counts.empty += grid.rows.iter().filter(is_bare).count() as u64;
            }
            _ => {}
        }
    }
}

fn repeat(cell: Option<Span>, rows: usize, column: &mut Column) {
    column.clear();
    column.present.resize(rows, u8::from(cell.is_some()));
    column.spans.extend(cell.into_iter().cycle().take(rows));
}

/// Line 0 is a null.
fn number_lines(lines: impl Iterator<Item = u64> + Clone, column: &mut Column) {
    column.clear();
    column
        .present
        .extend(lines.clone().map(|line| u8::from(line != 0)));
    column
        .words
        .extend(lines.filter(|&line| line != 0).map(|line| line as i64));
}
