//! Decodes COBOL's edited numbers, which are formatted for print: `$**1,234.50CR`.
//!
//! Spaces, `*`, `$` and a sign may surround the digits. The sign is `+`, `-`, `CR` or `DB`, or is
//! overpunched on the last digit. A decimal point, if there is one, overrides the implied one.

use super::digits::{BAD_DIGIT, BAD_SIGN, DecodeResult, append_digit};
use super::{StorageDecoder, StoredValue};

/// The signs that have been found in a field, of which a valid one has at most one.
#[derive(Default)]
struct Signs {
    count: usize,
    is_negative: bool,
}

impl Signs {
    fn add(&mut self, is_negative: bool) {
        self.count += 1;
        self.is_negative = is_negative;
    }
}

impl StorageDecoder {
    /// The value, unscaled to the column's implied decimals.
    pub(super) fn decode_edited(&self, bytes: &[u8]) -> DecodeResult<StoredValue> {
        let mut signs = Signs::default();
        let number = self.strip_symbols(bytes, &mut signs);
        let number = self.strip_credit_or_debit(number, &mut signs);
        let (mut magnitude, places) = self.read_edited_digits(number, &mut signs)?;
        if signs.count > 1 {
            return Err(BAD_SIGN);
        }
        if let Some(places) = places {
            let implied_decimals = i32::from(self.implied_decimals);
            if places > implied_decimals {
                return Err("it has more decimal places than implied_decimals");
            }
            for _ in places..implied_decimals {
                magnitude = append_digit(magnitude, 0)?;
            }
        }
        self.apply_sign(magnitude, signs.is_negative)
    }

    fn to_ascii(&self, byte: u8) -> u8 {
        match &self.ascii_table {
            Some(table) => table[usize::from(byte)],
            None => byte,
        }
    }

    /// Strips spaces, `*`, `$`, `+` and `-` from both ends.
    fn strip_symbols<'b>(&self, bytes: &'b [u8], signs: &mut Signs) -> &'b [u8] {
        let is_symbol = |byte: &&u8| b" *$+-".contains(&self.to_ascii(**byte));
        let prefix_len = bytes.iter().take_while(is_symbol).count();
        let (prefix, rest) = bytes.split_at(prefix_len);
        let suffix_len = rest.iter().rev().take_while(is_symbol).count();
        let (number, suffix) = rest.split_at(rest.len() - suffix_len);
        for &byte in prefix.iter().chain(suffix) {
            if let sign @ (b'+' | b'-') = self.to_ascii(byte) {
                signs.add(sign == b'-');
            }
        }
        number
    }

    /// Strips a final `CR` or `DB`, both of which mean minus, and any spaces before it.
    fn strip_credit_or_debit<'b>(&self, bytes: &'b [u8], signs: &mut Signs) -> &'b [u8] {
        let &[ref number @ .., first, second] = bytes else {
            return bytes;
        };
        if !matches!(
            &[self.to_ascii(first), self.to_ascii(second)],
            b"CR" | b"DB"
        ) {
            return bytes;
        }
        signs.add(true);
        let is_space = |byte: &&u8| **byte == self.space();
        let spaces = number.iter().rev().take_while(is_space).count();
        &number[..number.len() - spaces]
    }

    /// All the digits as one integer, and how many of them follow the point if there is one.
    fn read_edited_digits(
        &self,
        number: &[u8],
        signs: &mut Signs,
    ) -> DecodeResult<(i128, Option<i32>)> {
        let mut value = 0;
        let mut places = None;
        let mut has_digits = false;
        for (at, &byte) in number.iter().enumerate() {
            let digit = match self.to_ascii(byte) {
                digit @ b'0'..=b'9' => digit - b'0',
                // Before the point, the other of the two separates thousands.
                separator @ (b',' | b'.') if places.is_none() => {
                    if separator == self.point {
                        places = Some(0);
                    }
                    continue;
                }
                _ if at + 1 == number.len() && has_digits => {
                    let (digit, is_negative) = self.overpunched_digit(byte)?;
                    signs.add(is_negative);
                    digit
                }
                _ => return Err(BAD_DIGIT),
            };
            value = append_digit(value, digit)?;
            places = places.map(|places| places + 1);
            has_digits = true;
        }
        if !has_digits {
            return Err(BAD_DIGIT);
        }
        Ok((value, places))
    }
}
