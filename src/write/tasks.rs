//! Groups small items of work into tasks that are worth handing to a thread.

use crate::error::Result;

/// Takes `items` in order. A task ends once their sizes add up to `min_bytes`, or it has
/// `max_items`. An error takes the place of the task in which it occurs.
pub fn group_into_tasks<T>(
    mut items: impl Iterator<Item = Result<T>>,
    min_bytes: u64,
    max_items: usize,
    size_of: impl Fn(&T) -> u64,
) -> impl Iterator<Item = Result<Vec<T>>> {
    std::iter::from_fn(move || {
        let mut task = Vec::new();
        let mut bytes = 0;
        while bytes < min_bytes && task.len() < max_items {
            let item = match items.next() {
                Some(Ok(item)) => item,
                Some(Err(error)) => return Some(Err(error)),
                None => break,
            };
            bytes += size_of(&item);
            task.push(item);
        }
        (!task.is_empty()).then_some(Ok(task))
    })
}
