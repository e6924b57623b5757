//! Checks the result of each chunk against the chunks before it, and adds it to the pass's.
//!
//! A chunk is read before its predecessor has finished, so its reader must guess where its first
//! row starts, and perhaps its encoding. Its result counts only if [`ChunkResult::guesses_hold`];
//! if not, the caller has it read again. Threads and a cluster's machines share this logic. Line
//! numbers are added up here too, so they are exact however the input was cut.

use std::ops::AddAssign;
use std::path::Path;

use serde::{Deserialize, Serialize};

use super::Scanner;
use super::rejects::{Reject, RejectsFile};
use crate::error::{Error, Result};
use crate::format::{END_OF_INPUT, Input, LineTally, Objection};
use crate::input::Charset;
use crate::schema::Observations;
use crate::wording::counted;

/// How many rows were read, and how many of them the user should hear about.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct RowCounts {
    /// Rows that were kept.
    pub rows: u64,
    /// Bad rows that were left out.
    pub rejected: u64,
    /// Bad rows that were kept, with nulls where they were wrong.
    pub repaired: u64,
    /// Fixed-width rows that were kept without their text past the last column.
    pub overlong: u64,
    /// Rows whose segment field chooses no REDEFINES branch.
    pub unlisted_segments: u64,
    /// Rows that were kept although every cell is empty.
    pub empty: u64,
    /// Fields that go on after their closing quote, and were kept as written.
    pub misquoted: u64,
}

impl AddAssign for RowCounts {
    fn add_assign(&mut self, other: Self) {
        self.rows += other.rows;
        self.rejected += other.rejected;
        self.repaired += other.repaired;
        self.overlong += other.overlong;
        self.unlisted_segments += other.unlisted_segments;
        self.empty += other.empty;
        self.misquoted += other.misquoted;
    }
}

/// What was found in a range of one input, or in several whole inputs.
///
/// Its reader cannot know how many lines the earlier chunks have, so its errors number their lines
/// as if this chunk came directly after the header.
#[derive(Default, Serialize, Deserialize)]
pub struct ChunkResult {
    /// Where its first row was taken to start. `None` if no start could be found.
    pub start: Option<u64>,
    /// Where the row after its last one starts. `None` if it was not read to its end.
    pub end: Option<u64>,
    /// How many lines lie between the two.
    pub lines: u64,
    /// The encoding in which each of its inputs was read, or `None` for one that was all ASCII.
    pub charsets: Vec<Option<Charset>>,
    pub counts: RowCounts,
    /// The first row that was rejected or repaired.
    pub first_bad_row: Option<Error>,
    pub tally: LineTally,
    /// For each of its inputs, the row at which the reader left it to be detected again, if any.
    pub objections: Vec<Option<Objection>>,
    /// What stopped the reader. That may be only the effect of a wrong guess.
    pub error: Option<Error>,
}

impl ChunkResult {
    /// Whether reading the chunk again, with all that is known now, would give the same result.
    ///
    /// `input` is its first input, and `start` is where its first row really starts, if that is
    /// known. `formats_may_differ` says that earlier rows may have fixed a date's format another
    /// way.
    pub fn guesses_hold(
        &self,
        input: &Input,
        start: Option<u64>,
        formats_may_differ: bool,
    ) -> bool {
        if start.is_some() && self.start != start {
            return false;
        }
        let known = input.charset.get().copied();
        let used = self.charsets.first().copied().flatten();
        if self.error.is_some() {
            // Which cell is bad depends on both the encoding and the formats.
            return known == used && !formats_may_differ;
        }
        known.is_none() || used.is_none() || known == used
    }
}

/// What a whole pass found.
pub struct PassResult {
    pub observations: Observations,
    pub counts: RowCounts,
    /// The first row that was rejected or repaired.
    pub first_bad_row: Option<Error>,
    pub tally: LineTally,
    /// Set if it ended at a change of type, after so many bytes, since that was early in the input.
    pub abandoned_after: Option<u64>,
    /// Where in its last input the pass ended.
    pub(super) position: Option<Position>,
    rejects: Option<RejectsFile>,
}

/// How far into one input the merged chunks reach.
#[derive(Clone, Copy)]
pub(super) struct Position {
    input: usize,
    /// Where the next row starts.
    pub offset: u64,
    /// How many lines the merged chunks of this input have.
    pub lines: u64,
}

impl PassResult {
    /// Fails if there were rows, and not one of them could be kept.
    pub(super) fn check_some_row_is_kept(&self) -> Result<()> {
        let Some(first) = self
            .first_bad_row
            .as_ref()
            .filter(|_| self.counts.rows == 0)
        else {
            return Ok(());
        };
        let rejected = counted(self.counts.rejected, "row");
        let fix = first.help().unwrap_or("check the options");
        Err(first.clone().with_help(format!(
            "every row was rejected ({rejected}), so the table would be empty; {fix}"
        )))
    }

    /// Takes the complete rejects file, for the caller to publish once the output is committed.
    pub fn take_rejects(&mut self) -> Result<Option<RejectsFile>> {
        self.rejects.as_mut().map(RejectsFile::flush).transpose()?;
        Ok(self.rejects.take())
    }

    /// Gives the rejects file its real name. Without this call it is deleted.
    pub fn publish_rejects(&mut self) -> Result<()> {
        self.rejects.take().map_or(Ok(()), RejectsFile::publish)
    }
}

/// Builds a [`PassResult`] from the results of chunks, which must come in the input's order.
pub struct Merger<'a> {
    scanner: &'a Scanner,
    result: PassResult,
}

impl<'a> Merger<'a> {
    /// Starts a pass. With `lists_rejects`, bad rows go to the layout's rejects file, if it has
    /// one.
    pub fn new(scanner: &'a Scanner, lists_rejects: bool) -> Result<Self> {
        let rejects = match &scanner.inputs.layout.rejects {
            Some(path) if lists_rejects => Some(RejectsFile::create(
                Path::new(path),
                &scanner.inputs.locations(),
            )?),
            _ => None,
        };
        let result = PassResult {
            observations: Observations::starting_from(&scanner.schema),
            counts: RowCounts::default(),
            first_bad_row: None,
            tally: LineTally::default(),
            abandoned_after: None,
            position: None,
            rejects,
        };
        Ok(Self { scanner, result })
    }

    /// What the merged chunks have shown about the columns, for later chunks to start from.
    pub fn observations(&self) -> &Observations {
        &self.result.observations
    }

    /// Where the next row of `input` starts. `None` if no chunk of it has been merged.
    pub fn next_row_start(&self, input: usize) -> Option<u64> {
        self.position_in(input).map(|position| position.offset)
    }

    fn position_in(&self, input: usize) -> Option<Position> {
        self.result
            .position
            .filter(|position| position.input == input)
    }

    /// Adds the next chunk, whose guesses hold and whose first input is `input`. Its `rejects`
    /// number their lines as its errors do. Fails with the chunk's error, or past `--max-errors`.
    pub(super) fn add_chunk(
        &mut self,
        input: usize,
        chunk: ChunkResult,
        rejects: impl IntoIterator<Item = Result<Reject>>,
    ) -> Result<()> {
        let earlier_lines = self.position_in(input).map_or(0, |position| position.lines);
        for (input, objection) in self.scanner.inputs[input..].iter().zip(chunk.objections) {
            if let Some(mut objection) = objection {
                objection.error = objection.error.after_lines(earlier_lines);
                input.objection.get_or_init(|| objection);
                self.result.observations.schema_changed = true;
            }
        }
        if let Some(error) = chunk.error {
            return Err(error.after_lines(earlier_lines));
        }
        if self.result.first_bad_row.is_none() {
            self.result.first_bad_row = chunk
                .first_bad_row
                .map(|error| error.after_lines(earlier_lines));
        }
        self.result.counts += chunk.counts;
        self.result.tally.merge(chunk.tally);
        self.check_error_limit()?;

        if let Some(file) = &mut self.result.rejects {
            for reject in rejects {
                let mut reject = reject?;
                reject.line += earlier_lines;
                file.write(&reject)?;
            }
        }
        for (input, charset) in self.scanner.inputs[input..].iter().zip(chunk.charsets) {
            if let Some(charset) = charset
                && input.charset.set(charset).is_ok()
            {
                tracing::debug!(
                    file = input.source.name,
                    encoding = charset.name(),
                    "the encoding was detected from the first text that is not ASCII"
                );
            }
        }
        self.result.position = Some(Position {
            input,
            offset: chunk.end.unwrap_or(END_OF_INPUT),
            lines: earlier_lines + chunk.lines,
        });
        Ok(())
    }

    /// Adds what the chunks that were just added have shown about the columns.
    pub(super) fn add_observations(&mut self, observed: &Observations) {
        self.result
            .observations
            .merge(observed, &self.scanner.schema);
    }

    fn check_error_limit(&self) -> Result<()> {
        let PassResult {
            counts,
            first_bad_row,
            ..
        } = &self.result;
        if let Some(limit) = self.scanner.inputs.layout.max_errors
            && let Some(first) = first_bad_row
            && counts.rejected + counts.repaired > limit
        {
            let limit = counted(limit, "bad row");
            let help =
                format!("that is the first of more than {limit}; raise --max-errors to go on");
            return Err(first.clone().with_help(help));
        }
        Ok(())
    }

    /// Ends the pass.
    pub fn finish(self) -> PassResult {
        self.result
    }
}
