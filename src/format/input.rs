//! Opens one input: takes its sample, and detects its encoding and then its structure.

use std::borrow::Cow;
use std::sync::OnceLock;

use super::decision::{Decision, log_decision};
use super::evidence::{Evidence, Objection};
use super::fixed::{self, DetectedFraming, is_fixed};
use super::line_tally::LineCounts;
use super::sample::InputSample;
use super::structure::InputStructure;
use super::{Format, encoding};
use crate::error::{Error, Result};
use crate::input::{Charset, CodePageCheck, InputText, Source, SourceOptions, check_not_markup};
use crate::layout::Layout;
use crate::runtime::{MB, Workload};
use crate::wording::grouped;

const DEFAULT_MAX_COLUMNS: usize = 100_000;
/// What a run keeps for an input, in all its lists, besides its name and its columns.
const MEMORY_PER_INPUT: usize = 2048;
/// So many of those lists have the name.
const NAME_COPIES: usize = 8;
/// What an input keeps for a column, besides the bytes of its name.
const MEMORY_PER_COLUMN: usize = 96;

/// A source, with all that is needed to cut its text into rows and fields.
pub struct Input {
    pub source: Source,
    /// The encoding from which the text is decoded as a whole, before rows are looked for.
    pub transcode: Option<Charset>,
    /// The encoding of the text in which rows are found, so UTF-8 after transcoding. It is unset
    /// for as long as that text has been all ASCII.
    pub charset: OnceLock<Charset>,
    /// The length of that text, if it is known before all of it is read.
    pub length: Option<u64>,
    pub structure: InputStructure,
    /// The lines above the first row.
    pub lines_above: LineCounts,
    /// What its structure was detected from, besides its sample.
    pub evidence: Vec<Evidence>,
    /// Set once a reader has found that the structure is wrong. No more of it is then read.
    pub objection: OnceLock<Objection>,
}

impl Input {
    /// Detects whatever `layout` leaves open, from the first bytes of `source` and from `evidence`.
    pub fn open(
        source: Source,
        layout: &Layout,
        evidence: Vec<Evidence>,
        max_row_size: usize,
    ) -> Result<Self> {
        let name = source.name.clone();
        let mut layout = Cow::Borrowed(layout);
        for piece in &evidence {
            piece.apply(layout.to_mut());
        }
        Self::detect(source, &layout, evidence, max_row_size).map_err(|error| error.in_source(name))
    }

    /// Detects the same source again, with one more piece of `evidence`.
    pub(super) fn reopen_with(
        &self,
        evidence: Evidence,
        layout: &Layout,
        max_row_size: usize,
    ) -> Result<Self> {
        tracing::debug!(
            file = self.source.name,
            ?evidence,
            "detecting again, with more evidence"
        );
        let evidence = self.evidence.iter().cloned().chain([evidence]).collect();
        Self::open(self.source.clone(), layout, evidence, max_row_size)
    }

    fn detect(
        source: Source,
        layout: &Layout,
        evidence: Vec<Evidence>,
        max_row_size: usize,
    ) -> Result<Self> {
        let mut detector = InputDetector::new(&source, layout, &evidence, max_row_size)?;
        let mut structure = detector.run()?;
        let warnings = evidence.iter().filter_map(Evidence::warning);
        structure.warnings.extend(warnings.map(String::from));
        check_column_count(&structure, layout)?;

        let sample = &detector.sample;
        let lines_above = count_lines_above(&structure, sample, layout);
        let transcode = sample.transcoded_from;
        let stored_length = source.size.filter(|_| source.is_splittable(transcode));
        let sampled_length = sample.is_complete.then_some(sample.end());
        let charset = detector.charset.map_or_else(OnceLock::new, OnceLock::from);
        Ok(Self {
            source,
            transcode,
            charset,
            length: stored_length.or(sampled_length),
            structure,
            lines_above,
            evidence,
            objection: OnceLock::new(),
        })
    }

    /// About how much memory a run holds for it, in bytes.
    fn memory_size(&self) -> usize {
        let names = self.structure.names.iter();
        let columns: usize = names.map(|name| name.len() + MEMORY_PER_COLUMN).sum();
        MEMORY_PER_INPUT + NAME_COPIES * self.source.name.len() + columns
    }

    /// Adds it to `workload`, but for its columns, which it may share with other inputs.
    pub fn add_to(&self, workload: &mut Workload) {
        workload.inputs += 1;
        workload.input_memory += self.memory_size();
        // A small input fills next to nothing of a window or of a download's ranges.
        let is_small = self.length.is_some_and(|length| length <= MB as u64);
        if !is_small {
            self.source.add_to(workload);
        }
    }

    /// Whether a row after the sample could be evidence against its structure, or against a code
    /// page that has been guessed or may yet be.
    pub fn may_be_overturned(&self, layout: &Layout) -> bool {
        let format = &self.structure.format;
        let is_checked = |&charset: &Charset| CodePageCheck::new(charset).is_some();
        let has_open_encoding = layout.encoding.is_none()
            && matches!(format, Format::Delimited(_))
            && self.charset.get().is_none_or(is_checked);
        format.may_be_overturned() || has_open_encoding
    }

    /// Opens the text in which rows are found.
    pub fn open_text(&self, options: &SourceOptions) -> Result<InputText> {
        self.source.open(&SourceOptions {
            transcode: self.transcode,
            ..options.clone()
        })
    }

    /// Whether it is read in place, rather than as a stream.
    pub fn is_file(&self) -> bool {
        self.source.is_file(self.transcode)
    }

    /// The encoding that it is stored in, as far as it has been read.
    pub fn encoding(&self) -> Charset {
        self.transcode.unwrap_or(self.text_charset())
    }

    /// The encoding of the text in which rows are found, with ASCII taken for UTF-8.
    pub(super) fn text_charset(&self) -> Charset {
        self.charset.get().copied().unwrap_or(Charset::Utf8)
    }

    /// The options that say how this input is cut into rows and fields, for `fastetl sniff`.
    /// `given` is the user's layout.
    pub fn detected_layout(&self, given: &Layout) -> Layout {
        let structure = &self.structure;
        let mut detected = Layout {
            // Text that has been ASCII so far could be in any encoding.
            encoding: self.charset.get().map(|_| self.encoding().name().into()),
            header: Some(structure.header_rows > 0),
            header_rows: Some(structure.header_rows).filter(|&rows| rows > 1),
            skip: Some(structure.skip),
            ..Layout::default()
        };
        structure.format.describe(given, &mut detected);
        detected
    }
}

/// The steps of detection for one input. Some replace the sample with a longer or a decoded one.
struct InputDetector<'a> {
    source: &'a Source,
    layout: &'a Layout,
    max_row_size: usize,
    sample: InputSample<'a>,
    /// The encoding of the sample, or `None` if it is all ASCII.
    charset: Option<Charset>,
    /// Set if the records are not lines.
    framing: Option<DetectedFraming>,
}

impl<'a> InputDetector<'a> {
    /// Takes a sample of the stored bytes, and detects what must be known before they are decoded.
    fn new(
        source: &'a Source,
        layout: &'a Layout,
        evidence: &'a [Evidence],
        max_row_size: usize,
    ) -> Result<Self> {
        let mut sample = InputSample::read(source, None)?;
        sample.evidence = evidence;
        fixed::skip_file_margins(layout, &mut sample)?;
        let charset = encoding::detect(layout, &sample)?;
        log_charset(&sample, charset);
        Ok(Self {
            source,
            layout,
            max_row_size,
            framing: fixed::detect_framing(layout, &sample, charset.value)?,
            sample,
            charset: charset.value,
        })
    }

    fn run(&mut self) -> Result<InputStructure> {
        let has_records = self.framing.is_some();
        if let Some(charset) = self.charset
            && encoding::needs_transcoding(charset, self.layout, has_records, &self.sample.bytes)
        {
            self.transcode(charset, "rows cannot be found in this encoding's bytes")?;
        }
        let structure = self.detect_structure()?;
        // A delimiter such as `§` is searched for as UTF-8, and a code page has another byte for
        // it.
        if let Some(charset) = self.charset
            && charset.is_single_byte()
            && charset != Charset::Ascii
            && !structure.format.has_ascii_syntax()
        {
            self.transcode(charset, "the delimiter or the comment prefix is not ASCII")?;
            return self.detect_structure();
        }
        Ok(structure)
    }

    /// Takes the sample again, decoded from `charset` to UTF-8.
    fn transcode(&mut self, charset: Charset, reason: &str) -> Result<()> {
        log_decision!(self.sample.file, "decoding", "as one stream", reason);
        let evidence = self.sample.evidence;
        self.sample = InputSample::read(self.source, Some(charset))?;
        self.sample.evidence = evidence;
        fixed::skip_file_margins(self.layout, &mut self.sample)?;
        self.charset = Some(Charset::Utf8);
        Ok(())
    }

    fn detect_structure(&mut self) -> Result<InputStructure> {
        self.sample.skip_bom();
        self.check_has_table()?;
        if self.framing.is_none() && !self.sample.is_complete {
            self.extend_sample_to_first_row()?;
        }
        let charset = self.charset.unwrap_or(Charset::Utf8);
        Format::detect(self.layout, &self.sample, charset, self.framing.as_ref())
    }

    /// Fails for an empty input, and for JSON or XML unless the layout says that it is a table.
    fn check_has_table(&self) -> Result<()> {
        let layout = self.layout;
        let bytes = &self.sample.bytes;
        let is_blank = self.sample.is_complete && bytes.trim_ascii().is_empty();
        if bytes.is_empty() || (is_blank && !fixed::has_binary_fields(layout)) {
            return Err(
                Error::data("the input is empty").with_help("it needs at least a header or a row")
            );
        }
        if layout.delimiter.is_none() && layout.skip.is_none() && !is_fixed(layout) {
            check_not_markup(bytes)?;
        }
        Ok(())
    }

    /// The skipped lines, the header and the first row may not fit in the sample. What it gains may
    /// be the first text that shows the encoding.
    fn extend_sample_to_first_row(&mut self) -> Result<()> {
        let skip = self.layout.skip.unwrap_or(0);
        let header_rows = self.layout.header_rows.unwrap_or(1);
        let lines = skip.saturating_add(header_rows).saturating_add(1);
        self.sample.extend_to_lines(lines, self.max_row_size)?;
        self.sample.extend_past_preamble()?;
        if self.charset.is_none() {
            let guess = encoding::guess_from_characters(&self.sample);
            if guess.value.is_some() {
                log_charset(&self.sample, guess);
            }
            self.charset = guess.value;
        }
        Ok(())
    }
}

fn count_lines_above(
    structure: &InputStructure,
    sample: &InputSample,
    layout: &Layout,
) -> LineCounts {
    if structure.format.counts_records() {
        return LineCounts {
            title: structure.skip as u64,
            header: structure.header_rows as u64,
            ..LineCounts::default()
        };
    }
    let length = (structure.data_start as usize).saturating_sub(sample.offset);
    let above = &sample.bytes[..length.min(sample.bytes.len())];
    LineCounts::above_rows(above, structure.skip, layout.comment.as_deref())
}

fn log_charset(sample: &InputSample, charset: Decision<Option<Charset>>) {
    log_decision!(
        sample.file,
        "encoding",
        charset.value.map_or("ASCII so far", Charset::name),
        charset.reason,
        sample_bytes = sample.bytes.len()
    );
}

fn check_column_count(structure: &InputStructure, layout: &Layout) -> Result<()> {
    let max_columns = layout.max_columns.unwrap_or(DEFAULT_MAX_COLUMNS);
    if structure.names.len() <= max_columns {
        return Ok(());
    }
    let found = grouped(structure.names.len() as u64);
    let limit = grouped(max_columns as u64);
    let message = format!("the row has {found} columns, more than the limit of {limit}");
    Err(Error::data(message)
        .at_line(structure.skip as u64 + 1)
        .with_help("check the delimiter, or raise the limit with --max-columns"))
}
