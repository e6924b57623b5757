//! Finds and reads files on this machine.

use std::ffi::OsString;
use std::fs::{self, File};
use std::io::{self, Read, Seek, SeekFrom};
use std::ops::Range;
use std::os::unix::fs::{FileTypeExt, MetadataExt};
use std::path::Path;

use bytes::Bytes;

use super::names::{invalid_glob_error, is_glob, is_hidden, is_hidden_match};
use super::{FileEntry, Location};
use crate::error::{Error, Result};
use crate::runtime::{MB, check_cancelled};

/// Whether `path` is a FIFO, a device or an open descriptor. Such a thing is read or written
/// directly, and must never be replaced.
pub fn is_stream(path: &Path) -> bool {
    // These name an open descriptor, even when the shell has pointed it at a plain file.
    const DESCRIPTORS: [&str; 5] = [
        "/dev/stdin",
        "/dev/stdout",
        "/dev/stderr",
        "/dev/fd",
        "/proc/self/fd",
    ];
    if DESCRIPTORS.iter().any(|name| path.starts_with(name)) {
        return true;
    }
    let file_type = path.metadata().map(|metadata| metadata.file_type());
    file_type.is_ok_and(|file_type| file_type.is_fifo() || file_type.is_char_device())
}

fn read_error(path: &Path) -> impl Fn(io::Error) -> Error {
    move |cause| Error::io(format_args!("read {}", path.display()), cause)
}

/// Opens a file for reading from `offset`.
pub fn open(path: &Path, offset: u64) -> Result<File> {
    let mut file = File::open(path).map_err(read_error(path))?;
    // A FIFO cannot seek, not even to where it is.
    if offset > 0 {
        file.seek(SeekFrom::Start(offset))
            .map_err(read_error(path))?;
    }
    Ok(file)
}

/// Reads the bytes in `range`, or fewer if the file ends first.
pub fn read_range(path: &Path, range: Range<u64>) -> Result<Bytes> {
    let file = open(path, range.start)?;
    let length = range.end - range.start;
    // The range may reach far past the file's end, so its length is not all allocated at once.
    let mut bytes = Vec::with_capacity(length.min(MB as u64) as usize);
    file.take(length)
        .read_to_end(&mut bytes)
        .map_err(read_error(path))?;
    Ok(bytes.into())
}

/// The files that a path or a glob names, sorted. Folders are searched to any depth.
pub fn find(path: &Path) -> Result<Vec<FileEntry>> {
    let mut walker = FolderWalker::default();
    // A file that really is called `sales[1].csv` is not a pattern.
    let is_pattern = |text: &&str| is_glob(text) && path.symlink_metadata().is_err();
    let Some(pattern) = path.to_str().filter(is_pattern) else {
        walker.visit(path)?;
        return Ok(walker.files);
    };
    for matched in glob::glob(pattern).map_err(|cause| invalid_glob_error(pattern, cause))? {
        match matched {
            Ok(matched) if is_hidden_match(path, &matched) => {}
            Ok(matched) => walker.visit(&matched)?,
            Err(error) if is_hidden_match(path, error.path()) => {}
            Err(error) => return Err(read_error(error.path())(error.error().kind().into())),
        }
    }
    // `**/*` matches a folder and also its files, which are then found twice.
    let mut files = walker.files;
    files.sort_by(|a, b| a.location.path().cmp(b.location.path()));
    files.dedup_by(|a, b| a.location == b.location);
    Ok(files)
}

/// Collects files in sorted order, following symbolic links and skipping hidden names.
#[derive(Default)]
struct FolderWalker {
    /// The device and inode of each folder being visited, so that a link back to one is not
    /// followed.
    ancestors: Vec<(u64, u64)>,
    files: Vec<FileEntry>,
}

impl FolderWalker {
    fn visit(&mut self, path: &Path) -> Result<()> {
        check_cancelled()?;
        let metadata = fs::metadata(path).map_err(read_error(path))?;
        if !metadata.is_dir() {
            self.files.push(FileEntry {
                location: Location::local(path),
                size: metadata.is_file().then_some(metadata.len()),
            });
            return Ok(());
        }
        let identity = (metadata.dev(), metadata.ino());
        if self.ancestors.contains(&identity) {
            return Ok(());
        }
        self.ancestors.push(identity);
        for name in sorted_names(path).map_err(read_error(path))? {
            if !is_hidden(&name.to_string_lossy()) {
                self.visit(&path.join(name))?;
            }
        }
        self.ancestors.pop();
        Ok(())
    }
}

fn sorted_names(folder: &Path) -> io::Result<Vec<OsString>> {
    let mut names = Vec::new();
    for entry in fs::read_dir(folder)? {
        names.push(entry?.file_name());
    }
    names.sort();
    Ok(names)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn found_in(files: &[&str], pattern: &str) -> Vec<String> {
        let root = tempfile::tempdir().unwrap();
        for file in files.iter().map(|file| root.path().join(file)) {
            fs::create_dir_all(file.parent().unwrap()).unwrap();
            fs::write(file, "x").unwrap();
        }
        let found = find(&root.path().join(pattern)).unwrap();
        let relative = |entry: &FileEntry| {
            let path = entry.location.path().strip_prefix(&root).unwrap();
            path.display().to_string()
        };
        found.iter().map(relative).collect()
    }

    #[test]
    fn folders_and_globs_are_sorted_and_leave_out_hidden_names() {
        let files = [
            "d/b",
            "d/a/z",
            "d/_SUCCESS",
            "d/.b.crc",
            "d/_tmp/c",
            "d/_k=1/c",
        ];
        for pattern in ["d", "d/*", "d/**/*"] {
            assert_eq!(
                found_in(&files, pattern),
                ["d/_k=1/c", "d/a/z", "d/b"],
                "{pattern}"
            );
        }
        assert_eq!(found_in(&files, "d/_t*/*"), ["d/_tmp/c"]);
    }

    #[test]
    fn a_name_with_brackets_is_not_a_glob_if_it_exists() {
        assert_eq!(found_in(&["a[1].csv", "a1.csv"], "a[1].csv"), ["a[1].csv"]);
    }

    #[test]
    fn a_link_to_a_folder_above_repeats_no_file() {
        let root = tempfile::tempdir().unwrap();
        fs::write(root.path().join("a"), "abc").unwrap();
        std::os::unix::fs::symlink(".", root.path().join("again")).unwrap();
        assert_eq!(find(root.path()).unwrap().len(), 1);
        assert_eq!(
            read_range(&root.path().join("a"), 1..u64::MAX).unwrap(),
            "bc"
        );
    }
}
