//! Compresses pages with the chosen codec.
//!
//! At zstd's default level, our own [`MatchFinder`] may take the place of zstd's search for
//! matches, which is most of its time. A trial on a column chunk's first values decides: ours is
//! used only where it compresses about as well. Either way, the result is an ordinary zstd frame.

mod match_finder;
mod probes;
mod sequence_encoder;

use std::io::{self, Write};

use bytes::Bytes;
use zstd::zstd_safe::compress_bound;

use self::match_finder::MatchFinder;
pub use self::match_finder::MatchStrategy;
use self::sequence_encoder::SequenceEncoder;
use super::Codec;
use crate::column::PhysicalType;
use crate::runtime::KB;
use crate::simd::Kernel;

/// One thread's compressor. Its tables and buffers are reused from page to page.
pub struct Compressor {
    codec: Codec,
    kernel: Kernel,
    zstd: Option<zstd::bulk::Compressor<'static>>,
    snappy: Option<snap::raw::Encoder>,
    match_finder: MatchFinder,
    sequence_encoder: Option<SequenceEncoder>,
    /// The output buffer. It only grows, so that it is not zeroed again for each page.
    out: Vec<u8>,
    /// The last compressed page. Once the caller has dropped it, its memory becomes `out` again.
    last_page: Bytes,
}

/// How our match finder is tried on a column of one physical type.
struct Trial {
    /// The first of these that does well enough is chosen.
    strategies: &'static [MatchStrategy],
    sample_bytes: usize,
    /// With fewer matches than one in so many bytes, zstd's search skips ahead and is as fast.
    max_bytes_per_match: usize,
}

impl Trial {
    fn for_type(physical_type: PhysicalType) -> Option<Self> {
        match physical_type {
            PhysicalType::ByteArray => Some(Self {
                strategies: &[MatchStrategy::Words(7), MatchStrategy::Words(5)],
                sample_bytes: 32 * KB,
                max_bytes_per_match: 100,
            }),
            PhysicalType::Float64 => Some(Self {
                strategies: &[MatchStrategy::Floats],
                sample_bytes: 16 * KB,
                max_bytes_per_match: 200,
            }),
            PhysicalType::Int64 => Some(Self {
                strategies: &[MatchStrategy::Integers],
                sample_bytes: 16 * KB,
                max_bytes_per_match: 16,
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
            out: Vec::new(),
            last_page: Bytes::new(),
        }
    }

    /// Tries our match finder on the start of these PLAIN `values`. Returns the strategy for the
    /// pages that follow, or `None` if the codec's own search should be used.
    pub fn choose_strategy(
        &mut self,
        physical_type: PhysicalType,
        values: &[u8],
    ) -> Option<MatchStrategy> {
        if self.codec != Codec::default() {
            return None;
        }
        let trial = Trial::for_type(physical_type)?;
        let sample = values.get(..trial.sample_bytes)?;
        self.reserve_output(compress_bound(sample.len()));
        let mut zstd_len = None;
        for &strategy in trial.strategies {
            self.match_finder.find(self.kernel, strategy, sample);
            let match_count = self.match_finder.sequences().len();
            if match_count * trial.max_bytes_per_match < sample.len() {
                continue;
            }
            let our_len = self.encode_sequences()?;
            if zstd_len.is_none() {
                zstd_len = self.compress_with_zstd(1, sample).ok();
            }
            // Over a whole page, our larger hash table makes up for a sample that is a tenth
            // larger. That does not hold if the matches are long, as when zstd saves three
            // quarters.
            if let Some(zstd_len) = zstd_len
                && our_len * 10 <= zstd_len * 11
                && zstd_len * 4 > sample.len()
            {
                return Some(strategy);
            }
        }
        None
    }

    /// Compresses one page. With a `strategy`, zstd gets its matches from our match finder.
    pub fn compress(&mut self, page: &[u8], strategy: Option<MatchStrategy>) -> io::Result<Bytes> {
        let len = match self.codec {
            Codec::Uncompressed => {
                let out = self.reserve_output(page.len());
                out[..page.len()].copy_from_slice(page);
                page.len()
            }
            Codec::Zstd(level) => {
                self.reserve_output(compress_bound(page.len()));
                match strategy.and_then(|strategy| self.compress_with_our_matches(strategy, page)) {
                    Some(len) => len,
                    None => self.compress_with_zstd(level, page)?,
                }
            }
            Codec::Snappy => {
                self.reserve_output(snap::raw::max_compress_len(page.len()));
                let snappy = self.snappy.get_or_insert_with(snap::raw::Encoder::new);
                snappy.compress(page, &mut self.out)?
            }
            Codec::Lz4 => {
                let out = self.reserve_output(lz4_flex::block::get_maximum_output_size(page.len()));
                lz4_flex::block::compress_into(page, out).map_err(io::Error::other)?
            }
            Codec::Gzip(level) => {
                // This encoder appends to a vector, so the buffer is only reclaimed.
                self.reserve_output(0);
                self.out.clear();
                let level = flate2::Compression::new(level);
                let mut encoder = flate2::write::GzEncoder::new(&mut self.out, level);
                encoder.write_all(page)?;
                encoder.finish()?.len()
            }
        };
        self.last_page = std::mem::take(&mut self.out).into();
        Ok(self.last_page.slice(..len))
    }

    /// Makes `out` at least `len` bytes long, in the last page's memory if it has none of its own.
    fn reserve_output(&mut self, len: usize) -> &mut [u8] {
        if self.out.is_empty() {
            self.out = std::mem::take(&mut self.last_page).into();
        }
        self.out.resize(len.max(self.out.len()), 0);
        &mut self.out
    }

    fn compress_with_zstd(&mut self, level: i32, page: &[u8]) -> io::Result<usize> {
        let zstd = match &mut self.zstd {
            Some(zstd) => zstd,
            unset => unset.insert(zstd::bulk::Compressor::new(level)?),
        };
        zstd.compress_to_buffer(page, &mut self.out[..])
    }

    /// `None` if the page is too large for the match finder, or libzstd declines its sequences.
    fn compress_with_our_matches(&mut self, strategy: MatchStrategy, page: &[u8]) -> Option<usize> {
        if !self.match_finder.find(self.kernel, strategy, page) {
            return None;
        }
        self.encode_sequences()
    }

    fn encode_sequences(&mut self) -> Option<usize> {
        if self.sequence_encoder.is_none() {
            self.sequence_encoder = SequenceEncoder::new();
        }
        let encoder = self.sequence_encoder.as_mut()?;
        encoder.encode(&self.match_finder, &mut self.out)
    }
}
