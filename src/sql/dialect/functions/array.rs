//! Functions of arrays, such as those that `split` and `collect_list` make.
//!
//! A *position* counts from 1, or from -1 at the end. An *index* counts from 0.

use super::FunctionTable;
use super::sequence::sequence;
use crate::error::Result;
use crate::sql::dialect::call::Call;
use crate::sql::dialect::sql_value::{EvalError, SqlValue};
use crate::sql::dialect::typed_expr::{TypedExpr, common_type};
use crate::sql::dialect::types::SparkType::{self, *};
use crate::sql::dialect::types::mixes_text;

pub const FUNCTIONS: FunctionTable = &[
    ("array", array),
    ("size array_size cardinality", size),
    ("element_at try_element_at", element_at),
    ("get", get),
    ("array_contains", array_contains),
    ("array_position", array_position),
    ("array_remove", array_remove),
    ("array_compact", array_compact),
    ("array_min", array_min),
    ("array_max", array_max),
    ("array_union", array_union),
    ("array_intersect", |call| filter_by_membership(call, true)),
    ("array_except", |call| filter_by_membership(call, false)),
    ("array_sort", array_sort),
    ("sequence", sequence),
    ("array_join", array_join),
    ("sort_array", sort_array),
    ("array_distinct", array_distinct),
    ("slice", slice),
];

const OUT_OF_BOUNDS: EvalError = EvalError::Invalid("the array has no such element");

fn array(call: Call) -> Result<TypedExpr> {
    let (args, element_type) = TypedExpr::unify(call.args, "array")?;
    let call = Call::new("array", args).accept_nulls();
    call.map_rows(element_type.array(), |row| {
        SqlValue::List(row.values().collect())
    })
}

/// Plans an array of the arguments, like `array`, but fails if it would have to cast text to or
/// from another type.
pub fn array_without_text_casts(call: Call) -> Result<TypedExpr> {
    if mixes_text(call.arg_types()) {
        return Err(call.type_mismatch());
    }
    array(call)
}

fn size(call: Call) -> Result<TypedExpr> {
    let (call, _) = coerce_array(call)?;
    call.map_rows(Int, |row| row.list(0).len().into())
}

/// `element_at(array, position)`.
fn element_at(call: Call) -> Result<TypedExpr> {
    let (call, element_type) = coerce_array_and(call, &[Int])?;
    call.try_map_rows(element_type, |row| {
        let mut elements = row.list(0);
        let index = position_to_index(row.int(1), elements.len())?;
        Ok(elements.swap_remove(index.ok_or(OUT_OF_BOUNDS)?))
    })
}

/// `get(array, index)` gives null where there is no such element.
fn get(call: Call) -> Result<TypedExpr> {
    let (call, element_type) = coerce_array_and(call, &[Int])?;
    call.map_rows(element_type, |row| {
        element_by_index(row.list(0), row.int(1)).into()
    })
}

/// Plans `array[index]`, which fails where there is no such element.
pub fn subscript(array: TypedExpr, index: TypedExpr) -> Result<TypedExpr> {
    let call = Call::new("subscript", [array, index]);
    let (call, element_type) = coerce_array_and(call, &[Int])?;
    call.try_map_rows(element_type, |row| {
        element_by_index(row.list(0), row.int(1)).ok_or(OUT_OF_BOUNDS)
    })
}

fn element_by_index(elements: Vec<SqlValue>, index: i64) -> Option<SqlValue> {
    elements.into_iter().nth(index.try_into().ok()?)
}

/// Gives null rather than false if the array has a null, as `IN` does.
fn array_contains(call: Call) -> Result<TypedExpr> {
    let (call, _) = coerce_array_and_element(call)?;
    call.map_rows(Bool, |row| {
        let elements = row.list(0);
        let is_found = index_of(&elements, &row.value(1)).is_some();
        if !is_found && elements.iter().any(SqlValue::is_null) {
            return SqlValue::Null;
        }
        is_found.into()
    })
}

/// Gives 0 if the array has no such element.
fn array_position(call: Call) -> Result<TypedExpr> {
    let (call, _) = coerce_array_and_element(call)?;
    call.map_rows(Long, |row| {
        let index = index_of(&row.list(0), &row.value(1));
        index.map_or(0, |index| index + 1).into()
    })
}

fn index_of<'a>(elements: &[SqlValue<'a>], needle: &SqlValue<'a>) -> Option<usize> {
    elements
        .iter()
        .position(|element| element.compare(needle).is_eq())
}

fn array_remove(call: Call) -> Result<TypedExpr> {
    let (call, element_type) = coerce_array_and_element(call)?;
    call.map_rows(element_type.array(), |row| {
        let unwanted = row.value(1);
        let mut elements = row.list(0);
        elements.retain(|element| element.compare(&unwanted).is_ne());
        SqlValue::List(elements)
    })
}

fn array_compact(call: Call) -> Result<TypedExpr> {
    let (call, element_type) = coerce_array(call)?;
    call.map_rows(element_type.array(), |row| without_nulls(row.list(0)))
}

/// An array of those `elements` that are not null.
pub fn without_nulls(mut elements: Vec<SqlValue>) -> SqlValue {
    elements.retain(|element| !element.is_null());
    SqlValue::List(elements)
}

fn array_min(call: Call) -> Result<TypedExpr> {
    let (call, element_type) = coerce_array(call)?;
    call.map_rows(element_type, |row| SqlValue::least(row.list(0)))
}

fn array_max(call: Call) -> Result<TypedExpr> {
    let (call, element_type) = coerce_array(call)?;
    call.map_rows(element_type, |row| SqlValue::greatest(row.list(0)))
}

fn array_distinct(call: Call) -> Result<TypedExpr> {
    let (call, element_type) = coerce_array(call)?;
    call.map_rows(element_type.array(), |row| {
        SqlValue::List(distinct(row.list(0)))
    })
}

fn array_union(call: Call) -> Result<TypedExpr> {
    let (call, element_type) = coerce_two_arrays(call)?;
    call.map_rows(element_type.array(), |row| {
        let both = [row.list(0), row.list(1)].concat();
        SqlValue::List(distinct(both))
    })
}

/// Plans the distinct elements of the first array that are in the second if `is_member`, and
/// otherwise those that are not.
fn filter_by_membership(call: Call, is_member: bool) -> Result<TypedExpr> {
    let (call, element_type) = coerce_two_arrays(call)?;
    call.map_rows(element_type.array(), move |row| {
        let mut second = row.list(1);
        second.sort_by(SqlValue::compare);
        let mut elements = distinct(row.list(0));
        elements.retain(|element| {
            let found = second.binary_search_by(|other| other.compare(element));
            found.is_ok() == is_member
        });
        SqlValue::List(elements)
    })
}

/// The first occurrence of each value, in their original order. Sorting keeps this fast for long
/// arrays.
fn distinct(elements: Vec<SqlValue>) -> Vec<SqlValue> {
    let mut indexed: Vec<_> = elements.into_iter().enumerate().collect();
    indexed.sort_by(|(_, a), (_, b)| a.compare(b));
    indexed.dedup_by(|(_, a), (_, b)| a.compare(b).is_eq());
    indexed.sort_by_key(|(index, _)| *index);
    indexed.into_iter().map(|(_, element)| element).collect()
}

/// Unlike `sort_array`, this puts nulls last.
fn array_sort(call: Call) -> Result<TypedExpr> {
    let (call, element_type) = coerce_array(call)?;
    call.map_rows(element_type.array(), |row| {
        let mut elements = row.list(0);
        elements.sort_by(|a, b| a.is_null().cmp(&b.is_null()).then(a.compare(b)));
        SqlValue::List(elements)
    })
}

/// `sort_array(array, ascending)`.
fn sort_array(call: Call) -> Result<TypedExpr> {
    let element_type = element_type_of(&call)?;
    let call = call.coerce_optional(1, &[element_type.clone().array(), Bool])?;
    call.map_rows(element_type.array(), |row| {
        let mut elements = row.list(0);
        elements.sort_by(SqlValue::compare);
        let is_ascending = row.bool_or(1, true);
        if !is_ascending {
            elements.reverse();
        }
        SqlValue::List(elements)
    })
}

/// `array_join(array, separator, null_text)`. Without `null_text`, it skips nulls.
fn array_join(call: Call) -> Result<TypedExpr> {
    let call = call.coerce_optional(2, &[Text.array(), Text, Text])?;
    call.map_rows(Text, |row| {
        let mut texts = Vec::new();
        for element in row.list(0) {
            match element {
                SqlValue::Text(text) => texts.push(text),
                _ if row.has(2) => texts.push(row.text(2).into()),
                _ => {}
            }
        }
        texts.join(row.text(1)).into()
    })
}

/// `slice(array, position, length)`.
fn slice(call: Call) -> Result<TypedExpr> {
    let (call, element_type) = coerce_array_and(call, &[Int, Int])?;
    call.try_map_rows(element_type.array(), |row| {
        let elements = row.list(0);
        let start = position_to_index(row.int(1), elements.len())?.unwrap_or(elements.len());
        let Ok(length) = row.int(2).try_into() else {
            return Err(EvalError::Invalid("the length is negative"));
        };
        let sliced = elements.into_iter().skip(start).take(length);
        Ok(SqlValue::List(sliced.collect()))
    })
}

/// Plans `concat` of arrays.
pub fn concat(call: Call) -> Result<TypedExpr> {
    let (args, array_type) = TypedExpr::unify(call.args, "concat")?;
    Call::new("concat", args).map_rows(array_type, |row| {
        let elements = (0..row.arg_count()).flat_map(|arg| row.list(arg));
        SqlValue::List(elements.collect())
    })
}

/// Plans `reverse` of an array.
pub fn reverse(call: Call) -> Result<TypedExpr> {
    let (call, element_type) = coerce_array(call)?;
    call.map_rows(element_type.array(), |row| {
        SqlValue::List(row.list(0).into_iter().rev().collect())
    })
}

/// The index of a position among `length` items, or `None` if there is no such item.
pub fn position_to_index(position: i64, length: usize) -> Result<Option<usize>, EvalError> {
    let distance = position.unsigned_abs() as usize;
    match position {
        // Spark's `try_element_at` fails for this too.
        0 => Err(EvalError::Fatal("positions start at 1".into())),
        1.. => Ok((distance <= length).then_some(distance - 1)),
        _ => Ok(length.checked_sub(distance)),
    }
}

/// The element type of the first argument, which must be an array.
pub fn element_type_of(call: &Call) -> Result<SparkType> {
    match call.arg_type(0) {
        Array(element_type) => Ok(*element_type),
        _ => Err(call.type_mismatch()),
    }
}

/// Requires one array. Like the other `coerce_` functions here, it returns the element type too.
fn coerce_array(call: Call) -> Result<(Call, SparkType)> {
    coerce_array_and(call, &[])
}

/// Requires an array, and then arguments of `other_types`.
fn coerce_array_and(call: Call, other_types: &[SparkType]) -> Result<(Call, SparkType)> {
    let element_type = element_type_of(&call)?;
    let types = [&[call.arg_type(0)], other_types].concat();
    Ok((call.coerce(&types)?, element_type))
}

/// Requires an array and a value to compare its elements with, and casts both to a common type.
fn coerce_array_and_element(call: Call) -> Result<(Call, SparkType)> {
    let element_type = element_type_of(&call)?;
    let needle_type = call.arg_type(1);
    if needle_type == Null || mixes_text([&element_type, &needle_type]) {
        return Err(call.type_mismatch());
    }
    let element_type = common_type(&element_type, &needle_type, &call.name)?;
    let call = call.coerce(&[element_type.clone().array(), element_type.clone()])?;
    Ok((call, element_type))
}

/// Requires two arrays, and casts them to a common type.
fn coerce_two_arrays(call: Call) -> Result<(Call, SparkType)> {
    let element_type = match (call.arg_type(0), call.arg_type(1)) {
        (Array(a), Array(b)) if !mixes_text([&*a, &*b]) => common_type(&a, &b, &call.name)?,
        _ => return Err(call.type_mismatch()),
    };
    let call = call.coerce_both(&element_type.clone().array())?;
    Ok((call, element_type))
}
