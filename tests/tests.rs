//! Tests of the `fastetl` binary: one test program, so one link, with a module for each topic.

mod cluster;
mod commit;
mod convert;
mod inputs;
mod jobs;
#[cfg(feature = "sql")]
mod manual;
mod partitions;
#[cfg(feature = "sql")]
mod pipelines;
#[cfg(feature = "sql")]
mod queries;
mod records;
mod show;
#[cfg(feature = "remote")]
mod stores;
mod support;
