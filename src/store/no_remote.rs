//! Stands in for `remote` in a build without that feature.

use std::io::Read;
use std::ops::Range;

use bytes::Bytes;

use super::{Address, FileEntry};
use crate::error::{Error, Result};

/// The error for any use of a remote address, which says how to get a build that has the feature.
pub fn missing_feature_error(address: &Address) -> Error {
    Error::usage(format!("this build of fastetl cannot reach {address}")).with_help(
        "the `remote` feature brings S3, Azure, HDFS and HTTP: build with `--features remote`",
    )
}

pub fn find(address: &Address) -> Result<Vec<FileEntry>> {
    Err(missing_feature_error(address))
}

pub fn is_folder(address: &Address) -> std::io::Result<bool> {
    Err(missing_feature_error(address).into())
}

pub fn list_folders(address: &Address) -> Result<Vec<String>> {
    Err(missing_feature_error(address))
}

pub fn open(address: &Address, _offset: u64, _memory: usize) -> Result<Box<dyn Read + Send>> {
    Err(missing_feature_error(address))
}

pub fn read_range(address: &Address, _range: Range<u64>) -> Result<Bytes> {
    Err(missing_feature_error(address))
}

pub fn default_hdfs_root() -> Option<String> {
    None
}
