//! The AVX2 and AVX-512 kernels. Only `detect` makes one, so holding it proves that the CPU has
//! every instruction that its methods use.

#![allow(unsafe_code)]

use std::arch::x86_64::*;

use super::quad::Quad;
use super::words::Words;
use super::{Lanes, Work};

macro_rules! kernel {
    ($name:ident: $($feature:tt)*) => {
        #[derive(Clone, Copy, Debug)]
        pub struct $name(());

        impl $name {
            pub fn detect() -> Option<Self> {
                ($(is_x86_feature_detected!($feature))&&*).then_some(Self(()))
            }

            #[inline]
            pub fn run<W: Work>(self, work: W) -> W::Output {
                $(#[target_feature(enable = $feature)])*
                fn enabled<W: Work>(kernel: $name, work: W) -> W::Output {
                    work.run(kernel)
                }
                // SAFETY: `detect` found each of the features that `enabled` is compiled with.
                unsafe { enabled(self, work) }
            }
        }
    };
}

kernel!(Avx2: "avx2" "bmi1" "bmi2" "lzcnt" "popcnt" "pclmulqdq");
kernel!(Avx512: "avx2" "bmi1" "bmi2" "lzcnt" "popcnt" "pclmulqdq"
    "avx512f" "avx512bw" "avx512cd" "avx512dq" "avx512vl" "avx512vbmi" "avx512vbmi2");

impl Lanes for Avx2 {
    type Block = [__m256i; 2];

    #[inline(always)]
    fn load(self, bytes: &[u8; 64]) -> Self::Block {
        bytemuck::cast(*bytes)
    }

    #[inline(always)]
    fn equal(self, [low, high]: Self::Block, byte: u8) -> u64 {
        // SAFETY: `self` proves AVX2, and nothing here touches memory.
        unsafe {
            let wanted = _mm256_set1_epi8(byte as i8);
            let low = _mm256_movemask_epi8(_mm256_cmpeq_epi8(low, wanted)) as u32;
            let high = _mm256_movemask_epi8(_mm256_cmpeq_epi8(high, wanted)) as u32;
            u64::from(low) | u64::from(high) << 32
        }
    }

    #[inline(always)]
    fn at_least(self, [low, high]: Self::Block, least: u8) -> u64 {
        // SAFETY: `self` proves AVX2, and nothing here touches memory.
        let capped = unsafe {
            let least = _mm256_set1_epi8(least as i8);
            [_mm256_min_epu8(low, least), _mm256_min_epu8(high, least)]
        };
        self.equal(capped, least)
    }

    #[inline(always)]
    fn zero_words(self) -> impl Words {
        Quad::zero(self)
    }

    #[inline(always)]
    fn unequal(self, one: &[u8; 32], other: &[u8; 32]) -> u32 {
        // SAFETY: `self` proves AVX2, and nothing here touches memory.
        !unsafe {
            _mm256_movemask_epi8(_mm256_cmpeq_epi8(
                bytemuck::cast(*one),
                bytemuck::cast(*other),
            )) as u32
        }
    }

    #[inline(always)]
    fn prefix_xor(self, mask: u64) -> u64 {
        // SAFETY: `self` proves PCLMULQDQ, and nothing here touches memory.
        unsafe {
            let product =
                _mm_clmulepi64_si128::<0>(_mm_cvtsi64_si128(mask as i64), _mm_set1_epi8(-1));
            _mm_cvtsi128_si64(product) as u64
        }
    }
}

impl Avx512 {
    /// This kernel's features include all of the other's.
    #[inline(always)]
    fn narrower(self) -> Avx2 {
        Avx2(())
    }
}

impl Lanes for Avx512 {
    type Block = __m512i;

    #[inline(always)]
    fn load(self, bytes: &[u8; 64]) -> __m512i {
        // SAFETY: `self` proves AVX-512F. `bytes` is 64 bytes long, and this load needs no alignment.
        unsafe { _mm512_loadu_si512(bytes.as_ptr().cast()) }
    }

    #[inline(always)]
    fn equal(self, block: __m512i, byte: u8) -> u64 {
        // SAFETY: `self` proves AVX-512BW, and nothing here touches memory.
        unsafe { _mm512_cmpeq_epi8_mask(block, _mm512_set1_epi8(byte as i8)) }
    }

    #[inline(always)]
    fn at_least(self, block: __m512i, least: u8) -> u64 {
        // SAFETY: `self` proves AVX-512BW, and nothing here touches memory.
        unsafe { _mm512_cmpge_epu8_mask(block, _mm512_set1_epi8(least as i8)) }
    }

    #[inline(always)]
    fn zero_words(self) -> impl Words {
        self.narrower().zero_words()
    }

    #[inline(always)]
    fn unequal(self, one: &[u8; 32], other: &[u8; 32]) -> u32 {
        self.narrower().unequal(one, other)
    }

    #[inline(always)]
    fn prefix_xor(self, mask: u64) -> u64 {
        self.narrower().prefix_xor(mask)
    }

    #[inline(always)]
    fn positions(self, mask: u64, base: u32, out: &mut [u32; 64]) {
        let count = mask.count_ones() as usize;
        let ordinals = self.load(&std::array::from_fn(|at| at as u8));
        // SAFETY: `self` proves AVX-512F and VBMI2. Each store writes the 16 `u32`s of one
        // `&mut [u32; 16]`, and needs no alignment.
        unsafe {
            let mut packed = _mm512_maskz_compress_epi8(mask, ordinals);
            for (at, group) in out.as_chunks_mut::<16>().0.iter_mut().enumerate() {
                let widened = _mm512_cvtepu8_epi32(_mm512_castsi512_si128(packed));
                let placed = _mm512_add_epi32(widened, _mm512_set1_epi32(base as i32));
                _mm512_storeu_si512(group.as_mut_ptr().cast(), placed);
                if count <= 16 * (at + 1) {
                    break;
                }
                packed = _mm512_alignr_epi32::<4>(packed, packed);
            }
        }
    }
}
