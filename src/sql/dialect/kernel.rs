//! A loop over rows as a function that DataFusion can call, and the words for a row that fails.

use std::fmt;
use std::hash::{Hash, Hasher};

use arrow_array::ArrayRef;
use arrow_schema::DataType;
use datafusion::common::exec_datafusion_err;
use datafusion::common::tree_node::TreeNode;
use datafusion::error::Result as Executed;
use datafusion::logical_expr::{
    ColumnarValue, Expr, ScalarFunctionArgs, ScalarUDF, ScalarUDFImpl, Signature, Volatility,
};

use super::builder::Builder;
use super::cell::Fault;
use super::error::carried;
use super::row::{Reader, Row};
use super::spelling::spell;
use super::types::Type;
use crate::error::Error;
use crate::runtime::check_cancelled;

/// Whether some row could make `function` fail.
pub fn function_fails(function: &ScalarUDF) -> bool {
    function
        .inner()
        .downcast_ref::<Kernel>()
        .is_some_and(|kernel| kernel.fails)
}

pub fn can_fail(expr: &Expr) -> bool {
    let found = expr.exists(|part| {
        Ok(matches!(part, Expr::ScalarFunction(call) if function_fails(&call.func)))
    });
    found.unwrap_or(true)
}

/// Fills the builder, or stops at the row that fails.
pub type Run =
    Box<dyn Fn(&[Reader], usize, &mut Builder) -> Result<(), (usize, Fault)> + Send + Sync>;

pub struct Kernel {
    name: String,
    takes: Vec<Type>,
    gives: Type,
    fails: bool,
    signature: Signature,
    run: Run,
}

impl Kernel {
    pub fn new(name: String, takes: Vec<Type>, gives: Type, fails: bool, run: Run) -> Self {
        Self {
            name,
            takes,
            gives,
            fails,
            signature: Signature::user_defined(Volatility::Immutable),
            run,
        }
    }

    pub fn evaluate(&self, args: &[ColumnarValue], rows: usize) -> Executed<ArrayRef> {
        check_cancelled().map_err(carried)?;
        let reader = |arg: &ColumnarValue| {
            let reader = match arg {
                ColumnarValue::Array(array) => Reader::new(array, false),
                ColumnarValue::Scalar(scalar) => Reader::new(&scalar.to_array()?, true),
            };
            reader.ok_or_else(|| {
                exec_datafusion_err!("{} cannot read {}", self.name, arg.data_type())
            })
        };
        let readers = args.iter().map(reader).collect::<Executed<Vec<_>>>()?;
        let mut out = Builder::new(&self.gives, rows);
        match (self.run)(&readers, rows, &mut out) {
            Ok(()) => Ok(out.finish()),
            Err((index, fault)) => Err(carried(self.explain(
                Row {
                    readers: &readers,
                    index,
                },
                fault,
            ))),
        }
    }

    /// The call with the row's values in it, and what is wrong with them.
    fn explain(&self, row: Row, fault: Fault) -> Error {
        const SHOWN: usize = 60;
        let shown = row.cells().zip(&self.takes).map(|(cell, ty)| {
            let text = spell(cell, ty).unwrap_or_default();
            let dots = if text.chars().count() > SHOWN {
                "…"
            } else {
                ""
            };
            let quote = if *ty == Type::Text { "'" } else { "" };
            format!(
                "{quote}{}{dots}{quote}",
                text.chars().take(SHOWN).collect::<String>()
            )
        });
        let shown: Vec<_> = shown.collect();
        let call = match self.name.as_str() {
            "cast" => format!("CAST({} AS {})", shown[0], self.gives),
            "+" | "-" | "*" | "/" | "%" | "div" if shown.len() == 2 => {
                shown.join(&format!(" {} ", self.name))
            }
            name => format!("{name}({})", shown.join(", ")),
        };
        let error = Error::data(match fault {
            Fault::Overflow => format!("{call}: the result does not fit {}", self.gives),
            Fault::Malformed => format!("{call}: the text is not a valid {}", self.gives),
            Fault::DivisionByZero => format!("{call}: division by zero"),
            Fault::Other(reason) => format!("{call}: {reason}"),
            Fault::Refused(reason) => format!("{call}: {reason}"),
        });
        let lenient = match self.name.as_str() {
            "+" => "add",
            "-" => "subtract",
            "*" => "multiply",
            "/" => "divide",
            "%" => "mod",
            name @ ("cast" | "to_date" | "to_timestamp" | "element_at") => name,
            _ => return error,
        };
        error.with_help(format!("try_{lenient} gives null for such rows"))
    }

    fn identity(&self) -> (&str, &[Type], &Type) {
        (&self.name, &self.takes, &self.gives)
    }
}

impl ScalarUDFImpl for Kernel {
    fn name(&self) -> &str {
        &self.name
    }

    fn signature(&self) -> &Signature {
        &self.signature
    }

    fn coerce_types(&self, _: &[DataType]) -> Executed<Vec<DataType>> {
        Ok(self.takes.iter().map(Type::arrow).collect())
    }

    fn return_type(&self, _: &[DataType]) -> Executed<DataType> {
        Ok(self.gives.arrow())
    }

    fn invoke_with_args(&self, call: ScalarFunctionArgs) -> Executed<ColumnarValue> {
        self.evaluate(&call.args, call.number_rows)
            .map(ColumnarValue::Array)
    }
}

impl fmt::Debug for Kernel {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.identity().fmt(f)
    }
}

impl PartialEq for Kernel {
    fn eq(&self, other: &Self) -> bool {
        self.identity() == other.identity()
    }
}

impl Eq for Kernel {}

impl Hash for Kernel {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.identity().hash(state);
    }
}
