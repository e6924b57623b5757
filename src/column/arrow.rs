//! Batches to and from Arrow's record batches, for SQL and for the library's readers.

use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::types::Decimal128Type;
use arrow_array::{
    Array, ArrayRef, BinaryArray, BooleanArray, Decimal128Array, Int8Array, Int16Array, Int32Array,
    Int64Array, RecordBatch, RecordBatchOptions, StringArray, make_array,
};
use arrow_buffer::{BooleanBuffer, NullBuffer, OffsetBuffer};
use arrow_cast::{CastOptions, cast_with_options};
use arrow_schema::{ArrowError, DataType, Schema, SchemaRef, TimeUnit};

use super::{Arena, Batch, Collector, Column, Field, Repr, Span};
use crate::error::{Error, Result};
use crate::layout::{MAX_PRECISION, Type};

pub fn data_type(kind: Type) -> DataType {
    let utc = || Some("UTC".into());
    match kind {
        Type::String => DataType::Utf8,
        Type::Binary => DataType::Binary,
        Type::Bool => DataType::Boolean,
        Type::Int8 => DataType::Int8,
        Type::Int16 => DataType::Int16,
        Type::Int32 => DataType::Int32,
        Type::Int64 => DataType::Int64,
        Type::Float32 => DataType::Float32,
        Type::Float64 => DataType::Float64,
        Type::Decimal { precision, scale } => DataType::Decimal128(precision, scale as i8),
        Type::Date => DataType::Date32,
        Type::Time => DataType::Time64(TimeUnit::Microsecond),
        Type::Timestamp => DataType::Timestamp(TimeUnit::Microsecond, None),
        Type::TimestampTz => DataType::Timestamp(TimeUnit::Microsecond, utc()),
        Type::TimestampNs => DataType::Timestamp(TimeUnit::Nanosecond, None),
        Type::TimestampTzNs => DataType::Timestamp(TimeUnit::Nanosecond, utc()),
    }
}

/// The type that holds every value of `data_type`, if there is one.
fn type_holding(data_type: &DataType) -> Option<Type> {
    use DataType as Arrow;
    Some(match data_type {
        Arrow::Null | Arrow::Utf8 | Arrow::LargeUtf8 | Arrow::Utf8View => Type::String,
        Arrow::Binary | Arrow::LargeBinary | Arrow::BinaryView | Arrow::FixedSizeBinary(_) => {
            Type::Binary
        }
        Arrow::Boolean => Type::Bool,
        Arrow::Int8 => Type::Int8,
        Arrow::Int16 | Arrow::UInt8 => Type::Int16,
        Arrow::Int32 | Arrow::UInt16 => Type::Int32,
        Arrow::Int64 | Arrow::UInt32 => Type::Int64,
        Arrow::UInt64 => Type::Decimal {
            precision: 20,
            scale: 0,
        },
        Arrow::Float16 | Arrow::Float32 => Type::Float32,
        Arrow::Float64 => Type::Float64,
        &(Arrow::Decimal32(precision, scale)
        | Arrow::Decimal64(precision, scale)
        | Arrow::Decimal128(precision, scale)
        | Arrow::Decimal256(precision, scale))
            if precision <= MAX_PRECISION =>
        {
            Type::Decimal {
                precision,
                scale: scale.try_into().ok()?,
            }
        }
        Arrow::Date32 | Arrow::Date64 => Type::Date,
        Arrow::Time32(_) | Arrow::Time64(TimeUnit::Microsecond) => Type::Time,
        Arrow::Timestamp(TimeUnit::Nanosecond, None) => Type::TimestampNs,
        Arrow::Timestamp(TimeUnit::Nanosecond, Some(_)) => Type::TimestampTzNs,
        Arrow::Timestamp(_, None) => Type::Timestamp,
        Arrow::Timestamp(_, Some(_)) => Type::TimestampTz,
        Arrow::Dictionary(_, values) => return type_holding(values),
        _ => return None,
    })
}

pub fn schema(fields: &[Field]) -> SchemaRef {
    let fields = fields
        .iter()
        .map(|field| arrow_schema::Field::new(&field.name, data_type(field.kind), true));
    Arc::new(Schema::new(fields.collect::<Vec<_>>()))
}

pub fn fields(schema: &Schema) -> Result<Vec<Field>> {
    let field = |field: &Arc<arrow_schema::Field>| match type_holding(field.data_type()) {
        Some(kind) => Ok(Field {
            name: field.name().clone(),
            kind,
        }),
        None => Err(
            Error::usage(format!("the type {} cannot be written", field.data_type()))
                .in_column(field.name())
                .with_help(
                    "fastetl writes flat tables: cast the column to a string, or select its parts",
                ),
        ),
    };
    schema.fields().iter().map(field).collect()
}

fn arrow_error(cause: ArrowError) -> Error {
    Error::data(cause.to_string())
}

/// One value for each row, with a default in the place of each null.
fn spaced<S: Copy, T: Default>(column: &Column, values: &[S], convert: impl Fn(S) -> T) -> Vec<T> {
    let mut values = values.iter().map(|&value| convert(value));
    if values.len() == column.present.len() {
        return values.collect();
    }
    let value = |&present: &u8| {
        if present == 0 {
            T::default()
        } else {
            values.next().unwrap_or_default()
        }
    };
    column.present.iter().map(value).collect()
}

fn to_array(column: &Column, kind: Type, text: &Arena) -> Result<ArrayRef, ArrowError> {
    let (rows, repr, words) = (column.present.len(), Repr::of(kind), &column.words[..]);
    let nulls = (column.values(repr) < rows).then(|| {
        NullBuffer::new(BooleanBuffer::collect_bool(rows, |row| {
            column.present[row] != 0
        }))
    });
    let integers = match (kind, repr) {
        (_, Repr::Text) => {
            let mut bytes = Vec::with_capacity(column.spans.iter().map(|span| span.len()).sum());
            column
                .spans
                .iter()
                .for_each(|&span| bytes.extend_from_slice(text.get(span)));
            let offsets = OffsetBuffer::from_lengths(spaced(column, &column.spans, Span::len));
            return Ok(match kind {
                Type::String => Arc::new(StringArray::try_new(offsets, bytes.into(), nulls)?),
                _ => Arc::new(BinaryArray::try_new(offsets, bytes.into(), nulls)?),
            });
        }
        (_, Repr::Bool) => {
            return Ok(Arc::new(BooleanArray::new(
                spaced(column, words, |word| word != 0).into(),
                nulls,
            )));
        }
        (_, Repr::Wide) => {
            Decimal128Array::new(spaced(column, &column.wide, |wide| wide).into(), nulls)
                .into_data()
        }
        (Type::Decimal { .. }, _) => {
            Decimal128Array::new(spaced(column, words, i128::from).into(), nulls).into_data()
        }
        (Type::Int8, _) => {
            Int8Array::new(spaced(column, words, |word| word as i8).into(), nulls).into_data()
        }
        (Type::Int16, _) => {
            Int16Array::new(spaced(column, words, |word| word as i16).into(), nulls).into_data()
        }
        (_, Repr::Int32 | Repr::Float32) => {
            Int32Array::new(spaced(column, words, |word| word as i32).into(), nulls).into_data()
        }
        _ => Int64Array::new(spaced(column, words, |word| word).into(), nulls).into_data(),
    };
    Ok(make_array(
        integers.into_builder().data_type(data_type(kind)).build()?,
    ))
}

/// Fills `column` from `array`, whose values `kind` holds.
pub fn from_array(
    array: &dyn Array,
    kind: Type,
    column: &mut Column,
    text: &mut Arena,
) -> Result<()> {
    fn keep<S: Copy, T>(present: &[u8], values: &[S], out: &mut Vec<T>, convert: impl Fn(S) -> T) {
        out.extend(
            values
                .iter()
                .zip(present)
                .filter(|(_, present)| **present != 0)
                .map(|(v, _)| convert(*v)),
        );
    }
    let strict = CastOptions {
        safe: false,
        ..CastOptions::default()
    };
    let repr = Repr::of(kind);
    let wanted = match kind {
        Type::Bool | Type::Int8 | Type::Int16 => DataType::Int32,
        _ => data_type(kind),
    };
    let array = cast_with_options(array, &wanted, &strict).map_err(arrow_error)?;
    column.clear();
    match array.logical_nulls() {
        Some(nulls) => column.present.extend(nulls.iter().map(u8::from)),
        None => column.present.resize(array.len(), 1),
    }
    let (data, present) = (array.to_data(), &column.present[..]);
    match (kind, repr) {
        (Type::String, _) => {
            column.spans.extend(
                array
                    .as_string::<i32>()
                    .iter()
                    .flatten()
                    .map(|value| text.push(value.as_bytes())),
            );
        }
        (Type::Binary, _) => column.spans.extend(
            array
                .as_binary::<i32>()
                .iter()
                .flatten()
                .map(|v| text.push(v)),
        ),
        (_, Repr::Wide) => column
            .wide
            .extend(array.as_primitive::<Decimal128Type>().iter().flatten()),
        (Type::Decimal { .. }, _) => {
            let decimals = array.as_primitive::<Decimal128Type>();
            decimals
                .validate_decimal_precision(decimals.precision())
                .map_err(arrow_error)?;
            keep(present, decimals.values(), &mut column.words, |value| {
                value as i64
            });
        }
        (_, Repr::Int64 | Repr::Float64) => {
            keep(present, data.buffer::<i64>(0), &mut column.words, |word| {
                word
            })
        }
        _ => keep(present, data.buffer::<i32>(0), &mut column.words, i64::from),
    }
    Ok(())
}

/// Collects batches as record batches.
pub struct RecordBatches {
    kinds: Vec<Type>,
    schema: SchemaRef,
    made: Vec<RecordBatch>,
}

impl RecordBatches {
    pub fn new(fields: &[Field]) -> Self {
        Self {
            kinds: fields.iter().map(|field| field.kind).collect(),
            schema: schema(fields),
            made: Vec::new(),
        }
    }
}

impl Collector for RecordBatches {
    type Part = Vec<RecordBatch>;

    fn push(&mut self, batch: Batch<'_>) -> Result<()> {
        let arrays = batch
            .columns
            .iter()
            .zip(&self.kinds)
            .map(|(column, &kind)| to_array(column, kind, batch.text));
        let options = RecordBatchOptions::new().with_row_count(Some(batch.rows));
        let made = arrays.collect::<Result<_, _>>().and_then(|arrays| {
            RecordBatch::try_new_with_options(self.schema.clone(), arrays, &options)
        });
        self.made.push(made.map_err(arrow_error)?);
        Ok(())
    }

    fn finish(&mut self) -> Result<Self::Part> {
        Ok(std::mem::take(&mut self.made))
    }
}
