//! One column of a row group, encoded and compressed page by page as its batches arrive.
//!
//! It starts with a dictionary, and gives that up as soon as the values show that it will not pay.

use bytes::Bytes;
use parquet::basic::Encoding;
use parquet::column::page::Page;

use super::bounds::Bounds;
use super::chunk::{Chunk, DataPage};
use super::compress::{Compressor, Search};
use super::dictionary::{Dictionary, Review};
use super::pages::Pages;
use super::{hybrid, parquet_error, plain};
use crate::column::{Arena, Column, Repr, Slice};
use crate::error::{Error, Result};
use crate::runtime::{KB, MB};
use crate::simd::Kernel;

/// Up to this size zstd's fast levels look for shorter matches: slower, but worth a third of the
/// size on numbers that have some pattern. So pages are closed just short of it, or just past it.
const PAGE_BYTES: usize = 256 * KB;
/// Our own search finds more repeats in text the larger its page is.
const SEARCHED_TEXT_BYTES: usize = MB;
/// Room before a PLAIN page's values for the levels of a page without nulls, to save a copy.
const HEADROOM: usize = 16;

/// What one thread's columns share.
pub struct Tools {
    pub kernel: Kernel,
    pub compressor: Compressor,
    pub pages: Pages,
    pub page: Vec<u8>,
    pub seen: Vec<bool>,
}

pub struct ColumnEncoder {
    repr: Repr,
    /// Its share of the memory for open pages.
    share: usize,
    page_bytes: usize,
    chunk: Chunk,
    dictionary: Dictionary,
    /// New values still go through the dictionary.
    indexing: bool,
    /// How many have.
    indexed: usize,
    review: Review,
    /// The values have shown that they compress.
    patterned: bool,
    /// How its PLAIN pages are searched for repeats, once there have been values enough to try.
    search: Option<Option<Search>>,
    // The open page.
    rows: usize,
    /// Empty until the page has a null.
    levels: Vec<u16>,
    ids: Vec<u16>,
    plain: Vec<u8>,
    bounds: Bounds,
}

impl ColumnEncoder {
    pub fn new(repr: Repr, share: usize) -> Self {
        let mut encoder = Self {
            repr,
            share,
            page_bytes: 0,
            chunk: Chunk::default(),
            dictionary: Dictionary::new(repr),
            indexing: false,
            indexed: 0,
            review: Review::default(),
            patterned: false,
            search: None,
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
        (self.page_bytes, self.search) = (self.share.min(PAGE_BYTES), None);
        // Among thousands of columns, a dictionary would take more memory than the few rows it serves.
        self.indexing = !matches!(self.repr, Repr::Bool | Repr::Wide) && self.page_bytes >= 4 * KB;
        if self.indexing {
            self.dictionary.clear();
        }
        (self.indexed, self.review, self.patterned) = (
            0,
            Review::default(),
            self.repr == Repr::Text || self.page_bytes < PAGE_BYTES,
        );
    }

    pub fn push(&mut self, column: &Column, text: &Arena, tools: &mut Tools) -> Result<()> {
        let mut rest = Slice::of(column, self.repr);
        if self.indexing && !self.index(rest, text, tools.kernel) {
            self.give_up_dictionary(self.dictionary_pays(), tools)?;
        }
        while let Some(count) = self.fitting(rest) {
            let first;
            (first, rest) = rest.split_at_value(count);
            self.append(first, text, tools.kernel);
            self.close_page(tools)?;
        }
        self.append(rest, text, tools.kernel);
        if self.indexing
            && self
                .review
                .is_due(self.indexed, self.dictionary.bytes(), self.share)
            && !self.review.passes(self.indexed, self.dictionary.len())
        {
            self.give_up_dictionary(false, tools)?;
            if self.share < PAGE_BYTES && !self.chunk.refers_to_dictionary() {
                self.dictionary = Dictionary::new(self.repr);
            }
        }
        if self.search.is_none() && self.plain.len() > PAGE_BYTES / 2 {
            self.choose_search(&mut tools.compressor);
        }
        if self.rows >= self.page_bytes / 4 || self.plain.len() > self.page_bytes + HEADROOM {
            self.close_page(tools)?;
        }
        Ok(())
    }

    fn choose_search(&mut self, compressor: &mut Compressor) {
        let search = *self
            .search
            .insert(compressor.choose_search(self.repr, &self.plain[HEADROOM..]));
        if search.is_some() && self.repr == Repr::Text {
            self.page_bytes = self.share.min(SEARCHED_TEXT_BYTES);
        }
    }

    /// How many of the values to put in the open page, if it should be closed before the last.
    fn fitting(&self, column: Slice<'_>) -> Option<usize> {
        if self.indexing || !self.patterned {
            return None;
        }
        let levels = (self.rows + column.present.len()) / 7;
        let mut room = self.page_bytes.saturating_sub(self.plain.len() + levels);
        let count = match self.repr {
            Repr::Text
                if column
                    .spans
                    .iter()
                    .map(|span| 4 + span.len())
                    .sum::<usize>()
                    <= room =>
            {
                return None;
            }
            Repr::Text => column
                .spans
                .iter()
                .map_while(|span| room.checked_sub(4 + span.len()).map(|left| room = left))
                .count(),
            repr => room / repr.width(),
        };
        Some(count.max(usize::from(self.rows == 0))).filter(|&count| count < column.values)
    }

    /// Adds the values' ids to the page, unless the dictionary fills up.
    fn index(&mut self, column: Slice<'_>, text: &Arena, kernel: Kernel) -> bool {
        let (start, count) = (self.ids.len(), column.values);
        self.ids.resize(start + count, 0);
        let fits = self
            .dictionary
            .look_up(kernel, column, text, &mut self.ids[start..]);
        if fits {
            self.indexed += count
        } else {
            self.ids.truncate(start)
        }
        fits
    }

    /// Adds the rows' levels and bounds to the page, and their values unless they have ids.
    fn append(&mut self, column: Slice<'_>, text: &Arena, kernel: Kernel) {
        kernel.vectorised(
            #[inline(always)]
            || self.append_rows(column, text),
        );
    }

    #[inline(always)]
    fn append_rows(&mut self, column: Slice<'_>, text: &Arena) {
        let nulls = column.present.len() - column.values;
        if nulls > 0 || !self.levels.is_empty() {
            self.levels.resize(self.rows, 1);
            self.levels
                .extend(column.present.iter().map(|&present| u16::from(present)));
        }
        self.rows += column.present.len();
        self.bounds.nulls += nulls as u64;
        // A page that has grown large will reach its full size, and doubling would overshoot that by far.
        if self.plain.len() > self.page_bytes / 4 {
            self.plain.reserve_exact(
                (self.page_bytes + self.page_bytes / 8).saturating_sub(self.plain.len()),
            );
        }
        match self.repr {
            // Their bounds come from the dictionary, when the page is closed.
            Repr::Text if self.indexing => {}
            Repr::Text => {
                self.bounds.add_spans(text, column.spans);
                plain::push_texts(text, column.spans, &mut self.plain);
            }
            Repr::Wide => column.wide.iter().for_each(|&value| {
                self.bounds.add_number(value);
                self.plain.extend_from_slice(&value.to_be_bytes());
            }),
            repr => {
                self.bounds.add_words(column.words, repr);
                if !self.indexing {
                    plain::push_words(column.words.iter().copied(), repr, &mut self.plain);
                }
            }
        }
    }

    /// With `keep_ids`, the open page is closed as it is; otherwise it is made PLAIN.
    fn give_up_dictionary(&mut self, keep_ids: bool, tools: &mut Tools) -> Result<()> {
        if keep_ids {
            self.close_page(tools)?;
        } else {
            self.bound_indexed_text(tools);
            self.dictionary
                .push_plain(self.ids.drain(..).map(usize::from), &mut self.plain);
        }
        self.indexing = false;
        Ok(())
    }

    /// Whether the values so far are better off with it. Once a page refers to it, it has to stay.
    fn dictionary_pays(&self) -> bool {
        self.chunk.refers_to_dictionary() || self.dictionary.len() * 2 <= self.indexed
    }

    fn bound_indexed_text(&mut self, tools: &mut Tools) {
        let Dictionary::Texts(texts) = &self.dictionary else {
            return;
        };
        let all = 0..texts.len();
        tools.seen.clear();
        tools.seen.resize(all.end, false);
        self.ids
            .iter()
            .for_each(|&id| tools.seen[usize::from(id)] = true);
        self.bounds
            .add_texts(all.filter(|&id| tools.seen[id]).map(|id| texts.text(id)));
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
                    values
                        .chunks(8)
                        .map(|bits| bits.iter().rev().fold(0, |byte, bit| byte << 1 | bit)),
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
        let encoding = if indexed {
            Encoding::RLE_DICTIONARY
        } else {
            Encoding::PLAIN
        };
        let buf = compressed(bytes, self.search.flatten(), &mut tools.compressor)?;
        self.patterned |= !indexed && buf.len() * 100 < bytes.len() * 92;
        let page = Page::DataPage {
            buf,
            num_values: self.rows as u32,
            encoding,
            def_level_encoding: Encoding::RLE,
            rep_level_encoding: Encoding::RLE,
            statistics: None,
        };
        let placed = tools.pages.push(page, bytes.len()).map_err(parquet_error)?;
        self.chunk.pages.push(DataPage {
            placed,
            rows: self.rows,
            encoding,
            bounds: std::mem::take(&mut self.bounds),
        });
        self.rows = 0;
        self.levels.clear();
        self.ids.clear();
        self.plain.truncate(HEADROOM);
        // One huge cell should not hold its memory for good.
        self.plain.shrink_to(2 * SEARCHED_TEXT_BYTES);
        Ok(())
    }

    pub fn finish(&mut self, tools: &mut Tools) -> Result<Chunk> {
        if self.indexing {
            self.give_up_dictionary(self.dictionary_pays(), tools)?;
        }
        self.close_page(tools)?;
        let mut chunk = std::mem::take(&mut self.chunk);
        if chunk.refers_to_dictionary() {
            let (bytes, num_values) = (
                self.dictionary.page(&mut tools.page),
                self.dictionary.len() as u32,
            );
            let buf = compressed(bytes, None, &mut tools.compressor)?;
            let page = Page::DictionaryPage {
                buf,
                num_values,
                encoding: Encoding::PLAIN,
                is_sorted: false,
            };
            chunk.dictionary = Some(tools.pages.push(page, bytes.len()).map_err(parquet_error)?);
        }
        self.start_chunk();
        Ok(chunk)
    }
}

fn compressed(bytes: &[u8], search: Option<Search>, compressor: &mut Compressor) -> Result<Bytes> {
    compressor
        .compress(bytes, search)
        .map_err(|cause| Error::io("compress a page", cause))
}
