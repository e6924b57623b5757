//! Finds the values that a column's `missing` key lists.
//!
//! Unlike null markers, these are compared as numbers: `9` matches `09` and `9.0`.

use std::ops::RangeInclusive;

use super::block::{ColumnBlock, PendingNulls};
use crate::column::PhysicalType;
use crate::layout::{NumberRange, Type};
use crate::parse::number::{NumberFormat, NumberParts};

/// Lists as null the values of `block` that lie in one of `ranges`. They have been parsed as
/// `data_type`. In a column of strings, those that are numbers are compared.
pub fn find_missing(
    ranges: &[NumberRange],
    data_type: Type,
    block: &ColumnBlock<'_>,
    pending: &mut PendingNulls,
) {
    let column = &*block.column;
    let words = column.words.iter().copied();
    let floats = |round| ranges.iter().map(|range| range.floats(round)).collect();
    let unscaled = |scale| ranges.iter().map(|range| range.unscaled(scale)).collect();
    match data_type {
        Type::Decimal { scale, .. } if PhysicalType::of(data_type) == PhysicalType::WideDecimal => {
            find_in(unscaled(scale), column.wide.iter().copied(), pending);
        }
        Type::Decimal { scale, .. } => find_in(unscaled(scale), words.map(i128::from), pending),
        Type::Float64 => {
            let values = words.map(|word| f64::from_bits(word as u64));
            find_in(floats(|float| float), values, pending);
        }
        Type::Float32 => {
            let values = words.map(|word| f32::from_bits(word as u32).into());
            find_in(floats(|float| (float as f32).into()), values, pending);
        }
        _ if data_type.is_number() => find_in(unscaled(0), words.map(i128::from), pending),
        _ => {
            let cells = column.spans.iter();
            let values = cells.map(|&cell| float_or_nan(block.text.get(cell)));
            find_in(floats(|float| float), values, pending);
        }
    }
}

fn find_in<T: PartialOrd>(
    ranges: Vec<RangeInclusive<T>>,
    values: impl Iterator<Item = T>,
    pending: &mut PendingNulls,
) {
    for (index, value) in values.enumerate() {
        if ranges.iter().any(|range| range.contains(&value)) {
            pending.push_null(index);
        }
    }
}

/// NaN is in no range.
fn float_or_nan(text: &[u8]) -> f64 {
    let number = NumberParts::lex(text.trim_ascii(), NumberFormat::PLAIN);
    let float = number.and_then(|mut number| number.float64());
    float.unwrap_or(f64::NAN)
}
