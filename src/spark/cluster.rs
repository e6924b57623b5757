//! Runs rounds of tasks in one Spark application, which starts when it is first needed.

use std::collections::BTreeMap;
use std::path::Path;
use std::{env, fs};

use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::{Value, json};

use super::failure;
use super::submit::{Application, Settings};
use super::task::{Manifest, Order, TASK_COMMAND, Work};
use crate::error::{Error, ErrorKind, Result};
use crate::runtime::{MB, Resources};
use crate::store::Location;

/// The binary's name on the workers.
const SHIPPED: &str = "fastetl-task";
/// What each task runs, with the binary as `$1`, the version that it must be as `$2` and its command
/// as `$3`. A binary that cannot run would fail in Java's words, and only after every retry.
const LAUNCH: &str = r#"said=$("$1" --version 2>&1) && [ "$said" = "$2" ] && exec "$1" "$3"
cat >/dev/null
printf 'unfit %s: %s' "$(uname -sm)" "$said" | tr '\n' ' '"#;
/// The settings of stores that are plain values. A profile or a role is each worker's own.
const FORWARDED: [&str; 11] = [
    "AWS_ACCESS_KEY_ID",
    "AWS_SECRET_ACCESS_KEY",
    "AWS_SESSION_TOKEN",
    "AWS_REGION",
    "AWS_DEFAULT_REGION",
    "AWS_ENDPOINT",
    "AWS_ENDPOINT_URL",
    "AWS_ENDPOINT_URL_S3",
    "AWS_ALLOW_HTTP",
    "AWS_SKIP_SIGNATURE",
    "HADOOP_USER_NAME",
];
/// JVMs that only hand out tasks start sooner without their optimising compiler.
const QUICK_START: &str = "-XX:TieredStopAtLevel=1";
/// A full disk or a lost connection may be one worker's trouble only.
const TRIES: usize = 3;
const USUAL_SPLIT: u64 = 128 * MB as u64;
const LARGEST_SPLIT: u64 = 2048 * MB as u64;
/// Past this many splits, they grow rather than multiply.
const MANY_SPLITS: u64 = 4096;

pub struct Cluster {
    settings: Settings,
    /// This machine's. The memory cap holds for each task too.
    pub(super) resources: Resources,
    /// The JVMs will do work of their own.
    pub(super) runs_sql: bool,
    running: Option<Running>,
}

struct Running {
    application: Application,
    /// The binary, as a task finds it.
    program: String,
    threads: usize,
}

impl Cluster {
    pub fn new(settings: Settings, resources: &Resources) -> Self {
        Self {
            settings,
            resources: resources.clone(),
            runs_sql: false,
            running: None,
        }
    }

    /// How much of `total` bytes of text one task takes.
    pub(super) fn split_size(&self, total: u64) -> u64 {
        self.settings.split_size.map_or(
            (total / MANY_SPLITS).clamp(USUAL_SPLIT, LARGEST_SPLIT),
            |size| size.0,
        )
    }

    fn start(&self) -> Result<Running> {
        #[derive(Deserialize)]
        struct Started {
            threads: usize,
        }
        let java_options = if self.runs_sql { "" } else { QUICK_START };
        let mut application = Application::submit(&self.settings, java_options)?;
        let folder = application.folder.path();
        let shipped = folder.join(SHIPPED);
        self.copy_binary(&shipped)?;
        // Without executors, tasks run in this working directory, where nothing is shipped to.
        let is_local = self.settings.master.split('[').next() == Some("local");
        let program = if is_local {
            shipped.to_string_lossy().into_owned()
        } else {
            format!("./{SHIPPED}")
        };
        let request = json!({
            "do": "start",
            "ship": (!is_local).then(|| shipped.to_string_lossy()),
            "defaults": {
                "spark.ui.enabled": self.runs_sql.to_string(),
                "spark.executor.extraJavaOptions": java_options,
                "spark.sql.warehouse.dir": folder.join("warehouse").to_string_lossy(),
            },
        });
        let Started { threads } = understand(application.ask(&request, &|_| ())?)?;
        Ok(Running {
            application,
            program,
            threads: threads.max(1),
        })
    }

    /// Spark follows symbolic links, and would ship the binary under whatever name it has here.
    fn copy_binary(&self, to: &Path) -> Result<()> {
        let binary = self
            .settings
            .binary
            .clone()
            .map_or_else(env::current_exe, Ok);
        let binary = binary.map_err(|cause| Error::io("find this program's file", cause))?;
        let copied = binary
            .canonicalize()
            .and_then(|real| fs::hard_link(&real, to).or_else(|_| fs::copy(&real, to).map(drop)));
        copied.map_err(|cause| Error::io(format_args!("ship {}", binary.display()), cause))
    }

    fn running(&mut self) -> Result<&mut Running> {
        let running = self.running.take().map_or_else(|| self.start(), Ok)?;
        Ok(self.running.insert(running))
    }

    /// Has the driver script carry out `request`. A failure stops the application, so that no task
    /// is left writing while its folder is removed.
    pub(super) fn ask<T: DeserializeOwned>(
        &mut self,
        request: &Value,
        finished: &dyn Fn(u64),
    ) -> Result<T> {
        let answer = self.running()?.application.ask(request, finished);
        understand(answer.inspect_err(|_| self.running = None)?)
    }

    /// One manifest for each piece of work, in order. `finished` hears how many are done.
    pub(super) fn run(
        &mut self,
        workshop: &Location,
        work: Vec<Work>,
        finished: &dyn Fn(u64),
    ) -> Result<Vec<Manifest>> {
        if work.is_empty() {
            return Ok(Vec::new());
        }
        let (threads, memory) = (self.running()?.threads, self.resources.memory);
        let order = |work| {
            serde_json::to_string(&Order {
                workshop: workshop.clone(),
                threads,
                memory,
                work,
            })
        };
        let orders = work.into_iter().map(order).collect::<Result<Vec<_>, _>>();
        let orders = orders
            .map_err(|cause| Error::usage(format!("cannot describe the job to Spark: {cause}")))?;
        let mut answers = self.pipe(&orders.iter().collect::<Vec<_>>(), finished)?;
        for _ in 1..TRIES {
            let may_pass = |error: &Error| error.kind() == ErrorKind::Io;
            let failed = orders
                .iter()
                .zip(&mut answers)
                .filter(|(_, it)| it.as_ref().is_err_and(may_pass));
            let (again, places): (Vec<_>, Vec<_>) = failed.unzip();
            if again.is_empty() {
                break;
            }
            places
                .into_iter()
                .zip(self.pipe(&again, &|_| ())?)
                .for_each(|(place, answer)| *place = answer);
        }
        answers.into_iter().collect()
    }

    fn pipe(
        &mut self,
        orders: &[&String],
        finished: &dyn Fn(u64),
    ) -> Result<Vec<Result<Manifest>>> {
        let environment: BTreeMap<_, _> = FORWARDED
            .iter()
            .filter_map(|name| Some((name, env::var(name).ok()?)))
            .collect();
        let version = concat!("fastetl ", env!("CARGO_PKG_VERSION"));
        let command = json!([
            "sh",
            "-c",
            LAUNCH,
            "sh",
            self.running()?.program,
            version,
            TASK_COMMAND
        ]);
        let request = json!({ "do": "pipe", "command": command, "environment": environment, "lines": orders });
        let printed: String = self.ask(&request, finished)?;
        if let Some(report) = printed.lines().find_map(|line| line.strip_prefix("unfit ")) {
            return Err(failure::unfit(report));
        }
        let answers = printed
            .lines()
            .map(serde_json::from_str)
            .collect::<Result<Vec<_>, _>>();
        let answers = answers.map_err(failure::garbled)?;
        if answers.len() != orders.len() {
            return Err(failure::garbled(format_args!(
                "{} tasks of {} answered",
                answers.len(),
                orders.len()
            )));
        }
        Ok(answers)
    }
}

fn understand<T: DeserializeOwned>(answer: Value) -> Result<T> {
    serde_json::from_value(answer).map_err(failure::garbled)
}
