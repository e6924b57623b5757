//! Runs work on a Spark cluster. Spark only schedules it: each task runs this same code, which is
//! shipped with the job.
//!
//! Every attempt at a task writes its files under a name of its own in the output's scratch
//! directory, and answers with a manifest that lists them. This process takes one manifest for each
//! task, and commits only those files. So an attempt that is retried, speculative or started at the
//! wrong offset costs time, but never loses or repeats a row.
//!
//! S3 cannot rename. There, a task that makes one of the output's own files uploads it to its final
//! key, and the manifest tells this process how to complete the upload.
//!
//! | File | Job |
//! |---|---|
//! | `submit`, `driver.py` | Start the Spark application, and exchange JSON with it |
//! | `program` | The file that is shipped, and how a task starts it |
//! | `cluster` | Runs a list of tasks in it |
//! | `task`, `attempt` | What is sent to a worker, and what the worker does |
//! | `rounds` | Repeats the splits of a pass until their guesses hold |
//! | `assemble` | Turns the tasks' files into the output's |
//! | `convert`, `session` | A whole conversion, and a pipeline's SQL |

mod assemble;
mod attempt;
mod cluster;
mod convert;
mod failure;
mod program;
mod rounds;
#[cfg(feature = "sql")]
pub mod session;
mod submit;
mod task;

pub use self::attempt::serve;
pub use self::cluster::Cluster;
pub use self::convert::convert_here_or_on;
pub use self::program::set_python_module;
pub use self::submit::{DEFAULT_WAIT_SECONDS, SparkSettings};
pub use self::task::TASK_COMMAND;
