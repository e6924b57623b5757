//! Datasets' shapes: partitions, numbers and sizes of files, and what an append must match.

use crate::convert::many_rows;
use crate::support::{Scratch, reader};

#[test]
fn each_partition_is_one_file_with_its_rows_in_order_and_few_files_open() {
    let scratch = Scratch::new();
    let cells = |row: usize| {
        if row.is_multiple_of(7) {
            ["", "", ""].map(String::from)
        } else {
            [format!("k{row}"), format!("{row}.5"), "true".into()]
        }
    };
    scratch.write(
        "in.csv",
        format!(
            "id,shop,key,x,b\n{}",
            many_rows(|row| format!("{row},{},{}", row % 300, cells(row).join(",")))
        ),
    );
    scratch
        .sh("ulimit -n 32; fastetl convert in.csv -o t -p shop --memory 40MB")
        .ok();
    assert_eq!(scratch.parts("t").len(), 300);
    for shop in [0, 299] {
        let shown = |row| {
            cells(row)
                .map(|cell| if cell.is_empty() { "∅".into() } else { cell })
                .join("|")
        };
        let expected: Vec<_> = (shop..150_000)
            .step_by(300)
            .map(|row| format!("{row}|{}", shown(row)))
            .collect();
        assert_eq!(scratch.rows(&format!("t/shop={shop}")), expected);
    }
}

#[test]
fn empty_text_does_not_become_a_null_partition_in_silence() {
    let scratch = Scratch::new();
    scratch
        .write("null.csv", "id,zone\n1,a\n2,\n")
        .write("empty.csv", "id,zone\n1,a\n2,\"\"\n");
    assert!(
        !scratch
            .sh("fastetl convert null.csv -o a -p zone")
            .ok()
            .stderr
            .contains("warning")
    );
    scratch
        .sh("fastetl convert empty.csv -o b -p zone")
        .ok()
        .says(&["warning", "zone", "empty text"]);
    if cfg!(feature = "sql") {
        scratch
            .sh("fastetl sql \"select 1 id, '' zone\" -o c -p zone")
            .ok()
            .says(&["zone", "empty text"]);
    }
}

#[test]
fn partition_values_stay_text() {
    let scratch = Scratch::new();
    scratch
        .write(
            "in.csv",
            "id,zone,day\n1,../up,2024-01-02\n2,50%,2024-01-02\n3,,\n",
        )
        .sh("fastetl convert in.csv -o t -p zone,day")
        .ok();
    assert_eq!(
        scratch.list("t"),
        [
            "_SUCCESS",
            "zone=..%2Fup",
            "zone=50%25",
            "zone=__HIVE_DEFAULT_PARTITION__"
        ]
    );
    assert_eq!(scratch.rows("t/zone=50%25/day=2024-01-02"), ["2"]);
}

#[test]
fn an_id_is_refused_as_a_partition_column() {
    let scratch = Scratch::new();
    scratch.write(
        "in.csv",
        format!("id,k\n{}", many_rows(|row| format!("{row},x"))),
    );
    scratch
        .sh("fastetl convert in.csv -o t -p id")
        .fails(1, &["10,000", "--max-partitions"]);
    scratch
        .sh("fastetl convert in.csv -o t -p id,k")
        .fails(2, &["every column"]);
    assert_eq!(scratch.list("."), ["in.csv"]);
}

#[test]
fn files_and_row_groups_have_the_sizes_asked_for() {
    let scratch = Scratch::new();
    scratch.write(
        "in.csv",
        format!(
            "id,key\n{}",
            many_rows(|row| format!("{row},k{:x}", row * 2_654_435_761 % (1 << 32)))
        ),
    );
    scratch.sh("fastetl convert in.csv; fastetl convert in.csv -o even --files 7; fastetl convert in.csv -o small --max-file-size 300KB").ok();
    scratch
        .sh("fastetl convert in.csv -o groups.parquet --row-group-size 60000")
        .ok();
    let whole = scratch.rows("in.parquet");
    assert!(
        ["even", "small", "groups.parquet"]
            .iter()
            .all(|output| scratch.rows(output) == whole)
    );

    let counts: Vec<_> = scratch
        .parts("even")
        .iter()
        .map(|part| reader(part).metadata().file_metadata().num_rows())
        .collect();
    assert!(counts.len() == 7 && counts.iter().all(|count| (21_428..=21_429).contains(count)));
    let mut sizes: Vec<_> = scratch
        .parts("small")
        .iter()
        .map(|part| part.metadata().unwrap().len())
        .collect();
    assert!(
        sizes.len() > 2
            && sizes.pop().unwrap() <= 300 << 10
            && sizes
                .iter()
                .all(|size| (200 << 10..=300 << 10).contains(size))
    );
    let groups: Vec<_> = reader(&scratch.path("groups.parquet"))
        .metadata()
        .row_groups()
        .iter()
        .map(|group| group.num_rows())
        .collect();
    assert_eq!(groups, [60_000, 60_000, 30_000]);
}

#[test]
fn an_append_takes_the_old_types_and_order_but_changes_no_value() {
    let scratch = Scratch::new();
    let append = |text: &str| {
        scratch
            .write("in.csv", text)
            .sh("fastetl convert in.csv -o t -m append")
    };
    append("code,x,n\n007,1.5,1\n").ok();
    append("n,code,x\n2,12,3\n").ok();
    append("code,x,n\n1,1,003\n").fails(1, &["line 2", "003 would change"]);
    append("code,x\n1,1\n").fails(1, &["column \"n\"", "lack"]);
    append("code,x,n,more\n1,1,1,1\n").fails(1, &["column \"more\""]);
    assert_eq!(scratch.rows("t"), ["007|1.5|1", "12|3.0|2"]);
}

#[test]
fn a_later_load_spells_its_partitions_as_the_first_did() {
    let scratch = Scratch::new();
    let load = |text: &str| {
        scratch
            .write("in.csv", text)
            .sh("fastetl convert in.csv -o t -p k,code -m overwrite-partitions")
    };
    load("k,code,v\n1,1.50,a\n2,x,b\n").ok();
    load("k,code,v\n1,1.50,c\n").ok();
    load("k,code,v\n1,x,d\n1.5,x,e\n").fails(1, &["line 3", "column \"k\""]);
    assert_eq!(scratch.rows("t"), ["c", "b"]);
    scratch
        .sh("fastetl convert in.csv -o t -m overwrite --rejects t/bad.jsonl")
        .fails(2, &["rejects"]);
}
