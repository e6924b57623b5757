//! Commits to S3, Azure and HDFS. This is the part of `commit` that needs the `remote` feature.
//!
//! Not all of them have locks, so all use a `lease`. `fs` lets the checks of a target inspect them.

mod bucket;
mod fs;
mod hdfs;
mod lease;
#[cfg(test)]
mod tests;

use std::path::PathBuf;

use self::fs::RemoteFs;
use super::committer::Committer;
use super::delegation::Delegation;
use super::mode::{Mode, OutputShape, TableFormat};
use super::target::{CommitRequest, Target};
use crate::error::{Error, Result};
use crate::store::remote::{Connection, connect};
use crate::store::{Address, Location, Service};

/// Starts a run on the target at `address`. Returns `None` if the mode is `ignore` and there is
/// data.
pub fn begin(
    address: &Address,
    request: CommitRequest,
    inputs: &[Location],
    run_id: &str,
) -> Result<Option<Box<dyn Committer>>> {
    let inputs = inputs
        .iter()
        .filter_map(Location::as_remote)
        .filter(|input| may_share_store(input, address))
        .map(|input| PathBuf::from(&input.path))
        .collect();
    let target = Target::new(request, PathBuf::from(&address.path), inputs);
    match connect(address)? {
        Connection::Bucket(bucket) => bucket::begin(RemoteFs::new(bucket, address), target, run_id),
        Connection::Hdfs(cluster) => hdfs::begin(RemoteFs::new(cluster, address), target, run_id),
        Connection::Web(_) => Err(Error::usage(format!(
            "cannot write to {address}: a web URL can only be read"
        ))
        .with_help("write to a local path, s3://, az:// or hdfs://")),
    }
}

/// Starts to stage files for another machine's run. `id` is unique to this call.
pub fn begin_delegated(delegation: &Delegation, id: &str) -> Result<Box<dyn Committer>> {
    let location = &delegation.target;
    let connection = location.as_remote().map(connect).transpose()?;
    let Some(Connection::Bucket(bucket)) = connection else {
        return Err(Error::usage(format!("{location} takes no uploads")));
    };
    // The driver has checked the mode, and its naming gives a single file the right path.
    let request = CommitRequest {
        location: location.clone(),
        shape: OutputShape::File,
        mode: Mode::Error,
        format: TableFormat::Parquet,
    };
    let target = Target::new(request, location.path().to_owned(), Vec::new());
    Ok(bucket::begin_delegated(
        bucket,
        target,
        delegation.scratch_dir.path(),
        id,
    ))
}

/// `s3://` and `s3a://` name one store, and an HDFS cluster or an Azure account has many names. So
/// any two of those count as the same: refusing a safe overwrite is better than deleting an input.
fn may_share_store(a: &Address, b: &Address) -> bool {
    a.service == b.service && (a.service == Service::Hdfs || a.bucket() == b.bucket())
}
