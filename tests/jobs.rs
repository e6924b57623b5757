//! The jobs in `examples/`, each on its own made-up input.

use crate::support::Scratch;

/// A scratch folder with a copy of the example, without what earlier runs by hand wrote.
fn example(name: &str) -> Scratch {
    let scratch = Scratch::new();
    scratch.copy_from_project(&format!("examples/{name}"), ".");
    if scratch.path("output").exists() {
        std::fs::remove_dir_all(scratch.path("output")).unwrap();
    }
    scratch
}

#[test]
fn a_fixed_width_job_reads_the_day_first_and_says_so() {
    let scratch = example("nyse");
    let done = scratch.sh("fastetl run config_txt.json").ok();
    done.says(&["warning", "day first"]);
    assert_eq!(
        scratch.rows("output/txt/stock=QQB.A"),
        ["2024-03-01T09:30:01.500|301.0|299.5"]
    );
    assert_eq!(scratch.schema("output/txt")[1], "open_price: Float32");
}

#[test]
fn a_delimited_job_names_columns_by_position_and_replaces_only_its_partition() {
    let scratch = example("nyse");
    scratch.sh("fastetl run config_csv.json --dry-run").ok();
    assert!(!scratch.path("output").exists());

    for day in ["20240305", "20240306", "20240305"] {
        let command = format!("fastetl run config_csv.json --set partition_date={day}");
        scratch.sh(&command).ok();
    }
    assert_eq!(scratch.parts("output/csv").len(), 4);
    let rows = scratch.rows("output/csv/partition_date=20240306");
    assert_eq!(rows[0], "QQA|2024-03-01|12.50|12.75|48200");
    let columns = scratch.schema("output/csv");
    assert_eq!(columns[..2], ["stock: Utf8", "transaction_date: Date32"]);
}

#[test]
fn a_job_without_infer_schema_types_only_the_columns_that_it_lists() {
    let job = r#"{
        "source": "in.csv",
        "target": "out",
        "metadata": {"sep": ";", "columns": [{"name": "a", "Datatype": "integer"}, {"name": "b"}]}
    }"#;
    let scratch = Scratch::new();
    scratch.write("job.json", job);
    scratch.write("in.csv", "1;2;3\n;5;6\n");
    scratch.sh("fastetl run job.json").ok();
    assert_eq!(
        scratch.schema("out"),
        ["a: Int32", "b: Utf8", "column_3: Utf8"]
    );
    assert_eq!(scratch.rows("out"), ["1|2|3", "∅|5|6"]);
}

#[test]
fn a_dry_run_finds_an_unknown_partition_column() {
    let scratch = example("nyse");
    let mut job: serde_json::Value = scratch.read("config_txt.json").parse().unwrap();
    job["parquet"]["partition_by"] = "stok".into();
    scratch.write("job.json", job.to_string());
    let done = scratch.sh("fastetl run job.json --dry-run");
    done.fails(2, &["\"stok\"", "\"stock\"?"]);
}

#[cfg(not(feature = "sql"))]
#[test]
fn a_build_without_sql_names_the_feature() {
    let scratch = example("birds");
    for command in ["fastetl run pipeline.toml", "fastetl sql 'SELECT 1'"] {
        scratch.sh(command).fails(2, &["`sql` feature"]);
    }
}

#[cfg(feature = "sql")]
mod pipelines {
    use super::*;

    /// The example's folder, after its pipeline has run.
    fn run_example(name: &str) -> Scratch {
        let scratch = example(name);
        scratch.sh("fastetl run pipeline.toml").ok();
        scratch
    }

    #[test]
    fn claims_are_kept_as_written_and_typed_by_their_maxima() {
        let scratch = run_example("claims");
        for (table, first_row) in [
            (
                "claims.bronze",
                "017|900000000041|1|J20X|00812|2023-01-09 00:00:00|08.50|2",
            ),
            (
                "claims.gold",
                "017|900000000041|1|J20X|00812|2023-01-09|8.5|2",
            ),
            ("beneficiary_demographics.gold", "017|1961-11-23|F"),
        ] {
            let rows = scratch.rows(&format!("output/{table}.parquet"));
            assert_eq!(rows[0], first_row);
        }
        let columns = scratch.schema("output/claims.gold.parquet");
        assert_eq!(columns[2], "line_num: Int8");

        let claims = scratch.read("input/claims.csv");
        scratch.write("input/claims.csv", claims + "9,9,100,A,B,2023-01-01,1,1\n");
        let done = scratch.sh("fastetl run pipeline.toml");
        done.fails(1, &["claims.csv, line 6", "line_num"]);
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
        let scratch = run_example("pharmacy");
        assert_eq!(scratch.rows("output/top_cost_drug.parquet"), TOP_COST_DRUGS);
    }

    #[cfg(feature = "remote")]
    #[test]
    fn pharmacy_runs_twice_with_its_input_and_output_on_hdfs() {
        use crate::support::{finish, project};

        let script = r#"
            root=$FASTETL_TEST_HDFS
            "$FASTETL_TEST_HDFS_DFS" -put input /input
            for _ in 1 2; do
                fastetl run pipeline.toml --set input=$root/input --set output=$root/output
            done
            "$FASTETL_TEST_HDFS_DFS" -get /output fetched"#;
        let scratch = example("pharmacy");
        let mut command = scratch.command(project("tests/services/hdfs"));
        finish(command.args(["bash", "-ec", script])).ok();
        assert_eq!(scratch.rows("fetched"), TOP_COST_DRUGS);
    }

    #[test]
    fn chargepoints_round_as_spark_does() {
        assert_eq!(
            run_example("chargepoints").rows("output/chargepoints-2017-analysis"),
            [
                "ZZ00001|13.33|7.92",
                "ZZ00002|1.01|1.01",
                "ZZ00003|8.0|4.08"
            ]
        );
    }

    #[test]
    fn birds_functions_hold_at_each_boundary() {
        let rows = run_example("birds").rows("output/birds.parquet");
        let trends: Vec<_> = rows
            .iter()
            .map(|row| row.rsplit('|').next().unwrap())
            .collect();
        assert_eq!(
            trends.join(","),
            "strong decline,weak decline,weak decline,no change,\
             weak increase,weak increase,strong increase,∅"
        );
        assert_eq!(rows[3], "Pied Bark Wren|Woodland birds|1980|0.49|no change");
    }

    #[test]
    fn collisions_pass_their_checks_and_their_claims_depend_only_on_the_seed() {
        let scratch = example("collisions");
        let claims = |flags: &str| {
            let done = scratch.sh(&format!("fastetl run pipeline.toml --json {flags}"));
            let report = done.ok().json();
            let checks = report["checks"].as_array().unwrap();
            assert!(!checks.is_empty());
            for check in checks {
                assert_eq!(check["failing_rows"], 0, "{check}");
            }
            let mut rows = scratch.rows("output/gold/fact_claims");
            rows.sort();
            rows
        };
        let first = claims("");
        assert_eq!(first, claims("--threads 1 --memory 256MB"));
        assert_ne!(first, claims("--set seed=7"));

        // Two of the 40 rows are dropped: one has an impossible date, and the other hurt nobody
        // and lies outside the city.
        for (table, columns) in [
            ("output/silver/collisions", 19),
            ("output/gold/fact_collisions", 17),
            ("output/gold/icbc_view", 46),
        ] {
            assert_eq!(scratch.rows(table).len(), 38, "{table}");
            assert_eq!(scratch.schema(table).len(), columns, "{table}");
        }
        let locations = scratch.rows("output/gold/dim_location");
        assert_eq!(locations[0], "1|∅|∅|0.0|0.0|Unknown");
    }

    #[test]
    fn the_collisions_analytics_need_no_earlier_run() {
        let scratch = example("collisions");
        let done = scratch.sh("fastetl sql --pipeline pipeline.toml -f analytics.sql");
        let printed = done.ok().stdout;
        assert!(printed.starts_with("Hotspots by zip code\n"), "{printed}");
        assert!(printed.contains("\nIn summary\n"), "{printed}");
        assert!(!scratch.path("output").exists());
    }
}
