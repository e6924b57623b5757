//! Runs a tokenizer over a whole text block by block, for the properties that compare tokenizers.

use crate::column::{Arena, ColumnBuffer};
use crate::format::{Block, Consumed, FieldPosition, Format, Grid, TokenizeError};
use crate::simd::Kernel;

#[derive(Debug, PartialEq)]
pub struct TokenizedRow {
    /// The line on which it starts, from 0.
    pub line: u64,
    pub has_error: bool,
    /// `None` is a null.
    pub cells: Vec<Option<Vec<u8>>>,
}

/// A text, and the fields to take from each of its rows.
pub struct TokenizerCase<'a> {
    pub text: &'a [u8],
    pub format: &'a Format,
    pub field_positions: &'a [FieldPosition],
}

impl TokenizerCase<'_> {
    /// The rows that the format's own tokenizer finds.
    pub fn rows(&self, kernel: Kernel, block_size: usize) -> Vec<TokenizedRow> {
        self.rows_from(kernel, block_size, |arena, block, grid| {
            self.format.tokenize(kernel, arena, block, grid)
        })
    }

    /// The rows that `tokenize` finds. A block that holds no whole row is doubled, as in a real
    /// scan.
    pub fn rows_from(
        &self,
        kernel: Kernel,
        block_size: usize,
        tokenize: impl Fn(&mut Arena, Block, &mut Grid) -> Consumed,
    ) -> Vec<TokenizedRow> {
        let mut rows = Vec::new();
        let mut arena = Arena::default();
        let mut grid = Grid::default();
        let mut rest = self.text;
        let mut first_line = 0;
        let mut wanted = block_size;
        while !rest.is_empty() {
            arena.truncate(0);
            let block = Block {
                len: arena.push(&rest[..wanted.min(rest.len())]).len(),
                stop: block_size,
                is_last: wanted >= rest.len(),
            };
            let consumed = tokenize(&mut arena, block, &mut grid);
            assert!(consumed.bytes > 0 || !block.is_last);
            rows.extend(self.rows_of_block(kernel, &mut arena, &mut grid, first_line));

            // After a record with an impossible length, the next one cannot be found.
            let mut errors = grid.errors.iter();
            if errors.any(|(_, error)| *error == TokenizeError::BadLength) {
                break;
            }
            rest = &rest[consumed.bytes..];
            first_line += consumed.lines;
            wanted = if consumed.bytes == 0 {
                2 * wanted
            } else {
                block_size
            };
        }
        rows
    }

    fn rows_of_block(
        &self,
        kernel: Kernel,
        arena: &mut Arena,
        grid: &mut Grid,
        first_line: u64,
    ) -> Vec<TokenizedRow> {
        let new_row = |&line| TokenizedRow {
            line: first_line + u64::from(line),
            has_error: false,
            cells: vec![None; self.field_positions.len()],
        };
        let mut rows: Vec<_> = grid.lines(arena.bytes()).iter().map(new_row).collect();
        for &(row, _) in &grid.errors {
            rows[row].has_error = true;
        }
        grid.has_multibyte_chars = true;
        let mut column = ColumnBuffer::default();
        for (index, &field_position) in self.field_positions.iter().enumerate() {
            self.format
                .extract_column(kernel, grid, field_position, arena, &mut column);
            for (row, &span) in column.rows_with_values().zip(&column.spans) {
                rows[row].cells[index] = Some(arena.get(span).to_vec());
            }
        }
        rows
    }
}
