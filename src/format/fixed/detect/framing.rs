//! Decides whether a file is cut into records by their length, rather than at line ends.
//!
//! A packed or binary byte may equal a line end, so a file that has such fields is never cut at
//! line ends. If it has one after each record, that is checked instead.

use std::ops::Range;
use std::sync::Arc;

use super::length_word;
use crate::error::{Error, Result};
use crate::format::decision::GIVEN;
use crate::format::fixed::Framing;
use crate::format::fixed::records::{TypedLengths, WORD_SIZE, cut_by_descriptors};
use crate::format::lines::{DOS_END_OF_FILE, line_end};
use crate::format::record_types::RecordTags;
use crate::format::sample::InputSample;
use crate::format::{Block, Grid};
use crate::input::Charset;
use crate::input::code_pages::double_byte::has_double_bytes;
use crate::layout::{self, ColumnSpec, Layout, OccursSpace, RecordFormat, Unit, Widths};
use crate::runtime::MB;

/// Text that has no line end this far is taken to have none.
const MAX_FIRST_LINE: usize = 4 * MB;
/// Longer line ends come first, since they end in the shorter ones.
const ASCII_LINE_ENDS: &[&[u8]] = &[b"\r\n", b"\n", b"\r"];
const EBCDIC_LINE_ENDS: &[&[u8]] = &[b"\x0D\x25", b"\x0D\x15", b"\x25", b"\x15", b"\r\n", b"\n"];

/// A framing other than lines, and what to tell the user about it.
pub struct DetectedFraming {
    pub(super) framing: Framing,
    /// The copybook describes each record's descriptor word too.
    pub(super) keeps_length_word: bool,
    pub(super) reason: &'static str,
    pub(super) note: Option<String>,
    pub(super) warning: Option<String>,
}

impl DetectedFraming {
    fn new(framing: Framing, reason: &'static str) -> Self {
        Self {
            framing,
            reason,
            keeps_length_word: false,
            note: None,
            warning: None,
        }
    }

    /// The framing in words, for the log.
    pub(super) fn describe(&self) -> String {
        match &self.framing {
            Framing::Lines { .. } | Framing::LineGroups(_) => "lines".into(),
            Framing::Length(length) => format!("records of {length} bytes"),
            Framing::LengthWithLineEnd { length, line_end } => {
                format!("records of {length} bytes, each followed by {line_end:02X?}")
            }
            Framing::Variable(format) => format!("records in the format {}", option_name(*format)),
            Framing::ByRecordType(_) => "records with the lengths of their types".into(),
            Framing::ByOccursCounts { max_length } => {
                format!("records of up to {max_length} bytes, by their OCCURS counts")
            }
        }
    }
}

/// `None` if the records are lines. `sample` has the bytes as they are stored, and `charset` is
/// `None` if they are all ASCII.
pub fn detect_framing(
    layout: &Layout,
    sample: &InputSample,
    charset: Option<Charset>,
) -> Result<Option<DetectedFraming>> {
    if layout.lines_per_record.is_some() {
        return Ok(None);
    }
    let charset = charset.unwrap_or(Charset::Utf8);
    let head = &sample.bytes;
    let detect_format = || detect_record_format(layout, head, sample.is_complete);
    if let Some(format) = layout.record_format.or_else(detect_format) {
        return Ok(Some(with_descriptor_words(format, layout, sample, charset)));
    }
    if layout
        .records
        .iter()
        .any(|record| record.record_length.is_some())
    {
        return by_record_type(layout, sample, charset);
    }
    match of_one_length(layout, head, charset) {
        Some(detected) => Ok(Some(detected)),
        None => unbroken_text(layout, sample, charset),
    }
}

/// Records with the lengths that their types declare, unless they are lines of text.
fn by_record_type(
    layout: &Layout,
    sample: &InputSample,
    charset: Charset,
) -> Result<Option<DetectedFraming>> {
    let head = &sample.bytes;
    let line_ends = line_ends(charset.ebcdic().is_some());
    let is_text = !layout.all_columns().any(ColumnSpec::is_binary);
    if is_text && has_line_end(&head[..head.len().saturating_sub(2)], line_ends) {
        return Ok(None);
    }
    let records = layout.records.iter();
    let mut typed = TypedLengths {
        tags: Arc::new(RecordTags::new(layout, charset)?),
        lengths: records
            .filter_map(|record| record.record_length.or(layout.record_length))
            .collect(),
        prefix: layout.record_prefix.unwrap_or(0),
        line_end: b"",
    };
    let follows_each_record = |line_end: &&'static [u8]| {
        let candidate = TypedLengths {
            line_end,
            ..typed.clone()
        };
        let mut grid = Grid::default();
        candidate.cut(head, whole_block(head, false), &mut grid);
        !grid.rows.is_empty() && grid.errors.is_empty()
    };
    typed.line_end = line_ends
        .iter()
        .copied()
        .find(follows_each_record)
        .unwrap_or_default();
    let framing = Framing::ByRecordType(Arc::new(typed));
    Ok(Some(DetectedFraming::new(framing, GIVEN)))
}

/// Text that has no line ends and is several times as long as its layout, as `AB1CD2` is for widths
/// of 2 and 1. As one row, it would lose all but its first record.
fn unbroken_text(
    layout: &Layout,
    sample: &InputSample,
    charset: Charset,
) -> Result<Option<DetectedFraming>> {
    let Some(length) = described_length(layout).filter(|_| charset.extends_ascii()) else {
        return Ok(None);
    };
    let length = length + layout.margin_size();
    let bom = Charset::from_bom(&sample.bytes).map_or(0, |(_, length)| length);
    let mut text = &sample.bytes[bom..];
    while let [rest @ .., b'\n' | b'\r' | DOS_END_OF_FILE] = text {
        text = rest;
    }
    let has_one_record = text.trim_ascii_end().len() <= length || text.len() < 2 * length;
    if has_one_record || line_end(text, 0).is_some() {
        return Ok(None);
    }
    if !sample.is_complete {
        let longer = sample.text.read_vec(sample.offset as u64, MAX_FIRST_LINE)?;
        if line_end(longer.trim_ascii_end(), 0).is_some() {
            return Ok(None);
        }
    } else if !text.len().is_multiple_of(length) {
        if line_end(&sample.bytes, 0).is_some() {
            return Ok(None);
        }
        let size = text.len();
        let message =
            format!("it has no line ends, and its {size} bytes are not records of {length}");
        return Err(
            Error::data(message).with_help("give the length of a record with --record-length")
        );
    }
    let reason = "the text has no line ends, and is several times as long as the layout";
    let mut detected = DetectedFraming::new(Framing::Length(length), reason);
    detected.warning = Some(assumed_length_warning(length));
    Ok(Some(detected))
}

fn assumed_length_warning(length: usize) -> String {
    format!(
        "records are taken to have {length} bytes, as the columns do; --record-length sets that"
    )
}

/// Records whose length is given, or is that of the layout.
fn of_one_length(layout: &Layout, head: &[u8], charset: Charset) -> Option<DetectedFraming> {
    let is_ebcdic = charset.ebcdic().is_some();
    if let Some(length) = layout.record_length {
        let framing = fixed_length(length, head, is_ebcdic);
        return Some(DetectedFraming::new(framing, GIVEN));
    }
    let length = layout
        .copybook_length
        .or_else(|| described_length(layout))?;
    let length = length + layout.margin_size();
    let Some(reason) = why_not_lines(layout, head, length, is_ebcdic) else {
        return double_byte_lines(layout, head, charset);
    };
    let is_shifted = layout.occurs_space == Some(OccursSpace::Shifted);
    if is_shifted && layout.records.is_empty() && !layout.occurs.is_empty() {
        let framing = Framing::ByOccursCounts { max_length: length };
        return Some(DetectedFraming::new(framing, reason));
    }
    let mut detected = DetectedFraming::new(fixed_length(length, head, is_ebcdic), reason);
    // Unlike a copybook, a layout may leave out the last bytes of a record.
    if layout.copybook_length.is_none() {
        detected.warning = Some(assumed_length_warning(length));
    }
    Some(detected)
}

/// Widths in Japanese EBCDIC count the shift bytes too, which decoding the lines would drop. So its
/// lines are cut as records that are all as long as the first.
fn double_byte_lines(layout: &Layout, head: &[u8], charset: Charset) -> Option<DetectedFraming> {
    if !charset.ebcdic().is_some_and(has_double_bytes) || layout.unit == Some(Unit::Chars) {
        return None;
    }
    let framing = (1..head.len()).find_map(|length| {
        let line_end = EBCDIC_LINE_ENDS
            .iter()
            .find(|end| head[length..].starts_with(end))?
            .to_vec();
        Some(Framing::LengthWithLineEnd { length, line_end })
    })?;
    Some(DetectedFraming::new(
        framing,
        "widths count its shift bytes",
    ))
}

/// Where the last column of the longest record type ends.
pub(super) fn described_length(layout: &Layout) -> Option<usize> {
    if let Some(Widths::Listed(widths)) = &layout.widths {
        return Some(widths.iter().sum());
    }
    let record_columns = layout.records.iter().map(|record| &record.columns);
    record_columns
        .chain([&layout.columns])
        .flat_map(|columns| layout::column_ranges(columns).unwrap_or_default())
        .map(|range| range.end)
        .max()
}

/// The reason why records of `length` bytes are not cut at line ends, if they are not.
fn why_not_lines(
    layout: &Layout,
    head: &[u8],
    length: usize,
    is_ebcdic: bool,
) -> Option<&'static str> {
    let has_copybook = layout.copybook_length.is_some();
    if layout.all_columns().any(ColumnSpec::is_binary) {
        return Some("a binary field may hold the bytes of a line end");
    }
    if !is_ebcdic {
        let is_unbroken = has_copybook && !has_ascii_lines(layout, head, length);
        return is_unbroken.then_some("a copybook gives the length, and the sample has no lines");
    }
    if has_copybook || !layout.occurs.is_empty() {
        return Some("it is EBCDIC, and has a copybook or OCCURS groups");
    }
    let is_unbroken = !has_line_end(head, EBCDIC_LINE_ENDS);
    is_unbroken.then_some("it is EBCDIC, and the sample has no line end")
}

/// Whether `head` is lines rather than records of `length` bytes with nothing between them. A line
/// end in its last two bytes may only close the file. A single record is a line too, unless records
/// are shifted, so that `length` bytes may hold several.
fn has_ascii_lines(layout: &Layout, head: &[u8], length: usize) -> bool {
    let is_shifted = layout.occurs_space == Some(OccursSpace::Shifted);
    let is_one_record = head.trim_ascii_end().len() <= length && !is_shifted;
    is_one_record || has_line_end(&head[..head.len().saturating_sub(2)], ASCII_LINE_ENDS)
}

fn line_ends(is_ebcdic: bool) -> &'static [&'static [u8]] {
    if is_ebcdic {
        EBCDIC_LINE_ENDS
    } else {
        ASCII_LINE_ENDS
    }
}

fn has_line_end(text: &[u8], line_ends: &[&[u8]]) -> bool {
    text.chunks(1).any(|byte| line_ends.contains(&byte))
}

/// Records of `length` bytes. If the same line end follows each one in `head`, as in `AB\nCD\n`,
/// then it must follow all.
fn fixed_length(length: usize, head: &[u8], is_ebcdic: bool) -> Framing {
    for line_end in line_ends(is_ebcdic) {
        let mut records = head.chunks_exact(length + line_end.len());
        if records.len() > 0 && records.all(|record| record.ends_with(line_end)) {
            let line_end = line_end.to_vec();
            return Framing::LengthWithLineEnd { length, line_end };
        }
    }
    Framing::Length(length)
}

fn with_descriptor_words(
    format: RecordFormat,
    layout: &Layout,
    sample: &InputSample,
    charset: Charset,
) -> DetectedFraming {
    let mut detected = DetectedFraming::new(Framing::Variable(format), GIVEN);
    if layout.record_format.is_none() {
        detected.reason = "the whole sample is a chain of such descriptor words and records";
        detected.note = Some(format!(
            "records state their own length, as with --record-format {}",
            option_name(format)
        ));
    }
    let records = find_records(format, &sample.bytes, sample.is_complete);
    let mut word_size = 0;
    if length_word::is_in_copybook(layout, &sample.bytes, &records, charset) {
        let note = "the copybook's first 4 bytes are read as each record's length word; \
                    --record-prefix 0 starts it after that word";
        detected.note = Some(note.into());
        detected.keeps_length_word = true;
        word_size = WORD_SIZE;
    }
    let lengths: Vec<_> = records
        .iter()
        .map(|record| record.len() + word_size)
        .collect();
    if may_be_shifted(layout, &lengths) {
        let warning = "records differ in length; if the fields after an OCCURS move up, give --occurs-space shifted";
        detected.warning = Some(warning.into());
    }
    detected
}

/// The format as `--record-format` takes it.
fn option_name(format: RecordFormat) -> String {
    let value = clap::ValueEnum::to_possible_value(&format);
    value
        .map(|value| value.get_name().into())
        .unwrap_or_default()
}

/// The format in which all of `head` reads as records that fit the copybook, as `00 06 00 00 C1 C2`
/// does as RDW. A copybook does not say how records are stored, but such a chain is no accident.
pub(super) fn detect_record_format(
    layout: &Layout,
    head: &[u8],
    is_complete: bool,
) -> Option<RecordFormat> {
    use RecordFormat::*;
    let max_length = layout.copybook_length? + layout.margin_size();
    let may_start_with_word = head.iter().take(WORD_SIZE).any(|&byte| byte == 0);
    if layout.record_length.is_some() || !may_start_with_word {
        return None;
    }
    let fits = |&format: &RecordFormat| {
        let lengths: Vec<_> = find_records(format, head, is_complete)
            .iter()
            .map(Range::len)
            .collect();
        // Records of a fixed length may start with a field that holds that length.
        let is_field = lengths
            .iter()
            .all(|length| length + WORD_SIZE == max_length);
        !is_field
            && lengths
                .iter()
                .all(|length| (1..=max_length).contains(length))
    };
    [Bdw, Rdw, RdwData, RdwLe, RdwLeData].into_iter().find(fits)
}

/// Where the records lie in `head`. There are none if any descriptor word is invalid.
fn find_records(format: RecordFormat, head: &[u8], is_complete: bool) -> Vec<Range<usize>> {
    let mut grid = Grid::default();
    cut_by_descriptors(format, head, whole_block(head, is_complete), &mut grid);
    if !grid.errors.is_empty() {
        return Vec::new();
    }
    grid.rows.iter().map(|row| row.range()).collect()
}

fn whole_block(head: &[u8], is_last: bool) -> Block {
    Block {
        len: head.len(),
        stop: head.len(),
        is_last,
    }
}

/// Whether some records are short although the layout has fields after an OCCURS group. Those
/// fields would go unread, unless the user says that they are shifted.
fn may_be_shifted(layout: &Layout, lengths: &[usize]) -> bool {
    let groups = layout.occurs.iter();
    let group_ends = groups.map(|group| group.start - 1 + group.width * group.times);
    let (Some(first_end), Some(full_length)) = (group_ends.min(), described_length(layout)) else {
        return false;
    };
    layout.occurs_space.is_none()
        && first_end < full_length
        && lengths
            .iter()
            .any(|&length| length < full_length + layout.margin_size())
}
