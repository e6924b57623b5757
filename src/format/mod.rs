//! Finds rows and fields in a block of text. No I/O, and no copy of a field that has no escape.
//!
//! A block is indexed once, into a [`Grid`]; columns are then taken from it one at a time.

mod blocks;
mod cell_kind;
pub mod delimited;
mod describe;
pub mod fixed;
mod grid;
mod head;
mod input;
mod input_set;
pub mod lines;
mod record_types;
mod row_limit;
mod shape;

use serde::{Deserialize, Serialize};

pub use self::blocks::{BlockReader, Cursor, END, LoadedBlock};
use self::delimited::Delimited;
use self::fixed::{Fixed, Framing};
pub use self::grid::{Grid, TokenizeError};
pub use self::input::Input;
pub use self::input_set::InputSet;
pub use self::record_types::{LineState, UNMATCHED};
pub use self::shape::is_fixed;
use crate::column::{Arena, Column};
use crate::simd::Kernel;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Format {
    Delimited(Delimited),
    Fixed(Fixed),
}

/// Where in a row a column's text lies.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Slot {
    /// From 0.
    Field(usize),
    /// From 0, in characters or bytes.
    Range { start: usize, end: usize },
}

/// The part of an [`Arena`] to find rows in. It starts where a row does.
#[derive(Clone, Copy)]
pub struct Block {
    pub len: usize,
    /// Rows that start here or later are left for the next block.
    pub stop: usize,
    /// No text follows.
    pub last: bool,
}

/// How much of a block was made into rows. None of it, if the first row does not end there.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Consumed {
    pub bytes: usize,
    pub lines: u64,
}

impl Format {
    pub fn tokenize(
        &self,
        kernel: Kernel,
        text: &mut Arena,
        block: Block,
        grid: &mut Grid,
    ) -> Consumed {
        grid.clear();
        match self {
            Self::Delimited(format) => format.tokenize(kernel, text, block, grid),
            Self::Fixed(format) => format.tokenize(kernel, &text.bytes()[..block.len], block, grid),
        }
    }

    /// Fills `column` with the text that each row of `grid` has at `slot`.
    pub fn gather(
        &self,
        kernel: Kernel,
        grid: &mut Grid,
        slot: Slot,
        text: &mut Arena,
        column: &mut Column,
    ) {
        match (self, slot) {
            (Self::Delimited(format), Slot::Field(field)) => {
                format.gather(kernel, grid, field, text, column)
            }
            (Self::Fixed(format), Slot::Range { start, end }) => {
                format.gather(kernel, grid, start..end, text, column)
            }
            _ => unreachable!("a slot is made for its input's format"),
        }
    }

    /// From one row's start to the next, if that is the same for all.
    pub fn stride(&self) -> Option<usize> {
        match self {
            Self::Delimited(_) => None,
            Self::Fixed(format) => format.framing.stride(),
        }
    }

    /// Rows are counted as records, since the input has no line ends.
    pub fn counts_records(&self) -> bool {
        matches!(self, Self::Fixed(format) if !matches!(format.framing, Framing::Lines { .. }))
    }
}
