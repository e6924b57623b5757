//! What fastetl takes from Hadoop's configuration itself. It needs no client, so that its parsers
//! can be fuzzed without one.

#![cfg_attr(not(feature = "remote"), allow(dead_code))]

pub mod settings;
pub mod umask;
