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

/// Shifts `mask` one byte on, taking in the bit that the word before pushed out.
#[inline(always)]
fn following(mask: u64, carry: &mut u64) -> u64 {
    mask << 1 | std::mem::replace(carry, mask >> 63)
}

impl Work for Index<'_> {
    type Output = Found;

    #[inline(always)]
    fn run(self, lanes: impl Lanes) -> Found {
        let mut found = Found::default();
        let (blocks, rest) = self.text.as_chunks::<64>();
        let mut tail = [if self.delimiter == b'x' || self.quote == Some(b'x') { 0xFF } else { b'x' }; 64];
        tail[..rest.len()].copy_from_slice(rest);
        let (quote, quoting) = self.quote.map_or((0, 0), |quote| (quote, u64::MAX));
        let (mut after_return, mut after_separator, mut after_closing, mut still_inside) = (0, 1, 0, 0);
        let (mut doubled, mut stray) = (0, 0);
        for at in 0..=blocks.len() {
            let block = lanes.load(blocks.get(at).unwrap_or(&tail));
            let delimiters = lanes.equal(block, self.delimiter);
            let (feeds, returns) = (lanes.equal(block, b'\n'), lanes.equal(block, b'\r'));
            let line_ends = returns | feeds & !following(returns, &mut after_return);

            let quotes = lanes.equal(block, quote) & quoting;
            let inside = lanes.prefix_xor(quotes) ^ still_inside;
            still_inside = ((inside as i64) >> 63) as u64;
            let borders = (delimiters | feeds | returns) & !inside;
            let opening = quotes & inside;
            let follows_border = following(borders, &mut after_separator);
            let follows_closing = following(quotes & !inside, &mut after_closing);
            stray |= opening & !(follows_border | follows_closing) | follows_closing & !(borders | opening);
            doubled |= opening & follows_closing;
            found.quoted += (opening & follows_border).count_ones() as usize;

            let separators = (delimiters | line_ends) & !inside;
            if self.ends.len() < found.separators + 64 {
                self.ends.resize(found.separators + 4096, 0);
            }
            let out = self.ends[found.separators..].first_chunk_mut().expect("room was just made");
            lanes.positions(separators, 64 * at as u32, out);
            found.separators += separators.count_ones() as usize;
            found.rows += (line_ends & !inside).count_ones() as usize;
            found.lines += u64::from(line_ends.count_ones());
        }
        Found { doubled_quotes: doubled != 0, stray_quotes: stray != 0, ..found }
    }
}
