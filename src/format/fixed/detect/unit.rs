//! Decides whether widths count bytes or characters.
//!
//! In UTF-8, `élan` has 4 characters and 5 bytes, and writers pad by either. One that pads by bytes
//! gives itself away, because all its lines are then equally long in bytes.

use crate::format::decision::Decision;
use crate::format::fixed::{Framing, WidthUnit, guesses_widths};
use crate::format::lines::common_length;
use crate::format::sample::InputSample;
use crate::input::Charset;
use crate::layout::{Layout, Unit};

/// The unit for a `sample` in `charset`. `body` is its part below the header.
pub fn choose(
    layout: &Layout,
    sample: &InputSample,
    charset: Charset,
    framing: &Framing,
    body: &[u8],
) -> Decision<WidthUnit> {
    if charset != Charset::Utf8 {
        return Decision::new(WidthUnit::Bytes, "cells are cut before they are decoded");
    }
    if sample.transcoded_from.is_some_and(Charset::is_single_byte) {
        return Decision::new(WidthUnit::Chars, "each character is stored as one byte");
    }
    match layout.unit {
        Some(Unit::Chars) => Decision::given(WidthUnit::Chars),
        _ if guesses_widths(layout) => {
            Decision::new(WidthUnit::Chars, "widths are guessed in them")
        }
        Some(Unit::Bytes) => Decision::given(WidthUnit::Bytes),
        None if !framing.is_lines() => Decision::new(WidthUnit::Bytes, "records are cut by length"),
        None if layout.lines_per_record > Some(1) => {
            Decision::new(WidthUnit::Chars, "the text is decoded before it is cut")
        }
        None => match common_length(body) {
            Some(length) => Decision::new(
                WidthUnit::BytesIfLength(length),
                "all lines of the sample have that length",
            ),
            None => Decision::new(
                WidthUnit::Chars,
                "the lines differ in their number of bytes",
            ),
        },
    }
}

/// Whether the widths of lines count their stored bytes, in an encoding such as Shift_JIS.
pub fn counts_bytes(layout: &Layout, sample: &[u8]) -> bool {
    match layout.unit {
        Some(unit) => unit == Unit::Bytes,
        None => common_length(sample).is_some(),
    }
}

/// The unit in words, for the log.
pub fn describe(measure: WidthUnit) -> String {
    match measure {
        WidthUnit::Bytes => "bytes".into(),
        WidthUnit::Chars => "characters".into(),
        WidthUnit::BytesIfLength(length) => format!("bytes in each line of {length} bytes"),
    }
}
