//! A block's cells on their way to values, and those that fall out on the way.

use crate::column::{Arena, Column, Span};
use crate::input::Charset;
use crate::parse::error::ParseError;
use crate::simd::Kernel;

/// A cell that could not be converted. The column has a null in its place.
#[derive(Clone, Copy, Debug)]
pub struct BadCell {
    pub row: usize,
    pub text: Span,
    pub refusal: ParseError,
}

/// A block's cells of one column, and what is known of them all.
pub struct Cells<'a> {
    pub kernel: Kernel,
    pub text: &'a mut Arena,
    pub column: &'a mut Column,
    /// `None` if the block is known to be UTF-8.
    pub charset: Option<Charset>,
    /// They come from a fixed-width file.
    pub padded: bool,
    /// They are the sample, from which a declared number's marks are learnt.
    pub sample: bool,
    pub bad: &'a mut Vec<BadCell>,
}

/// The cells that a step makes null, by their place among the values.
#[derive(Default)]
pub struct Doomed {
    pub all: Vec<u32>,
    pub refused: Vec<(u32, ParseError)>,
}

impl Doomed {
    pub fn refuse(&mut self, at: usize, refusal: ParseError) {
        self.all.push(at as u32);
        self.refused.push((at as u32, refusal));
    }

    pub fn apply(&mut self, cells: &mut Cells<'_>) {
        let (mut rows, mut passed) = (cells.column.rows_with_values(), 0);
        for (at, refusal) in self.refused.drain(..) {
            let row = rows
                .nth((at - passed) as usize)
                .expect("each value has a row");
            cells.bad.push(BadCell {
                row,
                text: cells.column.spans[at as usize],
                refusal,
            });
            passed = at + 1;
        }
        drop(rows);
        cells.column.nullify(&self.all);
        self.all.clear();
    }
}
