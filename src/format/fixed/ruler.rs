//! Draws fixed-width columns over the lines that they cut, so that a wrong cut can be seen.

use std::ops::Range;

use crate::wording::printable;

const LINES: usize = 5;
const WIDEST: usize = 400;

/// Positions in tens and ones, a bracket over each column, and the first lines of `text`.
pub fn draw(text: &str, columns: &[Range<usize>]) -> Vec<String> {
    let Some(width) = columns.iter().map(|column| column.end.min(WIDEST)).max() else {
        return Vec::new();
    };
    let tens: String = (1..=width / 10)
        .map(|ten| format!("{:>10}", 10 * ten))
        .collect();
    let ones = "1234567890".chars().cycle().take(width).collect();
    let bracket = |at: usize| match columns.iter().find(|column| column.contains(&at)) {
        Some(column) if column.len() == 1 => '|',
        Some(column) if at == column.start => '[',
        Some(column) if at + 1 == column.end => ']',
        Some(_) => '-',
        None => ' ',
    };
    let lines = text
        .split(['\n', '\r'])
        .filter(|line| !line.trim().is_empty())
        .take(LINES);
    let shown = lines.map(|line| {
        printable(
            &line
                .trim_end()
                .replace('\t', " ")
                .chars()
                .take(WIDEST)
                .collect::<String>(),
        )
    });
    [tens, ones, (0..width).map(bracket).collect()]
        .into_iter()
        .filter(|line| !line.is_empty())
        .chain(shown)
        .collect()
}
