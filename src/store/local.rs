//! Finds and reads files on this machine.

use std::fs::{self, File};
use std::io::{self, Read, Seek, SeekFrom};
use std::ops::Range;
use std::os::unix::fs::{FileTypeExt, MetadataExt};
use std::path::Path;

use bytes::Bytes;

use super::names::{bad_glob, hidden_from_glob, is_glob, is_hidden};
use super::{Entry, Location};
use crate::error::{Error, Result};
use crate::runtime::{MB, check_cancelled};

/// Whether `path` is something to read from or write into as it is, which must never be replaced.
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
    path.metadata()
        .is_ok_and(|found| found.file_type().is_fifo() || found.file_type().is_char_device())
}

fn unreadable(path: &Path) -> impl Fn(io::Error) -> Error {
    move |cause| Error::io(format_args!("read {}", path.display()), cause)
}

pub fn open(path: &Path, offset: u64) -> Result<File> {
    let mut file = File::open(path).map_err(unreadable(path))?;
    // A FIFO cannot seek, not even to where it is.
    if offset > 0 {
        file.seek(SeekFrom::Start(offset))
            .map_err(unreadable(path))?;
    }
    Ok(file)
}

pub fn read_range(path: &Path, range: Range<u64>) -> Result<Bytes> {
    let file = open(path, range.start)?;
    // The range may reach far past the file's end.
    let mut bytes = Vec::with_capacity((range.end - range.start).min(MB as u64) as usize);
    file.take(range.end - range.start)
        .read_to_end(&mut bytes)
        .map_err(unreadable(path))?;
    Ok(bytes.into())
}

pub fn find(path: &Path) -> Result<Vec<Entry>> {
    let mut found = Vec::new();
    // A file that really is called `sales[1].csv` is not a pattern.
    let Some(pattern) = path
        .to_str()
        .filter(|text| is_glob(text) && path.symlink_metadata().is_err())
    else {
        collect(path, &mut Vec::new(), &mut found)?;
        return Ok(found);
    };
    for matched in glob::glob(pattern).map_err(|cause| bad_glob(pattern, cause))? {
        match matched {
            Ok(matched) if hidden_from_glob(path, &matched) => {}
            Ok(matched) => collect(&matched, &mut Vec::new(), &mut found)?,
            Err(failure) if hidden_from_glob(path, failure.path()) => {}
            Err(failure) => return Err(unreadable(failure.path())(failure.error().kind().into())),
        }
    }
    // `**/*` matches a folder and its files too.
    found.sort_by(|a, b| a.location.path().cmp(b.location.path()));
    found.dedup_by(|a, b| a.location == b.location);
    Ok(found)
}

/// `above` identifies the folders being walked, so that a link back to one of them is not followed.
fn collect(path: &Path, above: &mut Vec<(u64, u64)>, found: &mut Vec<Entry>) -> Result<()> {
    check_cancelled()?;
    let metadata = fs::metadata(path).map_err(unreadable(path))?;
    if !metadata.is_dir() {
        found.push(Entry {
            location: Location::local(path),
            size: metadata.is_file().then_some(metadata.len()),
        });
        return Ok(());
    }
    let identity = (metadata.dev(), metadata.ino());
    if above.contains(&identity) {
        return Ok(());
    }
    let mut names: Vec<_> = fs::read_dir(path)
        .and_then(|listing| listing.map(|entry| Ok(entry?.file_name())).collect())
        .map_err(unreadable(path))?;
    names.sort();
    above.push(identity);
    for name in names
        .iter()
        .filter(|name| !is_hidden(&name.to_string_lossy()))
    {
        collect(&path.join(name), above, found)?;
    }
    above.pop();
    Ok(())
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
        let relative = |entry: &Entry| {
            entry
                .location
                .path()
                .strip_prefix(&root)
                .unwrap()
                .display()
                .to_string()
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
