//! Every command and flag of version 1, with each word that a flag takes.

use super::released;
use crate::support::Scratch;

// In these lists, `--flag=value` takes a value and `--flag` takes none.

const READING: &str = "
    --layout=l.toml --delimiter=, --quote=none --escape=none --header --header-rows=2 --skip=1
    --skip-footer=1 --comment=# --encoding=cp1252 --widths=6,24 --widths=guess --unit=chars
    --unit=bytes --record-length=80 --record-format=rdw --record-format=bdw --record-format=rdw-data
    --record-format=rdw-le --record-format=rdw-le-data --occurs-space=full --occurs-space=shifted
    --occurs-space=padded --type=a=int8 --raw --narrow --null=NA --trim --decimal-comma
    --date-order=dmy --date-order=mdy --first-year=1950 --select=a,b --snake-case --add=a=1
    --source-column=file --on-error=fail --on-error=skip --on-error=null --rejects=bad.jsonl
    --max-errors=1 --pad-rows --max-row-size=1MB --max-columns=9 --no-header
    -l=l.toml -d=, -t=a=int8";

const WRITING: &str = "
    --output=o --compression=zstd --compression=zstd:9 --compression=snappy --compression=gzip:6
    --compression=lz4 --compression=uncompressed --compression=none --mode=error --mode=errorifexists
    --mode=overwrite --mode=overwrite-partitions --mode=append --mode=ignore --partition-by=a,b
    --files=2 --max-file-size=1GB --row-group-size=1000 --row-group-size=64MB --max-partitions=9
    -o=o -c=zstd -m=append -p=a";

const RESOURCES: &str = "--threads=2 --memory=256MB --temp-dir=temp -j=2";

const CLUSTER: &str = "
    --spark=local --spark-conf=a=b --spark-arg=--queue=etl --split-size=1GB --spark-binary=fastetl
    --spark-wait=60 --spark-log=log";

const QUERYING: &str = "
    --file=q.sql --table=t=in.csv --pipeline=p.toml --set=a=1 --format=table --format=csv
    --format=jsonl --rows=5 -f=q.sql";

/// Asserts that `command` parses each of the flags. A flag is parsed and its value is checked
/// before the `--help` that follows it, which then keeps the command from running.
#[track_caller]
fn assert_accepted(command: &str, flag_lists: &[&str]) {
    let scratch = Scratch::new();
    let flags = flag_lists.iter().flat_map(|list| list.split_whitespace());
    for flag in flags.chain(["--quiet", "-q", "-h"]) {
        let done = scratch.fastetl(&[command, flag, "--help"]);
        assert_eq!(done.code, 0, "{command} {flag}: {}", done.stderr);
        assert!(done.stdout.contains("Usage:"), "{command} {flag}");
    }
}

#[test]
fn help_does_not_hide_a_wrong_flag_or_value_before_it() {
    let scratch = Scratch::new();
    for flag in [
        "--no-such-flag",
        "--mode=no-such-mode",
        "--raw=no-such-value",
    ] {
        scratch
            .fastetl(&["convert", flag, "--help"])
            .fails(2, &["no-such"]);
    }
}

#[test]
fn convert_takes_its_released_flags() {
    assert_accepted("convert", &[READING, WRITING, RESOURCES, CLUSTER, "--json"]);
}

#[test]
fn sniff_takes_its_released_flags() {
    assert_accepted("sniff", &[READING, RESOURCES]);
}

#[test]
fn show_takes_its_released_flags() {
    assert_accepted("show", &["--rows=3 -n=3 --json"]);
}

#[test]
fn run_takes_its_released_flags() {
    assert_accepted("run", &[RESOURCES, CLUSTER, "--set=a=1 --dry-run --json"]);
}

#[test]
fn sql_takes_its_released_flags() {
    assert_accepted("sql", &[QUERYING, READING, WRITING, RESOURCES, "--json"]);
}

#[test]
fn the_version_the_manual_page_and_all_completions_are_printed() {
    let scratch = Scratch::new();
    for flag in ["--version", "-V", "man"] {
        assert!(scratch.fastetl(&[flag]).ok().stdout.contains("fastetl"));
    }
    for shell in ["bash", "elvish", "fish", "powershell", "zsh"] {
        let script = scratch.fastetl(&["completions", shell]).ok().stdout;
        assert!(script.contains("partition-by"), "{shell}");
    }
}

#[test]
fn short_flags_keep_their_meanings() {
    let scratch = released();
    scratch.write("out/_SUCCESS", "");
    let flags =
        "-l layouts/orders.toml -d , -t qty=int16 -o out -m overwrite -p store -c snappy -j 1 -q";
    let done = scratch
        .sh(&format!("fastetl convert input/orders.csv {flags}"))
        .ok();
    assert_eq!(done.stderr, "");

    let shown = scratch.sh("fastetl show out -n 1 --json").ok().json();
    assert_eq!(shown["partition_by"][0], "store");
    assert_eq!(shown["columns"][3]["type"], "int16");
    assert_eq!(shown["columns"][3]["codec"], "snappy");
    assert_eq!(shown["first_rows"].as_array().unwrap().len(), 1);
}
