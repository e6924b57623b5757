//! Arrow arrays read one value at a time, so that a function is a closure over a row.

use arrow_array::cast::AsArray;
use arrow_array::{Array, BinaryArray, BooleanArray, StringArray};
use arrow_buffer::{ArrowNativeType, NullBuffer, OffsetBuffer, ScalarBuffer};
use arrow_schema::DataType;

use super::cell::Cell;

pub struct Reader {
    values: Values,
    nulls: Option<NullBuffer>,
    /// Clears every index of a constant, which has one value for all rows.
    mask: usize,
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
    List(OffsetBuffer<i32>, Box<Reader>),
}

impl Reader {
    /// `None` unless the array's type is one that `Type::arrow` gives.
    pub fn new(array: &dyn Array, constant: bool) -> Option<Self> {
        fn buffer<T: ArrowNativeType>(array: &dyn Array) -> ScalarBuffer<T> {
            let data = array.to_data();
            ScalarBuffer::new(data.buffers()[0].clone(), data.offset(), data.len())
        }
        let values = match array.data_type() {
            DataType::Null => Values::Null,
            DataType::Boolean => Values::Bool(array.as_boolean().clone()),
            DataType::Int8 => Values::I8(buffer(array)),
            DataType::Int16 => Values::I16(buffer(array)),
            DataType::Int32 | DataType::Date32 => Values::I32(buffer(array)),
            DataType::Int64 | DataType::Timestamp(..) => Values::I64(buffer(array)),
            DataType::Float32 => Values::F32(buffer(array)),
            DataType::Float64 => Values::F64(buffer(array)),
            DataType::Decimal128(..) => Values::Decimal(buffer(array)),
            DataType::Utf8 => Values::Text(array.as_string().clone()),
            DataType::Binary => Values::Bytes(array.as_binary().clone()),
            DataType::List(_) => {
                let list = array.as_list::<i32>();
                Values::List(
                    list.offsets().clone(),
                    Box::new(Self::new(list.values(), false)?),
                )
            }
            _ => return None,
        };
        let nulls = array.logical_nulls().filter(|nulls| nulls.null_count() > 0);
        Some(Self {
            values,
            nulls,
            mask: if constant { 0 } else { usize::MAX },
        })
    }

    #[inline]
    pub fn is_null(&self, index: usize) -> bool {
        self.nulls
            .as_ref()
            .is_some_and(|nulls| nulls.is_null(index & self.mask))
    }

    pub fn has_nulls(&self) -> bool {
        self.nulls.is_some()
    }

    pub fn cell(&self, index: usize) -> Cell<'_> {
        let at = index & self.mask;
        match &self.values {
            _ if self.is_null(at) => Cell::Null,
            Values::Null => Cell::Null,
            Values::Bool(values) => values.value(at).into(),
            Values::I8(_) | Values::I16(_) | Values::I32(_) | Values::I64(_) => self.int(at).into(),
            Values::F32(values) => f64::from(values[at]).into(),
            Values::F64(values) => values[at].into(),
            Values::Decimal(values) => values[at].into(),
            Values::Text(values) => values.value(at).into(),
            Values::Bytes(values) => Cell::Bytes(values.value(at).into()),
            Values::List(offsets, elements) => Cell::List(
                (offsets[at]..offsets[at + 1])
                    .map(|at| elements.cell(at as usize))
                    .collect(),
            ),
        }
    }

    #[inline]
    fn int(&self, index: usize) -> i64 {
        let at = index & self.mask;
        match &self.values {
            Values::I8(values) => values[at].into(),
            Values::I16(values) => values[at].into(),
            Values::I32(values) => values[at].into(),
            Values::I64(values) => values[at],
            _ => unreachable!("arguments are cast to the types that their function reads"),
        }
    }
}

/// The arguments of a function in one row, by position.
#[derive(Clone, Copy)]
pub struct Row<'a> {
    pub readers: &'a [Reader],
    pub index: usize,
}

impl<'a> Row<'a> {
    /// Whether an optional argument was given.
    pub fn has(self, arg: usize) -> bool {
        arg < self.readers.len()
    }

    pub fn cell(self, arg: usize) -> Cell<'a> {
        self.readers[arg].cell(self.index)
    }

    pub fn cells(self) -> impl Iterator<Item = Cell<'a>> {
        self.readers
            .iter()
            .map(move |reader| reader.cell(self.index))
    }

    #[inline]
    pub fn int(self, arg: usize) -> i64 {
        self.readers[arg].int(self.index)
    }

    pub fn int_or(self, arg: usize, default: i64) -> i64 {
        if self.has(arg) {
            self.int(arg)
        } else {
            default
        }
    }

    #[inline]
    pub fn float(self, arg: usize) -> f64 {
        let reader = &self.readers[arg];
        match &reader.values {
            Values::F32(values) => values[self.index & reader.mask].into(),
            Values::F64(values) => values[self.index & reader.mask],
            _ => self.int(arg) as f64,
        }
    }

    #[inline]
    pub fn decimal(self, arg: usize) -> i128 {
        let reader = &self.readers[arg];
        match &reader.values {
            Values::Decimal(values) => values[self.index & reader.mask],
            _ => self.int(arg).into(),
        }
    }

    #[inline]
    pub fn text(self, arg: usize) -> &'a str {
        let reader = &self.readers[arg];
        match &reader.values {
            Values::Text(values) => values.value(self.index & reader.mask),
            _ => unreachable!("arguments are cast to the types that their function reads"),
        }
    }

    pub fn text_or(self, arg: usize, default: &'a str) -> &'a str {
        if self.has(arg) {
            self.text(arg)
        } else {
            default
        }
    }

    pub fn bytes(self, arg: usize) -> &'a [u8] {
        let reader = &self.readers[arg];
        match &reader.values {
            Values::Bytes(values) => values.value(self.index & reader.mask),
            _ => self.text(arg).as_bytes(),
        }
    }

    /// The elements of an array of doubles that are not null, in a quarter of the memory that cells take.
    pub fn floats(self, arg: usize) -> Vec<f64> {
        let reader = &self.readers[arg];
        let Values::List(offsets, elements) = &reader.values else {
            return Vec::new();
        };
        let at = self.index & reader.mask;
        let value = |at: i32| {
            if let Cell::Float(value) = elements.cell(at as usize) {
                Some(value)
            } else {
                None
            }
        };
        (offsets[at]..offsets[at + 1]).filter_map(value).collect()
    }

    pub fn list(self, arg: usize) -> Vec<Cell<'a>> {
        if let Cell::List(elements) = self.cell(arg) {
            elements
        } else {
            Vec::new()
        }
    }
}
