//! Learns from the sample how long lines are, and where their numbers end.

use std::ops::Range;

use super::aligned::text_at;
use crate::error::Result;
use crate::format::cell_kind::CellKind;
use crate::format::fixed::line_shapes::{
    Alignment, LineShape, LineShapes, NumberColumn, is_in_word,
};
use crate::format::record_types::RecordTags;
use crate::input::Charset;
use crate::layout::{self, ColumnSpec, Layout, Storage, Type};

/// Numbers that are equally long in fewer lines than this may be so by chance.
const MIN_UNPADDED_NUMBERS: usize = 3;
/// Numbers still count as aligned if one line in this many ends inside its number.
const LINES_PER_CUT_LINE: usize = 20;

/// The shapes of `lines`, which have a byte for each position. `names` and `ranges` are the columns
/// of an input that has no record types.
pub fn learn(
    layout: &Layout,
    charset: Charset,
    names: &[String],
    ranges: &[Range<usize>],
    lines: &[&[u8]],
) -> Result<LineShapes> {
    let mut learnt = LineShapes::default();
    if layout.records.is_empty() {
        let columns = match layout.widths {
            Some(_) => &named_columns(layout, names),
            None => &layout.columns,
        };
        learnt
            .shapes
            .push(learn_shape(layout, columns, ranges, lines));
    } else {
        learnt.tags = Some(RecordTags::new(layout, charset)?);
    }
    for (index, record) in layout.records.iter().enumerate() {
        let columns = if record.skip {
            &[]
        } else {
            &record.columns[..]
        };
        let ranges = layout::column_ranges(columns)?;
        let mut lines = lines.to_vec();
        lines.retain(|line| learnt.index_of(line) == index);
        learnt
            .shapes
            .push(learn_shape(layout, columns, &ranges, &lines));
    }
    let numbers = learnt.shapes.iter().flat_map(|shape| &shape.numbers);
    learnt.last_number_end = numbers.filter_map(|number| number.end).max().unwrap_or(0);
    Ok(learnt)
}

/// The columns that `--widths` gives, with what the layout declares of them.
fn named_columns(layout: &Layout, names: &[String]) -> Vec<ColumnSpec> {
    let to_column = |(index, name): (usize, &String)| {
        let declared = match name.as_str() {
            "" => layout.columns.get(index),
            _ => layout.columns.iter().find(|column| column.name == *name),
        };
        declared.cloned().unwrap_or_else(|| ColumnSpec {
            name: if name.is_empty() {
                format!("column_{}", index + 1)
            } else {
                name.clone()
            },
            ..ColumnSpec::default()
        })
    };
    names.iter().enumerate().map(to_column).collect()
}

fn learn_shape(
    layout: &Layout,
    columns: &[ColumnSpec],
    ranges: &[Range<usize>],
    lines: &[&[u8]],
) -> LineShape {
    let mut numbers = Vec::new();
    for (column, range) in columns.iter().zip(ranges) {
        numbers.extend(learn_number(layout, column, range, lines));
    }
    numbers.sort_by_key(|number| number.range.start);
    let mut column_ends: Vec<_> = ranges.iter().map(|range| range.end).collect();
    column_ends.extend(layout.copybook_length);
    column_ends.sort_unstable();
    let has_one_length = lines.len() > 1 && lines.iter().all(|line| line.len() == lines[0].len());
    let mut blank_ends = column_ends.clone();
    blank_ends.retain(|&end| {
        let goes_on = |line: &&[u8]| line.len() > end;
        lines.iter().any(goes_on) && !lines.iter().any(|line| is_in_word(line, end))
    });
    let mut shape = LineShape {
        length: has_one_length.then(|| lines[0].len()),
        column_ends,
        blank_ends,
        numbers,
        may_end_in_digit: false,
    };
    shape.may_end_in_digit = lines.iter().any(|line| shape.ends_in_stray_digit(line));
    shape
}

/// `None` unless `column` holds numbers, at a position that is the same in every line.
fn learn_number(
    layout: &Layout,
    column: &ColumnSpec,
    range: &Range<usize>,
    lines: &[&[u8]],
) -> Option<NumberColumn> {
    let mut flags = layout.types.iter();
    let flag = flags.find(|(name, _)| name.eq_ignore_ascii_case(&column.name));
    let data_type = flag
        .and_then(|(_, text)| text.parse().ok())
        .or(column.data_type);
    let may_move = layout
        .occurs
        .iter()
        .any(|group| group.start - 1 <= range.start);
    if data_type == Some(Type::String) || may_move || column.branch.is_some() {
        return None;
    }
    let mut number = NumberColumn {
        name: column.name.clone(),
        range: range.clone(),
        is_zoned: column.storage == Some(Storage::Zoned),
        end: None,
        alignment: Alignment::Unsure,
    };
    let is_declared = column.numeric || data_type.is_some_and(Type::is_number);
    let mut found = Vec::new();
    for &line in lines {
        match number.digits(line) {
            Ok(digits) => found.extend(digits.map(|digits| (line, digits))),
            Err(_) if is_declared || CellKind::of(text_at(line, range)) == CellKind::Missing => {}
            Err(_) => return None,
        }
    }
    if found.is_empty() && !is_declared {
        return None;
    }
    // Implied places count from the column's end, whether or not the sample has such a number.
    if found.is_empty() && !lines.is_empty() && column.implied_decimals.is_some() {
        number.end = Some(range.end);
        number.alignment = Alignment::EquallyLong;
    }
    align(&mut number, &found);
    Some(number)
}

/// Sets where the numbers end, if they are aligned on the right. `found` has each line that has
/// one, and where its digits lie.
fn align(number: &mut NumberColumn, found: &[(&[u8], Range<usize>)]) {
    let Some(end) = found.iter().map(|(_, digits)| digits.end).max() else {
        return;
    };
    let (whole, short): (Vec<_>, Vec<_>) = found.iter().partition(|(_, digits)| digits.end == end);
    let first_start = whole[0].1.start;
    let shows_padding = |(line, digits): &&(&[u8], Range<usize>)| {
        digits.start != first_start || matches!(line[digits.clone()], [b'0', b'0'..=b'9', ..])
    };
    // `   125` or `000125` at a column's end says as much as several numbers that fill it.
    let is_flush_right = end == number.range.end
        && short.is_empty()
        && (first_start > number.range.start + 1 || shows_padding(&whole[0]));
    // A number that stops early in a line that goes on is aligned on the left.
    if (whole.len() < 2 && !is_flush_right) || short.iter().any(|(line, _)| line.len() >= end) {
        return;
    }
    let max_short = (whole.len() / LINES_PER_CUT_LINE).max(1);
    if short.len() <= max_short && whole.iter().any(shows_padding) {
        number.alignment = Alignment::Padded;
    } else if !short.is_empty() {
        return;
    } else if whole.len() >= MIN_UNPADDED_NUMBERS || is_flush_right {
        number.alignment = Alignment::EquallyLong;
    }
    number.end = Some(end);
}
