//! The arithmetic of stored numbers: digits that take a byte or a nibble each, and IBM's floats.

/// The error says why a field is not a number. The user reads it after the field's bytes.
pub type DecodeResult<T> = Result<T, &'static str>;

pub const BAD_DIGIT: &str = "it holds something other than a digit";
pub const BAD_SIGN: &str = "it has no valid sign";
pub const TOO_LONG: &str = "it has more than 38 digits";

/// `value` followed by one more digit.
#[inline]
pub fn append_digit(value: i128, digit: u8) -> DecodeResult<i128> {
    if value >= 10i128.pow(37) {
        Err(TOO_LONG)
    } else {
        Ok(value * 10 + i128::from(digit))
    }
}

/// Whether a sign nibble is a minus. A to F are all signs, and a digit is not one.
#[inline]
pub fn is_minus(nibble: u8) -> DecodeResult<bool> {
    if nibble < 0xA {
        Err(BAD_SIGN)
    } else {
        Ok(matches!(nibble, 0xB | 0xD))
    }
}

/// The number made of the digit `first`, and then a digit for each of `bytes`. `zero` is the byte
/// for 0 in their encoding.
#[inline]
pub fn zoned_digits(first: u8, bytes: &[u8], zero: u8) -> DecodeResult<i128> {
    // With `first`, the head has 18 digits. Those fit a `u64` even if some turn out not to be
    // digits.
    let (head, rest) = bytes.split_at(bytes.len().min(17));
    let mut value = u64::from(first);
    let mut highest_digit = 0;
    for byte in head {
        let digit = byte.wrapping_sub(zero);
        value = value * 10 + u64::from(digit);
        highest_digit = highest_digit.max(digit);
    }
    if highest_digit > 9 || rest.iter().any(|byte| byte.wrapping_sub(zero) > 9) {
        return Err(BAD_DIGIT);
    }
    rest.iter()
        .try_fold(value.into(), |value, byte| append_digit(value, byte - zero))
}

/// The magnitude of a packed number, and whether it is negative.
#[inline]
pub fn packed_digits(bytes: &[u8]) -> DecodeResult<(i128, bool)> {
    // The last eight bytes hold 15 digits and the sign, and are decoded as one word.
    let (high_bytes, low_bytes) = bytes.split_at(bytes.len().saturating_sub(8));
    let nibbles = low_bytes
        .iter()
        .fold(0, |word, &byte| word << 8 | u64::from(byte));
    let low = i128::from(nibbles_to_integer(nibbles >> 4)?);
    let is_negative = is_minus(nibbles as u8 & 0xF)?;
    if high_bytes.is_empty() {
        return Ok((low, is_negative));
    }
    let high = unsigned_packed_digits(high_bytes)?;
    if high >= 10i128.pow(38 - 15) {
        return Err(TOO_LONG);
    }
    Ok((high * 10i128.pow(15) + low, is_negative))
}

/// The number that has a digit in each nibble of `bytes`, and no sign.
pub fn unsigned_packed_digits(bytes: &[u8]) -> DecodeResult<i128> {
    let mut digits = bytes.iter().flat_map(|byte| [byte >> 4, byte & 0xF]);
    digits.try_fold(0, |value, digit| match digit {
        ..=9 => append_digit(value, digit),
        _ => Err(BAD_DIGIT),
    })
}

/// The number whose decimal digits are the nibbles of `word`: 1234 for 0x1234.
#[inline]
fn nibbles_to_integer(word: u64) -> DecodeResult<u64> {
    // A nibble above 9 is 1x1x or 11xx.
    if word & (word << 1 | word << 2) & 0x8888_8888_8888_8888 != 0 {
        return Err(BAD_DIGIT);
    }
    // Each step joins neighbours. The upper one counts 16 where it should count 10, then 256 where
    // it should count 100, and so on, so the excess is subtracted:
    //
    //     0x12 - 1 × 6 = 12    0x34 - 3 × 6 = 34
    //     (12 × 256 + 34) - 12 × 156 = 1234
    let pairs = word - (word >> 4 & 0x0F0F_0F0F_0F0F_0F0F) * (16 - 10);
    let fours = pairs - (pairs >> 8 & 0x00FF_00FF_00FF_00FF) * (256 - 100);
    let eights = fours - (fours >> 16 & 0x0000_FFFF_0000_FFFF) * (65_536 - 10_000);
    Ok(eights - (eights >> 32) * ((1 << 32) - 100_000_000))
}

/// The float64 nearest to an IBM hexadecimal float, which is `±0.fraction × 16^(exponent - 64)`:
///
/// ```text
/// sign    exponent   fraction
/// 1 bit   7 bits     56 bits
/// ```
pub fn ibm_float(bits: u64) -> f64 {
    let fraction = bits & ((1 << 56) - 1);
    let power_of_16 = (bits >> 56 & 0x7F) as i64 - 64;
    let power_of_2 = 4 * power_of_16 - 56;
    let scale = f64::from_bits(((power_of_2 + 1023) as u64) << 52);
    let magnitude = fraction as f64 * scale;
    if bits >> 63 == 1 {
        -magnitude
    } else {
        magnitude
    }
}
