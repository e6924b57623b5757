//! Delimited text, such as CSV.
//!
//! | File | Job |
//! |---|---|
//! | `dialect`, `options` | The delimiter, quote and escape, and their names in flags and layouts |
//! | `detect/` | Detects the dialect, the titles and the header from a sample |
//! | `row_reader` | Reads one row at a time, in any dialect, and so defines what is right |
//! | `separator_index` | Finds all separators of a regular block with SIMD |
//! | `tokenizer` | Fills a grid with a block's rows, through one of those two |
//! | `columns` | Extracts a column from the grid |
//! | `row_start`, `table_end` | Guess where a chunk's first row starts; find footnotes |

mod columns;
pub mod detect;
mod dialect;
mod options;
mod row_reader;
mod row_start;
mod separator_index;
mod table_end;
mod tokenizer;

pub use self::dialect::{Delimiter, Dialect};

/// The settings with which one delimited input is read.
#[derive(Clone, Debug)]
pub struct Delimited {
    pub dialect: Dialect,
    /// The number of fields in a row.
    pub width: usize,
    /// A row may end in one more delimiter, which opens no field.
    pub trailing_delimiter: bool,
}

impl Delimited {
    /// How many delimiters and line ends a regular row has.
    fn separators_per_row(&self) -> usize {
        self.width + usize::from(self.trailing_delimiter)
    }
}
