//! A planned query, what can be told from its plan, and the queries that follow from it.

use std::sync::Arc;

use arrow_schema::{Schema, SchemaRef};
use datafusion::common::tree_node::TreeNodeRecursion;
use datafusion::functions_aggregate::count::count_all;
use datafusion::logical_expr::{Expr, LogicalPlan, LogicalPlanBuilder};

use crate::error::Result;

/// A query whose names and types are known to be right.
#[derive(Clone)]
pub struct Query(pub(super) LogicalPlan);

impl Query {
    pub fn schema(&self) -> SchemaRef {
        Arc::new(Schema::new(self.0.schema().fields().clone()))
    }

    /// The tables that it reads, each as often as it would be read.
    pub fn scans(&self) -> Vec<String> {
        let mut names = Vec::new();
        self.each_step(|step| {
            if let LogicalPlan::TableScan(scan) = step {
                names.push(scan.table_name.table().to_string());
            }
        });
        names
    }

    /// The `rows` least rows, so that a sample is the same however the work was divided.
    pub fn least(&self, rows: usize) -> Result<Query> {
        let flat = self
            .0
            .schema()
            .iter()
            .filter(|(_, field)| !field.data_type().is_nested());
        let keys: Vec<_> = flat
            .map(|column| Expr::Column(column.into()).sort(true, true))
            .collect();
        let all = LogicalPlanBuilder::from(self.0.clone());
        let sorted = if keys.is_empty() {
            Ok(all)
        } else {
            all.sort(keys)
        };
        Ok(Query(sorted?.limit(0, Some(rows))?.build()?))
    }

    pub(super) fn counting(&self) -> Result<Query> {
        let all = LogicalPlanBuilder::from(self.0.clone());
        Ok(Query(
            all.aggregate(Vec::<Expr>::new(), [count_all()])?.build()?,
        ))
    }

    pub(super) fn keeps_order(&self) -> bool {
        use LogicalPlan::{Aggregate, Distinct, Join, Sort, Subquery, Window};
        let mut keeps = true;
        self.each_step(|step| {
            keeps &= !matches!(
                step,
                Aggregate(_) | Distinct(_) | Join(_) | Sort(_) | Window(_) | Subquery(_)
            )
        });
        keeps
    }

    /// How many sorts it has, if each of its joins sorts both sides.
    pub(super) fn sorts(&self) -> usize {
        let mut sorts = 0;
        self.each_step(|step| match step {
            LogicalPlan::Join(_) | LogicalPlan::Subquery(_) => sorts += 2,
            LogicalPlan::Sort(_) | LogicalPlan::Window(_) => sorts += 1,
            _ => {}
        });
        sorts
    }

    pub(super) fn each_step(&self, mut each: impl FnMut(&LogicalPlan)) {
        let visit = self.0.apply_with_subqueries(|step| {
            each(step);
            Ok(TreeNodeRecursion::Continue)
        });
        debug_assert!(visit.is_ok(), "only the closure can fail");
    }
}
