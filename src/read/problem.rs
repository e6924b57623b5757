//! Bad rows and bad cells: their errors, and their entries in the rejects file.

use std::fmt::Write;

use super::Input;
use super::columns::Planned;
use super::occurs::Stretch;
use super::rejects::Reject;
use crate::column::{Arena, Span};
use crate::error::{Error, Excerpt};
use crate::input::Charset;
use crate::parse::{Reading, Refusal};
use crate::tokenize::Fault;
use crate::wording::counted;

const SET_ASIDE: &str = "or set such rows aside with --on-error skip --rejects FILE";
/// A message shows this many characters of a value.
const SHOWN: usize = 60;

pub struct Problem<'a> {
    pub row: Span,
    /// Lines of the block before the row.
    pub line: u32,
    pub what: What<'a>,
}

pub enum What<'a> {
    /// With the number of fields that the row should have.
    Row(Fault, usize),
    Unmatched,
    /// The count of an OCCURS, at this part of the row.
    Count(&'a Stretch, Span),
    Cell {
        column: &'a Planned,
        reading: Reading,
        text: Span,
        refusal: Refusal,
    },
}

fn hex(bytes: &[u8]) -> String {
    bytes.iter().fold(String::new(), |mut hex, byte| {
        let _ = write!(hex, "{byte:02X}");
        hex
    })
}

/// Text with the bytes that are not valid in `charset` spelled out, so that a reject loses none.
fn spelled(bytes: &[u8], charset: Charset) -> String {
    match charset {
        Charset::Utf8 => bytes
            .utf8_chunks()
            .map(|chunk| format!("{}{}", chunk.valid(), chunk.invalid().escape_ascii()))
            .collect(),
        Charset::Ascii => {
            let spell = |&byte: &u8| {
                if byte.is_ascii() {
                    char::from(byte).into()
                } else {
                    byte.escape_ascii().to_string()
                }
            };
            bytes.iter().map(spell).collect()
        }
        _ => charset.decode_lossily(bytes).into_owned(),
    }
}

impl Problem<'_> {
    /// Whether the row can be kept, with nulls where it is wrong.
    pub fn can_be_repaired(&self) -> bool {
        matches!(
            self.what,
            What::Row(Fault::Ragged(_), _) | What::Count(..) | What::Cell { .. }
        )
    }

    /// Whether no later row can be found.
    pub fn is_fatal(&self) -> bool {
        matches!(self.what, What::Row(fault, _) if fault.is_fatal())
    }

    fn column(&self) -> Option<&str> {
        match &self.what {
            What::Cell { column, .. } => Some(&column.declared.name),
            What::Count(stretch, _) => Some(&stretch.count_name),
            _ => None,
        }
    }

    /// The part of the row that is at fault, if it still lies there.
    fn spot(&self) -> Option<Span> {
        match self.what {
            What::Row(Fault::Unclosed(at), _) => Some(Span::new(at, at + 1)),
            What::Count(_, count) => Some(count),
            What::Cell { text, .. } => Some(text).filter(|text| {
                self.row.start <= text.start && text.end <= self.row.end && text.end > 0
            }),
            _ => None,
        }
    }

    fn reason(&self, text: &Arena, charset: Charset) -> String {
        match &self.what {
            What::Row(Fault::Ragged(found), expected) => {
                format!(
                    "the row has {}, but should have {expected}",
                    counted(*found as u64, "field")
                )
            }
            What::Row(Fault::Unclosed(_), _) => "a quote opens here and is not closed".into(),
            What::Row(Fault::CutOff(length), _) => {
                format!(
                    "the input ends {} into a record of {length}",
                    counted(self.row.len() as u64, "byte")
                )
            }
            What::Row(Fault::BadLength, _) => {
                format!(
                    "0x{} is not the length of a record",
                    hex(text.get(self.row))
                )
            }
            What::Row(Fault::BadCount, _) => {
                format!(
                    "0x{} is no count for its OCCURS, so the record's end is unknown",
                    hex(text.get(self.row))
                )
            }
            What::Row(Fault::NoLineEnd(length), _) => {
                format!(
                    "no line end follows its {length} bytes, as one does in the records before it"
                )
            }
            What::Count(stretch, count) => {
                let (value, offset) = (hex(text.get(*count)), count.start - self.row.start);
                format!(
                    "0x{value} at offset {offset} is no count from 0 to {}",
                    stretch.times
                )
            }
            What::Unmatched => "the record matches no record type".into(),
            What::Cell {
                column,
                reading,
                text: cell,
                refusal,
            } => {
                let bytes = &text.get(*cell)[..cell.len().min(4 * SHOWN)];
                let value = match self.spot() {
                    Some(spot) if column.rule.stored.is_some() => {
                        format!("0x{} at offset {}", hex(bytes), spot.start - self.row.start)
                    }
                    // A value outside the row has been rewritten, as UTF-8.
                    spot => spelled(
                        bytes,
                        if spot.is_some() {
                            charset
                        } else {
                            Charset::Utf8
                        },
                    ),
                };
                let cut: String = value
                    .chars()
                    .take(SHOWN)
                    .chain(value.chars().nth(SHOWN).map(|_| '…'))
                    .collect();
                refusal.reason(
                    &cut,
                    reading,
                    column.rule.max.as_ref().map_or("", |(written, _)| written),
                )
            }
        }
    }

    fn way_out(&self, text: &Arena) -> String {
        let first = match &self.what {
            What::Row(Fault::Ragged(found), expected) if found < expected => {
                "fill short rows with nulls with --pad-rows, drop last lines with --skip-footer N"
            }
            What::Row(Fault::Ragged(_), _) => "check --delimiter, --quote and --escape",
            What::Row(Fault::Unclosed(_), _) => {
                "close it, use --quote none if quotes are plain text here"
            }
            What::Row(Fault::CutOff(_), _) => "check the record length and that the file is whole",
            What::Row(Fault::BadLength, _) => {
                return "check the record_format: rdw, bdw, rdw-data, rdw-le or rdw-le-data; \
                        spanned records are not read"
                    .into();
            }
            What::Row(Fault::BadCount, _) => return "check the copybook and --occurs-space".into(),
            What::Row(Fault::NoLineEnd(_), _) => {
                return "check that the file was transferred as binary, and is whole".into();
            }
            What::Count(..) => "check the copybook and --occurs-space",
            What::Unmatched => "add a [[record]] for it, with skip = true if it is not wanted",
            What::Cell {
                reading,
                text: cell,
                refusal,
                ..
            } => refusal.way_out(text.get(*cell), reading),
        };
        format!("{first}, {SET_ASIDE}")
    }

    /// Its line is counted from the block's start.
    pub fn error(&self, input: &Input, text: &Arena, charset: Charset) -> Error {
        let mut error = Error::data(self.reason(text, charset))
            .at_line(u64::from(self.line) + 1)
            .with_help(self.way_out(text));
        if let Some(column) = self.column() {
            error = error.in_column(column);
        }
        if input.shape.format.counts_records()
            && (charset.ebcdic().is_some() || !text.get(self.row).is_ascii())
        {
            return error;
        }
        let spot = self.spot().unwrap_or(self.row);
        let (before, after) = (
            Span {
                end: spot.start,
                ..self.row
            },
            Span {
                start: spot.end,
                ..self.row
            },
        );
        let [before, spot, after] =
            [before, spot, after].map(|span| charset.decode_lossily(text.get(span)));
        error.with_excerpt(Excerpt::around(
            format!("{before}{spot}{after}").as_bytes(),
            before.len()..before.len() + spot.len(),
        ))
    }

    /// Its line is counted from the block's start. A binary record's text is in hex.
    pub fn reject(&self, input: &Input, text: &Arena, charset: Charset) -> Reject {
        let row = text.get(self.row);
        let binary = input.shape.format.counts_records()
            && (charset.ebcdic().is_some() || row.iter().any(|byte| !(0x20..0x7F).contains(byte)));
        Reject {
            source: input.source.name.clone(),
            line: u64::from(self.line) + 1,
            column: self.column().map(str::to_owned),
            reason: self.reason(text, charset),
            text: if binary {
                hex(row)
            } else {
                spelled(row, charset)
            },
        }
    }
}
