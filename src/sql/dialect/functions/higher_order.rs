//! The functions that take a lambda, such as `transform(a, x -> x + 1)`.
//!
//! Each is made of the loops in `lambda`. A function of a map or of two arrays first makes one
//! array of structs, and the lambda's parameters stand for the fields of those.

use datafusion::logical_expr::{Operator, lit};

use super::{array, map, structs};
use crate::error::{Error, Result};
use crate::sql::dialect::call::Call;
use crate::sql::dialect::row::ArgRow;
use crate::sql::dialect::sql_value::{EvalError, SqlValue};
use crate::sql::dialect::typed_expr::{TypedExpr, common_type};
use crate::sql::dialect::types::SparkType::{self, *};
use crate::sql::dialect::types::{StructField, mixes_text};
use crate::sql::dialect::{functions, lambda, logic};
use crate::wording;

/// Plans one call, given the arguments that are values and those that are lambdas.
type Planner = fn(Call, &mut Lambdas) -> Result<TypedExpr>;

pub const FUNCTIONS: &[(&str, Planner)] = &[
    ("transform", transform),
    ("filter", filter),
    ("exists", |call, lambdas| {
        quantify(call, lambdas, Operator::Or)
    }),
    ("forall", |call, lambdas| {
        quantify(call, lambdas, Operator::And)
    }),
    ("aggregate reduce", aggregate),
    ("zip_with", zip_with),
    ("array_sort", array_sort),
    ("map_filter", map_filter),
    ("transform_keys", |call, lambdas| {
        transform_entries(call, lambdas, 0)
    }),
    ("transform_values", |call, lambdas| {
        transform_entries(call, lambdas, 1)
    }),
    ("map_zip_with", map_zip_with),
];

/// The lambdas that a query passes to a function. A body can only be bound once the function has
/// worked out the types of its parameters.
pub struct Lambdas<'a> {
    /// The function's name, for errors.
    pub function: &'a str,
    /// How many parameters each lambda has.
    pub parameter_counts: Vec<usize>,
    /// Binds the lambda at an index, whose parameters stand for the given values.
    pub bind: &'a mut dyn FnMut(usize, Vec<TypedExpr>) -> Result<TypedExpr>,
}

impl Lambdas<'_> {
    /// The body of the function's only lambda.
    fn only(&mut self, parameters: Vec<TypedExpr>) -> Result<TypedExpr> {
        self.check_count(1)?;
        self.body(0, parameters)
    }

    /// The body of the only lambda, which takes an element and may take its index.
    fn of_element(&mut self, element: TypedExpr, index: TypedExpr) -> Result<TypedExpr> {
        match self.parameter_counts[..] {
            [2] => self.only(vec![element, index]),
            _ => self.only(vec![element]),
        }
    }

    fn check_count(&self, max: usize) -> Result<()> {
        let count = self.parameter_counts.len();
        if (1..=max).contains(&count) {
            return Ok(());
        }
        let lambdas = wording::counted(count as u64, "lambda");
        let error = Error::usage(format!("{} cannot take {lambdas}", self.function));
        Err(error.with_help("its last argument is a lambda, such as x -> x + 1"))
    }

    fn body(&mut self, index: usize, parameters: Vec<TypedExpr>) -> Result<TypedExpr> {
        let count = self.parameter_counts[index];
        if count != parameters.len() {
            let expected = wording::counted(parameters.len() as u64, "parameter");
            let message = format!(
                "{} needs a lambda of {expected}, not {count}",
                self.function
            );
            return Err(Error::usage(message));
        }
        (self.bind)(index, parameters)
    }
}

fn transform(call: Call, lambdas: &mut Lambdas) -> Result<TypedExpr> {
    let [array] = array_and_args(call)?;
    lambda::transform(array, |element, index| lambdas.of_element(element, index))
}

fn filter(call: Call, lambdas: &mut Lambdas) -> Result<TypedExpr> {
    let return_type = call.arg_type(0);
    let [array] = array_and_args(call)?;
    keep_where(array, return_type, |element, index| {
        expect_type(lambdas.of_element(element, index)?, &Bool, "filter")
    })
}

fn map_filter(call: Call, lambdas: &mut Lambdas) -> Result<TypedExpr> {
    let return_type = call.arg_type(0);
    keep_where(map::entries(call)?, return_type, |entry, _| {
        let is_kept = lambdas.only(structs::all_fields(&entry)?)?;
        expect_type(is_kept, &Bool, "map_filter")
    })
}

/// Plans an array or a map of the elements of `array` for which `is_kept` gives true. `array` is
/// evaluated only once, since it may be random.
fn keep_where(
    array: TypedExpr,
    return_type: SparkType,
    is_kept: impl lambda::PlanBody,
) -> Result<TypedExpr> {
    let marked = lambda::transform(array, |element, index| {
        let is_kept = is_kept(element.clone(), index)?;
        structs::new([("element", element), ("is_kept", is_kept)])
    })?;
    Call::new("filter", [marked]).map_rows(return_type, |row| {
        let pairs = row.list(0).into_iter().map(SqlValue::into_pair);
        let kept = pairs.filter(|(_, is_kept)| *is_kept == true.into());
        SqlValue::List(kept.map(|(element, _)| element).collect())
    })
}

/// `exists` joins the lambda's results by `OR`, and `forall` by `AND`. The lambda is not evaluated
/// after an element has decided the result.
fn quantify(call: Call, lambdas: &mut Lambdas, operator: Operator) -> Result<TypedExpr> {
    let [array] = array_and_args(call)?;
    let start = TypedExpr::boolean(lit(operator == Operator::And));
    lambda::fold(array, start, |so_far, element| {
        let holds = expect_type(lambdas.only(vec![element])?, &Bool, lambdas.function)?;
        let terms = vec![so_far.expr, holds.expr];
        Ok(logic::short_circuit_terms(terms, operator))
    })
}

/// `aggregate(array, start, (total, element) -> …, total -> …)`. The second lambda is optional.
fn aggregate(call: Call, lambdas: &mut Lambdas) -> Result<TypedExpr> {
    lambdas.check_count(2)?;
    let [array, start] = array_and_args(call)?;
    let total_type = start.data_type.clone();
    let total = lambda::fold(array.clone(), start, |total, element| {
        let next = lambdas.body(0, vec![total, element])?;
        expect_type(next, &total_type, lambdas.function)
            .map_err(|error| error.with_help("cast the start value to the type of the result"))
    })?;
    if lambdas.parameter_counts.len() == 1 {
        return Ok(total);
    }
    // As an array's element, the total is worked out once, however often the lambda names it.
    let totals = functions::call("array", [total])?;
    let finished = lambda::transform(totals, |total, _| lambdas.body(1, vec![total]))?;
    let finished = functions::call("get", [finished, TypedExpr::integer(0)])?;
    logic::case(vec![array.expr.is_not_null()], vec![finished], "aggregate")
}

fn zip_with(call: Call, lambdas: &mut Lambdas) -> Result<TypedExpr> {
    let call = call.check_arg_count(2, 2)?;
    let pairs = array::zip(call, vec!["left".into(), "right".into()])?;
    lambda::transform(pairs, |pair, _| lambdas.only(structs::all_fields(&pair)?))
}

/// `array_sort(array, (a, b) -> …)`, whose lambda is negative if `a` comes first.
fn array_sort(call: Call, lambdas: &mut Lambdas) -> Result<TypedExpr> {
    let [array] = array_and_args(call)?;
    lambda::sort_by(array, |a, b| {
        let order = expect_type(lambdas.only(vec![a, b])?, &Int, "array_sort")?;
        let call = Call::new("array_sort", [order]).accept_nulls();
        call.try_map_rows(Bool, |row| match row.value(0) {
            SqlValue::Int(order) => Ok((order < 0).into()),
            _ => Err(EvalError::Invalid("the lambda must not give null")),
        })
    })
}

/// Replaces the field at `index` of each entry of a map: its key, or its value.
fn transform_entries(call: Call, lambdas: &mut Lambdas, index: usize) -> Result<TypedExpr> {
    let entries = lambda::transform(map::entries(call)?, |entry, _| {
        let mut fields = structs::all_fields(&entry)?;
        fields[index] = lambdas.only(fields.clone())?;
        structs::new(["key", "value"].into_iter().zip(fields))
    })?;
    map::map_from_entries(Call::new(lambdas.function, [entries]))
}

/// `map_zip_with(left, right, (key, left_value, right_value) -> …)`.
fn map_zip_with(call: Call, lambdas: &mut Lambdas) -> Result<TypedExpr> {
    let (Map(left_key, left), Map(right_key, right)) = (call.arg_type(0), call.arg_type(1)) else {
        return Err(call.type_mismatch());
    };
    if mixes_text([&*left_key, &*right_key]) {
        return Err(call.type_mismatch());
    }
    let key = common_type(&left_key, &right_key, &call.name)?;
    let map_types = [&left, &right].map(|value| Map(Box::new(key.clone()), value.clone()));
    let fields = [("key", key), ("left", *left), ("right", *right)];
    let triple = Struct(
        fields
            .map(|(name, field)| StructField::new(name, field))
            .into(),
    );
    let triples = call
        .coerce(&map_types)?
        .map_rows(triple.array(), join_maps)?;
    let entries = lambda::transform(triples, |triple, _| {
        let fields = structs::all_fields(&triple)?;
        structs::new([("key", fields[0].clone()), ("value", lambdas.only(fields)?)])
    })?;
    map::map_from_entries(Call::new("map_zip_with", [entries]))
}

/// Each key of either of two maps, with its value in each.
fn join_maps(row: ArgRow) -> SqlValue {
    let [mut left, mut right] = [row.list(0), row.list(1)];
    let keys = left.iter().chain(&right).map(|entry| entry.key().clone());
    let keys = array::distinct(keys.collect());
    left.sort_by(|a, b| a.key().compare(b.key()));
    right.sort_by(|a, b| a.key().compare(b.key()));
    let mut triples = Vec::new();
    for key in keys {
        let [left, right] = [&left, &right].map(|entries| {
            let found = entries.binary_search_by(|entry| entry.key().compare(&key));
            found.map_or(SqlValue::Null, |index| entries[index].clone().into_pair().1)
        });
        triples.push(SqlValue::List(vec![key, left, right]));
    }
    SqlValue::List(triples)
}

/// The arguments that are not lambdas. The first must be an array.
fn array_and_args<const N: usize>(call: Call) -> Result<[TypedExpr; N]> {
    array::element_type_of(&call)?;
    call.into_args()
}

/// Fails unless a lambda's `result` has the type `expected`, apart from the names of fields.
fn expect_type(result: TypedExpr, expected: &SparkType, function: &str) -> Result<TypedExpr> {
    let actual = &result.data_type;
    if *actual != Null && !actual.same_structure(expected) {
        let message = format!("{function} needs a lambda that gives {expected}, not {actual}");
        return Err(Error::usage(message).with_help("add a CAST"));
    }
    result.cast(expected)
}
