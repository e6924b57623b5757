//! The quicker ways that large or many inputs take, each of which must give what the plain way does.

use crate::support::{Scratch, gzip, lines, many_rows, reader};

/// With this cap, a chunk is half a megabyte, and none of the quicker ways is taken.
const PLAIN_WAY: &str = "--memory 40MB";

fn padding(row: usize) -> String {
    format!("{} {}", "some words that fill the row".repeat(4), row % 97)
}

/// About 9 MB, which makes a chunk for each of two threads.
fn orders(zone: impl Fn(usize) -> usize) -> String {
    let row = |row: usize| {
        let price = if row.is_multiple_of(3) {
            String::new()
        } else {
            format!("{}.5", row % 1000)
        };
        format!("{row},{},{price},{}", zone(row), padding(row))
    };
    format!("id,zone,price,note\n{}", lines(70_000, row))
}

/// Converts the folder `in` to `parallel.parquet`, which must hold what one thread makes of it.
#[track_caller]
fn assert_threads_do_not_matter(scratch: &Scratch) {
    scratch
        .sh("fastetl convert in -o parallel.parquet --threads 4")
        .ok();
    scratch
        .sh("fastetl convert in -o serial.parquet --threads 1")
        .ok();
    scratch.assert_same_table("parallel.parquet", "serial.parquet");
}

#[test]
fn a_few_partitions_and_a_size_limit_need_no_temporary_disk() {
    let scratch = Scratch::new();
    scratch.write("in.csv", orders(|row| row * row % 41));
    for flags in [
        "-p zone",
        "--max-file-size 1MB",
        "-p zone --max-file-size 600KB",
    ] {
        let convert = format!("fastetl convert in.csv {flags} -m overwrite --compression none");
        scratch
            .sh(&format!(
                "{convert} -o streamed --threads 2 --temp-dir missing"
            ))
            .ok();
        scratch
            .sh(&format!("{convert} -o spilled --row-group-size 900"))
            .ok();
        scratch.assert_same_table("streamed", "spilled");
    }
}

#[test]
fn streamed_files_stay_within_their_limit() {
    let scratch = Scratch::new();
    let noise = |row: usize| (row as u64).wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 2;
    scratch.write(
        "in.csv",
        many_rows(|row| format!("{},{}", noise(row), noise(row + 1))),
    );
    scratch
        .sh("fastetl convert in.csv -o t --max-file-size 600KB --temp-dir missing")
        .ok();
    let parts = scratch.parts("t");
    assert!((4..=8).contains(&parts.len()), "{}", parts.len());
    for part in parts {
        assert!(part.metadata().unwrap().len() <= 600 * 1024);
    }
}

#[test]
fn a_rare_partition_of_long_rows_stays_within_the_limit_too() {
    let scratch = Scratch::new();
    let row = |row: usize| match row % 500 {
        0 => format!("long,{}", format!("{row} ").repeat(1000)),
        _ => format!("short,{row}"),
    };
    scratch.write("in.csv", format!("kind,text\n{}", many_rows(row)));
    scratch
        .sh("fastetl convert in.csv -o t -p kind --max-file-size 600KB --compression none")
        .ok();
    assert!(scratch.parts("t/kind=long").len() > 2);
    for part in scratch.parts("t") {
        assert!(part.metadata().unwrap().len() <= 600 * 1024);
    }
}

#[test]
fn partitions_past_those_that_are_streamed_keep_their_rows_in_order() {
    let scratch = Scratch::new();
    // The first few come back among all later ones.
    scratch.write(
        "in.csv",
        orders(|row| if row % 2 == 0 { row % 6 } else { row / 500 }),
    );
    scratch
        .sh("ulimit -n 32; fastetl convert in.csv -o mixed -p zone --threads 2")
        .ok();
    scratch
        .sh("fastetl convert in.csv -o spilled -p zone --files 1")
        .ok();
    assert_eq!(scratch.list("mixed"), scratch.list("spilled"));
    scratch.assert_same_table("mixed", "spilled");
}

#[test]
fn what_is_spilled_is_compressed() {
    let scratch = Scratch::new();
    scratch.write("in.csv", orders(|_| 0));
    // No file may be larger than 3 MB.
    scratch
        .sh("ulimit -f 3000; fastetl convert in.csv -o t --files 2")
        .ok();
    assert_eq!(scratch.rows_per_part("t"), [35_000, 35_000]);
}

#[test]
fn after_a_late_change_of_type_only_that_column_is_converted_again() {
    let scratch = Scratch::new();
    let text = orders(|row| row % 5).replace("\n3,3,,", "\n3,3,NA,") + "x1,2.5,7.25,last\n";
    scratch.write("in.csv", text);
    let done = scratch
        .sh("fastetl -v convert in.csv -o redone.parquet --threads 2 --json")
        .ok();
    let plain = scratch
        .sh(&format!(
            "fastetl convert in.csv -o plain.parquet --json {PLAIN_WAY}"
        ))
        .ok();
    for key in ["rows", "passes", "notes", "warnings"] {
        assert_eq!(done.json()[key], plain.json()[key], "{key}");
    }
    done.says(&["only the columns that changed", "columns: 2"]);
    scratch.assert_same_table("redone.parquet", "plain.parquet");
    scratch.sh("fastetl show --verify redone.parquet").ok();
    assert_eq!(
        reader(&scratch.path("redone.parquet"))
            .metadata()
            .num_row_groups(),
        2
    );
    assert_eq!(
        scratch.list(""),
        ["in.csv", "plain.parquet", "redone.parquet"]
    );
}

#[test]
fn an_early_change_of_type_ends_its_pass() {
    let scratch = Scratch::new();
    let text = orders(|row| row % 5).replace("\n9000,", "\n9000.5,") + "1,x,2,last\n";
    scratch.write("in.csv", text);
    let done = scratch
        .sh(&format!(
            "fastetl convert in.csv -o early.parquet --json {PLAIN_WAY}"
        ))
        .ok();
    // The first pass did not get as far as the last row.
    assert_eq!(done.json()["passes"], 3);
    scratch.sh("fastetl convert in.csv -o late.parquet").ok();
    scratch.assert_same_table("early.parquet", "late.parquet");
}

#[test]
fn compressed_files_that_are_read_side_by_side_keep_their_order_and_line_numbers() {
    let scratch = Scratch::new();
    // The first file makes three chunks, and its encoding shows only in the last two.
    let long_row = |row| format!("{row},{}", "x".repeat(2000));
    let first = lines(13_000, long_row)
        .replace("\n7000,", "\n7000,é")
        .replace("\n12999,", "\n12999,ü");
    scratch.write("in/0.gz", gzip(format!("id,note\n{first}")));
    for file in 1..4 {
        let rows = lines(200, |row| long_row(file * 100_000 + row));
        scratch.write(&format!("in/{file}.gz"), gzip(format!("id,note\n{rows}")));
    }
    assert_threads_do_not_matter(&scratch);

    scratch.write("in/3.gz", gzip(format!("id,note\n{first}1,2,3\n")));
    let done = scratch.sh("fastetl convert in -o bad.parquet --threads 4");
    done.fails(1, &["3.gz", "13002"]);
}

#[test]
fn a_compressed_file_is_read_to_its_end_whatever_its_chunks_guess_its_encoding_to_be() {
    let scratch = Scratch::new();
    let megabyte = gzip(lines(1000, |row| format!("{row},{}", "x".repeat(1000))));
    let latin = gzip(b"2,caf\xE9\n");
    let utf8 = gzip("1,café crème\n".repeat(20));
    let header = gzip("id,note\n");
    let members = [
        header.clone(),
        megabyte.repeat(2),
        latin.clone(),
        megabyte.repeat(12),
        utf8,
        megabyte.clone(),
        latin,
        megabyte.repeat(12),
    ];
    scratch.write("in/0.gz", members.concat());
    for file in 1..4 {
        scratch.write(&format!("in/{file}.gz"), [&header[..], &megabyte].concat());
    }
    assert_threads_do_not_matter(&scratch);
    assert_eq!(scratch.rows_per_part("parallel.parquet"), [30_022]);
}

#[test]
fn a_small_file_gives_the_same_rows_and_warnings_after_another_as_before_it() {
    let quoted = "\"id\",\"name\"\n";
    for (first, second) in [
        (
            format!("{quoted}1,\"a\"\n2,\"b\"\n"),
            format!("{quoted}3,\"c\"\n4,NA\n5,\"d\"\n"),
        ),
        (
            "city,land,sea\nRome,Italy,Med\n".into(),
            "city,land,sea\n---,---,---\nOslo,Norway,North\n".into(),
        ),
        (
            "name,n\na,1\nb,2\n".into(),
            "name,n\nc,1\nd,3\nTotal,4\n".into(),
        ),
        (
            "id\tname\n1\ta\n2\tb\n".into(),
            "id\tname\n3\t\"c\"\n4\td\n".into(),
        ),
    ] {
        let scratch = Scratch::new();
        scratch.write("a.csv", first).write("b.csv", &second);
        let convert = |inputs: &str| {
            let done = scratch.sh(&format!(
                "fastetl convert {inputs} -o o.parquet -m overwrite --json"
            ));
            let mut rows = scratch.rows("o.parquet");
            rows.sort();
            let warnings = done.ok().json()["warnings"].as_array().unwrap().len();
            (rows, warnings)
        };
        assert_eq!(convert("a.csv b.csv"), convert("b.csv a.csv"), "{second}");
    }
}

#[test]
fn a_small_file_that_only_starts_like_the_first_is_detected_by_itself() {
    let scratch = Scratch::new();
    let files = [
        "1,a,2.5\n2,b,3.5\n",
        "3,\"c, é\",4.5\n4,d,5.5",
        "5, \"e, f\", 6.5\n6, \"g, h\", 7.5\n",
        "7,\"say \\\"hi\\\", ok\",8.5\n",
        "8,i,9.5\n# a comment\n9,j,1.5\n",
        "10,k,2.5\n\nSource: a survey\n",
    ];
    let mut expected = Vec::new();
    for (number, rows) in files.iter().enumerate() {
        let name = format!("in/{number}.csv");
        scratch.write(&name, format!("id,name,price\n{rows}"));
        scratch
            .sh(&format!("fastetl convert {name} -o {number}.parquet"))
            .ok();
        expected.extend(scratch.rows(&format!("{number}.parquet")));
    }
    let done = scratch.sh("fastetl -v convert in -o all.parquet").ok();
    scratch.assert_rows("all.parquet", &expected);
    assert_eq!(
        done.stderr
            .matches("takes the first input's structure")
            .count(),
        1
    );
}
