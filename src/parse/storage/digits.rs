//! The arithmetic of stored numbers: digits a byte or a nibble each, and IBM's floats.

pub const BAD_DIGIT: &str = "it holds something other than a digit";
pub const BAD_SIGN: &str = "it has no valid sign";
pub const TOO_LONG: &str = "it has more than 38 digits";

#[inline]
pub fn append(digits: i128, digit: u8) -> Result<i128, &'static str> {
    if digits >= 10i128.pow(37) {
        Err(TOO_LONG)
    } else {
        Ok(digits * 10 + i128::from(digit))
    }
}

/// A to F are all signs, and a digit is none.
#[inline]
pub fn is_minus(nibble: u8) -> Result<bool, &'static str> {
    if nibble < 0xA {
        Err(BAD_SIGN)
    } else {
        Ok(matches!(nibble, 0xB | 0xD))
    }
}

/// The digit `first`, then a digit for each of `bytes`.
#[inline]
pub fn digits(first: u8, bytes: &[u8], zero: u8) -> Result<i128, &'static str> {
    // With `first` that is 18 digits, which a word holds.
    let (short, rest) = bytes.split_at(bytes.len().min(17));
    let (mut value, mut highest) = (u64::from(first), 0);
    for digit in short.iter().map(|byte| byte.wrapping_sub(zero)) {
        (value, highest) = (value * 10 + u64::from(digit), highest.max(digit));
    }
    if highest > 9 || rest.iter().any(|byte| byte.wrapping_sub(zero) > 9) {
        return Err(BAD_DIGIT);
    }
    rest.iter()
        .try_fold(value.into(), |value, byte| append(value, byte - zero))
}

/// The digits of a packed number, and whether it is negative.
#[inline]
pub fn packed(bytes: &[u8]) -> Result<(i128, bool), &'static str> {
    let word = |bytes: &[u8]| {
        bytes
            .iter()
            .fold(0, |word, &byte| word << 8 | u64::from(byte))
    };
    let (high, low) = bytes.split_at(bytes.len().saturating_sub(8));
    let low = word(low);
    let (mut value, negative) = (
        i128::from(sixteen_digits(low >> 4)?),
        is_minus(low as u8 & 0xF)?,
    );
    if !high.is_empty() {
        let mut nibbles = high.iter().flat_map(|byte| [byte >> 4, byte & 0xF]);
        let high = nibbles.try_fold(0, |all, digit| {
            if digit > 9 {
                Err(BAD_DIGIT)
            } else {
                append(all, digit)
            }
        })?;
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
pub fn ibm_float(bits: u64) -> f64 {
    let exponent = 4 * ((bits >> 56 & 0x7F) as i64 - 64) - 56;
    let magnitude =
        (bits & ((1 << 56) - 1)) as f64 * f64::from_bits(((exponent + 1023) as u64) << 52);
    if bits >> 63 == 1 {
        -magnitude
    } else {
        magnitude
    }
}
