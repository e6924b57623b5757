//! Recognises EBCDIC in a file whose encoding was not given.

use super::framing::{described_length, detect_record_format};
use crate::format::fixed::records::WORD_SIZE;
use crate::input::EBCDIC_SPACE;
use crate::layout::{self, ColumnSpec, Layout, RecordFormat};
use crate::runtime::KB;

const BYTES_EXAMINED: usize = 4 * KB;
/// A shorter input says too little, unless a fixed-width layout makes EBCDIC likely.
const MIN_BYTES_WITHOUT_LAYOUT: usize = 256;

/// `head` is the start of the input as it is stored, and all of it if it `is_complete`.
pub fn looks_like_ebcdic(layout: &Layout, head: &[u8], is_complete: bool) -> bool {
    let is_complete = is_complete && head.len() < BYTES_EXAMINED;
    let head = &head[..head.len().min(BYTES_EXAMINED)];
    if layout.columns.iter().any(ColumnSpec::is_binary) {
        return first_record_is_ebcdic(layout, head, is_complete);
    }
    simdutf8::basic::from_utf8(head).is_err() && has_ebcdic_spaces_and_digits(layout, head)
}

fn count_bytes(bytes: &[u8], is_counted: impl Fn(u8) -> bool) -> usize {
    bytes.iter().filter(|&&byte| is_counted(byte)).count()
}

/// `12 3` is `F1 F2 40 F3` in EBCDIC. Those bytes are rare in other code pages, whose own spaces
/// and digits are control codes in EBCDIC. They must be a tenth of all bytes, and far outnumber
/// ASCII's.
fn has_ebcdic_spaces_and_digits(layout: &Layout, head: &[u8]) -> bool {
    let ebcdic = count_bytes(head, |byte| matches!(byte, EBCDIC_SPACE | 0xF0..=0xF9));
    let ascii = count_bytes(head, |byte| {
        matches!(byte, b' ' | b'0'..=b'9' | b',' | b'\n')
    });
    // Binary fields hold bytes that look like ASCII by chance.
    let has_binary_fields = layout.all_columns().any(ColumnSpec::is_binary);
    let margin = if has_binary_fields { 2 } else { 8 };
    ebcdic > margin * ascii
        && ebcdic * 10 >= head.len()
        && (head.len() >= MIN_BYTES_WITHOUT_LAYOUT || described_length(layout).is_some())
}

/// Binary fields can hold any byte, so only the first record's text fields are examined. EBCDIC has
/// its letters and digits above 0x80, as in `C1 C2` for `AB`.
fn first_record_is_ebcdic(layout: &Layout, head: &[u8], is_complete: bool) -> bool {
    let detect = || detect_record_format(layout, head, is_complete);
    let record_start = layout.record_prefix.unwrap_or(0)
        + match layout.record_format.or_else(detect) {
            Some(RecordFormat::Bdw) => 2 * WORD_SIZE,
            Some(_) => WORD_SIZE,
            None => 0,
        };
    let ranges = layout::column_ranges(&layout.columns).unwrap_or_default();
    let mut ebcdic = 0;
    let mut ascii = 0;
    for (column, range) in layout.columns.iter().zip(ranges) {
        if !column.is_binary()
            && let Some(text) = head.get(record_start + range.start..record_start + range.end)
        {
            ebcdic += count_bytes(text, |byte| matches!(byte, EBCDIC_SPACE | 0x81..));
            ascii += count_bytes(text, |byte| {
                matches!(byte, b' '..=b'~') && byte != EBCDIC_SPACE
            });
        }
    }
    ebcdic > 2 * ascii
}
