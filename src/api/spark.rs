//! A method for each flag that sends a conversion to a Spark cluster.

use std::path::PathBuf;
use std::time::Duration;

use super::Converter;
use crate::runtime::Size;
use crate::spark::{DEFAULT_WAIT_SECONDS, SparkSettings};

/// A Spark cluster, which is reached through this machine's `spark-submit`.
#[derive(Clone, Debug)]
pub struct Spark {
    pub(super) settings: SparkSettings,
}

impl Spark {
    /// `master` is like `spark://HOST:7077`, `yarn` or `k8s://URL`. `binary` is the `fastetl`
    /// command of this version, built for the workers' system.
    pub fn new(master: impl Into<String>, binary: impl Into<PathBuf>) -> Self {
        let settings = SparkSettings {
            master: master.into(),
            arguments: Vec::new(),
            split_size: None,
            binary: Some(binary.into()),
            wait: Duration::from_secs(DEFAULT_WAIT_SECONDS),
            log: None,
        };
        Self { settings }
    }

    /// Sets a Spark property, such as `spark.executor.instances`. Repeatable.
    pub fn conf(self, key: &str, value: &str) -> Self {
        self.arg("--conf").arg(format!("{key}={value}"))
    }

    /// Adds any other argument for `spark-submit`. Repeatable.
    pub fn arg(mut self, argument: impl Into<String>) -> Self {
        self.settings.arguments.push(argument.into());
        self
    }

    /// The input that one task takes.
    pub fn split_size(mut self, bytes: u64) -> Self {
        self.settings.split_size = Some(Size(bytes.max(1)));
        self
    }

    /// Gives up if the cluster has run no task for this long.
    pub fn wait(mut self, time: Duration) -> Self {
        self.settings.wait = time;
        self
    }

    /// Keeps Spark's own log in this file.
    pub fn log(mut self, path: impl Into<PathBuf>) -> Self {
        self.settings.log = Some(path.into());
        self
    }
}

/// # Cluster
impl Converter {
    /// Converts on a cluster. [`Self::read`] still works on this machine.
    pub fn spark(mut self, cluster: Spark) -> Self {
        self.spark = Some(cluster);
        self
    }
}
