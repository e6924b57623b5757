//! Compresses pages with the chosen codec.
//!
//! At zstd's default level, two things are done to save time. Our own [`MatchFinder`] may take the
//! place of zstd's search for matches: a trial on a column chunk's first values decides, and ours
//! is used only where it compresses about as well. And bytes that are nearly random, as those of
//! computed floats are, get no entropy coding. Either way, the result is an ordinary zstd frame.

pub mod entropy;
mod match_finder;
mod probes;
mod sequence_encoder;

use std::io::{self, Write};

use zstd::zstd_safe::{CParameter, ParamSwitch, compress_bound};

use self::match_finder::MatchFinder;
pub use self::match_finder::MatchStrategy;
use self::sequence_encoder::SequenceEncoder;
use super::Codec;
use crate::column::PhysicalType;
use crate::runtime::KB;
use crate::simd::Kernel;

/// Entropy coding must save more than a twenty-third, since it takes as long as parsing floats.
const MAX_CODED_BITS_PER_BYTE: f32 = 7.65;
/// In a smaller page, the estimate of that would take a good part of the time that it can save.
const MIN_ESTIMATED_BYTES: usize = 4 * KB;
/// The shortest match that zstd's default level looks for in a large input.
const LONG_MATCH_BYTES: u32 = 7;

/// How zstd's default level finds the matches in a page. Other codecs and levels ignore it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum MatchSearch {
    /// As it does by itself, which in a small page includes short matches.
    Default,
    /// Only long ones, as in a large page. Among dictionary ids, short matches come by chance.
    Long,
    Ours(MatchStrategy),
}

/// One thread's compressor. Its tables are reused from page to page.
pub struct Compressor {
    codec: Codec,
    kernel: Kernel,
    zstd: Option<zstd::bulk::Compressor<'static>>,
    snappy: Option<snap::raw::Encoder>,
    match_finder: MatchFinder,
    sequence_encoder: Option<SequenceEncoder>,
}

/// How our match finder is tried on a column of one physical type.
struct Trial {
    /// The first of these is chosen whose sample is at most so many percent of the size of zstd's.
    /// A strategy that gains from our larger hash table may be worse on a sample than on a page.
    strategies: &'static [(MatchStrategy, usize)],
    sample_bytes: usize,
    /// How zstd would search such a column's pages, although the sample is smaller.
    zstd_search: MatchSearch,
    /// With fewer matches than one in so many bytes, zstd's search skips ahead and is as fast.
    max_bytes_per_match: usize,
    /// If zstd shrinks the sample by more than this factor, its matches are long and quickly found.
    max_ratio: usize,
}

impl Trial {
    fn for_type(physical_type: PhysicalType) -> Option<Self> {
        match physical_type {
            PhysicalType::ByteArray => Some(Self {
                strategies: &[
                    (MatchStrategy::Lengths, 101),
                    (MatchStrategy::Words(8), 106),
                    (MatchStrategy::Words(7), 110),
                    (MatchStrategy::Words(5), 110),
                ],
                sample_bytes: 32 * KB,
                zstd_search: MatchSearch::Long,
                max_bytes_per_match: 100,
                max_ratio: 4,
            }),
            PhysicalType::Float64 => Some(Self {
                strategies: &[(MatchStrategy::Floats, 110)],
                sample_bytes: 16 * KB,
                zstd_search: MatchSearch::Default,
                max_bytes_per_match: 200,
                max_ratio: 4,
            }),
            PhysicalType::Int64 => Some(Self {
                strategies: &[
                    (MatchStrategy::Integers, 106),
                    (MatchStrategy::HighBytes, 108),
                ],
                sample_bytes: 16 * KB,
                zstd_search: MatchSearch::Default,
                max_bytes_per_match: 16,
                max_ratio: 10,
            }),
            _ => None,
        }
    }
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
            sequence_encoder: None,
        }
    }

    /// Whether the codec gives common bytes shorter codes.
    pub fn codes_entropy(&self) -> bool {
        matches!(self.codec, Codec::Zstd(0..) | Codec::Gzip(1..))
    }

    /// Tries our match finder on the start of these PLAIN `values`, and returns the search for the
    /// pages that follow.
    pub fn choose_search(&mut self, physical_type: PhysicalType, values: &[u8]) -> MatchSearch {
        let trial = Trial::for_type(physical_type).filter(|_| self.codec == Codec::default());
        let strategy = trial.and_then(|trial| self.run_trial(&trial, values));
        strategy.map_or(MatchSearch::Default, MatchSearch::Ours)
    }

    fn run_trial(&mut self, trial: &Trial, values: &[u8]) -> Option<MatchStrategy> {
        let sample = values.get(..trial.sample_bytes)?;
        let mut out = vec![0; compress_bound(sample.len())];
        let zstd_len = self.compress(sample, trial.zstd_search, &mut out).ok()?;
        if zstd_len * trial.max_ratio <= sample.len() {
            return None;
        }
        for &(strategy, max_percent) in trial.strategies {
            self.match_finder.find(self.kernel, strategy, sample);
            let match_count = self.match_finder.sequences().len();
            if match_count * trial.max_bytes_per_match >= sample.len()
                && self.encode_sequences(strategy, &mut out)? * 100 <= zstd_len * max_percent
            {
                return Some(strategy);
            }
        }
        None
    }

    /// How much room [`Self::compress`] needs for a page of `len` bytes.
    pub fn max_compressed_len(&self, len: usize) -> usize {
        match self.codec {
            Codec::Uncompressed => len,
            Codec::Zstd(_) => compress_bound(len),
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
        // The page may be too large for the match finder, and libzstd may decline its sequences.
        if let MatchSearch::Ours(strategy) = search
            && self.match_finder.find(self.kernel, strategy, page)
            && let Some(len) = self.encode_sequences(strategy, out)
        {
            return Ok(len);
        }
        let zstd = match &mut self.zstd {
            Some(zstd) => zstd,
            unset => unset.insert(zstd::bulk::Compressor::new(level)?),
        };
        if self.codec == Codec::default() {
            let is_nearly_random = search == MatchSearch::Default
                && page.len() >= MIN_ESTIMATED_BYTES
                && entropy::bits_per_value(page, |byte| byte) > MAX_CODED_BITS_PER_BYTE;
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

    fn encode_sequences(&mut self, strategy: MatchStrategy, out: &mut [u8]) -> Option<usize> {
        if self.sequence_encoder.is_none() {
            self.sequence_encoder = SequenceEncoder::new();
        }
        let encoder = self.sequence_encoder.as_mut()?;
        encoder.encode(&self.match_finder, strategy.repeats_offsets(), out)
    }
}
