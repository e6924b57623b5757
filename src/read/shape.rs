//! How one input is cut into rows and fields: what the layout says, and the rest detected.

use std::ops::Range;

use super::input::Head;
use crate::error::{Error, Result};
use crate::input::Charset;
use crate::interrupt;
use crate::layout::{self, Column, Layout, Unit, Widths};
use crate::size::MB;
use crate::sniff::delimited::{self, past_lines};
use crate::sniff::widths;
use crate::tokenize::exact::{before_last_lines, count_line_ends};
use crate::tokenize::{Delimited, Delimiter, Fixed, Format, Framing, Measure, Slot};
use crate::wording::counted;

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
    let mut columns = layout.columns.iter().chain(layout.records.iter().flat_map(|record| &record.columns));
    layout.widths.is_some() || columns.any(Column::is_positioned)
}

/// The length that all of a sample's lines have, the first and last aside: a title, and a line cut short.
pub(super) fn common_length(sample: &[u8], length: impl Fn(&[u8]) -> usize) -> Option<usize> {
    let lines: Vec<_> =
        sample.split(|byte| matches!(byte, b'\n' | b'\r')).filter(|line| !line.is_empty()).collect();
    let ended = sample.ends_with(b"\n") || sample.ends_with(b"\r") || lines.len() < 100;
    let lines = &lines[usize::from(lines.len() > 100)..lines.len() - usize::from(!ended)];
    lines.first().map(|line| length(line)).filter(|&first| lines.iter().all(|line| length(line) == first))
}

/// Whether the delimiter and the comment mark are the same bytes in a code page as in UTF-8.
pub(super) fn has_ascii_marks(layout: &Layout, sample: &str) -> bool {
    let ascii = |shape: delimited::Shape| !matches!(shape.dialect.delimiter, Delimiter::Text(text) if !text.is_ascii());
    layout.comment.as_ref().is_none_or(|mark| mark.is_ascii())
        && delimited::shape(sample.as_bytes(), false, layout).is_ok_and(ascii)
}

impl Shape {
    pub(super) fn detect(
        layout: &Layout,
        head: &Head,
        charset: Charset,
        framing: Option<Framing>,
    ) -> Result<Self> {
        let mut shape = match (is_fixed(layout), framing) {
            (true, framing) => Self::fixed(layout, head, charset, framing)?,
            (false, None) => Self::delimited(layout, head, charset)?,
            (false, Some(_)) => {
                return Err(Error::usage("records without line ends need the widths of their columns")
                    .with_help("give --widths, or a layout with a width for each column"));
            }
        };
        shape.data_start += head.mark as u64;
        Ok(shape)
    }

    /// Where the last column of a fixed-width row ends.
    pub(super) fn end(&self) -> Option<usize> {
        self.slots
            .iter()
            .filter_map(|slot| if let Slot::Range { end, .. } = slot { Some(*end) } else { None })
            .max()
    }

    fn delimited(layout: &Layout, head: &Head, charset: Charset) -> Result<Self> {
        let decoded = charset.decode_lossily(&head.bytes);
        let found = delimited::shape(decoded.as_bytes(), head.whole, layout)?;
        let above = &decoded.as_bytes()[..found.data_start];
        let lines_before = count_line_ends(above);
        let ends_in_line_end = matches!(above.last(), None | Some(b'\n' | b'\r'));
        let data_start =
            if ends_in_line_end { past_lines(&head.bytes, lines_before as usize) } else { head.bytes.len() };
        if charset == Charset::Utf8
            && found.names.iter().any(|name| name.contains(char::REPLACEMENT_CHARACTER))
            && let Err(fault) = str::from_utf8(&head.bytes[..data_start])
        {
            return Err(Error::data("the header is not valid UTF-8")
                .at_line(1 + count_line_ends(&head.bytes[..fault.valid_up_to()]))
                .with_help("name the file's encoding, as in --encoding cp1252"));
        }
        let record_fields = layout.records.iter().flat_map(|record| {
            let tag = record.when.as_ref().and_then(|when| when.field);
            record.columns.iter().enumerate().map(|(at, column)| column.field.unwrap_or(at + 1)).chain(tag)
        });
        let names = if layout.records.is_empty() { found.names } else { Vec::new() };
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

    fn fixed(layout: &Layout, head: &Head, charset: Charset, framing: Option<Framing>) -> Result<Self> {
        let guessed = matches!(layout.widths, Some(Widths::Guess(_))) && framing.is_none();
        let titles = || widths::count_titles(charset.decode_lossily(&head.bytes).as_bytes(), head.whole);
        let skip = layout.skip.or_else(|| guessed.then(titles)).unwrap_or(0);
        let ruled = || {
            framing.is_none()
                && widths::starts_with_rule(&head.bytes[past_lines(&head.bytes, skip.saturating_add(1))..])
        };
        let header_rows = layout.header_rows.unwrap_or(if layout.header == Some(true) {
            1 + usize::from(ruled())
        } else {
            0
        });
        let comment = layout.comment.clone().filter(|mark| !mark.is_empty()).map(String::into_bytes);
        let framing = framing.unwrap_or(Framing::Lines { comment });
        let past = |count: usize| match framing {
            Framing::Lines { .. } => Ok(past_lines(&head.bytes, count)),
            _ if let Some(stride) = framing.stride() => Ok(count.saturating_mul(stride)),
            _ if count == 0 && layout.skip_footer.unwrap_or(0) == 0 => Ok(0),
            _ => Err(Error::usage("variable-length records cannot be skipped by count")
                .with_help("give those records a [[record]] with skip = true")),
        };
        let (header_start, data_start) = (past(skip)?, past(skip.saturating_add(header_rows))?);
        let body = head.bytes.get(data_start..).unwrap_or_default();
        let measure = match (layout.unit, &framing) {
            _ if charset != Charset::Utf8 => Measure::Bytes,
            // Each of its characters was one byte before it was decoded.
            _ if head.transcoded.is_some_and(Charset::is_single_byte) => Measure::Chars,
            (Some(Unit::Chars), _) => Measure::Chars,
            _ if layout.widths.as_ref().is_some_and(|widths| matches!(widths, Widths::Guess(_))) => {
                Measure::Chars
            }
            (None, Framing::Lines { .. }) => {
                common_length(body, <[u8]>::len).map_or(Measure::Chars, Measure::BytesIfLength)
            }
            _ => Measure::Bytes,
        };
        let ranges = match &layout.widths {
            None => layout::spans(&layout.columns)?,
            Some(Widths::Listed(widths)) => {
                let as_column = |&width: &usize| Column { width: Some(width), ..Column::default() };
                layout::spans(&widths.iter().map(as_column).collect::<Vec<_>>())?
            }
            Some(Widths::Guess(_)) => {
                guess_ranges(head, header_start, charset, layout.skip_footer.unwrap_or(0))?
            }
        };
        let header = charset.decode_lossily(head.bytes.get(header_start..data_start).unwrap_or_default());
        let names = match layout.widths {
            None => layout.columns.iter().map(|column| column.name.clone()).collect(),
            Some(_) => ranges.iter().map(|range| header_name(&header, range)).collect(),
        };
        let mut notes = Vec::new();
        if layout.skip.is_none() && skip > 0 {
            notes.push(format!(
                "skipped {} above the table; --skip sets how many",
                counted(skip as u64, "line")
            ));
        }
        if let Some(Widths::Guess(_)) = layout.widths {
            let starts: Vec<_> = ranges.iter().map(|range| (range.start + 1).to_string()).collect();
            notes.push(format!("the columns start at {}", starts.join(", ")));
        }
        if matches!(measure, Measure::BytesIfLength(_)) && !body.is_ascii() {
            notes.push("widths count bytes, since that makes the lines equally long".into());
        }
        Ok(Self {
            format: Format::Fixed(Fixed { framing, measure }),
            skip,
            header_rows,
            data_start: data_start as u64,
            lines_before: skip.saturating_add(header_rows) as u64,
            names,
            slots: ranges.into_iter().map(|Range { start, end }| Slot::Range { start, end }).collect(),
            notes,
            warnings: Vec::new(),
        })
    }
}

/// What the header's lines have at `range`, joined.
fn header_name(header: &str, range: &Range<usize>) -> String {
    let pieces =
        header.lines().map(|line| line.chars().skip(range.start).take(range.len()).collect::<String>());
    let pieces: Vec<_> = pieces
        .map(|piece| piece.trim().to_owned())
        .filter(|piece| piece.contains(char::is_alphanumeric))
        .collect();
    pieces.join(" ")
}

/// Guesses from the sample, and from every later line that has text where none before it had. So
/// a wide value in the last row is never cut in two.
fn guess_ranges(head: &Head, start: usize, charset: Charset, footer: usize) -> Result<Vec<Range<usize>>> {
    let (mut telling, mut inked) = (String::new(), Vec::<bool>::new());
    let (mut offset, mut pending) = ((head.mark + start) as u64, Vec::new());
    loop {
        let more = head.text.read_vec(offset, MB)?;
        let last = more.len() < MB;
        offset += more.len() as u64;
        head.text.release(offset);
        pending.extend(more);
        let usable = &pending[..before_last_lines(&pending, footer)];
        let whole = if last { usable.len() } else { memchr::memrchr2(b'\n', b'\r', usable).unwrap_or(0) };
        for line in
            charset.decode_lossily(&pending[..whole]).split(['\n', '\r']).filter(|line| !line.is_empty())
        {
            inked.resize(inked.len().max(line.len()), false);
            let new = line
                .chars()
                .zip(&mut inked)
                .fold(false, |new, (c, inked)| new | (c != ' ' && !std::mem::replace(inked, true)));
            if new || telling.len() < head.bytes.len() {
                telling.extend([line, "\n"]);
            }
        }
        pending.drain(..whole);
        if last || pending.len() > 16 * MB {
            break;
        }
        interrupt::check()?;
    }
    let mut ranges = widths::guess(telling.as_bytes(), true).ok_or_else(|| {
        Error::data("no columns line up here").with_help("skip title lines with --skip, or give the --widths")
    })?;
    if let Some(last) = ranges.last_mut() {
        last.end = last.end.max(telling.lines().map(|line| line.chars().count()).max().unwrap_or(0));
    }
    Ok(ranges)
}
