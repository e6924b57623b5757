//! Finds every separator of a delimited block, 64 bytes at a time and without a branch per byte.
//!
//! Counting quotes tells what is inside them only if each quote is where a quote belongs. So the
//! masks check that too, and a block with a `5" nail` in it is left to the exact reader.
//!
//! ```text
//! text        1,"a,""b""",x
//! quotes        1  11 111
//! inside        111 11 1      running XOR of the quotes
//! separators   1         1    delimiters and line ends that are not inside
//! opening       1   1  1      must follow a separator or a closing quote
//! closing          1  1 1     must come before a separator or an opening quote
//! ```

use crate::simd::{Lanes, Work};

pub struct Index<'a> {
    pub text: &'a [u8],
    pub delimiter: u8,
    pub quote: Option<u8>,
    /// Receives the offset of each separator; of a CRLF, the CR's.
    pub ends: &'a mut Vec<u32>,
}

#[derive(Default)]
pub struct Found {
    pub separators: usize,
    /// Line ends outside quotes.
    pub rows: usize,
    /// All line ends.
    pub lines: u64,
    /// Fields that start with a quote.
    pub quoted: usize,
    pub doubled_quotes: bool,
    pub stray_quotes: bool,
}

/// Each loop goes over this many masks before the next one does, so that each fits the registers.
const TILE: usize = 32;

/// The masks of a tile, from the second on. The first is the last of the tile before.
struct Masks {
    delimiters: [u64; TILE + 1],
    feeds: [u64; TILE + 1],
    returns: [u64; TILE + 1],
    quotes: [u64; TILE + 1],
    inside: [u64; TILE + 1],
}

/// For each byte of mask `at`, what `mask` says of the byte before it.
#[inline(always)]
fn following(at: usize, mask: impl Fn(usize) -> u64) -> u64 {
    mask(at) << 1 | mask(at - 1) >> 63
}

impl Masks {
    /// As if a delimiter came before the text.
    fn new() -> Self {
        let none = [0; TILE + 1];
        Self {
            delimiters: [1 << 63; TILE + 1],
            feeds: none,
            returns: none,
            quotes: none,
            inside: none,
        }
    }

    #[inline(always)]
    fn make(&mut self, lanes: impl Lanes, blocks: &[[u8; 64]], delimiter: u8, quote: Option<u8>) {
        let (quote, quoting) = quote.map_or((0, 0), |quote| (quote, u64::MAX));
        let mut inside = self.inside[0];
        for (at, bytes) in (1..TILE + 1).zip(blocks) {
            let block = lanes.load(bytes);
            self.delimiters[at] = lanes.equal(block, delimiter);
            self.feeds[at] = lanes.equal(block, b'\n');
            self.returns[at] = lanes.equal(block, b'\r');
            self.quotes[at] = lanes.equal(block, quote) & quoting;
            inside = lanes.prefix_xor(self.quotes[at]) ^ (inside as i64 >> 63) as u64;
            self.inside[at] = inside;
        }
    }

    /// Writes the separators of as many masks as there is room for, and adds the rest to `found`.
    #[inline(always)]
    fn weigh(&mut self, separators: &mut [u64], found: &mut Found) {
        let borders = |at: usize| {
            (self.delimiters[at] | self.feeds[at] | self.returns[at]) & !self.inside[at]
        };
        let (mut stray, mut doubled, mut counts) = (0, 0, [0; 3]);
        for (at, separators) in (1..TILE + 1).zip(&mut *separators) {
            let line_ends =
                self.returns[at] | self.feeds[at] & !following(at, |at| self.returns[at]);
            let opening = self.quotes[at] & self.inside[at];
            let follows_border = following(at, borders);
            let follows_closing = following(at, |at| self.quotes[at] & !self.inside[at]);
            stray |= opening & !(follows_border | follows_closing)
                | follows_closing & !(borders(at) | opening);
            doubled |= opening & follows_closing;
            *separators = (self.delimiters[at] | line_ends) & !self.inside[at];
            counts[0] += u64::from((opening & follows_border).count_ones());
            counts[1] += u64::from((line_ends & !self.inside[at]).count_ones());
            counts[2] += u64::from(line_ends.count_ones());
        }
        found.stray_quotes |= stray != 0;
        found.doubled_quotes |= doubled != 0;
        found.quoted += counts[0] as usize;
        found.rows += counts[1] as usize;
        found.lines += counts[2];
        for masks in [
            &mut self.delimiters,
            &mut self.feeds,
            &mut self.returns,
            &mut self.quotes,
            &mut self.inside,
        ] {
            masks[0] = masks[separators.len()];
        }
    }
}

impl Work for Index<'_> {
    type Output = Found;

    #[inline(always)]
    fn run(self, lanes: impl Lanes) -> Found {
        let (blocks, rest) = self.text.as_chunks::<64>();
        let mut tail = [if self.delimiter == b'x' || self.quote == Some(b'x') {
            0xFF
        } else {
            b'x'
        }; 64];
        tail[..rest.len()].copy_from_slice(rest);
        let (mut found, mut masks, mut separators, mut base) =
            (Found::default(), Masks::new(), [0; TILE], 0);
        for blocks in blocks.chunks(TILE).chain([&[tail][..]]) {
            masks.make(lanes, blocks, self.delimiter, self.quote);
            masks.weigh(&mut separators[..blocks.len()], &mut found);
            self.ends
                .resize(self.ends.len().max(found.separators + 64 * TILE), 0);
            let (ends, mut count) = (&mut self.ends[..], found.separators);
            for &mask in &separators[..blocks.len()] {
                lanes.positions(
                    mask,
                    base,
                    ends[count..].first_chunk_mut().expect("room was just made"),
                );
                (count, base) = (count + mask.count_ones() as usize, base + 64);
            }
            found.separators = count;
        }
        found
    }
}
