//! Parses integers of up to four bytes, such as counts, codes and years. Half a word holds one, so
//! a vector has room for twice as many as in `number`.

use super::number::{DigitCounts, NumberCells};
use super::tiles::{TILE_CELLS, UNPARSED};

/// The length of the longest cell that is parsed here.
pub const MAX_LEN: u32 = 4;
const ONES: u32 = 0x0101_0101;
const INVALID: i32 = i32::MIN;

/// Fills `out` with the value of each of `cells`, none of which is longer than [`MAX_LEN`].
pub fn parse(numbers: NumberCells<'_>, out: &mut [i64]) -> DigitCounts {
    let NumberCells {
        kernel,
        syntax,
        text,
        cells,
        ..
    } = numbers;
    let max_magnitude = kernel.vectorised(
        #[inline(always)]
        || {
            let text = text.padded();
            let mut max_magnitude = 0;
            let mut tile = [0; TILE_CELLS];
            for (cells, out) in cells.chunks(TILE_CELLS).zip(out.chunks_mut(TILE_CELLS)) {
                for (bytes, cell) in tile.iter_mut().zip(cells) {
                    *bytes = text.words::<1>(cell.start)[0] as i32;
                }
                for (bytes, cell) in tile.iter_mut().zip(cells) {
                    *bytes = parse_cell(*bytes as u32, cell.len() as u32, syntax.may_lose_zeros);
                    // The magnitude of `INVALID` wraps around to itself, and so never counts.
                    max_magnitude = bytes.wrapping_abs().max(max_magnitude);
                }
                for (out, &value) in out.iter_mut().zip(&tile) {
                    *out = if value == INVALID {
                        UNPARSED
                    } else {
                        value.into()
                    };
                }
            }
            max_magnitude
        },
    );
    DigitCounts {
        whole_digits: max_magnitude.checked_ilog10().map_or(0, |log| log + 1),
        places: 0,
    }
}

/// The steps are those of `ScannedNumber::scan`.
#[inline(always)]
fn parse_cell(bytes: u32, len: u32, may_lose_zeros: bool) -> i32 {
    const MINUS: u32 = (b'-' ^ b'0') as u32;
    let values = bytes ^ (ONES * u32::from(b'0'));
    let is_negative = values & 0xFF == MINUS;
    let unsigned = if is_negative { values >> 8 } else { values };
    let digit_count = len.wrapping_sub(is_negative.into());
    let digits = unsigned.wrapping_shl(digit_count.wrapping_mul(8).wrapping_neg());
    let is_all_digits = (digits.wrapping_add(ONES * 0x76) | digits) & (ONES * 0x80) == 0;
    let has_leading_zero = (unsigned & 0xFF == 0) & (digit_count > 1);
    let is_valid = is_all_digits
        & (digit_count.wrapping_sub(1) < MAX_LEN)
        & (may_lose_zeros | !has_leading_zero);
    let pairs = digits.wrapping_mul(10).wrapping_add(digits >> 8) & 0x00FF_00FF;
    let magnitude = ((pairs & 0xFFFF) * 100 + (pairs >> 16)) as i32;
    let value = if is_negative { -magnitude } else { magnitude };
    if is_valid { value } else { INVALID }
}
