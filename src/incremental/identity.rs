//! The name by which a table knows an input file, and the stamp that shows whether it was touched.

use std::collections::HashMap;
use std::fs::{self, Metadata};
use std::io;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf, absolute};
use std::time::UNIX_EPOCH;

use crate::error::{Error, Result};
use crate::store::{Address, Location, Service, remote};

/// The coarsest clock of a file system, which is FAT's.
const COARSEST_TICK_SECONDS: u64 = 2;

/// What is known of a file without opening it.
pub struct FileIdentity {
    /// Its absolute path or its URL, in one spelling.
    pub name: String,
    /// Changes whenever the bytes do, and often when they do not. `None` if nothing is that sure.
    pub stamp: Option<String>,
}

/// Identifies files. It remembers their folders, since resolving one takes a call for each level.
#[derive(Default)]
pub struct Identifier {
    real_folders: HashMap<PathBuf, PathBuf>,
    roots: HashMap<String, String>,
}

impl Identifier {
    /// The identity of a file that has just been listed.
    pub fn identify(&mut self, location: &Location) -> Result<FileIdentity> {
        match location.as_remote() {
            Some(address) => Ok(self.identify_remote(address)),
            None => self
                .identify_local(location.path())
                .map_err(|cause| Error::io(format_args!("read {location}"), cause)),
        }
    }

    fn identify_local(&mut self, path: &Path) -> io::Result<FileIdentity> {
        let path = absolute(path)?;
        let mut metadata = fs::symlink_metadata(&path)?;
        let real_path = match path.parent().zip(path.file_name()) {
            Some((folder, name)) if !metadata.is_symlink() => self.real_folder(folder)?.join(name),
            _ => {
                metadata = fs::metadata(&path)?;
                path.canonicalize()?
            }
        };
        Ok(FileIdentity {
            name: path_text(&real_path),
            stamp: local_stamp(&metadata),
        })
    }

    fn real_folder(&mut self, folder: &Path) -> io::Result<&Path> {
        if !self.real_folders.contains_key(folder) {
            self.real_folders
                .insert(folder.into(), folder.canonicalize()?);
        }
        Ok(&self.real_folders[folder])
    }

    fn identify_remote(&mut self, address: &Address) -> FileIdentity {
        let root = self.roots.entry(address.root.clone());
        let root = root.or_insert_with(|| usual_root(address));
        let version = address.version.as_ref();
        FileIdentity {
            name: format!("{root}{}", address.path),
            stamp: version.and_then(|version| version.change_tag.clone()),
        }
    }
}

/// The one spelling of a store that has several.
fn usual_root(address: &Address) -> String {
    match address.service {
        Service::S3 => format!("s3://{}", address.authority()),
        Service::Azure => {
            let account = address.azure_account().unwrap_or_default();
            format!("az://{}@{account}", address.bucket()).to_lowercase()
        }
        Service::Hdfs if address.authority().is_empty() => {
            let root = remote::default_hdfs_root().unwrap_or_else(|| address.root.clone());
            root.to_lowercase()
        }
        Service::Hdfs | Service::Web(_) => address.root.to_lowercase(),
    }
}

/// Bytes that are not UTF-8 become `\xNN`, so that different paths stay different.
fn path_text(path: &Path) -> String {
    let mut text = String::new();
    for chunk in path.as_os_str().as_bytes().utf8_chunks() {
        text.push_str(chunk.valid());
        text.extend(chunk.invalid().escape_ascii().map(char::from));
    }
    text
}

/// A program can set the time of modification back, but not the time of the inode's last change.
fn local_stamp(metadata: &Metadata) -> Option<String> {
    // With a clock of whole seconds, the file could be written again and keep these times.
    let now = UNIX_EPOCH.elapsed().unwrap_or_default().as_secs();
    let is_recent = now.abs_diff(metadata.ctime().unsigned_abs()) <= COARSEST_TICK_SECONDS;
    if metadata.ctime_nsec() == 0 && is_recent {
        return None;
    }
    Some(format!(
        "{}.{:09} {}.{:09}",
        metadata.mtime(),
        metadata.mtime_nsec(),
        metadata.ctime(),
        metadata.ctime_nsec()
    ))
}

#[cfg(test)]
mod tests {
    use std::ffi::OsStr;
    use std::os::unix::fs::symlink;

    use super::*;

    fn name_of(spelling: &str) -> String {
        let location = Location::parse(spelling).unwrap();
        Identifier::default().identify(&location).unwrap().name
    }

    #[test]
    fn every_spelling_of_a_path_gives_one_name() {
        let folder = tempfile::tempdir().unwrap();
        let root = folder.path().canonicalize().unwrap();
        fs::create_dir(root.join("in")).unwrap();
        fs::write(root.join("in/a.csv"), "x").unwrap();
        symlink("in", root.join("linked")).unwrap();
        symlink("in/a.csv", root.join("latest")).unwrap();
        let root = root.display();
        for spelling in ["in/a.csv", "./in/../in//a.csv", "linked/a.csv", "latest"] {
            let name = name_of(&format!("{root}/{spelling}"));
            assert_eq!(name, format!("{root}/in/a.csv"));
        }
    }

    #[test]
    fn every_spelling_of_a_url_gives_one_name() {
        for (spelling, name) in [
            ("S3A://raw//In/a.csv", "s3://raw/In/a.csv"),
            ("hdfs://NN:8020/In/a", "hdfs://nn:8020/In/a"),
            (
                "https://u:pw@Example.com:443/a?sig=1",
                "https://example.com/a",
            ),
        ] {
            assert_eq!(name_of(spelling), name);
        }
    }

    #[test]
    fn paths_that_are_not_utf8_keep_different_names() {
        let name = path_text(Path::new(OsStr::from_bytes(b"/\xc3\xa9\xe9.csv")));
        assert_eq!(name, r"/é\xe9.csv");
    }
}
