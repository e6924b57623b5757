//! Recognises compressed input by its first bytes, and decompresses it.
//!
//! Compressed data that is cut off or damaged is an error, never a shorter text.

use std::fmt::Display;
use std::io::{self, BufRead, Read};

use flate2::bufread::GzDecoder;

use super::window::{self, WindowedXz, WindowedZstd};
use crate::error::Error;

/// How an input is compressed.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum InputCompression {
    Gzip,
    Zstd,
    Bzip2,
    Xz,
    Zip,
}

impl InputCompression {
    /// The compression whose magic number `head` starts with.
    pub fn detect(head: &[u8]) -> Option<Self> {
        Some(match head {
            [0x1F, 0x8B, 8, ..] => Self::Gzip,
            // An ordinary frame, or a skippable one.
            [0x28, 0xB5, 0x2F, 0xFD, ..] | [0x50..=0x5F, 0x2A, 0x4D, 0x18, ..] => Self::Zstd,
            // Text may start with `BZh1`, so the magic number of a block, or of the stream's end,
            // must follow.
            [b'B', b'Z', b'h', b'1'..=b'9', 0x31, 0x41, 0x59, 0x26, ..] => Self::Bzip2,
            [b'B', b'Z', b'h', b'1'..=b'9', 0x17, 0x72, 0x45, 0x38, ..] => Self::Bzip2,
            [0xFD, b'7', b'z', b'X', b'Z', 0, ..] => Self::Xz,
            // A first member, or the end of an empty archive.
            [b'P', b'K', 3, 4, ..] | [b'P', b'K', 5, 6, ..] => Self::Zip,
            _ => return None,
        })
    }

    /// Where in `stored` a frame of this compression seems to start.
    pub fn find_frame(self, stored: &[u8]) -> Option<usize> {
        let magic: &[u8] = match self {
            Self::Gzip => &[0x1F, 0x8B],
            Self::Zstd => &[0x28, 0xB5],
            Self::Bzip2 => b"BZ",
            Self::Xz => &[0xFD, b'7'],
            Self::Zip => return None,
        };
        memchr::memmem::find_iter(stored, magic).find(|&start| match stored[start..] {
            // Three bytes would come by chance, so the flags and the system must be known ones too.
            [
                0x1F,
                0x8B,
                8,
                ..0x20,
                _,
                _,
                _,
                _,
                0 | 2 | 4,
                0..=19 | 255,
                ..,
            ] => true,
            ref head => self != Self::Gzip && Self::detect(head) == Some(self),
        })
    }

    /// About how many threads one decompressor can keep busy with parsing, its own included.
    pub fn threads_kept_busy(self) -> usize {
        match self {
            Self::Zstd => 4,
            Self::Gzip | Self::Zip => 3,
            Self::Bzip2 | Self::Xz => 1,
        }
    }

    /// Its name in messages.
    pub fn name(self) -> &'static str {
        match self {
            Self::Gzip => "gzip",
            Self::Zstd => "zstd",
            Self::Bzip2 => "bzip2",
            Self::Xz => "xz",
            Self::Zip => "zip",
        }
    }

    /// The memory that the decoder needs for data that starts with `head`, in whole megabytes.
    /// Whoever compressed it chose that. `None` for the formats that need little, whatever the data.
    pub fn window_size(self, head: &[u8]) -> Option<usize> {
        match self {
            Self::Zstd => Some(window::of_zstd(head).unwrap_or(0)),
            Self::Xz => Some(window::of_xz(head).unwrap_or(0)),
            Self::Gzip | Self::Bzip2 | Self::Zip => None,
        }
    }

    /// Reads what `compressed` holds, and fails at a part whose [window](Self::window_size) is
    /// larger than `max_window`. A zip's member passes through unchanged, because its archive has
    /// decompressed it already.
    pub fn decompress<'a>(
        self,
        compressed: impl BufRead + 'a,
        max_window: Option<usize>,
    ) -> io::Result<impl Read + 'a> {
        let decoder: Box<dyn Read> = match self {
            Self::Gzip => Box::new(GzipMembers(Some(GzDecoder::new(compressed)))),
            Self::Zstd => Box::new(WindowedZstd::reader(compressed, max_window)?),
            Self::Bzip2 => Box::new(bzip2::bufread::MultiBzDecoder::new(compressed)),
            Self::Xz => Box::new(WindowedXz::new(compressed, max_window)?),
            Self::Zip => Box::new(compressed),
        };
        Ok(Decompressor {
            decoder,
            compression: self,
        })
    }
}

/// The error for data that the decoder of `format` rejects.
pub fn damage_error(format: &str, cause: impl Display) -> Error {
    Error::data(format!("the {format} data is cut off or damaged ({cause})"))
        .with_help("get the whole file again")
}

/// Reads gzip members one after another. Zeros after a member are padding, which tapes and some
/// file transfers add. It holds `None` after the last member.
struct GzipMembers<R>(Option<GzDecoder<R>>);

impl<R: BufRead> Read for GzipMembers<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while let Some(member) = &mut self.0 {
            let count = member.read(buffer)?;
            if count > 0 || buffer.is_empty() {
                return Ok(count);
            }
            let has_more = skip_zeros(member.get_mut())?;
            let finished = self.0.take().filter(|_| has_more);
            self.0 = finished.map(|member| GzDecoder::new(member.into_inner()));
        }
        Ok(0)
    }
}

/// Consumes zeros, and returns whether anything follows them.
fn skip_zeros(input: &mut impl BufRead) -> io::Result<bool> {
    loop {
        let bytes = input.fill_buf()?;
        let zeros = bytes.iter().take_while(|&&byte| byte == 0).count();
        if zeros == 0 {
            return Ok(!bytes.is_empty());
        }
        input.consume(zeros);
    }
}

/// Reads from a decoder, and reports the decoder's own errors as damage to the data.
pub struct Decompressor<R> {
    pub decoder: R,
    pub compression: InputCompression,
}

impl<R: Read> Read for Decompressor<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.decoder.read(buffer).map_err(|cause| {
            let is_from_storage = cause.raw_os_error().is_some()
                || cause.get_ref().is_some_and(|inner| inner.is::<Error>());
            if is_from_storage {
                cause
            } else {
                damage_error(self.compression.name(), cause).into()
            }
        })
    }
}

#[cfg(test)]
mod tests {
    use std::io::Write;

    use super::*;
    use crate::runtime::MB;

    #[test]
    fn a_window_is_as_large_as_its_compressor_chose() {
        let mut zstd = zstd::Encoder::new(b"\x50\x2A\x4D\x18\0\0\0\0".to_vec(), 1).unwrap();
        zstd.window_log(26).unwrap();
        zstd.write_all(b"a,b\n").unwrap();
        zstd.flush().unwrap();
        let zstd = zstd.finish().unwrap();
        assert_eq!(InputCompression::Zstd.window_size(&zstd), Some(64 * MB));

        let xz = liblzma::encode_all(&b"a,b\n"[..], 3).unwrap();
        assert_eq!(InputCompression::Xz.window_size(&xz), Some(4 * MB));
    }
}
