//! Arrays, as `split` and `collect_list` make them.

use super::Table;
use super::sequence::sequence;
use crate::error::Result;
use crate::sql::dialect::call::Call;
use crate::sql::dialect::cell::{Cell, Fault};
use crate::sql::dialect::types::Type::{self, *};
use crate::sql::dialect::types::mixes_text;
use crate::sql::dialect::value::{Value, common_type};

const OUTSIDE: Fault = Fault::Other("the array has no such element");

pub const FUNCTIONS: Table = &[
    ("array", |call| {
        let (args, ty) = Value::unify(call.args, "array")?;
        Call::new("array", args)
            .seeing_nulls()
            .gives(ty.array(), |row| Cell::List(row.cells().collect()))
    }),
    ("size array_size cardinality", |call| {
        on_array(call, 0, &[])?
            .0
            .gives(Int, |row| row.list(0).len().into())
    }),
    ("element_at try_element_at", |call| {
        let (call, element) = on_array(call, 1, &[Int])?;
        call.tries(element, |row| {
            let mut cells = row.list(0);
            let at = index_of(row.int(1), cells.len())?.ok_or(OUTSIDE)?;
            Ok(cells.swap_remove(at))
        })
    }),
    ("get", |call| {
        let (call, element) = on_array(call, 1, &[Int])?;
        call.gives(element, |row| {
            row.list(0).into_iter().nth(row.int(1) as usize).into()
        })
    }),
    ("array_contains", |call| {
        with_element(call)?.0.gives(Bool, |row| {
            let cells = row.list(0);
            let found = cells.iter().any(|cell| cell.order(&row.cell(1)).is_eq());
            (found || !cells.contains(&Cell::Null))
                .then_some(found)
                .into()
        })
    }),
    ("array_position", |call| {
        with_element(call)?.0.gives(Long, |row| {
            row.list(0)
                .iter()
                .position(|cell| cell.order(&row.cell(1)).is_eq())
                .map_or(0, |at| at + 1)
                .into()
        })
    }),
    ("array_remove", |call| {
        let (call, ty) = with_element(call)?;
        call.gives(ty, |row| {
            kept(row.list(0), |cell| cell.order(&row.cell(1)).is_ne())
        })
    }),
    ("array_compact", |call| {
        let (call, element) = on_array(call, 0, &[])?;
        call.gives(element.array(), |row| {
            kept(row.list(0), |cell| *cell != Cell::Null)
        })
    }),
    ("array_min array_max", |call| {
        let ((call, element), greatest) =
            (on_array(call.clone(), 0, &[])?, call.name == "array_max");
        call.gives(element, move |row| {
            Cell::extreme(row.list(0).into_iter(), greatest)
        })
    }),
    ("array_union", |call| {
        let (call, ty) = on_two_arrays(call)?;
        call.gives(ty, |row| {
            Cell::List(distinct([row.list(0), row.list(1)].concat()))
        })
    }),
    ("array_intersect array_except", |call| {
        let ((call, ty), shared) = (on_two_arrays(call.clone())?, call.name == "array_intersect");
        call.gives(ty, move |row| {
            let mut others = row.list(1);
            others.sort_by(Cell::order);
            kept(distinct(row.list(0)), |cell| {
                others.binary_search_by(|other| other.order(cell)).is_ok() == shared
            })
        })
    }),
    ("array_sort", |call| {
        let (call, element) = on_array(call, 0, &[])?;
        call.gives(element.array(), |row| {
            let mut cells = row.list(0);
            // Unlike `sort_array`, this puts nulls last.
            cells.sort_by(|a, b| (*a == Cell::Null).cmp(&(*b == Cell::Null)).then(a.order(b)));
            Cell::List(cells)
        })
    }),
    ("sequence", sequence),
    ("array_join", |call| {
        call.takes_from(2, &[Text.array(), Text, Text])?
            .gives(Text, |row| {
                let text = |cell| {
                    if let Cell::Text(text) = cell {
                        Some(text)
                    } else {
                        row.has(2).then(|| row.text(2).into())
                    }
                };
                row.list(0)
                    .into_iter()
                    .filter_map(text)
                    .collect::<Vec<_>>()
                    .join(row.text(1))
                    .into()
            })
    }),
    ("sort_array", |call| {
        let (call, element) = on_array(call, 0, &[Bool])?;
        call.gives(element.array(), |row| {
            let mut cells = row.list(0);
            cells.sort_by(Cell::order);
            if row.has(1) && row.cell(1) == Cell::Bool(false) {
                cells.reverse();
            }
            Cell::List(cells)
        })
    }),
    ("array_distinct", |call| {
        let (call, element) = on_array(call, 0, &[])?;
        call.gives(element.array(), |row| Cell::List(distinct(row.list(0))))
    }),
    ("slice", |call| {
        let (call, element) = on_array(call, 2, &[Int, Int])?;
        call.tries(element.array(), |row| {
            let cells = row.list(0);
            let start = index_of(row.int(1), cells.len())?.unwrap_or(cells.len());
            let length = row
                .int(2)
                .try_into()
                .map_err(|_| Fault::Other("the length is negative"))?;
            Ok(Cell::List(
                cells.into_iter().skip(start).take(length).collect(),
            ))
        })
    }),
];

/// The arguments as an array, for a caller that does not let text pass for another type.
pub fn of_one_kind(call: Call) -> Result<Value> {
    if mixes_text(call.args.iter().map(|arg| &arg.ty)) {
        Err(call.mismatch())
    } else {
        super::call("array", call.args)
    }
}

/// `array[index]`, which counts from 0.
pub fn subscript(array: Value, index: Value) -> Result<Value> {
    let (call, element) = on_array(Call::new("subscript", [array, index]), 1, &[Int])?;
    call.tries(element, |row| {
        row.list(0)
            .into_iter()
            .nth(row.int(1) as usize)
            .ok_or(OUTSIDE)
    })
}

pub fn concat(call: Call) -> Result<Value> {
    let (args, ty) = Value::unify(call.args, "concat")?;
    let call = Call::new("concat", args);
    call.gives(ty, |row| {
        Cell::List(
            (0..row.readers.len())
                .flat_map(|arg| row.list(arg))
                .collect(),
        )
    })
}

/// The index of a position that counts from 1, or from -1 at the end.
pub fn index_of(position: i64, length: usize) -> Result<Option<usize>, Fault> {
    match position {
        0 => Err(Fault::Refused("positions start at 1".into())),
        1.. => Ok(Some(position as usize - 1).filter(|&at| at < length)),
        _ => Ok(length.checked_sub(position.unsigned_abs() as usize)),
    }
}

pub fn element_of(call: &Call) -> Result<Type> {
    if let Array(element) = call.type_of(0) {
        Ok(*element)
    } else {
        Err(call.mismatch())
    }
}

/// A call on an array and `more`, of which `least` must be given; and the type of the array's elements.
fn on_array(call: Call, least: usize, more: &[Type]) -> Result<(Call, Type)> {
    let element = element_of(&call)?;
    let types = [&[call.type_of(0)], more].concat();
    Ok((call.takes_from(1 + least, &types)?, element))
}

/// A call on an array and a value to compare its elements with; and the array's type after any cast.
fn with_element(call: Call) -> Result<(Call, Type)> {
    let element = element_of(&call)?;
    if call.type_of(1) == Null || mixes_text(&[element.clone(), call.type_of(1)]) {
        return Err(call.mismatch());
    }
    let ty = common_type(&element, &call.type_of(1), &call.name)?;
    Ok((call.takes(&[ty.clone().array(), ty.clone()])?, ty.array()))
}

/// A call on two arrays, and the type in which they meet.
fn on_two_arrays(call: Call) -> Result<(Call, Type)> {
    match (call.type_of(0), call.type_of(1)) {
        (Array(a), Array(b)) if !mixes_text([&*a, &*b]) => {
            let ty = common_type(&a, &b, &call.name)?.array();
            Ok((call.takes(&[ty.clone(), ty.clone()])?, ty))
        }
        _ => Err(call.mismatch()),
    }
}

pub fn kept<'a>(mut cells: Vec<Cell<'a>>, keeps: impl Fn(&Cell) -> bool) -> Cell<'a> {
    cells.retain(keeps);
    Cell::List(cells)
}

/// The first of each value, in their order.
fn distinct(cells: Vec<Cell>) -> Vec<Cell> {
    let mut cells: Vec<_> = cells.into_iter().enumerate().collect();
    cells.sort_by(|a, b| a.1.order(&b.1));
    cells.dedup_by(|a, b| a.1.order(&b.1).is_eq());
    cells.sort_by_key(|(at, _)| *at);
    cells.into_iter().map(|(_, cell)| cell).collect()
}
