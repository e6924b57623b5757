//! Numerals of up to 15 digits, as integers, floats or decimals.

use super::tiles::{self, REFUSED, Reader};
use crate::column::{Arena, Span};
use crate::simd::Kernel;
use crate::simd::words::{ONES, Words, ZEROS};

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

/// What inference must know of the numbers that were taken.
#[derive(Clone, Copy, Debug, Default)]
pub struct Extent {
    pub whole_digits: u32,
    pub places: u32,
}

/// For cells of up to `N` words.
pub fn parse<const N: usize>(
    kernel: Kernel,
    digits: Digits,
    target: Target,
    text: &Arena,
    cells: &[Span],
    out: &mut [i64],
) -> Extent {
    let seen = match target {
        Target::Integer { min, max } => {
            tiles::read::<N>(kernel, Integer { digits, min, max }, text, cells, out)
        }
        Target::Float64 => tiles::read::<N>(kernel, Float64(digits), text, cells, out),
        Target::Float32 => tiles::read::<N>(kernel, Float32(digits), text, cells, out),
        Target::Decimal { precision, scale } => tiles::read::<N>(
            kernel,
            Decimal {
                digits,
                precision,
                scale,
            },
            text,
            cells,
            out,
        ),
    };
    Extent {
        whole_digits: (seen as u32 | 1).ilog2(),
        places: (seen >> 32 | 1).ilog2(),
    }
}

#[derive(Clone, Copy)]
struct Integer {
    digits: Digits,
    min: i64,
    max: i64,
}

impl Reader for Integer {
    #[inline(always)]
    fn read<W: Words, const N: usize>(self, words: [W; N], len: W) -> (W, W) {
        let numeral = Numeral::scan::<N, false>(words, len, self.digits);
        let value = numeral.signed(numeral.mantissa);
        numeral.gives(value, value.below(self.min) | value.above(self.max))
    }
}

#[derive(Clone, Copy)]
struct Float64(Digits);

impl Reader for Float64 {
    #[inline(always)]
    fn read<W: Words, const N: usize>(self, words: [W; N], len: W) -> (W, W) {
        let numeral = Numeral::scan::<N, true>(words, len, self.0);
        numeral.gives(numeral.float(), len.splat(0))
    }
}

#[derive(Clone, Copy)]
struct Float32(Digits);

impl Reader for Float32 {
    #[inline(always)]
    fn read<W: Words, const N: usize>(self, words: [W; N], len: W) -> (W, W) {
        let numeral = Numeral::scan::<N, true>(words, len, self.0);
        // Rounding twice goes wrong only from exactly halfway between two float32s.
        let float = numeral.float();
        numeral.gives(float.to_float32(), (float & 0x1FFF_FFFF).is(0x1000_0000))
    }
}

#[derive(Clone, Copy)]
struct Decimal {
    digits: Digits,
    precision: u8,
    scale: u8,
}

impl Reader for Decimal {
    #[inline(always)]
    fn read<W: Words, const N: usize>(self, words: [W; N], len: W) -> (W, W) {
        let numeral = Numeral::scan::<N, true>(words, len, self.digits);
        let lacking = len.splat(self.scale.into()).minus(numeral.places);
        let room = len.splat(self.precision.into()).minus(lacking);
        let fits = room.above(MOST_DIGITS) | power_of_ten(room).exceeds(numeral.mantissa);
        let (mantissa, factor) = (numeral.mantissa, power_of_ten(lacking));
        let crossed = mantissa
            .down(32)
            .times(factor)
            .plus(mantissa.times(factor.down(32)));
        let scaled = mantissa.times(factor).plus(crossed.up(32));
        numeral.gives(numeral.signed(scaled), lacking.below(0) | !fits)
    }
}

/// Each numeral that has no more is a float64, exactly.
const MOST_DIGITS: i64 = 15;

/// 10^0 to 10^15.
#[inline(always)]
fn power_of_ten<W: Words>(exponent: W) -> W {
    let low = exponent.look_up([1, 10, 100, 1_000, 10_000, 100_000, 1_000_000, 10_000_000]);
    low.times(exponent.down(3).look_up([1, 100_000_000, 1, 1, 1, 1, 1, 1]))
}

#[derive(Clone, Copy)]
struct Numeral<W> {
    mantissa: W,
    whole: W,
    places: W,
    negative: W,
    wrong: W,
}

impl<W: Words> Numeral<W> {
    /// ```text
    /// cell      -12.50,…      the bytes after it are anything
    /// aligned   00012.50      moved to the word's end, the sign cleared
    /// closed    00001250      what came before the point is moved one on; places = 2
    /// ```
    #[inline(always)]
    fn scan<const N: usize, const POINT: bool>(words: [W; N], len: W, digits: Digits) -> Self {
        const MINUS: u64 = (b'-' ^ b'0') as u64;
        let (first, zero) = (words[0] ^ ZEROS, len.splat(0));
        let negative = (first & 0xFF).is(MINUS);
        let (first, count) = (first ^ negative & MINUS, len.plus(negative));
        let gap = len.splat(64 * N as u64).minus(len.up(3));
        let (mut high, mut low) = (zero, first.up_by(gap));
        if N == 2 {
            let carried =
                first.down_by(len.splat(64).minus(gap)) | first.up_by(gap.minus(len.splat(64)));
            (high, low) = (low, (words[N - 1] ^ ZEROS).up_by(gap) | carried);
        }
        let (odd_high, odd_low) = (
            if N == 2 { high.bytes_above(9) } else { zero },
            low.bytes_above(9),
        );
        let plain = (odd_high | odd_low).is(0);
        let (mut wrong, mut whole, mut places) = (!plain, count, len.splat(digits.implied.into()));
        let mut figures = count;
        if POINT {
            let point = ONES * u64::from(digits.point ^ b'0');
            let strangers = odd_high & (high ^ point) | odd_low & (low ^ point);
            let points = (odd_high & ONES).plus(odd_low & ONES).byte_sum();
            wrong = !strangers.is(0) | points.above(1);
            let (after_high, after_low) = (
                zero.minus(odd_high) & !odd_high,
                zero.minus(odd_low) & !odd_low,
            );
            let after_low = after_low | !odd_high.is(0);
            let written = (after_high & ONES).plus(after_low & ONES).byte_sum();
            figures = count.minus(points);
            (whole, places) = (figures.minus(written), written | places & plain);
            low = (after_low | plain).choose(low, low.up(8) | high.down(56));
            high = (after_high | plain).choose(high, high.up(8));
        }
        let lead = first.down_by(negative & 8);
        let is_padded =
            (lead & 0xF0FF).is(0) & count.above(1) & u64::from(!digits.may_respell).wrapping_neg();
        wrong = wrong | is_padded | figures.below(1);
        let mut mantissa = low.eight_digits();
        if N == 2 {
            mantissa = mantissa.plus(high.eight_digits().times(len.splat(100_000_000)));
            wrong = wrong | count.above(MOST_DIGITS);
        }
        Self {
            mantissa,
            whole: whole.plus((lead & 0xFF).is(0)),
            places,
            negative,
            wrong,
        }
    }

    #[inline(always)]
    fn signed(self, magnitude: W) -> W {
        (magnitude ^ self.negative).minus(self.negative)
    }

    /// Both sides of the division are exact, so the quotient is the nearest float.
    #[inline(always)]
    fn float(self) -> W {
        self.mantissa.float_over(power_of_ten(self.places)) | self.negative & 1 << 63
    }

    /// The flags are a bit for its whole digits, and one in the upper half for its places.
    #[inline(always)]
    fn gives(self, value: W, unfit: W) -> (W, W) {
        let wrong = self.wrong | unfit;
        let seen = value.splat(1).up_by(self.whole) | value.splat(1 << 32).up_by(self.places);
        (
            wrong.choose(value.splat(REFUSED as u64), value),
            seen & !wrong,
        )
    }
}
