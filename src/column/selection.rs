//! Copies some rows of a batch into a batch of their own. Text stays where it is.

use super::{Batch, ColumnBuffer, PhysicalType};

/// Buffers for taking several selections from one batch after another.
pub struct RowSelector {
    /// The index in a batch and the type of each column that is copied. The others come out empty.
    copied: Vec<(usize, PhysicalType)>,
    /// For each of those, how many values come before each row. Empty if it has no nulls.
    value_indices: Vec<Vec<u32>>,
    columns: Vec<ColumnBuffer>,
}

impl RowSelector {
    pub fn new(copied: Vec<(usize, PhysicalType)>) -> Self {
        Self {
            value_indices: vec![Vec::new(); copied.len()],
            copied,
            columns: Vec::new(),
        }
    }

    /// Must be called once for each batch, before its rows are selected.
    pub fn prepare(&mut self, batch: Batch<'_>) {
        self.columns
            .resize_with(batch.columns.len(), ColumnBuffer::default);
        for (&(index, physical_type), indices) in self.copied.iter().zip(&mut self.value_indices) {
            let column = &batch.columns[index];
            indices.clear();
            if column.value_count(physical_type) < batch.rows {
                let mut count = 0;
                indices.extend(column.present.iter().map(|&present| {
                    count += u32::from(present);
                    count - u32::from(present)
                }));
            }
        }
    }

    /// These `rows` of `batch`.
    pub fn select<'a>(&'a mut self, batch: Batch<'a>, rows: &[u32]) -> Batch<'a> {
        let mut chosen_values = Vec::new();
        for (&(index, physical_type), indices) in self.copied.iter().zip(&self.value_indices) {
            let from = &batch.columns[index];
            let to = &mut self.columns[index];
            to.clear();
            let values = if indices.is_empty() {
                to.present.resize(rows.len(), 1);
                rows
            } else {
                gather(&from.present, rows, &mut to.present);
                // To avoid a branch, a null's index is written too, and the next one overwrites it.
                chosen_values.resize(rows.len(), 0);
                let mut count = 0;
                for (&row, &present) in rows.iter().zip(&to.present) {
                    chosen_values[count] = indices[row as usize];
                    count += usize::from(present);
                }
                &chosen_values[..count]
            };
            match physical_type {
                PhysicalType::ByteArray => gather(&from.spans, values, &mut to.spans),
                PhysicalType::WideDecimal => gather(&from.wide, values, &mut to.wide),
                _ => gather(&from.words, values, &mut to.words),
            }
        }
        Batch {
            rows: rows.len(),
            columns: &self.columns,
            text: batch.text,
        }
    }
}

fn gather<T: Copy>(from: &[T], indices: &[u32], to: &mut Vec<T>) {
    to.extend(indices.iter().map(|&index| from[index as usize]));
}
