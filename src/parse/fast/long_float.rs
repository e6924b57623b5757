//! Parses floats of 16 digits and more, such as the `0.30000000000000004` that Python and Java
//! print.
//!
//! They are too long for the branch-free parser, and too common to leave to the exact one.

use super::number::{DigitCounts, MAX_DIGITS, NumberSyntax};
use super::tiles::UNPARSED;
use crate::column::{Arena, PaddedBytes, Span};
use crate::parse::rounding::{MAX_PLACES, POWERS_OF_TEN, nearest_float, prints_as};
use crate::simd::Kernel;
use crate::simd::words::{ASCII_ZEROS, eight_digits, non_digits, shl_or_zero};

/// Parses what it can of the cells that are still [`UNPARSED`], and returns `counts` widened to
/// cover them.
pub fn parse_remaining(
    kernel: Kernel,
    syntax: NumberSyntax,
    text: &Arena,
    cells: &[Span],
    out: &mut [i64],
    mut counts: DigitCounts,
) -> DigitCounts {
    kernel.vectorised(
        #[inline(always)]
        || {
            for (&cell, out) in cells.iter().zip(out) {
                if *out != UNPARSED {
                    continue;
                }
                let Some((float, cell_counts)) = parse_cell(text.padded(), cell, syntax) else {
                    continue;
                };
                *out = float.to_bits() as i64;
                counts.whole_digits = counts.whole_digits.max(cell_counts.whole_digits);
                counts.places = counts.places.max(cell_counts.places);
            }
            counts
        },
    )
}

/// `value` followed by the `count` digits at `start`, of which there are at most 24. `None` if a
/// byte is not a digit, or on overflow.
#[inline(always)]
fn append_digits(mut value: u64, text: PaddedBytes<'_>, start: u32, count: usize) -> Option<u64> {
    for (offset, word) in (0..count).step_by(8).zip(text.words::<3>(start)) {
        let in_word = (count - offset).min(8);
        let digits = shl_or_zero(word ^ ASCII_ZEROS, 64 - 8 * in_word as u64);
        if non_digits(digits) != 0 {
            return None;
        }
        value = value.checked_mul(POWERS_OF_TEN[in_word] as u64)?;
        value = value.checked_add(eight_digits(digits))?;
    }
    Some(value)
}

/// Parses an optional minus, 1 to 15 digits, a point and more digits.
#[inline(always)]
fn parse_cell(
    text: PaddedBytes<'_>,
    cell: Span,
    syntax: NumberSyntax,
) -> Option<(f64, DigitCounts)> {
    let is_negative = text.get(cell).first() == Some(&b'-');
    let start = cell.start + u32::from(is_negative);
    let bytes = text.get(Span { start, ..cell });
    let mut head = bytes.iter().take(usize::from(MAX_DIGITS) + 1);
    let point = head.position(|&byte| byte == syntax.point)?;
    let places = bytes.len() - point - 1;
    if point == 0 || places > MAX_PLACES {
        return None;
    }
    let whole = append_digits(0, text, start, point)?;
    let mantissa = append_digits(whole, text, start + point as u32 + 1, places)?;
    let float = nearest_float(mantissa, places)?;
    // `prints_as` adds to the mantissa, which must not overflow.
    if mantissa >= 10u64.pow(19) {
        return None;
    }
    if !syntax.may_lose_digits {
        let has_leading_zero = bytes[0] == b'0' && point > 1;
        let is_short = mantissa < 10u64.pow(MAX_DIGITS.into());
        if has_leading_zero || !is_short && prints_as(float, mantissa, places) != Some(true) {
            return None;
        }
    }
    let counts = DigitCounts {
        whole_digits: if whole == 0 { 0 } else { point as u32 },
        places: places as u32,
    };
    Some((if is_negative { -float } else { float }, counts))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parse(number: &str, may_lose_digits: bool) -> Option<f64> {
        let mut text = Arena::default();
        let cell = text.push(number.as_bytes());
        // Digits right after the cell must not be read.
        text.push(b"123");
        let syntax = NumberSyntax {
            point: b'.',
            may_lose_digits,
            may_lose_zeros: may_lose_digits,
            implied_decimals: 0,
        };
        parse_cell(text.padded(), cell, syntax).map(|(float, _)| float)
    }

    #[test]
    fn a_long_float_is_the_nearest_and_is_inferred_only_if_it_prints_back() {
        let mut random = fastrand::Rng::with_seed(4);
        let mut long_inferred = 0;
        for _ in 0..20_000 {
            let value = (random.f64() - 0.5) * 10f64.powi(random.i32(-4..15));
            let places = random.usize(1..23);
            let power_of_two = 2f64.powi(random.i32(-9..40));
            let near_power = f64::from_bits(power_of_two.to_bits() + random.u64(..5) - 2);
            for text in [
                value.to_string(),
                format!("{value:.places$}"),
                format!("{near_power:.places$}"),
            ] {
                let nearest = text.parse::<f64>().unwrap();
                if let Some(float) = parse(&text, true) {
                    assert_eq!(float, nearest, "{text}");
                }
                if let Some(float) = parse(&text, false) {
                    assert_eq!(float, nearest, "{text}");
                    let trimmed = text.trim_end_matches('0').trim_end_matches('.');
                    assert_eq!(float.to_string(), trimmed);
                    long_inferred += usize::from(text.len() > 16);
                }
            }
        }
        assert!(long_inferred > 18_000, "{long_inferred}");
    }
}
