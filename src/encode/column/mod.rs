//! Encodes and compresses one column of a row group, page by page as its batches arrive.
//!
//! Each column chunk starts with a dictionary, and falls back to PLAIN as soon as the values show
//! that the dictionary will not pay off. Integers are first held back; see `held`.

mod held;

use parquet::basic::{Encoding, PageType, Type as ParquetType};
use parquet::schema::types::ColumnDescriptor;

use self::held::HeldRows;
use super::codec::Codec;
use super::column_chunk::{ColumnChunk, DataPage};
use super::compress::{Compressor, MIN_TRIAL_BYTES, MatchSearch, OwnSearch};
use super::dictionary::{Dictionary, FallbackCheck};
use super::narrow_integers::NarrowIntegers;
use super::open_page::{HEADROOM, OpenPage};
use super::page::{Page, PageHeader};
use super::plain::{self, LENGTH_PREFIX};
use super::shredder::LeafEntries;
use super::storage::INT96_BYTES;
use crate::column::{Arena, ColumnBuffer, ColumnSlice, PhysicalType};
use crate::error::{Error, Result};
use crate::runtime::{KB, MB};
use crate::simd::Kernel;

/// On input of up to this size, zstd's fast levels look for shorter matches. That is slower, but
/// saves a third of the size on numbers that have some pattern. So a page is closed just short of
/// this size if its column compresses, and just past it if not.
const DEFAULT_PAGE_BYTES: usize = 256 * KB;
/// The page size for text that our own match finder searches. It finds more in a larger page.
const MAX_TEXT_PAGE_BYTES: usize = MB;
/// Pages get smaller than this only among thousands of columns. There, a dictionary would take
/// more memory than the few rows that it serves.
const MIN_PAGE_BYTES_FOR_DICTIONARY: usize = 4 * KB;
/// Encoded levels take a bit for each row and some run headers, so a byte holds at least this many.
const MIN_LEVELS_PER_BYTE: usize = 7;
/// A column counts as compressible once a PLAIN page has shrunk below this percentage of its size.
const COMPRESSIBLE_PERCENT: usize = 92;

/// What the column encoders of one thread share.
pub struct EncoderContext {
    kernel: Kernel,
    compressor: Compressor,
    /// The size of the pages that have been finished, until its owner resets it.
    pub page_bytes: usize,
    /// Scratch space for a page before compression, and after it.
    page_scratch: Vec<u8>,
    compressed_scratch: Vec<u8>,
    /// Scratch space that says, for each dictionary entry, whether a page uses it.
    used_ids: Vec<bool>,
    /// A column stops using its dictionary once that takes more memory than this.
    pub max_dictionary_memory: usize,
    /// Scratch space for the integers that a column has held back.
    held_rows: HeldRows,
    /// For each leaf column, the search that a trial has chosen. It serves that column in all row
    /// groups, until those are taken from the `RowGroupEncoder`.
    pub searches: Vec<Option<MatchSearch>>,
    /// Whether there is more than one such row group. A trial then pays even for small pages, and
    /// each dictionary has to be sparing with memory.
    pub has_several_row_groups: bool,
}

impl EncoderContext {
    pub fn new(codec: Codec, kernel: Kernel, leaves: usize) -> Self {
        Self {
            kernel,
            compressor: Compressor::new(codec, kernel),
            page_bytes: 0,
            compressed_scratch: Vec::new(),
            page_scratch: Vec::new(),
            used_ids: Vec::new(),
            max_dictionary_memory: usize::MAX,
            held_rows: HeldRows::default(),
            searches: vec![None; leaves],
            has_several_row_groups: false,
        }
    }
}

/// Encodes one column, one column chunk after another.
pub struct ColumnEncoder {
    /// Its number among the schema's leaf columns.
    leaf: usize,
    pub physical_type: PhysicalType,
    /// How many of a wide value's last big-endian bytes are stored.
    wide_bytes: usize,
    /// This column's share of the memory for open pages, in bytes.
    memory_budget: usize,
    /// The size at which a page is closed.
    page_bytes: usize,
    /// Whether new rows go to `held`, and not to `page`.
    holds_rows: bool,
    held: NarrowIntegers,
    page: OpenPage,
    chunk: ColumnChunk,
    dictionary: Dictionary,
    /// Whether new values still go through the dictionary.
    uses_dictionary: bool,
    /// How many values of this column chunk went through the dictionary.
    dictionary_values: usize,
    fallback_check: FallbackCheck,
    /// Whether pages must end before `page_bytes`. If not, they end with the batch that passes it.
    has_strict_page_size: bool,
    /// How this column chunk's PLAIN pages are searched, once that has been chosen.
    match_search: Option<MatchSearch>,
}

impl ColumnEncoder {
    /// An encoder for `column`, whose values arrive as `physical_type`. Its open page takes about
    /// `memory_budget` bytes at most.
    pub fn new(
        leaf: usize,
        column: &ColumnDescriptor,
        physical_type: PhysicalType,
        memory_budget: usize,
    ) -> Self {
        let wide_bytes = match column.physical_type() {
            ParquetType::INT96 => INT96_BYTES,
            ParquetType::FIXED_LEN_BYTE_ARRAY => column.type_length() as usize,
            _ => 0,
        };
        let mut encoder = Self {
            leaf,
            physical_type,
            wide_bytes,
            memory_budget,
            page_bytes: 0,
            holds_rows: false,
            held: NarrowIntegers::default(),
            page: OpenPage::new(column),
            chunk: ColumnChunk::default(),
            dictionary: Dictionary::new(physical_type),
            uses_dictionary: false,
            dictionary_values: 0,
            fallback_check: FallbackCheck::default(),
            has_strict_page_size: false,
            match_search: None,
        };
        encoder.start_chunk();
        encoder
    }

    fn start_chunk(&mut self) {
        self.page_bytes = self.memory_budget.min(DEFAULT_PAGE_BYTES);
        self.has_strict_page_size =
            self.physical_type == PhysicalType::ByteArray || self.page_bytes < DEFAULT_PAGE_BYTES;
        self.match_search = None;

        let type_has_dictionary = !matches!(
            self.physical_type,
            PhysicalType::Bool | PhysicalType::WideDecimal
        );
        self.uses_dictionary =
            type_has_dictionary && self.page_bytes >= MIN_PAGE_BYTES_FOR_DICTIONARY;
        let is_integer = matches!(
            self.physical_type,
            PhysicalType::Int32 | PhysicalType::Int64
        );
        self.holds_rows = is_integer && self.uses_dictionary;
        if self.uses_dictionary {
            self.dictionary.clear();
        }
        self.dictionary_values = 0;
        self.fallback_check = FallbackCheck::default();
    }

    /// Adds one batch's rows to the column chunk, and closes the pages that they fill.
    pub fn push(
        &mut self,
        column: &ColumnBuffer,
        text: &Arena,
        context: &mut EncoderContext,
    ) -> Result<()> {
        let rows = ColumnSlice::new(column, self.physical_type);
        if self.holds_rows && self.try_to_hold(rows, context)? {
            return Ok(());
        }
        self.push_to_pages(rows, text, context)
    }

    fn push_to_pages(
        &mut self,
        mut remaining: ColumnSlice<'_>,
        text: &Arena,
        context: &mut EncoderContext,
    ) -> Result<()> {
        if self.uses_dictionary && !self.push_ids(remaining, text, context.kernel) {
            self.end_dictionary(context)?;
        }
        while let Some(count) = self.values_before_page_end(remaining) {
            let (first, rest) = remaining.split_at_value(count);
            self.append(first, text, context.kernel);
            self.close_page(context)?;
            remaining = rest;
        }
        self.append(remaining, text, context.kernel);
        self.end_batch(context)
    }

    /// Like [`Self::push`], for a leaf of a nested column. Its pages end only between batches,
    /// since the page indexes allow no row to span two pages.
    pub fn push_leaf(
        &mut self,
        leaf: &LeafEntries,
        text: &Arena,
        context: &mut EncoderContext,
    ) -> Result<()> {
        let values = ColumnSlice::new(&leaf.values, self.physical_type);
        if self.uses_dictionary && !self.push_ids(values, text, context.kernel) {
            self.end_dictionary(context)?;
        }
        self.page.push_leaf_levels(leaf, values.value_count);
        self.append_values(values, text);
        self.end_batch(context)
    }

    /// Gives up the dictionary if it does not pay off, and closes the page if it is full.
    fn end_batch(&mut self, context: &mut EncoderContext) -> Result<()> {
        if self.uses_dictionary {
            self.check_dictionary(context);
        }
        if self.uses_dictionary && self.dictionary.memory_size() > context.max_dictionary_memory {
            self.end_dictionary(context)?;
        }
        if self.page.plain.len() > DEFAULT_PAGE_BYTES / 2 {
            self.choose_search(context);
        }
        if self.is_page_full() {
            self.close_page(context)?;
        }
        Ok(())
    }

    fn is_page_full(&self) -> bool {
        self.page.level_and_id_bytes() >= self.page_bytes
            || self.page.plain.len() > self.page_bytes + HEADROOM
    }

    /// Closes the last page and the dictionary, returns the column chunk, and starts the next.
    pub fn finish(&mut self, context: &mut EncoderContext) -> Result<ColumnChunk> {
        // Held integers get a sorted dictionary.
        let is_sorted = self.held.rows > 0 && self.encode_held_rows(context)?;
        if self.uses_dictionary {
            self.end_dictionary(context)?;
        }
        self.close_page(context)?;
        let mut chunk = std::mem::take(&mut self.chunk);
        if chunk.has_dictionary_encoded_page() {
            chunk.dictionary_page = Some(self.write_dictionary_page(is_sorted, context)?);
        }
        if is_sorted || self.dictionary.memory_size() > context.max_dictionary_memory {
            self.dictionary = Dictionary::new(self.physical_type);
        }
        self.start_chunk();
        Ok(chunk)
    }

    /// Adds the values' ids to the open page. Adds none and returns false if the dictionary is
    /// full.
    fn push_ids(&mut self, column: ColumnSlice<'_>, text: &Arena, kernel: Kernel) -> bool {
        let ids = &mut self.page.ids;
        let start = ids.len();
        ids.resize(start + column.value_count, 0);
        let fits = self
            .dictionary
            .look_up(kernel, column, text, &mut ids[start..]);
        if fits {
            self.dictionary_values += column.value_count;
        } else {
            ids.truncate(start);
        }
        fits
    }

    /// How many of the values still fit the open page, or `None` if it need not end among them.
    fn values_before_page_end(&self, column: ColumnSlice<'_>) -> Option<usize> {
        if self.uses_dictionary || !self.has_strict_page_size {
            return None;
        }
        let level_bytes = (self.page.entries + column.present.len()) / MIN_LEVELS_PER_BYTE;
        let used_bytes = self.page.plain.len() + level_bytes;
        let mut free_bytes = self.page_bytes.saturating_sub(used_bytes);
        let mut count = 0;
        if self.physical_type == PhysicalType::ByteArray {
            // Most batches fit whole, and a sum is quicker than the loop below.
            if plain::byte_arrays_size(column.spans) <= free_bytes {
                return None;
            }
            for span in column.spans {
                let Some(left) = free_bytes.checked_sub(LENGTH_PREFIX + span.len()) else {
                    break;
                };
                free_bytes = left;
                count += 1;
            }
        } else {
            count = free_bytes / self.physical_type.width();
        }
        // An empty page takes at least one value, however large.
        let count = count.max(usize::from(self.page.entries == 0));
        (count < column.value_count).then_some(count)
    }

    /// Adds the rows' levels and statistics to the open page, and their values unless they have
    /// ids.
    fn append(&mut self, column: ColumnSlice<'_>, text: &Arena, kernel: Kernel) {
        kernel.vectorised(
            #[inline(always)]
            || {
                self.page.push_levels(column.present, column.value_count);
                self.append_values(column, text);
            },
        );
    }

    #[inline(always)]
    fn append_values(&mut self, column: ColumnSlice<'_>, text: &Arena) {
        let page = &mut self.page;
        // A page that has grown large will reach its full size, which doubling would overshoot by
        // far.
        if page.plain.len() > self.page_bytes / 4 {
            let full_size = self.page_bytes + self.page_bytes / 8;
            let missing = full_size.saturating_sub(page.plain.len());
            page.plain.reserve_exact(missing);
        }
        match self.physical_type {
            // The minimum and maximum come from the dictionary, when the page is closed.
            PhysicalType::ByteArray if self.uses_dictionary => {}
            PhysicalType::ByteArray => {
                page.statistics.add_spans(text, column.spans);
                plain::push_byte_arrays(text, column.spans, &mut page.plain);
            }
            PhysicalType::WideDecimal => {
                for &value in column.wide {
                    page.statistics.add_number(value);
                    let bytes = value.to_be_bytes();
                    match self.wide_bytes {
                        // A copy of fixed size is quicker, and our own tables need no other.
                        16 => page.plain.extend_from_slice(&bytes),
                        len => page.plain.extend_from_slice(&bytes[16 - len..]),
                    }
                }
            }
            physical_type => {
                page.statistics.add_words(column.words, physical_type);
                if !self.uses_dictionary {
                    let words = column.words.iter().copied();
                    plain::push_words(words, physical_type, &mut page.plain);
                }
            }
        }
    }

    /// Falls back to PLAIN if too many of the latest values were new.
    fn check_dictionary(&mut self, context: &mut EncoderContext) {
        let values = self.dictionary_values;
        let is_closing = self.is_page_full();
        let size = self.dictionary.page_size();
        let check = &mut self.fallback_check;
        let is_due = check.is_due(values, size, self.memory_budget, is_closing);
        let entries = self.dictionary.len();
        let never_repeats = self.physical_type != PhysicalType::ByteArray
            && FallbackCheck::never_repeats(values, entries);
        if !never_repeats && (!is_due || check.passes(values, entries)) {
            return;
        }
        self.fall_back_to_plain(context);
        // A column that is short of memory frees a dictionary that no page needs.
        if self.memory_budget < DEFAULT_PAGE_BYTES && !self.chunk.has_dictionary_encoded_page() {
            self.dictionary = Dictionary::new(self.physical_type);
        }
    }

    /// Stops using the dictionary, because it is full or the column chunk ends. The open page keeps
    /// its ids if the dictionary has to be written anyway, or if each entry is used twice on
    /// average.
    fn end_dictionary(&mut self, context: &mut EncoderContext) -> Result<()> {
        let pays_off = self.chunk.has_dictionary_encoded_page()
            || self.dictionary.len() * 2 <= self.dictionary_values;
        if pays_off {
            self.close_page(context)?;
            self.uses_dictionary = false;
        } else {
            self.fall_back_to_plain(context);
        }
        Ok(())
    }

    /// Stops using the dictionary, and replaces the open page's ids with their values.
    fn fall_back_to_plain(&mut self, context: &mut EncoderContext) {
        self.add_statistics_of_ids(&mut context.used_ids);
        let ids = self.page.ids.drain(..).map(usize::from);
        self.dictionary.push_plain(ids, &mut self.page.plain);
        self.uses_dictionary = false;
    }

    /// Adds the text that the open page's ids stand for to its statistics, each entry only once.
    /// Numbers need no such step, since they are added as they arrive.
    fn add_statistics_of_ids(&mut self, used_ids: &mut Vec<bool>) {
        let Dictionary::Text(dictionary) = &self.dictionary else {
            return;
        };
        used_ids.clear();
        used_ids.resize(dictionary.len(), false);
        for &id in &self.page.ids {
            used_ids[usize::from(id)] = true;
        }
        let ids = (0..dictionary.len()).filter(|&id| used_ids[id]);
        let entries = ids.map(|id| dictionary.entry(id));
        self.page.statistics.add_byte_arrays(entries);
    }

    /// Runs a trial on the open page, unless the column has had one.
    fn choose_search(&mut self, context: &mut EncoderContext) {
        if self.match_search.is_some() {
            return;
        }
        let values = &self.page.plain[HEADROOM..];
        let search = *context.searches[self.leaf]
            .get_or_insert_with(|| context.compressor.choose_search(self.physical_type, values));
        self.match_search = Some(search);
        if search != MatchSearch::Default && self.physical_type == PhysicalType::ByteArray {
            self.page_bytes = self.memory_budget.min(MAX_TEXT_PAGE_BYTES);
        }
    }

    /// Compresses the open page, if it has rows, and adds it to the column chunk.
    fn close_page(&mut self, context: &mut EncoderContext) -> Result<()> {
        let entries = self.page.entries;
        if entries == 0 {
            return Ok(());
        }
        let rows = self.page.rows();
        let (encoding, search) = if self.page.is_dictionary_encoded() {
            self.add_statistics_of_ids(&mut context.used_ids);
            (Encoding::RLE_DICTIONARY, MatchSearch::Long)
        } else {
            if context.has_several_row_groups && self.page.plain.len() >= MIN_TRIAL_BYTES {
                self.choose_search(context);
            }
            (
                Encoding::PLAIN,
                self.match_search.unwrap_or(MatchSearch::Default),
            )
        };
        let compressor = &mut context.compressor;
        let id_width = self
            .page
            .id_width(self.dictionary.len(), compressor.codes_entropy());
        let scratch = &mut context.page_scratch;
        let bytes = self
            .page
            .encode(self.physical_type, id_width, context.kernel, scratch);
        let header = PageHeader {
            page_type: PageType::DATA_PAGE,
            value_count: entries,
            encoding,
        };
        let stored = Page::new(
            &header,
            bytes,
            compressor,
            search,
            &mut context.compressed_scratch,
        );
        let stored = stored.map_err(compression_error)?;
        context.page_bytes += stored.bytes.len();
        let is_compressible = stored.bytes.len() * 100 < bytes.len() * COMPRESSIBLE_PERCENT;
        self.has_strict_page_size |= encoding == Encoding::PLAIN && is_compressible;
        let statistics = self.page.reset(2 * MAX_TEXT_PAGE_BYTES);
        self.chunk.data_pages.push(DataPage {
            stored,
            rows,
            entries,
            encoding,
            statistics,
        });
        Ok(())
    }

    /// The entries of a dictionary that `is_sorted` differ in their low bytes alone, and need no trial.
    fn write_dictionary_page(&self, is_sorted: bool, context: &mut EncoderContext) -> Result<Page> {
        let bytes = self.dictionary.page(&mut context.page_scratch);
        let header = PageHeader {
            page_type: PageType::DICTIONARY_PAGE,
            value_count: self.dictionary.len(),
            encoding: Encoding::PLAIN,
        };
        let compressor = &mut context.compressor;
        let scratch = &mut context.compressed_scratch;
        let search = match self.physical_type {
            PhysicalType::Int64 if is_sorted && bytes.len() >= MIN_TRIAL_BYTES => {
                MatchSearch::Ours(OwnSearch::Integers)
            }
            _ => MatchSearch::Default,
        };
        Page::new(&header, bytes, compressor, search, scratch).map_err(compression_error)
    }
}

fn compression_error(cause: std::io::Error) -> Error {
    Error::io("compress a page", cause)
}
