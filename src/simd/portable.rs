//! The kernel for any CPU, in safe Rust, which the other kernels are tested against.

use super::Simd;

#[derive(Clone, Copy)]
pub struct Portable;

impl Simd for Portable {
    type Block = [u8; 64];

    #[inline(always)]
    fn load(self, bytes: &[u8; 64]) -> [u8; 64] {
        *bytes
    }

    #[inline(always)]
    fn equal(self, block: [u8; 64], byte: u8) -> u64 {
        mask(block.map(|other| other == byte))
    }

    #[inline(always)]
    fn at_least(self, block: [u8; 64], min: u8) -> u64 {
        mask(block.map(|byte| byte >= min))
    }
}

/// Bit `i` of the result is `flags[i]`. `N` is a multiple of 8, and at most 64.
#[inline(always)]
pub fn mask<const N: usize>(flags: [bool; N]) -> u64 {
    // Multiplying by this moves the low bit of each of eight bytes into the top byte.
    const GATHER: u64 = 0x0102_0408_1020_4080;
    let flags = flags.map(u8::from);
    let (groups, _) = flags.as_chunks::<8>();
    let words = groups.iter().map(|group| u64::from_le_bytes(*group));
    words.enumerate().fold(0, |mask, (at, word)| {
        mask | (word.wrapping_mul(GATHER) >> 56) << (8 * at)
    })
}
