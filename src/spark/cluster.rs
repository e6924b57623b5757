//! Runs rounds of tasks in one Spark application, which starts when it is first needed.

use std::collections::BTreeMap;
use std::env;

use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::{Value, json};

use super::failure;
use super::program::Program;
use super::submit::{Application, SparkSettings};
use super::task::{Manifest, Task, TaskRequest};
use crate::error::{Error, ErrorKind, Result};
use crate::runtime::{MB, Resources};
use crate::store::Location;

/// The program's name on the workers.
const SHIPPED_PROGRAM: &str = "fastetl-task";
/// The stores' environment variables that tasks inherit. Each worker uses its own profile or role.
const FORWARDED_VARIABLES: &[&str] = &[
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
    "AWS_SERVER_SIDE_ENCRYPTION",
    "AWS_SSE_KMS_KEY_ID",
    "AWS_SSE_BUCKET_KEY_ENABLED",
    "AWS_SSE_CUSTOMER_KEY_BASE64",
    "AWS_CHECKSUM_ALGORITHM",
    "AWS_UNSIGNED_PAYLOAD",
    "AWS_REQUEST_PAYER",
    "AWS_VIRTUAL_HOSTED_STYLE_REQUEST",
    "AWS_S3_EXPRESS",
    "AWS_DISABLE_BULK_DELETE",
    "AZURITE_BLOB_STORAGE_URL",
    "HADOOP_USER_NAME",
];
/// Azure's settings have many names each, so all that start so are inherited.
const FORWARDED_PREFIX: &str = "AZURE_";
/// But these say where this machine finds its own identity.
const LOCAL_VARIABLES: &[&str] = &[
    "AZURE_CONFIG_DIR",
    "AZURE_FEDERATED_TOKEN_FILE",
    "AZURE_IDENTITY_ENDPOINT",
    "AZURE_MSI_ENDPOINT",
    "AZURE_USE_AZURE_CLI",
];
/// JVMs that only hand out tasks start sooner without their optimising compiler.
const QUICK_START_OPTIONS: &str = "-XX:TieredStopAtLevel=1";
/// A task that fails on I/O is tried again, since a full disk or a lost connection may affect only
/// one worker.
const MAX_ATTEMPTS: usize = 3;
const DEFAULT_SPLIT_SIZE: u64 = 128 * MB as u64;
const MAX_SPLIT_SIZE: u64 = 2048 * MB as u64;
/// Beyond this many splits, they become larger instead of more numerous.
const TARGET_SPLIT_COUNT: u64 = 4096;

/// A Spark cluster that runs tasks. Dropping it stops its application.
pub struct Cluster {
    settings: SparkSettings,
    /// This machine's resources. Its memory cap holds for each task too.
    pub(super) resources: Resources,
    /// Spark will run SQL itself, so its JVMs need their optimising compiler.
    pub(super) runs_sql: bool,
    running: Option<Running>,
}

struct Running {
    application: Application,
    task_command: Vec<String>,
    threads: usize,
}

impl Cluster {
    /// Submits nothing yet.
    pub fn new(settings: SparkSettings, resources: &Resources) -> Self {
        Self {
            settings,
            resources: resources.clone(),
            runs_sql: false,
            running: None,
        }
    }

    /// The same cluster, for another attempt at a run. It has submitted nothing yet.
    pub fn for_another_attempt(&self) -> Self {
        Self::new(self.settings.clone(), &self.resources)
    }

    /// How much of `total` bytes of text one task takes.
    pub(super) fn split_size(&self, total: u64) -> u64 {
        self.settings.split_size.map_or(
            (total / TARGET_SPLIT_COUNT).clamp(DEFAULT_SPLIT_SIZE, MAX_SPLIT_SIZE),
            |size| size.0,
        )
    }

    fn start(&self) -> Result<Running> {
        #[derive(Deserialize)]
        struct Started {
            threads: usize,
        }
        tracing::debug!(
            master = self.settings.master,
            "starting a Spark application"
        );
        let java_options = if self.runs_sql {
            ""
        } else {
            QUICK_START_OPTIONS
        };
        let mut application = Application::submit(&self.settings, java_options)?;
        let folder = application.folder.path();
        let shipped = folder.join(SHIPPED_PROGRAM);
        let program = Program::find(self.settings.binary.as_deref())?;
        program.copy_to(&shipped)?;
        // Without executors, tasks run in this working directory, where nothing is shipped to.
        let is_local = self.settings.master.split('[').next() == Some("local");
        let path_in_task = if is_local {
            shipped.to_string_lossy().into_owned()
        } else {
            format!("./{SHIPPED_PROGRAM}")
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
        let Started { threads } = parse_answer(application.call(&request, &|_| ())?)?;
        Ok(Running {
            application,
            task_command: program.task_command(&path_in_task),
            threads: threads.max(1),
        })
    }

    /// The application, which is started if it is not running.
    fn running(&mut self) -> Result<&mut Running> {
        let running = match self.running.take() {
            Some(running) => running,
            None => self.start()?,
        };
        Ok(self.running.insert(running))
    }

    /// Has the driver script carry out `request`, and returns its answer. A failure stops the
    /// application, so that no task is left writing while its folder is removed.
    pub(super) fn call<T: DeserializeOwned>(
        &mut self,
        request: &Value,
        on_progress: &dyn Fn(u64),
    ) -> Result<T> {
        let answer = self.running()?.application.call(request, on_progress);
        if answer.is_err() {
            self.running = None;
        }
        parse_answer(answer?)
    }

    /// Runs `tasks`, and returns their manifests in order. `on_progress` is told how many are done.
    pub(super) fn run(
        &mut self,
        scratch_dir: &Location,
        tasks: Vec<Task>,
        on_progress: &dyn Fn(u64),
    ) -> Result<Vec<Manifest>> {
        if tasks.is_empty() {
            return Ok(Vec::new());
        }
        let threads = self.running()?.threads;
        let mut requests = Vec::new();
        for task in tasks {
            let request = TaskRequest {
                scratch_dir: scratch_dir.clone(),
                threads,
                memory: self.resources.memory,
                task,
            };
            let line = serde_json::to_string(&request).map_err(|cause| {
                Error::usage(format!("cannot describe the job to Spark: {cause}"))
            })?;
            requests.push(line);
        }
        let mut answers = self.pipe(&requests, on_progress)?;
        for _ in 1..MAX_ATTEMPTS {
            let failed_on_io = |&index: &usize| {
                answers[index]
                    .as_ref()
                    .is_err_and(|error| error.kind() == ErrorKind::Io)
            };
            let failed: Vec<_> = (0..answers.len()).filter(failed_on_io).collect();
            if failed.is_empty() {
                break;
            }
            tracing::debug!(
                tasks = failed.len(),
                "retrying the tasks that failed on I/O"
            );
            let retried: Vec<_> = failed
                .iter()
                .map(|&index| requests[index].clone())
                .collect();
            for (index, answer) in failed.into_iter().zip(self.pipe(&retried, &|_| ())?) {
                answers[index] = answer;
            }
        }
        answers.into_iter().collect()
    }

    /// Has Spark pipe each of `requests` through the shipped binary, as one task.
    fn pipe(
        &mut self,
        requests: &[String],
        on_progress: &dyn Fn(u64),
    ) -> Result<Vec<Result<Manifest>>> {
        let environment = forwarded_environment();
        let command = &self.running()?.task_command;
        let request = json!({ "do": "pipe", "command": command, "environment": environment, "lines": requests });
        let printed: String = self.call(&request, on_progress)?;
        if let Some(report) = printed.lines().find_map(|line| line.strip_prefix("unfit ")) {
            return Err(failure::binary_cannot_run(report));
        }
        let answers = printed
            .lines()
            .map(serde_json::from_str)
            .collect::<Result<Vec<_>, _>>();
        let answers = answers.map_err(failure::bad_answer)?;
        if answers.len() != requests.len() {
            let reason = format!("{} tasks of {} answered", answers.len(), requests.len());
            return Err(failure::bad_answer(reason));
        }
        Ok(answers)
    }
}

fn parse_answer<T: DeserializeOwned>(answer: Value) -> Result<T> {
    serde_json::from_value(answer).map_err(failure::bad_answer)
}

/// The variables that tasks inherit, with their values.
fn forwarded_environment() -> BTreeMap<String, String> {
    let is_forwarded = |name: &str| {
        let is_for_azure = name.starts_with(FORWARDED_PREFIX) && !LOCAL_VARIABLES.contains(&name);
        is_for_azure || FORWARDED_VARIABLES.contains(&name)
    };
    env::vars_os()
        .filter_map(|(name, value)| name.into_string().ok().zip(value.into_string().ok()))
        .filter(|(name, _)| is_forwarded(name))
        .collect()
}
