//! Save modes on a local disk, with real processes, signals and unusual targets.

use std::io::Write;
use std::process::{Child, Stdio};
use std::time::Duration;

use crate::support::{BINARY, Scratch};

/// A scratch folder with two inputs, and a table `t` that was made from `old.csv`.
fn with_table() -> Scratch {
    let scratch = Scratch::new();
    scratch.write("old.csv", "n,k\n1,a\n2,b\n");
    scratch.write("new.csv", "n,k\n3,b\n4,c\n");
    scratch.sh("fastetl convert old.csv -o t -p k").ok();
    scratch
}

#[test]
fn each_mode_keeps_what_it_promises() {
    for (mode, rows) in [
        ("error", "1 2"),
        ("ignore", "1 2"),
        ("append", "1 2 3 4"),
        ("overwrite", "3 4"),
        ("overwrite-partitions", "1 3 4"),
    ] {
        let scratch = with_table();
        let done = scratch.sh(&format!("fastetl convert new.csv -o t/ -p k --mode {mode}"));
        if mode == "error" {
            done.fails(1, &["already exists"]);
        } else {
            done.ok();
        }
        assert_eq!(scratch.rows("t").join(" "), rows, "{mode}");
        assert_eq!(scratch.list("."), ["new.csv", "old.csv", "t"]);
        assert_eq!(scratch.list("t")[0], "_SUCCESS");
    }
}

#[test]
fn a_single_file_grows_by_appending() {
    let scratch = with_table();
    scratch.write("odd.csv", "n,k\nx,a\n");
    let append = |input| scratch.sh(&format!("fastetl convert {input} -o one.parquet -m append"));
    for input in ["old.csv", "new.csv", "old.csv"] {
        append(input).ok();
    }
    append("odd.csv").fails(1, &["line 2", "column \"n\""]);
    let rows = scratch.rows("one.parquet");
    assert_eq!(rows.join(" "), "1|a 2|b 3|b 4|c 1|a 2|b");
}

#[test]
fn an_input_without_rows_neither_blocks_nor_wipes_a_partitioned_table() {
    for mode in ["append", "overwrite-partitions"] {
        let scratch = with_table();
        scratch.write("none.csv", "n,k\n");
        for input in ["none.csv", "none.csv", "old.csv", "none.csv"] {
            let command = format!("fastetl convert {input} -o u -p k -m {mode}");
            scratch.sh(&command).ok();
        }
        assert_eq!(scratch.list("u"), ["_SUCCESS", "k=a", "k=b"]);
        assert_eq!(scratch.rows("u"), ["1", "2"]);
    }
}

#[test]
fn an_input_is_never_overwritten() {
    let scratch = with_table();
    let text = scratch.read("new.csv");
    scratch.write("t/new.csv", &text).write("x.parquet", &text);
    scratch
        .sh("fastetl convert t/new.csv -o t -m overwrite")
        .fails(1, &["holds the input"]);
    scratch
        .sh("fastetl convert x.parquet -o ./x.parquet -m overwrite")
        .fails(1, &["input"]);
    assert_eq!(scratch.read("t/new.csv"), text);
    assert_eq!(scratch.read("x.parquet"), text);
}

#[test]
fn the_working_directory_is_filled_and_not_replaced() {
    let scratch = with_table();
    let script = "cd t; fastetl convert ../new.csv -o . -p k -m overwrite; LC_ALL=C ls -A";
    assert_eq!(scratch.sh(script).ok().stdout, "_SUCCESS\nk=b\nk=c\n");
    scratch
        .sh("fastetl convert new.csv -o . -m overwrite")
        .fails(1, &["holds the input"]);
}

#[test]
fn devices_and_fifos_are_written_into() {
    let scratch = with_table();
    let script = "
        fastetl convert new.csv -o /dev/null -m overwrite
        test -c /dev/null
        mkfifo pipe
        cat pipe > copy &
        fastetl convert new.csv -o pipe
        wait
        test -p pipe";
    scratch.sh(script).ok();
    assert_eq!(scratch.rows("copy"), ["3|b", "4|c"]);
}

#[test]
fn appends_from_many_processes_are_all_committed() {
    let scratch = with_table();
    std::thread::scope(|scope| {
        for _ in 0..8 {
            scope.spawn(|| {
                scratch
                    .sh("fastetl convert new.csv -o deep/u -p k -m append")
                    .ok()
            });
        }
    });
    assert_eq!(scratch.rows("deep/u").len(), 16);
    assert_eq!(scratch.list("deep"), ["u"]);
}

/// Starts a run that overwrites `t`. Returns once it is staging output and waits for more input.
fn start_stalled_run(scratch: &Scratch) -> Child {
    let mut command = scratch.command(BINARY);
    command.args(["convert", "-o", "t", "-p", "k", "-m", "overwrite"]);
    command.stdin(Stdio::piped()).stderr(Stdio::null());
    let mut run = command.spawn().unwrap();

    let staged = scratch.path(".t.fastetl/*/new").display().to_string();
    let rows = format!("{},z\n", "x".repeat(100)).repeat(2000);
    let stdin = run.stdin.as_mut().unwrap();
    stdin.write_all(b"n,k\n0,a\n").unwrap();
    while glob::glob(&staged).unwrap().next().is_none() {
        stdin.write_all(rows.as_bytes()).unwrap();
        std::thread::sleep(Duration::from_millis(10));
    }
    run
}

#[test]
fn the_next_run_cleans_up_after_a_killed_run_but_not_a_live_one() {
    let scratch = with_table();
    let mut run = start_stalled_run(&scratch);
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
