//! What a picture and a usage make of one field: its size, its storage and its type.

use super::entry::{Entry, Usage};
use super::picture::{Class, Picture};
use crate::layout::{Column, Sign, Storage, Type};

/// A field's size in bytes, and how to read it.
pub fn field(entry: &Entry) -> Result<(usize, Column), &'static str> {
    let usage = entry.usage.unwrap_or(Usage::Display);
    let plain = |kind| Column {
        kind: Some(kind),
        ..Column::default()
    };
    let Picture {
        class,
        length,
        digits,
        places,
        signed,
    } = match (usage, entry.picture) {
        (Usage::Float(size), _) => {
            return Ok((
                size,
                Column {
                    storage: Some(Storage::Float),
                    ..Column::default()
                },
            ));
        }
        (_, Some(picture)) => picture,
        (_, None) => return Err("the entry has no picture and no entries below it"),
    };
    let unsigned = (!signed).then_some(Sign::Unsigned);
    let with_sign = length + entry.sign.map_or(0, Sign::width);
    let fewest_bytes = |sign_bits: u32| {
        ((10u128.pow(digits as u32) - 1).ilog2() + 1 + sign_bits).div_ceil(8) as usize
    };
    let word_size = || match digits {
        ..=4 => 2,
        5..=9 => 4,
        10..=18 => 8,
        _ => fewest_bytes(1),
    };
    let (size, storage, sign) = match (class, usage) {
        (Class::Text, Usage::Display) => return Ok((length, plain(Type::String))),
        (Class::Scientific, Usage::Display) => return Ok((length, plain(Type::Float64))),
        (Class::Edited { .. }, Usage::Display) => (with_sign, Storage::Edited, None),
        (Class::Number, Usage::Display) => (with_sign, Storage::Zoned, entry.sign.or(unsigned)),
        (Class::Number, Usage::Packed) => (digits / 2 + 1, Storage::Packed, unsigned),
        (Class::Number, Usage::Binary) => (word_size(), Storage::Binary, unsigned),
        (Class::Number, Usage::Native) => (word_size(), Storage::Native, unsigned),
        (Class::Number, Usage::Compact) => (fewest_bytes(signed.into()), Storage::Binary, unsigned),
        (Class::Text, Usage::Compact) if length <= 8 => (length, Storage::Binary, unsigned),
        _ => return Err("a picture of text or with editing marks cannot be binary or packed"),
    };
    // These two may hold more than their picture's digits, so their size gives their type.
    let by_size = matches!(usage, Usage::Native | Usage::Compact);
    let column = Column {
        kind: (!by_size).then(|| Type::holding_digits(digits, places)),
        format: (class
            == Class::Edited {
                decimal_comma: true,
            })
        .then(|| "1.234,5".into()),
        implied_decimals: (places != 0).then_some(places),
        storage: Some(storage),
        sign,
        ..Column::default()
    };
    Ok((size, column))
}
