//! The common spellings of numbers, dates and bools, with no branch for each value.
//!
//! Whatever is not plainly right is marked [`REFUSED`], and goes to the exact parsers; so a refusal
//! costs time, never a value.

mod calendar;
mod long_float;
mod numeral;
pub mod shuffle;
pub mod stored;
pub mod tiles;

pub use self::numeral::{Digits, Extent, Target};
use self::shuffle::Shuffle;
pub use self::tiles::REFUSED;
use self::tiles::{longest, tiles};
use crate::column::{Arena, Span};
use crate::simd::Kernel;
use crate::simd::words::{ONES, shift_up};

#[derive(Clone, Copy, Debug)]
pub enum Fast {
    /// Another order of digits, for a date or for a timestamp.
    Shuffled {
        shuffle: Shuffle,
        timed: bool,
    },
    Bool,
    Number(Digits, Target),
    /// `2020-08-07`.
    IsoDate,
    /// `2020-08-07 10:25:40.385`, as microseconds; with `Z` after it, if `zoned`.
    IsoTimestamp {
        zoned: bool,
    },
}

/// Fills `out` with a word for each cell.
pub fn parse(
    kernel: Kernel,
    fast: Fast,
    text: &Arena,
    cells: &[Span],
    out: &mut Vec<i64>,
) -> Extent {
    out.resize(cells.len(), 0);
    match fast {
        Fast::Shuffled { shuffle, timed } => {
            let (text, cells) = kernel.vectorised(
                #[inline(always)]
                || shuffle.apply(text, cells),
            );
            let iso = if timed {
                Fast::IsoTimestamp { zoned: false }
            } else {
                Fast::IsoDate
            };
            parse(kernel, iso, &text, &cells, out)
        }
        Fast::Bool => {
            tiles(kernel, text, cells, out, boolean);
            Extent::default()
        }
        Fast::IsoDate => {
            calendar::dates(kernel, text, cells, out);
            Extent::default()
        }
        Fast::IsoTimestamp { zoned } => {
            calendar::timestamps(kernel, zoned, text, cells, out);
            Extent::default()
        }
        Fast::Number(digits, target) => match longest(kernel, cells) {
            ..=8 => numeral::parse::<1>(kernel, digits, target, text, cells, out),
            longest => {
                let extent = numeral::parse::<2>(kernel, digits, target, text, cells, out);
                match target {
                    Target::Float64 if longest > 15 => {
                        long_float::retry(kernel, digits, text, cells, out, extent)
                    }
                    _ => extent,
                }
            }
        },
    }
}

#[inline(always)]
fn boolean([word]: [u64; 1], len: u64) -> i64 {
    let lower = shift_up(
        word | (ONES * 0x20),
        64u64.wrapping_sub(len.wrapping_mul(8)),
    );
    let is_true = (len == 4) & (lower == u64::from_le_bytes(*b"\0\0\0\0true"));
    let is_false = (len == 5) & (lower == u64::from_le_bytes(*b"\0\0\0false"));
    if is_true | is_false {
        i64::from(is_true)
    } else {
        REFUSED
    }
}
