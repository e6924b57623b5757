//! An Arrow array built from a function's results, one at a time.
//!
//! This is where results meet their type's limits: an integer or a decimal that does not fit is a
//! fault here, and no function has to check for itself.

use std::sync::Arc;

use arrow_array::builder::{BinaryBuilder, BooleanBuilder, StringBuilder};
use arrow_array::types::*;
use arrow_array::{ArrayRef, ListArray, NullArray, PrimitiveArray};
use arrow_buffer::{NullBufferBuilder, OffsetBuffer};
use arrow_schema::Field;

use super::cell::{Cell, Fault};
use super::numbers;
use super::types::Type;

/// What Arrow's 32-bit offsets can address.
const MOST_BYTES: usize = i32::MAX as usize;
/// Of all the arrays of a batch, which are held at once.
const MOST_ELEMENTS: usize = 200_000_000;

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
            Type::Array(element) => {
                Built::List(Vec::with_capacity(rows), Box::new(Self::new(element, rows)))
            }
            Type::Date => Built::Int(Vec::with_capacity(rows), 32),
            _ => Built::Int(Vec::with_capacity(rows), 64 - ty.bits().unwrap_or(64)),
        };
        Self {
            ty: ty.clone(),
            values,
            nulls: NullBufferBuilder::new(rows),
        }
    }

    #[inline]
    pub fn push(&mut self, cell: Cell) -> Result<(), Fault> {
        match (&mut self.values, &cell) {
            (Built::Bool(values), &Cell::Bool(value)) => values.append_value(value),
            (Built::Int(values, spare), &Cell::Int(value))
                if value << *spare >> *spare == value =>
            {
                values.push(value)
            }
            // Arrow sorts a NaN by its sign, which processors set as they please.
            (Built::Float(values), &Cell::Float(value)) => {
                values.push(if value.is_nan() { f64::NAN } else { value })
            }
            (Built::Decimal(values, limit), &Cell::Decimal(value))
                if value.unsigned_abs() < *limit =>
            {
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
            (Built::List(lengths, elements), Cell::List(cells))
                if elements.nulls.len() + cells.len() <= MOST_ELEMENTS =>
            {
                lengths.push(cells.len());
                self.nulls.append_non_null();
                for cell in cells {
                    // Elements that were pushed cannot be taken back, so the row cannot become null.
                    elements
                        .push(cell)
                        .map_err(|_| Fault::Refused("an element does not fit its type".into()))?;
                }
            }
            (_, Cell::Text(_) | Cell::Bytes(_) | Cell::List(_)) => {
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
                array!(
                    $kind,
                    $values
                        .iter()
                        .map(|&value| value as $narrow)
                        .collect::<Vec<_>>()
                )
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
                Arc::new(ListArray::new(
                    field,
                    OffsetBuffer::from_lengths(lengths),
                    elements,
                    nulls,
                ))
            }
        }
    }
}
