//! Parses ISO dates and timestamps, whose fields lie at fixed places in four words:
//!
//! ```text
//! first      second     third      fourth
//! 2020-08-   07 10:25   :40.3850   00
//! ```

use std::hint::select_unpredictable;

use super::shuffle::{ISO_DATE_LEN, ISO_TIMESTAMP_LEN};
use super::tiles::{UNPARSED, map_cells};
use crate::column::{Arena, Span};
use crate::parse::datetime::{MICROS_PER_SECOND, SECONDS_PER_DAY, civil_days};
use crate::simd::Kernel;
use crate::simd::words::{ASCII_ZEROS, ONES, eight_digits, non_digits, shl_or_zero};

/// Fills `out` with days since 1970.
pub fn parse_dates(kernel: Kernel, text: &Arena, cells: &[Span], out: &mut [i64]) {
    map_cells(
        kernel,
        text,
        cells,
        out,
        #[inline(always)]
        |words, len| iso_date(words, len == ISO_DATE_LEN as u64),
    );
}

/// Fills `out` with microseconds since 1970.
pub fn parse_timestamps(kernel: Kernel, text: &Arena, cells: &[Span], out: &mut [i64]) {
    // Date and time have a loop each, because together they are more than the compiler vectorises.
    // The time's loop checks the length.
    let mut times = vec![0; cells.len()];
    map_cells(
        kernel,
        text,
        cells,
        out,
        #[inline(always)]
        |words, _| iso_date(words, true),
    );
    map_cells(kernel, text, cells, &mut times, iso_time);
    kernel.vectorised(
        #[inline(always)]
        || {
            for (out, time) in out.iter_mut().zip(times) {
                let days = *out;
                let midnight = days.wrapping_mul(SECONDS_PER_DAY * MICROS_PER_SECOND);
                let micros = midnight.wrapping_add(time);
                let is_unparsed = (days == UNPARSED) | (time == UNPARSED);
                *out = if is_unparsed { UNPARSED } else { micros };
            }
        },
    );
}

/// Matches `word` against a template, in which `0` stands for any digit and NUL for any byte.
/// Returns whether it matches, after a word in which each byte is the two-digit number that starts
/// there.
///
/// ```text
/// word       2  0  2  4  -  0  8  -
/// template   0  0  0  0  -  0  0  -
/// digits     2  0  2  4  0  0  8  0
/// pairs      20 2  24 40 0  8  80 0
///            ^^    ^^       ^           the century, the year in it, and the month
/// ```
#[inline(always)]
pub(super) fn match_template(word: u64, template: &[u8; 8]) -> (u64, bool) {
    let mask_where = |is_wanted: fn(u8) -> bool| {
        u64::from_le_bytes(template.map(|byte| if is_wanted(byte) { 0xFF } else { 0 }))
    };
    let digit_mask = mask_where(|byte| byte == b'0');
    let separator_mask = mask_where(|byte| byte != b'0' && byte != 0);
    let difference = word ^ u64::from_le_bytes(*template);
    let mismatches = non_digits(difference & digit_mask) | difference & separator_mask;
    let digits = difference & digit_mask & (ONES * 0x0F);
    (digits * 10 + (digits >> 8), mismatches == 0)
}

#[inline(always)]
pub(super) fn byte_at(word: u64, index: u32) -> u64 {
    word >> (8 * index) & 0xFF
}

/// The days since 1970 of the date that a cell starts with.
#[inline(always)]
fn iso_date([first, second]: [u64; 2], len_ok: bool) -> i64 {
    let (year_month, year_month_ok) = match_template(first, b"0000-00-");
    let (day, day_ok) = match_template(second, b"00\0\0\0\0\0\0");
    let year = byte_at(year_month, 0) * 100 + byte_at(year_month, 2);
    let month = byte_at(year_month, 5);
    let day = byte_at(day, 0);
    let (days, exists) = civil_days(year as u32, month as u32, day as u32);
    select_unpredictable(
        len_ok & year_month_ok & day_ok & exists,
        days.into(),
        UNPARSED,
    )
}

/// The microseconds since midnight of a timestamp.
#[inline(always)]
fn iso_time([_, second, third, fourth]: [u64; 4], len: u64) -> i64 {
    // A time that ends with its minutes is read as if `:00` followed.
    let has_seconds = len != ISO_TIMESTAMP_LEN as u64 - 3;
    let third = select_unpredictable(has_seconds, third, u64::from_le_bytes(*b":00     "));
    let len = select_unpredictable(has_seconds, len, ISO_TIMESTAMP_LEN as u64);
    let (hour_minute, hour_minute_ok) = match_template(second, b"\0\0\x0000:00");
    let (seconds, seconds_ok) = match_template(third, b":00\0\0\0\0\0");
    let hour = byte_at(hour_minute, 3);
    let minute = byte_at(hour_minute, 6);
    let seconds = byte_at(seconds, 1);
    let separator = byte_at(second, 2);
    let separator_ok = (separator == u64::from(b' ')) | (separator == u64::from(b'T'));
    let in_range = (hour < 24) & (minute < 60) & (seconds < 60);

    // The seconds may be followed by a point and up to six digits:
    //
    //     tail            .385,175    fraction_len is 4, with the point
    //     fraction        03850000
    //     fraction << 8   00385000    microseconds
    let tail = third >> 24 | fourth << 40;
    let fraction_len = len.wrapping_sub(ISO_TIMESTAMP_LEN as u64);
    let fraction_bits = fraction_len.wrapping_mul(8);
    let fraction = (tail ^ ASCII_ZEROS) & !shl_or_zero(u64::MAX, fraction_bits) & !0xFF;
    let has_fraction = (fraction_len.wrapping_sub(2) < 6)
        & (tail & 0xFF == u64::from(b'.'))
        & (non_digits(fraction) == 0);
    let fraction_ok = (fraction_len == 0) | has_fraction;

    let ok = hour_minute_ok & seconds_ok & separator_ok & in_range & fraction_ok;
    let whole_seconds = (hour * 60 + minute) * 60 + seconds;
    let micros = whole_seconds * MICROS_PER_SECOND as u64 + eight_digits(fraction << 8);
    select_unpredictable(ok, micros as i64, UNPARSED)
}
