//! Draws fixed-width columns over the lines that they cut, so that a wrong cut can be seen.
//!
//! ```text
//!         10
//! 123456789012
//! [------][--]
//! Lima       7
//! ```

use std::ops::Range;

use super::Framing;
use crate::error::Result;
use crate::format::{Format, Input};
use crate::input::SourceOptions;
use crate::runtime::KB;
use crate::wording::printable;

const MAX_LINES: usize = 5;
const MAX_WIDTH: usize = 400;
const SAMPLE_SIZE: usize = 16 * KB;

impl Input {
    /// The first lines of fixed-width text, under a ruler that shows its columns. It is empty for
    /// any other input.
    pub fn ruled_lines(&self) -> Result<Vec<String>> {
        let structure = &self.structure;
        if !matches!(&structure.format, Format::Fixed(format) if matches!(format.framing, Framing::Lines { .. }))
        {
            return Ok(Vec::new());
        }
        let text = self.open_text(&SourceOptions::default())?;
        let sample = text.read_vec(structure.data_start, SAMPLE_SIZE)?;
        let decoded = self.text_charset().decode_lossily(&sample);
        Ok(draw(&decoded, &structure.column_ranges()))
    }
}

fn draw(text: &str, columns: &[Range<usize>]) -> Vec<String> {
    let Some(width) = columns.iter().map(|column| column.end.min(MAX_WIDTH)).max() else {
        return Vec::new();
    };
    let tens = (1..=width / 10).map(|ten| format!("{:>10}", 10 * ten));
    let ones = "1234567890".chars().cycle().take(width);
    let brackets = (0..width).map(|position| bracket_at(position, columns));
    let mut drawn: Vec<String> = vec![tens.collect(), ones.collect(), brackets.collect()];
    drawn.retain(|line| !line.is_empty());

    let lines = text.split(['\n', '\r']).map(str::trim_end);
    for line in lines.filter(|line| !line.is_empty()).take(MAX_LINES) {
        let shown: String = line.chars().take(MAX_WIDTH).collect();
        drawn.push(printable(&shown.replace('\t', " ")));
    }
    drawn
}

fn bracket_at(position: usize, columns: &[Range<usize>]) -> char {
    match columns.iter().find(|column| column.contains(&position)) {
        Some(column) if column.len() == 1 => '|',
        Some(column) if position == column.start => '[',
        Some(column) if position + 1 == column.end => ']',
        Some(_) => '-',
        None => ' ',
    }
}
