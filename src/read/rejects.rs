//! The rejects file: JSON Lines, under a hidden name until the run has succeeded.

use std::fs::{File, Permissions};
use std::io::{self, BufWriter, Write};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};
use tempfile::NamedTempFile;

use crate::error::{Error, Result};
use crate::output::commit::is_stream;
use crate::store::Location;

#[derive(Serialize, Deserialize)]
pub struct Reject {
    pub source: String,
    pub line: u64,
    pub column: Option<String>,
    pub reason: String,
    pub text: String,
}

pub struct Rejects {
    file: BufWriter<NamedTempFile>,
    path: PathBuf,
}

impl Rejects {
    pub fn create(path: &Path, inputs: &[Location]) -> Result<Self> {
        let real = path.canonicalize().ok();
        if real.is_some()
            && inputs
                .iter()
                .any(|input| input.as_local().and_then(|path| path.canonicalize().ok()) == real)
        {
            return Err(Error::usage(format!(
                "the rejects file {} is an input",
                path.display()
            )));
        }
        let folder = path
            .parent()
            .filter(|folder| !folder.as_os_str().is_empty())
            .unwrap_or(Path::new("."));
        let mut builder = tempfile::Builder::new();
        builder
            .prefix(".rejects-")
            .permissions(Permissions::from_mode(0o666));
        let file = if is_stream(path) {
            builder.tempfile()
        } else {
            builder.tempfile_in(folder)
        };
        Ok(Self {
            file: BufWriter::new(file.map_err(|cause| Self::failure(path, cause))?),
            path: path.into(),
        })
    }

    fn failure(path: &Path, cause: io::Error) -> Error {
        Error::io(format_args!("write {}", path.display()), cause)
    }

    pub fn write(&mut self, reject: &Reject) -> Result<()> {
        let written = serde_json::to_writer(&mut self.file, reject)
            .map_err(Into::into)
            .and_then(|()| self.file.write_all(b"\n"));
        written.map_err(|cause| Self::failure(&self.path, cause))
    }

    pub fn keep(self) -> Result<()> {
        let Self { file, path } = self;
        let kept = file
            .into_inner()
            .map_err(Into::into)
            .and_then(|file| match is_stream(&path) {
                true => io::copy(
                    &mut file.reopen()?,
                    &mut File::options().append(true).open(&path)?,
                )
                .map(drop),
                false => file.persist(&path).map(drop).map_err(Into::into),
            });
        kept.map_err(|cause| Self::failure(&path, cause))
    }
}
