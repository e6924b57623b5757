//! Decodes one stored field exactly. This defines what is right for the fast decoder too.

use super::digits::{BAD_DIGIT, BAD_SIGN, TOO_LONG, append, digits, ibm_float, is_minus, packed};
use super::{Decoded, Stored};
use crate::layout::{Sign, Storage};

/// The error is a reason that completes "this is no such number: …".
pub type Outcome = Result<Decoded, &'static str>;

impl Stored {
    #[inline]
    pub fn decode(&self, bytes: &[u8]) -> Outcome {
        if bytes.len() < self.width.max(1) && self.storage != Storage::Edited {
            return self.blank_or(bytes, "the record ends in the middle of it");
        }
        let decoded = match self.storage {
            Storage::Packed => {
                packed(bytes).and_then(|(digits, negative)| self.signed(digits, negative))
            }
            Storage::Zoned => self.zoned(bytes),
            Storage::Edited => self.edited(bytes),
            Storage::Binary => return self.binary(bytes.iter()),
            Storage::BinaryLe => return self.binary(bytes.iter().rev()),
            _ => return self.float(bytes),
        };
        decoded.or_else(|reason| self.blank_or(bytes, reason))
    }

    #[cold]
    fn blank_or(&self, bytes: &[u8], reason: &'static str) -> Outcome {
        let all = |filler| bytes.iter().all(|&byte| byte == filler);
        if all(self.space()) || all(0) {
            Ok(Decoded::Null)
        } else {
            Err(reason)
        }
    }

    fn space(&self) -> u8 {
        if self.ebcdic { 0x40 } else { b' ' }
    }

    #[inline]
    fn signed(&self, digits: i128, negative: bool) -> Outcome {
        if self.sign == Sign::Unsigned && negative && digits != 0 {
            return Err("it is negative, but the field is unsigned");
        }
        Ok(integer(if negative { -digits } else { digits }))
    }

    #[inline]
    fn binary<'a>(&self, mut bytes: impl ExactSizeIterator<Item = &'a u8>) -> Outcome {
        let length = bytes.len();
        let Some(&first) = bytes.next() else {
            return Ok(Decoded::Null);
        };
        let top = if self.sign == Sign::Unsigned {
            i64::from(first)
        } else {
            i64::from(first.cast_signed())
        };
        match length {
            ..=8 if length < 8 || top < 0x80 => Ok(Decoded::Int(
                bytes.fold(top, |all, &byte| all << 8 | i64::from(byte)),
            )),
            ..=16 if length < 16 || top < 0x80 => {
                Ok(integer(bytes.fold(top.into(), |all, &byte| {
                    all << 8 | i128::from(byte)
                })))
            }
            _ => Err(TOO_LONG),
        }
    }

    fn float(&self, bytes: &[u8]) -> Outcome {
        Ok(Decoded::Float(
            match (self.storage, bytes.try_into(), bytes.try_into()) {
                (Storage::IbmFloat, Ok(short), _) => {
                    ibm_float(u64::from(u32::from_be_bytes(short)) << 32)
                }
                (Storage::IbmFloat, _, Ok(long)) => ibm_float(u64::from_be_bytes(long)),
                (Storage::IeeeFloat, Ok(short), _) => f32::from_be_bytes(short).into(),
                (Storage::IeeeFloat, _, Ok(long)) => f64::from_be_bytes(long),
                (_, Ok(short), _) => f32::from_le_bytes(short).into(),
                (_, _, Ok(long)) => f64::from_le_bytes(long),
                _ => return Err("a float has 4 or 8 bytes"),
            },
        ))
    }

    /// A digit with a sign punched over it, and whether that is a minus.
    #[inline]
    fn punched(&self, byte: u8) -> Result<(u8, bool), &'static str> {
        match (self.ebcdic, byte) {
            (true, _) if byte & 0xF > 9 => Err(BAD_DIGIT),
            (true, _) => Ok((byte & 0xF, is_minus(byte >> 4)?)),
            (_, b'0'..=b'9') => Ok((byte - b'0', false)),
            (_, b'{') => Ok((0, false)),
            (_, b'}') => Ok((0, true)),
            (_, b'A'..=b'I') => Ok((byte - b'A' + 1, false)),
            (_, b'J'..=b'R') => Ok((byte - b'J' + 1, true)),
            (_, b'p'..=b'y') => Ok((byte - b'p', true)),
            _ => Err(BAD_SIGN),
        }
    }

    #[inline]
    fn zoned(&self, bytes: &[u8]) -> Outcome {
        let (zero, plus, minus) = if self.ebcdic {
            (0xF0, 0x4E, 0x60)
        } else {
            (b'0', b'+', b'-')
        };
        let is_sign = |byte: u8| byte == plus || byte == minus;
        let bytes = &bytes[bytes
            .iter()
            .take_while(|&&byte| byte == self.space())
            .count()..];
        let (digits, negative) = match (bytes, self.sign) {
            (&[first, ref rest @ ..], _) if is_sign(first) && !rest.is_empty() => {
                (digits(0, rest, zero)?, first == minus)
            }
            (&[ref rest @ .., last], _) if is_sign(last) && !rest.is_empty() => {
                (digits(0, rest, zero)?, last == minus)
            }
            // Some writers leave a space for plus.
            (&[ref rest @ .., last], Sign::TrailingSeparate) if last == self.space() => {
                (digits(0, rest, zero)?, false)
            }
            ([_, ..], Sign::LeadingSeparate) if bytes.len() < self.width => {
                (digits(0, bytes, zero)?, false)
            }
            ([], _) | (_, Sign::LeadingSeparate | Sign::TrailingSeparate) => return Err(BAD_SIGN),
            (&[first, ref rest @ ..], Sign::Leading) => {
                let (digit, negative) = self.punched(first)?;
                (digits(digit, rest, zero)?, negative)
            }
            (&[ref rest @ .., last], _) => {
                let (digit, negative) = self.punched(last)?;
                (append(digits(0, rest, zero)?, digit)?, negative)
            }
        };
        self.signed(digits, negative)
    }

    /// Marks around the digits are passed over. A point, if there is one, outranks the implied one.
    fn edited(&self, bytes: &[u8]) -> Outcome {
        let narrow = |byte: u8| {
            self.ascii
                .as_ref()
                .map_or(byte, |table| table[usize::from(byte)])
        };
        let is_mark = |byte: &&u8| b" *$+-".contains(&narrow(**byte));
        let (mut signs, mut negative) = (0, false);
        let mut note = |is_minus| (signs, negative) = (signs + 1, is_minus);
        let (front, rest) = bytes.split_at(bytes.iter().take_while(is_mark).count());
        let (mut rest, back) =
            rest.split_at(rest.len() - rest.iter().rev().take_while(is_mark).count());
        let marks = front.iter().chain(back).map(|&byte| narrow(byte));
        marks
            .filter(|mark| b"+-".contains(mark))
            .for_each(|sign| note(sign == b'-'));
        if let &[ref number @ .., first, second] = rest
            && matches!(&[narrow(first), narrow(second)], b"CR" | b"DB")
        {
            let gap = number
                .iter()
                .rev()
                .take_while(|&&byte| byte == self.space())
                .count();
            rest = &number[..number.len() - gap];
            note(true);
        }
        let (mut value, mut places, mut seen) = (0, None::<i32>, false);
        for (at, &byte) in rest.iter().enumerate() {
            let digit = match narrow(byte) {
                digit @ b'0'..=b'9' => digit - b'0',
                mark if mark == self.point && places.is_none() => {
                    places = Some(0);
                    continue;
                }
                b',' | b'.' if places.is_none() => continue,
                _ if at + 1 == rest.len() && seen => {
                    let (digit, negative) = self.punched(byte)?;
                    note(negative);
                    digit
                }
                _ => return Err(BAD_DIGIT),
            };
            (value, places, seen) = (append(value, digit)?, places.map(|places| places + 1), true);
        }
        match (
            seen,
            signs,
            places.map_or(0, |places| i32::from(self.places) - places),
        ) {
            (false, ..) => Err(BAD_DIGIT),
            (_, 2.., _) => Err(BAD_SIGN),
            (_, _, ..0) => Err("it has more decimal places than implied_decimals"),
            (_, _, missing) => self.signed(
                (0..missing).try_fold(value, |value, _| append(value, 0))?,
                negative,
            ),
        }
    }
}

#[inline]
pub fn integer(value: i128) -> Decoded {
    i64::try_from(value).map_or(Decoded::Wide(value), Decoded::Int)
}
