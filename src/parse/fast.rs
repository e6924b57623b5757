//! The common spellings of numbers, dates and bools, with no branch for each value.
//!
//! Cells are copied a tile at a time into arrays of words, and straight-line integer arithmetic
//! on those is vectorised by the compiler. Whatever is not plainly right is marked [`REFUSED`],
//! and goes to the exact parsers; so a refusal costs time, never a value.

use std::hint::select_unpredictable;

use super::long_float;
use super::moment::{SECONDS_A_DAY, civil_days};
use super::shuffle::Shuffle;
use crate::column::{Arena, Span, float32_word};
use crate::simd::Kernel;

/// No fast parser gives this as a value: as a float it is subnormal, as an integer it has 19 digits.
pub const REFUSED: i64 = i64::MIN + 1;

const TILE: usize = 64;
pub(super) const ONES: u64 = 0x0101_0101_0101_0101;
pub(super) const ZEROS: u64 = ONES * b'0' as u64;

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

/// Which numerals are taken.
#[derive(Clone, Copy, Debug)]
pub struct Digits {
    pub point: u8,
    /// The type is declared, so a numeral may lose its leading zeros, or digits that a float lacks.
    pub may_respell: bool,
    /// The decimal places of a numeral with no point.
    pub implied: u8,
}

#[derive(Clone, Copy, Debug)]
pub enum Target {
    Integer {
        min: i64,
        max: i64,
    },
    Float64,
    Float32,
    /// At most 18 digits, and at most 15 places.
    Decimal {
        precision: u8,
        scale: u8,
    },
}

/// What inference must know of the numbers that were taken.
#[derive(Clone, Copy, Debug, Default)]
pub struct Extent {
    pub whole_digits: u32,
    pub places: u32,
}

/// Fills `out` with a word for each cell.
pub fn parse(kernel: Kernel, fast: Fast, text: &Arena, cells: &[Span], out: &mut Vec<i64>) -> Extent {
    out.resize(cells.len(), 0);
    match fast {
        Fast::Shuffled { shuffle, timed } => {
            let (text, cells) = kernel.vectorised(
                #[inline(always)]
                || shuffle.apply(text, cells),
            );
            let iso = if timed { Fast::IsoTimestamp { zoned: false } } else { Fast::IsoDate };
            parse(kernel, iso, &text, &cells, out)
        }
        Fast::Bool => tiles(
            kernel,
            text,
            cells,
            out,
            #[inline(always)]
            |[word], len| (boolean(word, len), 0, 0),
        ),
        Fast::IsoDate => tiles(
            kernel,
            text,
            cells,
            out,
            #[inline(always)]
            |words, len| (iso_date(words, len == 10), 0, 0),
        ),
        Fast::IsoTimestamp { zoned } => {
            // In one loop, date and time are more than the compiler will vectorise.
            let mut times = vec![0; cells.len()];
            tiles(
                kernel,
                text,
                cells,
                out,
                #[inline(always)]
                |words, _| (iso_date(words, true), 0, 0),
            );
            tiles(
                kernel,
                text,
                cells,
                &mut times,
                #[inline(always)]
                move |words, len| (iso_time(words, len, zoned), 0, 0),
            );
            kernel.vectorised(
                #[inline(always)]
                || {
                    for (days, time) in out.iter_mut().zip(times) {
                        let instant = days.wrapping_mul(SECONDS_A_DAY * 1_000_000).wrapping_add(time);
                        *days = if (*days == REFUSED) | (time == REFUSED) { REFUSED } else { instant };
                    }
                },
            );
            Extent::default()
        }
        Fast::Number(digits, target) => match longest(kernel, cells) {
            ..=8 => numbers::<1>(kernel, digits, target, text, cells, out),
            longest => {
                let extent = numbers::<2>(kernel, digits, target, text, cells, out);
                match target {
                    Target::Float64 if longest > 15 => long_floats(kernel, digits, text, cells, out, extent),
                    _ => extent,
                }
            }
        },
    }
}

/// Gives the cells that were refused for their length another try.
fn long_floats(
    kernel: Kernel,
    digits: Digits,
    text: &Arena,
    cells: &[Span],
    out: &mut [i64],
    mut all: Extent,
) -> Extent {
    kernel.vectorised(
        #[inline(always)]
        || {
            for (&cell, out) in cells.iter().zip(out).filter(|(_, out)| **out == REFUSED) {
                let Some((float, extent)) = long_float::parse(text.padded(), cell, digits) else { continue };
                *out = float.to_bits() as i64;
                all = Extent {
                    whole_digits: all.whole_digits.max(extent.whole_digits),
                    places: all.places.max(extent.places),
                };
            }
            all
        },
    )
}

pub(super) fn longest(kernel: Kernel, cells: &[Span]) -> u32 {
    kernel.vectorised(
        #[inline(always)]
        || cells.iter().fold(0, |most, cell| most.max(cell.len() as u32)),
    )
}

/// Gives `lane` each cell's first `N` words and its length. It returns the cell's value, and for
/// a number its whole digits and its places.
#[inline(always)]
pub(super) fn tiles<const N: usize>(
    kernel: Kernel,
    text: &Arena,
    cells: &[Span],
    out: &mut [i64],
    lane: impl Fn([u64; N], u64) -> (i64, u64, u64),
) -> Extent {
    kernel.vectorised(
        #[inline(always)]
        || {
            let (text, mut words) = (text.padded(), [[0; TILE]; N]);
            let (mut most_whole, mut most_places) = (0, 0);
            for (cells, out) in cells.chunks(TILE).zip(out.chunks_mut(TILE)) {
                for (at, cell) in (0..TILE).zip(cells) {
                    for (lane, word) in words.iter_mut().zip(text.words::<N>(cell.start)) {
                        lane[at] = word;
                    }
                }
                for ((at, cell), out) in (0..TILE).zip(cells).zip(out) {
                    let (value, whole, places) =
                        lane(std::array::from_fn(|word| words[word][at]), cell.len() as u64);
                    *out = value;
                    (most_whole, most_places) = (most_whole.max(whole), most_places.max(places));
                }
            }
            Extent { whole_digits: most_whole as u32, places: most_places as u32 }
        },
    )
}

#[inline(always)]
fn numbers<const N: usize>(
    kernel: Kernel,
    digits: Digits,
    target: Target,
    text: &Arena,
    cells: &[Span],
    out: &mut [i64],
) -> Extent {
    match target {
        Target::Integer { min, max } => tiles::<N>(
            kernel,
            text,
            cells,
            out,
            #[inline(always)]
            move |words, len| {
                let numeral = Numeral::scan::<N, false>(words, len, digits);
                let value = numeral.signed(numeral.mantissa);
                numeral.gives(value, (min <= value) & (value <= max))
            },
        ),
        Target::Float64 => tiles::<N>(
            kernel,
            text,
            cells,
            out,
            #[inline(always)]
            move |words, len| {
                let numeral = Numeral::scan::<N, true>(words, len, digits);
                numeral.gives(numeral.float().to_bits() as i64, true)
            },
        ),
        Target::Float32 => tiles::<N>(
            kernel,
            text,
            cells,
            out,
            #[inline(always)]
            move |words, len| {
                let numeral = Numeral::scan::<N, true>(words, len, digits);
                // Rounding twice goes wrong only from exactly halfway between two float32s.
                let float = numeral.float();
                numeral.gives(float32_word(float as f32), float.to_bits() & 0x1FFF_FFFF != 0x1000_0000)
            },
        ),
        Target::Decimal { precision, scale } => {
            let (limit, scale) = (10u64.pow(precision.into()) as f64, u64::from(scale));
            tiles::<N>(
                kernel,
                text,
                cells,
                out,
                #[inline(always)]
                move |words, len| {
                    let numeral = Numeral::scan::<N, true>(words, len, digits);
                    let factor = power_of_ten(scale.wrapping_sub(numeral.places));
                    let fits = (numeral.places <= scale) & (exactly(numeral.mantissa) * factor < limit);
                    numeral.gives(numeral.signed(numeral.mantissa.wrapping_mul(integer(factor))), fits)
                },
            )
        }
    }
}

#[derive(Clone, Copy)]
struct Numeral {
    mantissa: u64,
    whole: u64,
    places: u64,
    negative: bool,
    ok: bool,
}

/// The top bit of each byte that is more than 9.
#[inline(always)]
pub(super) fn non_digits(values: u64) -> u64 {
    (values.wrapping_add(ONES * 0x76) | values) & (ONES * 0x80)
}

/// The value of eight digits, the first in the lowest byte.
#[inline(always)]
pub(super) fn eight_digits(digits: u64) -> u64 {
    let pairs = digits.wrapping_mul(10).wrapping_add(digits >> 8) & 0x00FF_00FF_00FF_00FF;
    let fours = (pairs * 100 + (pairs >> 16)) & 0x0000_FFFF_0000_FFFF;
    (fours & 0xFFFF) * 10_000 + (fours >> 32)
}

/// `word << bits`, and 0 from 64 bits on, as vector shifts have it.
#[inline(always)]
pub(super) fn shift_up(word: u64, bits: u64) -> u64 {
    if bits < 64 { word << bits } else { 0 }
}

#[inline(always)]
pub(super) fn shift_down(word: u64, bits: u64) -> u64 {
    if bits < 64 { word >> bits } else { 0 }
}

/// 10^0 to 10^15, each exact.
#[inline(always)]
fn power_of_ten(exponent: u64) -> f64 {
    let factor = |bit: u64, power: f64| if exponent & bit != 0 { power } else { 1.0 };
    (factor(1, 1e1) * factor(2, 1e2)) * (factor(4, 1e4) * factor(8, 1e8))
}

/// 2^52. Adding it aligns a smaller integer with a float's last bits, which converts between
/// the two on CPUs that have no vector instruction for that.
const ALIGN: f64 = 4_503_599_627_370_496.0;

#[inline(always)]
fn exactly(integer: u64) -> f64 {
    f64::from_bits(integer | ALIGN.to_bits()) - ALIGN
}

#[inline(always)]
fn integer(float: f64) -> u64 {
    (float + ALIGN).to_bits() ^ ALIGN.to_bits()
}

impl Numeral {
    /// ```text
    /// cell      -12.50,…      the bytes after it are anything
    /// aligned   00012.50      moved to the word's end, the sign cleared
    /// closed    00001250      what came before the point is moved one on; places = 2
    /// ```
    #[inline(always)]
    fn scan<const N: usize, const POINT: bool>(words: [u64; N], len: u64, digits: Digits) -> Self {
        let negative = words[0] & 0xFF == u64::from(b'-');
        let sign = u64::from(negative);
        let count = len.wrapping_sub(sign);
        let first = (words[0] ^ ZEROS) & !(sign * 0xFF);
        let gap = (8 * N as u64).wrapping_sub(len).wrapping_mul(8);
        let (mut high, mut low) = (0, shift_up(first, gap));
        if N == 2 {
            let carried = shift_down(first, 64u64.wrapping_sub(gap)) | shift_up(first, gap.wrapping_sub(64));
            (high, low) = (low, shift_up(words[N - 1] ^ ZEROS, gap) | carried);
        }
        let (odd_high, odd_low) = (non_digits(high), non_digits(low));
        let has_point = odd_high | odd_low != 0;
        let mut ok = count.wrapping_sub(1) < 15;
        let mut places = u64::from(digits.implied);
        if POINT {
            let in_low = odd_low != 0;
            let (odd, word) = if in_low { (odd_low, low) } else { (odd_high, high) };
            let before = (odd >> 7).wrapping_sub(1);
            let through = (odd << 1).wrapping_sub(1);
            let is_point = (word ^ (ONES * u64::from(digits.point ^ b'0'))) & through & !before == 0;
            let alone = (odd & odd.wrapping_sub(1) == 0) & (!in_low | (odd_high == 0));
            ok &= is_point & alone & (count > u64::from(has_point));
            let closed = word & !through | (word & before) << 8;
            if has_point {
                places = u64::from(odd.leading_zeros()) / 8 + if in_low { 0 } else { 8 };
                (high, low) = if in_low { (high << 8, closed | high >> 56) } else { (closed, low) };
            }
        } else {
            ok &= !has_point;
        }
        let lead = (words[0] ^ ZEROS) >> (8 * sign);
        let padded = (lead & 0xFF == 0) & (lead & 0xFF00 <= 0x0900) & (count > 1);
        ok &= digits.may_respell | !padded;
        let upper = if N == 2 { (eight_digits(high) & 0xFFFF_FFFF) * 100_000_000 } else { 0 };
        let written = if has_point { places + 1 } else { 0 };
        let whole = count.wrapping_sub(written).wrapping_sub(u64::from(lead & 0xFF == 0));
        Self { mantissa: upper + eight_digits(low), whole, places, negative, ok }
    }

    #[inline(always)]
    fn signed(self, magnitude: u64) -> i64 {
        if self.negative { (magnitude as i64).wrapping_neg() } else { magnitude as i64 }
    }

    /// Both sides of the division are exact, so the quotient is the nearest float.
    #[inline(always)]
    fn float(self) -> f64 {
        let magnitude = exactly(self.mantissa) / power_of_ten(self.places);
        if self.negative { -magnitude } else { magnitude }
    }

    #[inline(always)]
    fn gives(self, value: i64, fits: bool) -> (i64, u64, u64) {
        if self.ok & fits { (value, self.whole, self.places) } else { (REFUSED, 0, 0) }
    }
}

#[inline(always)]
fn boolean(word: u64, len: u64) -> i64 {
    let lower = shift_up(word | (ONES * 0x20), 64u64.wrapping_sub(len.wrapping_mul(8)));
    let is_true = (len == 4) & (lower == u64::from_le_bytes(*b"\0\0\0\0true"));
    let is_false = (len == 5) & (lower == u64::from_le_bytes(*b"\0\0\0false"));
    if is_true | is_false { i64::from(is_true) } else { REFUSED }
}

/// Matches `word` with a template of zeros and marks, ignoring the bytes where that has a NUL.
/// Each byte of the result is the two-digit number that starts there.
#[inline(always)]
fn match_template(word: u64, template: &[u8; 8]) -> (u64, bool) {
    let mask =
        |wanted: fn(u8) -> bool| u64::from_le_bytes(template.map(|byte| if wanted(byte) { 0xFF } else { 0 }));
    let (digits, marks) = (mask(|byte| byte == b'0'), mask(|byte| byte != b'0' && byte != 0));
    let values = word ^ u64::from_le_bytes(*template);
    let ok = non_digits(values & digits) | values & marks == 0;
    let values = values & digits & (ONES * 0x0F);
    (values * 10 + (values >> 8), ok)
}

#[inline(always)]
fn byte(word: u64, at: u32) -> u64 {
    word >> (8 * at) & 0xFF
}

#[inline(always)]
fn iso_date([first, second]: [u64; 2], ok: bool) -> i64 {
    let (head, head_ok) = match_template(first, b"0000-00-");
    let (day, day_ok) = match_template(second, b"00\0\0\0\0\0\0");
    let [year, month, day] = [byte(head, 0) * 100 + byte(head, 2), byte(head, 5), byte(day, 0)];
    let (days, exists) = civil_days(year as u32, month as u32, day as u32);
    select_unpredictable(ok & head_ok & day_ok & exists, days.into(), REFUSED)
}

/// The microseconds since midnight of a timestamp.
#[inline(always)]
fn iso_time([_, second, third, fourth]: [u64; 4], len: u64, zoned: bool) -> i64 {
    let (clock, clock_ok) = match_template(second, b"\0\0\x0000:00");
    let (seconds, seconds_ok) = match_template(third, b":00\0\0\0\0\0");
    let (hour, minute, seconds) = (byte(clock, 3), byte(clock, 6), byte(seconds, 1));
    let joined = (byte(second, 2) == u64::from(b' ')) | (byte(second, 2) == u64::from(b'T'));
    let in_range = (hour < 24) & (minute < 60) & (seconds < 60);

    // What follows the seconds: nothing, or a point and up to six digits; then perhaps a Z.
    let rest = third >> 24 | fourth << 40;
    let extra = len.wrapping_sub(19 + u64::from(zoned));
    let zone_ok = !zoned | (shift_down(rest, extra.wrapping_mul(8)) & 0xFF == u64::from(b'Z'));
    let fraction = (rest ^ ZEROS) & !shift_up(u64::MAX, extra.wrapping_mul(8)) & !0xFF;
    let has_fraction =
        (extra.wrapping_sub(2) < 6) & (rest & 0xFF == u64::from(b'.')) & (non_digits(fraction) == 0);

    let ok = clock_ok & seconds_ok & joined & in_range & zone_ok & ((extra == 0) | has_fraction);
    let micros = ((hour * 60 + minute) * 60 + seconds) * 1_000_000 + eight_digits(fraction << 8);
    select_unpredictable(ok, micros as i64, REFUSED)
}
