//! Converts text to Parquet: the steps that the command, the library, JSON jobs and pipelines
//! share.
//!
//! Each of those builds a [`ConvertRequest`]. [`stage`] then opens the target and the inputs, has a
//! [`Backend`] write the rows, and sums up. The backend is this machine's threads or a Spark
//! cluster.

mod local;
mod request;
mod summary;

use std::sync::atomic::Ordering;
use std::time::Instant;

pub use self::local::{LocalBackend, finish_writers, open_writers};
pub use self::request::{ConvertRequest, Inputs};
pub use self::summary::{Summary, SummaryColumn, summary_columns};
use crate::commit::retry_on_conflict;
use crate::error::Result;
use crate::input::Source;
use crate::runtime::{Progress, Resources};
use crate::scan::{FinalPass, ReadReport, ReadSizes, Scanner};
use crate::write::{Destination, StagedOutput, WriteTotals};

/// What reads the rows and writes the files of a conversion.
pub trait Backend {
    /// What the conversion may use on this machine.
    fn resources(&self) -> &Resources;

    /// Refuses sources that it cannot read, before anything is opened.
    fn check_sources(&self, _sources: &[Source]) -> Result<()> {
        Ok(())
    }

    /// Writes every row of `scanner` to `destination`, with types that hold for all of them.
    fn write_rows(
        &mut self,
        scanner: &mut Scanner,
        destination: &Destination,
        progress: &Progress,
    ) -> Result<FinalPass<WriteTotals>>;
}

/// Converts, and commits the output. After an error, the target is as it was.
pub fn run(
    request: &ConvertRequest,
    backend: &mut dyn Backend,
    progress: &Progress,
) -> Result<Summary> {
    let started = Instant::now();
    let mut attempt = || {
        let (staged, summary) = stage(request, backend, progress)?;
        staged.commit()?;
        Ok(summary)
    };
    let mut summary = if request.write.depends_on_table() {
        retry_on_conflict(attempt)?
    } else {
        attempt()?
    };
    summary.seconds = started.elapsed().as_secs_f64();
    Ok(summary)
}

/// Converts, but leaves it to the caller to commit the output.
pub fn stage(
    request: &ConvertRequest,
    backend: &mut dyn Backend,
    progress: &Progress,
) -> Result<(StagedOutput, Summary)> {
    let started = Instant::now();
    let resources = backend.resources().clone();
    let sources = request.inputs.sources(&resources)?;
    backend.check_sources(&sources)?;
    request.check_rejects_path()?;

    let stored_size: Option<u64> = sources.iter().map(|source| source.size).sum();
    let locations: Vec<_> = sources
        .iter()
        .filter_map(|source| source.location.clone())
        .collect();
    let has_record_types = !request.layout.records.is_empty();
    let opened = Destination::open(
        &request.target,
        &request.write,
        has_record_types,
        &locations,
        &resources,
    )?;
    let Some(destination) = opened else {
        return Ok((StagedOutput::ignored(), Summary::ignored(&request.target)));
    };

    let existing = destination.existing_fields.as_deref().unwrap_or_default();
    let mut scanner = Scanner::from_sources(
        sources,
        &request.layout,
        existing,
        &resources,
        ReadSizes::default(),
    )?;
    let mut pass = backend.write_rows(&mut scanner, &destination, progress)?;
    let rejects = pass.result.take_rejects()?;

    let mut report = ReadReport::after_pass(&scanner, &pass.result);
    report.warnings.extend(destination.warning());
    let summary = Summary {
        rows: pass.output.rows,
        rejected: report.rejected,
        repaired: report.repaired,
        lines: report.lines,
        files: pass.output.files,
        columns: summary_columns(&scanner.schema),
        seconds: started.elapsed().as_secs_f64(),
        input_bytes: stored_size.unwrap_or_else(|| progress.done.load(Ordering::Relaxed)),
        output_bytes: pass.output.bytes,
        output: destination.name.clone(),
        passes: pass.passes,
        ignored: false,
        notes: report.notes,
        warnings: report.warnings,
    };
    let staged = destination.into_staged(pass.output);
    Ok((staged.with_rejects(rejects), summary))
}
