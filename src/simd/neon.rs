//! The NEON kernel. Only `detect` makes a [`Neon`], so holding one proves that the CPU has NEON.

#![allow(unsafe_code)]

use std::arch::aarch64::*;

use super::Simd;

#[derive(Clone, Copy, Debug)]
pub struct Neon(());

impl Neon {
    pub fn detect() -> Option<Self> {
        std::arch::is_aarch64_feature_detected!("neon").then_some(Self(()))
    }

    /// Makes a mask of 64 comparison results, each of which is 0xFF or 0.
    #[inline(always)]
    fn mask(self, flags: [uint8x16_t; 4]) -> u64 {
        // SAFETY: `self` proves that the CPU has NEON, and no instruction here uses memory.
        unsafe {
            // Each byte keeps only the bit of its position. Three pairwise sums then add up eight
            // bytes into one:
            //
            //     flags    FF 00 FF 00 00 00 00 FF
            //     places   01 02 04 08 10 20 40 80
            //     sum      01  + 04        +    80 = 85
            let places = vreinterpretq_u8_u64(vdupq_n_u64(0x8040_2010_0804_0201));
            let [a, b, c, d] = flags.map(|part| vandq_u8(part, places));
            let sums = vpaddq_u8(vpaddq_u8(a, b), vpaddq_u8(c, d));
            vgetq_lane_u64::<0>(vreinterpretq_u64_u8(vpaddq_u8(sums, sums)))
        }
    }
}

impl Simd for Neon {
    type Block = uint8x16x4_t;

    #[inline(always)]
    fn load(self, bytes: &[u8; 64]) -> uint8x16x4_t {
        // SAFETY: `self` proves that the CPU has NEON. `bytes` is 64 bytes long, so the load is in
        // bounds, and it needs no alignment.
        unsafe { vld1q_u8_x4(bytes.as_ptr()) }
    }

    #[inline(always)]
    fn equal(self, uint8x16x4_t(a, b, c, d): uint8x16x4_t, byte: u8) -> u64 {
        // SAFETY: `self` proves that the CPU has NEON, and no instruction here uses memory.
        self.mask([a, b, c, d].map(|part| unsafe { vceqq_u8(part, vdupq_n_u8(byte)) }))
    }

    #[inline(always)]
    fn at_least(self, uint8x16x4_t(a, b, c, d): uint8x16x4_t, min: u8) -> u64 {
        // SAFETY: `self` proves that the CPU has NEON, and no instruction here uses memory.
        self.mask([a, b, c, d].map(|part| unsafe { vcgeq_u8(part, vdupq_n_u8(min)) }))
    }
}
