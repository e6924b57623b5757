//! What a query can name besides tables and built-in functions: the user's own functions, and
//! parameters.

use crate::layout::Constant;

/// The functions and parameters that every query of a session can use.
#[derive(Clone, Debug, Default)]
pub struct UserDefinitions {
    /// These hide any built-in function of the same name.
    pub functions: Vec<SqlFunction>,
    /// The name and the value of each `:name` marker.
    pub parameters: Vec<(String, Constant)>,
}

/// A function that the user defined in SQL, as with Spark's `CREATE TEMPORARY FUNCTION … RETURN`.
#[derive(Clone, Debug)]
pub struct SqlFunction {
    pub name: String,
    /// Each argument's name and SQL type.
    pub arguments: Vec<(String, String)>,
    /// The SQL type to which the result is cast.
    pub returns: String,
    /// A SQL expression over the arguments.
    pub body: String,
}
