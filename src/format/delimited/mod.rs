//! Delimited text, such as CSV.
//!
//! | File | Job |
//! |---|---|
//! | `dialect`, `options` | The delimiter, quote and escape, and their names in flags and layouts |
//! | `habits`, `signs` | How each well-known program writes a table, and how a file shows that |
//! | `escapes`, `markers` | What a backslash means; cells such as `\N` that stand for something else |
//! | `detect/` | Detects the dialect, the titles and the header from a sample |
//! | `row_reader` | Reads one row at a time, in any dialect, and so defines what is right |
//! | `separator_index` | Finds all separators of a regular block with SIMD |
//! | `tokenizer` | Fills a grid with a block's rows, through one of those two |
//! | `sibling` | Whether a small file can do without detection |
//! | `guesses` | What detection leaves open |
//! | `line_filter`, `objections` | Tell rows from other lines; find evidence against the dialect |
//! | `columns`, `doubled_quotes` | Extract a column from the grid |
//! | `row_start`, `table_end` | Guess where a chunk's first row starts; find footnotes |

mod columns;
pub mod detect;
mod dialect;
mod doubled_quotes;
mod escapes;
mod guesses;
mod habits;
mod line_filter;
mod markers;
mod objections;
mod options;
mod row_reader;
mod row_start;
mod separator_index;
mod sibling;
mod signs;
mod table_end;
mod tokenizer;

pub use self::dialect::{Delimiter, Dialect};
pub use self::guesses::Guesses;
pub use self::sibling::SiblingCheck;
pub use self::signs::{Sign, Signs};

/// The settings with which one delimited input is read.
#[derive(Clone, Debug, Default)]
pub struct Delimited {
    pub dialect: Dialect,
    /// The number of fields in a row.
    pub width: usize,
    /// A row may end in one more delimiter, which opens no field.
    pub trailing_delimiter: bool,
    /// Set if the names are in a `#` line, which may come again among the rows.
    pub names_line: Option<NamesLine>,
    /// The signs of a writer that the sample lacked, and that would change how cells are read.
    pub awaited_signs: Signs,
    /// What else detection has left open.
    pub guesses: Guesses,
}

/// A line such as `#Fields: date time`. A server writes it again whenever it restarts.
#[derive(Clone, Debug)]
pub struct NamesLine {
    prefix: &'static str,
    text: Vec<u8>,
}

impl NamesLine {
    /// Whether `line` is such a line too, with other names.
    fn is_contradicted_by(&self, line: &[u8]) -> bool {
        line.starts_with(self.prefix.as_bytes()) && line.trim_ascii_end() != self.text
    }
}

impl Delimited {
    /// How many delimiters and line ends a regular row has.
    fn separators_per_row(&self) -> usize {
        self.width + usize::from(self.trailing_delimiter)
    }
}
