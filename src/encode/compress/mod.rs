//! Compresses pages. At zstd's default level, text and numbers may be searched for repeats by our
//! own code, where a trial shows that it does about as well as zstd's search.

mod coder;
mod repeats;

use std::io::{self, Write};

use bytes::Bytes;
use zstd::zstd_safe::compress_bound;

use self::coder::Coder;
use self::repeats::Repeats;
pub use self::repeats::Search;
use super::Codec;
use crate::column::Repr;
use crate::runtime::KB;
use crate::simd::Kernel;

/// One thread's compressor, whose tables serve page after page.
pub struct Compressor {
    codec: Codec,
    kernel: Kernel,
    zstd: Option<zstd::bulk::Compressor<'static>>,
    snappy: Option<snap::raw::Encoder>,
    repeats: Repeats,
    coder: Option<Coder>,
    /// It only grows, so that it need not be cleared.
    out: Vec<u8>,
    /// The last page. Once that has been dropped, its memory is `out` again.
    last: Bytes,
}

impl Compressor {
    pub fn new(codec: Codec, kernel: Kernel) -> Self {
        let (repeats, out, last) = Default::default();
        Self {
            codec,
            kernel,
            zstd: None,
            snappy: None,
            repeats,
            coder: None,
            out,
            last,
        }
    }

    /// The search for pages that go on like these PLAIN `values`, if ours suits them.
    pub fn choose_search(&mut self, repr: Repr, values: &[u8]) -> Option<Search> {
        // With fewer repeats than one in so many bytes, zstd's search skips ahead and is as quick.
        let (searches, sample, sparsest): (&[_], _, _) = match repr {
            _ if self.codec != Codec::default() => return None,
            Repr::Text => (&[Search::Words(7), Search::Words(5)], 32 * KB, 100),
            Repr::Float64 => (&[Search::Floats], 16 * KB, 200),
            Repr::Int64 => (&[Search::Integers], 16 * KB, 16),
            _ => return None,
        };
        let (sample, mut usual) = (values.get(..sample)?, None);
        self.make_room(compress_bound(sample.len()));
        for &search in searches {
            self.repeats.find(self.kernel, search, sample);
            if self.repeats.sequences().len() * sparsest < sample.len() {
                continue;
            }
            let ours = self.code_repeats()?;
            usual = usual.or_else(|| self.zstd(1, sample).ok());
            // In a whole page our larger table makes up for a tenth, unless the repeats are long ones.
            if usual.is_some_and(|usual| ours * 10 <= usual * 11 && usual * 4 > sample.len()) {
                return Some(search);
            }
        }
        None
    }

    pub fn compress(&mut self, page: &[u8], search: Option<Search>) -> io::Result<Bytes> {
        let len = match self.codec {
            Codec::Uncompressed => {
                self.make_room(page.len())[..page.len()].copy_from_slice(page);
                page.len()
            }
            Codec::Zstd(level) => {
                self.make_room(compress_bound(page.len()));
                let found =
                    search.is_some_and(|search| self.repeats.find(self.kernel, search, page));
                found
                    .then(|| self.code_repeats())
                    .flatten()
                    .map_or_else(|| self.zstd(level, page), Ok)?
            }
            Codec::Snappy => {
                self.make_room(snap::raw::max_compress_len(page.len()));
                self.snappy
                    .get_or_insert_with(snap::raw::Encoder::new)
                    .compress(page, &mut self.out)?
            }
            Codec::Lz4 => {
                let out = self.make_room(lz4_flex::block::get_maximum_output_size(page.len()));
                lz4_flex::block::compress_into(page, out).map_err(io::Error::other)?
            }
            Codec::Gzip(level) => {
                self.make_room(0);
                self.out.clear();
                let mut encoder =
                    flate2::write::GzEncoder::new(&mut self.out, flate2::Compression::new(level));
                encoder.write_all(page)?;
                encoder.finish()?.len()
            }
        };
        self.last = std::mem::take(&mut self.out).into();
        Ok(self.last.slice(..len))
    }

    fn make_room(&mut self, len: usize) -> &mut [u8] {
        if self.out.is_empty() {
            self.out = std::mem::take(&mut self.last).into();
        }
        self.out.resize(len.max(self.out.len()), 0);
        &mut self.out
    }

    fn zstd(&mut self, level: i32, page: &[u8]) -> io::Result<usize> {
        let zstd = match &mut self.zstd {
            Some(zstd) => zstd,
            unset => unset.insert(zstd::bulk::Compressor::new(level)?),
        };
        zstd.compress_to_buffer(page, &mut self.out[..])
    }

    fn code_repeats(&mut self) -> Option<usize> {
        self.coder = self.coder.take().or_else(Coder::new);
        self.coder.as_mut()?.code(&self.repeats, &mut self.out)
    }
}
