//! Puts new files at a target, all or nothing, in one of five save modes.
//!
//! Files are staged out of readers' sight, and old data is touched only in [`Transaction::commit`].
//! Runs on one target stage side by side and commit one at a time, so the target is judged twice:
//! at the start, to fail early, and again when it is this run's turn.

mod disk;
#[cfg(test)]
mod faults;
mod grow;
mod journal;
mod local;
mod plan;
#[cfg_attr(not(feature = "remote"), path = "no_remote.rs")]
mod remote;
mod stream;
mod target;
#[cfg(test)]
mod tests;
mod tree;
mod yard;

pub use self::stream::is_stream;
use std::{
    hash::{BuildHasher, RandomState},
    io::{self, Write},
    path::{Component, Path, PathBuf},
    sync::{Arc, Mutex},
};

use crate::{
    error::{Error, Result},
    interrupt,
    layout::choice,
    schedule::lock,
    store::{Entry, Location},
};

choice! {
    /// What to do when the target holds data already.
    Mode {
        /// Stop with an error
        #[value(alias = "errorifexists")]
        #[serde(alias = "errorifexists")]
        Error,
        /// Replace all of it
        Overwrite,
        /// Replace the partitions that get new rows, and keep the others
        OverwritePartitions,
        /// Add to it
        Append,
        /// Leave it, and write nothing
        Ignore,
    }
}

impl Mode {
    /// Whether new data will lie beside old, and so must match it.
    fn merges(self) -> bool {
        matches!(self, Self::Append | Self::OverwritePartitions)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shape {
    File,
    Dataset,
}

/// The data that new rows have to match.
#[derive(Clone, Debug)]
pub struct Existing {
    /// One of its Parquet files.
    pub file: Entry,
    /// Its partition columns, outermost first, unescaped.
    pub partition_by: Vec<String>,
    /// For each of them, its values that are not null.
    pub partition_values: Vec<Vec<String>>,
    /// The file is a dataset's only one, and has no rows. Partitions may take its place.
    pub is_placeholder: bool,
}

/// The marker of a complete dataset.
const SUCCESS: &str = "_SUCCESS";

/// The name of a run's [workshop](Transaction::workshop), among its other files.
const WORKSHOP: &str = "work";

const UNSETTLED: &str = "the commit could not be undone either; the next run on this target will do that";

/// Where one run's files wait, in one kind of store. Dropping it removes them.
trait Stage: Send + Sync {
    fn target(&self) -> &target::Target;
    /// `relative` is empty for a single file.
    fn create(&self, relative: &Path) -> io::Result<Box<dyn Sink>>;
    fn discard(&self) -> Result<()>;
    fn workshop(&self) -> io::Result<Location> {
        Err(io::Error::other("other machines cannot write to a pipe or a device"))
    }
    /// Stages a file of the workshop. `false` if the store cannot do that without being sent its bytes.
    fn adopt(&self, _file: &Entry, _relative: &Path) -> io::Result<bool> {
        Ok(false)
    }
    /// `files` are the finished ones, sorted.
    fn publish(&mut self, files: &[PathBuf]) -> Result<()>;
}

/// A staged file. Dropping it unfinished removes it.
trait Sink: Write + Send {
    fn finish(&mut self) -> io::Result<()>;
}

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
    pub fn begin(target: &Location, shape: Shape, mode: Mode, inputs: &[Location]) -> Result<Option<Self>> {
        let tag = new_tag();
        let request = target::Request { location: target.clone(), shape, mode };
        let stage = match target.as_remote() {
            Some(address) => remote::begin(address, request, inputs, &tag)?,
            None if stream::is_stream(target.path()) => Some(stream::begin(request)),
            None => local::begin(request, inputs, &tag)?,
        };
        Ok(stage.map(|stage| Self { stage, tag, ledger: Arc::default() }))
    }

    /// For `append` and `overwrite-partitions`, the data that was there at the start.
    pub fn existing(&self) -> Result<Option<Existing>> {
        Ok(self.stage.target().existing())
    }

    /// Goes into part files' names, so that runs never collide. Later runs' tags sort later.
    pub fn unique_tag(&self) -> &str {
        &self.tag
    }

    /// Starts the file at `relative` in the dataset, or with `""` the single file.
    pub fn create(&self, relative: &str) -> Result<NewFile> {
        let (relative, shown) = self.place(relative)?;
        let sink =
            self.stage.create(&relative).map_err(|cause| Error::io(format_args!("write {shown}"), cause))?;
        lock(&self.ledger).open += 1;
        Ok(NewFile { sink, relative, shown, ledger: Arc::clone(&self.ledger) })
    }

    /// A folder in the target's store, where other machines can leave files for [`Self::adopt`].
    /// No reader sees it, and it goes when this run does.
    pub fn workshop(&self) -> Result<Location> {
        self.stage.workshop().map_err(|cause| self.stage.target().failure(cause))
    }

    /// Takes a finished file of the workshop as if it had been created at `relative`.
    pub fn adopt(&self, file: &Entry, relative: &str) -> Result<()> {
        interrupt::check()?;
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
        if !Path::new(relative).components().all(|part| matches!(part, Component::Normal(_))) {
            return Err(Error::usage(format!("{shown} lies outside {}", target.location)));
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
        interrupt::check()?;
        let mut files = self.take_files()?;
        files.sort();
        self.stage.publish(&files)
    }

    fn take_files(&self) -> Result<Vec<PathBuf>> {
        let mut ledger = lock(&self.ledger);
        if ledger.open > 0 {
            return Err(self.stage.target().failure(io::Error::other("a file is still being written")));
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
        lock(&self.ledger).finished.push(std::mem::take(&mut self.relative));
        Ok(())
    }

    fn failure(&self, cause: io::Error) -> Error {
        Error::io(format_args!("write {}", self.shown), cause)
    }
}

impl Write for NewFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.sink.write(bytes).map_err(|cause| io::Error::new(cause.kind(), self.failure(cause)))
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
fn new_tag() -> String {
    let millis = std::time::UNIX_EPOCH.elapsed().unwrap_or_default().as_millis();
    format!("{millis:011x}{:010x}", RandomState::new().hash_one(std::process::id()) >> 24)
}
