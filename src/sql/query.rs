//! A planned query: what its logical plan tells about it, and the queries that derive from it.

use std::sync::Arc;

use arrow_schema::{Schema, SchemaRef};
use datafusion::common::tree_node::TreeNodeRecursion;
use datafusion::functions_aggregate::count::count_all;
use datafusion::logical_expr::{Expr, LogicalPlan, LogicalPlanBuilder};

use super::dialect::{RowSequence, TreeSize};
use crate::error::Result;
use crate::store::FILE_URL_COLUMN;

/// A query whose names are resolved and whose types are checked. It is not optimised yet.
#[derive(Clone)]
pub struct PlannedQuery {
    pub(super) plan: LogicalPlan,
}

impl PlannedQuery {
    /// The columns of the result.
    pub fn schema(&self) -> SchemaRef {
        Arc::new(Schema::new(self.plan.schema().fields().clone()))
    }

    /// The names of the tables that the query reads, each as often as it would be scanned.
    pub fn scanned_tables(&self) -> Vec<String> {
        let mut names = Vec::new();
        self.visit_nodes(|node| {
            if let LogicalPlan::TableScan(scan) = node {
                names.push(scan.table_name.table().to_string());
            }
        });
        names
    }

    /// Whether the plan is too large to be inlined in another. Optimising takes more than linear
    /// time, and the two together must stay within the limits on a query.
    pub fn is_large(&self) -> Result<bool> {
        const MAX_INLINED_STEPS: usize = 1_000;
        const MAX_INLINED_DEPTH: usize = 100;
        let size = TreeSize::of_plan(&self.plan)?;
        Ok(size.nodes > MAX_INLINED_STEPS || size.depth > MAX_INLINED_DEPTH)
    }

    /// The query for this one's first `rows` rows, when sorted by every column that is not nested.
    /// Such a sample is the same however the work was divided among threads.
    pub fn smallest_rows(&self, rows: usize) -> Result<PlannedQuery> {
        let keys: Vec<_> = self
            .plan
            .schema()
            .iter()
            .filter(|(_, field)| !field.data_type().is_nested())
            .map(|column| Expr::Column(column.into()).sort(true, true))
            .collect();
        let mut builder = LogicalPlanBuilder::from(self.plan.clone());
        if !keys.is_empty() {
            builder = builder.sort(keys)?;
        }
        let plan = builder.limit(0, Some(rows))?.build()?;
        Ok(PlannedQuery { plan })
    }

    /// This query without the hidden column that names each row's file.
    pub fn without_file_url(self) -> Result<PlannedQuery> {
        let mut columns = self.plan.schema().columns();
        if columns
            .pop_if(|last| last.name == FILE_URL_COLUMN)
            .is_none()
        {
            return Ok(self);
        }
        let columns = columns.into_iter().map(Expr::Column);
        let plan = LogicalPlanBuilder::from(self.plan)
            .project(columns)?
            .build()?;
        Ok(PlannedQuery { plan })
    }

    /// The query for `count(*)` over this one.
    pub(super) fn count_rows(&self) -> Result<PlannedQuery> {
        let no_keys = Vec::<Expr>::new();
        let plan = LogicalPlanBuilder::from(self.plan.clone())
            .aggregate(no_keys, [count_all()])?
            .build()?;
        Ok(PlannedQuery { plan })
    }

    /// Whether Spark would return the rows in the order of the input.
    pub(super) fn preserves_input_order(&self) -> bool {
        use LogicalPlan::{Aggregate, Distinct, Join, Sort, Subquery, Window};
        let mut reorders = false;
        self.visit_nodes(|node| {
            reorders |= match node {
                Window(_) => row_sequence(node).is_none(),
                Aggregate(_) | Distinct(_) | Join(_) | Sort(_) | Subquery(_) => true,
                _ => false,
            };
        });
        !reorders
    }

    /// Whether each row must get the same random value or id whenever it is computed: because there
    /// is a seed, or because the query has the same call twice, as in a CTE that it reads twice.
    pub(super) fn must_repeat_its_draws(&self) -> bool {
        let mut seen = Vec::new();
        let mut must_repeat = false;
        self.visit_nodes(|node| {
            if let Some(sequence) = row_sequence(node) {
                must_repeat |= sequence.is_repeatable() || seen.contains(sequence);
                seen.push(sequence.clone());
            }
        });
        must_repeat
    }

    /// Whether the query has a join, or a subquery that becomes one.
    pub(super) fn has_joins(&self) -> bool {
        let mut is_found = false;
        self.visit_nodes(|node| {
            is_found |= matches!(node, LogicalPlan::Join(_) | LogicalPlan::Subquery(_));
        });
        is_found
    }

    /// How many sorts the query has, if each of its joins sorts both sides. A subquery becomes a
    /// join.
    pub(super) fn sort_count(&self) -> usize {
        let mut sorts = 0;
        self.visit_nodes(|node| match node {
            LogicalPlan::Join(_) | LogicalPlan::Subquery(_) => sorts += 2,
            LogicalPlan::Sort(_) | LogicalPlan::Window(_) => sorts += 1,
            _ => {}
        });
        sorts
    }

    /// Calls `visit` on every node of the plan, including those of its subqueries.
    pub(super) fn visit_nodes(&self, mut visit: impl FnMut(&LogicalPlan)) {
        let outcome = self.plan.apply_with_subqueries(|node| {
            visit(node);
            Ok(TreeNodeRecursion::Continue)
        });
        debug_assert!(outcome.is_ok(), "only the closure can fail");
    }
}

/// The random values or ids that `node` gives to its rows, if that is its job.
fn row_sequence(node: &LogicalPlan) -> Option<&RowSequence> {
    match node {
        LogicalPlan::Window(window) => RowSequence::in_window(window.window_expr.first()?),
        _ => None,
    }
}
