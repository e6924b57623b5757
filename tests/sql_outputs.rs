//! What `sql -o` and pipelines share with `convert` when they write: syncing, and signals.

use std::io::{BufRead, BufReader};
use std::process::Stdio;

use rustix::process::{Pid, Signal, kill_process};

use crate::support::{BINARY, Scratch};

/// How many outputs `command` syncs, as its log tells.
fn synced_outputs(scratch: &Scratch, command: &str) -> usize {
    let log = scratch.sh(&format!("{command} -v")).ok().stderr;
    let count = log.matches("syncing the new data").count();
    assert_eq!(log.matches("syncing the folders").count(), count, "{log}");
    count
}

#[test]
fn a_querys_new_output_is_synced_only_on_request() {
    let scratch = Scratch::new();
    for (arguments, expected) in [("a", 0), ("b --sync", 1), ("c.parquet --sync", 1)] {
        let command = format!("fastetl sql 'SELECT 1 AS n' -o {arguments}");
        assert_eq!(synced_outputs(&scratch, &command), expected, "{arguments}");
    }
}

#[test]
fn a_pipeline_syncs_the_outputs_that_ask_for_it_or_whose_defaults_do() {
    for (defaults, for_query, expected) in [
        ("", "", 0),
        ("", ", sync = true", 1),
        ("sync = true", "", 2),
        ("sync = true", ", sync = false", 1),
    ] {
        let scratch = Scratch::new();
        scratch.write("in.csv", "n\n1\n");
        let pipeline = format!(
            "[defaults]\n{defaults}\n\
             [source.a]\npath = 'in.csv'\noutput = 'a'\n\
             [table.b]\nsql = 'SELECT 2 AS n'\noutput = {{ path = 'b'{for_query} }}\n"
        );
        scratch.write("p.toml", &pipeline);
        let synced = synced_outputs(&scratch, "fastetl run p.toml");
        assert_eq!(synced, expected, "{pipeline}");
    }
}

#[test]
fn sigterm_ends_a_run_whose_reader_has_stopped_reading() {
    let scratch = Scratch::new();
    let mut command = scratch.command(BINARY);
    // The second line is more than a pipe holds.
    command.args(["sql", "SELECT repeat('x', 5000000) AS x", "--format", "csv"]);
    command.stdout(Stdio::piped()).stderr(Stdio::null());
    let mut run = command.spawn().unwrap();
    let mut stdout = BufReader::new(run.stdout.take().unwrap());
    stdout.read_line(&mut String::new()).unwrap();
    stdout.fill_buf().unwrap();

    kill_process(Pid::from_child(&run), Signal::TERM).unwrap();

    assert_eq!(run.wait().unwrap().code(), Some(130));
}
