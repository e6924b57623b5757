//! Decodes numbers as COBOL stores them. This is how each storage holds -123:
//!
//! | Storage | Bytes | |
//! |---|---|---|
//! | Zoned | `F1 F2 D3`, or `12L` in ASCII | A digit a byte. One is *overpunched* with the sign, unless that is separate |
//! | Packed | `12 3D` | A digit a nibble, and then the sign |
//! | Binary | `FF 85` | Two's complement |
//! | Edited | `$**123CR` | Text as it was printed in a report |
//! | IBM float | `C2 7B 00 00` | A sign, a power of 16 and a fraction |
//!
//! A field is decoded from its raw bytes, before any change of encoding. The result is the unscaled
//! value, to which the caller applies `implied_decimals`. A blank field is null, unless it is binary.

mod decode;
mod digits;
mod edited;
#[cfg(test)]
mod tests;

use super::fast::storage::{FastDecoder, FastStorage};
use crate::input::code_pages::is_ebcdic;
use crate::layout::{ColumnSpec, MAX_PRECISION, Sign, Storage, Type};

/// What a stored field holds.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum StoredValue {
    /// The field is all spaces or all NULs.
    Null,
    Int(i64),
    /// An integer that does not fit an `Int`.
    Wide(i128),
    Float(f64),
}

impl StoredValue {
    #[inline]
    fn integer(value: i128) -> Self {
        i64::try_from(value).map_or(Self::Wide(value), Self::Int)
    }

    /// The integer, before implied decimals. `None` for a null or a float.
    pub fn unscaled(self) -> Option<i128> {
        match self {
            Self::Int(value) => Some(value.into()),
            Self::Wide(value) => Some(value),
            Self::Null | Self::Float(_) => None,
        }
    }
}

/// The decoder of one column of stored numbers.
#[derive(Clone, Debug)]
pub struct StorageDecoder {
    /// Never `Native` or `Float`, whose meaning the input's encoding has decided.
    storage: Storage,
    sign: Sign,
    is_ebcdic: bool,
    /// In bytes. 0 if the column does not declare one.
    width: usize,
    implied_decimals: i8,
    /// An edited number's decimal point: `.` or `,`.
    point: u8,
    /// For edited numbers in EBCDIC, each byte's [`edited_symbol`].
    ascii_table: Option<Box<[u8; 256]>>,
}

impl StorageDecoder {
    /// `None` for a column of plain text. `code_page` is the input's, if that is a single-byte one.
    pub fn new(column: &ColumnSpec, code_page: Option<&'static [char; 256]>) -> Option<Self> {
        let ebcdic = code_page.filter(|table| is_ebcdic(table));
        // An EBCDIC file is taken to come from a mainframe, and any other from a little-endian machine.
        let storage = match (column.storage?, ebcdic) {
            (Storage::Native, Some(_)) => Storage::Binary,
            (Storage::Native, None) => Storage::BinaryLe,
            (Storage::Float, Some(_)) => Storage::IbmFloat,
            (Storage::Float, None) => Storage::IeeeFloatLe,
            (storage, _) => storage,
        };
        let width = match (column.width, column.start, column.end) {
            (Some(width), ..) => width,
            (None, Some(start), Some(end)) => (end + 1).saturating_sub(start),
            _ => 0,
        };
        let format = column.format.as_deref().unwrap_or_default();
        let has_decimal_comma = format.rfind(',') > format.rfind('.');
        let edited_code_page = ebcdic.filter(|_| storage == Storage::Edited);
        Some(Self {
            storage,
            sign: column.sign.unwrap_or(Sign::Trailing),
            is_ebcdic: ebcdic.is_some(),
            width,
            implied_decimals: column.implied_decimals.unwrap_or(0),
            point: if has_decimal_comma { b',' } else { b'.' },
            ascii_table: edited_code_page.map(|table| Box::new(table.map(edited_symbol))),
        })
    }

    /// How many digits a zoned or packed field has, leading zeros included. 0 for other storages.
    pub fn digit_count(&self) -> usize {
        let digits = match self.storage {
            Storage::Zoned | Storage::Packed => self.digits_in(self.width),
            _ => 0,
        };
        digits.min(MAX_PRECISION.into())
    }

    /// How many digits fit in a packed, edited or zoned field of `width` bytes.
    fn digits_in(&self, width: usize) -> usize {
        match self.storage {
            Storage::Packed => (2 * width).saturating_sub(1),
            Storage::Edited => width,
            _ => width.saturating_sub(self.sign.width()),
        }
    }

    /// The type that holds whatever a field of `width` bytes can.
    pub fn default_type(&self, width: usize, implied_decimals: i8) -> Type {
        let digits = match self.storage {
            Storage::IeeeFloat | Storage::IeeeFloatLe if width == 4 => return Type::Float32,
            // Even a 4-byte IBM float has a wider range than a float32.
            storage if storage.is_float() => return Type::Float64,
            Storage::Binary | Storage::BinaryLe => {
                let sign_bits = u32::from(self.sign != Sign::Unsigned);
                let value_bits = 8 * width.clamp(1, 16) as u32 - sign_bits;
                match (value_bits, implied_decimals) {
                    (..32, 0) => return Type::Int32,
                    (..64, 0) => return Type::Int64,
                    _ => (u128::MAX >> (128 - value_bits)).ilog10() as usize + 1,
                }
            }
            _ => self.digits_in(width),
        };
        Type::holding_digits(digits.max(1), implied_decimals)
    }

    /// The fast decoder for unscaled values from `min` to `max`, if this storage and width have one.
    pub fn fast_decoder(&self, min: i64, max: i64) -> Option<FastDecoder> {
        let is_signed = self.sign != Sign::Unsigned;
        let storage = match (self.storage, self.width, self.sign) {
            (Storage::Packed, 1..=8, _) => FastStorage::Packed,
            (Storage::Binary, 1..=8, _) => FastStorage::Binary { is_signed },
            (Storage::Zoned, 1..=16, Sign::Trailing | Sign::Unsigned) => FastStorage::Zoned {
                is_ebcdic: self.is_ebcdic,
            },
            _ => return None,
        };
        Some(FastDecoder {
            storage,
            width: self.width as u64,
            min: if is_signed { min } else { 0 },
            max,
        })
    }
}

/// A character as ASCII, with `$` for any currency sign and `?` for others that ASCII lacks.
fn edited_symbol(c: char) -> u8 {
    match c {
        '€' | '£' | '¥' | '¤' => b'$',
        _ if c.is_ascii() => c as u8,
        _ => b'?',
    }
}
