//! What a query knows of where its rows and columns came from: their files, and their labels.

use serde_json::{Value, json};

use crate::support::Scratch;

/// Two files of text in `text/`, and the same rows in `parquet/`.
fn with_two_files() -> Scratch {
    let scratch = Scratch::new();
    scratch.write("text/a b.csv", "n,s\n1,x y\n2,z\n");
    scratch.write("text/c.csv", "n,s\n3,x\n");
    for name in ["a b", "c"] {
        let convert = format!("fastetl convert 'text/{name}.csv' -o 'parquet/{name}.parquet'");
        scratch.sh(&convert).ok();
    }
    scratch
}

/// The lines of a query's result as CSV, without the scratch folder's URL.
#[track_caller]
fn csv(scratch: &Scratch, query: &str) -> Vec<String> {
    let printed = scratch.fastetl(&["sql", "--format", "csv", query]).ok();
    let folder = scratch.path("").canonicalize().unwrap();
    let url = format!("file://{}/", folder.display());
    let lines = printed.stdout.lines();
    lines.map(|line| line.replace(&url, "")).collect()
}

#[test]
fn input_file_name_is_the_url_of_each_rows_file() {
    let scratch = with_two_files();
    for (folder, extension) in [("text", "csv"), ("parquet", "parquet")] {
        let [first, second] = ["a%20b", "c"].map(|name| format!("{folder}/{name}.{extension}"));
        let query = format!("SELECT *, input_file_name() AS f FROM '{folder}' WHERE n > 1");
        let expected = ["n,s,f", &format!("2,z,{first}"), &format!("3,x,{second}")];
        assert_eq!(csv(&scratch, &query), expected);

        let query = format!(
            "WITH words AS (SELECT explode(split(s, ' ')) AS w FROM '{folder}' WHERE n < 9)
             SELECT input_file_name() AS f, count(*) AS n FROM words GROUP BY 1 ORDER BY 1"
        );
        let expected = ["f,n", &format!("{first},3"), &format!("{second},1")];
        assert_eq!(csv(&scratch, &query), expected);
    }
}

#[test]
fn input_file_name_is_refused_where_a_row_has_several_files() {
    let scratch = with_two_files();
    for source in [
        "'text' JOIN 'parquet' USING (n)",
        "(SELECT max(n) FROM 'text')",
    ] {
        let query = format!("SELECT input_file_name() FROM {source}");
        let refusal = scratch.fastetl(&["sql", &query]);
        refusal.fails(2, &["straight from the files of one source"]);
    }
}

#[test]
fn a_shared_source_keeps_its_files_names_out_of_its_outputs() {
    let scratch = with_two_files();
    let pipeline = "
        [source.text]
        path = 'text'
        [source.stored]
        path = 'parquet'
        output = 'copy.parquet'
        [table.named]
        sql = '''SELECT n FROM text WHERE input_file_name() LIKE '%/c.csv'
            UNION ALL SELECT n FROM text WHERE n = 1
            UNION ALL SELECT n FROM stored WHERE input_file_name() LIKE '%/c.parquet' ORDER BY n'''
        output = 'named.parquet'";
    scratch.write("p.toml", pipeline);
    scratch.sh("fastetl run p.toml").ok();
    assert_eq!(scratch.rows("named.parquet"), ["1", "3", "3"]);
    assert_eq!(scratch.rows("copy.parquet"), ["1|x y", "2|z", "3|x"]);
}

fn labels(scratch: &Scratch, path: &str) -> Value {
    let shown = scratch.fastetl(&["show", path, "--json"]).ok().json();
    let columns = shown["columns"].as_array().unwrap().iter();
    columns.map(|column| column["label"].clone()).collect()
}

#[test]
fn a_column_keeps_its_label_while_its_values_are_unchanged() {
    let scratch = with_two_files();
    let pipeline = "
        [source.text]
        path = 'text'
        column = [{ name = 'n', label = 'Number' }, { name = 's', label = 'Words' }]
        [table.shared]
        sql = 'SELECT s AS words, n, n + 1 AS next, map(n, array(s)) AS m FROM text'
        output = 'shared.parquet'
        [table.grouped]
        sql = 'SELECT words, max(a.n) AS n FROM shared a JOIN text b ON a.next = b.n GROUP BY words'
        output = 'grouped.parquet'";
    scratch.write("p.toml", pipeline);
    scratch.sh("fastetl run p.toml").ok();
    let expected = json!(["Words", "Number", null, null]);
    assert_eq!(labels(&scratch, "shared.parquet"), expected);
    assert_eq!(labels(&scratch, "grouped.parquet"), json!(["Words", null]));

    let query = "SELECT n, n FROM 'shared.parquet' UNION ALL SELECT n, next FROM 'shared.parquet'";
    let query = format!("SELECT * FROM ({query}) AS t (same, mixed) ORDER BY 1");
    scratch.fastetl(&["sql", &query, "-o", "u.parquet"]).ok();
    assert_eq!(labels(&scratch, "u.parquet"), json!(["Number", null]));
}
