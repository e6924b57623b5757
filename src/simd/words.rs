//! Arithmetic on eight bytes of text at once, held in one word with the first byte lowest.

use std::ops::{BitAnd, BitOr, BitXor, Not};

pub const ONES: u64 = 0x0101_0101_0101_0101;
pub const ZEROS: u64 = ONES * b'0' as u64;

/// The top bit of each byte that is more than 9.
#[inline(always)]
pub fn non_digits(values: u64) -> u64 {
    (values.wrapping_add(ONES * 0x76) | values) & (ONES * 0x80)
}

/// The value of eight digits, the first in the lowest byte.
#[inline(always)]
pub fn eight_digits(digits: u64) -> u64 {
    let pairs = digits.wrapping_mul(10).wrapping_add(digits >> 8) & 0x00FF_00FF_00FF_00FF;
    let fours = (pairs * 100 + (pairs >> 16)) & 0x0000_FFFF_0000_FFFF;
    (fours & 0xFFFF) * 10_000 + (fours >> 32)
}

/// `word << bits`, and 0 from 64 bits on, as vector shifts have it.
#[inline(always)]
pub fn shift_up(word: u64, bits: u64) -> u64 {
    if bits < 64 { word << bits } else { 0 }
}

#[inline(always)]
pub fn shift_down(word: u64, bits: u64) -> u64 {
    if bits < 64 { word >> bits } else { 0 }
}

/// One word, or several that are worked on side by side. Any `u64` on the right of an operator
/// goes for them all. Arithmetic wraps, and a test gives all ones or all zeros.
pub trait Words:
    Copy
    + BitAnd<Output = Self>
    + BitAnd<u64, Output = Self>
    + BitOr<Output = Self>
    + BitOr<u64, Output = Self>
    + BitXor<Output = Self>
    + BitXor<u64, Output = Self>
    + Not<Output = Self>
{
    const COUNT: usize;

    /// As many words as `self`, from the start of `words`.
    fn load(self, words: &[u64]) -> Self;

    fn store(self, out: &mut [u64]);

    /// As many words as `self`, each of them `word`.
    fn splat(self, word: u64) -> Self;

    fn plus(self, other: Self) -> Self;

    fn minus(self, other: Self) -> Self;

    /// The product of their low halves.
    fn times(self, other: Self) -> Self;

    /// As [`shift_up`].
    fn up_by(self, bits: Self) -> Self;

    fn down_by(self, bits: Self) -> Self;

    fn equals(self, other: Self) -> Self;

    /// As signed numbers.
    fn exceeds(self, other: Self) -> Self;

    /// 0xFF in each byte that is more than `most`, which is less than 0x80.
    fn bytes_above(self, most: u8) -> Self;

    /// The sum of the bytes, if it is less than 256.
    fn byte_sum(self) -> Self;

    /// As [`eight_digits`], if no byte is more than 9.
    fn eight_digits(self) -> Self;

    /// The entry that the low three bits name.
    fn look_up(self, table: [u32; 8]) -> Self;

    /// The bits of the float64 nearest to the quotient of two integers below 2^52.
    fn float_over(self, divisor: Self) -> Self;

    /// From a float64's bits to those of the nearest float32, with the sign extended.
    fn to_float32(self) -> Self;

    #[inline(always)]
    fn up(self, bits: u64) -> Self {
        self.up_by(self.splat(bits))
    }

    #[inline(always)]
    fn down(self, bits: u64) -> Self {
        self.down_by(self.splat(bits))
    }

    #[inline(always)]
    fn is(self, word: u64) -> Self {
        self.equals(self.splat(word))
    }

    #[inline(always)]
    fn above(self, word: i64) -> Self {
        self.exceeds(self.splat(word as u64))
    }

    #[inline(always)]
    fn below(self, word: i64) -> Self {
        self.splat(word as u64).exceeds(self)
    }

    /// The bits of `set` where `self` has ones, and elsewhere those of `clear`.
    #[inline(always)]
    fn choose(self, set: Self, clear: Self) -> Self {
        self & set | !self & clear
    }

    /// How many bytes are 0xFF, where the others are 0.
    #[inline(always)]
    fn count_bytes(self) -> Self {
        (self & ONES).byte_sum()
    }
}

/// The safe twin of any other [`Words`].
impl Words for u64 {
    const COUNT: usize = 1;

    #[inline(always)]
    fn load(self, words: &[u64]) -> Self {
        words[0]
    }

    #[inline(always)]
    fn store(self, out: &mut [u64]) {
        out[0] = self;
    }

    #[inline(always)]
    fn splat(self, word: u64) -> Self {
        word
    }

    #[inline(always)]
    fn plus(self, other: Self) -> Self {
        self.wrapping_add(other)
    }

    #[inline(always)]
    fn minus(self, other: Self) -> Self {
        self.wrapping_sub(other)
    }

    #[inline(always)]
    fn times(self, other: Self) -> Self {
        (self & 0xFFFF_FFFF) * (other & 0xFFFF_FFFF)
    }

    #[inline(always)]
    fn up_by(self, bits: Self) -> Self {
        shift_up(self, bits)
    }

    #[inline(always)]
    fn down_by(self, bits: Self) -> Self {
        shift_down(self, bits)
    }

    #[inline(always)]
    fn equals(self, other: Self) -> Self {
        u64::from(self == other).wrapping_neg()
    }

    #[inline(always)]
    fn exceeds(self, other: Self) -> Self {
        u64::from(self as i64 > other as i64).wrapping_neg()
    }

    #[inline(always)]
    fn bytes_above(self, most: u8) -> Self {
        let carried = (self & (ONES * 0x7F)) + ONES * u64::from(0x7F - most);
        ((carried | self) >> 7 & ONES) * 0xFF
    }

    #[inline(always)]
    fn byte_sum(self) -> Self {
        self.wrapping_mul(ONES) >> 56
    }

    #[inline(always)]
    fn eight_digits(self) -> Self {
        eight_digits(self)
    }

    #[inline(always)]
    fn look_up(self, table: [u32; 8]) -> Self {
        table[self as usize % 8].into()
    }

    #[inline(always)]
    fn float_over(self, divisor: Self) -> Self {
        (self as i64 as f64 / divisor as i64 as f64).to_bits()
    }

    #[inline(always)]
    fn to_float32(self) -> Self {
        (f64::from_bits(self) as f32).to_bits() as i32 as u64
    }
}
