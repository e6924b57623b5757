//! Writes a query's result to an open target, in any mode.

use arrow_array::RecordBatch;
use arrow_schema::Schema;

use super::OpenTarget;
use crate::column::arrow;
use crate::error::Result;
use crate::incremental::IncrementalLoad;
use crate::input::Source;
use crate::rewrite::stage_batches_in;
use crate::write::StagedOutput;

/// Writes `batches`, but leaves the commit to the caller. An incremental load also records its
/// files, which the query has `read` among others.
pub fn stage_result<'a>(
    mut target: OpenTarget,
    schema: &Schema,
    batches: impl Iterator<Item = Result<RecordBatch>> + Send,
    read: impl Iterator<Item = &'a Source>,
) -> Result<StagedOutput> {
    let fields = arrow::fields(schema)?;
    target.hash_files()?;
    let removal = target.load.as_ref().map(IncrementalLoad::removal);
    let staged = stage_batches_in(target.destination, &fields, batches, removal)?;
    if let Some((load, destination)) = target.load.zip(staged.destination()) {
        load.record(read, destination)?;
    }
    Ok(staged.with_fields(fields))
}
