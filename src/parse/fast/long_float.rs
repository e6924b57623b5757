//! Floats of 16 digits and more, as Python and Java print them. They are too long for the branch-free
//! parser and too common for the general one.

use super::numeral::{Digits, Extent};
use super::tiles::REFUSED;
use crate::column::{Arena, Padded, Span};
use crate::parse::rounding::{MOST_PLACES, POWERS, nearest, prints_as};
use crate::simd::Kernel;
use crate::simd::words::{ZEROS, eight_digits, non_digits, shift_up};

/// Gives the cells that were refused for their length another try.
pub fn retry(
    kernel: Kernel,
    digits: Digits,
    text: &Arena,
    cells: &[Span],
    out: &mut [i64],
    mut all: Extent,
) -> Extent {
    kernel.vectorised(
        #[inline(always)]
        || {
            for (&cell, out) in cells.iter().zip(out).filter(|(_, out)| **out == REFUSED) {
                let Some((float, extent)) = parse(text.padded(), cell, digits) else {
                    continue;
                };
                *out = float.to_bits() as i64;
                all = Extent {
                    whole_digits: all.whole_digits.max(extent.whole_digits),
                    places: all.places.max(extent.places),
                };
            }
            all
        },
    )
}

/// `value` with `count` more digits, which start at `start`.
#[inline(always)]
fn append_digits(mut value: u64, text: Padded<'_>, start: u32, count: usize) -> Option<u64> {
    for (at, word) in (0..count).step_by(8).zip(text.words::<3>(start)) {
        let taken = (count - at).min(8);
        let digits = Some(shift_up(word ^ ZEROS, 64 - 8 * taken as u64))
            .filter(|&all| non_digits(all) == 0)?;
        value = value
            .checked_mul(POWERS[taken] as u64)?
            .checked_add(eight_digits(digits))?;
    }
    Some(value)
}

/// A sign perhaps, digits, a point and more digits.
#[inline(always)]
fn parse(text: Padded<'_>, cell: Span, digits: Digits) -> Option<(f64, Extent)> {
    let negative = text.get(cell).first() == Some(&b'-');
    let cell = Span {
        start: cell.start + u32::from(negative),
        ..cell
    };
    let bytes = text.get(cell);
    let point = bytes
        .iter()
        .take(16)
        .position(|&byte| byte == digits.point)
        .filter(|&point| point > 0)?;
    let places = Some(bytes.len() - point - 1).filter(|&places| places <= MOST_PLACES)?;
    let whole = append_digits(0, text, cell.start, point)?;
    let mantissa = append_digits(whole, text, cell.start + point as u32 + 1, places)?;
    let float = nearest(mantissa, places).filter(|_| mantissa < 10u64.pow(19))?;
    let is_padded = bytes[0] == b'0' && point > 1;
    let is_kept = || mantissa < 10u64.pow(15) || prints_as(float, mantissa, places) == Some(true);
    let extent = Extent {
        whole_digits: if whole == 0 { 0 } else { point as u32 },
        places: places as u32,
    };
    (digits.may_respell || !is_padded && is_kept())
        .then_some((if negative { -float } else { float }, extent))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_float_is_the_nearest_and_is_taken_only_if_it_prints_back() {
        let (mut random, mut taken) = (fastrand::Rng::with_seed(4), 0);
        for _ in 0..20_000 {
            let (value, places) = (
                (random.f64() - 0.5) * 10f64.powi(random.i32(-4..15)),
                random.usize(1..23),
            );
            let power_of_two =
                f64::from_bits(2f64.powi(random.i32(-9..40)).to_bits() + random.u64(..5) - 2);
            for written in [
                value.to_string(),
                format!("{value:.places$}"),
                format!("{power_of_two:.places$}"),
            ] {
                let mut text = Arena::default();
                let (cell, nearest) = (
                    text.push(written.as_bytes()),
                    written.parse::<f64>().unwrap(),
                );
                text.push(b"123");
                for may_respell in [false, true] {
                    let digits = Digits {
                        point: b'.',
                        may_respell,
                        implied: 0,
                    };
                    let Some((float, _)) = parse(text.padded(), cell, digits) else {
                        continue;
                    };
                    let trimmed = written.trim_end_matches('0').trim_end_matches('.');
                    assert!(
                        float == nearest && (may_respell || float.to_string() == trimmed),
                        "{written}"
                    );
                    taken += usize::from(!may_respell && written.len() > 16);
                }
            }
        }
        assert!(taken > 18_000, "{taken}");
    }
}
