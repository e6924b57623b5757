//! Fixed-width text and mainframe records, whose columns lie at positions in a row.
//!
//! | File | Job |
//! |---|---|
//! | `detect/` | Detects EBCDIC, the framing, the header and the columns' widths |
//! | `line_tokenizer` | Cuts rows at line ends |
//! | `line_groups` | Joins the lines of a record that takes several |
//! | `line_shapes` | Finds the lines that are cut off or shifted, by their length and their numbers |
//! | `records` | Cuts rows by their length, which is fixed or is stated in each |
//! | `margins` | Leaves out bytes around the file, and around each record |
//! | `columns` | Extracts the cells at a position, in bytes or in characters |
//! | `occurs` | Does the same where OCCURS DEPENDING ON moves or leaves out columns |
//! | `segments` | Makes nulls of the REDEFINES branches that a record does not have |
//! | `codes` | Looks up the codes that choose a branch or a count |
//! | `ruler` | Draws the columns over the first lines, for `fastetl sniff` |

mod codes;
mod columns;
pub mod detect;
mod line_groups;
mod line_shapes;
mod line_tokenizer;
mod margins;
mod occurs;
mod records;
mod ruler;
mod segments;

use std::sync::Arc;

pub(super) use self::detect::ebcdic::looks_like_ebcdic;
pub(super) use self::detect::framing::{DetectedFraming, detect_framing};
pub(super) use self::detect::unit::counts_bytes;
pub use self::line_groups::LineGroups;
use self::line_shapes::LineShapes;
use self::line_tokenizer::TokenizeLines;
pub(super) use self::margins::skip_file_margins;
use self::margins::{Footer, RecordMargins};
pub use self::occurs::{OccursGroup, VariableOccurs};
use self::records::TypedLengths;
pub use self::segments::{SegmentRows, Segments};
use crate::column::Arena;
use crate::format::{Block, Consumed, Grid};
use crate::layout::{ColumnSpec, FloatFormat, Layout, RecordFormat, Unit, Widths};
use crate::simd::Kernel;

/// The settings with which one fixed-width input is read.
#[derive(Clone, Debug)]
pub struct Fixed {
    pub framing: Framing,
    pub unit: WidthUnit,
    pub margins: RecordMargins,
    pub footer: Footer,
    pub shapes: Arc<LineShapes>,
    /// The format that its floats were found to have, unless that is the usual one in its encoding.
    pub unusual_floats: Option<FloatFormat>,
}

/// How the text is cut into rows.
#[derive(Clone, Debug)]
pub enum Framing {
    /// Each line is a row, unless it is blank or starts with `comment`.
    Lines { comment: Option<Vec<u8>> },
    /// Each row is several lines.
    LineGroups(LineGroups),
    /// Records of this many bytes, with nothing between them.
    Length(usize),
    /// Records of `length` bytes, each followed by `line_end`. Those bytes may occur inside a
    /// record too.
    LengthWithLineEnd { length: usize, line_end: Vec<u8> },
    /// Each record starts with a descriptor word that gives its length.
    Variable(RecordFormat),
    /// Each record is shorter than `max_length` by the OCCURS repetitions that it does not use.
    ByOccursCounts { max_length: usize },
    /// Each record has the length of its type.
    ByRecordType(Arc<TypedLengths>),
}

/// What a width counts, in UTF-8 text where that makes a difference.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum WidthUnit {
    Bytes,
    Chars,
    /// Bytes in a line of just this many bytes, and characters in any other.
    BytesIfLength(usize),
    /// In each line, whichever puts its end and its numbers where those of the sample are.
    ByFit {
        prefers_bytes: bool,
    },
}

/// Whether `layout` describes a fixed-width file.
pub fn is_fixed(layout: &Layout) -> bool {
    layout.widths.is_some() || layout.all_columns().any(ColumnSpec::is_positioned)
}

/// Whether the records that `layout` describes hold bytes that are not text.
pub(super) fn has_binary_fields(layout: &Layout) -> bool {
    layout.record_format.is_some() || layout.all_columns().any(ColumnSpec::is_binary)
}

/// Whether the user gave `--widths guess`.
fn guesses_widths(layout: &Layout) -> bool {
    matches!(layout.widths, Some(Widths::Guess(_)))
}

impl WidthUnit {
    /// How many positions `line` takes. One that is not UTF-8 has a character in each byte.
    fn length_of(self, line: &[u8]) -> usize {
        if self == Self::Bytes || line.is_ascii() {
            return line.len();
        }
        str::from_utf8(line).map_or(line.len(), |line| line.chars().count())
    }
}

impl Framing {
    /// Whether rows are cut at line ends.
    pub fn is_lines(&self) -> bool {
        matches!(self, Self::Lines { .. } | Self::LineGroups(_))
    }

    /// The distance from one record's start to the next, if that is the same for all.
    pub fn stride(&self) -> Option<usize> {
        match self {
            Self::Length(length) => Some(*length),
            Self::LengthWithLineEnd { length, line_end } => Some(length + line_end.len()),
            _ => None,
        }
    }
}

impl Fixed {
    /// A format that leaves no bytes out.
    #[cfg(any(test, fuzzing))]
    pub fn plain(framing: Framing, unit: WidthUnit) -> Self {
        Self {
            framing,
            unit,
            margins: RecordMargins::default(),
            footer: Footer::None,
            shapes: Arc::default(),
            unusual_floats: None,
        }
    }
}

/// These serve the methods of the same names in `Format`.
impl Fixed {
    pub(super) fn tokenize(
        &self,
        kernel: Kernel,
        occurs: Option<&VariableOccurs>,
        arena: &mut Arena,
        block: Block,
        grid: &mut Grid,
    ) -> Consumed {
        let text = &arena.bytes()[..block.len];
        let consumed = match (&self.framing, occurs) {
            (Framing::Lines { comment }, _) => kernel.run(TokenizeLines {
                text,
                block,
                comment: comment.as_deref(),
                grid,
            }),
            (Framing::LineGroups(groups), _) => groups.tokenize(self.unit, arena, block, grid),
            (&Framing::ByOccursCounts { max_length }, Some(occurs)) => {
                let mut gaps = Vec::new();
                let length_of = |rest: &[u8]| {
                    occurs.record_length(rest, self.margins.prefix, max_length, &mut gaps)
                };
                records::cut_by(length_of, text, block, grid)
            }
            (&(Framing::Length(length) | Framing::ByOccursCounts { max_length: length }), _) => {
                records::cut_by_length(length, text, block, grid)
            }
            (Framing::LengthWithLineEnd { length, line_end }, _) => {
                records::cut_with_line_ends(*length, line_end, text, block, grid)
            }
            (&Framing::Variable(format), _) => {
                records::cut_by_descriptors(format, text, block, grid)
            }
            (Framing::ByRecordType(lengths), _) => lengths.cut(text, block, grid),
        };
        self.margins.apply(grid);
        consumed
    }

    pub(super) fn has_ascii_syntax(&self) -> bool {
        match &self.framing {
            Framing::Lines { comment } | Framing::LineGroups(LineGroups { comment, .. }) => {
                comment.as_deref().is_none_or(<[u8]>::is_ascii)
            }
            _ => true,
        }
    }

    pub(super) fn may_split_characters(&self) -> bool {
        self.unit != WidthUnit::Chars
    }

    pub(super) fn describe(&self, given: &Layout, detected: &mut Layout) {
        // The guessed widths hold only in the unit in which they were counted.
        if guesses_widths(given) && self.unit == WidthUnit::Chars {
            detected.unit = Some(Unit::Chars);
        }
        if let Footer::Lines(count) = self.footer {
            detected.skip_footer = Some(count);
        }
        // A fixed-width layout has no header and no titles unless it says so.
        detected.header = detected.header.filter(|&header| header);
        detected.skip = detected.skip.filter(|&lines| lines > 0);
    }
}
