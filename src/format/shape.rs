//! How one input is cut into rows and fields: what the layout says, and the rest detected.

use super::delimited::{Delimited, Delimiter, detect as delimited};
use super::fixed::{Fixed, Framing};
use super::head::Head;
use super::lines::{count_line_ends, past_lines};
use super::{Format, Slot};
use crate::error::{Error, Result};
use crate::input::Charset;
use crate::layout::{Column, Layout};

#[derive(Clone, Debug)]
pub struct Shape {
    pub format: Format,
    /// Lines above the header, and the header's rows.
    pub skip: usize,
    pub header_rows: usize,
    /// Where the first row starts, and how many lines come before it.
    pub data_start: u64,
    pub lines_before: u64,
    /// Each field's name as written, empty if it has none, and its place. None with record types.
    pub names: Vec<String>,
    pub slots: Vec<Slot>,
    pub notes: Vec<String>,
    pub warnings: Vec<String>,
}

pub fn is_fixed(layout: &Layout) -> bool {
    layout.widths.is_some() || layout.all_columns().any(Column::is_positioned)
}

impl Shape {
    pub fn detect(
        layout: &Layout,
        head: &Head,
        charset: Charset,
        framing: Option<Framing>,
    ) -> Result<Self> {
        let mut shape = match (is_fixed(layout), framing) {
            (true, framing) => Self::fixed(layout, head, charset, framing)?,
            (false, None) => Self::delimited(layout, head, charset)?,
            (false, Some(_)) => {
                return Err(Error::usage(
                    "records without line ends need the widths of their columns",
                )
                .with_help("give --widths, or a layout with a width for each column"));
            }
        };
        shape.data_start += head.mark as u64;
        Ok(shape)
    }

    /// Where each column of a fixed-width row lies. Empty for any other format.
    pub fn column_ranges(&self) -> Vec<std::ops::Range<usize>> {
        let range = |slot: &Slot| match *slot {
            Slot::Range { start, end } => Some(start..end),
            Slot::Field(_) => None,
        };
        self.slots.iter().filter_map(range).collect()
    }

    /// Where the last column of a fixed-width row ends.
    pub fn end(&self) -> Option<usize> {
        self.slots
            .iter()
            .filter_map(|slot| {
                if let Slot::Range { end, .. } = slot {
                    Some(*end)
                } else {
                    None
                }
            })
            .max()
    }

    /// Whether the delimiter and the comment mark are the same bytes in a code page as in UTF-8.
    pub fn has_ascii_marks(&self) -> bool {
        let is_ascii = |mark: &Option<Vec<u8>>| mark.as_ref().is_none_or(|mark| mark.is_ascii());
        match &self.format {
            Format::Delimited(Delimited { dialect, .. }) => {
                is_ascii(&dialect.comment)
                    && !matches!(&dialect.delimiter, Delimiter::Text(text) if !text.is_ascii())
            }
            Format::Fixed(Fixed {
                framing: Framing::Lines { comment },
                ..
            }) => is_ascii(comment),
            Format::Fixed(_) => true,
        }
    }

    fn delimited(layout: &Layout, head: &Head, charset: Charset) -> Result<Self> {
        let decoded = charset.decode_lossily(&head.bytes);
        let found = delimited::shape(decoded.as_bytes(), head.whole, layout)?;
        let above = &decoded.as_bytes()[..found.data_start];
        let lines_before = count_line_ends(above);
        let ends_in_line_end = matches!(above.last(), None | Some(b'\n' | b'\r'));
        let data_start = if ends_in_line_end {
            past_lines(&head.bytes, lines_before as usize)
        } else {
            head.bytes.len()
        };
        if found
            .names
            .iter()
            .any(|name| name.contains(char::REPLACEMENT_CHARACTER))
        {
            head.check_header(past_lines(&head.bytes, found.skip)..data_start, charset)?;
        }
        let record_fields = layout.records.iter().flat_map(|record| {
            let tag = record.when.as_ref().and_then(|when| when.field);
            record
                .columns
                .iter()
                .enumerate()
                .map(|(at, column)| column.field.unwrap_or(at + 1))
                .chain(tag)
        });
        let names = if layout.records.is_empty() {
            found.names
        } else {
            Vec::new()
        };
        let width = record_fields.max().unwrap_or(names.len());
        Ok(Self {
            format: Format::Delimited(Delimited {
                dialect: found.dialect,
                width,
                trailing_delimiter: found.trailing_delimiter,
            }),
            skip: found.skip,
            header_rows: found.header_rows,
            data_start: data_start as u64,
            lines_before,
            slots: (0..names.len()).map(Slot::Field).collect(),
            names,
            notes: found.notes,
            warnings: found.warnings,
        })
    }
}
