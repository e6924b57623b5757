//! Arrow arrays read and built one value at a time, so that a function is a closure over a row.
//!
//! The builder is where results meet their type's limits: an integer or a decimal that does not fit is
//! a fault here, and no function has to check for itself.

use std::{borrow::Cow, cmp::Ordering, sync::Arc};

use arrow_array::{
    Array, ArrayRef, BinaryArray, BooleanArray, ListArray, NullArray, PrimitiveArray, StringArray,
    builder::{BinaryBuilder, BooleanBuilder, StringBuilder},
    cast::AsArray,
    types::*,
};
use arrow_buffer::{ArrowNativeType, NullBuffer, NullBufferBuilder, OffsetBuffer, ScalarBuffer};
use arrow_schema::{DataType, Field};

use super::{numbers, types::Type};

/// What Arrow's 32-bit offsets can address.
const MOST_BYTES: usize = i32::MAX as usize;

/// One value. Dates count days, timestamps microseconds, and a decimal is its digits without the point.
#[derive(Clone, Debug, PartialEq)]
pub enum Cell<'a> {
    Null,
    Bool(bool),
    Int(i64),
    Float(f64),
    Decimal(i128),
    Text(Cow<'a, str>),
    Bytes(Cow<'a, [u8]>),
    List(Vec<Cell<'a>>),
}

/// Why a row has no result.
#[derive(Debug)]
pub enum Fault {
    /// The result does not fit its type.
    Overflow,
    /// The text does not spell a value of the result's type.
    Malformed,
    DivisionByZero,
    Other(&'static str),
    /// Spark's answer is out of our reach, so not even a `try_` function may call it null.
    Refused(String),
}

pub type Outcome<'a> = Result<Cell<'a>, Fault>;

macro_rules! cell_from {
    ($($source:ty => $variant:ident),*) => {$(
        impl<'a> From<$source> for Cell<'a> {
            #[inline]
            fn from(value: $source) -> Self {
                Self::$variant(value.into())
            }
        }
    )*};
}
cell_from!(bool => Bool, i64 => Int, i32 => Int, u32 => Int, f64 => Float, i128 => Decimal);
cell_from!(&'a str => Text, String => Text, Vec<u8> => Bytes);

impl From<usize> for Cell<'_> {
    fn from(count: usize) -> Self {
        Self::Int(count as i64)
    }
}

impl<'a, T: Into<Cell<'a>>> From<Option<T>> for Cell<'a> {
    fn from(value: Option<T>) -> Self {
        value.map_or(Self::Null, Into::into)
    }
}

impl Cell<'_> {
    /// Spark's order among values of one type: null first, NaN last.
    pub fn order(&self, other: &Self) -> Ordering {
        match (self, other) {
            (Self::Bool(a), Self::Bool(b)) => a.cmp(b),
            (Self::Int(a), Self::Int(b)) => a.cmp(b),
            (Self::Float(a), Self::Float(b)) => a.partial_cmp(b).unwrap_or(a.is_nan().cmp(&b.is_nan())),
            (Self::Decimal(a), Self::Decimal(b)) => a.cmp(b),
            (Self::Text(a), Self::Text(b)) => a.cmp(b),
            (Self::Bytes(a), Self::Bytes(b)) => a.cmp(b),
            (Self::List(a), Self::List(b)) => {
                let first = a.iter().zip(b).map(|(a, b)| a.order(b)).find(|order| order.is_ne());
                first.unwrap_or(a.len().cmp(&b.len()))
            }
            (a, b) => (*a != Self::Null).cmp(&(*b != Self::Null)),
        }
    }
}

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
    /// `None` unless the array's type is one that [`Type::arrow`] gives.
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
                Values::List(list.offsets().clone(), Box::new(Self::new(list.values(), false)?))
            }
            _ => return None,
        };
        let nulls = array.logical_nulls().filter(|nulls| nulls.null_count() > 0);
        Some(Self { values, nulls, mask: if constant { 0 } else { usize::MAX } })
    }

    #[inline]
    pub fn is_null(&self, index: usize) -> bool {
        self.nulls.as_ref().is_some_and(|nulls| nulls.is_null(index & self.mask))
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
            Values::List(offsets, elements) => {
                Cell::List((offsets[at]..offsets[at + 1]).map(|at| elements.cell(at as usize)).collect())
            }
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
        self.readers.iter().map(move |reader| reader.cell(self.index))
    }

    #[inline]
    pub fn int(self, arg: usize) -> i64 {
        self.readers[arg].int(self.index)
    }

    pub fn int_or(self, arg: usize, default: i64) -> i64 {
        if self.has(arg) { self.int(arg) } else { default }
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
        if self.has(arg) { self.text(arg) } else { default }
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
        let Values::List(offsets, elements) = &reader.values else { return Vec::new() };
        let at = self.index & reader.mask;
        let value =
            |at: i32| if let Cell::Float(value) = elements.cell(at as usize) { Some(value) } else { None };
        (offsets[at]..offsets[at + 1]).filter_map(value).collect()
    }

    pub fn list(self, arg: usize) -> Vec<Cell<'a>> {
        if let Cell::List(elements) = self.cell(arg) { elements } else { Vec::new() }
    }
}

pub struct Builder {
    ty: Type,
    values: Built,
    /// Only for the values that are kept in a plain `Vec`.
    nulls: NullBufferBuilder,
}

enum Built {
    Bool(BooleanBuilder),
    /// With the number of high bits that the type lacks.
    Int(Vec<i64>, u32),
    Float(Vec<f64>),
    /// With the first magnitude that is too large.
    Decimal(Vec<i128>, u128),
    Text(StringBuilder),
    Bytes(BinaryBuilder),
    List(Vec<usize>, Box<Builder>),
}

impl Builder {
    pub fn new(ty: &Type, rows: usize) -> Self {
        let values = match ty {
            Type::Bool => Built::Bool(BooleanBuilder::with_capacity(rows)),
            Type::Float | Type::Double => Built::Float(Vec::with_capacity(rows)),
            Type::Decimal(digits, _) => {
                Built::Decimal(Vec::with_capacity(rows), numbers::ten_to(*digits) as u128)
            }
            Type::Text => Built::Text(StringBuilder::with_capacity(rows, rows * 8)),
            Type::Binary => Built::Bytes(BinaryBuilder::with_capacity(rows, rows * 8)),
            Type::Array(element) => Built::List(Vec::with_capacity(rows), Box::new(Self::new(element, rows))),
            Type::Date => Built::Int(Vec::with_capacity(rows), 32),
            _ => Built::Int(Vec::with_capacity(rows), 64 - ty.bits().unwrap_or(64)),
        };
        Self { ty: ty.clone(), values, nulls: NullBufferBuilder::new(rows) }
    }

    #[inline]
    pub fn push(&mut self, cell: Cell) -> Result<(), Fault> {
        match (&mut self.values, &cell) {
            (Built::Bool(values), &Cell::Bool(value)) => values.append_value(value),
            (Built::Int(values, spare), &Cell::Int(value)) if value << *spare >> *spare == value => {
                values.push(value)
            }
            // Arrow sorts a NaN by its sign, which processors set as they please.
            (Built::Float(values), &Cell::Float(value)) => {
                values.push(if value.is_nan() { f64::NAN } else { value })
            }
            (Built::Decimal(values, limit), &Cell::Decimal(value)) if value.unsigned_abs() < *limit => {
                values.push(value)
            }
            (Built::Text(values), Cell::Text(value))
                if values.values_slice().len() + value.len() <= MOST_BYTES =>
            {
                values.append_value(value);
            }
            (Built::Bytes(values), Cell::Bytes(value))
                if values.values_slice().len() + value.len() <= MOST_BYTES =>
            {
                values.append_value(value);
            }
            _ => return self.push_rare(cell),
        }
        self.nulls.append_non_null();
        Ok(())
    }

    fn push_rare(&mut self, cell: Cell) -> Result<(), Fault> {
        match (&mut self.values, cell) {
            (_, Cell::Null) => self.push_null(),
            (Built::List(lengths, elements), Cell::List(cells)) => {
                lengths.push(cells.len());
                self.nulls.append_non_null();
                for cell in cells {
                    // Elements that were pushed cannot be taken back, so the row cannot become null.
                    elements
                        .push(cell)
                        .map_err(|_| Fault::Refused("an element does not fit its type".into()))?;
                }
            }
            (_, Cell::Text(_) | Cell::Bytes(_)) => {
                return Err(Fault::Refused("the results are too long".into()));
            }
            _ => return Err(Fault::Overflow),
        }
        Ok(())
    }

    pub fn push_null(&mut self) {
        self.nulls.append_null();
        match &mut self.values {
            Built::Bool(values) => values.append_null(),
            Built::Int(values, _) => values.push(0),
            Built::Float(values) => values.push(0.0),
            Built::Decimal(values, _) => values.push(0),
            Built::Text(values) => values.append_null(),
            Built::Bytes(values) => values.append_null(),
            Built::List(lengths, _) => lengths.push(0),
        }
    }

    pub fn finish(mut self) -> ArrayRef {
        let (nulls, arrow) = (self.nulls.finish(), self.ty.arrow());
        macro_rules! array {
            ($kind:ty, $values:expr) => {
                Arc::new(PrimitiveArray::<$kind>::new($values.into(), nulls).with_data_type(arrow))
            };
            ($kind:ty, $values:expr, $narrow:ty) => {
                array!($kind, $values.iter().map(|&value| value as $narrow).collect::<Vec<_>>())
            };
        }
        match self.values {
            Built::Bool(mut values) => Arc::new(values.finish()),
            Built::Int(values, _) => match self.ty {
                Type::Null => Arc::new(NullArray::new(values.len())),
                Type::Byte => array!(Int8Type, values, i8),
                Type::Short => array!(Int16Type, values, i16),
                Type::Int => array!(Int32Type, values, i32),
                Type::Date => array!(Date32Type, values, i32),
                Type::Timestamp | Type::TimestampNtz => array!(TimestampMicrosecondType, values),
                _ => array!(Int64Type, values),
            },
            Built::Float(values) if self.ty == Type::Float => array!(Float32Type, values, f32),
            Built::Float(values) => array!(Float64Type, values),
            Built::Decimal(values, _) => array!(Decimal128Type, values),
            Built::Text(mut values) => Arc::new(values.finish()),
            Built::Bytes(mut values) => Arc::new(values.finish()),
            Built::List(lengths, elements) => {
                let elements = elements.finish();
                let field = Arc::new(Field::new_list_field(elements.data_type().clone(), true));
                Arc::new(ListArray::new(field, OffsetBuffer::from_lengths(lengths), elements, nulls))
            }
        }
    }
}
