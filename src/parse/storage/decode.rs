//! Decodes one stored field exactly. The fast decoder is tested against this one.

use super::digits::{
    BAD_DIGIT, BAD_SIGN, DecodeResult, TOO_LONG, append_digit, ibm_float, is_minus, packed_digits,
    unsigned_packed_digits, zoned_digits,
};
use super::{HIGH_VALUE, StorageDecoder, StoredValue};
use crate::input::EBCDIC_SPACE;
use crate::layout::{Sign, Storage};

const EBCDIC_ZERO: u8 = 0xF0;
const EBCDIC_PLUS: u8 = 0x4E;
const EBCDIC_MINUS: u8 = 0x60;

impl StorageDecoder {
    /// The value of one field, or the reason why it has none.
    #[inline]
    pub fn decode(&self, bytes: &[u8]) -> DecodeResult<StoredValue> {
        if bytes.len() < self.width.max(1) && self.storage != Storage::Edited {
            return self.null_if_blank(bytes, "the record ends in the middle of it");
        }
        let decoded = match self.storage {
            Storage::Packed => self.decode_packed(bytes),
            Storage::Zoned => self
                .decode_zoned(bytes)
                .or_else(|reason| self.decode_left_justified(bytes).ok_or(reason)),
            Storage::UnsignedPacked => unsigned_packed_digits(bytes).map(StoredValue::integer),
            Storage::Edited => self.decode_edited(bytes),
            Storage::Binary => self.decode_binary(bytes.iter()),
            Storage::BinaryLe => self.decode_binary(bytes.iter().rev()),
            _ => return self.decode_float(bytes),
        };
        match decoded {
            Ok(value) if !self.fits_picture(value) && self.is_blank(bytes) => Ok(StoredValue::Null),
            Ok(value) => Ok(value),
            Err(reason) => self.null_if_blank(bytes, reason),
        }
    }

    /// `42` and then spaces or NULs. With implied decimals it is unknown which digits those are.
    #[cold]
    fn decode_left_justified(&self, bytes: &[u8]) -> Option<StoredValue> {
        let last = bytes
            .iter()
            .rposition(|&byte| byte != self.space() && byte != 0)?;
        // A letter would pass for a digit with a sign, and text for a number.
        let zero = if self.is_ebcdic { EBCDIC_ZERO } else { b'0' };
        if self.implied_decimals != 0 || bytes[last].wrapping_sub(zero) > 9 {
            return None;
        }
        self.decode_zoned(&bytes[..=last]).ok()
    }

    fn is_blank(&self, bytes: &[u8]) -> bool {
        let is_filled_with = |filler| bytes.iter().all(|&byte| byte == filler);
        [self.space(), 0, HIGH_VALUE]
            .into_iter()
            .any(is_filled_with)
    }

    /// A field that is not a number is null if it is blank, and otherwise an error for `reason`.
    #[cold]
    fn null_if_blank(&self, bytes: &[u8], reason: &'static str) -> DecodeResult<StoredValue> {
        if self.is_blank(bytes) {
            Ok(StoredValue::Null)
        } else {
            Err(reason)
        }
    }

    pub(super) fn space(&self) -> u8 {
        if self.is_ebcdic { EBCDIC_SPACE } else { b' ' }
    }

    #[inline]
    pub(super) fn apply_sign(
        &self,
        magnitude: i128,
        is_negative: bool,
    ) -> DecodeResult<StoredValue> {
        if self.sign == Sign::Unsigned && is_negative && magnitude != 0 {
            return Err("it is negative, but the field is unsigned");
        }
        let value = if is_negative { -magnitude } else { magnitude };
        Ok(StoredValue::integer(value))
    }

    #[inline]
    fn decode_packed(&self, bytes: &[u8]) -> DecodeResult<StoredValue> {
        let (magnitude, is_negative) = packed_digits(bytes)?;
        self.apply_sign(magnitude, is_negative)
    }

    /// `bytes` gives the most significant byte first.
    #[inline]
    fn decode_binary<'a>(
        &self,
        mut bytes: impl ExactSizeIterator<Item = &'a u8>,
    ) -> DecodeResult<StoredValue> {
        let len = bytes.len();
        let Some(&first) = bytes.next() else {
            return Ok(StoredValue::Null);
        };
        let top = if self.sign == Sign::Unsigned {
            i64::from(first)
        } else {
            i64::from(first.cast_signed())
        };
        // An unsigned number with its top bit set needs one bit more than its own size.
        let fits_in = |size: usize| len < size || len == size && top < 0x80;
        if fits_in(size_of::<i64>()) {
            let value = bytes.fold(top, |value, &byte| value << 8 | i64::from(byte));
            Ok(StoredValue::Int(value))
        } else if fits_in(size_of::<i128>()) {
            let value = bytes.fold(top.into(), |value, &byte| value << 8 | i128::from(byte));
            Ok(StoredValue::integer(value))
        } else {
            Err(TOO_LONG)
        }
    }

    fn decode_float(&self, bytes: &[u8]) -> DecodeResult<StoredValue> {
        let float = if let Ok(single) = bytes.try_into() {
            match self.storage {
                Storage::IbmFloat => ibm_float(u64::from(u32::from_be_bytes(single)) << 32),
                Storage::IeeeFloat => f32::from_be_bytes(single).into(),
                _ => f32::from_le_bytes(single).into(),
            }
        } else if let Ok(double) = bytes.try_into() {
            match self.storage {
                Storage::IbmFloat => ibm_float(u64::from_be_bytes(double)),
                Storage::IeeeFloat => f64::from_be_bytes(double),
                _ => f64::from_le_bytes(double),
            }
        } else {
            return Err("a float has 4 or 8 bytes");
        };
        Ok(StoredValue::Float(float))
    }

    /// The digit in a byte that also holds the sign, and whether that is a minus.
    #[inline]
    pub(super) fn overpunched_digit(&self, byte: u8) -> DecodeResult<(u8, bool)> {
        if self.is_ebcdic {
            let digit = byte & 0xF;
            if digit > 9 {
                return Err(BAD_DIGIT);
            }
            return Ok((digit, is_minus(byte >> 4)?));
        }
        match byte {
            b'0'..=b'9' => Ok((byte - b'0', false)),
            // What EBCDIC's signed digits become when they are translated as text.
            b'{' => Ok((0, false)),
            b'}' => Ok((0, true)),
            b'A'..=b'I' => Ok((byte - b'A' + 1, false)),
            b'J'..=b'R' => Ok((byte - b'J' + 1, true)),
            // What compilers for ASCII machines write.
            b'p'..=b'y' => Ok((byte - b'p', true)),
            _ => Err(BAD_SIGN),
        }
    }

    /// Leading spaces are skipped. A `+` or `-` at either end is accepted, whatever sign is
    /// declared.
    #[inline]
    fn decode_zoned(&self, bytes: &[u8]) -> DecodeResult<StoredValue> {
        let [zero, plus, minus] = if self.is_ebcdic {
            [EBCDIC_ZERO, EBCDIC_PLUS, EBCDIC_MINUS]
        } else {
            *b"0+-"
        };
        let is_sign = |byte: u8| byte == plus || byte == minus;
        let leading_spaces = bytes
            .iter()
            .take_while(|&&byte| byte == self.space())
            .count();
        let bytes = &bytes[leading_spaces..];
        let (magnitude, is_negative) = match (bytes, self.sign) {
            (&[first, ref rest @ ..], _) if is_sign(first) && !rest.is_empty() => {
                (zoned_digits(0, rest, zero)?, first == minus)
            }
            (&[ref rest @ .., last], _) if is_sign(last) && !rest.is_empty() => {
                (zoned_digits(0, rest, zero)?, last == minus)
            }
            // Some programs write a space for a separate plus. A leading one was skipped above.
            (&[ref rest @ .., last], Sign::TrailingSeparate) if last == self.space() => {
                (zoned_digits(0, rest, zero)?, false)
            }
            ([_, ..], Sign::LeadingSeparate) if bytes.len() < self.width => {
                (zoned_digits(0, bytes, zero)?, false)
            }
            ([], _) | (_, Sign::LeadingSeparate | Sign::TrailingSeparate) => return Err(BAD_SIGN),
            (&[first, ref rest @ ..], Sign::Leading) => {
                let (digit, is_negative) = self.overpunched_digit(first)?;
                (zoned_digits(digit, rest, zero)?, is_negative)
            }
            (&[ref rest @ .., last], _) => {
                let (digit, is_negative) = self.overpunched_digit(last)?;
                let leading = zoned_digits(0, rest, zero)?;
                (append_digit(leading, digit)?, is_negative)
            }
        };
        self.apply_sign(magnitude, is_negative)
    }
}
