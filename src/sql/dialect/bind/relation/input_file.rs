//! `input_file_name()`: the URL of the file that a row came from.
//!
//! If some query calls it, each table of files has a last column [`FILE_URL_COLUMN`], which no name
//! and no `*` refers to. Each `SELECT` carries that column up from the scan, and the optimiser drops
//! it again where nothing uses it.

use datafusion::common::tree_node::{Transformed, TreeNode};
use datafusion::logical_expr::{Expr, LogicalPlan, ident, lit};

use crate::error::{Error, Result};
use crate::sql::dialect::bind::NameScope;
use crate::sql::dialect::bind::projection::{append_columns, project};
use crate::sql::dialect::call::Call;
use crate::sql::dialect::typed_expr::TypedExpr;
use crate::sql::dialect::types::SparkType;
use crate::store::FILE_URL_COLUMN;

/// The name of the function.
pub const INPUT_FILE_NAME: &str = "input_file_name";
/// What the column is called above the scan.
const CARRIED_COLUMN: &str = "#file";

/// Whether `sql` may call the function, so that its tables need the column.
pub fn names_input_files(sql: &str) -> bool {
    sql.to_lowercase().contains(INPUT_FILE_NAME)
}

/// Binds a call of the function.
pub fn bind_input_file_name(call: Call, scope: &NameScope) -> Result<TypedExpr> {
    call.check_arg_count(0, 0)?;
    let Some(url) = scope.input_file else {
        return Err(Error::usage(format!(
            "{INPUT_FILE_NAME} needs rows that come straight from the files of one source"
        ))
        .with_help("select it in the query that reads the source, before any join or grouping"));
    };
    Ok(TypedExpr::new(url.clone(), SparkType::Text))
}

/// The URL of each row's file, as an expression over `plan`, which may get a column for it. As in
/// Spark, it is empty for rows that come from no table.
pub fn expose_input_file(plan: &mut LogicalPlan) -> Result<Option<Expr>> {
    if let Some(exposed) = with_file_column(plan)? {
        *plan = exposed;
        return Ok(Some(ident(CARRIED_COLUMN)));
    }
    let reads_table = plan.exists(|node| Ok(matches!(node, LogicalPlan::TableScan(_))))?;
    Ok((!reads_table).then(|| lit("")))
}

/// `None` unless each row of `plan` stems from one row of one scan of files.
#[recursive::recursive]
fn with_file_column(plan: &LogicalPlan) -> Result<Option<LogicalPlan>> {
    use LogicalPlan::{Filter, Limit, Projection, Sort, TableScan, Unnest, Window};
    let has_column = |name| plan.schema().has_column_with_unqualified_name(name);
    let input = match plan {
        _ if has_column(CARRIED_COLUMN) => return Ok(Some(plan.clone())),
        TableScan(_) if has_column(FILE_URL_COLUMN) => {
            let carried = ident(FILE_URL_COLUMN).alias(CARRIED_COLUMN);
            return append_columns(plan.clone(), vec![carried]).map(Some);
        }
        Filter(_) | Limit(_) | Projection(_) | Sort(_) | Unnest(_) | Window(_) => plan.inputs()[0],
        _ => return Ok(None),
    };
    let Some(input) = with_file_column(input)? else {
        return Ok(None);
    };
    if let Projection(projection) = plan {
        let mut exprs = projection.expr.clone();
        exprs.push(ident(CARRIED_COLUMN));
        return project(input, exprs).map(Some);
    }
    let replace_input = |_| Ok(Transformed::yes(input.clone()));
    let replaced = plan.clone().map_children(replace_input)?;
    Ok(Some(replaced.data.recompute_schema()?))
}
