//! One column of a row group, encoded and compressed page by page as its batches arrive.
//!
//! It starts with a dictionary, and gives that up as soon as the values show that it will not
//! pay: hashing values that never repeat is the largest waste in a generic writer.

use parquet::basic::Encoding;

use super::bounds::Bounds;
use super::chunk::{Chunk, Page};
use super::codec::Compressor;
use super::dictionary::Dictionary;
use super::hybrid;
use crate::column::{Arena, Column, Repr, Span};
use crate::error::{Error, Result};
use crate::simd::Kernel;
use crate::size::KB;

const PAGE_ROWS: usize = 64 * KB;
const PAGE_BYTES: usize = 256 * KB;
/// Repeats among this many values say enough about the rest.
const FIRST_REVIEW: usize = 4096;
/// Room before a PLAIN page's values for the levels of a page without nulls, to save a copy.
const HEADROOM: usize = 16;

/// What one thread's columns share.
pub struct Tools {
    pub kernel: Kernel,
    pub compressor: Compressor,
    pub page: Vec<u8>,
    pub seen: Vec<bool>,
}

pub struct ColumnEncoder {
    repr: Repr,
    chunk: Chunk,
    dictionary: Dictionary,
    /// New values still go through the dictionary.
    indexing: bool,
    /// How many have, and how many had at the last review, with the dictionary's size then.
    indexed: usize,
    reviewed: (usize, usize),
    // The open page.
    rows: usize,
    /// Empty until the page has a null.
    levels: Vec<u16>,
    ids: Vec<u16>,
    plain: Vec<u8>,
    bounds: Bounds,
}

impl ColumnEncoder {
    pub fn new(repr: Repr) -> Self {
        let mut encoder = Self {
            repr,
            chunk: Chunk::default(),
            dictionary: Dictionary::default(),
            indexing: false,
            indexed: 0,
            reviewed: (0, 0),
            rows: 0,
            levels: Vec::new(),
            ids: Vec::new(),
            plain: vec![0; HEADROOM],
            bounds: Bounds::default(),
        };
        encoder.start_chunk();
        encoder
    }

    fn start_chunk(&mut self) {
        self.dictionary.clear();
        (self.indexing, self.indexed, self.reviewed) =
            (!matches!(self.repr, Repr::Bool | Repr::Wide), 0, (0, 0));
    }

    /// The memory that the chunk holds so far.
    pub fn held(&self) -> usize {
        self.chunk.bytes + self.plain.len() + 2 * self.ids.len()
    }

    pub fn push(&mut self, column: &Column, text: &Arena, tools: &mut Tools) -> Result<()> {
        if self.indexing
            && !tools.kernel.vectorised(
                #[inline(always)]
                || self.index(column, text),
            )
        {
            self.give_up_dictionary(tools)?;
        }
        tools.kernel.vectorised(
            #[inline(always)]
            || self.append(column, text),
        );
        if self.indexing && self.indexed >= FIRST_REVIEW.max(2 * self.reviewed.0) && !self.review() {
            self.give_up_dictionary(tools)?;
        }
        if self.rows >= PAGE_ROWS || self.plain.len() >= PAGE_BYTES {
            self.close_page(tools)?;
        }
        Ok(())
    }

    /// Adds the values' ids to the page, unless the dictionary fills up.
    #[inline(always)]
    fn index(&mut self, column: &Column, text: &Arena) -> bool {
        let (start, count) = (self.ids.len(), column.values(self.repr));
        self.ids.resize(start + count, 0);
        let fits = match self.repr {
            Repr::Text => self.dictionary.look_up_texts(text, &column.spans, &mut self.ids[start..]),
            _ => self.dictionary.look_up_words(&column.words, &mut self.ids[start..]),
        };
        if fits {
            self.indexed += count
        } else {
            self.ids.truncate(start)
        }
        fits
    }

    /// Adds the rows' levels and bounds to the page, and their values unless they have ids.
    #[inline(always)]
    fn append(&mut self, column: &Column, text: &Arena) {
        let nulls = column.present.len() - column.values(self.repr);
        if nulls > 0 || !self.levels.is_empty() {
            self.levels.resize(self.rows, 1);
            self.levels.extend(column.present.iter().map(|&present| u16::from(present)));
        }
        self.rows += column.present.len();
        self.bounds.nulls += nulls as u64;
        match self.repr {
            // Their bounds come from the dictionary, when the page is closed.
            Repr::Text if self.indexing => {}
            Repr::Text => {
                self.bounds.add_spans(text, &column.spans);
                push_plain_texts(text, &column.spans, &mut self.plain);
            }
            Repr::Wide => column.wide.iter().for_each(|&value| {
                self.bounds.add_number(value);
                self.plain.extend_from_slice(&value.to_be_bytes());
            }),
            repr => {
                self.bounds.add_words(&column.words, repr);
                if !self.indexing {
                    push_plain_words(column.words.iter().copied(), repr, &mut self.plain);
                }
            }
        }
    }

    /// Whether the dictionary is worth going on with. If a share `r` of the latest values were
    /// repeats, the column has about `entries / r` distinct ones.
    fn review(&mut self) -> bool {
        let (entries, (values_then, entries_then)) = (self.dictionary.len(), self.reviewed);
        let (values, new) = (self.indexed - values_then, entries - entries_then);
        self.reviewed = (self.indexed, entries);
        (entries + entries_then) / 2 * values <= (values - new.min(values)) * PAGE_ROWS
    }

    fn give_up_dictionary(&mut self, tools: &mut Tools) -> Result<()> {
        if self.dictionary_pays() {
            self.close_page(tools)?;
        } else {
            self.bound_indexed_text(tools);
            let (dictionary, ids) = (&self.dictionary, self.ids.drain(..).map(usize::from));
            match self.repr {
                Repr::Text => ids.map(|id| dictionary.text(id).1).for_each(|value| {
                    self.plain.extend_from_slice(&(value.len() as u32).to_le_bytes());
                    self.plain.extend_from_slice(value);
                }),
                repr => push_plain_words(ids.map(|id| dictionary.words[id]), repr, &mut self.plain),
            }
        }
        self.indexing = false;
        Ok(())
    }

    /// Whether the values so far are better off with it. Once a page refers to it, it has to stay.
    fn dictionary_pays(&self) -> bool {
        self.chunk.refers_to_dictionary() || self.dictionary.len() * 2 <= self.indexed
    }

    fn bound_indexed_text(&mut self, tools: &mut Tools) {
        if self.repr != Repr::Text {
            return;
        }
        let all = 0..self.dictionary.len();
        tools.seen.clear();
        tools.seen.resize(all.end, false);
        self.ids.iter().for_each(|&id| tools.seen[usize::from(id)] = true);
        self.bounds.add_texts(all.filter(|&id| tools.seen[id]).map(|id| self.dictionary.text(id)));
    }

    fn close_page(&mut self, tools: &mut Tools) -> Result<()> {
        if self.rows == 0 {
            return Ok(());
        }
        let indexed = !self.ids.is_empty();
        if indexed {
            self.bound_indexed_text(tools);
        }
        let page = &mut tools.page;
        page.clear();
        page.extend_from_slice(&[0; 4]);
        tools.kernel.vectorised(
            #[inline(always)]
            || {
                match self.levels.is_empty() {
                    true => hybrid::push_run(1, self.rows, 1, page),
                    false => hybrid::encode(&self.levels, 1, page),
                }
                let levels = page.len() as u32 - 4;
                page[..4].copy_from_slice(&levels.to_le_bytes());
                if indexed {
                    let width = self.dictionary.len().next_power_of_two().ilog2().max(1);
                    page.push(width as u8);
                    hybrid::encode(&self.ids, width, page);
                }
            },
        );
        let (headroom, values) = self.plain.split_at_mut(HEADROOM);
        let bytes = match HEADROOM.checked_sub(page.len()) {
            _ if self.repr == Repr::Bool => {
                page.extend(
                    values.chunks(8).map(|bits| bits.iter().rev().fold(0, |byte, bit| byte << 1 | bit)),
                );
                &page[..]
            }
            Some(start) => {
                headroom[start..].copy_from_slice(page);
                &self.plain[start..]
            }
            None => {
                page.extend_from_slice(values);
                &page[..]
            }
        };
        let encoding = if indexed { Encoding::RLE_DICTIONARY } else { Encoding::PLAIN };
        let page = compressed(bytes, self.rows, &mut tools.compressor)?;
        self.chunk.push(page, encoding, std::mem::take(&mut self.bounds));
        self.rows = 0;
        self.levels.clear();
        self.ids.clear();
        self.plain.truncate(HEADROOM);
        // One huge cell should not hold its memory for good.
        self.plain.shrink_to(4 * PAGE_BYTES);
        Ok(())
    }

    pub fn finish(&mut self, tools: &mut Tools) -> Result<Chunk> {
        if self.indexing {
            self.give_up_dictionary(tools)?;
        }
        self.close_page(tools)?;
        let mut chunk = std::mem::take(&mut self.chunk);
        if chunk.refers_to_dictionary() {
            tools.page.clear();
            push_plain_words(self.dictionary.words.iter().copied(), self.repr, &mut tools.page);
            let bytes = if self.repr == Repr::Text { &self.dictionary.plain } else { &tools.page };
            chunk.dictionary = Some(compressed(bytes, self.dictionary.len(), &mut tools.compressor)?);
        }
        self.start_chunk();
        Ok(chunk)
    }
}

fn compressed(bytes: &[u8], count: usize, compressor: &mut Compressor) -> Result<Page> {
    let compressed = compressor.compress(bytes).map_err(|cause| Error::io("compress a page", cause))?;
    Ok(Page { bytes: compressed.into(), uncompressed: bytes.len(), count })
}

/// Bools take a byte each here, and are packed when their page is closed.
#[inline(always)]
fn push_plain_words(words: impl ExactSizeIterator<Item = i64>, repr: Repr, out: &mut Vec<u8>) {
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
fn push_plain_texts(text: &Arena, spans: &[Span], out: &mut Vec<u8>) {
    const SHORT: usize = 64;
    let (text, mut at) = (text.padded(), out.len());
    out.resize(at + spans.iter().map(|span| 4 + span.len()).sum::<usize>() + SHORT, 0);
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
