//! The shape of a fixed-width input: where its rows start, what a width counts, and its columns' places.

pub mod ebcdic;
pub mod framing;
pub mod widths;

use std::ops::Range;

use super::{Fixed, Framing, Measure};
use crate::error::{Error, Result};
use crate::format::head::Head;
use crate::format::lines::{before_last_lines, common_length, nonempty, past_lines};
use crate::format::shape::Shape;
use crate::format::{Format, Slot};
use crate::input::Charset;
use crate::layout::{self, Column, Layout, Unit, Widths};
use crate::runtime::{MB, check_cancelled};
use crate::wording::counted;

impl Shape {
    /// `framing` is `None` if lines are records.
    pub fn fixed(
        layout: &Layout,
        head: &Head,
        charset: Charset,
        framing: Option<Framing>,
    ) -> Result<Self> {
        let (mut notes, mut warnings) = (Vec::new(), Vec::new());
        let (skip, header_rows) = match framing {
            None => lines_above(layout, head, charset, &mut notes),
            Some(_) => (
                layout.skip.unwrap_or(0),
                layout
                    .header_rows
                    .unwrap_or((layout.header == Some(true)).into()),
            ),
        };
        let framing = framing.unwrap_or(Framing::Lines {
            comment: comment(layout).map(Into::into),
        });
        let lines_before = skip.saturating_add(header_rows);
        let past = |count: usize| match framing {
            Framing::Lines { .. } => Ok(past_lines(&head.bytes, count)),
            _ if let Some(stride) = framing.stride() => Ok(count.saturating_mul(stride)),
            _ if count == 0 && layout.skip_footer.unwrap_or(0) == 0 => Ok(0),
            _ => Err(
                Error::usage("variable-length records cannot be skipped by count")
                    .with_help("give those records a [[record]] with skip = true"),
            ),
        };
        let (header_start, data_start) = (past(skip)?, past(lines_before)?);
        let body = head.bytes.get(data_start..).unwrap_or_default();
        let measure = measure(layout, head, charset, &framing, body);
        if matches!(measure, Measure::BytesIfLength(_)) && !body.is_ascii() {
            notes.push("widths count bytes, since that makes the lines equally long".into());
        }
        let ranges = match &layout.widths {
            None => layout::spans(&layout.columns)?,
            Some(Widths::Listed(widths)) => {
                let as_column = |&width: &usize| Column {
                    width: Some(width),
                    ..Column::default()
                };
                layout::spans(&widths.iter().map(as_column).collect::<Vec<_>>())?
            }
            Some(Widths::Guess(_)) => {
                let survey = Survey::of(layout, head, header_start, charset)?;
                let ranges = survey.ranges()?;
                let starts: Vec<_> = ranges
                    .iter()
                    .map(|range| (range.start + 1).to_string())
                    .collect();
                notes.push(format!("the columns start at {}", starts.join(", ")));
                if let (None, lines @ 1..) = (layout.skip_footer, survey.closing_lines) {
                    warnings.push(format!(
                        "a rule or a count of rows closes the table, and is kept as data; \
                         --skip-footer {lines} drops it"
                    ));
                }
                ranges
            }
        };
        let names = if layout.widths.is_some() {
            head.check_header(header_start..data_start, charset)?;
            let header = head.bytes.get(header_start..data_start).unwrap_or_default();
            ranges
                .iter()
                .map(|range| header_name(header, range, charset, measure))
                .collect()
        } else {
            layout
                .columns
                .iter()
                .map(|column| column.name.clone())
                .collect()
        };
        Ok(Self {
            format: Format::Fixed(Fixed { framing, measure }),
            skip,
            header_rows,
            data_start: data_start as u64,
            lines_before: lines_before as u64,
            names,
            slots: ranges
                .into_iter()
                .map(|Range { start, end }| Slot::Range { start, end })
                .collect(),
            notes,
            warnings,
        })
    }
}

fn is_guessed(layout: &Layout) -> bool {
    matches!(layout.widths, Some(Widths::Guess(_)))
}

fn comment(layout: &Layout) -> Option<&str> {
    layout.comment.as_deref().filter(|mark| !mark.is_empty())
}

/// How many lines are titles, and how many the header.
fn lines_above(
    layout: &Layout,
    head: &Head,
    charset: Charset,
    notes: &mut Vec<String>,
) -> (usize, usize) {
    let titles =
        || widths::count_titles(charset.decode_lossily(&head.bytes).as_bytes(), head.whole);
    let skip = layout
        .skip
        .or_else(|| is_guessed(layout).then(titles))
        .unwrap_or(0);
    if layout.skip.is_none() && skip > 0 {
        notes.push(format!(
            "skipped {} above the table; --skip sets how many",
            counted(skip as u64, "line")
        ));
    }
    let ruled = |known| widths::ruled_header(&head.bytes[past_lines(&head.bytes, skip)..], known);
    let header_rows = match (layout.header_rows, layout.header) {
        (Some(rows), _) => rows,
        (None, Some(true)) => ruled(true).unwrap_or(1),
        // A layout that names its columns describes the whole file, and is obeyed.
        (None, None)
            if layout.widths.is_some()
                && let Some(rows) = ruled(false) =>
        {
            notes.push(
                "the text above the rule is the header; --no-header keeps both as rows".into(),
            );
            rows
        }
        _ => 0,
    };
    (skip, header_rows)
}

fn measure(
    layout: &Layout,
    head: &Head,
    charset: Charset,
    framing: &Framing,
    body: &[u8],
) -> Measure {
    match (layout.unit, framing) {
        _ if charset != Charset::Utf8 => Measure::Bytes,
        // Each of its characters was one byte before it was decoded.
        _ if head.transcoded.is_some_and(Charset::is_single_byte) => Measure::Chars,
        (Some(Unit::Chars), _) => Measure::Chars,
        _ if is_guessed(layout) => Measure::Chars,
        (None, Framing::Lines { .. }) => {
            common_length(body).map_or(Measure::Chars, Measure::BytesIfLength)
        }
        _ => Measure::Bytes,
    }
}

/// What the header's lines have at `range`, joined. Rules are no part of it.
fn header_name(header: &[u8], range: &Range<usize>, charset: Charset, measure: Measure) -> String {
    let piece = |line: &[u8]| -> String {
        let bytes = &line[range.start.min(line.len())..range.end.min(line.len())];
        let counts_bytes =
            measure == Measure::Bytes || measure == Measure::BytesIfLength(line.len());
        match counts_bytes && charset.is_valid(bytes) {
            true => charset.decode_lossily(bytes).into(),
            false => charset
                .decode_lossily(line)
                .chars()
                .skip(range.start)
                .take(range.len())
                .collect(),
        }
    };
    let pieces: Vec<_> = nonempty(header)
        .map(piece)
        .filter(|piece| piece.contains(char::is_alphanumeric))
        .collect();
    pieces
        .iter()
        .map(|piece| piece.trim())
        .collect::<Vec<_>>()
        .join(" ")
}

/// The lines that widths are guessed from: the sample, and every later line that has text where none
/// before it had. So a wide value in the last row is never cut in two.
#[derive(Default)]
struct Survey {
    telling: String,
    /// For each position, whether some line has text there.
    inked: Vec<bool>,
    /// At the input's end, that look like no rows.
    closing_lines: usize,
}

impl Survey {
    /// Reads the whole input, from `start` in its head.
    fn of(layout: &Layout, head: &Head, start: usize, charset: Charset) -> Result<Self> {
        /// Text with no line end for this long is no report.
        const MOST_PENDING: usize = 16 * MB;
        let (mut survey, mut offset, mut pending) =
            (Self::default(), (head.mark + start) as u64, Vec::new());
        loop {
            let more = head.text.read_vec(offset, MB)?;
            let last = more.len() < MB;
            offset += more.len() as u64;
            head.text.release(offset);
            pending.extend(more);
            let usable = &pending[..before_last_lines(&pending, layout.skip_footer.unwrap_or(0))];
            let whole = if last {
                usable.len()
            } else {
                memchr::memrchr2(b'\n', b'\r', usable).unwrap_or(0)
            };
            let text = charset.decode_lossily(&pending[..whole]);
            let is_row = |line: &&str| {
                !line.is_empty() && comment(layout).is_none_or(|mark| !line.starts_with(mark))
            };
            text.split(['\n', '\r'])
                .filter(is_row)
                .for_each(|line| survey.add(line, head.bytes.len()));
            if last || pending.len() - whole > MOST_PENDING {
                survey.closing_lines = widths::count_closing_lines(text.as_bytes());
                return Ok(survey);
            }
            pending.drain(..whole);
            check_cancelled()?;
        }
    }

    fn add(&mut self, line: &str, sample_size: usize) {
        self.inked.resize(self.inked.len().max(line.len()), false);
        let mut is_new = false;
        for (c, inked) in line.chars().zip(&mut self.inked) {
            is_new |= c != ' ' && !std::mem::replace(inked, true);
        }
        if is_new || self.telling.len() < sample_size {
            self.telling.extend([line, "\n"]);
        }
    }

    fn ranges(&self) -> Result<Vec<Range<usize>>> {
        let mut ranges = widths::guess(self.telling.as_bytes(), true).ok_or_else(|| {
            Error::data("no columns line up here").with_help(
                "leave titles out with --skip and notes with --skip-footer, or give the --widths",
            )
        })?;
        if let Some(last) = ranges.last_mut() {
            last.end = last.end.max(
                self.telling
                    .lines()
                    .map(|line| line.chars().count())
                    .max()
                    .unwrap_or(0),
            );
        }
        Ok(ranges)
    }
}
