//! Describes a Parquet file or dataset, whoever wrote it, for `fastetl show`.
//!
//! The totals come from every file's footer. Pages are read only for the first rows, or to verify
//! them.

mod builder;
mod cached_file;
mod description;
mod first_rows;
mod values;
mod verify;

use std::io::{self, Read};
use std::path::Path;
use std::sync::Arc;

use parquet::file::metadata::ParquetMetaData;
use rayon::prelude::*;
use tempfile::NamedTempFile;

use self::builder::DescriptionBuilder;
pub use self::description::{ColumnDescription, DatasetDescription};
pub use self::values::format_values;
#[cfg(any(test, fuzzing))]
pub use self::verify::stated_checksum;
use self::verify::{Verification, verify_file};
use crate::delta;
use crate::error::{Error, Result};
use crate::runtime::{MB, check_cancelled, thread_pool};
use crate::store::parquet::{has_extension, has_magic, read_metadata};
use crate::store::{self, FileEntry, Location, hive};
use crate::wording::counted;

const LOCAL_THREADS: usize = 2;
/// Reading a footer from a remote store is mostly waiting, so far more threads are used than cores.
const REMOTE_THREADS: usize = 32;
/// Limits the memory that footers take in a dataset of many files.
const MAX_FOOTERS_IN_MEMORY: usize = 2 * REMOTE_THREADS;

/// How much of the pages is read.
#[derive(Clone, Copy)]
pub struct ShowOptions {
    /// The description has the values of up to this many rows.
    pub max_rows: usize,
    /// Whether every page is decoded and checked.
    pub verify: bool,
}

/// Describes `path`, which is a file, a folder, a Delta table, a glob, or `-` for standard input. Fails if `path`
/// holds no Parquet file, or if one fails its verification.
pub fn describe(path: &str, options: ShowOptions) -> Result<DatasetDescription> {
    let location = Location::parse(path)?;
    if let Some(table) = delta::Table::open(path)? {
        return describe_table(&table, &location, options);
    }
    let files = match path {
        "-" => Vec::new(),
        _ => store::find(path)?,
    };
    match files.as_slice() {
        [] => describe_pipe(&mut io::stdin(), &location, options),
        [pipe @ FileEntry { size: None, .. }] => {
            describe_pipe(&mut pipe.location.open(0)?, &location, options)
        }
        _ => describe_files(&files, &location, options),
    }
}

/// Parquet is read from its end, which a pipe does not allow, so this reads a temporary copy.
fn describe_pipe(
    pipe: &mut dyn Read,
    location: &Location,
    options: ShowOptions,
) -> Result<DatasetDescription> {
    let copy_error = |cause| Error::io(format_args!("copy {location} to a temporary file"), cause);
    let mut copy = NamedTempFile::new().map_err(copy_error)?;
    while io::copy(&mut pipe.take(MB as u64), &mut copy).map_err(copy_error)? > 0 {
        check_cancelled()?;
    }
    let size = copy.as_file().metadata().map_err(copy_error)?.len();
    let file = FileEntry {
        location: Location::local(copy.path()),
        size: Some(size),
    };
    if !has_magic(&file)? {
        return Err(store::parquet::not_parquet_error(location));
    }
    describe_files(&[file], location, options)
}

/// `location` is what the user named, under which `files` were found.
fn describe_files(
    files: &[FileEntry],
    location: &Location,
    options: ShowOptions,
) -> Result<DatasetDescription> {
    let pool = footer_thread_pool(location, files.len())?;
    let root = dataset_root(files, location);
    let mut builder = DescriptionBuilder::new(options.max_rows);
    let mut skipped = Vec::new();
    let mut verified = Verification::default();
    for group in files.chunks(MAX_FOOTERS_IN_MEMORY) {
        check_cancelled()?;
        let read = |file| -> Result<_> {
            let footer = read_footer(file, files.len() == 1)?;
            let verifies = options.verify && footer.is_some();
            let verification = verifies.then(|| verify_file(file)).transpose()?;
            Ok((footer, verification.unwrap_or_default()))
        };
        let footers: Vec<_> = pool.install(|| group.par_iter().map(read).collect());
        for (file, read) in group.iter().zip(footers) {
            let (footer, verification) = read?;
            verified += verification;
            let Some(footer) = footer else {
                skipped.push(&file.location);
                continue;
            };
            let path = file.location.path();
            let relative_path = path.strip_prefix(root).unwrap_or(path);
            let partition = hive::partition_values(relative_path);
            builder.add_file(file, partition, &[], Arc::new(footer))?;
        }
    }
    let mut description = builder.finish(location);
    if description.files == 0 {
        return Err(Error::data("holds no Parquet file").in_source(location));
    }
    if let Some(first) = skipped.first() {
        let count = counted(skipped.len() as u64, "file");
        let warning = format!("left out {count} of another format, such as {first}");
        description.warnings.push(warning);
    }
    add_verification(&mut description, options.verify.then_some(verified));
    Ok(description)
}

/// `location` is the table's folder.
fn describe_table(
    table: &delta::Table,
    location: &Location,
    options: ShowOptions,
) -> Result<DatasetDescription> {
    let pool = footer_thread_pool(location, table.files.len().max(1))?;
    let mut builder = DescriptionBuilder::for_table(table, options.max_rows);
    let mut verified = Verification::default();
    for group in table.files.chunks(MAX_FOOTERS_IN_MEMORY) {
        check_cancelled()?;
        let read = |file: &delta::DataFile| -> Result<_> {
            let verification = options
                .verify
                .then(|| verify_file(&file.entry))
                .transpose()?;
            Ok((table.read_footer(file)?, verification.unwrap_or_default()))
        };
        let footers: Vec<_> = pool.install(|| group.par_iter().map(read).collect());
        for (file, read) in group.iter().zip(footers) {
            let (footer, verification) = read?;
            verified += verification;
            let names = table.definition.partition_by().iter().cloned();
            let partition = names.zip(file.partition_values.clone()).collect();
            builder.add_file(&file.entry, partition, &file.deleted_rows, Arc::new(footer))?;
        }
    }
    let mut description = builder.finish(location);
    add_verification(&mut description, options.verify.then_some(verified));
    Ok(description)
}

fn add_verification(description: &mut DatasetDescription, verified: Option<Verification>) {
    if let Some(verified) = verified
        && verified.chunks_with_hidden_nans > 0
    {
        let count = counted(verified.chunks_with_hidden_nans, "column chunk");
        let warning = format!(
            "the statistics of {count} leave out a NaN, so Spark's filters may miss its row"
        );
        description.warnings.push(warning);
    }
    description.verified = verified;
}

fn footer_thread_pool(location: &Location, file_count: usize) -> Result<rayon::ThreadPool> {
    let threads = match location.as_local() {
        Some(_) => LOCAL_THREADS,
        None => REMOTE_THREADS,
    };
    thread_pool(threads.min(file_count))
}

/// The folder below which folders count as partitions: the one that the user named, or the part of
/// a glob before its first wildcard.
fn dataset_root<'a>(files: &[FileEntry], location: &'a Location) -> &'a Path {
    let holds_all_files = |folder: &&Path| {
        let mut paths = files.iter().map(|file| file.location.path());
        paths.all(|path| path.starts_with(folder))
    };
    let root = location.path().ancestors().find(holds_all_files);
    root.unwrap_or(Path::new(""))
}

/// `None` for a file of another format. The only file is always read, so that the error says what
/// is wrong with it.
fn read_footer(file: &FileEntry, is_only_file: bool) -> Result<Option<ParquetMetaData>> {
    if is_only_file || has_extension(file.location.path()) || has_magic(file)? {
        Ok(Some(read_metadata(file)?))
    } else {
        Ok(None)
    }
}
