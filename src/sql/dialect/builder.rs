//! Builds an Arrow array from a function's results, one row at a time.
//!
//! Results are checked against their type's limits here. An integer or a decimal that does not fit
//! is an overflow error, so no function has to check for itself.

use std::sync::Arc;

use arrow_array::builder::{BinaryBuilder, BooleanBuilder, StringBuilder};
use arrow_array::cast::AsArray;
use arrow_array::types::*;
use arrow_array::{Array, ArrayRef, ListArray, MapArray, NullArray, PrimitiveArray, StructArray};
use arrow_buffer::{NullBuffer, NullBufferBuilder, OffsetBuffer};
use arrow_schema::{DataType, Field};

use super::numbers;
use super::sql_value::{EvalError, SqlValue};
use super::types::{SparkType, StructField};

/// The bytes of text in one array that Arrow's 32-bit offsets can address.
const MAX_BYTES: usize = i32::MAX as usize;
/// The limit on the elements of all the lists of a batch together, which are in memory at once.
const MAX_ELEMENTS: usize = 200_000_000;
/// A guess at the length of a text or binary result, for the first allocation.
const ESTIMATED_BYTES_PER_ROW: usize = 8;

/// Collects the results of one function for one batch.
pub struct ResultBuilder {
    data_type: SparkType,
    values: Buffer,
    /// Has an entry for every row. Arrow's own builders track their nulls too, and `finish` uses
    /// theirs.
    nulls: NullBufferBuilder,
}

/// The results so far. Numbers are held at full width, and narrowed by `finish`.
enum Buffer {
    Bool(BooleanBuilder),
    Int {
        values: Vec<i64>,
        /// How many of the 64 bits the type lacks.
        unused_bits: u32,
    },
    Float(Vec<f64>),
    Decimal {
        values: Vec<i128>,
        /// The smallest magnitude that has too many digits.
        limit: u128,
    },
    Text(StringBuilder),
    Bytes(BinaryBuilder),
    /// Arrays, or maps with their entries as the elements.
    List {
        lengths: Vec<usize>,
        elements: Box<ResultBuilder>,
    },
    Struct(Vec<ResultBuilder>),
}

impl ResultBuilder {
    /// An empty builder with capacity for `rows` results.
    pub fn new(data_type: &SparkType, rows: usize) -> Self {
        let bytes = rows * ESTIMATED_BYTES_PER_ROW;
        let integers = |bit_width: u32| Buffer::Int {
            values: Vec::with_capacity(rows),
            unused_bits: i64::BITS - bit_width,
        };
        let lists = |element_type: &SparkType| Buffer::List {
            lengths: Vec::with_capacity(rows),
            elements: Box::new(Self::new(element_type, rows)),
        };
        let values = match data_type {
            SparkType::Bool => Buffer::Bool(BooleanBuilder::with_capacity(rows)),
            SparkType::Float | SparkType::Double => Buffer::Float(Vec::with_capacity(rows)),
            SparkType::Decimal(precision, _) => Buffer::Decimal {
                values: Vec::with_capacity(rows),
                limit: numbers::power_of_ten(*precision) as u128,
            },
            SparkType::Text => Buffer::Text(StringBuilder::with_capacity(rows, bytes)),
            SparkType::Binary | SparkType::CalendarInterval => {
                Buffer::Bytes(BinaryBuilder::with_capacity(rows, bytes))
            }
            SparkType::Array(element_type) => lists(element_type),
            SparkType::Map(..) => lists(&data_type.entry().expect("a map has entries")),
            SparkType::Struct(fields) => {
                let builders = fields.iter().map(|field| Self::new(&field.data_type, rows));
                Buffer::Struct(builders.collect())
            }
            SparkType::Date => integers(i32::BITS),
            SparkType::Interval(interval) if interval.counts_months() => integers(i32::BITS),
            _ => integers(data_type.bit_width().unwrap_or(i64::BITS)),
        };
        Self {
            data_type: data_type.clone(),
            values,
            nulls: NullBufferBuilder::new(rows),
        }
    }

    /// Appends a result, unless it does not fit the type or the array.
    #[inline]
    pub fn push(&mut self, result: SqlValue) -> Result<(), EvalError> {
        match (&mut self.values, &result) {
            (Buffer::Bool(values), &SqlValue::Bool(value)) => values.append_value(value),
            // An integer fits if sign-extending its low bits gives it back.
            (
                Buffer::Int {
                    values,
                    unused_bits,
                },
                &SqlValue::Int(value),
            ) if value << *unused_bits >> *unused_bits == value => values.push(value),
            // Arrow sorts a NaN by its sign, which differs between processors, so we store only one
            // NaN.
            (Buffer::Float(values), &SqlValue::Float(value)) => {
                values.push(if value.is_nan() { f64::NAN } else { value })
            }
            (Buffer::Decimal { values, limit }, &SqlValue::Decimal(value))
                if value.unsigned_abs() < *limit =>
            {
                values.push(value)
            }
            (Buffer::Text(values), SqlValue::Text(value))
                if values.values_slice().len() + value.len() <= MAX_BYTES =>
            {
                values.append_value(value);
            }
            (Buffer::Bytes(values), SqlValue::Bytes(value))
                if values.values_slice().len() + value.len() <= MAX_BYTES =>
            {
                values.append_value(value);
            }
            _ => return self.push_slow(result),
        }
        self.nulls.append_non_null();
        Ok(())
    }

    /// Handles nulls, nested values and what does not fit, so that `push` is small enough to inline.
    fn push_slow(&mut self, result: SqlValue) -> Result<(), EvalError> {
        match (&mut self.values, result) {
            (_, SqlValue::Null) => self.push_null(),
            (Buffer::List { lengths, elements }, SqlValue::List(list))
                if elements.nulls.len() + list.len() <= MAX_ELEMENTS =>
            {
                if self.data_type.is_map() && list.iter().any(|entry| entry.key().is_null()) {
                    return Err(EvalError::Invalid("a map's key cannot be null"));
                }
                lengths.push(list.len());
                self.nulls.append_non_null();
                for element in list {
                    elements.push_part(element)?;
                }
            }
            (Buffer::Struct(fields), SqlValue::List(values)) => {
                self.nulls.append_non_null();
                for (field, value) in fields.iter_mut().zip(values) {
                    field.push_part(value)?;
                }
            }
            (_, SqlValue::Text(_) | SqlValue::Bytes(_) | SqlValue::List(_)) => {
                return Err(EvalError::Fatal("the results are too long".into()));
            }
            _ => return Err(EvalError::Overflow),
        }
        Ok(())
    }

    /// Appends a part of a nested value. The earlier parts cannot be taken back, so a `try_`
    /// function cannot make the row null.
    fn push_part(&mut self, part: SqlValue) -> Result<(), EvalError> {
        self.push(part).map_err(|error| match error {
            EvalError::Invalid(reason) => EvalError::Fatal(reason.into()),
            EvalError::Fatal(_) => error,
            _ => EvalError::Fatal("an element does not fit its type".into()),
        })
    }

    pub fn push_null(&mut self) {
        self.nulls.append_null();
        match &mut self.values {
            Buffer::Bool(values) => values.append_null(),
            Buffer::Int { values, .. } => values.push(0),
            Buffer::Float(values) => values.push(0.0),
            Buffer::Decimal { values, .. } => values.push(0),
            Buffer::Text(values) => values.append_null(),
            Buffer::Bytes(values) => values.append_null(),
            Buffer::List { lengths, .. } => lengths.push(0),
            Buffer::Struct(fields) => fields.iter_mut().for_each(Self::push_null),
        }
    }

    /// The results, as an array of the Arrow type that holds their Spark type.
    pub fn finish(mut self) -> ArrayRef {
        let rows = self.nulls.len();
        let nulls = self.nulls.finish();
        let data_type = &self.data_type;
        match self.values {
            Buffer::Bool(mut values) => Arc::new(values.finish()),
            Buffer::Int { values, .. } => integer_array(values, nulls, data_type),
            Buffer::Float(values) if *data_type == SparkType::Float => {
                let narrow = values.iter().map(|&value| value as f32).collect();
                primitive_array::<Float32Type>(narrow, nulls, data_type)
            }
            Buffer::Float(values) => primitive_array::<Float64Type>(values, nulls, data_type),
            Buffer::Decimal { values, .. } => {
                primitive_array::<Decimal128Type>(values, nulls, data_type)
            }
            Buffer::Text(mut values) => Arc::new(values.finish()),
            Buffer::Bytes(mut values) => Arc::new(values.finish()),
            Buffer::Struct(fields) => {
                let columns = fields.into_iter().map(Self::finish).collect();
                let fields = StructField::to_arrow(data_type.fields());
                let structs = StructArray::try_new_with_length(fields, columns, nulls, rows);
                Arc::new(structs.expect("each field has its type, and a value for each row"))
            }
            Buffer::List { lengths, elements } if data_type.is_map() => {
                map_array(lengths, &elements.finish(), nulls, data_type)
            }
            Buffer::List { lengths, elements } => {
                let elements = elements.finish();
                let field = Field::new_list_field(elements.data_type().clone(), true);
                let offsets = OffsetBuffer::from_lengths(lengths);
                Arc::new(ListArray::new(Arc::new(field), offsets, elements, nulls))
            }
        }
    }
}

/// Makes maps of `entries`. `push` has checked that no key is null.
fn map_array(
    lengths: Vec<usize>,
    entries: &dyn Array,
    nulls: Option<NullBuffer>,
    data_type: &SparkType,
) -> ArrayRef {
    let DataType::Map(entry, is_sorted) = data_type.to_arrow() else {
        unreachable!("the type is a map");
    };
    let DataType::Struct(fields) = entry.data_type().clone() else {
        unreachable!("a map's entry is a struct");
    };
    let entries = StructArray::new(fields, entries.as_struct().columns().to_vec(), None);
    let offsets = OffsetBuffer::from_lengths(lengths);
    Arc::new(MapArray::new(entry, offsets, entries, nulls, is_sorted))
}

/// Narrows `values` to the width of `data_type`. `push` has checked that they fit.
fn integer_array(values: Vec<i64>, nulls: Option<NullBuffer>, data_type: &SparkType) -> ArrayRef {
    let to_i8 = || values.iter().map(|&value| value as i8).collect();
    let to_i16 = || values.iter().map(|&value| value as i16).collect();
    let to_i32 = || values.iter().map(|&value| value as i32).collect();
    match data_type {
        SparkType::Null => Arc::new(NullArray::new(values.len())),
        SparkType::Byte => primitive_array::<Int8Type>(to_i8(), nulls, data_type),
        SparkType::Short => primitive_array::<Int16Type>(to_i16(), nulls, data_type),
        SparkType::Int => primitive_array::<Int32Type>(to_i32(), nulls, data_type),
        SparkType::Date => primitive_array::<Date32Type>(to_i32(), nulls, data_type),
        SparkType::Timestamp | SparkType::TimestampNtz => {
            primitive_array::<TimestampMicrosecondType>(values, nulls, data_type)
        }
        _ => primitive_array::<Int64Type>(values, nulls, data_type),
    }
}

fn primitive_array<T: ArrowPrimitiveType>(
    values: Vec<T::Native>,
    nulls: Option<NullBuffer>,
    data_type: &SparkType,
) -> ArrayRef {
    let array = PrimitiveArray::<T>::new(values.into(), nulls);
    Arc::new(array.with_data_type(data_type.to_arrow()))
}
