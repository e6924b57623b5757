//! Writes Arrow record batches, such as a query's result, in the same way as converted text.

use arrow_array::cast::AsArray;
use arrow_array::{Array, RecordBatch};
use arrow_schema::DataType;

use super::collector::PartCollector;
use super::part::TablePart;
use super::tasks::group_into_tasks;
use super::{Destination, TableWriter, WriteTotals};
use crate::column::{Arena, Batch, Collector, ColumnBuffer, Field, arrow};
use crate::error::Result;
use crate::layout::Type;
use crate::runtime::{DEFAULT_CHUNK_SIZE, KB, Workload, in_order};

/// A record batch is converted this many rows at a time, so that they stay in cache.
const BATCH_ROWS: usize = 2048;
/// Fewer rows are taken if their nested values would be larger than this. One row may hold any
/// number of values, and their pages end only between batches.
const MAX_NESTED_BYTES: usize = 256 * KB;
/// A slice of a view array reports the memory of the whole array that it was cut from. So its size
/// is believed only up to this much for each value.
const MAX_VIEW_VALUE_BYTES: usize = 256;

/// Writes `batches` as one table, on all threads and in order. Their values are cast to `fields`.
pub fn write_batches(
    destination: &Destination,
    fields: &[Field],
    batches: impl Iterator<Item = Result<RecordBatch>> + Send,
) -> Result<WriteTotals> {
    let workload = Workload {
        columns: fields.iter().map(|field| leaf_count(field.data_type)).sum(),
        ..Workload::default()
    };
    let budget = destination
        .resources
        .budget_for(DEFAULT_CHUNK_SIZE, workload)?;
    let writer = TableWriter::new(destination, None, fields, budget)?;
    let tasks = group_into_tasks(batches, budget.chunk as u64, usize::MAX, batch_size);
    let new_importer = || BatchImporter {
        fields,
        collector: writer.collector(),
        columns: vec![ColumnBuffer::default(); fields.len()],
        text: Arena::default(),
    };
    let append = |_: &mut _, part| writer.append(part);
    in_order(
        budget.threads,
        tasks,
        new_importer,
        BatchImporter::import,
        append,
    )?;
    writer.finish()
}

/// How many of Parquet's columns store a value of `data_type`.
fn leaf_count(data_type: Type) -> usize {
    let children = data_type.children().into_iter();
    children.map(|(_, it)| leaf_count(it)).sum::<usize>().max(1)
}

/// One thread's buffers for turning record batches into our own.
struct BatchImporter<'a> {
    fields: &'a [Field],
    collector: PartCollector<'a>,
    columns: Vec<ColumnBuffer>,
    text: Arena,
}

impl BatchImporter<'_> {
    fn import(&mut self, batches: Vec<RecordBatch>) -> Result<TablePart> {
        for batch in batches {
            let mut start = 0;
            while start < batch.num_rows() {
                let rows = rows_to_convert(&batch, start);
                self.push_rows(&batch, start, rows)?;
                start += rows;
            }
        }
        self.collector.finish()
    }

    fn push_rows(&mut self, batch: &RecordBatch, start: usize, rows: usize) -> Result<()> {
        self.text.truncate(0);
        let arrays = batch.columns().iter().zip(self.fields);
        for ((array, field), column) in arrays.zip(&mut self.columns) {
            let slice = array.slice(start, rows);
            arrow::from_array(&slice, field.data_type, column, &mut self.text)
                .map_err(|error| error.in_column(&field.name))?;
        }
        self.collector.push(Batch {
            rows,
            columns: &self.columns,
            text: &self.text,
        })
    }
}

/// How many rows of `batch`, from `start` on, are converted together.
fn rows_to_convert(batch: &RecordBatch, start: usize) -> usize {
    let nested_size = |rows| -> usize {
        let arrays = batch.columns().iter();
        let nested = arrays.filter(|array| array.data_type().is_nested());
        nested.map(|it| array_size(&it.slice(start, rows))).sum()
    };
    let mut rows = BATCH_ROWS.min(batch.num_rows() - start);
    while rows > 1 && nested_size(rows) > MAX_NESTED_BYTES {
        rows /= 2;
    }
    rows
}

/// About how many bytes the values of `batch` take.
fn batch_size(batch: &RecordBatch) -> u64 {
    let arrays = batch.columns().iter();
    arrays.map(|array| array_size(array) as u64).sum()
}

fn array_size(array: &dyn Array) -> usize {
    // A slice of a list still has all elements of the whole, which must not count.
    let repeated_size = |offsets: &[i32], elements: &dyn Array| {
        let used = arrow::element_range(offsets);
        size_of_val(offsets) + array_size(&elements.slice(used.start, used.len()))
    };
    if let Some(list) = array.as_list_opt() {
        return repeated_size(list.offsets(), list.values());
    }
    if let Some(map) = array.as_map_opt() {
        return repeated_size(map.offsets(), map.entries());
    }
    if let Some(structs) = array.as_struct_opt() {
        return structs.columns().iter().map(|it| array_size(it)).sum();
    }
    if matches!(array.data_type(), DataType::Utf8View | DataType::BinaryView) {
        let max_size = array.len() * MAX_VIEW_VALUE_BYTES;
        return array.get_buffer_memory_size().min(max_size);
    }
    let slice_size = array.to_data().get_slice_memory_size();
    slice_size.unwrap_or_else(|_| array.get_buffer_memory_size())
}
