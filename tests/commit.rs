//! Save modes on a local disk, with real processes, signals and odd targets.

use std::io::Write;
use std::process::{Child, Stdio};
use std::time::Duration;

use crate::support::{BINARY, Scratch};

fn with_table() -> Scratch {
    let scratch = Scratch::new();
    scratch
        .write("old.csv", "n,k\n1,a\n2,b\n")
        .write("new.csv", "n,k\n3,b\n4,c\n");
    scratch.sh("fastetl convert old.csv -o t -p k").ok();
    scratch
}

#[test]
fn each_mode_keeps_what_it_promises() {
    for (mode, code, rows) in [
        ("error", 1, "1 2"),
        ("ignore", 0, "1 2"),
        ("append", 0, "1 2 3 4"),
        ("overwrite", 0, "3 4"),
        ("overwrite-partitions", 0, "1 3 4"),
    ] {
        let scratch = with_table();
        assert_eq!(
            scratch
                .sh(&format!("fastetl convert new.csv -o t/ -p k --mode {mode}"))
                .code,
            code
        );
        assert_eq!(scratch.rows("t").join(" "), rows, "{mode}");
        assert_eq!(scratch.list("."), ["new.csv", "old.csv", "t"]);
        assert_eq!(scratch.list("t")[0], "_SUCCESS");
    }
}

#[test]
fn a_single_file_grows_by_appending() {
    let scratch = with_table();
    scratch.sh("for day in old new old; do fastetl convert $day.csv -o one.parquet --mode append; done").ok();
    scratch
        .write("odd.csv", "n,k\nx,a\n")
        .sh("fastetl convert odd.csv -o one.parquet --mode append")
        .fails(1, &["line 2"]);
    assert_eq!(
        scratch.rows("one.parquet").join(" "),
        "1|a 2|b 3|b 4|c 1|a 2|b"
    );
}

#[test]
fn a_day_without_rows_neither_blocks_nor_wipes_a_partitioned_table() {
    for mode in ["append", "overwrite-partitions"] {
        let scratch = with_table();
        scratch.write("none.csv", "n,k\n");
        scratch
            .sh(&format!(
                "for day in none none old none; do fastetl convert $day.csv -o u -p k -m {mode}; done"
            ))
            .ok();
        assert_eq!(scratch.list("u"), ["_SUCCESS", "k=a", "k=b"]);
        assert_eq!(scratch.rows("u"), ["1", "2"]);
    }
}

#[test]
fn an_input_is_never_overwritten() {
    let scratch = with_table();
    scratch
        .sh("cp new.csv t/ && fastetl convert t/new.csv -o t -m overwrite")
        .fails(1, &["holds the input"]);
    scratch
        .sh("cp new.csv x.parquet && fastetl convert x.parquet -o ./x.parquet -m overwrite")
        .fails(1, &["input"]);
    assert_eq!(
        scratch.sh("cat t/new.csv x.parquet").ok().stdout,
        "n,k\n3,b\n4,c\n".repeat(2)
    );
}

#[test]
fn the_working_directory_is_filled_and_not_replaced() {
    let scratch = with_table();
    let listing = scratch
        .sh("cd t && fastetl convert ../new.csv -o . -p k -m overwrite && LC_ALL=C ls -A")
        .ok();
    assert_eq!(listing.stdout, "_SUCCESS\nk=b\nk=c\n");
    scratch
        .sh("fastetl convert new.csv -o . -m overwrite")
        .fails(1, &["holds the input"]);
}

#[test]
fn devices_and_fifos_are_written_into() {
    let scratch = with_table();
    scratch
        .sh("fastetl convert new.csv -o /dev/null -m overwrite && test -c /dev/null")
        .ok();
    scratch
        .sh("mkfifo pipe; cat pipe > copy & fastetl convert new.csv -o pipe; wait; test -p pipe")
        .ok();
    assert_eq!(scratch.rows("copy"), ["3|b", "4|c"]);
}

#[test]
fn appends_from_many_processes_all_land() {
    let scratch = with_table();
    scratch
        .sh("seq 8 | xargs -P 8 -I{} fastetl convert new.csv -o deep/u -p k -m append")
        .ok();
    assert_eq!(scratch.rows("deep/u").len(), 16);
    assert_eq!(scratch.list("deep"), ["u"]);
}

/// A run that has begun to stage its output, and waits for more input.
fn stalled(scratch: &Scratch) -> Child {
    let mut command = scratch.command(BINARY);
    command
        .args(["convert", "-o", "t", "-p", "k", "-m", "overwrite"])
        .stdin(Stdio::piped())
        .stderr(Stdio::null());
    let mut run = command.spawn().unwrap();
    let rows = "9,z\n".repeat(50_000);
    run.stdin.as_mut().unwrap().write_all(b"n,k\n").unwrap();
    while glob::glob(scratch.path(".t.fastetl/*/new").to_str().unwrap())
        .unwrap()
        .next()
        .is_none()
    {
        run.stdin
            .as_mut()
            .unwrap()
            .write_all(rows.as_bytes())
            .unwrap();
        std::thread::sleep(Duration::from_millis(10));
    }
    run
}

#[test]
fn the_next_run_clears_a_killed_one_and_spares_a_live_one() {
    let scratch = with_table();
    let mut run = stalled(&scratch);
    scratch
        .sh("fastetl convert new.csv -o t -p k -m append")
        .ok();
    assert_eq!(scratch.list(".t.fastetl").len(), 1);
    run.kill().unwrap();
    run.wait().unwrap();
    scratch
        .sh("fastetl convert new.csv -o t -p k")
        .fails(1, &["already exists", "--mode"]);
    assert_eq!(scratch.rows("t"), ["1", "2", "3", "4"]);
    assert_eq!(scratch.list("."), ["new.csv", "old.csv", "t"]);
}
