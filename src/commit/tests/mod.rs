//! Tests of commits, and the helpers that write and read tiny tables for them.
//!
//! Each file of a test's table holds one number, so the numbers in a folder tell which files are
//! there.

mod changes;
mod local;
mod stored_format;
mod suite;

use std::collections::BTreeMap;
use std::fmt::Debug;
use std::io::Write;
use std::path::Path;
use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::types::Int64Type;
use arrow_array::{ArrayRef, Int64Array, RecordBatch};
use bytes::Bytes;
use parquet::arrow::ArrowWriter;
use parquet::arrow::arrow_reader::ParquetRecordBatchReader;
use parquet::file::metadata::ParquetMetaDataReader;

pub(super) use self::suite::{KillGuarantee, TestStore};
use super::faults::Faults;
use super::paths::SUCCESS_MARKER;
use super::{Mode, OutputShape, Transaction};
use crate::error::{Error, Result};
use crate::store::{self, Location};

/// The numbers in each folder of a table, sorted.
pub(super) type TableContents = BTreeMap<String, Vec<i64>>;

/// The files of a table: for each, its folder and its number.
pub(super) type TestFiles = &'static [(&'static str, i64)];

const OLD: TestFiles = &[("k=a", 1), ("k=b", 2), ("k=d", 3)];
const NEW: TestFiles = &[("k=b", 4), ("k=b", 5), ("k=c", 6), ("k=d", 7)];

/// A target with this name gets the same file names in every run, as the tables of a file with
/// several record types do.
pub(super) const FIXED_NAMES_TARGET: &str = "fixed-names";

pub(super) fn parquet_bytes(column: &str, values: &[i64]) -> Vec<u8> {
    let values = Arc::new(Int64Array::from(values.to_vec())) as ArrayRef;
    let batch = RecordBatch::try_from_iter([(column, values)]).unwrap();
    let mut writer = ArrowWriter::try_new(Vec::new(), batch.schema(), None).unwrap();
    writer.write(&batch).unwrap();
    writer.into_inner().unwrap()
}

pub(super) fn add_file(transaction: &Transaction, relative: &str, bytes: &[u8]) -> Result<()> {
    let mut file = transaction.create(relative)?;
    file.write_all(bytes)
        .map_err(|cause| Error::io("write", cause))?;
    let footer = ParquetMetaDataReader::new().parse_and_finish(&Bytes::copy_from_slice(bytes));
    let footer = footer.unwrap();
    let footer = footer.file_metadata();
    file.finish_parquet(footer.schema_descr_ptr(), footer.num_rows() as u64)
}

fn shape_of(target: &Location) -> OutputShape {
    if target.file_name().ends_with(".parquet") {
        OutputShape::File
    } else {
        OutputShape::Dataset
    }
}

/// Begins a run and stages `files`, whose one column is called `column`.
pub(super) fn stage(
    target: &Location,
    mode: Mode,
    column: &str,
    files: TestFiles,
) -> Result<Option<Transaction>> {
    let shape = shape_of(target);
    let Some(transaction) = Transaction::begin(target, shape, mode, &[])? else {
        return Ok(None);
    };
    let run_id = if target.file_name() == FIXED_NAMES_TARGET {
        ""
    } else {
        transaction.run_id()
    };
    for (index, (folder, value)) in files.iter().enumerate() {
        let part = Path::new(folder).join(format!("part-{index}-{run_id}.parquet"));
        let relative = match shape {
            OutputShape::File => "",
            OutputShape::Dataset => part.to_str().unwrap(),
        };
        add_file(&transaction, relative, &parquet_bytes(column, &[*value]))?;
    }
    Ok(Some(transaction))
}

/// Stages `files` and commits them.
pub(super) fn write_table(target: &Location, mode: Mode, files: TestFiles) -> Result<()> {
    match stage(target, mode, "n", files)? {
        Some(transaction) => transaction.commit(),
        None => Ok(()),
    }
}

/// Makes a run that recovers the dead ones and commits nothing.
pub(super) fn recover(target: &Location) {
    stage(target, Mode::Ignore, "n", &[]).unwrap();
}

/// Faults that let `count` operations succeed and then kill the run.
pub(super) fn kill_after(count: usize, unsupported: &'static [&'static str]) -> Faults {
    Faults {
        fail_after: Some(count),
        kill: true,
        unsupported,
    }
}

/// What a table that consists of `files` holds.
pub(super) fn contents_of(files: &[(impl ToString, i64)]) -> TableContents {
    let mut contents = TableContents::new();
    for (folder, value) in files {
        let values = contents.entry(folder.to_string()).or_default();
        values.push(*value);
        values.sort();
    }
    contents
}

/// What a reader sees at `target`.
pub(super) fn read_table(target: &Location) -> TableContents {
    const BATCH_ROWS: usize = 16;
    let mut rows = Vec::new();
    for file in store::find(&target.to_string()).unwrap_or_default() {
        let relative = file.location.path().strip_prefix(target.path()).unwrap();
        let folder = relative.parent().unwrap_or(Path::new(""));
        let bytes = file.location.read_range(0..u64::MAX).unwrap();
        for batch in ParquetRecordBatchReader::try_new(bytes, BATCH_ROWS).unwrap() {
            for value in batch
                .unwrap()
                .column(0)
                .as_primitive::<Int64Type>()
                .values()
            {
                rows.push((folder.display().to_string(), *value));
            }
        }
    }
    contents_of(&rows)
}

/// Whether a reader that waits for `_SUCCESS` would read `target`. A single file needs no marker.
pub(super) fn is_marked_complete(target: &Location) -> bool {
    shape_of(target) == OutputShape::File
        || store::find(&target.join(SUCCESS_MARKER).to_string()).is_ok()
}

#[track_caller]
pub(super) fn assert_fails_with<T>(result: Result<T>, expected: &str) {
    let error = result.err().expect("it should have failed");
    assert!(error.to_string().contains(expected), "{error}");
}

#[track_caller]
pub(super) fn assert_empty(leftovers: &[impl Debug], context: &str) {
    assert!(
        leftovers.is_empty(),
        "{leftovers:?} left behind by {context}"
    );
}
