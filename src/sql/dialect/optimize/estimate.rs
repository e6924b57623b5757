//! Guesses how many rows a plan gives, and how many different values its columns have.
//!
//! It makes the usual assumptions: values are spread evenly, conditions are independent, and each
//! key of the larger table in a join is one of the smaller table's.

use datafusion::common::{ColumnStatistics, DFSchema, DFSchemaRef, ScalarValue};
use datafusion::datasource::source_as_provider;
use datafusion::logical_expr::utils::grouping_set_to_exprlist;
use datafusion::logical_expr::{
    Aggregate, Expr, FetchType, Join, JoinType, LogicalPlan, TableScan, Union,
};

use super::selectivity::{DEFAULT_SELECTIVITY, selectivity};

/// The rows assumed for a table that does not know, such as a pipe. It is taken to be large, so
/// that it is streamed past the hash tables of the others.
const UNKNOWN_ROWS: f64 = 1e9;
/// The values assumed for a grouping key without statistics.
const UNKNOWN_GROUPS: f64 = 1_000.0;

/// What is guessed of a plan's rows.
#[derive(Clone, Debug)]
pub struct Estimate {
    /// At least 1.
    pub rows: f64,
    schema: DFSchemaRef,
    /// One for each column of `schema`.
    columns: Vec<ColumnEstimate>,
}

/// What is guessed of a column in the table that it comes from, before any filter.
#[derive(Clone, Copy, Debug)]
pub struct ColumnEstimate {
    pub table_rows: f64,
    pub distinct_values: Option<f64>,
    /// The least and the greatest value, as [`stored_number`] gives them.
    pub range: Option<(f64, f64)>,
}

impl ColumnEstimate {
    fn unknown(table_rows: f64) -> Self {
        Self {
            table_rows,
            distinct_values: None,
            range: None,
        }
    }

    fn from_statistics(statistics: &ColumnStatistics, table_rows: f64) -> Self {
        let least = statistics.min_value.get_value().and_then(stored_number);
        let greatest = statistics.max_value.get_value().and_then(stored_number);
        let range = least.zip(greatest).filter(|(low, high)| low <= high);
        Self {
            table_rows,
            distinct_values: range.map(|(low, high)| table_rows.min(high - low + 1.0)),
            range,
        }
    }
}

impl Estimate {
    #[recursive::recursive]
    pub fn of(plan: &LogicalPlan) -> Self {
        let (rows, columns) = match plan {
            LogicalPlan::TableScan(scan) => of_scan(scan),
            LogicalPlan::Aggregate(aggregate) => of_aggregate(aggregate),
            LogicalPlan::Join(join) => of_join(join),
            LogicalPlan::Union(union) => of_union(union),
            LogicalPlan::Values(values) => (values.values.len() as f64, Vec::new()),
            LogicalPlan::Projection(projection) => {
                let input = Self::of(&projection.input);
                let columns = projection.expr.iter().map(|expr| input.column(expr));
                (input.rows, columns.collect())
            }
            LogicalPlan::Filter(filter) => {
                let input = Self::of(&filter.input);
                let share = selectivity(&filter.predicate, &input);
                (input.rows * share, input.columns)
            }
            // Any other step keeps its input's columns first, and about as many rows.
            _ => match plan.inputs().first().map(|input| Self::of(input)) {
                Some(input) => (input.rows.min(row_limit(plan)), input.columns),
                None => (1.0, Vec::new()),
            },
        };
        Self::new(rows, plan.schema(), columns)
    }

    /// Columns beyond those in `columns` are unknown.
    fn new(rows: f64, schema: &DFSchemaRef, mut columns: Vec<ColumnEstimate>) -> Self {
        let rows = rows.clamp(1.0, f64::MAX);
        columns.resize(schema.fields().len(), ColumnEstimate::unknown(rows));
        Self {
            rows,
            schema: schema.clone(),
            columns,
        }
    }

    /// The estimate for `expr`. A function of one column is taken to have as many values as that.
    pub fn column(&self, expr: &Expr) -> ColumnEstimate {
        let references: Vec<_> = expr.column_refs().into_iter().collect();
        let index = match references[..] {
            [column] => self.schema.maybe_index_of_column(column),
            _ => None,
        };
        let Some(index) = index else {
            let mut unknown = ColumnEstimate::unknown(self.rows);
            unknown.distinct_values = references.is_empty().then_some(1.0);
            return unknown;
        };
        let mut column = self.columns[index];
        if !is_plain_column(expr) {
            column.range = None;
        }
        column
    }
}

/// The share of all pairs of rows whose keys are equal.
#[derive(Clone, Copy, Debug)]
pub struct KeyMatch {
    pub share: f64,
    /// Whether no key has statistics, so that `share` could be far too low.
    pub is_blind: bool,
}

impl KeyMatch {
    /// For a join whose `keys` are each an expression over `left` and one over `right`.
    pub fn of<'a>(
        left: &Estimate,
        right: &Estimate,
        keys: impl IntoIterator<Item = (&'a Expr, &'a Expr)>,
    ) -> Self {
        let mut combinations = 1.0;
        let mut most_combinations: f64 = 1.0;
        let mut is_blind = true;
        for (left_key, right_key) in keys {
            let mut sides = [
                (left.column(left_key), left.rows),
                (right.column(right_key), right.rows),
            ];
            sides.sort_by(|a, b| a.0.table_rows.total_cmp(&b.0.table_rows));
            let [(smaller, smaller_rows), (larger, _)] = sides;
            let in_smaller = smaller.distinct_values.unwrap_or(smaller.table_rows);
            let in_larger = larger.distinct_values.unwrap_or(larger.table_rows);
            // The larger table may use only some of the keys, such as five years of a calendar.
            combinations *= in_smaller.min(in_larger.max(smaller_rows));
            // Several keys together cannot have more values than their table has rows.
            most_combinations = most_combinations.max(smaller.table_rows);
            is_blind &= smaller.distinct_values.or(larger.distinct_values).is_none();
        }
        Self {
            share: 1.0 / most_combinations.min(combinations),
            is_blind,
        }
    }
}

/// The number that Parquet stores for an integer, a decimal, a date or a timestamp.
pub fn stored_number(value: &ScalarValue) -> Option<f64> {
    match *value {
        ScalarValue::Int8(number) => number.map(f64::from),
        ScalarValue::Int16(number) => number.map(f64::from),
        ScalarValue::Int32(number) | ScalarValue::Date32(number) => number.map(f64::from),
        ScalarValue::Decimal128(number, ..) => number.map(|number| number as f64),
        ScalarValue::Int64(number) | ScalarValue::TimestampMicrosecond(number, _) => {
            number.map(|number| number as f64)
        }
        _ => None,
    }
}

/// Whether `schema` has every column that `expr` reads.
pub fn has_columns_of(schema: &DFSchema, expr: &Expr) -> bool {
    let mut columns = expr.column_refs().into_iter();
    columns.all(|column| schema.has_column(column))
}

/// Whether `expr` is a column, perhaps under another name or as a wider integer.
fn is_plain_column(expr: &Expr) -> bool {
    match expr {
        Expr::Column(_) => true,
        Expr::Alias(alias) => is_plain_column(&alias.expr),
        Expr::Cast(cast) => cast.field.data_type().is_integer() && is_plain_column(&cast.expr),
        _ => false,
    }
}

fn row_limit(plan: &LogicalPlan) -> f64 {
    let limit = match plan {
        LogicalPlan::Sort(sort) => sort.fetch,
        LogicalPlan::Limit(limit) => match limit.get_fetch_type() {
            Ok(FetchType::Literal(rows)) => rows,
            _ => None,
        },
        _ => None,
    };
    limit.map_or(f64::MAX, |rows| rows as f64)
}

fn of_scan(scan: &TableScan) -> (f64, Vec<ColumnEstimate>) {
    let table = source_as_provider(&scan.source).ok();
    let Some(statistics) = table.and_then(|table| table.statistics()) else {
        let rows = scan.fetch.map_or(UNKNOWN_ROWS, |rows| rows as f64);
        return (rows, Vec::new());
    };
    let rows = statistics.num_rows.get_value();
    let rows = rows.map_or(UNKNOWN_ROWS, |&rows| rows.max(1) as f64);
    let statistics = statistics.project(scan.projection.as_ref());
    let columns = statistics.column_statistics.iter();
    let columns = columns.map(|column| ColumnEstimate::from_statistics(column, rows));
    (rows, columns.collect())
}

fn of_aggregate(aggregate: &Aggregate) -> (f64, Vec<ColumnEstimate>) {
    let input = Estimate::of(&aggregate.input);
    let keys = grouping_set_to_exprlist(&aggregate.group_expr).unwrap_or_default();
    let mut columns: Vec<_> = keys.into_iter().map(|key| input.column(key)).collect();
    let values_of = |key: &ColumnEstimate| {
        let unknown = key
            .table_rows
            .min(UNKNOWN_GROUPS.max(key.table_rows / 10.0));
        key.distinct_values.unwrap_or(unknown)
    };
    let combinations: f64 = columns.iter().map(values_of).product();
    let rows = combinations.min(input.rows);
    for key in &mut columns {
        key.distinct_values = Some(values_of(key));
        key.table_rows = combinations.min(key.table_rows.max(rows));
    }
    (rows, columns)
}

fn of_union(union: &Union) -> (f64, Vec<ColumnEstimate>) {
    let inputs: Vec<_> = union.inputs.iter().map(|plan| Estimate::of(plan)).collect();
    let rows = inputs.iter().map(|input| input.rows).sum();
    let largest = inputs.into_iter().max_by(|a, b| a.rows.total_cmp(&b.rows));
    (rows, largest.map_or(Vec::new(), |input| input.columns))
}

fn of_join(join: &Join) -> (f64, Vec<ColumnEstimate>) {
    let left = Estimate::of(&join.left);
    let right = Estimate::of(&join.right);
    let keys = join.on.iter().map(|(left, right)| (left, right));
    let mut pairs = left.rows * right.rows * KeyMatch::of(&left, &right, keys).share;
    if join.filter.is_some() {
        pairs *= DEFAULT_SELECTIVITY;
    }
    let rows = match join.join_type {
        JoinType::Inner => pairs,
        JoinType::Left => pairs.max(left.rows),
        JoinType::Right => pairs.max(right.rows),
        JoinType::Full => pairs.max(left.rows + right.rows),
        JoinType::LeftSemi => return (pairs.min(left.rows), left.columns),
        JoinType::RightSemi => return (pairs.min(right.rows), right.columns),
        JoinType::LeftAnti | JoinType::LeftMark => return (left.rows, left.columns),
        JoinType::RightAnti | JoinType::RightMark => return (right.rows, right.columns),
    };
    (rows, [left.columns, right.columns].concat())
}
