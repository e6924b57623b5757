//! The flags that send a run to a Spark cluster.

use std::path::PathBuf;
use std::time::Duration;

use super::parse_pair;
use crate::runtime::{Resources, Size};
use crate::spark::{Cluster, DEFAULT_WAIT_SECONDS, SparkSettings};

#[derive(clap::Args, serde::Deserialize)]
#[command(next_help_heading = "Cluster")]
pub struct SparkFlags {
    /// Run on a Spark cluster, through your spark-submit: spark://HOST:7077, yarn, k8s://URL
    #[arg(long, value_name = "MASTER")]
    spark: Option<String>,
    /// A Spark property, as in spark.executor.instances=20; repeatable
    #[arg(long, value_name = "KEY=VALUE", requires = "spark", value_parser = parse_property)]
    #[serde(default)]
    spark_conf: Vec<String>,
    /// Any other argument for spark-submit, as in --spark-arg=--queue=etl; repeatable
    #[arg(
        long,
        value_name = "ARGUMENT",
        requires = "spark",
        allow_hyphen_values = true
    )]
    #[serde(default)]
    spark_arg: Vec<String>,
    /// The input that one task takes [default: 128MB, and more for terabytes]
    #[arg(long, value_name = "SIZE", requires = "spark")]
    split_size: Option<Size>,
    /// A build of this version of fastetl for the workers' system [default: this one]
    #[arg(long, value_name = "FILE", requires = "spark")]
    spark_binary: Option<PathBuf>,
    /// Give up if the cluster has run no task for this long
    #[arg(
        long,
        value_name = "SECONDS",
        requires = "spark",
        default_value_t = DEFAULT_WAIT_SECONDS
    )]
    #[serde(default = "default_wait")]
    spark_wait: u64,
    /// Keep Spark's own log in this file
    #[arg(long, value_name = "FILE", requires = "spark")]
    spark_log: Option<PathBuf>,
}

fn default_wait() -> u64 {
    DEFAULT_WAIT_SECONDS
}

fn parse_property(text: &str) -> Result<String, String> {
    parse_pair(text).map(|_| text.into())
}

impl SparkFlags {
    /// The cluster that `--spark` names, if any. Nothing is submitted until it is given work.
    pub fn cluster(&self, resources: &Resources) -> Option<Cluster> {
        Some(Cluster::new(self.settings()?, resources))
    }

    pub fn settings(&self) -> Option<SparkSettings> {
        let properties = self
            .spark_conf
            .iter()
            .flat_map(|property| ["--conf".into(), property.clone()]);
        Some(SparkSettings {
            master: self.spark.clone()?,
            arguments: properties.chain(self.spark_arg.iter().cloned()).collect(),
            split_size: self.split_size,
            binary: self.spark_binary.clone(),
            wait: Duration::from_secs(self.spark_wait),
            log: self.spark_log.clone(),
        })
    }
}
