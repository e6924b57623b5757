//! Works out the size and the offset of each of a copybook's entries.
//!
//! Sizes are added up before any OCCURS is unrolled into columns, so a huge one is refused at no
//! cost.

use super::entry::{CobolEntry, Usage};
use super::error_at;
use super::field::{alignment, describe_field};
use crate::error::Result;
use crate::layout::{ColumnSpec, MAX_POSITION};
use crate::wording::grouped;

const MAX_COLUMNS: usize = 50_000;

/// The entries of a record or a group, with their sizes.
#[derive(Default)]
pub struct SizedGroup {
    pub entries: Vec<SizedEntry>,
    /// In bytes.
    pub size: usize,
}

/// A field or a group, with its size.
pub struct SizedEntry {
    /// Its children have been moved to `children`.
    pub entry: CobolEntry,
    /// From the start of its group.
    pub offset: usize,
    /// The bytes of one repetition.
    pub size: usize,
    /// How many columns all its repetitions make.
    pub column_count: usize,
    /// For a field, its column, still without a name or a position.
    pub column: Option<ColumnSpec>,
    pub children: Vec<SizedEntry>,
}

/// Measures the entries of the highest level.
pub fn measure_record(mut entries: Vec<CobolEntry>) -> Result<SizedGroup> {
    entries.iter_mut().for_each(pass_clauses_down);
    measure_group(entries, 0)
}

/// A group's USAGE, SIGN and SYNCHRONIZED apply to its fields.
fn pass_clauses_down(group: &mut CobolEntry) {
    for entry in &mut group.children {
        let takes_sign = entry.picture.is_none_or(|picture| picture.signed);
        entry.usage = entry.usage.or(group.usage);
        entry.sign = entry.sign.or(group.sign.filter(|_| takes_sign));
        entry.synchronized |= group.synchronized;
        pass_clauses_down(entry);
    }
}

/// Slack bytes follow the field before, so those for a group's first field lie outside the group.
fn first_alignment(entry: &CobolEntry) -> usize {
    entry
        .children
        .first()
        .map_or_else(|| alignment(entry), first_alignment)
}

fn largest_alignment(entry: &CobolEntry) -> usize {
    let alignments = entry.children.iter().map(largest_alignment);
    alignments.max().unwrap_or_else(|| alignment(entry))
}

/// `start` is the group's offset in the record, from which alignment counts.
fn measure_group(entries: Vec<CobolEntry>, start: usize) -> Result<SizedGroup> {
    let mut group = SizedGroup::default();
    let mut column_count: usize = 0;
    // The entries from here on share the bytes that were given out last. Only they can be
    // redefined.
    let mut first_redefinable = 0;
    for entry in entries {
        let offset = match &entry.redefines {
            // Several records of one file all start at its first byte.
            _ if entry.level == 1 => 0,
            Some(target) => {
                redefined_offset(&group.entries[first_redefinable..], target, entry.line)?
            }
            None => {
                first_redefinable = group.entries.len();
                (start + group.size).next_multiple_of(first_alignment(&entry)) - start
            }
        };
        let sized = measure_entry(entry, start, offset)?;
        let total_size = sized.size.saturating_mul(sized.entry.times.unwrap_or(1));
        group.size = group.size.max(total_size.saturating_add(offset));
        column_count = column_count.saturating_add(sized.column_count);
        check_limit(&sized.entry, group.size, MAX_POSITION, "bytes")?;
        check_limit(&sized.entry, column_count, MAX_COLUMNS, "columns")?;
        group.entries.push(sized);
    }
    Ok(group)
}

fn check_limit(entry: &CobolEntry, total: usize, limit: usize, unit: &str) -> Result<()> {
    if total <= limit {
        return Ok(());
    }
    let cause = if entry.times.is_some() {
        "with this OCCURS"
    } else {
        "here"
    };
    let limit = grouped(limit as u64);
    Err(error_at(
        entry.line,
        format!("{cause} the record passes the limit of {limit} {unit}"),
    ))
}

fn redefined_offset(candidates: &[SizedEntry], target: &str, line: u64) -> Result<usize> {
    let is_target = |sized: &&SizedEntry| {
        sized
            .entry
            .name
            .as_deref()
            .unwrap_or("FILLER")
            .eq_ignore_ascii_case(target)
    };
    match candidates.iter().find(is_target) {
        Some(sized) => Ok(sized.offset),
        None => Err(error_at(
            line,
            format!("REDEFINES {target}, which is not the entry before it at the same level"),
        )),
    }
}

fn measure_entry(mut entry: CobolEntry, group_start: usize, offset: usize) -> Result<SizedEntry> {
    // Each repetition is padded, so that the next is aligned as the first is.
    let size_multiple = entry.times.map_or(1, |_| largest_alignment(&entry));
    let children = std::mem::take(&mut entry.children);
    let times = entry.times.unwrap_or(1);
    if times == 0 {
        return Err(error_at(entry.line, "OCCURS needs a count of 1 or more"));
    }
    if children.is_empty() {
        let (size, column) =
            describe_field(&entry).map_err(|reason| error_at(entry.line, reason))?;
        // An address means nothing in a file.
        let is_address = matches!(entry.usage, Some(Usage::Address { .. }));
        let column_count = if entry.name.is_some() && !is_address {
            times
        } else {
            0
        };
        return Ok(SizedEntry {
            entry,
            offset,
            size,
            column_count,
            column: Some(column),
            children: Vec::new(),
        });
    }
    if entry.picture.is_some() {
        return Err(error_at(
            entry.line,
            "an entry with a picture cannot have entries below it",
        ));
    }
    let group = measure_group(children, group_start + offset)?;
    let columns_each: usize = group.entries.iter().map(|child| child.column_count).sum();
    Ok(SizedEntry {
        entry,
        offset,
        size: group.size.next_multiple_of(size_multiple),
        column_count: columns_each.saturating_mul(times),
        column: None,
        children: group.entries,
    })
}
