//! Detects where a fixed-width input's rows start, what a width counts, and where its columns lie.
//!
//! A layout usually gives most of this. Every rule is a function, whose comment has an input that
//! it decides. The steps, in order:
//!
//! | File | Decides |
//! |---|---|
//! | `ebcdic`, `framing` | The encoding, and how records are cut. These see the stored bytes |
//! | `length_word` | Whether a copybook describes each record's length word too |
//! | `titles`, `header` | How many lines lie above the rows, and the names in them |
//! | `unit` | Whether widths count bytes or characters |
//! | `line_shapes` | How long lines are and where their numbers end, for checking the rest |
//! | `line_groups` | How wide each line is, in a record of several |
//! | `floats` | The format of floats, if the options give none |
//! | `full_scan`, `widths` | Under `--widths guess`: which lines to guess from, and the columns |
//! | `overlaps` | Which columns share their bytes, for `floats` and `length_word` |
//! | `aligned` | Holds lines so that positions can be compared, for `titles` and `widths` |

mod aligned;
pub(super) mod ebcdic;
mod floats;
pub(super) mod framing;
mod full_scan;
mod header;
mod length_word;
mod line_groups;
mod line_shapes;
mod overlaps;
mod titles;
pub(super) mod unit;
pub mod widths;

use std::ops::Range;
use std::sync::Arc;

use self::framing::DetectedFraming;
use self::full_scan::FullScan;
use self::line_groups::GroupedLines;
use super::line_shapes::is_multibyte;
use super::{Fixed, Footer, Framing, RecordMargins, WidthUnit, guesses_widths};
use crate::column::Arena;
use crate::error::{Error, Result};
use crate::format::decision::{Decision, GIVEN, log_decision};
use crate::format::lines::after_lines;
use crate::format::sample::InputSample;
use crate::format::structure::InputStructure;
use crate::format::{Block, FieldPosition, Format, Grid};
use crate::input::Charset;
use crate::layout::{self, Characters, ColumnSpec, Layout, Widths};
use crate::simd::Kernel;
use crate::wording::counted;

/// This many lines with long characters, and as many without, show what an input's lines are like.
const MAX_LINES_STUDIED: usize = 500;

/// Detects the structure of a fixed-width input, whose `sample` is in `charset`. `records` is set
/// if its records are not lines.
pub(in crate::format) fn structure(
    layout: &Layout,
    sample: &InputSample,
    charset: Charset,
    records: Option<&DetectedFraming>,
) -> Result<InputStructure> {
    let mut detector = FixedDetector {
        layout,
        sample,
        charset,
        framing: choose_framing(layout, sample.file, records),
        footer: Footer::given(layout, sample),
        notes: Vec::new(),
        warnings: Vec::new(),
    };
    let skip = detector.count_skipped_lines();
    let mut header_rows = detector.count_header_rows(skip);
    let header_start = detector.offset_after(skip)?;
    let unit = detector.choose_unit(detector.offset_after(skip.saturating_add(header_rows))?);
    let ranges = detector.column_ranges(header_start, unit.value)?;
    if header_rows == 0 {
        header_rows = detector.count_unruled_header_rows(header_start, &ranges, unit.value);
    }
    let lines_before = skip.saturating_add(header_rows);
    let header = header_start..detector.offset_after(lines_before)?;
    detector.group_lines(header.end, &ranges, unit.value);
    let names = detector.column_names(header.clone(), &ranges, unit.value)?;
    let mut format = Fixed {
        framing: detector.framing.clone(),
        unit: unit.value,
        margins: RecordMargins {
            prefix: layout.record_prefix.unwrap_or(0),
            suffix: layout.record_suffix.unwrap_or(0),
            keeps_length_word: records.is_some_and(|records| records.keeps_length_word),
        },
        footer: detector.footer,
        shapes: Arc::default(),
        unusual_floats: None,
    };
    let body = sample.bytes.get(header.end..).unwrap_or_default();
    let unit = detector.study_lines(&mut format, unit, body, &names, &ranges)?;
    detector.report_unit(unit, body);
    if let Some(records) = records {
        detector.notes.extend(records.note.clone());
        detector.warnings.extend(records.warning.clone());
    }
    check_double_byte_fields(layout, charset)?;
    if floats::is_format_open(layout) {
        let found = floats::detect_format(layout, &format, charset, &ranges, body)?;
        let name = floats::name(found.value);
        log_decision!(sample.file, "float format", name, found.reason);
        detector.warnings.push(floats::warning(found.value));
        format.unusual_floats = Some(found.value).filter(|&f| f != floats::usual_format(charset));
    }
    let to_slot = |Range { start, end }| FieldPosition::Range { start, end };
    Ok(InputStructure {
        format: Format::Fixed(format),
        skip,
        header_rows,
        data_start: sample.offset as u64 + header.end as u64,
        lines_before: lines_before as u64,
        names,
        positions: ranges.into_iter().map(to_slot).collect(),
        notes: detector.notes,
        warnings: detector.warnings,
    })
}

/// The rows of `body`. A last line that has no line end is left out, since it may be cut.
fn tokenize_sample(format: &Fixed, body: &[u8]) -> Result<(Arena, Grid)> {
    let mut text = Arena::default();
    let mut grid = Grid::default();
    let len = text.push(body).len();
    let block = Block {
        len,
        stop: len,
        is_last: false,
    };
    format.tokenize(Kernel::chosen()?, None, &mut text, block, &mut grid);
    Ok((text, grid))
}

fn check_double_byte_fields(layout: &Layout, charset: Charset) -> Result<()> {
    let is_double_byte = |column: &&ColumnSpec| column.characters == Some(Characters::DoubleByte);
    match layout.all_columns().find(is_double_byte) {
        Some(column) if charset.is_single_byte() => {
            let message = format!(
                "its characters have two bytes, and those of {} one",
                charset.name()
            );
            let help = "name the file's encoding, as in --encoding cp930";
            Err(Error::usage(message)
                .in_column(&column.name)
                .with_help(help))
        }
        _ => Ok(()),
    }
}

fn choose_framing(layout: &Layout, file: &str, records: Option<&DetectedFraming>) -> Framing {
    if let Some(records) = records {
        log_decision!(file, "framing", records.describe(), records.reason);
        return records.framing.clone();
    }
    let reason = "the options give no record length, and the fields are all text";
    log_decision!(file, "framing", "lines", reason);
    let comment = comment_prefix(layout);
    if let Some(prefix) = comment {
        log_decision!(file, "comment prefix", prefix, GIVEN);
    }
    Framing::Lines {
        comment: comment.map(Into::into),
    }
}

fn comment_prefix(layout: &Layout) -> Option<&str> {
    layout.comment.as_deref().filter(|text| !text.is_empty())
}

/// What the steps of detection share, and the messages that they add.
struct FixedDetector<'a> {
    layout: &'a Layout,
    sample: &'a InputSample<'a>,
    charset: Charset,
    framing: Framing,
    footer: Footer,
    notes: Vec<String>,
    warnings: Vec<String>,
}

impl FixedDetector<'_> {
    fn count_skipped_lines(&mut self) -> usize {
        let skip = match self.layout.skip {
            Some(lines) => Decision::given(lines),
            None if guesses_widths(self.layout) && self.framing.is_lines() => self.detect_titles(),
            None => Decision::new(0, "titles are looked for only when widths are guessed"),
        };
        log_decision!(self.sample.file, "skipped lines", skip.value, skip.reason);
        skip.value
    }

    fn detect_titles(&mut self) -> Decision<usize> {
        let decoded = self.charset.decode_lossily(&self.sample.bytes);
        let count = titles::count_title_lines(decoded.as_bytes(), self.sample.is_complete);
        if count == 0 {
            return Decision::new(0, "no lines above a blank one look like titles");
        }
        let lines = counted(count as u64, "line");
        let note = format!("skipped {lines} above the table; --skip sets how many");
        self.notes.push(note);
        Decision::new(count, "they end in a blank line, and keep to no column")
    }

    fn count_header_rows(&mut self, skip: usize) -> usize {
        const RULED: &str = "a rule is drawn under the names";
        let layout = self.layout;
        let bytes = &self.sample.bytes;
        let ruled_header = |has_header| {
            if !self.framing.is_lines() {
                return None;
            }
            header::count_ruled_lines(&bytes[after_lines(bytes, skip)..], has_header)
        };
        let rows = match (layout.header_rows, layout.header) {
            (Some(rows), _) => Decision::given(rows),
            (None, Some(false)) => Decision::given(0),
            (None, Some(true)) => match ruled_header(true) {
                Some(rows) => Decision::new(rows, RULED),
                None => Decision::given(1),
            },
            // A layout that names its columns describes the whole file, and is obeyed.
            (None, None) if layout.widths.is_none() => {
                Decision::new(0, "the layout names the columns")
            }
            (None, None) => match ruled_header(false) {
                Some(rows) => {
                    let note =
                        "the text above the rule is the header; --no-header keeps both as rows";
                    self.notes.push(note.into());
                    Decision::new(rows, RULED)
                }
                None => Decision::new(0, "no rule is drawn under a line of names"),
            },
        };
        log_decision!(self.sample.file, "header rows", rows.value, rows.reason);
        rows.value
    }

    /// Where in the sample the row after the first `count` lines or records starts.
    fn offset_after(&self, count: usize) -> Result<usize> {
        if self.framing.is_lines() {
            return Ok(after_lines(&self.sample.bytes, count));
        }
        if let Some(stride) = self.framing.stride() {
            return Ok(count.saturating_mul(stride));
        }
        if count > 0 || self.layout.skip_footer.unwrap_or(0) > 0 {
            return Err(
                Error::usage("variable-length records cannot be skipped by count")
                    .with_help("give those records a [[record]] with skip = true"),
            );
        }
        Ok(0)
    }

    /// The unit by the options and the lengths of the lines.
    fn choose_unit(&self, data_start: usize) -> Decision<WidthUnit> {
        let sample = self.sample;
        let body = sample.bytes.get(data_start..).unwrap_or_default();
        match self.grouped_lines(data_start) {
            Some(lines) if self.is_stored_as_utf8() => lines.unit(self.layout),
            _ => unit::choose(self.layout, sample, self.charset, &self.framing, body),
        }
    }

    fn is_stored_as_utf8(&self) -> bool {
        unit::may_be_utf8(self.charset) && self.sample.transcoded_from.is_none()
    }

    /// Gives `format` the shapes of the lines in `body`, and the unit that fits them best.
    fn study_lines(
        &self,
        format: &mut Fixed,
        mut unit: Decision<WidthUnit>,
        body: &[u8],
        names: &[String],
        ranges: &[Range<usize>],
    ) -> Result<Decision<WidthUnit>> {
        let layout = self.layout;
        if !format.framing.is_lines() {
            return Ok(unit);
        }
        let (text, grid) = tokenize_sample(format, body)?;
        let lines = grid.rows.iter().map(|&row| text.get(row));
        let (mut multibyte, mut plain): (Vec<_>, Vec<_>) =
            lines.partition(|line| is_multibyte(line));
        multibyte.truncate(MAX_LINES_STUDIED);
        plain.truncate(MAX_LINES_STUDIED);
        let learn =
            |lines: &[&[u8]]| line_shapes::learn(layout, self.charset, names, ranges, lines);
        let mut shapes = learn(&plain)?;

        let is_open = layout.unit.is_none()
            && layout.occurs.is_empty()
            && !guesses_widths(layout)
            && matches!(format.framing, Framing::Lines { .. });
        if is_open && self.is_stored_as_utf8() {
            unit = unit::weigh(unit, &shapes, &multibyte);
            format.unit = unit.value;
        }
        if !multibyte.is_empty() && unit::may_be_utf8(self.charset) {
            let others: Vec<_> = multibyte
                .iter()
                .map(|line| format.positions(line))
                .collect();
            plain.extend(others.iter().map(|line| &line[..]));
            shapes = learn(&plain)?;
        }
        format.shapes = Arc::new(shapes);
        Ok(unit)
    }

    fn report_unit(&mut self, unit: Decision<WidthUnit>, body: &[u8]) {
        log_decision!(
            self.sample.file,
            "unit",
            unit::describe(unit.value),
            unit.reason
        );
        if self.layout.unit.is_some() || !self.is_stored_as_utf8() || body.is_ascii() {
            return;
        }
        let note = match (unit.value, self.layout.copybook_length) {
            (WidthUnit::BytesIfLength(_), _) => {
                "widths count bytes, since that makes the lines equally long"
            }
            (WidthUnit::Bytes, None) if self.framing.is_lines() => {
                "widths count bytes, since that lines the columns up"
            }
            (WidthUnit::Chars, Some(_)) => {
                "widths count characters, since that lines the columns up"
            }
            _ => return,
        };
        self.notes.push(note.into());
    }

    /// Under `--widths guess`, 1 if the line at `start` is names with no rule under them, and
    /// else 0.
    fn count_unruled_header_rows(
        &mut self,
        start: usize,
        ranges: &[Range<usize>],
        unit: WidthUnit,
    ) -> usize {
        let layout = self.layout;
        let is_open =
            guesses_widths(layout) && layout.header.is_none() && layout.header_rows.is_none();
        let text = self.sample.bytes.get(start..).unwrap_or_default();
        let is_comment =
            comment_prefix(layout).is_some_and(|prefix| text.starts_with(prefix.as_bytes()));
        if !is_open || is_comment || !self.framing.is_lines() {
            return 0;
        }
        let text = if self.sample.is_complete {
            self.footer.strip_from(text)
        } else {
            text
        };
        if !header::has_names_above_values(text, ranges, self.charset, unit) {
            return 0;
        }
        log_decision!(
            self.sample.file,
            "header rows",
            1,
            "the first line has words above values"
        );
        self.notes
            .push("the first line is the header; --no-header keeps it as a row".into());
        1
    }

    /// `None` unless a record has several lines.
    fn grouped_lines(&self, data_start: usize) -> Option<GroupedLines<'_>> {
        let count = self.layout.lines_per_record.filter(|&count| count > 1)?;
        let body = self.sample.bytes.get(data_start..).unwrap_or_default();
        Some(GroupedLines::new(body, count, comment_prefix(self.layout)))
    }

    fn group_lines(&mut self, data_start: usize, ranges: &[Range<usize>], unit: WidthUnit) {
        let Some(lines) = self.grouped_lines(data_start) else {
            return;
        };
        let groups = lines.measure(self.layout, ranges, unit);
        let widths = join_numbers(groups.widths.iter().copied());
        let reason = if groups.cuts_long_lines {
            "their columns reach that far"
        } else {
            "the sample's longest lines are that wide"
        };
        log_decision!(
            self.sample.file,
            "widths of a record's first lines",
            widths,
            reason
        );
        self.framing = Framing::LineGroups(groups);
    }

    fn column_ranges(&mut self, header_start: usize, unit: WidthUnit) -> Result<Vec<Range<usize>>> {
        let ranges = match &self.layout.widths {
            None => Decision::given(layout::column_ranges(&self.layout.columns)?),
            Some(Widths::Listed(widths)) => {
                let to_column = |&width: &usize| ColumnSpec {
                    width: Some(width),
                    ..ColumnSpec::default()
                };
                let columns: Vec<_> = widths.iter().map(to_column).collect();
                Decision::given(layout::column_ranges(&columns)?)
            }
            Some(Widths::Guess(_)) => Decision::new(
                self.guess_ranges(header_start, unit)?,
                "the columns are separated by positions that are blank in every line",
            ),
        };
        // With record types, the columns are theirs.
        if !ranges.value.is_empty() {
            let widths = || join_numbers(ranges.value.iter().map(Range::len));
            log_decision!(self.sample.file, "widths", widths(), ranges.reason);
        }
        Ok(ranges.value)
    }

    fn guess_ranges(&mut self, header_start: usize, unit: WidthUnit) -> Result<Vec<Range<usize>>> {
        let scan = FullScan::run(self.layout, self.sample, header_start, self.charset, unit)?;
        let ranges = scan.guess_ranges()?;
        let starts = join_numbers(ranges.iter().map(|range| range.start + 1));
        self.notes.push(format!("the columns start at {starts}"));
        if scan.closing_lines > 0 {
            self.footer = Footer::Lines(scan.closing_lines);
            let reason = "they are a rule or a count of rows";
            log_decision!(
                self.sample.file,
                "closing lines",
                scan.closing_lines,
                reason
            );
            let note =
                "a rule or a count of rows closes the table; --skip-footer 0 keeps it as a row";
            self.notes.push(note.into());
        }
        Ok(ranges)
    }

    /// The names in the layout, or else those in the sample's bytes at `header`.
    fn column_names(
        &self,
        header: Range<usize>,
        ranges: &[Range<usize>],
        measure: WidthUnit,
    ) -> Result<Vec<String>> {
        if self.layout.widths.is_none() {
            let columns = self.layout.columns.iter();
            return Ok(columns.map(|column| column.name.clone()).collect());
        }
        let sample = self.sample;
        sample.check_header_encoding(header.clone(), self.charset)?;
        let lines = sample.bytes.get(header).unwrap_or_default();
        let name_at = |range| header::column_name(lines, range, self.charset, measure);
        Ok(ranges.iter().map(name_at).collect())
    }
}

fn join_numbers(numbers: impl Iterator<Item = usize>) -> String {
    let numbers: Vec<_> = numbers.map(|number| number.to_string()).collect();
    numbers.join(", ")
}
