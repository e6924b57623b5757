//! Parquet's PLAIN encoding: numbers as their bytes, and text with its length before it.

use crate::column::{Arena, Repr, Span};
use crate::size::KB;

/// Up to this size zstd's fast levels look for shorter matches: slower, but worth a third of the
/// size on numbers that have some pattern. So pages are closed just short of it, or just past it.
pub const PAGE_BYTES: usize = 256 * KB;

/// Doubling would overshoot a large page's size by far, so that grows by a page at a time.
#[inline(always)]
fn make_room(plain: &mut Vec<u8>, more: usize) {
    let len = plain.len() + more;
    if len > plain.capacity() && len > PAGE_BYTES / 4 {
        plain.reserve_exact(len.next_multiple_of(PAGE_BYTES) + 2 * more.min(PAGE_BYTES / 8) - plain.len());
    }
    plain.resize(len, 0);
}

/// Bools take a byte each here, and are packed when their page is closed.
#[inline(always)]
pub fn push_words(words: impl ExactSizeIterator<Item = i64>, repr: Repr, out: &mut Vec<u8>) {
    #[inline(always)]
    fn push<const N: usize>(words: impl ExactSizeIterator<Item = i64>, out: &mut Vec<u8>) {
        let start = out.len();
        make_room(out, N * words.len());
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
    make_room(out, spans.iter().map(|span| 4 + span.len()).sum::<usize>() + SHORT);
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
