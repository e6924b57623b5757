//! Detects how each input is laid out, and finds the rows and fields in its text.
//!
//! Opening an [`Input`] reads a sample, and detects from it whatever the user's layout leaves open:
//! the encoding, the [`Format`], where the rows start, and the columns' names. A [`BlockReader`]
//! then loads the text block by block. The format tokenizes each block once, into a [`Grid`], and
//! extracts columns from that one at a time. A field is copied only if it holds an escape.
//!
//! | File | Job |
//! |---|---|
//! | `delimited/`, `fixed/` | Each format's detection, tokenizer and row reading |
//! | `input_set`, `input`, `workload` | Open all inputs, and one, and count the memory that they will need |
//! | `template` | Opens small files that are like the first without detection |
//! | `sample`, `encoding`, `structure` | What detection looks at, and what it finds |
//! | `decision`, `cell_kind`, `line_kind`, `lines` | What the formats' detection rules share |
//! | `block_reader`, `grid`, `row_limit` | Load blocks, and hold their rows |
//! | `evidence` | What a reader may find against the detected structure |
//! | `line_tally` | Counts the lines that are no rows |
//! | `record_types`, `record_rules` | Tell the kinds of record in one file apart |

mod block_reader;
mod cell_kind;
mod decision;
pub mod delimited;
mod encoding;
mod evidence;
pub mod fixed;
mod grid;
mod input;
mod input_set;
mod line_kind;
mod line_tally;
pub mod lines;
mod record_rules;
mod record_types;
mod row_limit;
mod sample;
mod structure;
mod template;
mod workload;

use serde::{Deserialize, Serialize};

use self::block_reader::Footnotes;
pub use self::block_reader::{BlockReader, END_OF_INPUT, InputCursor, LoadedBlock};
use self::delimited::Delimited;
pub use self::evidence::{Evidence, Objection};
pub use self::fixed::is_fixed;
use self::fixed::{DetectedFraming, Fixed, VariableOccurs};
pub use self::grid::{Grid, TokenizeError};
pub use self::input::Input;
pub use self::input_set::InputSet;
pub use self::line_tally::{LineCounts, LineTally, WarnedLines};
pub use self::record_rules::RecordRules;
pub use self::record_types::{LineState, UNMATCHED};
use self::sample::InputSample;
use self::structure::InputStructure;
use crate::column::{Arena, ColumnBuffer};
use crate::error::{Error, Result};
use crate::input::Charset;
use crate::layout::Layout;
use crate::simd::Kernel;

/// How one input's text is cut into rows and fields.
///
/// A format is a module beside `delimited` and `fixed`, a variant here, and an arm in each of
/// these methods, which are all that the shared code asks of it:
///
/// | When | Method | What the format provides |
/// |---|---|---|
/// | Opening | `detect` | Its settings, where its rows start, and its columns' names and [`FieldPosition`]s |
/// | | `has_ascii_syntax` | Whether its rows can be found before the text is decoded |
/// | | `describe` | Its settings as layout options, for `fastetl sniff` |
/// | Cutting into chunks | `counts_records`, `stride` | Whether its rows end in line ends, or have one length |
/// | | `can_guess_row_start`, `guess_row_start` | A likely start of a row, in text from the middle of an input |
/// | Reading a block | `tokenize_block` | The block's rows, in a [`Grid`] |
/// | | `find_footnotes` | Where notes below the table start |
/// | | `find_objection` | The first row that contradicts what was detected |
/// | | `may_split_characters` | Whether each cell must be validated as UTF-8 by itself |
/// | | `extract_column` | One column's cells |
///
/// `scan` and `schema` also match on the variants in a few places, for the padding of cells and for
/// warnings. Each format has a check in `properties` that its rows do not depend on where blocks
/// end.
#[derive(Clone, Debug)]
pub enum Format {
    Delimited(Delimited),
    Fixed(Fixed),
}

/// Where in a row a column's text lies.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum FieldPosition {
    /// The index of a delimited field, from 0.
    Index(usize),
    /// A fixed-width range, from 0, in characters or bytes.
    Range { start: usize, end: usize },
}

/// The part of an [`Arena`] to find rows in. It starts at offset 0, where a row starts too.
#[derive(Clone, Copy)]
pub struct Block {
    pub len: usize,
    /// Rows that start at this offset or later are left for the next block.
    pub stop: usize,
    /// No text follows, so the last row needs no line end.
    pub is_last: bool,
}

/// How much of a block was made into rows. It is nothing if the first row does not end in the
/// block.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Consumed {
    pub bytes: usize,
    /// Lines, or records where the input has no line ends.
    pub lines: u64,
}

impl Format {
    /// Chooses the format that `layout` calls for, and has it detect what the layout leaves open.
    /// `framing` is set if the input's records are not lines.
    fn detect(
        layout: &Layout,
        sample: &InputSample,
        charset: Charset,
        framing: Option<&DetectedFraming>,
    ) -> Result<InputStructure> {
        if is_fixed(layout) {
            return fixed::detect::structure(layout, sample, charset, framing);
        }
        if framing.is_some() {
            return Err(
                Error::usage("records without line ends need the widths of their columns")
                    .with_help("give --widths, or a layout with a width for each column"),
            );
        }
        delimited::detect::structure(layout, sample, charset)
    }

    /// Whether the delimiter and the comment prefix are the same bytes in a code page as in UTF-8.
    fn has_ascii_syntax(&self) -> bool {
        match self {
            Self::Delimited(format) => format.dialect.is_ascii(),
            Self::Fixed(format) => format.has_ascii_syntax(),
        }
    }

    /// Sets the options of `detected` that select this format. `given` is the user's layout.
    fn describe(&self, given: &Layout, detected: &mut Layout) {
        match self {
            Self::Delimited(format) => format.describe(detected),
            Self::Fixed(format) => format.describe(given, detected),
        }
    }

    /// Whether rows are numbered as records, because the input has no lines.
    pub fn counts_records(&self) -> bool {
        match self {
            Self::Delimited(_) => false,
            Self::Fixed(format) => !format.framing.is_lines(),
        }
    }

    /// Whether a row's start can be guessed from the text around it. If not, and there is no
    /// `stride`, the input must be walked from its start.
    pub fn can_guess_row_start(&self) -> bool {
        match self {
            Self::Delimited(_) => true,
            Self::Fixed(format) => matches!(format.framing, fixed::Framing::Lines { .. }),
        }
    }

    /// The distance from one row's start to the next, if that is the same for all.
    pub fn stride(&self) -> Option<usize> {
        match self {
            Self::Delimited(_) => None,
            Self::Fixed(format) => format.framing.stride(),
        }
    }

    /// Guesses where the first row starts after the first byte of `text`. The scanner checks the
    /// guess, so a wrong one only costs time. See [`Self::can_guess_row_start`].
    pub fn guess_row_start(&self, text: &[u8]) -> Option<usize> {
        let next_line = lines::after_line_end(text, lines::line_end(text, 0)?);
        match self {
            Self::Delimited(format) => Some(format.guess_row_start(text, next_line)),
            Self::Fixed(_) => Some(next_line),
        }
    }

    /// Fills `grid` with the rows that start before `block.stop` and end in the block, or with the
    /// first of them. A malformed row is kept, and listed in the grid with its error. Values that
    /// need unescaping are appended to `text`. `occurs` gives the length of records that vary by
    /// it.
    fn tokenize_block(
        &self,
        kernel: Kernel,
        occurs: Option<&VariableOccurs>,
        text: &mut Arena,
        block: Block,
        grid: &mut Grid,
    ) -> Consumed {
        grid.clear();
        match self {
            Self::Delimited(format) => format.tokenize(kernel, text, block, grid),
            Self::Fixed(format) => format.tokenize(kernel, occurs, text, block, grid),
        }
    }

    /// Tokenizes a block of an input that has no OCCURS groups.
    #[cfg(any(test, fuzzing))]
    pub fn tokenize(
        &self,
        kernel: Kernel,
        text: &mut Arena,
        block: Block,
        grid: &mut Grid,
    ) -> Consumed {
        self.tokenize_block(kernel, None, text, block, grid)
    }

    /// Looks for notes below the table in `grid`, which has the `length` bytes at `cursor`.
    fn find_footnotes(
        &self,
        layout: &Layout,
        cursor: &InputCursor<'_>,
        text: &[u8],
        grid: &Grid,
        length: usize,
    ) -> Result<Option<Footnotes>> {
        match self {
            Self::Delimited(format) => format.find_footnotes(layout, cursor, text, grid, length),
            Self::Fixed(_) => Ok(None),
        }
    }

    /// Whether a row after the sample could be evidence against what was detected.
    pub fn may_be_overturned(&self) -> bool {
        match self {
            Self::Delimited(format) => {
                format.guesses.may_be_overturned() || !format.awaited_signs.is_empty()
            }
            Self::Fixed(_) => false,
        }
    }

    /// The first row of `grid` that contradicts what was detected, with its evidence. `text` is the
    /// block at `cursor`. `has_long_rows` says that some row may have several lines.
    fn find_objection(
        &self,
        text: &[u8],
        grid: &Grid,
        has_long_rows: bool,
        cursor: &mut InputCursor<'_>,
    ) -> Option<(usize, Evidence)> {
        match self {
            Self::Delimited(format) => format.find_objection(text, grid, has_long_rows, cursor),
            Self::Fixed(_) => None,
        }
    }

    /// Whether a cell may end in the middle of a character, even in a block that is valid UTF-8.
    fn may_split_characters(&self) -> bool {
        match self {
            Self::Delimited(_) => false,
            Self::Fixed(format) => format.may_split_characters(),
        }
    }

    /// Fills `column` with the text that each row of `grid` has at `field_position`.
    pub fn extract_column(
        &self,
        kernel: Kernel,
        grid: &mut Grid,
        field_position: FieldPosition,
        text: &mut Arena,
        column: &mut ColumnBuffer,
    ) {
        match (self, field_position) {
            (Self::Delimited(format), FieldPosition::Index(field)) => {
                format.extract_column(kernel, grid, field, text, column)
            }
            (Self::Fixed(format), FieldPosition::Range { start, end }) => {
                format.extract_column(kernel, grid, start..end, text, column)
            }
            _ => unreachable!("a position is made for its input's format"),
        }
    }
}
