//! Finds every separator of a delimited block, 64 bytes at a time and without a branch per byte.
//!
//! A *separator* is a delimiter or a line end outside quotes. Counting quotes tells what is inside
//! them only if each quote is where a quote belongs. So the masks check that too, and a block with
//! a `5" nail` in it is left to the `row_reader`.
//!
//! ```text
//! text        1,"a,""b""",x
//! quotes        1  11 111
//! inside        111 11 1      running XOR of the quotes
//! separators   1         1    delimiters and line ends that are not inside
//! opening       1   1  1      must follow a separator or a closing quote
//! closing          1  1 1     must come before a separator or an opening quote
//! ```

use memchr::memchr2;

use crate::simd::{Simd, WithSimd};

/// The number of masks in a tile, each for 64 bytes. Each step runs over a whole tile before the
/// next step does, so that its variables fit in the registers.
const TILE: usize = 32;

/// The work of indexing `text`, which starts where a row does. If it `SKIPS_SPACE`, spaces may
/// stand between a separator and an opening quote.
pub struct IndexSeparators<'a, const SKIPS_SPACE: bool> {
    pub text: &'a [u8],
    pub delimiter: u8,
    pub quote: Option<u8>,
    /// Receives the offset of each separator, and for a CRLF that of the CR. Stale entries follow.
    pub offsets: &'a mut Vec<u32>,
}

/// What the indexed text holds.
#[derive(Default)]
pub struct IndexCounts {
    pub separators: usize,
    /// Line ends outside quotes.
    pub rows: usize,
    /// All line ends.
    pub lines: u64,
    /// Fields that start with a quote.
    pub quoted_fields: usize,
    pub doubled_quotes: bool,
    /// Some quote is not next to a separator or another quote, so the index cannot be trusted.
    pub stray_quotes: bool,
}

/// The masks of one tile, from index 1 on. Index 0 has the last masks of the previous tile.
struct TileMasks {
    delimiters: [u64; TILE + 1],
    feeds: [u64; TILE + 1],
    returns: [u64; TILE + 1],
    quotes: [u64; TILE + 1],
    inside: [u64; TILE + 1],
    /// The bytes that follow the spaces at the start of a field. Zero unless those are skipped.
    after_spaces: [u64; TILE + 1],
    /// The last 64 bytes ended among such spaces.
    is_in_spaces: bool,
}

/// The bytes of mask `at` that come right after a byte in `mask`.
#[inline(always)]
fn following(at: usize, mask: impl Fn(usize) -> u64) -> u64 {
    mask(at) << 1 | mask(at - 1) >> 63
}

impl TileMasks {
    /// Starts as if a delimiter came before the text, so that its first byte may be a quote.
    fn new() -> Self {
        let none = [0; TILE + 1];
        Self {
            delimiters: [1 << 63; TILE + 1],
            feeds: none,
            returns: none,
            quotes: none,
            inside: none,
            after_spaces: none,
            is_in_spaces: false,
        }
    }

    /// Makes the masks of `tile`.
    #[inline(always)]
    fn load(&mut self, lanes: impl Simd, tile: &[[u8; 64]], delimiter: u8, quote: Option<u8>) {
        // Without a quote the comparison is still made, and then masked out, to avoid a branch.
        let quoting = if quote.is_some() { u64::MAX } else { 0 };
        let quote = quote.unwrap_or(0);
        let mut inside = self.inside[0];
        for (at, bytes) in (1..TILE + 1).zip(tile) {
            let vector = lanes.load(bytes);
            self.delimiters[at] = lanes.equal(vector, delimiter);
            self.feeds[at] = lanes.equal(vector, b'\n');
            self.returns[at] = lanes.equal(vector, b'\r');
            self.quotes[at] = lanes.equal(vector, quote) & quoting;
            // All ones if the previous 64 bytes ended inside quotes.
            let carry = (inside as i64 >> 63) as u64;
            inside = lanes.prefix_xor(self.quotes[at]) ^ carry;
            self.inside[at] = inside;
        }
    }

    /// Unlike the separators, these include the LF of a CRLF.
    #[inline(always)]
    fn borders(&self, at: usize) -> u64 {
        (self.delimiters[at] | self.feeds[at] | self.returns[at]) & !self.inside[at]
    }

    /// Makes `after_spaces` for the `tile` that was loaded. Adding the first bit of a run of spaces
    /// to the run carries over into the bit after it.
    #[inline(always)]
    fn skip_spaces(&mut self, lanes: impl Simd, tile: &[[u8; 64]]) {
        for (at, bytes) in (1..TILE + 1).zip(tile) {
            let spaces = lanes.equal(lanes.load(bytes), b' ');
            let starts = following(at, |at| self.borders(at)) | u64::from(self.is_in_spaces);
            let (carried, overflows) = spaces.overflowing_add(starts & spaces);
            self.after_spaces[at] = (starts | carried) & !spaces;
            self.is_in_spaces = overflows;
        }
    }

    /// Fills `separators`, which has an entry for each mask that was loaded. Checks and counts the
    /// quotes and line ends on the way.
    #[inline(always)]
    fn find_separators(&self, separators: &mut [u64], counts: &mut IndexCounts) {
        let borders = |at: usize| self.borders(at);
        let mut stray = 0;
        let mut doubled = 0;
        let mut quoted_fields = 0;
        let mut rows = 0;
        let mut lines = 0;
        for (at, separators) in (1..TILE + 1).zip(separators) {
            let follows_return = following(at, |at| self.returns[at]);
            let line_ends = self.returns[at] | (self.feeds[at] & !follows_return);
            let opening = self.quotes[at] & self.inside[at];
            let follows_border = following(at, borders) | self.after_spaces[at];
            let follows_closing = following(at, |at| self.quotes[at] & !self.inside[at]);
            let stray_opening = opening & !(follows_border | follows_closing);
            let stray_closing = follows_closing & !(borders(at) | opening);
            stray |= stray_opening | stray_closing;
            doubled |= opening & follows_closing;
            *separators = (self.delimiters[at] | line_ends) & !self.inside[at];
            quoted_fields += u64::from((opening & follows_border).count_ones());
            rows += u64::from((line_ends & !self.inside[at]).count_ones());
            lines += u64::from(line_ends.count_ones());
        }
        counts.stray_quotes |= stray != 0;
        counts.doubled_quotes |= doubled != 0;
        counts.quoted_fields += quoted_fields as usize;
        counts.rows += rows as usize;
        counts.lines += lines;
    }

    /// Keeps the masks at `last` for the next tile.
    #[inline(always)]
    fn carry_over(&mut self, last: usize) {
        self.delimiters[0] = self.delimiters[last];
        self.feeds[0] = self.feeds[last];
        self.returns[0] = self.returns[last];
        self.quotes[0] = self.quotes[last];
        self.inside[0] = self.inside[last];
    }
}

/// Like [`TileMasks::find_separators`], for text without a quote or a CR, which needs half the masks.
#[inline(always)]
fn find_plain_separators(
    lanes: impl Simd,
    tile: &[[u8; 64]],
    delimiter: u8,
    separators: &mut [u64],
    counts: &mut IndexCounts,
) {
    let mut lines = 0;
    for (bytes, separators) in tile.iter().zip(separators) {
        let vector = lanes.load(bytes);
        let feeds = lanes.equal(vector, b'\n');
        *separators = lanes.equal(vector, delimiter) | feeds;
        lines += feeds.count_ones();
    }
    counts.rows += lines as usize;
    counts.lines += u64::from(lines);
}

impl<const SKIPS_SPACE: bool> WithSimd for IndexSeparators<'_, SKIPS_SPACE> {
    type Output = IndexCounts;

    #[inline(always)]
    fn run(self, lanes: impl Simd) -> IndexCounts {
        let (whole, rest) = self.text.as_chunks::<64>();
        // The last bytes are padded to 64 with a byte that means nothing in this dialect.
        let x_is_special = self.delimiter == b'x' || self.quote == Some(b'x');
        let mut tail = [if x_is_special { 0xFF } else { b'x' }; 64];
        tail[..rest.len()].copy_from_slice(rest);

        let is_plain = memchr2(self.quote.unwrap_or(b'\r'), b'\r', self.text).is_none();
        let mut counts = IndexCounts::default();
        let mut masks = TileMasks::new();
        let mut separators = [0; TILE];
        let mut base = 0;
        for tile in whole.chunks(TILE).chain([&[tail][..]]) {
            if is_plain {
                find_plain_separators(lanes, tile, self.delimiter, &mut separators, &mut counts);
            } else {
                masks.load(lanes, tile, self.delimiter, self.quote);
                if SKIPS_SPACE {
                    masks.skip_spaces(lanes, tile);
                }
                masks.find_separators(&mut separators[..tile.len()], &mut counts);
                masks.carry_over(tile.len());
            }

            // Every byte of the tile could be a separator.
            let needed = counts.separators + 64 * TILE;
            self.offsets.resize(self.offsets.len().max(needed), 0);
            let offsets = &mut self.offsets[..];
            let mut count = counts.separators;
            for &mask in &separators[..tile.len()] {
                let out = offsets[count..].first_chunk_mut();
                lanes.positions(mask, base, out.expect("the offsets were just resized"));
                count += mask.count_ones() as usize;
                base += 64;
            }
            counts.separators = count;
        }
        counts
    }
}
