//! Writes Arrow record batches, such as a query's result, to a target in any mode.

use arrow_array::RecordBatch;
use arrow_schema::SchemaRef;

use super::{Removal, Update};
use crate::column::{Field, arrow};
use crate::error::Result;
use crate::runtime::Resources;
use crate::store::Location;
use crate::write::{Destination, StagedOutput, WriteOptions, write_batches};

/// Opens `target` and writes `batches` to it, but leaves the commit to the caller. `inputs` are as
/// for [`Destination::open`].
pub fn stage_batches(
    schema: SchemaRef,
    batches: impl Iterator<Item = Result<RecordBatch>> + Send,
    target: &str,
    options: &WriteOptions,
    inputs: &[Location],
    resources: &Resources,
) -> Result<StagedOutput> {
    let fields = arrow::fields(&schema)?;
    let Some(destination) = Destination::open(target, options, false, inputs, resources)? else {
        return Ok(StagedOutput::ignored());
    };
    stage_batches_in(destination, &fields, batches, None)
}

/// Like [`stage_batches`], for an open `destination`, from which the commit also takes `removal`.
pub fn stage_batches_in(
    mut destination: Destination,
    fields: &[Field],
    batches: impl Iterator<Item = Result<RecordBatch>> + Send,
    removal: Option<Removal<'_>>,
) -> Result<StagedOutput> {
    let update = Update::begin(&destination)?;
    update.check_fields(&destination, fields)?;
    let written = write_batches(update.sink(&destination), fields, batches)?;
    let updated = update.finish(&mut destination, written, removal)?;
    Ok(destination.into_staged(updated.totals))
}
