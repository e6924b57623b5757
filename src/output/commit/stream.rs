//! Writes straight into a device or a FIFO, where nothing can be staged and nothing replaced.

use std::fs::File;
use std::io;
use std::os::unix::fs::{FileTypeExt, MetadataExt};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};

use super::stage::{Sink, Stage};
use super::target::{Request, Target};
use crate::error::Result;

struct Stream {
    target: Target,
    used: AtomicBool,
}

/// Whether `path` is something to read from or write into as it is, which must never be replaced.
pub fn is_stream(path: &Path) -> bool {
    // These name an open descriptor, even when the shell has pointed it at a plain file.
    [
        "/dev/stdin",
        "/dev/stdout",
        "/dev/stderr",
        "/dev/fd",
        "/proc/self/fd",
    ]
    .iter()
    .any(|name| path.starts_with(name))
        || path
            .metadata()
            .is_ok_and(|found| found.file_type().is_fifo() || found.file_type().is_char_device())
}

fn is_null(path: &Path) -> bool {
    let device = |path: &Path| path.metadata().ok().map(|metadata| metadata.rdev());
    device(path) == device(Path::new("/dev/null"))
}

pub fn begin(request: Request) -> Box<dyn Stage> {
    let path = request.location.path().to_owned();
    Box::new(Stream {
        target: Target::new(request, path, Vec::new()),
        used: AtomicBool::new(false),
    })
}

impl Stage for Stream {
    fn target(&self) -> &Target {
        &self.target
    }

    fn create(&self, _: &Path) -> io::Result<Box<dyn Sink>> {
        if self.used.swap(true, Ordering::Relaxed) && !is_null(&self.target.path) {
            return Err(io::Error::other(
                "a pipe or a device takes one file, once; write to a path, or to -",
            ));
        }
        Ok(Box::new(
            File::options().append(true).open(&self.target.path)?,
        ))
    }

    fn discard(&self) -> Result<()> {
        Ok(())
    }

    fn publish(&mut self, _: &[PathBuf]) -> Result<()> {
        Ok(())
    }
}

impl Sink for File {
    fn finish(&mut self) -> io::Result<()> {
        Ok(())
    }
}
