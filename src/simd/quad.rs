//! Four words in an AVX2 register. Left to the compiler, work on their bytes takes three times as
//! many instructions.
//!
//! The first [`Quad`] is made from an [`Avx2`], and each other from a `Quad`. So holding one proves
//! that the CPU has AVX2, which is all that these instructions ask: none touches memory.

#![allow(unsafe_code)]

use std::arch::x86_64::*;
use std::ops::{BitAnd, BitOr, BitXor, Not};

use bytemuck::cast;

use super::words::Words;
use super::x86::Avx2;

#[derive(Clone, Copy)]
pub struct Quad(__m256i);

impl Quad {
    #[inline(always)]
    pub fn zero(_: Avx2) -> Self {
        Self(cast([0u64; 4]))
    }
}

macro_rules! methods {
    ($(fn $name:ident($this:ident $(, $argument:ident: $kind:ty)?) $body:block)*) => {$(
        #[inline(always)]
        fn $name($this $(, $argument: $kind)?) -> Self {
            // SAFETY: `self` proves AVX2, and nothing here touches memory.
            Self(unsafe { $body })
        }
    )*};
}

macro_rules! operator {
    ($operator:ident, $name:ident, $instruction:ident) => {
        impl $operator for Quad {
            type Output = Self;

            methods! { fn $name(self, other: Self) { $instruction(self.0, other.0) } }
        }

        impl $operator<u64> for Quad {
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

impl Not for Quad {
    type Output = Self;

    #[inline(always)]
    fn not(self) -> Self {
        self ^ u64::MAX
    }
}

/// 2^52. Adding it aligns a smaller integer with a float's last bits, which converts between the two.
const ALIGN: f64 = 4_503_599_627_370_496.0;

impl Words for Quad {
    const COUNT: usize = 4;

    #[inline(always)]
    fn load(self, words: &[u64]) -> Self {
        Self(cast::<[u64; 4], _>(
            *words.first_chunk().expect("there are four"),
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
        fn times(self, other: Self) { _mm256_mul_epu32(self.0, other.0) }
        fn up_by(self, bits: Self) { _mm256_sllv_epi64(self.0, bits.0) }
        fn down_by(self, bits: Self) { _mm256_srlv_epi64(self.0, bits.0) }
        fn equals(self, other: Self) { _mm256_cmpeq_epi64(self.0, other.0) }
        fn exceeds(self, other: Self) { _mm256_cmpgt_epi64(self.0, other.0) }
        fn byte_sum(self) { _mm256_sad_epu8(self.0, _mm256_setzero_si256()) }
        fn look_up(self, table: [u32; 8]) {
            (Self(_mm256_permutevar8x32_epi32(cast(table), self.0)) & 0xFFFF_FFFF).0
        }
        fn bytes_above(self, most: u8) {
            let carried = _mm256_adds_epu8(self.0, _mm256_set1_epi8(0x7F - most as i8));
            _mm256_cmpgt_epi8(_mm256_setzero_si256(), carried)
        }
        fn eight_digits(self) {
            let pairs = _mm256_maddubs_epi16(self.0, _mm256_set1_epi16(1 << 8 | 10));
            let fours = Self(_mm256_madd_epi16(pairs, _mm256_set1_epi32(1 << 16 | 100)));
            fours.times(self.splat(10_000)).plus(fours.down(32)).0
        }
        fn float_over(self, divisor: Self) {
            let dividend = _mm256_sub_pd(cast((self | ALIGN.to_bits()).0), _mm256_set1_pd(ALIGN));
            let divisor = _mm256_sub_pd(cast((divisor | ALIGN.to_bits()).0), _mm256_set1_pd(ALIGN));
            cast(_mm256_div_pd(dividend, divisor))
        }
        fn to_float32(self) { _mm256_cvtepi32_epi64(cast(_mm256_cvtpd_ps(cast(self.0)))) }
    }
}
