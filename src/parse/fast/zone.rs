//! Parses ISO timestamps that end in `Z`, ` UTC`, `+01`, `+0100` or `+01:00`.
//!
//! The zone is read from a cell's last word. What comes before it is an ordinary timestamp.

use std::hint::select_unpredictable;

use super::datetime::{self, byte_at, match_template};
use super::tiles::{UNPARSED, map_cells};
use crate::column::{Arena, Span};
use crate::parse::cursor::MAX_OFFSET_HOURS;
use crate::parse::datetime::MICROS_PER_SECOND;
use crate::simd::Kernel;

/// Fills `out` with microseconds since 1970, in UTC.
pub fn parse_timestamps(kernel: Kernel, text: &Arena, cells: &[Span], out: &mut [i64]) {
    let last_word = |cell: &Span| Span {
        start: cell.end.saturating_sub(8),
        end: cell.end,
    };
    let mut parts: Vec<_> = cells.iter().map(last_word).collect();
    let mut zones = vec![0; cells.len()];
    map_cells(kernel, text, &parts, &mut zones, read_zone);
    kernel.vectorised(
        #[inline(always)]
        || {
            for ((part, cell), &zone) in parts.iter_mut().zip(cells).zip(&zones) {
                // A cell without a zone becomes empty, and so is not parsed.
                let len = (cell.len() as u32).saturating_sub(zone as u32);
                *part = Span {
                    start: cell.start,
                    end: cell.start + len,
                };
            }
        },
    );
    datetime::parse_timestamps(kernel, text, &parts, out);
    kernel.vectorised(
        #[inline(always)]
        || {
            for (out, zone) in out.iter_mut().zip(zones) {
                let utc = out.wrapping_sub((zone >> 32) * MICROS_PER_SECOND);
                *out = if *out == UNPARSED { UNPARSED } else { utc };
            }
        },
    );
}

/// The seconds ahead of UTC in the upper half, and in the lower one the zone's length, or
/// `u32::MAX` if `tail` does not end in a zone.
#[inline(always)]
fn read_zone([tail]: [u64; 1], _: u64) -> i64 {
    let is_sign = |byte: u64| (byte == u64::from(b'+')) | (byte == u64::from(b'-'));
    // Each form of offset is rewritten as `+01:00`.
    let with_colon = tail >> 16;
    let from_hours = tail >> 40 | u64::from_le_bytes(*b"\0\0\0:00\0\0");
    let from_four_digits = tail >> 24 & 0xFF_FFFF | u64::from(b':') << 24 | tail >> 48 << 32;
    let has_only_hours = is_sign(byte_at(tail, 5));
    let has_four_digits = is_sign(byte_at(tail, 3));
    let offset = select_unpredictable(has_four_digits, from_four_digits, with_colon);
    let offset = select_unpredictable(has_only_hours, from_hours, offset);
    let len = select_unpredictable(has_four_digits, 5, 6);
    let len = select_unpredictable(has_only_hours, 3, len);

    let (pairs, is_match) = match_template(offset, b"\x0000:00\0\0");
    let hours = byte_at(pairs, 1);
    let minutes = byte_at(pairs, 4);
    let sign = byte_at(offset, 0);
    let is_offset = is_match & is_sign(sign) & (hours <= MAX_OFFSET_HOURS.into()) & (minutes < 60);
    let seconds = ((hours * 60 + minutes) * 60) as i64;
    let seconds = select_unpredictable(sign == u64::from(b'-'), -seconds, seconds);

    let zone = select_unpredictable(is_offset, seconds << 32 | len, u32::MAX.into());
    let zone = select_unpredictable((tail >> 32) as u32 == u32::from_le_bytes(*b" UTC"), 4, zone);
    select_unpredictable(byte_at(tail, 7) == u64::from(b'Z'), 1, zone)
}
