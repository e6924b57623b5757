//! Converts text to Parquet: the steps that the command, the library, JSON jobs and pipelines
//! share.
//!
//! Each of those builds a [`ConvertRequest`]. [`OpenTarget`] opens its target and chooses the
//! inputs. [`stage`] has a [`Backend`] write their rows, and sums up. The backend is this machine's
//! threads or a Spark cluster.

mod local;
mod naming;
mod redo;
mod request;
mod result;
mod summary;
mod target;

use std::sync::atomic::Ordering;
use std::time::Instant;

pub use self::local::{LocalBackend, finish_writers, open_writers};
pub use self::naming::{default_target, misleading_name};
pub use self::request::{ConvertRequest, Inputs};
pub use self::result::stage_result;
pub use self::summary::{Summary, SummaryColumn, summary_columns};
pub use self::target::OpenTarget;
use crate::commit::retry_on_conflict;
use crate::error::Result;
use crate::incremental::{self, FilePiece, IncrementalLoad};
use crate::input::Source;
use crate::layout::Layout;
use crate::rewrite::Update;
use crate::runtime::{Resources, Run};
use crate::scan::{FinalPass, ReadReport, ReadSizes, Scanner};
use crate::write::{Destination, StagedOutput, WriteOptions, WriteTotals};

/// What reads the rows and writes the files of a conversion.
pub trait Backend {
    /// What the conversion may use on this machine.
    fn resources(&self) -> &Resources;

    /// Refuses options that it cannot obey, before anything is opened.
    fn check_options(&self, _options: &WriteOptions) -> Result<()> {
        Ok(())
    }

    /// Refuses sources that it cannot read, before anything is opened.
    fn check_sources(&self, _sources: &[Source]) -> Result<()> {
        Ok(())
    }

    /// The hash of each of `pieces`, which are parts of the files that `destination` will load.
    fn hash_pieces(
        &mut self,
        pieces: Vec<FilePiece>,
        _destination: &Destination,
    ) -> Result<Vec<u64>> {
        incremental::hash_pieces(&pieces, self.resources())
    }

    /// Writes every row of `scanner` to `destination`, with types that hold for all of them.
    fn write_rows(
        &mut self,
        scanner: &mut Scanner,
        destination: &Destination,
    ) -> Result<FinalPass<WriteTotals>>;
}

/// Converts, and commits the output. After an error, the target is as it was.
pub fn run(request: &ConvertRequest, backend: &mut dyn Backend) -> Result<Summary> {
    let started = Instant::now();
    backend.check_options(&request.write)?;
    let mut kept_pipes = None;
    let may_start_again = request.write.depends_on_table();
    let mut attempt = || {
        let sources = match kept_pipes.take() {
            Some(sources) => sources,
            None => request.sources(backend.resources())?,
        };
        // Files can be found again, but a pipe gives its bytes only once.
        if may_start_again && sources.iter().any(|source| source.size.is_none()) {
            sources.iter().for_each(Source::keep_pipe);
            kept_pipes = Some(sources.clone());
        }
        backend.check_sources(&sources)?;
        let Some(target) = OpenTarget::open(request, sources, backend.resources())? else {
            return Ok(Summary::ignored(&request.target));
        };
        let (staged, summary) = stage(target, &request.layout, backend)?;
        staged.commit()?;
        Ok(summary)
    };
    let mut summary = if may_start_again {
        retry_on_conflict(attempt)?
    } else {
        attempt()?
    };
    summary.seconds = started.elapsed().as_secs_f64();
    Ok(summary)
}

/// Converts the inputs of `target`, but leaves it to the caller to commit the output.
pub fn stage(
    target: OpenTarget,
    layout: &Layout,
    backend: &mut dyn Backend,
) -> Result<(StagedOutput, Summary)> {
    let OpenTarget {
        mut destination,
        sources,
        mut load,
    } = target;
    backend.check_sources(&sources)?;
    let mut summary = Summary {
        output: destination.name.clone(),
        loaded: sources.len() as u64,
        ..Summary::default()
    };
    let mut layout = layout.clone();
    if let Some(load) = &mut load {
        load.hash_files(|pieces| backend.hash_pieces(pieces, &destination))?;
        layout.source_column = Some(incremental::source_column(&layout).into());
        summary.add_load(load);
    }
    if sources.is_empty() {
        let load = load.expect("only an incremental load can have no inputs");
        return stage_no_rows(load, destination, summary);
    }

    let stored_size: Option<u64> = sources.iter().map(|source| source.size).sum();
    let update = Update::begin(&destination)?;
    let mut scanner = Scanner::from_sources(
        sources,
        &layout,
        update.target_columns(&destination),
        &destination.resources,
        ReadSizes::default(),
    )?;
    update.check_schema(&destination, &scanner.schema)?;
    let mut pass = backend.write_rows(&mut scanner, update.sink(&destination))?;
    let bytes_read = Run::current().progress().bytes_read.load(Ordering::Relaxed);
    let removal = load.as_ref().map(IncrementalLoad::removal);
    let updated = update.finish(&mut destination, pass.output, removal)?;
    let rejects = pass.result.take_rejects()?;
    if let Some(load) = load {
        load.record(
            scanner.inputs.iter().map(|input| &input.source),
            &destination,
        )?;
    }

    summary.add_read(ReadReport::after_pass(&scanner, &pass.result));
    summary.add_written(updated.totals);
    summary.notes.extend(updated.notes);
    summary.warnings.extend(destination.warning());
    summary.columns = summary_columns(&scanner.schema);
    summary.input_bytes = stored_size.unwrap_or(bytes_read);
    summary.passes = pass.passes;
    let fields = scanner.schema.tables[0].fields();
    let staged = destination.into_staged(updated.totals).with_fields(fields);
    Ok((staged.with_rejects(rejects), summary))
}

/// Stages an incremental `load` that has nothing to read. It may still have rows to remove, if a
/// loaded file has become empty.
fn stage_no_rows(
    load: IncrementalLoad,
    mut destination: Destination,
    mut summary: Summary,
) -> Result<(StagedOutput, Summary)> {
    if load.is_empty() {
        return Ok((destination.into_unchanged(), summary));
    }
    let no_rows = WriteTotals::default();
    let updated = Update::default().finish(&mut destination, no_rows, Some(load.removal()))?;
    load.record(std::iter::empty(), &destination)?;
    summary.add_written(updated.totals);
    summary.notes.extend(updated.notes);
    Ok((destination.into_staged(updated.totals), summary))
}
