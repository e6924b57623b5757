//! Decides whether a copybook describes the length word in front of each record as its first field.
//!
//! Read without that word, such a copybook has every field four bytes too far right, and binary
//! fields give wrong numbers with no error.

use std::ops::Range;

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
    let fields = layout.columns.iter().zip(ranges);
    let (in_word, others): (Vec<_>, Vec<_>) =
        fields.partition(|(_, range)| range.start < WORD_SIZE);
    if in_word.iter().any(|(_, range)| range.end > WORD_SIZE) {
        return false;
    }
    let examined = &records[..records.len().min(MAX_RECORDS_EXAMINED)];
    let mismatches = |word_size: usize| -> usize {
        let records = examined
            .iter()
            .map(|row| &head[row.start - word_size..row.end]);
        let of_field = |(column, range): &(&ColumnSpec, _)| {
            count_mismatches(column, range, records.clone(), charset)
        };
        others.iter().map(of_field).sum()
    };
    let with_word = mismatches(WORD_SIZE);
    let without_word = mismatches(0);
    // The word is a halfword and two zeros. A record's own first field may have any other form.
    let is_halfword = |(column, range): &(&ColumnSpec, Range<usize>)| {
        column.is_binary() && *range == (0..WORD_SIZE / 2)
    };
    let looks_like_word = in_word.first().is_none_or(is_halfword);
    let is_as_long = longest + WORD_SIZE == length;
    if looks_like_word {
        return with_word < without_word || (with_word == without_word && is_as_long);
    }
    2 * with_word < without_word && is_as_long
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
