//! `--mode upsert` and `--evolve`, from the command line.

use crate::support::{Done, Scratch, lines};

const UPSERT: &str = "--mode upsert --key id";
const EVOLVE: &str = "--mode append --evolve";

fn load(scratch: &Scratch, text: &str, flags: &str) -> Done {
    scratch.write("in.csv", text);
    scratch.sh(&format!("fastetl convert in.csv -o t {flags}"))
}

fn table_of(text: &str, flags: &str) -> Scratch {
    let scratch = Scratch::new();
    load(&scratch, text, flags).ok();
    scratch
}

fn sorted_rows(scratch: &Scratch, path: &str) -> Vec<String> {
    let mut rows = scratch.rows(path);
    rows.sort();
    rows
}

#[test]
fn the_last_row_of_a_key_wins_in_whichever_partition_it_was() {
    let flags = &format!("{UPSERT} --partition-by town");
    let scratch = table_of("id,v,town\n1,a,Ufa\n2,a,Ufa\n3,a,Oslo\n", flags);
    for _ in 0..2 {
        let text = "id,v,town\n2,b,Ufa\n3,b,Lima\n2,c,Lima\n";
        load(&scratch, text, flags).ok();
        assert_eq!(sorted_rows(&scratch, "t/town=Ufa"), ["1|a"]);
        assert_eq!(sorted_rows(&scratch, "t/town=Lima"), ["2|c", "3|b"]);
        assert!(!scratch.path("t/town=Oslo").exists());
    }
}

#[test]
fn a_partition_column_can_be_part_of_the_key_even_if_it_is_empty_text() {
    let flags = "--mode upsert --key id,day,shop --partition-by day,shop";
    let text = "id,v,day,shop\n1,a,2024-03-01,x/y\n1,a,2024-03-02,x/y\n1,a,2024-03-02,\"\"\n";
    let scratch = table_of(text, flags);
    let text = "id,v,day,shop\n1,b,2024-03-02,x/y\n1,c,2024-03-02,\"\"\n";
    load(&scratch, text, flags).ok();
    assert_eq!(sorted_rows(&scratch, "t"), ["1|a", "1|b", "1|c"]);
}

#[test]
fn only_the_files_that_hold_a_key_are_read_and_written_again() {
    let scratch = table_of("id,v\n1,a\n3,a\n", "");
    load(&scratch, "id,v\n4,a\n6,a\n", "--mode append").ok();
    load(&scratch, "id,v\n7,a\n9,a\n", "--mode append").ok();
    let before = scratch.parts("t");
    let done = load(&scratch, "id,v\n2,b\n9,b\n", &format!("{UPSERT} -v"));
    done.ok()
        .says(&["files: 3, searched: 2", "1 row in 1 stored file"]);
    let kept: Vec<_> = before.iter().map(|file| file.exists()).collect();
    assert_eq!(kept, [true, true, false]);
    scratch.sh("fastetl show t --verify").ok();
}

#[test]
fn a_row_without_a_key_is_a_bad_row_that_cannot_be_repaired() {
    let scratch = table_of("id,n\n1,1\n", "");
    let text = "id,n\n2,2\n,3\nx,4\n5,x\n,x\n";
    load(&scratch, text, UPSERT).fails(1, &["line 3", "the key has no value"]);
    let done = load(&scratch, text, &format!("{UPSERT} --on-error null --json"));
    let summary = done.ok().json();
    let counts = ["rows", "rejected", "repaired"].map(|key| summary[key].as_u64().unwrap());
    assert_eq!(counts, [2, 3, 1]);
    assert_eq!(sorted_rows(&scratch, "t"), ["1|1", "2|2", "5|∅"]);
    load(&scratch, text, "--mode upsert --key di").fails(2, &["no column \"di\""]);
}

#[test]
fn a_key_whose_type_changes_after_the_sample_is_not_taken_for_a_null() {
    let text = format!(
        "id,v\n{}A7,b\n5,b\n",
        lines(150_000, |n| format!("{n},aaaa"))
    );
    let scratch = table_of(&text, &format!("{UPSERT} --memory 40MB"));
    let rows = scratch.rows("t");
    assert_eq!(rows.len(), 150_001);
    assert_eq!(rows[rows.len() - 2..], ["A7|b", "5|b"]);
}

#[test]
fn a_type_widens_as_far_as_its_new_values_need() {
    for (old_type, old, new, data_type, expected) in [
        ("int8", "1", "2", "Int8", "1 2"),
        ("int8", "1", "300", "Int16", "1 300"),
        ("int32", "1", "2.5", "Float64", "1.0 2.5"),
        ("int64", "17", "A7", "Utf8", "17 A7"),
        ("int64", "17", "007", "Utf8", "17 007"),
        (
            "int64",
            "1",
            "9223372036854775808",
            "Decimal128(38, 0)",
            "1 9223372036854775808",
        ),
        (
            "int64",
            "1",
            "2.5\n9007199254740993",
            "Decimal128(38, 1)",
            "1.0 2.5 9007199254740993.0",
        ),
        (
            "decimal(4,2)",
            "1.25",
            "100.125",
            "Decimal128(6, 3)",
            "1.250 100.125",
        ),
        (
            "date",
            "2024-03-01",
            "2024-03-02 10:30:00",
            "Timestamp(µs)",
            "2024-03-01T00:00:00 2024-03-02T10:30:00",
        ),
        ("string", "", "true", "Boolean", "∅ true"),
        ("float32", "", "1.5", "Float32", "∅ 1.5"),
        ("date", "", "soon", "Utf8", "∅ soon"),
    ] {
        let scratch = table_of(
            &format!("v,k\n{old},k\n"),
            &format!("--type 'v={old_type}'"),
        );
        let text = format!("v,k\n{},k\n", new.replace('\n', ",k\n"));
        load(&scratch, &text, EVOLVE).ok();
        let mut expected: Vec<_> = expected.split(' ').map(|v| format!("{v}|k")).collect();
        expected.sort();
        assert_eq!(sorted_rows(&scratch, "t"), expected);
        for part in scratch.parts("t") {
            assert_eq!(
                scratch.schema(part.to_str().unwrap())[0],
                format!("v: {data_type}")
            );
        }
    }
}

#[test]
fn a_type_that_cannot_widen_makes_a_bad_row() {
    for (old_type, old, new) in [
        ("float64", "1.50", "ask"),
        ("decimal(4,2)", "1.50", "ask"),
        ("date", "2024-03-01", "soon"),
        ("date", "2024-03-01", "2024-03-01T10:00:00Z"),
        ("bool", "true", "maybe"),
    ] {
        let scratch = table_of(
            &format!("v,k\n{old},k\n"),
            &format!("--type 'v={old_type}'"),
        );
        for flags in ["--mode append", EVOLVE] {
            let done = load(&scratch, &format!("v,k\n{new},k\n"), flags).fails(1, &["line 2"]);
            assert!(!done.stderr.contains("--evolve"), "{}", done.stderr);
        }
    }
}

#[test]
fn integers_that_a_float_would_round_stay_exact_and_the_advice_works() {
    let scratch = table_of("v\n9007199254740993\n", "");
    load(&scratch, "v\n2.5\n", EVOLVE).fails(1, &["9007199254740993", "decimal(38,9)"]);
    assert_eq!(scratch.rows("t"), ["9007199254740993"]);
    load(
        &scratch,
        "v\n2.5\n",
        &format!("{EVOLVE} --type 'v=decimal(38,9)'"),
    )
    .ok();
    assert_eq!(
        sorted_rows(&scratch, "t"),
        ["2.500000000", "9007199254740993.000000000"]
    );
}

#[test]
fn each_error_about_a_changed_schema_is_mended_by_the_flag_that_it_names() {
    for (text, flags, rows) in [
        ("id,n,memo\n2,3,x\n", "", ["1|2|∅", "2|3|x"]),
        ("id\n2\n", "", ["1|2", "2|∅"]),
        ("id,n\n2,2.5\n", "", ["1|2.0", "2|2.5"]),
        ("id,n\n2,3\n", "--type n=int8", ["1|2", "2|3"]),
    ] {
        for target in ["t", "t.parquet"] {
            let scratch = Scratch::new();
            scratch.write("1.csv", "id,n\n1,2\n").write("2.csv", text);
            scratch
                .sh(&format!("fastetl convert 1.csv -o {target}"))
                .ok();
            let append = format!("fastetl convert 2.csv -o {target} --mode append {flags}");
            scratch.sh(&append).fails(1, &["--evolve"]);
            scratch.sh(&format!("{append} --evolve")).ok();
            assert_eq!(sorted_rows(&scratch, target), rows);
            scratch.sh(&format!("fastetl show {target} --verify")).ok();
        }
    }
}

#[test]
fn a_late_value_in_a_pipe_widens_the_key_of_an_upsert() {
    let scratch = table_of("id,v\n7,old\n-1,old\n", "");
    let text = format!("id,v\n{}A7,new\n", lines(150_000, |n| format!("{n},new")));
    scratch.write("in.csv", text);
    let command = format!("cat in.csv | fastetl convert -o t {UPSERT} --evolve");
    scratch.sh(&command).ok();
    let rows = sorted_rows(&scratch, "t");
    assert_eq!(rows.len(), 150_002);
    assert_eq!([&rows[0], &rows[150_001]], ["-1|old", "A7|new"]);
}

#[test]
fn replacing_partitions_evolves_the_others_and_brings_no_old_row_back() {
    let scratch = table_of("id,k\n1,a\n2,b\n", "--partition-by k");
    let flags = "--partition-by k --mode overwrite-partitions --evolve";
    load(&scratch, "id,k,memo\n", flags).ok();
    assert_eq!(sorted_rows(&scratch, "t"), ["1", "2"]);
    load(&scratch, "id,k,memo\n3,b,x\n", flags).ok();
    assert_eq!(sorted_rows(&scratch, "t"), ["1|∅", "3|x"]);
}

#[test]
fn a_cluster_refuses_to_upsert_or_evolve_before_it_starts() {
    let scratch = Scratch::new();
    for flags in [UPSERT, EVOLVE] {
        let done = load(&scratch, "id\n1\n", &format!("{flags} --spark local"));
        done.fails(2, &["does not work on a cluster"]);
    }
    assert_eq!(scratch.list(""), ["in.csv"]);
}

#[test]
#[cfg(feature = "sql")]
fn a_query_can_upsert_into_the_table_that_it_reads() {
    let scratch = table_of("id,n\n1,10\n2,20\n", "");
    let query = "SELECT id, n + 0.5D AS n, 'x' AS memo FROM 't' WHERE id = 2";
    let command = format!("fastetl sql \"{query}\" -o t {UPSERT} --evolve");
    scratch.sh(&command).ok();
    assert_eq!(sorted_rows(&scratch, "t"), ["1|10.0|∅", "2|20.5|x"]);
}
