//! A text argument that must be compiled before it is used, such as a regular expression, a date
//! pattern or the name of a time zone.
//!
//! A constant is compiled once, while planning, so a mistake in it is reported before any work is
//! done. Values from a column are compiled as rows need them, and cached.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, PoisonError};

use crate::error::{Error, Result};
use crate::sql::dialect::call::Call;
use crate::sql::dialect::row::ArgRow;
use crate::sql::dialect::sql_value::EvalError;
use crate::sql::dialect::typed_expr::TypedExpr;

/// The cache is emptied when it has this many values, in case every row has its own.
const MAX_CACHED: usize = 256;

/// Compiles an argument's text, or returns a message for the user.
type Compile<T> = fn(&str) -> Result<T, String>;

/// One argument of a call, which is compiled to a `T`.
pub struct CompiledArg<T> {
    index: usize,
    compile: Compile<T>,
    constant: Option<T>,
    cache: Mutex<HashMap<String, Arc<T>>>,
}

impl<T> CompiledArg<T> {
    /// Fails if the argument at `index` is a constant that does not compile.
    pub fn new(call: &Call, index: usize, compile: Compile<T>) -> Result<Self> {
        let literal = call.args.get(index).and_then(TypedExpr::literal_text);
        let constant = literal.map(compile).transpose().map_err(Error::usage)?;
        Ok(Self {
            index,
            compile,
            constant,
            cache: Mutex::default(),
        })
    }

    /// Calls `eval` with the argument's compiled value in `row`.
    pub fn with<R>(
        &self,
        row: ArgRow,
        eval: impl FnOnce(&T) -> Result<R, EvalError>,
    ) -> Result<R, EvalError> {
        match &self.constant {
            Some(constant) => eval(constant),
            None => eval(&*self.compile_cached(row.text(self.index))?),
        }
    }

    fn compile_cached(&self, text: &str) -> Result<Arc<T>, EvalError> {
        let mut cache = self.cache.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(compiled) = cache.get(text) {
            return Ok(Arc::clone(compiled));
        }
        if cache.len() == MAX_CACHED {
            cache.clear();
        }
        let compiled = Arc::new((self.compile)(text).map_err(EvalError::Fatal)?);
        cache.insert(text.into(), Arc::clone(&compiled));
        Ok(compiled)
    }
}
