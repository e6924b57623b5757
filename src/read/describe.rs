//! A table as the layout file that would read it the same way with nothing left to detect.
//!
//! What the user gave is kept as it was. What was detected or inferred is added to it.

use std::collections::HashMap;

use super::columns::{Origin, Planned};
use super::{Input, Relation, Table};
use crate::error::Result;
use crate::input::{Access, Charset};
use crate::layout::{Column, DateOrder, Layout, Unit, Widths};
use crate::parse::moment::Spelling;
use crate::parse::number::Marks;
use crate::parse::{Doubt, Form};
use crate::size::KB;
use crate::sniff::delimited::{NO_DELIMITER, delimiter_name};
use crate::sniff::ruler;
use crate::tokenize::{Delimited, Delimiter, Fixed, Format, Framing, Measure, Slot};

impl Table {
    /// Its types hold for the whole input only once the table is [settled](Self::settle).
    pub fn to_layout(&self) -> Layout {
        let mut layout = self.layout.clone();
        let mut detected = self
            .inputs
            .iter()
            .map(|input| detected(input, &self.layout));
        // Files that differ must each go on being detected.
        if let Some(first) = detected
            .next()
            .filter(|first| detected.all(|other| other == *first))
        {
            layout = layout.overridden_by(first);
        }
        let kept = layout.records.iter_mut().filter(|record| !record.skip);
        kept.zip(&self.relations)
            .for_each(|(record, relation)| declare(&mut record.columns, relation, false));
        if let ([relation], true) = (&self.relations[..], layout.records.is_empty()) {
            // Columns that name the fields of a file with no header go by their order, so none can be added.
            let by_name = layout.columns.is_empty() || self.inputs[0].shape.header_rows > 0;
            declare(&mut layout.columns, relation, by_name);
            place_columns(&mut layout, &self.inputs, relation);
        }
        let declared = self.relations.iter().flat_map(from_input);
        for name in declared.flat_map(|column| [&column.name, &column.declared.name]) {
            layout
                .types
                .retain(|typed, _| !typed.eq_ignore_ascii_case(name));
        }
        layout
    }

    /// The first lines of a fixed-width file under a ruler that shows its columns.
    pub fn ruled_lines(&self) -> Result<Vec<String>> {
        let input = &self.inputs[0];
        let Format::Fixed(Fixed {
            framing: Framing::Lines { .. },
            ..
        }) = input.shape.format
        else {
            return Ok(Vec::new());
        };
        let bytes = input
            .open_text(&Access::default())?
            .read_vec(input.shape.data_start, 16 * KB)?;
        let text = input
            .charset
            .get()
            .unwrap_or(&Charset::Utf8)
            .decode_lossily(&bytes);
        Ok(ruler::draw(&text, &ranges(input).collect::<Vec<_>>()))
    }
}

fn from_input(relation: &Relation) -> impl Iterator<Item = &Planned> {
    relation
        .columns
        .iter()
        .filter(|column| column.origin == Origin::Input)
}

fn ranges(input: &Input) -> impl Iterator<Item = std::ops::Range<usize>> {
    input.shape.slots.iter().filter_map(|slot| match *slot {
        Slot::Range { start, end } => Some(start..end),
        Slot::Field(_) => None,
    })
}

/// The options that say how one input is cut into rows and fields.
fn detected(input: &Input, given: &Layout) -> Layout {
    let shape = &input.shape;
    let mut layout = Layout {
        // Text that has been ASCII so far could be in any encoding.
        encoding: input.charset.get().map(|_| input.encoding().name().into()),
        header: Some(shape.header_rows > 0),
        header_rows: Some(shape.header_rows).filter(|&rows| rows > 1),
        skip: Some(shape.skip),
        ..Layout::default()
    };
    match &shape.format {
        Format::Delimited(Delimited { dialect, width, .. }) => {
            let mark =
                |mark: Option<u8>| Some(mark.map_or("none".into(), |mark| char::from(mark).into()));
            let single = *width == 1 && dialect.delimiter == Delimiter::Text(NO_DELIMITER.into());
            layout.delimiter = Some(if single {
                "none".into()
            } else {
                delimiter_name(&dialect.delimiter)
            });
            (layout.quote, layout.escape) = (mark(dialect.quote), mark(dialect.escape));
            layout.skip_space = Some(dialect.skip_space);
            layout.comment = dialect
                .comment
                .as_ref()
                .map(|mark| String::from_utf8_lossy(mark).into());
        }
        Format::Fixed(format) => {
            let guessed = matches!(given.widths, Some(Widths::Guess(_)));
            layout.unit = (guessed && format.measure == Measure::Chars).then_some(Unit::Chars);
            layout.header = layout.header.filter(|&header| header);
            layout.skip = layout.skip.filter(|&lines| lines > 0);
        }
    }
    layout
}

/// Gives `columns` their types, and with `extend` adds those that are not listed.
fn declare(columns: &mut Vec<Column>, relation: &Relation, extend: bool) {
    let key = |column: &Column| column.name.trim().to_lowercase();
    let places: HashMap<_, _> = columns.iter().map(key).zip(0..).collect();
    for planned in from_input(relation) {
        match places.get(&key(&planned.declared)) {
            Some(&at) => columns[at] = declaration(planned),
            None if extend => columns.push(declaration(planned)),
            None => {}
        }
    }
}

fn declaration(planned: &Planned) -> Column {
    let (reading, doubt) = planned.evidence.decide(&planned.rule);
    let spelling = match reading.form {
        Form::Number(Marks::COMMA) => Some("1.234,5"),
        Form::Number(Marks::DOT) if planned.evidence.has_groups() => Some("1,234.5"),
        Form::Date(Spelling::YearLast(_), DateOrder::Dmy) => Some("dmy"),
        Form::Date(Spelling::YearLast(_), DateOrder::Mdy) => Some("mdy"),
        _ => None,
    };
    let declared = planned.declared.clone();
    match doubt {
        // Left open, so that a date_order added to the file takes effect.
        Some(Doubt::DateOrder) => declared,
        _ => Column {
            kind: Some(reading.kind),
            format: declared.format.or(spelling.map(Into::into)),
            ..declared
        },
    }
}

/// Turns `widths` into a start and an end for each column, which are easier to edit.
fn place_columns(layout: &mut Layout, inputs: &[Input], relation: &Relation) {
    let ranges: Vec<_> = ranges(&inputs[0]).collect();
    if layout.widths.is_none()
        || inputs
            .iter()
            .any(|input| input.shape.slots != inputs[0].shape.slots)
    {
        return;
    }
    if layout.select.is_some() || from_input(relation).count() != ranges.len() {
        layout.widths = Some(Widths::Listed(
            ranges.iter().map(|range| range.len()).collect(),
        ));
        return;
    }
    let place = |(planned, range): (_, std::ops::Range<usize>)| Column {
        start: Some(range.start + 1),
        end: Some(range.end),
        field: None,
        ..declaration(planned)
    };
    (layout.widths, layout.columns) = (None, from_input(relation).zip(ranges).map(place).collect());
}
