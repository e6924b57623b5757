//! Incremental and upsert outputs of queries and pipelines, in each table format.

use super::counts;
use crate::support::{Done, Scratch, TABLE_FORMATS};

/// The rows of a query as CSV, without the header and joined by spaces.
#[track_caller]
fn ask(scratch: &Scratch, query: &str) -> String {
    let done = scratch.fastetl(&["sql", query, "--format", "csv"]).ok();
    let rows: Vec<_> = done.stdout.lines().skip(1).collect();
    rows.join(" ")
}

/// A scratch folder with an empty folder `in`, and `pipeline` with outputs in `format`.
fn with_pipeline(pipeline: &str, format: &str) -> Scratch {
    let scratch = Scratch::new();
    let defaults =
        format!("[defaults]\ntable_format = '{format}'\non_change = 'replace'\nevolve = true");
    scratch.write("p.toml", format!("{defaults}\n{pipeline}"));
    scratch.sh("mkdir in").ok();
    scratch
}

fn run(scratch: &Scratch) -> Done {
    scratch.fastetl(&["run", "p.toml", "--json"])
}

const MEDALLION: &str = r#"
    [source.bronze]
    path = "in"
    type = { day = "string" }
    output = { path = "bronze", mode = "incremental", partition_by = "day" }

    [table.silver]
    sql = "SELECT id, max_by(amount, day) AS amount, max(day) AS day FROM bronze GROUP BY id"
    output = { path = "silver", mode = "upsert", key = "id", evolve = false }
    check = { column = "amount", min = 0 }

    [table.gold]
    sql = "SELECT count(*) AS orders, sum(amount) AS amount FROM silver"
    output = { path = "gold", mode = "overwrite" }
"#;

#[test]
fn readers_and_checks_see_each_table_as_it_will_be() {
    for format in TABLE_FORMATS {
        let scratch = with_pipeline(MEDALLION, format);
        run(&scratch).ok().says(&["gold: not computed"]);
        assert_eq!(scratch.list("."), ["in", "p.toml"]);

        // The third file fails the check. Then it is mended, and then corrected.
        for (name, rows, passes, totals) in [
            ("1", "1,1,10\n2,1,20\n", true, "2,30"),
            ("2", "2,2,25\n3,2,5\n", true, "3,40"),
            ("3", "4,3,-1\n", false, "3,40"),
            ("3", "4,3,9\n", true, "4,49"),
            ("3", "4,0,1\n", true, "4,41"),
        ] {
            scratch.write(&format!("in/{name}.csv"), format!("id,day,amount\n{rows}"));
            for _ in 0..2 {
                let done = run(&scratch);
                assert_eq!(done.code == 0, passes, "{}", done.stderr);
                assert_eq!(ask(&scratch, "SELECT * FROM 'gold'"), totals);
            }
        }
        scratch
            .sh("rm -r in/* silver gold; fastetl run p.toml --dry-run")
            .ok();
        let report = run(&scratch).ok().json();
        assert_eq!(report["tables"][0]["outputs"][0]["loaded"], 0);
        assert_eq!(ask(&scratch, "SELECT * FROM 'gold'"), "4,41");
    }
}

#[test]
fn a_check_sees_stored_rows_and_readers_see_evolved_columns() {
    let pipeline = r#"
        [source.all]
        path = "in"
        output = { path = "all", mode = "incremental" }
        check = { sql = "SELECT id FROM `all` GROUP BY id HAVING count(*) > 1" }

        [table.copy]
        sql = "SELECT * EXCEPT (source_file) FROM `all`"
        output = { path = "copy", mode = "overwrite" }
    "#;
    for format in TABLE_FORMATS {
        let scratch = with_pipeline(pipeline, format);
        scratch.write("in/1.csv", "id,qty\n1,2\n");
        run(&scratch).ok();
        scratch.write("in/2.csv", "id,qty\n1,3\n");
        run(&scratch).fails(1, &["a check failed"]);
        scratch.write("in/2.csv", "id,qty,memo\n2,2.5,x\n");
        run(&scratch).ok();
        let rows = ask(
            &scratch,
            "SELECT id, qty * 2 = 4, memo FROM 'copy' ORDER BY id",
        );
        assert_eq!(rows, "1,true, 2,false,x");
    }
}

#[test]
fn an_incremental_query_takes_the_new_files_of_its_feed_and_other_tables_whole() {
    let query = "SELECT id, name FROM 'in' JOIN 'names.csv' USING (id)";
    for format in TABLE_FORMATS {
        let scratch = Scratch::new();
        let flags =
            format!("-o t -m incremental --on-change replace --table-format {format} --json");
        let load = || counts(scratch.sh(&format!("fastetl sql \"{query}\" {flags}")));
        scratch.write("names.csv", "id,name\n1,a\n2,b\n3,c\n");
        scratch.write("in/1.csv", "id\n1\n");
        assert_eq!(load(), [1, 0, 0]);
        assert_eq!(load(), [0, 0, 1]);
        scratch
            .write("in/1.csv", "id\n3\n")
            .write("in/2.csv", "id\n2\n");
        assert_eq!(load(), [1, 1, 0]);
        let rows = ask(
            &scratch,
            "SELECT name, right(source_file, 5) FROM 't' ORDER BY id",
        );
        assert_eq!(rows, "b,2.csv c,1.csv");
    }
}

#[test]
fn a_table_can_load_the_new_files_of_its_source() {
    let pipeline = r#"
        [source.raw]
        path = "in"
        check = { column = "id", min = 0 }

        [table.clean]
        sql = "SELECT id * 10 AS id FROM raw"
        output = { path = "clean", mode = "incremental" }

        [table.total]
        sql = "SELECT sum(id) AS id FROM clean"
        output = { path = "total", mode = "overwrite" }
    "#;
    for format in TABLE_FORMATS {
        let scratch = with_pipeline(pipeline, format);
        for (name, text, total) in [
            ("1", "id\n1\n", "10"),
            ("2", "id\n2\n", "30"),
            ("1", "", "20"),
        ] {
            scratch.write(&format!("in/{name}.csv"), text);
            for _ in 0..2 {
                run(&scratch).ok();
                assert_eq!(ask(&scratch, "SELECT * FROM 'total'"), total);
            }
        }
    }
}

#[test]
fn a_query_that_cannot_be_loaded_file_by_file_is_refused() {
    let scratch = Scratch::new();
    scratch
        .write("in/1.csv", "id\n1\n")
        .write("more/1.csv", "id\n1\n");
    scratch.sh("fastetl convert in -o old").ok();
    for (query, message) in [
        (
            "SELECT count(*) AS n FROM 'in'",
            "has no column source_file",
        ),
        ("SELECT DISTINCT id FROM 'in'", "has no column source_file"),
        (
            "SELECT * FROM 'in' UNION ALL SELECT * FROM 'more'",
            "'in' and 'more'",
        ),
        ("SELECT * FROM 'old'", "made from none"),
        ("SELECT 1 AS id", "made from none"),
    ] {
        let done = scratch.fastetl(&["sql", query, "-o", "t", "-m", "incremental"]);
        done.fails(2, &[message]);
    }
    let shared = r#"
        source.raw = { path = "in", output = "copy" }
        table.clean = { sql = "SELECT * FROM raw", output = { path = "t", mode = "incremental" } }
    "#;
    scratch.write("p.toml", shared);
    run(&scratch).fails(2, &["the output of raw needs them all"]);
    assert_eq!(scratch.list("."), ["in", "more", "old", "p.toml"]);
}

#[test]
fn rival_pipelines_count_each_row_once() {
    for format in TABLE_FORMATS {
        let scratch = with_pipeline(MEDALLION, format);
        let script = "
            for id in 1 2 3; do
                printf 'id,day,amount\\n%s,1,5\\n' $id > .next; mv .next in/$id.csv
                fastetl run p.toml & runs+=($!)
            done
            for run in ${runs[@]}; do wait $run; done";
        scratch.sh(script).ok();
        for table in ["bronze", "silver"] {
            let totals = ask(
                &scratch,
                &format!("SELECT count(*), sum(amount) FROM '{table}'"),
            );
            assert_eq!(totals, "3,15");
        }
    }
}

#[test]
fn the_rejects_of_a_source_that_sql_reads_are_published_with_the_commit() {
    let pipeline = r#"
        parameters.least = 0
        source.raw = { path = "in.csv", type = { id = "int32" }, rejects = "bad.jsonl" }
        [table.copy]
        sql = "SELECT * FROM raw"
        output = "copy"
        check = { sql = "SELECT * FROM copy WHERE id < :least" }
    "#;
    let scratch = Scratch::new();
    scratch
        .write("p.toml", pipeline)
        .write("in.csv", "id\n1\nx\n");
    let failed = scratch.fastetl(&["run", "p.toml", "--set", "least=5"]);
    failed.fails(1, &["a check failed"]);
    assert_eq!(scratch.list("."), ["in.csv", "p.toml"]);
    run(&scratch).ok();
    assert_eq!(scratch.read("bad.jsonl").lines().count(), 1);
}
