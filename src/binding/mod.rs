//! What the Python module, in `python/`, is built on. It is no part of the library's interface, and
//! changes together with that module.
//!
//! Options come as a JSON object of keywords, and results go back as the JSON that `--json` prints.
//! Messages still name flags, so that the module rewords each in one place, with [`Spelling`].

mod keywords;
mod queries;
mod table;
mod text;

use std::ffi::OsString;
use std::path::Path;

use serde_json::{Value, json};

use self::keywords::Keywords;
pub use self::queries::{query, write_query};
pub use self::table::{Stream, Table};
use self::text::TextRows;
pub use crate::api::STACK_BYTES;
use crate::convert::{ConvertRequest, Inputs, default_target, misleading_name};
use crate::error::{Error, Result};
pub use crate::flags::Spelling;
use crate::job;
use crate::pipeline::{self, PipelinePlan};
use crate::runtime::{CancelToken, MB, Resources, Run, set_host_memory};
use crate::spark::convert_here_or_on;
pub use crate::spark::set_python_module;

/// What the wheel's command takes beyond the binary: the interpreter, and the module's relocations.
const PYTHON_MEMORY: u64 = 22 * MB as u64;

/// The text that a call reads.
pub enum Input {
    /// Files, folders, globs or URLs.
    Paths(Vec<String>),
    /// A file object.
    Reader(Box<dyn std::io::Read + Send>),
}

impl Input {
    fn open(self, resources: &Resources) -> Inputs {
        match self {
            Self::Paths(patterns) => Inputs::Paths(patterns),
            Self::Reader(reader) => Inputs::of_reader(reader, resources),
        }
    }
}

/// What a pipeline or a job did.
pub struct RunOutcome {
    /// The report, or for a dry run the `plan`.
    pub report: Value,
    /// The error for checks that have failed.
    pub failure: Option<Error>,
}

impl RunOutcome {
    fn of_dry_run(description: &str, warnings: &[String]) -> Self {
        Self {
            report: json!({ "plan": description, "warnings": warnings }),
            failure: None,
        }
    }
}

/// Runs the command in a Python process that does nothing else, and returns its exit code.
pub fn command_line(arguments: Vec<OsString>) -> u8 {
    set_host_memory(PYTHON_MEMORY);
    crate::cli::main_with(arguments)
}

/// Does `work` as one run, which `token` cancels. The functions below are called within it.
pub fn as_run<T>(token: &CancelToken, work: impl FnOnce() -> T) -> T {
    Run::with_token(token.clone()).enter(work)
}

/// `fastetl convert`.
pub fn convert(input: Input, keywords: &str) -> Result<Value> {
    let mut keywords = Keywords::parse(keywords)?;
    let output = keywords.take("output")?;
    let resources = keywords.take_resources()?;
    let cluster = keywords.take_cluster(&resources)?;
    let write = keywords.take_write_options()?;
    let layout = keywords.take_layout()?;
    keywords.finish()?;

    let inputs = input.open(&resources);
    let target = match output {
        Some(target) => target,
        None => default_target(inputs.paths())?,
    };
    let request = ConvertRequest {
        inputs,
        layout,
        target,
        write,
    };
    let mut summary = convert_here_or_on(cluster, &request, &resources)?;
    summary.warnings.extend(misleading_name(&summary));
    Ok(json!(summary))
}

/// `fastetl sniff`. The layout is under the key `toml`.
pub fn sniff(input: Input, keywords: &str) -> Result<Value> {
    let mut keywords = Keywords::parse(keywords)?;
    let resources = keywords.take_resources()?;
    let layout = keywords.take_layout()?;
    keywords.finish()?;
    let sniffed = crate::sniff::sniff(&input.open(&resources), layout, &resources)?;
    Ok(json!(sniffed))
}

/// The rows that `fastetl convert` would write. Only a sample is read yet.
pub fn read(input: Input, keywords: &str) -> Result<Table> {
    let mut keywords = Keywords::parse(keywords)?;
    let resources = keywords.take_resources()?;
    let layout = keywords.take_layout()?;
    keywords.finish()?;
    let text = TextRows::open(input.open(&resources), layout, resources)?;
    Ok(Table::new(text))
}

/// `fastetl run`.
pub fn run(file: &Path, keywords: &str) -> Result<RunOutcome> {
    let mut keywords = Keywords::parse(keywords)?;
    let settings = job::settings_as_text(&keywords.take_pairs("set")?);
    let is_dry_run = keywords.take("dry_run")?.unwrap_or(false);
    let resources = keywords.take_resources()?;
    let cluster = keywords.take_cluster(&resources)?;
    keywords.finish()?;

    let text = job::read_text(file)?;
    if job::is_json(&text) {
        let job = job::load_json(&text, file, &settings, &resources)?;
        if is_dry_run {
            let description = job::describe(&job.request, &resources)?;
            return Ok(RunOutcome::of_dry_run(&description, &job.warnings));
        }
        let mut summary = convert_here_or_on(cluster, &job.request, &resources)?;
        summary.warnings.splice(..0, job.warnings);
        return Ok(RunOutcome {
            report: json!(summary),
            failure: None,
        });
    }
    let plan = PipelinePlan::from_toml(&text, file, &settings)?;
    if is_dry_run {
        let (description, messages) = pipeline::dry_run(&plan, &resources)?;
        return Ok(RunOutcome::of_dry_run(&description, &messages.warnings));
    }
    let report = pipeline::run(&plan, &resources, cluster, &|_| ())?;
    Ok(RunOutcome {
        failure: report.check_passed().err(),
        report: json!(report),
    })
}
