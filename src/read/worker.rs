//! One thread's work on one task: blocks to rows, rows to columns, columns to a collector.
//!
//! Nothing here is final. The task's start may be a wrong guess, so rows, evidence and errors
//! are only reported; the scan takes them once it knows that the start was right.

use std::sync::Arc;
use std::sync::atomic::Ordering;

use super::blocks::{Blocks, Cursor, END, Loaded};
use super::faults::row_problems;
use super::pass::{Counts, Request};
use super::problem::Problem;
use super::records::Place;
use super::rejects::Reject;
use super::rows::{Context, RowBuilder};
use super::tasks::Piece;
use super::{Input, Table};
use crate::column::Collector;
use crate::error::{Error, Result};
use crate::input::{Access, Charset, Text};
use crate::layout::OnError;
use crate::parse::Evidence;
use crate::size::{KB, MB};
use crate::tokenize::Grid;

/// How far past a cut to look for the start of a row.
const GUESS_WINDOW: usize = 32 * KB;
/// A task stops early rather than hold more rejects than this.
const MOST_REJECT_BYTES: usize = 4 * MB;
/// With nothing known of a column its every value is read the slow way, so a sample starts small.
const FIRST_SAMPLE_BLOCK: usize = 8 * KB;

pub struct Outcome<P> {
    pub task: Vec<Piece>,
    /// One for each piece that was begun.
    pub reports: Vec<Report>,
    /// What is left of the task, if it stopped early.
    pub rest: Vec<Piece>,
    pub parts: Vec<P>,
    /// For each relation and column, with the count of null markers.
    pub evidence: Vec<Vec<(Evidence, u64)>>,
    /// A value did not fit its column's reading, so the parts are incomplete.
    pub misfit: bool,
}

/// What was found in one piece. Its lines are counted from the piece's first.
#[derive(Default)]
pub struct Report {
    /// `None` if no row's start could be found.
    pub start: Option<u64>,
    pub end: u64,
    pub lines: u64,
    pub counts: Counts,
    pub rejects: Vec<Reject>,
    pub first_bad_row: Option<Error>,
    pub error: Option<Error>,
    pub guessed_charset: Option<Charset>,
}

pub struct Worker<'a, C> {
    table: &'a Table,
    request: &'a Request,
    access: &'a Access,
    blocks: Blocks,
    builders: Vec<RowBuilder<'a>>,
    collectors: Vec<C>,
    /// Rows are no longer passed on.
    surveying: bool,
    reject_bytes: usize,
    selected: Grid,
    types: Vec<usize>,
    parents: Vec<u64>,
}

impl<'a, C: Collector> Worker<'a, C> {
    pub fn new(
        table: &'a Table,
        request: &'a Request,
        access: &'a Access,
        collectors: Vec<C>,
    ) -> Self {
        let builders = request
            .columns
            .iter()
            .enumerate()
            .map(|(relation, wanted)| RowBuilder::new(table, relation, wanted));
        Self {
            table,
            request,
            access,
            blocks: Blocks::default(),
            builders: builders.collect(),
            collectors,
            surveying: false,
            reject_bytes: 0,
            selected: Grid::default(),
            types: Vec::new(),
            parents: Vec::new(),
        }
    }

    /// Takes up what earlier tasks have shown.
    pub fn start_from(&mut self, evidence: &[Vec<Evidence>], misfit: bool) {
        self.builders
            .iter_mut()
            .zip(evidence)
            .for_each(|(builder, evidence)| builder.start_from(evidence));
        (self.surveying, self.reject_bytes) = (misfit || self.request.surveys, 0);
    }

    pub fn run(&mut self, task: Vec<Piece>) -> Result<Outcome<C::Part>> {
        let (mut reports, mut rest) = (Vec::new(), Vec::new());
        for (at, piece) in task.iter().enumerate() {
            let mut report = Report::default();
            let left = self.read(piece, &mut report).unwrap_or_else(|error| {
                report.error = Some(error);
                None
            });
            let failed = report.error.is_some() || report.start.is_none();
            reports.push(report);
            if failed || left.is_some() {
                rest.extend(left.into_iter().chain(task[at + 1..].iter().cloned()));
                break;
            }
        }
        let parts = self
            .collectors
            .iter_mut()
            .map(C::finish)
            .collect::<Result<_>>()?;
        let evidence = self.builders.iter().map(RowBuilder::evidence).collect();
        Ok(Outcome {
            task,
            reports,
            rest,
            parts,
            evidence,
            misfit: self.builders.iter().any(|builder| builder.misfit),
        })
    }

    /// Returns what is left of the piece, if it stops early.
    fn read(&mut self, piece: &Piece, report: &mut Report) -> Result<Option<Piece>> {
        let (table, input) = (self.table, &self.table.inputs[piece.input]);
        report.start = piece.exact.then_some(piece.start);
        let text = piece
            .text
            .clone()
            .map_or_else(|| input.open_text(self.access).map(Arc::new), Ok)?;
        if !piece.exact {
            report.start = guess_start(input, &text, piece.start)?;
        }
        let Some(start) = report.start else {
            return Ok(None);
        };
        let mut cursor = Cursor::new(input, &text, start..piece.end);
        if !piece.exact || self.request.sample {
            cursor.patience = table.grain.chunk / 4;
        }
        // Each column has its own overhead for each block, so a wide table needs larger ones.
        let widest = input.shape.slots.len();
        let usual = table.grain.block * (widest / 128).clamp(1, 16);
        let mut size = if self.request.sample {
            usual.min(FIRST_SAMPLE_BLOCK)
        } else {
            usual
        };
        let mut place = piece.place.clone();
        loop {
            let step = self
                .blocks
                .next(table, &mut cursor, size)
                .and_then(|loaded| {
                    loaded
                        .map(|loaded| {
                            self.convert(&cursor, &loaded, &mut place, report)
                                .map(|()| loaded)
                        })
                        .transpose()
                });
            (report.end, report.guessed_charset) = (cursor.at, cursor.guessed_charset);
            let Some(Loaded { consumed, .. }) =
                step.map_err(|error| error.after_lines(report.lines))?
            else {
                break;
            };
            report.lines += consumed.lines;
            place.lines += consumed.lines;
            if input.is_file() {
                self.access
                    .progress
                    .fetch_add(consumed.bytes as u64, Ordering::Relaxed);
            }
            size = usual;
            if self.reject_bytes > MOST_REJECT_BYTES || self.collectors.iter().any(C::is_full) {
                break;
            }
        }
        report.counts.note_lines = cursor.notes;
        let rest = Piece {
            text: Some(text.clone()),
            start: cursor.at,
            exact: true,
            place,
            ..*piece
        };
        Ok((cursor.at < piece.end).then_some(rest))
    }

    /// Converts the block that was just loaded.
    fn convert(
        &mut self,
        cursor: &Cursor<'_>,
        loaded: &Loaded,
        place: &mut Place,
        report: &mut Report,
    ) -> Result<()> {
        let (table, input) = (self.table, cursor.input);
        let Blocks { text, grid } = &mut self.blocks;
        report.counts.misquoted += grid.misquoted;
        if let Some(records) = &table.records {
            records.classify(
                table.kernel,
                &input.shape.format,
                grid,
                text,
                &mut self.types,
            );
            self.parents.clear();
            records.follow(place, &self.types, grid.lines(text.bytes()), |parent| {
                self.parents.push(parent)
            });
        }
        let (mut problems, dropped) = row_problems(table, input, &mut self.blocks, &self.types);
        let members = self.members(&dropped);
        let Blocks { text, grid } = &mut self.blocks;
        for (relation, (builder, collector)) in self
            .builders
            .iter_mut()
            .zip(&mut self.collectors)
            .enumerate()
        {
            let kind = table.records.as_ref().and_then(|records| {
                records
                    .kinds
                    .iter()
                    .position(|kind| kind.relation == Some(relation))
            });
            let mut parents = Vec::new();
            let rows = if let Some(kept) = members.get(kind.unwrap_or(0)) {
                parents.extend(kept.iter().filter_map(|&row| self.parents.get(row)));
                grid.select(kept.iter().copied(), text.bytes(), &mut self.selected);
                &mut self.selected
            } else {
                &mut *grid
            };
            let end = match (&table.records, kind) {
                (Some(records), Some(kind)) => Some(records.kinds[kind].end).filter(|&end| end > 0),
                _ => input.shape.end().max(table.layout.copybook_length),
            };
            let mut context = Context {
                input,
                text,
                charset: loaded.charset,
                lines_before: place.lines,
                parents,
                sample: self.request.sample,
            };
            builder.build(&mut context, rows, self.surveying, &mut problems);
            self.surveying |= builder.misfit;
            report.counts.rows += rows.rows.len() as u64;
            builder.inspect(&mut context, rows, end, &mut report.counts);
            if !self.surveying && !rows.rows.is_empty() {
                collector.push(builder.batch(rows.rows.len(), text))?;
            }
        }
        self.account(problems, cursor, report)
    }

    /// For each record type, the rows that are kept. Empty if there is one type, and it keeps them all.
    fn members(&self, dropped: &[bool]) -> Vec<Vec<usize>> {
        let kept = (0..self.blocks.grid.rows.len()).filter(|&row| dropped.get(row) != Some(&true));
        let Some(records) = &self.table.records else {
            return if dropped.is_empty() {
                Vec::new()
            } else {
                vec![kept.collect()]
            };
        };
        let mut members = vec![Vec::new(); records.kinds.len()];
        kept.for_each(|row| members[self.types[row]].push(row));
        members
    }

    /// Counts and records a block's bad rows, or fails at the first.
    fn account(
        &mut self,
        mut problems: Vec<Problem<'_>>,
        cursor: &Cursor<'_>,
        report: &mut Report,
    ) -> Result<()> {
        let (table, input, text) = (self.table, cursor.input, &self.blocks.text);
        let charset = cursor
            .guessed_charset
            .or(input.charset.get().copied())
            .unwrap_or(Charset::Utf8);
        problems.sort_by_key(|problem| problem.row.start);
        for of_row in problems.chunk_by(|one, other| one.row == other.row) {
            let first = &of_row[0];
            if table.on_error == OnError::Fail || first.is_fatal() {
                return Err(first.error(input, text, charset));
            }
            report
                .first_bad_row
                .get_or_insert_with(|| first.error(input, text, charset).after_lines(report.lines));
            let repaired = table.on_error == OnError::Null && first.can_be_repaired();
            *if repaired {
                &mut report.counts.repaired
            } else {
                &mut report.counts.rejected
            } += 1;
            let listed = if table.layout.rejects.is_none() || self.surveying {
                0
            } else if repaired {
                of_row.len()
            } else {
                1
            };
            for problem in &of_row[..listed] {
                let reject = problem.reject(input, text, charset);
                self.reject_bytes += size_of::<Reject>()
                    + reject.source.len()
                    + reject.reason.len()
                    + reject.text.len();
                report.rejects.push(Reject {
                    line: reject.line + report.lines,
                    ..reject
                });
            }
        }
        Ok(())
    }
}

/// Where the first row at or after `offset` seems to start.
pub fn guess_start(input: &Input, text: &Text, offset: u64) -> Result<Option<u64>> {
    for window in [GUESS_WINDOW, 32 * GUESS_WINDOW] {
        let around = text.read_vec(offset - 1, window)?;
        match input.shape.format.guess_row_start(&around) {
            Some(start) if start < around.len() => return Ok(Some(offset - 1 + start as u64)),
            _ if around.len() < window => return Ok(Some(END)),
            _ => {}
        }
    }
    Ok(None)
}
