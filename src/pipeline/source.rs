//! Finds a source's files, and tells Parquet from text.

use super::plan::SourceDef;
use crate::delta;
use crate::error::{Error, Result};
use crate::layout::Layout;
use crate::store::{self, FileEntry, Location};

/// The files of a source.
pub struct SourceFiles {
    /// Standard input is not among them.
    pub files: Vec<FileEntry>,
    pub is_parquet: bool,
    /// The Delta table whose files these are.
    pub delta: Option<delta::Table>,
    /// A pipe, which gives its bytes only once.
    pub is_stream: bool,
}

impl SourceDef {
    /// Lists its files. The first one decides whether they are Parquet.
    pub fn find(&self) -> Result<SourceFiles> {
        let mut files = Vec::new();
        let mut delta = None;
        for input in self.inputs.iter().filter(|input| *input != "-") {
            let Some(table) = delta::Table::open(input)? else {
                files.extend(store::find(input)?);
                continue;
            };
            if self.inputs.len() > 1 {
                let message = format!("{input} is a Delta table, so it is a source of its own");
                return Err(Error::usage(message).with_help("join the sources with UNION ALL"));
            }
            files.extend(table.files.iter().map(|file| file.entry.clone()));
            delta = Some(table);
        }
        let is_pipe = |file: &FileEntry| file.size.is_none() && file.location.as_local().is_some();
        let is_stream = self.inputs.iter().any(|input| input == "-") || files.iter().any(is_pipe);
        let is_parquet = match files.first() {
            _ if delta.is_some() => true,
            Some(first) if !is_stream => is_parquet(first)?,
            _ => false,
        };
        // The command line's reading flags are meant for whichever of its files are text.
        if is_parquet && self.place.is_some() && self.layout != Layout::default() {
            return Err(
                Error::usage("this source is Parquet, and reading options are for text")
                    .with_help("pick, rename and cast its columns in a table"),
            );
        }
        Ok(SourceFiles {
            files,
            is_parquet,
            delta,
            is_stream,
        })
    }

    /// Gives `error` the place of this source's definition, if it has one.
    pub fn locate(&self, error: Error) -> Error {
        match &self.place {
            Some(place) => place.locate(error),
            None => error,
        }
    }
}

impl SourceFiles {
    /// Text files that have been found already.
    pub fn of_text(files: Vec<FileEntry>) -> Self {
        Self {
            files,
            is_parquet: false,
            delta: None,
            is_stream: false,
        }
    }

    /// Where the files are.
    pub fn locations(&self) -> impl Iterator<Item = Location> {
        self.files.iter().map(|file| file.location.clone())
    }
}

/// Whether `file` is Parquet, as far as its name or its last bytes tell.
pub fn is_parquet(file: &FileEntry) -> Result<bool> {
    Ok(store::parquet::has_extension(file.location.path()) || store::parquet::has_magic(file)?)
}
