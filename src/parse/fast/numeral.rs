//! Numerals of up to 15 digits, as integers, floats or decimals.

use super::tiles::{Extent, REFUSED, tiles};
use crate::column::{Arena, Span, float32_word};
use crate::parse::words::{ONES, ZEROS, eight_digits, non_digits, shift_down, shift_up};
use crate::simd::Kernel;

/// Which numerals are taken.
#[derive(Clone, Copy, Debug)]
pub struct Digits {
    pub point: u8,
    /// The type is declared, so a numeral may lose its leading zeros, or digits that a float lacks.
    pub may_respell: bool,
    /// The decimal places of a numeral with no point.
    pub implied: u8,
}

#[derive(Clone, Copy, Debug)]
pub enum Target {
    Integer {
        min: i64,
        max: i64,
    },
    Float64,
    Float32,
    /// At most 18 digits, and at most 15 places.
    Decimal {
        precision: u8,
        scale: u8,
    },
}

/// For cells of up to `N` words.
#[inline(always)]
pub fn parse<const N: usize>(
    kernel: Kernel,
    digits: Digits,
    target: Target,
    text: &Arena,
    cells: &[Span],
    out: &mut [i64],
) -> Extent {
    match target {
        Target::Integer { min, max } => tiles::<N>(
            kernel,
            text,
            cells,
            out,
            #[inline(always)]
            move |words, len| {
                let numeral = Numeral::scan::<N, false>(words, len, digits);
                let value = numeral.signed(numeral.mantissa);
                numeral.gives(value, (min <= value) & (value <= max))
            },
        ),
        Target::Float64 => tiles::<N>(
            kernel,
            text,
            cells,
            out,
            #[inline(always)]
            move |words, len| {
                let numeral = Numeral::scan::<N, true>(words, len, digits);
                numeral.gives(numeral.float().to_bits() as i64, true)
            },
        ),
        Target::Float32 => tiles::<N>(
            kernel,
            text,
            cells,
            out,
            #[inline(always)]
            move |words, len| {
                let numeral = Numeral::scan::<N, true>(words, len, digits);
                // Rounding twice goes wrong only from exactly halfway between two float32s.
                let float = numeral.float();
                numeral.gives(float32_word(float as f32), float.to_bits() & 0x1FFF_FFFF != 0x1000_0000)
            },
        ),
        Target::Decimal { precision, scale } => {
            let (limit, scale) = (10u64.pow(precision.into()) as f64, u64::from(scale));
            tiles::<N>(
                kernel,
                text,
                cells,
                out,
                #[inline(always)]
                move |words, len| {
                    let numeral = Numeral::scan::<N, true>(words, len, digits);
                    let factor = power_of_ten(scale.wrapping_sub(numeral.places));
                    let fits = (numeral.places <= scale) & (exactly(numeral.mantissa) * factor < limit);
                    numeral.gives(numeral.signed(numeral.mantissa.wrapping_mul(integer(factor))), fits)
                },
            )
        }
    }
}

#[derive(Clone, Copy)]
struct Numeral {
    mantissa: u64,
    whole: u64,
    places: u64,
    negative: bool,
    ok: bool,
}

/// 10^0 to 10^15, each exact.
#[inline(always)]
fn power_of_ten(exponent: u64) -> f64 {
    let factor = |bit: u64, power: f64| if exponent & bit != 0 { power } else { 1.0 };
    (factor(1, 1e1) * factor(2, 1e2)) * (factor(4, 1e4) * factor(8, 1e8))
}

/// 2^52. Adding it aligns a smaller integer with a float's last bits, which converts between
/// the two on CPUs that have no vector instruction for that.
const ALIGN: f64 = 4_503_599_627_370_496.0;

#[inline(always)]
fn exactly(integer: u64) -> f64 {
    f64::from_bits(integer | ALIGN.to_bits()) - ALIGN
}

#[inline(always)]
fn integer(float: f64) -> u64 {
    (float + ALIGN).to_bits() ^ ALIGN.to_bits()
}

impl Numeral {
    /// ```text
    /// cell      -12.50,…      the bytes after it are anything
    /// aligned   00012.50      moved to the word's end, the sign cleared
    /// closed    00001250      what came before the point is moved one on; places = 2
    /// ```
    #[inline(always)]
    fn scan<const N: usize, const POINT: bool>(words: [u64; N], len: u64, digits: Digits) -> Self {
        let negative = words[0] & 0xFF == u64::from(b'-');
        let sign = u64::from(negative);
        let count = len.wrapping_sub(sign);
        let first = (words[0] ^ ZEROS) & !(sign * 0xFF);
        let gap = (8 * N as u64).wrapping_sub(len).wrapping_mul(8);
        let (mut high, mut low) = (0, shift_up(first, gap));
        if N == 2 {
            let carried = shift_down(first, 64u64.wrapping_sub(gap)) | shift_up(first, gap.wrapping_sub(64));
            (high, low) = (low, shift_up(words[N - 1] ^ ZEROS, gap) | carried);
        }
        let (odd_high, odd_low) = (non_digits(high), non_digits(low));
        let has_point = odd_high | odd_low != 0;
        let mut ok = count.wrapping_sub(1) < 15;
        let mut places = u64::from(digits.implied);
        if POINT {
            let in_low = odd_low != 0;
            let (odd, word) = if in_low { (odd_low, low) } else { (odd_high, high) };
            let before = (odd >> 7).wrapping_sub(1);
            let through = (odd << 1).wrapping_sub(1);
            let is_point = (word ^ (ONES * u64::from(digits.point ^ b'0'))) & through & !before == 0;
            let alone = (odd & odd.wrapping_sub(1) == 0) & (!in_low | (odd_high == 0));
            ok &= is_point & alone & (count > u64::from(has_point));
            let closed = word & !through | (word & before) << 8;
            if has_point {
                places = u64::from(odd.leading_zeros()) / 8 + if in_low { 0 } else { 8 };
                (high, low) = if in_low { (high << 8, closed | high >> 56) } else { (closed, low) };
            }
        } else {
            ok &= !has_point;
        }
        let lead = (words[0] ^ ZEROS) >> (8 * sign);
        let padded = (lead & 0xFF == 0) & (lead & 0xFF00 <= 0x0900) & (count > 1);
        ok &= digits.may_respell | !padded;
        let upper = if N == 2 { (eight_digits(high) & 0xFFFF_FFFF) * 100_000_000 } else { 0 };
        let written = if has_point { places + 1 } else { 0 };
        let whole = count.wrapping_sub(written).wrapping_sub(u64::from(lead & 0xFF == 0));
        Self { mantissa: upper + eight_digits(low), whole, places, negative, ok }
    }

    #[inline(always)]
    fn signed(self, magnitude: u64) -> i64 {
        if self.negative { (magnitude as i64).wrapping_neg() } else { magnitude as i64 }
    }

    /// Both sides of the division are exact, so the quotient is the nearest float.
    #[inline(always)]
    fn float(self) -> f64 {
        let magnitude = exactly(self.mantissa) / power_of_ten(self.places);
        if self.negative { -magnitude } else { magnitude }
    }

    #[inline(always)]
    fn gives(self, value: i64, fits: bool) -> (i64, u64, u64) {
        if self.ok & fits { (value, self.whole, self.places) } else { (REFUSED, 0, 0) }
    }
}
