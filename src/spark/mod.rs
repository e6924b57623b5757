//! Work on a Spark cluster. Spark only schedules: each task runs this binary, shipped with the job.
//!
//! Every attempt at a task writes under a name of its own in the output's workshop, and answers
//! with a list of its files. This process takes one answer for each task, and commits just those
//! files. So a retried, speculative or wrongly started attempt costs time, never a row.

mod assemble;
mod cluster;
mod convert;
mod failure;
mod rounds;
#[cfg(feature = "sql")]
pub mod session;
mod submit;
mod task;

pub use self::cluster::Cluster;
pub use self::submit::Settings;
pub use self::task::{TASK_COMMAND, serve};
