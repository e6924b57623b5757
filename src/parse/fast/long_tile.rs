//! Takes up to 64 long numbers apart into their mantissas and exponents.
//!
//! Each step is a loop of its own over the whole tile, so that it can be vectorised.

use std::hint::select_unpredictable;

use super::number::{DigitCounts, MAX_DIGITS, NumberSyntax, ScannedNumber};
use super::tiles::{TILE_CELLS, UNPARSED};
use crate::column::{PaddedBytes, Span};
use crate::simd::words::{ASCII_ZEROS, ONES, WordVector, non_digits, shl_or_zero};

/// How many words of a cell are scanned. Its exponent may lie beyond them.
const WORDS: usize = 3;

/// The bits of [`LongTile::flags`]. The lowest four hold the mantissa's last digit.
pub const LAST_DIGIT: u64 = 0xF;
pub const IS_INVALID: u64 = 1 << 4;
/// It has a point or an exponent.
pub const IS_REAL: u64 = 1 << 5;
/// This is also the sign bit of a float.
pub const IS_NEGATIVE: u64 = 1 << 63;
const HAS_UNSIGNED_EXPONENT: u64 = 1 << 6;

type Slots<T> = [T; TILE_CELLS];

/// The cells of one tile that are still to be parsed. Each array has `count` slots in use, and each
/// number is `mantissa × 10^exponent`.
pub struct LongTile {
    pub count: usize,
    /// Each one's index among the tile's cells.
    pub indexes: Slots<u8>,
    pub mantissas: Slots<u64>,
    pub exponents: Slots<i64>,
    pub flags: Slots<u64>,
    whole_digits: Slots<i64>,
    words: [Slots<u64>; WORDS],
    /// A cell's last eight bytes, or its first eight if it is shorter.
    tails: Slots<u64>,
    lens: Slots<u64>,
}

impl LongTile {
    #[inline(always)]
    pub fn new() -> Self {
        Self {
            count: 0,
            indexes: [0; _],
            mantissas: [0; _],
            exponents: [0; _],
            flags: [0; _],
            whole_digits: [0; _],
            words: [[0; _]; _],
            tails: [0; _],
            lens: [0; _],
        }
    }

    /// The slots in use, and up to three more that fill the last vector.
    #[inline(always)]
    pub fn padded_slots(&self) -> std::ops::Range<usize> {
        0..self.count.next_multiple_of(4).min(TILE_CELLS)
    }

    /// Reads the `cells` that have [`UNPARSED`] in `out`.
    #[inline(always)]
    pub fn read(
        &mut self,
        zero: impl WordVector,
        syntax: NumberSyntax,
        text: PaddedBytes<'_>,
        cells: &[Span],
        out: &[i64],
    ) {
        self.choose_slots(out);
        let count = self.count;
        let mut all_tails = 0;
        for slot in 0..count.min(TILE_CELLS) {
            let cell = cells[usize::from(self.indexes[slot])];
            for (nth_words, word) in self.words.iter_mut().zip(text.words::<WORDS>(cell.start)) {
                nth_words[slot] = word;
            }
            let [tail] = text.words(cell.end.saturating_sub(8).max(cell.start));
            self.tails[slot] = tail;
            self.lens[slot] = cell.len() as u64;
            all_tails |= tail;
        }
        // Of the bytes in a number, only the `e` has this bit.
        if all_tails & (ONES * 0x40) == 0 {
            self.exponents = [0; _];
            self.flags = [0; _];
        } else {
            self.split_off_exponents();
        }
        // Most numbers with an exponent have few digits before it.
        let all_lens = self.lens[..count].iter().fold(0, |all, len| all | len);
        if all_lens <= MAX_DIGITS.into() {
            self.scan_digits::<2, _>(zero, syntax);
        } else {
            self.scan_digits::<WORDS, _>(zero, syntax);
        }
    }

    /// Gives a slot to each cell that has [`UNPARSED`] in `out`.
    #[inline(always)]
    fn choose_slots(&mut self, out: &[i64]) {
        if out.iter().fold(0, |any, &word| any | (word ^ UNPARSED)) == 0 {
            self.indexes = std::array::from_fn(|index| index as u8);
            self.count = out.len();
            return;
        }
        let mut count = 0;
        for (index, &word) in out.iter().enumerate() {
            // The remainder never wraps, and only spares a bounds check.
            self.indexes[count % TILE_CELLS] = index as u8;
            count += usize::from(word == UNPARSED);
        }
        self.count = count;
    }

    /// Writes each slot's value to its cell's place in `out`.
    #[inline(always)]
    pub fn scatter(&self, values: &Slots<i64>, out: &mut [i64]) {
        if self.count == out.len() {
            return out.copy_from_slice(&values[..self.count]);
        }
        for (&index, &value) in self.indexes[..self.count].iter().zip(values) {
            out[usize::from(index)] = value;
        }
    }

    /// Reads each exponent of up to three digits, and shortens its cell. A cell with any other
    /// ending keeps it, and so fails the scan.
    #[inline(always)]
    fn split_off_exponents(&mut self) {
        for slot in self.padded_slots() {
            let len = self.lens[slot];
            let gap = select_unpredictable((len as i64) < 8, 8u64.wrapping_sub(len), 0);
            let tail = shl_or_zero(self.tails[slot], 8 * gap);
            let others = non_digits(tail ^ ASCII_ZEROS);
            let ends_in_digits = |count: u32| u64::from(others >> (64 - 8 * count) == 0);
            let digit_count = ends_in_digits(1) + ends_in_digits(2) + ends_in_digits(3);
            let before_digits = tail << (8 * digit_count);
            let is_minus = before_digits >> 56 == u64::from(b'-');
            let is_signed = is_minus | (before_digits >> 56 == u64::from(b'+'));
            let letter = select_unpredictable(is_signed, before_digits << 8, before_digits) >> 56;
            let has_exponent = (letter | 0x20 == u64::from(b'e')) & (digit_count > 0);

            let digits = (tail & !(u64::MAX >> (8 * digit_count))) >> 40 & 0x0F_0F0F;
            let magnitude =
                ((digits & 0xFF) * 100 + (digits >> 8 & 0xFF) * 10 + (digits >> 16)) as i64;
            let exponent = select_unpredictable(is_minus, -magnitude, magnitude);
            let exponent_len = 1 + u64::from(is_signed) + digit_count;
            let flags = select_unpredictable(is_signed, IS_REAL, IS_REAL | HAS_UNSIGNED_EXPONENT);
            let mask = u64::from(has_exponent).wrapping_neg();
            self.exponents[slot] = exponent & mask as i64;
            self.flags[slot] = flags & mask;
            self.lens[slot] = len.wrapping_sub(exponent_len & mask);
        }
    }

    #[inline(always)]
    fn scan_digits<const N: usize, W: WordVector>(&mut self, zero: W, syntax: NumberSyntax) {
        let implies_decimals = zero.splat(u64::from(syntax.implied_decimals != 0).wrapping_neg());
        let syntax = NumberSyntax {
            implied_decimals: 0,
            // So many zeros would be counted as digits, and could keep a column from being a decimal.
            may_lose_zeros: syntax.may_lose_digits,
            ..syntax
        };
        let exponents: &mut [u64] = bytemuck::cast_slice_mut(&mut self.exponents);
        let whole_digits: &mut [u64] = bytemuck::cast_slice_mut(&mut self.whole_digits);
        for vector in (0..TILE_CELLS / W::LANES).take(self.count.div_ceil(W::LANES)) {
            let first = vector * W::LANES;
            let mut words = [zero; N];
            for (word, nth_words) in words.iter_mut().zip(&self.words) {
                *word = zero.load(&nth_words[first..]);
            }
            let len = zero.load(&self.lens[first..]);
            let number = ScannedNumber::scan::<N, true>(words, len, syntax);
            let exponent = zero.load(&exponents[first..]);
            let flags = zero.load(&self.flags[first..]);
            // `12E3` may be an id. In `0.05e3`, the count of whole digits depends on the zeros.
            let needs_point = !(flags & HAS_UNSIGNED_EXPONENT).equals(0) | implies_decimals;
            let is_unusual = needs_point & !number.has_point
                | number.whole_digits.equals(0) & exponent.greater_than(0);
            let flags = flags
                | number.last_digit & LAST_DIGIT
                | number.is_negative & IS_NEGATIVE
                | number.has_point & IS_REAL
                | (number.is_invalid | is_unusual) & IS_INVALID;
            flags.store(&mut self.flags[first..]);
            number.mantissa.store(&mut self.mantissas[first..]);
            exponent.minus(number.places).store(&mut exponents[first..]);
            exponent
                .plus(number.whole_digits)
                .store(&mut whole_digits[first..]);
        }
    }

    /// The sizes of the numbers whose `values` are not [`UNPARSED`].
    #[inline(always)]
    pub fn digit_counts(&self, values: &Slots<i64>) -> DigitCounts {
        let mut whole_digits = 0;
        let mut places = 0;
        let sizes = self.whole_digits.iter().zip(&self.exponents);
        for (&value, (&whole, &exponent)) in values[..self.count].iter().zip(sizes) {
            let mask = -i64::from(value != UNPARSED);
            whole_digits = whole_digits.max((whole & mask) as i32);
            places = places.max((-exponent & mask) as i32);
        }
        DigitCounts {
            whole_digits: whole_digits as u32,
            places: places as u32,
        }
    }
}
