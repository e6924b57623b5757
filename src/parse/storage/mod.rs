//! Decodes numbers as COBOL stores them. This is how each storage holds -123:
//!
//! | Storage | Bytes | |
//! |---|---|---|
//! | Zoned | `F1 F2 D3`, or `12L` in ASCII | A digit a byte. One is *overpunched* with the sign, unless that is separate |
//! | Packed | `12 3D` | A digit a nibble, and then the sign |
//! | Unsigned packed | `01 23`, for 123 | A digit a nibble, and no sign |
//! | Binary | `FF 85` | Two's complement |
//! | Edited | `$**123CR` | Text as it was printed in a report |
//! | IBM float | `C2 7B 00 00` | A sign, a power of 16 and a fraction |
//!
//! A field is decoded from its raw bytes, before any change of encoding. The result is the unscaled
//! value, to which the caller applies `implied_decimals`. A field of spaces, NULs or HIGH-VALUES is
//! null, unless those bytes are a number that it can hold.

mod decode;
mod digits;
mod edited;
#[cfg(test)]
mod tests;

use std::borrow::Cow;

use super::fast::storage::{FastDecoder, FastStorage};
use crate::input::code_pages::is_ebcdic;
use crate::layout::{ColumnSpec, FloatFormat, MAX_PRECISION, Sign, Storage, Type};

/// The byte of COBOL's HIGH-VALUES, with which programs mark a field that has no value.
pub const HIGH_VALUE: u8 = 0xFF;

/// What a stored field holds.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum StoredValue {
    /// The field is all spaces, NULs or HIGH-VALUES.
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
    declared_storage: Storage,
    /// Never `Native` or `Float`, whose meaning the input's encoding has decided.
    storage: Storage,
    sign: Sign,
    is_ebcdic: bool,
    /// In bytes. 0 if the column does not declare one.
    width: usize,
    implied_decimals: i8,
    /// The largest number that its picture has digits for, if the bytes can hold a larger one.
    picture_max: Option<i128>,
    /// An edited number's decimal point: `.` or `,`.
    point: u8,
    /// For edited numbers in EBCDIC, each byte's [`edited_symbol`].
    ascii_table: Option<Box<[u8; 256]>>,
}

impl StorageDecoder {
    /// `None` for a column of plain text. `code_page` is the input's, if that is a single-byte one.
    pub fn new(column: &ColumnSpec, code_page: Option<&'static [char; 256]>) -> Option<Self> {
        let storage = column.storage?;
        let width = match (column.width, column.start, column.end) {
            (Some(width), ..) => width,
            (None, Some(start), Some(end)) => (end + 1).saturating_sub(start),
            _ => 0,
        };
        let format = column.format.as_deref().unwrap_or_default();
        let has_decimal_comma = format.rfind(',') > format.rfind('.');
        let largest = |digits: u8| 10i128.pow(digits.min(MAX_PRECISION).into()) - 1;
        let decoder = Self {
            declared_storage: storage,
            storage,
            sign: column.sign.unwrap_or(Sign::Trailing),
            is_ebcdic: false,
            width,
            implied_decimals: column.implied_decimals.unwrap_or(0),
            picture_max: column.digits.map(largest),
            point: if has_decimal_comma { b',' } else { b'.' },
            ascii_table: None,
        };
        Some(decoder.in_code_page(code_page.filter(|table| is_ebcdic(table))))
    }

    fn in_code_page(mut self, ebcdic: Option<&[char; 256]>) -> Self {
        // An EBCDIC file is taken to come from a mainframe, and any other from a little-endian
        // machine.
        self.storage = match (self.declared_storage, ebcdic) {
            (Storage::Native, Some(_)) => Storage::Binary,
            (Storage::Native, None) => Storage::BinaryLe,
            (Storage::Float, Some(_)) => Storage::IbmFloat,
            (Storage::Float, None) => Storage::IeeeFloatLe,
            (storage, _) => storage,
        };
        self.is_ebcdic = ebcdic.is_some();
        let edited_code_page = ebcdic.filter(|_| self.storage == Storage::Edited);
        self.ascii_table = edited_code_page.map(|table| Box::new(table.map(edited_symbol)));
        self
    }

    /// This decoder for another input of the same table, whose code page is `ebcdic` if it has one.
    pub fn for_input(&self, ebcdic: Option<&[char; 256]>) -> Cow<'_, Self> {
        if self.is_ebcdic == ebcdic.is_some() {
            return Cow::Borrowed(self);
        }
        Cow::Owned(self.clone().in_code_page(ebcdic))
    }

    /// Applies `--float-format`, if the column is a float that names no format of its own.
    pub fn with_float_format(mut self, format: Option<FloatFormat>) -> Self {
        if let (Storage::Float, Some(format)) = (self.declared_storage, format) {
            self.declared_storage = match format {
                FloatFormat::Ibm => Storage::IbmFloat,
                FloatFormat::Ieee => Storage::IeeeFloat,
                FloatFormat::IeeeLe => Storage::IeeeFloatLe,
            };
            self.storage = self.declared_storage;
        }
        self
    }

    /// Whether `value` has no more digits than the column's picture.
    #[inline]
    pub fn fits_picture(&self, value: StoredValue) -> bool {
        let compared = self.picture_max.zip(value.unscaled());
        compared.is_none_or(|(max, value)| (-max..=max).contains(&value))
    }

    /// How many digits a zoned or packed field has, leading zeros included. 0 for other storages.
    pub fn digit_count(&self) -> usize {
        let digits = match self.storage {
            Storage::UnsignedPacked if let Some(max) = self.picture_max => {
                max.checked_ilog10().map_or(0, |log| log as usize + 1)
            }
            Storage::Zoned | Storage::Packed | Storage::UnsignedPacked => {
                self.digits_in(self.width)
            }
            _ => 0,
        };
        digits.min(MAX_PRECISION.into())
    }

    /// How many digits fit in a packed, edited or zoned field of `width` bytes.
    fn digits_in(&self, width: usize) -> usize {
        match self.storage {
            Storage::Packed => (2 * width).saturating_sub(1),
            Storage::UnsignedPacked => 2 * width,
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

    /// The fast decoder for unscaled values from `min` to `max`, if this storage and width have
    /// one.
    pub fn fast_decoder(&self, min: i64, max: i64) -> Option<FastDecoder> {
        let is_signed = self.sign != Sign::Unsigned;
        let storage = match (self.storage, self.width, self.sign) {
            (Storage::Packed, 1..=8, _) => FastStorage::Packed,
            (Storage::UnsignedPacked, 1..=7, _) => FastStorage::UnsignedPacked,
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
            // A larger value may be spaces, which the exact decoder makes null.
            max: self
                .picture_max
                .map_or(max, |limit| limit.min(max.into()) as i64),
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
