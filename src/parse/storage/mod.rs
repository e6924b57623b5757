//! Numbers as COBOL stores them: zoned, packed, binary, edited, and IBM's floats.
//!
//! A field is decoded from its raw bytes, before any change of encoding, and to its stored
//! digits: the caller applies `implied_decimals`. A blank field is null, unless it is binary.

mod decode;
mod digits;
#[cfg(test)]
mod tests;

use super::fast::stored::{FastStored, Kind};
use crate::input::ebcdic::is_ebcdic;
use crate::layout::{Column, MAX_PRECISION, Sign, Storage, Type};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Decoded {
    Null,
    Int(i64),
    /// Only what does not fit an `Int`.
    Wide(i128),
    Float(f64),
}

impl Decoded {
    pub fn digits(self) -> Option<i128> {
        match self {
            Self::Int(digits) => Some(digits.into()),
            Self::Wide(digits) => Some(digits),
            Self::Null | Self::Float(_) => None,
        }
    }
}

/// The decoder of one column.
#[derive(Clone, Debug)]
pub struct Stored {
    /// Never `Native` or `Float`: the encoding settles those.
    storage: Storage,
    sign: Sign,
    ebcdic: bool,
    /// 0 where the column does not state one.
    width: usize,
    places: i8,
    point: u8,
    /// Each byte of an EBCDIC field as ASCII, with `$` for any currency and `?` for the rest.
    ascii: Option<Box<[u8; 256]>>,
}

impl Stored {
    /// `None` for a column of plain text. `code_page` is the file's, if that is a single-byte one.
    pub fn new(column: &Column, code_page: Option<&'static [char; 256]>) -> Option<Self> {
        let ebcdic = code_page.filter(|table| is_ebcdic(table));
        let storage = match (column.storage?, ebcdic) {
            (Storage::Native, Some(_)) => Storage::Binary,
            (Storage::Native, None) => Storage::BinaryLe,
            (Storage::Float, Some(_)) => Storage::IbmFloat,
            (Storage::Float, None) => Storage::IeeeFloatLe,
            (storage, _) => storage,
        };
        let narrow = |c: char| match c {
            '€' | '£' | '¥' | '¤' => b'$',
            _ => u8::try_from(c).ok().filter(u8::is_ascii).unwrap_or(b'?'),
        };
        let spanned = column
            .start
            .zip(column.end)
            .map(|(start, end)| (end + 1).saturating_sub(start));
        let decimal_comma = column
            .format
            .as_ref()
            .is_some_and(|format| format.rfind(',') > format.rfind('.'));
        Some(Self {
            storage,
            sign: column.sign.unwrap_or(Sign::Trailing),
            ebcdic: ebcdic.is_some(),
            width: column.width.or(spanned).unwrap_or(0),
            places: column.implied_decimals.unwrap_or(0),
            point: if decimal_comma { b',' } else { b'.' },
            ascii: ebcdic
                .filter(|_| storage == Storage::Edited)
                .map(|table| Box::new(table.map(narrow))),
        })
    }

    /// How many digits a zoned or packed field spells out, its leading zeros included.
    pub fn digit_places(&self) -> usize {
        match self.storage {
            Storage::Zoned => self.width.saturating_sub(self.sign.width()),
            Storage::Packed => (2 * self.width).saturating_sub(1),
            _ => 0,
        }
        .min(MAX_PRECISION.into())
    }

    /// The type that holds whatever a field of `width` bytes can.
    pub fn default_type(&self, width: usize, implied_decimals: i8) -> Type {
        let digits = match self.storage {
            Storage::IeeeFloat | Storage::IeeeFloatLe if width == 4 => return Type::Float32,
            // Even a short IBM float reaches further than a float32 does.
            storage if storage.is_float() => return Type::Float64,
            Storage::Packed => (2 * width).saturating_sub(1),
            Storage::Binary | Storage::BinaryLe => {
                let bits = 8 * width.clamp(1, 16) as u32 - u32::from(self.sign != Sign::Unsigned);
                match (bits, implied_decimals) {
                    (..32, 0) => return Type::Int32,
                    (..64, 0) => return Type::Int64,
                    _ => (u128::MAX >> (128 - bits)).ilog10() as usize + 1,
                }
            }
            Storage::Edited => width,
            _ => width.saturating_sub(self.sign.width()),
        };
        Type::holding_digits(digits.max(1), implied_decimals)
    }

    /// The fast decoder, if this column has one, for digits from `min` to `max`.
    pub fn fast(&self, min: i64, max: i64) -> Option<FastStored> {
        let signed = self.sign != Sign::Unsigned;
        let kind = match (self.storage, self.width, self.sign) {
            (Storage::Packed, 1..=8, _) => Kind::Packed,
            (Storage::Binary, 1..=8, _) => Kind::Binary { signed },
            (Storage::Zoned, 1..=16, Sign::Trailing | Sign::Unsigned) => Kind::Zoned {
                ebcdic: self.ebcdic,
            },
            _ => return None,
        };
        Some(FastStored {
            kind,
            width: self.width as u64,
            min: if signed { min } else { 0 },
            max,
        })
    }
}
