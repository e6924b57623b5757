//! One run's output, in whichever store: the files that it has begun and finished, and their commit.

use std::hash::{BuildHasher, RandomState};
use std::io::{self, Write};
use std::path::{Component, Path, PathBuf};
use std::sync::{Arc, Mutex};

use super::existing::Existing;
use super::mode::{Mode, Shape};
use super::stage::{Sink, Stage};
use super::target::Request;
use super::{local, remote, stream};
use crate::error::{Error, Result};
use crate::runtime::{check_cancelled, lock};
use crate::store::{Entry, Location};

#[derive(Default)]
struct Ledger {
    finished: Vec<PathBuf>,
    open: usize,
}

/// One run's output. Dropping it undoes everything.
pub struct Transaction {
    stage: Box<dyn Stage>,
    tag: String,
    ledger: Arc<Mutex<Ledger>>,
}

impl Transaction {
    /// Clears what killed runs left, and checks that `mode` allows writing to `target`.
    /// Gives `None` if the mode is `ignore` and there is data.
    pub fn begin(
        target: &Location,
        shape: Shape,
        mode: Mode,
        inputs: &[Location],
    ) -> Result<Option<Self>> {
        let tag = new_tag();
        let request = Request {
            location: target.clone(),
            shape,
            mode,
        };
        let stage = match target.as_remote() {
            Some(address) => remote::begin(address, request, inputs, &tag)?,
            None if crate::store::is_stream(target.path()) => Some(stream::begin(request)),
            None => local::begin(request, inputs, &tag)?,
        };
        Ok(stage.map(|stage| Self {
            stage,
            tag,
            ledger: Arc::default(),
        }))
    }

    /// For `append` and `overwrite-partitions`, the data that was there at the start.
    pub fn existing(&self) -> Option<Existing> {
        self.stage.target().existing()
    }

    /// Goes into part files' names, so that runs never collide. Later runs' tags sort later.
    pub fn unique_tag(&self) -> &str {
        &self.tag
    }

    /// Starts the file at `relative` in the dataset, or with `""` the single file.
    pub fn create(&self, relative: &str) -> Result<NewFile> {
        let (relative, shown) = self.place(relative)?;
        let sink = self
            .stage
            .create(&relative)
            .map_err(|cause| Error::io(format_args!("write {shown}"), cause))?;
        lock(&self.ledger).open += 1;
        Ok(NewFile {
            sink,
            relative,
            shown,
            ledger: Arc::clone(&self.ledger),
        })
    }

    /// A folder in the target's store, where other machines can leave files for [`Self::adopt`].
    /// No reader sees it, and it goes when this run does.
    pub fn workshop(&self) -> Result<Location> {
        self.stage
            .workshop()
            .map_err(|cause| self.stage.target().failure(cause))
    }

    /// Takes a finished file of the workshop as if it had been created at `relative`.
    pub fn adopt(&self, file: &Entry, relative: &str) -> Result<()> {
        check_cancelled()?;
        let (path, shown) = self.place(relative)?;
        let failure = |cause| Error::io(format_args!("write {shown}"), cause);
        if self.stage.adopt(file, &path).map_err(failure)? {
            lock(&self.ledger).finished.push(path);
            return Ok(());
        }
        let mut copy = self.create(relative)?;
        io::copy(&mut file.location.open(0)?, &mut copy).map_err(failure)?;
        copy.finish()
    }

    /// A new file's path in the target, and its whole name for messages.
    fn place(&self, relative: &str) -> Result<(PathBuf, Location)> {
        let target = self.stage.target();
        let shown = target.location.join(relative);
        if !Path::new(relative)
            .components()
            .all(|part| matches!(part, Component::Normal(_)))
        {
            return Err(Error::usage(format!(
                "{shown} lies outside {}",
                target.location
            )));
        }
        let relative = PathBuf::from(match (relative, target.shape) {
            // One file that joins a folder, such as Spark's `sales.parquet/`.
            ("", Shape::Dataset) => format!("part-00000-{}.parquet", self.tag),
            _ => relative.to_owned(),
        });
        Ok((relative, shown))
    }

    /// Forgets all that was created. No [`NewFile`] may still be open.
    pub fn discard_files(&self) -> Result<()> {
        self.take_files()?;
        self.stage.discard()
    }

    /// Makes the finished files visible. After an error, the target is as it was.
    pub fn commit(mut self) -> Result<()> {
        check_cancelled()?;
        let mut files = self.take_files()?;
        files.sort();
        self.stage.publish(&files)
    }

    fn take_files(&self) -> Result<Vec<PathBuf>> {
        let mut ledger = lock(&self.ledger);
        if ledger.open > 0 {
            return Err(self
                .stage
                .target()
                .failure(io::Error::other("a file is still being written")));
        }
        Ok(std::mem::take(&mut ledger.finished))
    }
}

/// A file being written, unbuffered. Dropped unfinished, it is no part of the output.
pub struct NewFile {
    sink: Box<dyn Sink>,
    relative: PathBuf,
    shown: Location,
    ledger: Arc<Mutex<Ledger>>,
}

impl NewFile {
    pub fn finish(mut self) -> Result<()> {
        self.sink.finish().map_err(|cause| self.failure(cause))?;
        lock(&self.ledger)
            .finished
            .push(std::mem::take(&mut self.relative));
        Ok(())
    }

    fn failure(&self, cause: io::Error) -> Error {
        Error::io(format_args!("write {}", self.shown), cause)
    }
}

impl Write for NewFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.sink
            .write(bytes)
            .map_err(|cause| io::Error::new(cause.kind(), self.failure(cause)))
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Drop for NewFile {
    fn drop(&mut self) {
        lock(&self.ledger).open -= 1;
    }
}

/// The time in milliseconds, then 40 random bits, in hexadecimal.
pub(super) fn new_tag() -> String {
    let millis = std::time::UNIX_EPOCH
        .elapsed()
        .unwrap_or_default()
        .as_millis();
    format!(
        "{millis:011x}{:010x}",
        RandomState::new().hash_one(std::process::id()) >> 24
    )
}
