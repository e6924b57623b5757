//! Tests of the `fastetl` binary, with a module for each topic. They form one program, so that
//! there is only one link.
//!
//! `cargo test --no-default-features` is the fast tier, which needs only bash and the base system's
//! tools. Whatever needs Python, Java or Node.js is behind the default features.

mod architecture;
mod archives;
#[cfg(all(feature = "sql", feature = "remote"))]
mod cluster;
mod commit;
mod convert;
mod daily;
mod delta;
mod detection;
mod encodings;
mod foreign_tables;
mod inference;
mod inputs;
mod jobs;
mod library;
#[cfg(feature = "sql")]
mod lineage;
mod manual;
mod memory;
#[cfg(feature = "sql")]
mod nested_columns;
mod partitions;
#[cfg(feature = "sql")]
mod pipelines;
#[cfg(all(feature = "sql", feature = "delta"))]
mod python;
#[cfg(feature = "sql")]
mod queries;
mod records;
mod rejects;
mod released;
#[cfg(feature = "sql")]
mod scripts;
mod setups;
mod show;
mod sniff;
#[cfg(feature = "sql")]
mod sql_outputs;
#[cfg(feature = "remote")]
mod stores;
mod streaming;
mod support;
mod unchanged;
mod updates;
mod verbose;
mod verify;
mod writers;
