//! Floats of 16 digits and more, as Python and Java print them. They are too long for the branch-free
//! parser and too common for the general one.
//!
//! One exact product in 128 bits both finds the nearest float and shows that it keeps the digits.

use super::fast::{Digits, Extent, ZEROS, eight_digits, non_digits, shift_up};
use super::number::POWERS;
use crate::column::{Padded, Span};

/// With more, the products below could overflow.
const MOST_PLACES: usize = 21;

/// A float, and decimals of so many places, on one scale of integers.
struct Scale {
    float: u128,
    /// How far apart floats lie there.
    ulp: u128,
    /// The decimals lie 2 to this power apart.
    shift: u32,
}

impl Scale {
    /// `None` where 128 bits are too few, and at a power of two, where floats lie unevenly.
    #[inline(always)]
    fn new(float: f64, places: usize) -> Option<Self> {
        let bits = float.abs().to_bits();
        let (fraction, shift) = (bits & ((1 << 52) - 1), 1075u32.wrapping_sub((bits >> 52) as u32));
        if !(1..=MOST_PLACES).contains(&places) || !(1..=68).contains(&shift) || fraction == 0 {
            return None;
        }
        Some(Self { float: u128::from(fraction | 1 << 52) * POWERS[places], ulp: POWERS[places], shift })
    }

    /// Twice the way from the float to a decimal near it.
    #[inline(always)]
    fn twice_to(&self, mantissa: u64) -> i128 {
        2 * ((i128::from(mantissa) << self.shift) - self.float as i128)
    }
}

/// Whether `float` prints as `mantissa ÷ 10^places` in the fewest digits, given that it is the nearest
/// to that. `None` if that is too close to call.
#[inline(always)]
pub fn prints_as(float: f64, mantissa: u64, places: usize) -> Option<bool> {
    let scale = Scale::new(float, places)?;
    let (off, shorter) = (|mantissa| scale.twice_to(mantissa).unsigned_abs(), mantissa / 10 * 10);
    let (own, other, step) = (off(mantissa), off(shorter).min(off(shorter + 10)), 1 << scale.shift);
    (own != step && other != scale.ulp).then_some(own < step && other > scale.ulp)
}

/// The float nearest to `mantissa ÷ 10^places`, unless that is too close to call.
#[inline(always)]
fn nearest(mantissa: u64, places: usize) -> Option<f64> {
    // The mantissa is rounded before the quotient is, so this may be one float off.
    let close = mantissa as f64 / *FLOAT_POWERS.get(places)?;
    let scale = Scale::new(close, places)?;
    let (way, ulp) = (scale.twice_to(mantissa), scale.ulp as i128);
    let steps = i64::from(way > ulp) - i64::from(way < -ulp);
    let float = f64::from_bits(close.to_bits().wrapping_add_signed(steps));
    let scale = Scale::new(float, places)?;
    (scale.twice_to(mantissa).unsigned_abs() < scale.ulp).then_some(float)
}

const FLOAT_POWERS: [f64; MOST_PLACES + 1] = {
    let (mut powers, mut at) = ([0.0; _], 0);
    while at <= MOST_PLACES {
        powers[at] = POWERS[at] as f64;
        at += 1;
    }
    powers
};

/// `value` with `count` more digits, which start at `start`.
#[inline(always)]
fn append_digits(mut value: u64, text: Padded<'_>, start: u32, count: usize) -> Option<u64> {
    for (at, word) in (0..count).step_by(8).zip(text.words::<3>(start)) {
        let taken = (count - at).min(8);
        let digits =
            Some(shift_up(word ^ ZEROS, 64 - 8 * taken as u64)).filter(|&all| non_digits(all) == 0)?;
        value = value.checked_mul(POWERS[taken] as u64)?.checked_add(eight_digits(digits))?;
    }
    Some(value)
}

/// A sign perhaps, digits, a point and more digits.
#[inline(always)]
pub fn parse(text: Padded<'_>, cell: Span, digits: Digits) -> Option<(f64, Extent)> {
    let negative = text.get(cell).first() == Some(&b'-');
    let cell = Span { start: cell.start + u32::from(negative), ..cell };
    let bytes = text.get(cell);
    let point = bytes.iter().take(16).position(|&byte| byte == digits.point).filter(|&point| point > 0)?;
    let places = Some(bytes.len() - point - 1).filter(|&places| places <= MOST_PLACES)?;
    let whole = append_digits(0, text, cell.start, point)?;
    let mantissa = append_digits(whole, text, cell.start + point as u32 + 1, places)?;
    let float = nearest(mantissa, places).filter(|_| mantissa < 10u64.pow(19))?;
    let is_padded = bytes[0] == b'0' && point > 1;
    let is_kept = || mantissa < 10u64.pow(15) || prints_as(float, mantissa, places) == Some(true);
    let extent = Extent { whole_digits: if whole == 0 { 0 } else { point as u32 }, places: places as u32 };
    (digits.may_respell || !is_padded && is_kept()).then_some((if negative { -float } else { float }, extent))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::column::Arena;

    #[test]
    fn a_long_float_is_the_nearest_and_is_taken_only_if_it_prints_back() {
        let (mut random, mut taken) = (fastrand::Rng::with_seed(4), 0);
        for _ in 0..20_000 {
            let (value, places) =
                ((random.f64() - 0.5) * 10f64.powi(random.i32(-4..15)), random.usize(1..23));
            let power_of_two = f64::from_bits(2f64.powi(random.i32(-9..40)).to_bits() + random.u64(..5) - 2);
            for written in
                [value.to_string(), format!("{value:.places$}"), format!("{power_of_two:.places$}")]
            {
                let mut text = Arena::default();
                let (cell, nearest) = (text.push(written.as_bytes()), written.parse::<f64>().unwrap());
                text.push(b"123");
                for may_respell in [false, true] {
                    let digits = Digits { point: b'.', may_respell, implied: 0 };
                    let Some((float, _)) = parse(text.padded(), cell, digits) else { continue };
                    let trimmed = written.trim_end_matches('0').trim_end_matches('.');
                    assert!(float == nearest && (may_respell || float.to_string() == trimmed), "{written}");
                    taken += usize::from(!may_respell && written.len() > 16);
                }
            }
        }
        assert!(taken > 18_000, "{taken}");
    }
}
