//! Parquet's PLAIN encoding: a number is its little-endian bytes, and a byte array follows its
//! length.

use crate::column::{Arena, PhysicalType, Span};

/// The size of the length before each byte array.
pub const LENGTH_PREFIX: usize = 4;

/// Appends numbers of up to 64 bits. A bool takes a byte here, and is packed when its page is
/// closed.
#[inline(always)]
pub fn push_words(
    words: impl ExactSizeIterator<Item = i64>,
    physical_type: PhysicalType,
    out: &mut Vec<u8>,
) {
    match physical_type.width() {
        1 => push_low_bytes::<1>(words, out),
        4 => push_low_bytes::<4>(words, out),
        _ => push_low_bytes::<8>(words, out),
    }
}

#[inline(always)]
fn push_low_bytes<const N: usize>(words: impl ExactSizeIterator<Item = i64>, out: &mut Vec<u8>) {
    let low_bytes = |word: i64| {
        *word
            .to_le_bytes()
            .first_chunk::<N>()
            .expect("N is at most 8")
    };
    out.extend(words.flat_map(low_bytes));
}

/// How many bytes [`push_byte_arrays`] appends for these values.
#[inline(always)]
pub fn byte_arrays_size(spans: &[Span]) -> usize {
    spans.iter().map(|span| LENGTH_PREFIX + span.len()).sum()
}

/// Appends the values at `spans`, each after its length.
#[inline(always)]
pub fn push_byte_arrays(text: &Arena, spans: &[Span], out: &mut Vec<u8>) {
    const FIXED_COPY: usize = 64;
    let text = text.padded();
    let mut end = out.len();
    out.resize(end + byte_arrays_size(spans) + FIXED_COPY, 0);
    let bytes = &mut out[..];
    for &span in spans {
        let len = span.len();
        let slot = &mut bytes[end..end + LENGTH_PREFIX + len.max(FIXED_COPY)];
        let (prefix, value) = slot.split_at_mut(LENGTH_PREFIX);
        prefix.copy_from_slice(&(len as u32).to_le_bytes());
        // A copy of fixed size needs no branch on the length; the next value overwrites the excess.
        match len {
            ..=FIXED_COPY => {
                value[..FIXED_COPY].copy_from_slice(text.bytes::<FIXED_COPY>(span.start));
            }
            _ => value.copy_from_slice(text.get(span)),
        }
        end += LENGTH_PREFIX + len;
    }
    out.truncate(end);
}
