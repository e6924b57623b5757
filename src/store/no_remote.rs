//! Stands in for `remote` in a build without that feature.

use std::io::Read;
use std::ops::Range;

use bytes::Bytes;

use super::{Address, Entry};
use crate::error::{Error, Result};

pub fn missing(address: &Address) -> Error {
    Error::usage(format!("this build of fastetl cannot reach {address}"))
        .with_help("the `remote` feature brings S3, HDFS and HTTP: build with `--features remote`")
}

pub fn find(address: &Address) -> Result<Vec<Entry>> {
    Err(missing(address))
}

pub fn open(address: &Address, _offset: u64) -> Result<Box<dyn Read + Send>> {
    Err(missing(address))
}

pub fn read_range(address: &Address, _range: Range<u64>) -> Result<Bytes> {
    Err(missing(address))
}
