//! Compressed input, known by its first bytes. An archive that is cut off or damaged is an error.

use std::fs::File;
use std::io::{self, BufRead, Read, Seek, SeekFrom};
use std::os::unix::fs::FileExt;
use std::sync::Arc;

use zip::ZipArchive;

use super::foreign;
use crate::error::{Error, Result};
use crate::store::is_hidden;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Packing {
    Gzip,
    Zstd,
    Bzip2,
    Xz,
    Zip,
}

impl Packing {
    pub const SIGNATURE: usize = 10;

    pub fn of(head: &[u8]) -> Option<Self> {
        Some(match head {
            [0x1F, 0x8B, 8, ..] => Self::Gzip,
            [0x28, 0xB5, 0x2F, 0xFD, ..] | [0x50..=0x5F, 0x2A, 0x4D, 0x18, ..] => Self::Zstd,
            [b'B', b'Z', b'h', b'1'..=b'9', 0x31, 0x41, 0x59, 0x26, ..] => Self::Bzip2,
            [b'B', b'Z', b'h', b'1'..=b'9', 0x17, 0x72, 0x45, 0x38, ..] => Self::Bzip2,
            [0xFD, b'7', b'z', b'X', b'Z', 0, ..] => Self::Xz,
            [b'P', b'K', 3, 4, ..] | [b'P', b'K', 5, 6, ..] => Self::Zip,
            _ => return None,
        })
    }

    /// What `packed` holds. A zip's members are opened through [`Zip`], which inflates them itself.
    pub fn inflate<'a>(self, packed: impl BufRead + 'a) -> io::Result<impl Read + 'a> {
        let inner: Box<dyn Read> = match self {
            Self::Gzip => Box::new(flate2::bufread::MultiGzDecoder::new(packed)),
            Self::Zstd => {
                let mut decoder = zstd::Decoder::with_buffer(packed)?;
                decoder.window_log_max(31)?;
                Box::new(decoder)
            }
            Self::Bzip2 => Box::new(bzip2::bufread::MultiBzDecoder::new(packed)),
            Self::Xz => Box::new(liblzma::bufread::XzDecoder::new_multi_decoder(packed)),
            Self::Zip => Box::new(packed),
        };
        Ok(Inflating {
            inner,
            packing: self,
        })
    }

    fn damaged(self, cause: impl std::fmt::Display) -> Error {
        let name = format!("{self:?}").to_lowercase();
        Error::data(format!("the {name} data is cut off or damaged ({cause})"))
            .with_help("get the whole file again")
    }
}

struct Inflating<'a> {
    inner: Box<dyn Read + 'a>,
    packing: Packing,
}

impl Read for Inflating<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.inner.read(buffer).map_err(|cause| {
            let from_below = cause.raw_os_error().is_some()
                || cause.get_ref().is_some_and(|inner| inner.is::<Error>());
            if from_below {
                cause
            } else {
                self.packing.damaged(cause).into()
            }
        })
    }
}

/// A file with a position of its own, so that threads can read members side by side.
#[derive(Clone)]
struct Positioned {
    file: Arc<File>,
    position: u64,
}

impl Read for Positioned {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.file
            .read_at(buffer, self.position)
            .inspect(|&count| self.position += count as u64)
    }
}

impl Seek for Positioned {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let (base, step) = match to {
            SeekFrom::Start(position) => (position, 0),
            SeekFrom::Current(step) => (self.position, step),
            SeekFrom::End(step) => (self.file.metadata()?.len(), step),
        };
        self.position = base
            .checked_add_signed(step)
            .ok_or(io::ErrorKind::InvalidInput)?;
        Ok(self.position)
    }
}

#[derive(Clone)]
pub struct Zip(ZipArchive<Positioned>);

pub struct Member {
    pub index: usize,
    pub name: String,
    pub size: u64,
}

impl Zip {
    pub fn open(file: File) -> Result<Self> {
        let archive = ZipArchive::new(Positioned {
            file: Arc::new(file),
            position: 0,
        });
        archive
            .map(Self)
            .map_err(|cause| Packing::Zip.damaged(cause))
    }

    /// Its files, by name. As in a folder, hidden ones are left out.
    pub fn members(&mut self) -> Result<Vec<Member>> {
        let mut members = Vec::new();
        for index in 0..self.0.len() {
            let entry = self
                .0
                .by_index_raw(index)
                .map_err(|cause| Packing::Zip.damaged(cause))?;
            let name = String::from_utf8_lossy(entry.name_raw()).into_owned();
            if matches!(
                name.as_str(),
                "[Content_Types].xml" | "xl/workbook.xml" | "META-INF/manifest.xml"
            ) {
                return Err(foreign::workbook());
            }
            if entry.encrypted() {
                return Err(Error::data(format!("{name} is encrypted"))
                    .with_help("unpack it, or pipe it in"));
            }
            if entry.is_file() && !name.split('/').any(|part| part != "." && is_hidden(part)) {
                members.push(Member {
                    index,
                    name,
                    size: entry.size(),
                });
            }
        }
        members.sort_by(|one, other| one.name.cmp(&other.name));
        if members.is_empty() {
            Err(Error::data("the zip archive is empty"))
        } else {
            Ok(members)
        }
    }

    pub fn member(&mut self, index: usize) -> io::Result<impl Read> {
        let member = self
            .0
            .by_index(index)
            .map_err(|cause| Packing::Zip.damaged(cause))?;
        Ok(Inflating {
            inner: Box::new(member),
            packing: Packing::Zip,
        })
    }
}
