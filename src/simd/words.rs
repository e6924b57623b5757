//! Arithmetic on eight bytes of text at once, held in one `u64`, a *word*.
//!
//! The first byte is the lowest. Pictures here and in `parse` draw words in the text's order, so a
//! left shift (`<<`) moves bytes to the right in them, towards the end of the text.

use std::ops::{BitAnd, BitOr, BitXor, Not};

/// 1 in each byte. `ONES * byte` repeats `byte` eight times.
pub const ONES: u64 = 0x0101_0101_0101_0101;
/// The text `00000000`. XOR with it turns each digit into its value, and any other byte into 10 or
/// more.
pub const ASCII_ZEROS: u64 = ONES * b'0' as u64;

/// Zero if no byte is more than 9. Adding 0x76 carries any greater byte into its top bit:
///
/// ```text
/// text     1  9  .  5
/// values   01 09 1E 05
/// + 0x76   77 7F 94 7B
/// result   00 00 80 00
/// ```
#[inline(always)]
pub fn non_digits(values: u64) -> u64 {
    (values.wrapping_add(ONES * 0x76) | values) & (ONES * 0x80)
}

/// The number that eight digit values make. Each step joins neighbours:
///
/// ```text
/// digits   1  2  3  4  5  6  7  8
/// pairs    12    34    56    78
/// fours    1234        5678
/// result   12345678
/// ```
#[inline(always)]
pub fn eight_digits(digits: u64) -> u64 {
    let pairs = digits.wrapping_mul(10).wrapping_add(digits >> 8) & 0x00FF_00FF_00FF_00FF;
    let fours = (pairs * 100 + (pairs >> 16)) & 0x0000_FFFF_0000_FFFF;
    (fours & 0xFFFF) * 10_000 + (fours >> 32)
}

/// `word << bits`, or 0 from 64 bits on, as a vector shift gives.
#[inline(always)]
pub fn shl_or_zero(word: u64, bits: u64) -> u64 {
    if bits < 64 { word << bits } else { 0 }
}

/// `word >> bits`, or 0 from 64 bits on, as a vector shift gives.
#[inline(always)]
pub fn shr_or_zero(word: u64, bits: u64) -> u64 {
    if bits < 64 { word >> bits } else { 0 }
}

/// One word or several, each in a *lane* of its own. Every operation works on each lane separately.
///
/// A `u64` on the right of an operator applies to all lanes. Arithmetic wraps. A comparison gives a
/// *mask*: all ones in the lanes where it holds, and all zeros in the others.
///
/// `load` and `splat` ignore the value of `self`. They take it as proof that the CPU has the
/// instructions.
pub trait WordVector:
    Copy
    + BitAnd<Output = Self>
    + BitAnd<u64, Output = Self>
    + BitOr<Output = Self>
    + BitOr<u64, Output = Self>
    + BitXor<Output = Self>
    + BitXor<u64, Output = Self>
    + Not<Output = Self>
{
    const LANES: usize;

    /// A vector of the first `LANES` of `words`.
    fn load(self, words: &[u64]) -> Self;

    /// Writes the lanes to the start of `out`.
    fn store(self, out: &mut [u64]);

    /// A vector with `word` in every lane.
    fn splat(self, word: u64) -> Self;

    fn plus(self, other: Self) -> Self;

    fn minus(self, other: Self) -> Self;

    /// The 64-bit product of the low 32 bits of each.
    fn mul_low_halves(self, other: Self) -> Self;

    /// Shifts each lane by its own count, as [`shl_or_zero`] does.
    fn shl_each(self, bits: Self) -> Self;

    /// Shifts each lane by its own count, as [`shr_or_zero`] does.
    fn shr_each(self, bits: Self) -> Self;

    fn simd_eq(self, other: Self) -> Self;

    /// The mask of `self > other`, as signed numbers.
    fn simd_gt(self, other: Self) -> Self;

    /// 0xFF in each byte that is more than `limit`, and 0 in the others. `limit` is below 0x80.
    fn bytes_above(self, limit: u8) -> Self;

    /// The sum of the bytes, which must be less than 256.
    fn byte_sum(self) -> Self;

    /// As [`eight_digits`]. No byte may be more than 9.
    fn eight_digits(self) -> Self;

    /// The entry of `table` that the low three bits index.
    fn lookup(self, table: [u32; 8]) -> Self;

    /// The bits of the float64 nearest to the quotient of two integers below 2^52.
    fn divide_as_f64(self, divisor: Self) -> Self;

    /// From a float64's bits to those of the nearest float32, with the sign extended.
    fn f64_to_f32(self) -> Self;

    #[inline(always)]
    fn shl(self, bits: u64) -> Self {
        self.shl_each(self.splat(bits))
    }

    #[inline(always)]
    fn shr(self, bits: u64) -> Self {
        self.shr_each(self.splat(bits))
    }

    #[inline(always)]
    fn equals(self, word: u64) -> Self {
        self.simd_eq(self.splat(word))
    }

    #[inline(always)]
    fn greater_than(self, word: i64) -> Self {
        self.simd_gt(self.splat(word as u64))
    }

    #[inline(always)]
    fn less_than(self, word: i64) -> Self {
        self.splat(word as u64).simd_gt(self)
    }

    /// The bits of `if_set` where `self` has ones, and elsewhere those of `if_clear`.
    #[inline(always)]
    fn select(self, if_set: Self, if_clear: Self) -> Self {
        self & if_set | !self & if_clear
    }

    /// How many bytes are 0xFF. The others must be 0.
    #[inline(always)]
    fn count_bytes(self) -> Self {
        (self & ONES).byte_sum()
    }
}

/// A single lane in safe Rust, which the other implementations are tested against.
impl WordVector for u64 {
    const LANES: usize = 1;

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
    fn mul_low_halves(self, other: Self) -> Self {
        (self & 0xFFFF_FFFF) * (other & 0xFFFF_FFFF)
    }

    #[inline(always)]
    fn shl_each(self, bits: Self) -> Self {
        shl_or_zero(self, bits)
    }

    #[inline(always)]
    fn shr_each(self, bits: Self) -> Self {
        shr_or_zero(self, bits)
    }

    #[inline(always)]
    fn simd_eq(self, other: Self) -> Self {
        u64::from(self == other).wrapping_neg()
    }

    #[inline(always)]
    fn simd_gt(self, other: Self) -> Self {
        u64::from(self as i64 > other as i64).wrapping_neg()
    }

    #[inline(always)]
    fn bytes_above(self, limit: u8) -> Self {
        // The sum carries into a byte's top bit just where its low seven bits are above the limit.
        let carried = (self & (ONES * 0x7F)) + ONES * u64::from(0x7F - limit);
        ((carried | self) >> 7 & ONES) * 0xFF
    }

    #[inline(always)]
    fn byte_sum(self) -> Self {
        // The product's top byte is the sum of all eight.
        self.wrapping_mul(ONES) >> 56
    }

    #[inline(always)]
    fn eight_digits(self) -> Self {
        eight_digits(self)
    }

    #[inline(always)]
    fn lookup(self, table: [u32; 8]) -> Self {
        table[self as usize % 8].into()
    }

    #[inline(always)]
    fn divide_as_f64(self, divisor: Self) -> Self {
        (self as i64 as f64 / divisor as i64 as f64).to_bits()
    }

    #[inline(always)]
    fn f64_to_f32(self) -> Self {
        (f64::from_bits(self) as f32).to_bits() as i32 as u64
    }
}
