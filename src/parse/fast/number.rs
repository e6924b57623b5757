//! Parses numbers such as `-1234.50` as integers, floats or decimals.
//!
//! A number may have a minus and a point, and up to 15 bytes after the minus.
//! [`ScannedNumber::scan`] reads it as an integer and a count of decimal places, which each target
//! type then converts. Variables that are named as conditions hold masks: all ones in the lanes
//! where they are true.

use super::tiles::{self, UNPARSED, VectorParser};
use crate::column::{Arena, Span};
use crate::simd::Kernel;
use crate::simd::words::{ASCII_ZEROS, ONES, WordVector};

/// A float64 holds every integer of up to this many digits, and prints any such decimal back.
pub const MAX_DIGITS: u8 = 15;

/// Which numbers the fast parser accepts.
#[derive(Clone, Copy, Debug)]
pub struct NumberSyntax {
    /// The decimal point: `.` or `,`.
    pub point: u8,
    /// The user declared the type, so a number may lose digits that a float lacks.
    pub may_lose_digits: bool,
    /// The user declared that these are numbers, so `007` is not a code.
    pub may_lose_zeros: bool,
    /// The decimal places of a number with no point.
    pub implied_decimals: u8,
}

/// The type that numbers are converted to.
#[derive(Clone, Copy, Debug)]
pub enum NumberTarget {
    Integer {
        min: i64,
        max: i64,
    },
    Float64,
    Float32,
    /// The precision is at most 18.
    Decimal {
        precision: u8,
        scale: u8,
    },
}

/// The most digits that any of some numbers has before its point, and after it. Inference needs
/// them in case the column later becomes a decimal.
#[derive(Clone, Copy, Debug, Default)]
pub struct DigitCounts {
    pub whole_digits: u32,
    pub places: u32,
}

impl DigitCounts {
    /// The counts of both sets of numbers together.
    #[inline(always)]
    pub fn max(self, other: Self) -> Self {
        Self {
            whole_digits: self.whole_digits.max(other.whole_digits),
            places: self.places.max(other.places),
        }
    }
}

/// Some cells of a column of numbers, and how to read them.
#[derive(Clone, Copy)]
pub struct NumberCells<'a> {
    pub kernel: Kernel,
    pub syntax: NumberSyntax,
    pub target: NumberTarget,
    pub text: &'a Arena,
    pub cells: &'a [Span],
}

/// Parses the cells that fit in `N` words. `N` is 2, or 1 if every cell fits in one.
pub fn parse<const N: usize>(numbers: NumberCells<'_>, out: &mut [i64]) -> DigitCounts {
    let NumberCells {
        kernel,
        syntax,
        target,
        text,
        cells,
    } = numbers;
    let flags = match target {
        NumberTarget::Integer { min, max } => {
            let parser = IntegerParser { syntax, min, max };
            tiles::map_vectors::<N>(kernel, parser, text, cells, out)
        }
        NumberTarget::Float64 => {
            tiles::map_vectors::<N>(kernel, Float64Parser(syntax), text, cells, out)
        }
        NumberTarget::Float32 => {
            tiles::map_vectors::<N>(kernel, Float32Parser(syntax), text, cells, out)
        }
        NumberTarget::Decimal { scale, .. } if scale > MAX_DIGITS => {
            out.fill(UNPARSED);
            0
        }
        NumberTarget::Decimal { precision, scale } => {
            let parser = DecimalParser {
                syntax,
                precision,
                scale,
            };
            tiles::map_vectors::<N>(kernel, parser, text, cells, out)
        }
    };
    // Each count set one bit (see `ScannedNumber::finish`), so the highest bit is the highest
    // count.
    DigitCounts {
        whole_digits: (flags as u32 | 1).ilog2(),
        places: (flags >> 32 | 1).ilog2(),
    }
}

#[derive(Clone, Copy)]
struct IntegerParser {
    syntax: NumberSyntax,
    min: i64,
    max: i64,
}

impl VectorParser for IntegerParser {
    #[inline(always)]
    fn parse<W: WordVector, const N: usize>(self, words: [W; N], len: W) -> (W, W) {
        let number = ScannedNumber::scan::<N, false>(words, len, self.syntax);
        let value = number.with_sign(number.mantissa);
        let is_out_of_range = value.less_than(self.min) | value.greater_than(self.max);
        number.finish(value, is_out_of_range)
    }
}

#[derive(Clone, Copy)]
struct Float64Parser(NumberSyntax);

impl VectorParser for Float64Parser {
    #[inline(always)]
    fn parse<W: WordVector, const N: usize>(self, words: [W; N], len: W) -> (W, W) {
        let number = ScannedNumber::scan::<N, true>(words, len, self.0);
        number.finish(number.float64(), len.splat(0))
    }
}

#[derive(Clone, Copy)]
struct Float32Parser(NumberSyntax);

impl VectorParser for Float32Parser {
    #[inline(always)]
    fn parse<W: WordVector, const N: usize>(self, words: [W; N], len: W) -> (W, W) {
        let number = ScannedNumber::scan::<N, true>(words, len, self.0);
        let float = number.float64();
        number.finish(float.f64_to_f32(), is_between_float32s(float))
    }
}

/// Whether a float64 is exactly halfway between two float32s. Only then can it be wrong to round a
/// number to the first, and that to the second.
#[inline(always)]
pub fn is_between_float32s<W: WordVector>(float64: W) -> W {
    /// A float32 lacks a float64's last 29 bits.
    const DROPPED_BITS: u64 = (1 << 29) - 1;
    (float64 & DROPPED_BITS).equals(1 << 28)
}

#[derive(Clone, Copy)]
struct DecimalParser {
    syntax: NumberSyntax,
    precision: u8,
    scale: u8,
}

impl VectorParser for DecimalParser {
    #[inline(always)]
    fn parse<W: WordVector, const N: usize>(self, words: [W; N], len: W) -> (W, W) {
        let number = ScannedNumber::scan::<N, true>(words, len, self.syntax);
        let mantissa = number.mantissa;
        let missing_places = len.splat(self.scale.into()).minus(number.places);
        let allowed_digits = len.splat(self.precision.into()).minus(missing_places);
        let fits = allowed_digits.greater_than(MAX_DIGITS.into())
            | power_of_ten(allowed_digits).simd_gt(mantissa);
        let unscaled = wrapping_mul(mantissa, power_of_ten(missing_places));
        number.finish(
            number.with_sign(unscaled),
            missing_places.less_than(0) | !fits,
        )
    }
}

/// A 64-bit product made of 32-bit ones, which are all that AVX2 has.
#[inline(always)]
fn wrapping_mul<W: WordVector>(left: W, right: W) -> W {
    let high_by_low = left.shr(32).mul_low_halves(right);
    let low_by_high = left.mul_low_halves(right.shr(32));
    let cross_terms = high_by_low.plus(low_by_high);
    left.mul_low_halves(right).plus(cross_terms.shl(32))
}

/// 10^0 to 10^15, as `10^(exponent % 8) × 10^(exponent / 8 × 8)`.
#[inline(always)]
fn power_of_ten<W: WordVector>(exponent: W) -> W {
    let low = exponent.lookup([1, 10, 100, 1_000, 10_000, 100_000, 1_000_000, 10_000_000]);
    let high = exponent.shr(3).lookup([1, 100_000_000, 1, 1, 1, 1, 1, 1]);
    low.mul_low_halves(high)
}

/// The bytes of a cell as digit values, the most significant word first.
#[derive(Clone, Copy)]
struct DigitWords<W, const N: usize>([W; N]);

impl<W: WordVector, const N: usize> DigitWords<W, N> {
    /// Moves a cell of `len` bytes to the end of its `words`. That drops the bytes after it, and
    /// puts zeros before it.
    #[inline(always)]
    fn right_align(words: [W; N], len: W) -> Self {
        let gap_bits = len.splat(64 * N as u64).minus(len.shl(3));
        let mut aligned = words;
        for to in 0..N {
            aligned[to] = words[to].shl_each(gap_bits);
            for (from, word) in words.iter().enumerate().take(to) {
                // A shift by a negative count gives zero, so only the right one contributes.
                let distance = len.splat(64 * (to - from) as u64);
                aligned[to] = aligned[to]
                    | word.shl_each(gap_bits.minus(distance))
                    | word.shr_each(distance.minus(gap_bits));
            }
        }
        Self(aligned)
    }

    /// 0xFF in each byte that is not a digit.
    #[inline(always)]
    fn non_digits(mut self) -> Self {
        for word in &mut self.0 {
            *word = word.bytes_above(9);
        }
        self
    }

    #[inline(always)]
    fn is_zero(self) -> W {
        let mut any = self.0[0];
        for word in self.0 {
            any = any | word;
        }
        any.equals(0)
    }

    /// How many bytes are 0xFF. The others must be 0.
    #[inline(always)]
    fn count_bytes(self) -> W {
        let mut ones = self.0[0] & ONES;
        for &word in &self.0[1..] {
            ones = ones.plus(word & ONES);
        }
        ones.byte_sum()
    }

    /// Given 0xFF in one byte, 0xFF in each byte after it. Negating a word sets all the bits above
    /// its lowest set one.
    #[inline(always)]
    fn bytes_after(mut self) -> Self {
        let zero = self.0[0].splat(0);
        let mut was_earlier = zero;
        for word in &mut self.0 {
            let is_here = !word.equals(0);
            *word = zero.minus(*word) & !*word | was_earlier;
            was_earlier = was_earlier | is_here;
        }
        self
    }

    /// Moves the bytes that are not `kept` one on.
    #[inline(always)]
    fn shift_unless(mut self, kept: Self, keeps_all: W) -> Self {
        let mut carried = keeps_all.splat(0);
        for (word, kept) in self.0.iter_mut().zip(kept.0) {
            let shifted = word.shl(8) | carried;
            carried = word.shr(56);
            *word = (kept | keeps_all).select(*word, shifted);
        }
        self
    }

    /// The number that the digits make, and whether it has too many of them for 64 bits.
    #[inline(always)]
    fn value(self) -> (W, W) {
        let first = self.0[0].eight_digits();
        let factor = first.splat(100_000_000);
        let mut value = first;
        for (index, word) in self.0.iter().enumerate().skip(1) {
            let shifted = match index {
                1 => value.mul_low_halves(factor),
                _ => wrapping_mul(value, factor),
            };
            value = shifted.plus(word.eight_digits());
        }
        let is_too_large = match N {
            3 => first.greater_than(999),
            _ => first.splat(0),
        };
        (value, is_too_large)
    }
}

/// The number `mantissa ÷ 10^places`, in each lane.
#[derive(Clone, Copy)]
pub struct ScannedNumber<W> {
    pub mantissa: W,
    /// The digits before the point. The `0` of `0.5` does not count.
    pub whole_digits: W,
    pub places: W,
    pub is_negative: W,
    pub has_point: W,
    pub last_digit: W,
    /// The cell is not a number that this parser accepts, and the other fields mean nothing.
    pub is_invalid: W,
}

impl<W: WordVector> ScannedNumber<W> {
    /// `N` is at most 3. With `#` for 0xFF:
    ///
    /// ```text
    /// cell          -12.50,7    the bytes after it may be anything
    /// aligned       00012.50    the sign cleared, and moved to the word's end
    /// non_digits    .....#..
    /// after_point   ......##    so there are 2 places
    /// digits        00001250    the other bytes moved one on, over the point
    /// ```
    #[inline(always)]
    pub fn scan<const N: usize, const ALLOW_POINT: bool>(
        mut words: [W; N],
        len: W,
        syntax: NumberSyntax,
    ) -> Self {
        const MINUS: u64 = (b'-' ^ b'0') as u64;
        for word in &mut words {
            *word = *word ^ ASCII_ZEROS;
        }
        let is_negative = (words[0] & 0xFF).equals(MINUS);
        words[0] = words[0] ^ is_negative & MINUS;
        // A true mask is -1, so this subtracts the sign's byte.
        let unsigned_len = len.plus(is_negative);
        let mut digits = DigitWords::right_align(words, len);
        let non_digits = digits.non_digits();
        let is_all_digits = non_digits.is_zero();
        let mut is_invalid = !is_all_digits;
        let mut digit_count = unsigned_len;
        let mut whole_digits = unsigned_len;
        let mut places = len.splat(syntax.implied_decimals.into());
        if ALLOW_POINT {
            let point = ONES * u64::from(syntax.point ^ b'0');
            let mut other_bytes = non_digits;
            for (other, word) in other_bytes.0.iter_mut().zip(digits.0) {
                *other = *other & (word ^ point);
            }
            let points = non_digits.count_bytes();
            is_invalid = !other_bytes.is_zero() | points.greater_than(1);
            let after_point = non_digits.bytes_after();
            let written_places = after_point.count_bytes();
            digit_count = unsigned_len.minus(points);
            whole_digits = digit_count.minus(written_places);
            places = written_places | places & is_all_digits;
            digits = digits.shift_unless(after_point, is_all_digits);
        }
        // A number such as `007` starts with a zero and then another digit.
        let after_sign = words[0].shr_each(is_negative & 8);
        let has_leading_zero = (after_sign & 0xF0FF).equals(0) & unsigned_len.greater_than(1);
        let must_keep_zeros = u64::from(!syntax.may_lose_zeros).wrapping_neg();
        is_invalid = is_invalid | has_leading_zero & must_keep_zeros | digit_count.less_than(1);
        let (mantissa, is_too_large) = digits.value();
        is_invalid = match N {
            1 => is_invalid,
            2 => is_invalid | unsigned_len.greater_than(MAX_DIGITS.into()),
            _ => is_invalid | is_too_large | len.greater_than(8 * N as i64),
        };
        let starts_with_zero = (after_sign & 0xFF).equals(0);
        Self {
            mantissa,
            whole_digits: whole_digits.plus(starts_with_zero),
            places,
            is_negative,
            has_point: !is_all_digits,
            last_digit: digits.0[N - 1].shr(56),
            is_invalid,
        }
    }

    /// Negates `magnitude`, in two's complement, in the lanes whose number is negative.
    #[inline(always)]
    fn with_sign(self, magnitude: W) -> W {
        (magnitude ^ self.is_negative).minus(self.is_negative)
    }

    /// The bits of the nearest float64. Both sides of the division are exact, so it rounds only
    /// once.
    #[inline(always)]
    fn float64(self) -> W {
        const SIGN_BIT: u64 = 1 << 63;
        self.mantissa.divide_as_f64(power_of_ten(self.places)) | self.is_negative & SIGN_BIT
    }

    /// The result of a [`VectorParser`]: `value` or [`UNPARSED`], and as flags one bit for the
    /// count of whole digits and one in the upper half for the places.
    #[inline(always)]
    fn finish(self, value: W, does_not_fit: W) -> (W, W) {
        let is_unparsed = self.is_invalid | does_not_fit;
        let flags =
            value.splat(1).shl_each(self.whole_digits) | value.splat(1 << 32).shl_each(self.places);
        let value = is_unparsed.select(value.splat(UNPARSED as u64), value);
        (value, flags & !is_unparsed)
    }
}
