//! The rejects file: one line of JSON for each bad row, under a hidden name until the run succeeds.

use std::fs::{File, Permissions};
use std::io::{self, BufRead, BufReader, BufWriter, IsTerminal, Read, Write};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};
use tempfile::NamedTempFile;

use crate::error::{Error, Result};
use crate::store::{Location, is_stream};
use crate::wording::escape_controls;

/// What every line of a rejects file starts with.
const REJECT_START: &[u8] = b"{\"source\":";

/// One line of the rejects file. Users' programs read these keys.
#[derive(Serialize, Deserialize)]
pub struct Reject {
    /// The input's name.
    pub source: String,
    pub line: u64,
    /// `None` if the row is wrong as a whole.
    pub column: Option<String>,
    pub reason: String,
    /// The whole row.
    pub text: String,
}

impl Reject {
    /// About how many bytes it holds.
    pub fn memory_size(&self) -> usize {
        size_of::<Self>() + self.source.len() + self.reason.len() + self.text.len()
    }
}

/// A rejects file that is being written. Dropping it unpublished deletes it.
pub struct RejectsFile {
    file: BufWriter<NamedTempFile>,
    path: PathBuf,
}

impl RejectsFile {
    /// Starts the file that is to be published at `path`, which must not be one of the `inputs`,
    /// or any other file of the user's.
    pub fn create(path: &Path, inputs: &[Location]) -> Result<Self> {
        check_may_replace(path, inputs)?;
        let mut builder = tempfile::Builder::new();
        builder
            .prefix(".rejects-")
            .permissions(Permissions::from_mode(0o666));
        let file = if is_stream(path) {
            builder.tempfile()
        } else {
            let folder = path
                .parent()
                .filter(|folder| !folder.as_os_str().is_empty());
            builder.tempfile_in(folder.unwrap_or(Path::new(".")))
        };
        let file = file.map_err(|cause| write_error(path, cause))?;
        Ok(Self {
            file: BufWriter::new(file),
            path: path.into(),
        })
    }

    /// Appends one line.
    pub fn write(&mut self, reject: &Reject) -> Result<()> {
        serde_json::to_writer(&mut self.file, reject)
            .map_err(io::Error::from)
            .and_then(|()| self.file.write_all(b"\n"))
            .map_err(|cause| write_error(&self.path, cause))
    }

    /// Writes what is buffered, so that a full disk shows before the output is committed.
    pub fn flush(&mut self) -> Result<()> {
        self.file
            .flush()
            .map_err(|cause| write_error(&self.path, cause))
    }

    /// Renames the file into place, or copies it there if the path is a device or a FIFO.
    pub fn publish(self) -> Result<()> {
        move_into_place(self.file, &self.path).map_err(|cause| write_error(&self.path, cause))
    }
}

/// Only a rejects file is replaced. A slip of the hand could name a layout, a pipeline or a table.
fn check_may_replace(path: &Path, inputs: &[Location]) -> Result<()> {
    if path == Path::new("-") {
        return Err(
            Error::usage("the rejects file cannot be -").with_help("name a file, or /dev/stderr")
        );
    }
    let Ok(real_path) = path.canonicalize() else {
        return Ok(());
    };
    let mut real_inputs = inputs
        .iter()
        .filter_map(|input| input.as_local()?.canonicalize().ok());
    let problem = if real_inputs.any(|input| input == real_path) {
        "is an input"
    } else if is_stream(path) || may_hold_rejects(path) {
        return Ok(());
    } else {
        "exists, and holds something else"
    };
    let message = format!("the rejects file {} {problem}", path.display());
    Err(Error::usage(message).with_help("give --rejects another name, such as rejects.jsonl"))
}

/// Whether the file is empty, starts with a reject, or is named as JSON Lines.
fn may_hold_rejects(path: &Path) -> bool {
    let mut head = Vec::new();
    let read = File::open(path)
        .and_then(|file| file.take(REJECT_START.len() as u64).read_to_end(&mut head));
    let is_json_lines = path
        .extension()
        .is_some_and(|extension| extension == "jsonl");
    read.is_ok() && (head.is_empty() || head == REJECT_START || is_json_lines)
}

fn move_into_place(file: BufWriter<NamedTempFile>, path: &Path) -> io::Result<()> {
    let file = file.into_inner()?;
    if is_stream(path) {
        let mut stream = File::options().append(true).open(path)?;
        if !stream.is_terminal() {
            return io::copy(&mut file.reopen()?, &mut stream).map(drop);
        }
        for line in BufReader::new(file.reopen()?).lines() {
            writeln!(stream, "{}", escape_controls(&line?))?;
        }
    } else {
        file.persist(path)?;
    }
    Ok(())
}

fn write_error(path: &Path, cause: io::Error) -> Error {
    Error::io(format_args!("write {}", path.display()), cause)
}
