//! The built-in functions: only those whose results are checked against Spark's, in tests/spark_sql.

pub mod aggregate;
pub mod array;
mod conditional;
mod date;
mod encoding;
mod math;
mod pattern;
mod sliding;
mod string;
pub mod window;

use std::{
    collections::HashMap,
    sync::{Arc, Mutex, PoisonError},
};

use super::{
    call::Call,
    cells::{Fault, Row},
    value::Value,
};
use crate::{Error, Result};

/// Each entry has a function's names, with spaces between them, and what plans a call of it.
type Table<Arguments = Call> = &'static [(&'static str, fn(Arguments) -> Result<Value>)];

const SCALAR: [Table; 7] = [
    array::FUNCTIONS,
    conditional::FUNCTIONS,
    date::FUNCTIONS,
    encoding::FUNCTIONS,
    math::FUNCTIONS,
    pattern::FUNCTIONS,
    string::FUNCTIONS,
];

pub fn find<Arguments>(table: Table<Arguments>, name: &str) -> Option<fn(Arguments) -> Result<Value>> {
    table.iter().find(|(names, _)| names.split(' ').any(|known| known == name)).map(|(_, plan)| *plan)
}

pub fn scalar(name: &str) -> Option<fn(Call) -> Result<Value>> {
    SCALAR.iter().find_map(|table| find(table, name))
}

/// A call of the scalar function that some piece of syntax stands for.
pub fn call(name: &str, args: impl Into<Vec<Value>>) -> Result<Value> {
    scalar(name).ok_or_else(|| super::unsupported(name))?(Call::new(name, args))
}

pub fn names() -> impl Iterator<Item = &'static str> {
    let scalar = SCALAR.into_iter().flatten().map(|entry| entry.0);
    let others = aggregate::FUNCTIONS.iter().chain(window::FUNCTIONS).map(|entry| entry.0);
    scalar.chain(others).flat_map(|names| names.split(' '))
}

/// An argument such as a pattern, which is compiled once if it is a constant, and else once a value.
struct Compiled<T> {
    arg: usize,
    compile: fn(&str) -> Result<T, String>,
    constant: Option<T>,
    recent: Mutex<HashMap<String, Arc<T>>>,
}

impl<T> Compiled<T> {
    const MOST_KEPT: usize = 256;

    fn new(call: &Call, arg: usize, compile: fn(&str) -> Result<T, String>) -> Result<Self> {
        let constant = call.args.get(arg).and_then(Value::literal_text).map(compile).transpose();
        Ok(Self { arg, compile, constant: constant.map_err(Error::usage)?, recent: Mutex::default() })
    }

    fn with<R>(&self, row: Row, work: impl FnOnce(&T) -> Result<R, Fault>) -> Result<R, Fault> {
        if let Some(constant) = &self.constant {
            return work(constant);
        }
        let text = row.text(self.arg);
        let mut recent = self.recent.lock().unwrap_or_else(PoisonError::into_inner);
        if !recent.contains_key(text) {
            if recent.len() == Self::MOST_KEPT {
                recent.clear();
            }
            recent.insert(text.into(), Arc::new((self.compile)(text).map_err(Fault::Refused)?));
        }
        let compiled = Arc::clone(&recent[text]);
        drop(recent);
        work(&compiled)
    }
}
