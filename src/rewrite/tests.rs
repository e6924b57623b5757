//! Tests of updates to tables that other programs wrote, and of commits that fail.

use std::fs::{self, File};
use std::path::Path;
use std::sync::Arc;

use arrow_array::builder::{Int32Builder, ListBuilder};
use arrow_array::{
    ArrayRef, Float64Array, Int32Array, Int64Array, NullArray, RecordBatch, StringArray,
    TimestampMillisecondArray,
};
use arrow_cast::display::array_value_to_string;
use parquet::arrow::ArrowWriter;
use parquet::arrow::arrow_reader::ParquetRecordBatchReaderBuilder;
use parquet::data_type::{Int64Type, Int96, Int96Type};
use parquet::file::metadata::KeyValue;
use parquet::file::properties::WriterProperties;
use parquet::file::writer::SerializedFileWriter;
use parquet::schema::parser::parse_message_type;

use super::{Removal, Update, stage_batches};
use crate::commit::{Faults, Mode, StoredFile, TableFormat};
use crate::error::Result;
use crate::runtime::Resources;
use crate::write::{Destination, StagedOutput, WriteOptions, WriteTotals};

const FORMATS: &[TableFormat] = &[
    TableFormat::Parquet,
    #[cfg(feature = "delta")]
    TableFormat::Delta,
];

/// Faults are injected into the current thread.
fn one_thread() -> Resources {
    Resources {
        threads: 1,
        ..Resources::default()
    }
}

fn batch<const N: usize>(columns: [(&str, ArrayRef); N]) -> RecordBatch {
    RecordBatch::try_from_iter_with_nullable(columns.map(|(name, it)| (name, it, true))).unwrap()
}

fn integers(values: &[i64]) -> ArrayRef {
    Arc::new(Int64Array::from(values.to_vec()))
}

fn texts(values: &[&str]) -> ArrayRef {
    Arc::new(StringArray::from(values.to_vec()))
}

fn upsert(key: &[&str]) -> WriteOptions {
    WriteOptions {
        mode: Some(Mode::Upsert),
        key: Some(key.iter().map(|&name| name.into()).collect()),
        ..WriteOptions::default()
    }
}

fn evolve() -> WriteOptions {
    WriteOptions {
        mode: Some(Mode::Append),
        evolve: Some(true),
        ..WriteOptions::default()
    }
}

fn stage(table: &Path, rows: &RecordBatch, options: &WriteOptions) -> Result<StagedOutput> {
    let batches = std::iter::once(Ok(rows.clone()));
    let target = table.to_str().unwrap();
    stage_batches(rows.schema(), batches, target, options, &[], &one_thread())
}

fn load(table: &Path, rows: &RecordBatch, options: &WriteOptions) -> Result<()> {
    stage(table, rows, options)?.commit()
}

/// Opening a table also recovers it.
fn open(table: &Path, partition_by: &Option<Vec<String>>) -> Destination {
    let options = WriteOptions {
        mode: Some(Mode::Append),
        partition_by: partition_by.clone(),
        ..WriteOptions::default()
    };
    let opened = Destination::open(table.to_str().unwrap(), &options, false, &[], &one_thread());
    opened.unwrap().unwrap()
}

fn files(table: &Path, partition_by: &Option<Vec<String>>) -> Arc<[StoredFile]> {
    let destination = open(table, partition_by);
    destination.transaction().unwrap().stored_files().unwrap()
}

fn reader(file: &StoredFile) -> ParquetRecordBatchReaderBuilder<File> {
    let file = File::open(file.entry.location.path()).unwrap();
    ParquetRecordBatchReaderBuilder::try_new(file).unwrap()
}

/// Each row as its folder and its cells, sorted.
fn rows(table: &Path, partition_by: &Option<Vec<String>>) -> Vec<String> {
    let mut rows = Vec::new();
    for file in files(table, partition_by).iter() {
        for batch in reader(file).build().unwrap() {
            let batch = batch.unwrap();
            for row in 0..batch.num_rows() {
                let cell = |array| array_value_to_string(array, row).unwrap();
                let cells: Vec<_> = batch.columns().iter().map(|it| cell(it)).collect();
                rows.push(file.folder.clone() + &cells.join("|"));
            }
        }
    }
    rows.sort();
    rows
}

/// Adds a file that the `parquet` crate writes, with row groups of two rows.
fn add_foreign_file(table: &Path, name: &str, rows: &RecordBatch) {
    fs::create_dir_all(table).unwrap();
    let file = File::create(table.join(name)).unwrap();
    let properties = WriterProperties::builder().set_max_row_group_row_count(Some(2));
    let mut writer = ArrowWriter::try_new(file, rows.schema(), Some(properties.build())).unwrap();
    writer.write(rows).unwrap();
    writer.close().unwrap();
}

#[test]
fn a_fault_at_any_step_leaves_the_old_table_or_the_new_one() {
    let old = batch([
        ("id", integers(&[1, 2, 3])),
        ("v", integers(&[10, 20, 30])),
        ("k", texts(&["a", "a", "b"])),
    ]);
    let new = batch([
        ("id", integers(&[2, 3])),
        ("v", texts(&["x", "y"])),
        ("k", texts(&["c", "a"])),
    ]);
    let before = ["k=a/1|10", "k=a/2|20", "k=b/3|30"];
    let after = ["k=a/1|10", "k=a/3|y", "k=c/2|x"];
    for (&format, kill) in FORMATS.iter().flat_map(|it| [(it, false), (it, true)]) {
        let options = WriteOptions {
            partition_by: Some(vec!["k".into()]),
            table_format: Some(format),
            evolve: Some(true),
            ..upsert(&["id"])
        };
        for step in 0.. {
            let folder = tempfile::tempdir().unwrap();
            let table = &folder.path().join("t");
            load(table, &old, &options).unwrap();
            let faults = Faults {
                fail_after: Some(step),
                kill,
                ..Faults::default()
            };
            let (outcome, attempted) = faults.run(|| load(table, &new, &options));
            let found = rows(table, &options.partition_by);
            let case = format!("{format:?}, kill {kill}, {attempted:?}, {outcome:?}");
            assert!(
                found == after || (outcome.is_err() && found == before),
                "{case}: {found:?}"
            );

            load(table, &new, &options).unwrap();
            assert_eq!(rows(table, &options.partition_by), after, "{case}");
            if attempted.len() <= step {
                assert!(step > 3, "only {attempted:?} could fail");
                break;
            }
        }
    }
}

#[test]
fn an_upsert_conflicts_with_a_run_that_commits_first() {
    for &format in FORMATS {
        let folder = tempfile::tempdir().unwrap();
        let table = &folder.path().join("t");
        let options = WriteOptions {
            table_format: Some(format),
            ..upsert(&["id"])
        };
        let row = |id, value| batch([("id", integers(&[id])), ("v", integers(&[value]))]);
        load(table, &row(1, 10), &options).unwrap();
        let late = stage(table, &row(2, 20), &options).unwrap();
        load(table, &row(2, 21), &options).unwrap();
        assert!(late.commit().unwrap_err().is_conflict());
        assert_eq!(rows(table, &None), ["1|10", "2|21"]);
    }
}

#[test]
fn the_parts_of_a_key_do_not_run_together_and_both_zeros_are_one_key() {
    let folder = tempfile::tempdir().unwrap();
    let table = &folder.path().join("t");
    let options = upsert(&["a", "b", "x"]);
    for (a, b, x) in [("ab", "c", 0.0), ("a", "bc", 0.0), ("ab", "c", -0.0)] {
        let x = Arc::new(Float64Array::from(vec![x]));
        let row = batch([("a", texts(&[a])), ("b", texts(&[b])), ("x", x)]);
        load(table, &row, &options).unwrap();
    }
    assert_eq!(rows(table, &None), ["ab|c|-0.0", "a|bc|0.0"]);
}

#[test]
fn a_null_key_in_a_result_is_refused_with_its_row() {
    let folder = tempfile::tempdir().unwrap();
    let ids = Arc::new(Int64Array::from(vec![Some(1), None]));
    let error = load(folder.path(), &batch([("id", ids)]), &upsert(&["id"])).unwrap_err();
    assert_eq!(error.message(), "new row 2 has no key");
}

#[test]
fn the_nanoseconds_of_an_int96_and_the_calendar_survive_an_upsert_and_a_new_column() {
    let folder = tempfile::tempdir().unwrap();
    let table = folder.path();
    let schema = parse_message_type("message m { required int64 id; required int96 seen; }");
    let calendar = KeyValue::new("org.apache.spark.legacyINT96".into(), String::new());
    let properties =
        WriterProperties::builder().set_key_value_metadata(Some(vec![calendar.clone()]));
    let file = File::create(table.join("a.parquet")).unwrap();
    let writer = SerializedFileWriter::new(file, schema.unwrap().into(), properties.build().into());
    let mut writer = writer.unwrap();
    let mut row_group = writer.next_row_group().unwrap();
    let mut column = row_group.next_column().unwrap().unwrap();
    let ids = column.typed::<Int64Type>();
    ids.write_batch(&[1, 2], None, None).unwrap();
    column.close().unwrap();
    let mut column = row_group.next_column().unwrap().unwrap();
    let instants = [123, 456].map(|nanos| Int96::from(vec![nanos, 0, 2_440_588]));
    let seen = column.typed::<Int96Type>();
    seen.write_batch(&instants, None, None).unwrap();
    column.close().unwrap();
    row_group.close().unwrap();
    writer.close().unwrap();

    let options = WriteOptions {
        evolve: Some(true),
        ..upsert(&["id"])
    };
    let new = batch([("id", integers(&[1])), ("memo", texts(&["m"]))]);
    load(table, &new, &options).unwrap();
    assert_eq!(
        rows(table, &None),
        ["1||m", "2|1970-01-01T00:00:00.000000456|"]
    );
    let has_calendar = |file| {
        let footer = reader(file).metadata().file_metadata().clone();
        footer
            .key_value_metadata()
            .is_some_and(|it| it.contains(&calendar))
    };
    assert!(files(table, &None).iter().any(has_calendar));
}

#[test]
fn lists_and_time_zones_of_another_writer_survive_an_upsert_and_a_new_column() {
    let folder = tempfile::tempdir().unwrap();
    let table = folder.path();
    let mut lists = ListBuilder::new(Int32Builder::new());
    lists.append_value([Some(1), None]);
    lists.append_value([Some(2), Some(3)]);
    lists.append_null();
    lists.append_value([]);
    lists.append_value([Some(4)]);
    let seen = TimestampMillisecondArray::from(vec![1; 5]).with_timezone("Europe/Oslo");
    let old = batch([
        ("id", integers(&[1, 2, 3, 4, 5])),
        ("list", Arc::new(lists.finish())),
        ("seen", Arc::new(seen)),
    ]);
    add_foreign_file(table, "a.parquet", &old);
    load(table, &old.slice(1, 1), &upsert(&["id"])).unwrap();
    let new = batch([("id", integers(&[6])), ("n", integers(&[7]))]);
    load(table, &new, &evolve()).unwrap();

    let time = "1970-01-01T01:00:00.001+01:00";
    let lists = ["1|[1, ]", "2|[2, 3]", "3|", "4|[]", "5|[4]"];
    let mut expected = lists.map(|start| format!("{start}|{time}|")).to_vec();
    expected.push("6|||7".into());
    assert_eq!(rows(table, &None), expected);
}

#[test]
fn files_that_differ_get_one_schema_with_all_their_columns() {
    let folder = tempfile::tempdir().unwrap();
    let table = folder.path();
    let narrow = Arc::new(Int32Array::from(vec![1]));
    add_foreign_file(table, "a.parquet", &batch([("id", narrow)]));
    let wide = batch([("memo", texts(&["m"])), ("ID", integers(&[1 << 40]))]);
    add_foreign_file(table, "b.parquet", &wide);
    let narrow = Arc::new(Int32Array::from(vec![3]));
    load(table, &batch([("id", narrow)]), &evolve()).unwrap();

    assert_eq!(rows(table, &None), ["1099511627776|m", "1|", "3|"]);
    let files = files(table, &None);
    let schemas: Vec<_> = files.iter().map(|it| reader(it).schema().clone()).collect();
    assert!(schemas.iter().all(|schema| *schema == schemas[0]));
}

#[test]
fn a_column_without_a_type_gets_one_with_its_first_value() {
    let folder = tempfile::tempdir().unwrap();
    let table = folder.path();
    let row = |id, memo| batch([("id", integers(&[id])), ("memo", memo)]);
    let null = || Arc::new(NullArray::new(1)) as ArrayRef;
    add_foreign_file(table, "a.parquet", &row(1, null()));
    load(table, &row(2, null()), &upsert(&["id"])).unwrap();
    let error = load(table, &row(3, texts(&["m"])), &upsert(&["id"])).unwrap_err();
    assert!(error.help().unwrap().contains("--evolve"), "{error}");
    load(table, &row(3, texts(&["m"])), &evolve()).unwrap();
    assert_eq!(rows(table, &None), ["1|", "2|", "3|m"]);
}

#[test]
fn a_removal_takes_its_rows_out_and_leaves_a_file_for_the_columns() {
    let folder = tempfile::tempdir().unwrap();
    let table = folder.path();
    let old = batch([
        ("id", integers(&[1, 2, 3])),
        ("file", texts(&["a", "b", "a"])),
    ]);
    add_foreign_file(table, "a.parquet", &old);
    for (value, expected) in [("a", &["2|b"][..]), ("b", &[])] {
        let removal = Removal {
            column: "file",
            values: &[value.into()],
        };
        let mut destination = open(table, &None);
        let update = Update::begin(&destination).unwrap();
        let updated = update.finish(&mut destination, WriteTotals::default(), Some(removal));
        let staged = destination.into_staged(updated.unwrap().totals);
        staged.commit().unwrap();
        assert_eq!(rows(table, &None), expected);
        assert_eq!(files(table, &None).len(), 1);
    }
}
