//! Uploads files on a worker, for a run on another machine to commit. See `commit::delegation`.

use std::collections::HashMap;
use std::io;
use std::path::Path;
use std::sync::Arc;

use super::requests::PendingContent;
use super::uploads::{UPLOAD_LOG_PREFIX, Uploads};
use super::writer::UploadSink;
use crate::commit::committer::{Committer, FileSink};
use crate::commit::delegation::UploadReceipt;
use crate::commit::paths::join_relative;
use crate::commit::remote::fs::path_string;
use crate::commit::staged::StagedFiles;
use crate::commit::target::Target;
use crate::error::Result;
use crate::store::remote::Bucket;

/// It takes no lease, because the run that it works for holds one. That run deletes its logs too.
struct DelegatedCommitter {
    target: Target,
    uploads: Arc<Uploads>,
}

/// Starts to upload files to `target`. Their logs go to `scratch_dir`, under the unique name `id`.
pub fn begin_delegated(
    bucket: Bucket,
    target: Target,
    scratch_dir: &Path,
    id: &str,
) -> Box<dyn Committer> {
    tracing::debug!(output = %target.location, "uploading files for the driver to complete");
    let log_prefix = scratch_dir.join(format!("{id}.{UPLOAD_LOG_PREFIX}"));
    let uploads = Uploads::new(bucket, path_string(&log_prefix));
    Box::new(DelegatedCommitter { target, uploads })
}

impl Committer for DelegatedCommitter {
    fn target(&self) -> &Target {
        &self.target
    }

    fn create(&self, relative: &Path) -> io::Result<Box<dyn FileSink>> {
        let path = join_relative(&self.target.path, relative);
        Ok(Box::new(UploadSink::new(&self.uploads, &path)))
    }

    fn limit_transfers(&mut self, bytes: usize) {
        self.uploads.limit_bytes_in_flight(bytes);
    }

    fn discard(&self) -> Result<()> {
        self.uploads
            .abort_all()
            .map_err(|cause| self.target.write_error(cause))
    }

    fn hand_over(&self, staged: &StagedFiles) -> io::Result<Vec<UploadReceipt>> {
        self.uploads.wait_until_sent()?;
        let mut by_path = HashMap::new();
        for file in self.uploads.finished_files() {
            if let PendingContent::Parts { id, parts } = file.content {
                by_path.insert(file.path, UploadReceipt { id, parts });
            }
        }
        let mut receipts = Vec::new();
        for file in &staged.files {
            let path = path_string(&join_relative(&self.target.path, &file.relative));
            let receipt = by_path.remove(&path);
            receipts.push(
                receipt.ok_or_else(|| io::Error::other(format!("{path} was written twice")))?,
            );
        }
        self.uploads.forget_finished();
        Ok(receipts)
    }

    fn commit(&mut self, _staged: &StagedFiles) -> Result<()> {
        let cause = io::Error::other("only the driver can commit a task's files");
        Err(self.target.write_error(cause))
    }
}

impl Drop for DelegatedCommitter {
    fn drop(&mut self) {
        let _ = self.uploads.abort_all();
    }
}
