//! Lays rows out as a text table.
//!
//! On a terminal the table is fitted to the window: a value that is cut ends in `…`, and a last
//! line counts the columns left out. In a pipe or a file, every column and value is whole. Control
//! characters are always escaped.

use arrow_array::RecordBatch;
use arrow_schema::{DataType, Schema};
use console::{Style, Term};
use unicode_width::{UnicodeWidthChar, UnicodeWidthStr};

use crate::error::Result;
use crate::show;
use crate::wording::{counted, printable};

/// The spaces between columns.
const GAP: usize = 2;
/// No column is cut to less than this to make room for more columns.
const MIN_CUT_WIDTH: usize = 24;
/// One huge value must not get every other row padded to its width.
const MAX_PADDED_WIDTH: usize = 120;
const NULL: &str = "null";

/// What a column holds, which decides its alignment and its colour.
#[derive(Clone, Copy, PartialEq)]
pub enum CellStyle {
    Text,
    Number,
    Time,
}

impl CellStyle {
    /// The style for values of `data_type`.
    pub fn of(data_type: &DataType) -> Self {
        if data_type.is_numeric() {
            Self::Number
        } else if data_type.is_temporal() {
            Self::Time
        } else {
            Self::Text
        }
    }
}

/// One column of text that is safe to print.
pub struct TableColumn {
    title: String,
    style: CellStyle,
    cells: Vec<Option<String>>,
    /// The display width of its widest cell or its title.
    width: usize,
}

impl TableColumn {
    /// A cell of `None` is shown as `null`.
    pub fn new(
        title: &str,
        style: CellStyle,
        cells: impl IntoIterator<Item = Option<String>>,
    ) -> Self {
        let title = printable(title);
        let cells: Vec<_> = cells
            .into_iter()
            .map(|cell| cell.as_deref().map(printable))
            .collect();
        let widths = cells
            .iter()
            .map(|cell| cell.as_deref().unwrap_or(NULL).width());
        Self {
            width: widths.fold(title.width().max(1), usize::max),
            title,
            style,
            cells,
        }
    }

    /// What it shows on line `number` of the table, and in which style.
    fn line(&self, number: usize, width: usize, plain: Style) -> (String, Style) {
        let cell = match number {
            0 => return (self.title.clone(), plain.bold()),
            1 => return ("─".repeat(width), plain.dim()),
            _ => self.cells[number - 2].clone(),
        };
        match (cell, self.style) {
            (None, _) => (NULL.into(), plain.dim()),
            (Some(text), CellStyle::Text) => (text, plain),
            (Some(text), CellStyle::Number) => (text, plain.cyan()),
            (Some(text), CellStyle::Time) => (text, plain.magenta()),
        }
    }

    /// Its width if text is cut to `max_width`. Numbers and times are never cut, as half of one
    /// misleads.
    fn width_within(&self, max_width: usize) -> usize {
        if self.style == CellStyle::Text {
            self.width.min(max_width)
        } else {
            self.width
        }
    }
}

/// The rows of `batches` under their columns' names, for standard output. Ends with a line end.
pub fn render(batches: &[RecordBatch], schema: &Schema) -> Result<String> {
    let mut columns = Vec::new();
    for (index, field) in schema.fields().iter().enumerate() {
        let mut cells = Vec::new();
        for batch in batches {
            cells.extend(show::format_values(batch.column(index))?);
        }
        columns.push(TableColumn::new(
            field.name(),
            CellStyle::of(field.data_type()),
            cells,
        ));
    }
    Ok(render_columns(&columns))
}

/// The table for standard output, in colour on a terminal.
pub fn render_columns(columns: &[TableColumn]) -> String {
    let no_colour = std::env::var_os("NO_COLOR").is_some_and(|value| !value.is_empty());
    lay_out(
        columns,
        window_width(&Term::stdout()),
        console::colors_enabled() && !no_colour,
    )
}

/// The table for standard error, with no colour.
#[cfg(feature = "sql")]
pub fn render_plain(columns: &[TableColumn]) -> String {
    lay_out(columns, window_width(&Term::stderr()), false)
}

fn window_width(stream: &Term) -> Option<usize> {
    stream.is_term().then(|| usize::from(stream.size().1))
}

fn lay_out(columns: &[TableColumn], window: Option<usize>, colour: bool) -> String {
    let widths = match window {
        Some(window) => fit(columns, window),
        None => columns
            .iter()
            .map(|column| column.width.min(MAX_PADDED_WIDTH))
            .collect(),
    };
    let plain = Style::new().force_styling(colour);
    // The title and the rule under it come before the rows.
    let line_count = columns.first().map_or(0, |column| column.cells.len() + 2);
    let mut table = String::new();
    for line in 0..line_count {
        // Spaces are written only once text follows them, so that no line ends in padding.
        let mut pending_spaces = 0;
        for (column, &width) in columns.iter().zip(&widths) {
            let (mut text, style) = column.line(line, width, plain.clone());
            if window.is_some() {
                text = cut(&text, width);
            }
            let padding = width.saturating_sub(text.width());
            let left_padding = if column.style == CellStyle::Number {
                padding
            } else {
                0
            };
            pending_spaces += left_padding;
            if !text.is_empty() {
                table += &format!("{}{}", " ".repeat(pending_spaces), style.apply_to(text));
                pending_spaces = 0;
            }
            pending_spaces += padding - left_padding + GAP;
        }
        table.push('\n');
    }
    if widths.len() < columns.len() {
        let left_out = counted((columns.len() - widths.len()) as u64, "more column");
        let notice = format!("… and {left_out}; pipe to `less -S` to see all");
        table += &format!("{}\n", plain.dim().apply_to(notice));
    }
    table
}

/// The widths of as many leading columns as `window` holds.
fn fit(columns: &[TableColumn], window: usize) -> Vec<usize> {
    let fits = |columns: &[TableColumn], max_width| {
        let total: usize = columns
            .iter()
            .map(|column| column.width_within(max_width) + GAP)
            .sum();
        total <= window + GAP
    };
    let counts = (1..=columns.len()).take_while(|&count| fits(&columns[..count], MIN_CUT_WIDTH));
    let shown = &columns[..counts.last().unwrap_or(1).min(columns.len())];
    let max_width = (1..=window)
        .rev()
        .find(|&width| fits(shown, width))
        .unwrap_or(MIN_CUT_WIDTH);
    shown
        .iter()
        .map(|column| column.width_within(max_width))
        .collect()
}

/// Shortens `text` to `width` terminal cells, the last of them `…`.
fn cut(text: &str, width: usize) -> String {
    if text.width() <= width {
        return text.to_owned();
    }
    let mut used = 0;
    let fitting = text.chars().take_while(|c| {
        used += c.width().unwrap_or(0);
        used < width
    });
    let mut kept: String = fitting.collect();
    // A sequence, such as an emoji with its selector, can be wider than its characters.
    while kept.width() >= width && kept.pop().is_some() {}
    kept + "…"
}

#[cfg(test)]
mod tests {
    use super::*;

    fn column(title: &str, kind: CellStyle, cells: &[&str]) -> TableColumn {
        TableColumn::new(
            title,
            kind,
            cells
                .iter()
                .map(|cell| (*cell != "-").then(|| cell.to_string())),
        )
    }

    #[test]
    fn columns_line_up_by_display_width_and_control_characters_are_escaped() {
        let columns = [
            column("駅", CellStyle::Text, &["東京都", "a\tb"]),
            column("n", CellStyle::Number, &["7", "-"]),
        ];
        assert_eq!(
            lay_out(&columns, None, false),
            "駅         n\n──────  ────\n東京都     7\na\\tb    null\n"
        );
        assert!(lay_out(&columns, None, true).contains('\x1b'));
    }

    #[test]
    fn a_terminal_gets_what_fits_and_is_told_of_the_rest() {
        let long = "日本語❤️".repeat(30);
        let columns: Vec<_> = (0..200)
            .map(|n| column(&format!("c{n}"), CellStyle::Text, &[&long]))
            .collect();
        for window in [1, 10, 79, 80] {
            let table = lay_out(&columns, Some(window), false);
            assert!(
                table.lines().take(3).all(|line| line.width() <= window),
                "{table}"
            );
            assert!(
                table.lines().nth(2).unwrap().ends_with('…') && table.contains("more columns"),
                "{table}"
            );
        }
    }

    #[test]
    fn a_pipe_gets_every_value_whole() {
        let long = "x".repeat(1000);
        let columns: Vec<_> = (0..200)
            .map(|n| column(&format!("c{n}"), CellStyle::Text, &[&long, ""]))
            .collect();
        let table = lay_out(&columns, None, false);
        assert_eq!(table.matches(&long).count(), 200);
        assert!(table.lines().all(|line| !line.ends_with(' ')));
    }
}
