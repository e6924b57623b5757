//! Gives each field of a copybook its bytes, and unrolls OCCURS into columns.
//!
//! Sizes are added up before anything is unrolled, so a huge OCCURS is refused at no cost.

use super::entry::{Entry, Usage};
use super::fault;
use super::field::field;
use super::names::{self, Path};
use crate::error::{Error, Result};
use crate::layout::{Column, Layout, MAX_POSITION, Occurs, Unit};
use crate::wording::grouped;

const MAX_COLUMNS: usize = 50_000;
/// Each one costs a search of the fields before it.
const MAX_VARYING: usize = 1000;

/// An entry with its size.
struct Item {
    entry: Entry,
    /// From the start of its group.
    offset: usize,
    /// Of one repetition.
    size: usize,
    /// How many columns all its repetitions make.
    columns: usize,
    /// For a field, its column but for the name and the place.
    column: Option<Column>,
    children: Vec<Item>,
}

pub fn layout(mut entries: Vec<Entry>) -> Result<Layout> {
    let (items, size) = measure_group(&mut entries, &Entry::default())?;
    let mut record = Record::default();
    items
        .iter()
        .try_for_each(|item| record.unroll(item, 0, &mut Path::default(), &[]))?;
    if record.columns.is_empty() {
        return Err(Error::usage("the copybook describes no field with a name"));
    }
    for (column, name) in record.columns.iter_mut().zip(names::unique(&record.paths)) {
        column.name = name;
    }
    let named = |(occurs, count): (Occurs, usize)| Occurs {
        depending_on: record.columns[count].name.clone(),
        ..occurs
    };
    Ok(Layout {
        unit: Some(Unit::Bytes),
        copybook_length: Some(size),
        occurs: record.varying.into_iter().map(named).collect(),
        columns: record.columns,
        ..Layout::default()
    })
}

fn measure_group(entries: &mut Vec<Entry>, group: &Entry) -> Result<(Vec<Item>, usize)> {
    let (mut items, mut size, mut columns) = (Vec::<Item>::new(), 0, 0usize);
    // The items that share the bytes last given out. Only they can be redefined.
    let mut sharing = 0;
    for mut entry in entries.drain(..) {
        entry.usage = entry.usage.or(group.usage);
        entry.sign = entry.sign.or(group
            .sign
            .filter(|_| entry.picture.is_none_or(|picture| picture.signed)));
        let offset = match &entry.redefines {
            // Several records of one file all start at its first byte.
            _ if entry.level == 1 => 0,
            Some(target) => redefined(&items[sharing..], target, &entry)?,
            None => {
                sharing = items.len();
                size
            }
        };
        let item = measure(entry, offset)?;
        size = size.max(
            item.size
                .saturating_mul(item.entry.times.unwrap_or(1))
                .saturating_add(offset),
        );
        columns = columns.saturating_add(item.columns);
        let limit = |most: usize, what| {
            let cause = if item.entry.times.is_some() {
                "with this OCCURS"
            } else {
                "here"
            };
            Err(fault(
                item.entry.line,
                format!(
                    "{cause} the record passes the limit of {} {what}",
                    grouped(most as u64)
                ),
            ))
        };
        if size > MAX_POSITION {
            return limit(MAX_POSITION, "bytes");
        }
        if columns > MAX_COLUMNS {
            return limit(MAX_COLUMNS, "columns");
        }
        items.push(item);
    }
    Ok((items, size))
}

fn redefined(candidates: &[Item], target: &str, entry: &Entry) -> Result<usize> {
    let is_target = |item: &&Item| {
        item.entry
            .name
            .as_deref()
            .unwrap_or("FILLER")
            .eq_ignore_ascii_case(target)
    };
    candidates
        .iter()
        .find(is_target)
        .map(|item| item.offset)
        .ok_or_else(|| {
            fault(
                entry.line,
                format!("REDEFINES {target}, which is not the entry before it at the same level"),
            )
        })
}

fn measure(mut entry: Entry, offset: usize) -> Result<Item> {
    let mut below = std::mem::take(&mut entry.children);
    let times = entry.times.unwrap_or(1);
    if times == 0 {
        return Err(fault(entry.line, "OCCURS needs a count of 1 or more"));
    }
    if below.is_empty() {
        let (size, column) = field(&entry).map_err(|why| fault(entry.line, why))?;
        let columns = if entry.name.is_some() { times } else { 0 };
        return Ok(Item {
            entry,
            offset,
            size,
            columns,
            column: Some(column),
            children: Vec::new(),
        });
    }
    if entry.picture.is_some() {
        return Err(fault(
            entry.line,
            "an entry with a picture cannot have entries below it",
        ));
    }
    let (children, size) = measure_group(&mut below, &entry)?;
    let columns = children
        .iter()
        .map(|child| child.columns)
        .sum::<usize>()
        .saturating_mul(times);
    Ok(Item {
        entry,
        offset,
        size,
        columns,
        column: None,
        children,
    })
}

#[derive(Default)]
struct Record<'a> {
    columns: Vec<Column>,
    paths: Vec<Path<'a>>,
    /// Each with the index of the column that holds its count.
    varying: Vec<(Occurs, usize)>,
}

impl<'a> Record<'a> {
    /// Adds the columns of `item`, whose group starts at `base` and lies `within` these [`Occurs`].
    fn unroll(
        &mut self,
        item: &'a Item,
        base: usize,
        path: &mut Path<'a>,
        within: &[String],
    ) -> Result<()> {
        let Item { entry, size, .. } = item;
        let (start, times) = (base + item.offset, entry.times.unwrap_or(1));
        let mut within = within.to_vec();
        if !entry.depending_on.is_empty() {
            let count = self.find_count(entry, path, start)?;
            let own = names::spelled(entry.name.as_deref().unwrap_or("FILLER"));
            let name = format!("{own}_{}", self.varying.len() + 1);
            within.push(name.clone());
            self.varying.push((
                Occurs {
                    name,
                    depending_on: String::new(),
                    start: start + 1,
                    width: *size,
                    times,
                },
                count,
            ));
        }
        path.names.extend(entry.name.as_deref());
        // FILLER alone gives no column, however often it repeats.
        for index in 0..if item.columns == 0 { 1 } else { times } {
            let start = start + index * size;
            path.indexes.extend(entry.times.map(|_| index + 1));
            if let Some(column) = &item.column {
                check_alignment(entry, start, *size)?;
                if entry.name.is_some() {
                    let occurs = (!within.is_empty()).then(|| within.clone());
                    self.columns.push(Column {
                        start: Some(start + 1),
                        end: Some(start + size),
                        occurs,
                        ..column.clone()
                    });
                    self.paths.push(path.clone());
                }
            }
            item.children
                .iter()
                .try_for_each(|child| self.unroll(child, start, path, &within))?;
            path.indexes.pop_if(|_| entry.times.is_some());
        }
        path.names.pop_if(|_| entry.name.is_some());
        Ok(())
    }

    /// The nearest column before `start` with the name that `entry` depends on, in the same repetition.
    fn find_count(&self, entry: &Entry, from: &Path, start: usize) -> Result<usize> {
        if self.varying.len() == MAX_VARYING {
            return Err(fault(
                entry.line,
                format!("a record has at most {MAX_VARYING} OCCURS with DEPENDING ON"),
            ));
        }
        let name = &entry.depending_on[0];
        let is_count = |&index: &usize| {
            let (path, column) = (&self.paths[index], &self.columns[index]);
            let mut outwards = path.names.iter().rev();
            outwards
                .next()
                .is_some_and(|own| own.eq_ignore_ascii_case(name))
                && entry.depending_on[1..]
                    .iter()
                    .all(|group| outwards.any(|own| own.eq_ignore_ascii_case(group)))
                && from.indexes.starts_with(&path.indexes)
                && column.end <= Some(start)
                && column.implied_decimals.is_none()
                && column.storage.is_some_and(|storage| !storage.is_float())
        };
        (0..self.columns.len()).rfind(is_count).ok_or_else(|| {
            fault(
                entry.line,
                format!("DEPENDING ON {name}, which is no whole number before it"),
            )
        })
    }
}

/// Compilers differ in where they put the slack bytes, so SYNC stands only where it needs none.
fn check_alignment(entry: &Entry, start: usize, size: usize) -> Result<()> {
    let aligned = matches!(entry.usage, None | Some(Usage::Display | Usage::Packed))
        || start.is_multiple_of(size);
    if entry.synchronized && !aligned {
        return Err(fault(
            entry.line,
            "SYNCHRONIZED is not supported on a field that it would move",
        )
        .with_help("remove it, and put the slack bytes before the field as FILLER PIC X(n)"));
    }
    Ok(())
}
