//! Parses the numbers that `number` leaves: those of up to 19 digits, and those with an exponent.
//!
//! Python and Java print floats as `0.30000000000000004` or `1.5e-07`, and ids often fill 64 bits.
//! `long_tile` takes them apart, and this file converts the parts to the column's type.

use std::hint::select_unpredictable;

use super::long_tile::{IS_INVALID, IS_NEGATIVE, IS_REAL, LAST_DIGIT, LongTile};
use super::number::{DigitCounts, MAX_DIGITS, NumberCells, NumberTarget, is_between_float32s};
use super::tiles::{TILE_CELLS, UNPARSED};
use crate::column::float32_word;
use crate::parse::rounding::{MAX_EXPONENT, NearestFloat, POWERS_OF_TEN, PowerOfTen};
use crate::simd::{Simd, WithSimd};

/// A float64 prints any mantissa below this back.
const SHORT_MANTISSAS: u64 = 10u64.pow(MAX_DIGITS as u32);

/// A word for each slot of a tile.
type Values = [i64; TILE_CELLS];

/// Parses what it can of the cells that are still [`UNPARSED`], and returns their sizes.
///
/// Decimals that take more than a word need `wide`. A value goes there, and its word becomes 0.
pub fn parse_remaining(
    numbers: NumberCells<'_>,
    out: &mut [i64],
    wide: Option<&mut [i128]>,
) -> DigitCounts {
    numbers.kernel.run(RemainingCells { numbers, out, wide })
}

struct RemainingCells<'a> {
    numbers: NumberCells<'a>,
    out: &'a mut [i64],
    wide: Option<&'a mut [i128]>,
}

impl WithSimd for RemainingCells<'_> {
    type Output = DigitCounts;

    #[inline(always)]
    fn run(mut self, simd: impl Simd) -> DigitCounts {
        let NumberCells {
            syntax,
            target,
            text,
            cells,
            ..
        } = self.numbers;
        let mut tile = LongTile::new();
        let mut values = [0; TILE_CELLS];
        let mut counts = DigitCounts::default();
        let tiles = cells
            .chunks(TILE_CELLS)
            .zip(self.out.chunks_mut(TILE_CELLS));
        for (number, (cells, out)) in tiles.enumerate() {
            tile.read(simd.zero_vector(), syntax, text.padded(), cells, out);
            match target {
                NumberTarget::Integer { min, max } => to_integers(&tile, min, max, &mut values),
                NumberTarget::Float64 => to_float64s(&tile, syntax.may_lose_digits, &mut values),
                NumberTarget::Float32 => to_float32s(&tile, &mut values),
                NumberTarget::Decimal { precision, scale } => {
                    let wide = self
                        .wide
                        .as_mut()
                        .map(|wide| &mut wide[number * TILE_CELLS..]);
                    to_decimals(&tile, precision, scale, &mut values, wide);
                }
            }
            tile.scatter(&values, out);
            counts = counts.max(tile.digit_counts(&values));
        }
        counts
    }
}

#[inline(always)]
fn to_integers(tile: &LongTile, min: i64, max: i64, values: &mut Values) {
    for slot in tile.padded_slots() {
        let flags = tile.flags[slot];
        let magnitude = tile.mantissas[slot] as i64;
        let value = select_unpredictable(
            flags & IS_NEGATIVE == 0,
            magnitude,
            magnitude.wrapping_neg(),
        );
        let fits = (flags & (IS_INVALID | IS_REAL) == 0)
            & (magnitude >= 0)
            & (min <= value)
            & (value <= max);
        values[slot] = select_unpredictable(fits, value, UNPARSED);
    }
}

#[inline(always)]
fn to_decimals(
    tile: &LongTile,
    precision: u8,
    scale: u8,
    values: &mut Values,
    mut wide: Option<&mut [i128]>,
) {
    for (slot, value) in values[..tile.count].iter_mut().enumerate() {
        *value = UNPARSED;
        let flags = tile.flags[slot];
        let zeros = tile.exponents[slot] + i64::from(scale);
        if flags & IS_INVALID != 0 || !(0..=precision.into()).contains(&zeros) {
            continue;
        }
        let mantissa = u128::from(tile.mantissas[slot]);
        if mantissa >= POWERS_OF_TEN[usize::from(precision) - zeros as usize] {
            continue;
        }
        let magnitude = (mantissa * POWERS_OF_TEN[zeros as usize]) as i128;
        let unscaled = select_unpredictable(flags & IS_NEGATIVE == 0, magnitude, -magnitude);
        match &mut wide {
            Some(wide) => {
                wide[usize::from(tile.indexes[slot])] = unscaled;
                *value = 0;
            }
            None => *value = unscaled as i64,
        }
    }
}

#[inline(always)]
fn to_float32s(tile: &LongTile, values: &mut Values) {
    to_float64s(tile, true, values);
    for value in values {
        let is_halfway = is_between_float32s(*value as u64) != 0;
        // As a float64, `UNPARSED` is next to zero, and so fails here too.
        let narrow = f64::from_bits(*value as u64) as f32;
        *value = select_unpredictable(
            narrow.is_normal() & !is_halfway,
            float32_word(narrow),
            UNPARSED,
        );
    }
}

#[inline(always)]
fn to_float64s(tile: &LongTile, may_lose_digits: bool, values: &mut Values) {
    let mut highs = [0.0; TILE_CELLS];
    let mut lows = [0.0; TILE_CELLS];
    for slot in tile.padded_slots() {
        let power = PowerOfTen::new(tile.exponents[slot]);
        highs[slot] = power.high;
        lows[slot] = power.low;
    }
    let mut failures = 0;
    for slot in tile.padded_slots() {
        let power = PowerOfTen {
            high: highs[slot],
            low: lows[slot],
        };
        let (mantissa, exponent) = (tile.mantissas[slot], tile.exponents[slot]);
        values[slot] = float64(mantissa, exponent, power, tile.flags[slot], may_lose_digits);
        failures += u64::from(values[slot] == UNPARSED);
    }
    if failures > 0 {
        for (slot, value) in values[..tile.count].iter_mut().enumerate() {
            if *value == UNPARSED && tile.flags[slot] & (IS_INVALID | LAST_DIGIT) == 0 {
                *value = float64_without_padding(tile, slot, may_lose_digits);
            }
        }
    }
}

/// The bits of the nearest float. Unless it `may_lose_digits`, that must print as this number.
#[inline(always)]
fn float64(
    mantissa: u64,
    exponent: i64,
    power: PowerOfTen,
    flags: u64,
    may_lose_digits: bool,
) -> i64 {
    let nearest = NearestFloat::to(mantissa, power);
    let is_short = mantissa < SHORT_MANTISSAS;
    let is_accepted = (flags & IS_INVALID == 0)
        & (exponent.abs() <= MAX_EXPONENT)
        & nearest.is_certain()
        & (may_lose_digits | is_short | nearest.prints_back(flags & LAST_DIGIT));
    let bits = nearest.value.to_bits() | flags & IS_NEGATIVE;
    select_unpredictable(is_accepted, bits as i64, UNPARSED)
}

/// Tries a number again without the zeros at its end, which no printer gives back.
fn float64_without_padding(tile: &LongTile, slot: usize, may_lose_digits: bool) -> i64 {
    let mut mantissa = tile.mantissas[slot];
    let mut exponent = tile.exponents[slot];
    while mantissa >= SHORT_MANTISSAS && mantissa.is_multiple_of(10) {
        mantissa /= 10;
        exponent += 1;
    }
    let flags = tile.flags[slot] | (mantissa % 10);
    float64(
        mantissa,
        exponent,
        PowerOfTen::new(exponent),
        flags,
        may_lose_digits,
    )
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::column::Arena;
    use crate::parse::fast::NumberSyntax;
    use crate::parse::number::{NumberFormat, NumberParts};
    use crate::simd::Kernel;

    fn parse(kernel: Kernel, number: &str, may_lose_digits: bool) -> Option<(f64, DigitCounts)> {
        let mut text = Arena::default();
        let cell = text.push(number.as_bytes());
        // What follows the cell must not be read.
        text.push(b"1e3");
        let syntax = NumberSyntax {
            point: b'.',
            may_lose_digits,
            may_lose_zeros: may_lose_digits,
            implied_decimals: 0,
        };
        let mut out = [UNPARSED];
        let target = NumberTarget::Float64;
        let numbers = NumberCells {
            kernel,
            syntax,
            target,
            text: &text,
            cells: &[cell],
        };
        let counts = parse_remaining(numbers, &mut out, None);
        (out[0] != UNPARSED).then(|| (f64::from_bits(out[0] as u64), counts))
    }

    /// Floats of every size, with whole numbers and the neighbours of powers of two among them.
    fn random_float(random: &mut fastrand::Rng) -> f64 {
        let power_of_two = 2f64.powi(random.i32(-70..70));
        match random.u8(..5) {
            0 => f64::from_bits(power_of_two.to_bits() + random.u64(..5) - 2),
            1 => (random.u64(..) >> random.u32(..12)) as f64,
            2 => (random.f64() - 0.5) * 10f64.powi(random.i32(-307..308)),
            _ => (random.f64() - 0.5) * 10f64.powi(random.i32(-4..18)),
        }
    }

    #[test]
    fn a_float_is_the_nearest_and_is_inferred_only_if_it_prints_back() {
        let mut random = fastrand::Rng::with_seed(4);
        let kernels = Kernel::available();
        let mut long_inferred = 0;
        for &(_, kernel) in kernels.iter().cycle().take(20_000) {
            let value = random_float(&mut random);
            let places = random.usize(1..20);
            for text in [
                value.to_string(),
                format!("{value:E}"),
                format!("{value:.places$}"),
                format!("{value:.places$e}"),
                // Many of these lie exactly between two floats.
                (random.u64(..) >> random.u32(7..12)).to_string(),
            ] {
                let nearest = text.parse::<f64>().unwrap();
                if let Some((float, _)) = parse(kernel, &text, true) {
                    assert_eq!(float.to_bits(), nearest.to_bits(), "{text}");
                }
                let Some((float, counts)) = parse(kernel, &text, false) else {
                    continue;
                };
                let mut exact = NumberParts::lex(text.as_bytes(), NumberFormat::PLAIN).unwrap();
                assert_eq!(float.to_bits(), nearest.to_bits(), "{text}");
                assert!(exact.round_trips_as_float64(), "{text}");
                assert_eq!(counts.whole_digits, exact.whole_digits(), "{text}");
                assert_eq!(counts.places, exact.places, "{text}");
                long_inferred += usize::from(text.len() > 16);
            }
        }
        assert!(long_inferred > 25_000, "{long_inferred}");
    }
}
