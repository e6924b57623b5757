//! Parquet's PLAIN encoding: numbers as their bytes, and text with its length before it.

use crate::column::{Arena, Repr, Span};

/// Bools take a byte each here, and are packed when their page is closed.
#[inline(always)]
pub fn push_words(words: impl ExactSizeIterator<Item = i64>, repr: Repr, out: &mut Vec<u8>) {
    #[inline(always)]
    fn push<const N: usize>(words: impl ExactSizeIterator<Item = i64>, out: &mut Vec<u8>) {
        let start = out.len();
        out.resize(start + N * words.len(), 0);
        for (out, word) in out[start..].as_chunks_mut::<N>().0.iter_mut().zip(words) {
            out.copy_from_slice(&word.to_le_bytes()[..N]);
        }
    }
    match repr.width() {
        1 => push::<1>(words, out),
        4 => push::<4>(words, out),
        _ => push::<8>(words, out),
    }
}

#[inline(always)]
pub fn push_texts(text: &Arena, spans: &[Span], out: &mut Vec<u8>) {
    const SHORT: usize = 64;
    let (text, mut at) = (text.padded(), out.len());
    out.resize(
        at + spans.iter().map(|span| 4 + span.len()).sum::<usize>() + SHORT,
        0,
    );
    let bytes = &mut out[..];
    for &span in spans {
        let len = span.len();
        let (prefix, value) = bytes[at..at + 4 + len.max(SHORT)].split_at_mut(4);
        prefix.copy_from_slice(&(len as u32).to_le_bytes());
        // A copy of fixed size needs no branch on the length; the next value overwrites the excess.
        match len {
            ..=SHORT => value[..SHORT].copy_from_slice(text.bytes::<SHORT>(span.start)),
            _ => value.copy_from_slice(text.get(span)),
        }
        at += 4 + len;
    }
    out.truncate(at);
}
