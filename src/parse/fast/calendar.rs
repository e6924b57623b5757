//! ISO dates and timestamps.

use std::hint::select_unpredictable;

use super::tiles::{REFUSED, tiles};
use crate::column::{Arena, Span};
use crate::parse::datetime::{SECONDS_A_DAY, civil_days};
use crate::simd::Kernel;
use crate::simd::words::{ONES, ZEROS, eight_digits, non_digits, shift_down, shift_up};

/// Days since 1970.
pub fn dates(kernel: Kernel, text: &Arena, cells: &[Span], out: &mut [i64]) {
    tiles(
        kernel,
        text,
        cells,
        out,
        #[inline(always)]
        |words, len| iso_date(words, len == 10),
    );
}

/// Microseconds since 1970.
pub fn timestamps(kernel: Kernel, zoned: bool, text: &Arena, cells: &[Span], out: &mut [i64]) {
    // In one loop, date and time are more than the compiler will vectorise.
    let mut times = vec![0; cells.len()];
    tiles(
        kernel,
        text,
        cells,
        out,
        #[inline(always)]
        |words, _| iso_date(words, true),
    );
    tiles(
        kernel,
        text,
        cells,
        &mut times,
        #[inline(always)]
        move |words, len| iso_time(words, len, zoned),
    );
    kernel.vectorised(
        #[inline(always)]
        || {
            for (days, time) in out.iter_mut().zip(times) {
                let instant = days
                    .wrapping_mul(SECONDS_A_DAY * 1_000_000)
                    .wrapping_add(time);
                *days = if (*days == REFUSED) | (time == REFUSED) {
                    REFUSED
                } else {
                    instant
                };
            }
        },
    );
}

/// Matches `word` with a template of zeros and marks, ignoring the bytes where that has a NUL.
/// Each byte of the result is the two-digit number that starts there.
#[inline(always)]
fn match_template(word: u64, template: &[u8; 8]) -> (u64, bool) {
    let mask = |wanted: fn(u8) -> bool| {
        u64::from_le_bytes(template.map(|byte| if wanted(byte) { 0xFF } else { 0 }))
    };
    let (digits, marks) = (
        mask(|byte| byte == b'0'),
        mask(|byte| byte != b'0' && byte != 0),
    );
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
    let [year, month, day] = [
        byte(head, 0) * 100 + byte(head, 2),
        byte(head, 5),
        byte(day, 0),
    ];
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
    let has_fraction = (extra.wrapping_sub(2) < 6)
        & (rest & 0xFF == u64::from(b'.'))
        & (non_digits(fraction) == 0);

    let ok = clock_ok & seconds_ok & joined & in_range & zone_ok & ((extra == 0) | has_fraction);
    let micros = ((hour * 60 + minute) * 60 + seconds) * 1_000_000 + eight_digits(fraction << 8);
    select_unpredictable(ok, micros as i64, REFUSED)
}
