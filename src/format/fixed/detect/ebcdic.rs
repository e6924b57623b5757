//! Tells whether a file whose encoding was not given is EBCDIC.

use super::framing::{described_length, find_length_words};
use crate::layout::{self, Column, Layout, RecordFormat};

const LOOK: usize = 4096;
const SPACE: u8 = 0x40;

pub fn is_ebcdic(layout: &Layout, head: &[u8], whole: bool) -> bool {
    let (head, whole) = (&head[..head.len().min(LOOK)], whole && head.len() < LOOK);
    match layout.columns.iter().any(Column::is_binary) {
        true => first_record_is_ebcdic(layout, head, whole),
        false => simdutf8::basic::from_utf8(head).is_err() && is_mostly_ebcdic(layout, head),
    }
}

fn count(bytes: &[u8], such: impl Fn(&u8) -> bool) -> usize {
    bytes.iter().filter(|byte| such(byte)).count()
}

/// Its spaces and digits are rare in other code pages, whose own are control codes in EBCDIC.
fn is_mostly_ebcdic(layout: &Layout, head: &[u8]) -> bool {
    let ebcdic = count(head, |byte| matches!(*byte, SPACE | 0xF0..=0xF9));
    let ascii = count(head, |byte| {
        matches!(byte, b' ' | b'0'..=b'9' | b',' | b'\n')
    });
    let margin = if layout.all_columns().any(Column::is_binary) {
        2
    } else {
        8
    };
    ebcdic > margin * ascii
        && ebcdic * 10 >= head.len()
        && (head.len() >= 256 || described_length(layout).is_some())
}

/// Binary fields can hold any byte, so only the text between them is asked.
fn first_record_is_ebcdic(layout: &Layout, head: &[u8], whole: bool) -> bool {
    let words = match layout
        .record_format
        .or_else(|| find_length_words(layout, head, whole))
    {
        Some(RecordFormat::Bdw) => 8,
        Some(_) => 4,
        None => 0,
    };
    let placed = layout
        .columns
        .iter()
        .zip(layout::spans(&layout.columns).unwrap_or_default());
    let texts = placed.filter(|(column, _)| !column.is_binary());
    let text: Vec<_> = texts
        .filter_map(|(_, span)| head.get(words + span.start..words + span.end))
        .flatten()
        .copied()
        .collect();
    count(&text, |byte| matches!(*byte, SPACE | 0x81..))
        > 2 * count(&text, |byte| (0x20..0x7F).contains(byte) && *byte != SPACE)
}
