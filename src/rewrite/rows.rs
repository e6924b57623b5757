//! Decodes a file's rows as record batches with the columns of its table.
//!
//! A column that the file lacks is its partition's value, or else null. One that it has in a
//! narrower type is widened.

use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::types::Int64Type;
use arrow_array::{Array, ArrayRef, RecordBatch, RecordBatchOptions, StringArray, new_null_array};
use arrow_buffer::BooleanBuffer;
use arrow_cast::{CastOptions, cast_with_options};
use arrow_schema::{ArrowError, Schema};
use parquet::arrow::ProjectionMask;
use parquet::arrow::arrow_reader::{
    ParquetRecordBatchReader, ParquetRecordBatchReaderBuilder, RowSelection,
};

use super::parquet_file::ParquetFile;
use crate::column::Field;
use crate::column::arrow::{arrow_type, type_holding};
use crate::error::{Error, Result};
use crate::layout::Type;
use crate::runtime::{MB, check_cancelled};
use crate::table::widened;

/// A batch has at most so many rows, so that it stays in cache...
const MAX_BATCH_ROWS: u64 = 2048;
/// ...and fewer if their pages would be larger than this before compression.
const MAX_BATCH_BYTES: u64 = MB as u64;
/// A float64 holds every integer of up to this magnitude.
const MAX_FLOAT_INTEGER: u64 = 1 << f64::MANTISSA_DIGITS;

/// Where a file has the values of one of its table's columns.
pub enum ColumnSource {
    /// In the top-level column with this index.
    Stored(usize),
    /// All rows have this value, as text.
    Partition(String),
    /// All rows are null.
    Null,
}

impl ColumnSource {
    pub fn of(field: &Field, file: &ParquetFile) -> Self {
        if let Some(root) = file.root(&field.name) {
            return Self::Stored(root);
        }
        let mut partition = file.partition.iter();
        let value = partition.find(|(name, _)| field.has_name(name));
        let is_text = matches!(field.data_type, Type::String | Type::Binary);
        match value.and_then(|(_, value)| value.as_deref()) {
            // DuckDB spells null as NULL.
            Some(text) if is_text || !matches!(text, "" | "NULL") => Self::Partition(text.into()),
            _ => Self::Null,
        }
    }
}

/// The rows of one row group, batch by batch.
pub struct RowReader {
    file: Arc<ParquetFile>,
    columns: Vec<(Field, ColumnSource)>,
    /// The top-level columns that `decoder` gives, sorted.
    roots: Vec<usize>,
    decoder: ParquetRecordBatchReader,
    rows_left: usize,
}

impl RowReader {
    /// Reads `fields` of the rows that are set in `kept`, or of all rows.
    pub fn new(
        file: &Arc<ParquetFile>,
        row_group: usize,
        fields: &[Field],
        kept: Option<&BooleanBuffer>,
    ) -> Result<Self> {
        let mut columns = Vec::new();
        let mut roots = Vec::new();
        for field in fields {
            let source = ColumnSource::of(field, file);
            if let ColumnSource::Stored(root) = source {
                roots.push(root);
            }
            columns.push((field.clone(), source));
        }
        roots.sort_unstable();
        roots.dedup();

        let leaves = || roots.iter().flat_map(|&root| file.leaves(root));
        let rows = file.footer().row_group(row_group).num_rows() as u64;
        let sizes = leaves().map(|leaf| file.chunk(row_group, leaf).uncompressed_size() as u64);
        let row_bytes = sizes.fold(0, u64::saturating_add) / rows.max(1);
        let batch_rows = (MAX_BATCH_BYTES / row_bytes.max(1)).clamp(1, MAX_BATCH_ROWS);
        let bytes = file.fetch_chunks(row_group, leaves())?;
        let projection = ProjectionMask::roots(file.metadata.parquet_schema(), roots.clone());
        let mut builder =
            ParquetRecordBatchReaderBuilder::new_with_metadata(bytes, file.metadata.clone())
                .with_row_groups(vec![row_group])
                .with_projection(projection)
                .with_batch_size(batch_rows as usize);
        if let Some(kept) = kept {
            builder = builder.with_row_selection(RowSelection::from_boolean_buffer(kept.clone()));
        }
        Ok(Self {
            decoder: builder.build().map_err(|cause| file.corrupt(cause))?,
            file: Arc::clone(file),
            columns,
            roots,
            rows_left: kept.map_or(rows as usize, BooleanBuffer::count_set_bits),
        })
    }

    fn read_batch(&mut self) -> Result<RecordBatch> {
        check_cancelled()?;
        let decoded = self.decoder.next().transpose();
        let decoded = decoded.map_err(|cause| self.file.corrupt(cause))?;
        let Some(decoded) = decoded.filter(|batch| batch.num_rows() <= self.rows_left) else {
            let cause = "a row group does not have the rows that the footer counts";
            return Err(self.file.corrupt(cause));
        };
        let rows = decoded.num_rows();
        self.rows_left -= rows;

        let mut arrow_fields = Vec::new();
        let mut arrays = Vec::new();
        for (field, source) in &self.columns {
            let array = match source {
                ColumnSource::Stored(root) => {
                    let position = self.roots.partition_point(|other| other < root);
                    widen(decoded.column(position), field)
                }
                ColumnSource::Partition(text) => repeat_value(text, field.data_type, rows),
                ColumnSource::Null => Ok(new_null_array(&arrow_type(field.data_type), rows)),
            };
            let array = array.map_err(|error| self.file.place(error.in_column(&field.name)))?;
            let data_type = array.data_type().clone();
            arrow_fields.push(arrow_schema::Field::new(&field.name, data_type, true));
            arrays.push(array);
        }
        let options = RecordBatchOptions::new().with_row_count(Some(rows));
        RecordBatch::try_new_with_options(Arc::new(Schema::new(arrow_fields)), arrays, &options)
            .map_err(|cause| self.file.corrupt(cause))
    }
}

impl Iterator for RowReader {
    type Item = Result<RecordBatch>;

    fn next(&mut self) -> Option<Self::Item> {
        if self.rows_left == 0 {
            return None;
        }
        let batch = self.read_batch();
        if batch.is_err() {
            self.rows_left = 0;
        }
        Some(batch)
    }
}

/// So many `rows` of the value that a partition's `text` spells.
pub fn repeat_value(text: &str, data_type: Type, rows: usize) -> Result<ArrayRef> {
    let texts = StringArray::from_iter_values(std::iter::repeat_n(text, rows));
    cast(&texts, data_type).map_err(|_| {
        Error::data(format!("the partition \"{text}\" is no {data_type}"))
            .with_help("declare the column a string")
    })
}

/// The values of `array` in the type of `field`. Fails if one of them would change.
fn widen(array: &ArrayRef, field: &Field) -> Result<ArrayRef> {
    let to = field.data_type;
    let from = type_holding(array.data_type());
    if array.data_type() == &arrow_type(to) || (to.is_nested() && from == Some(to)) {
        return Ok(Arc::clone(array));
    }
    if array.logical_null_count() == array.len() {
        return Ok(new_null_array(&arrow_type(to), array.len()));
    }
    let is_wider = from.is_some_and(|from| widened(to, from) == Some(to));
    // Some writers of Delta tables leave out what the table's schema says anyway.
    let lacks_annotation = matches!(
        (from, to),
        (Some(Type::Binary), Type::String) | (Some(Type::Timestamp), Type::TimestampTz)
    );
    if !is_wider && !lacks_annotation {
        let from = from.map_or(array.data_type().to_string(), |from| from.to_string());
        let message = format!("it is {from} here, but {to} in the table");
        return Err(Error::data(message).with_help("move this file out of the table"));
    }
    if to == Type::Float64 && array.data_type().is_integer() {
        check_floats_hold(array)?;
    }
    cast(array, to).map_err(|cause| {
        Error::data(format!("it cannot become {to}: {cause}"))
            .with_help("give the new rows' column a type that holds both its old and new values")
    })
}

fn check_floats_hold(integers: &ArrayRef) -> Result<()> {
    let integers = cast(integers, Type::Int64).map_err(|cause| Error::data(cause.to_string()))?;
    let mut values = integers.as_primitive::<Int64Type>().iter().flatten();
    let Some(large) = values.find(|value| value.unsigned_abs() > MAX_FLOAT_INTEGER) else {
        return Ok(());
    };
    let message = format!("it cannot become float64, which would round integers such as {large}");
    Err(Error::data(message).with_help(
        "make the new rows' column a decimal or a string, as with --type 'NAME=decimal(38,9)'",
    ))
}

/// Fails where a "safe" cast would make a null.
fn cast(array: &dyn Array, to: Type) -> Result<ArrayRef, ArrowError> {
    let strict = CastOptions {
        safe: false,
        ..CastOptions::default()
    };
    cast_with_options(array, &arrow_type(to), &strict)
}
