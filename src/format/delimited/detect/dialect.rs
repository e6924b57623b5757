//! Detects the dialect: starts from what the options and the file state, and guesses the rest.

use std::ops::Range;

use super::delimiter::{self, DelimiterChoice};
use super::parsed_sample::{Extent, ParsedSample, SampleText};
use super::{comments, is_ragged, preamble, quoting};
use crate::error::Result;
use crate::format::decision::GIVEN;
use crate::format::delimited::{Delimiter, Dialect};
use crate::format::line_kind::reads_as_comment;
use crate::format::lines::{after_lines, line_end};
use crate::layout::Layout;

/// What is known of a sample's dialect before any row is parsed.
pub struct DialectDetector<'a> {
    /// It starts below the lines that `--skip` leaves out, or else below a `sep=` line.
    pub sample: SampleText<'a>,
    given: &'a Layout,
    /// What the options give, and defaults for the rest.
    base: Dialect,
    /// Why the delimiter of `base` needs no guess, if it needs none.
    delimiter_reason: Option<&'static str>,
}

impl<'a> DialectDetector<'a> {
    /// Fails if the options give a dialect that cannot be read.
    pub fn new(text: &'a [u8], is_complete: bool, given: &'a Layout) -> Result<Self> {
        let mut base = Dialect::from_layout(given)?;
        let mut delimiter_reason = given.delimiter.is_some().then_some(GIVEN);
        let mut skip = given.skip;
        if let Some(stated) = parse_sep_line(text) {
            let stated = base.with_delimiter(stated);
            if delimiter_reason.is_none() && !stated.is_ambiguous() {
                base = stated;
                delimiter_reason = Some("the sep= line names it");
            }
            skip = skip.or(Some(1));
        }
        let sample = SampleText {
            text,
            start: after_lines(text, skip.unwrap_or(0)),
            is_complete,
        };
        Ok(Self {
            sample,
            given,
            base,
            delimiter_reason,
        })
    }

    /// Whether the options or the file state the delimiter.
    pub fn knows_delimiter(&self) -> bool {
        self.delimiter_reason.is_some()
    }

    /// Parses the sample in the dialect that fits it best.
    pub fn detect(&self) -> DelimiterChoice<'a> {
        let given = self.given;
        let guesses_comments = given.records.is_empty() && self.base.comment.is_none();
        let mut choice = if guesses_comments && given.skip.is_none() {
            self.detect_below_hash_lines()
        } else {
            self.detect_from(self.sample.start)
        };
        if given.skip.is_none() && !is_ragged(given) && given.header != Some(false) {
            choice = self.detect_below_preamble(&choice.parsed).unwrap_or(choice);
        }
        if guesses_comments && given.comment.is_none() && !is_ragged(given) {
            comments::remove_comments(&mut choice.parsed);
        }
        choice
    }

    /// Lines such as `# it's "new", today` at the top would mislead the guess. So the dialect is
    /// detected from the rows below them, and then shows which of them are rows after all.
    fn detect_below_hash_lines(&self) -> DelimiterChoice<'a> {
        let hash_lines = comments::leading_hash_lines(self.sample);
        let Some(last_line) = hash_lines.last() else {
            return self.detect_from(self.sample.start);
        };
        let below = self.detect_from(last_line.end);
        if let Some(start) = comments::find_table_start(&hash_lines, &below.parsed) {
            return self.detect_from(start);
        }
        // With next to nothing below them, the `#` lines may be the table themselves.
        let rows_below = below.parsed.rows.len();
        if rows_below <= 1 || below.parsed.width == 1 {
            let is_data = |line: &&Range<usize>| !reads_as_comment(&self.sample.text[line.start..]);
            let data_lines = hash_lines.iter().rev().take_while(is_data);
            if data_lines.clone().count() > rows_below.max(1)
                && let Some(first) = data_lines.last()
            {
                return self.detect_from(first.start);
            }
        }
        if rows_below == 0 {
            return self.detect_from(self.sample.start);
        }
        below
    }

    /// The table further down, if the rows of `parsed` are only a preamble to it.
    fn detect_below_preamble(&self, parsed: &ParsedSample) -> Option<DelimiterChoice<'a>> {
        let candidates = preamble::candidate_headers(parsed).into_iter();
        candidates
            .map(|start| self.detect_from(start))
            .find(|below| preamble::is_table_below_preamble(&below.parsed, parsed.sample.start))
    }

    /// Detects the dialect of the text from the offset `start` on.
    fn detect_from(&self, start: usize) -> DelimiterChoice<'a> {
        let given = self.given;
        let sample = SampleText {
            start,
            ..self.sample
        };
        let mut choice = match self.delimiter_reason {
            Some(reason) => DelimiterChoice {
                parsed: quoting::parse_best(sample, self.base.clone(), given, Extent::FirstRows),
                reason,
                candidates: Vec::new(),
            },
            None => delimiter::choose(sample, &self.base, given),
        };
        let parsed = &mut choice.parsed;
        // The first escaped quote may come long after the rows that settle the delimiter.
        if given.escape.is_none()
            && parsed.dialect.escape.is_none()
            && quoting::has_possible_escape(&sample.text[parsed.end()..], &parsed.dialect)
        {
            *parsed = quoting::parse_best(sample, parsed.dialect.clone(), given, Extent::AllRows);
        }
        if given.skip_space.is_none()
            && !parsed.dialect.skip_space
            && quoting::has_space_after_every_delimiter(parsed)
        {
            let mut dialect = parsed.dialect.clone();
            dialect.skip_space = true;
            *parsed = ParsedSample::new(sample, dialect, Extent::FirstRows);
        }
        choice
    }
}

/// The delimiter that a first line such as `sep=;` names, as Excel reads it. A spreadsheet that
/// saves the file again may quote or pad that line, as in `"sep=;",,`.
pub fn parse_sep_line(text: &[u8]) -> Option<Delimiter> {
    const KEY: &[u8] = b"sep=";
    let text = text.strip_prefix(b"\"").unwrap_or(text);
    let (key, rest) = text.split_at_checked(KEY.len())?;
    if !key.eq_ignore_ascii_case(KEY) {
        return None;
    }
    let value = str::from_utf8(&rest[..line_end(rest, 0)?]).ok()?;
    let delimiter = value.chars().next()?;
    let rest_is_padding = value.chars().all(|c| c == delimiter || "\" ,;".contains(c));
    rest_is_padding.then(|| Delimiter::Text(delimiter.to_string().into()))
}
