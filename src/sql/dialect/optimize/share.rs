//! Computes equal aggregations and windows once, as when a query uses a `WITH` table twice.
//!
//! Plans are compared after filters have been pushed into them, so no use loses its own filter to
//! the sharing. DataFusion holds the shared rows, and spills them if they do not fit.

use std::collections::HashMap;
use std::sync::Arc;

use datafusion::common::tree_node::{Transformed, TransformedResult, TreeNodeRecursion};
use datafusion::datasource::source_as_provider;
use datafusion::error::Result;
use datafusion::logical_expr::{
    Expr, LogicalPlan, MaterializedCte, MaterializedCteId, MaterializedCtePlan, MaterializedCteScan,
};

const NAME: &str = "shared";

/// What two subplans must have in common to give the same rows.
#[derive(PartialEq, Eq, Hash)]
struct Identity {
    plan: LogicalPlan,
    /// The address of each table. Plans compare only their names, and two tables can have one name.
    tables: Vec<usize>,
    steps: usize,
}

impl Identity {
    /// `None` if `plan` is not worth sharing, or if its rows differ from one use to the next.
    fn of(plan: &LogicalPlan) -> Option<Self> {
        if !matches!(plan, LogicalPlan::Aggregate(_) | LogicalPlan::Window(_)) {
            return None;
        }
        let mut tables = Vec::new();
        let mut steps = 0;
        let mut is_volatile = false;
        let visited = plan.apply_with_subqueries(|node| {
            steps += 1;
            is_volatile |= node.expressions().iter().any(Expr::is_volatile);
            if let LogicalPlan::TableScan(scan) = node {
                tables.push(Arc::as_ptr(&source_as_provider(&scan.source)?).addr());
            }
            Ok(TreeNodeRecursion::Continue)
        });
        let plan = plan.clone();
        (visited.is_ok() && !is_volatile).then_some(Self {
            plan,
            tables,
            steps,
        })
    }
}

/// Replaces each subplan that occurs several times by a scan of its stored rows.
pub fn share_equal_subplans(mut plan: LogicalPlan) -> Result<LogicalPlan> {
    // A subplan is shared before those inside it, which may then be left with only one use.
    while let Some(repeated) = largest_repeated(&plan)? {
        plan = share(plan, repeated)?;
    }
    Ok(plan)
}

fn largest_repeated(plan: &LogicalPlan) -> Result<Option<Identity>> {
    let mut uses: HashMap<Identity, (usize, usize)> = HashMap::new();
    plan.apply_with_subqueries(|node| {
        if let Some(identity) = Identity::of(node) {
            let position = uses.len();
            uses.entry(identity).or_insert((position, 0)).1 += 1;
        }
        Ok(TreeNodeRecursion::Continue)
    })?;
    let repeated = uses.into_iter().filter(|(_, (_, count))| *count > 1);
    let largest = repeated.max_by_key(|(identity, (position, _))| (identity.steps, *position));
    Ok(largest.map(|(identity, _)| identity))
}

fn share(plan: LogicalPlan, repeated: Identity) -> Result<LogicalPlan> {
    let id = MaterializedCteId::next();
    let scan = LogicalPlan::MaterializedCte(MaterializedCtePlan::Scan(MaterializedCteScan {
        id,
        name: NAME.into(),
        schema: repeated.plan.schema().clone(),
    }));
    let replace = |node: LogicalPlan| {
        let is_use = node == repeated.plan && Identity::of(&node).as_ref() == Some(&repeated);
        Ok(match is_use {
            true => Transformed::yes(scan.clone()),
            false => Transformed::no(node),
        })
    };
    let continuation = plan.transform_down_with_subqueries(replace).data()?;
    let shared = MaterializedCte {
        id,
        name: NAME.into(),
        cte: Arc::new(repeated.plan),
        continuation: Arc::new(continuation),
    };
    Ok(LogicalPlan::MaterializedCte(MaterializedCtePlan::Cte(
        shared,
    )))
}
