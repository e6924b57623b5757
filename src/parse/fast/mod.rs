//! Parses common numbers, dates and bools, several at a time and with no branch for each value.
//!
//! A fast parser checks every byte of a cell. It gives either the value that the exact parser
//! would, or [`UNPARSED`], which leaves the cell to the exact parser. `1e5`, `1,000` and `NA` are
//! left, for example. So an unusual cell costs time, but is never misread.
//!
//! Cells are read as words of eight bytes (see `simd::words`). The bytes past a cell's end belong
//! to whatever follows it, so each parser masks them or shifts them out.

mod choose;
mod datetime;
mod long_float;
mod number;
pub(super) mod shuffle;
pub(super) mod storage;
pub(super) mod tiles;

pub use self::number::{DigitCounts, NumberSyntax, NumberTarget};
use self::shuffle::DateShuffle;
pub use self::tiles::UNPARSED;
use crate::column::{Arena, Span};
use crate::simd::Kernel;
use crate::simd::words::{ONES, shl_or_zero};

/// Which fast parser a column has.
#[derive(Clone, Copy, Debug)]
pub enum FastParser {
    /// `true` and `false`, in any case.
    Bool,
    Number(NumberSyntax, NumberTarget),
    /// `2020-08-07`, as days.
    IsoDate,
    /// `2020-08-07 10:25:40.385`, as microseconds. If `is_utc`, a `Z` follows it.
    IsoTimestamp {
        is_utc: bool,
    },
    /// A date or timestamp whose digits are in another order, such as `07/08/2020`.
    Shuffled {
        shuffle: DateShuffle,
        has_time: bool,
    },
}

/// Fills `out` with each cell's value or [`UNPARSED`]. Returns the sizes of the numbers that were
/// parsed, which are zero for other types.
pub fn parse(
    kernel: Kernel,
    parser: FastParser,
    text: &Arena,
    cells: &[Span],
    out: &mut Vec<i64>,
) -> DigitCounts {
    out.resize(cells.len(), 0);
    match parser {
        FastParser::Number(syntax, target) => {
            return parse_numbers(kernel, syntax, target, text, cells, out);
        }
        FastParser::Bool => tiles::map_cells(kernel, text, cells, out, parse_bool),
        FastParser::IsoDate => datetime::parse_dates(kernel, text, cells, out),
        FastParser::IsoTimestamp { is_utc } => {
            datetime::parse_timestamps(kernel, is_utc, text, cells, out)
        }
        FastParser::Shuffled { shuffle, has_time } => {
            let (iso_text, iso_cells) = kernel.vectorised(
                #[inline(always)]
                || shuffle.apply(text, cells),
            );
            let iso_parser = if has_time {
                FastParser::IsoTimestamp { is_utc: false }
            } else {
                FastParser::IsoDate
            };
            return parse(kernel, iso_parser, &iso_text, &iso_cells, out);
        }
    }
    DigitCounts::default()
}

fn parse_numbers(
    kernel: Kernel,
    syntax: NumberSyntax,
    target: NumberTarget,
    text: &Arena,
    cells: &[Span],
    out: &mut [i64],
) -> DigitCounts {
    let max_len = tiles::max_len(kernel, cells);
    if max_len <= 8 {
        return number::parse::<1>(kernel, syntax, target, text, cells, out);
    }
    let counts = number::parse::<2>(kernel, syntax, target, text, cells, out);
    if matches!(target, NumberTarget::Float64) && max_len > number::MAX_DIGITS.into() {
        return long_float::parse_remaining(kernel, syntax, text, cells, out, counts);
    }
    counts
}

/// ```text
/// cell      True,12,    the bytes after it may be anything
/// aligned   ....true    in lower case, and moved to the word's end
/// ```
#[inline(always)]
fn parse_bool([word]: [u64; 1], len: u64) -> i64 {
    let lower_case = word | (ONES * 0x20);
    let aligned = shl_or_zero(lower_case, 64u64.wrapping_sub(len.wrapping_mul(8)));
    let is_true = (len == 4) & (aligned == u64::from_le_bytes(*b"\0\0\0\0true"));
    let is_false = (len == 5) & (aligned == u64::from_le_bytes(*b"\0\0\0false"));
    if is_true | is_false {
        i64::from(is_true)
    } else {
        UNPARSED
    }
}
