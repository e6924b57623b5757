//! Reads a sample as one variant of a writer would have written it.

use super::super::dialect::parse_sep_line;
use super::super::parsed_sample::{Extent, ParsedSample, SampleText};
use super::super::{DetectedTable, detect_table};
use super::{WrittenTable, directives, headers, sample_signs};
use crate::error::Result;
use crate::format::decision::Decision;
use crate::format::delimited::habits::{Habits, HeaderStyle, Variant};
use crate::format::delimited::signs::{Sign, Signs};
use crate::format::delimited::{Dialect, NamesLine};
use crate::format::lines::{DOS_END_OF_FILE, after_lines};
use crate::layout::{Layout, Writer};

/// All that a writer is recognised from.
pub struct WriterSample<'a> {
    pub text: &'a [u8],
    is_complete: bool,
    pub given: &'a Layout,
    /// The signs that were found after the sample.
    pub late_signs: Signs,
}

impl<'a> WriterSample<'a> {
    pub fn new(
        mut text: &'a [u8],
        is_complete: bool,
        given: &'a Layout,
        late_signs: Signs,
    ) -> Self {
        if is_complete {
            text = text.strip_suffix(&[DOS_END_OF_FILE]).unwrap_or(text);
        }
        Self {
            text,
            is_complete,
            given,
            late_signs,
        }
    }

    /// Detects whatever `layout` leaves open, with no regard to writers.
    pub fn detect(&self, layout: &Layout) -> Result<DetectedTable> {
        detect_table(self.text, self.is_complete, layout)
    }

    /// Parses the text from the offset `start` on.
    pub fn parse(&self, start: usize, dialect: &Dialect, extent: Extent) -> ParsedSample<'a> {
        let text = SampleText {
            text: self.text,
            start,
            is_complete: self.is_complete,
        };
        ParsedSample::new(text, dialect.clone(), extent)
    }

    /// The offset below the lines that `--skip` leaves out.
    pub fn start(&self) -> usize {
        after_lines(self.text, self.given.skip.unwrap_or(0))
    }

    pub fn has_sep_line(&self) -> bool {
        parse_sep_line(self.text).is_some()
    }

    /// Whether the options say that cells with this sign are to stay as they are written.
    pub fn ignores(&self, sign: Sign) -> bool {
        match sign {
            Sign::DumpNull | Sign::NullValue => !self.given.allows_null_marker("\\N"),
            Sign::BareNa => !self.given.allows_null_marker("NA"),
            Sign::TextFormula | Sign::LetterEscape | Sign::EndOfData => {
                self.given.raw == Some(true)
            }
            _ => false,
        }
    }

    /// Whether the first rows of `table` have quotes around all their text, as R's do.
    pub fn quotes_its_text(&self, table: &DetectedTable) -> bool {
        if !self.text.contains(&b'"') {
            return false;
        }
        // With the wrong escape, only the rows above the first escaped quote can be judged.
        let rows = self.parse(table.data_start, &table.dialect, Extent::FirstRows);
        let first_fields = rows.rows.first().map_or(&[][..], |row| rows.fields(row));
        let is_bare_text = |&field| sample_signs::is_bare_text(self.text, field);
        self.text[self.start()..].starts_with(b"\"") || !first_fields.iter().any(is_bare_text)
    }

    /// The signs that the sample lacks, and that would change how `table` is read.
    pub fn awaited_signs(&self, table: &DetectedTable) -> Signs {
        let dialect = &table.dialect;
        let header_style = Habits::of(dialect.writer).header;
        if self.is_complete || matches!(header_style, HeaderStyle::Directive(_)) {
            return Signs::default();
        }
        let has_escape = dialect.escape.is_some();
        let has_quotes = dialect.quote == Some(b'"');
        let has_writer = dialect.writer != Writer::None;
        let lacks_null = dialect.markers.null.is_none();
        let may_be_r = || {
            let rows = self.parse(table.data_start, dialect, Extent::AllRows);
            !sample_signs::of_cells(&rows).has(Sign::BareText)
        };
        // Whoever declares the types may mean the input to be read only once.
        let is_declared = !self.given.columns.is_empty() || !self.given.types.is_empty();
        let may_be_dump =
            !has_writer && !is_declared && table.header_rows == 0 && dialect.delimiter.is(b"\t");
        let signs = [
            (Sign::DumpNull, lacks_null && !table.has_warned_of_nulls()),
            (Sign::NullValue, may_be_dump),
            (
                Sign::LetterEscape,
                may_be_dump && !self.text.contains(&b'\\'),
            ),
            (
                Sign::OddQuotes,
                may_be_dump && has_quotes && !self.text.contains(&b'"'),
            ),
            (
                Sign::ForeignEscape,
                header_style == HeaderStyle::Seldom && has_escape,
            ),
            (Sign::EscapedQuote, has_quotes && !has_escape),
            (Sign::TextFormula, has_quotes && !has_writer),
            (
                Sign::BareNa,
                lacks_null && self.quotes_its_text(table) && may_be_r(),
            ),
        ];
        let mut awaited = Signs::default();
        for (sign, matters) in signs {
            awaited.add_if(
                sign,
                matters && !self.late_signs.has(sign) && !self.ignores(sign),
            );
        }
        awaited
    }
}

/// The sample, as one dialect reads it.
pub struct Trial<'a> {
    pub table: DetectedTable,
    /// All of the sample's rows below the header.
    pub body: ParsedSample<'a>,
    pub signs: Signs,
    /// How many of those rows have the wrong width, plus how many fields are misquoted.
    pub irregularities: usize,
    names_line: Option<NamesLine>,
}

impl<'a> Trial<'a> {
    pub fn of_table(sample: &WriterSample<'a>, table: DetectedTable) -> Self {
        let body = sample.parse(table.data_start, &table.dialect, Extent::AllRows);
        let width = table.names.len();
        let widths = width..=width + usize::from(table.trailing_delimiter);
        let rows = body.rows.iter();
        let irregular_rows = rows.filter(|row| !widths.contains(&row.width())).count();
        Self {
            signs: sample_signs::of_table(sample, &table, &body),
            irregularities: irregular_rows + body.count_misquoted_fields(),
            names_line: None,
            table,
            body,
        }
    }

    /// What the options give takes the place of the variant's own habits.
    pub fn of_variant(sample: &WriterSample<'a>, variant: &Variant) -> Result<Self> {
        let mut layout = sample.given.clone();
        layout.dialect = Some(variant.writer);
        layout.quote = layout.quote.or(variant.quote.map(Into::into));
        layout.escape = layout.escape.or(Some(variant.escape.into()));

        let mut names_line = None;
        let (table, sign) = match Habits::of(variant.writer).header {
            HeaderStyle::Ordinary => (sample.detect(&layout)?, None),
            HeaderStyle::Seldom => (headers::detect_dump(sample, layout)?, None),
            HeaderStyle::RowNames => headers::detect_with_row_names(sample, layout)?,
            HeaderStyle::Levels => headers::detect_with_levels(sample, layout)?,
            HeaderStyle::Directive(directive) => {
                let (table, line) = directives::detect(sample, layout, directive)?;
                names_line = line;
                let is_described = names_line.is_some() && directives::fit_rows(sample, &table);
                (table, is_described.then_some(Sign::Directives))
            }
        };
        let mut trial = Self::of_table(sample, table);
        trial.names_line = names_line;
        if let Some(sign) = sign {
            trial.signs.add_if(sign, true);
        }
        // The sample cannot show that the rows after it are irregular without the escape.
        let lacks_escape = trial.table.dialect.escape.is_none();
        trial.irregularities += usize::from(lacks_escape && trial.signs.has(Sign::EscapedQuote));
        Ok(trial)
    }

    /// Whether it explains the rows as well as `plain`, which was detected without a writer. Any
    /// text is regular as one column, so that does not count.
    pub fn is_as_regular_as(&self, plain: Option<&Trial>) -> bool {
        let Some(plain) = plain else {
            return self.irregularities == 0;
        };
        let loses_columns = self.table.names.len() == 1 && plain.table.names.len() > 1;
        self.irregularities <= plain.irregularities && !loses_columns
    }

    /// Whether it explains rows that `plain` leaves irregular, merged or in one column.
    pub fn is_more_regular_than(&self, plain: &Trial) -> bool {
        let gains_columns = plain.table.names.len() == 1 && self.table.names.len() > 1;
        let gains_rows = self.irregularities == 0 && self.body.rows.len() > plain.body.rows.len();
        self.irregularities < plain.irregularities || gains_columns || gains_rows
    }

    /// Whether every backslash in its bare cells is an escape, with rows as regular as `other`'s.
    pub fn has_bare_escapes(&self, other: &Trial) -> bool {
        self.irregularities <= other.irregularities && sample_signs::has_bare_escapes(&self.body)
    }

    pub fn into_table(self, writer: Decision<Writer>, awaited_signs: Signs) -> WrittenTable {
        WrittenTable {
            table: self.table,
            writer,
            names_line: self.names_line,
            awaited_signs,
        }
    }
}
