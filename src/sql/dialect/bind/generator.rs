//! Functions that make several rows of one.

use datafusion::common::{self, NullHandling, UnnestOptions};
use datafusion::logical_expr::{self as planned, LogicalPlanBuilder, ident};
use datafusion::sql::sqlparser::ast::{Expr, FunctionArguments};

use super::{Binder, Names, extend};
use crate::error::Result;
use crate::sql::dialect::call::Call;
use crate::sql::dialect::functions::array;
use crate::sql::dialect::syntax;
use crate::sql::dialect::value::Value;

impl Binder<'_> {
    /// If `expr` calls `explode`, gives `plan` a row for each element, and returns the element.
    pub(super) fn explode(
        &mut self,
        plan: &mut planned::LogicalPlan,
        expr: &Expr,
        keeps_empty: bool,
        names: &Names,
    ) -> Result<Option<Value>> {
        let Expr::Function(function) = expr else { return Ok(None) };
        let name = syntax::dotted(&function.name).to_lowercase();
        let ("explode" | "explode_outer", FunctionArguments::List(list)) = (name.as_str(), &function.args)
        else {
            return Ok(None);
        };
        let call: Call = self.arguments(&name, &list.args, false, names)?;
        let element = array::element_of(&call)?;
        let [array] = call.exactly()?;
        let empty = if keeps_empty || name != "explode" {
            NullHandling::PreserveAndExpandEmpty
        } else {
            NullHandling::Drop
        };
        let column = self.fresh_name("col");
        *plan = LogicalPlanBuilder::from(extend(plan.clone(), vec![array.expr.alias(&column)])?)
            .unnest_column_with_options(
                common::Column::from_name(&column),
                UnnestOptions::new().with_null_handling(empty),
            )?
            .build()?;
        Ok(Some(Value::new(ident(column), element)))
    }
}
