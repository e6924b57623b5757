//! Binds the table function `range(end)` or `range(start, end, step, partitions)`, whose one column
//! is `id`. Its rows are made as they are read.

use std::sync::Arc;

use arrow_schema::{DataType, Field, Schema};
use datafusion::datasource::provider_as_source;
use datafusion::functions_table::generate_series::{GenSeriesArgs, GenerateSeriesTable};
use datafusion::logical_expr::{LogicalPlan, TableScanBuilder, ident};
use datafusion::sql::sqlparser::ast::FunctionArg;

use crate::error::{Error, Result};
use crate::sql::dialect::bind::expression::StarArgument;
use crate::sql::dialect::bind::{Binder, BoundRelation, NameScope, NamedExpr};
use crate::sql::dialect::typed_expr::TypedExpr;
use crate::sql::dialect::types::SparkType::Long;

/// The scan's name, which no table of the user's can have.
const SCAN_NAME: &str = "range()";

impl Binder<'_> {
    /// The rows of `range(args)`. The number of partitions changes nothing.
    pub(super) fn bind_range(&mut self, args: &[FunctionArg]) -> Result<BoundRelation> {
        let scope = NameScope::default();
        let call = self.bind_arguments("range", args, StarArgument::AllColumns, &scope)?;
        let call = call.coerce_optional(1, &[Long, Long, Long, Long])?;
        let number = |index| call.literal_arg(index, TypedExpr::literal_integer);
        let (start, end, step) = match call.args.len() {
            1 => (0, number(0)?, 1),
            2 => (number(0)?, number(1)?, 1),
            _ => (number(0)?, number(1)?, number(2)?),
        };
        if step == 0 {
            return Err(Error::usage("the step of range cannot be 0"));
        }
        let series = GenSeriesArgs::Int64Args {
            start,
            end,
            step,
            include_end: false,
            name: "range",
        };
        let schema = Schema::new(vec![Field::new("id", DataType::Int64, false)]);
        let table = GenerateSeriesTable::new(Arc::new(schema), series);
        let source = provider_as_source(Arc::new(table));
        // The table has no statistics, so this limit tells the optimiser how long it is.
        let most_rows = usize::try_from(end.abs_diff(start).div_ceil(step.unsigned_abs())).ok();
        let scan = TableScanBuilder::new(SCAN_NAME, source).with_fetch(most_rows);
        let plan = LogicalPlan::TableScan(scan.build()?);
        let id = NamedExpr::new("id", TypedExpr::new(ident("id"), Long));
        self.project_columns(plan, vec![id])
    }
}
