//! How a fixed-width file is cut into records.
//!
//! A packed or binary byte may equal a line end, so a file that has such fields is never cut at
//! line ends. If it has one after each record, that is checked instead.

use crate::column::Arena;
use crate::format::fixed::{Fixed, Framing, Measure};
use crate::format::{Block, Format, Grid};
use crate::layout::{self, Column, Layout, OccursSpace, RecordFormat, Widths};
use crate::simd::Kernel;

const ASCII_LINE_ENDS: &[&[u8]] = &[b"\r\n", b"\n", b"\r"];
const EBCDIC_LINE_ENDS: &[&[u8]] = &[b"\x0D\x25", b"\x0D\x15", b"\x25", b"\x15", b"\r\n", b"\n"];

/// Records that are not cut at line ends.
pub struct Framed {
    pub framing: Framing,
    pub note: Option<String>,
    pub warning: Option<String>,
}

/// Where the last column of the longest record type ends.
pub(super) fn described_length(layout: &Layout) -> Option<usize> {
    match &layout.widths {
        Some(Widths::Listed(widths)) => Some(widths.iter().sum()),
        _ => {
            let tables = layout
                .records
                .iter()
                .map(|record| &record.columns)
                .chain([&layout.columns]);
            tables
                .flat_map(|columns| layout::spans(columns).unwrap_or_default())
                .map(|span| span.end)
                .max()
        }
    }
}

/// `None` if lines are records. `head` is the start of the input as it is stored.
pub fn detect(layout: &Layout, head: &[u8], whole: bool, ebcdic: bool) -> Option<Framed> {
    let plain = |framing| Framed {
        framing,
        note: None,
        warning: None,
    };
    if let Some(format) = layout
        .record_format
        .or_else(|| find_length_words(layout, head, whole))
    {
        let name = clap::ValueEnum::to_possible_value(&format)?;
        let note = format!(
            "records state their own length, as with --record-format {}",
            name.get_name()
        );
        let records = worded_records(format, head, whole).unwrap_or_default();
        let warning = "records differ in length; if the fields after an OCCURS move up, give --occurs-space shifted";
        return Some(Framed {
            note: layout.record_format.is_none().then_some(note),
            warning: may_be_shifted(layout, &records).then(|| warning.into()),
            ..plain(Framing::Variable(format))
        });
    }
    let line_ends = if ebcdic {
        EBCDIC_LINE_ENDS
    } else {
        ASCII_LINE_ENDS
    };
    if let Some(length) = layout.record_length {
        return Some(plain(of_length(length, head, line_ends)));
    }
    let length = layout
        .copybook_length
        .or_else(|| described_length(layout))?;
    let is_line_end = |byte: &u8| line_ends.contains(&&[*byte][..]);
    let text = head.trim_ascii_end();
    // One record alone is as well a line, and a line end in the last two bytes may only close the file.
    let has_lines =
        text.len() <= length && !ebcdic && layout.occurs_space != Some(OccursSpace::Shifted)
            || head[..head.len().saturating_sub(2)].iter().any(is_line_end);
    let by_length = match layout.copybook_length {
        _ if layout.all_columns().any(Column::is_binary) => true,
        Some(_) => ebcdic || !has_lines,
        None if ebcdic && !layout.occurs.is_empty() => true,
        None => ebcdic && !head.iter().any(is_line_end),
    };
    by_length.then(|| match layout.occurs_space {
        Some(OccursSpace::Shifted) if layout.records.is_empty() && !layout.occurs.is_empty() => {
            plain(Framing::Counted(length))
        }
        _ => Framed {
            warning: layout.copybook_length.is_none().then(|| {
                format!(
                    "records are taken to have {length} bytes, as the columns do; --record-length sets that"
                )
            }),
            ..plain(of_length(length, head, line_ends))
        },
    })
}

/// Records of `length` bytes, with the line end that follows each one in `head`, if there is such.
fn of_length(length: usize, head: &[u8], line_ends: &[&[u8]]) -> Framing {
    let follows_each = |end: &&&[u8]| {
        let mut records = head.chunks_exact(length + end.len());
        records.len() > 0 && records.all(|record| record.ends_with(end))
    };
    let ended = |end: &&[u8]| Framing::Ended {
        length,
        line_end: end.to_vec(),
    };
    line_ends
        .iter()
        .find(follows_each)
        .map_or(Framing::Length(length), ended)
}

/// The lengths of the records in `head`, if all their words are sound.
fn worded_records(format: RecordFormat, head: &[u8], whole: bool) -> Option<Vec<usize>> {
    let (mut text, mut grid) = (Arena::default(), Grid::default());
    text.push(head);
    let block = Block {
        len: head.len(),
        stop: head.len(),
        last: whole,
    };
    let format = Format::Fixed(Fixed {
        framing: Framing::Variable(format),
        measure: Measure::Bytes,
    });
    format.tokenize(Kernel::Portable, &mut text, block, &mut grid);
    (grid.faults.is_empty() && !grid.rows.is_empty())
        .then(|| grid.rows.iter().map(|row| row.len()).collect())
}

/// A copybook does not say how its records were stored, but a chain of length words is no accident.
pub(super) fn find_length_words(layout: &Layout, head: &[u8], whole: bool) -> Option<RecordFormat> {
    use RecordFormat::*;
    let most = layout
        .copybook_length
        .filter(|_| layout.record_length.is_none() && head.iter().take(4).any(|&byte| byte == 0))?;
    [Bdw, Rdw, RdwData, RdwLe, RdwLeData]
        .into_iter()
        .find(|&format| {
            worded_records(format, head, whole).is_some_and(|lengths| {
                // Fixed records may open with a field that holds their own length.
                lengths.iter().all(|length| (1..=most).contains(length))
                    && lengths.iter().any(|length| length + 4 != most)
            })
        })
}

/// Whether short records would leave fields after an OCCURS unread, and the layout has not said.
fn may_be_shifted(layout: &Layout, lengths: &[usize]) -> bool {
    let first_end = layout
        .occurs
        .iter()
        .map(|occurs| occurs.start - 1 + occurs.width * occurs.times)
        .min();
    layout.occurs_space.is_none()
        && first_end
            .zip(described_length(layout))
            .is_some_and(|(end, all)| end < all && lengths.iter().any(|&length| length < all))
}
