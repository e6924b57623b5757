//! Parses common numbers, dates and bools, several at a time and with no branch for each value.
//!
//! A fast parser checks every byte of a cell. It gives either the value that the exact parser
//! would, or [`UNPARSED`], which leaves the cell to the exact parser. `+5`, `1,000` and `NA` are
//! left, for example. So an unusual cell costs time, but is never misread.
//!
//! Cells are read as words of eight bytes (see `simd::words`). The bytes past a cell's end belong
//! to whatever follows it, so each parser masks them or shifts them out.

mod choose;
mod datetime;
mod long_number;
mod long_tile;
mod number;
pub(super) mod shuffle;
pub(super) mod storage;
pub(super) mod tiles;
mod tiny_integer;
mod zone;

pub use self::long_number::parse_remaining;
pub use self::number::{DigitCounts, NumberCells, NumberSyntax, NumberTarget};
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
    /// `2020-08-07 10:25:40.385`, as microseconds.
    IsoTimestamp,
    /// The same with `Z` or an offset after it, as microseconds in UTC.
    ZonedTimestamp,
    /// A date or timestamp whose digits are in another order, such as `07/08/2020`.
    Shuffled {
        shuffle: DateShuffle,
        has_time: bool,
    },
}

/// What a fast parser has found, besides the values.
pub struct Parsed {
    /// The sizes of the numbers that were parsed, which are zero for other types.
    pub digit_counts: DigitCounts,
    pub any_unparsed: bool,
}

/// Fills `out` with each cell's value or [`UNPARSED`].
pub fn parse(
    kernel: Kernel,
    parser: FastParser,
    text: &Arena,
    cells: &[Span],
    out: &mut Vec<i64>,
) -> Parsed {
    out.resize(cells.len(), 0);
    match parser {
        FastParser::Number(syntax, target) => {
            let numbers = NumberCells {
                kernel,
                syntax,
                target,
                text,
                cells,
            };
            return parse_numbers(numbers, out);
        }
        FastParser::Bool => tiles::map_cells(kernel, text, cells, out, parse_bool),
        FastParser::IsoDate => datetime::parse_dates(kernel, text, cells, out),
        FastParser::IsoTimestamp => datetime::parse_timestamps(kernel, text, cells, out),
        FastParser::ZonedTimestamp => zone::parse_timestamps(kernel, text, cells, out),
        FastParser::Shuffled { shuffle, has_time } => {
            let (iso_text, iso_cells) = kernel.vectorised(
                #[inline(always)]
                || shuffle.apply(text, cells),
            );
            let iso_parser = if has_time {
                FastParser::IsoTimestamp
            } else {
                FastParser::IsoDate
            };
            return parse(kernel, iso_parser, &iso_text, &iso_cells, out);
        }
    }
    Parsed {
        digit_counts: DigitCounts::default(),
        any_unparsed: has_unparsed(kernel, out),
    }
}

/// Starts with the quickest parser that suits the cells' lengths.
fn parse_numbers(numbers: NumberCells<'_>, out: &mut [i64]) -> Parsed {
    let NumberCells {
        kernel,
        target,
        text,
        cells,
        ..
    } = numbers;
    let max_len = tiles::max_len(kernel, cells);
    let takes_tiny_integers = matches!(target, NumberTarget::Integer { max: 9999.., .. });
    let mut digit_counts = match max_len {
        ..=tiny_integer::MAX_LEN if takes_tiny_integers => tiny_integer::parse(numbers, out),
        ..=8 => number::parse::<1>(numbers, out),
        _ if starts_with_long_numbers(text, cells) => {
            out.fill(UNPARSED);
            DigitCounts::default()
        }
        _ => number::parse::<2>(numbers, out),
    };
    let mut any_unparsed = has_unparsed(kernel, out);
    let is_integer = matches!(target, NumberTarget::Integer { .. });
    if any_unparsed && (!is_integer || max_len > number::MAX_DIGITS.into()) {
        let long_counts = parse_remaining(numbers, out, None);
        digit_counts = digit_counts.max(long_counts);
        any_unparsed = has_unparsed(kernel, out);
    }
    Parsed {
        digit_counts,
        any_unparsed,
    }
}

/// Whether most of the first few cells are too long for `number`, or end in an exponent.
fn starts_with_long_numbers(text: &Arena, cells: &[Span]) -> bool {
    let first_cells = &cells[..cells.len().min(8)];
    let is_long = |cell: &&Span| match text.get(**cell) {
        [.., b'e' | b'E', _, _, _] => true,
        bytes => bytes.len() > number::MAX_DIGITS.into(),
    };
    4 * first_cells.iter().filter(is_long).count() > 3 * first_cells.len()
}

/// Whether any of `words` is [`UNPARSED`].
pub fn has_unparsed(kernel: Kernel, words: &[i64]) -> bool {
    // `any` would stop early, and so would not be vectorised.
    kernel.vectorised(
        #[inline(always)]
        || {
            words
                .iter()
                .fold(0, |any, &word| any | u64::from(word == UNPARSED))
                != 0
        },
    )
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
