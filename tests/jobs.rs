//! The example jobs, each on its own made-up input.

use crate::support::{Scratch, project};

/// A scratch folder with a copy of the example in it.
fn example(name: &str) -> Scratch {
    let scratch = Scratch::new();
    let copy = scratch
        .command("cp")
        .arg("-R")
        .arg(project(&format!("examples/{name}/.")))
        .arg(".")
        .status();
    assert!(copy.unwrap().success());
    scratch.sh("rm -rf output").ok();
    scratch
}

#[test]
fn a_fixed_width_job_reads_the_day_first_and_says_so() {
    let scratch = example("nyse");
    scratch
        .fastetl(&["run", "config_txt.json"])
        .ok()
        .says(&["warning", "day first"]);
    assert_eq!(
        scratch.rows("output/txt/stock=QQB.A"),
        ["2024-03-01T09:30:01.500|301.0|299.5"]
    );
    assert_eq!(scratch.schema("output/txt")[1], "open_price: Float32");
}

#[test]
fn a_delimited_job_names_columns_by_position_and_replaces_only_its_partition() {
    let scratch = example("nyse");
    scratch
        .fastetl(&["run", "config_csv.json", "--dry-run"])
        .ok();
    assert!(!scratch.path("output").exists());
    for day in ["20240305", "20240306", "20240305"] {
        scratch
            .fastetl(&[
                "run",
                "config_csv.json",
                "--set",
                &format!("partition_date={day}"),
            ])
            .ok();
    }
    assert_eq!(scratch.parts("output/csv").len(), 4);
    assert_eq!(
        scratch.rows("output/csv/partition_date=20240306")[0],
        "QQA|2024-03-01|12.50|12.75|48200"
    );
    assert_eq!(
        scratch.schema("output/csv")[..2],
        ["stock: Utf8", "transaction_date: Date32"]
    );
}

#[test]
fn a_job_without_infer_schema_types_only_the_columns_that_it_lists() {
    let scratch = Scratch::new();
    let columns = r#"[{"name": "a", "Datatype": "integer"}, {"name": "b"}]"#;
    let job = format!(
        r#"{{"source": "in.csv", "target": "out", "metadata": {{"sep": ";", "columns": {columns}}}}}"#
    );
    scratch
        .write("in.csv", "1;2;3\n;5;6\n")
        .write("job.json", job)
        .fastetl(&["run", "job.json"])
        .ok();
    assert_eq!(
        scratch.schema("out"),
        ["a: Int32", "b: Utf8", "column_3: Utf8"]
    );
    assert_eq!(scratch.rows("out"), ["1|2|3", "∅|5|6"]);
}

#[test]
fn a_dry_run_finds_an_unknown_partition_column() {
    let scratch = example("nyse");
    let done = scratch
        .sh(r#"sed 's/: "stock",$/: "stok",/' config_txt.json > job.json; fastetl run job.json --dry-run"#);
    done.fails(2, &["\"stok\"", "\"stock\"?"]);
}

#[cfg(not(feature = "sql"))]
#[test]
fn a_build_without_sql_names_the_feature() {
    example("birds")
        .fastetl(&["run", "pipeline.toml"])
        .fails(2, &["`sql` feature"]);
    Scratch::new()
        .fastetl(&["sql", "SELECT 1"])
        .fails(2, &["`sql` feature"]);
}

#[cfg(feature = "sql")]
mod pipelines {
    use super::*;

    fn ran(name: &str) -> Scratch {
        let scratch = example(name);
        scratch.fastetl(&["run", "pipeline.toml"]).ok();
        scratch
    }

    #[test]
    fn claims_are_kept_as_written_and_typed_by_their_maxima() {
        let scratch = ran("claims");
        let first = |name: &str| scratch.rows(&format!("output/{name}.parquet")).remove(0);
        assert_eq!(
            first("claims.bronze"),
            "017|900000000041|1|J20X|00812|2023-01-09 00:00:00|08.50|2"
        );
        assert_eq!(
            first("claims.gold"),
            "017|900000000041|1|J20X|00812|2023-01-09|8.5|2"
        );
        assert_eq!(first("beneficiary_demographics.gold"), "017|1961-11-23|F");
        assert_eq!(
            scratch.schema("output/claims.gold.parquet")[2],
            "line_num: Int8"
        );

        let again = scratch
            .sh("echo 9,9,100,A,B,2023-01-01,1,1 >> input/claims.csv; fastetl run pipeline.toml");
        again.fails(1, &["claims.csv, line 6", "line_num"]);
        assert_eq!(scratch.rows("output/claims.bronze.parquet").len(), 4);
    }

    const TOP_COST_DRUGS: [&str; 4] = [
        "ZESTAPRIL|1|5310.99",
        "CALMAZINE|2|1200.3",
        "DORMIDOL|1|100.0",
        "VITAMIX 10,000|2|100.0",
    ];

    #[test]
    fn pharmacy_counts_people_and_sums_exactly() {
        assert_eq!(
            ran("pharmacy").rows("output/top_cost_drug.parquet"),
            TOP_COST_DRUGS
        );
    }

    #[cfg(feature = "remote")]
    #[test]
    fn pharmacy_runs_again_and_again_with_its_input_and_output_on_hdfs() {
        let script = r#"
            "$FASTETL_TEST_HDFS_DFS" -put input /input
            for _ in 1 2; do
                fastetl run pipeline.toml --set input=$FASTETL_TEST_HDFS/input --set output=$FASTETL_TEST_HDFS/output
            done
            "$FASTETL_TEST_HDFS_DFS" -get /output fetched"#;
        let scratch = example("pharmacy");
        let mut command = scratch.command(project("tests/services/hdfs"));
        crate::support::finish(command.args(["bash", "-ec", script])).ok();
        assert_eq!(scratch.rows("fetched"), TOP_COST_DRUGS);
    }

    #[test]
    fn chargepoints_round_as_spark_does() {
        let expected = [
            "ZZ00001|13.33|7.92",
            "ZZ00002|1.01|1.01",
            "ZZ00003|8.0|4.08",
        ];
        assert_eq!(
            ran("chargepoints").rows("output/chargepoints-2017-analysis"),
            expected
        );
    }

    #[test]
    fn birds_functions_hold_at_each_border() {
        let rows = ran("birds").rows("output/birds.parquet");
        let trends: Vec<_> = rows
            .iter()
            .map(|row| row.rsplit('|').next().unwrap())
            .collect();
        let expected = "strong decline,weak decline,weak decline,no change,weak increase,weak increase,strong increase,∅";
        assert_eq!(trends.join(","), expected);
        assert_eq!(rows[3], "Pied Bark Wren|Woodland birds|1980|0.49|no change");
    }

    #[test]
    fn collisions_pass_their_checks_and_repeat_their_claims() {
        let scratch = example("collisions");
        let claims = |flags: &[&str]| {
            let report = scratch
                .fastetl(&[&["run", "pipeline.toml", "--json"], flags].concat())
                .ok()
                .json();
            assert!(
                report["checks"]
                    .as_array()
                    .unwrap()
                    .iter()
                    .all(|check| check["failing_rows"] == 0)
            );
            let mut rows = scratch.rows("output/gold/fact_claims");
            rows.sort();
            rows
        };
        let first = claims(&[]);
        assert_eq!(first, claims(&["--threads", "1", "--memory", "256MB"]));
        assert_ne!(first, claims(&["--set", "seed=7"]));
        // Of 40 rows, one has no such date, and one hurt nobody and lies outside the city.
        for (table, columns) in [
            ("silver/collisions", 19),
            ("gold/fact_collisions", 17),
            ("gold/icbc_view", 46),
        ] {
            let table = format!("output/{table}");
            assert_eq!(
                (scratch.rows(&table).len(), scratch.schema(&table).len()),
                (38, columns)
            );
        }
        assert_eq!(
            scratch.rows("output/gold/dim_location")[0],
            "1|∅|∅|0.0|0.0|Unknown"
        );
    }

    #[test]
    fn the_collisions_analytics_need_no_earlier_run() {
        let scratch = example("collisions");
        let printed = scratch
            .fastetl(&["sql", "--pipeline", "pipeline.toml", "-f", "analytics.sql"])
            .ok()
            .stdout;
        assert!(
            printed.starts_with("Hotspots by zip code\n") && printed.contains("\nIn summary\n"),
            "{printed}"
        );
        assert!(!scratch.path("output").exists());
    }
}
