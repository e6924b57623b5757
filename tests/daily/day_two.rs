//! Incremental and upserted queries on the day when the new rows look different from the first.

use crate::support::{Done, Scratch};

fn load(scratch: &Scratch, query: &str, flags: &[&str]) -> Done {
    scratch.fastetl(&[&["sql", query, "-o", "t", "--mode", "incremental"], flags].concat())
}

fn rows(scratch: &Scratch, query: &str) -> String {
    scratch
        .fastetl(&["sql", query, "--format", "csv"])
        .ok()
        .stdout
}

#[test]
fn a_column_that_is_passed_on_keeps_its_stored_type_or_widens() {
    let scratch = Scratch::new();
    let query = "SELECT id, price, code, to_date(day, 'd~M~yyyy') AS day FROM 'in'";
    for (day, row, flags) in [
        (1, "1,1.5,x,1~2~2024", &[][..]),
        (2, "2,2,1.50,2~2~2024", &[]),
        (3, "3.5,,y,3~2~2024", &["--evolve"]),
    ] {
        scratch.write(
            &format!("in/{day}.csv"),
            format!("id,price,code,day\n{row}\n"),
        );
        load(&scratch, query, flags).ok();
    }
    let stored = rows(&scratch, "SELECT id, price, code FROM 't' ORDER BY id");
    assert_eq!(stored, "id,price,code\n1.0,1.5,x\n2.0,2.0,1.50\n3.5,,y\n");
}

#[test]
fn a_query_cannot_compute_the_column_that_names_the_file() {
    let scratch = Scratch::new();
    scratch.write("in/a.csv", "id\n1\n");
    let query = "SELECT * FROM (SELECT id, upper(source_file) AS source_file FROM 'in')";
    load(&scratch, query, &[]).fails(2, &["cannot compute it"]);
}

#[test]
fn a_table_that_has_no_list_brings_a_warning() {
    let scratch = Scratch::new();
    scratch.write("in/a.csv", "id\n1\n");
    for (first, next) in [
        ("-o t --source-column source_file", "-o t"),
        ("-o u", "-o u --evolve"),
    ] {
        scratch.sh(&format!("fastetl convert in {first}")).ok();
        let again = scratch.sh(&format!("fastetl convert in {next} --mode incremental"));
        again.ok().says(&["no list of loaded files"]);
    }
}

#[test]
fn a_lookup_file_beside_an_incremental_table_is_not_taken_for_the_feed() {
    let scratch = Scratch::new();
    scratch
        .write("in/a.csv", "id\n1\n")
        .write("prices.csv", "id,price\n1,5\n");
    let pipeline = r#"
        source.bronze = { path = "in", output = { path = "b", mode = "incremental" } }
        source.prices = { path = "prices.csv" }
        [table.silver]
        sql = "SELECT id, price, bronze.source_file FROM bronze JOIN prices USING (id)"
        output = { path = "s", mode = "incremental" }"#;
    scratch.write("p.toml", pipeline);
    scratch.sh("fastetl run p.toml").fails(2, &["upsert"]);
}

#[test]
fn readers_see_a_stored_partition_as_it_is_whatever_the_new_rows_look_like() {
    let scratch = Scratch::new();
    let pipeline = r#"
        source.day = { path = "day.csv" }
        [table.kept]
        sql = "SELECT * FROM day"
        output = { path = "kept", mode = "upsert", key = ["id"], partition_by = ["p"] }
        [table.seen]
        sql = "SELECT p FROM kept ORDER BY id"
        output = { path = "seen.parquet", mode = "overwrite" }"#;
    scratch.write("p.toml", pipeline);
    for row in ["1,02", "2,12"] {
        scratch.write("day.csv", format!("id,p\n{row}\n"));
        scratch.sh("fastetl run p.toml").ok();
    }
    assert_eq!(
        rows(&scratch, "SELECT p FROM 'seen.parquet'"),
        "p\n02\n12\n"
    );
}
