//! Orders inner joins greedily: of all joins that have a key, the one with the fewest rows is made
//! first.
//!
//! A key without statistics may have only a few values, and then its join multiplies the rows. Such
//! joins come last, in the order in which they were written. So a query over text, which has no
//! statistics, keeps its author's order.

use std::collections::BTreeSet;
use std::sync::Arc;

use datafusion::common::NullEquality;
use datafusion::common::tree_node::{Transformed, TreeNode};
use datafusion::error::Result;
use datafusion::logical_expr::{Join, JoinConstraint, JoinType, LogicalPlan, Operator};

use super::estimate::{Estimate, KeyMatch};
use super::join_graph::{InputSet, JoinGraph};
use super::with_columns_of;
use crate::sql::dialect::logic::balanced_tree;
use crate::sql::dialect::short_circuit::guard;
use crate::sql::dialect::udf::can_fail;

/// Reorders every group of three or more inner-joined inputs in `plan`.
#[recursive::recursive]
pub fn reorder_joins(plan: LogicalPlan) -> Result<Transformed<LogicalPlan>> {
    let Some(mut graph) = JoinGraph::of(&plan).filter(|graph| graph.inputs.len() > 2) else {
        return plan
            .map_subqueries(reorder_joins)?
            .transform_data(|plan| plan.map_children(reorder_joins));
    };
    for input in &mut graph.inputs {
        *input = reorder_joins(input.clone())?.data;
    }
    with_columns_of(&plan, join_greedily(&graph)?).map(Transformed::yes)
}

/// Some inputs, joined.
struct Part {
    plan: LogicalPlan,
    inputs: InputSet,
    rows: f64,
}

/// The keys between two inputs.
struct Edge {
    inputs: InputSet,
    keys: KeyMatch,
}

fn join_greedily(graph: &JoinGraph) -> Result<LogicalPlan> {
    let estimates: Vec<_> = graph.inputs.iter().map(Estimate::of).collect();
    let edges = edges(graph, &estimates);
    let mut parts = Vec::new();
    for (index, plan) in graph.inputs.iter().enumerate() {
        parts.push(Part {
            plan: plan.clone(),
            inputs: 1 << index,
            rows: estimates[index].rows,
        });
    }
    while parts.len() > 1 {
        let (first, second) = next_pair(&parts, &edges);
        let right = parts.remove(second);
        let left = &parts[first];
        parts[first] = Part {
            plan: join(graph, left, &right)?,
            inputs: left.inputs | right.inputs,
            rows: joined_rows(left, &right, &edges),
        };
    }
    Ok(parts.remove(0).plan)
}

/// An edge for each pair of inputs that have keys, in the written order.
fn edges(graph: &JoinGraph, estimates: &[Estimate]) -> Vec<Edge> {
    let mut seen = BTreeSet::new();
    let mut edges = Vec::new();
    for key in &graph.keys {
        let (left, right) = (key.left_input, key.right_input);
        if !seen.insert((left, right)) {
            continue;
        }
        let pairs = graph.keys.iter();
        let pairs = pairs.filter(|key| (key.left_input, key.right_input) == (left, right));
        let pairs = pairs.map(|key| (&key.left, &key.right));
        edges.push(Edge {
            inputs: 1 << left | 1 << right,
            keys: KeyMatch::of(&estimates[left], &estimates[right], pairs),
        });
    }
    edges
}

/// The indexes of the two parts to join next, the lower one first.
fn next_pair(parts: &[Part], edges: &[Edge]) -> (usize, usize) {
    let parts_of = |edge: &Edge| {
        let mut touched = (0..parts.len()).filter(|&index| parts[index].inputs & edge.inputs != 0);
        touched.next().zip(touched.next())
    };
    let rows =
        |&(first, second): &(usize, usize)| joined_rows(&parts[first], &parts[second], edges);
    let informed = edges.iter().filter(|edge| !edge.keys.is_blind);
    let smallest = informed
        .filter_map(parts_of)
        .min_by(|a, b| rows(a).total_cmp(&rows(b)));
    smallest
        .or_else(|| edges.iter().find_map(parts_of))
        .unwrap_or((0, 1))
}

fn joined_rows(left: &Part, right: &Part, edges: &[Edge]) -> f64 {
    let between = edges.iter().filter(|edge| spans(edge.inputs, left, right));
    let share: f64 = between.map(|edge| edge.keys.share).product();
    (left.rows * right.rows * share).clamp(1.0, f64::MAX)
}

/// Whether the join of `left` and `right` is the first to have all of `inputs`.
fn spans(inputs: InputSet, left: &Part, right: &Part) -> bool {
    let is_within = |set: InputSet| inputs & !set == 0;
    is_within(left.inputs | right.inputs) && !is_within(left.inputs) && !is_within(right.inputs)
}

/// Joins two parts, by every key and condition that they are the first to allow.
fn join(graph: &JoinGraph, left: &Part, right: &Part) -> Result<LogicalPlan> {
    let mut keys = Vec::new();
    for key in &graph.keys {
        if !spans(1 << key.left_input | 1 << key.right_input, left, right) {
            continue;
        }
        keys.push(if left.inputs & 1 << key.left_input != 0 {
            (key.left.clone(), key.right.clone())
        } else {
            (key.right.clone(), key.left.clone())
        });
    }
    let mut terms = Vec::new();
    for filter in &graph.filters {
        if !spans(filter.needs, left, right) {
            continue;
        }
        // The terms before this one may have been in an earlier join, where they protected it.
        terms.push(match can_fail(&filter.expr) {
            true => guard(&filter.expr, &terms),
            false => filter.expr.clone(),
        });
    }
    let join = Join::try_new(
        Arc::new(left.plan.clone()),
        Arc::new(right.plan.clone()),
        keys,
        (!terms.is_empty()).then(|| balanced_tree(terms, Operator::And)),
        JoinType::Inner,
        JoinConstraint::On,
        NullEquality::NullEqualsNothing,
        false,
    )?;
    Ok(LogicalPlan::Join(join))
}
