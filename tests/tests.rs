//! Tests of the `fastetl` binary: one test program, so one link, with a module for each topic.

mod support;
