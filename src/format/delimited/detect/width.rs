//! Decides how many fields a row has, and notices a file that is fixed-width rather than delimited.

use super::parsed_sample::{ParsedSample, SampleRow, SampleText};
use super::{DetectedTable, is_ragged};
use crate::format::delimited::Delimiter;
use crate::format::fixed::detect::widths::AlignedSample;
use crate::layout::Layout;

impl DetectedTable {
    /// Makes `names` as long as a row is wide. `body` has the rows below the header.
    pub(super) fn set_width(&mut self, parsed: &ParsedSample, body: &[SampleRow], given: &Layout) {
        if is_ragged(given) {
            let width = self.names.len().max(widest(body).unwrap_or(0));
            self.names.resize(width, String::new());
            return;
        }
        if self.header_rows == 0 {
            self.names = vec![String::new(); width_without_header(parsed, body, given)];
        }
        // `# year level` above `1990 11`
        if parsed.dialect.delimiter == Delimiter::Whitespace
            && self.names.first().is_some_and(|name| name == "#")
            && body
                .first()
                .is_some_and(|row| row.width() + 1 == self.names.len())
        {
            self.names.remove(0);
        }
        self.detect_trailing_delimiter(parsed, body);
    }

    /// Some programs end each row with a delimiter, which opens no column.
    fn detect_trailing_delimiter(&mut self, parsed: &ParsedSample, body: &[SampleRow]) {
        let width = self.names.len();
        let rows_of = |width| body.iter().filter(move |row| row.width() == width);
        let all_end_in_delimiter = |width| rows_of(width).all(|row| parsed.ends_in_delimiter(row));
        let wider_rows = rows_of(width + 1).count();
        let last_is_unnamed = width > 1 && self.names[width - 1].trim().is_empty();
        if last_is_unnamed && wider_rows == 0 && all_end_in_delimiter(width) {
            // `a,b,` above `1,2,`
            self.names.pop();
            self.trailing_delimiter = true;
        } else if wider_rows > rows_of(width).count() {
            // `a,b` above `1,2,`
            self.trailing_delimiter = all_end_in_delimiter(width + 1);
        }
    }
}

fn widest(rows: &[SampleRow]) -> Option<usize> {
    rows.iter().map(SampleRow::width).max()
}

/// The width of most rows, or else that of the first. With `--pad-rows` it is that of the widest.
fn width_without_header(parsed: &ParsedSample, body: &[SampleRow], given: &Layout) -> usize {
    if given.pad_rows == Some(true)
        && let Some(width) = widest(body)
    {
        return width;
    }
    if parsed.regular_rows().count() * 2 > body.len() {
        return parsed.width;
    }
    let first = body.iter().find(|row| !row.has_unclosed_quote);
    first.map_or(1, SampleRow::width)
}

/// `New York   12` above `Lima        7`: the lines of `sample` are padded into columns, and the
/// dialect of `parsed` does not explain that.
pub fn looks_fixed_width(sample: SampleText, parsed: &ParsedSample) -> bool {
    let dialect = &parsed.dialect;
    // A comma and a space may lie in every name of a report, but bars are drawn between its
    // columns.
    let delimiter_may_be_text = match &dialect.delimiter {
        Delimiter::Whitespace => true,
        Delimiter::Text(text) => dialect.skip_space && !text.contains(&b'|'),
    };
    if parsed.width > 1 && !delimiter_may_be_text {
        return false;
    }
    let aligned = AlignedSample::new(&sample.text[sample.start..], sample.is_complete);
    let explained_columns = if dialect.skip_space { parsed.width } else { 1 };
    aligned.is_mostly_padded()
        && ((parsed.width == 1 && aligned.has_equally_long_lines())
            || aligned.count_columns() > explained_columns)
}
