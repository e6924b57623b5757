//! Delimited rows: through the fast index where a block is regular, else through the exact reader.

use memchr::{memchr, memrchr2};
use serde::{Deserialize, Serialize};

use super::index::Index;
use super::scalar::{Field, Line, Reader};
use super::{Delimiter, Dialect};
use crate::column::{Arena, Column, Span};
use crate::format::grid::{Cells, Grid, TokenizeError};
use crate::format::lines::{after_line_end, count_line_ends};
use crate::format::{Block, Consumed};
use crate::simd::Kernel;

/// Short rows are padded, so without a limit a block of them could take far more memory than text.
const MOST_CELLS: usize = 1 << 20;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Delimited {
    pub dialect: Dialect,
    /// The number of fields in a row.
    pub width: usize,
    /// A row may end in one more delimiter, which opens no field.
    pub trailing_delimiter: bool,
}

impl Delimited {
    pub fn tokenize(
        &self,
        kernel: Kernel,
        text: &mut Arena,
        block: Block,
        grid: &mut Grid,
    ) -> Consumed {
        self.tokenize_regular(kernel, &text.bytes()[..block.len], block, grid)
            .unwrap_or_else(|| self.tokenize_exactly(text, block, grid))
    }

    fn tokenize_regular(
        &self,
        kernel: Kernel,
        text: &[u8],
        block: Block,
        grid: &mut Grid,
    ) -> Option<Consumed> {
        let Dialect {
            delimiter: Delimiter::Text(delimiter),
            quote,
            escape,
            comment,
            skip_space: false,
        } = &self.dialect
        else {
            return None;
        };
        let &[delimiter] = &delimiter[..] else {
            return None;
        };
        // The very last byte is left out: if it is a CR, its LF may be still to come.
        let reach = block
            .stop
            .min(text.len().saturating_sub(usize::from(!block.last)));
        let lines = &text[..=memrchr2(b'\n', b'\r', &text[..reach])?];
        if escape.is_some_and(|escape| memchr(escape, lines).is_some()) {
            return None;
        }
        let found = kernel.run(Index {
            text: lines,
            delimiter,
            quote: *quote,
            ends: &mut grid.ends,
        });
        let width = self.width + usize::from(self.trailing_delimiter);
        if found.stray_quotes || found.rows == 0 || found.separators < found.rows * width {
            return None;
        }
        // There are just as many line ends as rows, so if each row's last separator is one, no other is.
        let mut start = 0;
        for ends in grid.ends.chunks_exact(width).take(found.rows) {
            let end = ends[width - 1] as usize;
            let irregular = text[end] == delimiter
                || end == start
                || self.trailing_delimiter && ends[width - 2] + 1 != end as u32
                || comment
                    .as_ref()
                    .is_some_and(|mark| text[start..].starts_with(mark));
            if irregular {
                return None;
            }
            grid.rows.push(Span::new(start, end));
            start = after_line_end(text, end);
        }
        grid.width = width;
        grid.cells = Cells::Ends {
            doubled_quotes: found.doubled_quotes,
        };
        mark_quoted_fields(grid, lines, *quote, found.separators, found.quoted);
        let unfinished = lines.get(start..).map_or(0, count_line_ends);
        Some(Consumed {
            bytes: start,
            lines: found.lines - unfinished,
        })
    }

    pub fn tokenize_exactly(&self, text: &mut Arena, block: Block, grid: &mut Grid) -> Consumed {
        let reader = Reader::new(&self.dialect);
        let input = &text.bytes()[..block.len];
        grid.clear();
        (grid.cells, grid.width) = (Cells::Spans, self.width);
        let mut escaped: Vec<(usize, Field)> = Vec::new();
        let mut start = 0;
        while start < block.stop.min(input.len()) && grid.spans.len() < MOST_CELLS {
            let (first, mut last, mut misquoted) = (grid.spans.len(), Span::default(), 0);
            let line = reader.read(input, start, block.last, |field| {
                misquoted += u64::from(field.misquoted);
                let null = field.start == field.end && !field.quoted;
                last = if null {
                    Span::default()
                } else {
                    Span::new(field.start, field.end)
                };
                if grid.spans.len() < first + self.width {
                    if field.escaped {
                        escaped.push((grid.spans.len(), field));
                    }
                    grid.spans.push(last);
                }
            });
            let mut forget_fields = || {
                grid.spans.truncate(first);
                escaped.truncate(escaped.partition_point(|(at, _)| *at < first));
            };
            let blank = |end| {
                input[start..end]
                    .iter()
                    .all(|byte| matches!(byte, b' ' | b'\t'))
            };
            let (end, fault) = match line {
                Line::Incomplete => {
                    forget_fields();
                    break;
                }
                Line::Row { end, fields } if fields == self.width => (end, None),
                Line::Row { end, fields }
                    if self.trailing_delimiter && fields == self.width + 1 && last.end == 0 =>
                {
                    (end, None)
                }
                Line::Row { end, fields } if !blank(end) => {
                    (end, Some(TokenizeError::Ragged(fields)))
                }
                Line::Unclosed { at, end } => {
                    forget_fields();
                    (end, Some(TokenizeError::Unclosed(at)))
                }
                Line::Row { end, .. } | Line::Skipped { end } => {
                    forget_fields();
                    start = after_line_end(input, end);
                    continue;
                }
            };
            grid.spans.resize(first + self.width, Span::default());
            grid.faults
                .extend(fault.map(|fault| (grid.rows.len(), fault)));
            grid.misquoted += if fault.is_none() { misquoted } else { 0 };
            grid.rows.push(Span::new(start, end));
            start = after_line_end(input, end);
        }
        let consumed = Consumed {
            bytes: start,
            lines: count_line_ends(&input[..start]),
        };
        for (at, field) in escaped {
            let span = grid.spans[at];
            grid.spans[at] = text.rewrite(span, span.len(), |raw, out| {
                reader.unescape(raw, field.quoted, out)
            });
        }
        consumed
    }

    pub fn gather(
        &self,
        kernel: Kernel,
        grid: &Grid,
        field: usize,
        text: &mut Arena,
        column: &mut Column,
    ) {
        let Cells::Ends { doubled_quotes } = grid.cells else {
            let cells = grid
                .spans
                .chunks_exact(grid.width)
                .map(|row| (row[field], row[field].end != 0));
            return fill(column, grid.rows.len(), cells);
        };
        let (rows, width) = (grid.rows.len(), grid.width);
        let ends = grid.ends[..rows * width].chunks_exact(width);
        let had_nulls = column.spans.len() < column.present.len();
        let cell = |start, end| Span { start, end };
        match field {
            0 => {
                let cells = ends
                    .zip(&grid.rows)
                    .map(|(ends, row)| cell(row.start, ends[0]));
                fill_unless_empty(kernel, column, had_nulls, cells)
            }
            _ => {
                // Taken by reference, `field` would be loaded and checked anew for each row.
                let cells = ends.map(move |ends| cell(ends[field - 1] + 1, ends[field]));
                fill_unless_empty(kernel, column, had_nulls, cells)
            }
        }
        let Some(quote) = self.dialect.quote.filter(|_| grid.quoted[field]) else {
            return;
        };
        let input = text.bytes();
        let any_quoted = kernel.vectorised(
            #[inline(always)]
            || {
                column.spans.iter_mut().fold(0, |any, span| {
                    let quoted = u32::from(input[span.start as usize] == quote);
                    *span = Span {
                        start: span.start + quoted,
                        end: span.end - quoted,
                    };
                    any | quoted
                })
            },
        );
        if doubled_quotes && any_quoted != 0 {
            let reader = Reader::new(&self.dialect);
            for span in &mut column.spans {
                if memchr(quote, text.get(*span)).is_some() {
                    *span = text.rewrite(*span, span.len(), |raw, out| {
                        reader.unescape(raw, true, out)
                    });
                }
            }
        }
    }
}

/// Most columns never have a quote, and need not be searched for one. If those that have had
/// quotes account for all `count` of this block's quoted fields, the others have none.
fn mark_quoted_fields(
    grid: &mut Grid,
    text: &[u8],
    quote: Option<u8>,
    separators: usize,
    count: usize,
) {
    let Grid {
        quoted,
        ends,
        rows,
        width,
        ..
    } = grid;
    quoted.resize(*width, false);
    let Some(quote) = quote.filter(|_| count > 0 && quoted.contains(&false)) else {
        return;
    };
    let (whole, unfinished) = ends[..separators].split_at(rows.len() * *width);
    let closes = |end: &&u32| **end > 0 && text[**end as usize - 1] == quote;
    let count_in = |field: usize| whole[field..].iter().step_by(*width).filter(closes).count();
    let known: usize = (0..*width)
        .filter(|&field| quoted[field])
        .map(count_in)
        .sum();
    // The block's last line end may lie inside one more.
    let open = usize::from(text[ends[separators - 1] as usize..].contains(&quote));
    if known + unfinished.iter().filter(closes).count() + open != count {
        (0..*width).for_each(|field| quoted[field] = quoted[field] || count_in(field) > 0);
    }
}

/// Fills `column` from each row's cell, where an empty one is a null.
#[inline(always)]
fn fill_unless_empty(
    kernel: Kernel,
    column: &mut Column,
    expect_nulls: bool,
    cells: impl ExactSizeIterator<Item = Span> + Clone,
) {
    let rows = cells.len();
    let is_whole = !expect_nulls
        && kernel.vectorised(
            #[inline(always)]
            || {
                column.spans.clear();
                column.spans.extend(cells.clone());
                column
                    .spans
                    .iter()
                    .fold(u32::MAX, |least, span| least.min(span.len() as u32))
                    > 0
            },
        );
    if is_whole {
        column.present.clear();
        column.present.resize(rows, 1);
    } else {
        fill(
            column,
            rows,
            cells.map(|span| (span, span.start != span.end)),
        );
    }
}

/// Fills `column` from each row's cell, and whether it holds a value.
#[inline(always)]
pub fn fill(column: &mut Column, rows: usize, cells: impl Iterator<Item = (Span, bool)>) {
    column.present.resize(rows, 0);
    column.spans.resize(rows, Span::default());
    let (spans, mut values) = (&mut column.spans[..], 0);
    // Nulls fall at random, so each cell is stored, and a null is then written over.
    for (present, (span, has_value)) in column.present.iter_mut().zip(cells) {
        spans[values] = span;
        *present = u8::from(has_value);
        values += usize::from(has_value);
    }
    column.spans.truncate(values);
}
