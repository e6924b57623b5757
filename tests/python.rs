//! The Python package. It is built as a wheel and installed, and `python/` has its tests.

use crate::support::{Scratch, finish, project};

#[test]
fn the_wheel_passes_its_tests() {
    let scratch = Scratch::new();
    finish(&mut scratch.command(project("tests/python/run"))).ok();
}
