//! What a query can name besides tables: the user's own functions, and parameters.

use crate::layout::Constant;

#[derive(Clone, Debug, Default)]
pub struct Scope {
    pub functions: Vec<Function>,
    /// The values of `:name` markers.
    pub parameters: Vec<(String, Constant)>,
}

/// One of the user's own functions, as Spark's `CREATE TEMPORARY FUNCTION … RETURN` makes it.
#[derive(Clone, Debug)]
pub struct Function {
    pub name: String,
    /// Each argument's name and SQL type.
    pub arguments: Vec<(String, String)>,
    pub returns: String,
    /// A SQL expression over the arguments.
    pub body: String,
}
