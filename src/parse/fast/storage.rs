//! Decodes COBOL's packed, zoned and binary numbers of common widths, with no branch for each
//! value.
//!
//! `parse::storage` describes the encodings, and decodes whatever is left [`UNPARSED`] here.

use std::hint::select_unpredictable;

use super::tiles::{UNPARSED, map_cells};
use crate::column::{Arena, Span};
use crate::simd::Kernel;
use crate::simd::words::{ONES, eight_digits, non_digits, shl_or_zero, shr_or_zero};

/// The storages that have a fast decoder.
#[derive(Clone, Copy, Debug)]
pub enum FastStorage {
    /// Up to 8 bytes.
    Packed,
    /// Up to 7 bytes.
    UnsignedPacked,
    /// Up to 16 bytes, with the sign in the last digit's byte.
    Zoned { is_ebcdic: bool },
    /// Big-endian, up to 8 bytes.
    Binary { is_signed: bool },
}

/// The fast decoder of one column.
#[derive(Clone, Copy, Debug)]
pub struct FastDecoder {
    pub storage: FastStorage,
    /// The field's width in bytes. A cell of another length is left unparsed.
    pub width: u64,
    /// A value outside this range is left unparsed.
    pub min: i64,
    pub max: i64,
}

impl FastDecoder {
    /// Fills `out` with each cell's unscaled value, or [`UNPARSED`].
    pub fn parse(self, kernel: Kernel, text: &Arena, cells: &[Span], out: &mut [i64]) {
        let Self {
            storage,
            width,
            min,
            max,
        } = self;
        let checked = move |(value, is_valid): (i64, bool), len| {
            let ok = is_valid & (len == width) & (min <= value) & (value <= max);
            select_unpredictable(ok, value, UNPARSED)
        };
        match storage {
            FastStorage::Packed => map_cells(
                kernel,
                text,
                cells,
                out,
                #[inline(always)]
                move |[word], len| checked(packed(leading_bytes(word, width)), len),
            ),
            FastStorage::UnsignedPacked => map_cells(
                kernel,
                text,
                cells,
                out,
                #[inline(always)]
                move |[word], len| checked(packed(leading_bytes(word, width) << 4 | 0xF), len),
            ),
            FastStorage::Zoned { is_ebcdic } => map_cells(
                kernel,
                text,
                cells,
                out,
                #[inline(always)]
                move |words, len| checked(zoned(words, width, is_ebcdic), len),
            ),
            FastStorage::Binary { is_signed } => map_cells(
                kernel,
                text,
                cells,
                out,
                #[inline(always)]
                move |[word], len| checked((binary(word, width, is_signed), true), len),
            ),
        }
    }
}

/// The first `width` bytes of `word`, as a big-endian number.
#[inline(always)]
fn leading_bytes(word: u64, width: u64) -> u64 {
    word.swap_bytes() >> (64 - 8 * width)
}

#[inline(always)]
fn binary(word: u64, width: u64, is_signed: bool) -> i64 {
    let big_endian = word.swap_bytes();
    let unused_bits = 64 - 8 * width;
    if is_signed {
        big_endian as i64 >> unused_bits
    } else {
        (big_endian >> unused_bits) as i64
    }
}

/// The value, and whether it is valid. The nibbles A to F are signs, of which B and D are minus.
#[inline(always)]
fn with_sign(magnitude: u64, sign_nibble: u64, digits_ok: bool) -> (i64, bool) {
    let magnitude = magnitude as i64;
    let is_negative = (sign_nibble == 0xB) | (sign_nibble == 0xD);
    let value = if is_negative {
        magnitude.wrapping_neg()
    } else {
        magnitude
    };
    (value, digits_ok & (sign_nibble >= 0xA))
}

/// The value, and whether it is valid. For -12345, with the most significant byte first:
///
/// ```text
/// nibbles   12 34 5D
/// tens       0  2  4
/// units      1  3  5
/// pairs      1 23 45    then neighbours are joined, until one number is left
/// ```
#[inline(always)]
fn packed(nibbles: u64) -> (i64, bool) {
    let tens = nibbles >> 8 & (ONES * 0x0F);
    let units = nibbles >> 4 & (ONES * 0x0F);
    let pairs = tens * 10 + units;
    let fours = (pairs >> 8 & 0x00FF_00FF_00FF_00FF) * 100 + (pairs & 0x00FF_00FF_00FF_00FF);
    let eights = (fours >> 16 & 0x0000_FFFF_0000_FFFF) * 10_000 + (fours & 0x0000_FFFF_0000_FFFF);
    let magnitude = (eights >> 32) * 100_000_000 + (eights & 0xFFFF_FFFF);
    let digits_ok = non_digits(tens) | non_digits(units) == 0;
    with_sign(magnitude, nibbles & 0xF, digits_ok)
}

/// The value, and whether it is valid. For -123 in ASCII:
///
/// ```text
/// cell      1  2  L
/// aligned   01 02 7C    XORed with `0`, and moved to the end of two words
/// last            D3    `L` as EBCDIC has it: the sign, then the digit
/// digits    01 02 03
/// ```
#[inline(always)]
fn zoned(words: [u64; 2], width: u64, is_ebcdic: bool) -> (i64, bool) {
    let zero = if is_ebcdic { 0xF0 } else { 0x30 };
    let [first, second] = words.map(|word| word ^ (ONES * zero));
    let gap_bits = 128 - 8 * width;
    let high = shl_or_zero(first, gap_bits);
    let low = shl_or_zero(second, gap_bits)
        | shr_or_zero(first, 64u64.wrapping_sub(gap_bits))
        | shl_or_zero(first, gap_bits.wrapping_sub(64));
    let last = low >> 56 ^ zero;
    let translated = signed_digit_to_ebcdic(last);
    let last = if is_ebcdic { last } else { translated };
    let low = low & u64::MAX >> 8 | (last & 0xF) << 56;
    // The mask changes nothing, but lets the compiler use a 32-bit multiplication.
    let magnitude = (eight_digits(high) & 0xFFFF_FFFF) * 100_000_000 + eight_digits(low);
    let digits_ok = non_digits(high) | non_digits(low) == 0;
    with_sign(magnitude, last >> 4, digits_ok)
}

/// Undoes the translation to ASCII, which made `{` and `A` to `I` of EBCDIC's positive digits, and
/// `}` and `J` to `R` of its negative ones. Any other byte but a digit gives 0, which has no valid
/// sign.
#[inline(always)]
fn signed_digit_to_ebcdic(ascii: u64) -> u64 {
    // The first ASCII byte of each range, the range's length, and its first EBCDIC byte.
    let ranges = [
        (b'0', 10, 0xF0),
        (b'{', 1, 0xC0),
        (b'A', 9, 0xC1),
        (b'}', 1, 0xD0),
        (b'J', 9, 0xD1),
    ];
    ranges.into_iter().fold(0, |found, (from, count, to)| {
        let offset = ascii.wrapping_sub(from.into());
        if offset < count { to + offset } else { found }
    })
}
