//! Lays rows out as a table.
//!
//! On a terminal the table is fitted to the window, and whatever is cut or left out says so. Anywhere
//! else every column and every value is whole. Control characters are spelled out in both.

use arrow_array::RecordBatch;
use arrow_schema::{DataType, Schema};
use console::{Style, Term};
use unicode_width::{UnicodeWidthChar, UnicodeWidthStr};

use crate::error::Result;
use crate::show;
use crate::wording::{counted, printable};

const GAP: usize = 2;
/// To make room for more columns, none is cut to less than this.
const NARROWEST: usize = 24;
/// One huge value does not get all other rows padded to its width.
const WIDEST_PADDING: usize = 120;
const NULL: &str = "null";

#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    Text,
    Number,
    Time,
}

pub struct Column {
    title: String,
    kind: Kind,
    cells: Vec<Option<String>>,
    width: usize,
}

impl Column {
    pub fn new(title: &str, kind: Kind, cells: impl IntoIterator<Item = Option<String>>) -> Self {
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
            kind,
            cells,
        }
    }
}

/// The rows of `batches` under their columns' names, for standard output. Ends with a line end.
pub fn render(batches: &[RecordBatch], schema: &Schema) -> Result<String> {
    let mut columns = Vec::new();
    for (index, field) in schema.fields().iter().enumerate() {
        let mut cells = Vec::new();
        for batch in batches {
            cells.extend(show::cells(batch.column(index))?);
        }
        columns.push(Column::new(field.name(), kind_of(field.data_type()), cells));
    }
    Ok(render_columns(&columns))
}

pub fn kind_of(data_type: &DataType) -> Kind {
    match data_type {
        _ if data_type.is_numeric() => Kind::Number,
        _ if data_type.is_temporal() => Kind::Time,
        _ => Kind::Text,
    }
}

pub fn render_columns(columns: &[Column]) -> String {
    let terminal = Term::stdout();
    let window = terminal.is_term().then(|| usize::from(terminal.size().1));
    let no_colour = std::env::var_os("NO_COLOR").is_some_and(|value| !value.is_empty());
    lay_out(columns, window, console::colors_enabled() && !no_colour)
}

/// For standard error: with no colour, and fitted to its window.
#[cfg(feature = "sql")]
pub fn render_plain(columns: &[Column]) -> String {
    let terminal = Term::stderr();
    lay_out(
        columns,
        terminal.is_term().then(|| usize::from(terminal.size().1)),
        false,
    )
}

fn lay_out(columns: &[Column], window: Option<usize>, colour: bool) -> String {
    let widths = match window {
        Some(window) => fit(columns, window),
        None => columns
            .iter()
            .map(|column| column.width.min(WIDEST_PADDING))
            .collect(),
    };
    let plain = Style::new().force_styling(colour);
    let (bold, dim) = (plain.clone().bold(), plain.clone().dim());
    let (number, time) = (plain.clone().cyan(), plain.clone().magenta());
    let rules: Vec<_> = widths.iter().map(|&width| "─".repeat(width)).collect();

    let mut table = String::new();
    for line in 0..columns.first().map_or(0, |column| column.cells.len() + 2) {
        // Spaces are written only once text follows them, so no line ends in padding.
        let mut owed = 0;
        for ((column, &width), rule) in columns.iter().zip(&widths).zip(&rules) {
            let (text, style) = match (
                line,
                line.checked_sub(2)
                    .and_then(|row| column.cells[row].as_deref()),
            ) {
                (0, _) => (column.title.as_str(), &bold),
                (1, _) => (rule.as_str(), &dim),
                (_, None) => (NULL, &dim),
                (_, Some(text)) if column.kind == Kind::Number => (text, &number),
                (_, Some(text)) if column.kind == Kind::Time => (text, &time),
                (_, Some(text)) => (text, &plain),
            };
            let text = if window.is_some() {
                cut(text, width)
            } else {
                text.to_owned()
            };
            let padding = width.saturating_sub(text.width());
            let before = if column.kind == Kind::Number {
                padding
            } else {
                0
            };
            owed += before;
            if !text.is_empty() {
                table += &format!(
                    "{}{}",
                    " ".repeat(std::mem::take(&mut owed)),
                    style.apply_to(text)
                );
            }
            owed += padding - before + GAP;
        }
        table.push('\n');
    }
    if widths.len() < columns.len() {
        let left_out = counted((columns.len() - widths.len()) as u64, "more column");
        table += &format!(
            "{}\n",
            dim.apply_to(format!("… and {left_out}; pipe to `less -S` to see all"))
        );
    }
    table
}

/// The widths of as many leading columns as `window` holds. Only text is cut: half a number misleads.
fn fit(columns: &[Column], window: usize) -> Vec<usize> {
    let capped = |column: &Column, cap: usize| {
        if column.kind == Kind::Text {
            column.width.min(cap)
        } else {
            column.width
        }
    };
    let fits = |columns: &[Column], cap| {
        columns
            .iter()
            .map(|it| capped(it, cap) + GAP)
            .sum::<usize>()
            <= window + GAP
    };
    let count = (1..=columns.len())
        .take_while(|&count| fits(&columns[..count], NARROWEST))
        .last()
        .unwrap_or(1);
    let shown = &columns[..count.min(columns.len())];
    let cap = (1..=window)
        .rev()
        .find(|&cap| fits(shown, cap))
        .unwrap_or(NARROWEST);
    shown.iter().map(|column| capped(column, cap)).collect()
}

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

    fn column(title: &str, kind: Kind, cells: &[&str]) -> Column {
        Column::new(
            title,
            kind,
            cells
                .iter()
                .map(|cell| (*cell != "-").then(|| cell.to_string())),
        )
    }

    #[test]
    fn columns_line_up_by_display_width_and_controls_are_spelled_out() {
        let columns = [
            column("駅", Kind::Text, &["東京都", "a\tb"]),
            column("n", Kind::Number, &["7", "-"]),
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
            .map(|n| column(&format!("c{n}"), Kind::Text, &[&long]))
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
            .map(|n| column(&format!("c{n}"), Kind::Text, &[&long, ""]))
            .collect();
        let table = lay_out(&columns, None, false);
        assert_eq!(table.matches(&long).count(), 200);
        assert!(table.lines().all(|line| !line.ends_with(' ')));
    }
}
