//! The three loops over an array that take a lambda: `transform`, `fold` and `sort_by`.
//!
//! Each evaluates the lambda for all rows of a batch together. Each gives null for a null array.

use std::cmp::Reverse;
use std::ops::Range;
use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::{Array, ArrayRef, Int32Array, ListArray, UInt32Array};
use arrow_buffer::OffsetBuffer;
use arrow_schema::Field;
use datafusion::arrow::compute::{concat, take, take_arrays};
use datafusion::error::Result as DataFusionResult;

use super::{Body, Lambda, PlanBody};
use crate::error::Result;
use crate::sql::dialect::typed_expr::TypedExpr;
use crate::sql::dialect::types::SparkType;

/// A capture is copied for each element, and may be an array itself. So `transform` then takes only
/// this many elements at once.
const ELEMENTS_AT_ONCE: usize = 4096;

/// Plans the array of `body(element, index)` for each element of `array`.
pub fn transform(array: TypedExpr, body: impl PlanBody) -> Result<TypedExpr> {
    let lambda = Lambda::new([array.data_type.element().clone(), SparkType::Int], body)?;
    let return_type = lambda.body.data_type.clone().array();
    lambda.call("transform", [array], return_type, run_transform)
}

/// Plans the total that starts as `start`, and becomes `body(total, element)` for each element of
/// `array`. `body` must give the type of `start`.
pub fn fold(array: TypedExpr, start: TypedExpr, body: impl PlanBody) -> Result<TypedExpr> {
    let total_type = start.data_type.clone();
    let element_type = array.data_type.element().clone();
    let lambda = Lambda::new([total_type.clone(), element_type], body)?;
    lambda.call("fold", [array, start], total_type, run_fold)
}

/// Plans a stable sort of `array`. `is_less(a, b)` must give a BOOLEAN.
pub fn sort_by(array: TypedExpr, is_less: impl PlanBody) -> Result<TypedExpr> {
    let element_type = array.data_type.element();
    let lambda = Lambda::new([element_type.clone(), element_type.clone()], is_less)?;
    let return_type = array.data_type.clone();
    lambda.call("sort_by", [array], return_type, run_sort)
}

fn run_transform(
    body: &Body,
    args: &[ArrayRef],
    captures: &[ArrayRef],
) -> DataFusionResult<ArrayRef> {
    let lists = args[0].as_list();
    let ranges = element_ranges(lists);
    let elements = gather(lists.values(), ranges.iter().cloned().flatten())?;
    let indexes = ranges.iter().flat_map(|range| 0..range.len() as i32);
    let indexes: ArrayRef = Arc::new(Int32Array::from_iter_values(indexes));
    if captures.is_empty() {
        let results = body.evaluate([elements, indexes], Vec::new())?;
        return with_elements(lists, &ranges, results);
    }

    let numbered = ranges.iter().enumerate();
    let mut rows = numbered.flat_map(|(row, range)| range.clone().map(move |_| row));
    let mut results = Vec::new();
    // Even without elements there is one evaluation, which gives the results their type.
    for start in (0..elements.len().max(1)).step_by(ELEMENTS_AT_ONCE) {
        let count = ELEMENTS_AT_ONCE.min(elements.len() - start);
        let parameters = [elements.slice(start, count), indexes.slice(start, count)];
        let captures = take_arrays(captures, &index_array(rows.by_ref().take(count)), None)?;
        results.push(body.evaluate(parameters, captures)?);
    }
    with_elements(lists, &ranges, concat_all(&results)?)
}

/// Steps through all arrays side by side. The longest come first, so that those with elements left
/// are always at the front.
fn run_fold(body: &Body, args: &[ArrayRef], captures: &[ArrayRef]) -> DataFusionResult<ArrayRef> {
    let lists = args[0].as_list();
    let ranges = element_ranges(lists);
    let mut rows: Vec<_> = (0..lists.len()).collect();
    rows.sort_by_key(|&row| Reverse(ranges[row].len()));
    let order = index_array(rows.iter().copied());
    let captures = take_arrays(captures, &order, None)?;

    let mut totals = take(&args[1], &order, None)?;
    let mut finished = Vec::new();
    for index in 0.. {
        let active = rows.partition_point(|&row| ranges[row].len() > index);
        if active == 0 {
            break;
        }
        if active < totals.len() {
            // A slice would keep the other rows' totals in memory.
            finished.push(take(&totals, &index_array(active..totals.len()), None)?);
        }
        let positions = rows[..active].iter().map(|&row| ranges[row].start + index);
        let parameters = [totals.slice(0, active), gather(lists.values(), positions)?];
        let captures = captures.iter().map(|capture| capture.slice(0, active));
        totals = body.evaluate(parameters, captures.collect())?;
    }
    finished.push(totals);
    finished.reverse();

    let mut places = vec![0; rows.len()];
    for (place, row) in rows.into_iter().enumerate() {
        places[row] = place as u32;
    }
    let places = UInt32Array::new(places.into(), lists.nulls().cloned());
    Ok(take(&concat_all(&finished)?, &places, None)?)
}

/// A binary insertion sort of each array. All arrays make their next comparison together.
fn run_sort(body: &Body, args: &[ArrayRef], captures: &[ArrayRef]) -> DataFusionResult<ArrayRef> {
    let lists = args[0].as_list();
    let ranges = element_ranges(lists);
    let mut sorts: Vec<_> = ranges.iter().cloned().map(InsertionSort::new).collect();
    let mut rows: Vec<_> = (0..lists.len()).collect();
    loop {
        rows.retain(|&row| !sorts[row].unsorted.is_empty());
        if rows.is_empty() {
            break;
        }
        let next = rows.iter().map(|&row| sorts[row].unsorted.start);
        let probes = rows.iter().map(|&row| sorts[row].probe());
        let parameters = [
            gather(lists.values(), next)?,
            gather(lists.values(), probes)?,
        ];
        let captures = take_arrays(captures, &index_array(rows.iter().copied()), None)?;
        let are_less = body.evaluate(parameters, captures)?;
        for (&row, is_less) in rows.iter().zip(are_less.as_boolean()) {
            sorts[row].step(is_less == Some(true));
        }
    }
    let positions = sorts.into_iter().flat_map(|sort| sort.sorted);
    with_elements(lists, &ranges, gather(lists.values(), positions)?)
}

/// The state of sorting one array, whose elements are known by their positions in the batch.
struct InsertionSort {
    sorted: Vec<usize>,
    unsorted: Range<usize>,
    /// The part of `sorted` that the first unsorted element is still to be compared with.
    window: Range<usize>,
}

impl InsertionSort {
    fn new(mut unsorted: Range<usize>) -> Self {
        Self {
            sorted: unsorted.next().into_iter().collect(),
            unsorted,
            window: 0..1,
        }
    }

    fn middle(&self) -> usize {
        self.window.start.midpoint(self.window.end)
    }

    /// The element to compare the first unsorted one with.
    fn probe(&self) -> usize {
        self.sorted[self.middle()]
    }

    /// Takes the result of that comparison.
    fn step(&mut self, is_less: bool) {
        if is_less {
            self.window.end = self.middle();
        } else {
            self.window.start = self.middle() + 1;
        }
        if self.window.is_empty() {
            self.sorted.insert(self.window.start, self.unsorted.start);
            self.unsorted.start += 1;
            self.window = 0..self.sorted.len();
        }
    }
}

/// Where each row's elements lie. Arrow lets a null list have some, which no lambda may see.
fn element_ranges(lists: &ListArray) -> Vec<Range<usize>> {
    let offsets = lists.value_offsets();
    let range = |row: usize| match lists.is_valid(row) {
        true => offsets[row] as usize..offsets[row + 1] as usize,
        false => 0..0,
    };
    (0..lists.len()).map(range).collect()
}

/// Lists with the lengths of `ranges`, which are null where `lists` is.
fn with_elements(
    lists: &ListArray,
    ranges: &[Range<usize>],
    elements: ArrayRef,
) -> DataFusionResult<ArrayRef> {
    let field = Arc::new(Field::new_list_field(elements.data_type().clone(), true));
    let offsets = OffsetBuffer::from_lengths(ranges.iter().map(Range::len));
    let lists = ListArray::try_new(field, offsets, elements, lists.nulls().cloned())?;
    Ok(Arc::new(lists))
}

/// The values at `positions`. They are not copied if they lie side by side.
fn gather(values: &ArrayRef, positions: impl Iterator<Item = usize>) -> DataFusionResult<ArrayRef> {
    let positions = index_array(positions);
    if positions.values().is_sorted_by(|a, b| a + 1 == *b) {
        let start = positions.values().first().copied().unwrap_or(0);
        return Ok(values.slice(start as usize, positions.len()));
    }
    Ok(take(values, &positions, None)?)
}

fn index_array(indexes: impl Iterator<Item = usize>) -> UInt32Array {
    let indexes: Vec<_> = indexes.map(|index| index as u32).collect();
    indexes.into()
}

fn concat_all(arrays: &[ArrayRef]) -> DataFusionResult<ArrayRef> {
    let arrays: Vec<_> = arrays.iter().map(AsRef::as_ref).collect();
    Ok(concat(&arrays)?)
}
