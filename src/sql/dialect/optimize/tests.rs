//! Checks the shapes of the improved plans, and that they give the rows that DataFusion's own do.

use std::sync::Arc;

use arrow_array::{ArrayRef, Int32Array, RecordBatch};
use arrow_cast::display::array_value_to_string;
use arrow_schema::SchemaRef;
use async_trait::async_trait;
use datafusion::catalog::{Session, TableProvider};
use datafusion::common::stats::Precision;
use datafusion::common::tree_node::TreeNodeRecursion;
use datafusion::common::{ScalarValue, Statistics};
use datafusion::datasource::MemTable;
use datafusion::error::Result;
use datafusion::logical_expr::{Expr, LogicalPlan, TableType};
use datafusion::physical_plan::{ExecutionPlan, collect};
use datafusion::physical_planner::{DefaultPhysicalPlanner, PhysicalPlanner};
use datafusion::prelude::{SessionConfig, SessionContext};
use fastrand::Rng;
use futures::FutureExt;

use super::improve;
use crate::sql::dialect::{self, UserDefinitions};

/// A dozen rows of small numbers and nulls, whose statistics claim whatever a test needs.
#[derive(Debug)]
struct Pretender {
    table: MemTable,
    statistics: Statistics,
}

#[async_trait]
impl TableProvider for Pretender {
    fn schema(&self) -> SchemaRef {
        self.table.schema()
    }

    fn table_type(&self) -> TableType {
        TableType::Base
    }

    fn statistics(&self) -> Option<Statistics> {
        Some(self.statistics.clone())
    }

    async fn scan(
        &self,
        session: &dyn Session,
        projection: Option<&[usize]>,
        filters: &[Expr],
        limit: Option<usize>,
    ) -> Result<Arc<dyn ExecutionPlan>> {
        self.table.scan(session, projection, filters, limit).await
    }
}

/// A table's name, its claimed rows, and the claimed greatest values of its columns `x` and `y`,
/// where 0 means that there are no statistics.
type Claim<'a> = (&'a str, usize, [i64; 2]);

fn session(claims: &[Claim], random: &mut Rng) -> SessionContext {
    let config = SessionConfig::new().with_target_partitions(2);
    let context = dialect::session(config, Arc::default());
    for &(name, rows, greatest) in claims {
        let mut column = || -> ArrayRef {
            let values = (0..12).map(|_| Some(random.i32(0..6)).filter(|&value| value < 5));
            Arc::new(values.collect::<Int32Array>())
        };
        let columns = [("x", column(), true), ("y", column(), true)];
        let batch = RecordBatch::try_from_iter_with_nullable(columns).unwrap();
        let mut statistics = Statistics::new_unknown(&batch.schema());
        statistics.num_rows = Precision::Inexact(rows);
        for (column, greatest) in statistics.column_statistics.iter_mut().zip(greatest) {
            column.min_value = Precision::Inexact(ScalarValue::from(1i64));
            column.max_value = Precision::Inexact(ScalarValue::from(greatest));
        }
        let table = MemTable::try_new(batch.schema(), vec![vec![batch]]).unwrap();
        let table = Arc::new(Pretender { table, statistics });
        context.register_table(name, table).unwrap();
    }
    context
}

/// DataFusion's optimised plan for `sql`, and our improvement of it.
fn plans(context: &SessionContext, sql: &str) -> (LogicalPlan, LogicalPlan) {
    let statements = dialect::parse(sql).expect(sql);
    let definitions = UserDefinitions::default();
    let binding = dialect::plan(context, &statements[0], &definitions);
    let bound = binding.now_or_never().unwrap().expect(sql);
    let state = context.state();
    let plain = state.optimize(&bound).expect(sql);
    let improved = improve(plain.clone(), state.config_options()).expect(sql);
    (plain, improved)
}

fn sorted_rows(context: &SessionContext, plan: &LogicalPlan) -> Result<Vec<Vec<String>>> {
    let runtime = tokio::runtime::Builder::new_current_thread().build()?;
    let batches = runtime.block_on(async {
        let planner = DefaultPhysicalPlanner::default();
        let physical = planner.create_physical_plan(plan, &context.state()).await?;
        collect(physical, context.task_ctx()).await
    })?;
    let mut rows = Vec::new();
    for batch in batches {
        for row in 0..batch.num_rows() {
            let columns = batch.columns().iter();
            let values = columns.map(|column| array_value_to_string(column, row).unwrap());
            rows.push(values.collect());
        }
    }
    rows.sort();
    Ok(rows)
}

/// The joins of `plan` as nested brackets, each with its hash table's side first.
fn shape(plan: &LogicalPlan) -> String {
    let inputs: Vec<_> = plan.inputs().into_iter().map(shape).collect();
    match plan {
        LogicalPlan::TableScan(scan) => scan.table_name.to_string(),
        LogicalPlan::Join(_) => format!("({})", inputs.join(" ")),
        LogicalPlan::Aggregate(_) => format!("grouped {}", inputs[0]),
        _ => inputs.join(" "),
    }
}

fn improved_shape(claims: &[Claim], sql: &str) -> String {
    let context = session(claims, &mut Rng::with_seed(0));
    shape(&plans(&context, sql).1)
}

#[test]
fn the_join_that_multiplies_rows_comes_last_if_statistics_show_it() {
    let sql = "SELECT 1 FROM sales JOIN stock ON sales.x = stock.x \
        JOIN days ON sales.y = days.y WHERE days.y < 10";
    let claims = |items, days| {
        [
            ("sales", 1_000_000, [items, days]),
            ("stock", 500_000, [items, 0]),
            ("days", 1_000, [0, days]),
        ]
    };
    let informed = improved_shape(&claims(100, 1_000), sql);
    assert_eq!(informed, "((days sales) stock)");
    assert_eq!(improved_shape(&claims(0, 0), sql), "(days (sales stock))");
}

#[test]
fn a_semi_join_filters_its_table_before_a_join_that_would_multiply_the_rows() {
    let claims = [
        ("orders", 1_000, [1_000, 0]),
        ("lines", 90_000, [1_000, 0]),
        ("chosen", 10, [1_000, 0]),
    ];
    let sql = "SELECT 1 FROM orders JOIN lines USING (x) WHERE x IN (SELECT x FROM chosen)";
    let shape = improved_shape(&claims, sql);
    assert_eq!(shape, "((grouped chosen orders) lines)");
}

#[test]
fn the_side_that_is_looked_in_loses_its_duplicates_once() {
    let claims = [("a", 1_000, [2, 0]), ("b", 1_000, [2, 0])];
    for (sql, expected) in [
        (
            "SELECT y FROM a WHERE x IN (SELECT x FROM b)",
            "(grouped b a)",
        ),
        (
            "SELECT y FROM a WHERE x IN (SELECT DISTINCT x FROM b)",
            "(grouped b a)",
        ),
        (
            "SELECT y FROM a WHERE x NOT IN (SELECT x FROM b)",
            "(a grouped b)",
        ),
        (
            "SELECT x FROM a INTERSECT SELECT x FROM b",
            "grouped (grouped b a)",
        ),
        (
            "SELECT x FROM a EXCEPT SELECT x FROM b",
            "grouped (grouped b a)",
        ),
    ] {
        assert_eq!(improved_shape(&claims, sql), expected, "{sql}");
    }
}

#[test]
fn a_lookup_by_an_inequality_has_one_row_for_each_key() {
    let claims = [("a", 1_000, [2, 0]), ("b", 1_000, [2, 0])];
    for condition in ["a.x = b.x AND a.y <> b.y", "b.y > a.y", "b.y > a.y + 5"] {
        let sql = format!("SELECT x FROM a WHERE EXISTS (SELECT 1 FROM b WHERE {condition})");
        assert_eq!(improved_shape(&claims, &sql), "(grouped b a)");
    }
}

#[test]
fn equal_aggregations_read_their_table_once_and_different_ones_do_not() {
    let context = session(&[("a", 1_000, [9, 9])], &mut Rng::with_seed(0));
    let scans = |sql: &str| {
        let mut count = 0;
        let (_, improved) = plans(&context, sql);
        let counted = improved.apply_with_subqueries(|node| {
            count += usize::from(matches!(node, LogicalPlan::TableScan(_)));
            Ok(TreeNodeRecursion::Continue)
        });
        counted.map(|_| count).unwrap()
    };
    let sums = "WITH s AS (SELECT x, sum(y) AS y FROM a GROUP BY x) SELECT * FROM s";
    assert_eq!(scans(&format!("{sums} JOIN s t USING (y)")), 1);
    assert_eq!(
        scans(&format!("{sums} WHERE y = (SELECT max(y) FROM s)")),
        1
    );
    assert_eq!(
        scans(&format!("{sums} JOIN s t USING (y) WHERE t.x = 1")),
        2
    );
}

fn random_query(random: &mut Rng) -> String {
    let tables = ["a", "b", "c", "d", "sums"];
    let mut sql = String::from("WITH sums AS (SELECT x, count(y) AS y FROM a GROUP BY x) ");
    sql += "SELECT * FROM sums t0";
    let count = random.usize(2..5);
    let column = |random: &mut Rng, tables: usize| {
        format!(
            "t{}.{}",
            random.usize(..tables),
            random.choice(["x", "y"]).unwrap()
        )
    };
    for index in 1..count {
        let kind = random.choice(["", "", "", "", "LEFT", "FULL"]).unwrap();
        let table = random.choice(tables).unwrap();
        let (old, other) = (column(random, index), column(random, index));
        let new = format!("t{index}");
        let condition = match random.usize(..7) {
            0 => format!("{old} < {new}.y"),
            1 => format!("{old} = {new}.x AND {other} = {new}.y"),
            2 => format!("{old} = {new}.x AND {other} <> {new}.y"),
            3 => format!("{old} + 1 = {new}.x"),
            // The division is safe only for rows that an earlier term or join has let through.
            4 => format!("{old} = {new}.x AND {other} > {new}.y AND {new}.x / {other} < 2"),
            _ => format!("{old} = {new}.x"),
        };
        sql += &format!(" {kind} JOIN {table} {new} ON {condition}");
    }
    let (key, value) = (column(random, count), column(random, count));
    let not = random.choice(["", "NOT"]).unwrap();
    let table = random.choice(tables).unwrap();
    let operator = random.choice(["<", "<=", ">", ">=", "<>"]).unwrap();
    let exists = format!("{not} EXISTS (SELECT 1 FROM {table} u WHERE u.y {operator} {value}");
    sql + &match random.usize(..5) {
        0 => format!(" WHERE {key} {not} IN (SELECT x FROM {table} WHERE y > 2)"),
        1 => format!(" WHERE {exists} AND u.x = {key})"),
        2 => format!(" WHERE {exists}) OR {key} = 1"),
        3 => format!(" WHERE {exists})"),
        _ => String::new(),
    }
}

#[test]
fn no_statistics_change_a_result() {
    let mut random = Rng::with_seed(1);
    let mut with_rows = 0;
    for _ in 0..100 {
        let claims = ["a", "b", "c", "d"].map(|name| {
            let rows = 10usize.pow(random.u32(0..7));
            (
                name,
                rows,
                [(); 2].map(|_| random.choice([0, 3, 1_000]).unwrap()),
            )
        });
        let context = session(&claims, &mut random);
        let sql = random_query(&mut random);
        let (plain, improved) = plans(&context, &sql);
        // DataFusion may copy the division to the other side of a key, without its guard.
        let Ok(expected) = sorted_rows(&context, &plain) else {
            continue;
        };
        assert_eq!(
            sorted_rows(&context, &improved).expect(&sql),
            expected,
            "{sql}"
        );
        with_rows += usize::from(!expected.is_empty());
    }
    assert!(with_rows > 45, "only {with_rows} queries gave rows");
}
