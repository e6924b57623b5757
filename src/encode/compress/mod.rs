//! Compresses pages with the chosen codec.
//!
//! At zstd's default level, two things are done to save time. A search of our own may take the place
//! of zstd's, where it compresses about as well. And bytes that are nearly random, as those of
//! computed floats are, get no entropy coding. Either way, the result is an ordinary zstd frame.
//!
//! | File | Job |
//! |---|---|
//! | `trial` | Chooses a column's search, on its first values |
//! | `match_finder`, `probes` | Search text and numbers with a hash table |
//! | `integers` | Matches each integer's high bytes at a fixed offset |
//! | `frame/` | Codes what those have found |
//! | `entropy` | Estimates what entropy coding would save |

pub mod entropy;
mod frame;
mod integers;
mod match_finder;
mod probes;
mod trial;

use std::io::{self, Write};

use zstd::zstd_safe::{CParameter, ParamSwitch, compress_bound};

use self::frame::{Block, FrameWriter, MAX_PAGE_BYTES, SequenceWriter, max_frame_len};
use self::match_finder::MatchFinder;
pub use self::match_finder::MatchStrategy;
pub use self::trial::MIN_TRIAL_BYTES;
use super::Codec;
use crate::simd::Kernel;

/// The shortest match that zstd's default level looks for in a large input.
const LONG_MATCH_BYTES: u32 = 7;

/// How zstd's default level finds the matches in a page. Other codecs and levels ignore it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum MatchSearch {
    /// As it does by itself, which in a small page includes short matches.
    Default,
    /// Only long ones, as in a large page. Among dictionary ids, short matches come by chance.
    Long,
    Ours(OwnSearch),
}

/// A search that makes use of what a page holds.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum OwnSearch {
    Integers,
    Hashed(MatchStrategy),
}

/// One thread's compressor. Its tables are reused from page to page.
pub struct Compressor {
    codec: Codec,
    kernel: Kernel,
    zstd: Option<zstd::bulk::Compressor<'static>>,
    snappy: Option<snap::raw::Encoder>,
    match_finder: MatchFinder,
    block: Block,
    sequence_writer: SequenceWriter,
}

impl Compressor {
    /// A compressor that allocates nothing until its first page.
    pub fn new(codec: Codec, kernel: Kernel) -> Self {
        Self {
            codec,
            kernel,
            zstd: None,
            snappy: None,
            match_finder: MatchFinder::default(),
            block: Block::default(),
            sequence_writer: SequenceWriter::default(),
        }
    }

    /// Whether the codec gives common bytes shorter codes.
    pub fn codes_entropy(&self) -> bool {
        matches!(self.codec, Codec::Zstd(0..) | Codec::Gzip(1..))
    }

    /// How much room [`Self::compress`] needs for a page of `len` bytes.
    pub fn max_compressed_len(&self, len: usize) -> usize {
        match self.codec {
            Codec::Uncompressed => len,
            Codec::Zstd(_) => compress_bound(len).max(max_frame_len(len)),
            Codec::Snappy => snap::raw::max_compress_len(len),
            Codec::Lz4 => lz4_flex::block::get_maximum_output_size(len),
            // At worst, deflate spends nine bits on a byte.
            Codec::Gzip(_) => len + len / 7 + 64,
        }
    }

    /// Compresses one page into `out`, and returns its length there.
    pub fn compress(
        &mut self,
        page: &[u8],
        search: MatchSearch,
        out: &mut [u8],
    ) -> io::Result<usize> {
        match self.codec {
            Codec::Uncompressed => {
                out[..page.len()].copy_from_slice(page);
                Ok(page.len())
            }
            Codec::Zstd(level) => self.compress_with_zstd(level, page, search, out),
            Codec::Snappy => {
                let snappy = self.snappy.get_or_insert_with(snap::raw::Encoder::new);
                Ok(snappy.compress(page, out)?)
            }
            Codec::Lz4 => lz4_flex::block::compress_into(page, out).map_err(io::Error::other),
            Codec::Gzip(level) => {
                let level = flate2::Compression::new(level);
                let mut encoder = flate2::write::GzEncoder::new(io::Cursor::new(out), level);
                encoder.write_all(page)?;
                Ok(encoder.finish()?.position() as usize)
            }
        }
    }

    fn compress_with_zstd(
        &mut self,
        level: i32,
        page: &[u8],
        search: MatchSearch,
        out: &mut [u8],
    ) -> io::Result<usize> {
        if let MatchSearch::Ours(search) = search
            && self.codec == Codec::default()
            && (1..=MAX_PAGE_BYTES).contains(&page.len())
        {
            return Ok(self.write_frame(page, search, out).0);
        }
        let zstd = match &mut self.zstd {
            Some(zstd) => zstd,
            unset => unset.insert(zstd::bulk::Compressor::new(level)?),
        };
        if self.codec == Codec::default() {
            let is_nearly_random = search != MatchSearch::Long && entropy::is_nearly_random(page);
            zstd.set_parameter(CParameter::LiteralCompressionMode(match is_nearly_random {
                true => ParamSwitch::Disable,
                false => ParamSwitch::Auto,
            }))?;
            // Zero leaves the choice to zstd.
            zstd.set_parameter(CParameter::MinMatch(match search {
                MatchSearch::Long => LONG_MATCH_BYTES,
                _ => 0,
            }))?;
        }
        zstd.compress_to_buffer(page, out)
    }

    /// Returns the frame's length, and its number of matches.
    fn write_frame(&mut self, page: &[u8], search: OwnSearch, out: &mut [u8]) -> (usize, usize) {
        let (kernel, block) = (self.kernel, &mut self.block);
        let mut frame = FrameWriter::new(kernel, &mut self.sequence_writer, page, out);
        match search {
            OwnSearch::Integers => integers::write_page(kernel, page, block, &mut frame),
            OwnSearch::Hashed(strategy) => {
                (self.match_finder).write_page(kernel, strategy, page, block, &mut frame);
            }
        }
        let matches = frame.sequence_count;
        (frame.finish(), matches)
    }
}
