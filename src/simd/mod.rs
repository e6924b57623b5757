//! Picks vector instructions at run time, so that a plain `cargo install` is fast on any CPU.
//!
//! A [`Kernel`] stands for one instruction set: AVX-512, AVX2, NEON or none. A hot loop is written
//! once, and compiled for each of them, in one of two ways:
//!
//! - [`Kernel::run`] gives it the operations of [`Simd`], which turn 64 bytes into a bit mask, and
//!   of [`WordVector`], which do arithmetic on several words of text at once.
//! - [`Kernel::vectorised`] compiles plain Rust with the instruction set enabled.
//!
//! Each kernel is tested against the portable one, which has no `unsafe`.

#[cfg(all(target_arch = "aarch64", target_endian = "little"))]
mod neon;
mod portable;
#[cfg(target_arch = "x86_64")]
mod u64x4;
pub mod words;
#[cfg(target_arch = "x86_64")]
mod x86;

use std::sync::OnceLock;

use self::words::WordVector;
use crate::error::{Error, Result};

/// One instruction set's operations on 64 bytes at a time. Bit `i` of a mask stands for byte `i`.
pub trait Simd: Copy {
    /// 64 bytes, in registers.
    type Block: Copy;

    fn load(self, bytes: &[u8; 64]) -> Self::Block;

    /// The mask of the bytes that equal `byte`.
    fn equal(self, block: Self::Block, byte: u8) -> u64;

    /// The mask of the bytes that are `min` or more.
    fn at_least(self, block: Self::Block, min: u8) -> u64;

    /// This instruction set's vector of words, set to zero. Other vectors are made from this one.
    #[inline(always)]
    fn zero_vector(self) -> impl WordVector {
        0u64
    }

    /// The mask of the places where two runs of 32 bytes differ.
    #[inline(always)]
    fn unequal(self, one: &[u8; 32], other: &[u8; 32]) -> u32 {
        portable::mask(std::array::from_fn::<_, 32, _>(|at| one[at] != other[at])) as u32
    }

    /// Each bit becomes the XOR of itself and all the bits below it. This turns a mask of quotes
    /// into a mask of quoted text:
    ///
    /// ```text
    /// text     a,"b,c",d
    /// quotes   ..1...1..
    /// result   ..1111...
    /// ```
    #[inline(always)]
    fn prefix_xor(self, mask: u64) -> u64 {
        (0..6).fold(mask, |mask, step| mask ^ (mask << (1 << step)))
    }

    /// Writes `base` plus the position of each set bit to the start of `out`. The rest of `out` is
    /// left with arbitrary values.
    #[inline(always)]
    fn positions(self, mask: u64, base: u32, out: &mut [u32; 64]) {
        if mask.count_ones() <= 4 {
            let mut rest = mask;
            for position in &mut out[..4] {
                *position = base + rest.trailing_zeros();
                rest &= rest.wrapping_sub(1);
            }
            return;
        }
        // Eight positions are written for each byte of the mask, and the next byte's overwrite the
        // surplus. A branch on how many bits are set would be mispredicted.
        let mut bases: [u32; 8] = std::array::from_fn(|slot| base + slot as u32);
        for bit in (0..64).step_by(8) {
            let written = (mask & ((1 << bit) - 1)).count_ones() as usize;
            let unset = &UNSET_BEFORE[usize::from((mask >> bit) as u8)];
            let positions: [u32; 8] = std::array::from_fn(|slot| bases[slot] + unset[slot]);
            out[written..written + 8].copy_from_slice(&positions);
            bases = bases.map(|base| base + 8);
        }
    }
}

/// `UNSET_BEFORE[byte][n]` is how many unset bits come before the `n`th set bit of `byte`. That
/// bit's position is therefore `n` plus the entry.
static UNSET_BEFORE: [[u32; 8]; 256] = {
    let mut table = [[0; 8]; 256];
    let mut at = 0u32;
    while at < 256 * 8 {
        let byte = at / 8;
        let bit = at % 8;
        let set_before = (byte & ((1 << bit) - 1)).count_ones();
        table[byte as usize][set_before as usize] = bit - set_before;
        at += 1;
    }
    table
};

/// An operation that is compiled once for each kernel. `run`, and what it calls in its loops, must
/// be `#[inline(always)]`, or it is compiled without the kernel's instructions.
pub trait WithSimd {
    type Output;

    fn run(self, simd: impl Simd) -> Self::Output;
}

/// An instruction set that this CPU is known to have.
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
        CHOSEN.get_or_init(Self::from_environment).clone()
    }

    fn from_environment() -> Result<Self> {
        let wanted = std::env::var("FASTETL_KERNEL").unwrap_or_default();
        let available = Self::available();
        let names: Vec<_> = available.iter().map(|(name, _)| *name).collect();
        for (name, kernel) in available {
            if wanted.is_empty() || name == wanted {
                tracing::debug!(
                    kernel = name,
                    available = %names.join(", "),
                    "chose the vector instructions"
                );
                return Ok(kernel);
            }
        }
        let message = format!("FASTETL_KERNEL names \"{wanted}\", which this CPU cannot run");
        let help = format!("unset it, or choose from {}", names.join(", "));
        Err(Error::usage(message).with_help(help))
    }

    /// Runs `operation` with this kernel's instructions.
    #[inline]
    pub fn run<W: WithSimd>(self, operation: W) -> W::Output {
        match self {
            #[cfg(target_arch = "x86_64")]
            Self::Avx512(kernel) => kernel.run(operation),
            #[cfg(target_arch = "x86_64")]
            Self::Avx2(kernel) => kernel.run(operation),
            #[cfg(all(target_arch = "aarch64", target_endian = "little"))]
            Self::Neon(kernel) => operation.run(kernel),
            Self::Portable => operation.run(portable::Portable),
        }
    }

    /// Runs plain safe code, which the compiler may vectorise with this kernel's instructions.
    /// The closure, and what it calls in its loops, must be `#[inline(always)]`.
    #[inline]
    pub fn vectorised<R>(self, code: impl FnOnce() -> R) -> R {
        struct Plain<F>(F);
        impl<R, F: FnOnce() -> R> WithSimd for Plain<F> {
            type Output = R;

            #[inline(always)]
            fn run(self, _: impl Simd) -> R {
                (self.0)()
            }
        }
        self.run(Plain(code))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Each operation on masks, for a block and a byte to compare it with.
    struct MaskOperations([u8; 64], u8);

    impl WithSimd for MaskOperations {
        type Output = ([u64; 4], Vec<u32>);

        fn run(self, simd: impl Simd) -> Self::Output {
            let mask = simd.equal(simd.load(&self.0), self.1);
            let mut positions = [0; 64];
            simd.positions(mask, 1000, &mut positions);
            let ([low, high], _) = self.0.as_chunks() else {
                unreachable!()
            };
            let large = simd.at_least(simd.load(&self.0), self.1);
            let unequal = simd.unequal(low, high);
            (
                [mask, simd.prefix_xor(mask), large, unequal.into()],
                positions[..mask.count_ones() as usize].to_vec(),
            )
        }
    }

    #[test]
    fn every_kernel_finds_what_a_byte_loop_finds() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..2000 {
            let byte = random.u8(..);
            let spread = random.u8(0..8);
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
                assert_eq!(kernel.run(MaskOperations(block, byte)), expected, "{name}");
            }
        }
    }

    /// Each operation on words, with its arguments cut down to the range that it requires.
    struct WordOperations(u64, u64);

    impl WithSimd for WordOperations {
        type Output = [u64; 14];

        fn run(self, simd: impl Simd) -> Self::Output {
            let [one, other] = [self.0, self.1].map(|word| simd.zero_vector().load(&[word; 4]));
            let small = one & (words::ONES * 7);
            let quotient = one.shr(12).divide_as_f64(other.shr(40) | 1);
            let results = [
                one.plus(other),
                one.minus(other),
                one.mul_low_halves(other),
                one.shl_each(other & 127),
                one.shr_each(other & 127),
                (one & 1).simd_eq(other & 1),
                one.simd_gt(other),
                one.select(other, one ^ 5),
                one.bytes_above(self.1 as u8 & 0x7F),
                small.byte_sum(),
                small.plus(other & (words::ONES * 2)).eight_digits(),
                one.lookup([3, 1, 4, 15, 9, 2, 6, u32::MAX]),
                quotient,
                (quotient | other & 1 << 63).f64_to_f32(),
            ];
            results.map(|result| {
                let mut out = [0; 4];
                result.store(&mut out);
                out[0]
            })
        }
    }

    #[test]
    fn every_kernel_computes_on_words_what_plain_integers_do() {
        let mut random = fastrand::Rng::with_seed(2);
        for _ in 0..5000 {
            let one = random.u64(..);
            let other = random.u64(..);
            let expected = Kernel::Portable.run(WordOperations(one, other));
            for (name, kernel) in Kernel::available() {
                assert_eq!(kernel.run(WordOperations(one, other)), expected, "{name}");
            }
        }
    }
}
