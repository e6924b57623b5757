//! The AVX2 and AVX-512 kernels. Only `detect` makes an [`Avx2`] or an [`Avx512`], so holding one
//! proves that the CPU has every instruction that its methods use.

#![allow(unsafe_code)]

use std::arch::x86_64::*;

use super::u64x4::U64x4;
use super::words::WordVector;
use super::{Simd, WithSimd};

/// Defines a kernel from one list of CPU features, so that those detected are those enabled.
macro_rules! kernel {
    ($name:ident: $($feature:tt)*) => {
        #[derive(Clone, Copy, Debug)]
        pub struct $name(());

        impl $name {
            pub fn detect() -> Option<Self> {
                ($(is_x86_feature_detected!($feature))&&*).then_some(Self(()))
            }

            #[inline]
            pub fn run<W: WithSimd>(self, operation: W) -> W::Output {
                $(#[target_feature(enable = $feature)])*
                fn enabled<W: WithSimd>(kernel: $name, operation: W) -> W::Output {
                    operation.run(kernel)
                }
                // SAFETY: `self` proves that the CPU has each feature that `enabled` is compiled
                // with.
                unsafe { enabled(self, operation) }
            }
        }
    };
}

kernel!(Avx2: "avx2" "bmi1" "bmi2" "lzcnt" "popcnt" "pclmulqdq");
kernel!(Avx512: "avx2" "bmi1" "bmi2" "lzcnt" "popcnt" "pclmulqdq"
    "avx512f" "avx512bw" "avx512cd" "avx512dq" "avx512vl" "avx512vbmi" "avx512vbmi2");

impl Simd for Avx2 {
    type Block = [__m256i; 2];

    #[inline(always)]
    fn load(self, bytes: &[u8; 64]) -> Self::Block {
        bytemuck::cast(*bytes)
    }

    #[inline(always)]
    fn equal(self, [low, high]: Self::Block, byte: u8) -> u64 {
        // SAFETY: `self` proves that the CPU has AVX2, and no instruction here uses memory.
        unsafe {
            let wanted = _mm256_set1_epi8(byte as i8);
            let low = _mm256_movemask_epi8(_mm256_cmpeq_epi8(low, wanted)) as u32;
            let high = _mm256_movemask_epi8(_mm256_cmpeq_epi8(high, wanted)) as u32;
            u64::from(low) | u64::from(high) << 32
        }
    }

    #[inline(always)]
    fn at_least(self, [low, high]: Self::Block, min: u8) -> u64 {
        // AVX2 has no unsigned comparison. A byte is at least `min` if capping it there gives
        // `min`.
        // SAFETY: `self` proves that the CPU has AVX2, and no instruction here uses memory.
        let capped = unsafe {
            let min = _mm256_set1_epi8(min as i8);
            [_mm256_min_epu8(low, min), _mm256_min_epu8(high, min)]
        };
        self.equal(capped, min)
    }

    #[inline(always)]
    fn zero_vector(self) -> impl WordVector {
        U64x4::zero(self)
    }

    #[inline(always)]
    fn unequal(self, one: &[u8; 32], other: &[u8; 32]) -> u32 {
        // SAFETY: `self` proves that the CPU has AVX2, and no instruction here uses memory.
        !unsafe {
            _mm256_movemask_epi8(_mm256_cmpeq_epi8(
                bytemuck::cast(*one),
                bytemuck::cast(*other),
            )) as u32
        }
    }

    #[inline(always)]
    fn prefix_xor(self, mask: u64) -> u64 {
        // A carry-less product with all ones XORs the mask with itself at every shift.
        // SAFETY: `self` proves that the CPU has PCLMULQDQ, and no instruction here uses memory.
        unsafe {
            let product =
                _mm_clmulepi64_si128::<0>(_mm_cvtsi64_si128(mask as i64), _mm_set1_epi8(-1));
            _mm_cvtsi128_si64(product) as u64
        }
    }
}

impl Avx512 {
    /// The features that `Avx512::detect` checks include all those that `Avx2::detect` does.
    #[inline(always)]
    fn as_avx2(self) -> Avx2 {
        Avx2(())
    }
}

impl Simd for Avx512 {
    type Block = __m512i;

    #[inline(always)]
    fn load(self, bytes: &[u8; 64]) -> __m512i {
        // SAFETY: `self` proves that the CPU has AVX-512F. `bytes` is 64 bytes long, so the load is
        // in bounds, and it needs no alignment.
        unsafe { _mm512_loadu_si512(bytes.as_ptr().cast()) }
    }

    #[inline(always)]
    fn equal(self, block: __m512i, byte: u8) -> u64 {
        // SAFETY: `self` proves that the CPU has AVX-512BW, and no instruction here uses memory.
        unsafe { _mm512_cmpeq_epi8_mask(block, _mm512_set1_epi8(byte as i8)) }
    }

    #[inline(always)]
    fn at_least(self, block: __m512i, min: u8) -> u64 {
        // SAFETY: `self` proves that the CPU has AVX-512BW, and no instruction here uses memory.
        unsafe { _mm512_cmpge_epu8_mask(block, _mm512_set1_epi8(min as i8)) }
    }

    #[inline(always)]
    fn zero_vector(self) -> impl WordVector {
        self.as_avx2().zero_vector()
    }

    #[inline(always)]
    fn unequal(self, one: &[u8; 32], other: &[u8; 32]) -> u32 {
        self.as_avx2().unequal(one, other)
    }

    #[inline(always)]
    fn prefix_xor(self, mask: u64) -> u64 {
        self.as_avx2().prefix_xor(mask)
    }

    #[inline(always)]
    fn positions(self, mask: u64, base: u32, out: &mut [u32; 64]) {
        let count = mask.count_ones() as usize;
        let ordinals = self.load(&std::array::from_fn(|at| at as u8));
        // Compressing 0, 1, 2, … by the mask leaves the positions of its set bits, a byte each.
        // They are then widened and stored 16 at a time.
        //
        //     ordinals   0 1 2 3 4 5 6 7
        //     mask       . 1 . . 1 1 . .
        //     packed     1 4 5
        //
        // SAFETY: `self` proves that the CPU has AVX-512F and VBMI2. Each store writes the 16
        // `u32`s of one `&mut [u32; 16]`, so it is in bounds, and it needs no alignment.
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
