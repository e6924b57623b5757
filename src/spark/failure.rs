//! Turns what Spark says when it fails, often a page of Java's stack, into one error.

use std::io;
use std::path::Path;
use std::time::Duration;

use serde::Deserialize;

use crate::error::{Error, ErrorKind};

const SEE_LOG: &str = "--spark-log FILE keeps all that Spark says";
const MAX_MESSAGE_CHARS: usize = 500;

/// An exception that the driver script caught.
#[derive(Deserialize)]
pub struct DriverException {
    /// The name of its class in Python.
    class: String,
    message: String,
}

impl From<DriverException> for Error {
    fn from(DriverException { class, message }: DriverException) -> Self {
        let summarize = summarize(&message);
        let error = match class.as_str() {
            "AnalysisException" | "ParseException" => {
                Error::usage(format!("Spark refuses this: {summarize}"))
            }
            "ArithmeticException"
            | "ArrayIndexOutOfBoundsException"
            | "DateTimeException"
            | "NumberFormatException"
            | "SparkRuntimeException" => Error::data(summarize),
            _ => {
                return Error::new(ErrorKind::Io, format!("Spark failed: {summarize}"))
                    .with_help(SEE_LOG);
            }
        };
        let line = ["; line ", "(line "].iter().find_map(|lead| {
            message
                .split_once(lead)?
                .1
                .split(|c: char| !c.is_ascii_digit())
                .next()?
                .parse()
                .ok()
        });
        match line {
            Some(line) => error.at_line(line),
            None => error,
        }
    }
}

/// A message's first line, without the Java classes that wrap it or the command that trails it.
fn summarize(message: &str) -> String {
    let mut line = message.trim().lines().next().unwrap_or_default();
    for tail in [" Command ran:", " SQLSTATE"] {
        line = line.split(tail).next().unwrap_or(line);
    }
    let is_class = |part: &&str| {
        let name = part.rsplit(' ').next().unwrap_or(part);
        name.contains('.') && (name.ends_with("Exception") || name.ends_with("Error"))
    };
    let parts: Vec<_> = line.split(": ").filter(|part| !is_class(part)).collect();
    if parts.is_empty() {
        line.to_owned()
    } else {
        parts.join(": ")
    }
    .chars()
    .take(MAX_MESSAGE_CHARS)
    .collect()
}

/// The error for a `spark-submit` that ended by itself, and printed `log`.
pub fn from_log(log: &str) -> Error {
    let lines = || {
        log.lines()
            .rev()
            .filter(|line| !line.is_empty() && !line.starts_with(char::is_whitespace))
    };
    let is_error = |line: &&str| {
        ["Error", "Exception", "ERROR", "not set"]
            .iter()
            .any(|word| line.contains(word))
    };
    let reason = lines()
        .find(is_error)
        .or(lines().next())
        .map_or("it gave no reason".into(), summarize);
    Error::new(ErrorKind::Io, format!("spark-submit stopped: {reason}")).with_help(SEE_LOG)
}

/// The error for a `spark-submit` that could not be started.
pub fn no_spark(program: &Path, cause: io::Error) -> Error {
    Error::io(format_args!("run {}", program.display()), cause).with_help(
        "--spark needs Spark on this machine: set SPARK_HOME, or put spark-submit on the PATH",
    )
}

/// The error for a cluster that has run no task for as long as `wait`.
pub fn idle(wait: Duration) -> Error {
    Error::new(
        ErrorKind::Io,
        format!("the cluster has run no task for {} s", wait.as_secs()),
    )
    .with_help(
        "check that it has free workers, which can connect back to this machine; \
         or wait longer with --spark-wait",
    )
}

/// The error for a binary that a worker cannot run. `report` is the worker's system, a colon, and
/// what running the binary printed there.
pub fn binary_cannot_run(report: &str) -> Error {
    let (system, why) = report.split_once(':').unwrap_or((report, ""));
    let why: String = why.trim().chars().take(MAX_MESSAGE_CHARS).collect();
    Error::new(
        ErrorKind::Io,
        format!("a worker, which is {system}, cannot run the fastetl it was sent: {why}"),
    )
    .with_help(format!(
        "give a build of fastetl {} for {system} with --spark-binary FILE",
        env!("CARGO_PKG_VERSION")
    ))
}

/// The error for an answer that is not the JSON that was expected.
pub fn bad_answer(cause: impl std::fmt::Display) -> Error {
    Error::new(
        ErrorKind::Io,
        format!("cannot understand an answer from the cluster: {cause}"),
    )
    .with_help(SEE_LOG)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn error(class: &str, message: &str) -> Error {
        DriverException {
            class: class.into(),
            message: message.into(),
        }
        .into()
    }

    #[test]
    fn a_stack_trace_becomes_one_line() {
        let trace = "org.apache.spark.SparkException: Task 0 failed 4 times: \
            java.lang.IllegalStateException: Subprocess exited with status 137. Command ran: sh -c x\n\
            \tat org.apache.spark.rdd.PipedRDD";
        assert_eq!(
            error("Py4JJavaError", trace).to_string(),
            "Spark failed: Task 0 failed 4 times: Subprocess exited with status 137."
        );
        let log = "WARN slow\nException in thread \"main\" org.apache.spark.SparkException: \
            No such master\n\tat x\n";
        assert_eq!(
            from_log(log).to_string(),
            "spark-submit stopped: No such master"
        );
    }

    #[test]
    fn an_error_in_sql_keeps_its_line_and_its_kind() {
        let zero =
            "[DIVIDE_BY_ZERO] Division by zero. SQLSTATE: 22012\n== SQL (line 3, position 8) ==";
        let found = error("ArithmeticException", zero);
        assert_eq!((found.kind(), found.line()), (ErrorKind::Data, Some(3)));
        let found = error(
            "AnalysisException",
            "[UNRESOLVED] No x. SQLSTATE: 42703; line 2 pos 7;",
        );
        assert_eq!((found.kind(), found.line()), (ErrorKind::Usage, Some(2)));
    }
}
