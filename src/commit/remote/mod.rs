//! Commits to S3 and HDFS: the `remote` feature's half of `commit`.

mod hdfs;
mod hdfs_writer;
mod lease;
mod s3;
mod s3_journal;
mod s3_requests;
mod s3_writer;
#[cfg(test)]
mod tests;
mod trees;
mod upload;

use std::path::PathBuf;

use super::stage::Stage;
use super::target::{Request, Target};
use crate::error::{Error, Result};
use crate::store::remote::{Connection, connect};
use crate::store::{Address, Location};

pub fn begin(
    address: &Address,
    request: Request,
    inputs: &[Location],
    tag: &str,
) -> Result<Option<Box<dyn Stage>>> {
    // `s3://` and `s3a://` are one store, and a cluster has many names: better to refuse too much.
    let bucket = |address: &Address| address.root.rsplit('/').next().map(str::to_owned);
    let in_same_store = |input: &&Address| {
        input.service == address.service
            && (address.root.starts_with("hdfs") || bucket(input) == bucket(address))
    };
    let inputs = inputs
        .iter()
        .filter_map(Location::as_remote)
        .filter(in_same_store);
    let inputs = inputs.map(|input| PathBuf::from(&input.path)).collect();
    let target = Target::new(request, address.path.clone().into(), inputs);
    match connect(address)? {
        Connection::S3(bucket) => s3::begin(bucket, address, target, tag),
        Connection::Hdfs(cluster) => hdfs::begin(cluster, address, target, tag),
        Connection::Web(_) => Err(Error::usage(format!(
            "cannot write to {address}: a web URL can only be read"
        ))
        .with_help("write to a local path, s3:// or hdfs://")),
    }
}
