//! Takes a tree of inner joins apart into its inputs and its conditions, so that they can be put
//! together in another order.

use std::collections::HashSet;

use datafusion::common::{Column, NullEquality};
use datafusion::logical_expr::utils::split_conjunction;
use datafusion::logical_expr::{Expr, Join, JoinType, LogicalPlan};

use crate::sql::dialect::udf::can_fail;

/// A set of a graph's inputs, with a bit for each.
pub type InputSet = u64;

/// The inputs of neighbouring inner joins, and the conditions among them, in the written order.
#[derive(Default)]
pub struct JoinGraph {
    pub inputs: Vec<LogicalPlan>,
    pub keys: Vec<KeyPair>,
    pub filters: Vec<Condition>,
}

/// An equality that a hash join can use. Each side reads one input.
pub struct KeyPair {
    pub left: Expr,
    pub left_input: usize,
    pub right: Expr,
    pub right_input: usize,
}

/// Any other condition.
pub struct Condition {
    pub expr: Expr,
    /// The inputs that must be joined before it is applied.
    pub needs: InputSet,
}

impl JoinGraph {
    /// The graph of the inner joins at the top of `plan`, if their order is free.
    pub fn of(plan: &LogicalPlan) -> Option<Self> {
        if !matches!(plan, LogicalPlan::Join(join) if is_movable(join)) {
            return None;
        }
        let mut graph = Self::default();
        graph.add(plan)?;
        graph.has_unique_names().then_some(graph)
    }

    /// Adds `plan`, and returns the inputs that it is made of.
    #[recursive::recursive]
    fn add(&mut self, plan: &LogicalPlan) -> Option<InputSet> {
        let join = match below_column_choice(plan) {
            LogicalPlan::Join(join) if is_movable(join) => join,
            _ => {
                let input = InputSet::checked_shl(1, self.inputs.len() as u32)?;
                self.inputs.push(plan.clone());
                return Some(input);
            }
        };
        let joined = self.add(&join.left)? | self.add(&join.right)?;
        for (left, right) in &join.on {
            self.keys.push(KeyPair {
                left: left.clone(),
                left_input: self.only_input_of(left)?,
                right: right.clone(),
                right_input: self.only_input_of(right)?,
            });
        }
        for term in join.filter.iter().flat_map(split_conjunction) {
            let reads = self.inputs_of(term)?;
            // A term that can fail must not see rows that the written joins would have kept from it.
            let must_wait = can_fail(term) || term.is_volatile() || reads.count_ones() < 2;
            self.filters.push(Condition {
                expr: term.clone(),
                needs: if must_wait { joined } else { reads },
            });
        }
        Some(joined)
    }

    fn inputs_of(&self, expr: &Expr) -> Option<InputSet> {
        let mut inputs = 0;
        for column in expr.column_refs() {
            let has_column = |input: &LogicalPlan| input.schema().has_column(column);
            inputs |= 1 << self.inputs.iter().position(has_column)?;
        }
        Some(inputs)
    }

    fn only_input_of(&self, expr: &Expr) -> Option<usize> {
        let inputs = self.inputs_of(expr)?;
        (inputs.count_ones() == 1).then_some(inputs.trailing_zeros() as usize)
    }

    /// The new joins carry every column of every input, where the old ones may have dropped some.
    fn has_unique_names(&self) -> bool {
        let mut seen: HashSet<Column> = HashSet::new();
        let inputs = self.inputs.iter();
        let mut columns = inputs.flat_map(|input| input.schema().columns());
        columns.all(|column| seen.insert(column))
    }
}

/// Whether `join` can trade places with its neighbours. A key is computed for every row of its
/// side, so one that can fail must stay behind the joins that were written before it.
pub fn is_movable(join: &Join) -> bool {
    let mut keys = join.on.iter().flat_map(|(left, right)| [left, right]);
    let is_fixed = |key: &Expr| can_fail(key) || key.is_volatile() || key.column_refs().len() != 1;
    join.join_type == JoinType::Inner
        && (join.null_equality == NullEquality::NullEqualsNothing || join.on.is_empty())
        && !keys.any(is_fixed)
}

/// Looks through the projections at the top of `plan` that only choose among columns.
pub fn below_column_choice(mut plan: &LogicalPlan) -> &LogicalPlan {
    let is_column = |expr: &Expr| matches!(expr, Expr::Column(_));
    while let LogicalPlan::Projection(projection) = plan
        && projection.expr.iter().all(is_column)
    {
        plan = &projection.input;
    }
    plan
}
