//! The rejects file: one line of JSON for each bad row, under a hidden name until the run succeeds.

use std::fs::{File, Permissions};
use std::io::{self, BufWriter, Write};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};
use tempfile::NamedTempFile;

use crate::error::{Error, Result};
use crate::store::{Location, is_stream};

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
    /// Starts the file that is to be published at `path`, which must not be one of the `inputs`.
    pub fn create(path: &Path, inputs: &[Location]) -> Result<Self> {
        if let Ok(real_path) = path.canonicalize() {
            let mut real_inputs = inputs
                .iter()
                .filter_map(|input| input.as_local()?.canonicalize().ok());
            if real_inputs.any(|input| input == real_path) {
                return Err(Error::usage(format!(
                    "the rejects file {} is an input",
                    path.display()
                )));
            }
        }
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

    /// Renames the file into place, or copies it there if the path is a device or a FIFO.
    pub fn publish(self) -> Result<()> {
        move_into_place(self.file, &self.path).map_err(|cause| write_error(&self.path, cause))
    }
}

fn move_into_place(file: BufWriter<NamedTempFile>, path: &Path) -> io::Result<()> {
    let file = file.into_inner()?;
    if is_stream(path) {
        let mut stream = File::options().append(true).open(path)?;
        io::copy(&mut file.reopen()?, &mut stream)?;
    } else {
        file.persist(path)?;
    }
    Ok(())
}

fn write_error(path: &Path, cause: io::Error) -> Error {
    Error::io(format_args!("write {}", path.display()), cause)
}
