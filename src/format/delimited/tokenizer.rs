//! Fills a grid with the rows of a delimited block.
//!
//! A block is *regular* if every line is a row of the right width, every quote is where one
//! belongs, and it has no comments, nor escapes that could hide a separator. The fast
//! `separator_index` serves those blocks, and any other is read again by the `row_reader`.

use memchr::{memchr, memchr_iter};

use super::Delimited;
use super::escapes::EscapeSurvey;
use super::line_filter::{LineFilter, LineRole};
use super::row_reader::{ParsedLine, RawField, RowReader};
use super::separator_index::{IndexCounts, IndexSeparators};
use crate::column::{Arena, Span};
use crate::format::grid::{CellContents, FieldIndex, Grid, TokenizeError};
use crate::format::lines::{after_line_end, count_line_ends, last_line_end};
use crate::format::{Block, Consumed};
use crate::simd::Kernel;

/// Short rows are padded, so without a limit a block of them could take far more memory than its
/// text.
const MAX_CELLS: usize = 1 << 20;

impl Delimited {
    /// Adds the rows of `block` to `grid`, which is empty.
    pub fn tokenize(
        &self,
        kernel: Kernel,
        text: &mut Arena,
        block: Block,
        grid: &mut Grid,
    ) -> Consumed {
        self.tokenize_regular(kernel, &text.bytes()[..block.len], block, grid)
            .unwrap_or_else(|| self.tokenize_exactly(text, block, grid))
    }

    /// Returns `None` if the block is not regular, or the dialect is not one that can be indexed.
    pub(super) fn tokenize_regular(
        &self,
        kernel: Kernel,
        text: &[u8],
        block: Block,
        grid: &mut Grid,
    ) -> Option<Consumed> {
        let dialect = &self.dialect;
        let &[delimiter] = dialect.delimiter.as_text()? else {
            return None;
        };
        if dialect.skip_space && (delimiter == b' ' || dialect.quote == Some(b' ')) {
            return None;
        }
        // The very last byte is left out: if it is a CR, its LF may be still to come.
        let usable = text.len().saturating_sub(usize::from(!block.is_last));
        let lines = &text[..=last_line_end(&text[..block.stop.min(usable)])?];
        let escapes = self.survey_regular_escapes(text, lines.len())?;
        let counts = match dialect.skip_space {
            true => self.index::<true>(kernel, lines, delimiter, grid),
            false => self.index::<false>(kernel, lines, delimiter, grid),
        };
        let width = self.separators_per_row();
        if counts.stray_quotes || counts.rows == 0 || counts.separators < counts.rows * width {
            return None;
        }
        let rows_end = self.push_indexed_rows(text, delimiter, counts.rows, grid)?;
        if !LineFilter::new(self).passes_all(text, &grid.rows) {
            return None;
        }
        grid.width = width;
        grid.field_index = FieldIndex::Separators(CellContents {
            doubled_quotes: counts.doubled_quotes,
            escapes: escapes.has_escapes,
            markers: dialect.markers.may_be_in(lines, counts.doubled_quotes),
        });
        find_quoted_columns(grid, lines, dialect.quote, &counts);
        // The last lines may lie inside the quotes of a row that ends in the next block.
        let unfinished_lines = lines.get(rows_end..).map_or(0, count_line_ends);
        Some(Consumed {
            bytes: rows_end,
            lines: counts.lines - unfinished_lines,
        })
    }

    fn index<const SKIPS_SPACE: bool>(
        &self,
        kernel: Kernel,
        text: &[u8],
        delimiter: u8,
        grid: &mut Grid,
    ) -> IndexCounts {
        kernel.run(IndexSeparators::<SKIPS_SPACE> {
            text,
            delimiter,
            quote: self.dialect.quote,
            offsets: &mut grid.separators,
        })
    }

    /// The escapes in the first `length` bytes of `text`, or `None` if the index would take text
    /// there for a separator.
    fn survey_regular_escapes(&self, text: &[u8], length: usize) -> Option<EscapeSurvey> {
        let dialect = &self.dialect;
        let lines = &text[..length];
        let Some(escape) = dialect.escape else {
            return Some(EscapeSurvey::default());
        };
        if !dialect.escape_style.has_sequences() {
            return memchr(escape, lines).is_none().then(EscapeSurvey::default);
        }
        let is_lone = |at: usize| text.get(at + 1) != Some(&b'\n');
        if dialect.keeps_lone_returns() && memchr_iter(b'\r', lines).any(is_lone) {
            return None;
        }
        Some(dialect.survey_escapes(lines)).filter(|survey| !survey.affects_rows)
    }

    /// Cuts the grid's separators into `rows` rows, and returns where the next row starts. Returns
    /// `None` if one of them is not regular.
    #[inline(always)]
    fn push_indexed_rows(
        &self,
        text: &[u8],
        delimiter: u8,
        rows: usize,
        grid: &mut Grid,
    ) -> Option<usize> {
        let width = self.separators_per_row();
        let mut start = 0;
        for separators in grid.separators.chunks_exact(width).take(rows) {
            let end = separators[width - 1] as usize;
            // There are as many line ends as rows. So if each row's last separator is a line end,
            // no other separator is, and every row has the right width.
            let has_wrong_width = text[end] == delimiter;
            if has_wrong_width || end == start {
                return None;
            }
            let has_extra_field =
                self.trailing_delimiter && separators[width - 2] + 1 != end as u32;
            if has_extra_field || self.dialect.is_comment(&text[start..]) {
                return None;
            }
            grid.rows.push(Span::new(start, end));
            start = after_line_end(text, end);
        }
        Some(start)
    }

    /// Fills `grid` with the rows of `block`, whatever they are like, one row at a time.
    pub fn tokenize_exactly(&self, text: &mut Arena, block: Block, grid: &mut Grid) -> Consumed {
        grid.clear();
        grid.field_index = FieldIndex::Spans;
        grid.width = self.width;
        let reader = RowReader::new(&self.dialect);
        let input = &text.bytes()[..block.len];
        let mut tokenizer = ExactTokenizer {
            format: self,
            reader: &reader,
            text: input,
            is_last: block.is_last,
            escaped: Vec::new(),
        };
        let filter = LineFilter::new(self);
        let mut start = 0;
        while start < block.stop.min(input.len()) && grid.spans.len() < MAX_CELLS {
            let end = match filter.role(input, start, block.is_last) {
                LineRole::Text { start } => tokenizer.push_line(start, grid),
                LineRole::Null { end } => {
                    grid.spans.push(Span::default());
                    grid.rows.push(Span::new(start, end));
                    Some(end)
                }
                LineRole::Skipped { end } => Some(end),
                LineRole::Incomplete => None,
            };
            let Some(end) = end else {
                break;
            };
            start = after_line_end(input, end);
        }
        let consumed = Consumed {
            bytes: start,
            lines: count_line_ends(&input[..start]),
        };
        // Unescaped values are appended to the text, which can change only once it has been read.
        for (index, field) in tokenizer.escaped {
            let span = grid.spans[index];
            grid.spans[index] = text.rewrite(span, span.len(), |raw, out| {
                reader.unescape(raw, field.quoted, out)
            });
        }
        consumed
    }
}

/// Reads the lines of one block into a grid's `spans`.
struct ExactTokenizer<'a> {
    format: &'a Delimited,
    reader: &'a RowReader<'a>,
    text: &'a [u8],
    is_last: bool,
    /// The fields that need unescaping, each with the index of its span.
    escaped: Vec<(usize, RawField)>,
}

impl ExactTokenizer<'_> {
    /// Adds the line at `start` to `grid` if it is a row, padded or cut to the grid's width.
    /// Returns where the line ends, or `None` if the block ends first.
    #[inline(always)]
    fn push_line(&mut self, start: usize, grid: &mut Grid) -> Option<usize> {
        let width = self.format.width;
        let first_span = grid.spans.len();
        let mut ends_empty = false;
        let mut misquoted = 0;
        let line = self.reader.read(self.text, start, self.is_last, |field| {
            misquoted += u64::from(field.misquoted);
            ends_empty = field.start == field.end && !field.quoted;
            if grid.spans.len() < first_span + width {
                let value = self.format.dialect.markers.value(self.text, field);
                if let Some(field) = value.filter(|field| field.escaped) {
                    self.escaped.push((grid.spans.len(), field));
                }
                grid.spans.push(value_span(value));
            }
        });
        let may_be_trailing = self.format.trailing_delimiter && ends_empty;
        let fits = |fields| fields == width || (may_be_trailing && fields == width + 1);
        let end = match line {
            ParsedLine::Row { end, fields } if fits(fields) => {
                grid.misquoted_fields += misquoted;
                end
            }
            ParsedLine::Row { end, fields } if !is_blank(&self.text[start..end]) => {
                let error = TokenizeError::FieldCount(fields);
                grid.errors.push((grid.rows.len(), error));
                end
            }
            ParsedLine::Unclosed { quote, end } => {
                self.discard_fields(first_span, grid);
                let error = TokenizeError::UnclosedQuote(quote);
                grid.errors.push((grid.rows.len(), error));
                end
            }
            ParsedLine::Skipped { end } if self.has_other_names(start, end) => {
                grid.errors
                    .push((grid.rows.len(), TokenizeError::OtherNames));
                end
            }
            ParsedLine::Row { end, .. } | ParsedLine::Skipped { end } => {
                self.discard_fields(first_span, grid);
                return Some(end);
            }
            ParsedLine::Incomplete => {
                self.discard_fields(first_span, grid);
                return None;
            }
        };
        grid.spans.resize(first_span + width, Span::default());
        grid.rows.push(Span::new(start, end));
        Some(end)
    }

    /// Whether the comment from `start` to `end` gives the rows below it other columns.
    fn has_other_names(&self, start: usize, end: usize) -> bool {
        let names_line = self.format.names_line.as_ref();
        names_line.is_some_and(|names| names.is_contradicted_by(&self.text[start..end]))
    }

    /// Takes back the fields from `first_span` on.
    #[inline(always)]
    fn discard_fields(&mut self, first_span: usize, grid: &mut Grid) {
        grid.spans.truncate(first_span);
        let is_kept = |(index, _): &(usize, RawField)| *index < first_span;
        self.escaped.truncate(self.escaped.partition_point(is_kept));
    }
}

/// The span of a null ends at 0, so that of an empty string at the block's start is moved.
#[inline(always)]
fn value_span(value: Option<RawField>) -> Span {
    match value {
        None => Span::default(),
        Some(field) if field.end == 0 => Span::new(1, 1),
        Some(field) => Span::new(field.start, field.end),
    }
}

fn is_blank(line: &[u8]) -> bool {
    line.iter().all(|byte| matches!(byte, b' ' | b'\t'))
}

/// Updates which of the grid's columns may have quoted fields.
///
/// Most columns never have one, and need not be searched for quotes when they are extracted. If the
/// columns that had quotes before account for all quoted fields of this block, the others have
/// none.
fn find_quoted_columns(grid: &mut Grid, text: &[u8], quote: Option<u8>, counts: &IndexCounts) {
    let width = grid.width;
    let may_be_quoted = &mut grid.may_be_quoted;
    may_be_quoted.resize(width, false);
    let Some(quote) = quote else {
        return;
    };
    if counts.quoted_fields == 0 || !may_be_quoted.contains(&false) {
        return;
    }
    // To count the quotes of most columns would take longer than to search the others.
    if 2 * counts.quoted_fields > counts.separators {
        return may_be_quoted.fill(true);
    }
    let separators = &grid.separators[..counts.separators];
    let (in_rows, in_unfinished_row) = separators.split_at(grid.rows.len() * width);
    let follows_quote = |end: &&u32| **end > 0 && text[**end as usize - 1] == quote;
    let count_in_column = |column: usize| {
        let ends = in_rows[column..].iter().step_by(width);
        ends.filter(follows_quote).count()
    };

    let known_columns = (0..width).filter(|&column| may_be_quoted[column]);
    let mut accounted_for: usize = known_columns.map(count_in_column).sum();
    accounted_for += in_unfinished_row.iter().filter(follows_quote).count();
    // The block's last line end may lie inside one more quoted field.
    let last_separator = separators[separators.len() - 1] as usize;
    accounted_for += usize::from(text[last_separator..].contains(&quote));
    if accounted_for == counts.quoted_fields {
        return;
    }
    for (column, may_be_quoted) in may_be_quoted.iter_mut().enumerate() {
        *may_be_quoted = *may_be_quoted || count_in_column(column) > 0;
    }
}
