//! Works out a field's size, storage and type from its PICTURE and its USAGE.

use super::entry::{CobolEntry, Usage};
use super::picture::{Category, Picture};
use crate::layout::{Characters, ColumnSpec, Sign, Storage, Type};

/// The fewest bytes that hold any number of `digits` digits in binary.
fn min_binary_size(digits: usize, signed: bool) -> usize {
    let bits = (10u128.pow(digits as u32) - 1).ilog2() + 1;
    (bits + u32::from(signed)).div_ceil(8) as usize
}

/// The size of a COMP or COMP-5 field: a halfword, a fullword or a doubleword where one is enough.
fn binary_size(digits: usize) -> usize {
    match digits {
        ..=4 => 2,
        5..=9 => 4,
        10..=18 => 8,
        _ => min_binary_size(digits, true),
    }
}

/// The number of bytes to a multiple of which SYNCHRONIZED moves `entry`, as IBM's compilers do.
pub fn alignment(entry: &CobolEntry) -> usize {
    let digits = entry.picture.map_or(0, |picture| picture.digits);
    match entry.usage.filter(|_| entry.synchronized) {
        Some(Usage::Binary | Usage::Native | Usage::LittleEndian) => binary_size(digits).min(4),
        Some(Usage::Float(size)) => size,
        Some(Usage::Address { alignment, .. }) => alignment,
        _ => 1,
    }
}

/// A field of two bytes for each character. A number in UTF-16 is decoded, and then read as text.
fn describe_wide_field(
    entry: &CobolEntry,
    picture: Picture,
    characters: Characters,
) -> Result<(usize, ColumnSpec), &'static str> {
    let sign_width = entry.sign.map_or(0, Sign::width);
    let mut column = ColumnSpec {
        data_type: Some(Type::String),
        characters: Some(characters),
        ..ColumnSpec::default()
    };
    if picture.category == Category::Number {
        if picture.signed && sign_width == 0 {
            return Err("a signed NATIONAL number needs SIGN SEPARATE");
        }
        column.data_type = Some(Type::holding_digits(picture.digits, picture.places));
        column.implied_decimals = (picture.places != 0).then_some(picture.places);
    }
    Ok((2 * (picture.length + sign_width), column))
}

/// A field's size in bytes, and a column that reads it, without its name and position.
pub fn describe_field(entry: &CobolEntry) -> Result<(usize, ColumnSpec), &'static str> {
    let usage = entry.usage.unwrap_or(Usage::Display);
    if let Usage::Float(size) = usage {
        let column = ColumnSpec {
            storage: Some(Storage::Float),
            ..ColumnSpec::default()
        };
        return Ok((size, column));
    }
    if let Usage::Address { size, .. } = usage {
        return Ok((size, ColumnSpec::default()));
    }
    let picture = entry
        .picture
        .ok_or("the entry has no picture and no entries below it")?;
    let Picture {
        category,
        length,
        digits,
        places,
        signed,
    } = picture;
    let plain = |data_type| ColumnSpec {
        data_type: Some(data_type),
        ..ColumnSpec::default()
    };
    let unsigned = (!signed).then_some(Sign::Unsigned);
    let with_sign = length + entry.sign.map_or(0, Sign::width);
    let (size, storage, sign) = match (category, usage) {
        (Category::Wide { is_national: true }, Usage::Display) | (_, Usage::National) => {
            return describe_wide_field(entry, picture, Characters::National);
        }
        (Category::Wide { .. }, Usage::Display | Usage::DoubleByte) => {
            return describe_wide_field(entry, picture, Characters::DoubleByte);
        }
        (_, Usage::DoubleByte) => return Err("DISPLAY-1 needs a picture of G or N"),
        (Category::Text, Usage::Display) => return Ok((length, plain(Type::String))),
        (Category::Scientific, Usage::Display) => return Ok((length, plain(Type::Float64))),
        (Category::Edited { .. }, Usage::Display) => (with_sign, Storage::Edited, None),
        (Category::Number, Usage::Display) => (with_sign, Storage::Zoned, entry.sign.or(unsigned)),
        (Category::Number, Usage::UnsignedPacked) if !signed => {
            (digits.div_ceil(2), Storage::UnsignedPacked, unsigned)
        }
        (Category::Number, Usage::LittleEndian) => {
            (binary_size(digits), Storage::BinaryLe, unsigned)
        }
        // Micro Focus and GnuCOBOL store a signed COMP-6 as COMP-3.
        (Category::Number, Usage::Packed | Usage::UnsignedPacked) => {
            (digits / 2 + 1, Storage::Packed, unsigned)
        }
        (Category::Number, Usage::Binary) => (binary_size(digits), Storage::Binary, unsigned),
        (Category::Number, Usage::Native) => (binary_size(digits), Storage::Native, unsigned),
        (Category::Number, Usage::Compact) => {
            (min_binary_size(digits, signed), Storage::Binary, unsigned)
        }
        (Category::Text, Usage::Compact) if length <= 8 => (length, Storage::Binary, unsigned),
        _ => return Err("a picture of text or with editing marks cannot be binary or packed"),
    };
    // COMP-5 and COMP-X may hold more than their picture's digits, so their size decides their
    // type.
    let by_size = matches!(usage, Usage::Native | Usage::Compact);
    let accepts_any_bytes = matches!(
        storage,
        Storage::Binary | Storage::BinaryLe | Storage::UnsignedPacked
    );
    let column = ColumnSpec {
        data_type: (!by_size).then(|| Type::holding_digits(digits, places)),
        format: (category
            == Category::Edited {
                decimal_comma: true,
            })
        .then(|| "1.234,5".into()),
        implied_decimals: (places != 0).then_some(places),
        storage: Some(storage),
        digits: (accepts_any_bytes && !by_size).then_some(digits as u8),
        sign,
        ..ColumnSpec::default()
    };
    Ok((size, column))
}
