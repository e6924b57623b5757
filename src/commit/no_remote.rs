//! Stands in for `remote` in a build without that feature.

use super::committer::Committer;
use super::target::CommitRequest;
use crate::error::Result;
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
