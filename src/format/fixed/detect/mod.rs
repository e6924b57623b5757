//! Detects where a fixed-width input's rows start, what a width counts, and where its columns lie.
//!
//! A layout usually gives most of this. Every rule is a function, whose comment has an input that it
//! decides. The steps, in order:
//!
//! | File | Decides |
//! |---|---|
//! | `ebcdic`, `framing` | The encoding, and how records are cut. These see the stored bytes |
//! | `length_word` | Whether a copybook describes each record's length word too |
//! | `titles`, `header` | How many lines lie above the rows, and the names in them |
//! | `unit` | Whether widths count bytes or characters |
//! | `line_groups` | How wide each line is, in a record of several |
//! | `full_scan`, `widths` | Under `--widths guess`: which lines to guess from, and the columns |
//! | `aligned` | Holds lines so that positions can be compared, for `titles` and `widths` |

mod aligned;
pub(super) mod ebcdic;
pub(super) mod framing;
mod full_scan;
mod header;
mod length_word;
mod line_groups;
mod titles;
pub(super) mod unit;
pub mod widths;

use std::ops::Range;

use self::framing::DetectedFraming;
use self::full_scan::FullScan;
use self::line_groups::GroupedLines;
use super::{Fixed, Footer, Framing, RecordMargins, WidthUnit, guesses_widths};
use crate::error::{Error, Result};
use crate::format::decision::{Decision, GIVEN, log_decision};
use crate::format::lines::after_lines;
use crate::format::sample::InputSample;
use crate::format::structure::InputStructure;
use crate::format::{FieldPosition, Format};
use crate::input::Charset;
use crate::layout::{self, Characters, ColumnSpec, Layout, Storage, Widths};
use crate::wording::counted;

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
    let header_rows = detector.count_header_rows(skip);
    let lines_before = skip.saturating_add(header_rows);
    let header = detector.offset_after(skip)?..detector.offset_after(lines_before)?;
    let measure = detector.choose_unit(header.end);
    let ranges = detector.column_ranges(header.start)?;
    detector.group_lines(header.end, &ranges, measure);
    let names = detector.column_names(header.clone(), &ranges, measure)?;
    if let Some(records) = records {
        detector.notes.extend(records.note.clone());
        detector.warnings.extend(records.warning.clone());
    }
    check_double_byte_fields(layout, charset)?;
    detector
        .warnings
        .extend(float_format_warning(layout, charset));
    let to_slot = |Range { start, end }| FieldPosition::Range { start, end };
    Ok(InputStructure {
        format: Format::Fixed(Fixed {
            framing: detector.framing,
            unit: measure,
            margins: RecordMargins {
                prefix: layout.record_prefix.unwrap_or(0),
                suffix: layout.record_suffix.unwrap_or(0),
                keeps_length_word: records.is_some_and(|records| records.keeps_length_word),
            },
            footer: detector.footer,
        }),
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

/// Nearly any bytes are a float in every format, so a wrong one would go unnoticed.
fn float_format_warning(layout: &Layout, charset: Charset) -> Option<String> {
    let is_float = |column: &ColumnSpec| column.storage == Some(Storage::Float);
    if layout.float_format.is_some() || !layout.all_columns().any(is_float) {
        return None;
    }
    let (assumed, others) = match charset.ebcdic() {
        Some(_) => ("ibm", "ieee or ieee-le"),
        None => ("ieee-le", "ibm or ieee"),
    };
    Some(format!(
        "floats are read as with --float-format {assumed}; if that is wrong, give {others}"
    ))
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

    fn choose_unit(&mut self, data_start: usize) -> WidthUnit {
        let sample = self.sample;
        let body = sample.bytes.get(data_start..).unwrap_or_default();
        let is_utf8 = self.charset == Charset::Utf8;
        let unit = match self.grouped_lines(data_start) {
            Some(lines) if is_utf8 && sample.transcoded_from.is_none() => lines.unit(self.layout),
            _ => unit::choose(self.layout, sample, self.charset, &self.framing, body),
        };
        log_decision!(sample.file, "unit", unit::describe(unit.value), unit.reason);
        if matches!(unit.value, WidthUnit::BytesIfLength(_)) && !body.is_ascii() {
            let note = "widths count bytes, since that makes the lines equally long";
            self.notes.push(note.into());
        }
        unit.value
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
        let reason = "the sample's longest lines are that wide";
        log_decision!(
            self.sample.file,
            "widths of a record's first lines",
            widths,
            reason
        );
        self.framing = Framing::LineGroups(groups);
    }

    fn column_ranges(&mut self, header_start: usize) -> Result<Vec<Range<usize>>> {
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
                self.guess_ranges(header_start)?,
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

    fn guess_ranges(&mut self, header_start: usize) -> Result<Vec<Range<usize>>> {
        let scan = FullScan::run(self.layout, self.sample, header_start, self.charset)?;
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
