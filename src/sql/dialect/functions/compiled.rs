//! An argument such as a pattern, which is compiled once if it is a constant, and else once a value.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, PoisonError};

use crate::error::{Error, Result};
use crate::sql::dialect::call::Call;
use crate::sql::dialect::cell::Fault;
use crate::sql::dialect::row::Row;
use crate::sql::dialect::value::Value;

pub struct Compiled<T> {
    arg: usize,
    compile: fn(&str) -> Result<T, String>,
    constant: Option<T>,
    recent: Mutex<HashMap<String, Arc<T>>>,
}

impl<T> Compiled<T> {
    const MOST_KEPT: usize = 256;

    pub fn new(call: &Call, arg: usize, compile: fn(&str) -> Result<T, String>) -> Result<Self> {
        let constant = call
            .args
            .get(arg)
            .and_then(Value::literal_text)
            .map(compile)
            .transpose();
        Ok(Self {
            arg,
            compile,
            constant: constant.map_err(Error::usage)?,
            recent: Mutex::default(),
        })
    }

    pub fn with<R>(&self, row: Row, work: impl FnOnce(&T) -> Result<R, Fault>) -> Result<R, Fault> {
        if let Some(constant) = &self.constant {
            return work(constant);
        }
        let text = row.text(self.arg);
        let mut recent = self.recent.lock().unwrap_or_else(PoisonError::into_inner);
        if !recent.contains_key(text) {
            if recent.len() == Self::MOST_KEPT {
                recent.clear();
            }
            recent.insert(
                text.into(),
                Arc::new((self.compile)(text).map_err(Fault::Refused)?),
            );
        }
        let compiled = Arc::clone(&recent[text]);
        drop(recent);
        work(&compiled)
    }
}
