//! Picks vector instructions at run time, so that a plain `cargo install` is fast on any CPU.
//!
//! A kernel makes masks, and does arithmetic on words of text. Each is tested against [`portable`],
//! which has no `unsafe`.

#[cfg(all(target_arch = "aarch64", target_endian = "little"))]
mod neon;
mod portable;
#[cfg(target_arch = "x86_64")]
mod quad;
pub mod words;
#[cfg(target_arch = "x86_64")]
mod x86;

use std::sync::OnceLock;

use self::words::Words;
use crate::error::{Error, Result};

/// Operations on 64 bytes at a time. Bit `i` of a mask speaks of byte `i`.
pub trait Lanes: Copy {
    type Block: Copy;

    fn load(self, bytes: &[u8; 64]) -> Self::Block;

    fn equal(self, block: Self::Block, byte: u8) -> u64;

    /// The bytes that are `least` or more.
    fn at_least(self, block: Self::Block, least: u8) -> u64;

    /// Zeros, in as many words as it works on at once.
    #[inline(always)]
    fn zero_words(self) -> impl Words {
        0u64
    }

    /// Where two runs of 32 bytes differ.
    #[inline(always)]
    fn unequal(self, one: &[u8; 32], other: &[u8; 32]) -> u32 {
        portable::mask(std::array::from_fn::<_, 32, _>(|at| one[at] != other[at])) as u32
    }

    /// Each bit becomes the XOR of itself and all below it.
    #[inline(always)]
    fn prefix_xor(self, mask: u64) -> u64 {
        (0..6).fold(mask, |mask, step| mask ^ (mask << (1 << step)))
    }

    /// Writes `base` plus the position of each set bit. The rest of `out` is left with any values.
    #[inline(always)]
    fn positions(self, mask: u64, base: u32, out: &mut [u32; 64]) {
        if mask.count_ones() <= 2 {
            out[0] = base + mask.trailing_zeros();
            out[1] = base + (mask & mask.wrapping_sub(1)).trailing_zeros();
            return;
        }
        // Eight for each byte, needed or not: a branch on how many there are would be mispredicted.
        let mut bases: [u32; 8] = std::array::from_fn(|slot| base + slot as u32);
        for bit in (0..64).step_by(8) {
            let before = (mask & ((1 << bit) - 1)).count_ones() as usize;
            let unset = &UNSET_BEFORE[usize::from((mask >> bit) as u8)];
            out[before..before + 8]
                .copy_from_slice(&std::array::from_fn::<_, 8, _>(|at| bases[at] + unset[at]));
            bases = bases.map(|base| base + 8);
        }
    }
}

/// For each set bit of a byte, how many unset ones come before it.
static UNSET_BEFORE: [[u32; 8]; 256] = {
    let (mut table, mut at) = ([[0; 8]; 256], 0u32);
    while at < 256 * 8 {
        let (byte, bit) = (at / 8, at % 8);
        let set = (byte & ((1 << bit) - 1)).count_ones();
        table[byte as usize][set as usize] = bit - set;
        at += 1;
    }
    table
};

/// Work that is compiled once for each kernel. `run` must be `#[inline(always)]`, or it is
/// compiled without the kernel's instructions.
pub trait Work {
    type Output;

    fn run(self, lanes: impl Lanes) -> Self::Output;
}

#[derive(Clone, Copy, Debug)]
pub enum Kernel {
    #[cfg(target_arch = "x86_64")]
    Avx512(x86::Avx512),
    #[cfg(target_arch = "x86_64")]
    Avx2(x86::Avx2),
    #[cfg(all(target_arch = "aarch64", target_endian = "little"))]
    Neon(neon::Neon),
    Portable,
}

impl Kernel {
    /// The kernels that this CPU can run, by name, the fastest first.
    pub fn available() -> Vec<(&'static str, Self)> {
        let candidates = [
            #[cfg(target_arch = "x86_64")]
            ("avx512", x86::Avx512::detect().map(Self::Avx512)),
            #[cfg(target_arch = "x86_64")]
            ("avx2", x86::Avx2::detect().map(Self::Avx2)),
            #[cfg(all(target_arch = "aarch64", target_endian = "little"))]
            ("neon", neon::Neon::detect().map(Self::Neon)),
            ("portable", Some(Self::Portable)),
        ];
        candidates
            .into_iter()
            .filter_map(|(name, kernel)| Some((name, kernel?)))
            .collect()
    }

    /// The fastest kernel, or the one that `FASTETL_KERNEL` names.
    pub fn chosen() -> Result<Self> {
        static CHOSEN: OnceLock<Result<Kernel>> = OnceLock::new();
        let choose = || {
            let wanted = std::env::var("FASTETL_KERNEL").unwrap_or_default();
            let available = Self::available();
            let found = available
                .iter()
                .find(|(name, _)| wanted.is_empty() || *name == wanted);
            found.map(|(_, kernel)| *kernel).ok_or_else(|| {
                let names: Vec<_> = available.iter().map(|(name, _)| *name).collect();
                Error::usage(format!(
                    "FASTETL_KERNEL names \"{wanted}\", which this CPU cannot run"
                ))
                .with_help(format!("unset it, or choose from {}", names.join(", ")))
            })
        };
        CHOSEN.get_or_init(choose).clone()
    }

    #[inline]
    pub fn run<W: Work>(self, work: W) -> W::Output {
        match self {
            #[cfg(target_arch = "x86_64")]
            Self::Avx512(kernel) => kernel.run(work),
            #[cfg(target_arch = "x86_64")]
            Self::Avx2(kernel) => kernel.run(work),
            #[cfg(all(target_arch = "aarch64", target_endian = "little"))]
            Self::Neon(kernel) => work.run(kernel),
            Self::Portable => work.run(portable::Portable),
        }
    }

    /// Runs plain safe code, which the compiler may vectorise with this kernel's instructions.
    /// The closure, and what it calls in its loops, must be `#[inline(always)]`.
    #[inline]
    pub fn vectorised<R>(self, code: impl FnOnce() -> R) -> R {
        struct Plain<F>(F);
        impl<R, F: FnOnce() -> R> Work for Plain<F> {
            type Output = R;

            #[inline(always)]
            fn run(self, _: impl Lanes) -> R {
                (self.0)()
            }
        }
        self.run(Plain(code))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    struct Everything([u8; 64], u8);

    impl Work for Everything {
        type Output = ([u64; 4], Vec<u32>);

        fn run(self, lanes: impl Lanes) -> Self::Output {
            let mask = lanes.equal(lanes.load(&self.0), self.1);
            let mut positions = [0; 64];
            lanes.positions(mask, 1000, &mut positions);
            let ([low, high], _) = self.0.as_chunks() else {
                unreachable!()
            };
            let (large, unequal) = (
                lanes.at_least(lanes.load(&self.0), self.1),
                lanes.unequal(low, high),
            );
            (
                [mask, lanes.prefix_xor(mask), large, unequal.into()],
                positions[..mask.count_ones() as usize].to_vec(),
            )
        }
    }

    #[test]
    fn every_kernel_finds_what_a_byte_loop_finds() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..2000 {
            let (byte, spread) = (random.u8(..), random.u8(0..8));
            let block: [u8; 64] =
                std::array::from_fn(|_| byte ^ random.u8(0..=spread).rotate_right(1));
            let positions: Vec<u32> = (0..64).filter(|&at| block[at as usize] == byte).collect();
            let mask = positions.iter().map(|at| 1u64 << at).sum();
            let parity = positions
                .iter()
                .fold(0, |parity, at| parity ^ (u64::MAX << at));
            let large = (0..64).map(|at| u64::from(block[at] >= byte) << at).sum();
            let unequal = (0..32)
                .map(|at| u64::from(block[at] != block[at + 32]) << at)
                .sum();
            let expected = (
                [mask, parity, large, unequal],
                positions.iter().map(|at| at + 1000).collect(),
            );
            for (name, kernel) in Kernel::available() {
                assert_eq!(kernel.run(Everything(block, byte)), expected, "{name}");
            }
        }
    }

    /// Each operation on words, given what it asks of its arguments.
    struct Arithmetic(u64, u64);

    impl Work for Arithmetic {
        type Output = [u64; 14];

        fn run(self, lanes: impl Lanes) -> Self::Output {
            let [one, other] = [self.0, self.1].map(|word| lanes.zero_words().load(&[word; 4]));
            let (small, quotient) = (
                one & (words::ONES * 7),
                one.down(12).float_over(other.down(40) | 1),
            );
            let results = [
                one.plus(other),
                one.minus(other),
                one.times(other),
                one.up_by(other & 127),
                one.down_by(other & 127),
                (one & 1).equals(other & 1),
                one.exceeds(other),
                one.choose(other, one ^ 5),
                one.bytes_above(self.1 as u8 & 0x7F),
                small.byte_sum(),
                small.plus(other & (words::ONES * 2)).eight_digits(),
                one.look_up([3, 1, 4, 15, 9, 2, 6, u32::MAX]),
                quotient,
                (quotient | other & 1 << 63).to_float32(),
            ];
            results.map(|result| {
                let mut out = [0; 4];
                result.store(&mut out);
                out[0]
            })
        }
    }

    #[test]
    fn every_kernel_reckons_with_words_as_plain_integers_do() {
        let mut random = fastrand::Rng::with_seed(2);
        for _ in 0..5000 {
            let (one, other) = (random.u64(..), random.u64(..));
            let expected = Kernel::Portable.run(Arithmetic(one, other));
            for (name, kernel) in Kernel::available() {
                assert_eq!(kernel.run(Arithmetic(one, other)), expected, "{name}");
            }
        }
    }
}
