//! Lists and opens the members of a zip archive. Each member becomes an input of its own.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::os::unix::fs::FileExt;
use std::sync::Arc;

use zip::result::ZipError;

use super::compression::{Decompressor, InputCompression};
use super::not_text::office_document_error;
use crate::error::{Error, Result};
use crate::store::is_hidden;

/// Excel and OpenDocument files are zip archives, and have one of these members.
const OFFICE_MEMBERS: [&str; 3] = [
    "[Content_Types].xml",
    "xl/workbook.xml",
    "META-INF/manifest.xml",
];

/// An open archive. Clones share its file, and can read members side by side.
#[derive(Clone)]
pub struct ZipArchive(zip::ZipArchive<SharedFile>);

/// A file in an archive.
pub struct ZipMember {
    pub index: usize,
    pub name: String,
    /// The uncompressed size.
    pub size: u64,
}

impl ZipArchive {
    /// Reads the archive's index.
    pub fn open(file: File) -> Result<Self> {
        let file = SharedFile {
            file: Arc::new(file),
            position: 0,
        };
        zip::ZipArchive::new(file).map(Self).map_err(damage_error)
    }

    /// The archive's files, sorted by name. As in a folder, hidden ones are left out. It is an
    /// error if none is left.
    pub fn members(&mut self) -> Result<Vec<ZipMember>> {
        let mut members = Vec::new();
        for index in 0..self.0.len() {
            let entry = self.0.by_index_raw(index).map_err(damage_error)?;
            let name = String::from_utf8_lossy(entry.name_raw()).into_owned();
            if OFFICE_MEMBERS.contains(&name.as_str()) {
                return Err(office_document_error());
            }
            if entry.encrypted() {
                return Err(Error::data(format!("{name} is encrypted"))
                    .with_help("unpack it, or pipe it in"));
            }
            let has_hidden_part = name.split('/').any(|part| part != "." && is_hidden(part));
            if entry.is_file() && !has_hidden_part {
                let size = entry.size();
                members.push(ZipMember { index, name, size });
            }
        }
        if members.is_empty() {
            return Err(Error::data("the zip archive is empty"));
        }
        members.sort_by(|one, other| one.name.cmp(&other.name));
        Ok(members)
    }

    /// Reads the decompressed bytes of the member at `index`.
    pub fn open_member(&mut self, index: usize) -> io::Result<impl Read> {
        Ok(Decompressor {
            decoder: self.0.by_index(index).map_err(damage_error)?,
            compression: InputCompression::Zip,
        })
    }
}

fn damage_error(cause: ZipError) -> Error {
    InputCompression::Zip.damage_error(cause)
}

/// A file in which each clone has a position of its own.
#[derive(Clone)]
struct SharedFile {
    file: Arc<File>,
    position: u64,
}

impl Read for SharedFile {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.file.read_at(buffer, self.position)?;
        self.position += count as u64;
        Ok(count)
    }
}

impl Seek for SharedFile {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let position = match to {
            SeekFrom::Start(position) => Some(position),
            SeekFrom::Current(step) => self.position.checked_add_signed(step),
            SeekFrom::End(step) => self.file.metadata()?.len().checked_add_signed(step),
        };
        self.position = position.ok_or(io::ErrorKind::InvalidInput)?;
        Ok(self.position)
    }
}
