//! The NEON kernel. Only `detect` makes one, so holding it proves that the CPU has NEON.

#![allow(unsafe_code)]

use std::arch::aarch64::*;

use super::Lanes;

#[derive(Clone, Copy, Debug)]
pub struct Neon(());

impl Neon {
    pub fn detect() -> Option<Self> {
        std::arch::is_aarch64_feature_detected!("neon").then_some(Self(()))
    }

    /// A bit for each byte, which is all ones or all zeros.
    #[inline(always)]
    fn mask(self, flags: [uint8x16_t; 4]) -> u64 {
        // SAFETY: `self` proves NEON, and nothing here touches memory.
        unsafe {
            // A set byte keeps the bit of its place; three pairwise sums join eight of them.
            let places = vreinterpretq_u8_u64(vdupq_n_u64(0x8040_2010_0804_0201));
            let [a, b, c, d] = flags.map(|part| vandq_u8(part, places));
            let sums = vpaddq_u8(vpaddq_u8(a, b), vpaddq_u8(c, d));
            vgetq_lane_u64::<0>(vreinterpretq_u64_u8(vpaddq_u8(sums, sums)))
        }
    }
}

impl Lanes for Neon {
    type Block = uint8x16x4_t;

    #[inline(always)]
    fn load(self, bytes: &[u8; 64]) -> uint8x16x4_t {
        // SAFETY: `self` proves NEON. `bytes` is 64 bytes long, and this load needs no alignment.
        unsafe { vld1q_u8_x4(bytes.as_ptr()) }
    }

    #[inline(always)]
    fn equal(self, uint8x16x4_t(a, b, c, d): uint8x16x4_t, byte: u8) -> u64 {
        // SAFETY: `self` proves NEON, and nothing here touches memory.
        self.mask([a, b, c, d].map(|part| unsafe { vceqq_u8(part, vdupq_n_u8(byte)) }))
    }

    #[inline(always)]
    fn at_least(self, uint8x16x4_t(a, b, c, d): uint8x16x4_t, least: u8) -> u64 {
        // SAFETY: `self` proves NEON, and nothing here touches memory.
        self.mask([a, b, c, d].map(|part| unsafe { vcgeq_u8(part, vdupq_n_u8(least)) }))
    }
}
