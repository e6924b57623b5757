//! Lists, maps and structs in Parquet: written on every route, and read back by SQL and `show`.

use std::fs::{self, File};
use std::sync::Arc;

use parquet::file::writer::SerializedFileWriter;
use parquet::schema::parser::parse_message_type;
use serde_json::json;

use crate::support::{Done, Scratch, reader};

/// Nulls and empty collections at every level, in enough rows for several batches.
const ROWS: &str = "SELECT id, id % 3 AS part,
    if(id % 7 = 0, NULL, slice(array(id, NULL, -id), 1, int(id % 4))) AS numbers,
    if(id % 5 = 0, NULL, named_struct('name', concat('n', id), 'paid', id / 4.0)) AS buyer,
    map(id % 2, array(named_struct('day', date_from_unix_date(int(id)))), 9, NULL) AS visits
    FROM range(5000)";

/// Runs a query. `flags` is split at spaces.
fn sql(scratch: &Scratch, query: &str, flags: &str) -> Done {
    let mut args = vec!["sql", query];
    args.extend(flags.split_whitespace());
    scratch.fastetl(&args)
}

#[track_caller]
fn sorted_json(scratch: &Scratch, source: &str) -> String {
    let query = format!("SELECT id, numbers, buyer, visits FROM {source} ORDER BY id");
    sql(scratch, &query, "--format jsonl").ok().stdout
}

/// Writes a file without rows that has these Parquet `columns`.
fn write_empty_file(scratch: &Scratch, path: &str, columns: &str) {
    let schema = Arc::new(parse_message_type(&format!("message m {{ {columns} }}")).unwrap());
    fs::create_dir_all(scratch.path(path).parent().unwrap()).unwrap();
    let file = File::create(scratch.path(path)).unwrap();
    let writer = SerializedFileWriter::new(file, schema, Arc::default());
    writer.unwrap().close().unwrap();
}

#[test]
fn every_route_gives_the_rows_back_in_files_that_verify() {
    let scratch = Scratch::new();
    let expected = sorted_json(&scratch, &format!("({ROWS})"));
    for (output, flags) in [
        ("one.parquet", ""),
        ("partitioned", "--partition-by part"),
        ("three", "--files 3 --row-group-size 700"),
        ("small", "--max-file-size 40KB"),
    ] {
        sql(&scratch, ROWS, &format!("-o {output} {flags}")).ok();
        scratch.fastetl(&["show", output, "--verify"]).ok();
        let read = sorted_json(&scratch, &format!("'{output}'"));
        assert!(read == expected, "{output}");
    }
    let size = |part| fs::metadata(part).unwrap().len();
    let sizes: Vec<_> = scratch.parts("small").into_iter().map(size).collect();
    assert!(sizes.len() > 1 && sizes.iter().all(|&size| size <= 40 << 10));
}

#[test]
fn an_append_joins_a_file_or_a_dataset_of_the_same_types() {
    let scratch = Scratch::new();
    for output in ["one.parquet", "dataset/"] {
        let append = format!("-o {output} --mode append");
        sql(&scratch, "SELECT array(struct(1 AS a)) AS v", &append).ok();
        sql(&scratch, "SELECT array(struct(2 AS a), NULL) AS v", &append).ok();
        let types = ["list<struct<a: int32>> there", "list<struct<b: int32>>"];
        sql(&scratch, "SELECT array(struct(3 AS b)) AS v", &append).fails(1, &types);

        let query = format!("SELECT v.a FROM '{output}' ORDER BY 1");
        let read = sql(&scratch, &query, "--format jsonl").ok().stdout;
        assert_eq!(read, "{\"a\":[1]}\n{\"a\":[2,null]}\n");
    }
}

#[test]
fn an_append_stores_each_leaf_as_the_table_does() {
    let scratch = Scratch::new();
    let columns = "required group v (LIST) { repeated group list { required group item {
        optional int96 at; required fixed_len_byte_array(3) paid (DECIMAL(6,2)); } } }";
    write_empty_file(&scratch, "t/old.parquet", columns);
    let append = |paid: &str| {
        let element = format!("TIMESTAMP'9999-12-31' AS at, CAST({paid} AS DECIMAL(6,2)) AS paid");
        let query = format!("SELECT array(struct({element})) AS v");
        sql(&scratch, &query, "-o t --mode append")
    };
    append("-1.25").ok();
    append("NULL").fails(1, &["allows none"]);

    let [old, new] = [0, 1].map(|index| reader(&scratch.parts("t")[index]));
    let [old, new] = [&old, &new].map(|file| file.parquet_schema().root_schema().get_fields());
    assert_eq!(old, new);
    let read = sql(&scratch, "SELECT string(v) AS v FROM 't'", "--format jsonl").ok();
    assert_eq!(read.json()["v"], "[{9999-12-31 00:00:00, -1.25}]");
    let shown = scratch.sh("fastetl show t --verify").ok().stdout;
    assert!(shown.contains("9999-12-31"), "{shown}");
}

#[test]
fn a_field_that_some_files_lack_is_null_in_them() {
    let scratch = Scratch::new();
    let old = "SELECT 1 AS id, array(struct(1 AS a)) AS v, map('k', struct(1 AS a)) AS m";
    let new = "SELECT 2 AS id, array(struct('x' AS b, 2 AS a)) AS v, map('k', struct('x' AS b, 2 AS a)) AS m";
    sql(&scratch, old, "-o t/1.parquet").ok();
    sql(&scratch, new, "-o t/2.parquet").ok();
    let query = "SELECT concat(string(v), string(m)) AS v FROM 't' ORDER BY id";
    let read = sql(&scratch, query, "--format csv").ok().stdout;
    let expected = "v\n\"[{1, null}]{k -> {1, null}}\"\n\"[{2, x}]{k -> {2, x}}\"\n";
    assert_eq!(read, expected);
}

#[test]
fn what_parquet_cannot_hold_is_refused() {
    let scratch = Scratch::new();
    let deep = |levels| format!("{}1{}", "array(".repeat(levels), ")".repeat(levels));
    sql(
        &scratch,
        &format!("SELECT {} AS v", deep(32)),
        "-o 32.parquet",
    )
    .ok();
    scratch.sh("fastetl show 32.parquet --verify").ok();
    for (value, flags, expected) in [
        (deep(33).as_str(), "", "a nested type is too large"),
        ("named_struct('a', 1, 'A', 2)", "", "two fields called"),
        ("array(1)", "-p v", "cannot name a partition's folder"),
    ] {
        let query = format!("SELECT 1 AS id, {value} AS v");
        sql(&scratch, &query, &format!("-o out {flags}")).fails(2, &[expected]);
    }
    assert_eq!(scratch.list(""), ["32.parquet"]);
}

#[test]
fn every_format_prints_nested_values() {
    let scratch = Scratch::new();
    let query = "SELECT map(1, struct(double('NaN') AS x), 2, NULL) AS m";
    let printed = |flags| sql(&scratch, query, flags).ok();
    let expected = json!({"m": {"1": {"x": "NaN"}, "2": null}});
    assert_eq!(printed("--format jsonl").json(), expected);
    let text = "{1: {x: NaN}, 2: null}";
    assert_eq!(printed("--format csv").stdout, format!("m\n\"{text}\"\n"));
    assert!(printed("--format table").stdout.contains(text));

    let type_name = "map<int32, struct<x: float64>>";
    let summary = printed("-o m.parquet --json").json();
    assert_eq!(
        summary["columns"],
        json!([{"name": "m", "type": type_name}])
    );
    let shown = scratch.sh("fastetl show m.parquet").ok().stdout;
    assert!(shown.contains(text) && shown.contains(type_name), "{shown}");
}

#[test]
fn a_pipeline_caches_a_nested_table_for_two_outputs() {
    let scratch = Scratch::new();
    let pipeline = format!(
        "[table.all]\nsql = '''{ROWS}'''\noutput = 'all.parquet'\n\
         [table.again]\nsql = 'SELECT * FROM `all`'\noutput = {{ path = 'again', partition_by = ['part'] }}"
    );
    scratch.write("p.toml", pipeline);
    scratch.sh("fastetl run p.toml").ok();
    let expected = sorted_json(&scratch, &format!("({ROWS})"));
    assert!(sorted_json(&scratch, "'all.parquet'") == expected);
    assert!(sorted_json(&scratch, "'again'") == expected);
}
