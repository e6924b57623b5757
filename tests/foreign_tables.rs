//! Adding to tables that other programs wrote, and partitions that every reader must get back.

use std::fs::{self, File};
use std::sync::Arc;

use parquet::file::writer::SerializedFileWriter;
use parquet::schema::parser::parse_message_type;

use crate::support::{Scratch, reader};

const APPEND: &str = "fastetl convert in.csv -o t --mode append";
const REPLACE: &str = "fastetl convert in.csv -o t --mode overwrite-partitions";

/// A table `t` with a file in each of `folders`, which has these Parquet `columns` and no rows.
fn table_of(columns: &str, folders: &[&str]) -> Scratch {
    let scratch = Scratch::new();
    let schema = Arc::new(parse_message_type(&format!("message m {{ {columns} }}")).unwrap());
    for folder in folders {
        let folder = scratch.path("t").join(folder);
        fs::create_dir_all(&folder).unwrap();
        let file = File::create(folder.join("old.parquet")).unwrap();
        let writer = SerializedFileWriter::new(file, schema.clone(), Arc::default());
        writer.unwrap().close().unwrap();
    }
    scratch
}

#[test]
fn an_append_stores_each_column_as_the_table_does() {
    for (column, cell) in [
        ("optional int96 v", "1969-07-20T20:17:40.000001"),
        (
            "optional int64 v (TIMESTAMP(MILLIS,false))",
            "1969-07-20T20:17:40.500",
        ),
        ("optional int32 v (TIME(MILLIS,true))", "10:30:00.250"),
        ("optional int64 v (TIME(MICROS,true))", "10:30:00.000001"),
        (
            "optional fixed_len_byte_array(3) v (DECIMAL(6,2))",
            "-1234.56",
        ),
        (
            "optional fixed_len_byte_array(9) v (DECIMAL(20,2))",
            "-0.01",
        ),
        ("optional int64 v (DECIMAL(6,2))", "-1234.56"),
        ("optional int32 v (INTEGER(8,false))", "255"),
        ("optional int32 v (INTEGER(32,false))", "4294967295"),
        (
            "optional int64 v (INTEGER(64,false))",
            "18446744073709551615",
        ),
        ("required binary v (STRING)", "text"),
        ("required boolean v", "true"),
    ] {
        let scratch = table_of(&format!("{column};"), &[""]);
        let zone = if column.contains("int96") { "Z" } else { "" };
        scratch.write(
            "in.csv",
            format!("v\n{}", format!("{cell}{zone}\n").repeat(3)),
        );
        scratch.sh(&format!("{APPEND} --header")).ok();

        assert_eq!(scratch.rows("t"), [cell; 3]);
        let [old, new] = [0, 1].map(|index| reader(&scratch.parts("t")[index]));
        assert_eq!(
            old.parquet_schema().columns(),
            new.parquet_schema().columns()
        );
        scratch.sh("fastetl show t --verify").ok();
    }
}

#[test]
fn what_the_table_cannot_store_is_refused_without_advice_to_delete_it() {
    for (column, cell, expected) in [
        (
            "optional int64 v (TIMESTAMP(MILLIS,false))",
            "2024-03-01 10:00:00.0001",
            "whole milliseconds",
        ),
        (
            "optional int32 v (INTEGER(8,false))",
            "256",
            "unsigned integers of 8 bits",
        ),
        (
            "optional int32 v (INTEGER(32,false))",
            "-1",
            "unsigned integers of 32 bits",
        ),
        ("required int64 v", "", "allows no nulls"),
        (
            "optional fixed_len_byte_array(16) v (UUID)",
            "x",
            "cannot write",
        ),
        ("repeated int32 v", "1", "cannot write"),
        ("optional int32 w", "1", "lack this column"),
    ] {
        let scratch = table_of(&format!("optional int64 id; {column};"), &[""]);
        scratch.write("in.csv", format!("id,v\n1,{cell}\n"));
        let refusal = scratch.sh(APPEND).fails(1, &[expected]);
        assert!(!refusal.stderr.contains("overwrite"), "{}", refusal.stderr);
        assert_eq!(scratch.list("t"), ["old.parquet"]);
    }
}

#[test]
fn a_partition_is_found_by_its_value_and_by_its_name_in_any_case() {
    let folders = ["City=New%20York/cap=1.0E7", "City=New%20York/cap=2.5"];
    let scratch = table_of("optional int64 id;", &folders);
    scratch.write("in.csv", "id,city,cap\n1,New York,10000000.0\n2,Oslo,2.5\n");
    scratch.sh(&format!("{REPLACE} -p city,cap")).ok();

    assert_eq!(scratch.list("t/City=New%20York"), ["cap=1.0E7", "cap=2.5"]);
    assert_eq!(scratch.rows_per_part("t/City=New%20York"), [1, 0]);
    assert_eq!(scratch.rows("t/City=Oslo"), ["2"]);
}

#[test]
fn a_partition_in_two_folders_is_added_to_but_not_half_replaced() {
    let scratch = table_of("optional int64 id;", &["k=a b", "k=a%20b"]);
    scratch.write("in.csv", "id,k\n1,a b\n");
    let replace = format!("{REPLACE} -p k");
    scratch.sh(&replace).fails(1, &["k=a b/ and k=a%20b/"]);
    scratch.sh(&format!("{APPEND} -p k")).ok();
    assert_eq!(scratch.rows("t/k=a b"), ["1"]);
}

#[test]
fn a_partition_column_stays_in_the_files_if_the_table_has_it_there() {
    let scratch = table_of("optional int64 id; optional binary k (STRING);", &["k=7"]);
    scratch.write("in.csv", "k,id\n007,1\n");
    scratch.sh(&format!("{APPEND} -p k")).ok();
    assert_eq!(scratch.rows("t/k=007"), ["1|007"]);
}

#[test]
fn an_instant_names_its_zone_unless_the_tables_folders_do_not() {
    let scratch = table_of("optional int64 id;", &["at=2024-03-01 08%3A00%3A00"]);
    scratch.write("in.csv", "id,at\n1,2024-03-01T11:00:00+02:00\n");
    scratch.sh("fastetl convert in.csv -o new -p at").ok();
    assert_eq!(scratch.rows("new/at=2024-03-01 09%3A00%3A00Z"), ["1"]);
    scratch
        .sh("fastetl convert in.csv -o new -p at --mode overwrite-partitions")
        .ok();
    assert_eq!(scratch.rows("new"), ["1"]);

    let append = format!("{APPEND} -p at --type at=timestamptz");
    scratch.sh(&append).ok().says(&["taken as UTC"]);
    assert_eq!(scratch.rows("t/at=2024-03-01 09%3A00%3A00"), ["1"]);
}

#[test]
fn a_partition_columns_name_hides_no_rows_in_silence() {
    let scratch = Scratch::new();
    scratch.write("in.csv", "id,.k,_k\n1,a,b\n");
    let convert = |flags| scratch.sh(&format!("fastetl convert in.csv -o t {flags}"));
    convert("-p .k").fails(2, &["start with a dot"]);
    convert("-p _k").ok().says(&["warning", "start with _"]);
}

#[test]
fn a_limit_of_no_partitions_allows_only_an_unpartitioned_table() {
    let scratch = Scratch::new();
    scratch.write("in.csv", "id,k\n1,a\n");
    let convert = |flags| {
        scratch.sh(&format!(
            "fastetl convert in.csv -o t --max-partitions 0 {flags}"
        ))
    };
    convert("-p k").fails(1, &["more than 0 folders"]);
    convert("--files 1").ok();
}
