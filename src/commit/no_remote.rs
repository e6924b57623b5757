//! Stands in for `remote` in a build without that feature.

use super::committer::Committer;
use super::delegation::Delegation;
use super::target::CommitRequest;
use crate::error::{Error, Result};
use crate::store::{self, Address, Location};

/// Fails, and says which feature is needed.
pub fn begin(
    address: &Address,
    _request: CommitRequest,
    _inputs: &[Location],
    _run_id: &str,
) -> Result<Option<Box<dyn Committer>>> {
    Err(store::remote::missing_feature_error(address))
}

/// Fails, as only a remote store takes uploads.
pub fn begin_delegated(_delegation: &Delegation, _id: &str) -> Result<Box<dyn Committer>> {
    let error = Error::usage("the workers' fastetl was built without remote stores");
    Err(error.with_help("give --spark-binary a build with the remote feature"))
}
