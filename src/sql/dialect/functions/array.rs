//! Functions of arrays, such as those that `split` and `collect_list` make.
//!
//! A *position* counts from 1, or from -1 at the end. An *index* counts from 0.
//!
//! DataFusion's `array_contains` and `array_remove` are not used because they tell -0.0 from 0.0.

use datafusion::functions_nested::{array_compact, except, reverse, set_ops};

use super::sequence::{check_length, sequence};
use super::{FunctionTable, map, structs};
use crate::error::Result;
use crate::sql::dialect::call::Call;
use crate::sql::dialect::order_key::check_orderable;
use crate::sql::dialect::row::ArgRow;
use crate::sql::dialect::sql_value::{EvalError, SqlValue};
use crate::sql::dialect::typed_expr::{TypedExpr, common_type};
use crate::sql::dialect::types::SparkType::{self, *};
use crate::sql::dialect::types::{StructField, mixes_text};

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
    ("array_intersect", array_intersect),
    ("array_except", array_except),
    ("array_sort", array_sort),
    ("sequence", sequence),
    ("array_join", array_join),
    ("sort_array", sort_array),
    ("array_distinct", array_distinct),
    ("slice", slice),
    ("array_append array_prepend", array_append),
    ("array_insert", array_insert),
    ("array_repeat", array_repeat),
    ("arrays_overlap", arrays_overlap),
    ("arrays_zip", arrays_zip),
    ("flatten", flatten),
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
    let call = call.check_arg_count(1, 1)?;
    match call.arg_type(0) {
        Map(..) if call.name != "array_size" => {}
        Array(_) | Null => {}
        _ => return Err(call.type_mismatch()),
    }
    call.map_rows(Int, |row| row.length(0).into())
}

/// `element_at(array, position)`, or `element_at(map, key)`.
fn element_at(call: Call) -> Result<TypedExpr> {
    if call.arg_type(0).is_map() {
        return map::element_at(call);
    }
    let (call, element_type) = coerce_array_and(call, &[Int])?;
    call.try_map_rows(element_type, |row| {
        let index = position_to_index(row.int(1), row.length(0))?;
        let element = index.and_then(|index| row.element(0, index));
        element.ok_or(OUT_OF_BOUNDS)
    })
}

/// `get(array, index)` gives null where there is no such element.
fn get(call: Call) -> Result<TypedExpr> {
    let (call, element_type) = coerce_array_and(call, &[Int])?;
    call.map_rows(element_type, |row| element_by_index(row).into())
}

/// Plans `array[index]`, which fails where there is no such element.
pub fn subscript(array: TypedExpr, index: TypedExpr) -> Result<TypedExpr> {
    let call = Call::new("subscript", [array, index]);
    let (call, element_type) = coerce_array_and(call, &[Int])?;
    call.try_map_rows(element_type, |row| {
        element_by_index(row).ok_or(OUT_OF_BOUNDS)
    })
}

fn element_by_index(row: ArgRow) -> Option<SqlValue> {
    row.element(0, row.int(1).try_into().ok()?)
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
    call.delegate_to(array_compact::array_compact_udf(), element_type.array())
}

/// An array of those `elements` that are not null.
pub fn without_nulls(mut elements: Vec<SqlValue>) -> SqlValue {
    elements.retain(|element| !element.is_null());
    SqlValue::List(elements)
}

fn array_min(call: Call) -> Result<TypedExpr> {
    let (call, element_type) = coerce_orderable_array(call)?;
    call.map_rows(element_type, |row| SqlValue::least(row.list(0)))
}

fn array_max(call: Call) -> Result<TypedExpr> {
    let (call, element_type) = coerce_orderable_array(call)?;
    call.map_rows(element_type, |row| SqlValue::greatest(row.list(0)))
}

fn array_distinct(call: Call) -> Result<TypedExpr> {
    let (call, element_type) = coerce_orderable_array(call)?;
    call.delegate_to(set_ops::array_distinct_udf(), element_type.array())
}

fn array_union(call: Call) -> Result<TypedExpr> {
    let (call, _) = coerce_two_arrays(call)?;
    array_distinct(Call::new("array_union", [concat(call)?]))
}

fn array_except(call: Call) -> Result<TypedExpr> {
    let (call, element_type) = coerce_two_arrays(call)?;
    call.delegate_to(except::array_except_udf(), element_type.array())
}

/// DataFusion's own does not keep the order of the first array.
fn array_intersect(call: Call) -> Result<TypedExpr> {
    let (call, element_type) = coerce_two_arrays(call)?;
    let common = call.map_rows(element_type.array(), |row| {
        let mut elements = row.list(0);
        elements.retain(is_among(row.list(1)));
        SqlValue::List(elements)
    })?;
    array_distinct(Call::new("array_intersect", [common]))
}

/// A test of whether a value is one of `elements`. Sorting keeps it fast for long arrays.
fn is_among<'a>(mut elements: Vec<SqlValue<'a>>) -> impl Fn(&SqlValue<'a>) -> bool {
    elements.sort_by(SqlValue::compare);
    move |value| {
        elements
            .binary_search_by(|element| element.compare(value))
            .is_ok()
    }
}

/// The first occurrence of each value, in their original order. Sorting keeps this fast for long
/// arrays.
pub fn distinct(elements: Vec<SqlValue>) -> Vec<SqlValue> {
    let mut indexed: Vec<_> = elements.into_iter().enumerate().collect();
    indexed.sort_by(|(_, a), (_, b)| a.compare(b));
    indexed.dedup_by(|(_, a), (_, b)| a.compare(b).is_eq());
    indexed.sort_by_key(|(index, _)| *index);
    indexed.into_iter().map(|(_, element)| element).collect()
}

/// Unlike `sort_array`, this puts nulls last.
fn array_sort(call: Call) -> Result<TypedExpr> {
    let (call, element_type) = coerce_orderable_array(call)?;
    call.map_rows(element_type.array(), |row| {
        let mut elements = row.list(0);
        elements.sort_by(|a, b| a.is_null().cmp(&b.is_null()).then(a.compare(b)));
        SqlValue::List(elements)
    })
}

/// `sort_array(array, ascending)`.
fn sort_array(call: Call) -> Result<TypedExpr> {
    let element_type = element_type_of(&call)?;
    check_orderable(&element_type)?;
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

/// `array_append(array, element)`, or `array_prepend`. The element may be null.
fn array_append(mut call: Call) -> Result<TypedExpr> {
    call = call.check_arg_count(2, 2)?;
    let position = if call.name == "array_append" { -1 } else { 1 };
    call.args.insert(1, TypedExpr::integer(position));
    array_insert(call)
}

/// `array_insert(array, position, element)`. Nulls fill the gap to a position beyond either end.
fn array_insert(call: Call) -> Result<TypedExpr> {
    let element_type = common_element_type(&call, 2)?;
    let array_type = element_type.clone().array();
    let call = call.coerce(&[array_type.clone(), Int, element_type])?;
    call.accept_nulls().try_map_rows(array_type, |row| {
        let (SqlValue::List(mut elements), SqlValue::Int(position)) = (row.value(0), row.value(1))
        else {
            return Ok(SqlValue::Null);
        };
        let index = position_to_index(position.abs(), usize::MAX)?.unwrap_or(0);
        check_length(index)?;
        if position < 0 {
            elements.reverse();
        }
        elements.resize(elements.len().max(index), SqlValue::Null);
        elements.insert(index, row.value(2));
        if position < 0 {
            elements.reverse();
        }
        Ok(SqlValue::List(elements))
    })
}

/// `array_repeat(element, count)`. The element may be null.
fn array_repeat(call: Call) -> Result<TypedExpr> {
    let element_type = call.arg_type(0);
    let call = call.coerce(&[element_type.clone(), Int])?.accept_nulls();
    call.try_map_rows(element_type.array(), |row| {
        let SqlValue::Int(count) = row.value(1) else {
            return Ok(SqlValue::Null);
        };
        let count = count.max(0) as usize;
        let element = row.value(0);
        check_length(count.saturating_mul(leaf_count(&element)))?;
        Ok(SqlValue::List(vec![element; count]))
    })
}

/// How many values that are not nested `value` is made of, and at least 1.
fn leaf_count(value: &SqlValue) -> usize {
    match value {
        SqlValue::List(parts) => parts.iter().map(leaf_count).sum::<usize>().max(1),
        _ => 1,
    }
}

/// Gives null rather than false if neither array is empty and one has a null.
fn arrays_overlap(call: Call) -> Result<TypedExpr> {
    let (call, _) = coerce_two_arrays(call)?;
    call.map_rows(Bool, |row| {
        let [first, second] = [row.list(0), row.list(1)];
        let has_null = first.iter().chain(&second).any(SqlValue::is_null);
        let is_certain = !has_null || first.is_empty() || second.is_empty();
        let mut known = first.iter().filter(|element| !element.is_null());
        if known.any(is_among(second)) {
            return true.into();
        }
        is_certain.then_some(false).into()
    })
}

/// The binder puts a name before each argument.
fn arrays_zip(call: Call) -> Result<TypedExpr> {
    let (names, arrays): (_, Vec<_>) = structs::named_args(call)?.into_iter().unzip();
    zip(Call::new("arrays_zip", arrays), names)
}

/// Plans an array of structs, with a field of `names` from each argument. Nulls fill up the
/// arrays that are shorter than the longest.
pub fn zip(call: Call, names: Vec<String>) -> Result<TypedExpr> {
    if !call.arg_types().all(SparkType::is_array) {
        return Err(call.type_mismatch());
    }
    let fields = std::iter::zip(names, call.arg_types())
        .map(|(name, array)| StructField::new(name, array.element().clone()));
    let return_type = Struct(fields.collect()).array();
    call.map_rows(return_type, |row| {
        let args = 0..row.arg_count();
        let length = args.clone().map(|arg| row.length(arg)).max().unwrap_or(0);
        let struct_at = |index| {
            let fields = args.clone().map(|arg| row.element(arg, index).into());
            SqlValue::List(fields.collect())
        };
        SqlValue::List((0..length).map(struct_at).collect())
    })
}

/// Gives null if one of the inner arrays is null.
fn flatten(call: Call) -> Result<TypedExpr> {
    let (call, inner_type) = coerce_array(call)?;
    if !inner_type.is_array() {
        return Err(call.type_mismatch());
    }
    call.map_rows(inner_type, |row| {
        let arrays = row.list(0);
        if arrays.iter().any(SqlValue::is_null) {
            return SqlValue::Null;
        }
        SqlValue::List(arrays.into_iter().flat_map(SqlValue::into_list).collect())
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
    call.delegate_to(reverse::array_reverse_udf(), element_type.array())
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

/// Requires one array whose elements can be compared.
fn coerce_orderable_array(call: Call) -> Result<(Call, SparkType)> {
    check_orderable(&call.arg_type(0))?;
    coerce_array(call)
}

/// Requires an array, and then arguments of `other_types`.
fn coerce_array_and(call: Call, other_types: &[SparkType]) -> Result<(Call, SparkType)> {
    let element_type = element_type_of(&call)?;
    let types = [&[call.arg_type(0)], other_types].concat();
    Ok((call.coerce(&types)?, element_type))
}

/// Requires an array and a value to compare its elements with, and casts both to a common type.
fn coerce_array_and_element(call: Call) -> Result<(Call, SparkType)> {
    if call.arg_type(1) == Null {
        return Err(call.type_mismatch());
    }
    let element_type = common_element_type(&call, 1)?;
    check_orderable(&element_type)?;
    let call = call.coerce(&[element_type.clone().array(), element_type.clone()])?;
    Ok((call, element_type))
}

/// The common type of the first argument's elements and the argument at `index`.
fn common_element_type(call: &Call, index: usize) -> Result<SparkType> {
    let element_type = element_type_of(call)?;
    let other_type = call.arg_type(index);
    if mixes_text([&element_type, &other_type]) {
        return Err(call.type_mismatch());
    }
    common_type(&element_type, &other_type, &call.name)
}

/// Requires two arrays, and casts them to a common type.
fn coerce_two_arrays(call: Call) -> Result<(Call, SparkType)> {
    let element_type = match (call.arg_type(0), call.arg_type(1)) {
        (Array(a), Array(b)) if !mixes_text([&*a, &*b]) => common_type(&a, &b, &call.name)?,
        _ => return Err(call.type_mismatch()),
    };
    check_orderable(&element_type)?;
    let call = call.coerce_both(&element_type.clone().array())?;
    Ok((call, element_type))
}
