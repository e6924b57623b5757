//! Writes straight into a device or a FIFO, where nothing can be staged and nothing replaced.

use std::fs::File;
use std::io;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};

use super::stage::{Sink, Stage};
use super::target::{Request, Target};
use crate::error::Result;

struct Stream {
    target: Target,
    used: AtomicBool,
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
