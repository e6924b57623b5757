//! A call of a function: checks and casts its arguments, then makes a closure over rows into an expression.
//!
//! DataFusion evaluates equal expressions once, and two calls are equal when their names, types and
//! arguments are. So whatever a closure captures must follow from those.

use std::sync::Arc;

use datafusion::common::ScalarValue;
use datafusion::logical_expr::{Cast, ColumnarValue, Expr, ScalarUDF, lit};

use super::builder::Builder;
use super::cell::{Cell, Fault, Outcome};
use super::kernel::{Kernel, Run};
use super::row::{Reader, Row};
use super::types::Type;
use super::value::Value;
use crate::error::{Error, Result};
use crate::wording;

#[derive(Clone)]
pub struct Call {
    /// In lower case. With `try_` in front, a row that fails is null.
    pub name: String,
    pub args: Vec<Value>,
    sees_nulls: bool,
}

impl Call {
    pub fn new(name: &str, args: impl Into<Vec<Value>>) -> Self {
        Self {
            name: name.into(),
            args: args.into(),
            sees_nulls: false,
        }
    }

    pub fn counts(self, least: usize, most: usize) -> Result<Self> {
        let wanted = match most {
            _ if (least..=most).contains(&self.args.len()) => return Ok(self),
            usize::MAX => format!("at least {}", wording::counted(least as u64, "argument")),
            _ if most == least => wording::counted(least as u64, "argument"),
            _ => format!("{least} to {most} arguments"),
        };
        Err(Error::usage(format!(
            "{} takes {wanted}, not {}",
            self.name,
            self.args.len()
        )))
    }

    pub fn exactly<const N: usize>(self) -> Result<[Value; N]> {
        let mut args = self.counts(N, N)?.args.into_iter();
        Ok(std::array::from_fn(|_| {
            args.next().expect("they were counted")
        }))
    }

    pub fn takes(self, types: &[Type]) -> Result<Self> {
        self.takes_from(types.len(), types)
    }

    /// Arguments of these types, of which the first `least` must be given.
    pub fn takes_from(self, least: usize, types: &[Type]) -> Result<Self> {
        let mut call = self.counts(least, types.len())?;
        let args = call
            .args
            .into_iter()
            .zip(types)
            .map(|(arg, ty)| arg.passed_as(ty, &call.name));
        call.args = args.collect::<Result<_>>()?;
        Ok(call)
    }

    /// The type of an argument that may be missing.
    pub fn type_of(&self, arg: usize) -> Type {
        self.args.get(arg).map_or(Type::Null, |arg| arg.ty.clone())
    }

    /// An argument that decides the result's type or the work to do, so that it cannot vary by row.
    pub fn constant<'a, T>(
        &'a self,
        arg: usize,
        read: impl Fn(&'a Value) -> Option<T>,
    ) -> Result<T> {
        let message = || {
            format!(
                "argument {} of {} must be a constant that is not null",
                arg + 1,
                self.name
            )
        };
        self.args
            .get(arg)
            .and_then(read)
            .ok_or_else(|| Error::usage(message()))
    }

    pub fn mismatch(&self) -> Error {
        let types: Vec<_> = self.args.iter().map(|arg| arg.ty.to_string()).collect();
        Error::usage(format!("{} cannot take {}", self.name, types.join(" and ")))
            .with_help("add a CAST")
    }

    /// Without this, a row with a null argument is null and never reaches the closure.
    pub fn seeing_nulls(self) -> Self {
        Self {
            sees_nulls: true,
            ..self
        }
    }

    /// A function that has a result for every row.
    pub fn gives(
        self,
        ty: Type,
        each: impl Fn(Row) -> Cell + Send + Sync + 'static,
    ) -> Result<Value> {
        self.finish(ty, false, move |row| Ok(each(row)))
    }

    /// A function that some rows make fail.
    pub fn tries(
        self,
        ty: Type,
        each: impl Fn(Row) -> Outcome + Send + Sync + 'static,
    ) -> Result<Value> {
        self.finish(ty, true, each)
    }

    /// One of DataFusion's functions that is known to agree with Spark.
    pub fn borrows(self, function: Arc<ScalarUDF>, ty: Type) -> Result<Value> {
        let call = function.call(self.args.into_iter().map(|arg| arg.expr).collect());
        Ok(Value::new(
            Expr::Cast(Cast::new(Box::new(call), ty.arrow())),
            ty,
        ))
    }

    fn finish(
        self,
        ty: Type,
        fails: bool,
        each: impl Fn(Row) -> Outcome + Send + Sync + 'static,
    ) -> Result<Value> {
        let (sees_nulls, lenient) = (self.sees_nulls, self.name.starts_with("try_"));
        let run = move |readers: &[Reader], rows: usize, out: &mut Builder| {
            let skips = !sees_nulls && readers.iter().any(Reader::has_nulls);
            for index in 0..rows {
                if skips && readers.iter().any(|reader| reader.is_null(index)) {
                    out.push_null();
                } else if let Err(fault) =
                    each(Row { readers, index }).and_then(|cell| out.push(cell))
                {
                    if !lenient || matches!(fault, Fault::Refused(_)) {
                        return Err((index, fault));
                    }
                    out.push_null();
                }
            }
            Ok(())
        };
        self.expression(ty, fails && !lenient, Box::new(run))
    }

    fn expression(self, ty: Type, fails: bool, run: Run) -> Result<Value> {
        let takes = self.args.iter().map(|arg| arg.ty.clone()).collect();
        let kernel = Kernel::new(self.name, takes, ty.clone(), fails, run);
        let constants: Option<Vec<_>> = self
            .args
            .iter()
            .map(|arg| arg.literal().cloned().map(ColumnarValue::Scalar))
            .collect();
        // A constant that fails is left for later, since it may lie in a branch that no row takes.
        if let Some(Ok(result)) = constants.map(|constants| kernel.evaluate(&constants, 1)) {
            return Ok(Value::new(
                lit(ScalarValue::try_from_array(&result, 0)?),
                ty,
            ));
        }
        let args = self.args.into_iter().map(|arg| arg.expr).collect();
        Ok(Value::new(ScalarUDF::new_from_impl(kernel).call(args), ty))
    }
}
