//! Decides whether a copybook describes the length word in front of each record as its first field.
//!
//! Read without that word, such a copybook has every field four bytes too far right, and binary
//! fields give wrong numbers with no error.

use std::cmp::Ordering;
use std::ops::Range;

use super::overlaps;
use crate::format::fixed::records::WORD_SIZE;
use crate::input::Charset;
use crate::layout::{self, ColumnSpec, Layout};
use crate::parse::StorageDecoder;

const MAX_RECORDS_EXAMINED: usize = 200;

/// `records` are where the rows lie in `head`, each after its word. The answer is yes if the fields
/// fit the bytes better that way, or else if only that makes the copybook as long as a record.
pub fn is_in_copybook(
    layout: &Layout,
    head: &[u8],
    records: &[Range<usize>],
    charset: Charset,
) -> bool {
    let longest = records.iter().map(Range::len).max();
    let (Some(length), Some(longest)) = (layout.copybook_length, longest) else {
        return false;
    };
    if layout.record_prefix.is_some() || longest + WORD_SIZE > length {
        return false;
    }
    let ranges = layout::column_ranges(&layout.columns).unwrap_or_default();
    let overlaps = overlaps::find(&ranges);
    let (in_word, others): (Vec<_>, Vec<_>) =
        (0..ranges.len()).partition(|&field| ranges[field].start < WORD_SIZE);
    if in_word.iter().any(|&field| ranges[field].end > WORD_SIZE) {
        return false;
    }
    let examined = &records[..records.len().min(MAX_RECORDS_EXAMINED)];
    let mismatches = |fields: &[usize], word_size: usize| -> usize {
        let records = examined
            .iter()
            .map(|row| &head[row.start - word_size..row.end]);
        let of_field = |&field: &usize| {
            let column = &layout.columns[field];
            count_mismatches(column, &ranges[field], records.clone(), charset)
        };
        fields.iter().map(of_field).sum()
    };
    let is_as_long = longest + WORD_SIZE == length;
    // The word is a halfword and two zeros. A record's own first field may have any other form.
    let is_halfword =
        |&field: &usize| layout.columns[field].is_binary() && ranges[field] == (0..WORD_SIZE / 2);
    if !in_word.first().is_none_or(is_halfword) {
        return 2 * mismatches(&others, WORD_SIZE) < mismatches(&others, 0) && is_as_long;
    }
    let (shared, own): (Vec<_>, Vec<_>) = others.iter().partition(|&&field| overlaps[field]);
    match mismatches(&own, WORD_SIZE).cmp(&mismatches(&own, 0)) {
        Ordering::Less => true,
        Ordering::Greater => false,
        Ordering::Equal => {
            let never_fits_record = mismatches(&in_word, 0) >= examined.len();
            let fits_shared = mismatches(&shared, WORD_SIZE) < mismatches(&shared, 0);
            is_as_long || never_fits_record || fits_shared
        }
    }
}

/// In how many `records` the bytes at `range` are not a number of the column's storage and digits.
fn count_mismatches<'a>(
    column: &ColumnSpec,
    range: &Range<usize>,
    records: impl Iterator<Item = &'a [u8]>,
    charset: Charset,
) -> usize {
    let Some(decoder) = StorageDecoder::new(column, charset.ebcdic()) else {
        return 0;
    };
    let is_mismatch = |record: &&[u8]| {
        let field = &record[range.start.min(record.len())..range.end.min(record.len())];
        !decoder
            .decode(field)
            .is_ok_and(|value| decoder.fits_picture(value))
    };
    records.filter(is_mismatch).count()
}
