//! `fastetl sql`: its arguments. `with_sql` does the work, in a build that can.

use std::path::PathBuf;

use crate::flags::{ReadFlags, ResourceFlags, WriteFlags, parse_pair};

const EXAMPLES: &str = "\
Examples:
  fastetl sql \"SELECT city, count(*) FROM 'orders.csv' GROUP BY city\"
  fastetl sql \"SELECT * FROM t WHERE day = :day\" --table t=lake/orders --set day=2024-03-01 -o day.parquet
  fastetl sql --pipeline pipeline.toml -f reports.sql";

#[derive(clap::Args)]
#[command(before_help = EXAMPLES)]
pub struct SqlArgs {
    /// Spark SQL. A path in quotes is a table: text, a Parquet file or a dataset; '-' is stdin
    #[arg(required_unless_present = "file", conflicts_with = "file")]
    pub query: Option<String>,
    /// A file of queries, separated by ;
    #[arg(long, short)]
    pub file: Option<PathBuf>,
    /// Name a file, a folder or a glob; repeatable
    #[arg(long = "table", value_name = "NAME=PATH", value_parser = parse_pair)]
    pub tables: Vec<(String, String)>,
    /// Use this pipeline's tables, functions and parameters. None of its outputs is written
    #[arg(long, value_name = "FILE")]
    pub pipeline: Option<PathBuf>,
    /// Give :NAME a value, or override a pipeline's parameter; repeatable
    #[arg(long = "set", value_name = "NAME=VALUE", value_parser = parse_pair)]
    pub settings: Vec<(String, String)>,
    /// How to print rows
    #[arg(
        long,
        default_value = "table",
        conflicts_with = "output",
        help_heading = "Output"
    )]
    pub format: OutputFormat,
    /// The most rows that a table shows
    #[arg(
        long,
        value_name = "N",
        default_value_t = 1000,
        conflicts_with = "output",
        help_heading = "Output"
    )]
    pub rows: usize,
    /// Write the rows as Parquet: a .parquet file, a dataset's folder, a URL, or - for stdout
    #[arg(long, short, help_heading = "Output")]
    pub output: Option<String>,
    #[command(flatten)]
    pub write: WriteFlags,
    #[command(flatten)]
    pub read: ReadFlags,
    #[command(flatten)]
    pub resources: ResourceFlags,
    /// With -o, print the summary on stdout, as one JSON object
    #[arg(long, requires = "output", help_heading = "Reporting")]
    pub json: bool,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
pub enum OutputFormat {
    /// Aligned, for people
    Table,
    /// Every row, under a header
    Csv,
    /// Every row, as a JSON object on a line
    Jsonl,
}
