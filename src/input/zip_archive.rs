//! Lists and opens the members of a zip archive. Each member becomes an input of its own.

use std::fs::File;
use std::io::{self, Read};
use std::sync::Arc;

use zip::result::ZipError;

use super::archive::{Member, MemberData};
use super::compression::{self, Decompressor, InputCompression};
use super::not_text::office_document_error;
use super::shared_file::SharedFile;
use crate::error::{Error, Result};

/// What each entry of the central directory, the archive's index, starts with.
const ENTRY_SIGNATURE: &[u8] = b"PK\x01\x02";
/// An entry has this many bytes before its name, its extra field and its comment.
const ENTRY_HEADER_SIZE: usize = 46;
/// Where in the header the lengths of those three are.
const ENTRY_LENGTHS: [usize; 3] = [28, 30, 32];

/// Excel and OpenDocument files are zip archives, and have one of these members.
const OFFICE_MEMBERS: [&str; 3] = [
    "[Content_Types].xml",
    "xl/workbook.xml",
    "META-INF/manifest.xml",
];

/// An open archive. Clones share its file, and can read members side by side.
#[derive(Clone)]
pub struct ZipArchive(zip::ZipArchive<SharedFile>);

/// The files in the archive `file`.
pub fn members(file: File) -> Result<Vec<Member>> {
    let file = Arc::new(file);
    let mut archive = ZipArchive::open(SharedFile::new(file.clone(), 0))?;
    let mut real_names = Vec::new();
    // The `zip` crate keeps one member of each name. So it is shown an index with other names.
    if archive.0.has_duplicate_names() {
        let start = archive.0.central_directory_start();
        let mut directory = Vec::new();
        let mut file = SharedFile::new(file, start);
        file.read_to_end(&mut directory)
            .map_err(|cause| Error::io("read", cause))?;
        real_names = number_entries(&mut directory);
        archive = ZipArchive::open(file.with_tail(start, directory))?;
    }
    if archive.0.has_duplicate_names() {
        return Err(Error::data("several files in the archive have one name")
            .with_help("unpack it, and give each a name of its own"));
    }

    let mut members = Vec::new();
    for index in 0..archive.0.len() {
        let data = MemberData::Zip {
            archive: archive.clone(),
            index,
        };
        let entry = archive.0.by_index_raw(index).map_err(damage_error)?;
        let name = real_names
            .get(index)
            .map_or(entry.name_raw(), Vec::as_slice);
        let name = String::from_utf8_lossy(name).into_owned();
        if OFFICE_MEMBERS.contains(&name.as_str()) {
            return Err(office_document_error());
        }
        if entry.encrypted() {
            return Err(
                Error::data(format!("{name} is encrypted")).with_help("unpack it, or pipe it in")
            );
        }
        if entry.is_file() && !name.ends_with(['/', '\\']) {
            let size = entry.size();
            members.push(Member { name, size, data });
        }
    }
    Ok(members)
}

/// Overwrites each name in a central `directory` with the entry's number, and returns the names.
fn number_entries(mut directory: &mut [u8]) -> Vec<Vec<u8>> {
    let mut names = Vec::new();
    while directory.starts_with(ENTRY_SIGNATURE) && directory.len() >= ENTRY_HEADER_SIZE {
        let length_at = |at: usize| u16::from_le_bytes([directory[at], directory[at + 1]]);
        let [name_length, extra, comment] = ENTRY_LENGTHS.map(length_at).map(usize::from);
        let size = ENTRY_HEADER_SIZE + name_length + extra + comment;
        let Some(entry) = directory.split_off_mut(..size) else {
            break;
        };
        let name = &mut entry[ENTRY_HEADER_SIZE..][..name_length];
        names.push(name.to_vec());
        let number = format!("{:0name_length$x}", names.len());
        name.copy_from_slice(&number.as_bytes()[number.len() - name_length..]);
    }
    names
}

impl ZipArchive {
    /// Reads the archive's index.
    fn open(file: SharedFile) -> Result<Self> {
        zip::ZipArchive::new(file).map(Self).map_err(damage_error)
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
    compression::damage_error("zip", cause)
}
