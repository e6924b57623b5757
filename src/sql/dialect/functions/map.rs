//! Functions of maps. A map is an array of entries, each a struct of a key and a value, in which no
//! key is null and none repeats.
//!
//! The functions that make maps are ours because those of datafusion-spark do not take the
//! separators of `str_to_map` as regular expressions, and their errors do not show the call.

use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::{Array, ListArray, StructArray};
use arrow_schema::Field;

use super::{FunctionTable, structs};
use crate::error::Result;
use crate::sql::dialect::array_udf::ArrayUdf;
use crate::sql::dialect::call::Call;
use crate::sql::dialect::display::to_text;
use crate::sql::dialect::order_key::check_orderable;
use crate::sql::dialect::sql_value::{EvalError, EvalResult, SqlValue};
use crate::sql::dialect::typed_expr::{TypedExpr, common_type};
use crate::sql::dialect::types::SparkType::{self, *};
use crate::sql::dialect::types::{StructField, mixes_text};
use crate::sql::dialect::{functions, lambda};

pub const FUNCTIONS: FunctionTable = &[
    ("map", map),
    ("map_from_arrays", map_from_arrays),
    ("map_from_entries", map_from_entries),
    ("map_concat", map_concat),
    ("str_to_map", str_to_map),
    ("map_entries", entries),
    ("map_keys", |call| entry_fields(call, 0)),
    ("map_values", |call| entry_fields(call, 1)),
    ("map_contains_key", map_contains_key),
];

/// `map(key, value, key, value, …)`.
fn map(call: Call) -> Result<TypedExpr> {
    structs::check_pairs(&call)?;
    let mut types = [Null, Null];
    for (index, data_type) in call.arg_types().enumerate() {
        types[index % 2] = common_type(&types[index % 2], data_type, "map")?;
    }
    let args = call.args.into_iter().zip(types.iter().cycle());
    let args: Result<Vec<_>> = args.map(|(arg, to)| arg.cast(to)).collect();
    let [key_type, value_type] = types;
    check_orderable(&key_type)?;
    let return_type = SparkType::map(key_type.clone(), value_type);
    let call = Call::new("map", args?).accept_nulls();
    call.try_map_rows(return_type, move |row| {
        let keys = (0..row.arg_count()).step_by(2);
        let entries = keys.map(|arg| SqlValue::entry(row.value(arg), row.value(arg + 1)));
        checked(entries.collect(), &key_type)
    })
}

fn map_from_arrays(call: Call) -> Result<TypedExpr> {
    let call = call.check_arg_count(2, 2)?;
    let (Array(key_type), Array(value_type)) = (call.arg_type(0), call.arg_type(1)) else {
        return Err(call.type_mismatch());
    };
    check_orderable(&key_type)?;
    call.try_map_rows(Map(key_type.clone(), value_type), move |row| {
        if row.length(0) != row.length(1) {
            return Err(EvalError::Invalid("the arrays differ in length"));
        }
        let pairs = std::iter::zip(row.list(0), row.list(1));
        let entries = pairs.map(|(key, value)| SqlValue::entry(key, value));
        checked(entries.collect(), &key_type)
    })
}

/// Gives null if an entry is null. Errors name the call, so other functions can end in this one.
pub fn map_from_entries(call: Call) -> Result<TypedExpr> {
    let call = call.check_arg_count(1, 1)?;
    let array_type = call.arg_type(0);
    let (Array(_), [key, value]) = (&array_type, array_type.element().fields()) else {
        return Err(call.type_mismatch());
    };
    let key_type = key.data_type.clone();
    check_orderable(&key_type)?;
    let return_type = SparkType::map(key_type.clone(), value.data_type.clone());
    call.try_map_rows(return_type, move |row| {
        let entries = row.list(0);
        if entries.iter().any(SqlValue::is_null) {
            return Ok(SqlValue::Null);
        }
        checked(entries, &key_type)
    })
}

fn map_concat(call: Call) -> Result<TypedExpr> {
    if !call.arg_types().all(SparkType::is_map) {
        return Err(call.type_mismatch());
    }
    let (args, map_type) = match TypedExpr::unify(call.args, "map_concat")? {
        (none, Null) => (none, SparkType::map(Text, Text)),
        unified => unified,
    };
    let key_type = map_type.children()[0].clone();
    Call::new("map_concat", args).try_map_rows(map_type, move |row| {
        let entries = row.values().flat_map(SqlValue::into_list);
        checked(entries.collect(), &key_type)
    })
}

/// `str_to_map(text, between_entries, after_key)`. The separators are regular expressions.
fn str_to_map(call: Call) -> Result<TypedExpr> {
    let args = call.coerce_optional(1, &[Text, Text, Text])?.args;
    let separator = |index, default| args.get(index).cloned().unwrap_or(TypedExpr::text(default));
    let pairs = functions::call("split", [args[0].clone(), separator(1, ",")])?;
    let pairs = lambda::transform(pairs, |pair, _| {
        functions::call("split", [pair, separator(2, ":"), TypedExpr::integer(2)])
    })?;
    Call::new("str_to_map", [pairs]).try_map_rows(SparkType::map(Text, Text), |row| {
        let mut entries = Vec::new();
        for pair in row.list(0) {
            if pair.is_null() {
                return Ok(SqlValue::Null);
            }
            let (key, value) = pair.into_pair();
            entries.push(SqlValue::entry(key, value));
        }
        checked(entries, &Text)
    })
}

/// The map of `entries`, unless a key is null or repeats.
fn checked<'a>(entries: Vec<SqlValue<'a>>, key_type: &SparkType) -> EvalResult<'a> {
    let mut keys: Vec<_> = entries.iter().map(SqlValue::key).collect();
    keys.sort_unstable_by(|a, b| a.compare(b));
    if keys.first().is_some_and(|key| key.is_null()) {
        return Err(EvalError::Invalid("a map's key cannot be null"));
    }
    if let Some(pair) = keys
        .windows(2)
        .find(|pair| pair[0].compare(pair[1]).is_eq())
    {
        let key = to_text(pair[0].clone(), key_type)?;
        return Err(EvalError::Fatal(format!("the key {key} repeats")));
    }
    Ok(SqlValue::List(entries))
}

/// Plans the array of the entries of the call's one map. No value is copied.
pub fn entries(call: Call) -> Result<TypedExpr> {
    let Some(entry_type) = call.arg_type(0).entry() else {
        return Err(call.type_mismatch());
    };
    let [map] = call.into_args()?;
    // An array's fields may all be null, and a map's key may not.
    let fields = StructField::to_arrow(entry_type.fields());
    let field = Arc::new(Field::new_list_field(entry_type.to_arrow(), true));
    let udf = ArrayUdf::new("map_entries", entry_type.array(), move |args| {
        let maps = args[0].as_map();
        let columns = maps.entries().columns().to_vec();
        let entries = Arc::new(StructArray::try_new(fields.clone(), columns, None)?);
        let offsets = maps.offsets().clone();
        let nulls = maps.nulls().cloned();
        let lists = ListArray::try_new(Arc::clone(&field), offsets, entries, nulls)?;
        Ok(Arc::new(lists))
    });
    udf.call(vec![map.expr])
}

/// Plans the array of the field at `index` of each entry.
fn entry_fields(call: Call, index: usize) -> Result<TypedExpr> {
    lambda::transform(entries(call)?, |entry, _| structs::field_at(&entry, index))
}

fn map_contains_key(call: Call) -> Result<TypedExpr> {
    if call.arg_type(1) == Null {
        return Err(call.type_mismatch());
    }
    let (call, _) = coerce_map_and_key(call)?;
    call.map_rows(Bool, |row| row.look_up(0, &row.value(1)).is_some().into())
}

/// Plans `element_at(map, key)`, which gives null where there is no such key.
pub fn element_at(call: Call) -> Result<TypedExpr> {
    let (call, value_type) = coerce_map_and_key(call)?;
    call.map_rows(value_type, |row| row.look_up(0, &row.value(1)).into())
}

/// Plans `map[key]`. Unlike `element_at`, it casts the key to the type of the map's keys.
pub fn subscript(map: TypedExpr, key: TypedExpr) -> Result<TypedExpr> {
    let key = match map.data_type.children()[0] {
        // The keys of `map()` have no type.
        Null => key,
        key_type => key.implicit_cast(key_type, "subscript")?,
    };
    element_at(Call::new("subscript", [map, key]))
}

/// Requires a map and a key, and casts the keys to a common type. Returns the values' type too.
fn coerce_map_and_key(call: Call) -> Result<(Call, SparkType)> {
    let needle_type = call.arg_type(1);
    match call.arg_type(0) {
        Map(key_type, value_type) if !mixes_text([&*key_type, &needle_type]) => {
            let key_type = common_type(&key_type, &needle_type, &call.name)?;
            let map_type = Map(Box::new(key_type.clone()), value_type.clone());
            Ok((call.coerce(&[map_type, key_type])?, *value_type))
        }
        _ => Err(call.type_mismatch()),
    }
}

/// Plans `value` with the entries of each map in it sorted by their keys, so that equal maps are
/// held alike.
pub fn sort_maps(value: TypedExpr) -> Result<TypedExpr> {
    let data_type = value.data_type.clone();
    Call::new("sort_maps", [value]).map_rows(data_type.clone(), move |row| {
        let mut value = row.value(0);
        sort_entries(&mut value, &data_type);
        value
    })
}

fn sort_entries(value: &mut SqlValue, data_type: &SparkType) {
    let SqlValue::List(parts) = value else {
        return;
    };
    for (part, part_type) in parts.iter_mut().zip(data_type.part_types()) {
        sort_entries(part, &part_type);
    }
    if data_type.is_map() {
        parts.sort_by(|a, b| a.key().compare(b.key()));
    }
}
