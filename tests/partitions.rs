//! Datasets: partitions, numbers and sizes of files, and what an append must match.

use crate::support::{MANY_ROWS, Scratch, lines, many_rows, reader};

#[test]
fn each_partition_is_one_file_with_its_rows_in_order_and_few_files_open() {
    const SHOPS: usize = 300;
    let cells = |row: usize, null: &str| {
        if row.is_multiple_of(7) {
            [null; 3].map(String::from)
        } else {
            [format!("k{row}"), format!("{row}.5"), "true".into()]
        }
    };
    let rows = many_rows(|row| format!("{row},{},{}", row % SHOPS, cells(row, "").join(",")));
    let scratch = Scratch::new();
    scratch.write("in.csv", format!("id,shop,key,x,b\n{rows}"));
    scratch
        .sh("ulimit -n 32; fastetl convert in.csv -o t -p shop --memory 40MB")
        .ok();

    assert_eq!(scratch.parts("t").len(), SHOPS);
    for shop in [0, SHOPS - 1] {
        let expected: Vec<_> = (shop..MANY_ROWS)
            .step_by(SHOPS)
            .map(|row| format!("{row}|{}", cells(row, "∅").join("|")))
            .collect();
        scratch.assert_rows(&format!("t/shop={shop}"), &expected);
    }
}

#[test]
fn empty_text_does_not_become_a_null_partition_in_silence() {
    let scratch = Scratch::new();
    scratch.write("null.csv", "id,zone\n1,a\n2,\n");
    let done = scratch.sh("fastetl convert null.csv -o a -p zone").ok();
    assert!(!done.stderr.contains("warning"), "{}", done.stderr);

    scratch.write("empty.csv", "id,zone\n1,a\n2,\"\"\n");
    let done = scratch.sh("fastetl convert empty.csv -o b -p zone").ok();
    done.says(&["warning", "zone", "empty text"]);

    if cfg!(feature = "sql") {
        let done = scratch.sh("fastetl sql \"select 1 id, '' zone\" -o c -p zone");
        done.ok().says(&["zone", "empty text"]);
    }
}

#[test]
fn partition_values_are_escaped_in_folder_names() {
    let scratch = Scratch::new();
    scratch.write(
        "in.csv",
        "id,zone,day\n1,../up,2024-01-02\n2,50%,2024-01-02\n3,,\n",
    );
    scratch.sh("fastetl convert in.csv -o t -p zone,day").ok();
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
    let rows = lines(10_001, |row| format!("{row},x"));
    scratch.write("in.csv", format!("id,k\n{rows}"));
    scratch
        .sh("fastetl convert in.csv -o t -p id")
        .fails(1, &["10,000", "--max-partitions"]);
    scratch
        .sh("fastetl convert in.csv -o t -p id,k")
        .fails(2, &["every column"]);
    assert_eq!(scratch.list("."), ["in.csv"]);
}

/// Converts rows that hardly compress to `output` with `flags`, and checks that all are there.
fn convert_hashed_rows(output: &str, flags: &str) -> Scratch {
    let row =
        |id: usize, separator| format!("{id}{separator}k{:x}", id * 2_654_435_761 % (1 << 32));
    let scratch = Scratch::new();
    scratch.write(
        "in.csv",
        format!("id,key\n{}", many_rows(|id| row(id, ','))),
    );
    scratch
        .sh(&format!("fastetl convert in.csv -o {output} {flags}"))
        .ok();
    let expected: Vec<_> = (0..MANY_ROWS).map(|id| row(id, '|')).collect();
    scratch.assert_rows(output, &expected);
    scratch
}

#[test]
fn a_number_of_files_share_the_rows_evenly() {
    let counts = convert_hashed_rows("out", "--files 7").rows_per_part("out");
    assert_eq!(counts.len(), 7);
    for count in counts {
        assert!((21_428..=21_429).contains(&count), "{count}");
    }
}

#[test]
fn files_come_close_to_their_size_limit_and_never_pass_it() {
    let scratch = convert_hashed_rows("out", "--max-file-size 300KB");
    let parts = scratch.parts("out");
    assert!(parts.len() > 2);
    for (index, part) in parts.iter().enumerate() {
        let size = part.metadata().unwrap().len();
        let is_last = index + 1 == parts.len();
        assert!(size <= 300 << 10, "{size}");
        assert!(size >= 200 << 10 || is_last, "{size}");
    }
}

#[test]
fn row_groups_have_the_requested_number_of_rows() {
    let scratch = convert_hashed_rows("out.parquet", "--row-group-size 60000");
    let file = reader(&scratch.path("out.parquet"));
    let groups = file.metadata().row_groups().iter();
    let counts: Vec<_> = groups.map(|group| group.num_rows()).collect();
    assert_eq!(counts, [60_000, 60_000, 30_000]);
}

#[test]
fn an_append_takes_the_old_types_and_order_but_changes_no_value() {
    let scratch = Scratch::new();
    let append = |text: &str| {
        scratch.write("in.csv", text);
        scratch.sh("fastetl convert in.csv -o t -m append")
    };
    append("code,x,n\n007,1.5,1\n").ok();
    append("n,code,x\n2,12,3\n").ok();
    append("code,x,n\n1,1,003\n").fails(1, &["line 2", "003 would change"]);
    append("code,x\n1,1\n").fails(1, &["column \"n\"", "lack"]);
    append("code,x,n,more\n1,1,1,1\n").fails(1, &["column \"more\""]);
    assert_eq!(scratch.rows("t"), ["007|1.5|1", "12|3.0|2"]);
}

#[test]
fn a_later_load_names_its_partitions_as_the_first_did() {
    let scratch = Scratch::new();
    let load = |text: &str| {
        scratch.write("in.csv", text);
        scratch.sh("fastetl convert in.csv -o t -p k,code -m overwrite-partitions")
    };
    load("k,code,v\n1,1.50,a\n2,x,b\n").ok();
    load("k,code,v\n1,1.50,c\n").ok();
    load("k,code,v\n1,x,d\n1.5,x,e\n").fails(1, &["line 3", "column \"k\""]);
    assert_eq!(scratch.rows("t"), ["c", "b"]);
}

#[test]
fn a_rejects_file_inside_the_output_is_refused() {
    let scratch = Scratch::new();
    scratch.write("in.csv", "k,v\n1,a\n");
    scratch.sh("fastetl convert in.csv -o t -p k").ok();
    let done = scratch.sh("fastetl convert in.csv -o t -m overwrite --rejects t/bad.jsonl");
    done.fails(2, &["rejects"]);
}
