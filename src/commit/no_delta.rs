//! Stands in for `delta` in a build without that feature.

use super::committer::Committer;
use super::transaction::DeltaRequest;
use super::vacuum::{VacuumReport, VacuumRequest};
use crate::delta::missing_feature_error;
use crate::error::Result;

/// Fails, and says which feature is needed.
pub fn begin(
    store: Box<dyn Committer>,
    _request: DeltaRequest,
    _run_id: &str,
) -> Result<Option<Box<dyn Committer>>> {
    Err(missing_feature_error(&store.target().location))
}

/// Fails in the same way.
pub fn vacuum(request: &VacuumRequest) -> Result<VacuumReport> {
    Err(missing_feature_error(&request.table))
}
