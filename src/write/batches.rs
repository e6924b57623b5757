//! Writes Arrow record batches, such as a query's result, the way converted text is written.

use arrow_array::{Array, RecordBatch};
use arrow_schema::SchemaRef;

use super::{Destination, Staged, WriteOptions, WriteTotals, Writer};
use crate::column::{Arena, Batch, Collector, Column, Field, arrow};
use crate::error::Result;
use crate::runtime::{DEFAULT_CHUNK_SIZE, Resources, in_order};
use crate::store::Location;

/// Few enough to stay in cache.
const BATCH_ROWS: usize = 2048;
/// A slice reports the memory of all that it was cut from, so a size is believed only up to this a cell.
const MOST_CELL_BYTES: usize = 256;

pub fn stage_batches(
    schema: SchemaRef,
    batches: impl Iterator<Item = Result<RecordBatch>> + Send,
    target: &str,
    options: &WriteOptions,
    inputs: &[Location],
    resources: &Resources,
) -> Result<Staged> {
    let fields = arrow::fields(&schema)?;
    let Some(destination) = Destination::open(target, options, false, inputs, resources)? else {
        return Ok(Staged::ignored());
    };
    let written = write_batches(&destination, &fields, batches)?;
    Ok(destination.staged(written))
}

pub fn write_batches(
    destination: &Destination,
    fields: &[Field],
    mut batches: impl Iterator<Item = Result<RecordBatch>> + Send,
) -> Result<WriteTotals> {
    let budget = destination.resources.budget(DEFAULT_CHUNK_SIZE)?;
    let writer = Writer::new(destination, None, fields, budget)?;
    let tasks = std::iter::from_fn(|| {
        let (mut task, mut bytes) = (Vec::new(), 0);
        while bytes < budget.chunk {
            let Some(batch) = batches.next() else { break };
            bytes += batch.as_ref().map_or(budget.chunk, size);
            task.push(batch);
        }
        (!task.is_empty()).then(|| task.into_iter().collect::<Result<Vec<_>>>())
    });
    let worker = || {
        (
            writer.collector(),
            vec![Column::default(); fields.len()],
            Arena::default(),
        )
    };
    in_order(
        budget.threads,
        tasks,
        worker,
        |(collector, columns, text), task| {
            for batch in task {
                for start in (0..batch.num_rows()).step_by(BATCH_ROWS) {
                    let rows = BATCH_ROWS.min(batch.num_rows() - start);
                    text.truncate(0);
                    for ((array, field), column) in
                        batch.columns().iter().zip(fields).zip(columns.iter_mut())
                    {
                        let filled =
                            arrow::from_array(&array.slice(start, rows), field.kind, column, text);
                        filled.map_err(|error| error.in_column(&field.name))?;
                    }
                    collector.push(Batch {
                        rows,
                        columns,
                        text,
                    })?;
                }
            }
            collector.finish()
        },
        |_, part| writer.append(part),
    )?;
    writer.finish()
}

fn size(batch: &RecordBatch) -> usize {
    let of_array = |array: &dyn Array| match array.data_type() {
        arrow_schema::DataType::Utf8View | arrow_schema::DataType::BinaryView => array
            .get_buffer_memory_size()
            .min(array.len() * MOST_CELL_BYTES),
        _ => array
            .to_data()
            .get_slice_memory_size()
            .unwrap_or_else(|_| array.get_buffer_memory_size()),
    };
    batch.columns().iter().map(|array| of_array(array)).sum()
}
