//! One pass over all inputs: hands tasks to workers, and takes their outcomes in order.
//!
//! A task's start is checked against the end of the one before it, and a task that guessed
//! wrong is done again here. Line numbers are added up here too, so they are exact with any
//! number of threads.

use std::path::Path;
use std::sync::Mutex;
use std::sync::atomic::Ordering;

use super::blocks::END;
use super::pass::{Pass, Request};
use super::rejects::{Reject, Rejects};
use super::tasks::{Piece, Tasks};
use super::worker::{Outcome, Report, Worker};
use super::{Progress, Relation, Table};
use crate::column::Collector;
use crate::error::{Error, Result};
use crate::input::Access;
use crate::parse::Evidence;
use crate::schedule::{in_order, lock};

/// A stream keeps this much of what was read, to look back from a row for the line before it.
const LOOK_BACK: u64 = 16;

/// How far the outcomes that were taken reach.
struct Position {
    input: usize,
    offset: u64,
    lines: u64,
}

struct Scan<'a> {
    table: &'a Table,
    pass: Mutex<Pass>,
}

impl Scan<'_> {
    fn run<C: Collector>(
        &self,
        worker: &mut Worker<'_, C>,
        task: Vec<Piece>,
    ) -> Result<Outcome<C::Part>> {
        let pass = lock(&self.pass);
        worker.start_from(&pass.evidence, pass.misfit);
        drop(pass);
        worker.run(task)
    }

    /// Checks an outcome against all that came before it, and does its task again if it must.
    /// `None` if an earlier row ran past the task's end.
    fn verify<C: Collector>(
        &self,
        worker: &mut Worker<'_, C>,
        outcome: Outcome<C::Part>,
        at: &Position,
    ) -> Result<Option<Outcome<C::Part>>> {
        let (first, report) = (&outcome.task[0], &outcome.reports[0]);
        let start = if first.input == at.input {
            at.offset
        } else {
            first.start
        };
        if start >= first.end {
            return Ok(None);
        }
        let known = self.table.inputs[first.input].charset.get();
        let other_charset = known
            .zip(report.guessed_charset)
            .is_some_and(|(known, guessed)| *known != guessed);
        // A date's spelling may have been settled otherwise in the meantime, and so which cell is bad.
        let doubtful_error = outcome.misfit && report.error.is_some();
        if report.start == Some(start) && !other_charset && !doubtful_error {
            return Ok(Some(outcome));
        }
        let mut task = outcome.task;
        (task[0].start, task[0].exact) = (start, true);
        self.run(worker, task).map(Some)
    }

    fn take_report(
        &self,
        pass: &mut Pass,
        piece: &Piece,
        report: Report,
        at: &mut Position,
    ) -> Result<()> {
        let input = &self.table.inputs[piece.input];
        if piece.input != at.input {
            *at = Position {
                input: piece.input,
                offset: piece.start,
                lines: input.shape.lines_before,
            };
        }
        let placed = |error: Error| {
            let error = if error.line().is_some() {
                error.in_source(&input.source.name)
            } else {
                error
            };
            error
                .after_lines(at.lines)
                .counting_records(input.shape.format.counts_records())
        };
        if let Some(error) = report.error {
            return Err(placed(error));
        }
        pass.first_bad_row = pass
            .first_bad_row
            .take()
            .or(report.first_bad_row.map(placed));
        pass.counts += report.counts;
        pass.check_error_limit(self.table)?;
        for reject in report.rejects {
            pass.rejects.as_mut().map_or(Ok(()), |file| {
                file.write(&Reject {
                    line: reject.line + at.lines,
                    ..reject
                })
            })?;
        }
        report
            .guessed_charset
            .map(|guessed| input.charset.get_or_init(|| guessed));
        (at.offset, at.lines) = (report.end, at.lines + report.lines);
        piece
            .text
            .iter()
            .for_each(|text| text.release(report.end.saturating_sub(LOOK_BACK)));
        Ok(())
    }

    /// Takes in a verified outcome. Returns its parts, unless the types no longer hold, and the rest of
    /// its task.
    fn take<P>(&self, outcome: Outcome<P>, at: &mut Position) -> Result<(Vec<P>, Vec<Piece>)> {
        let pass = &mut *lock(&self.pass);
        for (piece, report) in outcome.task.iter().zip(outcome.reports) {
            self.take_report(pass, piece, report, at)?;
        }
        pass.misfit |= outcome.misfit;
        pass.merge(self.table, outcome.evidence);
        Ok((
            if pass.misfit {
                Vec::new()
            } else {
                outcome.parts
            },
            outcome.rest,
        ))
    }
}

impl Table {
    /// Each thread fills a `collector` for each relation, and their parts go to `collect` in the
    /// input's order.
    pub fn scan<C: Collector>(
        &self,
        request: &Request,
        progress: &Progress,
        collector: impl Fn(usize) -> C + Sync,
        mut collect: impl FnMut(usize, C::Part) -> Result<()> + Send,
    ) -> Result<Pass> {
        let budget = request.budget.map_or_else(|| self.budget(), Ok)?;
        progress.done.store(0, Ordering::Relaxed);
        progress.total.store(
            self.inputs
                .iter()
                .map(|input| input.source.size)
                .sum::<Option<u64>>()
                .unwrap_or(0),
            Ordering::Relaxed,
        );
        progress.pass.fetch_add(1, Ordering::Relaxed);
        let last = request.last && self.relations.iter().all(Relation::is_final);
        let start = request
            .split
            .as_ref()
            .and_then(|split| split.range.as_ref())
            .map_or(0, |range| range.start);
        let from = start.saturating_sub(LOOK_BACK);
        let access = Access {
            last,
            from,
            progress: progress.done.clone(),
            ..Access::default()
        };
        let scan = Scan {
            table: self,
            pass: Mutex::new(self.begin_pass(request.surveys)?),
        };
        let mut at = Position {
            input: usize::MAX,
            offset: END,
            lines: 0,
        };
        in_order(
            budget.threads,
            Tasks::new(self, budget, &access, request.split.as_ref()),
            || {
                Worker::new(
                    self,
                    request,
                    &access,
                    (0..self.relations.len()).map(&collector).collect(),
                )
            },
            |worker, task| scan.run(worker, task),
            |worker, outcome| {
                let mut next = scan.verify(worker, outcome, &at)?;
                while let Some(outcome) = next {
                    let (parts, rest) = scan.take(outcome, &mut at)?;
                    parts
                        .into_iter()
                        .enumerate()
                        .try_for_each(|(relation, part)| collect(relation, part))?;
                    next = (!rest.is_empty())
                        .then(|| scan.run(worker, rest))
                        .transpose()?;
                }
                Ok(())
            },
        )?;
        let pass = scan
            .pass
            .into_inner()
            .unwrap_or_else(std::sync::PoisonError::into_inner);
        Ok(Pass {
            end: (at.offset, at.lines),
            ..pass
        })
    }

    /// A pass that has seen no row yet. A survey lists no rejects.
    pub fn begin_pass(&self, surveys: bool) -> Result<Pass> {
        let path = self.layout.rejects.as_ref().filter(|_| !surveys);
        let rejects = path.map(|path| Rejects::create(Path::new(path), &self.locations()));
        Ok(Pass::new(self, rejects.transpose()?))
    }

    /// Guesses the types from the first rows. A fault in those is left for a scan to report.
    pub(super) fn sample(&mut self) {
        let (mut task, mut room) = (Vec::new(), self.grain.sample as u64);
        for (number, input) in self.inputs.iter().enumerate() {
            task.push(Piece {
                end: input.shape.data_start.saturating_add(room),
                ..Piece::whole(self, number)
            });
            room = room.saturating_sub(input.length.unwrap_or(room));
            if room == 0 {
                break;
            }
        }
        let (request, access) = (
            Request {
                surveys: true,
                sample: true,
                ..Request::of_all(self)
            },
            Access::default(),
        );
        let mut pass = Pass::new(self, None);
        let mut worker = Worker::new(self, &request, &access, vec![(); self.relations.len()]);
        worker.start_from(&pass.evidence, false);
        if let Ok(outcome) = worker.run(task) {
            pass.evidence = outcome
                .evidence
                .into_iter()
                .map(|found| found.into_iter().map(|(evidence, _)| evidence).collect())
                .collect();
        }
        self.learn(&pass);
    }

    /// Takes a pass's evidence as the table's. Returns whether the pass had the right types all along.
    pub fn learn(&mut self, pass: &Pass) -> bool {
        let mut held = !pass.misfit;
        for (relation, evidence) in self.relations.iter_mut().zip(&pass.evidence) {
            let commas_nearby = evidence.iter().any(Evidence::has_decimal_commas);
            for (column, evidence) in relation.columns.iter_mut().zip(evidence) {
                let before = column.evidence.reading(&column.rule);
                (column.evidence, column.rule.commas_nearby) = (*evidence, commas_nearby);
                held &= before == evidence.reading(&column.rule);
            }
        }
        held
    }
}
