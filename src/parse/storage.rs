//! Numbers as COBOL stores them: zoned, packed, binary, edited, and IBM's floats.
//!
//! A field is decoded from its raw bytes, before any change of encoding, and to its stored
//! digits: the caller applies `implied_decimals`. A blank field is null, unless it is binary.

use super::fast_stored::{FastStored, Kind};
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

/// The error is a reason that completes "this is no such number: …".
type Outcome = Result<Decoded, &'static str>;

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

const BAD_DIGIT: &str = "it holds something other than a digit";
const BAD_SIGN: &str = "it has no valid sign";
const TOO_LONG: &str = "it has more than 38 digits";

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
        let spanned = column.start.zip(column.end).map(|(start, end)| (end + 1).saturating_sub(start));
        let decimal_comma =
            column.format.as_ref().is_some_and(|format| format.rfind(',') > format.rfind('.'));
        Some(Self {
            storage,
            sign: column.sign.unwrap_or(Sign::Trailing),
            ebcdic: ebcdic.is_some(),
            width: column.width.or(spanned).unwrap_or(0),
            places: column.implied_decimals.unwrap_or(0),
            point: if decimal_comma { b',' } else { b'.' },
            ascii: ebcdic.filter(|_| storage == Storage::Edited).map(|table| Box::new(table.map(narrow))),
        })
    }

    /// How many digits a zoned or packed field spells out, its leading zeros included.
    pub fn digit_places(&self) -> usize {
        let separate = matches!(self.sign, Sign::LeadingSeparate | Sign::TrailingSeparate);
        match self.storage {
            Storage::Zoned => self.width.saturating_sub(separate.into()),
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
            _ => width
                .saturating_sub(matches!(self.sign, Sign::LeadingSeparate | Sign::TrailingSeparate).into()),
        };
        Type::holding_digits(digits.max(1), implied_decimals)
    }

    /// The fast decoder, if this column has one, for digits from `min` to `max`.
    pub fn fast(&self, min: i64, max: i64) -> Option<FastStored> {
        let signed = self.sign != Sign::Unsigned;
        let kind = match (self.storage, self.width, self.sign) {
            (Storage::Packed, 1..=8, _) => Kind::Packed,
            (Storage::Binary, 1..=8, _) => Kind::Binary { signed },
            (Storage::Zoned, 1..=16, Sign::Trailing | Sign::Unsigned) => Kind::Zoned { ebcdic: self.ebcdic },
            _ => return None,
        };
        Some(FastStored { kind, width: self.width as u64, min: if signed { min } else { 0 }, max })
    }

    #[inline]
    pub fn decode(&self, bytes: &[u8]) -> Outcome {
        if bytes.len() < self.width.max(1) && self.storage != Storage::Edited {
            return self.blank_or(bytes, "the record ends in the middle of it");
        }
        let decoded = match self.storage {
            Storage::Packed => packed(bytes).and_then(|(digits, negative)| self.signed(digits, negative)),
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
        if all(self.space()) || all(0) { Ok(Decoded::Null) } else { Err(reason) }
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
        let Some(&first) = bytes.next() else { return Ok(Decoded::Null) };
        let top = if self.sign == Sign::Unsigned { i64::from(first) } else { i64::from(first.cast_signed()) };
        match length {
            ..=8 if length < 8 || top < 0x80 => {
                Ok(Decoded::Int(bytes.fold(top, |all, &byte| all << 8 | i64::from(byte))))
            }
            ..=16 if length < 16 || top < 0x80 => {
                Ok(integer(bytes.fold(top.into(), |all, &byte| all << 8 | i128::from(byte))))
            }
            _ => Err(TOO_LONG),
        }
    }

    fn float(&self, bytes: &[u8]) -> Outcome {
        Ok(Decoded::Float(match (self.storage, bytes.try_into(), bytes.try_into()) {
            (Storage::IbmFloat, Ok(short), _) => ibm_float(u64::from(u32::from_be_bytes(short)) << 32),
            (Storage::IbmFloat, _, Ok(long)) => ibm_float(u64::from_be_bytes(long)),
            (Storage::IeeeFloat, Ok(short), _) => f32::from_be_bytes(short).into(),
            (Storage::IeeeFloat, _, Ok(long)) => f64::from_be_bytes(long),
            (_, Ok(short), _) => f32::from_le_bytes(short).into(),
            (_, _, Ok(long)) => f64::from_le_bytes(long),
            _ => return Err("a float has 4 or 8 bytes"),
        }))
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
        let (zero, plus, minus) = if self.ebcdic { (0xF0, 0x4E, 0x60) } else { (b'0', b'+', b'-') };
        let is_sign = |byte: u8| byte == plus || byte == minus;
        let bytes = &bytes[bytes.iter().take_while(|&&byte| byte == self.space()).count()..];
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
            ([_, ..], Sign::LeadingSeparate) if bytes.len() < self.width => (digits(0, bytes, zero)?, false),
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
        let narrow = |byte: u8| self.ascii.as_ref().map_or(byte, |table| table[usize::from(byte)]);
        let is_mark = |byte: &&u8| b" *$+-".contains(&narrow(**byte));
        let mut signs = (0, false);
        let mut note = |negative| signs = (signs.0 + 1, negative);
        let (front, rest) = bytes.split_at(bytes.iter().take_while(is_mark).count());
        let (mut rest, back) = rest.split_at(rest.len() - rest.iter().rev().take_while(is_mark).count());
        let marks = front.iter().chain(back).map(|&byte| narrow(byte));
        marks.filter(|mark| b"+-".contains(mark)).for_each(|sign| note(sign == b'-'));
        if let &[ref number @ .., first, second] = rest
            && matches!(&[narrow(first), narrow(second)], b"CR" | b"DB")
        {
            rest = &number
                [..number.len() - number.iter().rev().take_while(|&&byte| byte == self.space()).count()];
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
        match (seen, signs, places.map_or(0, |places| i32::from(self.places) - places)) {
            (false, ..) => Err(BAD_DIGIT),
            (_, (2.., _), _) => Err(BAD_SIGN),
            (_, _, ..0) => Err("it has more decimal places than implied_decimals"),
            (_, (_, negative), missing) => {
                self.signed((0..missing).try_fold(value, |value, _| append(value, 0))?, negative)
            }
        }
    }
}

#[inline]
fn integer(value: i128) -> Decoded {
    i64::try_from(value).map_or(Decoded::Wide(value), Decoded::Int)
}

#[inline]
fn append(digits: i128, digit: u8) -> Result<i128, &'static str> {
    if digits >= 10i128.pow(37) { Err(TOO_LONG) } else { Ok(digits * 10 + i128::from(digit)) }
}

#[inline]
fn is_minus(nibble: u8) -> Result<bool, &'static str> {
    if nibble < 0xA { Err(BAD_SIGN) } else { Ok(matches!(nibble, 0xB | 0xD)) }
}

/// The digit `first`, then a digit for each of `bytes`.
#[inline]
fn digits(first: u8, bytes: &[u8], zero: u8) -> Result<i128, &'static str> {
    let (short, rest) = bytes.split_at(bytes.len().min(17));
    let (mut value, mut highest) = (u64::from(first), 0);
    for digit in short.iter().map(|byte| byte.wrapping_sub(zero)) {
        (value, highest) = (value * 10 + u64::from(digit), highest.max(digit));
    }
    if highest > 9 || rest.iter().any(|byte| byte.wrapping_sub(zero) > 9) {
        return Err(BAD_DIGIT);
    }
    rest.iter().try_fold(value.into(), |value, byte| append(value, byte - zero))
}

#[inline]
fn packed(bytes: &[u8]) -> Result<(i128, bool), &'static str> {
    let word = |bytes: &[u8]| bytes.iter().fold(0, |word, &byte| word << 8 | u64::from(byte));
    let (high, low) = bytes.split_at(bytes.len().saturating_sub(8));
    let low = word(low);
    let (mut value, negative) = (i128::from(sixteen_digits(low >> 4)?), is_minus(low as u8 & 0xF)?);
    if !high.is_empty() {
        let mut nibbles = high.iter().flat_map(|byte| [byte >> 4, byte & 0xF]);
        let high =
            nibbles.try_fold(0, |all, digit| if digit > 9 { Err(BAD_DIGIT) } else { append(all, digit) })?;
        if high >= 10i128.pow(23) {
            return Err(TOO_LONG);
        }
        value += high * 10i128.pow(15);
    }
    Ok((value, negative))
}

/// The number whose decimal digits are the nibbles of `word`.
#[inline]
fn sixteen_digits(word: u64) -> Result<u64, &'static str> {
    // A nibble past 9 is 1x1x or 11xx.
    if word & (word << 1 | word << 2) & 0x8888_8888_8888_8888 != 0 {
        return Err(BAD_DIGIT);
    }
    // Each step joins neighbours: the upper one counts 16 where it should count 10, then 256 for 100, …
    let word = word - (word >> 4 & 0x0F0F_0F0F_0F0F_0F0F) * (16 - 10);
    let word = word - (word >> 8 & 0x00FF_00FF_00FF_00FF) * (256 - 100);
    let word = word - (word >> 16 & 0x0000_FFFF_0000_FFFF) * (65_536 - 10_000);
    Ok(word - (word >> 32) * ((1 << 32) - 100_000_000))
}

/// A sign, a power of 16 in excess 64, and a fraction of 56 bits, rounded to the nearest double.
fn ibm_float(bits: u64) -> f64 {
    let exponent = 4 * ((bits >> 56 & 0x7F) as i64 - 64) - 56;
    let magnitude = (bits & ((1 << 56) - 1)) as f64 * f64::from_bits(((exponent + 1023) as u64) << 52);
    if bits >> 63 == 1 { -magnitude } else { magnitude }
}

#[cfg(test)]
mod tests {
    use super::{Decoded::*, *};
    use crate::input::ebcdic;

    fn decode(keys: &str, encoding: &str, bytes: &[u8]) -> Outcome {
        let column: Column =
            toml::from_str(&format!("width = {}\n{}", bytes.len(), keys.replace("; ", "\n"))).unwrap();
        Stored::new(&column, ebcdic::table(encoding)).unwrap().decode(bytes)
    }

    #[test]
    fn a_zoned_sign_is_read_wherever_it_is_kept() {
        let zoned = |sign: &str, encoding, bytes| {
            decode(&format!("storage = 'zoned'; sign = '{sign}'"), encoding, bytes)
        };
        assert_eq!(zoned("trailing", "cp273", b"\xF1\xF2\xC0"), Ok(Int(120)));
        assert_eq!(zoned("leading", "cp037", b"\xD1\xF2\xF3"), Ok(Int(-123)));
        assert_eq!(zoned("trailing-separate", "cp037", b"\xF1\xF2\x60"), Ok(Int(-12)));
        assert_eq!(zoned("unsigned", "cp037", b"\x40\x40"), Ok(Null));
        for (bytes, value) in [(b"12{", 120), (b"12R", -129), (b"12q", -121), (b" -7", -7), (b"007", 7)] {
            assert_eq!(zoned("trailing", "", bytes), Ok(Int(value)));
        }
        assert!(
            [b"1 2", b"J12", b"12 ", b"  -", b"1.2"]
                .iter()
                .all(|bytes| zoned("trailing", "", *bytes).is_err())
        );
        assert!(zoned("unsigned", "", b"1J").is_err() && zoned("trailing", "cp037", b"\xF1\x72").is_err());
    }

    #[test]
    fn numbers_of_every_length_survive_packing_and_zoning() {
        let mut random = fastrand::Rng::with_seed(6);
        for length in 1..=38 {
            let value = -random.i128(0..10i128.pow(length));
            let digits = format!("{:01$}", -value, length as usize | 1);
            let mut nibbles: Vec<_> = digits.bytes().map(|digit| digit - b'0').chain([0xD]).collect();
            let pack =
                |nibbles: &[u8]| nibbles.chunks(2).map(|pair| pair[0] << 4 | pair[1]).collect::<Vec<_>>();
            assert_eq!(decode("storage = 'packed'", "", &pack(&nibbles)), Ok(integer(value)));
            assert_eq!(decode("storage = 'zoned'", "", format!("{digits}-").as_bytes()), Ok(integer(value)));
            nibbles[random.usize(..digits.len())] = random.u8(10..16);
            assert_eq!(decode("storage = 'packed'", "", &pack(&nibbles)), Err(BAD_DIGIT));
        }
        assert_eq!(decode("storage = 'packed'", "", b"\x12\x34"), Err(BAD_SIGN));
        assert_eq!(decode("storage = 'packed'", "", b"\0\0"), Ok(Null));
    }

    #[test]
    fn binary_follows_its_sign_and_the_machines_order() {
        assert_eq!(decode("storage = 'binary'", "", b"\xFF\xFE"), Ok(Int(-2)));
        assert_eq!(
            decode("storage = 'binary'; sign = 'unsigned'", "", &[0xFF; 8]),
            Ok(Wide(u64::MAX.into()))
        );
        assert_eq!(decode("storage = 'binary'", "", &[0xFF; 16]), Ok(Int(-1)));
        assert_eq!(decode("storage = 'native'", "", b"\x01\x02"), Ok(Int(0x201)));
        assert_eq!(decode("storage = 'native'", "cp037", b"\x40\x40"), Ok(Int(0x4040)));
    }

    #[test]
    fn an_ibm_float_counts_in_sixteens() {
        assert_eq!(decode("storage = 'float'", "cp037", b"\xC2\x76\xA0\0"), Ok(Float(-118.625)));
        assert_eq!(decode("storage = 'ibm-float'", "", b"\x40\x19\x99\x99\x99\x99\x99\x9A"), Ok(Float(0.1)));
        assert_eq!(decode("storage = 'float'", "", &1.5f32.to_le_bytes()), Ok(Float(1.5)));
    }

    #[test]
    fn an_edited_number_keeps_its_value_whatever_its_marks() {
        let edited = |text: &str| decode("storage = 'edited'; implied_decimals = 2", "", text.as_bytes());
        for (text, value) in
            [("$**1,234.50CR", -123_450), ("  -1.5", -150), ("0123+", 123), ("305.0L", -30_503)]
        {
            assert_eq!(edited(text), Ok(Int(value)), "{text}");
        }
        assert!(["1.234", "-1-", "1 2", "1.2.3", "+", "1-2"].iter().all(|text| edited(text).is_err()));
    }
}
