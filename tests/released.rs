//! What version 1 accepted keeps working, and what it stored still opens.
//!
//! `fixtures/released/v1/` holds that version's inputs and outputs. These tests state its promises,
//! so a failure here calls for a change to the product, not to the test or its data.

mod flags;
mod layout_keys;
mod library;

use serde_json::Value;

use crate::support::Scratch;

/// Each stored table that `convert` wrote, and the other arguments that it was given.
const CONVERSIONS: &[(&str, &str)] = &[
    ("orders.parquet", "input/orders.csv"),
    ("by-store", "input/orders.csv -p store"),
    ("export.parquet", "input/export-cp1252.csv -c snappy"),
    ("ticks.parquet", "input/ticks.txt --widths guess -c lz4"),
    ("types.parquet", "input/types.csv -l layouts/types.toml"),
    (
        "policies.parquet",
        "input/policies.dat -l input/policies.cpy",
    ),
    ("payments", "input/payments.ach -l layouts/payments.toml"),
];

/// A scratch folder with a copy of `fixtures/released/v1/`.
fn released() -> Scratch {
    let scratch = Scratch::new();
    scratch.copy_from_project("fixtures/released/v1", ".");
    scratch
}

fn stored_json(scratch: &Scratch, name: &str) -> Value {
    serde_json::from_str(&scratch.read(&format!("json/{name}.json"))).unwrap()
}

/// Keys whose values may change, as long as their JSON types stay: times, sizes and wording.
const UNPINNED_IN_REPORTS: &[&str] = &[
    "seconds",
    "bytes",
    "output_bytes",
    "notes",
    "warnings",
    "reason",
];

/// Asserts that `actual` has every key of `stored`, at any depth, with the same value. It may have
/// more keys. For a key in `unpinned`, only the JSON type must be the same.
#[track_caller]
fn assert_json_includes(actual: &Value, stored: &Value, unpinned: &[&str], path: &str) {
    match (actual, stored) {
        (Value::Object(actual), Value::Object(stored)) => {
            for (key, stored) in stored {
                let path = format!("{path}.{key}");
                let Some(actual) = actual.get(key) else {
                    panic!("{path} is missing");
                };
                if unpinned.contains(&key.as_str()) {
                    let json_type = std::mem::discriminant;
                    assert_eq!(json_type(actual), json_type(stored), "{path}: {actual}");
                } else {
                    assert_json_includes(actual, stored, unpinned, &path);
                }
            }
        }
        (Value::Array(actual), Value::Array(stored)) => {
            assert_eq!(actual.len(), stored.len(), "the length of {path}");
            for (actual, stored) in actual.iter().zip(stored) {
                assert_json_includes(actual, stored, unpinned, path);
            }
        }
        _ => assert_eq!(actual, stored, "{path}"),
    }
}

/// Asserts that two outputs have the same partitions or record types, each with the same table.
#[track_caller]
fn assert_same_output(scratch: &Scratch, actual: &str, stored: &str) {
    if scratch.path(stored).is_file() {
        return scratch.assert_same_table(actual, stored);
    }
    let names = scratch.list(stored);
    if names.iter().any(|name| name.starts_with("part-")) {
        return scratch.assert_same_table(actual, stored);
    }
    assert_eq!(scratch.list(actual), names);
    for name in names.iter().filter(|name| *name != "_SUCCESS") {
        assert_same_output(
            scratch,
            &format!("{actual}/{name}"),
            &format!("{stored}/{name}"),
        );
    }
}

#[test]
fn show_reports_the_same_keys_and_values_for_stored_tables() {
    let scratch = released();
    for (name, table) in [
        ("orders", "orders.parquet"),
        ("by-store", "by-store"),
        ("export", "export.parquet"),
        ("ticks", "ticks.parquet"),
        ("types", "types.parquet"),
        ("policies", "policies.parquet"),
        ("entry", "payments/entry.parquet"),
    ] {
        let done = scratch
            .sh(&format!("fastetl show tables/{table} --json"))
            .ok();
        let stored = stored_json(&scratch, &format!("show-{name}"));
        assert_json_includes(&done.json(), &stored, &[], name);
    }
}

#[test]
fn the_same_commands_give_the_stored_tables() {
    let scratch = released();
    for (table, arguments) in CONVERSIONS {
        scratch
            .sh(&format!("fastetl convert {arguments} -o again/{table}"))
            .ok();
        assert_same_output(
            &scratch,
            &format!("again/{table}"),
            &format!("tables/{table}"),
        );
    }
}

#[test]
fn stored_tables_take_an_append() {
    let scratch = released();
    // Version 1 cannot append to a folder with a table for each record type.
    let appendable = CONVERSIONS.iter().filter(|(table, _)| *table != "payments");
    for (table, arguments) in appendable {
        let table = format!("tables/{table}");
        let schema = scratch.schema(&table);
        let mut expected = [scratch.rows(&table), scratch.rows(&table)].concat();

        scratch
            .sh(&format!("fastetl convert {arguments} -o {table} -m append"))
            .ok();

        let mut rows = scratch.rows(&table);
        rows.sort();
        expected.sort();
        assert_eq!(rows, expected, "{table}");
        assert_eq!(scratch.schema(&table), schema, "{table}");
    }
}

#[test]
fn a_stored_dataset_can_have_one_partition_replaced() {
    let scratch = released();
    let header = "order_id,store,placed,item,qty,price,paid";
    scratch.write(
        "day.csv",
        format!("{header}\n9,012,2024-04-01 08:00:00,nut,1,2,true\n"),
    );
    scratch
        .sh("fastetl convert day.csv -o tables/by-store -p store -m overwrite-partitions")
        .ok();
    assert_eq!(
        scratch.rows("tables/by-store/store=012"),
        ["9|2024-04-01T08:00:00|nut|1|2.0|true"]
    );
    assert_eq!(scratch.rows_per_part("tables/by-store"), [2, 1, 2]);
}

#[test]
fn layouts_that_sniff_printed_give_the_stored_tables() {
    let scratch = released();
    for (name, input) in [
        ("orders", "orders.csv"),
        ("export", "export-cp1252.csv"),
        ("ticks", "ticks.txt"),
        ("policies", "policies.dat"),
    ] {
        let command =
            format!("fastetl convert input/{input} -l layouts/{name}.toml -o {name}.parquet");
        scratch.sh(&command).ok();
        scratch.assert_same_table(
            &format!("{name}.parquet"),
            &format!("tables/{name}.parquet"),
        );
    }
}

#[test]
fn convert_reports_the_same_json() {
    let scratch = released();
    let command = "fastetl convert input/orders.csv -o tables/orders.parquet -m overwrite --json";
    let summary = scratch.sh(command).ok().json();
    let stored = stored_json(&scratch, "convert");
    assert_json_includes(&summary, &stored, UNPINNED_IN_REPORTS, "convert");
}

#[test]
fn the_rejects_file_has_the_same_keys_and_values() {
    let scratch = released();
    scratch
        .sh("fastetl convert input/bad-rows.csv -t n=int32 --rejects bad.jsonl -o o.parquet")
        .ok();
    let parse = |file| -> Value {
        let text = scratch.read(file);
        text.lines()
            .map(|line| line.parse::<Value>().unwrap())
            .collect()
    };
    let stored = parse("json/rejects.jsonl");
    assert_json_includes(&parse("bad.jsonl"), &stored, UNPINNED_IN_REPORTS, "rejects");
}

#[test]
fn a_json_job_gives_the_same_table_and_summary() {
    let scratch = released();
    let summary = scratch
        .sh("mv tables/job stored; fastetl run job.json --json")
        .ok()
        .json();
    assert_same_output(&scratch, "tables/job", "stored");
    let stored = stored_json(&scratch, "run-job");
    assert_json_includes(&summary, &stored, UNPINNED_IN_REPORTS, "run");
    // A key that a job does not know is only a warning.
    assert_eq!(summary["warnings"], serde_json::json!([]));
}

#[cfg(feature = "sql")]
#[test]
fn a_pipeline_file_gives_the_same_tables_and_report() {
    let scratch = released();
    let done = scratch
        .sh("mv tables/pipeline stored; fastetl run pipeline.toml --json")
        .ok();
    assert_same_output(&scratch, "tables/pipeline", "stored");
    let stored = stored_json(&scratch, "run-pipeline");
    assert_json_includes(&done.json(), &stored, UNPINNED_IN_REPORTS, "run");
}

#[cfg(feature = "sql")]
#[test]
fn sql_reads_stored_tables() {
    let scratch = released();
    for (table, _) in CONVERSIONS.iter().filter(|(table, _)| *table != "payments") {
        let query = format!("SELECT count(*) AS n FROM 'tables/{table}'");
        let result = scratch
            .fastetl(&["sql", &query, "--format", "jsonl"])
            .ok()
            .json();
        assert_eq!(result["n"], scratch.rows(&format!("tables/{table}")).len());
    }
    let query = "SELECT store, item FROM 'tables/by-store' WHERE order_id = 1004";
    let done = scratch.fastetl(&["sql", query, "--format", "csv"]).ok();
    assert_eq!(done.stdout, "store,item\n230,café table\n");
}

/// `convert::ctrl_c_stops_a_run_that_waits_for_its_pipe_and_leaves_nothing` covers 130.
#[test]
fn bad_data_and_failed_io_exit_1_and_bad_usage_exits_2() {
    let scratch = released();
    for (arguments, code, message) in [
        (
            "convert input/bad-rows.csv -t n=int32 -o o.parquet",
            1,
            "line 3",
        ),
        ("convert missing.csv -o o.parquet", 1, "missing.csv"),
        (
            "convert input/orders.csv -o tables/orders.parquet",
            1,
            "already exists",
        ),
        ("show input/orders.csv", 1, "not a Parquet file"),
        (
            "convert input/orders.csv -o o.parquet --no-such-flag",
            2,
            "--no-such-flag",
        ),
        (
            "convert input/orders.csv -o o.parquet --select nothing",
            2,
            "nothing",
        ),
        (
            "convert input/orders.csv -o o.parquet -l missing.toml",
            2,
            "missing.toml",
        ),
    ] {
        scratch
            .sh(&format!("fastetl {arguments}"))
            .fails(code, &[message]);
    }
    scratch
        .sh("fastetl convert input/orders.csv -o tables/orders.parquet -m ignore")
        .ok();
}
