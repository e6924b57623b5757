//! Copies our batches into Arrow's record batches.

use std::sync::Arc;

use arrow_array::types::{Decimal128Type, Int8Type, Int16Type, Int32Type, Int64Type};
use arrow_array::{
    Array, ArrayRef, ArrowPrimitiveType, BinaryArray, BooleanArray, PrimitiveArray, RecordBatch,
    RecordBatchOptions, StringArray, make_array,
};
use arrow_buffer::{BooleanBuffer, NullBuffer, OffsetBuffer};
use arrow_schema::{ArrowError, SchemaRef};

use super::arrow_error;
use super::types::{arrow_type, schema};
use crate::column::{Arena, Batch, Collector, ColumnBuffer, Field, PhysicalType, Span};
use crate::error::Result;
use crate::layout::Type;

/// A [`Collector`] that makes one record batch of each batch.
pub struct RecordBatchCollector {
    data_types: Vec<Type>,
    schema: SchemaRef,
    batches: Vec<RecordBatch>,
}

impl RecordBatchCollector {
    /// A collector for batches with these columns, none of which is nested.
    pub fn new(fields: &[Field]) -> Self {
        Self {
            data_types: fields.iter().map(|field| field.data_type).collect(),
            schema: schema(fields),
            batches: Vec::new(),
        }
    }

    fn to_record_batch(&self, batch: Batch<'_>) -> Result<RecordBatch, ArrowError> {
        let mut arrays = Vec::with_capacity(self.data_types.len());
        for (column, &data_type) in batch.columns.iter().zip(&self.data_types) {
            arrays.push(to_array(column, data_type, batch.text)?);
        }
        // A batch may have rows but no columns, as for `count(*)`.
        let options = RecordBatchOptions::new().with_row_count(Some(batch.rows));
        RecordBatch::try_new_with_options(self.schema.clone(), arrays, &options)
    }
}

impl Collector for RecordBatchCollector {
    type Part = Vec<RecordBatch>;

    fn push(&mut self, batch: Batch<'_>) -> Result<()> {
        let record_batch = self.to_record_batch(batch).map_err(arrow_error)?;
        self.batches.push(record_batch);
        Ok(())
    }

    /// Whoever takes record batches has a cost for each, so they get thousands of rows.
    fn block_scale(&self) -> usize {
        4
    }

    fn finish(&mut self) -> Result<Self::Part> {
        Ok(std::mem::take(&mut self.batches))
    }
}

fn to_array(column: &ColumnBuffer, data_type: Type, text: &Arena) -> Result<ArrayRef, ArrowError> {
    let words = &column.words[..];
    match (data_type, PhysicalType::of(data_type)) {
        (_, PhysicalType::ByteArray) => to_byte_array(column, data_type, text),
        (_, PhysicalType::Bool) => {
            let values = spaced(column, words, |word| word != 0);
            let nulls = null_buffer(column, data_type);
            Ok(Arc::new(BooleanArray::new(values.into(), nulls)))
        }
        (_, PhysicalType::WideDecimal) => {
            let values = spaced(column, &column.wide, |wide| wide);
            to_primitive_array::<Decimal128Type>(column, data_type, values)
        }
        (Type::Decimal { .. }, _) => {
            let values = spaced(column, words, i128::from);
            to_primitive_array::<Decimal128Type>(column, data_type, values)
        }
        (Type::Int8, _) => {
            let values = spaced(column, words, |word| word as i8);
            to_primitive_array::<Int8Type>(column, data_type, values)
        }
        (Type::Int16, _) => {
            let values = spaced(column, words, |word| word as i16);
            to_primitive_array::<Int16Type>(column, data_type, values)
        }
        (_, PhysicalType::Int32 | PhysicalType::Float32) => {
            let values = spaced(column, words, |word| word as i32);
            to_primitive_array::<Int32Type>(column, data_type, values)
        }
        (_, PhysicalType::Int64 | PhysicalType::Float64) => {
            let values = spaced(column, words, |word| word);
            to_primitive_array::<Int64Type>(column, data_type, values)
        }
    }
}

/// Builds an array of the integer type `T`, and relabels it as `data_type`, which has the same
/// width. That serves floats, dates and timestamps too, since a column holds their bits.
fn to_primitive_array<T: ArrowPrimitiveType>(
    column: &ColumnBuffer,
    data_type: Type,
    values: Vec<T::Native>,
) -> Result<ArrayRef, ArrowError> {
    let integers = PrimitiveArray::<T>::new(values.into(), null_buffer(column, data_type));
    let builder = integers.into_data().into_builder();
    let data = builder.data_type(arrow_type(data_type)).build()?;
    Ok(make_array(data))
}

fn to_byte_array(
    column: &ColumnBuffer,
    data_type: Type,
    text: &Arena,
) -> Result<ArrayRef, ArrowError> {
    let total_len = column.spans.iter().map(|span| span.len()).sum();
    let mut bytes = Vec::with_capacity(total_len);
    for &span in &column.spans {
        bytes.extend_from_slice(text.get(span));
    }
    let offsets = OffsetBuffer::from_lengths(spaced(column, &column.spans, Span::len));
    let nulls = null_buffer(column, data_type);
    Ok(match data_type {
        Type::String => Arc::new(StringArray::try_new(offsets, bytes.into(), nulls)?),
        _ => Arc::new(BinaryArray::try_new(offsets, bytes.into(), nulls)?),
    })
}

/// `None` if the column has no nulls.
fn null_buffer(column: &ColumnBuffer, data_type: Type) -> Option<NullBuffer> {
    let rows = column.present.len();
    if column.value_count(PhysicalType::of(data_type)) >= rows {
        return None;
    }
    let validity = BooleanBuffer::collect_bool(rows, |row| column.present[row] != 0);
    Some(NullBuffer::new(validity))
}

/// Converts `values` and spreads them out to one for each row, with a default for each null.
fn spaced<S: Copy, T: Default>(
    column: &ColumnBuffer,
    values: &[S],
    convert: impl Fn(S) -> T,
) -> Vec<T> {
    let mut values = values.iter().map(|&value| convert(value));
    if values.len() == column.present.len() {
        return values.collect();
    }
    let value_of_row = |&present: &u8| {
        if present == 0 {
            T::default()
        } else {
            values.next().unwrap_or_default()
        }
    };
    column.present.iter().map(value_of_row).collect()
}
