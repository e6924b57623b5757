//! Four words in an AVX2 register. When the compiler vectorises plain `u64` code instead, the
//! operations on single bytes take three times as many instructions.
//!
//! A [`U64x4`] can only be made from an [`Avx2`] or from another `U64x4`, so holding one proves
//! that the CPU has AVX2. These instructions require nothing else, since none of them uses memory.

#![allow(unsafe_code)]

use std::arch::x86_64::*;
use std::ops::{BitAnd, BitOr, BitXor, Not};

use bytemuck::cast;

use super::words::WordVector;
use super::x86::Avx2;

#[derive(Clone, Copy)]
pub struct U64x4(__m256i);

impl U64x4 {
    #[inline(always)]
    pub fn zero(_: Avx2) -> Self {
        Self(cast([0u64; 4]))
    }
}

/// Defines methods whose bodies are AVX2 instructions on registers.
macro_rules! methods {
    ($(fn $name:ident($this:ident $(, $argument:ident: $type:ty)?) $body:block)*) => {$(
        #[inline(always)]
        fn $name($this $(, $argument: $type)?) -> Self {
            // SAFETY: `self` proves that the CPU has AVX2, and no instruction here uses memory.
            Self(unsafe { $body })
        }
    )*};
}

/// Implements a bitwise operator, both between vectors and with a `u64` on the right.
macro_rules! operator {
    ($operator:ident, $name:ident, $instruction:ident) => {
        impl $operator for U64x4 {
            type Output = Self;

            methods! { fn $name(self, other: Self) { $instruction(self.0, other.0) } }
        }

        impl $operator<u64> for U64x4 {
            type Output = Self;

            #[inline(always)]
            fn $name(self, word: u64) -> Self {
                self.$name(self.splat(word))
            }
        }
    };
}

operator!(BitAnd, bitand, _mm256_and_si256);
operator!(BitOr, bitor, _mm256_or_si256);
operator!(BitXor, bitxor, _mm256_xor_si256);

impl Not for U64x4 {
    type Output = Self;

    #[inline(always)]
    fn not(self) -> Self {
        self ^ u64::MAX
    }
}

/// AVX2 cannot convert 64-bit integers to floats. But a smaller integer ORed into the bits of 2^52
/// gives the float 2^52 + integer, from which 2^52 can be subtracted.
const TWO_POW_52: f64 = 4_503_599_627_370_496.0;

impl WordVector for U64x4 {
    const LANES: usize = 4;

    #[inline(always)]
    fn load(self, words: &[u64]) -> Self {
        Self(cast::<[u64; 4], _>(
            *words
                .first_chunk()
                .expect("the caller gives a word for each lane"),
        ))
    }

    #[inline(always)]
    fn store(self, out: &mut [u64]) {
        out[..4].copy_from_slice(&cast::<_, [u64; 4]>(self.0));
    }

    methods! {
        fn splat(self, word: u64) { _mm256_set1_epi64x(word as i64) }
        fn plus(self, other: Self) { _mm256_add_epi64(self.0, other.0) }
        fn minus(self, other: Self) { _mm256_sub_epi64(self.0, other.0) }
        fn mul_low_halves(self, other: Self) { _mm256_mul_epu32(self.0, other.0) }
        fn shl_each(self, bits: Self) { _mm256_sllv_epi64(self.0, bits.0) }
        fn shr_each(self, bits: Self) { _mm256_srlv_epi64(self.0, bits.0) }
        fn simd_eq(self, other: Self) { _mm256_cmpeq_epi64(self.0, other.0) }
        fn simd_gt(self, other: Self) { _mm256_cmpgt_epi64(self.0, other.0) }
        fn byte_sum(self) { _mm256_sad_epu8(self.0, _mm256_setzero_si256()) }
        fn lookup(self, table: [u32; 8]) {
            (Self(_mm256_permutevar8x32_epi32(cast(table), self.0)) & 0xFFFF_FFFF).0
        }
        fn bytes_above(self, limit: u8) {
            // The saturating sum has its top bit set just where the byte is above the limit.
            let carried = _mm256_adds_epu8(self.0, _mm256_set1_epi8(0x7F - limit as i8));
            _mm256_cmpgt_epi8(_mm256_setzero_si256(), carried)
        }
        fn eight_digits(self) {
            let pairs = _mm256_maddubs_epi16(self.0, _mm256_set1_epi16(1 << 8 | 10));
            let fours = Self(_mm256_madd_epi16(pairs, _mm256_set1_epi32(1 << 16 | 100)));
            fours.mul_low_halves(self.splat(10_000)).plus(fours.shr(32)).0
        }
        fn divide_as_f64(self, divisor: Self) {
            let dividend = _mm256_sub_pd(cast((self | TWO_POW_52.to_bits()).0), _mm256_set1_pd(TWO_POW_52));
            let divisor = _mm256_sub_pd(cast((divisor | TWO_POW_52.to_bits()).0), _mm256_set1_pd(TWO_POW_52));
            cast(_mm256_div_pd(dividend, divisor))
        }
        fn f64_to_f32(self) { _mm256_cvtepi32_epi64(cast(_mm256_cvtpd_ps(cast(self.0)))) }
    }
}
