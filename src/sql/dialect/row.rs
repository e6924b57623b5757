//! Reads Arrow arrays one value at a time, so that a function can be a closure over one row.
//!
//! A function gets an [`ArgRow`], and asks it for each argument by position: `row.text(0)`,
//! `row.int(1)`. Planning has cast the arguments already, so asking for the wrong type is a bug.

use std::ops::Range;

use arrow_array::cast::AsArray;
use arrow_array::{Array, BinaryArray, BooleanArray, StringArray};
use arrow_buffer::{ArrowNativeType, NullBuffer, OffsetBuffer, ScalarBuffer};
use arrow_schema::DataType;

use super::sql_value::SqlValue;

/// An Arrow array, downcast once so that its values are cheap to read by row.
pub struct ArrayReader {
    values: Values,
    /// `None` if no value is null.
    nulls: Option<NullBuffer>,
    /// Each row's index is ANDed with this. It is all ones for a column. It is zero for a constant,
    /// so that every row reads the one value without a branch.
    index_mask: usize,
}

enum Values {
    Null,
    Bool(BooleanArray),
    I8(ScalarBuffer<i8>),
    I16(ScalarBuffer<i16>),
    I32(ScalarBuffer<i32>),
    I64(ScalarBuffer<i64>),
    F32(ScalarBuffer<f32>),
    F64(ScalarBuffer<f64>),
    Decimal(ScalarBuffer<i128>),
    Text(StringArray),
    Bytes(BinaryArray),
    /// An array's elements, or a map's entries.
    List(OffsetBuffer<i32>, Box<ArrayReader>),
    Struct(Vec<ArrayReader>),
}

impl ArrayReader {
    /// Reads an array with a value for each row. Returns `None` unless the array has the Arrow type
    /// of one of Spark's types.
    pub fn column(array: &dyn Array) -> Option<Self> {
        let values = match array.data_type() {
            DataType::Null => Values::Null,
            DataType::Boolean => Values::Bool(array.as_boolean().clone()),
            DataType::Int8 => Values::I8(value_buffer(array)),
            DataType::Int16 => Values::I16(value_buffer(array)),
            DataType::Int32 | DataType::Date32 => Values::I32(value_buffer(array)),
            DataType::Int64 | DataType::Timestamp(..) => Values::I64(value_buffer(array)),
            DataType::Float32 => Values::F32(value_buffer(array)),
            DataType::Float64 => Values::F64(value_buffer(array)),
            DataType::Decimal128(..) => Values::Decimal(value_buffer(array)),
            DataType::Utf8 => Values::Text(array.as_string().clone()),
            DataType::Binary => Values::Bytes(array.as_binary().clone()),
            DataType::List(_) => {
                let list = array.as_list::<i32>();
                let elements = Self::column(list.values())?;
                Values::List(list.offsets().clone(), Box::new(elements))
            }
            DataType::Map(..) => {
                let map = array.as_map();
                let entries = Self::column(map.entries())?;
                Values::List(map.offsets().clone(), Box::new(entries))
            }
            DataType::Struct(_) => {
                let fields = array.as_struct().columns().iter();
                Values::Struct(
                    fields
                        .map(|field| Self::column(field))
                        .collect::<Option<_>>()?,
                )
            }
            _ => return None,
        };
        Some(Self {
            values,
            nulls: array.logical_nulls().filter(|nulls| nulls.null_count() > 0),
            index_mask: usize::MAX,
        })
    }

    /// Like [`column`](Self::column), for an array whose one value holds for all rows.
    pub fn constant(array: &dyn Array) -> Option<Self> {
        Some(Self {
            index_mask: 0,
            ..Self::column(array)?
        })
    }

    #[inline]
    pub fn is_null(&self, row: usize) -> bool {
        self.nulls
            .as_ref()
            .is_some_and(|nulls| nulls.is_null(row & self.index_mask))
    }

    pub fn has_nulls(&self) -> bool {
        self.nulls.is_some()
    }

    /// The value in a row, whatever its type.
    pub fn value(&self, row: usize) -> SqlValue<'_> {
        let index = row & self.index_mask;
        if self.is_null(index) {
            return SqlValue::Null;
        }
        match &self.values {
            Values::Null => SqlValue::Null,
            Values::Bool(values) => values.value(index).into(),
            Values::I8(_) | Values::I16(_) | Values::I32(_) | Values::I64(_) => {
                self.int(index).into()
            }
            Values::F32(values) => f64::from(values[index]).into(),
            Values::F64(values) => values[index].into(),
            Values::Decimal(values) => values[index].into(),
            Values::Text(values) => values.value(index).into(),
            Values::Bytes(values) => SqlValue::Bytes(values.value(index).into()),
            Values::List(offsets, elements) => {
                let range = element_range(offsets, index);
                SqlValue::List(range.map(|element| elements.value(element)).collect())
            }
            Values::Struct(fields) => {
                SqlValue::List(fields.iter().map(|field| field.value(index)).collect())
            }
        }
    }

    #[inline]
    fn int(&self, row: usize) -> i64 {
        let index = row & self.index_mask;
        match &self.values {
            Values::I8(values) => values[index].into(),
            Values::I16(values) => values[index].into(),
            Values::I32(values) => values[index].into(),
            Values::I64(values) => values[index],
            _ => unreachable!("arguments are cast to the types that their function reads"),
        }
    }
}

/// The values of a primitive array, whatever logical type they have.
fn value_buffer<T: ArrowNativeType>(array: &dyn Array) -> ScalarBuffer<T> {
    let data = array.to_data();
    ScalarBuffer::new(data.buffers()[0].clone(), data.offset(), data.len())
}

/// Where the list at `index` lies among the elements of all lists.
fn element_range(offsets: &OffsetBuffer<i32>, index: usize) -> Range<usize> {
    offsets[index] as usize..offsets[index + 1] as usize
}

/// The arguments of a function in one row, by position from 0.
///
/// Only [`value`](Self::value) and [`values`](Self::values) tell whether an argument is null.
#[derive(Clone, Copy)]
pub struct ArgRow<'a> {
    /// One reader for each argument.
    pub readers: &'a [ArrayReader],
    /// The row's index in its batch.
    pub index: usize,
}

impl<'a> ArgRow<'a> {
    pub fn arg_count(self) -> usize {
        self.readers.len()
    }

    /// Whether an optional argument was given.
    pub fn has(self, arg: usize) -> bool {
        arg < self.readers.len()
    }

    /// An argument of any type.
    pub fn value(self, arg: usize) -> SqlValue<'a> {
        self.readers[arg].value(self.index)
    }

    /// All arguments, in order.
    pub fn values(self) -> impl Iterator<Item = SqlValue<'a>> {
        self.readers
            .iter()
            .map(move |reader| reader.value(self.index))
    }

    /// An integer, a date in days, a timestamp in microseconds, or an interval.
    #[inline]
    pub fn int(self, arg: usize) -> i64 {
        self.readers[arg].int(self.index)
    }

    /// An optional integer argument, or `default` if the call has none.
    pub fn int_or(self, arg: usize, default: i64) -> i64 {
        if self.has(arg) {
            self.int(arg)
        } else {
            default
        }
    }

    /// An optional boolean argument, or `default` if the call has none.
    pub fn bool_or(self, arg: usize, default: bool) -> bool {
        if self.has(arg) {
            self.value(arg) == SqlValue::Bool(true)
        } else {
            default
        }
    }

    /// A FLOAT, a DOUBLE or an integer.
    #[inline]
    pub fn float(self, arg: usize) -> f64 {
        let reader = &self.readers[arg];
        match &reader.values {
            Values::F32(values) => values[self.index & reader.index_mask].into(),
            Values::F64(values) => values[self.index & reader.index_mask],
            _ => self.int(arg) as f64,
        }
    }

    /// The unscaled value of a decimal, or an integer.
    #[inline]
    pub fn decimal(self, arg: usize) -> i128 {
        let reader = &self.readers[arg];
        match &reader.values {
            Values::Decimal(values) => values[self.index & reader.index_mask],
            _ => self.int(arg).into(),
        }
    }

    #[inline]
    pub fn text(self, arg: usize) -> &'a str {
        let reader = &self.readers[arg];
        match &reader.values {
            Values::Text(values) => values.value(self.index & reader.index_mask),
            _ => unreachable!("arguments are cast to the types that their function reads"),
        }
    }

    /// An optional text argument, or `default` if the call has none.
    pub fn text_or(self, arg: usize, default: &'a str) -> &'a str {
        if self.has(arg) {
            self.text(arg)
        } else {
            default
        }
    }

    /// A BINARY, or the UTF-8 of a STRING.
    pub fn bytes(self, arg: usize) -> &'a [u8] {
        let reader = &self.readers[arg];
        match &reader.values {
            Values::Bytes(values) => values.value(self.index & reader.index_mask),
            _ => self.text(arg).as_bytes(),
        }
    }

    /// The parts of an array, a map or a struct. A null one has none.
    pub fn list(self, arg: usize) -> Vec<SqlValue<'a>> {
        self.value(arg).into_list()
    }

    /// The number of an array's elements, or of a map's entries.
    pub fn length(self, arg: usize) -> usize {
        self.elements(arg).1.len()
    }

    /// One element of an array or entry of a map, if there is one at `index`.
    pub fn element(self, arg: usize, index: usize) -> Option<SqlValue<'a>> {
        let (elements, mut range) = self.elements(arg);
        Some(elements.value(range.nth(index)?))
    }

    /// The value that a map has for `key`, if it has that key.
    pub fn look_up(self, arg: usize, key: &SqlValue<'a>) -> Option<SqlValue<'a>> {
        let (entries, mut range) = self.elements(arg);
        let Values::Struct(fields) = &entries.values else {
            unreachable!("arguments are cast to the types that their function reads");
        };
        let found = range.find(|&entry| fields[0].value(entry).compare(key).is_eq())?;
        Some(fields[1].value(found))
    }

    /// The elements of all rows of an array or a map, and where this row's lie among them.
    fn elements(self, arg: usize) -> (&'a ArrayReader, Range<usize>) {
        let reader = &self.readers[arg];
        let Values::List(offsets, elements) = &reader.values else {
            unreachable!("arguments are cast to the types that their function reads");
        };
        (
            elements,
            element_range(offsets, self.index & reader.index_mask),
        )
    }

    /// The elements of an array of doubles or integers, without its nulls. This takes a quarter of
    /// the memory that [`list`](Self::list) does.
    pub fn float_list(self, arg: usize) -> Vec<f64> {
        let (elements, range) = self.elements(arg);
        range
            .filter_map(|element| match elements.value(element) {
                SqlValue::Float(value) => Some(value),
                SqlValue::Int(value) => Some(value as f64),
                _ => None,
            })
            .collect()
    }
}
