//! Functions that tell about the session. They answer as a local Spark with one partition does.

use super::FunctionTable;
use crate::error::{Error, Result};
use crate::sql::dialect::call::Call;
use crate::sql::dialect::typed_expr::TypedExpr;
use crate::sql::dialect::types::SESSION_TIME_ZONE;

pub const FUNCTIONS: FunctionTable = &[
    ("current_catalog", |call| constant(call, "spark_catalog")),
    ("current_database", |call| constant(call, "default")),
    ("current_schema", |call| constant(call, "default")),
    ("current_timezone", |call| constant(call, SESSION_TIME_ZONE)),
    ("current_user session_user user", user),
    ("spark_partition_id", partition_id),
];

fn constant(call: Call, text: &str) -> Result<TypedExpr> {
    call.check_arg_count(0, 0)?;
    Ok(TypedExpr::text(text))
}

fn user(call: Call) -> Result<TypedExpr> {
    let name = whoami::username().map_err(|_| Error::usage("this process's user has no name"))?;
    constant(call, &name)
}

fn partition_id(call: Call) -> Result<TypedExpr> {
    call.check_arg_count(0, 0)?;
    Ok(TypedExpr::integer(0))
}
