//! Copies an Arrow array into one of our columns.

use arrow_array::Array;
use arrow_array::cast::AsArray;
use arrow_array::types::Decimal128Type;
use arrow_cast::{CastOptions, cast_with_options};
use arrow_schema::DataType;

use super::arrow_error;
use super::nested::{element_range, pack_array};
use super::types::arrow_type;
use crate::column::{Arena, ColumnBuffer, PhysicalType, Span};
use crate::error::Result;
use crate::layout::Type;

/// Replaces the contents of `column` with the values of `array`, and appends their text to `text`.
/// Fails if a value does not fit `data_type`.
pub fn from_array(
    array: &dyn Array,
    data_type: Type,
    column: &mut ColumnBuffer,
    text: &mut Arena,
) -> Result<()> {
    let cast_type = match data_type {
        Type::Nested(_) => return pack_array(array, data_type, column, text),
        Type::Bool | Type::Int8 | Type::Int16 => DataType::Int32,
        _ => arrow_type(data_type),
    };
    // A "safe" cast would turn a value that does not fit into a null.
    let strict = CastOptions {
        safe: false,
        ..CastOptions::default()
    };
    let array = cast_with_options(array, &cast_type, &strict).map_err(arrow_error)?;
    column.clear();
    match array.logical_nulls() {
        Some(nulls) => column.present.extend(nulls.iter().map(u8::from)),
        None => column.present.resize(array.len(), 1),
    }
    push_values(&array, data_type, column, text)
}

/// Appends the values that are not null. `array` has been cast, and `column.present` is filled.
fn push_values(
    array: &dyn Array,
    data_type: Type,
    column: &mut ColumnBuffer,
    text: &mut Arena,
) -> Result<()> {
    match (data_type, PhysicalType::of(data_type)) {
        (Type::String, _) => {
            let strings = array.as_string::<i32>();
            push_spans(column, strings.value_offsets(), strings.values(), text);
        }
        (Type::Binary, _) => {
            let binaries = array.as_binary::<i32>();
            push_spans(column, binaries.value_offsets(), binaries.values(), text);
        }
        (_, PhysicalType::WideDecimal) => {
            let decimals = array.as_primitive::<Decimal128Type>();
            column.wide.extend(decimals.iter().flatten());
        }
        (Type::Decimal { .. }, _) => {
            // Arrow lets a value exceed its type's precision, and narrowing it would change it.
            let decimals = array.as_primitive::<Decimal128Type>();
            decimals
                .validate_decimal_precision(decimals.precision())
                .map_err(arrow_error)?;
            push_words(column, decimals.values(), |value| value as i64);
        }
        (_, PhysicalType::Int64 | PhysicalType::Float64) => {
            push_words(column, array.to_data().buffer::<i64>(0), |word| word);
        }
        _ => push_words(column, array.to_data().buffer::<i32>(0), i64::from),
    }
    Ok(())
}

/// Copies the `bytes` of all rows at once, which is quicker than value by value.
fn push_spans(column: &mut ColumnBuffer, offsets: &[i32], bytes: &[u8], text: &mut Arena) {
    let used = element_range(offsets);
    let copy = text.push(&bytes[used.clone()]);
    let position = |offset: i32| offset as usize - used.start + copy.start as usize;
    let pairs = offsets.iter().zip(&offsets[1..]);
    let spans = pairs.map(|(&start, &end)| Span::new(position(start), position(end)));
    column.spans.extend(spans);
    column.drop_null_values();
}

/// `slots` has an element for each row. Appends those of the rows that are present.
fn push_words<S: Copy>(column: &mut ColumnBuffer, slots: &[S], to_word: impl Fn(S) -> i64) {
    let slots = &slots[..column.present.len()];
    column.words.extend(slots.iter().map(|&slot| to_word(slot)));
    column.drop_null_values();
}
