//! Gives each call of `rand`, `uuid` and the like a column of its own, which a window fills just
//! below the node that has the call. `functions/random.rs` says why.
//!
//! No filter is pushed through a window. So a CTE that is read twice draws for the same rows each
//! time, and has the same values if its rows come in the same order.

use std::sync::Arc;

use datafusion::common::tree_node::{Transformed, TreeNode, TreeNodeRecursion};
use datafusion::logical_expr::expr::WindowFunction;
use datafusion::logical_expr::{Expr, LogicalPlan, LogicalPlanBuilder, WindowUDF};

use super::select_plan::ComputedExprs;
use crate::error::{Error, Result};
use crate::sql::dialect::bind::Binder;
use crate::sql::dialect::bind::projection::project;
use crate::sql::dialect::error::to_datafusion_error;
use crate::sql::dialect::functions::random::RowSequence;

impl Binder<'_> {
    /// Replaces every placeholder in `plan`, and in its subqueries.
    pub fn plan_row_sequences(&mut self, plan: LogicalPlan) -> Result<LogicalPlan> {
        let planned = plan.transform_up_with_subqueries(|node| {
            let sequences = sequences_in(&node)?;
            if sequences.is_empty() {
                return Ok(Transformed::no(node));
            }
            let node = self.add_sequence_columns(node, sequences);
            node.map(Transformed::yes).map_err(to_datafusion_error)
        })?;
        Ok(planned.data)
    }

    fn add_sequence_columns(
        &mut self,
        node: LogicalPlan,
        sequences: Vec<(Expr, RowSequence)>,
    ) -> Result<LogicalPlan> {
        let [input] = node.inputs()[..] else {
            let message = "a random value or an id cannot be in a join's condition or in VALUES";
            return Err(Error::usage(message).with_help("select it in a subquery"));
        };
        // Rows get their values in the order of a subquery's `ORDER BY`, as in Spark.
        let sorted = self.expose_sort_keys(input)?;
        let (mut input, order) = sorted.unwrap_or_else(|| (input.clone(), Vec::new()));
        let mut columns = ComputedExprs::default();
        for (placeholder, sequence) in sequences {
            let mut window = WindowFunction::new(Arc::new(WindowUDF::from(sequence)), Vec::new());
            window.params.order_by.clone_from(&order);
            let mut column = Expr::from(window);
            let definition = self.extract_to_column("sequence", &mut column);
            input = LogicalPlanBuilder::from(input)
                .window([definition])?
                .build()?;
            columns.insert(placeholder, column);
        }

        let mut exprs = node.expressions();
        for expr in &mut exprs {
            columns.substitute(expr)?;
        }
        let outputs = node.schema().columns().into_iter().map(Expr::Column);
        project(node.with_new_exprs(exprs, vec![input])?, outputs.collect())
    }
}

/// The distinct placeholders in the expressions of `node`, each with its sequence.
fn sequences_in(node: &LogicalPlan) -> datafusion::error::Result<Vec<(Expr, RowSequence)>> {
    let mut found: Vec<(Expr, RowSequence)> = Vec::new();
    node.apply_expressions(|expr| {
        expr.apply(|part| {
            if let Some(sequence) = RowSequence::in_placeholder(part)
                && found.iter().all(|(_, known)| known != sequence)
            {
                found.push((part.clone(), sequence.clone()));
            }
            Ok(TreeNodeRecursion::Continue)
        })
    })?;
    Ok(found)
}
