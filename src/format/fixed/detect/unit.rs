//! Decides whether widths count bytes or characters.
//!
//! In UTF-8, `élan` has 4 characters and 5 bytes, and writers pad by either. One that pads by bytes
//! gives itself away, because all its lines are then equally long in bytes. If their trailing
//! blanks were trimmed, it is the places of the numbers that tell.

use crate::format::decision::Decision;
use crate::format::fixed::line_shapes::LineShapes;
use crate::format::fixed::{Framing, WidthUnit, guesses_widths};
use crate::format::lines::{common_length, nonempty};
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
    if !may_be_utf8(charset) {
        return Decision::new(WidthUnit::Bytes, "cells are cut before they are decoded");
    }
    if sample.transcoded_from.is_some_and(Charset::is_single_byte) {
        return Decision::new(WidthUnit::Chars, "each character is stored as one byte");
    }
    match layout.unit {
        Some(Unit::Chars) => Decision::given(WidthUnit::Chars),
        Some(Unit::Bytes) => Decision::given(WidthUnit::Bytes),
        None if guesses_widths(layout)
            && has_uneven_chars(body)
            && common_length(body).is_some() =>
        {
            Decision::new(WidthUnit::Bytes, "only that makes the lines equally long")
        }
        None if guesses_widths(layout) => {
            Decision::new(WidthUnit::Chars, "widths are guessed in them")
        }
        None if !framing.is_lines() => Decision::new(WidthUnit::Bytes, "records are cut by length"),
        None if layout.lines_per_record > Some(1) => {
            Decision::new(WidthUnit::Chars, "the text is decoded before it is cut")
        }
        None if layout.copybook_length.is_some() => {
            Decision::new(WidthUnit::Bytes, "a copybook counts them")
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

/// Whether some lines of an input in `charset` may be UTF-8.
pub fn may_be_utf8(charset: Charset) -> bool {
    matches!(charset, Charset::Utf8 | Charset::Mixed(_))
}

/// Whether the lines of `body` differ in how many more bytes than characters they have.
fn has_uneven_chars(body: &[u8]) -> bool {
    let extra_bytes = |line: &[u8]| line.len() - WidthUnit::Chars.length_of(line);
    let mut extras = nonempty(body).map(extra_bytes);
    let first = extras.next();
    extras.any(|extra| Some(extra) != first)
}

/// Holds the `assumed` unit against the sample's `lines` that have long characters. `Sète 4100`
/// counts bytes if only then its number ends where the `shapes` of other lines have theirs.
pub fn weigh(
    assumed: Decision<WidthUnit>,
    shapes: &LineShapes,
    lines: &[&[u8]],
) -> Decision<WidthUnit> {
    let mut in_bytes = 0;
    let mut in_chars = 0;
    for line in lines {
        let mismatches = shapes.count_mismatches(line);
        in_bytes += mismatches.0;
        in_chars += mismatches.1;
    }
    const FITS: &str = "that puts the lines' ends and numbers in their places";
    match assumed.value {
        _ if in_chars < in_bytes => Decision::new(WidthUnit::Chars, FITS),
        WidthUnit::BytesIfLength(_) => assumed,
        _ if in_bytes < in_chars => Decision::new(WidthUnit::Bytes, FITS),
        unit if lines.is_empty() => {
            let prefers_bytes = unit == WidthUnit::Bytes;
            Decision::new(
                WidthUnit::ByFit { prefers_bytes },
                "the sample has no line in which they differ",
            )
        }
        _ => assumed,
    }
}

/// Whether the widths of lines count their stored bytes, in an encoding such as Shift_JIS.
pub fn counts_bytes(layout: &Layout, sample: &[u8]) -> bool {
    match layout.unit {
        Some(unit) => unit == Unit::Bytes,
        None => layout.copybook_length.is_some() || common_length(sample).is_some(),
    }
}

/// The unit in words, for the log.
pub fn describe(measure: WidthUnit) -> String {
    match measure {
        WidthUnit::Bytes => "bytes".into(),
        WidthUnit::Chars => "characters".into(),
        WidthUnit::ByFit { .. } => "bytes or characters, whichever fits each line".into(),
        WidthUnit::BytesIfLength(length) => format!("bytes in each line of {length} bytes"),
    }
}
