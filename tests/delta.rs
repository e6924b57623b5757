//! Delta tables. `delta/` has the tests that read and write them beside delta-rs and Polars.

use crate::support::Scratch;

#[cfg(not(feature = "delta"))]
#[test]
fn a_build_without_the_feature_refuses_a_delta_table_and_leaves_it_alone() {
    let scratch = Scratch::new();
    scratch.write("in.csv", "id\n1\n");
    scratch.write("t/_delta_log/00000000000000000000.json", "{}");
    for command in [
        "fastetl show t",
        "fastetl vacuum t",
        "fastetl convert in.csv -o t --mode overwrite",
        "fastetl convert in.csv -o new --table-format delta",
    ] {
        scratch.sh(command).fails(2, &["--features delta"]);
    }
    assert_eq!(scratch.list(""), ["in.csv", "t"]);
    assert_eq!(scratch.list("t"), ["_delta_log"]);
}

#[test]
fn plain_parquet_is_never_written_into_a_delta_table() {
    let scratch = Scratch::new();
    scratch.write("in.csv", "id\n1\n");
    scratch.write("t/_delta_log/00000000000000000000.json", "{}");
    scratch.write("t/k=1/part.parquet", "old");
    let overwrite = |flags| scratch.sh(&format!("fastetl convert in.csv -m overwrite {flags}"));
    overwrite("-o t --table-format parquet").fails(2, &["t is a Delta table"]);
    for part in ["-o t/k=1", "-o t/k=1/part.parquet"] {
        overwrite(part).fails(2, &["is a part of the Delta table"]);
    }
    assert_eq!(scratch.read("t/k=1/part.parquet"), "old");
    let shown = scratch.sh("fastetl show t/k=1");
    shown.fails(2, &["only its log says which files count"]);
}

#[cfg(all(feature = "delta", feature = "sql"))]
mod beside_other_programs {
    use crate::support::{Scratch, finish, project};

    /// Runs one file of `tests/delta`, under the scripts in `tests/services` that are named.
    fn pytest(file: &str, services: &[&str]) {
        let scratch = Scratch::new();
        let mut install = scratch.command(project("tests/services/python-env"));
        install.args(["delta", "deltalake==1.7.0", "polars==2.2.0"]);
        install.args(["pyarrow==26.0.1", "pytest"]);
        let environment = finish(&mut install).ok().stdout;

        let mut command = scratch.command("env");
        command.args(services.iter().map(|it| project("tests/services").join(it)));
        command.arg(format!("{}/bin/python", environment.trim_end()));
        command.args(["-B", "-m", "pytest", "-q", "-p", "no:cacheprovider"]);
        command.arg("--basetemp").arg(scratch.path("cases"));
        finish(command.arg(project("tests/delta").join(file))).ok();
    }

    #[test]
    fn they_read_what_fastetl_writes() {
        pytest("test_writing.py", &[]);
    }

    #[test]
    fn fastetl_reads_what_they_write() {
        pytest("test_reading.py", &[]);
    }

    #[test]
    fn they_share_a_table_in_s3() {
        pytest("test_s3.py", &["s3"]);
    }
}
