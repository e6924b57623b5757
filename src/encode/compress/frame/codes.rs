//! Splits a sequence's three numbers each into a code and extra bits (RFC 8878, 3.1.1.3.2.1).
//!
//! Only the code is entropy-coded. Nothing here has a branch or a table lookup, so that a loop over
//! sequences is vectorised.

use std::hint::select_unpredictable;

/// The format has no shorter match.
pub const MIN_MATCH: u32 = 3;
/// The offset values up to this stand for recent offsets.
const REPEAT_CODES: u32 = 3;

/// A number as the format stores it.
#[derive(Clone, Copy)]
pub struct Coded {
    pub code: u32,
    pub extra: u32,
    pub extra_bits: u32,
}

#[inline(always)]
pub fn literal_length(len: u32) -> Coded {
    length(len, &[(16, 16), (24, 20), (32, 22)], 64, 25)
}

#[inline(always)]
pub fn match_length(len: u32) -> Coded {
    let len = len.wrapping_sub(MIN_MATCH);
    length(len, &[(32, 32), (40, 36), (48, 38), (64, 40)], 128, 43)
}

/// After some literals, the previous sequence's offset has a short code.
#[inline(always)]
pub fn offset(offset: u32, previous: u32, literal_len: u32) -> Coded {
    let repeats = (offset == previous) & (literal_len > 0);
    let value = select_unpredictable(repeats, 1, offset + REPEAT_CODES);
    with_extra_bits(value, log2(value), log2(value))
}

/// Small lengths are their own codes. Each of `steps` is a length and its code, from which on there
/// is one more extra bit. From `large` on, each power of two has a code. Just below it lies a last
/// step that has a single code.
#[inline(always)]
fn length(len: u32, steps: &[(u32, u32)], large: u32, large_code: u32) -> Coded {
    let reaches = |start: u32| len as i32 >= start as i32;
    let mut extra_bits = 0;
    let mut base = 0;
    for (bits, &(start, code)) in (1..).zip(steps) {
        extra_bits += u32::from(reaches(start));
        base = select_unpredictable(reaches(start), code - (start >> bits), base);
    }
    let last_step = large / 4 * 3;
    extra_bits += u32::from(reaches(last_step));
    base = select_unpredictable(reaches(last_step), large_code - 4, base);
    let small_code = base + (len >> extra_bits);
    let code = log2(len).wrapping_add(large_code - large.ilog2());
    let code = select_unpredictable(reaches(large), code, small_code);
    let extra_bits = select_unpredictable(reaches(large), log2(len), extra_bits);
    with_extra_bits(len, code, extra_bits)
}

#[inline(always)]
fn with_extra_bits(value: u32, code: u32, extra_bits: u32) -> Coded {
    Coded {
        code,
        extra: value & ((1 << extra_bits) - 1),
        extra_bits,
    }
}

/// `ilog2` of a value from 1 to 2^24, which is its exponent as a float. AVX2 can convert to floats,
/// but cannot count zeros.
#[inline(always)]
fn log2(value: u32) -> u32 {
    ((value as i32 as f32).to_bits() >> 23).wrapping_sub(127)
}
