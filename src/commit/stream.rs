//! Writes straight into a device or a FIFO, where nothing can be staged and nothing replaced.

use std::fs::File;
use std::io;
use std::os::unix::fs::MetadataExt;
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};

use super::committer::{Committer, FileSink};
use super::staged::StagedFiles;
use super::target::{CommitRequest, Target};
use crate::error::Result;

struct StreamCommitter {
    target: Target,
    was_opened: AtomicBool,
}

/// Starts a run on a device or a FIFO. The mode makes no difference there.
pub fn begin(request: CommitRequest) -> Box<dyn Committer> {
    tracing::debug!(output = %request.location, "the target is a pipe or a device, so nothing is staged");
    let path = request.location.path().to_owned();
    Box::new(StreamCommitter {
        target: Target::new(request, path, Vec::new()),
        was_opened: AtomicBool::new(false),
    })
}

impl Committer for StreamCommitter {
    fn target(&self) -> &Target {
        &self.target
    }

    fn create(&self, _relative: &Path) -> io::Result<Box<dyn FileSink>> {
        let was_opened = self.was_opened.swap(true, Ordering::Relaxed);
        if was_opened && !is_null_device(&self.target.path) {
            return Err(io::Error::other(
                "a pipe or a device takes one file, once; write to a path, or to -",
            ));
        }
        let file = File::options().append(true).open(&self.target.path)?;
        Ok(Box::new(file))
    }

    fn discard(&self) -> Result<()> {
        Ok(())
    }

    fn commit(&mut self, _staged: &StagedFiles) -> Result<()> {
        Ok(())
    }
}

impl FileSink for File {
    fn finish(&mut self) -> io::Result<()> {
        Ok(())
    }
}

fn is_null_device(path: &Path) -> bool {
    let device = |path: &Path| path.metadata().ok().map(|metadata| metadata.rdev());
    device(path) == device(Path::new("/dev/null"))
}
