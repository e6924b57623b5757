//! Packed, zoned and binary numbers of the usual sizes, with no branch for each value.

use std::hint::select_unpredictable;

use super::tiles::{REFUSED, tiles};
use crate::column::{Arena, Span};
use crate::simd::Kernel;
use crate::simd::words::{ONES, eight_digits, non_digits, shift_down, shift_up};

#[derive(Clone, Copy, Debug)]
pub enum Kind {
    /// Up to 8 bytes.
    Packed,
    /// Up to 16 bytes, with the sign over the last.
    Zoned { ebcdic: bool },
    /// Big-endian, up to 8 bytes.
    Binary { signed: bool },
}

#[derive(Clone, Copy, Debug)]
pub struct FastStored {
    pub kind: Kind,
    pub width: u64,
    /// The values to take.
    pub min: i64,
    pub max: i64,
}

impl FastStored {
    /// Fills `out` with each cell's digits, as an integer.
    pub fn parse(self, kernel: Kernel, text: &Arena, cells: &[Span], out: &mut [i64]) {
        let Self {
            kind,
            width,
            min,
            max,
        } = self;
        let checked = move |(value, ok): (i64, bool), len| {
            select_unpredictable(
                ok & (len == width) & (min <= value) & (value <= max),
                value,
                REFUSED,
            )
        };
        match kind {
            Kind::Packed => tiles(
                kernel,
                text,
                cells,
                out,
                #[inline(always)]
                move |[word], len| checked(packed(word, width), len),
            ),
            Kind::Zoned { ebcdic } => tiles(
                kernel,
                text,
                cells,
                out,
                #[inline(always)]
                move |words, len| checked(zoned(words, width, ebcdic), len),
            ),
            Kind::Binary { signed } => tiles(
                kernel,
                text,
                cells,
                out,
                #[inline(always)]
                move |[word]: [u64; 1], len| {
                    let (word, unused) = (word.swap_bytes(), 64 - 8 * width);
                    let value = if signed {
                        word as i64 >> unused
                    } else {
                        (word >> unused) as i64
                    };
                    checked((value, true), len)
                },
            ),
        };
    }
}

/// A to F are signs, and B and D are minus.
#[inline(always)]
fn with_sign(magnitude: u64, nibble: u64, ok: bool) -> (i64, bool) {
    let value = magnitude as i64;
    (
        if (nibble == 0xB) | (nibble == 0xD) {
            value.wrapping_neg()
        } else {
            value
        },
        ok & (nibble >= 0xA),
    )
}

#[inline(always)]
fn packed(word: u64, width: u64) -> (i64, bool) {
    let nibbles = word.swap_bytes() >> (64 - 8 * width);
    let (tens, units) = (nibbles >> 8 & (ONES * 0x0F), nibbles >> 4 & (ONES * 0x0F));
    let pairs = tens * 10 + units;
    let fours = (pairs >> 8 & 0x00FF_00FF_00FF_00FF) * 100 + (pairs & 0x00FF_00FF_00FF_00FF);
    let eights = (fours >> 16 & 0x0000_FFFF_0000_FFFF) * 10_000 + (fours & 0x0000_FFFF_0000_FFFF);
    let magnitude = (eights >> 32) * 100_000_000 + (eights & 0xFFFF_FFFF);
    with_sign(
        magnitude,
        nibbles & 0xF,
        non_digits(tens) | non_digits(units) == 0,
    )
}

#[inline(always)]
fn zoned(words: [u64; 2], width: u64, ebcdic: bool) -> (i64, bool) {
    let zero = if ebcdic { 0xF0 } else { 0x30 };
    let ([first, second], gap) = (words.map(|word| word ^ (ONES * zero)), 128 - 8 * width);
    let high = shift_up(first, gap);
    let low = shift_up(second, gap)
        | shift_down(first, 64u64.wrapping_sub(gap))
        | shift_up(first, gap.wrapping_sub(64));
    // ASCII's `A` to `I` and `J` to `R` are what EBCDIC's signed digits become in translation.
    let last = low >> 56 ^ zero;
    let translated = [
        (b'0', 10, 0xF0),
        (b'{', 1, 0xC0),
        (b'A', 9, 0xC1),
        (b'}', 1, 0xD0),
        (b'J', 9, 0xD1),
    ];
    let translated = translated.into_iter().fold(0, |found, (from, count, to)| {
        let offset = last.wrapping_sub(from.into());
        if offset < count { to + offset } else { found }
    });
    let last = if ebcdic { last } else { translated };
    let low = low & u64::MAX >> 8 | (last & 0xF) << 56;
    let magnitude = (eight_digits(high) & 0xFFFF_FFFF) * 100_000_000 + eight_digits(low);
    with_sign(
        magnitude,
        last >> 4,
        non_digits(high) | non_digits(low) == 0,
    )
}
